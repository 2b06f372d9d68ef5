"""The live market on the screen, and from the commands."""

import asyncio
import csv
import time

import click
import pytest

from tests.live.rig import BY_DAY, BY_NIGHT, MONDAY, TUESDAY, invoke, live
from tests.live.stand_in import KEY, SECRET, bar, quote, trade, until
from tests.support.engines import TWS
from tests.support.platforms import STOPPABLE, ask_to_stop
from tests.support.screen import open_workstation
from tests.support.scripts import ScriptPlayer, private_desk
from tws.cli.market_flags import MarketFlags
from tws.desk.reporting.feed_wording import describe_feed
from tws.desk.reporting.why import explain
from tws.files.folder import demo_folder, live_folder
from tws.headless.record import Recorder
from tws.model.reasons import Failure
from tws.model.times import DAY, HOUR
from tws.ui.config.memory import Memory
from tws.ui.config.preferences import Preferences


async def test_the_screen_names_the_feed_and_shows_what_is_stale_or_left_out(alpaca, tmp_path):
    def row(symbol):
        return next(line.split("│")[1] for line in user.lines() if line[2:].startswith(f"{symbol} "))

    for symbol in ("AAPL", "NVDA", "NEWCO"):
        alpaca.rows["1Day", "sip", symbol] = [bar(MONDAY, 50)]
    alpaca.symbol_limit = 2
    Memory(accepted_risk=True).save(tmp_path)
    async with (
        live(alpaca, BY_NIGHT) as rig,
        open_workstation(rig.desk, Preferences(tmp_path, overnight=True), (140, 40)) as user,
    ):
        await rig.subscribed("AAPL", "NVDA")
        await rig.quote(50.10, 50.20, "NVDA")
        await user.command("watch newco")
        await until(lambda: rig.status.left_out)
        await user.settle()
        assert "● overnight sales 15 min late" in user.lines()[0]
        assert "50.10" in row("NVDA")
        assert "no data" in row("NEWCO")
        alpaca.login_errors.append(402)
        alpaca.cut()
        await rig.becomes("down")
        await user.settle()
        assert "✗ overnight down" in user.lines()[0]
        assert "FEED DOWN since 21:00" in user.lines()[1]
        assert "stale" in row("NVDA")
        assert "50.10" not in row("NVDA")


async def test_the_gateway_starts_a_live_engine_in_its_own_folder_which_can_be_recorded(alpaca, tmp_path):
    async def start(*arguments):
        pipes = {"stdout": asyncio.subprocess.PIPE, "stderr": asyncio.subprocess.STDOUT}
        started.append(await asyncio.create_subprocess_exec(*TWS, *map(str, arguments), **pipes, **STOPPABLE))
        return await started[-1].stdout.readline()

    started, path = [], tmp_path / "recorded.csv"
    alpaca.rows["1Day", "sip", "XYZ"] = [bar(time.time_ns() - 9 * DAY, 50)]
    try:
        assert b"listening" in await start("gateway", "--port", 0, "--live", "--feed", "sip", *alpaca.flags)
        await start("record", path, "--only", "XYZ")
        await until(lambda: alpaca.subscribed["quotes"] == {"XYZ"})
        now = time.time_ns()
        await alpaca.send(
            {"T": "q", "S": "XYZ", **quote(now, 50.1, 50.2)}, {"T": "t", "S": "XYZ", **trade(now, 50.15)}
        )
        await until(lambda: "trade" in path.read_text())
    finally:
        for process in reversed(started):
            ask_to_stop(process)
            said = await process.stdout.read()
            await process.wait()
    rows = list(csv.DictReader(path.read_text().splitlines()))
    assert [(row["type"], row["bid"] or row["price"]) for row in rows[-2:]] == [
        ("quote", "50.10"),
        ("trade", "50.15"),
    ]
    assert not demo_folder().exists()
    written = said + b"".join(file.read_bytes() for file in live_folder().iterdir())
    assert KEY.encode() not in written
    assert SECRET.encode() not in written


@pytest.mark.parametrize(
    ("start", "close"), [(BY_DAY, 500000), (BY_DAY + 6 * HOUR + HOUR // 2, 570000), (BY_NIGHT + DAY, 570000)]
)
async def test_a_recording_of_it_replays_with_the_real_close(alpaca, tmp_path, start, close):
    alpaca.rows["1Day", "sip", "XYZ"] = [bar(MONDAY, 50), bar(TUESDAY, 57)]
    path = tmp_path / "recorded.csv"
    async with live(alpaca, start) as rig:
        with path.open("w", newline="") as file:
            recorder = Recorder(rig.desk, file)
            await recorder.begin(["XYZ"], None)
            recording = asyncio.create_task(recorder.until_done())
            await rig.subscribed("XYZ")
            await rig.quote(53.10, 53.20)
            recording.cancel()
            await recording
    async with private_desk(source=MarketFlags(replay=(path,)).source(crowd=False), start=None) as desk:
        await ScriptPlayer(desk).play("wait 1m; expect quote XYZ bid=53.10")
        assert desk.channel.link.sequencer.core.market.instruments["XYZ"].listing.reference == close


async def test_the_trader_is_told_what_late_sales_mean_for_a_new_order(alpaca):
    async with live(alpaca, BY_NIGHT) as rig:
        await rig.watch("XYZ")
        await rig.quote(50.10, 50.20)
        await rig.play("buy 100 XYZ 50.15 overnight id a")
        await rig.becomes("live")
        for text in (
            describe_feed(rig.status),
            " ".join(await explain(await rig.desk.trader("trader"), "a")),
        ):
            assert "until 15 minutes after it is placed" in text


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--live", "--speed", "2"], "keeps real time"),
        (["--live", "--clock", "manual"], "keeps real time"),
        (["--live", "--replay", "day.csv"], "either --live or --replay"),
        (["--live", "--feed", "best"], "no feed called 'best'"),
        ([], "need --live"),
    ],
)
async def test_flags_that_do_not_fit_are_refused(alpaca, flags, message):
    with pytest.raises((click.UsageError, Failure), match=message):
        await invoke("engine", "--port", 0, *flags, *alpaca.flags)


def test_only_another_server_can_be_always_open():
    MarketFlags(live=True, stream_url="ws://127.0.0.1:1").check_can_be_always_open()
    with pytest.raises(click.UsageError, match="keeps its own hours"):
        MarketFlags(live=True).check_can_be_always_open()


async def test_a_missing_key_stops_the_engine_before_it_starts(alpaca, monkeypatch):
    monkeypatch.delenv("APCA_API_KEY_ID")
    with pytest.raises(Failure, match="set APCA_API_KEY_ID"):
        await invoke("engine", "--port", 0, "--live", *alpaca.flags)
    assert not live_folder().exists()
