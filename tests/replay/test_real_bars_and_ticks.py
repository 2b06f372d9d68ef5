"""Bars and ticks from their publishers. What is expected is worked out here, without the readers."""

import csv
import zipfile
from datetime import UTC, date, datetime
from decimal import Decimal
from itertools import groupby

import pytest

from tests.replay.support import market_playing, recorded
from tws.market.replay.player import Player
from tws.model.events import Sale
from tws.model.records import PRIMARY
from tws.model.times import EASTERN, LATEST, MILLISECOND, MINUTE, eastern, from_datetime, parse_time


def local(text, layout):
    return from_datetime(datetime.strptime(text, layout).replace(tzinfo=EASTERN))


# How to find the start of each row's bar, and the places of its open, high, low, close and volume.
BAR_FILES = {
    "AAPL_1min_yfinance.csv": (parse_time, (4, 2, 3, 1, 5)),
    "AAPL_5min_newest_first.csv": (
        lambda text: local(text, "%Y-%m-%d %H:%M:%S") - 5 * MINUTE,
        (1, 2, 3, 4, 5),
    ),
    "AAPL_daily_yahoo.csv": (lambda text: local(f"{text} 9:30", "%Y-%m-%d %H:%M"), (3, 1, 2, 4, 5)),
    "HistoricalQuotes.csv": (lambda text: local(f"{text} 9:30", "%m/%d/%Y %H:%M"), (3, 4, 5, 1, 2)),
    "SPY_1min.csv": (parse_time, (1, 2, 3, 4, 5)),
}


def steps(recording, symbol):
    """The market's new sales after each step, and the symbol as it then stands."""
    market = market_playing(player := Player(recording))
    instrument = market.instruments[symbol]
    yield list(market.tape.sales[symbol]), instrument, market.timeline.now
    while player.progress() < 1 and market.step(LATEST):
        yield (
            [event for event in market.changes.events if isinstance(event, Sale)],
            instrument,
            market.timeline.now,
        )
        market.changes.clear()


@pytest.mark.parametrize("name", BAR_FILES)
def test_candles_rebuilt_from_the_sales_equal_the_files(real_data, name):
    (start_of, places), path = BAR_FILES[name], real_data / "bars" / name
    with path.open() as file:
        rows = [row for row in csv.reader(file) if row[0][0].isdigit()]
    wanted = sorted((start_of(row[0]), *(Decimal(row[at].strip(" $")) for at in places)) for row in rows)
    symbol = "SPY" if "SPY" in name else "AAPL"
    recording, _ = recorded(path, symbol=symbol)
    series = recording.bars.played[symbol]
    for index, (start, *prices, volume) in enumerate(wanted):
        bar = series[index]
        assert (bar.start, bar.volume) == (start, volume)
        assert all(abs(read - price * 10_000) <= 1 for read, price in zip(bar[2:6], prices, strict=True))
    assert len(series) == len(wanted)
    recording.starts_at = series.starts[0]
    sales = [sale for made, _, _ in steps(recording, symbol) for sale in made]
    by_bar = [list(group) for _, group in groupby(sales, lambda sale: series.holding([sale.time])[0])]
    for index, made in zip(range(len(series)), by_bar, strict=True):
        bar, prices = series[index], [sale.price for sale in made]
        assert (made[0].time, prices[0], max(prices), min(prices), prices[-1]) == (bar.start, *bar[2:6])
        assert sum(sale.size for sale in made) == bar.volume or bar.volume < 4


def played(recording):
    """Every sale, and the primary exchange's quote at the end of each instant."""
    sales, quotes = [], {}
    for made, instrument, now in steps(recording, "IBM"):
        sales += [(sale.time, sale.price, sale.size) for sale in made]
        quotes[now] = instrument.bids.get(PRIMARY), instrument.asks.get(PRIMARY)
    return sales, quotes


def test_the_ibm_day_is_doubted_and_then_plays_to_its_own_prices(real_data, monkeypatch):
    def rows(path):
        with path.open() as file:
            for written, _, *numbers in list(csv.reader(file))[1:]:
                second = datetime.fromisoformat(written[:19].replace(".", "-")).replace(tzinfo=UTC)
                yield from_datetime(second) + int(written[20:]), *map(Decimal, numbers)

    quote_file, trade_file = paths = sorted((real_data / "recordings").glob("IBM_*"))
    warnings = "\n".join(recorded(quote_file)[1])
    assert "look like UTC" in warnings
    assert "look like round lots" in warnings
    monkeypatch.setattr("tws.market.replay.recording.LOOK_AHEAD", 100)
    sales, quotes = played(recorded(*paths, zone="UTC", lots=True)[0])
    assert sales == [(time, price * 10_000, size) for time, price, size in rows(trade_file) if size]
    wanted = {
        time: tuple(
            (price * 10_000, lots * 100) if price and lots else None for price, lots in (q[:2], q[2:])
        )
        for time, *q in rows(quote_file)
    }
    assert {time: quotes[time] for time in wanted} == wanted


def test_leans_ticks_play_to_their_own_prices(real_data, monkeypatch):
    def rows(path):
        with zipfile.ZipFile(path) as archive:
            for time, *cells in csv.reader(archive.read(archive.namelist()[0]).decode().split()):
                yield eastern(date(2013, 10, 7), 0) + int(time) * MILLISECOND, *cells

    quote_file, trade_file = paths = sorted((real_data / "recordings" / "lean" / "ibm").glob("*.zip"))
    monkeypatch.setattr("tws.market.replay.recording.LOOK_AHEAD", 100)
    sales, quotes = played(recorded(*paths)[0])
    # Regular sales, sweeps, auctions and extended hours. The others are average prices and the like.
    on_market = {"1", "20000020", "20", "2000", "20002020", "20000001", "40", "80"}
    assert sales == [
        (time, int(p), int(size)) for time, p, size, _, kind, _ in rows(trade_file) if kind in on_market
    ]
    sides, wanted = [None, None], {}
    for time, bid, bid_size, ask, ask_size, *_ in rows(quote_file):
        sides[bid == "0"] = (int(ask), int(ask_size)) if bid == "0" else (int(bid), int(bid_size))
        if time < eastern(date(2013, 10, 7), 20):  # from then on, the quote is on the ATS
            wanted[time] = tuple(sides)
    assert {time: quotes[time] for time in wanted} == wanted
