"""Against files from their publishers. What is expected is worked out here, without the readers."""

import csv
from datetime import date, time
from decimal import Decimal
from itertools import groupby

import pytest

from tests.replay.support import market_of, market_playing, player, read
from tests.support.scripts import play
from tws.model.events import Change, OrderUpdate, Sale
from tws.model.records import View
from tws.model.times import LATEST, SECOND, eastern, parse_time

AMZN = "AMZN_2012-06-21_34200000_57600000_{}_1.csv"
MSFT = "MSFT_2012-06-21_34200000_37800000_{}_50.csv"


@pytest.fixture
def folder(real_data):
    return real_data / "recordings"


def lobster_rows(folder, name):
    """Each row's time, its sale's price or None, and its bid, bid size, ask and ask size."""
    with (
        (folder / name.format("message")).open() as messages,
        (folder / name.format("orderbook")).open() as books,
    ):
        for message, book in zip(csv.reader(messages), csv.reader(books), strict=True):
            moment = eastern(date(2012, 6, 21), 0) + int(Decimal(message[0]) * SECOND)
            ask, ask_size, bid, bid_size = map(int, book[:4])
            yield moment, int(message[4]) if message[1] in "45" else None, (bid, bid_size, ask, ask_size)


def published_arl(folder):
    with (folder / "ARL_2025-07-17_xnas_mbp10.csv").open() as file:
        for row in csv.DictReader(file):
            bid, ask = (int(Decimal(row[f"{side}_px_00"] or 0) * 10_000) or None for side in ("bid", "ask"))
            sizes = int(row["bid_sz_00"]) or None, int(row["ask_sz_00"]) or None
            yield parse_time(row["ts_event"]), (bid, sizes[0], ask, sizes[1])


def quotes_by_step(market, symbol, until):
    """The time and the consolidated quote at the start, and after each row."""
    instrument, changes_phase = market.instruments[symbol], []
    market.on_phase.append(lambda: changes_phase.append(True))
    while True:
        if not changes_phase:
            quote = market.quotes.snapshot(instrument, View.CONSOLIDATED).quote
            yield market.timeline.now, (quote.bid, quote.bid_size, quote.ask, quote.ask_size)
        changes_phase.clear()
        market.changes.clear()
        if not market.step(until):
            return


@pytest.mark.parametrize(("name", "shift"), [(AMZN, None), (MSFT, None), (MSFT, time(20))])
def test_the_quote_is_lobsters_at_every_row(folder, name, shift):
    rows = list(lobster_rows(folder, name))
    market = market_of(folder / name.format("orderbook"), at=shift)
    later = market.timeline.now - rows[0][0]
    played = list(quotes_by_step(market, name[:4], rows[-1][0] + later))
    assert played == [(moment + later, quote) for moment, _, quote in rows]


def test_the_quote_is_databentos_at_every_row(folder):
    rows = list(published_arl(folder))
    assert (
        list(quotes_by_step(market_of(folder / "ARL_2025-07-17_xnas_mbp10.csv"), "ARL", rows[-1][0])) == rows
    )


def test_the_book_built_from_orders_passes_through_every_published_quote(folder):
    rows = list(published_arl(folder))
    played = quotes_by_step(market_of(folder / "ARL_2025-07-17_xnas_mbo.csv"), "ARL", rows[-1][0])
    by_time = {moment: [quote for _, quote in group] for moment, group in groupby(played, lambda row: row[0])}
    assert [row for row in rows if row[1] not in by_time[row[0]]] == []
    assert {moment: by_time[moment][-1] for moment, _ in rows} == dict(rows)


def test_a_day_given_in_two_schemas_prints_its_trades_once(folder):
    paths = sorted(folder.glob("ARL_*.csv"))
    assert [sum(bool(tick.sale) for tick in read(*some)) for some in (paths[:1], paths[1:], paths)] == [
        46
    ] * 3


def test_the_iex_capture_gives_its_trades(folder):
    source = player(folder / "omi_Tops.v1.6.zst")
    market, sales = market_playing(source), 0
    while source.progress() < 1 and market.step(LATEST):
        sales += sum(isinstance(event, Sale) for event in market.changes.events)
        market.changes.clear()
    assert (sales, len(market.tape.active)) == (757, 440)


@pytest.mark.parametrize(
    ("schema", "sales", "first_bid"),
    [("mbo", 0, 502), ("mbp-1", 0, 502), ("mbp-10", 0, 502), ("tbbo", 4, 520), ("trades", 4, None)],
)
def test_each_dbn_schema(folder, schema, sales, first_bid):
    ticks = read(folder / "dbn" / f"test_data.{schema}.dbn.zst")
    assert {tick.symbol for tick in ticks} == {"NVDA"}
    assert sum(bool(tick.sale) for tick in ticks) == sales
    assert (ticks[0].quote and ticks[0].quote[0][0] // 10_000) == first_bid


def firing_row(rows, sign, stop, method):
    """The time and price at which a stop armed after the first row fires. `stop` below zero is a trail."""
    best, quote, waiting = rows[0][1], rows[0][2], None
    for moment, sale, after in rows[1:]:
        accepted = []
        if method == "bid-ask":
            accepted = [after[0] if sign > 0 else after[2]]
        else:
            waiting = sale or waiting
            for bid, _, ask, _ in ([quote] if sale else []) + [after]:
                if waiting and bid <= ask and 995 * bid <= 1000 * waiting <= 1005 * ask:
                    accepted, waiting = [waiting], None
        quote = after
        for price in accepted:
            if sign * price >= sign * (stop if stop > 0 else best - sign * stop):
                return moment, price
            best = min(best, price) if sign > 0 else max(best, price)
    return None


def test_stops_fire_at_the_rows_that_a_plain_calculation_finds(folder):
    # A limit far from the market keeps the stops' own orders off the tape that the others watch.
    stops = {
        **{f"sell 1 AMZN stop {p} limit 235": (-1, p * 10_000, "last") for p in (223, 222, 221, 200)},
        **{f"buy 1 AMZN stop {p} limit 210": (1, p * 10_000, "last") for p in (225, 226, 230)},
        "sell 1 AMZN stop 222.50 limit 235 trigger bid-ask": (-1, 2_225_000, "bid-ask"),
        "buy 1 AMZN stop 225.50 limit 210 trigger bid-ask": (1, 2_255_000, "bid-ask"),
        "sell 1 AMZN trail 4": (-1, -40_000, "last"),
    }
    script = [f"{order} iex force id s{n}" for n, order in enumerate(stops)]
    script_player = play("\n".join([*script, "clock 16:00"]), source=player(folder / AMZN.format("message")))
    fired = {
        update.order.id: (trigger.time, trigger.price)
        for update in script_player.of(OrderUpdate)
        if update.change is Change.ACCEPTED and (trigger := update.order.terms.trigger)
    }
    rows = list(lobster_rows(folder, AMZN))
    wanted = {f"s{n}": firing_row(rows, *stop) for n, stop in enumerate(stops.values())}
    assert fired == {id: row for id, row in wanted.items() if row}
    assert len(fired) == 8
