"""What the trader has been told: the alerts and the log. Both wrap their text, so that none of it is lost."""

from collections.abc import Hashable, Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

from tws.desk.language import statements as s
from tws.ui import figures
from tws.ui.news import MARKS
from tws.ui.panes.columns import Column
from tws.ui.panes.table import Table
from tws.ui.spans import Line, Span, wrap
from tws.ui.station import Station

_wrap = lru_cache(maxsize=4096)(wrap)
_BESIDE_TEXT = 14  # cells for the cursor, the time, a mark and a margin


class _Message(NamedTuple):
    number: int
    when: str
    text: str
    tone: str
    line: int = 0  # once it is wrapped


class _Messages(Table[_Message]):
    columns = (Column("Time", 1, is_text=True), Column("Message", 2, least=10))
    has_heading = False
    widest_gap = 2

    def __init__(self, station: Station) -> None:
        super().__init__(station)
        self._room = 60
        self._wrapped: tuple[Hashable, list[_Message]] = (None, [])

    def messages(self) -> Iterable[_Message]:
        raise NotImplementedError

    def version(self) -> Hashable:
        raise NotImplementedError

    def rows(self) -> Sequence[_Message]:
        if (state := (self._room, self.version())) != self._wrapped[0]:
            lines = [
                _Message(number, when, text, tone, line)
                for number, when, whole, tone, _ in self.messages()
                for line, text in enumerate(_wrap(whole, self._room))
            ]
            self._wrapped = state, lines
        return self._wrapped[1]

    def key(self, row: _Message) -> tuple[int, int]:
        return row.number, row.line

    def draw(self, width: int, height: int) -> list[Line]:
        self._room = width - _BESIDE_TEXT
        return super().draw(width, height)

    def cells(self, row: _Message) -> Sequence[Span]:
        mark = " " if row.line else MARKS[row.tone]
        return Span("" if row.line else row.when, "muted"), Span(f"{mark} {row.text}", row.tone)


class AlertsPane(_Messages):
    """Alerts that have been raised, and then the prices that you are waiting for.

    A stop whose order did not fill, an option assignment and a corrected trade each raise one. It stays,
    across restarts, until you dismiss it.
    """

    name, title = "alerts", "Alerts"
    hints = ("new-alert", "cancel-row", "why-row", "zoom")

    def messages(self) -> Iterable[_Message]:
        alerts = self.station.trader.alerts
        for alert in reversed(alerts.raised):
            yield _Message(alert.number, figures.clock(alert.time), alert.text, "warning")
        for wanted in alerts.watching:
            text = (
                f"{wanted.symbol} at or {'above' if wanted.above else 'below'} {figures.price(wanted.price)}"
            )
            yield _Message(wanted.number, "waiting", text, "text")

    def version(self) -> Hashable:
        return *self.station.trader.alerts.raised, *self.station.trader.alerts.watching

    def badge(self) -> int:
        return len(self.station.trader.alerts.raised) + len(self.station.trader.alerts.watching)

    def when_empty(self) -> str:
        return f"No alerts. Press {self.station.keymap.label('new-alert')} to set one on a price."

    def do_cancel_row(self) -> None:
        if row := self.selected():
            self.station.sender.send(s.Dismiss(row.number))

    def do_why_row(self) -> None:
        row, raised = self.selected(), self.station.trader.alerts.raised
        if id := next((alert.id for alert in raised if row and alert.number == row.number), None):
            self.station.sender.send(s.Query("why", id))
        else:
            self.station.news.say("this alert is not about a stop")

    do_open_row = do_why_row


class LogPane(_Messages):
    """What the workstation has told you, newest first."""

    name, title = "log", "Log"
    hints = ("buy-ticket", "sell-ticket", "zoom")

    def messages(self) -> Iterable[_Message]:
        log = self.station.news.log
        return (_Message(item.number, figures.clock(item.time), item.text, item.tone) for item in log)

    def version(self) -> Hashable:
        return tuple(self.station.news.log[:1])

    def when_empty(self) -> str:
        return "Nothing has happened yet."
