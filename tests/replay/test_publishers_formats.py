import gzip
import io
from datetime import date
from types import SimpleNamespace

import databento_dbn as dbn
import dpkt
import pytest

from tests.replay.support import at, read, top, tops_packet, tops_quote, tops_status, tops_trade, write
from tws.files.text import BadFile
from tws.market.replay.tick import Tick

T = at("09:30:00")
BID, ASK = top("10.00", 100), top("10.02", 200)

# LOBSTER

MESSAGES = """\
34200.000000001,1,1,100,100000,1
34200.5,5,0,30,100150,-1
34201,4,2,200,100200,-1
34202,7,0,0,-1,-1
34203,7,0,0,1,-1
"""
BOOKS = "100200,200,100000,100\n" * 2 + "9999999999,0,100000,100\n" * 3


def lobster(folder, messages=MESSAGES, books=BOOKS):
    name = "XYZ_2026-03-03_34200000_57600000_{}_1.csv"
    return write(folder / name.format("message"), messages), write(folder / name.format("orderbook"), books)


def test_either_lobster_file_or_both_give_the_pair(tmp_path):
    messages, books = lobster(tmp_path)
    wanted = [
        Tick(T + 1, "XYZ", quote=(BID, ASK)),
        Tick(at("09:30:00.5"), "XYZ", top("10.015", 30), (BID, ASK)),
        Tick(at("09:30:01"), "XYZ", top("10.02", 200), (BID, None)),
        Tick(at("09:30:02"), "XYZ", quote=(BID, None), halted=True),
        Tick(at("09:30:03"), "XYZ", quote=(BID, None), halted=False),
    ]
    assert read(messages) == read(books) == read(messages, books) == wanted
    books.with_name(books.name + ".gz").write_bytes(gzip.compress(books.read_bytes()))
    books.unlink()
    assert read(messages) == wanted


@pytest.mark.parametrize(
    ("messages", "books", "fault"),
    [
        (MESSAGES, BOOKS[:44], r"orderbook_1\.csv, line 3: it is truncated"),
        (MESSAGES[:58], BOOKS, r"message_1\.csv, line 3: it is truncated"),
        (MESSAGES[:-8], BOOKS, r"message_1\.csv, line 5: it is cut short"),
        (MESSAGES[:-3], BOOKS, r"message_1\.csv, line 5: it is cut short"),
        (MESSAGES.replace(",30,", ",x,"), BOOKS, r"message_1\.csv, line 2: size: 'x' is not"),
        (MESSAGES.replace("34201,4", "34201,9"), BOOKS, "line 3: 9 is not a type"),
        (MESSAGES.replace("34201", "34100"), BOOKS, "line 3: its time is earlier"),
        (MESSAGES, BOOKS.replace("9999999999", "?", 1), r"orderbook_1\.csv, line 3: ask: '\?' is not"),
    ],
    ids=lambda _: "",
)
def test_a_fault_in_a_lobster_pair_names_its_file_and_line(tmp_path, messages, books, fault):
    with pytest.raises(BadFile, match=fault):
        read(lobster(tmp_path, messages, books)[0])


@pytest.mark.parametrize(
    ("messages", "books"),
    [
        (MESSAGES.replace("\n", ",null\n", 2).replace("null", "UBSS", 1), BOOKS),
        (MESSAGES.replace("\n", ",\n", 1), BOOKS.replace("\n", ",\n", 1)),
        ("Time,Type,Order_ID,Size,Price,Direction\n" + MESSAGES, "ask,ask_size,bid,bid_size\n" + BOOKS),
    ],
    ids=["who placed it", "trailing commas", "headers"],
)
def test_what_is_added_to_a_lobster_pair_changes_nothing(tmp_path, messages, books):
    wanted = read(lobster(tmp_path)[0])
    assert [read(path) for path in lobster(tmp_path, messages, books)] == [wanted] * 2


def test_a_lobster_file_needs_its_name_and_its_partner(tmp_path):
    messages, books = lobster(tmp_path)
    books.rename(tmp_path / "book.csv")
    with pytest.raises(BadFile, match=f"{books.name} is not beside it"):
        read(messages)
    with pytest.raises(BadFile, match="name gives its symbol and date"):
        read(tmp_path / "book.csv")


# Databento


def mbo_csv(folder, *rows):
    """Each row is `action,side,price,size,order_id,flags,publisher_id`."""
    header = "ts_recv,ts_event,rtype,symbol,action,side,price,size,order_id,flags,publisher_id\n"
    return write(folder / "a.csv", header + "".join(f"{T + 9},{T},160,XYZ,{row}\n" for row in rows))


def test_the_book_is_built_order_by_order_and_a_fill_is_one_sale(tmp_path):
    ticks = read(
        mbo_csv(
            tmp_path,
            "A,B,10.000000000,60,1,0,2",
            "A,B,10000000000,40,2,0,2",
            "A,A,10.05,200,3,0,2",
            "M,A,10.02,200,3,0,2",
            "T,A,10.00,25,0,0,2",
            "F,B,10.00,25,1,0,2",
            "C,B,10.00,25,1,0,2",
            "C,B,10.00,25,99,0,2",
            "R,N,9223372036854775807,0,0,0,2",
        )
    )
    assert [tick.sale for tick in ticks if tick.sale] == [top("10.00", 25)]
    left = top("10.00", 75), ASK
    assert [tick.quote for tick in ticks[3:]] == [(BID, ASK)] * 3 + [left, left, (None, None)]


def test_several_venues_make_one_quote_and_a_top_of_book_venue_replaces_its_side(tmp_path):
    rows = "A,B,10.00,60,1,0,2", "A,B,10.01,5,0,64,3", "A,B,10.00,40,0,64,3", "A,B,,0,0,64,3"
    bids = [tick.quote[0] for tick in read(mbo_csv(tmp_path, *rows))]
    assert bids == [top("10.00", 60), top("10.01", 5), BID, top("10.00", 60)]


def test_a_snapshot_plays_when_it_was_sent(tmp_path):
    assert read(mbo_csv(tmp_path, "A,B,10.00,60,1,32,2"))[0].time == T + 9


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("A,B,ten,60,1,0,2", "price: 'ten'"),
        ("A,B,10,-1,1,0,2", "size: '-1'"),
        ("X,B,10,1,1,0,2", "'X' is not an action"),
        ("A,N,10,1,1,0,2", "side is A or B"),
        ("A,B,10", "cut short"),
    ],
)
def test_a_bad_databento_row_gives_its_line(tmp_path, row, cause):
    with pytest.raises(BadFile, match=f"line 2: .*{cause}"):
        read(mbo_csv(tmp_path, row))


def test_a_databento_csv_of_another_schema_or_without_symbols_says_what_to_export(tmp_path):
    with pytest.raises(BadFile, match="the schema must be mbo"):
        read(write(tmp_path / "a.csv", "ts_event,rtype,stat_type,quantity,symbol\n"))
    with pytest.raises(BadFile, match="map_symbols"):
        read(write(tmp_path / "a.csv", "ts_event,rtype,action,side,price,size\n"))


def test_a_databento_csv_of_one_instrument_may_take_its_symbol_from_its_name(tmp_path):
    text = f"ts_event,instrument_id,action,side,price,size\n{T},7,T,B,10.02,200\n"
    assert read(write(tmp_path / "XYZ_trades.csv", text)) == [Tick(T, "XYZ", ASK)]
    with pytest.raises(BadFile, match="line 3: a second instrument"):
        read(write(tmp_path / "XYZ_trades.csv", text + f"{T},8,T,B,99,1\n"))


def test_a_consolidated_schema_is_not_taken_for_venues_own_quotes(tmp_path):
    header = "ts_event,action,side,price,size,bid_px_00,ask_px_00,bid_sz_00,ask_sz_00,bid_pb_00,symbol\n"
    with pytest.raises(BadFile, match="consolidated, and must be mbo"):
        read(write(tmp_path / "a.csv", header))


def dbn_bytes(schema, instrument=5):
    days = SimpleNamespace(start_date=date(2026, 3, 3), end_date=date(2026, 3, 4), symbol="5")
    header = dbn.Metadata(
        dataset="XNAS.ITCH",
        start=T,
        stype_in=dbn.SType.RAW_SYMBOL,
        stype_out=dbn.SType.INSTRUMENT_ID,
        schema=schema,
        mappings=[SimpleNamespace(raw_symbol="XYZ", intervals=[days])],
    )
    trade = dbn.MBP1Msg(
        publisher_id=2,
        instrument_id=instrument,
        ts_event=T,
        ts_recv=T + 9,
        price=10_020_000_000,
        size=30,
        action=dbn.Action.TRADE,
        side=dbn.Side.BID,
        depth=0,
        levels=dbn.BidAskPair(bid_px=10_000_000_000, ask_px=10_020_000_000, bid_sz=100, ask_sz=200),
    )
    return header.encode() + bytes(trade)


def test_in_tbbo_the_quote_comes_before_the_trade_that_met_it(tmp_path):
    (tmp_path / "a").write_bytes(dbn_bytes(dbn.Schema.TBBO))
    assert read(tmp_path / "a") == [
        Tick(T, "XYZ", quote=(BID, ASK)),
        Tick(T, "XYZ", top("10.02", 30), (BID, ASK)),
    ]


def test_a_live_session_names_its_instruments_as_it_goes(tmp_path):
    data, raw = dbn_bytes(None, instrument=6), dbn.SType.RAW_SYMBOL
    mapping = dbn.SymbolMappingMsg(2, 6, T, raw, "ABC", raw, "ABC", 0, 0)
    (tmp_path / "a").write_bytes(
        data[:-80] + bytes(mapping) + bytes(dbn.SystemMsg(T, "Heartbeat")) + data[-80:]
    )
    assert {tick.symbol for tick in read(tmp_path / "a")} == {"ABC"}


@pytest.mark.parametrize(
    ("data", "fault"),
    [
        (dbn_bytes(dbn.Schema.TBBO)[:-5], "record 1: the file is truncated"),
        (dbn_bytes(dbn.Schema.TBBO)[:50], "header: the file is truncated"),
        (dbn_bytes(dbn.Schema.STATISTICS), "header: its schema is statistics"),
        (dbn_bytes(dbn.Schema.TBBO, instrument=6), "record 1: the file names no symbol for instrument 6"),
        (dbn_bytes(dbn.Schema.TBBO) + bytes(80), "record 2: it is damaged"),
        (dbn_bytes(dbn.Schema.TBBO) + b"\x08\x0a" + bytes(30), "record 2: it is damaged"),
    ],
    ids=lambda _: "",
)
def test_a_bad_dbn_file_gives_the_record(tmp_path, data, fault):
    (tmp_path / "a").write_bytes(data)
    with pytest.raises(BadFile, match=fault):
        read(tmp_path / "a")


# IEX TOPS


def capture(packets, kind=dpkt.pcap):
    file = io.BytesIO()
    writer = kind.Writer(file)
    for packet in packets:
        writer.writepkt(packet, 0)
    return file.getvalue()


PACKETS = [
    tops_packet(1, tops_status(T, "XYZ", b"P", b"\1"), tops_quote(T, "IDLE", (0, 0), (0, 0))),
    bytes(12) + b"\x08\x06" + bytes(46),
    tops_packet(3, tops_quote(T + 1, "XYZ", BID, ASK), vlan=True),
    tops_packet(4, tops_trade(T + 2, "XYZ", *ASK), tops_status(T + 3, "XYZ", b"H", b"H")),
    tops_packet(4, tops_trade(T + 2, "XYZ", *ASK), tops_status(T + 3, "XYZ", b"H", b"H")),
]


@pytest.mark.parametrize("kind", [dpkt.pcap, dpkt.pcapng])
def test_a_capture_gives_each_message_of_its_priced_symbols_once(tmp_path, kind):
    (tmp_path / "a").write_bytes(gzip.compress(capture(PACKETS, kind)))
    assert read(tmp_path / "a") == [
        Tick(T + 1, "XYZ", quote=(BID, ASK), short_restricted=True),
        Tick(T + 2, "XYZ", sale=ASK),
        Tick(T + 3, "XYZ", halted=True),
    ]


@pytest.mark.parametrize("kind", [dpkt.pcap, dpkt.pcapng])
def test_a_capture_that_is_cut_anywhere_in_a_packet_names_that_packet(tmp_path, kind):
    whole, shorter = capture(PACKETS, kind), capture(PACKETS[:-1], kind)
    for length in range(len(shorter) + 8, len(whole)):
        (tmp_path / "a").write_bytes(whole[:length])
        with pytest.raises(BadFile, match=r"packet 5: .*truncated"):
            read(tmp_path / "a")


def test_a_symbol_that_cannot_be_listed_does_not_spoil_a_capture(tmp_path):
    trades = tops_trade(T, "ODD~", *ASK), tops_trade(T, "XYZ", *ASK)
    (tmp_path / "a").write_bytes(capture([tops_packet(1, *trades)]))
    assert read(tmp_path / "a") == [Tick(T, "XYZ", sale=ASK)]


def test_a_capture_of_another_feed_is_refused(tmp_path):
    (tmp_path / "a").write_bytes(capture([tops_packet(1, protocol=0x8004)]))
    with pytest.raises(BadFile, match="this capture is IEX DEEP, which is not read"):
        read(tmp_path / "a")
