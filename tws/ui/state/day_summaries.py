"""Each symbol's trade date so far. It is asked for only while a pane shows it, and sales fill the gaps."""

import time
from collections.abc import Collection, Iterable
from functools import partial

from msgspec.structs import replace

from tws.desk.desk import Desk
from tws.model.commands import GetSummaries
from tws.model.events import Sale
from tws.model.protocol import Reply
from tws.model.records import DaySummary

_REFRESH = 5.0  # seconds
_BATCH = 20  # symbols


class _Pace:
    """When to ask again. The engine rests several times as long as it took, to leave time for trading."""

    def __init__(self, least: float, rest: int) -> None:
        self._least, self._rest = least, rest
        self.due = 0.0

    @property
    def is_due(self) -> bool:
        return time.monotonic() >= self.due

    def answered(self, asked_at: float) -> None:
        now = time.monotonic()
        self.due = now + max(self._least, (now - asked_at) * self._rest)


class DaySummaries:
    def __init__(self, desk: Desk) -> None:
        self._desk = desk
        self.all: dict[str, DaySummary] = {}
        self.get = self.all.get
        self.version = 0  # it changes when there are new answers to sort by
        self._asked: set[str] = set()
        self._is_coming = False
        self._watched, self._busiest, self._others = _Pace(_REFRESH, 20), _Pace(_REFRESH, 10), _Pace(0, 3)
        self._rounds = _Pace(_REFRESH, 0)
        self._busiest_symbols: set[str] = set()
        self._turns: list[str] = []  # the other symbols that have yet to be asked for in this round
        self._gathered: dict[str, DaySummary] = {}  # their answers, which join the rest a few seconds apart
        self._join_at = 0.0

    def keep_up(self, symbols: Iterable[str]) -> None:
        """The symbols must be listed."""
        wanted = list(symbols)
        if wanted and (self._watched.is_due or not self._asked.issuperset(wanted)):
            self._ask(wanted, self._watched)

    def keep_up_with_all(self, listed: Collection[str]) -> None:
        """With thousands listed, the engine answers for its busiest, and the rest are asked for in turn."""
        if self._busiest.is_due:
            self._ask([], self._busiest)
        elif self._others.is_due and not self._is_coming:
            if not self._turns and self._rounds.is_due and listed:
                self._turns = [symbol for symbol in listed if symbol not in self._busiest_symbols]
                self._rounds.answered(time.monotonic())
            if batch := self._turns[:_BATCH]:
                del self._turns[:_BATCH]
                self._ask(batch, self._others)

    def fetch_again(self) -> None:
        self._watched.due = self._busiest.due = 0.0

    def clear(self) -> None:
        """The clock has gone back, so nothing that is known still holds."""
        for known in (self.all, self._asked, self._gathered):
            known.clear()
        self.version += 1
        self.fetch_again()

    def on_sale(self, sale: Sale) -> None:
        if day := self.get(sale.symbol):
            price = sale.price
            high, low = max(day.high or price, price), min(day.low or price, price)
            self.all[sale.symbol] = replace(
                day, open=day.open or price, high=high, low=low, last=price, volume=day.volume + sale.size
            )

    def _ask(self, symbols: list[str], pace: _Pace) -> None:
        if self._desk.is_up and not self._is_coming:
            self._is_coming = True
            self._asked.update(symbols if pace is self._watched else ())
            on_reply = partial(self._load, pace, time.monotonic())
            self._desk.channel.send(GetSummaries(symbols=symbols), on_reply=on_reply)

    def _load(self, pace: _Pace, asked_at: float, reply: Reply) -> None:
        self._is_coming = False
        days = {day.symbol: day for day in reply.records if isinstance(day, DaySummary)}
        # The trader is waiting for symbols that have no figures yet, so the engine gets no rest among those.
        if pace is not self._others or days.keys() <= self.all.keys():
            pace.answered(asked_at)
        if pace is self._busiest:
            self._busiest_symbols = set(days)
        self._gathered |= days
        if pace is not self._others or not self._turns or time.monotonic() >= self._join_at:
            self.all.update(self._gathered)
            self._gathered, self._join_at = {}, time.monotonic() + _REFRESH
            self.version += 1
