"""An order in IBKR's own terms. A basket's rows and the gateway's requests are both read into this model."""

import re
from collections.abc import Collection, Mapping
from decimal import Decimal
from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from tws.ibkr.conditions import OrderCondition
from tws.model.reasons import Reason
from tws.model.terms import Peg, Route, Side, Tif

LMT, MKT, STP, STP_LMT, TRAIL, TRAIL_LIMIT, MOC, LOC, MIDPRICE = ORDER_TYPES = (
    "LMT", "MKT", "STP", "STP LMT", "TRAIL", "TRAIL LIMIT", "MOC", "LOC", "MIDPRICE",
)  # fmt: skip
PEG_TYPES = {Peg.PRIMARY: "REL", Peg.MID: "PEG MID", Peg.DISC: "PEG MID"}  # reported, but not placed
TIMES_IN_FORCE = {
    "DAY": Tif.DAY,
    "IOC": Tif.IOC,
    "GTD": Tif.GTT,
    "GTC": Tif.GTC,
    "FOK": Tif.FOK,
    "OPG": Tif.DAY,
}
OVERNIGHT_AND_DAY = "OVERNIGHT + DAY"  # how IBKR reports `includeOvernight`; as a request it is just DAY
ADAPTIVE = "Adaptive"
_PRIORITIES = ("Urgent", "Normal", "Patient")
SIDES = {"BUY": Side.BUY, "SELL": Side.SELL, "SSHORT": Side.SELL}
SMART, OVERNIGHT = "SMART", "OVERNIGHT"
ROUTES = {
    SMART: Route.SMART,
    OVERNIGHT: Route.ATS,
    "IBEOS": Route.ATS,
    "IEX": Route.IEX,
    # These have no books of their own here, so the router finds their orders a venue.
    **dict.fromkeys(("ISLAND", "NASDAQ", "NYSE", "ARCA", "AMEX", "BATS"), Route.SMART),
}
EXCHANGES = {Route.SMART: SMART, Route.ATS: OVERNIGHT, Route.IEX: "IEX"}


class InvalidOrder(Exception):
    """An order that cannot be understood. `field` is the model's name for the field at fault."""

    def __init__(self, field: str, problem: str, reason: Reason = Reason.BAD_REQUEST) -> None:
        super().__init__(f"{api_name(field)} {problem}")
        self.field = field
        self.problem = problem
        self.reason = reason


def unsupported(value: object, choices: Collection[object]) -> str:
    return f"{value!r} is not supported; use one of {', '.join(map(str, choices))}"


def _one_of(choices: Collection[object], unlisted: Mapping[str, str] | None = None) -> BeforeValidator:
    """Accepts a choice in any case, and with any spacing: `stp lmt` and `STP_LMT` are both `STP LMT`.

    `unlisted` has other spellings, which an error does not suggest, and what each means.
    """
    by_spelling = {_bare(choice): choice for choice in choices}
    by_spelling |= {_bare(spelling): meaning for spelling, meaning in (unlisted or {}).items()}

    def choose(value: object) -> object:
        if _bare(value) not in by_spelling:
            raise ValueError(unsupported(value, choices))
        return by_spelling[_bare(value)]

    return BeforeValidator(choose)


def _bare(value: object) -> str:
    return re.sub(r"[^A-Z0-9]", "", str(value).upper())


class IbkrOrder(BaseModel):
    """Each title is the field's name in the TWS API.

    The gateway stores these fields, so renaming one takes a migration.
    """

    model_config = ConfigDict(frozen=True, extra="forbid")

    symbol: str = Field(title="contract")
    exchange: Annotated[str, _one_of(ROUTES)] = SMART
    action: Annotated[str, _one_of(SIDES)]
    qty: Decimal = Field(title="totalQuantity")
    type: Annotated[str, _one_of(ORDER_TYPES, {kind: kind for kind in PEG_TYPES.values()})] = Field(
        title="orderType"
    )
    limit: Decimal | None = Field(default=None, title="lmtPrice")
    aux: Decimal | None = Field(default=None, title="auxPrice")  # a stop's price, or what it trails by
    tif: Annotated[str, _one_of(TIMES_IN_FORCE, {OVERNIGHT: "DAY", OVERNIGHT_AND_DAY: "DAY"})] = "DAY"
    good_till: str = Field(default="", title="goodTillDate")
    oca_group: str = Field(default="", title="ocaGroup")
    oca_type: int = Field(default=0, title="ocaType")
    ref: str = Field(default="", title="orderRef")
    parent_id: int = Field(default=0, title="parentId")
    display_size: int = Field(default=0, title="displaySize")
    min_qty: int = Field(default=0, title="minQty")
    trigger_method: int = Field(default=0, title="triggerMethod")
    outside_rth: bool = Field(default=False, title="outsideRth")
    hidden: bool = False
    trail_stop: Decimal | None = Field(default=None, title="trailStopPrice")
    trail_percent: Decimal | None = Field(default=None, title="trailingPercent")
    limit_offset: Decimal | None = Field(default=None, title="lmtPriceOffset")
    post_only: bool = Field(default=False, title="postOnly")
    include_overnight: bool = Field(default=False, title="includeOvernight")
    force: bool = False
    cash_qty: Decimal | None = Field(default=None, title="cashQty")
    good_after: str = Field(default="", title="goodAfterTime")
    algo: Annotated[str, _one_of([ADAPTIVE], {"": ""})] = Field(default="", title="algoStrategy")
    priority: Annotated[str, _one_of(_PRIORITIES)] = Field(default="Normal", title="adaptivePriority")
    conditions: tuple[OrderCondition, ...] = ()
    conditions_cancel: bool = Field(default=False, title="conditionsCancelOrder")
    conditions_outside_rth: bool = Field(default=False, title="conditionsIgnoreRth")
    auction: int | None = None  # ours: when the open or close that it waits for begins
    account_seq: int | None = None  # ours: the account's last event when the gateway was given it

    @classmethod
    def read(cls, fields: Mapping[str, object]) -> Self:
        """Raises InvalidOrder for the first field that is wrong."""
        try:
            return cls.model_validate(fields)
        except ValidationError as error:
            first = error.errors()[0]
            if first["type"] == "missing":
                problem = "is missing"
            elif first["type"] == "value_error":
                problem = str(first["ctx"]["error"])
            else:
                problem = f"{first['input']!r} is not supported: {first['msg'].lower()}"
            raise InvalidOrder(str(first["loc"][0]), problem) from None

    def changed(self, **fields: Any) -> Self:
        return self.model_copy(update=fields)

    @property
    def side(self) -> Side:
        return SIDES[self.action]

    @property
    def route(self) -> Route:
        return ROUTES[self.exchange]

    @property
    def is_stop(self) -> bool:
        return self.type in (STP, STP_LMT, TRAIL, TRAIL_LIMIT)

    @property
    def is_for_auction(self) -> bool:
        return self.type in (MOC, LOC) or self.tif == "OPG"

    @property
    def start_needs_date(self) -> bool:
        """Whether `good_after` is only a time of day, which means the day on which it is placed."""
        return re.match(r"\d\d?:\d\d", self.good_after) is not None

    @property
    def has_fixed_limit(self) -> bool:
        if self.type == MIDPRICE:
            return bool(self.limit)
        return self.type not in (MKT, MOC, STP, TRAIL, TRAIL_LIMIT)


def api_name(field: str) -> str:
    return IbkrOrder.model_fields[field].title or field
