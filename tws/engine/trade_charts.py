"""The bars around each round trip.

A source's past lasts only as long as its engine runs. So the charts of the latest round trips are stored
when the engine stops and when an attempt ends, and `tws journal` can draw them at any time.
"""

from collections.abc import Iterator
from itertools import islice

import msgspec

from tws.broker.accounts import Account
from tws.engine.core import Core
from tws.model.bar_sizes import DAY_SECONDS, BarSize
from tws.model.events import Fill
from tws.model.practice import TradeChart
from tws.model.records import BarPrices
from tws.model.times import SECOND

_BAR_SECONDS = (5, 15, 60, 300, 900, 3600, DAY_SECONDS)
_MOST_BARS_HELD = 40
_BARS_AROUND = 15
_FILLS_LOOKED_AT, _MOST_KEPT = 5000, 300  # at one time, so that an engine stops promptly


def trade_chart(core: Core, attempt: int, symbol: str, opened_at: int, closed_at: int) -> TradeChart:
    """The stored chart or, if it shows more, the one that the market can give now."""
    charts = _stored(core, attempt, symbol, opened_at, closed_at)
    if attempt == core.attempts.current.number or not charts:
        charts.append(_from_history(core, symbol, opened_at, closed_at))
    return max(charts, key=lambda chart: len(chart.bars))


def keep_charts(core: Core) -> None:
    """Write the charts that are not stored yet, without committing them."""
    attempt, accounts = core.attempts.current.number, core.market.accounts.values()
    trips = (trip for account in accounts if account.holdings for trip in _latest_round_trips(core, account))
    for trip in islice((trip for trip in trips if not _stored(core, attempt, *trip)), _MOST_KEPT):
        if (chart := _from_history(core, *trip)).bars:
            body = msgspec.json.encode(chart)
            core.store.write("INSERT INTO trade_charts VALUES (?, ?, ?, ?, ?)", attempt, *trip, body)


def _stored(core: Core, attempt: int, symbol: str, opened_at: int, closed_at: int) -> list[TradeChart]:
    query = "SELECT body FROM trade_charts WHERE (attempt, symbol, opened_at, closed_at) = (?, ?, ?, ?)"
    return core.store.archive.read(TradeChart, query, attempt, symbol, opened_at, closed_at)


def _from_history(core: Core, symbol: str, opened_at: int, closed_at: int) -> TradeChart:
    held = max(0, closed_at - opened_at)
    seconds = next((s for s in _BAR_SECONDS if held <= s * SECOND * _MOST_BARS_HELD), DAY_SECONDS)
    span = seconds * SECOND
    count, end = held // span + 2 * _BARS_AROUND + 1, closed_at + _BARS_AROUND * span
    bars = core.market.history.bars(symbol, BarSize(seconds), BarPrices.TRADES, count, end)
    start = opened_at - (_BARS_AROUND + 1) * span
    return TradeChart(seconds=seconds, bars=[bar for bar in bars if bar.time > start])


def _latest_round_trips(core: Core, account: Account) -> Iterator[tuple[str, int, int]]:
    """The symbol and the times of each, found by undoing the fills from the newest back."""
    query = "SELECT body FROM fills WHERE account = ? ORDER BY seq DESC LIMIT ?"
    positions = {symbol: holding.qty for symbol, holding in account.holdings.items()}
    closed_at: dict[str, int] = {}
    for fill in core.store.archive.read(Fill, query, account.name, _FILLS_LOOKED_AT):
        after = positions[fill.symbol]
        before = positions[fill.symbol] = after - fill.side.sign * fill.shares
        if before * after <= 0:
            if after and fill.symbol in closed_at:
                yield fill.symbol, fill.time, closed_at.pop(fill.symbol)
            if before:
                closed_at[fill.symbol] = fill.time
