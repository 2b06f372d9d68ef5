"""What has traded: the fills and the positions."""

from collections.abc import Sequence
from typing import ClassVar

from textual.binding import BindingType

from tws.desk.language import statements as s
from tws.model.events import Fill
from tws.model.options import is_contract
from tws.model.prices import dollars
from tws.model.records import ASSIGNMENT, Position
from tws.ui.config.keymap import Keymap, bindings
from tws.ui.panes.columns import Column
from tws.ui.panes.table import Table
from tws.ui.state.account import AccountView
from tws.ui.state.market_data import MarketData
from tws.ui.state.selection import Selection
from tws.ui.text import figures
from tws.ui.text.spans import Line, Span


class FillsPane(Table[Fill]):
    """Each trade of this trade date, newest first.

    Add means that your order was resting, and remove that it took one. If a price looks wrong, ask the
    operator to review it. A trade that has been busted or repriced says so.
    """

    TITLE = "Fills"
    HINTS = ("review-row", "audit-row", "why-row", "buy-ticket", "sell-ticket", "zoom")
    BINDINGS: ClassVar[list[BindingType]] = bindings("review-row", "audit-row", "why-row", "open-row")
    columns = (
        Column("Time", 8, is_text=True),
        Column("Side", 10, is_text=True),
        Column("Qty", 10),
        Column("Sym", 10, is_text=True),
        Column("Price", 10),
        Column("Value", 3),
        Column("Fee", 2),
        Column("Venue", 7, is_text=True),
        Column("Liquidity", 1, is_text=True),
        Column("Order", 6, is_text=True),
        Column("Trade", 5, is_text=True),
        Column("Corrected", 9, is_text=True),
    )

    def __init__(self, keymap: Keymap, account: AccountView, selection: Selection) -> None:
        super().__init__(keymap)
        self._account = account
        self._selection = selection

    def rows(self) -> Sequence[Fill]:
        return self._account.trader.blotter.fills[::-1]

    def key(self, row: Fill) -> int:
        return row.seq

    def when_empty(self) -> str:
        return "No fills on this trade date."

    def row_chosen(self, row: Fill) -> None:
        self._selection.symbol = row.symbol

    def cells(self, row: Fill) -> Sequence[Span]:
        return (
            Span(figures.clock(row.time), "muted"),
            Span(row.side.upper(), figures.side_tone(row.side)),
            Span(figures.size(row.qty)),
            Span(row.symbol, "bold"),
            Span(figures.price(row.price)),
            Span(figures.money(dollars(row.qty * row.price)), "muted"),
            Span(f"{row.commission:,}", "muted"),
            Span(row.venue, "muted"),
            Span(row.liquidity.value, "muted"),
            Span(row.id, "muted"),
            Span(row.trade, "muted"),
            Span({"bust": "busted", "reprice": "repriced"}.get(row.correction or "", ""), "bold warning"),
        )

    def action_review_row(self) -> None:
        if fill := self.selected():
            self.perform("command", f'review {fill.trade} ""')

    def action_audit_row(self) -> None:
        self._ask("audit")

    def action_why_row(self) -> None:
        self._ask("why")

    action_open_row = action_audit_row

    def _ask(self, question: str) -> None:
        if (fill := self.selected()) and fill.venue == ASSIGNMENT:
            self.say("this trade came from an option assignment, not from an order")
        elif fill:
            self.send(s.Query(question, fill.id))


class PositionsPane(Table[Position]):
    """What the account holds, at average cost, marked to the consolidated last sale.

    A short position is negative. Realized is before commission; the day's P&L in the status bar is after it.
    """

    TITLE = "Positions"
    HINTS = ("flatten-symbol", "buy-ticket", "sell-ticket", "new-alert", "zoom")
    BINDINGS: ClassVar[list[BindingType]] = bindings("flatten-symbol")
    columns = (
        Column("Sym", 10, is_text=True),
        Column("Qty", 10),
        Column("Cost", 8),
        Column("Last", 6),
        Column("Value", 3),
        Column("Unrealized", 9),
        Column("Realized", 7),
        Column("Fees", 2),
    )

    def __init__(self, keymap: Keymap, data: MarketData, account: AccountView, selection: Selection) -> None:
        super().__init__(keymap)
        self._data = data
        self._account = account
        self._selection = selection

    def rows(self) -> Sequence[Position]:
        return sorted(self._account.trader.blotter.positions.values(), key=lambda p: (not p.qty, p.symbol))

    def key(self, row: Position) -> str:
        return row.symbol

    def badge(self) -> int:
        return sum(bool(position.qty) for position in self._account.trader.blotter.positions.values())

    def when_empty(self) -> str:
        return "No positions."

    def row_chosen(self, row: Position) -> None:
        if not is_contract(row.symbol):
            self._selection.symbol = row.symbol

    def entered(self) -> None:
        self.select(self._selection.symbol)
        self.move(0)

    def footnote(self) -> Line:
        balance = self._account.balance
        if balance.buying_power is None:
            return super().footnote()
        power = [Span("  buying power ", "muted"), Span(figures.money(balance.buying_power), "text")]
        return [Span("equity ", "muted"), Span(figures.money(balance.equity), "text"), *power]

    def cells(self, row: Position) -> Sequence[Span]:
        mark = self._data.market.mark(row.symbol) if row.qty else None
        return (
            Span(row.symbol, "bold" if row.qty else "muted"),
            Span(f"{row.qty:+,}" if row.qty else "flat", figures.tone(row.qty)),
            Span(str(row.avg_price or "")),
            Span(figures.price(mark) if mark else ""),
            Span(figures.money(dollars(row.qty * mark)) if mark else "", "muted"),
            figures.gain(self._account.unrealized(row)) if mark else Span(""),
            figures.gain(row.realized),
            Span(f"{row.commission:,}", "muted"),
        )

    def action_flatten_symbol(self) -> None:
        if position := self.selected():
            self.perform("close", position.symbol)
