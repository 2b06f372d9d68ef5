"""What must not be missed. It stays under the status bar for as long as it is true."""

from collections.abc import Iterator
from typing import NamedTuple

from tws.ui import figures
from tws.ui.spans import Line, Span, cells, shorten, spread, wrap
from tws.ui.station import Station
from tws.ui.surface import Surface

_MOST_LINES = 2  # for each; the alerts pane has the rest


class _Warning(NamedTuple):
    text: str
    tone: str
    action: str = ""
    label: str = ""


class Banner(Surface):
    def __init__(self, station: Station) -> None:
        self._station = station

    def draw(self, width: int, height: int) -> list[Line]:
        lines = []
        for text, tone, action, label in self._warnings():
            style = f"bold background on {tone}"
            button = f" {self._station.keymap.label(action)} {label} " if action else ""
            room = width - cells(button) - 2
            rows = wrap(text, room)
            rows[_MOST_LINES - 1 :] = [shorten(" ".join(rows[_MOST_LINES - 1 :]), room)]
            for number, row in enumerate(filter(None, rows)):
                right = [Span("" if number else button, f"bold {tone} on surface", action)]
                line = spread([Span(f" {row}")], right, width)
                lines.append([span if span.style else span._replace(style=style) for span in line])
        return lines

    def _warnings(self) -> Iterator[_Warning]:
        station, trader = self._station, self._station.trader
        if lost := station.link_lost:
            since = figures.clock(lost.time)
            yield _Warning(f"LINK DOWN since {since}. Stops are not being watched. Quotes are stale.", "down")
        elif trader.stops_holder and not station.holds_lease:
            yield _Warning(f"This account's stops are held by {trader.stops_holder}.", "accent")
        if trader.blotter.account.killed:
            yield _Warning("KILL SWITCH ON. New orders are refused.", "down", "kill-switch", "Unkill")
        if raised := trader.alerts.raised:
            more = f" (1 of {len(raised):,})" if len(raised) > 1 else ""
            yield _Warning(f"ALERT{more}: {raised[-1].text}", "warning", "dismiss-alert", "Dismiss")
