"""What the crowd does in one symbol: LPs quote, customers rest and take, other centres quote and print."""

from collections import deque
from random import Random

from tws.broker.market import Market
from tws.broker.operations import print_sale, quote_centre
from tws.market.participants import Participants
from tws.market.walk import Character, Walk
from tws.model.calendar import Phase
from tws.model.prices import step, tick_down, tick_up
from tws.model.records import PRIMARY, View
from tws.model.terms import Peg, Side, Tif
from tws.model.times import HOUR, SECOND
from tws.venues.ats.band import band_of
from tws.venues.instrument import Instrument
from tws.venues.order import Order

_NIGHT_CENTRES = ("OCEA",)
_DAY_CENTRES = (PRIMARY, "ARCA", "EDGX", "BATS")
_RESTING_CUSTOMERS = 4  # on each side
_HISTORY, _HISTORY_STEP = 4 * HOUR, 20 * SECOND


class SymbolCrowd:
    def __init__(self, market: Market, participants: Participants, instrument: Instrument, seed: int) -> None:
        self._market = market
        self._traders = participants
        self._instrument = instrument
        self._symbol = instrument.symbol
        # Each symbol has its own stream, so watching another changes nothing in this one.
        self._random = Random(f"{seed}:{self._symbol}")
        self._character = Character.of(instrument.listing, self._random)
        self._walk = Walk(instrument.listing.reference, instrument.mark, market.timeline.now, self._random)
        self._value = float(instrument.mark)
        self._quotes: dict[tuple[int, Side], Order] = {}
        self._resting = {side: deque[Order]() for side in Side}
        if not market.tape.bars[self._symbol]:
            self._imagine_history()

    @property
    def is_relisted(self) -> bool:
        return self._walk.anchor != self._instrument.listing.reference

    def pause(self) -> int:
        mean = self._character.pause / (1.5 if self._phase is Phase.REGULAR else 1)
        return round(mean * self._random.uniform(0.2, 1.8) * 1000) * (SECOND // 1000)

    def open(self) -> None:
        """Make a whole market at once, with a last sale."""
        self.leave()
        if self.is_relisted:
            reference = self._instrument.listing.reference
            self._walk = Walk(reference, reference, self._market.timeline.now, self._random)
        if self._revalue():
            self._quote_centres(1.0)
            self._quote_lps(1.0)
            for side in (*Side, *Side):
                self._rest(side)
            self._market.settle()
            if self._phase is Phase.OVERNIGHT:
                self._take()
            else:
                print_sale(self._market, self._instrument, PRIMARY, self._price(Side.BUY, 0), self._lots())

    def turn(self) -> None:
        if not self._revalue():
            return
        chance = self._random.random
        self._quote_centres(0.6)
        self._quote_lps(0.5)
        for side in Side:
            if self._phase is not Phase.OVERNIGHT:
                self._withdraw_passed(side)
            if chance() < 0.15 or not any(o.is_open and not o.terms.hidden for o in self._resting[side]):
                self._rest(side)
        self._market.settle()
        if chance() < (0.7 if self._phase is Phase.REGULAR else 0.3):
            self._take()

    def leave(self) -> None:
        for order in (*self._quotes.values(), *self._resting[Side.BUY], *self._resting[Side.SELL]):
            self._traders.cancel(order)
        for centre in (*_NIGHT_CENTRES, *_DAY_CENTRES):
            if centre in self._instrument.bids or centre in self._instrument.asks:
                quote_centre(self._market, self._instrument, centre, None, None)

    @property
    def _phase(self) -> Phase:
        return self._market.timeline.phase

    def _revalue(self) -> bool:
        """Move the value on. False while nothing can trade."""
        volatility = self._character.volatility * (1.6 if self._phase is Phase.REGULAR else 1)
        self._value = self._walk.value_at(self._market.timeline.now, volatility)
        if self._phase is Phase.OVERNIGHT:
            low, high = band_of(self._instrument)
            margin = (high - low) / 10
            self._value = min(max(self._value, low + margin), high - margin)
        return not self._instrument.listing.halted

    def _price(self, side: Side, half_spreads: float) -> int:
        """So many half-spreads on the passive side of the value. The market is tighter by day."""
        tightness = {Phase.OVERNIGHT: 1, Phase.REGULAR: 0.2}.get(self._phase, 0.7)
        distance = self._value * self._character.half_spread * tightness * half_spreads
        if side is Side.BUY:
            return tick_down(int(self._value - distance))
        return tick_up(int(self._value + distance) + 1)

    def _lots(self) -> int:
        return self._character.lot * self._random.randint(1, 12 if self._phase is Phase.REGULAR else 4)

    def _retail_size(self) -> int:
        sizes = (1, 5, 10, 20, 25, 50, 50, 100, 100, 100, 200, 300)
        return self._random.choice(sizes) * self._character.lot // 100

    def _is_stale(self, side: Side, price: int) -> bool:
        return not 0 < (self._value - price) * side.sign <= abs(self._value - self._price(side, 3))

    def _quote_centres(self, share: float) -> None:
        by_night = self._phase is Phase.OVERNIGHT
        for centre in _NIGHT_CENTRES if by_night else _DAY_CENTRES:
            standing = [(side, self._instrument.away(side.sign).get(centre)) for side in Side]
            if self._random.random() < share or any(not t or self._is_stale(s, t[0]) for s, t in standing):
                width = self._random.uniform(1.8, 2.8) if by_night else self._random.uniform(0.6, 1.6)
                bid, ask = ((self._price(side, width), self._lots()) for side in Side)
                quote_centre(self._market, self._instrument, centre, bid, ask)

    def _quote_lps(self, share: float) -> None:
        if self._instrument.listing.otc:
            return
        renewing = [
            (index, side)
            for index in range(len(self._traders.lps))
            for side in Side
            if not (order := self._quotes.get((index, side)))
            or not order.is_open
            or self._is_stale(side, order.reach)
            or self._random.random() < share / 2
        ]
        # Old quotes go before any new one arrives, so LPs never cross each other.
        for slot in renewing:
            self._traders.cancel(self._quotes.get(slot))
        for index, side in renewing:
            price = self._price(side, self._random.uniform(0.7, 1.2) + 0.5 * index)
            self._quotes[index, side] = self._traders.place(
                self._traders.lps[index], side, self._lots(), self._symbol, price
            )

    def _withdraw_passed(self, side: Side) -> None:
        """An order that the value has moved through would leave the market crossed with other centres."""
        for order in self._resting[side]:
            if order.is_open and (order.reach - self._value) * side.sign > 0:
                self._traders.cancel(order)

    def _rest(self, side: Side) -> None:
        if self._instrument.listing.otc:
            return
        resting, random = self._resting[side], self._random
        if len(resting) >= _RESTING_CUSTOMERS:
            self._traders.cancel(resting.popleft())
        hidden = bool(resting) and random.random() < 0.2
        by_day = self._phase is not Phase.OVERNIGHT
        distance = random.uniform(0.2, 1.5) if hidden else random.uniform(0.9, 6)
        # Buyers and sellers are different people, or their orders could cross without trading.
        customer = random.choice(self._traders.customers[side is Side.BUY :: 2])
        order = self._traders.place(
            customer,
            side,
            self._lots() if by_day else self._retail_size(),
            self._symbol,
            self._price(side, distance),
            hidden=hidden,
            peg=Peg.MID if hidden and self._phase is Phase.REGULAR else None,
        )
        resting.append(order)

    def _take(self) -> None:
        random = self._random
        side = random.choice((Side.BUY, Side.SELL))
        away = self._instrument.best_away(-side.sign)
        elsewhere = 0.05 if self._phase is Phase.OVERNIGHT else 0.5
        quote = self._market.quotes.snapshot(self._instrument, View.CONSOLIDATED).quote
        # Another centre does not trade through a better price here.
        best_is_away = away is not None and away[1] == (quote.ask if side is Side.BUY else quote.bid)
        if away and (self._instrument.listing.otc or (best_is_away and random.random() < elsewhere)):
            print_sale(self._market, self._instrument, away[0], away[1], self._retail_size())
            return
        customer = random.choice(self._traders.customers[side is Side.BUY :: 2])
        qty = self._lots() * 2 if random.random() < 0.15 else self._retail_size()
        limit = step(self._price(side.opposite, 2), side.sign)
        self._traders.place(customer, side, qty, self._symbol, limit, tif=Tif.IOC)

    def _imagine_history(self) -> None:
        """Give the chart a past, by walking backward from the present value."""
        now, mark = self._market.timeline.now, self._instrument.mark
        walk = Walk(mark, mark, now, self._random)
        past = [
            (time, tick_down(int(walk.value_at(time, self._character.volatility))))
            for time in range(now - _HISTORY_STEP, now - _HISTORY, -_HISTORY_STEP)
        ]
        bars = self._market.tape.bars[self._symbol]
        for time, price in reversed(past):
            bars.add(time, price, self._retail_size() * 3)
