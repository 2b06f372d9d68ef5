from tws.market.crowd import Crowd


async def test_one_key_has_the_engine_leave_out_liquidity_providers(seat):
    assert "AAPL 500 255.70 255.80 500 255.75 ▼0.01%" in seat.text("watchlist")
    await seat.press("l")
    assert "AAPL 200 255.60 255.90 300 255.75" in seat.text("watchlist")
    assert "feed: no LP" in seat.text("status")
    await seat.press("l l l")
    assert "AAPL 500 255.70 255.80 500" in seat.text("watchlist")


async def test_choosing_a_symbol_drives_the_other_panes(seat):
    await seat.meanwhile("tape trade NVDA 700 183.45")
    await seat.press("g")
    await seat.type("nvid")
    await seat.press("enter")
    assert "183.45 700 PRIMARY" in seat.text("tape")
    assert "NVDA 1m" in seat.text("chart")
    assert "500 183.30" in seat.text("ladder")
    assert "NVDA LIMIT 183.30" in seat.text("ticket")


async def test_the_chart_opens_with_history_and_marks_fills_orders_and_stops(sit):
    seat = await sit("", source=Crowd(1))
    assert seat.text("chart").count("┃") > 10
    await seat.press("b a enter")
    await seat.command("buy 200 AAPL 255; sell 100 AAPL stop 250")
    assert "▲" in seat.text("chart")
    assert "BUY 200" in seat.text("chart")
    assert "◆ SELL 100" in seat.text("chart")
    await seat.press("i")
    assert "AAPL 5m" in seat.text("chart")


async def test_ladder_keys_place_move_and_cancel_limits_and_stops(seat):
    await seat.press("3 down + b down down down down down down S")
    assert await seat.sent() == ["buy 200 AAPL 255.74 overnight: working"]
    assert seat.row("ladder", "◆S200").startswith("◆S200 255.68")
    await seat.press("m down m")
    assert seat.stops() == ["sell 200 AAPL stop 255.67 overnight: armed"]
    await seat.press("pagedown c")
    await seat.click("ladder", "B200", under="Price")
    await seat.press("m down down m")
    assert await seat.sent() == ["buy 200 AAPL 255.72 overnight: working"]
    await seat.press("x")
    assert await seat.sent() == ["buy 200 AAPL 255.72 overnight: cancelled"]


async def test_ladder_clicks_place_move_and_cancel_but_not_the_click_that_focuses_it(seat):
    await seat.click("ladder", "255.72", under="Bid")
    assert await seat.sent() == []
    await seat.click("ladder", "255.71", under="Bid")
    await seat.click("ladder", "255.68", under="Ask", button=3)
    assert seat.stops() == ["sell 100 AAPL stop 255.68 overnight: armed"]
    await seat.click("ladder", "B100")
    await seat.click("ladder", "255.73")
    assert await seat.sent() == ["buy 100 AAPL 255.73 overnight: working"]
    await seat.click("ladder", "B100", button=3)
    assert await seat.sent() == ["buy 100 AAPL 255.73 overnight: cancelled"]


async def test_the_ladder_changes_its_tick_at_a_dollar(sit):
    seat = await sit("list ONE close 1.00")
    await seat.command("symbol ONE")
    await seat.press("3 down b up up s")
    assert await seat.sent() == [
        "buy 100 ONE 0.9999 overnight: working",
        "sell 100 ONE 1.01 overnight: working",
    ]


async def test_the_mouse_chooses_rows_tabs_fields_and_buttons(seat):
    await seat.click("watchlist", "NVDA")
    await seat.click("hints", "Sell")
    await seat.click("ticket", "hidden")
    await seat.click("ticket", "Send")
    assert await seat.sent() == ["sell 100 NVDA 183.50 overnight hidden: working"]
    await seat.click("orders", "Positions")
    assert "No positions." in seat.text()


async def test_a_halt_shows_in_the_watchlist(seat):
    await seat.meanwhile("halt NVDA")
    assert seat.row("watchlist", "NVDA").endswith("HALT")
