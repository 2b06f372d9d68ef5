"""Bars as their publishers save them. The layouts are real, and the numbers are invented."""

import zipfile
from datetime import date, datetime, timedelta
from itertools import pairwise
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import databento_dbn as dbn
import pyarrow
import pyarrow.parquet
import pytest
import xlsxwriter

from tests.replay.support import at, recorded, write
from tws.files.text import BadFile
from tws.model.times import DAY, EASTERN, HOUR, MINUTE, SECOND

FIRST, SECOND_BAR = (500_000, 504_000, 499_000, 503_000, 12_000), (503_100, 503_500, 485_000, 501_000, 30_000)
MINUTES = [(at("09:30:00"), at("09:31:00"), *FIRST), (at("09:31:00"), at("09:32:00"), *SECOND_BAR)]
DAYS = [
    (at("09:30:00", day), at("16:00:00", day), *bar)
    for day, bar in (("2026-02-26", FIRST), ("2026-02-27", SECOND_BAR))
]
A, B = "50.00,50.40,49.90,50.30,12000", "50.31,50.35,48.50,50.10,30000"
HEADER = "time,open,high,low,close,volume\n"
T = at("09:30:00")


def bars_in(*paths, symbol="ACME", **choices):
    series = recorded(*paths, **choices)[0].bars.played[symbol]
    return [tuple(series[index]) for index in range(len(series))]


def warnings_of(*paths, **choices):
    return "\n".join(recorded(*paths, **choices)[1])


INTRADAY = {
    "yfinance.csv": """
        Price,Close,High,Low,Open,Volume
        Ticker,ACME,ACME,ACME,ACME,ACME
        Datetime,,,,,
        2026-03-03 14:30:00+00:00,50.29999923706055,50.400001525878906,49.900001525878906,50.0,12000
        2026-03-03 14:31:00+00:00,50.099998474121094,50.349998474121094,48.5,50.310001373291016,30000
    """,
    "yfinance by ticker.csv": f"""
        Ticker,OTHER,OTHER,OTHER,OTHER,OTHER,ACME,ACME,ACME,ACME,ACME
        Price,Open,High,Low,Close,Volume,Open,High,Low,Close,Volume
        Datetime,,,,,,,,,,
        2026-03-03 14:30:00+00:00,,,,,,{A}
        2026-03-03 14:31:00+00:00,1,2,1,2,5,{B}
    """,
    "yfinance flattened.csv": f"""
        Datetime,Open_ACME,High_ACME,Low_ACME,Close_ACME,Volume_ACME
        2026-03-03 09:30:00-05:00,{A}
        2026-03-03 09:31:00-05:00,{B}
    """,
    "yfinance read and saved again.csv": f"""
        ,Price,Open,High,Low,Close,Volume,Signal
        0,Ticker,ACME,ACME,ACME,ACME,ACME,
        1,Datetime,,,,,,
        2,2026-03-03 14:30:00+00:00,{A},0
        3,2026-03-03 14:31:00+00:00,{B},1
    """,
    "yfinance with its times last.csv": f"""
        Open,High,Low,Close,Volume,Price
        ACME,ACME,ACME,ACME,ACME,Ticker
        ,,,,,Datetime
        {A},2026-03-03 14:30:00+00:00
        {B},2026-03-03 14:31:00+00:00
    """,
    "NYSE_ACME, 1 with indicators.csv": f"""
        time,open,high,low,close,Volume,High,Low
        {T // SECOND},{A},60,40
        {T // SECOND + 60},{B},60,40
    """,
    "NASDAQ_ACME, 1_3f2a1.csv": f"""
        time,open,high,low,close,Volume,Volume MA,Plot,Plot
        {T // SECOND},{A},NaN,1,2
        {T // SECOND + 60},{B},NaN,1,2
    """,
    "intraday_1min_ACME.csv": f"""
        timestamp,open,high,low,close,volume
        2026-03-03 09:31:00,{B}
        2026-03-03 09:30:00,{A}
    """,
    "ACME alpha_vantage.csv": f"""
        date,1. open,2. high,3. low,4. close,5. volume
        2026-03-03 09:31:00,{B}
        2026-03-03 09:30:00,{A}
    """,
    "polygon flat file.csv": f"""
        ticker,volume,open,close,high,low,window_start,transactions
        ACME,12000.25,50,50.3,50.4,49.9,{T},9
        ACME,29999.75,50.31,50.1,50.35,48.5,{T + MINUTE},9
        ACMEpA,5,20,20,20,20,{T},1
    """,
    "ACME polygon.csv": f"""
        v,vw,o,c,h,l,t,n
        1.2e4,50.1,50,50.3,50.4,49.9,{T // 10**6},9
        30000,50.1,50.31,50.1,50.35,48.5,{T // 10**6 + 60_000},9
    """,
    "alpaca.csv": f"""
        symbol,timestamp,open,high,low,close,volume,trade_count,vwap
        ACME,2026-03-03 14:30:00+00:00,{A}.0,9.0,50.1
        ACME,2026-03-03 14:31:00+00:00,{B}.0,9.0,50.1
    """,
    "acme_intraday-1min_historical-data-03-04-2026.csv": """
        Time,Open,High,Low,Latest,Change,%Change,Volume
        "2026-03-03 09:31",50.31,50.35,48.5,50.1,-0.2,-0.40%,30000
        "2026-03-03 09:30",50,50.4,49.9,50.3,0.3,+0.60%,12000
        "Downloaded from Barchart.com as of 03-04-2026 09:15am CST"
    """,
    "ACME_full_1min_adjsplit.txt": f"2026-03-03 09:30:00,{A}\n2026-03-03 09:31:00,{B}\n",
    "ACME kibot.txt": f"03/03/2026,09:30,{A}\n03/03/2026,09:31,{B}\n",
    "20260303_acme_minute_trade.csv": """
        34200000,500000,504000,499000,503000,12000
        34260000,503100,503500,485000,501000,30000
    """,
    "databento.csv": f"""
        ts_event,rtype,publisher_id,instrument_id,open,high,low,close,volume,symbol
        2026-03-03T14:30:00.000000000Z,33,2,7,{A},ACME
        2026-03-03T14:31:00.000000000Z,33,2,7,50.31,50.32,48.50,50.10,29000,ACME
        2026-03-03T14:31:00.000000000Z,33,3,7,50.33,50.35,49.00,50.11,1000,ACME
    """,
    "ACME databento raw.csv": f"""
        ts_event,rtype,publisher_id,instrument_id,open,high,low,close,volume
        {T},33,2,7,50000000000,50400000000,49900000000,50300000000,12000
        {T + MINUTE},33,2,7,50310000000,50350000000,48500000000,50100000000,30000
    """,
    "ACME ib_async.csv": f"""
        ,date,open,high,low,close,volume,average,barCount
        0,2026-03-03 09:30:00-05:00,{A}.0,50.1,40
        1,2026-03-03 09:31:00-05:00,{B}.0,50.1,40
    """,
    "ACME ibapi.csv": f"{HEADER}20260303 09:30:00 US/Eastern,{A}\n20260303 09:31:00 US/Eastern,{B}\n",
    "ACME pandas.csv": f",Open,High,Low,Close,Volume\n2026-03-03 09:30:00,{A}\n2026-03-03 09:31:00,{B}\n",
    "ACME by hand.csv": """
        Prices of ACME

        Date and Time;Open Price;High Price;Low Price;Last Price;Volume
        03.03.2026 09:30;50,00;50,40;49,90;50,30;12.000
        03.03.2026 09:31;50,31;50,35;48,50;50,10;30.000
    """,
    "ACME joined.csv": f"{HEADER}2026-03-03 09:30,{A}\n\n" * 2 + f"2026-03-03 09:31,{B}\n",
}
DAILY = {
    "ACME.csv": """
        Date,Open,High,Low,Close,Adj Close,Volume
        2026-02-25,null,null,null,null,null,null
        2026-02-26,50.000000,50.400002,49.900002,50.299999,45.1,12000
        2026-02-27,50.310001,50.349998,48.500000,50.099998,45.0,30000
    """,
    "ACME history.csv": f"""
        Date,Open,High,Low,Close,Volume,Dividends,Stock Splits
        2026-02-26 00:00:00-05:00,{A},0.0,0.0
        2026-02-27 00:00:00-05:00,{B},0.0,0.0
    """,
    "ACME yahoo page.csv": """
        Date,Open,High,Low,Close*,Adj Close**,Volume
        "Feb 27, 2026",50.31,50.35,48.50,50.10,45.0,"30,000"
        "Feb 27, 2026",0.25 Dividend
        "Feb 26, 2026",50.00,50.40,49.90,50.30,45.1,"12,000"
    """,
    "acme_us_d.csv": f"Date,Open,High,Low,Close,Volume\n2026-02-26,{A}.4\n2026-02-27,{B}.1\n",
    "acme_us_d pl.csv": f"""
        Data,Otwarcie,Najwyzszy,Najnizszy,Zamkniecie,Wolumen
        2026-02-26,{A}
        2026-02-27,{B}
    """,
    "stooq.txt": f"""
        <TICKER>,<PER>,<DATE>,<TIME>,<OPEN>,<HIGH>,<LOW>,<CLOSE>,<VOL>,<OPENINT>
        ACME.US,D,20260226,000000,{A},0
        ACME.US,D,20260227,000000,{B},0
    """,
    "ACME nasdaq.csv": """
        Date,Close/Last,Volume,Open,High,Low
        02/27/2026,$50.10,30000,$50.31,$50.35,$48.50
        02/26/2026,$50.30,12000,$50.00,$50.40,$49.90
    """,
    "ACME titled.csv": f"Ticker,ACME\n{HEADER}2026-02-26,{A}\n2026-02-27,{B}\n",
    "ACME day first.csv": f"{HEADER}26/02/26,{A}\n27/02/26,{B}\n",
    "ACME investing.csv": """
        "Date","Price","Open","High","Low","Vol.","Change %"
        "02/27/2026","50.10","50.31","50.35","48.50","0.03M","-0.40%"
        "02/26/2026","50.30","50.00","50.40","49.90","12.00K","0.60%"
    """,
    "BATS_ACME, 1D.csv": f"{HEADER}2026-02-26T09:30:00-05:00,{A}\n2026-02-27T09:30:00-05:00,{B}\n",
    "ACME alpaca.csv": f"{HEADER}2026-02-26T05:00:00Z,{A}\n2026-02-27T05:00:00Z,{B}\n",
    "ACME databento.csv": f"{HEADER}2026-02-26T00:00:00Z,{A}\n2026-02-27T00:00:00Z,{B}\n",
    "ACME berlin.csv": f"{HEADER}2026-02-26T00:00:00+01:00,{A}\n2026-02-27T00:00:00+01:00,{B}\n",
    "ACME_full_1day.txt": f"2026-02-26,{A}\n2026-02-27,{B}\n",
    "acme.csv": """
        20260226 00:00,500000,504000,499000,503000,12000
        20260227 00:00,503100,503500,485000,501000,30000
    """,
}


@pytest.mark.parametrize("name", INTRADAY)
def test_each_publishers_minutes(tmp_path, name):
    assert bars_in(write(tmp_path / name, INTRADAY[name])) == MINUTES


@pytest.mark.parametrize("name", DAILY)
def test_each_publishers_days_run_through_regular_hours(tmp_path, name):
    assert bars_in(write(tmp_path / name, DAILY[name])) == DAYS


def test_parquet_a_workbook_a_zip_and_dbn(tmp_path):
    times = [datetime(2026, 3, 3, 9, minute, tzinfo=EASTERN) for minute in (30, 31)]
    values = {"Open": [50, 50.31], "High": [50.4, 50.35], "Low": [49.9, 48.5], "Close": [50.3, 50.1]}
    values["Volume"] = [12_000, 30_000]
    table = {f"('{name}', 'ACME')": column for name, column in values.items()} | {"Datetime": times}
    pyarrow.parquet.write_table(pyarrow.table(table), tmp_path / "parquet")
    with xlsxwriter.Workbook(tmp_path / "ACME.xlsx", {"remove_timezone": True}) as book:
        sheet, as_time = book.add_worksheet(), book.add_format({"num_format": "yyyy-mm-dd hh:mm"})
        sheet.write_row(0, 0, ["Date", *values])
        for row, cells in enumerate(zip(*values.values(), strict=True), 1):
            sheet.write_datetime(row, 0, times[row - 1], as_time)
            sheet.write_row(row, 1, cells)
    name = "20260303_acme_minute_trade.csv"
    with zipfile.ZipFile(tmp_path / "20260303_trade.zip", "w") as archive:
        archive.write(write(tmp_path / name, INTRADAY[name]), name)
    days = SimpleNamespace(start_date=date(2026, 3, 3), end_date=date(2026, 3, 4), symbol="5")
    header = dbn.Metadata(
        dataset="XNAS.ITCH",
        start=T,
        stype_in=dbn.SType.RAW_SYMBOL,
        stype_out=dbn.SType.INSTRUMENT_ID,
        schema=dbn.Schema.OHLCV_1M,
        mappings=[SimpleNamespace(raw_symbol="ACME", intervals=[days])],
    )
    records = [dbn.OHLCVMsg(33, 2, 5, bar[0], *(p * 100_000 for p in bar[2:6]), bar[6]) for bar in MINUTES]
    (tmp_path / "dbn").write_bytes(header.encode() + b"".join(map(bytes, records)))
    for saved in ("parquet", "ACME.xlsx", "20260303_trade.zip", "dbn"):
        assert bars_in(tmp_path / saved) == MINUTES, saved


def test_a_32_bit_floats_noise_is_not_taken_for_part_of_a_high_price(tmp_path):
    path = write(tmp_path / "ACME.csv", HEADER + "2026-03-03,5000.1201171875,5001.005,4999,5000,1\n")
    assert bars_in(path)[0][2:4] == (50_001_200, 50_010_050)


# Zones, stamps and lengths


def session(folder, first, last, minutes=30, zone="America/New_York", layout="%Y-%m-%d %H:%M"):
    """Bars with no zone from `first` to `last` Eastern, on the days either side of a clock change."""
    rows = []
    for day in ("2026-03-06", "2026-03-09"):
        moment, end = (
            datetime.fromisoformat(f"{day} {clock}").replace(tzinfo=EASTERN) for clock in (first, last)
        )
        while moment <= end:
            rows.append(f"{moment.astimezone(ZoneInfo(zone)):{layout}},{A}\n")
            moment += timedelta(minutes=minutes)
    return write(folder / "ACME.csv", "date," * ("," in layout) + HEADER + "".join(rows))


@pytest.mark.parametrize("zone", ["America/New_York", "UTC", "America/Chicago", "America/Los_Angeles"])
@pytest.mark.parametrize(
    ("first", "last", "stamp", "opens"),
    [
        ("09:30", "15:55", "start", "09:30"),
        ("09:30", "16:00", "start", "09:30"),
        ("09:35", "16:00", "end", "09:30"),
        ("04:00", "19:55", "start", "04:00"),
        ("04:05", "20:00", "end", "04:00"),
    ],
)
def test_the_zone_and_the_stamp_show_at_the_edges_of_the_sessions(tmp_path, zone, first, last, stamp, opens):
    recording, warnings = recorded(session(tmp_path, first, last, 5, zone))
    assert recording.starts_at == at(f"{opens}:00", "2026-03-06")
    assert f"times are {zone.replace('America/New_York', 'Eastern')}, as the edges" in warnings[0]
    assert f"bar's {stamp}, as the edges" in warnings[0]


def test_stooqs_bars_end_at_their_times_in_warsaw(tmp_path):
    path = session(tmp_path, "09:35", "16:00", 5, "Europe/Warsaw", "%Y%m%d,%H%M%S")
    starts = [bar[0] for bar in bars_in(path)]
    assert (starts[0], starts[78]) == (at("09:30:00", "2026-03-06"), at("08:30:00", "2026-03-09"))


def test_what_the_file_does_not_show_is_assumed_aloud_and_the_flags_settle_it(tmp_path):
    path = write(tmp_path / "ACME.csv", f"{HEADER}2026-03-03 14:31,{A}\n2026-03-03 14:32,{B}\n")
    assert bars_in(path)[0][0] == at("14:31:00")
    assert "Eastern, by assumption (--replay-zone)" in warnings_of(path)
    assert "start, by assumption (--replay-stamp)" in warnings_of(path)
    assert bars_in(path, zone="UTC", stamp="end") == MINUTES
    assert "assumption" not in warnings_of(path, zone="UTC", stamp="end")


def test_a_morning_in_utc_is_pointed_out(tmp_path):
    assert "look like UTC" in warnings_of(session(tmp_path, "09:30", "11:00", zone="UTC"))


def test_the_last_hour_of_a_session_is_short_and_so_is_a_half_day(tmp_path):
    hours = bars_in(session(tmp_path, "09:30", "15:30", 60))
    assert [end - start for start, end, *_ in hours[:7]] == [HOUR] * 6 + [30 * MINUTE]
    path = write(tmp_path / "ACME.csv", f"{HEADER}2025-11-28,{A}\n")
    assert bars_in(path)[0][1] == at("13:00:00", "2025-11-28")


@pytest.mark.parametrize(
    ("stamps", "edges"),
    [
        ("09:00 10:00 11:00 12:00 13:00 14:00 15:00", "09:30 10:00 11:00 12:00 13:00 14:00 15:00 16:00"),
        ("10:00 11:00 12:00 13:00 14:00 15:00 16:00", "09:30 10:00 11:00 12:00 13:00 14:00 15:00 16:00"),
        ("10:30 11:30 12:30 13:30 14:30 15:30 16:00", "09:30 10:30 11:30 12:30 13:30 14:30 15:30 16:00"),
        ("08:00 09:00 10:00", "08:00 09:00 10:00 11:00"),
    ],
)
def test_a_short_first_or_last_hour_brings_no_price_forward(tmp_path, stamps, edges):
    rows = "".join(f"2026-03-03 {stamp}-05:00,{A}\n" for stamp in stamps.split())
    bars = bars_in(write(tmp_path / "ACME.csv", HEADER + rows))
    assert [bar[:2] for bar in bars] == list(pairwise(at(f"{edge}:00") for edge in edges.split()))


def test_gaps_in_a_thin_symbol_do_not_lengthen_its_bars(tmp_path):
    rows = "".join(f"2026-03-03 09:{minute},{A}\n" for minute in (30, 37, 44, 48, 59))
    assert {end - start for start, end, *_ in bars_in(write(tmp_path / "ACME.csv", HEADER + rows))} == {
        MINUTE
    }


def test_the_order_of_day_and_month_is_decided_for_the_whole_file(tmp_path):
    path = write(tmp_path / "ACME.csv", f"{HEADER}04/02/2026,{A}\n05/02/2026,{B}\n")
    assert bars_in(path)[0][0] == at("09:30:00", "2026-02-04")
    assert "read day first" in warnings_of(path)
    path = write(tmp_path / "ACME.csv", f"{HEADER}03/02/2026,{A}\n13/02/2026,{B}\n")
    assert bars_in(path)[0][0] == at("09:30:00", "2026-02-03")
    assert "first" not in warnings_of(path)


# Odd rows, and refusals


@pytest.mark.parametrize(
    ("row", "notice"),
    [
        (f"2026-02-28,{A}", "1 bar(s) on days when the market was shut (the first is on line 4)"),
        (f"1985-02-27,{A}", "1 bar(s) from before 1990"),
        ("2026-03-02,50,51,49,,100", "1 row(s) that lack a price"),
    ],
)
def test_a_row_that_cannot_play_is_passed_over_and_counted(tmp_path, row, notice):
    path = write(tmp_path / "ACME.csv", f"{HEADER}2026-02-26,{A}\n2026-02-27,{B}\n{row}\n")
    assert bars_in(path) == DAYS
    assert notice in warnings_of(path)


def test_an_open_just_outside_its_range_widens_it(tmp_path):
    path = write(tmp_path / "ACME.csv", HEADER + "2026-03-03,50.45,50.40,49.90,50.30,1\n")
    assert bars_in(path)[0][2:5] == (504_500, 504_500, 499_000)
    assert "widened 1 bar(s)" in warnings_of(path)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("2026-03-03,50,49,51,50,1", "line 2: .* do not make a bar"),
        ("2026-03-03,50,51,49,5,1", "line 2: .* do not make a bar"),
        ("2026-03-03,50,51,-49,50,1", "line 2: a bar's prices are from"),
        ("2026-03-03,50,51,low,50,1", "line 2: 'low' is not a number"),
        ("2026-03-03,50,51,49,50,-7", "line 2: the volume '-7' is negative"),
        ("2026-03-03,1,050,1,051,49,50,7", "line 2: it has more cells"),
        ("2026-03-03,50,51", "line 2: it is cut short"),
        (f'2026-03-03,"{A}\n2026-03-04,{A}', "line 2: .*quotation mark"),
        (f"2026-02-30,{A}", "line 2: '2026-02-30' is not a date"),
        (f"2026-03-03,{A}\n2026-03-03,{B}", "line 3: this bar has the time of another"),
        (f"2026-03-03 09:30Z,{A}\n2026-03-03 09:31,{A}", "some of its times have a zone"),
        (f"2026-03-02,{A}\n2026-03-09,{A}\n2026-03-16,{A}", "weekly or longer"),
    ],
)
def test_a_bad_bar_is_refused_with_its_cause(tmp_path, rows, cause):
    with pytest.raises(BadFile, match=cause):
        recorded(write(tmp_path / "ACME.csv", f"{HEADER}{rows}\n"))


def test_the_symbol_may_be_given_but_never_replaces_the_files_own(tmp_path):
    path = write(tmp_path / "HistoricalData_17.csv", DAILY["ACME nasdaq.csv"])
    with pytest.raises(BadFile, match=r"table of bars.*give --replay-symbol"):
        recorded(path)
    assert list(recorded(path, symbol="XYZ")[0].references) == ["XYZ"]
    recording, warnings = recorded(write(tmp_path / "a.csv", INTRADAY["alpaca.csv"]), symbol="XYZ")
    assert list(recording.references) == ["ACME"]
    assert "--replay-symbol is not used" in warnings[1]


def test_of_two_lengths_the_shorter_plays_and_the_longer_is_history(tmp_path):
    days = write(tmp_path / "ACME.csv", DAILY["acme_us_d.csv"] + f"2026-03-03,{A}\n")
    recording, warnings = recorded(days, write(tmp_path / "a.csv", INTRADAY["alpaca.csv"]))
    assert (recording.starts_at, recording.references) == (T, {"ACME": 501_000})
    assert [(series.span, len(series)) for series in recording.bars.history["ACME"]] == [(DAY, 2)]
    assert any("daily bars are left out from where" in warning for warning in warnings)
