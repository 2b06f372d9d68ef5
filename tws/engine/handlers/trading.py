"""Commands that act for an account."""

from tws.broker.orders import Attempt, basket_order
from tws.engine.handlers.registry import Answer, Call, found, handles
from tws.model import commands
from tws.model.protocol import Reply
from tws.model.reasons import Reason, Refusal
from tws.model.records import Status
from tws.model.terms import Terms
from tws.venues.order import Order


def _placed(order: Order) -> Reply:
    if order.status is Status.REJECTED:
        assert order.reason is not None
        return Reply.refused(Refusal(order.reason, order.message or "", order.band), order.id)
    return Reply(id=order.id)


def _outcome(attempt: Attempt, id: str) -> Answer:
    return lambda: Reply.refused(attempt.refusal, id) if attempt.refusal else Reply(id=id)


def _send(call: Call, terms: Terms) -> Order:
    account = call.account
    call.market.attend(terms.symbol)
    return call.market.orders.place(account, terms, call.heard)


@handles(commands.Place)
def _place(call: Call, command: commands.Place) -> Answer:
    order = _send(call, command.order)
    return lambda: _placed(order)


@handles(commands.PlaceBasket)
def _place_basket(call: Call, command: commands.PlaceBasket) -> Reply:
    """Each order is accepted or rejected by itself. The reply is the first refusal, if there is one."""
    replies = []
    for index in basket_order(command.orders):
        terms = command.orders[index]
        try:
            replies.append(_placed(_send(call, terms)))
        except Refusal as refusal:
            replies.append(Reply.refused(refusal, terms.id))
        call.core.record()
    return next((reply for reply in replies if not reply.ok), Reply())


@handles(commands.Preview)
def _preview(call: Call, command: commands.Preview) -> Reply:
    call.market.attend(command.order.symbol)
    return found([call.market.orders.preview(call.account, command)])


@handles(commands.Modify)
def _modify(call: Call, command: commands.Modify) -> Answer:
    call.market.attend(call.market.orders.get(call.account, command.id).terms.symbol)
    attempt = call.market.orders.modify(call.account, command, call.heard)
    return _outcome(attempt, command.id)


@handles(commands.Cancel)
def _cancel(call: Call, command: commands.Cancel) -> Answer:
    reason = Reason.LINKED if command.linked else Reason.REQUESTED
    return _outcome(call.market.orders.cancel(call.account, command.id, reason), command.id)


@handles(commands.CancelAll)
def _cancel_all(call: Call, command: commands.CancelAll) -> None:
    call.market.orders.cancel_all(call.account, command.symbol)


@handles(commands.Kill)
def _kill(call: Call, command: commands.Kill) -> None:
    call.market.orders.set_killed(call.account, True)


@handles(commands.Unkill)
def _unkill(call: Call, command: commands.Unkill) -> None:
    call.market.orders.set_killed(call.account, False)


@handles(commands.ClaimStops)
def _claim_stops(call: Call, command: commands.ClaimStops) -> None:
    if call.session.is_open:
        call.core.sessions.claim(call.session, call.account.name, command.holder, command.instance)


@handles(commands.ReserveIds)
def _reserve_ids(call: Call, command: commands.ReserveIds) -> None:
    call.market.orders.ids.reserve(call.account, command.ids, replace=command.replace)
