import random
import re

import pytest
from textual import events
from textual.geometry import Size

from tests.ui.trading import MARKET
from tws.model.commands import ListSymbol, PlaceBasket
from tws.model.prices import parse_price
from tws.model.terms import Route, Side, Terms
from tws.ui.actions import ACTIONS
from tws.ui.spans import shorten, width_of

BUSY = MARKET + "as trader; buy 100 AAPL 255.80 profit 257 loss 254; sell 100 NVDA trail 1%; alert KO 80"


def draw(workstation, width, height):
    """Every surface, checked to lie on the screen with lines no wider than itself."""
    for name, (surface, place) in workstation.frame(Size(width, height)).items():
        assert Size(width, height).region.contains_region(place), (name, width, height)
        for line in surface.draw(*place.size):
            assert width_of(line) <= max(2, place.width), (name, width, height, line)


async def test_any_keys_at_any_size_leave_it_standing(sit):
    seat = await sit(BUSY)
    workstation, dice = seat.app.workstation, random.Random(4)
    seat.station.leave = lambda: None
    keys = [key for action in ACTIONS.values() for key in action.keys] + ["escape", "enter"] * 8 + [*'y%é語"']
    for turn in range(1200):
        workstation.press(dice.choice(keys))
        if turn % 3 == 0:
            draw(workstation, dice.choice([dice.randint(1, 230), 80]), dice.choice([dice.randint(1, 70), 24]))
        if turn % 100 == 0:
            await seat.settle()
    await seat.settle()
    assert "PAPER" in seat.text("status")


async def test_keys_are_read_as_the_kitty_protocol_reports_them(seat):
    await seat.type("/buy 1")
    for key, character in (("shift+space", " "), ("left_shift", None), ("shift+k", None), ("O", "O")):
        seat.app.post_message(events.Key(key, character))
    await seat.type(" 78")
    assert "› buy 1 KO 78" in seat.text("prompt")


async def test_resizing_rearranges_the_panes_and_keeps_the_focus(seat):
    await seat.press("4")
    for size, shown in (((200, 60), "Unrealized"), ((30, 8), "at least 60 by 18"), ((80, 24), "255.75 100")):
        await seat.pilot.resize_terminal(*size)
        await seat.meanwhile("buy 1 AAPL 255.80")
        assert shown in seat.text()


async def test_the_largest_prices_and_sizes_show_whole_at_80_by_24(sit):
    seat = await sit(
        "list BRK.A close 747000; account maker lp; as maker; buy 40 BRK.A 746999.99 ats\n"
        "buy 1,000,000 BYND 0.7415 ats; sell 1,000,000 BYND 0.7425 ats; as trader\n"
        "buy 999,999 BYND 0.7411 id an-order-with-the-longest-name-x\n"
        "sell 39 BRK.A stop 740000.01 limit 739999.99",
        size=(80, 24),
    )
    await seat.command("watchlist Wide; watch BRK.A BYND")
    assert "746999.99" in seat.text("watchlist")
    assert "999,999 BYND 0.7411" in seat.text("orders")
    for key in "12345678":
        await seat.press(key)
        assert not re.search(r"[\d.,]…", seat.text()), key


@pytest.mark.parametrize("room", range(1, 30))
def test_prose_is_never_shortened_inside_a_number(room):
    shortened = shorten("sold 1,200 at 255.70 on ATS", room)
    assert set(re.findall(r"[\d.,]+", shortened)) <= {"1,200", "255.70"}
    assert len(shortened) <= room


async def test_outside_text_is_shown_as_text(sit):
    name = "[/x][@click=app.quit]\x1b[2J"
    seat = await sit("", size=(200, 60), listings=[ListSymbol(symbol="EVIL", close=10_000, name=name)])
    await seat.press("g e v i l")
    assert "[/x][@click=app.quit]�[2J" in seat.text("dialog")
    await seat.press("escape")
    await seat.paste("why [b]\x1b]0;title\x07")
    await seat.press("enter")
    assert "[b]" in seat.text("prompt")
    assert "\x1b" not in "".join(seat.lines())


async def test_with_500_symbols_and_10000_orders_only_what_is_in_view_is_heard_and_drawn(sit):
    symbols = [f"S{number}" for number in range(500)]
    seat = await sit("", listings=[ListSymbol(symbol=symbol, close=parse_price("50")) for symbol in symbols])
    await seat.paste(f"watchlist Many; watch {' '.join(symbols)}")
    await seat.press("enter")
    for symbol in symbols[-10:]:
        terms = Terms(side=Side.BUY, qty=1, symbol=symbol, price=parse_price("49"), route=Route.ATS)
        assert (await seat.station.trader.ask(PlaceBasket(orders=[terms] * 1000))).ok
    await seat.press("5 end")
    assert "9,993–10,000 of 10,000" in seat.text("orders")
    assert "483–500 of 500" in seat.text("watchlist")
    assert len(seat.desk.market.listings) < 100
