from tws.model.commands import GetAccount, GetReviews


async def test_the_selected_order_is_changed_in_the_ticket(user):
    await user.command("buy 100 AAPL 255.50; buy 100 NVDA 183")
    await user.press("5 down m up +")
    assert "its size from 100 to 200 and its limit from 255.50 to 255.51" in user.text("ticket")
    await user.press("enter")
    assert await user.sent() == [
        "buy 200 AAPL 255.51 overnight: working",
        "buy 100 NVDA 183.00 overnight: working",
    ]


async def test_an_armed_stop_is_changed_and_cancelled_on_its_row(user):
    await user.command("sell 100 AAPL stop 254 limit 253")
    await user.press("6 m pagedown enter")
    assert user.stops() == ["sell 100 AAPL stop 253.90 limit 253.00 overnight: armed"]
    await user.press("x enter")
    assert user.stops() == ["sell 100 AAPL stop 253.90 limit 253.00 overnight: cancelled"]


async def test_the_cursor_stays_on_its_order_as_others_come_and_go(user):
    await user.command("buy 100 AAPL 255.50 id meant; buy 100 AAPL 255.75 id fills")
    await user.press("5 down")
    await user.meanwhile("buy 100 NVDA 183 id newer; as other; sell 100 AAPL 255.75 ats")
    await user.press("x enter … x enter")
    statuses = {order.id: order.status for order in await user.orders()}
    assert statuses == {"meant": "cancelled", "fills": "filled", "newer": "working"}


async def test_why_and_audit_are_keys_on_a_row(user):
    await user.command("buy 100 AAPL 255.50 id low; modify low price 255.55")
    await user.press("5 w")
    assert "A better bid, 255.70, is ahead of it." in user.text("dialog")
    await user.press("escape a")
    assert "accepted" in user.row("dialog", "255.50")
    assert "modified" in user.row("dialog", "255.55")


async def test_a_fill_shows_in_the_fills_the_positions_and_the_profit(user):
    await user.press("b + a enter")
    await user.meanwhile("tape trade AAPL 100 256.30")
    await user.press("7")
    assert "BUY 200 AAPL 255.80 $51,160.00 1.00 ATS remove" in user.text("fills")
    await user.press("8")
    assert "AAPL +200 255.80 256.30 $51,260.00 +100.00 0.00 1.00" in user.text("positions")
    assert user.text("status").endswith("P&L +99.00")


async def test_a_fired_stop_shows_its_evidence(start_workstation):
    user = await start_workstation(size=(200, 60))
    await user.command("sell 100 AAPL stop 255.70")
    await user.meanwhile("wait 5s; tape trade AAPL 300 255.69")
    assert "✓ filled 20:00:05 sale 255.69, quote 255.70×255.80" in user.text("stops")


async def test_a_stop_that_fails_raises_an_alert_that_stays_until_dismissed(start_workstation, folder):
    user = await start_workstation(database=folder / "engine.db")
    await user.command("sell 100 AAPL stop 255.70 limit 255.69")
    await user.meanwhile("band AAPL 255.70 256; tape trade AAPL 300 255.70")
    await user.press("escape down escape")
    assert "ALERT" in user.text("banner")
    await user.leave()
    user = await start_workstation("", database=folder / "engine.db")
    assert "ALERT" in user.text("banner")
    await user.press("d enter")
    assert "ALERT" not in user.text()


async def test_a_price_alert_rings_the_bell(user):
    rung = []
    user.app.bell = lambda: rung.append(True)
    await user.press("A 2 5 6 enter 9")
    assert "AAPL at or above 256.00" in user.text("alerts")
    await user.meanwhile("tape trade AAPL 100 256.01")
    assert "AAPL traded at 256.01, at or above 256.00" in user.text("banner")
    assert rung == [True]


async def test_a_review_is_asked_for_on_a_fills_row_and_the_correction_is_announced(user):
    await user.press("b a enter")
    await user.press("7 r")
    await user.type("too dear")
    await user.press("enter")
    (review,) = (await user.desk.ask(GetReviews())).records
    assert (review.account, review.note) == ("trader", "too dear")
    await user.meanwhile(f"reprice {review.trade} 255.75")
    assert "repriced to 255.75" in user.text("banner")
    assert user.row("fills", "255.75").endswith("repriced")


async def test_an_assignment_made_while_the_screen_was_closed_is_announced_once(
    start_workstation, engine, folder
):
    (folder / "short.csv").write_text("account,contract,quantity\ntrader,AAPL260320C00250000,-2\n")
    (folder / "notices.csv").write_text("contract,quantity\nAAPL260320C00250000,1\n")
    assert engine.run(f'assign "{folder}/short.csv" "{folder}/notices.csv"').returncode == 0
    user = await start_workstation("", desk=engine.desk(database=folder / "desk.db"))
    assert "sold 100 at 250.00; AAPL is now -100" in user.text("banner")
    await user.press("d enter 8")
    assert "AAPL260320C00250000 -1" in user.text("positions")
    await user.leave()
    user = await start_workstation("", desk=engine.desk(database=folder / "desk.db"))
    assert "ALERT" not in user.text()


async def test_a_large_order_is_sent_only_once_confirmed(user):
    await user.command("buy 1000 AAPL 255")
    assert "$255,000.00 is more than your max-value of $100,000" in user.text("dialog")
    await user.press("enter n")
    assert await user.sent() == []
    await user.command("buy 1000 AAPL 255")
    await user.press("y")
    await user.command("buy 2000 AAPL 255 force")
    assert [order.qty for order in await user.orders()] == [1000, 2000]


async def test_flatten_asks_then_closes_the_position_and_cancels_its_stops(user):
    await user.command("buy 100 AAPL 255.80; sell 100 AAPL stop 254")
    await user.press("f")
    assert "cancels 1 open order, stops included, and sells 100 AAPL" in user.text("dialog")
    assert "3% beyond the quote" in " ".join(user.text("dialog").split())
    await user.press("y")
    assert user.workspace.account.trader.blotter.position("AAPL").qty == 0
    assert user.stops() == ["sell 100 AAPL stop 254.00 overnight: cancelled"]


async def test_cancelling_everything_asks_first(user):
    await user.press("b enter X n")
    assert await user.sent() == ["buy 100 AAPL 255.70 overnight: working"]
    await user.press("X y")
    assert await user.sent() == ["buy 100 AAPL 255.70 overnight: cancelled"]


async def test_the_kill_switch_shows_until_it_is_turned_off(user):
    await user.press("b enter K y")
    await user.press("b enter")
    assert [order.status for order in await user.orders()] == ["cancelled", "rejected"]
    assert "KILL SWITCH ON" in user.text("banner")
    await user.press("K y")
    assert not (await user.desk.ask(GetAccount(), "trader")).records[0].killed
    assert "KILL" not in user.text()


async def test_a_basket_with_a_bad_row_is_stopped_before_its_preview(user, folder):
    rows = ["Action,Quantity,Symbol,OrderType,LmtPrice", "BUY,10,AAPL,LMT,255", "BUY,10,NOPE,LMT,5"]
    (folder / "bad.csv").write_text("\n".join(rows))
    await user.command(f"basket {folder}/bad.csv")
    assert "bad.csv, line 3: NOPE is not listed; nothing was sent" in user.text("prompt")
    assert await user.sent() == []


async def test_a_basket_is_previewed_before_it_is_sent(user, folder):
    rows = ["Action,Quantity,Symbol,Exchange,OrderType,LmtPrice", "BUY,10,AAPL,OVERNIGHT,LMT,255"]
    (folder / "two.csv").write_text("\n".join([*rows, "SELL,20,NVDA,OVERNIGHT,LMT,184"]))
    await user.press("u")
    await user.type(f"{folder}/tw")
    await user.press("tab enter")
    assert "2 orders: $2,550.00 to buy, $3,680.00 to sell" in user.text("dialog")
    assert await user.sent() == []
    await user.press("y")
    assert sorted(await user.sent()) == [
        "buy 10 AAPL 255.00 ats: working",
        "sell 20 NVDA 184.00 ats: working",
    ]
