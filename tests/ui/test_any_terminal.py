import random
import re

import pytest
from textual import events

from tests.ui.trading import MARKET
from tws.model.commands import ListSymbol, PlaceBasket
from tws.model.prices import parse_price
from tws.model.terms import Route, Side, Terms
from tws.ui.config.actions import ACTIONS
from tws.ui.config.choices import LAYOUTS
from tws.ui.text.spans import shorten, width_of

BUSY = MARKET + "as trader; buy 100 AAPL 255.80 profit 257 loss 254; sell 100 NVDA trail 1%; alert KO 80"


def check_drawing(user):
    """Every pane lies on the screen, and draws no line that is wider than itself."""
    main = user.app.main_screen
    for pane in [] if main.has_class("-too-small") else main.grid.panes.values():
        if pane.display:
            assert main.region.contains_region(pane.region), (pane, main.size)
            for line in pane.draw(*pane.size):
                assert width_of(line) <= max(2, pane.size.width), (pane, main.size, line)


async def test_any_keys_at_any_size_leave_it_running(start_workstation, monkeypatch):
    user, dice = await start_workstation(BUSY), random.Random(4)
    keys = [key for action in ACTIONS.values() for key in action.keys] + ["escape", "enter"] * 8 + [*'y%é語"']
    with monkeypatch.context() as patch:
        patch.setattr(user.app, "exit", lambda: None)
        for _ in range(20):
            user.send(*dice.choices(keys, k=30))
            size = dice.choice([dice.randint(1, 230), 80]), dice.choice([dice.randint(1, 70), 24])
            await user.pilot.resize_terminal(*size)
            await user.settle()
            assert len(user.lines()) == size[1]
            if user.app.screen is user.app.main_screen:
                check_drawing(user)
        await user.resize((140, 40))
    assert "PAPER" in user.text("status")


@pytest.mark.parametrize("layout", LAYOUTS)
async def test_every_pane_draws_within_its_size(start_workstation, layout):
    user, dice = await start_workstation(BUSY), random.Random(layout)
    await user.command(f"layout {layout}")
    for size in ((60, 18), (80, 24), (116, 29), (170, 45)):
        await user.pilot.resize_terminal(*size)
        await user.press("t")
        check_drawing(user)
        assert min(pane.size.height for pane in user.app.main_screen.grid.displayed_children) >= 1
    for pane in user.app.main_screen.grid.panes.values():
        for _ in range(40):
            width, height = dice.randint(26, 230), dice.randint(1, 70)
            assert all(width_of(line) <= width for line in pane.draw(width, height)), (pane, width, height)


async def test_keys_are_read_as_the_kitty_protocol_reports_them(user):
    await user.type("/buy 1")
    for key, character in (("shift+space", " "), ("left_shift", None), ("shift+k", None), ("O", "O")):
        user.app.post_message(events.Key(key, character))
    await user.type(" 78")
    assert "› buy 1 KO 78" in user.text("prompt")


async def test_resizing_rearranges_the_panes_and_keeps_the_focus(user):
    await user.press("4")
    for size, shown in (((200, 60), "Unrealized"), ((30, 8), "at least 60 by 18"), ((80, 24), "255.75 100")):
        await user.pilot.resize_terminal(*size)
        await user.meanwhile("buy 1 AAPL 255.80")
        assert shown in user.text()


async def test_keys_send_nothing_while_the_window_is_too_small_to_show_it(start_workstation):
    user = await start_workstation(size=(30, 8))
    await user.press("b a enter")
    assert await user.sent() == []


async def test_q_quits_at_once_while_the_window_is_too_small_to_show_a_prompt(start_workstation, monkeypatch):
    user, exits = await start_workstation(size=(30, 8)), []
    monkeypatch.setattr(user.pilot.app, "exit", lambda: exits.append("quit"))
    await user.press("q")
    assert exits == ["quit"]


async def test_the_largest_prices_and_sizes_show_whole_at_80_by_24(start_workstation):
    user = await start_workstation(
        "list BRK.A close 747000; account maker lp; as maker; buy 40 BRK.A 746999.99 ats\n"
        "buy 1,000,000 BYND 0.7415 ats; sell 1,000,000 BYND 0.7425 ats; as trader\n"
        "buy 999,999 BYND 0.7411 id an-order-with-the-longest-name-x\n"
        "sell 39 BRK.A stop 740000.01 limit 739999.99",
        size=(80, 24),
    )
    await user.command("watchlist Wide; watch BRK.A BYND")
    assert "746999.99" in user.text("watchlist")
    assert "999,999 BYND 0.7411" in user.text("orders")
    for key in "12345678":
        await user.press(key)
        assert not re.search(r"[\d.,]…", user.text()), key


@pytest.mark.parametrize("room", range(1, 30))
def test_prose_is_never_shortened_inside_a_number(room):
    shortened = shorten("sold 1,200 at 255.70 on ATS", room)
    assert set(re.findall(r"[\d.,]+", shortened)) <= {"1,200", "255.70"}
    assert len(shortened) <= room


async def test_outside_text_is_shown_as_text(start_workstation):
    name = "[/x][@click=app.quit]\x1b[2J"
    user = await start_workstation(
        "", size=(200, 60), listings=[ListSymbol(symbol="EVIL", close=10_000, name=name)]
    )
    await user.press("g e v i l")
    assert "[/x][@click=app.quit]�[2J" in user.text("dialog")
    await user.press("escape")
    await user.paste("why [b]\x1b]0;title\x07")
    await user.press("enter")
    assert "[b]" in user.text("prompt")
    assert "\x1b" not in "".join(user.lines())


async def test_with_500_symbols_and_10000_orders_only_what_is_in_view_is_heard_and_drawn(start_workstation):
    symbols = [f"S{number}" for number in range(500)]
    user = await start_workstation(
        "", listings=[ListSymbol(symbol=symbol, close=parse_price("50")) for symbol in symbols]
    )
    await user.paste(f"watchlist Many; watch {' '.join(symbols)}")
    await user.press("enter")
    for symbol in symbols[-10:]:
        terms = Terms(side=Side.BUY, qty=1, symbol=symbol, price=parse_price("49"), route=Route.ATS)
        assert (await user.workspace.account.trader.ask(PlaceBasket(orders=[terms] * 1000))).ok
    await user.press("5 end")
    assert "9,993–10,000 of 10,000" in user.text("orders")
    assert "483–500 of 500" in user.text("watchlist")
    assert len(user.desk.market.listings) < 100
