"""Working out what a client means to change when it places an order again.

A client sends the whole order each time. So a field may only repeat a value that the order has since left
behind, and then it must not put the order back.
"""

from dataclasses import dataclass
from decimal import Decimal
from typing import TypedDict

from msgspec.structs import asdict, replace

from tws.desk.stops.managed import ManagedOrder
from tws.gateway.protocol.codes import ApiError, Code
from tws.ibkr.order import MIDPRICE, IbkrOrder, api_name
from tws.ibkr.translation import expiry_of, limit_of, shares_of, stop_of
from tws.model.tickets import StopSpec

_FIXED_FIELDS = (
    *("symbol", "action", "hidden", "outside_rth", "display_size", "min_qty"),
    *("good_after", "conditions", "conditions_cancel", "conditions_outside_rth"),
)
# These are fixed too, but may be left out, because some clients are not told them after a reconnect.
_OPTIONAL_FIELDS = ("post_only", "include_overnight", "parent_id")
_KEPT_FIELDS = (*_OPTIONAL_FIELDS, "oca_group", "oca_type", "auction", "account_seq")
_OCA_CANCELS = 1  # the ocaType that 0 stands for


class Changes(TypedDict, total=False):
    price: int | None
    qty: int
    expires: int | None
    spec: StopSpec | None


@dataclass(frozen=True, slots=True)
class Reported:
    """What a client has been told of an order since it last placed it."""

    qty: Decimal | None  # the latest
    # All of these are kept, because ib_async does not update them in an order that it already has.
    trail_stops: set[Decimal]
    expiries: set[str]


def tif_is_fixed(wanted: IbkrOrder) -> ApiError:
    return ApiError(Code.NOT_THE_SAME_TIF, f"Order modify failed: its tif cannot change to {wanted.tif}")


@dataclass(frozen=True, slots=True)
class Revision:
    """An order that a client has placed again."""

    wanted: IbkrOrder
    before: IbkrOrder  # what the client last asked for
    current: IbkrOrder  # what the order has become since
    reported: Reported
    managed: ManagedOrder | None
    full_size: int | None  # of an exit, once its parent has filled

    @property
    def to_store(self) -> IbkrOrder:
        return self.wanted.changed(**{name: getattr(self.before, name) for name in _KEPT_FIELDS})

    def changes(self) -> Changes:
        """Raises ApiError or InvalidOrder."""
        self._check_fixed_fields()
        wanted, current, found = self.wanted, self.current, Changes()
        repeats = (self.before.good_till, current.good_till, *self.reported.expiries)
        if wanted.tif == "GTD" and not (wanted.good_till and wanted.good_till in repeats):
            found["expires"] = expiry_of(wanted)
        if wanted.has_fixed_limit and (wanted.limit or None) != current.limit:  # no limit is reported as 0
            found["price"] = limit_of(wanted)
        if spec := self._new_spec():
            found["spec"] = spec
        if self._is_resized(alone=not found):
            found["qty"] = shares_of(wanted)
        return found

    def _check_fixed_fields(self) -> None:
        wanted, current = self.wanted, self.current
        if wanted.type != current.type:
            raise ApiError(Code.NOT_THE_SAME_TYPE, f"Order modify failed: it cannot become {wanted.type}")
        given = (*_FIXED_FIELDS, *(name for name in _OPTIONAL_FIELDS if getattr(wanted, name)))
        fixed = [api_name(name) for name in given if getattr(wanted, name) != getattr(current, name)]
        if wanted.route != current.route:
            fixed.append("exchange")
        if wanted.type == MIDPRICE and wanted.has_fixed_limit != current.has_fixed_limit:
            fixed.append("lmtPrice")
        if current.oca_group and wanted.oca_type not in (0, current.oca_type or _OCA_CANCELS):
            fixed.append("ocaType")
        if fixed:
            raise ApiError(
                Code.NOT_THE_SAME_ORDER,
                f"Order being modified does not match original order: its {fixed[0]} cannot change",
            )
        if wanted.tif not in (self.before.tif, current.tif, "GTD"):
            raise tif_is_fixed(wanted)

    def _is_resized(self, *, alone: bool) -> bool:
        """`alone` says that nothing else is changed."""
        qty, managed = self.wanted.qty, self.managed
        is_sized_by_desk = managed and (managed.parent or managed.claims)
        if not is_sized_by_desk:
            return qty != self.current.qty
        if qty in (self.current.qty, self.full_size, self.reported.qty):
            return False
        return qty != self.before.qty or (alone and qty < self.current.qty)

    def _new_spec(self) -> StopSpec | None:
        """Only what differs is changed, so the stop keeps what the protocol has no field for."""
        new, old = stop_of(self.wanted), stop_of(self.current)
        if not (new and old):
            return None
        differences = {name: value for name, value in asdict(new).items() if value != getattr(old, name)}
        repeats = (None, self.before.trail_stop, *self.reported.trail_stops)
        if new.trails and self.wanted.trail_stop in repeats:
            differences.pop("price", None)
        spec = (self.managed and self.managed.spec) or old
        if self.managed and self.managed.best:
            spec = replace(spec, price=None)  # it has been trailing since it started there
        return replace(spec, **differences) if differences else None
