"""The orders and the stops: two views of one list."""

from collections.abc import Sequence
from typing import ClassVar

from textual.binding import BindingType

from tws.desk.language import statements as s
from tws.desk.reporting.wording import ENDINGS, instructions, is_surely_market
from tws.desk.stops.conditions import Conditions
from tws.model.reasons import Reason
from tws.model.records import OrderRecord, Status
from tws.model.terms import Evidence, TriggerMethod
from tws.ui.config.keymap import Keymap, bindings
from tws.ui.panes.columns import Column
from tws.ui.panes.table import Table
from tws.ui.state.account import AccountView
from tws.ui.state.market_data import MarketData
from tws.ui.state.order_index import is_unfired_stop
from tws.ui.state.selection import Selection
from tws.ui.text import figures
from tws.ui.text.sentences import trail_of
from tws.ui.text.spans import Line, Span

_STATUS = {
    Status.HELD: Span("◌ held", "warning"),
    Status.PENDING: Span("◌ pending", "warning"),
    Status.ARMED: Span("◆ armed", "warning"),
    Status.WORKING: Span("● working", "accent"),
    Status.FILLED: Span("✓ filled", "up"),
    Status.CANCELLED: Span("– cancelled", "muted"),
    Status.REJECTED: Span("✗ rejected", "down"),
}
_WAITS = {Status.HELD: "waits for its entry to fill", Status.PENDING: "fired"}


class _OrderTable(Table[str]):
    HINTS = ("modify-row", "cancel-row", "why-row", "audit-row", "buy-ticket", "sell-ticket", "zoom")
    BINDINGS: ClassVar[list[BindingType]] = bindings(
        "modify-row", "cancel-row", "why-row", "audit-row", "open-row"
    )
    _stops_only = False

    def __init__(self, keymap: Keymap, data: MarketData, account: AccountView, selection: Selection) -> None:
        super().__init__(keymap)
        self._data = data
        self._account = account
        self._selection = selection
        self._sorted: list[str] | None = None
        self._ids: list[str] = []

    def rows(self) -> Sequence[str]:
        """Open orders come first, but rows keep their places while the cursor is among them."""
        ids = self._account.orders.ids(stops_only=self._stops_only)
        if ids is not self._sorted:
            if self.is_active and self._sorted is not None:
                before, now = set(self._ids), set(ids)
                self._ids = [id for id in ids if id not in before] + [id for id in self._ids if id in now]
            else:
                self._ids = ids
            self._sorted = ids
        return self._ids

    def set_active(self, is_active: bool) -> None:
        super().set_active(is_active)
        self._sorted = None

    def is_final(self, action: str) -> bool:
        return super().is_final(action) and self._account.orders.by_id[self.selected() or ""].is_open

    def describe(self, action: str) -> str:
        """It leaves out the price, which for a trailing stop may move while the key waits for Enter."""
        order = self._account.orders.by_id[self.selected() or ""]
        shares = f"{figures.size(order.qty)} {order.symbol}".lstrip()
        return f"Cancel {order.id}, to {order.side} {shares}"

    def row_chosen(self, row: str) -> None:
        self._selection.symbol = self._account.orders.by_id[row].symbol

    def action_modify_row(self) -> None:
        if id := self.selected():
            self.perform("edit", id)

    def action_cancel_row(self) -> None:
        order = self._account.orders.by_id.get(self.selected() or "")
        if order and order.is_open:
            self.send(s.CancelOrder(order.id))
        else:
            self.say(f"{order.id} is already {order.status}" if order else "there is nothing here to cancel")

    def action_why_row(self) -> None:
        if id := self.selected():
            self.send(s.Query("why", id))

    def action_audit_row(self) -> None:
        if id := self.selected():
            self.send(s.Query("audit", id))

    action_open_row = action_why_row


class OrdersPane(_OrderTable):
    """Every order of this trade date, stops included, with the open ones first.

    Ranks is the price at which a slid or pegged order now stands in the exchange's book. A held order is
    waiting for a venue to open, and a pending one for its venue to start trading.
    """

    TITLE = "Orders"
    columns = (
        Column("Id", 8, is_text=True),
        Column("Time", 2, is_text=True),
        Column("Side", 10, is_text=True),
        Column("Qty", 10),
        Column("Sym", 10, is_text=True),
        Column("Price", 10),
        Column("Ranks", 9),
        Column("Status", 10, is_text=True),
        Column("Filled", 7),
        Column("Avg", 5),
        Column("Venue", 4, is_text=True),
        Column("Note", 3, least=12),
    )

    def badge(self) -> int:
        return len(self._account.orders.open)

    def when_empty(self) -> str:
        key = self.keymap.label
        return (
            f"No orders yet. Press {key('buy-ticket')} to buy or {key('sell-ticket')} to sell, "
            f"or {key('command')} to type one."
        )

    def cells(self, row: str) -> Sequence[Span]:
        order = self._account.orders.by_id[row]
        style = "" if order.is_open else "muted"
        name, *terms = _identity(order)
        return (
            name,
            Span(figures.clock(order.placed_at), "muted"),
            *terms,
            Span(_price(order), style),
            Span(figures.price(order.ranked) if order.ranked and order.is_open else "", "warning"),
            _STATUS[order.status],
            Span(figures.size(order.filled), style),
            Span(str(order.avg_price or ""), style),
            Span(order.venue or "", "muted"),
            _ending(order) or Span(" ".join(instructions(order.terms, order.expires)), "muted"),
        )


class StopsPane(_OrderTable):
    """Stops are held here, in the workstation. No venue knows of one until it fires.

    A stop fires when three things hold. Hours: it may fire now. Price: the price that it watches has reached
    it. Quote: that sale is near the quote. Away is how far the price has still to go. A stop that has fired
    shows the time, the sale and the quote that fired it.
    """

    TITLE = "Stops"
    columns = (
        Column("Id", 7, is_text=True),
        Column("Side", 10, is_text=True),
        Column("Qty", 10),
        Column("Sym", 10, is_text=True),
        Column("Stop", 10),
        Column("Limit", 6),
        Column("Status", 10, is_text=True),
        Column("Away", 5),
        Column("Conditions, or what fired it", 9, is_text=True, least=25),
        Column("Kind", 3, is_text=True),
    )
    _stops_only = True

    def badge(self) -> int:
        return self._account.orders.open_stops

    def when_empty(self) -> str:
        quote = self._data.quote(self._selection.symbol)
        example = f"sell 100 {self._selection.symbol} stop {figures.price(figures.below(quote.bid or 0))}"
        return "No stops. Choose STOP as the ticket's type" + (f", or type: {example}" if quote.bid else ".")

    def footnote(self) -> Line:
        is_unwatched = self.badge() and not self._account.trader.holds_stops
        return [Span("not watched here", "bold warning")] if is_unwatched else super().footnote()

    def cells(self, row: str) -> Sequence[Span]:
        order = self._account.orders.by_id[row]
        conditions = self._account.trader.conditions(row)
        style = "" if order.is_open else "muted"
        return (
            *_identity(order),
            Span(figures.price(order.stop), style),
            Span(figures.price(order.price) if order.price else "", style),
            _STATUS[order.status],
            _away(order, conditions),
            self._conditions_or_outcome(order, conditions),
            Span(self._kind(order), "muted"),
        )

    def _conditions_or_outcome(self, order: OrderRecord, conditions: Conditions | None) -> Span:
        if conditions:
            marks = (("hours", conditions.hours), ("price", conditions.price), ("quote", conditions.quote))
            text = "  ".join(f"{name} {'✓' if holds else '✗'}" for name, holds in marks)
            if conditions.wakes_at:
                return Span(f"{text}  sleeps until {figures.clock(conditions.wakes_at, '%H:%M')}", "warning")
            return Span(text)
        if order.terms.trigger:
            return Span(_evidence(order.terms.trigger), "muted")
        if order.status is Status.ARMED:
            return Span("not watched here", "bold warning")
        return _ending(order) or Span(_WAITS.get(order.status, ""), "muted")

    def _kind(self, order: OrderRecord) -> str:
        trader = self._account.trader
        managed = trader.find_managed(order.id) if trader.holds_stops else None
        if managed is None or (spec := managed.spec) is None:
            return ""
        words = (
            f"trail {trail_of(spec)}" if spec.trails else "",
            "" if spec.method is TriggerMethod.LAST else spec.method.value,
            "reduce-only" if spec.reduce_only else "",
            f"oca {managed.oca}" if managed.oca else "",
        )
        return " ".join(filter(None, words))


def _identity(order: OrderRecord) -> tuple[Span, ...]:
    is_live = order.is_open
    return (
        Span(order.id, "muted"),
        Span(
            "SHORT" if order.short else order.side.upper(),
            figures.side_tone(order.side) if is_live else "muted",
        ),
        Span(figures.size(order.qty), "" if is_live else "muted"),
        Span(order.symbol, "bold" if is_live else "muted"),
    )


def _price(order: OrderRecord) -> str:
    if is_unfired_stop(order):
        return f"stop {figures.price(order.stop)}"
    if order.terms.peg:
        return f"peg {order.terms.peg}" + (f" {figures.price(order.price)}" if order.price else "")
    return "mkt" if is_surely_market(order) else figures.price(order.price)


def _ending(order: OrderRecord) -> Span | None:
    if order.reason is None or order.reason is Reason.REQUESTED:
        return None
    text = order.message or ENDINGS.get(order.reason, order.reason.value)
    return Span(text, "down" if order.status is Status.REJECTED else "muted")


def _away(order: OrderRecord, conditions: Conditions | None) -> Span:
    if not (conditions and conditions.watched and order.stop):
        return Span("")
    return Span(f"{max(0, order.side.sign * (order.stop - conditions.watched)) / conditions.watched:.2%}")


def _evidence(evidence: Evidence) -> str:
    time, bid, ask = figures.clock(evidence.time), figures.price(evidence.bid), figures.price(evidence.ask)
    return f"{time} sale {figures.price(evidence.last)}, quote {bid}×{ask}"
