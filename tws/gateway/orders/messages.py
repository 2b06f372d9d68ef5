"""The messages that report an order. Their fields are in the order in which clients read them."""

from tws.gateway.account.figures import Margins
from tws.gateway.orders.conditions import condition_fields
from tws.gateway.orders.state import OrderState
from tws.gateway.protocol.codes import Out
from tws.gateway.protocol.contracts import USD, contract_fields
from tws.gateway.protocol.session import Session
from tws.gateway.protocol.versions import Since
from tws.gateway.protocol.wire import UNSET, Field, blank
from tws.ibkr.order import OVERNIGHT_AND_DAY, TRAIL, TRAIL_LIMIT, IbkrOrder
from tws.ibkr.times import write_time

_USUAL_OCA_TYPE = 3


def send_status(session: Session, state: OrderState) -> None:
    session.send(
        *(Out.ORDER_STATUS, state.order_id(session), state.status),
        *(state.filled, state.order.qty - state.filled, state.avg_price, state.stored.perm_id),
        *(state.order.parent_id, state.last_price, state.stored.client or 0, state.why_held, 0),
    )


def send_open(session: Session, state: OrderState, account: str, what_if: Margins | None = None) -> None:
    order = state.order
    session.send(
        *(Out.OPEN_ORDER, state.order_id(session), *_head(state, account), state.stored.client or 0),
        *(state.stored.perm_id, order.outside_rth, order.hidden, 0, order.good_after, None),
        *(*_advisor(session), order.good_till, *blank(3), 0, None, -1, 0, *blank(5)),  # short sales, auctions
        *(order.display_size or None, False, False, False, order.min_qty or None, _oca_type(state)),
        *(False, False, None, order.parent_id, order.trigger_method),
        *(*blank(4), False, None),  # volatility
        *(order.trail_stop, order.trail_percent, *blank(3), 0, 0, 0),  # no legs
        *(*blank(4), False, None, "IB", False, False, *_algorithm(order)),  # no scale or hedge
        *(False, what_if is not None, state.status, *_costs(session, state, what_if)),
        *(False, False, *condition_fields(order), None, UNSET, *_stop_and_offset(order)),
        *(UNSET, UNSET, UNSET, 0, *blank(3)),  # no adjustment or soft dollars
        *(order.cash_qty, False, False, False, False),
        *session.since(Since.DURATION, None),
        *session.since(Since.POST_TO_ATS, None),
        *session.since(Since.AUTO_CANCEL_PARENT, False),
        *_pegs_and_customer(session),
        *session.since(Since.ACCRUED_INTEREST, None),
        *session.since(Since.INCLUDE_OVERNIGHT, order.include_overnight),
        *session.since(Since.OPERATOR_TAGS_REPORTED, None, None),
        *session.since(Since.SUBMITTER, None),
        *session.since(Since.IMBALANCE_ONLY, False),
    )


def send_completed(session: Session, state: OrderState, account: str, time: int, outcome: str) -> None:
    order = state.order
    session.send(
        *(Out.COMPLETED_ORDER, *_head(state, account)),
        *(state.stored.perm_id, order.outside_rth, order.hidden, 0, order.good_after),
        *(*_advisor(session), order.good_till, *blank(3), 0, None, -1, *blank(5)),  # short sales, auctions
        *(order.display_size or None, False, False, order.min_qty or None, _oca_type(state)),
        *(order.trigger_method, *blank(4), False, None),  # volatility
        *(order.trail_stop, order.trail_percent, None, 0, 0, 0),  # no legs
        *(*blank(5), "IB", False, False, *_algorithm(order)),  # no scale or hedge
        *(False, state.status, False, False, *condition_fields(order), *_stop_and_offset(order)),
        *(order.cash_qty, False, False, None, state.filled, 0, False, None, False, False),
        *(state.parent_perm_id, write_time(time), outcome, *_pegs_and_customer(session)),
        *session.since(Since.SUBMITTER, None),
    )


def _head(state: OrderState, account: str) -> tuple[Field, ...]:
    order = state.order
    # A price that is not used is 0, except in a trailing stop, where 0 could be taken for an amount.
    unused = None if order.type in (TRAIL, TRAIL_LIMIT) else 0
    tif = OVERNIGHT_AND_DAY if order.include_overnight and order.tif == "DAY" else order.tif
    return (
        *contract_fields(order.symbol, order.exchange),
        *(order.action, order.qty, order.type, order.limit or unused, order.aux or unused, tif, state.group),
        *(account, None, 0, order.ref),
    )


def _advisor(session: Session) -> tuple[Field, ...]:
    """An advisor's allocation, and the model."""
    return *blank(4), *session.before(Since.NO_ADVISOR_PROFILE, None)


def _oca_type(state: OrderState) -> int:
    is_given_a_group = state.group != state.order.oca_group
    return _USUAL_OCA_TYPE if is_given_a_group else state.order.oca_type


def _algorithm(order: IbkrOrder) -> tuple[Field, ...]:
    return (order.algo, 1, "adaptivePriority", order.priority) if order.algo else (None,)


def _stop_and_offset(order: IbkrOrder) -> tuple[Field, ...]:
    return tuple(UNSET if price is None else price for price in (order.trail_stop, order.limit_offset))


def _costs(session: Session, state: OrderState, what_if: Margins | None) -> tuple[Field, ...]:
    margins: tuple[Field, ...] = (UNSET,) * 9
    if what_if:
        change = (after - before for before, after in zip(what_if.before, what_if.after, strict=True))
        margins = (*what_if.before, *change, *what_if.after)
    commission = what_if.commission if what_if else state.commission
    return (
        *(*margins, commission, None, None, USD if commission is not None else None),
        # The margin's currency, margins outside regular hours, a suggested size, a reason and allocations.
        *session.since(Since.FULL_PREVIEW, USD if what_if else None, *blank(11), 0),
        None,  # no warning
    )


def _pegs_and_customer(session: Session) -> tuple[Field, ...]:
    return (
        *session.since(Since.PEG_OFFSETS, *blank(5)),
        *session.since(Since.CUSTOMER_ACCOUNT, None),
        *session.since(Since.PROFESSIONAL_CUSTOMER, False),
    )
