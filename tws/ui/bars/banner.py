"""What must not be missed. It stays under the status bar for as long as it is true."""

from collections.abc import Iterator
from typing import NamedTuple

from tws.ui.config.keymap import Keymap
from tws.ui.state.account import AccountView
from tws.ui.state.market_data import MarketData
from tws.ui.text import figures
from tws.ui.text.spans import Line, Span, cells, spread, wrap_within
from tws.ui.widgets.text_bar import TextBar

_MOST_LINES = 2  # for each; the alerts pane has the rest


class _Warning(NamedTuple):
    text: str
    tone: str
    action: str = ""
    label: str = ""


class Banner(TextBar):
    def __init__(self, keymap: Keymap, data: MarketData, account: AccountView) -> None:
        super().__init__("banner")
        self._keymap = keymap
        self._data = data
        self._account = account

    def draw(self, width: int) -> list[Line]:
        lines = []
        for text, tone, action, label in self._warnings():
            style = f"bold background on {tone}"
            button = f" {self._keymap.label(action)} {label} " if action else ""
            room = width - cells(button) - 2
            for number, row in enumerate(wrap_within(text, room, _MOST_LINES)):
                right = [Span("" if number else button, f"bold {tone} on surface", action)]
                line = spread([Span(f" {row}")], right, width)
                lines.append([span if span.style else span._replace(style=style) for span in line])
        return lines

    def _warnings(self) -> Iterator[_Warning]:
        trader = self._account.trader
        if lost := self._data.link_lost:
            since = figures.clock(lost.time)
            yield _Warning(f"LINK DOWN since {since}. Stops are not being watched. Quotes are stale.", "down")
        elif (feed := self._data.market.feed) and feed.is_lost:
            since, state = figures.clock(feed.time), feed.state.upper()
            yield _Warning(f"FEED {state} since {since}: {feed.why}. Nothing fills or fires.", "down")
        if trader.desk.channel.link.is_outdated:
            yield _Warning("OLD ENGINE. Stops are not being watched. Restart it with this version.", "down")
        elif not lost and trader.stops_holder and not self._account.holds_lease:
            yield _Warning(f"This account's stops are held by {trader.stops_holder}.", "accent")
        if trader.blotter.account.killed:
            yield _Warning("KILL SWITCH ON. New orders are refused.", "down", "kill-switch", "Unkill")
        if trader.blotter.account.locked:
            yield _Warning("MAX LOSS REACHED. The account is locked until the next trade date.", "down")
        if raised := trader.alerts.raised:
            more = f" (1 of {len(raised):,})" if len(raised) > 1 else ""
            yield _Warning(f"ALERT{more}: {raised[-1].text}", "warning", "dismiss-alert", "Dismiss")
