"""Plays a run of ticks that can touch no order, stop or subscriber, at a fraction of the usual cost.

The tape gets every sale and every quote. The venues get only the last quotes, and subscribers a snapshot.
A run stops short of anything else that is due, so nobody can see the market in the middle of one, and it
leaves the market exactly as the ticks would have left it one by one.
"""

from collections.abc import Iterator, Mapping
from itertools import islice

from tws.broker.market import Market
from tws.market.replay.injector import TickInjector
from tws.market.replay.tick import Sides, Tick
from tws.model.calendar import Phase
from tws.model.prices import MAX_PRICE
from tws.model.quiet import Quiet
from tws.model.records import IEX, PRIMARY, Status
from tws.model.times import LATEST
from tws.venues.crumbling import LOOK_BACK
from tws.venues.instrument import Instrument, Print
from tws.venues.order import Order

_LONGEST_RUN = 4000  # ticks, so that the engine soon gets back to its clients
_MOST_ORDERS = 50  # with more on one side of a symbol, checking them costs more than it saves


class _Symbol:
    """One symbol's part in a run."""

    __slots__ = ("instrument", "is_heard", "quiet", "quote", "quoted", "was_played")

    def __init__(self, instrument: Instrument, quiet: Quiet, *, is_heard: bool) -> None:
        self.instrument = instrument
        self.quiet = quiet
        self.is_heard = is_heard  # by a desk that holds stops in it
        self.quote: Sides = instrument.bids[PRIMARY], instrument.asks[PRIMARY]
        self.quoted: list[Tick] = []
        self.was_played = False


class QuietTicks:
    def __init__(self, market: Market, injector: TickInjector, instruments: Mapping[str, Instrument]) -> None:
        self._market, self._timeline = market, market.timeline
        self._injector = injector
        self._instruments = instruments

    def play(self, first: Tick, following: Iterator[Tick]) -> Tick | None:
        """Play ticks for as long as they are quiet, and return the first that has not been played."""
        market, timeline = self._market, self._timeline
        # By night the recorded quote is a pair of orders on the ATS, which only the venue can change.
        if timeline.phase is Phase.OVERNIGHT or not timeline.now == first.time <= market.quiet_until:
            return first
        before = min(market.quiet_until + 1, timeline.next_due() or LATEST)
        symbols: dict[str, _Symbol] = {}
        tick: Tick | None = first
        rest = islice(following, _LONGEST_RUN)
        try:
            while tick and tick.time < before:
                symbol = symbols.get(tick.symbol)
                if symbol is None:
                    if (symbol := self._begin(tick.symbol)) is None:
                        break
                    symbols[tick.symbol] = symbol
                if not self._play_if_quiet(symbol, tick):
                    break
                if (tick := next(rest, None)) is None:
                    return next(following, None)
        finally:
            for symbol in symbols.values():
                if symbol.was_played:
                    self._end(symbol)
        return tick

    def _play_if_quiet(self, symbol: _Symbol, tick: Tick) -> bool:
        quiet, sale, quote = symbol.quiet, tick.sale, tick.quote
        has_status = tick.halted is not None or tick.short_restricted is not None or tick.bands
        if has_status or tick.withdrawn or tick.time >= quiet.until:
            return False
        if quote:
            bid, ask = quote
            if not (bid and ask and quiet.lowest_quote <= bid[0] <= ask[0] <= quiet.highest_quote):
                return False
        if sale and (tick.off_market or not _is_quiet_sale(symbol, sale[0], tick)):
            return False
        self._timeline.now, symbol.was_played = tick.time, True
        if sale:
            self._market.tape.print(symbol.instrument, Print(*sale, PRIMARY, tick.time), is_heard=False)
        if quote:
            symbol.quoted.append(tick)
            if symbol.is_heard and quote != symbol.quote:
                self._market.tape.quotes[tick.symbol].append((tick.time, *quote))
            symbol.quote = quote
        return True

    def _begin(self, name: str) -> _Symbol | None:
        """None unless the recorded quote is the whole of the symbol's quote, and nothing is near it."""
        market = self._market
        quiet, instrument = market.quiet_for(name), self._instruments.get(name)
        if quiet is None or instrument is None or instrument.listing.halted:
            return None
        if not instrument.bids.keys() == instrument.asks.keys() == {PRIMARY}:
            return None
        limits = self._limits_of_accounts(instrument)
        if limits is None or not self._injector.is_as_recorded(instrument):
            return None
        if not limits[0] <= instrument.bids[PRIMARY][0] <= instrument.asks[PRIMARY][0] <= limits[1]:
            return None
        # A sale a tenth below the reference starts the short-sale restriction, or prolongs it.
        unrestricted = Quiet(lowest_sale=9 * instrument.listing.reference // 10 + 1)
        quiet &= Quiet.between(*limits) & unrestricted
        return _Symbol(instrument, quiet, is_heard=market.quotes.is_watched(name))

    def _limits_of_accounts(self, instrument: Instrument) -> tuple[int, int] | None:
        """The prices between the resting orders. None if an order or a loss limit depends on every tick."""
        for account in self._market.accounts.values():
            if account.state.locked or (account.state.max_loss and account.position(instrument.symbol)):
                return None
        low, high = 1, MAX_PRICE
        for side, orders in self._injector.open_orders(instrument.symbol).items():
            if len(orders) > _MOST_ORDERS or not all(map(_rests_at_its_limit, orders)):
                return None
            low, high = (orders[0].reach + 1, high) if side.sign > 0 else (low, orders[0].reach - 1)
        return low, high

    def _end(self, symbol: _Symbol) -> None:
        """The exchange's crumbling-quote signal looks back a little way, so it is shown those quotes."""
        market, timeline, quoted = self._market, self._timeline, symbol.quoted
        now, first = timeline.now, max(0, len(quoted) - 1)
        while first and quoted[first].time > now - LOOK_BACK:
            first -= 1
        for tick in quoted[first:]:
            timeline.now = tick.time
            self._injector.show(
                symbol.instrument, Tick(tick.time, tick.symbol, None, tick.quote, depth=tick.depth)
            )
            market.router.refresh(symbol.instrument)
        timeline.now = now
        market.quotes.catch_up(symbol.instrument)


def _is_quiet_sale(symbol: _Symbol, price: int, tick: Tick) -> bool:
    """A desk must hear of a sale outside the quote, because a later quote may confirm it.

    A sale on the path through a bar comes with the quote that confirms it.
    """
    bid, ask = symbol.quote
    is_settled = tick.invented or not symbol.is_heard or bool(bid and ask and bid[0] <= price <= ask[0])
    return is_settled and symbol.quiet.lowest_sale <= price <= symbol.quiet.highest_sale


def _rests_at_its_limit(order: Order) -> bool:
    return (
        order.status is Status.WORKING
        and order.venue == IEX
        and order.posting is not None
        and order.terms.peg is None
        and order.price is not None
        and order.ranked in (None, order.price)
    )
