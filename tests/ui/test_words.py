"""Every word, typed into a model of the screen with the real panes' keys. `test_slips` uses the real one."""

import csv
import re
from importlib.resources import files
from itertools import product
from pathlib import Path
from string import ascii_letters

import pytest

from tws.model.symbols import normal_symbol
from tws.ui.config.keymap import Keymap, textual_key
from tws.ui.keyboard.sequences import NO, TEXT, YES, Press, spell
from tws.ui.keyboard.words import Verdict, WordReader
from tws.ui.main_screen import ANYWHERE
from tws.ui.panes.account import FillsPane
from tws.ui.panes.chart.pane import ChartPane
from tws.ui.panes.journal import JournalPane
from tws.ui.panes.ladder.pane import LadderPane
from tws.ui.panes.orders import OrdersPane
from tws.ui.panes.tape import TapePane
from tws.ui.panes.ticket.pane import TicketPane
from tws.ui.panes.watchlist import WatchlistPane

PAUSE = 1.2
FAST, SLOW, AN_HOUR = 0.05, 2.0, 3600.0  # seconds between keys
PLACES = {"buy-here", "sell-here", "buy-stop-here", "sell-stop-here"}
FINAL = {"send", "cancel-row", "dismiss-alert", "quit", YES, *PLACES}
OPENS = {
    "ticket": "buy-ticket sell-ticket ticket modify-row",
    "question": "cancel-everything flatten-symbol kill-switch next-session",
    "report": "why-row audit-row",
    "input": "symbol new-alert send-basket review-row note-row watchlist theme study start-rewind sort",
}
LEADS_TO = {action: place for place, actions in OPENS.items() for action in actions.split()}
UNIVERSE = files("tws.market.simulation").joinpath("universe.csv").read_text(encoding="utf-8")
LISTED = {row["symbol"] for row in csv.DictReader(UNIVERSE.splitlines())}


def keys_of(pane):
    keymap, keys = Keymap({}, {}), {}
    for key in [*ascii_letters, *".-$^/+=", "enter"]:
        actions = keymap.actions_on(textual_key(key))
        keys[key] = next(
            (name for known in (pane.actions(), ANYWHERE) for name in actions if name in known), None
        )
    return keys


# The other panes have no letter keys that these lack.
PANES = (WatchlistPane, ChartPane, LadderPane, TapePane, TicketPane, OrdersPane, FillsPane, JournalPane)
KEYS = {pane.TITLE.lower(): keys_of(pane) for pane in PANES}
MEANINGS = KEYS | {
    "question": {"y": YES, "Y": YES, "n": NO, "N": NO, "j": "down", "k": "up"},
    "report": {"q": NO, "j": "down", "k": "up"},
    "input": dict.fromkeys([*ascii_letters, *".- ", "enter"], TEXT),
}


def outcome(word, pane, gaps, listed=LISTED):
    """The action that cannot be taken back, or the verdict and the word that was found, or else None.

    `gaps` are the seconds before each key after the first, or one number for all.
    """
    reader, place, time = WordReader(PAUSE, lambda: listed), pane, 0
    for number, character in enumerate(word):
        key, held = "enter" if character == "\n" else character, reader.held
        time += gaps if isinstance(gaps, float) else (0, *gaps)[number]
        if reader.is_due(key, time):
            return held.action
        action = MEANINGS[place].get(key)
        verdict, found, earlier = reader.read(Press(key, time, action, action in FINAL))
        if verdict is Verdict.RELEASE:
            return held.action
        if verdict is Verdict.PASS and action in FINAL:
            return action
        if found:
            rest = word[number + 1 :] if verdict is Verdict.FIND else ""  # the search takes it
            return verdict, normal_symbol(spell([*earlier, *found]) + rest)
        place = pane if action == NO else LEADS_TO.get(action, place)
    return YES if reader.acts_after_pause else None


def can_act(letters, pane):
    """Any other letter opens the search, which takes the rest of the word."""
    return all(KEYS[pane].get(key) or KEYS["ticket"].get(key) or key in "yY" for key in letters)


def rhythms(word):
    """Every mixture of quick keys and long pauses, and a steady slow pace."""
    return [*product((FAST, AN_HOUR), repeat=len(word) - 1), SLOW]


@pytest.mark.parametrize("pane", KEYS)
def test_every_listed_symbol_is_found_in_either_case_at_any_speed(pane):
    for symbol in LISTED:
        for word in (f"{symbol}\n", f"{symbol.lower()}\n"):
            opens = MEANINGS[pane].get(word[0])
            if word == "ba\n" and opens == "buy-ticket":
                continue
            for gaps in rhythms(word) if opens else [FAST]:  # a letter that is no key opens the search
                result = outcome(word, pane, gaps)
                if result is None:  # after a pause, Enter chooses from the list of studies
                    assert word == "v\n"
                else:
                    assert result[1] == symbol, (word, gaps, result)


@pytest.mark.parametrize("pane", ["watchlist", "ladder", "ticket", "orders"])
def test_only_the_sequences_in_the_manual_do_anything_final(pane):
    """Once the search is open it takes every letter, so only the words that have not opened it go on."""
    order = {"ticket": "s?[bam]|s", "ladder": "[bsBSx]"}.get(pane, "[bs][bam]?|x")
    consonants = "[^aeiouAEIOU]*"
    keys = re.compile(f"{consonants}(({order}|d)\n|[fnXK][jk]*y)|.*(q|ba|sb|[XK]y)\n")
    # The letters that open a line of text can do no more than those that open the search.
    meanings = {letter: (KEYS[pane][letter], KEYS["ticket"][letter]) for letter in ascii_letters}
    letters = [key for key, both in meanings.items() if any(both) and LEADS_TO.get(both[0]) != "input"]
    stems = [""]
    for _ in range(3):
        words, stems = [stem + letter for stem in stems for letter in [*letters, "y"]], []
        for word in words:
            result = outcome(f"{word}\n", pane, AN_HOUR, ())
            assert result not in FINAL or keys.match(f"{word}\n"), word
            if not (isinstance(result, tuple) and result[0] is Verdict.FIND):
                stems.append(word)


def test_english_words_do_nothing_final_at_any_speed():
    manual = " ".join(
        page.read_text(encoding="utf-8") for page in Path(__file__).parents[2].glob("docs/*.md")
    )
    tricky = "is it it's its ism ma ta spa bam tabs bats lips zips jib Lisa fix six satisfy tiny jiffy inns"
    words = {*re.findall(r"\b(?=[a-z]*[aeiou])[a-z]{3,}\b", manual), *tricky.split()}
    words = {word for word in words if not re.match("[fnxk]y", word)}  # these answer a question, as `f` `y`
    assert len(words) > 1000
    for pane in ("watchlist", "ladder", "ticket", "orders"):
        for word in (*words, *map(str.upper, words)):
            for gap in (FAST, AN_HOUR) if can_act(word[:2], pane) else ():
                assert outcome(f"{word}\n", pane, gap) not in FINAL, (pane, word, gap)


@pytest.mark.parametrize("gap", [FAST, SLOW, AN_HOUR])
@pytest.mark.parametrize(
    ("pane", "sequences", "done"),
    [
        ("watchlist", "b s ba bb bm sa sb sm b+a ba- jba kks jjkba Mjba", "send"),
        ("ticket", "a b m sb", "send"),
        ("ladder", "b jjb", "buy-here"),
        ("orders", "x jx", "cancel-row"),
        ("watchlist", "q Jq", "quit"),
        ("watchlist", "fy Xy jjfy", YES),
    ],
)
def test_the_trading_keys_work_at_any_speed(pane, sequences, done, gap):
    assert {outcome(f"{keys}\n", pane, gap) for keys in sequences.split()} == {done}


@pytest.mark.parametrize("keys", ["bb", "sm", "jb", "s", "s12"])
def test_keys_that_spell_a_listed_symbol_are_asked_about_except_for_b_a(keys):
    listed = {keys.upper(), "BA", "A", "B"}
    assert outcome(f"{keys}\n", "watchlist", FAST, listed) == (Verdict.ASK, keys.upper())
    assert outcome("ba\n", "watchlist", SLOW, listed) == "send"


@pytest.mark.parametrize("pane", ["watchlist", "ladder"])
def test_a_word_with_a_2_in_it_is_searched_for_but_two_shares_can_be_bought(pane):
    for word in ("b2b", "s2s", "b2s"):
        assert outcome(f"{word}\n", pane, FAST) == (Verdict.FIND, word.upper())
    assert {outcome(f"{keys}\n", "watchlist", FAST) for keys in ("b2a", "s2b", "b5b", "b20b")} == {"send"}
    assert outcome("b2b\n", "watchlist", SLOW) == "send"
    assert outcome("b2b\n", "input", FAST) is None


def test_an_earlier_key_holds_up_an_order_only_if_they_may_be_one_word():
    assert outcome("iba\n", "watchlist", (SLOW, FAST, FAST)) == "send"
    assert outcome("zs\n", "watchlist", (AN_HOUR, FAST)) == "send"
    assert outcome("zs\n", "watchlist", SLOW) == (Verdict.ASK, "ZS")
    assert outcome("zibm\n", "watchlist", AN_HOUR) == (Verdict.SHOW, "IBM")
    assert outcome("ifyy", "watchlist", SLOW) == YES


def test_a_capital_and_a_small_y_answer_the_question_though_a_symbol_starts_with_them():
    assert outcome("Xy\n", "watchlist", FAST, {"XYZ"}) == YES
    assert outcome("iKy", "watchlist", SLOW, {"KYN"}) == YES
    assert outcome("XYZ\n", "watchlist", SLOW, {"XYZ"}) == (Verdict.FIND, "XYZ")


def test_a_yes_waits_for_more_letters_only_as_long_as_the_typing_speed_calls_for():
    assert outcome("nyn", "watchlist", (0, 0.3)) == YES
    assert outcome("fyi\n", "watchlist", (0, 0, 0)) == (Verdict.FIND, "FYI")
    assert outcome("fyi\n", "watchlist", (0.1, 1.1, 0.1)) == (Verdict.FIND, "FYI")


@pytest.mark.parametrize("keys", ["Tamber", "WChips", "ochange", "vvwap", "Ngood entry", "NI sold"])
def test_what_is_typed_straight_after_a_key_that_opens_a_line_goes_into_that_line(keys):
    assert outcome(f"{keys}\n", "journal" if keys[0] == "N" else "watchlist", FAST) is None


@pytest.mark.parametrize("keys", ["Mjk", "jw", "kkm", "jjz"])
def test_a_key_may_come_straight_after_choosing_a_row(keys):
    assert outcome(keys, "orders", FAST) is None


def test_repricing_an_order_is_asked_about_if_the_keys_spell_a_symbol():
    assert outcome("ma\n", "orders", SLOW) == (Verdict.ASK, "MA")


def test_no_real_ticker_does_anything_final_when_it_is_listed(real_data):
    tickers = set()
    for path in (real_data / "symbols").iterdir():
        with path.open(encoding="utf-8-sig") as file:
            for row in csv.DictReader(file, delimiter="|" if path.suffix == ".txt" else ","):
                tickers |= {text for name, text in row.items() if text and re.search("Symbol|^ticker", name)}
    assert len(tickers) > 10_000
    words = {spelled.strip() for ticker in tickers for spelled in (ticker, ticker.lower())} - {"ba"}
    for pane in ("watchlist", "ladder", "ticket"):
        for word in words:
            if can_act(word[:3], pane):
                result = outcome(f"{word}\n", pane, AN_HOUR, {normal_symbol(word)})
                assert result not in FINAL, (pane, word)
