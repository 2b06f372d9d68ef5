"""What the trader has been told: the alerts and the log. Both wrap their text, so that none of it is lost."""

from collections.abc import Hashable, Iterable, Sequence
from functools import lru_cache
from itertools import groupby
from typing import ClassVar, NamedTuple

from textual.binding import BindingType

from tws.desk.language import statements as s
from tws.ui.config.keymap import Keymap, bindings
from tws.ui.panes.columns import Column
from tws.ui.panes.table import Table
from tws.ui.state.account import AccountView
from tws.ui.state.message_log import MARKS, MessageLog
from tws.ui.text import figures
from tws.ui.text.spans import Line, Span, wrap

_wrap = lru_cache(maxsize=4096)(wrap)
_DATE = "%a %Y-%m-%d"
_BESIDE_TEXT = 14  # cells for the cursor, the time, a mark and a margin


class _Message(NamedTuple):
    number: int
    when: str
    text: str
    tone: str
    line: int = 0  # once it is wrapped


class _Messages(Table[_Message]):
    ALLOW_SELECT = True

    columns = (Column("Time", 1, is_text=True), Column("Message", 2, least=10))
    has_heading = False
    widest_gap = 2

    def __init__(self, keymap: Keymap) -> None:
        super().__init__(keymap)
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
        mark = " " if row.line else MARKS.get(row.tone, "─")
        return Span("" if row.line else row.when, "muted"), Span(f"{mark} {row.text}", row.tone)


class AlertsPane(_Messages):
    """Alerts that have been raised, and then the prices that you are waiting for.

    A stop whose order did not fill, an option assignment and a corrected trade each raise one. It stays,
    across restarts, until you dismiss it.
    """

    TITLE = "Alerts"
    HINTS = ("new-alert", "cancel-row", "why-row", "zoom")
    BINDINGS: ClassVar[list[BindingType]] = bindings("cancel-row", "why-row", "open-row")

    def __init__(self, keymap: Keymap, account: AccountView) -> None:
        super().__init__(keymap)
        self._account = account

    def messages(self) -> Iterable[_Message]:
        alerts = self._account.trader.alerts
        for alert in reversed(alerts.raised):
            yield _Message(alert.number, figures.clock(alert.time), alert.text, "warning")
        for wanted in alerts.watching:
            text = (
                f"{wanted.symbol} at or {'above' if wanted.above else 'below'} {figures.price(wanted.price)}"
            )
            yield _Message(wanted.number, "waiting", text, "text")

    def version(self) -> Hashable:
        return *self._account.trader.alerts.raised, *self._account.trader.alerts.watching

    def badge(self) -> int:
        return len(self._account.trader.alerts.raised) + len(self._account.trader.alerts.watching)

    def when_empty(self) -> str:
        return f"No alerts. Press {self.keymap.label('new-alert')} to set one on a price."

    def describe(self, action: str) -> str:
        return f"Remove alert {row.number}" if (row := self.selected()) else ""

    def action_cancel_row(self) -> None:
        if row := self.selected():
            self.send(s.Dismiss(row.number))
        else:
            self.say("there is no alert to remove")

    def action_why_row(self) -> None:
        row, raised = self.selected(), self._account.trader.alerts.raised
        if id := next((alert.id for alert in raised if row and alert.number == row.number), None):
            self.send(s.Query("why", id))
        else:
            self.say("this alert is not about a stop")

    action_open_row = action_why_row


class LogPane(_Messages):
    """What the workstation has told you, newest first, under the date."""

    TITLE = "Log"
    HINTS = ("buy-ticket", "sell-ticket", "zoom")

    def __init__(self, keymap: Keymap, message_log: MessageLog) -> None:
        super().__init__(keymap)
        self._message_log = message_log

    def messages(self) -> Iterable[_Message]:
        for day, items in groupby(self._message_log.entries, lambda item: figures.clock(item.time, _DATE)):
            for place, item in enumerate(items):
                if not place:
                    yield _Message(-item.number - 1, "", day, "muted")
                yield _Message(item.number, figures.clock(item.time), item.text, item.tone)

    def version(self) -> Hashable:
        return tuple(self._message_log.entries[:1])

    def when_empty(self) -> str:
        return "Nothing has happened yet."
