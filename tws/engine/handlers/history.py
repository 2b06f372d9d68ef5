"""Commands that ask about an account: how it stands, and how it got there."""

from tws.broker.buying_power import account_record
from tws.engine.handlers.registry import Call, found, handles
from tws.model import commands
from tws.model.calendar import TradingDay
from tws.model.events import OrderUpdate, Snapshot
from tws.model.limits import MAX_HISTORY
from tws.model.protocol import Reply
from tws.model.records import OrderRecord


def orders_on(call: Call, day: TradingDay, limit: int = -1) -> list[OrderRecord]:
    """The account's orders that were open at any time on a trade date, oldest first."""
    account = call.account
    ended = call.core.store.archive.orders_ended_since(account.name, day.preceding.ends, limit)
    return [
        order.record()
        for order in sorted([*ended, *account.open.values()], key=lambda order: order.row)
        if day.has_order(order.placed_at, None if order.is_open else order.updated_at)
    ]


@handles(commands.Attach)
def _attach(call: Call, command: commands.Attach) -> None:
    account, archive, sessions = call.account, call.core.store.archive, call.core.sessions
    if not call.session.is_open:
        return
    if command.since is not None:
        for event in archive.events_after(account.name, command.since, MAX_HISTORY):
            sessions.post(call.session, event)
    snapshot = Snapshot(
        time=call.market.timeline.now,
        seq=account.seq,
        record=account_record(account, call.market.instruments),
        orders=orders_on(call, call.market.timeline.day, MAX_HISTORY),
        fills=archive.fills_on(account.name, call.market.timeline.day.date, MAX_HISTORY),
        positions=[holding.record() for holding in account.holdings.values()],
        sweeps=dict(account.state.sweeps),
    )
    sessions.post(call.session, snapshot)
    sessions.attach(call.session, account.name)


@handles(commands.GetAccount)
def _get_account(call: Call, command: commands.GetAccount) -> Reply:
    return found([account_record(call.account, call.market.instruments)])


@handles(commands.GetOrder)
def _get_order(call: Call, command: commands.GetOrder) -> Reply:
    return found([call.market.orders.get(call.account, command.id).record()])


@handles(commands.GetOrders)
def _get_orders(call: Call, command: commands.GetOrders) -> Reply:
    account = call.account
    if command.ids is None:
        began, limit = call.market.timeline.day.preceding.ends, -1 if command.limit is None else command.limit
        page = call.core.store.archive.orders_since(account.name, began, command.offset, limit)
        return found(order.record() for order in page)
    return found(order.record() for id in command.ids if (order := call.market.orders.ids.find(account, id)))


@handles(commands.GetFills)
def _get_fills(call: Call, command: commands.GetFills) -> Reply:
    day = command.trade_date or call.market.timeline.day.date
    return found(call.core.store.archive.fills_on(call.account.name, day))


@handles(commands.GetPositions)
def _get_positions(call: Call, command: commands.GetPositions) -> Reply:
    return found(holding.record() for holding in call.account.holdings.values())


@handles(commands.GetEvents)
def _get_events(call: Call, command: commands.GetEvents) -> Reply:
    limit = min(command.limit, MAX_HISTORY)
    return found(call.core.store.archive.events_after(call.account.name, command.since, limit))


@handles(commands.GetAudit)
def _get_audit(call: Call, command: commands.GetAudit) -> Reply:
    account = call.account
    order = call.market.orders.get(account, command.id)
    # The id may have been another order's on an earlier trade date.
    began = order.terms.trigger.time if order.terms.trigger else order.placed_at
    events = call.core.store.archive.events_of_order(account.name, order.id)
    if stem := (order.terms.wire_id or "").rpartition(".")[0]:
        # A desk can send an order several times, with wire ids that differ only in their last part.
        sent = (event.order for event in events if isinstance(event, OrderUpdate))
        began = min([began, *(each.placed_at for each in sent if each.key.rpartition(".")[0] == stem)])
    return found(event for event in events if event.time >= min(began, order.placed_at))
