"""The top line: the time, the open venue, the link, the feed and the money."""

from tws.desk.reporting.feed_wording import describe_delay
from tws.model.calendar import Phase, next_change, next_start
from tws.model.events import FeedState
from tws.model.venue_rules import ANY_VENUE_TRADES, open_venue
from tws.ui.state.account import AccountView
from tws.ui.state.market_data import MarketData
from tws.ui.text import figures
from tws.ui.text.spans import Line, Part, Span, pack
from tws.ui.widgets.text_bar import TextBar

# The session's name, and what the countdown is to.
_SESSIONS = {
    Phase.CLOSED: ("CLOSED", "opens"),
    Phase.PENDING: ("PRE-OPEN", "opens"),
    Phase.OVERNIGHT: ("OVERNIGHT", "closes"),
    Phase.PRE_MARKET: ("PRE-MARKET", "bell"),
    Phase.REGULAR: ("REGULAR", "closes"),
    Phase.POST_MARKET: ("POST-MARKET", "closes"),
}
_PROGRESS_CELLS = 10


class StatusBar(TextBar):
    def __init__(self, data: MarketData, account: AccountView) -> None:
        super().__init__("status")
        self._data = data
        self._account = account

    def draw(self, width: int) -> list[Line]:
        now = self._data.market.time if self._data.link_lost else self._data.market.now()
        link = Span("  ✗ link down", "bold down") if self._data.link_lost else Span("  ● live", "up")
        if self._data.is_stale and not self._data.link_lost:
            link = Span(f"  ◌ silent {self._data.market.silence():.0f}s", "bold warning")
        feed = Span("no LP", "bold warning") if self._data.excludes_lp else Span("all")
        left: list[Part] = [
            (20, [Span(" PAPER ", "bold background on accent")]),
            (8, [Span(figures.clock(now, " %a"), "muted")]),
            *self._date(now),
            (19, [Span(figures.clock(now, " %H:%M:%S"), "bold")]),
            (10, [Span(" ET", "muted")]),
            *self._session(now),
            *self._pace(),
            *(self._live_feed() or [(18 if self._data.is_stale else 12, [link])]),
            (11, [Span("  feed: ", "muted", "exclude-lp"), feed._replace(command="exclude-lp")]),
            *self._seed(),
        ]
        return [pack(width, left, self._money())]

    def _date(self, now: int) -> list[Part]:
        """A recording may be of any day, so its date is shown."""
        is_replay = self._data.market.clock.progress is not None
        return [(16, [Span(figures.clock(now, " %Y-%m-%d"))])] if is_replay else []

    def _seed(self) -> list[Part]:
        seed = self._data.market.clock.seed
        return [] if seed is None else [(9, [Span(f"  seed {seed}", "muted")])]

    def _session(self, now: int) -> list[Part]:
        phase = self._data.market.phase
        (name, event), venue = _SESSIONS[phase], open_venue(phase)
        due = next_start(now, ANY_VENUE_TRADES) if phase is Phase.CLOSED else next_change(now)[0]
        return [
            (17, [Span(f"  {name}", "bold accent" if phase in ANY_VENUE_TRADES else "bold warning")]),
            (13, [Span(f" {venue.code}" if venue else "")]),
            (7, [Span(f" {event} in", "muted")]),
            (14, [Span(f" {figures.countdown(due - now)}")]),
        ]

    def _live_feed(self) -> list[Part]:
        """It takes the place of the link, unless that is in trouble."""
        feed = self._data.market.feed
        if feed is None or self._data.is_stale:
            return []
        if feed.state is not FeedState.LIVE:
            sign, tone = ("✗", "down") if feed.state is FeedState.DOWN else ("◌", "warning")
            return [(18, [Span(f"  {sign} {feed.feed} {feed.state}", f"bold {tone}")])]
        tone = "warning" if feed.sale_delay else "up"
        return [(18, [Span(f"  ● {feed.feed}", "up"), Span(f" {describe_delay(feed)}", tone)])]

    def _pace(self) -> list[Part]:
        clock = self._data.market.clock
        pace = "manual" if clock.manual else "‖ paused" if not clock.speed else f"» {clock.speed:,g}×"
        parts: list[Part] = []
        if self._data.is_clock_jumping:
            parts.append((15, [Span("  »» jumping", "bold warning")]))
        elif clock.actual_speed is not None:
            actual = Span(f"  » {clock.actual_speed:,g}×", "bold warning", "pause")
            parts += [(15, [actual]), (9, [Span(f" of {clock.speed:,g}×", "muted")])]
        elif clock.speed != 1:
            parts.append((3 if clock.manual else 15, [Span(f"  {pace}", "bold warning", "pause")]))
        if clock.progress is not None:
            done = round(clock.progress * _PROGRESS_CELLS)
            bar = [Span(" " + "━" * done, "accent"), Span("━" * (_PROGRESS_CELLS - done), "border")]
            parts += [(15, [Span(f"  replay {int(clock.progress * 100)}%", "accent")]), (6, bar)]
        return parts

    def _money(self) -> list[Part]:
        account = self._account
        today, total = figures.gain(account.day_profit()), figures.gain(account.total_profit())
        parts: list[Part] = [(5, [Span(f"  {account.trader.name}")])]
        if (power := account.balance.buying_power) is not None:
            parts.append((4, [Span("  buying power ", "muted"), Span(figures.money(power))]))
        if total != today:
            parts.append((2, [Span("  total ", "muted"), total]))
        label = Span("  day P&L ", "muted", "show-positions")
        return [*parts, (16, [label, Span(f"{today.text} ", f"bold {today.style}", "show-positions")])]
