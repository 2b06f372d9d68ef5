"""Getting out, baskets and alerts. An action that would be costly if pressed by accident asks first."""

from tws.desk.language import statements as s
from tws.desk.language import values
from tws.desk.language.words import Words
from tws.model import commands
from tws.ui.controls.base import Controls
from tws.ui.text import figures
from tws.ui.text.sentences import limit_outside_hours


class TradingControls(Controls):
    def action_cancel_everything(self) -> None:
        orders = figures.count(len(self._workspace.account.orders.open), "open order")
        text = f"This cancels {orders}, stops included."
        self._confirm(
            "Cancel everything?", text, "Cancel them", s.Send(commands.CancelAll()), "nothing is open"
        )

    def action_flatten_symbol(self) -> None:
        self.action_close(self._workspace.selection.symbol)

    def action_close(self, word: str) -> None:
        symbol = Words([word]).read("a symbol", values.symbol)
        held, orders = (
            self._workspace.account.trader.blotter.position(symbol).qty,
            len(list(self._workspace.account.orders.open_in(symbol))),
        )
        if not (held or orders):
            self._workspace.log.say(f"you have no position or orders in {symbol}")
            return
        steps = [f"cancels {figures.count(orders, 'open order')}, stops included"] if orders else []
        steps += (
            [f"{'sells' if held > 0 else 'buys'} {abs(held):,} {symbol} at the going price"] if held else []
        )
        limit = limit_outside_hours(self._workspace.account.trader, "the quote") if held else ""
        text = f"This {', and '.join(steps)}.{limit}"
        self._confirm(f"Flatten {symbol}?", text, "Flatten", s.Flatten(symbol))

    def action_kill_switch(self) -> None:
        if self._workspace.account.trader.blotter.account.killed:
            text = "New orders will be accepted again."
            self._confirm(
                "Turn the kill switch off?",
                text,
                "Unkill",
                s.Send(commands.Unkill()),
                "the kill switch is off",
            )
        else:
            text = "This cancels every order and stop, and refuses new ones until you unkill. Positions stay."
            self._confirm(
                "Turn the kill switch on?", text, "Kill", s.Send(commands.Kill()), "the kill switch is on"
            )

    def action_send_basket(self) -> None:
        self._perform("command", "basket ")

    def action_new_alert(self) -> None:
        self._perform("command", f"alert {self._workspace.selection.symbol} ")

    def action_dismiss_alert(self) -> None:
        if raised := self._workspace.account.trader.alerts.raised:
            self._runner.send(s.Dismiss(raised[-1].number))

    def _confirm(self, title: str, text: str, yes: str, statement: s.Statement, said: str = "") -> None:
        """`said` is shown afterwards, unless the statement led to a message of its own."""
        self._ask(title, text, yes, lambda: self._runner.send(statement, said))
