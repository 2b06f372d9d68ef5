"""Getting out, baskets and alerts. Whatever a stray key would make costly asks first."""

from tws.desk.language import statements as s
from tws.desk.language import values
from tws.desk.language.words import Words
from tws.model import commands
from tws.ui import figures
from tws.ui.dialogs.sheet import Paragraph
from tws.ui.station import Station


class TradingControls:
    def __init__(self, station: Station) -> None:
        self._station = station

    def do_cancel_everything(self) -> None:
        text = f"This cancels {figures.count(len(self._station.orders.open), 'open order')}, stops included."
        self._ask("Cancel everything?", text, "Cancel them", s.Send(commands.CancelAll()))

    def do_flatten_symbol(self) -> None:
        self.do_close(self._station.symbol)

    def do_close(self, word: str) -> None:
        station, symbol = self._station, Words([word]).read("a symbol", values.symbol)
        held, orders = station.trader.blotter.position(symbol).qty, len(list(station.orders.open_in(symbol)))
        if not (held or orders):
            station.news.say(f"you have no position or orders in {symbol}")
            return
        steps = [f"cancels {figures.count(orders, 'open order')}, stops included"] if orders else []
        steps += (
            [f"{'sells' if held > 0 else 'buys'} {abs(held):,} {symbol} at the going price"] if held else []
        )
        self._ask(f"Flatten {symbol}?", f"This {', and '.join(steps)}.", "Flatten", s.Flatten(symbol))

    def do_kill_switch(self) -> None:
        if self._station.trader.blotter.account.killed:
            text = "New orders will be accepted again."
            self._ask("Turn the kill switch off?", text, "Unkill", s.Send(commands.Unkill()))
        else:
            text = "This cancels every order and stop, and refuses new ones until you unkill. Positions stay."
            self._ask("Turn the kill switch on?", text, "Kill", s.Send(commands.Kill()))

    def do_send_basket(self) -> None:
        self._station.perform("command", "basket ")

    def do_new_alert(self) -> None:
        self._station.perform("command", f"alert {self._station.symbol} ")

    def do_dismiss_alert(self) -> None:
        if raised := self._station.trader.alerts.raised:
            self._station.sender.send(s.Dismiss(raised[-1].number))

    def _ask(self, title: str, text: str, yes: str, statement: s.Statement) -> None:
        self._station.ask(title, [Paragraph(text)], yes, lambda: self._station.sender.send(statement))
