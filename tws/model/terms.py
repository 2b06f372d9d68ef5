"""What an order asks of the engine."""

from enum import StrEnum, auto

from msgspec import Struct

from tws.model.prices import Price
from tws.model.symbols import Symbol
from tws.model.times import Time


class Side(StrEnum):
    BUY = auto()
    SELL = auto()

    def __init__(self, value: str) -> None:
        # Times a price, this makes "more aggressive" mean "greater" on either side.
        self.sign = 1 if value == "buy" else -1

    @property
    def opposite(self) -> "Side":
        return Side.SELL if self is Side.BUY else Side.BUY


class Route(StrEnum):
    SMART = auto()
    ATS = auto()
    IEX = auto()


class Tif(StrEnum):
    DAY = auto()
    IOC = auto()
    GTT = auto()
    GTC = auto()
    FOK = auto()
    GTX = auto()
    SYS = auto()


# Python 3.11 takes as long to look up an enum's member as to make three calls, so hot paths name theirs once.
_IOC, _FOK = Tif.IOC, Tif.FOK


class Peg(StrEnum):
    PRIMARY = auto()
    MID = auto()
    DISC = auto()


class MinQtyMethod(StrEnum):
    COMPOSITE = auto()
    CANCEL = auto()
    AON = auto()


class Routing(StrEnum):
    TAKE = "take"
    TAKE_RESWEEP = "take-resweep"
    REST = "rest"
    REST_RESWEEP = "rest-resweep"


class TriggerMethod(StrEnum):
    LAST = "last"
    DOUBLE_LAST = "double-last"
    BID_ASK = "bid-ask"
    DOUBLE_BID_ASK = "double-bid-ask"
    LAST_OR_BID_ASK = "last-or-bid-ask"
    MID = "mid"


# Interactive Brokers' numbers for them, in its API and its files.
TRIGGER_CODES = {
    0: TriggerMethod.LAST,
    1: TriggerMethod.DOUBLE_BID_ASK,
    2: TriggerMethod.LAST,
    3: TriggerMethod.DOUBLE_LAST,
    4: TriggerMethod.BID_ASK,
    7: TriggerMethod.LAST_OR_BID_ASK,
    8: TriggerMethod.MID,
}


class Evidence(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """What a stop saw when it fired."""

    time: Time
    armed_at: Time
    method: TriggerMethod
    stop: Price
    price: Price  # the sale, bid, ask or midpoint that fired it
    last: Price | None = None
    last_size: int | None = None
    bid: Price | None = None
    ask: Price | None = None


class Terms(Struct, frozen=True, kw_only=True, omit_defaults=True, forbid_unknown_fields=True, gc=False):
    """An order as it is sent. With neither `price` nor `peg`, it is a market order."""

    side: Side
    qty: int
    symbol: Symbol
    price: Price | None = None
    id: str | None = None  # the engine makes one if there is none
    route: Route = Route.SMART
    overnight: bool = False
    outside_rth: bool = False  # a `day` order that also works in the pre-market and post-market
    tif: Tif = Tif.DAY
    expires: Time | None = None
    alo: bool = False
    hidden: bool = False
    short: bool = False
    reduce_only: bool = False  # it never trades more than the position that it closes
    gives_way: bool = False  # it closes part of the position, and is cancelled if a stop needs the shares

    # The day exchange's instructions
    peg: Peg | None = None
    show: int | None = None
    min_qty: int | None = None
    min_qty_method: MinQtyMethod = MinQtyMethod.COMPOSITE
    iso: bool = False
    agid: str | None = None
    exempt: bool = False
    routing: Routing | None = None

    # An order that the desk sends on a trader's behalf is known by a wire id, never used twice.
    wire_id: str | None = None
    trigger: Evidence | None = None
    group: str | None = None  # the desk lets only one of the orders in a group trade the same shares
    exclusive: bool = False  # once another order of its group has filled, it trades no more
    is_exit: bool = False  # of a bracket, so it ends with the reason `linked` when its shares are gone

    @property
    def is_market(self) -> bool:
        return self.price is None and self.peg is None

    @property
    def is_immediate(self) -> bool:
        return self.tif is _IOC or self.tif is _FOK

    @property
    def wants_overnight(self) -> bool:
        return self.route is Route.ATS or (self.route is Route.SMART and self.overnight)

    def closes(self, entry: "Terms") -> bool:
        """Whether this order takes off the position that `entry` puts on."""
        return self.symbol == entry.symbol and self.side is not entry.side
