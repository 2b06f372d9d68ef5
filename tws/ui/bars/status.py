"""The top line: the time, the open venue, the link, the feed and the money."""

from tws.model.calendar import ANY_VENUE_TRADES, Phase, next_change, next_start
from tws.ui import figures
from tws.ui.profit import total_profit
from tws.ui.spans import Line, Part, Span, on, pack
from tws.ui.station import Station
from tws.ui.surface import Surface

# The session's name, its venue, and what the countdown is to.
_SESSIONS = {
    Phase.CLOSED: ("CLOSED", "", "opens"),
    Phase.PENDING: ("PRE-OPEN", "ATS", "opens"),
    Phase.OVERNIGHT: ("OVERNIGHT", "ATS", "closes"),
    Phase.PRE_MARKET: ("PRE-MARKET", "IEX", "bell"),
    Phase.REGULAR: ("REGULAR", "IEX", "closes"),
    Phase.POST_MARKET: ("POST-MARKET", "IEX", "closes"),
}
_PROGRESS_CELLS = 10


class StatusBar(Surface):
    def __init__(self, station: Station) -> None:
        self._station = station

    def draw(self, width: int, height: int) -> list[Line]:
        station = self._station
        now = station.market.time if station.link_lost else station.market.now()
        link = Span("  ✗ link down", "bold down") if station.link_lost else Span("  ● live", "up")
        if station.is_stale and not station.link_lost:
            link = Span(f"  ◌ silent {station.market.silence():.0f}s", "bold warning")
        feed = Span("no LP", "bold warning") if station.feed.excludes_lp else Span("all")
        left: list[Part] = [
            (20, [Span(" PAPER ", "bold background on accent")]),
            (8, [Span(figures.clock(now, " %a"), "muted")]),
            (19, [Span(figures.clock(now, " %H:%M:%S"), "bold")]),
            (10, [Span(" ET", "muted")]),
            *self._session(now),
            *self._pace(),
            (18 if station.is_stale else 12, [link]),
            (11, [Span("  feed: ", "muted", "exclude-lp"), feed._replace(command="exclude-lp")]),
        ]
        return [on("surface", pack(width, left, self._money()))]

    def _session(self, now: int) -> list[Part]:
        phase = self._station.market.phase
        name, venue, event = _SESSIONS[phase]
        due = next_start(now, ANY_VENUE_TRADES) if phase is Phase.CLOSED else next_change(now)[0]
        return [
            (17, [Span(f"  {name}", "bold accent" if phase in ANY_VENUE_TRADES else "bold warning")]),
            (13, [Span(f" {venue}" if venue else "")]),
            (7, [Span(f" {event} in", "muted")]),
            (14, [Span(f" {figures.countdown(due - now)}")]),
        ]

    def _pace(self) -> list[Part]:
        clock = self._station.market.clock
        pace = "manual" if clock.manual else "‖ paused" if not clock.speed else f"» {clock.speed:,g}×"
        parts: list[Part] = []
        if self._station.sender.is_moving_clock:
            parts.append((15, [Span("  »» jumping", "bold warning")]))
        elif clock.speed != 1:
            parts.append((3 if clock.manual else 15, [Span(f"  {pace}", "bold warning", "pause")]))
        if clock.progress is not None:
            done = round(clock.progress * _PROGRESS_CELLS)
            bar = [Span(" " + "━" * done, "accent"), Span("━" * (_PROGRESS_CELLS - done), "border")]
            parts += [(15, [Span(f"  replay {int(clock.progress * 100)}%", "accent")]), (6, bar)]
        return parts

    def _money(self) -> list[Part]:
        station = self._station
        profit, power = (
            figures.gain(total_profit(station.trader.blotter, station.market)),
            station.balance.buying_power,
        )
        parts: list[Part] = [(5, [Span(f"  {station.trader.name}")])]
        if power is not None:
            parts.append((4, [Span("  buying power ", "muted"), Span(figures.money(power))]))
        label = Span("  P&L ", "muted", "show-positions")
        return [*parts, (16, [label, Span(f"{profit.text} ", f"bold {profit.style}", "show-positions")])]
