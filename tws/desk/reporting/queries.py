"""The language's queries."""

from collections.abc import Sequence
from datetime import date

from tws.desk.connection.paging import all_orders
from tws.desk.core import DeskCore
from tws.desk.desk import Desk
from tws.desk.journal.attempts import compare
from tws.desk.journal.statistics import Grouping, stats_by, stats_of
from tws.desk.language.bars import BarsQuery
from tws.desk.language.help import help_lines
from tws.desk.language.statements import JournalQuery, Query
from tws.desk.reporting.why import explain
from tws.desk.trader import Trader
from tws.model import commands
from tws.model.calendar import trading_day
from tws.model.events import Change, OrderUpdate
from tws.model.limits import MAX_HISTORY
from tws.model.reasons import Reason, Refusal
from tws.model.records import OrderRecord, Record, Statement
from tws.model.times import eastern


class Explanation(Record, frozen=True, kw_only=True, tag="why"):
    id: str
    lines: list[str]


class Help(Record, frozen=True, kw_only=True, tag="help"):
    lines: list[str]


async def run_query(desk: Desk, account: str, query: Query) -> Sequence[Record]:
    """Raises Refusal."""
    if isinstance(query, BarsQuery):
        return await fetch(desk, query.request)
    match query.kind:
        case "help":
            return [Help(lines=help_lines(query.subject))]
        case "quote":
            return await fetch(desk, commands.GetQuote(symbol=query.subject, venue=query.view))
        case "tokens":
            return await fetch(desk, commands.GetTokens())
        case "reviews":
            return await fetch(desk, commands.GetReviews())
    trader = await desk.trader(account)
    # Once the engine has answered this, all of its earlier events have arrived.
    await fetch(desk, commands.GetClock())
    if isinstance(query, JournalQuery):
        return await _about_journal(trader, query)
    return await _about_account(trader, query)


async def fetch(desk: DeskCore, command: commands.Command, account: str | None = None) -> Sequence[Record]:
    reply = await desk.ask(command, account)
    if reply.reason:
        raise Refusal(reply.reason, reply.message or "")
    return reply.records


async def audit(trader: Trader, id: str) -> Sequence[Record]:
    """An order's life: what the desk did with it, if it is a stop or an exit, and then the engine."""
    order = await trader.look_up(id)
    managed = trader.desk.store.find(trader.name, id)
    if managed and managed.sends and order.key not in managed.keys:
        managed = None
    reply = await trader.ask(commands.GetAudit(id=id))
    if reply.reason is Reason.LINK_DOWN:
        raise Refusal(reply.reason, reply.message or "")
    # An id can be used again on a later trade date, so each part may be some earlier order's.
    if managed is None or (not managed.sends and managed.placed_at < order.placed_at):
        rejected = OrderUpdate(
            time=order.updated_at, account=trader.name, seq=0, change=Change.REJECTED, order=order
        )
        return reply.records or [rejected]
    steps = [step for step in trader.desk.store.steps(trader.name, id) if step.time >= managed.placed_at]
    return [*steps, *(reply.records if managed.sends else ())]


async def statement(trader: Trader, day: date | None) -> tuple[Statement, list[Record]]:
    """The engine's statement, with the stops that it never heard of."""
    head, *records = await fetch(trader.desk, commands.GetStatement(trade_date=day), trader.name)
    assert isinstance(head, Statement)
    dates = trading_day(eastern(head.trade_date, 12))
    stored = trader.desk.store.load(trader.name, dates)
    return head, records + [m.record() for m in stored if not m.sends and m.is_of(dates)]


def trailing_stops(trader: Trader, day: date) -> set[str]:
    """The keys of a trade date's orders that are or were trailing stops, which only the desk knows."""
    stored = trader.desk.store.load(trader.name, trading_day(eastern(day, 12)))
    return {key for stop in stored if stop.spec and stop.spec.trails for key in stop.keys or [stop.id]}


async def _orders(trader: Trader) -> list[OrderRecord]:
    """A snapshot has only the latest of a very busy day's ended orders, so the others are fetched."""
    if len(trader.blotter.by_key) < MAX_HISTORY:
        return trader.orders()
    fetched = {order.id: order for order in await all_orders(trader.desk.channel, trader.name)}
    merged = fetched | {order.id: order for order in trader.orders()}
    return sorted(merged.values(), key=lambda order: order.placed_at)


async def _about_journal(trader: Trader, query: JournalQuery) -> Sequence[Record]:
    if query.kind == "attempts":
        return await compare(trader.journals)
    trips = (await trader.journals.read(query.attempt)).trips
    if query.kind == "trades":
        return [trip.record() for trip in trips]
    return stats_by(trips, Grouping(query.by)) if query.by else [stats_of(trips)]


async def _about_account(trader: Trader, query: Query) -> Sequence[Record]:
    blotter = trader.blotter
    match query.kind:
        case "order":
            return [await trader.look_up(query.subject)]
        case "position":
            if query.subject not in blotter.positions:
                await fetch(trader.desk, commands.GetQuote(symbol=query.subject))
            return [blotter.position(query.subject)]
        case "balance":
            return await fetch(trader.desk, commands.GetAccount(), trader.name)
        case "orders":
            return await _orders(trader)
        case "stops":
            return [order for order in trader.orders() if order.stop is not None]
        case "fills":
            return await fetch(trader.desk, commands.GetFills(), trader.name)
        case "positions":
            return list(blotter.positions.values())
        case "alerts":
            return [*trader.alerts.raised, *trader.alerts.watching]
        case "audit":
            return await audit(trader, query.subject)
    return [Explanation(id=query.subject, lines=await explain(trader, query.subject))]
