"""Between a client's orders and the desk's tickets."""

from decimal import Decimal
from typing import TypedDict, TypeVar

from msgspec.structs import replace

from tws.gateway.codes import ApiError, Code
from tws.gateway.contracts import EXCHANGES, ROUTES
from tws.gateway.orders import ApiOrder
from tws.gateway.times import read_time, write_time
from tws.gateway.wire import to_price
from tws.model.checks import QTY_RULE
from tws.model.prices import dollars
from tws.model.reasons import Reason, Refusal
from tws.model.records import OrderRecord
from tws.model.terms import TRIGGER_CODES, Peg, Side, Terms, Tif
from tws.model.tickets import StopSpec, Ticket

LMT, MKT, STP, STP_LMT, TRAIL, TRAIL_LIMIT = ORDER_TYPES = (
    "LMT", "MKT", "STP", "STP LMT", "TRAIL", "TRAIL LIMIT",
)  # fmt: skip
TIMES_IN_FORCE = {"DAY": Tif.DAY, "IOC": Tif.IOC, "GTD": Tif.GTT, "GTC": Tif.GTC, "FOK": Tif.FOK}

_SIDES = {"BUY": Side.BUY, "SELL": Side.SELL, "SSHORT": Side.SELL}
_PEGS = {Peg.PRIMARY: "REL", Peg.MID: "PEG MID", Peg.DISC: "PEG MID"}
_FIXED = {  # what a change must leave alone, and what the protocol calls it
    "symbol": "contract",
    "action": "action",
    "hidden": "hidden",
    "outside_rth": "outsideRth",
    "display_size": "displaySize",
    "min_qty": "minQty",
}

K = TypeVar("K")
V = TypeVar("V")


class Changes(TypedDict, total=False):
    price: int | None
    qty: int
    expires: int | None
    spec: StopSpec | None


def to_ticket(order: ApiOrder, id: str | None = None) -> Ticket:
    """Raises ApiError. Whether its numbers are acceptable is for the desk and the engine to say."""
    side, tif = _choose("action", order.action, _SIDES), _choose("tif", order.tif, TIMES_IN_FORCE)
    _choose("orderType", order.type, dict.fromkeys(ORDER_TYPES))
    if tif is Tif.GTT and not order.good_till:
        raise ApiError(Code.INVALID, "GTD needs a goodTillDate")
    terms = Terms(
        id=id,
        side=side,
        qty=_shares(order.qty),
        symbol=order.symbol,
        price=_required(order, "lmtPrice", order.limit) if order.type in (LMT, STP_LMT) else None,
        route=ROUTES[order.exchange],
        overnight=order.include_overnight,
        outside_rth=order.outside_rth,
        tif=tif,
        expires=_expiry(order) if tif is Tif.GTT else None,
        alo=order.post_only,
        hidden=order.hidden,
        short=order.action == "SSHORT",
        show=order.display_size or None,
        min_qty=order.min_qty or None,
    )
    return Ticket(terms=terms, stop=_stop(order, side), oca=order.oca_group or None, force=order.force)


def changes(before: ApiOrder, standing: ApiOrder, wanted: ApiOrder) -> Changes:
    """What a client that places an order again means to change. `before` is what it last asked for."""
    if wanted.type != standing.type:
        raise ApiError(Code.NOT_THE_SAME_TYPE, f"Order modify failed: it cannot become {wanted.type}")
    fixed = [name for field, name in _FIXED.items() if getattr(wanted, field) != getattr(standing, field)]
    fixed += ["exchange"] * (ROUTES[wanted.exchange] != ROUTES[standing.exchange])
    fixed += ["tif"] * (wanted.tif not in (standing.tif, "GTD"))
    if fixed:
        raise ApiError(
            Code.NOT_THE_SAME_ORDER,
            f"Order being modified does not match original order: its {fixed[0]} cannot change",
        )
    found = Changes()
    if wanted.qty != standing.qty:
        found["qty"] = _shares(wanted.qty)
    if wanted.tif == "GTD" and wanted.good_till not in (before.good_till, standing.good_till):
        found["expires"] = _expiry(wanted)
    if wanted.type not in (MKT, STP, TRAIL, TRAIL_LIMIT) and wanted.limit != standing.limit:
        found["price"] = _required(wanted, "lmtPrice", wanted.limit)
    side = _SIDES[wanted.action]
    new, old = _stop(wanted, side), _stop(standing, side)
    if new and old and new.trails and wanted.trail_stop in (before.trail_stop, standing.trail_stop):
        # The stop has moved on since the client named its start, and must not be put back there.
        new, old = replace(new, price=None), replace(old, price=None)
    if new != old:
        found["spec"] = new
    return found


def from_ticket(terms: Terms, spec: StopSpec | None, oca: str | None) -> ApiOrder:
    """Describe an order that was placed some other way. `as_it_stands` gives its prices."""
    has_limit = terms.price is not None
    if spec is None:
        kind = _PEGS[terms.peg] if terms.peg else LMT if has_limit else MKT
    elif spec.trails:
        kind = TRAIL if spec.offset is None else TRAIL_LIMIT
    else:
        kind = STP_LMT if has_limit else STP
    return ApiOrder(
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
        trail_percent=spec.trail_percent if spec else None,
        limit_offset=_amount(spec.offset) if spec else None,
    )


def as_it_stands(order: ApiOrder, record: OrderRecord) -> ApiOrder:
    """With whatever has changed since, from any interface, and with a trailing stop's present price."""
    order = replace(order, qty=Decimal(record.qty) or order.qty)
    if record.expires:
        order = replace(order, tif="GTD", good_till=write_time(record.expires))
    if order.type not in (MKT, STP, TRAIL, TRAIL_LIMIT):
        order = replace(order, limit=_amount(record.price))
    if order.type in (STP, STP_LMT):
        return replace(order, aux=_amount(record.stop))
    if order.type == TRAIL_LIMIT:
        order = replace(order, limit_offset=dollars(_offset(order, record.side)))
    return replace(order, trail_stop=_amount(record.stop))


def _stop(order: ApiOrder, side: Side) -> StopSpec | None:
    if order.type not in (STP, STP_LMT, TRAIL, TRAIL_LIMIT):
        return None
    method = _choose("triggerMethod", order.trigger_method, TRIGGER_CODES)
    if order.type in (STP, STP_LMT):
        return StopSpec(price=_required(order, "auxPrice", order.aux), method=method)
    if bool(order.aux) == bool(order.trail_percent):
        raise ApiError(Code.INVALID, f"{order.type} needs either auxPrice or trailingPercent")
    return StopSpec(
        price=to_price(order.trail_stop) if order.trail_stop else None,
        trail=to_price(order.aux) if order.aux else None,
        trail_percent=order.trail_percent or None,
        offset=_offset(order, side) if order.type == TRAIL_LIMIT else None,
        method=method,
    )


def _offset(order: ApiOrder, side: Side) -> int:
    if order.limit_offset is not None:
        return to_price(order.limit_offset)
    if not (order.limit and order.trail_stop):
        raise ApiError(Code.INVALID, "TRAIL LIMIT needs lmtPriceOffset, or lmtPrice and trailStopPrice")
    return side.sign * to_price(order.limit - order.trail_stop)


def _expiry(order: ApiOrder) -> int:
    return read_time(order.good_till, if_only_a_date="16:00:00")


def _shares(qty: Decimal) -> int:
    if qty != int(qty):
        raise ApiError.of(Refusal(Reason.BAD_QUANTITY, QTY_RULE))
    return int(qty)


def _required(order: ApiOrder, name: str, amount: Decimal | None) -> int:
    if amount is None:
        raise ApiError(Code.INVALID, f"{order.type} needs {name}")
    return to_price(amount)


def _amount(price: int | None) -> Decimal | None:
    return None if price is None else dollars(price)


def _choose(name: str, value: K, choices: dict[K, V]) -> V:
    if value not in choices:
        supported = ", ".join(map(str, choices))
        raise ApiError(Code.INVALID, f"{name} {value!r} is not supported; use one of {supported}")
    return choices[value]
