"""Where recorded sales and quotes appear in the market, and how they reach resting orders."""

from tws.broker import operations
from tws.broker.accounts import Account
from tws.broker.market import Market
from tws.broker.operations import print_sale, quote_centre
from tws.market.participants import Participants
from tws.market.replay.tick import Sides, Tick
from tws.model.calendar import Phase
from tws.model.fill_models import Fills
from tws.model.limits import MAX_ORDER_DOLLARS, MAX_QTY
from tws.model.prices import DOLLAR, on_tick, tick_at
from tws.model.records import ATS, PRIMARY
from tws.model.terms import Side, Tif
from tws.model.venue_rules import EXCHANGE_RULES
from tws.venues.ats.band import band_of
from tws.venues.instrument import Instrument, Top
from tws.venues.order import Order


class TickInjector:
    """By day they are the primary exchange's. By night they move to the ATS, but for what it cannot take.

    Each appears in one place only, so the consolidated quote and tape are the recorded ones at any hour.
    """

    def __init__(self, market: Market, fills: Fills = Fills.THROUGH) -> None:
        self._market = market
        self._timeline = market.timeline
        self._traders = Participants(market)
        self._lp, self._customer = self._traders.lps[0], self._traders.customers[0]
        self._lp_orders: dict[tuple[str, Side], Order] = {}
        self._quotes: dict[Instrument, Sides] = {}  # as recorded, before the trader took any of them
        market.on_phase.append(self._begin_phase)

    def apply(self, instrument: Instrument, tick: Tick) -> None:
        """Put a tick into the market now, and fill the resting orders that it reaches."""
        self._set_status(instrument, tick)
        if tick.sale and not tick.off_market:
            self._trade(instrument, *tick.sale)
        # A row that repeats the quote does not bring back the shares that the trader took from it.
        if tick.quote and tick.quote != self._quotes.get(instrument):
            self._quote(instrument, tick.quote)

    def show(self, instrument: Instrument, tick: Tick) -> None:
        """Put a tick into the market without filling anything."""
        self._set_status(instrument, tick)
        if tick.sale and not tick.off_market:
            self._print(instrument, *tick.sale)
        if tick.quote:
            self._quote(instrument, tick.quote)

    def _set_status(self, instrument: Instrument, tick: Tick) -> None:
        if tick.halted is not None and tick.halted != instrument.listing.halted:
            operations.set_halt(self._market, tick.symbol, tick.halted)
        if tick.short_restricted is not None and tick.short_restricted != instrument.listing.short_restricted:
            operations.set_short_restriction(self._market, tick.symbol, tick.short_restricted)
        if tick.bands:
            operations.set_luld(self._market, tick.symbol, *tick.bands)

    def _begin_phase(self) -> None:
        if self._timeline.phase is Phase.CLOSED:
            # The close clears every quote, so even a row that repeats one must post it again.
            self._quotes.clear()
        elif self._timeline.phase is Phase.OVERNIGHT:
            for instrument, quote in self._quotes.items():
                self._quote(instrument, quote)

    def _quote(self, instrument: Instrument, quote: Sides) -> None:
        bid, ask = self._quotes[instrument] = quote
        if self._timeline.phase is Phase.OVERNIGHT:
            bid = None if self._quote_on_ats(instrument.symbol, Side.BUY, bid) else bid
            ask = None if self._quote_on_ats(instrument.symbol, Side.SELL, ask) else ask
        quote_centre(self._market, instrument, PRIMARY, bid, ask)

    def _print(self, instrument: Instrument, price: int, size: int) -> None:
        on_ats = self._timeline.phase is Phase.OVERNIGHT and _ats_could_trade(instrument, price)
        print_sale(self._market, instrument, ATS if on_ats else PRIMARY, price, size)

    def _trade(self, instrument: Instrument, price: int, size: int) -> None:
        """Print a sale, and send up to its size against the orders that rest at better prices."""
        symbol, phase = instrument.symbol, self._timeline.phase
        waiting = {side: shares for side in Side if (shares := self._open_shares(symbol, side))}
        if phase is Phase.OVERNIGHT:
            left = size
            for side in waiting:
                left -= self._trade_on_ats(instrument, side, price, left)
        self._print(instrument, price, size)
        if phase in EXCHANGE_RULES.trades:
            for side, shares in waiting.items():
                # The print itself has filled any shares that were routed to rest on the primary exchange.
                left = size - (shares - self._open_shares(symbol, side))
                # As a sweep, it is not stopped by the recorded quote, which the sale may have gone through.
                self._hit(self._customer, symbol, side, _beyond(price, side), left, iso=True)

    def _open_shares(self, symbol: str, side: Side) -> int:
        """Only real accounts count theirs."""
        key = symbol, side.sign
        return sum(a.interest[key].qty for a in self._market.accounts.values() if key in a.interest)

    def _hit(
        self, account: Account, symbol: str, resting: Side, limit: int, size: int, *, iso: bool = False
    ) -> int:
        """Returns how many shares traded at once."""
        qty = min(size, MAX_QTY, MAX_ORDER_DOLLARS * DOLLAR // limit) if limit else 0
        if not qty:
            return 0
        return self._traders.place(account, resting.opposite, qty, symbol, limit, tif=Tif.IOC, iso=iso).filled

    def _quote_on_ats(self, symbol: str, side: Side, top: Top | None) -> bool:
        """False if the ATS refuses it. The LP only adds, so a mere quote never fills a resting order."""
        order = self._lp_orders.get((symbol, side))
        if order and order.is_open and (order.price, order.leaves) == top:
            return True
        self._traders.cancel(order)
        if top is None:
            return True
        order = self._lp_orders[symbol, side] = self._traders.place(
            self._lp, side, top[1], symbol, top[0], alo=True
        )
        return order.is_open

    def _trade_on_ats(self, instrument: Instrument, resting: Side, price: int, size: int) -> int:
        # A sale beyond the band has gone through every order within it.
        symbol, (low, high), limit = instrument.symbol, band_of(instrument), _beyond(price, resting)
        limit = max(limit, low) if resting is Side.BUY else min(limit, high)
        # The LP steps aside, or it would take shares that the recording has already counted.
        quoted, top = self._lp_orders.get((symbol, resting)), None
        if quoted and quoted.is_open and quoted.reach * resting.sign >= limit * resting.sign:
            top = quoted.reach, quoted.leaves
            self._traders.cancel(quoted)
        # A customer meets everyone but an unaffiliated-only customer, whom the LP does meet.
        traded = self._hit(self._customer, symbol, resting, limit, size)
        traded += self._hit(self._lp, symbol, resting, limit, size - traded)
        if top:
            self._quote_on_ats(symbol, resting, top)
        return traded


def _beyond(price: int, resting: Side) -> int:
    """The first price that a sale has gone through, in half-ticks because orders rank at midpoints."""
    half_tick = max(1, tick_at(price) // 2)
    past = price + resting.sign
    return past + -past % half_tick if resting is Side.BUY else past - past % half_tick


def _ats_could_trade(instrument: Instrument, price: int) -> bool:
    low, high = band_of(instrument)
    return (
        low <= price <= high and on_tick(price) and not (instrument.listing.otc or instrument.listing.halted)
    )
