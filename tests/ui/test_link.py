"""The workstation on an engine in another process."""

from tests.ui.trading import MARKET
from tws.model.commands import GetClock, IssueToken


async def test_while_the_link_is_down_quotes_are_stale_and_orders_are_refused(sit, engine, folder):
    seat = await sit(desk=engine.desk(database=folder / "desk.db"))
    await seat.command("sell 100 AAPL stop 254")
    engine.kill()
    await seat.until("Stops are not being watched")
    await seat.press("b enter")
    assert "STALE" in seat.text("watchlist")
    assert "the link to the engine is down" in seat.text("prompt")
    engine.start()
    await seat.until("● live")
    await seat.press("0")
    assert "an armed stop was not watched" in seat.text("log")
    assert "STALE" not in seat.text()
    assert await seat.sent() == []
    assert seat.stops() == ["sell 100 AAPL stop 254.00 overnight: armed"]


async def test_a_long_silence_makes_quotes_stale_before_the_link_is_known_to_be_down(seat, monkeypatch):
    monkeypatch.setattr(seat.desk.market, "silence", lambda: 6.0)
    await seat.settle()
    assert "silent 6s" in seat.text("status")
    assert "STALE" in seat.text("ladder")


async def test_a_second_workstation_is_told_who_holds_the_stops(sit, engine, folder):
    first = await sit(desk=engine.desk(database=folder / "desk.db"))
    await first.command("sell 100 AAPL stop 254")
    async with engine.desk() as other:
        await first.leave()
        await other.trader("trader")
        second = await sit("", desk=engine.desk(database=folder / "desk.db"))
        await second.press("6")
        assert "stops are held by test (process" in second.text("banner")
        assert "◆ armed not watched here" in second.text("stops")
    await second.until("hours ✓")
    assert "held by" not in second.text()


async def test_keys_pause_speed_and_skip_the_clock(sit, start_engine):
    engine = start_engine("--no-crowd", "--start", "2026-03-02 20:00")
    seat = await sit("", desk=engine.desk())

    async def speed_after(keys):
        await seat.press(keys)
        return (await seat.desk.ask(GetClock())).records[0].speed

    assert [await speed_after(keys) for keys in ("> > > >", "p", "p", "<", "p")] == [30, 0, 30, 10, 0]
    assert "paused" in seat.text("status")
    await seat.press("n y")
    assert "Tue 08:00:00 ET PRE-MARKET IEX" in seat.text("status")
    await seat.press(".")
    assert "08:05:00" in seat.text("status")


async def test_a_traders_token_cannot_move_the_clock(sit, engine):
    async with engine.desk() as operator:
        (issued,) = (await operator.ask(IssueToken(account="trader"))).records
    assert engine.run(MARKET).returncode == 0
    seat = await sit("", desk=engine.desk(issued.token))
    await seat.press("b a enter .")
    assert await seat.sent() == ["buy 100 AAPL 255.80 overnight: filled"]
    assert "operator" in seat.text("prompt")
    assert "20:00:00" in seat.text("status")


async def test_a_replay_shows_its_symbols_and_its_progress(sit, start_engine, folder):
    rows = [f"2026-03-03 10:{minute:02}:00,XYZ,{20 + minute / 100:.2f},100" for minute in range(11)]
    (folder / "day.csv").write_text("\n".join(["time,symbol,price,size", *rows]))
    seat = await sit("", desk=start_engine("--clock", "manual", "--replay", folder / "day.csv").desk())
    await seat.press(".")
    assert "20.05" in seat.rows("watchlist")[2]
    assert "replay " in seat.text("status")
    await seat.command("skip 1h")
    assert "replay 100%" in seat.text("status")
