"""The quotes and sales inside one minute, which make exactly the minute's bar."""

from collections.abc import Sequence
from itertools import accumulate
from math import copysign, exp, sqrt
from typing import NamedTuple

from tws.market.simulation.draws import confine, normals, pin, share_out, uniforms
from tws.market.simulation.sessions import Session
from tws.model.calendar import Phase
from tws.model.instructions import ROUND_LOT
from tws.model.records import ATS, IEX, PRIMARY
from tws.model.times import MICROSECOND, MILLISECOND
from tws.venues.instrument import Print

FULL_MINUTE = 4  # sales: it takes this many to have an open, a high, a low and a close
CLOSING_SALE_AT = 0.999  # of a session's last minute
NIGHT_CENTRE = "OCEA"
_NIGHT_VENUES = (*[ATS] * 15, NIGHT_CENTRE)
_DAY_VENUES = (PRIMARY, PRIMARY, PRIMARY, "ARCA", "ARCA", "EDGX", "BATS", IEX)
_MILLISECONDS = 60_000
# Steps fall between the times that a manual clock reaches, so a user's trade is clearly before or after each.
_OFFSET = 137 * MICROSECOND
_QUOTES = 9  # steps in a minute that have no sale
_CLUMPING = 1.9  # the deviation of the log of the time between sales
_PERSISTENCE, _LEAN = 0.68, 0.42  # of takers' sides, from sale to sale and over minutes


class Minute(NamedTuple):
    """The bid, in ticks, as it begins, at its first, highest, lowest and last sales, and as it ends."""

    start: int
    sales: int
    volume: int
    spread: int
    begin: float
    first: float
    high: float
    low: float
    last: float
    end: float
    first_at: float  # a share of the minute
    last_at: float
    first_sign: int
    last_sign: int

    def prices(self) -> tuple[int, int, int, int]:
        """The open, high, low and close of its sales. A buyer pays the ask."""
        first = round(self.first) + self.spread * (self.first_sign > 0)
        last = round(self.last) + self.spread * (self.last_sign > 0)
        if self.sales < FULL_MINUTE:
            return first, max(first, last), min(first, last), last
        return first, round(self.high) + self.spread, round(self.low), last


class Step(NamedTuple):
    """Perhaps a sale, against the quote before, and then a new quote."""

    time: int
    sale: Print | None
    sign: int  # 1 if the sale's taker bought, and -1 if it sold
    bid: int
    ask: int
    bid_size: int
    ask_size: int


def steps_of(
    minute: Minute,
    session: Session,
    *,
    keys: tuple[str, str, str],
    deviation: float,
    shared: Sequence[tuple[list[float], float]],
    foresight: float,
    lean: float,
    tick: int,
    depth: float,
) -> list[Step]:
    """The first key times the steps, the second moves the price, and the third is the symbol's alone.

    `deviation` is the minute's, in ticks, and is negative for an inverse fund. `shared` has the walk of each
    shared factor, with its part of that deviation.
    """
    timing, moving, own = (f"{key}/steps/{minute.start}" for key in keys)
    moments = _moments(minute, timing)
    sales = [index for index, (_, is_sale) in enumerate(moments) if is_sale]
    free, clock = _walk(moments, moving, deviation, shared)
    values, signs = _through_the_bar(minute, free, clock, sales)
    _choose_sides(signs, values, sales, lean * copysign(_LEAN, deviation), foresight / abs(deviation))

    count, spread = len(moments), minute.spread
    draws, picks = normals(own, 2 * count), uniforms(f"{own}/venues", count)
    sizes = iter(_sizes(minute.volume, draws[count : count + len(sales)]))
    venues = _NIGHT_VENUES if session.phase is Phase.OVERNIGHT else _DAY_VENUES
    opening_venue = venues[0]
    steps: list[Step] = []
    bid, bid_size, ask_size = round(values[0]), 0.0, 0.0
    lots, per_tick = depth / ROUND_LOT, 1 / max(1.0, abs(deviation) / sqrt(count))
    for index, (millisecond, is_sale) in enumerate(moments):
        time, sale, sign = minute.start + millisecond * MILLISECOND, None, signs.get(index, 0)
        time += _OFFSET if millisecond else 0
        if is_sale:
            is_auction = time == session.start or (index == sales[-1] and minute.last_at == CLOSING_SALE_AT)
            venue = opening_venue if is_auction else venues[int(picks[index] * len(venues))]
            sale = Print((bid + spread * (sign > 0)) * tick, next(sizes), venue, time)
        before, bid = bid, max(1, round(values[index]))
        # More size follows a larger move. While the price stands, the side that it is nearing runs down.
        size = lots * exp(0.35 * draws[index]) * (0.5 + 0.6 * abs(bid - before) * per_tick)
        tilt = values[index] - bid
        if bid != before or not index:
            bid_size, ask_size = size * (1 + tilt), size * (1 - tilt)
        else:
            total = (bid_size + ask_size) / 2
            bid_size, ask_size = total * (1 + tilt), total * (1 - tilt)
        shown = ROUND_LOT * (round(bid_size) or 1), ROUND_LOT * (round(ask_size) or 1)
        steps.append(Step(time, sale, sign, bid * tick, (bid + spread) * tick, *shown))
    return steps


def _moments(minute: Minute, key: str) -> list[tuple[int, bool]]:
    """The millisecond of each step, and whether it has a sale. Sales come in bursts."""
    first, last = (round(share * _MILLISECONDS) for share in (minute.first_at, minute.last_at))
    *spots, just_before = uniforms(f"{key}/quotes", _QUOTES)
    quotes = [0, *(1 + int(spot * (_MILLISECONDS - 200)) for spot in spots)]
    sales = [last] if minute.sales == 1 else []
    if minute.sales > 1:
        clumping = _CLUMPING + 22 / (minute.sales + 2)  # a few sales must clump harder to be as uneven
        gaps = [exp(clumping * draw) for draw in normals(f"{key}/gaps", minute.sales - 1)]
        spare = max(0, last - first - len(gaps))
        sales = list(accumulate((gap + 1 for gap in share_out(spare, gaps)), initial=first))
    # The quote must be able to move between the start of the minute and its first sale.
    quotes.append(int(first * just_before))
    return sorted([(moment, False) for moment in quotes] + [(moment, True) for moment in sales])


def _walk(
    moments: list[tuple[int, bool]], key: str, deviation: float, shared: Sequence[tuple[list[float], float]]
) -> tuple[list[float], list[float]]:
    """A free walk over the steps, and its clock. Most of the symbol's own movement comes with its sales."""
    (market, on_market), (sector, on_sector) = shared
    own = copysign(sqrt(max(0.0, deviation**2 - on_market**2 - on_sector**2)), deviation)
    weights = [1.0 if is_sale else 0.3 for _, is_sale in moments[1:]]
    total, own_share = sum(weights), (own / deviation) ** 2
    shocks = zip(weights, normals(f"{key}/walk", len(weights)), strict=True)
    alone = accumulate((own * sqrt(weight / total) * draw for weight, draw in shocks), initial=0.0)
    seconds = [(moment + 500) // 1000 for moment, _ in moments]
    values = [
        value + on_market * market[second] + on_sector * sector[second]
        for value, second in zip(alone, seconds, strict=True)
    ]
    clock = [
        own_share * passed / total + (1 - own_share) * moment / _MILLISECONDS
        for passed, (moment, _) in zip(accumulate(weights, initial=0.0), moments, strict=True)
    ]
    return values, clock


def _through_the_bar(
    minute: Minute, free: list[float], clock: list[float], sales: list[int]
) -> tuple[list[float], dict[int, int]]:
    """The bid after each step, and the sides of those sales that the bar decides."""
    targets = {0: minute.begin, len(free) - 1: minute.end}
    if not sales:
        return pin(free, clock, targets), {}
    # A sale trades against the quote that the step before it left.
    first, *others = sales
    if minute.sales < FULL_MINUTE:
        targets |= {first - 1: minute.first} | {index - 1: minute.last for index in others}
        return pin(free, clock, targets), {first: minute.first_sign} | dict.fromkeys(others, minute.last_sign)
    last = others.pop()
    targets |= {first - 1: minute.first, last - 1: minute.last}
    values = pin(free, clock, targets)
    lowest, *_, highest = sorted(others, key=lambda index: values[index - 1])
    values = pin(values, clock, targets | {highest - 1: minute.high, lowest - 1: minute.low})
    values[first:last] = confine(values[first:last], minute.low, minute.high)
    return values, {first: minute.first_sign, last: minute.last_sign, highest: 1, lowest: -1}


def _choose_sides(
    signs: dict[int, int], values: list[float], sales: list[int], lean: float, foresight: float
) -> None:
    """Takers keep to one side for a while, and the price moves their way as they trade.

    So a resting order is filled most when it is wrong.
    """
    moves = [values[index] - values[index - 1] for index in sales]
    usual = sqrt(sum(move * move for move in moves) / (len(moves) or 1)) or 1.0
    pressure, fresh = 0.0, sqrt(1 - _PERSISTENCE**2) / usual
    for index, move in zip(sales, moves, strict=True):
        pressure = _PERSISTENCE * pressure + fresh * move
        if index not in signs:
            signs[index] = 1 if pressure + lean + 3 * foresight * (values[-1] - values[index - 1]) > 0 else -1
        elif index == sales[0]:
            pressure += 0.6 * signs[index]


def _sizes(volume: int, draws: list[float]) -> list[int]:
    """Mostly small, with a few blocks. Large ones are in round lots, and the last has the odd shares."""
    if not draws:
        return []
    sizes = [size + 1 for size in share_out(volume - len(draws), [exp(1.1 * draw) for draw in draws])]
    rounded = [size - size % ROUND_LOT if size > ROUND_LOT else size for size in sizes[:-1]]
    return [*rounded, volume - sum(rounded)]
