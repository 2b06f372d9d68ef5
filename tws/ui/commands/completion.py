"""The words that could finish what is being typed. The parser itself says which keywords can come next."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from tws.desk.language.parser import VERBS, parse_command
from tws.desk.language.words import BadCommand
from tws.ui.config.actions import ACTIONS
from tws.ui.config.choices import INTERVALS, LAYOUTS, MOVERS_COLUMNS, STUDIES, WATCHLIST_COLUMNS
from tws.ui.config.hotkeys import READS_FILES
from tws.ui.config.themes import theme_files
from tws.ui.state.account import AccountView
from tws.ui.state.market_data import MarketData
from tws.ui.state.selection import Selection
from tws.ui.state.watchlists import Watchlists

_MOST = 60
_NO_WORD = "\0"


def last_word(text: str) -> str:
    return text.rpartition(";")[2].rpartition(" ")[2]


@dataclass(frozen=True)
class Completer:
    data: MarketData
    account: AccountView
    watchlists: Watchlists
    selection: Selection
    folder: Path  # which holds the user's themes

    def words(self, text: str) -> list[str]:
        stem = last_word(text)
        before = text.rpartition(";")[2].removesuffix(stem).split()
        if before and before[0].lower() in READS_FILES:
            return _files(stem)
        found = (
            word for word in dict.fromkeys(self._next_words(before)) if word.lower().startswith(stem.lower())
        )
        return [str(word) for word in islice(found, _MOST)]

    def _next_words(self, before: list[str]) -> Iterable[str]:
        if not before:
            return (*VERBS, *ACTIONS)
        verb = before[0].lower()
        if verb in ACTIONS:
            return self._arguments(verb) if len(before) == 1 or verb in ("watch", "unwatch", "study") else ()
        for words in (before, [*before, _NO_WORD]):
            try:
                parse_command(words, Path(), selected=self.selection.symbol)
            except BadCommand as error:
                if error.word != words[-1]:
                    break
                if "a symbol" in error.problem:
                    return self._symbols()
                if "an order's id" in error.problem:
                    ids = (
                        self.account.orders.open
                        if verb in ("cancel", "modify")
                        else self.account.orders.by_id
                    )
                    return (*reversed(ids), *(["all"] if verb == "cancel" else []))
                return (
                    ("on", "off")
                    if [word.lower() for word in before] == ["set", "overnight"]
                    else error.expected
                )
        return ()

    def _arguments(self, action: str) -> Iterable[str]:
        match action:
            case "symbol" | "watch" | "unwatch" | "close":
                return self._symbols()
            case "theme":
                return theme_files(self.folder)
        known: dict[str, Iterable[str]] = {
            "layout": LAYOUTS,
            "interval": INTERVALS,
            "second-chart": (*INTERVALS, "off"),
            "study": (*STUDIES, "none"),
            "sort": (*WATCHLIST_COLUMNS, "none"),
            "movers": MOVERS_COLUMNS,
            "watchlist": self.watchlists.all,
            "edit": self.account.orders.open,
            "bind": ACTIONS,
            "explain": ACTIONS,
            "exclude-lp": ("on", "off"),
        }
        return known.get(action, ())

    def _symbols(self) -> Iterable[str]:
        return (self.selection.symbol, *self.watchlists.symbols, *self.data.directory)


def _files(stem: str) -> list[str]:
    folder, slash, start = stem.rpartition(max("/", os.sep, key=stem.rfind))  # Windows has two
    try:
        paths = [path for path in Path(folder + slash).expanduser().iterdir() if path.name.startswith(start)]
        shown = sorted(path for path in paths if start or not path.name.startswith("."))[:_MOST]
        names = [f"{folder}{slash}{path.name}{(slash or '/') if path.is_dir() else ''}" for path in shown]
    except (OSError, ValueError, RuntimeError):
        return []
    return [f'"{name}"' if " " in name else name for name in names]
