"""Between IBKR's orders and the desk's tickets."""

from collections.abc import Sequence
from datetime import time
from decimal import Decimal

from msgspec.structs import replace

from tws.ibkr.conditions import combined
from tws.ibkr.order import (
    EXCHANGES,
    LMT,
    LOC,
    MIDPRICE,
    MKT,
    MOC,
    ORDER_TYPES,
    PEG_TYPES,
    STP,
    STP_LMT,
    TIMES_IN_FORCE,
    TRAIL,
    TRAIL_LIMIT,
    IbkrOrder,
    InvalidOrder,
    unsupported,
)
from tws.ibkr.times import read_time, write_time
from tws.model.calendar import AUCTION_LENGTH
from tws.model.checks import QTY_RULE
from tws.model.conditions import Condition, TimeTest
from tws.model.prices import DOLLAR, TICK_RULE, dollars
from tws.model.reasons import Reason
from tws.model.records import OrderRecord
from tws.model.terms import TRIGGER_CODES, Peg, Terms, Tif
from tws.model.tickets import StopSpec, Ticket

_CLOSE = time(16)  # when an order that is good until a date expires
_REDUCING = (2, 3)  # the values of ocaType with which a fill reduces the others
_REDUCING_WITH_BLOCK = 2  # and that with which no sweep can fill two of them


def to_ticket(order: IbkrOrder, id: str | None = None) -> Ticket:
    """Translate an order that `as_placed` has completed. Raises InvalidOrder.

    Whether its numbers are acceptable is for the desk and the engine to say.
    """
    _check_combination(order)
    terms = Terms(
        id=id,
        side=order.side,
        qty=shares_of(order),
        symbol=order.symbol,
        price=limit_of(order),
        route=order.route,
        overnight=order.include_overnight,
        outside_rth=order.outside_rth,
        # If an order for the close arrives late, it must not wait for the next day.
        tif=Tif.IOC if order.type in (MOC, LOC) else TIMES_IN_FORCE[order.tif],
        peg=Peg.MID if order.type == MIDPRICE else None,
        expires=expiry_of(order),
        alo=order.post_only,
        hidden=order.hidden,
        short=order.action == "SSHORT",
        show=order.display_size or None,
        min_qty=order.min_qty or None,
    )
    conditions = _conditions_of(order)
    return Ticket(
        terms=terms,
        stop=stop_of(order),
        oca=order.oca_group or None,
        oca_reduces=bool(order.oca_group) and order.oca_type in _REDUCING,
        oca_blocks=bool(order.oca_group) and order.oca_type == _REDUCING_WITH_BLOCK,
        not_before=max(filter(None, (order.auction, _start_of(order))), default=None),
        send_when=None if order.conditions_cancel else conditions,
        cancel_when=_or_after_auction(conditions if order.conditions_cancel else None, order),
        force=order.force,
    )


def with_children(parent: Ticket, children: Sequence[Ticket]) -> Ticket:
    """A bracket. A child that is smaller than its parent covers only its own share. Raises InvalidOrder."""
    size = parent.terms.qty
    if any(child.terms.qty > size for child in children):
        raise InvalidOrder("qty", "of a bracket's child is more than its parent's")
    exits = [
        child if child.terms.qty == size else replace(child, share=child.terms.qty) for child in children
    ]
    return replace(parent, exits=tuple(exits), force=any(part.force for part in (parent, *children)))


def _check_combination(order: IbkrOrder) -> None:
    if order.type not in ORDER_TYPES:
        raise InvalidOrder("type", unsupported(order.type, ORDER_TYPES))
    if order.type in (MOC, LOC, MIDPRICE) and order.tif != "DAY":
        raise InvalidOrder("tif", f"of a {order.type} order is DAY, not {order.tif}")
    if order.tif == "OPG" and order.type not in (MKT, LMT):
        raise InvalidOrder("tif", f"OPG is for MKT and LMT orders, not {order.type}")
    if order.algo and order.type not in (MKT, LMT):
        raise InvalidOrder("algo", f"{order.algo} is for MKT and LMT orders, not {order.type}")


def _start_of(order: IbkrOrder) -> int | None:
    if not order.good_after or order.start_needs_date:
        return None
    try:
        return read_time(order.good_after, if_only_a_date=time.min)
    except ValueError as error:
        raise InvalidOrder("good_after", str(error)) from None


def _conditions_of(order: IbkrOrder) -> Condition | None:
    try:
        return combined(order.conditions, outside_rth=order.conditions_outside_rth)
    except ValueError as error:
        raise InvalidOrder("conditions", f"cannot be used: {error}") from None


def _or_after_auction(cancel_when: Condition | None, order: IbkrOrder) -> Condition | None:
    if order.auction is None:
        return cancel_when
    is_over = (TimeTest(time=order.auction + AUCTION_LENGTH),)
    if cancel_when is None:
        return Condition(any_of=(is_over,))
    return replace(cancel_when, any_of=(*cancel_when.any_of, is_over))


def shares_of(order: IbkrOrder) -> int:
    if order.qty != int(order.qty):
        raise InvalidOrder("qty", f"{order.qty:f} is not a whole number: {QTY_RULE}", Reason.BAD_QUANTITY)
    return int(order.qty)


def limit_of(order: IbkrOrder) -> int | None:
    return _price(order, "limit") if order.has_fixed_limit else None


def expiry_of(order: IbkrOrder) -> int | None:
    if order.tif != "GTD":
        return None
    if not order.good_till:
        raise InvalidOrder("good_till", "is missing, and GTD needs it")
    try:
        return read_time(order.good_till, if_only_a_date=_CLOSE)
    except ValueError as error:
        raise InvalidOrder("good_till", str(error)) from None


def stop_of(order: IbkrOrder) -> StopSpec | None:
    if not order.is_stop:
        return None
    method = TRIGGER_CODES.get(order.trigger_method)
    if method is None:
        raise InvalidOrder("trigger_method", unsupported(order.trigger_method, TRIGGER_CODES))
    if order.type in (STP, STP_LMT):
        return StopSpec(price=_price(order, "aux"), method=method)
    if bool(order.aux) == bool(order.trail_percent):
        problem = "and trailingPercent are both given" if order.aux else "or trailingPercent is missing"
        raise InvalidOrder("aux", f"{problem}; {order.type} trails by one of them")
    return StopSpec(
        price=_price(order, "trail_stop") if order.trail_stop else None,
        trail=_price(order, "aux") if order.aux else None,
        trail_percent=order.trail_percent or None,
        offset=_offset(order) if order.type == TRAIL_LIMIT else None,
        method=method,
    )


def from_ticket(terms: Terms, spec: StopSpec | None, oca: str | None) -> IbkrOrder:
    """Describe an order that was placed some other way. `brought_up_to_date` gives it its prices."""
    has_limit = terms.price is not None
    if spec is None:
        kind = PEG_TYPES[terms.peg] if terms.peg else LMT if has_limit else MKT
    elif spec.trails:
        kind = TRAIL if spec.offset is None else TRAIL_LIMIT
    else:
        kind = STP_LMT if has_limit else STP
    return IbkrOrder(
        symbol=terms.symbol,
        exchange=EXCHANGES[terms.route],
        action=terms.side.upper(),
        qty=Decimal(terms.qty),
        type=kind,
        aux=_amount(spec.trail) if spec else None,
        tif=next((name for name, tif in TIMES_IN_FORCE.items() if tif is terms.tif), "DAY"),
        oca_group=oca or "",
        display_size=terms.show or 0,
        min_qty=terms.min_qty or 0,
        trigger_method=next(code for code, way in TRIGGER_CODES.items() if not spec or way is spec.method),
        outside_rth=terms.outside_rth or terms.tif in (Tif.GTX, Tif.SYS),
        hidden=terms.hidden,
        post_only=terms.alo,
        trail_percent=spec.trail_percent if spec else None,
        limit_offset=_amount(spec.offset) if spec else None,
    )


def brought_up_to_date(order: IbkrOrder, record: OrderRecord) -> IbkrOrder:
    """The order with whatever has changed since, from any interface, and a trailing stop's present price."""
    changes: dict[str, object] = {"qty": Decimal(record.qty) or order.qty}
    if record.expires:
        changes |= {"tif": "GTD", "good_till": write_time(record.expires)}
    if order.has_fixed_limit:
        changes["limit"] = _amount(record.price)
    if order.type == TRAIL_LIMIT:
        changes["limit_offset"] = dollars(_offset(order))
    changes["aux" if order.type in (STP, STP_LMT) else "trail_stop"] = _amount(record.stop)
    return order.changed(**changes)


def _offset(order: IbkrOrder) -> int:
    if order.limit_offset is not None:
        return _price(order, "limit_offset")
    if not (order.limit and order.trail_stop):
        raise InvalidOrder("limit_offset", "is missing; TRAIL LIMIT needs it, or lmtPrice and trailStopPrice")
    return order.side.sign * (_price(order, "limit") - _price(order, "trail_stop"))


def _price(order: IbkrOrder, field: str) -> int:
    amount: Decimal | None = getattr(order, field)
    if amount is None:
        raise InvalidOrder(field, f"is missing, and {order.type} needs it")
    units = amount * DOLLAR
    if units != int(units):
        raise InvalidOrder(
            field, f"{amount.normalize():f} is not a valid price: {TICK_RULE}", Reason.BAD_PRICE
        )
    return int(units)


def _amount(price: int | None) -> Decimal | None:
    return None if price is None else dollars(price)
