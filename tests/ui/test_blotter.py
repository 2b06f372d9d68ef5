from tws.model.commands import GetAccount, GetReviews


async def test_the_selected_order_is_changed_in_the_ticket(seat):
    await seat.command("buy 100 AAPL 255.50; buy 100 NVDA 183")
    await seat.press("5 down m up +")
    assert "its size from 100 to 200 and its limit from 255.50 to 255.51" in seat.text("ticket")
    await seat.press("enter")
    assert await seat.sent() == [
        "buy 200 AAPL 255.51 overnight: working",
        "buy 100 NVDA 183.00 overnight: working",
    ]


async def test_an_armed_stop_is_changed_and_cancelled_on_its_row(seat):
    await seat.command("sell 100 AAPL stop 254 limit 253")
    await seat.press("6 m pagedown enter")
    assert seat.stops() == ["sell 100 AAPL stop 253.90 limit 253.00 overnight: armed"]
    await seat.press("x")
    assert seat.stops() == ["sell 100 AAPL stop 253.90 limit 253.00 overnight: cancelled"]


async def test_the_cursor_stays_on_its_order_as_others_come_and_go(seat):
    await seat.command("buy 100 AAPL 255.50 id meant; buy 100 AAPL 255.75 id fills")
    await seat.press("5 down")
    await seat.meanwhile("buy 100 NVDA 183 id newer; as other; sell 100 AAPL 255.75 ats")
    await seat.press("x x")
    statuses = {order.id: order.status for order in await seat.orders()}
    assert statuses == {"meant": "cancelled", "fills": "filled", "newer": "working"}


async def test_why_and_audit_are_keys_on_a_row(seat):
    await seat.command("buy 100 AAPL 255.50 id low; modify low price 255.55")
    await seat.press("5 w")
    assert "A better bid, 255.70, is ahead of it." in seat.text("dialog")
    await seat.press("escape a")
    assert "accepted" in seat.row("dialog", "255.50")
    assert "modified" in seat.row("dialog", "255.55")


async def test_a_fill_shows_in_the_fills_the_positions_and_the_profit(seat):
    await seat.press("b + a enter")
    await seat.meanwhile("tape trade AAPL 100 256.30")
    await seat.press("7")
    assert "BUY 200 AAPL 255.80 $51,160.00 1.00 ATS remove" in seat.text("fills")
    await seat.press("8")
    assert "AAPL +200 255.80 256.30 $51,260.00 +100.00 0.00 1.00" in seat.text("positions")
    assert seat.text("status").endswith("P&L +99.00")


async def test_a_fired_stop_shows_its_evidence(sit):
    seat = await sit(size=(200, 60))
    await seat.command("sell 100 AAPL stop 255.70")
    await seat.meanwhile("wait 5s; tape trade AAPL 300 255.69")
    assert "✓ filled 20:00:05 sale 255.69, quote 255.70×255.80" in seat.text("stops")


async def test_a_stop_that_fails_raises_an_alert_that_stays_until_dismissed(sit, folder):
    seat = await sit(database=folder / "engine.db")
    await seat.command("sell 100 AAPL stop 255.70 limit 255.69")
    await seat.meanwhile("band AAPL 255.70 256; tape trade AAPL 300 255.70")
    await seat.press("escape down escape")
    assert "ALERT" in seat.text("banner")
    await seat.leave()
    seat = await sit("", database=folder / "engine.db")
    assert "ALERT" in seat.text("banner")
    await seat.press("d")
    assert "ALERT" not in seat.text()


async def test_a_price_alert_rings_the_bell(seat):
    rung = []
    seat.station.ring = lambda: rung.append(True)
    await seat.press("A 2 5 6 enter 9")
    assert "AAPL at or above 256.00" in seat.text("alerts")
    await seat.meanwhile("tape trade AAPL 100 256.01")
    assert "AAPL traded at 256.01, at or above 256.00" in seat.text("banner")
    assert rung == [True]


async def test_a_review_is_asked_for_on_a_fills_row_and_the_correction_is_announced(seat):
    await seat.press("b a enter")
    await seat.press("7 r")
    await seat.type("too dear")
    await seat.press("enter")
    (review,) = (await seat.desk.ask(GetReviews())).records
    assert (review.account, review.note) == ("trader", "too dear")
    await seat.meanwhile(f"reprice {review.trade} 255.75")
    assert "repriced to 255.75" in seat.text("banner")
    assert seat.row("fills", "255.75").endswith("repriced")


async def test_an_assignment_made_while_the_screen_was_closed_is_announced_once(sit, engine, folder):
    (folder / "short.csv").write_text("account,contract,quantity\ntrader,AAPL260320C00250000,-2\n")
    (folder / "notices.csv").write_text("contract,quantity\nAAPL260320C00250000,1\n")
    assert engine.run(f'assign "{folder}/short.csv" "{folder}/notices.csv"').returncode == 0
    seat = await sit("", desk=engine.desk(database=folder / "desk.db"))
    assert "sold 100 at 250.00; AAPL is now -100" in seat.text("banner")
    await seat.press("d 8")
    assert "AAPL260320C00250000 -1" in seat.text("positions")
    await seat.leave()
    seat = await sit("", desk=engine.desk(database=folder / "desk.db"))
    assert "ALERT" not in seat.text()


async def test_a_large_order_is_sent_only_once_confirmed(seat):
    await seat.command("buy 1000 AAPL 255")
    assert "$255,000.00 is more than your max-value of $100,000" in seat.text("dialog")
    await seat.press("enter n")
    assert await seat.sent() == []
    await seat.command("buy 1000 AAPL 255")
    await seat.press("y")
    await seat.command("buy 2000 AAPL 255 force")
    assert [order.qty for order in await seat.orders()] == [1000, 2000]


async def test_flatten_asks_then_closes_the_position_and_cancels_its_stops(seat):
    await seat.command("buy 100 AAPL 255.80; sell 100 AAPL stop 254")
    await seat.press("f")
    assert "cancels 1 open order, stops included, and sells 100 AAPL" in seat.text("dialog")
    await seat.press("y")
    assert seat.station.trader.blotter.position("AAPL").qty == 0
    assert seat.stops() == ["sell 100 AAPL stop 254.00 overnight: cancelled"]


async def test_cancelling_everything_asks_first(seat):
    await seat.press("b enter X n")
    assert await seat.sent() == ["buy 100 AAPL 255.70 overnight: working"]
    await seat.press("X y")
    assert await seat.sent() == ["buy 100 AAPL 255.70 overnight: cancelled"]


async def test_the_kill_switch_shows_until_it_is_turned_off(seat):
    await seat.press("b enter K y")
    await seat.press("b enter")
    assert [order.status for order in await seat.orders()] == ["cancelled", "rejected"]
    assert "KILL SWITCH ON" in seat.text("banner")
    await seat.press("K y")
    assert not (await seat.desk.ask(GetAccount(), "trader")).records[0].killed
    assert "KILL" not in seat.text()


async def test_a_basket_with_a_bad_row_is_stopped_before_its_preview(seat, folder):
    rows = ["Action,Quantity,Symbol,OrderType,LmtPrice", "BUY,10,AAPL,LMT,255", "BUY,10,NOPE,LMT,5"]
    (folder / "bad.csv").write_text("\n".join(rows))
    await seat.command(f"basket {folder}/bad.csv")
    assert "bad.csv, line 3: NOPE is not listed; nothing was sent" in seat.text("prompt")
    assert await seat.sent() == []


async def test_a_basket_is_previewed_before_it_is_sent(seat, folder):
    rows = ["Action,Quantity,Symbol,Exchange,OrderType,LmtPrice", "BUY,10,AAPL,OVERNIGHT,LMT,255"]
    (folder / "two.csv").write_text("\n".join([*rows, "SELL,20,NVDA,OVERNIGHT,LMT,184"]))
    await seat.press("u")
    await seat.type(f"{folder}/tw")
    await seat.press("tab enter")
    assert "2 orders: $2,550.00 to buy, $3,680.00 to sell" in seat.text("dialog")
    assert await seat.sent() == []
    await seat.press("y")
    assert sorted(await seat.sent()) == [
        "buy 10 AAPL 255.00 ats: working",
        "sell 20 NVDA 184.00 ats: working",
    ]
