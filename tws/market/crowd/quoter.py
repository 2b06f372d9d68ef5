"""Puts one symbol's simulated quote into the market: as orders on the open venue, and at other centres."""

from math import sqrt

from msgspec import Struct
from msgspec.structs import replace

from tws.broker.accounts import Account
from tws.broker.market import Market
from tws.market.participants import Participants
from tws.market.simulation.minutes import SessionPath
from tws.market.simulation.steps import NIGHT_CENTRE, Step
from tws.model.calendar import Phase
from tws.model.instructions import ROUND_LOT
from tws.model.prices import tick_down, tick_up
from tws.model.records import PRIMARY
from tws.venues.ats.band import band_of
from tws.venues.instrument import Instrument
from tws.venues.order import Order

_SECOND_CENTRE = "ARCA"
_CENTRES = (PRIMARY, _SECOND_CENTRE, "EDGX", "BATS", NIGHT_CENTRE)
_RETAIL_SIZES = (10, 50, 100, 25, 200, 20, 100)


class Wanted(Struct, frozen=True):
    """An order that should be resting."""

    account: Account
    sign: int
    price: int
    size: int
    hidden: bool = False


class Quoter:
    """What it shows depends on the step alone, so the market can be rebuilt at any moment from one step."""

    def __init__(self, market: Market, participants: Participants, instrument: Instrument) -> None:
        self._market = market
        self._traders = participants
        self._instrument = instrument
        self._orders: dict[Wanted, Order] = {}
        self._wanted: list[Wanted] | None = None
        self._tick = self._grid = 1
        self._by_night = False

    def begin(self, path: SessionPath) -> None:
        self.clear()
        self._by_night = path.session.phase is Phase.OVERNIGHT
        self._tick = path.tick
        # Patient orders rest at multiples of this, so they move only a few times a minute.
        self._grid = path.tick * max(1, round(0.7 * path.deviation / sqrt(path.session.minutes)))

    def show(self, quote: Step, *, is_limited: bool) -> None:
        """If the quote's sizes are limited by users' impact, nothing else may rest at its prices."""
        behind = (quote.ask - quote.bid) if is_limited else 0
        side = self._night_side if self._by_night else self._day_side
        wanted = side(1, quote.bid, quote.bid_size, quote, behind) + side(
            -1, quote.ask, quote.ask_size, quote, behind
        )
        self._market.tape.touch(self._instrument)
        if wanted == self._wanted or self._instrument.listing.otc:
            return
        self._wanted = wanted
        # Old orders go before any new one arrives, so that the crowd never trades with itself.
        for key in [
            key for key, order in self._orders.items() if key not in wanted or order.leaves != key.size
        ]:
            self._traders.withdraw(self._orders.pop(key))
        for key in wanted:
            if key not in self._orders:
                self.add(key)

    def fill_gaps(self, quote: Step) -> None:
        """Quote at other centres on a side where the crowd has nothing, before it trades with anyone.

        Otherwise pegged and hidden orders would be priced from users' own quotes, which may be far away.
        """
        for sign, price, size in (1, quote.bid, quote.bid_size), (-1, quote.ask, quote.ask_size):
            if not self._by_night and self._instrument.away(sign).keys().isdisjoint(_CENTRES):
                self._instrument.away(sign)[PRIMARY] = price, size

    def add(self, wanted: Wanted) -> None:
        """Rest an order until the next quote that does not want it."""
        order = self._traders.enter(
            wanted.account, wanted.sign, wanted.size, self._instrument, wanted.price, hidden=wanted.hidden
        )
        if order:
            self._orders[wanted] = order

    def renew(self) -> None:
        """A user may have traded with the orders, so check them all at the next quote."""
        self._wanted = None

    def shares_here(self, sign: int) -> int:
        """All that the crowd has at the open venue on one side, at any price."""
        return sum(order.leaves for order in self._orders.values() if order.sign == sign)

    def shares_away(self, sign: int) -> int:
        return sum(size for _, size in self._instrument.away(sign).values())

    def retreat(self, sign: int, limit: int) -> None:
        """Until the next quote, the crowd's other centres show no better price than `limit` on one side."""
        centres = self._instrument.away(sign)
        for centre, (price, size) in centres.items():
            if centre in _CENTRES and (price - limit) * sign > 0:
                centres[centre] = limit, size

    def step_aside(self, sign: int, limit: int) -> None:
        """Withdraw the orders on one side that are at or better than `limit`."""
        for key in [key for key in self._orders if key.sign == sign and (key.price - limit) * sign >= 0]:
            self._traders.withdraw(self._orders.pop(key))
            self.renew()

    def give_way(self, sign: int, reach: int) -> None:
        """Go to the back of the queue at each price on one side where a user, who goes to `reach`, may be.

        A restart could not tell who had been there first, so users always come first.
        """
        for key in [key for key in self._orders if key.sign == sign and (reach - key.price) * sign >= 0]:
            if (order := self._orders.pop(key)).is_open:
                self._traders.withdraw(order)
                self.add(replace(key, size=order.leaves))

    def clear(self) -> None:
        for order in self._orders.values():
            self._traders.withdraw(order)
        self._orders.clear()
        self.renew()
        for centre in _CENTRES:
            self._instrument.bids.pop(centre, None)
            self._instrument.asks.pop(centre, None)
        self._market.tape.touch(self._instrument)

    def _day_side(self, sign: int, price: int, size: int, quote: Step, behind: int) -> list[Wanted]:
        """Other centres make the best price. The exchange, a small part of the market, is often behind it."""
        centres, second = self._instrument.away(sign), size // (3 * ROUND_LOT) * ROUND_LOT
        centres.pop(_SECOND_CENTRE, None)  # so that the primary exchange always wins a tie
        centres[PRIMARY] = price, size - second
        centres[_SECOND_CENTRE] = (
            (price, second) if second else (_back(price, sign, quote.ask - quote.bid), ROUND_LOT)
        )
        patient = self._on_grid(price - sign * behind, sign)
        return [Wanted(self._traders.lps[0], sign, patient, ROUND_LOT * (1 + patient // self._grid % 3))]

    def _night_side(self, sign: int, price: int, size: int, quote: Step, behind: int) -> list[Wanted]:
        """An LP makes the best price on the ATS, unless its band or the listing forbids that."""
        instrument, traders, level = self._instrument, self._traders, price // self._tick
        low, high = band_of(instrument)
        if instrument.listing.otc or not low <= price <= high:
            instrument.away(sign)[NIGHT_CENTRE] = price, size
            return []
        instrument.away(sign)[NIGHT_CENTRE] = _back(price, sign, quote.ask - quote.bid), ROUND_LOT
        patient = self._on_grid(price - sign * max(behind, self._tick), sign)
        retail = _RETAIL_SIZES[patient // self._grid % len(_RETAIL_SIZES)]
        wanted = [
            Wanted(traders.lps[level % 2], sign, price, size),
            Wanted(traders.customers[sign > 0], sign, patient, retail),
        ]
        if level % 5 == 0 and not behind:
            wanted.append(Wanted(traders.customers[2 + (sign > 0)], sign, price, retail, hidden=True))
        return wanted

    def _on_grid(self, price: int, sign: int) -> int:
        return _back(price, sign, (price * sign) % self._grid)


def _back(price: int, sign: int, distance: int) -> int:
    """A valid price that is this much less aggressive."""
    return tick_down(price - distance) if sign > 0 else tick_up(price + distance)
