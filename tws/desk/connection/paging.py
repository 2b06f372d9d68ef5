"""Answers that are too long for one reply, fetched a page at a time."""

from collections.abc import AsyncIterator, Sequence

from tws.desk.blotter import Blotter
from tws.desk.connection.channel import Channel
from tws.model.commands import Command, GetEvents, GetFills, GetOrders
from tws.model.events import AccountEvent, Correction, Fill
from tws.model.limits import MAX_HISTORY
from tws.model.reasons import Refusal
from tws.model.records import OrderRecord, Record
from tws.model.terms import Side

_PAGE = 2000


async def all_orders(channel: Channel, account: str) -> list[OrderRecord]:
    """Those that are open, and those that ended on this trade date. Raises Refusal."""
    orders: list[OrderRecord] = []
    while True:
        page = await _page(channel, GetOrders(offset=len(orders), limit=_PAGE), account)
        orders += [order for order in page if isinstance(order, OrderRecord)]
        if len(page) < _PAGE:
            return orders


async def events_after(channel: Channel, account: str, seq: int) -> AsyncIterator[AccountEvent]:
    """The account's events after this one, up to the latest. Raises Refusal."""
    while True:
        page = await _page(channel, GetEvents(since=seq, limit=_PAGE), account)
        for event in page:
            assert isinstance(event, AccountEvent)
            seq = event.seq
            yield event
        if len(page) < _PAGE:
            return


async def all_fills(channel: Channel, account: str) -> list[Fill]:
    """Those of every trade date, as they have been corrected. Raises Refusal."""
    fills: dict[tuple[str, Side], Fill] = {}
    async for event in events_after(channel, account, 0):
        if isinstance(event, Fill):
            fills[event.trade, event.side] = event
        elif isinstance(event, Correction):
            fills |= {(fill.trade, fill.side): fill for fill in (event.corrected, *event.recharged)}
    return list(fills.values())


async def add_earlier_fills(channel: Channel, blotter: Blotter) -> bool:
    """A snapshot has only the latest of a very busy day's fills. True if the blotter may have lacked some."""
    if len(blotter.fills) < MAX_HISTORY:
        return False
    fills = await _page(channel, GetFills(), blotter.name)
    known = {fill.seq for fill in blotter.fills}
    earlier = [fill for fill in fills if isinstance(fill, Fill) and fill.seq not in known]
    blotter.fills = earlier + blotter.fills
    return True


async def _page(channel: Channel, command: Command, account: str) -> Sequence[Record]:
    reply = await channel.ask(command, account)
    if reply.reason:
        raise Refusal(reply.reason, reply.message or "")
    return reply.records
