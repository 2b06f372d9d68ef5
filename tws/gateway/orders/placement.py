"""Reading a `placeOrder` request."""

from dataclasses import dataclass
from decimal import Decimal

from tws.gateway.orders.conditions import SentCondition, read_conditions
from tws.gateway.protocol.codes import ApiError, Code
from tws.gateway.protocol.contracts import Contract, read_contract
from tws.gateway.protocol.versions import Since
from tws.gateway.protocol.wire import Fields, is_on


@dataclass(frozen=True, slots=True)
class Placement:
    """A `placeOrder` request."""

    contract: Contract
    order: dict[str, object]  # the fields of an `IbkrOrder`, not yet validated
    conditions: list[SentCondition]
    parent_id: int
    account: str
    transmit: bool
    what_if: bool
    unsupported: str | None  # the first field that asks for what cannot be done here


def read_placement(fields: Fields, version: int) -> Placement:
    asked: dict[str, object] = {}  # for features that would change what the order does
    contract = read_contract(fields)
    fields.skip(2)  # another kind of id for the contract
    action, qty, kind = fields.word(), fields.number(), fields.word()
    limit, aux, tif, oca_group = fields.number(), fields.number(), fields.word(), fields.text()
    account = fields.text()
    fields.skip(2)  # open or close, and origin
    ref, transmit, parent_id = fields.text(), fields.flag(), fields.integer()
    fields.skip(2)  # block, and sweep to fill
    display_size, trigger_method = fields.integer(), fields.integer()
    outside_rth, hidden = fields.flag(), fields.flag()
    fields.skip()
    asked["discretionaryAmt"], good_after = fields.number(), fields.text()
    good_till, asked["faGroup"] = fields.text(), fields.text()
    # An advisor's allocation, the model, and where shares are located.
    fields.skip(7 if version < Since.NO_ADVISOR_PROFILE else 6)
    oca_type = fields.integer()
    fields.skip(2)  # rule 80A, and the settling firm
    asked["allOrNone"], min_qty = fields.flag(), fields.integer()
    fields.skip(10)  # for relative, auction and option orders
    overrides = fields.flag()
    fields.skip(2)  # volatility
    asked["deltaNeutralOrderType"] = is_delta_neutral = fields.text()
    fields.skip(11 if is_delta_neutral else 3)
    trail_stop, trail_percent = fields.number(), fields.number()
    asked["scaleInitLevelSize"] = fields.integer()
    fields.skip()
    asked["scalePriceIncrement"] = increment = fields.number()
    fields.skip(8 if increment and increment > 0 else 1)
    asked["activeStartTime"], asked["activeStopTime"] = fields.text(), fields.text()
    asked["hedgeType"] = is_hedge = fields.text()
    fields.skip(5 if is_hedge else 4)  # and smart routing, clearing and not held
    fields.skip(3 if fields.flag() else 0)  # a delta-neutral contract
    algo = fields.text()
    algo_options = {fields.text(): fields.text() for _ in range(fields.integer() if algo else 0)}
    fields.skip()  # the algorithm's id
    what_if, options = fields.flag(), _read_options(fields.text())
    fields.skip(8 if kind in ("PEG BENCH", "PEGBENCH") else 3)
    conditions = read_conditions(fields)
    asked["a condition on anything but a price or the time"] = None in conditions
    outside_rth_counts, conditions_cancel = (fields.flag(), fields.flag()) if conditions else (False, False)
    asked["adjustedOrderType"] = fields.word() not in ("", "NONE")
    fields.skip()  # the price that adjusts it
    limit_offset = fields.number()
    fields.skip(7)  # the rest of the adjustment, the operator and soft dollars
    cash_qty = fields.number()
    # The types that are refused anyway may have more fields, which would be misread.
    include_overnight = "PEG" not in kind and _read_newer_fields(fields, version, asked)
    order = {
        "exchange": contract.exchange,
        "action": action,
        "qty": qty or Decimal(0),
        "type": kind,
        "limit": limit,
        "aux": aux,
        "tif": tif or "DAY",
        "good_till": good_till,
        "oca_group": oca_group,
        "oca_type": oca_type,
        "ref": ref,
        "parent_id": parent_id,
        "display_size": display_size,
        "min_qty": min_qty,
        "trigger_method": trigger_method,
        "outside_rth": outside_rth,
        "hidden": hidden,
        "trail_stop": trail_stop,
        "trail_percent": trail_percent,
        "limit_offset": limit_offset,
        "post_only": options.pop("postonly", False),
        "include_overnight": options.pop("includeovernight", False) or include_overnight,
        "force": options.pop("force", False) or overrides,
        "cash_qty": cash_qty or None,
        "good_after": good_after,
        "algo": algo,
        "priority": algo_options.get("adaptivePriority") or "Normal",
        "conditions_cancel": conditions_cancel,
        "conditions_outside_rth": outside_rth_counts,
    }
    asked |= {f"the option {name}": True for name in options}
    unsupported = next((name for name, value in asked.items() if value), None)
    known = [condition for condition in conditions if condition]
    return Placement(contract, order, known, parent_id, account, transmit, what_if, unsupported)


def _read_newer_fields(fields: Fields, version: int, asked: dict[str, object]) -> bool:
    """Returns `includeOvernight`."""
    if version < Since.INCLUDE_OVERNIGHT:
        return False
    fields.skip(15)  # for European reporting, hedges, containers, durations, manual orders and the customer
    fields.skip(2 if version < Since.NO_QUOTE_REQUEST_FIELDS else 0)
    include_overnight = fields.flag()
    fields.skip(version >= Since.OPERATOR_TAGS)
    asked["imbalanceOnly"] = version >= Since.IMBALANCE_ONLY and fields.flag()
    return include_overnight


def check_supported(placement: Placement) -> None:
    """An order that ignored part of its instructions would be worse than none."""
    if placement.unsupported:
        raise ApiError(Code.INVALID, f"{placement.unsupported} is not supported")


def _read_options(text: str) -> dict[str, bool]:
    pairs = (option.partition("=") for option in text.split(";") if option.strip())
    return {name.strip().lower(): is_on(value) for name, _, value in pairs}
