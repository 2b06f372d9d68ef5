from tests.ui.trading import BY_DAY


async def test_a_relative_order_is_read_back_in_numbers_and_sent_so(start_workstation):
    user = await start_workstation(BY_DAY + "; tape quote NVDA 500 183.30 183.50 500")
    await user.type("/buy risk 100 . ask loss ask-0.80 profit 2R")
    said = user.text("prompt")
    assert "Buy 125 AAPL at 255.80 or less" in said
    assert "a limit at 257.40 and a stop at 255.00" in said
    assert "Risks $100.00." in said
    await user.press("enter")
    await user.type("/reduce half .")
    assert "Sell 62 AAPL at the going price, which leaves you long 63." in user.text("prompt")
    await user.press("escape")
    await user.command("NVDA; buy $1000 . bid")
    assert (await user.sent())[-1] == "buy 5 NVDA 183.30 overnight: working"
