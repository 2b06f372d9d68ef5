"""What a run came to, for each account: its orders, fills, profit and loss, and its stops' slippage."""

from collections import defaultdict
from decimal import Decimal

from msgspec import Struct

from tws.desk.desk import Desk
from tws.desk.trader import Trader
from tws.headless.ambiguity import Ambiguities, AmbiguousBar
from tws.model.events import Change, Correction, Event, Fill, OrderUpdate
from tws.model.playback import GetReplay, Replay
from tws.model.practice import AttemptBegun
from tws.model.prices import Price, dollars, money
from tws.model.records import OrderRecord, Position, Record
from tws.model.symbols import Symbol
from tws.model.terms import Evidence, Side
from tws.model.times import Time

_BEGINNINGS = (Change.ACCEPTED, Change.ARMED, Change.REJECTED)


class Result(Struct, frozen=True, kw_only=True):
    """A position, valued at the last sale."""

    symbol: Symbol
    qty: int
    avg_price: Decimal | None
    mark: Price
    realized: Decimal
    unrealized: Decimal
    commission: Decimal
    net: Decimal


class FiredStop(Struct, frozen=True, kw_only=True):
    id: str
    symbol: Symbol
    side: Side
    triggered_at: Time
    stop: Price
    fired_on: Price
    filled: int
    avg_price: Decimal | None
    slippage: Decimal | None  # per share, from the stop price; positive is against the trader
    cost: Decimal | None  # the slippage times the shares filled


class Report(Record, frozen=True, kw_only=True, tag="report"):
    account: str
    orders: list[OrderRecord]
    fills: list[Fill]
    positions: list[Result]
    stops: list[FiredStop]
    realized: Decimal
    unrealized: Decimal
    commission: Decimal
    net: Decimal
    invented: list[Symbol]  # the symbols traded whose prices were paths through bars
    ambiguous: list[AmbiguousBar]  # where the result depends on whether the high or the low came first


class Reporter:
    """Keeps its own history, because a blotter forgets each trade date as the next begins."""

    def __init__(self, desk: Desk) -> None:
        self._desk = desk
        self._orders: defaultdict[str, list[OrderRecord]] = defaultdict(list)
        self._places: dict[tuple[str, str], int] = {}  # of the latest order with each id
        self._fills: defaultdict[str, dict[int, Fill]] = defaultdict(dict)
        self._ambiguities: dict[str, Ambiguities] = {}
        desk.listeners.append(self._on_event)

    async def reports(self) -> list[Report]:
        """One for each account that has anything to report, or else for the first."""
        reports = [await self._report(trader) for trader in list(self._desk.traders.values())]
        return [report for report in reports if report.orders or report.positions] or reports[:1]

    def _on_event(self, event: Event) -> None:
        if isinstance(event, OrderUpdate):
            self._note(event)
            self._ambiguities_of(event.account).note(event)
        elif isinstance(event, Fill):
            self._fills[event.account][event.seq] = event
        elif isinstance(event, Correction):
            self._fills[event.account][event.fill.seq] = event.corrected
        elif isinstance(event, AttemptBegun):
            for kept in (self._orders, self._places, self._fills, self._ambiguities):
                kept.clear()

    def _ambiguities_of(self, account: str) -> Ambiguities:
        if account not in self._ambiguities:
            self._ambiguities[account] = Ambiguities(self._desk, account)
        return self._ambiguities[account]

    def _note(self, update: OrderUpdate) -> None:
        order, orders = update.order, self._orders[update.account]
        place = self._places.get((update.account, order.id))
        # An id can be used again, once its order has ended.
        if place is None or (update.change in _BEGINNINGS and not orders[place].is_open):
            self._places[update.account, order.id] = len(orders)
            orders.append(order)
        else:
            orders[place] = order

    async def _report(self, trader: Trader) -> Report:
        orders, positions = self._orders[trader.name], trader.blotter.positions
        async with self._desk.subscriptions.briefly(positions):
            results = [_result(held, self._desk.market.mark(held.symbol) or 0) for held in positions.values()]
        totals = {
            name: money(sum((getattr(result, name) for result in results), Decimal(0)))
            for name in ("realized", "unrealized", "commission", "net")
        }
        replays = [record for record in (await trader.ask(GetReplay())).records if isinstance(record, Replay)]
        traded = {order.symbol for order in orders}
        invented = [symbol for replay in replays for symbol in replay.invented if symbol in traded]
        return Report(
            account=trader.name,
            orders=orders,
            fills=list(self._fills[trader.name].values()),
            positions=results,
            stops=[_fired(order, order.terms.trigger) for order in orders if order.terms.trigger],
            invented=invented,
            ambiguous=await self._ambiguities_of(trader.name).find(trader, invented),
            **totals,
        )


def _result(position: Position, mark: int) -> Result:
    unrealized = money(position.unrealized(dollars(mark)))
    return Result(
        symbol=position.symbol,
        qty=position.qty,
        avg_price=position.avg_price,
        mark=mark,
        realized=position.realized,
        unrealized=unrealized,
        commission=position.commission,
        net=money(position.realized + unrealized - position.commission),
    )


def _fired(order: OrderRecord, trigger: Evidence) -> FiredStop:
    slippage = order.avg_price and money(order.side.sign * (order.avg_price - dollars(trigger.stop)))
    return FiredStop(
        id=order.id,
        symbol=order.symbol,
        side=order.side,
        triggered_at=trigger.time,
        stop=trigger.stop,
        fired_on=trigger.price,
        filled=order.filled,
        avg_price=order.avg_price,
        slippage=slippage,
        cost=None if slippage is None else money(slippage * order.filled),
    )
