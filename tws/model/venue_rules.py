"""What each venue accepts: its hours, order types, times in force and instructions.

The venues check orders against this table. The desk, the screen and the gateway read it to say the same
thing before an order is sent.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import StrEnum, auto
from functools import cached_property
from operator import attrgetter

from tws.model.calendar import Phase
from tws.model.records import ATS, IEX, View
from tws.model.terms import Route, Side, Terms, Tif


class OrderType(StrEnum):
    LIMIT = auto()
    MARKET = auto()
    PEG = auto()

    @classmethod
    def of(cls, terms: Terms) -> "OrderType":
        return cls.PEG if terms.peg else cls.MARKET if terms.price is None else cls.LIMIT


# Each instruction as the order language spells it, and the field of `Terms` that holds it.
INSTRUCTIONS = {
    "show": "show",
    "minqty": "min_qty",
    "iso": "iso",
    "route": "routing",
    "alo": "alo",
    "hidden": "hidden",
}
_PLAIN_ORDER = Terms(side=Side.BUY, qty=1, symbol="")


@dataclass(frozen=True)
class VenueRules:
    code: str  # as fills and sales name the venue
    name: str  # as a sentence names it
    route: Route
    view: View  # of its displayed quote
    takes_orders: frozenset[Phase]
    trades: frozenset[Phase]
    queues: frozenset[Phase]  # in which an order that cannot trade yet waits for the opening
    order_types: Mapping[OrderType, frozenset[Phase]]  # each with the phases in which it can trade
    tifs: frozenset[Tif]
    distinct_tifs: Mapping[OrderType, frozenset[Tif]]  # those that make a difference to each type of order
    instructions: frozenset[str]

    def refused_option(self, terms: Terms) -> str | None:
        """The order's first instruction, or its time in force, that the venue does not take."""
        if self._refused_fields(terms) == self._unset_fields and terms.tif in self.tifs:
            return None
        refused = (
            word
            for word, field in INSTRUCTIONS.items()
            if word not in self.instructions and getattr(terms, field) != getattr(_PLAIN_ORDER, field)
        )
        return next(refused, terms.tif.value)

    def objection(self, terms: Terms) -> str | None:
        option = self.refused_option(terms)
        return option and f"{self.name} does not take {option}"

    def takes_type(self, order_type: OrderType, phase: Phase) -> bool:
        return order_type in self.order_types and phase in self.order_types[order_type] | self.queues

    def tifs_now(self, order_type: OrderType, phase: Phase) -> set[Tif]:
        """The distinct times in force with which such an order would be taken in this phase."""
        if not self.takes_type(order_type, phase):
            return set()
        price = 1 if order_type is OrderType.LIMIT else None  # a peg has a market order's hours
        orders = (
            Terms(side=Side.BUY, qty=1, symbol="", price=price, route=self.route, tif=tif)
            for tif in self.distinct_tifs[order_type]
        )
        return {
            terms.tif
            for terms in orders
            if phase in trading_hours(terms, expires=1 if terms.tif is Tif.GTT else None)
            or (phase in self.queues and not terms.is_immediate)
        }

    @cached_property
    def _refused_fields(self) -> Callable[[Terms], object]:
        """Reads them all in one call, because every order is checked."""
        return attrgetter(*(field for word, field in INSTRUCTIONS.items() if word not in self.instructions))

    @cached_property
    def _unset_fields(self) -> object:
        return self._refused_fields(_PLAIN_ORDER)


_NIGHT = frozenset({Phase.OVERNIGHT})
_REGULAR = frozenset({Phase.REGULAR})
_DAY = frozenset({Phase.PRE_MARKET, Phase.REGULAR, Phase.POST_MARKET})
_EXCHANGE_TIFS = frozenset({Tif.DAY, Tif.IOC, Tif.GTT, Tif.FOK, Tif.GTX, Tif.SYS})

ATS_RULES = VenueRules(
    code=ATS,
    name="the ATS",
    route=Route.ATS,
    view=View.ATS,
    takes_orders=_NIGHT | {Phase.PENDING},
    trades=_NIGHT,
    queues=frozenset({Phase.PENDING}),
    order_types={OrderType.LIMIT: _NIGHT},
    # The ATS treats anything longer than its session as `day`.
    tifs=frozenset({Tif.DAY, Tif.IOC, Tif.GTT, Tif.GTC, Tif.GTX, Tif.SYS}),
    distinct_tifs={OrderType.LIMIT: frozenset({Tif.DAY, Tif.IOC, Tif.GTT})},
    instructions=frozenset({"alo", "hidden"}),
)
EXCHANGE_RULES = VenueRules(
    code=IEX,
    name="the exchange",
    route=Route.IEX,
    view=View.IEX,
    takes_orders=_DAY,
    trades=_DAY,
    queues=frozenset({Phase.PRE_MARKET}),
    order_types={OrderType.LIMIT: _DAY, OrderType.MARKET: _REGULAR, OrderType.PEG: _REGULAR},
    tifs=_EXCHANGE_TIFS,
    distinct_tifs={
        OrderType.LIMIT: _EXCHANGE_TIFS,
        OrderType.PEG: _EXCHANGE_TIFS - {Tif.GTX, Tif.SYS},
        OrderType.MARKET: _EXCHANGE_TIFS - {Tif.GTX, Tif.SYS, Tif.GTT},
    },
    instructions=frozenset({"hidden", "show", "minqty", "iso", "route"}),
)
VENUES = {rules.route: rules for rules in (ATS_RULES, EXCHANGE_RULES)}
# A stop waits at the desk, and a non-directed order at the router, so no venue need be open to take these.
KEPT_TIFS = frozenset({Tif.DAY, Tif.GTT, Tif.GTC})
ANY_VENUE_TRADES = ATS_RULES.trades | EXCHANGE_RULES.trades


def open_venue(phase: Phase) -> VenueRules | None:
    """The venue that takes orders in this phase. No two are ever open together."""
    return next((rules for rules in VENUES.values() if phase in rules.takes_orders), None)


def exchange_hours(terms: Terms, expires: int | None) -> frozenset[Phase]:
    """The phases in which the exchange lets this order trade."""
    if terms.price is None or terms.peg:
        return EXCHANGE_RULES.order_types[OrderType.of(terms)]
    if expires or terms.outside_rth or terms.is_immediate or terms.tif is Tif.SYS:
        return _DAY
    return _REGULAR | {Phase.POST_MARKET} if terms.tif is Tif.GTX else _REGULAR


def trading_hours(terms: Terms, expires: int | None) -> frozenset[Phase]:
    """The phases in which this order can trade, at any venue that its route reaches."""
    by_night = ATS_RULES.order_types.get(OrderType.of(terms), frozenset())
    if terms.route is Route.ATS:
        return by_night
    return exchange_hours(terms, expires) | (by_night if terms.wants_overnight else frozenset())
