"""Reading a `placeOrder` request."""

from dataclasses import dataclass
from decimal import Decimal

from tws.gateway.protocol.codes import ApiError, Code
from tws.gateway.protocol.contracts import Contract, read_contract
from tws.gateway.protocol.wire import Fields, is_on


@dataclass(frozen=True, slots=True)
class Placement:
    """A `placeOrder` request."""

    contract: Contract
    order: dict[str, object]  # the fields of an `IbkrOrder`, not yet validated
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
    asked["discretionaryAmt"], asked["goodAfterTime"] = fields.number(), fields.text()
    good_till, asked["faGroup"] = fields.text(), fields.text()
    fields.skip(7 if version < 177 else 6)  # an advisor's allocation, the model, and where shares are located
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
    asked["algoStrategy"] = is_algo = fields.text()
    fields.skip(2 * fields.integer() + 1 if is_algo else 1)
    what_if, options = fields.flag(), _read_options(fields.text())
    fields.skip(8 if kind in ("PEG BENCH", "PEGBENCH") else 3)
    limit_offset = None
    asked["conditions"] = has_conditions = fields.integer()
    if not has_conditions:
        asked["adjustedOrderType"] = fields.word() not in ("", "NONE")
        fields.skip()  # the price that adjusts it
        limit_offset = fields.number()
        fields.skip(7)  # the rest of the adjustment, the operator and soft dollars
        asked["cashQty"] = fields.number()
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
        "include_overnight": options.pop("includeovernight", False),
        "force": options.pop("force", False) or overrides,
    }
    asked |= {f"the option {name}": True for name in options}
    unsupported = next((name for name, value in asked.items() if value), None)
    return Placement(contract, order, parent_id, account, transmit, what_if, unsupported)


def check_supported(placement: Placement) -> None:
    """An order that ignored part of its instructions would be worse than none."""
    if placement.unsupported:
        raise ApiError(Code.INVALID, f"{placement.unsupported} is not supported")


def _read_options(text: str) -> dict[str, bool]:
    pairs = (option.partition("=") for option in text.split(";") if option.strip())
    return {name.strip().lower(): is_on(value) for name, _, value in pairs}
