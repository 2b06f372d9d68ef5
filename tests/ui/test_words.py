"""Every word, typed into a model of the screen with the real panes' keys. `test_slips` uses the real one."""

import csv
import re
from string import ascii_letters

import pytest

from tws.ui.config.keymap import Keymap, textual_key
from tws.ui.keyboard.words import NO, PLACES, TEXT, YES, Press, Verdict, WordReader
from tws.ui.main_screen import ANYWHERE
from tws.ui.panes.account import FillsPane, PositionsPane
from tws.ui.panes.chart.pane import ChartPane
from tws.ui.panes.ladder.pane import LadderPane
from tws.ui.panes.messages import AlertsPane
from tws.ui.panes.orders import OrdersPane
from tws.ui.panes.ticket.pane import TicketPane
from tws.ui.panes.watchlist import WatchlistPane

PAUSE, FAST, UNHURRIED, SLOW = 1.2, 0.05, 1.1, 3.0
FINAL = {"send", "cancel-row", "move-here", "dismiss-alert", YES, *PLACES}
LEADS_TO = {
    **dict.fromkeys(("buy-ticket", "sell-ticket", "ticket", "modify-row"), "ticket"),
    **dict.fromkeys(
        ("cancel-everything", "flatten-symbol", "kill-switch", "next-session", "quit"), "question"
    ),
    **dict.fromkeys(
        (
            "symbol",
            "new-alert",
            "send-basket",
            "review-row",
            "watchlist",
            "theme",
            "study",
            "start-rewind",
            "sort",
        ),
        "input",
    ),
}
# The words that are also keys, as the manual lists them.
ALSO_KEYS = re.compile(r"[bs][bam]?\n|(j+|kk+)[bs][ba]?\n|[XfKnq][yY]\n?")
ALSO_KEYS_IN = {
    "ticket": r"d|[bam]\n",
    "ladder": r"[md]|(j*|kk+)([bsBS]\n?|x)",
    "orders": "d|(j*|kk+)x",
    "alerts": "d|(j*|kk+)x",
}


def keys_of(pane):
    keymap, keys = Keymap({}, {}), {}
    for key in [*ascii_letters, *".-$^/+=", "enter"]:
        actions = keymap.actions_on(textual_key(key))
        keys[key] = next(
            (name for known in (pane.actions(), ANYWHERE) for name in actions if name in known), None
        )
    return keys


PANES = (WatchlistPane, ChartPane, LadderPane, TicketPane, OrdersPane, FillsPane, PositionsPane, AlertsPane)
KEYS = {pane.TITLE.lower(): keys_of(pane) for pane in PANES}
MEANINGS = KEYS | {
    "question": {"y": YES, "Y": YES, "n": NO, "N": NO},
    "input": dict.fromkeys(ascii_letters, TEXT),
}


def outcome(word, pane, gap, *, is_aimed=True):
    """The action that typing the word cannot take back, or else FIND or ASK, or else None."""
    reader, place = WordReader(PAUSE), pane
    for number, key in enumerate([*word, ""]):
        key, time, held = "enter" if key == "\n" else key, number * gap if key else 1e6, reader.held
        verdict = reader.before(key, time).verdict
        if key and verdict is Verdict.PASS:
            action = MEANINGS[place].get(key)
            verdict = reader.read(
                Press(key, time, action, action in FINAL, is_aimed or action not in PLACES)
            ).verdict
            if verdict is Verdict.PASS and action in FINAL:
                return action
            place = pane if action == NO else LEADS_TO.get(action, place)
        if verdict is Verdict.RELEASE:
            return held.action
        if verdict in (Verdict.FIND, Verdict.ASK):
            return verdict
    return None


def is_also_keys(word, pane):
    return ALSO_KEYS.fullmatch(word) or re.fullmatch(ALSO_KEYS_IN.get(pane, "d"), word)


@pytest.mark.parametrize("gap", [FAST, UNHURRIED])
@pytest.mark.parametrize("pane", KEYS)
def test_no_word_of_up_to_five_letters_does_anything_final(pane, gap):
    """Once the search is open it takes every letter, so only the words that have not opened it go on."""
    places = KEYS[pane], KEYS["ticket"], MEANINGS["question"]
    # The letters that are no key anywhere all act alike, so two of them stand for the rest.
    unbound = [letter for letter in ascii_letters if not any(place.get(letter) for place in places)][2:]
    letters, stems = [letter for letter in ascii_letters if letter not in unbound], [""]
    for _ in range(5):
        words = [stem + letter for stem in stems for letter in letters]
        stems = []
        for word in words:
            alone = outcome(word, pane, gap)
            if alone is not Verdict.FIND or len(set(word)) == 1:
                stems.append(word)
                for typed, result in ((word, alone), (word + "\n", outcome(word + "\n", pane, gap))):
                    assert result not in FINAL or is_also_keys(typed, pane), (typed, result)


@pytest.mark.parametrize(
    ("pane", "keys", "done"),
    [
        ("watchlist", "jba\n", "send"),
        ("watchlist", "kks\n", "send"),
        ("ladder", "jjb", "buy-here"),
        ("orders", "jx", "cancel-row"),
        *(("watchlist", f"{ticker}\n", Verdict.FIND) for ticker in ("jks", "jsm", "kb", "ksa", "jblu")),
        *(("ladder", ticker, Verdict.FIND) for ticker in ("jks", "jsm", "kb", "jbl")),
    ],
)
def test_a_move_may_come_straight_before_an_order_unless_the_letters_spell_a_ticker(pane, keys, done):
    assert outcome(keys, pane, FAST) == done


@pytest.fixture
def tickers(real_data):
    found = set()
    for path in (real_data / "symbols").iterdir():
        with path.open(encoding="utf-8-sig") as file:
            for row in csv.DictReader(file, delimiter="|" if path.suffix == ".txt" else ","):
                found |= {
                    text.strip() for name, text in row.items() if text and re.search("Symbol|^ticker", name)
                }
    # Nothing after the fourth character matters, and this keeps the test short.
    return sorted({spelled[:4] for ticker in found for spelled in (ticker, ticker.lower())})


def test_every_listed_ticker_is_searched_for_and_sends_no_order_however_slowly_it_is_typed(tickers):
    assert len(tickers) > 20_000
    for pane in ("watchlist", "ladder", "ticket", "orders"):
        for ticker in tickers:
            if KEYS[pane].get(ticker[0]) is None or is_also_keys(word := ticker + "\n", pane):
                continue  # a first letter that is no key opens the search, as the test above shows
            assert outcome(word, pane, FAST) is Verdict.FIND or set(ticker) <= set("jk"), (pane, ticker)
            assert outcome(word, pane, SLOW, is_aimed=False) not in ("send", *PLACES), (pane, ticker)
