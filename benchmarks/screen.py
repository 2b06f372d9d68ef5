"""What the screen costs: a frame beside Textual's DataTable, a key to its answer, and sitting idle."""

import asyncio
import os
import time
from pathlib import Path
from random import Random
from statistics import median
from tempfile import TemporaryDirectory

from textual.app import App
from textual.coordinate import Coordinate
from textual.widgets import DataTable

from benchmarks.harness import Budget, Comparison, check_same, medians
from tests.support.engines import TWS
from tests.support.screen import open_workstation
from tests.support.scripts import private_desk
from tests.ui.terminal import Terminal
from tws.model.commands import ListSymbol
from tws.model.events import QuoteUpdate
from tws.model.prices import CENT, DOLLAR, format_price
from tws.model.records import Quote, View
from tws.ui.config.memory import Memory
from tws.ui.config.preferences import Preferences

SYMBOLS = [f"S{number:02}" for number in range(40)]
FRAMES, SIZE = 40, (63, 46)  # wide enough for the seven columns that both sides have, and no more
ORDERS, IDLE_SECONDS, DEMO_SIZE = 30, 20, (200, 60)
CLOSE = 100 * DOLLAR
QUIT = "\x11"  # ctrl+q


def measure() -> list[Comparison | Budget]:
    frames, shown = _frames(), {}

    def cost(side) -> float:
        seconds, shown[side] = asyncio.run(side(frames))
        return seconds / FRAMES * 1000

    ours, theirs = medians(lambda: cost(_watchlist), lambda: cost(_data_table))
    check_same("the last frame", shown[_watchlist], shown[_data_table])
    return [
        Comparison("DataTable", "CPU for a frame of 40 changing rows", "ms", ours, theirs, at_most=0.1),
        Budget("key to painted acknowledgement", "ms", _acknowledgement(), at_most=50),
        Budget("the idle demo, with its engine", "% of a core", _idle(), at_most=15),
    ]


def _frames() -> list[list[Quote]]:
    random = Random(1)

    def quote(symbol: str) -> Quote:
        bid = CLOSE + random.randint(1, 900) * CENT
        sizes = {"bid_size": random.randint(100, 999), "ask_size": random.randint(100, 999)}
        return Quote(symbol=symbol, bid=bid, ask=bid + 5 * CENT, last=bid + CENT, **sizes)

    return [[quote(symbol) for symbol in SYMBOLS] for _ in range(FRAMES)]


async def _paint(widget, frames, show) -> tuple[float, list[list[str]]]:
    """CPU seconds, through Textual's compositor, and the rows that are left on the screen."""
    started = time.process_time()
    for quotes in frames:
        show(quotes)
        await widget.wait_for_refresh()
    seconds = time.process_time() - started
    lines = (strip.text.strip("│▌ ").split() for strip in widget.screen._compositor.render_strips())
    return seconds, [words for words in lines if words[:1] and words[0] in SYMBOLS]


async def _watchlist(frames):
    with TemporaryDirectory() as folder:
        Memory(accepted_risk=True).save(Path(folder))
        preferences = Preferences(Path(folder))
        preferences.watchlists["Main"] = SYMBOLS
        desk = private_desk(listings=[ListSymbol(symbol=symbol, close=CLOSE) for symbol in SYMBOLS])
        async with desk, open_workstation(desk, preferences, SIZE) as user:
            await user.press("z")

            def show(quotes):
                for quote in quotes:
                    desk.market.apply(QuoteUpdate(time=desk.market.time, view=View.ATS, quote=quote))
                user.app.frames.draw()

            return await _paint(user.app.main_screen.grid.panes["watchlist"], frames, show)


async def _data_table(frames):
    def cells(quote):
        prices = [format_price(price) for price in (quote.bid, quote.ask, quote.last)]
        return (
            str(quote.bid_size),
            *prices[:2],
            str(quote.ask_size),
            prices[2],
            f"▲{quote.last / CLOSE - 1:.2%}",
        )

    def show(quotes):
        for row, quote in enumerate(quotes):
            for column, text in enumerate(cells(quote), 1):
                table.update_cell_at(Coordinate(row, column), text)

    table = DataTable()
    async with App().run_test(size=SIZE) as pilot:
        await pilot.app.mount(table)
        table.add_columns("Sym", "Size", "Bid", "Ask", "Size", "Last", "Chg")
        table.add_rows((quote.symbol, *cells(quote)) for quote in frames[0])
        await pilot.pause()
        return await _paint(table, frames, show)


def _demo(folder: str) -> Terminal:
    terminal = Terminal(*TWS, "--state", folder, "--seed", 1, size=DEMO_SIZE)
    terminal.type("", until="Before you trade")
    terminal.type("\r", until="set overnight on")
    return terminal


def _stay(terminal: Terminal, seconds: float) -> None:
    until = time.monotonic() + seconds
    while (left := until - time.monotonic()) > 0:
        terminal.read(left)


def _acknowledgement() -> float:
    """The median, in the real demo: Enter in the ticket, to the engine's stored answer on the terminal."""
    with TemporaryDirectory() as folder:
        terminal, delays = _demo(folder), []
        for number in range(1, ORDERS + 1):
            terminal.type("b1 250", until="Buy 1 AAPL at 250.00")
            _stay(terminal, 0.13)
            started = time.perf_counter()
            terminal.type("\r", until=f"o-{number} .*working")
            delays.append(time.perf_counter() - started)
        terminal.finish(QUIT)
    return median(delays) * 1000


def _idle() -> float:
    """A run that stays, less one that leaves at once, so that starting and stopping cancel out."""

    def cost(seconds: float) -> float:
        before = os.times()
        with TemporaryDirectory() as folder:
            terminal = _demo(folder)
            _stay(terminal, 1 + seconds)
            terminal.finish(QUIT)
        after = os.times()
        return after.children_user + after.children_system - before.children_user - before.children_system

    staying, leaving = medians(lambda: cost(IDLE_SECONDS), lambda: cost(0), runs=3)
    return (staying - leaving) / IDLE_SECONDS * 100
