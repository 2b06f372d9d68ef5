"""The language's queries."""

from collections.abc import Sequence

from tws.desk.desk import Desk
from tws.desk.language.help import help_lines
from tws.desk.language.statements import Query
from tws.desk.trader import Trader
from tws.desk.why import explain
from tws.model import commands
from tws.model.events import Change, OrderUpdate
from tws.model.reasons import Reason, Refusal
from tws.model.records import Record, Status


class Explanation(Record, frozen=True, kw_only=True, tag="why"):
    id: str
    lines: list[str]


class Help(Record, frozen=True, kw_only=True, tag="help"):
    lines: list[str]


async def run_query(desk: Desk, account: str, query: Query) -> Sequence[Record]:
    """Raises Refusal."""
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
    # Whatever the engine did before now has arrived by the time that it answers this.
    await fetch(desk, commands.GetClock())
    return await _about_account(trader, query)


async def fetch(desk: Desk, command: commands.Command, account: str | None = None) -> Sequence[Record]:
    reply = await desk.ask(command, account)
    if reply.reason:
        raise Refusal(reply.reason, reply.message or "")
    return reply.records


async def audit(trader: Trader, id: str) -> Sequence[Record]:
    """An order's life as the engine recorded it. A stop that it never heard of has only the desk's record."""
    order = await trader.look_up(id)
    reply = await trader.ask(commands.GetAudit(id=id))
    if reply.ok and (order.terms.wire_id or not (order.stop or trader.find_managed(id))):
        return reply.records
    if reply.reason is Reason.LINK_DOWN:
        raise Refusal(reply.reason, reply.message or "")
    change = Change.TRIGGERED if order.status is Status.PENDING else Change(order.status.value)
    return [OrderUpdate(time=order.updated_at, account=trader.name, seq=0, change=change, order=order)]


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
            return trader.orders()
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
