from tests.ui.trading import BY_DAY

MORNING = f"""{BY_DAY}; wait 1m; buy 100 AAPL ask loss 254.80 id a; wait 2m; tape trade AAPL 100 255.30
    wait 3m; tape quote AAPL 500 257.80 257.90 500; flatten; wait 1m
    tape quote NVDA 500 183.30 183.50 500; short 10 NVDA bid; flatten; wait 30m; tape trade AAPL 100 260"""


async def test_the_journal_lists_trades_shows_one_on_the_chart_and_takes_a_note(start_workstation):
    user = await start_workstation(BY_DAY, size=(160, 40))
    assert "Journal" not in user.text()
    await user.meanwhile(MORNING)
    await user.press("J")
    assert "AAPL long 100 255.80 257.80 +198.00 +1.98R +200.00 -50.00 5m00s" in user.row("journal", "AAPL")
    await user.press("down")
    chart = user.text("chart")
    assert all(part in chart for part in ("AAPL", "2026-03-03", "▲", "▼"))
    await user.press("N")
    await user.type("[b]calm; #1")
    await user.press("enter")
    assert user.row("journal", "AAPL").endswith("[b]calm; #1")
    await user.press("right")
    assert "Win rate 50%" in user.text("journal")
    await user.press("right right")
    assert user.row("journal", "NVDA").startswith("NVDA 1 -4.00 0%")
    await user.press("escape")
    assert "2026-03-03" not in user.text("chart")


async def test_rewind_asks_first_and_then_shows_nothing_from_later(start_workstation):
    user = await start_workstation(MORNING + "; buy 1 AAPL 250; alert AAPL 300", size=(80, 24))
    await user.press("R")
    await user.type("10:02")
    await user.press("enter")
    assert "Rewind to Tue 2026-03-03 10:02:00?" in user.text("dialog")
    await user.press("n")
    assert "10:37" in user.text("status")
    await user.command("rewind 10:02")
    await user.press("y")
    await user.until("attempt 2 has begun")
    assert "10:02:00" in user.text("status")
    assert "260" not in user.text()
    assert not user.workspace.account.orders.by_id
    await user.command("attempts")
    assert "+194.00" in user.text("journal")
    await user.press("down enter")
    assert "attempt 1" in user.text("journal")
    await user.press("down enter")
    assert "▼" in user.text("chart")
    await user.command("reset")
    await user.press("y")
    await user.until("attempt 3 has begun")


async def test_the_day_s_profit_starts_again_and_a_loss_limit_from_the_settings_locks(
    start_workstation, folder
):
    (folder / "settings.toml").write_text("[settings]\nmax-loss = 50")
    user = await start_workstation(BY_DAY, size=(160, 40))
    await user.command("buy 100 AAPL ask; tape trade AAPL 1 256.80; clock 2026-03-04 10:00")
    assert user.text("status").endswith("total +99.00 day P&L 0.00")
    await user.command("tape quote AAPL 500 256.20 256.30 500; tape trade AAPL 1 256.30")
    assert "MAX LOSS REACHED" in user.text("banner")
    assert user.text("status").endswith("day P&L -61.00")
    await user.press("0 z")
    assert "Wed 2026-03-04" in user.text("log")
    assert "Tue 2026-03-03" in user.text("log")
