"""The other side of a resting order's fill: a simulated order, sent under its venue's own rules."""

from collections import deque

from msgspec import Struct

from tws.broker.accounts import Account
from tws.broker.market import Market
from tws.market.participants import Participants
from tws.market.replay.fills.display import Display
from tws.model.calendar import Phase
from tws.model.limits import MAX_ORDER_DOLLARS, MAX_QTY
from tws.model.prices import DOLLAR
from tws.model.records import IEX, Status
from tws.model.terms import Route, Side, Terms, Tif
from tws.model.venue_rules import EXCHANGE_RULES
from tws.venues.ats.band import band_of
from tws.venues.instrument import Instrument
from tws.venues.order import new_order
from tws.venues.timeline import Due


class Sent(Struct, frozen=True):
    """An order on its way to the exchange."""

    arrives: Due
    symbol: str
    resting: Side
    limit: int
    size: int
    cause: str


class Contra:
    """Each trade is stored with the `cause` that was given for it.

    On the exchange its orders are sweeps, because the recorded sale may have gone through the quote.
    """

    def __init__(self, market: Market, display: Display) -> None:
        self._market = market
        self._timeline = market.timeline
        self._display = display
        self._traders = Participants(market)
        self._lp, self._customer = self._traders.lps[0], self._traders.customers[0]
        self.on_the_way = deque[Sent]()

    def hit(self, instrument: Instrument, resting: Side, limit: int, size: int, cause: str) -> int:
        """Trade now with up to `size` shares that rest at `limit` or better. Returns how many traded."""
        if size <= 0 or instrument.listing.halted:
            return 0
        trades = self._market.changes.trades
        before, traded = len(trades), 0
        if self._timeline.phase is Phase.OVERNIGHT:
            traded = self._hit_on_ats(instrument, resting, limit, size)
        elif self._timeline.phase in EXCHANGE_RULES.trades:
            traded = self._hit_on_exchange(instrument, resting, limit, size)
        for trade in trades[before:]:
            trade.cause = cause
        return traded

    def send(self, instrument: Instrument, resting: Side, limit: int, size: int, cause: str) -> None:
        """The same on the exchange, but after the delay that every order has in getting there."""
        arrives, size = self._timeline.after(self._market.router.exchange.delay), _allowed(size, limit)
        if size > 0 and not instrument.listing.halted:
            self.set_out(Sent(arrives, instrument.symbol, resting, limit, size, cause))

    def set_out(self, order: Sent) -> None:
        self.on_the_way.append(order)
        self._timeline.when(order.arrives, self._arrive)

    def _arrive(self) -> None:
        order = self.on_the_way.popleft()
        self.hit(self._market.instruments[order.symbol], order.resting, order.limit, order.size, order.cause)

    def _hit_on_exchange(self, instrument: Instrument, resting: Side, limit: int, size: int) -> int:
        account, symbol = self._customer, instrument.symbol
        terms = Terms(
            side=resting.opposite,
            qty=size,
            symbol=symbol,
            price=limit,
            route=Route.IEX,
            tif=Tif.IOC,
            iso=True,
        )
        order = new_order(account.name, account.party, "contra", terms, self._timeline.now)
        order.venue, order.status = IEX, Status.WORKING
        self._market.bookkeeper.open(order)
        self._market.router.exchange.enter(order, instrument)
        self._market.tape.touch(instrument)
        return order.filled

    def _hit_on_ats(self, instrument: Instrument, resting: Side, limit: int, size: int) -> int:
        # A sale beyond the band has gone through every order within it.
        low, high = band_of(instrument)
        limit = max(limit, low) if resting is Side.BUY else min(limit, high)
        with self._display.aside(instrument, resting, limit):
            # A customer meets everyone but an unaffiliated-only customer, whom the LP does meet.
            traded = self._place(self._customer, instrument, resting, limit, size)
            return traded + self._place(self._lp, instrument, resting, limit, size - traded)

    def _place(self, account: Account, instrument: Instrument, resting: Side, limit: int, size: int) -> int:
        if (qty := _allowed(size, limit)) <= 0:
            return 0
        side, symbol = resting.opposite, instrument.symbol
        return self._traders.place(account, side, qty, symbol, limit, tif=Tif.IOC).filled


def _allowed(size: int, limit: int) -> int:
    """As much of `size` as one order may have."""
    return min(size, MAX_QTY, MAX_ORDER_DOLLARS * DOLLAR // limit) if limit else 0
