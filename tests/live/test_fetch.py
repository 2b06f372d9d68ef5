import csv
import gc
import gzip
import sys
from collections import deque
from datetime import date
from email.utils import formatdate

import pytest

from tests.live.rig import invoke
from tests.live.stand_in import KEY, SECRET, bar, quote, trade
from tws.market.live import servers
from tws.market.live.alpaca.service import BOATS, SIP, Alpaca
from tws.market.live.period import period_of
from tws.market.live.provider import Query, Rows
from tws.model.reasons import Failure
from tws.model.times import HOUR, MINUTE, SECOND, eastern

DAY = date(2025, 12, 2)
OPEN = eastern(DAY, 9, 30)


@pytest.fixture
def out(tmp_path):
    (tmp_path / "out").mkdir()
    return tmp_path / "out" / "day.csv.gz"


@pytest.fixture
def fetch(alpaca, out, pauses):
    """Runs `tws fetch` for a stand-in that has a small day of XYZ. Returns what it printed, or raises."""
    alpaca.rows["1Day", "sip", "XYZ"] = [
        bar(date(2025, 11, 28), 48),
        bar(date(2025, 12, 1), 49.5),
        bar(DAY, 51),
    ]
    alpaca.rows["trades", "sip", "XYZ"] = [trade(OPEN + n * SECOND, 50 + n / 100) for n in range(10)]
    alpaca.rows["quotes", "sip", "XYZ"] = [quote(OPEN + n * SECOND, 49.9, 50.2 + n) for n in range(10)]

    async def run(symbols="XYZ", dates=DAY, *flags):
        return await invoke("fetch", symbols, dates, "--out", out, *alpaca.flags, *flags)

    return run


def rows_of(path, *kinds):
    with gzip.open(path, "rt") as file:
        return [row for row in csv.DictReader(file) if not kinds or row["type"] in kinds]


def answering(*answers, path="/v2/stocks/quotes"):
    """An interceptor that gives these answers in turn. None lets a request through."""
    left = deque(answers)
    return lambda asked, _: left.popleft() if asked == path and left else None


async def test_a_day_is_one_file_in_time_order_with_its_history_first(fetch, alpaca, out):
    alpaca.rows["1Day", "sip", "ABC"] = [bar(date(2025, 12, 1), 7)]
    alpaca.rows["trades", "sip", "ABC"] = [
        trade(OPEN + 1, 7.0051, 5, " FI"),
        trade(OPEN + 2, 7.5, u="canceled"),
        trade(OPEN + 3, 7.6, u="incorrect"),
        trade(OPEN + 4, 7.06, u="corrected"),
    ]
    assert "Wrote 22 rows" in await fetch("xyz,ABC")
    assert [path.name for path in out.parent.iterdir()] == [out.name]
    assert [",".join(row.values()).rstrip(",") for row in rows_of(out)[:7]] == [
        "2025-11-28T05:00:00.000000000Z,XYZ,history,,,,,,,,48.00,49.00,47.00,48.00,1000,1d",
        "2025-12-01T05:00:00.000000000Z,XYZ,history,,,,,,,,49.50,50.50,48.50,49.50,1000,1d",
        "2025-12-01T05:00:00.000000000Z,ABC,history,,,,,,,,7.00,8.00,6.00,7.00,1000,1d",
        "2025-12-02T14:30:00.000000000Z,XYZ,trade,50.00,100,,,,,@",
        "2025-12-02T14:30:00.000000000Z,XYZ,quote,,,49.90,500,50.20,500",
        "2025-12-02T14:30:00.000000001Z,ABC,trade,7.0051,5,,,,,F I",
        "2025-12-02T14:30:00.000000004Z,ABC,trade,7.06,100,,,,,@",
    ]


@pytest.mark.parametrize(("day", "shares"), [(date(2025, 10, 31), "300"), (date(2025, 11, 3), "3")])
async def test_quote_sizes_become_shares_and_a_zero_price_is_no_side(fetch, alpaca, out, day, shares):
    alpaca.rows["quotes", "sip", "XYZ"] = [quote(eastern(day, 10), 49.9, 0, 3, 0)]
    await fetch("XYZ", day)
    assert [(row["bid_size"], row["ask"]) for row in rows_of(out, "quote")] == [(shares, "")]


async def test_a_night_runs_from_the_evening_before_its_date(fetch, alpaca, out):
    evening = eastern(date(2025, 12, 1), 20)
    times = evening - 1, evening, evening + 8 * HOUR - 1, evening + 8 * HOUR
    alpaca.rows["trades", "boats", "XYZ"] = [trade(time, 50 + n) for n, time in enumerate(times)]
    await fetch("XYZ", DAY, "--feed", "boats")
    assert [row["price"] for row in rows_of(out, "trade")] == ["51.00", "52.00"]
    assert rows_of(out, "history")[-1]["close"] == "49.50"


@pytest.mark.parametrize(("span", "closes"), [("1m", ["50.25"]), ("1d", ["49.50", "51.00"])])
async def test_bars_take_the_place_of_ticks(fetch, alpaca, out, span, closes):
    alpaca.rows["1Min", "sip", "XYZ"] = [bar(OPEN, 50.25)]
    await fetch("XYZ", "2025-11-29..2025-12-02", "--bars", span)
    assert [(row["close"], row["span"]) for row in rows_of(out, "bar")] == [(c, span) for c in closes]
    assert [row["close"] for row in rows_of(out, "history")] == ["48.00"]


async def test_history_is_restated_for_a_split_on_the_day_but_not_for_a_later_one(fetch, alpaca, out):
    alpaca.rows["1Day", "sip", "XYZ"] = [bar(date(2025, 12, 1), 495.1), bar(DAY, 51)]
    alpaca.adjusted["XYZ"] = [bar(date(2025, 12, 1), 16.5), bar(DAY, 17)]
    await fetch()
    assert [(row["close"], row["volume"]) for row in rows_of(out, "history")] == [("49.51", "10000")]


async def test_short_and_empty_pages_are_followed_to_the_end(fetch, alpaca, out):
    await fetch()
    whole = rows_of(out)
    alpaca.page_sizes = deque([3, 0, 0, 1])
    await fetch("XYZ", DAY, "--force")
    assert rows_of(out) == whole


async def test_a_429_waits_for_the_reset_by_the_servers_clock_and_a_5xx_backs_off(fetch, alpaca, out, pauses):
    limited = 429, {}, {"X-RateLimit-Reset": 5042, "Date": formatdate(5000, usegmt=True)}
    alpaca.intercept = answering(limited, (500, "", {}), (503, "<html>", {}))
    assert "waiting 42 s for the rate limit" in await fetch()
    assert pauses == [42, 0.5, 1]
    assert len(rows_of(out, "quote")) == 10


async def test_no_minute_has_more_requests_than_the_plan_allows(fetch, alpaca, pauses):
    times = []
    alpaca.page_sizes = deque([1])

    def note(path, parameters):
        times.append(sum(pauses))
        return 200, alpaca._answer(path, parameters), {"X-RateLimit-Limit": 10}

    alpaca.intercept = note
    await fetch()
    assert times == [0] * 10 + [60] * 10 + [120] * 6


async def test_an_interrupted_download_leaves_no_file_and_goes_on_where_it_stopped(fetch, alpaca, out):
    await fetch()
    whole = rows_of(out)
    out.unlink()
    alpaca.page_sizes = deque([4])
    alpaca.intercept = answering(None, *[(502, "", {})] * 7)
    with pytest.raises(Failure, match="answered 502, 7 times in a row"):
        await fetch()
    assert not out.exists()
    with (out.parent / "day.csv.gz.download" / "2.gz").open("ab") as torn:
        torn.write(b"half of a page that a crash cut short")
    assert not any(KEY.encode() in path.read_bytes() for path in out.parent.glob("*/*"))
    alpaca.requests.clear()
    await fetch()
    assert rows_of(out) == whole
    assert [path for path, _ in alpaca.requests] == ["/v2/stocks/quotes"] * 2


async def test_memory_does_not_grow_with_the_day(fetch, alpaca):
    page, blocks = {"XYZ": [quote(OPEN + n, 49.9, 50.2) for n in range(500)]}, []

    def answer(path, parameters):
        if not path.endswith("quotes"):
            return None
        number = int(parameters.get("page_token", 0))
        if number in (2, 12):
            gc.collect()
            blocks.append(sys.getallocatedblocks())
        return 200, {"quotes": page, "next_page_token": str(number + 1) if number < 12 else None}, {}

    alpaca.intercept = answer
    assert "Wrote 6,510 rows" in await fetch()
    assert blocks[1] - blocks[0] < 2500  # 5,000 rows came in between


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("XYZ", "2025-11-27"), "closed on 2025-11-27, a holiday. Try 2025-11-26 or 2025-11-28"),
        (("XYZ", "2025-11-30", "--feed", "boats"), "a Sunday. A night goes by the date of the morning"),
        (("XYZ", "2015-12-31"), "history starts on 2016-01-01"),
        (("XYZ", "2098-01-02"), "has not happened yet"),
        (("XYZ,NOPE", DAY), "no sip data for NOPE on 2025-12-02. Check the symbol"),
        (("XYZ", "2025-12-03"), "no sip data for XYZ on 2025-12-03. Try another date"),
        (("XYZ", DAY, "--feed", "overnight"), "only live. Its history is --feed boats"),
        (("XYZ", DAY, "--feed", "best"), "no feed called 'best'"),
    ],
)
async def test_a_request_for_nothing_says_why_and_leaves_nothing(fetch, out, arguments, message):
    with pytest.raises(Failure, match=message):
        await fetch(*arguments)
    assert not list(out.parent.iterdir())


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (
            (403, {"message": "subscription does not permit querying recent SIP data"}, {}),
            "too recent for your",
        ),
        ((403, {"message": "subscription does not permit querying SIP data"}, {}), "plan lacks the sip feed"),
        ((403, {"message": "not permitted"}, {}), "too recent for your plan, or the plan lacks the sip feed"),
        ((200, {"message": "OK"}, {}), "neither rows nor a page token"),
        ((401, "<html>401 Authorization Required</html>", {}), "refused the key"),
        ((400, {"message": "invalid symbol: XYZ"}, {}), "does not know XYZ"),
        ((422, {"message": f"\x1b[2Jbad {SECRET}"}, {}), r"with 422 \(\[2Jbad \*\*\*\)"),
        ((302, "", {"Location": "/v2/stocks/bars?symbols=X"}), "with 302"),
        ((200, "<html>", {}), "reply cannot be read"),
        ((200, {"quotes": {"XYZ": [{"t": "soon"}]}}, {}), "reply cannot be read: quotes.XYZ.0.t"),
    ],
)
async def test_a_refusal_is_explained(fetch, alpaca, out, answer, message):
    alpaca.intercept = answering(answer)
    with pytest.raises(Failure, match=message):
        await fetch()
    assert not out.exists()


async def test_a_refusal_of_the_first_page_leaves_nothing_to_go_on_from(fetch, alpaca, out):
    recent = {"message": "subscription does not permit querying recent SIP data"}
    alpaca.intercept = answering((403, recent, {}), path="/v2/stocks/trades")
    with pytest.raises(Failure, match="too recent"):
        await fetch()
    assert not list(out.parent.iterdir())


async def test_what_is_optional_may_be_absent_or_null(fetch, alpaca, out):
    alpaca.rows["1Day", "sip", "XYZ"] = [bar(date(2025, 12, 1), 49.5) | {"n": None, "vw": None}]
    alpaca.rows["trades", "sip", "XYZ"] = [trade(OPEN, 50, c=None), trade(OPEN, 50, c="W")]
    one_sided = {"quotes": {"XYZ": [quote(OPEN, None, 50.2, None)]}}
    pages = {"next_page_token": "a"}, {"quotes": None, "next_page_token": "b"}, one_sided
    alpaca.intercept = answering(*((200, page, {}) for page in pages))
    await fetch()
    assert [row["close"] or row["conditions"] or row["bid"] + row["ask"] for row in rows_of(out)] == [
        "49.50",
        "",
        "W",
        "50.20",
    ]


async def test_a_replay_does_not_take_small_fetched_quotes_for_round_lots(fetch, alpaca, out):
    alpaca.rows["quotes", "sip", "XYZ"] = [quote(OPEN + n * SECOND, 49.9, 50.2, 3, 7) for n in range(10)]
    await fetch()
    assert await invoke("run", "--replay", out, "-c", "wait 1m; expect quote XYZ bid_size=3") == ""


async def test_a_time_keeps_every_decimal_when_its_trailing_zeros_are_left_off(fetch, alpaca, out):
    alpaca.rows["trades", "sip", "XYZ"] = [trade(OPEN, 50, t="2025-12-02T14:30:00.0709007Z")]
    await fetch()
    assert rows_of(out, "trade")[0]["time"] == "2025-12-02T14:30:00.070900700Z"


@pytest.mark.parametrize(
    ("secret", "message"),
    [("", "set APCA_API_SECRET_KEY in"), ("wrong", "refused the key"), (f"{SECRET}\n2", "no key has")],
)
async def test_a_missing_or_bad_key_is_explained(fetch, monkeypatch, out, secret, message):
    monkeypatch.setenv("APCA_API_SECRET_KEY", secret)
    with pytest.raises(Failure, match=message):
        await fetch()
    assert not list(out.parent.iterdir())


async def test_an_existing_file_is_kept(fetch, out):
    out.write_text("mine")
    with pytest.raises(Failure, match="add --force"):
        await fetch()
    assert out.read_text() == "mine"


@pytest.mark.parametrize(
    ("url", "message"),
    [
        ("127.0.0.1:80", "starts with https://"),
        ("http://127.0.0.1:port", "starts with https://"),
        (f"http://{KEY}:{SECRET}@127.0.0.1", "no user name"),
        ("http://192.0.2.1", "in the clear"),
    ],
)
def test_an_address_that_could_leak_a_key_is_refused(url, message):
    with pytest.raises(Failure, match=message) as refusal:
        servers.checked_address(url, "--data-url", "http")
    assert SECRET not in str(refusal.value)


def test_a_session_under_way_ends_where_a_free_plan_does():
    period = period_of(Alpaca, SIP, DAY, DAY, now=OPEN + HOUR + SECOND)
    assert (period.end, period.is_cut_short) == (OPEN + 44 * MINUTE, True)
    with pytest.raises(Failure, match="has not begun yet"):
        period_of(Alpaca, BOATS, date(2025, 12, 3), date(2025, 12, 3), now=OPEN)


async def test_alpacas_recorded_replies_are_read(alpaca, real_data):
    async def read(rows, symbol, name):
        alpaca.intercept = lambda *_: (200, (real_data / "alpaca" / f"rest_{name}.json").read_text(), {})
        return await provider.page(Query(rows, symbol, OPEN, OPEN + 1, SIP))

    provider = Alpaca(alpaca.data_url, alpaca.stream_url)
    quotes, token = await read(Rows.QUOTES, "IBM", "GetQuotes_1")
    assert (len(quotes), bool(token)) == (10, True)
    assert quotes[0] == (eastern(date(2021, 10, 4), 14, 0, 14) + 12577217, ((1436800, 100), (1437100, 200)))
    assert (await read(Rows.QUOTES, "IBM", "GetQuotes_2")).next_token is None
    assert (await read(Rows.TRADES, "GE", "GetMultiTrades_1")).rows[1][1:] == ((137317, 100), ["4", "B"])
    assert (await read(Rows.TRADES, "A", "GetTrades_Update_1")).rows == []
    assert [b.close for b in (await read(Rows.DAYS, "NIO", "GetMultiBars_1")).rows] == [
        362400,
        362800,
        377100,
    ]
    await provider.aclose()
