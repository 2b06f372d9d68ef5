"""The user's watchlists, and the one that is showing."""

from collections.abc import Callable, Iterable

from tws.files.toml import Key
from tws.model.playback import Replay
from tws.ui.config.preferences import Preferences
from tws.ui.state.market_data import MarketData
from tws.ui.state.selection import Selection

Save = Callable[[dict[Key, object]], None]  # writes changes to the settings file
_FIRST_SYMBOLS, _FEW_SYMBOLS = 20, 60
_REPLAY = "Replay"  # made afresh for each recording


class Watchlists:
    """Until the user changes it, the first list is whatever the engine lists first, and is not saved."""

    def __init__(self, preferences: Preferences, selection: Selection, save: Save) -> None:
        self._selection = selection
        self._save_settings = save
        self.all = preferences.watchlists
        self.sort = preferences.sort  # a column, after a minus sign if the largest come first
        self.ranking: list[str] = []  # the symbols as the watchlist last sorted them
        wanted = preferences.watchlist
        self.name = wanted if wanted in self.all else next(iter(self.all), "Main")

    @property
    def symbols(self) -> list[str]:
        return self.all.get(self.name, [])

    @property
    def shown(self) -> list[str]:
        """The symbols in the order of their rows."""
        return self.ranking if self.sort else self.symbols

    @property
    def first_symbols(self) -> list[str]:
        return self.symbols[:_FIRST_SYMBOLS]

    def set_sort(self, sort: str) -> None:
        self.sort = sort
        self._save_settings({("sort",): sort or None})

    async def load(self, data: MarketData, last_shown: str, replay: Replay | None) -> None:
        if replay or not self.all:
            if replay:
                listed = replay.symbols
            else:
                listed = [listing.symbol for listing in await data.find(_FEW_SYMBOLS + 1)]
            self.name = _REPLAY if replay else self.name
            self.all[self.name] = listed if len(listed) <= _FEW_SYMBOLS else listed[:_FIRST_SYMBOLS]
        last_shown = "" if replay else last_shown
        self._selection.symbol = (
            last_shown if last_shown in self.symbols else next(iter(self.symbols), "AAPL")
        )

    def step(self, rows: int) -> None:
        symbols, symbol = self.shown, self._selection.symbol
        if symbols:
            place = symbols.index(symbol) + rows if symbol in symbols else 0
            self._selection.symbol = symbols[max(0, min(place, len(symbols) - 1))]

    def add(self, symbols: Iterable[str]) -> None:
        self._change(list(dict.fromkeys([*self.symbols, *symbols])))

    def remove(self, symbols: Iterable[str]) -> None:
        gone, before, shown = set(symbols), self.shown, self._selection.symbol
        self._change([symbol for symbol in self.symbols if symbol not in gone])
        if shown in gone and shown in before and (left := [each for each in before if each not in gone]):
            self._selection.symbol = left[min(before.index(shown), len(left) - 1)]

    def switch(self, name: str) -> None:
        """To the list with this name, in any case, which is started if there is none."""
        if self.name in self.all:
            self._save()
        self.name = next((known for known in self.all if known.casefold() == name.casefold()), name)
        self.all.setdefault(self.name, [])
        self._save()
        if self._selection.symbol not in self.symbols:
            self.step(0)

    def drop(self) -> None:
        self.all.pop(self.name, None)
        self._save_settings({("watchlists", self.name): None})
        self.switch(next(iter(self.all), "Main"))

    def _change(self, symbols: list[str]) -> None:
        self.all[self.name] = symbols
        self._save()

    def _save(self) -> None:
        if self.name != _REPLAY:
            self._save_settings({("watchlist",): self.name, ("watchlists", self.name): self.symbols})
