"""Slips at the keyboard: tickers typed in the wrong place, keys held down, and bytes that are not text."""

import pytest
from textual import events
from textual._ansi_sequences import ANSI_SEQUENCES_KEYS
from textual._xterm_parser import XTermParser

from tests.support.scripts import private_desk
from tests.ui.trading import MARKET
from tws.ui.app import WorkstationApp
from tws.ui.config.preferences import Preferences
from tws.ui.keyboard.decoding import TerminalDecoder, TerminalParser
from tws.ui.launch import run_workstation
from tws.ui.widgets.clicks import Clicks

WORDS = {
    "1": "msft spy baba t tsm qqq nyt XYZ AAPL pltr lly ibm kb gs uber ba-a",
    "3": "spy SSSS bb xom",
    "5": "xom ma wmt fyx",
    "t": "ma",
}
HOLDING = "as trader; buy 100 AAPL 255.80; buy 100 AAPL 255.74 id resting"


async def test_a_ticker_typed_in_any_pane_shows_that_symbol_and_changes_nothing_else(start_workstation):
    symbols = {word: word.upper().replace("-", ".") for words in WORDS.values() for word in words.split()}
    listings = "".join(f"list {symbol} close 50\n" for symbol in set(symbols.values()) - {"AAPL"})
    user = await start_workstation(f"{listings}{MARKET}{HOLDING}", size=(80, 24))
    workspace, before, clock = user.workspace, await user.sent(), user.desk.market.clock
    for pane, words in WORDS.items():
        for word in words.split():
            workspace.selection.symbol = "NVDA" if word == "AAPL" else "AAPL"
            user.send(pane, *(["down"] if pane == "3" else []))
            user.pause()
            await user.type(f"{word}\n")
            assert (word, workspace.selection.symbol) == (word, symbols[word])
            assert user.app.screen is user.app.main_screen
    assert await user.sent() == before
    assert (user.desk.market.clock.speed, user.desk.market.time) == (clock.speed, clock.time)
    assert (workspace.preferences.interval, workspace.data.excludes_lp) == ("1m", False)


async def test_a_ticker_typed_slowly_is_shown_and_what_its_letters_did_is_undone(user):
    await user.meanwhile("list IBM close 50; list UBER close 50")
    for word in ("pltr", "spy", "ibm", "uber"):
        await user.type(f"{word}\n", gap=60)
        assert user.workspace.selection.symbol == word.upper()
    assert (user.workspace.data.excludes_lp, user.workspace.preferences.interval) == (False, "1m")
    await user.press("l … n v d a enter")  # here the `l` was meant as a key
    assert user.workspace.data.excludes_lp
    await user.press("l home")
    await user.type("baba\n", gap=60)
    assert "You typed BABA" in user.text("dialog")
    assert await user.sent() == []
    await user.press("y")
    assert await user.sent() == ["buy 100 AAPL 255.80 overnight: filled"]


async def test_the_message_line_says_what_enter_will_do_when_the_letters_are_a_symbol_too(user):
    await user.meanwhile("list BA close 50; list SM close 50; list MS close 50")
    await user.press("M … s")
    assert "enter shows MS, and sends nothing" in user.text("prompt")
    await user.press("escape s m")
    assert "SM may be a symbol, so enter will ask" in user.text("prompt")
    await user.press("escape b a")
    assert "enter sends the order. For the symbol BA, type it in capitals" in user.text("prompt")
    await user.press("B A enter")
    assert user.workspace.selection.symbol == "BA"
    assert await user.sent() == []


async def test_a_ladder_key_waits_for_enter_however_long_that_takes(user):
    await user.press("3 down s")
    assert "Sell 100 AAPL at 255.74? enter does it" in user.text("prompt")
    await user.press("escape b up")
    assert "not done, because enter was not pressed: Buy 100 AAPL at 255.74" in user.text("prompt")
    assert await user.sent() == []
    await user.press("b … enter enter down … enter")  # the doubled Enter does not pick the order up
    await user.press("up m e t a escape down … enter")  # nor does a word's first letter keep hold of it
    assert await user.sent() == ["buy 100 AAPL 255.75 overnight: working"]


async def test_a_pasted_word_is_searched_for_even_if_it_is_a_command(user):
    await user.paste("send\n")
    await user.press("enter escape")
    await user.paste("nvda")
    await user.press("enter")
    assert user.workspace.selection.symbol == "NVDA"
    assert await user.sent() == []


async def test_a_double_click_a_drag_and_a_stray_click_send_nothing(user):
    await user.use_mouse(*[user.find("hints", "Buy")] * 4)  # the first click puts Send there
    await user.use_mouse(user.find("hints", "Fewer"), user.find("hints", "Send"))
    await user.press("escape 3")
    bid = user.find("ladder", "255.72", under="Bid")
    await user.use_mouse(user.find("ladder", "255.70", under="Mine"), bid)
    await user.use_mouse(bid, bid, button=2)
    await user.press("/")
    await user.use_mouse(bid, bid)  # it closes the command line
    user.post(events.AppFocus())
    await user.use_mouse(bid, bid)  # it raises the terminal's window
    assert await user.sent() == []
    x, y = user.find("ladder", "255.71", under="Bid")
    await user.use_mouse((x, y), (x, y), (x + 1, y + 1), (x + 1, y + 1))
    mine = user.find("ladder", "255.71", under="Mine")
    await user.use_mouse(mine, mine)
    assert "moving o-1" in user.text("ladder")
    await user.use_mouse(bid, bid, button=3)  # it puts the order back, and places no stop
    assert "moving" not in user.text("ladder")
    assert (await user.sent(), user.stops()) == (["buy 100 AAPL 255.71 overnight: working"], [])


@pytest.mark.parametrize(
    ("moves", "is_drag"),
    [
        ("Down 5, Up 6", False),
        ("Down 5, Up 7", True),
        ("Down 5, Move 9, Up 5", True),
        ("Down 5, Up 5, Up 5", True),
    ],
)
def test_a_drag_may_come_back_to_its_start_or_begin_outside_the_window(moves, is_drag):
    clicks = Clicks()
    for kind, x in map(str.split, moves.split(",")):
        clicks.admits(
            getattr(events, f"Mouse{kind}")(None, int(x), 5, 0, 0, 1, False, False, False), "screen"
        )
    assert clicks.is_drag == is_drag


def test_the_side_buttons_of_a_mouse_are_ignored():
    reports = "".join(f"\x1b[<{button};4;5{state}" for button in (128, 129, 130, 2) for state in "Mm")
    assert [event.button for event in TerminalParser().feed(reports)] == [3, 3]


async def test_enter_pressed_twice_or_a_word_in_the_palette_sends_nothing(user):
    await user.press("b ? enter enter … / z o o m enter enter … escape")
    await user.type(":ladder\n")
    assert "Buy 100 AAPL at 255.75" in user.text("dialog")
    assert await user.sent() == []


async def test_a_click_on_no_overrules_a_yes_that_is_still_waiting(user):
    await user.press("b enter")
    user.send("X", "y")
    await user.settle()
    await user.click("dialog", "No")
    await user.press("")
    assert await user.sent() == ["buy 100 AAPL 255.70 overnight: working"]


@pytest.mark.parametrize(("settings", "orders"), [("", 0), ("word-pause = 0", 1)])
async def test_a_key_that_is_held_down_never_places_a_second_order(
    start_workstation, folder, settings, orders
):
    (folder / "settings.toml").write_text(settings)
    user = await start_workstation(size=(80, 24))
    await user.press("3")
    user.send("down", "b")
    user.pause(0.5)
    await user.type("b" * 12, gap=0.03)
    assert len(await user.sent()) == orders
    assert sum("repeats" in entry.text for entry in user.workspace.log.entries) <= 2


async def test_a_whole_number_in_a_new_ticket_is_the_size_and_one_with_a_point_is_the_price(user):
    await user.press("b 2 0 0 enter b 5 0 a enter b 2 5 5 . 1 enter b 3 0 space 2 5 4 enter")
    assert await user.sent() == [
        "buy 200 AAPL 255.70 overnight: working",
        "buy 50 AAPL 255.80 overnight: filled",
        "buy 50 AAPL 255.10 overnight: working",
        "buy 30 AAPL 254.00 overnight: working",
    ]


async def test_an_alo_order_through_the_market_is_warned_of_before_and_after_it_is_sent(user):
    warning = "will not take the ask of 255.80: it rests at 256.00, and may fill at that worse price."
    await user.type("/buy 100 AAPL 255.80 ats alo")
    assert "worse" not in user.text("prompt")
    await user.press("ctrl+u")
    await user.type("buy 100 AAPL 256 ats alo")
    assert warning in user.text("prompt")
    await user.press("enter")
    assert f"o-1 is working. An alo order {warning}" in user.text("prompt")


@pytest.mark.parametrize("size", [1, 4, 100])
def test_old_mouse_reports_and_bytes_that_are_not_text_are_left_out(size):
    sent = b"a\xff\x1b[M \xc8bb\x1b[M#s\x90\xc3" + "é語\x1b[A".encode()
    chunks = [sent[:5], sent[5:12], *(sent[n : n + size] for n in range(12, len(sent), size))]
    decoder = TerminalDecoder(lambda _: False)
    assert "".join(map(decoder.decode, chunks)) == "abé語\x1b[A"


@pytest.mark.parametrize(
    ("chunks", "keys"),
    [
        ([b"b\x1b\r"], "b escape enter"),
        ([b"\x1b", b"ba"], "escape b a"),
        ([b"\x1b\x1bX\x1b5"], "escape escape X escape 5"),
        ([b"\x1b", b"[A\x1bOQ\x1bf"], "up f2 ctrl+right"),
    ],
)
def test_an_escape_is_not_lost_when_another_key_comes_straight_after_it(chunks, keys):
    decoder, parser = TerminalDecoder(lambda character: character == "f"), TerminalParser()
    assert [key.key for chunk in chunks for key in parser.feed(decoder.decode(chunk))] == keys.split()


@pytest.mark.parametrize("sequence", ["\x1b[<35;40;12M", "\x1b[1;2B", "\x1b[200~", "\x1b[20~"])
def test_a_sequence_that_a_slow_link_cuts_in_two_is_passed_on_whole(sequence):
    for cut in range(3, len(sequence)):
        decoder = TerminalDecoder(lambda _: False)
        parts = f"b{sequence[:cut]}", sequence[cut:]
        assert [decoder.decode(part.encode()) for part in parts] == ["b", sequence]


@pytest.mark.parametrize(
    "sequence",
    ["[?62;4c", "[25$", "]11;rgb:1a/1b/26\x1b\\", "[:u", "[97:65;2u", "[5529648A", "[99999999020A"],
)
def test_a_sequence_that_is_no_key_is_ignored(sequence):
    text = TerminalDecoder(lambda _: False).decode(f"b\x1b{sequence}a\r".encode())
    assert [key.key for key in TerminalParser().feed(text)] == ["b", "a", "enter"]


def test_every_key_and_report_that_textual_knows_is_still_read():
    reports = ["[<0;4;5M", "[<0;4;5m", "[?2026;2$y", "[I", "[48;24;80;240;800t", "[200~ba\x1b[201~b"]
    for sequence in [*ANSI_SEQUENCES_KEYS, *(f"\x1b{report}" for report in reports)]:
        ours, theirs = (list(map(repr, kind().feed(sequence))) for kind in (TerminalParser, XTermParser))
        assert ours == theirs


async def test_keys_that_are_typed_ahead_wait_for_the_quote_and_the_fill_that_they_need(user):
    await user.meanwhile("list ORCL close 50; as maker; buy 100 ORCL 49.90 ats; sell 100 ORCL 50.10 ats")
    await user.press("o r c l enter b a enter f y")
    assert [order.split(": ")[1] for order in await user.sent()] == ["filled", "filled"]


async def test_a_key_with_nothing_to_act_on_says_so(user):
    await user.press("5 x")
    assert "there is nothing here to cancel" in user.text("prompt")


async def test_binding_a_key_names_the_actions_that_it_leaves_with_none(user):
    await user.command("bind buy-here b")
    assert "is now on b, which leaves no key for buy-ticket or at-bid" in user.text("prompt")


@pytest.mark.parametrize("crash", [lambda app: app.panic("the input failed"), lambda app: 1 / 0])
async def test_a_crash_exits_with_an_error_and_says_that_stops_are_unwatched(
    folder, monkeypatch, capfd, crash
):
    async def run_until_quit(app):
        app.call_later(crash, app)
        await app.run_async(headless=True)

    monkeypatch.setattr(WorkstationApp, "run_until_quit", run_until_quit)
    monkeypatch.setattr("rich.traceback.Traceback", lambda **_: "a traceback, which is slow to draw")
    assert await run_workstation(private_desk(), Preferences(folder)) == 1
    assert "your stops are no longer watched" in capfd.readouterr().err
