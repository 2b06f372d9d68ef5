"""Choosing symbols, and keeping watchlists."""

from collections.abc import Callable
from pathlib import Path

from tws.desk.language import values
from tws.desk.language.words import BadCommand, Words, closest
from tws.desk.settings import read_switch
from tws.files.watchlists import read_watchlist
from tws.model.symbols import normal_symbol
from tws.ui import figures
from tws.ui.dialogs.picker import Choice, Picker, matching
from tws.ui.dialogs.sheet import Paragraph, Sheet, heading
from tws.ui.station import Station

_LONGEST_NAME = 40


class SymbolControls:
    def __init__(self, station: Station) -> None:
        self._station = station
        self._lists = station.watchlists

    def do_symbol(self, word: str = "") -> None:
        if not word:
            self._pick_symbol("Show a symbol", self.do_symbol)
            return
        symbol = _symbol(word)
        if self._station.feed.knows(symbol):
            self._station.symbol = symbol
        else:
            self._station.spawn(self._when_listed([symbol], lambda: self.do_symbol(symbol)))

    def do_watch(self, *words: str) -> None:
        if not words:
            self._pick_symbol(f"Add to {self._lists.name}", self.do_watch)
            return
        symbols = [_symbol(part) for word in words for part in word.split(",") if part]
        if all(map(self._station.feed.knows, symbols)):
            self._lists.add(symbols)
            self._station.symbol = symbols[-1] if symbols else self._station.symbol
        else:
            self._station.spawn(self._when_listed(symbols, lambda: self.do_watch(*symbols)))

    def do_unwatch(self, *words: str) -> None:
        symbols = [_symbol(word) for word in words] or [self._station.symbol]
        for symbol in symbols:
            if symbol not in self._lists.symbols:
                raise BadCommand(f"this is not in {self._lists.name}", symbol)
        self._lists.remove(symbols)
        self._station.news.say(f"removed {', '.join(symbols)} from {self._lists.name}")

    def do_watchlist(self, *words: str) -> None:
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
        self._station.open(Picker(title, search, self.do_watchlist, rows=8, start=self._lists.name))

    def do_drop_watchlist(self) -> None:
        text = Paragraph(f"It has {figures.count(len(self._lists.symbols), 'symbol')}.")
        self._station.ask(f"Delete {self._lists.name}?", [text], "Delete", self._lists.drop)

    def do_import(self, file: str) -> None:
        self._station.spawn(self._import(Path(file)))

    def do_exclude_lp(self, word: str = "") -> None:
        feed = self._station.feed
        exclude = Words([word]).read("on or off", read_switch) if word else not feed.will_exclude_lp
        feed.exclude_lp(exclude)
        if exclude:
            by_day = "" if feed.is_night else "; it makes no difference by day"
            self._station.news.say(f"the ATS's quotes now leave out liquidity providers' orders{by_day}")
        else:
            self._station.news.say("the ATS's quotes now include every displayed order")

    async def _when_listed(self, symbols: list[str], then: Callable[[], None]) -> None:
        feed = self._station.feed
        await feed.load_directory()
        for symbol in symbols:
            if not feed.knows(symbol):
                near = closest(symbol, [known.lower() for known in feed.directory])
                raise BadCommand("this symbol is not listed", symbol, near and near.upper())
        then()

    async def _import(self, path: Path) -> None:
        """Into a list named for the file, so that no other is changed."""
        imported, feed = read_watchlist(path), self._station.feed
        await feed.load_directory()
        name, symbols = path.stem[:_LONGEST_NAME], imported.symbols
        if symbols:
            self._lists.switch(name)
            self._lists.add(symbols)
            self._station.symbol = symbols[0]
        into = f", into the list {self._lists.name}" if symbols else ""
        text = [Paragraph(f"{figures.count(len(symbols), 'symbol')} imported{into}.", "bold")]
        if unlisted := [symbol for symbol in symbols if not feed.knows(symbol)]:
            text += heading(f"{len(unlisted):,} not listed by this engine")
            text += [
                Paragraph("Start it with --symbols FILE to trade them.", "muted"),
                Paragraph(" ".join(unlisted)),
            ]
        if imported.skipped:
            text += heading(f"{len(imported.skipped):,} skipped")
            text += [Paragraph(why, lead=f"line {line}") for line, why in imported.skipped]
        self._station.open(Sheet(f"Import {path.name}", text))

    def _pick_symbol(self, title: str, pick: Callable[[str], None]) -> None:
        feed = self._station.feed

        def search(text: str) -> list[Choice]:
            listings = (feed.directory or self._station.market.listings).values()
            shown_first = sorted(listings, key=lambda each: each.symbol != self._station.symbol)
            choices = [Choice(each.symbol, each.name, figures.price(each.reference)) for each in shown_first]
            found = matching(choices, text) or matching(choices, normal_symbol(text))
            # Someone who types ahead of the directory gets what they typed.
            return found if feed.directory or not text.strip() else [Choice(normal_symbol(text))]

        async def load() -> None:
            await feed.load_directory()
            picker.refresh()

        picker = Picker(title, search, pick, rows=10)
        self._station.open(picker)
        self._station.spawn(load())


def _symbol(word: str) -> str:
    return Words([word]).read("a symbol", values.symbol)
