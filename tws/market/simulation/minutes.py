"""One symbol's session in prices: its bar, and minutes that add up to exactly that bar."""

from collections.abc import Iterator
from functools import cached_property, lru_cache
from heapq import nlargest
from math import exp, sqrt

from tws.market.simulation.activity import Activity, activity_of
from tws.market.simulation.character import Character
from tws.market.simulation.draws import normals
from tws.market.simulation.returns import Course, Outline, Returns
from tws.market.simulation.sessions import HABITS, Session
from tws.market.simulation.steps import CLOSING_SALE_AT, FULL_MINUTE, Minute, Step, steps_of
from tws.model.calendar import Phase
from tws.model.prices import CENT, DOLLAR
from tws.model.records import Bar
from tws.model.times import MINUTE
from tws.venues.instrument import Print

_CANDIDATES = 10  # minutes that are searched for an extreme
_STRAYING = 3  # of a minute's deviations
_DRAWS = 6  # for each minute


def grown(log_return: float, multiple: float) -> float:
    """A price over its last close. A leveraged fund has a multiple of its index's return since then."""
    return max(0.02, 1 + multiple * (exp(log_return) - 1))


class SessionPath:
    """Prices inside are counted in ticks, and the size of a tick is fixed for the session."""

    def __init__(
        self,
        key: str,
        character: Character,
        returns: Returns,
        session: Session,
        outline: Outline,
        base: float,
    ) -> None:
        self.session = session
        self.news = outline.news
        self.multiple = multiple = character.multiple
        self._key, self._returns, self._outline = key, returns, outline
        habits = HABITS[session.phase]
        first, high, low, last = (base * grown(value, multiple) for value in outline[:4])
        high, low = max(high, low), min(high, low)
        self.tick = tick = CENT if high > 0.98 * DOLLAR else 1
        self._base = base / tick
        # What a usual session is like: its deviation in ticks, its volume and its spread.
        self.deviation = first / tick * abs(multiple) * character.volatility * sqrt(habits.variance)
        self.usual_volume = character.volume * habits.volume
        usual_sales = character.sales * habits.sales
        self.fair_spread = _fair_spread(self.deviation / sqrt(usual_sales), session.phase, character)
        self.spread = max(1.0, self.fair_spread)
        # Takers lean toward the coming move about as far as costs a market maker the spread, and no further,
        # so that copying them does not pay.
        self._foresight = 0.0
        if session.phase is not Phase.REGULAR:
            self._foresight = min(0.6 * self.spread * sqrt(session.minutes) / self.deviation, 0.6)
        self.depth = max(100, min(self.usual_volume / usual_sales / 3, self.usual_volume / 10_000))
        self._low = max(1, round(low / tick - self.spread / 2))
        self._high = max(self._low + 2, round(high / tick + self.spread / 2))
        if tick == 1:
            self._high = min(self._high, DOLLAR)
        self._open, self._close = (min(max(round(p / tick), self._low), self._high) for p in (first, last))
        self._is_fund = character.is_fund
        self._sales = max(4 * FULL_MINUTE, round(usual_sales * returns.pace(session.day, outline)))
        self._volume = max(self._sales, round(self.usual_volume * outline.activity))
        self.steps = lru_cache(maxsize=2)(self._steps)
        self.bar_before = lru_cache(maxsize=1)(self._bar_before)

    def bar(self) -> Bar:
        prices = self._open, self._high, self._low, self._close
        return _bar(self.session.start, prices, self.tick, self._volume, self._sales)

    def minute_bar(self, index: int) -> Bar | None:
        if not self._activity.sales[index]:
            return None
        minute = self.minute(index)
        return _bar(minute.start, minute.prices(), self.tick, minute.volume, minute.sales)

    def bounds(self) -> tuple[int, int]:
        """Prices that the session's quotes and sales stay between, with room to spare."""
        room = round(self.deviation + self.spread)
        return (self._low - room) * self.tick, (self._high + room) * self.tick

    def minute_bounds(self, index: int) -> tuple[int, int]:
        """The same for one minute. Between its sales, the quote can stray outside their range."""
        minute = self.minute(index)
        room = 1 + _STRAYING * sqrt(self._course.variances[index]) * abs(self._in_ticks(index))
        low = min(minute.begin, minute.low, minute.end) - room
        high = max(minute.begin, minute.high, minute.end) + minute.spread + room
        return round(low) * self.tick, round(high) * self.tick

    def _bar_before(self, index: int) -> Bar:
        """The minutes before this one as one bar, without making them all."""
        activity, minutes = self._activity, range(index)
        bars = [bar for each in {*self._extreme_minutes(minutes), 0} if (bar := self.minute_bar(each))]
        closing = next(bar for each in reversed(minutes) if (bar := self.minute_bar(each)))
        high, low = max(bar.high for bar in [*bars, closing]), min(bar.low for bar in [*bars, closing])
        prices = self._open * self.tick, high, low, closing.close
        return _bar(self.session.start, prices, 1, sum(activity.volumes[:index]), sum(activity.sales[:index]))

    def highlights(self, minutes: range) -> list[Step]:
        """The steps with the highest and the lowest sale of these minutes, and with the session's close."""
        bars = {each: bar for each in self._extreme_minutes(minutes) if (bar := self.minute_bar(each))}
        steps = []
        if bars:
            highest, lowest = (
                max(bars, key=lambda each: bars[each].high),
                min(bars, key=lambda each: bars[each].low),
            )
            for index, price in (highest, bars[highest].high), (lowest, bars[lowest].low):
                steps.append(
                    next(step for step in self.steps(index) if step.sale and step.sale.price == price)
                )
        if minutes.stop == self.session.minutes:
            steps.append(self.steps(minutes.stop - 1)[-1])
        return sorted(set(steps), key=lambda step: step.time)

    def has_sales(self, index: int) -> bool:
        return self._activity.sales[index] > 0

    def sales_before(self, time: int) -> Iterator[Print]:
        """From the latest back."""
        for index in range(self.session.minute_at(time - 1), -1, -1):
            if self._activity.sales[index]:
                yield from (s.sale for s in reversed(self.steps(index)) if s.sale and s.time < time)

    def is_halted(self, index: int) -> bool:
        return self.news is not None and index in self.news.halted

    def minute(self, index: int) -> Minute:
        course, activity, last_index = self._course, self._activity, self.session.minutes - 1
        sales, variance = activity.sales[index], course.variances[index]
        first_shock, last_shock, early, late, up, down = self._draws[_DRAWS * index : _DRAWS * (index + 1)]
        begin, end = course.values[index : index + 2]
        if self.news and index + 1 == self.news.minute:
            end -= self.news.jump
        # When the first and the last sales come, as shares of the minute, and the value at each.
        first_at = 0.0 if index == 0 else min(exp(early) / (sales + 1), 0.45)
        last_at = CLOSING_SALE_AT if index == last_index else 1 - min(exp(late) / (sales + 1), 0.45)
        first = begin + (end - begin) * first_at + first_shock * sqrt(variance * first_at * (1 - first_at))
        share = (last_at - first_at) / (1 - first_at)
        last = first + (end - first) * share + last_shock * sqrt(variance * share * (1 - last_at))
        if sales == 1:
            first_at, first = last_at, last
        # The high and low are as far as a Brownian bridge usually reaches, less what a few sales would miss.
        between, middle, change = variance * (last_at - first_at), (first + last) / 2, (last - first) ** 2
        missed = 0.58 * sqrt(between / (sales + 1))
        high = middle + sqrt(change + 1.7 * between * exp(0.5 * up)) / 2 - missed
        low = middle - sqrt(change + 1.7 * between * exp(0.5 * down)) / 2 + missed

        spread = max(1, min(round(self.spread * activity.widths[index]), (self._high - self._low) // 2))
        floor, ceiling, base, multiple = self._low, self._high - spread, self._base, self.multiple
        begin, first, high, low, last, end = [
            min(max(base * grown(value, multiple) - spread / 2, floor), ceiling)
            for value in (begin, first, high, low, last, end)
        ]
        first_sign, last_sign = self._sign_at(index), self._sign_at(index + 1)
        if index == 0:
            first, first_sign = self._bid_to_trade_at(self._open, spread)
            begin = first
        if index == last_index:
            last, last_sign = self._bid_to_trade_at(self._close, spread)
            end = last
        # An inverse fund is highest when its index is lowest.
        highest, lowest = (course.highest, course.lowest) if multiple > 0 else (course.lowest, course.highest)
        return Minute(
            self.session.start + index * MINUTE,
            sales,
            activity.volumes[index],
            spread,
            begin,
            first,
            ceiling if index == highest else max(high, low, first, last),
            floor if index == lowest else min(high, low, first, last),
            last,
            end,
            first_at,
            last_at,
            first_sign if sales > 1 else last_sign,
            last_sign,
        )

    def _extreme_minutes(self, minutes: range) -> set[int]:
        """The few that hold the highest and the lowest sale, unless some other has a very long wick."""
        course = self._course
        values, variances = course.values, course.variances
        trading = [index for index in minutes if self.has_sales(index)]
        extremes = {index for index in (course.highest, course.lowest) if index in minutes}
        if len(extremes) == 2:
            return extremes
        for sign in (1, -1):
            reaches = ((max(sign * values[i], sign * values[i + 1]) + sqrt(variances[i]), i) for i in trading)
            extremes.update(index for _, index in nlargest(_CANDIDATES, reaches))
        return extremes

    def _bid_to_trade_at(self, price: int, spread: int) -> tuple[float, int]:
        """The bid, and the taker's sign, that make a sale at this price and keep the quote in range."""
        return (price - spread, 1) if price - spread >= self._low else (price, -1)

    def _sign_at(self, index: int) -> int:
        """The side of the sales around the start of a minute."""
        values = self._course.values
        past, coming = (
            values[index] - values[index - 1],
            values[min(index + 1, len(values) - 1)] - values[index],
        )
        return 1 if ((1 - self._foresight) * past + self._foresight * coming) * self.multiple > 0 else -1

    def _in_ticks(self, index: int) -> float:
        """What a log return is multiplied by, in this minute, to give a move in ticks."""
        return self._base * exp(self._course.values[index]) * self.multiple

    def _steps(self, index: int) -> list[Step]:
        """The minute's quotes and sales."""
        if self.is_halted(index):
            return []
        minute, course = self.minute(index), self._course
        in_ticks = self._in_ticks(index)
        walks = [
            (factor.seconds(minute.start), weight * sqrt(variances[index]) * in_ticks)
            for factor, weight, variances in (course.market, course.sector)
        ]
        return steps_of(
            minute,
            self.session,
            keys=(self._returns.timing_key, self._returns.key, self._key),
            deviation=sqrt(course.variances[index]) * in_ticks,
            shared=walks,
            foresight=self._foresight,
            lean=self._activity.leans[index],
            tick=self.tick,
            depth=self.depth,
        )

    @cached_property
    def _course(self) -> Course:
        return self._returns.course(self.session, self._outline)

    @cached_property
    def _draws(self) -> list[float]:
        return normals(
            f"{self._returns.timing_key}/inside/{self.session.start}", _DRAWS * self.session.minutes
        )

    @cached_property
    def _activity(self) -> Activity:
        return activity_of(
            self.session,
            self._course,
            self.news,
            key=self._returns.timing_key,
            sales=self._sales,
            volume=self._volume,
            is_fund=self._is_fund,
        )


def _fair_spread(per_sale: float, phase: Phase, character: Character) -> float:
    """In ticks. Market makers charge about what the price moves between sales, and more where it is thin."""
    if phase is Phase.REGULAR:
        return per_sale * min(0.55 * 12_000 / character.sales, 1.5) * (0.65 if character.is_fund else 1)
    return 1.4 + 1.45 * per_sale


def _bar(time: int, prices: tuple[int, int, int, int], tick: int, volume: int, sales: int) -> Bar:
    first, high, low, last = prices
    return Bar(
        time=time,
        open=first * tick,
        high=high * tick,
        low=low * tick,
        close=last * tick,
        volume=volume,
        notional=(first + high + low + last) * tick * volume // 4,
        trades=sales,
    )
