"""The journal as the screen shows it. It is read only while its pane is showing."""

from collections.abc import Sequence

from tws.desk.events import Reloaded
from tws.desk.journal.attempts import AttemptStats, compare
from tws.desk.journal.journal import Journal
from tws.desk.journal.round_trips import Trip
from tws.desk.journal.statistics import Grouping, GroupStats, equity_curve, stats_by, stats_of
from tws.model.events import Correction, Event, Fill
from tws.model.practice import AttemptBegun
from tws.model.reasons import Failure, Refusal
from tws.ui.state.account import AccountView
from tws.ui.state.market_data import Spawn

VIEWS = ("trades", "stats", *(grouping.value for grouping in Grouping), "attempts")


class JournalView:
    def __init__(self, account: AccountView, spawn: Spawn) -> None:
        self._account = account
        self._spawn = spawn
        self.view = VIEWS[0]
        self.attempt: int | None = None  # an earlier one, if that is what is shown
        self.journal: Journal | None = None
        self.problem = ""  # why it could not be read
        self.newest_first: Sequence[Trip] = ()
        self.stats = stats_of(())
        self.curve: Sequence[int] = ()
        self.groups: Sequence[GroupStats] = ()
        self.attempts: Sequence[AttemptStats] = ()
        self._is_stale = True
        self._is_reading = self._has_been_used = False

    @property
    def is_of_use(self) -> bool:
        """Whether it has anything to show. Until then, a newcomer is spared its tab."""
        positions = self._account.trader.blotter.positions.values()
        return self._has_been_used or any(position.realized or not position.qty for position in positions)

    def choose(self, view: str, attempt: int | None) -> None:
        self.view, self.attempt, self.groups = view, attempt, ()
        self.mark_stale()

    def mark_stale(self) -> None:
        self._is_stale = True

    def on_event(self, event: Event) -> None:
        if isinstance(event, AttemptBegun):
            self._has_been_used, self.attempt = True, None
        if isinstance(event, Fill | Correction | Reloaded | AttemptBegun):
            self.mark_stale()

    def keep_up(self) -> None:
        """Read it again if it is out of date. One reading serves for all the fills that came before it."""
        self._has_been_used = True
        if self._is_stale and not self._is_reading and self._account.trader.desk.is_up:
            self._is_stale, self._is_reading = False, True
            self._spawn(self._read())

    async def _read(self) -> None:
        try:
            await self._read_what_is_shown()
            self.problem = ""
        except (Refusal, Failure) as problem:
            self.newest_first, self.problem = (), str(problem)
        finally:
            self._is_reading = False

    async def _read_what_is_shown(self) -> None:
        journals = self._account.trader.journals
        self.journal = await journals.read(self.attempt)
        trips = self.journal.trips
        self.newest_first, self.stats, self.curve = trips[::-1], stats_of(trips), equity_curve(trips)
        if self.view == "attempts":
            self.attempts = (await compare(journals))[::-1]
        elif self.view in list(Grouping):
            groups = stats_by(trips, Grouping(self.view))
            self.groups = groups[::-1] if self.view == Grouping.DAY else groups
