"""Working out what a client means to change when it places an order again."""

from typing import TypedDict

from msgspec.structs import replace

from tws.gateway.protocol.codes import ApiError, Code
from tws.ibkr.order import MIDPRICE, IbkrOrder, api_name
from tws.ibkr.translation import expiry_of, limit_of, shares_of, stop_of
from tws.model.tickets import StopSpec

_FIXED_FIELDS = (
    *("symbol", "action", "hidden", "outside_rth", "display_size", "min_qty"),
    *("good_after", "conditions", "conditions_cancel", "conditions_outside_rth"),
)


class Changes(TypedDict, total=False):
    price: int | None
    qty: int
    expires: int | None
    spec: StopSpec | None


def tif_is_fixed(wanted: IbkrOrder) -> ApiError:
    return ApiError(Code.NOT_THE_SAME_TIF, f"Order modify failed: its tif cannot change to {wanted.tif}")


def changes(before: IbkrOrder, current: IbkrOrder, wanted: IbkrOrder) -> Changes:
    """`before` is what the client last asked for, and `current` what the order has become since."""
    if wanted.type != current.type:
        raise ApiError(Code.NOT_THE_SAME_TYPE, f"Order modify failed: it cannot become {wanted.type}")
    fixed = [api_name(field) for field in _FIXED_FIELDS if getattr(wanted, field) != getattr(current, field)]
    fixed += ["exchange"] * (wanted.route != current.route)
    fixed += ["lmtPrice"] * (wanted.has_fixed_limit != current.has_fixed_limit and wanted.type == MIDPRICE)
    if fixed:
        raise ApiError(
            Code.NOT_THE_SAME_ORDER,
            f"Order being modified does not match original order: its {fixed[0]} cannot change",
        )
    if wanted.tif not in (current.tif, "GTD"):
        raise tif_is_fixed(wanted)
    found = Changes()
    if wanted.qty != current.qty:
        found["qty"] = shares_of(wanted)
    if wanted.tif == "GTD" and wanted.good_till not in (before.good_till, current.good_till):
        found["expires"] = expiry_of(wanted)
    if wanted.has_fixed_limit and wanted.limit != current.limit:
        found["price"] = limit_of(wanted)
    new, old = stop_of(wanted), stop_of(current)
    if new and old and new.trails and wanted.trail_stop in (before.trail_stop, current.trail_stop):
        # The stop has trailed since the client named its start, and must not be put back there.
        new, old = replace(new, price=None), replace(old, price=None)
    if new != old:
        found["spec"] = new
    return found
