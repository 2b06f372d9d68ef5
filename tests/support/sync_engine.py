"""An engine with no event loop, for tests that send thousands of commands or look inside it."""

from tws.engine.assembly import EngineOptions, build_engine
from tws.engine.handlers import answer
from tws.engine.tokens import OPERATOR
from tws.model import commands
from tws.model.protocol import Reply, Request
from tws.model.records import Profile


class SyncEngine:
    def __init__(self, **options):
        self.options = options
        self.events = []
        self._start()

    def _start(self):
        sequencer = build_engine(EngineOptions(**self.options))
        self.core, self.market = sequencer.core, sequencer.core.market
        self._session = sequencer.connect(OPERATOR, lambda frame: None, lambda why: None)
        for name, account in self.market.accounts.items():
            if not account.simulated:
                self.core.sessions.attach(self._session, name)

    def restart(self):
        """As after a crash that came just after the last reply."""
        self.core.store.set_horizon(self.market.timeline.now)
        self.core.store.commit(self.market.timeline.now)
        self.core.store.close()
        self._start()

    def open_account(self, name, **profile):
        self.core.sessions.attach(self._session, name)
        assert self.do(commands.SetAccount(name=name, profile=Profile(**profile))).ok

    def do(self, command, account=None):
        result = answer(self.core, self._session, Request(command=command, account=account))
        self._record()
        if isinstance(command, commands.SetClock) and result.ok:
            self.market.heading_for = command.time
            self._advance(command.time)
        if self.market.phases.is_changing:
            self._advance(self.market.timeline.now)
        transit = self.market.router.transit
        while transit.arrived < transit.sent:
            self._advance(self.market.timeline.next_due())
        return result if isinstance(result, Reply) else result()

    def wait(self, duration):
        self.do(commands.SetClock(time=self.market.timeline.now + duration))

    def take_events(self):
        events, self.events = self.events, []
        return events

    def _advance(self, target):
        while self.market.step(target):
            self._record()

    def _record(self):
        self.core.record()
        self.events += self._session.outbox
        self._session.outbox = []
