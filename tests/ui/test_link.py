"""The workstation on an engine in another process."""

from tests.support.scripts import ScriptPlayer
from tests.support.shared_engine import SharedEngine
from tests.ui.trading import MARKET
from tws.model.commands import GetClock, IssueToken
from tws.model.protocol import Reply
from tws.ui.state.account import AccountView


async def test_while_the_link_is_down_quotes_are_stale_and_orders_are_refused(
    start_workstation, engine, folder
):
    user = await start_workstation(desk=engine.desk(database=folder / "desk.db"))
    await user.command("sell 100 AAPL stop 254")
    engine.kill()
    await user.until("Stops are not being watched")
    await user.press("b enter")
    assert "STALE" in user.text("watchlist")
    assert "the link to the engine is down" in user.text("prompt")
    engine.start()
    await user.until("● live")
    await user.press("0")
    assert "an armed stop was not watched" in user.text("log")
    assert "STALE" not in user.text()
    assert await user.sent() == []
    assert user.stops() == ["sell 100 AAPL stop 254.00 overnight: armed"]


async def test_a_long_silence_makes_quotes_stale_before_the_link_is_known_to_be_down(user, monkeypatch):
    monkeypatch.setattr(user.desk.market, "silence", lambda: 6.0)
    await user.settle()
    assert "silent 6s" in user.text("status")
    assert "STALE" in user.text("ladder")
    await user.press("b a enter f2 f4 f6 f8")
    refusals = [entry for entry in user.workspace.log.entries if "not answering" in entry.text]
    assert len(refusals) == 5
    assert "the engine is not answering; nothing was sent" in user.text("prompt")
    assert await user.sent() == []


async def test_an_order_that_waited_behind_a_cancel_is_not_sent_when_the_engine_wakes(user, monkeypatch):
    trader, market = user.workspace.account.trader, user.desk.market

    async def slow_cancel(id):
        with monkeypatch.context() as meanwhile:
            meanwhile.setattr(market, "silence", lambda: 6.0)
            user.workspace.poll()
        return Reply()

    monkeypatch.setattr(trader, "cancel", slow_cancel)
    await user.paste("cancel o-1; buy 100 AAPL 255.80")
    await user.press("enter")
    assert "nothing was sent" in user.text("prompt")
    assert await user.sent() == []


async def test_a_second_workstation_is_told_who_holds_the_stops(start_workstation, engine, folder):
    first = await start_workstation(desk=engine.desk(database=folder / "desk.db"))
    await first.command("sell 100 AAPL stop 254")
    async with engine.desk() as other:
        await first.leave()
        await other.trader("trader")
        second = await start_workstation("", desk=engine.desk(database=folder / "desk.db"))
        await second.press("6")
        assert "stops are held by test (process" in second.text("banner")
        assert "◆ armed not watched here" in second.text("stops")
    await second.until("hours ✓")
    assert "held by" not in second.text()


async def test_a_second_workstation_shows_a_held_target_as_held(tmp_path):
    async with SharedEngine() as engine, engine.desk(database=tmp_path / "desk.db") as first:
        await ScriptPlayer(first).play(f"{MARKET}; as trader; buy 100 AAPL 255.80 ats profit 256 id b")
        async with engine.desk(database=tmp_path / "desk.db") as second:
            account = AccountView(await second.trader("trader"))
            second.listeners.append(account.on_event)
            await ScriptPlayer(first).play("sell all AAPL 257 ats")
            await account.read_stored_stops()
            assert account.orders.by_id["b.profit"].status == "held"


async def test_keys_pause_speed_and_skip_the_clock(start_workstation, start_engine):
    engine = start_engine("--no-crowd", "--start", "2026-03-02 20:00")
    user = await start_workstation("", desk=engine.desk())

    async def speed_after(keys):
        await user.press(keys)
        return (await user.desk.ask(GetClock())).records[0].speed

    assert [await speed_after(keys) for keys in ("> > > >", "p", "p", "<", "p")] == [30, 0, 30, 10, 0]
    assert "paused" in user.text("status")
    await user.press("n y")
    assert "Tue 08:00:00 ET PRE-MARKET IEX" in user.text("status")
    await user.press(".")
    assert "08:05:00" in user.text("status")


async def test_a_traders_token_cannot_move_the_clock(start_workstation, engine):
    async with engine.desk() as operator:
        (issued,) = (await operator.ask(IssueToken(account="trader"))).records
    assert engine.run(MARKET).returncode == 0
    user = await start_workstation("", desk=engine.desk(issued.token))
    await user.press("b a enter .")
    assert await user.sent() == ["buy 100 AAPL 255.80 overnight: filled"]
    assert "operator" in user.text("prompt")
    assert "20:00:00" in user.text("status")


async def test_a_replay_shows_its_symbols_and_its_progress(start_workstation, start_engine, folder):
    rows = [f"2026-03-03 10:{minute:02}:00,XYZ,{20 + minute / 100:.2f},100" for minute in range(11)]
    (folder / "day.csv").write_text("\n".join(["time,symbol,price,size", *rows]))
    user = await start_workstation(
        "", desk=start_engine("--clock", "manual", "--replay", folder / "day.csv").desk()
    )
    await user.press(".")
    assert "20.05" in user.rows("watchlist")[2]
    assert "replay " in user.text("status")
    assert "2026-03-03" in user.text("status")
    assert user.workspace.watchlists.symbols == ["XYZ"]
    await user.command("skip 1h")
    assert "replay 100%" in user.text("status")
