"""What has traded: the fills and the positions."""

from collections.abc import Sequence

from tws.desk.language import statements as s
from tws.model.events import Fill
from tws.model.options import is_contract
from tws.model.prices import dollars
from tws.model.records import ASSIGNMENT, Position
from tws.ui import figures
from tws.ui.panes.columns import Column
from tws.ui.panes.table import Table
from tws.ui.profit import unrealized
from tws.ui.spans import Line, Span


class FillsPane(Table[Fill]):
    """Each trade of this trade date, newest first.

    Add means that your order was resting, and remove that it took one. If a price looks wrong, ask the
    operator to review it. A trade that has been busted or repriced says so.
    """

    name, title = "fills", "Fills"
    hints = ("review-row", "audit-row", "why-row", "buy-ticket", "sell-ticket", "zoom")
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

    def rows(self) -> Sequence[Fill]:
        return self.station.trader.blotter.fills[::-1]

    def key(self, row: Fill) -> int:
        return row.seq

    def when_empty(self) -> str:
        return "No fills on this trade date."

    def on_select(self, row: Fill) -> None:
        self.station.symbol = row.symbol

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

    def do_review_row(self) -> None:
        if fill := self.selected():
            self.station.perform("command", f"review {fill.trade} ")

    def do_audit_row(self) -> None:
        self._ask("audit")

    def do_why_row(self) -> None:
        self._ask("why")

    do_open_row = do_audit_row

    def _ask(self, question: str) -> None:
        if (fill := self.selected()) and fill.venue == ASSIGNMENT:
            self.station.news.say("this trade came from an option assignment, not from an order")
        elif fill:
            self.station.sender.send(s.Query(question, fill.id))


class PositionsPane(Table[Position]):
    """What the account holds, at average cost, marked to the consolidated last sale.

    A short position is negative. Realized is before commission; the P&L in the status bar is after it.
    """

    name, title = "positions", "Positions"
    hints = ("flatten-symbol", "buy-ticket", "sell-ticket", "new-alert", "zoom")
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

    def rows(self) -> Sequence[Position]:
        return sorted(self.station.trader.blotter.positions.values(), key=lambda p: (not p.qty, p.symbol))

    def key(self, row: Position) -> str:
        return row.symbol

    def badge(self) -> int:
        return sum(bool(position.qty) for position in self.station.trader.blotter.positions.values())

    def when_empty(self) -> str:
        return "No positions."

    def on_select(self, row: Position) -> None:
        if not is_contract(row.symbol):
            self.station.symbol = row.symbol

    def set_focus(self, has_focus: bool) -> None:
        super().set_focus(has_focus)
        if has_focus:
            self.select(self.station.symbol)
            self.scroll(0)

    def footnote(self) -> Line:
        balance = self.station.balance
        if balance.buying_power is None:
            return super().footnote()
        power = [Span("  buying power ", "muted"), Span(figures.money(balance.buying_power))]
        return [Span("equity ", "muted"), Span(figures.money(balance.equity)), *power]

    def cells(self, row: Position) -> Sequence[Span]:
        mark = self.station.market.mark(row.symbol) if row.qty else None
        return (
            Span(row.symbol, "bold" if row.qty else "muted"),
            Span(f"{row.qty:+,}" if row.qty else "flat", figures.tone(row.qty)),
            Span(str(row.avg_price or "")),
            Span(figures.price(mark) if mark else ""),
            Span(figures.money(dollars(row.qty * mark)) if mark else "", "muted"),
            figures.gain(unrealized(row, mark)) if mark else Span(""),
            figures.gain(row.realized),
            Span(f"{row.commission:,}", "muted"),
        )

    def do_flatten_symbol(self) -> None:
        if position := self.selected():
            self.station.perform("close", position.symbol)
