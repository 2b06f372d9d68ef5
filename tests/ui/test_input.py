"""Keys that are typed ahead, and text that is selected and edited as in any Textual application."""

import asyncio

import pytest
from textual.widget import Widget

from tws.ui.keyboard.input_queue import InputQueue


async def test_keys_typed_in_one_burst_act_in_order(user):
    user.send("b", "a", "enter", "down", "s", "enter", "5", "delete")
    await user.settle()
    assert await user.sent() == [
        "buy 100 AAPL 255.80 overnight: filled",
        "sell 100 NVDA 183.50 overnight: cancelled",
    ]


@pytest.mark.parametrize(
    "keys",
    [
        "g n v d a enter b a enter",
        ": s h o w - w a t enter down b a enter",
        "/ n v d a enter b a enter",
        "? escape X n down b a enter",
        "j b a enter",
    ],
)
async def test_a_burst_goes_in_order_through_dialogs_and_the_command_line(user, keys):
    await user.press(keys)
    assert await user.sent() == ["buy 100 NVDA 183.50 overnight: filled"]


async def test_the_answer_to_a_precaution_can_be_typed_ahead(user):
    await user.press("b + + + + enter y")
    assert await user.sent() == ["buy 500 AAPL 255.70 overnight: working"]


async def test_a_lines_actions_and_orders_run_in_the_order_written(user):
    await user.command("buy-ticket; send; cancel all; sell-ticket; send")
    assert await user.sent() == [
        "buy 100 AAPL 255.70 overnight: cancelled",
        "sell 100 AAPL 255.80 overnight: working",
    ]


async def test_an_action_that_is_refused_stops_the_rest_of_the_line(user):
    await user.command("buy-ticket; field type market; send")
    assert await user.sent() == []


async def test_text_on_the_command_line_is_selected_and_typed_over(user):
    await user.type("/buy 5 AAPL 255")
    await user.press("shift+left shift+left ctrl+c")
    assert user.app.clipboard == "55"
    await user.press("5 4 enter")
    assert await user.sent() == ["buy 5 AAPL 254.00 overnight: working"]


@pytest.mark.parametrize("key", ["escape", "ctrl+c", "backspace"])
async def test_an_empty_command_line_closes(user, key):
    await user.press(f"/ {key} b a enter")
    assert await user.sent() == ["buy 100 AAPL 255.80 overnight: filled"]


@pytest.mark.parametrize(("keys", "widget"), [("5 w", "dialog"), ("0", "log")])
async def test_text_is_selected_with_the_mouse_and_copied(user, keys, widget):
    await user.command("buy 100 AAPL 255")
    await user.press(keys)
    await user.drag_over(widget, "buy 100 AAPL")
    await user.press("ctrl+c")
    assert user.app.clipboard.strip() == "buy 100 AAPL"
    assert user.app.is_running


async def test_a_dialog_is_answered_with_the_mouse(user):
    await user.press("b enter X")
    await user.click("dialog", "Cancel them")
    assert await user.sent() == ["buy 100 AAPL 255.70 overnight: cancelled"]


async def test_two_actions_can_swap_keys_and_one_with_no_key_can_be_given_one(user):
    await user.command("bind buy-ticket s; bind sell-ticket b; bind drop-watchlist f7")
    await user.press("s enter f7")
    assert await user.sent() == ["buy 100 AAPL 255.70 overnight: working"]
    assert "Delete Main?" in user.text("dialog")


async def test_a_shells_keys_edit_whole_words_and_the_palette_takes_tab_and_any_paste(user):
    await user.type("/buy 5 AAPL 255.80")
    await user.press("ctrl+w 2 5 4 enter :")
    await user.paste("\x1b[2J")
    assert "\x1b" not in "".join(user.lines())
    await user.press("ctrl+u tab enter … enter")
    assert await user.sent() == [
        "buy 5 AAPL 254.00 overnight: working",
        "sell 100 AAPL 255.80 overnight: working",
    ]


async def test_keys_get_through_though_frames_never_let_up(user, monkeypatch):
    monkeypatch.setattr("tws.ui.frames._INTERVAL", 0)  # as on a machine too slow to keep up with them
    async with asyncio.timeout(60):
        await user.press("n v d a enter b a enter")
    assert await user.sent() == ["buy 100 NVDA 183.50 overnight: filled"]


async def test_a_widget_that_has_closed_with_messages_unread_does_not_hold_up_the_keys(user, monkeypatch):
    closed, busy_nodes = Widget(), InputQueue._busy_nodes
    monkeypatch.setattr(InputQueue, "_busy_nodes", lambda queue: [*busy_nodes(queue), closed])
    await user.press("b a enter")
    assert await user.sent() == ["buy 100 AAPL 255.80 overnight: filled"]
