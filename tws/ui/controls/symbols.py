"""Choosing symbols, and keeping watchlists."""

import asyncio
from collections.abc import Callable
from pathlib import Path

from tws.desk.language.words import BadCommand, Words, closest
from tws.desk.settings import read_switch
from tws.files.text import typed_path
from tws.model.symbols import is_symbol, normal_symbol
from tws.ui.commands.parsing import read_symbols
from tws.ui.controls.base import Controls
from tws.ui.dialogs.picker import Choice, Picker, matching
from tws.ui.dialogs.text import Paragraph, TextDialog, heading
from tws.ui.state.watchlists import Watchlists
from tws.ui.text import figures

_LONGEST_NAME = 40


class SymbolControls(Controls):
    lookup: asyncio.Future[bool] | None = None  # whether a symbol that has just been chosen is listed

    @property
    def _lists(self) -> Watchlists:
        return self._workspace.watchlists

    def action_symbol(self, word: str = "") -> None:
        if symbols := read_symbols([word]):
            self._select(symbols)
        else:
            self.find("")

    def find(self, typed: str, earlier: str = "", if_whole: Callable[[], None] = lambda: None) -> None:
        """Search for a word that is being typed. The `earlier` letters may or may not be the start of it.

        If the symbol that is chosen shows that they were, `if_whole` is called first.
        """

        def chosen(symbol: str | None) -> None:
            if symbol is not None:
                if earlier and symbol.startswith(normal_symbol(earlier + typed)):
                    if_whole()
                self._perform("symbol", symbol)

        self._app.push_screen(self._symbol_picker("Show a symbol", typed, earlier), chosen)

    def action_watch(self, *words: str) -> None:
        if symbols := read_symbols(words):
            self._select(symbols, lambda: self._lists.add(symbols))
        else:
            self._pick(self._symbol_picker(f"Add to {self._lists.name}"), "watch")

    def action_unwatch(self, *words: str) -> None:
        symbols = read_symbols(words) or [self._workspace.selection.symbol]
        for symbol in symbols:
            if symbol not in self._lists.symbols:
                raise BadCommand(f"this is not in {self._lists.name}", symbol)
        self._lists.remove(symbols)
        self._workspace.log.say(f"removed {', '.join(symbols)} from {self._lists.name}")

    def action_watchlist(self, *words: str) -> None:
        if name := " ".join(words).strip():
            self._lists.switch(name[:_LONGEST_NAME])
            return
        known = [
            Choice(name, figures.count(len(symbols), "symbol")) for name, symbols in self._lists.all.items()
        ]

        def search(text: str) -> list[Choice]:
            is_new = text.strip() and text.strip().casefold() not in map(str.casefold, self._lists.all)
            return [*matching(known, text), *([Choice(text.strip(), "Start a new list")] if is_new else [])]

        title = "Watchlists: choose one, or type a new name"
        self._pick(Picker(title, search, rows=8, start=self._lists.name), "watchlist")

    def action_drop_watchlist(self) -> None:
        text = f"It has {figures.count(len(self._lists.symbols), 'symbol')}."
        self._ask(f"Delete {self._lists.name}?", text, "Delete", self._lists.drop)

    def action_import(self, file: str) -> None:
        self._workspace.spawn(self._import(typed_path(file)))

    def action_exclude_lp(self, word: str = "") -> None:
        data = self._workspace.data
        exclude = Words([word]).read("on or off", read_switch) if word else not data.will_exclude_lp
        data.exclude_lp(exclude)
        if exclude:
            by_day = "" if data.is_night else "; it makes no difference by day"
            self._workspace.log.say(f"the ATS's quotes now leave out liquidity providers' orders{by_day}")
        else:
            self._workspace.log.say("the ATS's quotes now include every displayed order")

    def _select(self, symbols: list[str], then: Callable[[], None] = lambda: None) -> None:
        """Select the last one, listed or not, so that an order typed ahead never goes to the symbol before.

        `then` is called once they are all known to be listed.
        """
        data = self._workspace.data
        self._workspace.selection.symbol = symbols[-1]
        if symbols[-1] in data.unlisted:
            data.ask_again()
        if all(map(data.knows, symbols)):
            then()
            return
        lookup = self.lookup = asyncio.get_running_loop().create_future()

        async def look_up() -> None:
            try:
                await self._when_listed(symbols, then)
                lookup.set_result(True)
            finally:
                if not lookup.done():
                    lookup.set_result(False)

        self._workspace.spawn(look_up())

    async def _when_listed(self, symbols: list[str], then: Callable[[], None]) -> None:
        data = self._workspace.data
        for symbol in symbols:
            if why := await data.ask_to_list(symbol):
                raise BadCommand(why)
        await data.load_directory()
        for symbol in symbols:
            if not data.knows(symbol):
                near = closest(symbol, [known.lower() for known in data.directory])
                raise BadCommand("this symbol is not listed", symbol, near and near.upper())
        then()

    async def _import(self, path: Path) -> None:
        """Into a list named for the file, so that no other is changed."""
        from tws.files.watchlists import read_watchlist  # it would slow every start

        imported, data = read_watchlist(path), self._workspace.data
        await data.load_directory()
        name, symbols = path.stem[:_LONGEST_NAME], imported.symbols
        if symbols:
            self._lists.switch(name)
            self._lists.add(symbols)
            self._workspace.selection.symbol = symbols[0]
        into = f", into the list {self._lists.name}" if symbols else ""
        text = [Paragraph(f"{figures.count(len(symbols), 'symbol')} imported{into}.", "bold")]
        if not data.market.feed and (unlisted := [symbol for symbol in symbols if not data.knows(symbol)]):
            text += heading(f"{len(unlisted):,} not listed by this engine")
            text += [
                Paragraph("Start it with --symbols FILE to trade them.", "muted"),
                Paragraph(" ".join(unlisted)),
            ]
        if imported.skipped:
            text += heading(f"{len(imported.skipped):,} skipped")
            text += [Paragraph(why, lead=f"line {line}") for line, why in imported.skipped]
        self._app.push_screen(TextDialog(f"Import {path.name}", text))

    def _symbol_picker(self, title: str, typed: str = "", earlier: str = "") -> Picker:
        data = self._workspace.data

        def search(text: str) -> list[Choice]:
            listings = (data.directory or self._workspace.data.market.listings).values()
            shown_first = sorted(listings, key=lambda each: each.symbol != self._workspace.selection.symbol)
            choices = [Choice(each.symbol, each.name, figures.price(each.reference)) for each in shown_first]
            found = matching(choices, text) or matching(choices, normal_symbol(text))
            if earlier and text:
                whole = [choice for choice in choices if choice.value == normal_symbol(earlier + text)]
                found = list(dict.fromkeys([*whole, *found]))
            if data.market.feed and is_symbol(wanted := normal_symbol(text)) and not data.knows(wanted):
                return [Choice(wanted, "look it up"), *found]
            # Until the list of symbols has arrived, the typed text itself is offered.
            return found if data.directory or not text.strip() else [Choice(normal_symbol(text))]

        async def load() -> None:
            await data.load_directory()
            if picker.is_mounted and picker in self._app.screen_stack:
                picker.search_again()

        picker = Picker(title, search, rows=10, typed=typed)
        if not (typed and data.directory):
            self._workspace.spawn(load())
        return picker
