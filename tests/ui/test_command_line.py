import re
from pathlib import Path

import pytest

from tws.desk.language.parser import VERBS
from tws.ui.config.actions import ACTIONS, handler
from tws.ui.main_screen import ANYWHERE


async def test_what_is_typed_is_read_back_before_it_is_sent(user):
    await user.type("/sell 1k aapl stop 254 limit 253.9 gtc")
    assert (
        "When a sale is at or below 254.00, sell 1,000 AAPL at 253.90 or more, until cancelled."
        in user.text("prompt")
    )
    await user.press("ctrl+u")
    await user.type("sell 100 aapl stop 260")
    assert "A sell stop belongs below the market, 255.75" in user.text("prompt")


async def test_tab_completes_verbs_symbols_options_and_ids(user):
    await user.press("/ b u tab space 5 space n v tab 1 8 3 space h i tab enter")
    assert await user.sent() == ["buy 5 NVDA 183.00 overnight hidden: working"]
    await user.press("/ c a n tab space tab enter")
    assert await user.sent() == ["buy 5 NVDA 183.00 overnight hidden: cancelled"]


async def test_a_slip_keeps_the_line_and_tab_takes_the_suggestion(user):
    await user.command("byu 100 AAPL 255")
    assert "Did you mean buy?" in user.text("prompt")
    await user.press("tab enter")
    assert await user.sent() == ["buy 100 AAPL 255.00 overnight: working"]


async def test_history_is_searched_by_its_start_and_outlives_the_workstation(start_workstation):
    user = await start_workstation()
    await user.command("buy 7 AAPL 255")
    await user.command("quote AAPL")
    await user.leave()
    user = await start_workstation()
    await user.press("/ b up enter")
    assert await user.sent() == ["buy 7 AAPL 255.00 overnight: working"]


async def test_a_refusal_stops_the_rest_of_the_line(user):
    await user.command("cancel nothing; buy 100 AAPL 255")
    assert await user.sent() == []
    assert "nothing" in user.text("prompt")


async def test_pasted_text_is_never_taken_for_keys_and_keeps_to_the_symbol_that_was_selected(user):
    await user.paste("buy 1 . 255 # first\r\nbuy 2 . 255\n")
    assert await user.sent() == []
    user.turn_wheel("watchlist", "TSLA")
    user.desk.listeners.append(
        lambda _: setattr(user.workspace.selection, "symbol", "NVDA")
    )  # as by an arrow
    await user.press("enter")
    assert [(order.qty, order.symbol) for order in await user.orders()] == [(1, "AAPL"), (2, "AAPL")]


async def test_a_bare_symbol_shows_it_and_an_unlisted_one_gets_a_suggestion(user):
    await user.command("brk/b")
    assert "BRK.B LIMIT" in user.text("ticket")
    await user.command("symbol APPL")
    assert "Did you mean AAPL?" in user.text("prompt")


async def test_the_palette_finds_an_action_by_its_words(user):
    await user.type(":liquidity providers")
    await user.press("enter")
    assert "feed: no LP" in user.text("status")


async def test_every_action_can_be_typed_and_something_answers_it(user):
    panes = user.app.main_screen.grid.panes.values()
    assert ACTIONS.keys() == {*ANYWHERE, *(name for pane in panes for name in pane.actions())}
    assert all(handler(pane, name) for pane in panes for name in pane.actions())
    assert not ACTIONS.keys() & set(VERBS)


@pytest.mark.parametrize(
    ("key", "said"), [("3", "The venues publish no depth"), ("6", "Stops are held here")]
)
async def test_help_explains_the_focused_pane(user, key, said):
    await user.press(f"{key} ?")
    assert said in user.text("dialog")


def test_the_manual_lists_every_action_with_its_keys():
    manual = (Path(__file__).parents[2] / "docs/workstation.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| ((?:`[^`]+` ?)*) ?\| ((?:`[^`]+` ?)+) \|", manual, re.M)
    listed = {usage.split()[0]: keys for keys, usages in rows for usage in re.findall("`(.+?)`", usages)}
    for name, action in ACTIONS.items():
        assert all(f"`{key}`" in listed[name] for key in action.keys), name


async def test_queries_and_help_answer_on_the_screen(user):
    await user.command("quote AAPL ats")
    assert "bid 255.70 × 500" in user.text("prompt")
    await user.command("help trail")
    assert "A stop that follows the market." in user.text("dialog")
    await user.press("escape")
    await user.command("help zoom")
    assert "Give the pane the whole screen" in user.text("dialog")
