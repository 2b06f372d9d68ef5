"""One session of the simulated market as users left it: their trades, and what those did to the crowd's."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from math import ceil

from msgspec.structs import replace

from tws.broker.change_set import Trade
from tws.market.simulation.draws import uniforms
from tws.market.simulation.impact import Impact
from tws.market.simulation.minutes import SessionPath
from tws.market.simulation.steps import Step
from tws.model.bar_sizes import flat_bar
from tws.model.calendar import Phase
from tws.model.prices import DOLLAR, tick_down, tick_up
from tws.model.records import ASSIGNMENT, ATS, IEX, Bar
from tws.model.times import MINUTE
from tws.venues.instrument import Print

# What users get of a night's taker who moves the price by less than half the spread. Nearly every taker comes
# to the ATS and its spreads are wide, so with all of these a quick market maker would hardly ever lose.
_NIGHT_SHARE = 0.25
# The most shares that users get of such a taker in the extended hours, if it comes from another centre.
# Spreads are wide then too, and one sale stands for so many trades that a share of it would be too much.
_EXTENDED_SHARES = 10
_EXTENDED = (Phase.PRE_MARKET, Phase.POST_MARKET)


class Dealings:
    """The crowd plays these same answers, which is why history agrees with what was seen."""

    def __init__(self, path: SessionPath, trades: Iterable[Trade], halts: Iterable[range] = ()) -> None:
        self.path = path
        self.session = path.session
        self.impact = Impact(path)
        self.prints: defaultdict[int, list[Print]] = defaultdict(list)  # users' and the operator's, by minute
        self._halts = list(halts)
        self._absorbed: Counter[tuple[int, int]] = Counter()  # shares of the crowd's, by time and sign
        self._ahead: set[str | None] = set()  # the trades that came before the crowd's sale at their instant
        for trade in trades:
            self.add(trade)

    @property
    def is_untouched(self) -> bool:
        return not (self.prints or self.impact or self._halts)

    def add(self, trade: Trade) -> None:
        sale = trade.sale
        if sale.venue == ASSIGNMENT:
            return
        if not trade.busted:
            self.add_print(sale)
        previous = trade.previous
        if is_ahead := previous is None or previous.time < sale.time or previous.trade in self._ahead:
            self._ahead.add(sale.trade)
        if trade.outsider:
            self.impact.add(sale.time, -trade.outsider.sign * sale.size)
            if is_ahead and sale.venue in (ATS, IEX):
                self._absorbed[sale.time, trade.outsider.sign] += sale.size

    def add_print(self, sale: Print) -> None:
        self.prints[self.session.minute_at(sale.time)].append(sale)

    def sale_of(self, step: Step) -> Print | None:
        """What is left to print of a step's sale, once users' resting orders have had their part."""
        sale = step.sale
        if sale is None or not self.impact:
            return sale
        absorbed = self._absorbed[sale.time, step.sign]
        if absorbed and absorbed >= self.shares_for_users(step):
            return None
        price = moved(sale.price, self.impact.shift(sale.time - 1), -step.sign)
        return replace(sale, price=price, size=sale.size - absorbed)

    def reaches_back_of_queue(self, sale: Print) -> bool:
        """Where one tick is more than a fair spread, makers queue for it, and few takers get past them."""
        fair = self.path.fair_spread
        return fair >= 1 or uniforms(f"queue/{sale.time}", 1)[0] < fair

    def shares_for_users(self, step: Step) -> int:
        """How much of a step's sale users' orders may have. A taker who has had that much drops the rest.

        The shares trade at one price, and then move the price in the user's favour. So that this is no gain,
        they may move it only by the spread or, if that is more, as far as the step moves it the other way.
        """
        assert step.sale is not None
        against = step.ask - step.sale.price if step.sign > 0 else step.sale.price - step.bid
        spread, size = step.ask - step.bid, step.sale.size
        if 2 * against < spread:
            if self.session.phase is Phase.OVERNIGHT:
                size = ceil(size * _NIGHT_SHARE)
            elif self.session.phase in _EXTENDED and step.sale.venue != IEX:
                size = min(size, _EXTENDED_SHARES)
        room = self.impact.room(step.time - 1, -step.sign, max(spread, against) // self.path.tick)
        return min(size, max(room, round(self.path.depth)))

    def quote_of(self, step: Step, time: int) -> Step:
        """A step's quote as it stands at `time`. It shows no more than can trade before the price moves."""
        if not self.impact.has_begun(time):
            return step
        shift, ticks = self.impact.shift(time), self.ticks_at_the_quote(step)
        return step._replace(
            bid=moved(step.bid, shift, 1),
            ask=moved(step.ask, shift, -1),
            bid_size=min(step.bid_size, self.impact.room(time, -1, ticks)),
            ask_size=min(step.ask_size, self.impact.room(time, 1, ticks)),
        )

    def ticks_at_the_quote(self, step: Step) -> int:
        """Half the spread pays for this much impact, so flow up to that is dealt at the quote itself."""
        return max(1, (step.ask - step.bid) // self.path.tick // 2)

    def steps(self, minute: int) -> list[Step]:
        steps = self.path.steps(minute)
        return [s for s in steps if not any(s.time in halt for halt in self._halts)] if self._halts else steps

    def sales(self, minute: int, end: int) -> list[Print]:
        """One minute's sales before `end`, the latest first."""
        crowds = [sale for step in self.steps(minute) if (sale := self.sale_of(step))]
        sales = [sale for sale in (*crowds, *self.prints.get(minute, ())) if sale.time < end]
        return sorted(sales, key=lambda sale: (sale.time, sale.trade not in self._ahead))[::-1]

    def sales_before(self, end: int) -> Iterator[Print]:
        for minute in range(self.session.minute_at(end - 1), -1, -1):
            if self.path.has_sales(minute) or minute in self.prints:
                yield from self.sales(minute, end)

    def bars(self, minute: int, end: int) -> list[Bar]:
        """One minute's sales before `end`, the latest first, as one bar where that is cheaper."""
        start = self.session.start + minute * MINUTE
        bar, shift = self.path.minute_bar(minute), self.impact.shift(start) if self.impact else 0
        is_whole = end >= start + MINUTE and not any(
            h.start < start + MINUTE and start < h.stop for h in self._halts
        )
        is_on_ticks = not (bar and self.path.tick == 1 and bar.high + shift > DOLLAR)
        if (
            is_whole
            and is_on_ticks
            and minute not in self.prints
            and shift == self.impact.shift(start + MINUTE - 1)
        ):
            return [shifted(bar, shift)] if bar else []
        return [flat_bar(sale.time, sale.price, sale.size) for sale in self.sales(minute, end)]


def moved(price: int, shift: int, sign: int) -> int:
    """A shifted bid (1) or ask (-1). Only a shift that takes it above $1 can put it between ticks."""
    return tick_down(price + shift) if sign > 0 else tick_up(price + shift)


def shifted(bar: Bar, shift: int) -> Bar:
    if not shift:
        return bar
    prices = {name: getattr(bar, name) + shift for name in ("open", "high", "low", "close")}
    return replace(bar, notional=bar.notional + shift * bar.volume, **prices)
