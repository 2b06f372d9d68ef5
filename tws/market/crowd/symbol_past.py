"""One simulated symbol's past, made on demand."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import islice, takewhile

from msgspec.structs import replace

from tws.broker.history import Work, summary_of
from tws.broker.market import Market
from tws.market.crowd.dealings import Dealings, shifted
from tws.market.simulation.character import character_of
from tws.market.simulation.path import PricePath
from tws.market.simulation.sessions import Session, next_to_close, sessions_before, sessions_to
from tws.market.simulation.steps import FULL_MINUTE
from tws.model.anchor import Anchor
from tws.model.bar_sizes import DAY_SECONDS, BarSize, flat_bar, join_bars
from tws.model.calendar import Phase, TradingDay, trading_day
from tws.model.records import PRIMARY, Bar, BarPrices, DaySummary, QuoteTick
from tws.model.times import DAY, EARLIEST, LATEST, MINUTE, eastern
from tws.venues.instrument import Instrument, Print

_DAYS_REACH = (5 * 365 + 14) * DAY  # before the anchor
_MINUTES_REACH = 92 * DAY  # before now, which always holds 60 trade dates
_CLOSES_AT_ONCE = 14 * DAY
_TICKS_REACH = 2100  # minutes of trading, in one answer


class SymbolPast:
    def __init__(
        self,
        market: Market,
        instrument: Instrument,
        seed: int,
        anchor: Anchor,
        operator_prints: Mapping[str, Iterable[Print]],
    ) -> None:
        self._market = market
        self._instrument = instrument
        self.anchor = anchor
        self.path = PricePath(seed, instrument.symbol, character_of(instrument.listing, anchor.close), anchor)
        self._operator_prints = operator_prints

    def dealings(self, session: Session) -> Dealings:
        """Users' trades come from the store. Those from before the anchor were at another market's prices."""
        instrument, start = self._instrument, max(session.start, self.anchor.time)
        trades = (
            self._market.archive.trades_during(instrument.symbol, start, session.end)
            if start < session.end
            else ()
        )
        # What is due at an instant happens before the operator's command at that instant.
        halts = [range(began + 1, ended + 1 if ended else LATEST) for began, ended in instrument.halts]
        dealings = Dealings(
            self.path.session(session),
            trades,
            (h for h in halts if h.start < session.end and h.stop > session.start),
        )
        for sale in self._operator_prints.get(instrument.symbol, ()):
            if start <= sale.time < session.end:
                dealings.add_print(sale)
        return dealings

    def find_closes(self, time: int) -> Work[None]:
        """Each close follows from the one beside it, so those from the anchor to `time` are found first."""
        start = self.anchor.time
        end = max(time, start - _DAYS_REACH, EARLIEST)
        for moment in range(start, end, _CLOSES_AT_ONCE if start < end else -_CLOSES_AT_ONCE)[1:]:
            self.path.previous_close(next_to_close(moment))
            yield

    def sales_before(self, end: int) -> Iterator[Print]:
        """From the latest back."""
        for session in self._sessions_before(end):
            yield from self.dealings(session).sales_before(end)

    def quotes_before(self, end: int) -> Iterator[QuoteTick]:
        for dealings, minute in islice(self._minutes_before(end), _TICKS_REACH):
            for step in reversed(dealings.steps(minute)):
                if step.time < end:
                    time, _, _, bid, ask, bid_size, ask_size = dealings.quote_of(step, step.time)
                    yield QuoteTick(time=time, bid=bid, bid_size=bid_size, ask=ask, ask_size=ask_size)

    def bars(self, size: BarSize, prices: BarPrices, end: int) -> Iterator[Bar]:
        """The longest pieces that fit `size`, from the latest back."""
        if size.seconds % 60:
            yield from self._ticks_as_bars(size, prices, end)
            return
        has_minutes = self._market.timeline.now - _MINUTES_REACH
        for session in self._sessions_before(end):
            if size.regular_hours and session.phase is not Phase.REGULAR:
                continue
            is_old = session.start < has_minutes
            if is_old and size.seconds < DAY_SECONDS:
                return
            dealings = self.dealings(session)
            fits = size.is_whole_dates or (
                size.seconds == DAY_SECONDS and session.phase is not Phase.OVERNIGHT
            )
            if session.end <= end and (is_old or (fits and dealings.is_untouched)):
                yield _session_bar(dealings, prices)
                continue
            for minute in range(session.minute_at(end - 1), -1, -1):
                yield from (
                    dealings.bars(minute, end)
                    if prices is BarPrices.TRADES
                    else _quote_bars(dealings, minute, prices, end)
                )

    def previous_close(self, day: TradingDay) -> int:
        if day == next_to_close(self.anchor.time):
            return self.anchor.close
        dealings = self.dealings(sessions_to(day.preceding)[-1])
        if dealings.is_untouched:
            return dealings.path.bar().close
        on_primary = (sale.price for sale in dealings.sales_before(LATEST) if sale.venue == PRIMARY)
        return next(on_primary, dealings.path.bar().close)

    def fell_a_tenth(self, day: TradingDay, end: int) -> bool:
        """Whether a sale in this day's regular hours, before `end`, was 10% below the previous close."""
        session = sessions_to(day)[-1]
        if end <= max(session.start, self.anchor.time) or session.end <= self.anchor.time:
            return False
        threshold = 0.9 * self.previous_close(day)
        if self.path.session(session).bar().low > threshold:
            return False
        return any(bar.low <= threshold for bar in self._so_far(session, end))

    def summary(self) -> DaySummary:
        end = self._market.timeline.now + 1
        day = trading_day(end - 1)
        today = takewhile(lambda session: session.start >= day.preceding.ends, sessions_before(end))
        regular = sessions_to(day)[-1]
        pieces = [bar for session in today for bar in self._so_far(session, end)]
        return summary_of(
            self._instrument.symbol,
            join_bars(end, pieces[::-1]) if pieces else None,
            previous_close=self.previous_close(day),
            usual_volume=self.path.character.volume,
            regular_open=self.path.session(regular).bar().open if regular.start < end else None,
        )

    def _so_far(self, session: Session, end: int) -> list[Bar]:
        """A session's sales before `end`, the latest first, in as few bars as is cheap."""
        dealings, minute = self.dealings(session), session.minute_at(end - 1)
        if not dealings.is_untouched:
            return [bar for earlier in range(minute, -1, -1) for bar in dealings.bars(earlier, end)]
        if session.end <= end:
            return [dealings.path.bar()]
        return [*dealings.bars(minute, end), *([dealings.path.bar_before(minute)] if minute else [])]

    def _ticks_as_bars(self, size: BarSize, prices: BarPrices, end: int) -> Iterator[Bar]:
        minutes = (pair for pair in self._minutes_before(end) if size.includes(pair[0].session.start))
        for dealings, minute in islice(minutes, _TICKS_REACH):
            if prices is BarPrices.TRADES:
                yield from (
                    flat_bar(sale.time, sale.price, sale.size) for sale in dealings.sales(minute, end)
                )
            else:
                yield from _quotes_as_bars(dealings, minute, prices, end)

    def _minutes_before(self, end: int) -> Iterator[tuple[Dealings, int]]:
        for session in self._sessions_before(end):
            if session.start < self._market.timeline.now - _MINUTES_REACH:
                return
            dealings = self.dealings(session)
            yield from ((dealings, minute) for minute in range(session.minute_at(end - 1), -1, -1))

    def _sessions_before(self, end: int) -> Iterator[Session]:
        now = self._market.timeline.now
        first = trading_day(max(min(self.anchor.time, now) - _DAYS_REACH, min(EARLIEST, now - 7 * DAY)))
        return takewhile(
            lambda session: session.start >= first.ats_opens, sessions_before(max(end, first.ats_opens))
        )


def _session_bar(dealings: Dealings, prices: BarPrices) -> Bar:
    """A night has its trade date's midnight as its time, so that it is counted whole on that date."""
    session, bar = dealings.session, dealings.path.bar()
    time = eastern(session.day.date, 0) if session.phase is Phase.OVERNIGHT else session.start
    if prices is not BarPrices.TRADES:
        return replace(bar, time=time, volume=0, notional=0, trades=0)
    if not dealings.prints:
        return replace(bar, time=time)
    sales = [flat_bar(time, sale.price, sale.size) for sales in dealings.prints.values() for sale in sales]
    return replace(join_bars(time, [bar, *sales]), close=bar.close)


def _quote_bars(dealings: Dealings, index: int, prices: BarPrices, end: int) -> list[Bar]:
    """A whole minute's quotes are taken at its ends and its sales, which is nearly all of their range."""
    path, start = dealings.path, dealings.session.start + index * MINUTE
    if end < start + MINUTE or path.is_halted(index):
        return _quotes_as_bars(dealings, index, prices, end)
    minute = path.minute(index)
    above_bid = (
        {BarPrices.BID: 0, BarPrices.ASK: 2, BarPrices.MIDPOINT: 1}[prices] * minute.spread * path.tick // 2
    )
    inside = (minute.high, minute.low) if minute.sales >= FULL_MINUTE else ()
    bars = [
        flat_bar(start, round(bid) * path.tick + above_bid) for bid in (minute.begin, *inside, minute.end)
    ]
    return [shifted(join_bars(start, bars), dealings.impact.shift(start + MINUTE - 1))]


def _quotes_as_bars(dealings: Dealings, minute: int, prices: BarPrices, end: int) -> list[Bar]:
    quotes = (
        dealings.quote_of(step, step.time) for step in reversed(dealings.steps(minute)) if step.time < end
    )
    ticks = (QuoteTick(time=quote.time, bid=quote.bid, ask=quote.ask) for quote in quotes)
    return [flat_bar(tick.time, price) for tick in ticks if (price := tick.price(prices))]
