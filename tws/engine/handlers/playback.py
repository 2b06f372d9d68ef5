"""Commands that ask the source about its recording, and about the fills that its ticks made."""

from tws.engine.handlers.registry import Call, found, handles
from tws.market.source import Explaining, Recorded
from tws.model.events import Fill
from tws.model.playback import ExplainOrder, GetRecordedBars, GetReplay
from tws.model.protocol import Reply


@handles(GetReplay)
def _get_replay(call: Call, command: GetReplay) -> Reply:
    source = call.core.source
    return found([source.describe()] if isinstance(source, Recorded) else [])


@handles(GetRecordedBars)
def _get_recorded_bars(call: Call, command: GetRecordedBars) -> Reply:
    source, past = call.core.source, [time for time in command.times if time <= call.market.timeline.now]
    return found(source.bars_at(command.symbol, past) if isinstance(source, Recorded) else [])


@handles(ExplainOrder)
def _explain_order(call: Call, command: ExplainOrder) -> Reply:
    source, order = call.core.source, call.market.orders.get(call.account, command.id)
    if not isinstance(source, Explaining):
        return found([])
    # The id may have been another order's on an earlier trade date.
    events = call.core.store.archive.events_of_order(call.account.name, order.id)
    fills = [event for event in events if isinstance(event, Fill) and event.time >= order.placed_at]
    return found([source.explain(order, fills)])
