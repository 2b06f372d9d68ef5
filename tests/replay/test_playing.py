from datetime import time

import pytest

from tests.replay.support import at, market_of, player, story
from tests.support.scripts import ScriptPlayer, play, private_desk
from tws.market.replay import recording
from tws.market.replay.recording import Recording
from tws.model.commands import FindSymbols, GetBars, SetSpeed
from tws.model.events import ClockUpdate, Fill, Sale
from tws.model.prices import parse_price
from tws.model.reasons import Failure
from tws.model.times import LATEST

OPEN = "09:30:00 XYZ quote 10.00 100 10.10 200\n"
NIGHT = time(20)


@pytest.fixture
def replay(tmp_path):
    return lambda rows, script, **choices: play(script, source=player(story(tmp_path, rows), **choices))


@pytest.fixture(params=["iex", "ats"])
def at_a_venue(request, replay):
    """Plays by day with `VENUE` as iex, and by night with it as ats."""
    shift = NIGHT if request.param == "ats" else None
    return lambda rows, script: replay(rows, script.replace("VENUE", request.param), at=shift)


def references(market):
    return {symbol: instrument.listing.reference for symbol, instrument in market.instruments.items()}


# The start


def test_the_clock_starts_with_the_first_instant_in_effect(replay):
    script_player = replay(
        OPEN + "09:30:00 XYZ trade 10.10 5\n09:30:00.000001 XYZ trade 10.00 6",
        "expect quote XYZ bid=10 ask=10.10 last_size=5; wait 1us; expect quote XYZ last_size=6",
    )
    assert script_player.desk.market.time == at("09:30:00.000001")


def test_the_first_price_that_says_something_is_the_reference(tmp_path):
    rows = """
        09:30:00 SOLD trade 5.005 1
        09:30:00 QUOTED quote 7.00 1 7.03 1
        09:30:00 WIDE quote 1.00 1 99.00 1
        09:30:00 LONELY quote 3.00 1 0 0
        09:30:01 WIDE trade 20 1
        09:30:01 QUOTED trade 6 1
        09:30:02 TQQQ trade 15 1
    """
    market = market_of(story(tmp_path, rows))
    wanted = {"QUOTED": "7.01", "WIDE": "20", "SOLD": "5.005", "LONELY": "3", "TQQQ": "15", "AAPL": "255.78"}
    assert list(references(market).items())[:6] == [(name, parse_price(p)) for name, p in wanted.items()]
    assert market.instruments["TQQQ"].listing.leverage == 3


def test_only_picks_symbols_and_names_one_that_is_not_there(tmp_path):
    path = story(tmp_path, "09:30:00 ABC trade 5 1\n09:31:00 XYZ trade 6 1")
    market = market_of(path, only=["XYZ"])
    assert market.timeline.now == at("09:31:00")
    assert "ABC" not in market.instruments
    with pytest.raises(Failure, match=r"no price for XYY in .*; try XYZ"):
        Recording([path], ["XYY"])


def test_a_recording_with_no_price_is_refused(tmp_path):
    with pytest.raises(Failure, match="no trade or quote"):
        Recording([story(tmp_path, "09:30:00 XYZ quote")])


@pytest.mark.parametrize(
    ("day", "shift", "is_closed"),
    [("2026-02-28", None, True), ("2026-02-28", NIGHT, False), ("2026-03-03", None, False)],
)
def test_a_recording_in_which_nothing_could_trade_says_so(tmp_path, day, shift, is_closed):
    path, warnings = story(tmp_path, "07:00:00 XYZ trade 10 1\n" + OPEN, day=day), []
    Recording([path], at=shift, warn=warnings.append)
    assert ["--replay-at" in warning for warning in warnings] == [True] * is_closed


def test_a_long_recording_lists_later_symbols_as_they_come(replay, monkeypatch):
    monkeypatch.setattr(recording, "LOOK_AHEAD", 1)
    rows = OPEN + "09:31:00 LATE trade 4 1\n09:31:00 MSFT trade 30 1\n09:31:00 AMZN trade 40 1"
    script_player = replay(
        rows, "list AMZN close 41; wait 1m; expect quote LATE last=4; alert MSFT 99; alert AMZN 99"
    )
    assert {s: item.reference for s, item in script_player.desk.market.listings.items()} == {
        "MSFT": parse_price("30"),
        "AMZN": parse_price("41"),
    }


@pytest.mark.parametrize(
    ("day", "clock", "starts"),
    [
        ("2026-03-03", NIGHT, at("20:00:00")),
        ("2026-03-03", time(1), at("01:00:00")),
        ("2026-02-27", NIGHT, at("20:00:00", "2026-03-01")),
        ("2026-02-13", NIGHT, at("20:00:00", "2026-02-16")),
        ("2026-02-28", time(9, 30), at("09:30:00", "2026-03-02")),
    ],
)
def test_a_shifted_recording_lands_in_a_session(tmp_path, day, clock, starts):
    assert Recording([story(tmp_path, OPEN, day=day)], at=clock).starts_at == starts


# Filling


def test_a_marketable_order_takes_the_recorded_size_and_no_more_until_the_quote_changes(replay):
    replay(
        OPEN + "09:30:01 XYZ quote 10.00 100 10.10 200\n09:30:02 XYZ quote 10.00 100 10.12 500",
        """
        buy 300 XYZ mkt id a; expect order a filled=200 avg_price=10.10; expect quote XYZ ask=-
        wait 1500ms; expect order a filled=200
        wait 1s; expect order a status=filled; expect quote XYZ ask=10.12 ask_size=400
        """,
    )


@pytest.mark.parametrize(("side", "through"), [("buy", "10.04"), ("sell", "10.06")])
def test_a_resting_order_fills_only_by_what_trades_through_it(at_a_venue, side, through):
    script_player = at_a_venue(
        OPEN
        + f"09:30:01 XYZ trade 10.05 900\n09:30:02 XYZ trade {through} 130\n09:30:03 XYZ trade {through} 900",
        f"""
        {side} 300 XYZ 10.05 VENUE id a
        wait 1500ms; expect order a filled=0
        wait 1s; expect order a filled=130
        wait 1s; expect order a status=filled avg_price=10.05
        """,
    )
    assert [(fill.qty, fill.liquidity) for fill in script_player.of(Fill)] == [(130, "add"), (170, "add")]


def test_one_print_is_shared_among_resting_orders_in_priority(at_a_venue):
    at_a_venue(
        OPEN + "09:30:01 XYZ trade 9.90 250",
        """
        buy 200 XYZ 9.95 VENUE id worse; buy 200 XYZ 9.98 VENUE id better; buy 200 XYZ 9.90 VENUE id at
        wait 2s; expect order better filled=200; expect order worse filled=50; expect order at filled=0
        expect quote XYZ bid=10.00 bid_size=100
        """,
    )


def test_a_quote_that_crosses_a_directed_order_does_not_fill_it(at_a_venue):
    at_a_venue(
        OPEN + "09:30:01 XYZ quote 9.90 100 9.95 500",
        "buy 100 XYZ 10 VENUE id a; wait 5s; expect order a filled=0",
    )


def test_a_sub_penny_print_goes_through_the_tick_beside_it(at_a_venue):
    at_a_venue(
        OPEN + "09:30:01 XYZ trade 10.045 100",
        "buy 100 XYZ 10.05 VENUE id a; wait 2s; expect order a status=filled",
    )


@pytest.mark.parametrize("peg", ["mid", "disc"])
@pytest.mark.parametrize(("side", "sale"), [("buy", "10.00"), ("sell", "10.01")])
def test_a_print_at_the_quote_goes_through_a_half_cent_midpoint(replay, peg, side, sale):
    replay(
        f"09:30:00 XYZ quote 10.00 100 10.01 200\n09:30:01 XYZ trade {sale} 100",
        f"{side} 100 XYZ peg {peg} id a; wait 2s; expect order a status=filled avg_price=10.005",
    )


def test_a_print_larger_than_any_order_still_fills(at_a_venue):
    at_a_venue(
        OPEN + "09:30:01 XYZ trade 9.99 9000000",
        "buy 100 XYZ 10.05 VENUE id a; wait 2s; expect order a status=filled",
    )


def test_shares_routed_to_rest_on_the_primary_count_against_the_same_print(replay):
    replay(
        OPEN + "09:30:01 XYZ trade 10.04 250",
        "buy 500 XYZ 10.05 iex route rest id a; wait 2s; expect order a filled=250",
    )


@pytest.mark.parametrize("kind", ["lp", "customer unaffiliated-only"])
def test_by_night_a_print_reaches_every_kind_of_account(replay, kind):
    script = f"account b {kind}; as b; buy 100 XYZ 9.99 ats id a; wait 2s; expect order a filled=70"
    replay(OPEN + "09:30:01 XYZ trade 9.98 70", script, at=NIGHT)


# By night


def test_by_night_the_lps_quote_it_on_the_ats_and_each_sale_prints_once(replay):
    script_player = replay(
        OPEN + "09:30:01 XYZ trade 10.10 50\n09:30:02 XYZ trade 10.055 5",
        """
        alert XYZ 99
        expect quote XYZ ats bid=10 bid_size=100 ask=10.10 ask_size=200
        expect quote XYZ bid_size=100 ask_size=200; expect quote XYZ no-lp bid=- ask=-
        wait 5s; expect quote XYZ ats last=10.10 last_size=50
        buy 300 XYZ 10.10 ats ioc id a; expect order a filled=200
        """,
        at=NIGHT,
    )
    assert [(sale.size, sale.venue) for sale in script_player.of(Sale)] == [
        (50, "ATS"),
        (5, "PRIMARY"),
        (200, "ATS"),
    ]


def test_what_the_band_keeps_off_the_ats_stays_on_the_primary_and_still_goes_through_orders(replay):
    replay(
        OPEN + "09:30:01 XYZ quote 8.00 100 10.10 200\n09:30:02 XYZ trade 8.00 60",
        """
        buy 100 XYZ 9.50 ats id a; wait 5s; expect order a filled=60; cancel a
        expect quote XYZ ats bid=- ask=10.10; expect quote XYZ bid=8 last=8
        """,
        at=NIGHT,
    )


def test_a_quote_follows_the_sessions(replay):
    replay(
        "17:00:00 XYZ quote 10.00 100 10.10 200\n19:00:00 XYZ quote 10.00 100 10.10 200",
        """
        clock 17:30; expect quote XYZ bid=-
        clock 19:00; expect quote XYZ bid=10; expect quote XYZ ats bid=-
        clock 20:00; expect quote XYZ ats bid=10; expect quote XYZ bid_size=100
        clock 03:50; expect quote XYZ bid=-
        """,
    )


# The clock


def test_a_recorded_halt_halts_the_symbol(replay):
    replay(
        OPEN + "09:31:00 XYZ halt\n09:32:00 XYZ resume",
        "clock 09:31; buy 1 XYZ 10; expect reply reason=halted\n"
        "clock 09:32; buy 1 XYZ 10; expect reply ok=true",
    )


def test_at_the_end_the_last_quote_stands_and_the_clock_goes_on(replay):
    script_player = replay(
        OPEN + "09:40:00 XYZ quote 11.00 100 11.10 200",
        "wait 5m; wait 1h; expect quote XYZ bid=11; clock 2026-03-03 09:30; expect reply reason=bad_time",
    )
    progress = [update.progress for update in script_player.of(ClockUpdate)]
    assert progress == sorted(progress)
    assert {0.5, 1.0} <= set(progress)


SPIKE = (
    OPEN
    + "09:45:00 XYZ trade 9.97 10\n09:45:00 XYZ quote 9.96 500 9.98 500\n"
    + "09:45:00.001 XYZ trade 10.05 10\n09:45:00.001 XYZ quote 10.04 500 10.06 500"
)


@pytest.mark.parametrize("speed", [None, 100_000])
async def test_a_stop_fires_at_its_own_tick_at_any_speed(tmp_path, speed):
    async with private_desk(source=player(story(tmp_path, SPIKE)), manual=speed is None, speed=0) as desk:
        script_player = ScriptPlayer(desk)
        await script_player.play("sell 100 XYZ stop 9.98 id s")
        await (desk.ask(SetSpeed(speed=speed)) if speed else script_player.play("clock 12:00"))
        await script_player.until(lambda: script_player.of(Fill))
        await script_player.play("expect order s triggered_at=2026-03-03T09:45:00-05:00 avg_price=9.96")


async def test_the_recordings_symbols_are_found_first_after_a_restart_too(tmp_path):
    path = story(tmp_path, OPEN + "09:31:00 MSFT trade 30 1")
    for _ in range(2):
        async with private_desk(source=player(path), database=tmp_path / "engine.db") as desk:
            found = await desk.ask(FindSymbols(limit=3))
            assert [listing.symbol for listing in found.records] == ["XYZ", "MSFT", "AAPL"]


async def test_a_restart_goes_on_from_where_it_was_and_fills_nothing_twice(tmp_path):
    path = story(
        tmp_path,
        OPEN
        + "09:31:00 XYZ trade 10.01 100\n09:32:00 XYZ quote 10.01 300 10.09 400\n"
        + "09:33:00 XYZ trade 10.09 7\n09:40:00 XYZ trade 10.01 150",
    )
    scripts = [
        "buy 500 XYZ 10.05 iex id a; clock 09:35; expect order a filled=100",
        "expect order a filled=100; expect quote XYZ ask=10.09 last_size=7\n"
        "wait 6m; expect order a filled=250",
    ]
    for script in scripts:
        async with private_desk(source=player(path), database=tmp_path / "engine.db") as desk:
            await ScriptPlayer(desk).play(script)
            bars = (await desk.ask(GetBars(symbol="XYZ"))).records
            assert bars[0].time == at("09:31:00")


async def test_a_folder_whose_clock_is_past_the_recording_is_refused(tmp_path):
    async with private_desk(database=tmp_path / "engine.db") as desk:
        await ScriptPlayer(desk).play("clock 2026-03-04 10:00")
    with pytest.raises(Failure, match=r"holds another market.*Use another --state"):
        private_desk(source=player(story(tmp_path, OPEN)), database=tmp_path / "engine.db")


def test_a_later_start_has_played_what_came_before(tmp_path):
    play("expect quote XYZ bid=10.04 last=10.05", source=player(story(tmp_path, SPIKE)), start=at("12:00:00"))


def test_a_shift_beyond_the_calendar_is_refused(tmp_path):
    with pytest.raises(Failure, match="out of range"):
        Recording([story(tmp_path, SPIKE)], at=LATEST - 1)
