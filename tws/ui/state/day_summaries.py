"""Each symbol's trade date so far. It is asked for only while a pane shows it, and sales fill the gaps."""

import time
from collections.abc import Iterable
from functools import partial

from msgspec.structs import replace

from tws.desk.desk import Desk
from tws.model.commands import GetSummaries
from tws.model.events import Sale
from tws.model.protocol import Reply
from tws.model.records import DaySummary

_REFRESH = 5.0  # seconds
_REST = 20  # times as long as the engine took, so that ranking thousands of symbols never keeps it busy


class DaySummaries:
    def __init__(self, desk: Desk) -> None:
        self._desk = desk
        self.all: dict[str, DaySummary] = {}
        self.get = self.all.get
        self.version = 0  # it counts the engine's answers
        self._asked: set[str] = set()
        self._is_coming = False
        self._due = {False: 0.0, True: 0.0}  # for some symbols, and for every one

    def keep_up(self, symbols: Iterable[str]) -> None:
        """The symbols must be listed."""
        wanted = list(symbols)
        if wanted and (self._is_due(every=False) or not self._asked.issuperset(wanted)):
            self._ask(wanted)

    def keep_up_with_all(self) -> None:
        if self._is_due(every=True):
            self._ask([])

    def fetch_again(self) -> None:
        self._due = dict.fromkeys(self._due, 0.0)

    def clear(self) -> None:
        """The clock has gone back, so nothing that is known still holds."""
        self.all.clear()
        self._asked.clear()
        self.version += 1
        self.fetch_again()

    def on_sale(self, sale: Sale) -> None:
        if day := self.get(sale.symbol):
            price = sale.price
            high, low = max(day.high or price, price), min(day.low or price, price)
            self.all[sale.symbol] = replace(
                day, open=day.open or price, high=high, low=low, last=price, volume=day.volume + sale.size
            )

    def _is_due(self, *, every: bool) -> bool:
        return time.monotonic() >= self._due[every]

    def _ask(self, symbols: list[str]) -> None:
        if self._desk.is_up and not self._is_coming:
            self._is_coming = True
            self._asked.update(symbols)
            on_reply = partial(self._load, not symbols, time.monotonic())
            self._desk.channel.send(GetSummaries(symbols=symbols), on_reply=on_reply)

    def _load(self, every: bool, asked_at: float, reply: Reply) -> None:
        now, self._is_coming = time.monotonic(), False
        self._due[every] = now + max(_REFRESH, (now - asked_at) * _REST)
        self.all.update((day.symbol, day) for day in reply.records if isinstance(day, DaySummary))
        self.version += 1
