"""Ordinary files of ticks that are easy to misread."""

import dpkt
import pyarrow
import pyarrow.parquet
import pytest

from tests.replay.support import (
    at,
    read,
    recorded,
    source_of,
    story,
    top,
    tops_packet,
    tops_trade,
    write,
)
from tests.support.scripts import play
from tws.cli.market_flags import MarketFlags
from tws.files.text import BadFile
from tws.market.replay.formats.conditions import is_off_market_in_a_file
from tws.market.replay.tick import Tick
from tws.model.fill_models import Fills

UTC = """
    datetime,sym,price,size,bid_price,bid_size,ask_price,ask_size
    2026.03.03D09:00:00.000000000,ACME,49.50,5,49.40,200,49.60,200
    2026.03.03D14:30:00.100000000,ACME,50.00,90000,49.99,200,50.01,200
    2026.03.03D20:58:00.000000000,ACME,48.00,300,47.99,200,48.01,200
    2026.03.03D21:00:02.000000000,ACME,48.10,350000,48.09,200,48.11,200
"""
LOTS = """
    datetime,sym,bid_price,bid_size,ask_price,ask_size
    2025-05-20 10:00:00-04:00,ACME,50.00,1,50.02,3
    2025-05-20 10:00:01-04:00,ACME,50.05,2,50.10,1
"""
SALES = """
    time,price,size
    2026-03-03 09:30:00,50.00,500
    2026-03-03 09:31:00,49.50,500
    2026-03-03 09:32:00,48.00,500
"""


def polygon(folder, *rows):
    """Each row is a ticker, conditions, a correction, a price and a size. They come a second apart."""
    lines = [f"{row},{at(f'09:30:{second:02}')}\n" for second, row in enumerate(rows)]
    return write(folder / "a.csv", "ticker,conditions,correction,price,size,sip_timestamp\n" + "".join(lines))


def warnings_of(path, **choices):
    return "\n".join(recorded(path, **choices)[1])


def test_times_that_look_like_utc_are_pointed_out_and_the_flag_moves_them(tmp_path):
    path = write(tmp_path / "a.csv", UTC)
    assert "look like UTC; add --replay-zone UTC" in warnings_of(path)
    assert warnings_of(path, zone="UTC") == ""
    source = MarketFlags(replay=(path,), replay_zone="UTC").source(crowd=False)
    play("clock 09:31; expect quote ACME last=50", source=source)


@pytest.mark.parametrize(
    "clocks",
    [
        ("09:30", "12:00", "16:00"),
        ("04:00", "09:30", "19:59"),
        ("20:00", "21:00", "23:00"),
        ("15:00", "15:30"),
    ],
)
def test_eastern_times_raise_no_doubt(tmp_path, clocks):
    rows = "\n".join(f"{clock}:00 XYZ quote 10.00 100 10.02 200" for clock in clocks)
    assert warnings_of(story(tmp_path, rows)) == ""


def test_sizes_that_look_like_lots_are_pointed_out_and_the_flag_multiplies_them(tmp_path):
    path = write(tmp_path / "a.csv", LOTS)
    assert "look like round lots; add --replay-lots" in warnings_of(path)
    assert warnings_of(path, lots=True) == ""
    source = MarketFlags(replay=(path,), replay_lots=True).source(crowd=False)
    play("buy 100 ACME mkt id a; expect order a filled=100 avg_price=50.02", source=source)


def test_sales_alone_need_the_queue_model_for_market_orders_and_stops(tmp_path):
    path = write(tmp_path / "ACME_trades.csv", SALES)
    assert "market orders will not fill and default stops will not fire; add --fills queue" in warnings_of(
        path
    )
    assert warnings_of(path, fills=Fills.QUEUE) == ""
    play(
        "buy 100 ACME mkt id a; expect order a avg_price=50.01; sell 100 ACME stop 49 id s\n"
        "clock 09:31:30; expect order s status=armed; clock 09:33; expect order s avg_price=48",
        source=source_of(path, fills=Fills.QUEUE),
    )


def test_kibots_ticks_have_no_header_and_no_quote_sizes(tmp_path):
    path = write(tmp_path / "ACME.txt", "03/17/2026,09:30:00,50.00,49.99,50.01,100\n")
    quote = top("49.99", 1000), top("50.01", 1000)
    assert read(path) == [Tick(at("08:30:00", "2026-03-17"), "ACME", top("50", 100), quote)]
    assert "quotes have no sizes, so each is taken to be for 1,000 shares" in warnings_of(path)


def test_headings_as_people_write_them_and_parquet(tmp_path):
    columns = {
        "Date and Time": ["2026-03-03 09:30"],
        "Symbol": ["XYZ"],
        "Last Price (USD)": [10.5],
        "Shares": [7],
    }
    pyarrow.parquet.write_table(pyarrow.table(columns), tmp_path / "a")
    assert read(tmp_path / "a") == [Tick(at("09:30:00"), "XYZ", top("10.50", 7))]


def test_a_snapshot_with_the_days_range_is_not_taken_for_a_bar(tmp_path):
    text = (
        "time,last,size,bid,bid_size,ask,ask_size,open,high,low\n2026-03-03 09:30,10,5,9,100,11,100,8,12,7\n"
    )
    assert [tick.sale for tick in read(write(tmp_path / "XYZ.csv", text))] == [top("10", 5)]


def test_a_preferred_share_stays_apart_from_the_common_stock_of_the_same_letters(tmp_path):
    path = polygon(tmp_path, "ABPC,,0,160,100", "ABpC,,0,24,100", "ABr,,0,1,100", "ABR,,0,9,100")
    script = "wait 1m; expect quote ABPC last=160; expect quote AB^C last=24; expect quote AB.RT last=1"
    play(script, source=source_of(path))


@pytest.mark.parametrize("fills", Fills)
@pytest.mark.parametrize("odd", ['"2,41",0', ",8", ",12"])
def test_a_sale_that_is_off_the_market_or_did_not_stand_fills_and_fires_nothing(tmp_path, fills, odd):
    path = polygon(tmp_path, "ACME,,0,50,100", f"ACME,{odd},48,5000", 'ACME,"14,37",1,50.01,10')
    assert "passed over 1 sale(s)" in warnings_of(path)
    play(
        "buy 100 ACME 49 id a; sell 100 ACME stop 49 outside-rth id s; wait 1s; expect quote ACME last=50\n"
        "wait 1m; expect order a filled=0; expect order s status=armed; expect quote ACME last=50.01",
        source=source_of(path, fills=fills),
    )


@pytest.mark.parametrize(
    ("from_polygon", "off", "on"),
    [
        (True, ["2", "[10, 37]", "53.0", "5"], ["37", "[12, 14, 41]", "4", "9", "17", "0"]),
        (
            False,
            ["@ 4 W", "['@', 'Z']", "4", "Average Price", "2,41"],
            ["@FTI", "O X", "5", "37", "Regular", "NaN"],
        ),
    ],
)
def test_conditions_in_each_spelling(from_polygon, off, on):
    assert [cell for cell in off + on if is_off_market_in_a_file(cell, from_polygon=from_polygon)] == off


def test_a_print_of_less_than_a_share_is_passed_over_and_counted(tmp_path):
    path = polygon(tmp_path, "ACME,,0,50,100.000000", "ACME,37,0,50.01,0.250000", "ACME,37,0,50.02,2.5")
    assert [tick.sale for tick in read(path)] == [top("50", 100), None, top("50.02", 2)]
    assert "passed over 1 sale(s) of less than one share (the first is on line 3)" in warnings_of(path)


def test_leans_ticks_with_their_conditions(tmp_path):
    rows = "34200000,500000,100,N,1,0\n34201000,480000,100,D,20100200,0\n34202000,10000,100,N,1,1\n"
    trades = write(tmp_path / "20260303_acme_Trade_Tick.csv", rows)
    rows = "34200000,499900,200,0,0,N,1,0\n34200000,0,0,500100,300,N,1,0\n34203000,499800,100,0,0,N,1,0\n"
    quotes = write(tmp_path / "20260303_acme_Quote_Tick.csv", rows)
    assert read(trades, quotes) == [
        Tick(at("09:30:00"), "ACME", top("50", 100)),
        Tick(at("09:30:00"), "ACME", quote=(top("49.99", 200), top("50.01", 300))),
        Tick(at("09:30:01"), "ACME", top("48", 100), off_market=True),
        Tick(at("09:30:03"), "ACME", quote=(top("49.98", 100), top("50.01", 300))),
    ]
    with pytest.raises(BadFile, match="line 2: 'x' is not a whole number"):
        read(write(trades, "34200000,500000,100,N,1,0\n34200000,x,100,N,1,0\n"))


def capture(path, packets):
    with path.open("wb") as file:
        writer = dpkt.pcap.Writer(file)
        for packet in packets:
            writer.writepkt(packet, 0)
    return path


def test_a_broken_trade_is_no_longer_the_last_sale(tmp_path):
    first, second = (
        tops_trade(at(f"09:30:0{n}"), "XYZ", price, 5) for n, price in enumerate((100_000, 90_000))
    )
    broken = b"B" + tops_trade(at("09:30:02"), "XYZ", 90_000, 5)[1:]
    source = source_of(capture(tmp_path / "a", [tops_packet(1, first, second, broken)]))
    play("wait 1s; expect quote XYZ last=9; wait 1s; expect quote XYZ last=10", source=source)


def test_iex_deep_is_named_before_the_capture_is_read_to_its_end(tmp_path):
    path = capture(tmp_path / "a", [tops_packet(n, protocol=0x8004) for n in range(200)] + [b"cut"])
    with pytest.raises(BadFile, match="this capture is IEX DEEP, which is not read"):
        read(path)


def test_a_band_row_sets_the_limits(tmp_path):
    rows = "09:30:00 XYZ trade 10 5\n09:30:00 XYZ band 0 0 9.50 0 10.50"
    listing = play("alert XYZ 99", source=source_of(story(tmp_path, rows))).desk.market.listings["XYZ"]
    assert (listing.limit_down, listing.limit_up) == (95_000, 105_000)


def test_the_flags_reach_an_engine_in_another_process(tmp_path):
    flags = MarketFlags(
        replay=(tmp_path,),
        replay_from="10:00",
        replay_symbol="X",
        replay_zone="UTC",
        replay_lots=True,
        replay_stamp="end",
    )
    wanted = "--replay-from=10:00 --replay-symbol=X --replay-zone=UTC --replay-stamp=end --replay-lots"
    assert set(flags.as_arguments()) >= set(wanted.split())
