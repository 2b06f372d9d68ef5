"""What a desk needs when it takes over stored stops: their orders at the engine, and news of the gap."""

from collections.abc import Sequence

from tws.desk.blotter import Blotter
from tws.desk.connection.channel import Channel
from tws.desk.stops.busts import is_getting_out
from tws.desk.stops.managed import ManagedOrder, Stage
from tws.desk.store import DeskStore
from tws.model.calendar import trading_day
from tws.model.commands import GetOrders
from tws.model.records import OrderRecord
from tws.model.times import describe_time

IDS_A_REQUEST = 2000
_MOST_NAMED = 5
_MOST_LOOKED_BACK = 1000  # orders, so that starting does not slow down as history grows


def earlier_exits(store: DeskStore, blotter: Blotter, now: int) -> list[ManagedOrder]:
    """Those of earlier trade dates whose fills, if busted while no desk ran, may explain a position."""
    if not any(position.qty for position in blotter.positions.values()):
        return []
    return [
        managed
        for managed in store.done_before(blotter.name, trading_day(now), _MOST_LOOKED_BACK)
        if managed.filled and is_getting_out(managed) and blotter.position(managed.terms.symbol).qty
    ]


async def fetch_orders(channel: Channel, blotter: Blotter, stored: Sequence[ManagedOrder]) -> bool:
    """Add to the blotter the orders that these have sent and that it lacks. False if the engine refused."""
    keys = [key for managed in stored for key in managed.keys if key not in blotter.by_key]
    for start in range(0, len(keys), IDS_A_REQUEST):
        reply = await channel.ask(GetOrders(ids=keys[start : start + IDS_A_REQUEST]), blotter.name)
        if not reply.ok:
            return False
        for order in reply.records:
            if isinstance(order, OrderRecord) and order.key not in blotter.by_key:
                blotter.remember(order)
    return True


def take_back_if_undelivered(managed: ManagedOrder, blotter: Blotter) -> None:
    """If the engine never heard of an order that the desk decided to send, it is decided on afresh.

    Its group may have had a fill since, or its time may have run out.
    """
    if managed.stage is not Stage.SENT or managed.reason or managed.keys[-1] in blotter.by_key:
        return
    if len(managed.sends) > 1:
        managed.sends.pop()
    elif managed.has_fired or managed.parent or managed.after:
        managed.sends, managed.stage = [], Stage.FIRED if managed.has_fired else Stage.WAITING


def describe_gap(armed: int, passed: Sequence[str], since: int | None, now: int) -> str:
    """`passed` names the stops that the market went through while they were not watched."""
    gap = f"from {describe_time(since)} to {describe_time(now)}" if since else "while no desk was running"
    stops = f"{armed} armed stops were" if armed > 1 else "an armed stop was"
    text = f"there was a gap: {stops} not watched {gap}"
    if not passed:
        return text
    more = f" and {len(passed) - _MOST_NAMED} more" if len(passed) > _MOST_NAMED else ""
    return f"{text}. The market has passed {', '.join(passed[:_MOST_NAMED])}{more}; the next sale decides"
