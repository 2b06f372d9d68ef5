from tws.market.crowd import Crowd
from tws.model.events import ClockUpdate, Headline


async def test_one_key_has_the_engine_leave_out_liquidity_providers(user):
    assert "AAPL 500 255.70 255.80 500 255.75 ▼0.01%" in user.text("watchlist")
    await user.press("l")
    assert "AAPL 200 255.60 255.90 300 255.75" in user.text("watchlist")
    assert "feed: no LP" in user.text("status")
    await user.press("l l l")
    assert "AAPL 500 255.70 255.80 500" in user.text("watchlist")


async def test_choosing_a_symbol_drives_the_other_panes(user):
    await user.meanwhile("tape trade NVDA 700 183.45")
    await user.press("g")
    await user.type("nvid")
    await user.press("enter")
    assert "183.45 700 PRIMARY" in user.text("tape")
    assert "NVDA 1m" in user.text("chart")
    assert "500 183.30" in user.text("ladder")
    assert "NVDA LIMIT 183.30" in user.text("ticket")


async def test_the_chart_opens_with_history_and_marks_fills_orders_and_stops(start_workstation):
    user = await start_workstation("", source=Crowd(1))
    assert user.text("chart").count("┃") > 10
    await user.press("b a enter")
    await user.command("buy 200 AAPL 255 profit 260; sell 100 AAPL stop 250")
    assert "SELL 260.00" in user.text("chart")  # the target has no shares yet
    assert "▲" in user.text("chart")
    assert "BUY 200" in user.text("chart")
    assert "◆ SELL 100" in user.text("chart")
    await user.press("i")
    assert "AAPL 5m" in user.text("chart")


async def test_the_status_bar_shows_the_seed_and_the_real_speed_and_the_log_has_news(user):
    market = user.desk.market
    market.clock = ClockUpdate(time=market.time, manual=False, speed=1000, actual_speed=380, seed="7")
    user.desk.publish(Headline(time=market.time, symbol="AAPL", text="Apple raises its outlook"))
    await user.resize((200, 40))
    assert "» 380× of 1,000×" in user.text("status")
    assert "seed 7" in user.text("status")
    assert user.workspace.log.entries[0].text == "AAPL  Apple raises its outlook"


async def test_ladder_keys_place_move_and_cancel_limits_and_stops(user):
    await user.press("3 down + b enter down down down down down down S enter")
    assert await user.sent() == ["buy 200 AAPL 255.74 overnight: working"]
    assert user.row("ladder", "◆S200").startswith("◆S200 255.68")
    await user.press("m down enter")
    assert user.stops() == ["sell 200 AAPL stop 255.67 overnight: armed"]
    await user.press("pagedown c")
    await user.click("ladder", "B200", under="Price")
    await user.press("m j j m enter")
    assert await user.sent() == ["buy 200 AAPL 255.72 overnight: working"]
    await user.press("x enter")
    assert await user.sent() == ["buy 200 AAPL 255.72 overnight: cancelled"]


async def test_ladder_clicks_place_move_and_cancel_but_not_the_click_that_focuses_it(user):
    await user.click("ladder", "255.72", under="Bid")
    assert await user.sent() == []
    await user.click("ladder", "255.71", under="Bid")
    await user.click("ladder", "255.68", under="Ask", button=3)
    assert user.stops() == ["sell 100 AAPL stop 255.68 overnight: armed"]
    await user.click("ladder", "B100")
    await user.click("ladder", "255.73")
    assert await user.sent() == ["buy 100 AAPL 255.73 overnight: working"]
    await user.click("ladder", "B100", button=3)
    assert await user.sent() == ["buy 100 AAPL 255.73 overnight: cancelled"]


async def test_the_ladder_changes_its_tick_at_a_dollar(start_workstation):
    user = await start_workstation("list ONE close 1.00")
    await user.command("symbol ONE")
    await user.press("3 down b enter up up s enter")
    assert await user.sent() == [
        "buy 100 ONE 0.9999 overnight: working",
        "sell 100 ONE 1.01 overnight: working",
    ]


async def test_the_mouse_chooses_rows_tabs_fields_and_buttons(user):
    await user.click("watchlist", "NVDA")
    await user.click("hints", "Sell")
    await user.click("ticket", "hidden")
    await user.click("ticket", "Send")
    assert await user.sent() == ["sell 100 NVDA 183.50 overnight hidden: working"]
    await user.click("orders", "Positions")
    assert "No positions." in user.text()


async def test_a_halt_shows_in_the_watchlist(user):
    await user.meanwhile("halt NVDA")
    assert user.row("watchlist", "NVDA").endswith("HALT")
