import bz2
import gzip
import lzma
import os
import sys
import tracemalloc

import pytest
import zstandard

from tests.replay.support import HEADER, at, read, story, top, write
from tests.support.platforms import not_on_windows
from tws.files.text import BadFile
from tws.market.replay.files.timestamps import read_timestamp
from tws.market.replay.reading import Reading
from tws.market.replay.tick import Tick

TEXT = """\
time,symbol,bid,bid_size,ask,ask_size,price,size
2026-03-03 09:30:00,brk/b,10.00,1200,10.02,200,,
2026-03-03 09:30:01.5,BRK B,,,,,10.015,50
2026-03-03 09:30:02,BRK.B,10.01,100,,,10.02,200
"""
TICKS = [
    Tick(at("09:30:00"), "BRK.B", quote=(top("10.00", 1200), top("10.02", 200))),
    Tick(at("09:30:01.5"), "BRK.B", sale=top("10.015", 50)),
    Tick(at("09:30:02"), "BRK.B", sale=top("10.02", 200), quote=(top("10.01", 100), None)),
]
PACKERS = [gzip.compress, bz2.compress, lzma.compress, zstandard.compress]


def long_text(rows):
    return HEADER + "".join(f"{at('09:30:00') + n},XYZ,trade,10.{n % 97:02},100,,,,\n" for n in range(rows))


@pytest.mark.parametrize(
    "data",
    [
        TEXT.encode(),
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace(",", "\t").encode(),
        TEXT.replace(",", ";").replace("10.", "10,").encode(),
        TEXT.replace("1200", '"1,200"').replace("10.00", "$10.00").encode(),
        TEXT.replace("10.02", "10.019999999999999").replace(",200", ",200.0").encode(),
        ("Ticks for Zoë\n\n" + TEXT + "\n,,,\n").encode("cp1252"),
        TEXT.replace(
            TEXT.split()[0], "Timestamp,Ticker,Bid Price,BidQty,Offer,Offer Size,Last,Volume"
        ).encode(),
        *(pack(TEXT.encode()) for pack in PACKERS),
        zstandard.compress(TEXT[:70].encode()) + zstandard.compress(TEXT[70:].encode()),
    ],
    ids=lambda data: "",
)
def test_a_file_reads_the_same_however_it_was_saved_and_whatever_it_is_called(tmp_path, data):
    (tmp_path / "ticks").write_bytes(data)
    assert read(tmp_path / "ticks") == TICKS


@pytest.mark.parametrize(
    "text",
    [
        "2026-03-03 09:30:01.250",
        "2026-03-03T09:30:01,25",
        "2026-03-03T14:30:01.250000000Z",
        "2026-03-03 15:30:01.25+01:00",
        "2026-03-03 09:30:01.25 -0500",
        "2026-03-03 14:30:01.25 UTC",
        "2026-03-03 09:30:01.25 EST",
        "2026-03-03 08:30:01.25 America/Chicago",
        "20260303 09:30:01:250",
        "20260303-09:30:01.250",
        "20260303 093001250",
        "2026.03.03D09:30:01.250",
        "3/3/2026 9:30:01.25 AM",
        "03.03.2026 09:30:01.25",
        "Mar 3, 2026 09:30:01.25",
        "1772548201.25",
        "1772548201250",
        "1772548201250000",
        "1772548201250000000",
    ],
)
def test_the_usual_spellings_of_a_time(text):
    assert read_timestamp(text) == at("09:30:01.250")


def test_times_keep_their_nanoseconds_and_follow_summer_time():
    assert read_timestamp("2026-07-01 09:30:00.000000001") == read_timestamp("2026-07-01T13:30:00Z") + 1
    assert read_timestamp("1772548201.000000001") == at("09:30:01") + 1
    assert read_timestamp("2026-03-03 12:05 AM") == at("00:05:00")


def test_the_date_may_have_its_own_column_and_the_name_may_give_the_date_and_symbol(tmp_path):
    wanted = [Tick(at("09:30:01"), "XYZ", sale=top("10", 5))]
    assert read(write(tmp_path / "a.csv", "date,time,sym,price,qty\n20260303,34201,XYZ,10,5\n")) == wanted
    assert read(write(tmp_path / "XYZ_2026-03-03.csv", "time_utc,price,size\n14:30:01,10,5\n")) == wanted


def test_a_date_that_could_be_day_first_is_not_guessed_silently(tmp_path):
    path, warnings = write(tmp_path / "XYZ.csv", "time,price,size\n03/02/2026 09:30,10,5\n"), []
    assert [tick.time for tick in Reading([path], warnings.append)] == [at("09:30:00", "2026-03-02")]
    assert "month first" in warnings[0]


def test_the_columns_of_ibkrs_ticks_and_of_taq(tmp_path):
    ibkr = "time,priceBid,priceAsk,sizeBid,sizeAsk\n2026-03-03 14:30:00+00:00,10.0,10.02,1200.0,200.0\n"
    taq = "DATE,TIME_M,SYM_ROOT,SYM_SUFFIX,BID,BIDSIZ,ASK,ASKSIZ\n20260303,9:30:00,BRK,B,10,1200,10.02,200\n"
    assert read(write(tmp_path / "BRK.B.csv", ibkr)) == read(write(tmp_path / "a.csv", taq)) == TICKS[:1]


def test_a_trade_of_no_shares_is_no_sale(tmp_path):
    ticks = read(story(tmp_path, "16:00:00 XYZ trade 10 5\n16:10:00 XYZ trade 10.01 0"))
    assert [tick.sale for tick in ticks] == [top("10", 5), None]


def test_a_file_that_is_sorted_by_symbol_plays_one_of_them(tmp_path):
    path = story(tmp_path, "09:30:00 A trade 1 1\n15:00:00 A trade 1 2\n09:31:00 B trade 1 3")
    with pytest.raises(BadFile, match=r"line 4: .*pick one symbol with --only"):
        read(path)
    assert list(Reading([path], only=["B"])) == [Tick(at("09:31:00"), "B", sale=top("1", 3))]


def test_a_row_for_one_side_leaves_the_other(tmp_path):
    path = story(tmp_path, "09:30:00 XYZ bid 10.00 100\n09:30:01 XYZ ask 10.02 200\n09:30:02 XYZ bid 0 0")
    bid, ask = top("10.00", 100), top("10.02", 200)
    assert [tick.quote for tick in read(path)] == [(bid, None), (bid, ask), (None, ask)]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("2026-03-03 09:30:05,XYZ,trade,ten,100\n", "price: 'ten' is not a number"),
        ("2026-03-03 09:30:05,XYZ,trade,-1,100\n", "the price -1.00 is not from"),
        ("2026-03-03 09:30:05,XYZ,quote,,,10,1.5\n", "bid_size: '1.5' is not a whole number"),
        ("2026-03-03 09:30:05,XYZ,trade,10,\n", "size is missing"),
        ("2026-03-03 09:30:05,XYZ,trade,0,5\n", "a trade needs a price above zero"),
        ("2026-03-03 09:30:05,XYZ,trade,,\n", "a trade needs a price"),
        ('2026-03-03 09:30:05,XYZ,trade,"1,234",5\n', "ambiguous"),
        ("2026-03-03 09:30:05,XYZ,auction,10,5\n", "'auction' is not trade"),
        ("2026-03-03 09:30:05,,trade,10,5\n", "the symbol is missing"),
        ("2026-03-03 09:29:00,XYZ,trade,10,5\n", "sort the file by time"),
        ("2026-02-30 09:30:05,XYZ,trade,10,5\n", "is not a date"),
        ("2026-03-03 25:30:05,XYZ,trade,10,5\n", "is not a time of day"),
        ("1900-03-03 09:30:05,XYZ,trade,10,5\n", "out of range"),
        ("09:30:05,XYZ,trade,10,5\n", "has no date"),
        ("2026-03-03 09:30:05,XYZ,trade,10,5,,,,,7\n", "more cells than the header"),
        ('2026-03-03 09:30:05,XYZ,trade,"10,5\nmore\n', "quotation mark"),
        ("2026-03-03 09:30:05,XYZ,trade,10,5", "cut short"),
    ],
)
def test_a_bad_row_is_refused_with_its_line_and_cause(tmp_path, row, cause):
    path = write(tmp_path / "a.csv", HEADER + "2026-03-03 09:30:00,XYZ,trade,10,5,,,,\n" + row)
    with pytest.raises(BadFile, match=rf"a\.csv, line 3: .*{cause}"):
        read(path)


def test_lines_are_counted_through_a_long_file(tmp_path):
    with pytest.raises(BadFile, match="line 5002:"):
        read(write(tmp_path / "a.csv", long_text(5000) + "soon,XYZ,trade,10,5\n"))


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "it is empty"),
        (b"name,age\nann,3\n", "not a recording. It begins 'name,age'. It needs a header with a time"),
        (b"Action,Quantity,Symbol\nBUY,5,XYZ\n", "seems to be a basket of orders"),
        (b"Date,Close,Volume\n2026-03-03,5,100\n", "closing prices, but it has no open or high or low"),
        (b"Date,Open,High,Close\n2026-03-03,5,6,5\n", "bars, but it has no low column"),
        (b"Open,High,Low,Close\n5,6,4,5\n", "bars, but it has no date or time column"),
        (b"symbol,price,size\nXYZ,5,100\n", "sales or quotes, but it has no time column"),
        (b"###Tech,NASDAQ:XYZ\n", "not a recording. It begins '###Tech"),
        (b"<!DOCTYPE html><html>", "seems to be a web page"),
        (bytes(range(256)) * 9, "not text, nor a Databento or IEX TOPS recording"),
        (b"7z\xbc\xaf\x27\x1c", "7z archive; unpack it"),
        (gzip.compress(bytes(257) + b"ustar"), "tar archive; unpack it"),
        (b"PAR1", "Parquet file cannot be read"),
        (b"time,symbol,price\n", "list of sales, but it needs the column size"),
        (b"time,price,size\n", "no symbol column.*give --replay-symbol"),
        (b"time,symbol,price,size,price\n", "two columns are called price"),
    ],
    ids=lambda _: "",
)
def test_a_file_that_is_no_recording_is_refused(tmp_path, data, cause):
    (tmp_path / "a.csv").write_bytes(data)
    with pytest.raises(BadFile, match=cause):
        read(tmp_path / "a.csv")


@not_on_windows("Windows has no pipes in its file system")
def test_only_a_file_that_can_be_read_twice_will_do(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    for name, cause in (("pipe", "not a folder or a pipe"), ("", "not a folder"), ("absent", "No such file")):
        with pytest.raises(BadFile, match=cause):
            read(tmp_path / name)


@pytest.mark.parametrize("pack", PACKERS)
def test_a_packed_file_that_is_truncated_or_damaged_says_where(tmp_path, pack):
    data = pack(long_text(3000).encode())
    (tmp_path / "a").write_bytes(data[:-20])
    with pytest.raises(BadFile, match=f"truncated.* byte {len(data) - 20:,}"):
        read(tmp_path / "a")
    (tmp_path / "a").write_bytes(data[:6] + b"\xff" * 40 + data[46:])
    with pytest.raises(BadFile, match="damaged before byte"):
        read(tmp_path / "a")


def test_a_missing_package_is_named_with_its_command(tmp_path, monkeypatch):
    starts = {"zstandard": zstandard.compress(b"x"), "databento-dbn": b"DBN\x03", "dpkt": b"\xd4\xc3\xb2\xa1"}
    for package, start in starts.items():
        monkeypatch.setitem(sys.modules, package.replace("-", "_"), None)
        (tmp_path / "a").write_bytes(start)
        with pytest.raises(BadFile, match=f"pip install {package}$"):
            read(tmp_path / "a")


def test_memory_does_not_grow_with_the_file(tmp_path):
    def peak(rows):
        (tmp_path / "a").write_bytes(gzip.compress(long_text(rows).encode(), 1))
        tracemalloc.start()
        try:
            assert sum(1 for _ in Reading([tmp_path / "a"])) == rows
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(12_000) < 1.3 * peak(4_000)


def test_files_merge_by_time_and_a_sale_that_both_have_prints_once(tmp_path):
    one = story(tmp_path, "09:30:00 A trade 1 1\n09:30:02 A trade 1 2\n09:30:02 A trade 1 2", "one.csv")
    two = story(tmp_path, "09:30:01 B trade 1 3\n09:30:02 A trade 1 2\n09:30:03 B trade 1 4", "two.csv")
    assert [tick.sale[1] for tick in read(one, two, one) if tick.sale] == [1, 3, 2, 2, 4]


def test_rows_a_little_out_of_order_keep_their_order(tmp_path):
    ticks = read(story(tmp_path, "09:30:00.2 A trade 1 1\n09:30:00.1 B trade 1 1"))
    assert [(tick.symbol, tick.time) for tick in ticks] == [("A", at("09:30:00.2")), ("B", at("09:30:00.2"))]
