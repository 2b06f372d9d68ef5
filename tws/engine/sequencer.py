"""Applies one command at a time, moves the clock, and lets nothing out until it is stored.

Lockstep: while the clock is stopped, jumping or playing a recording, a frame that could fire a stop
carries a number, and the market waits until the desk acknowledges it. The orders that the desk sent
first are applied at that same instant, so a stop fires at its own tick however fast time is moving.
"""

import asyncio
import time
from collections import deque
from collections.abc import Callable

from msgspec.structs import replace

from tws.engine.core import Core
from tws.engine.delivery import HEARTBEAT, Delivery
from tws.engine.handlers import Answer, answer
from tws.engine.held_requests import HeldRequests
from tws.engine.sessions import Session
from tws.engine.slow_answers import SlowAnswer, SlowAnswers
from tws.engine.tokens import Caller
from tws.files.database import storage_errors
from tws.model.calendar import is_always_open
from tws.model.commands import AccountCommand, Ack, Guard, SetClock, StepClock, Unsubscribe
from tws.model.events import PhaseChange
from tws.model.practice import AttemptBegun, BeginAttempt
from tws.model.protocol import Frame, Hello, Reply, Request
from tws.model.reasons import Refusal, StorageFailure
from tws.model.times import LATEST

LOCKSTEP_PATIENCE = 5.0  # real seconds
_SLICE = 0.02  # real seconds of market activity before clients get a turn
_BATCH = 64  # commands in one commit; a client can read their replies while the engine does the next


class Sequencer:
    def __init__(self, core: Core, next_attempt: Callable[[Core, int | None], Core]) -> None:
        self._use(core)
        self._next_attempt = next_attempt
        self._requests: deque[tuple[Session, Request]] = deque()
        self._reactions: deque[tuple[Session, Request]] = deque()
        # Replies that wait for a message to reach a venue, each with the count of arrivals that it needs.
        self._delayed: deque[tuple[int, Session, Request, Answer]] = deque()
        self._slow = SlowAnswers(self._reply)
        self._wakeup: asyncio.Future[None] | None = None
        self._held = HeldRequests(core.live, self._release, self._refuse_held) if core.live else None

    def _use(self, core: Core) -> None:
        self.core = core
        self._market, self._clock, self._sessions = core.market, core.clock, core.sessions
        self._delivery = Delivery(core)
        if core.live:
            core.live.attach(self._clock.now, self._stir)

    def connect(
        self, caller: Caller, deliver: Callable[[Frame], None], hang_up: Callable[[str], None]
    ) -> Session:
        session, timeline = Session(caller, deliver, hang_up), self._market.timeline
        self._sessions.all[session] = None
        hello = Hello(engine=self.core.store.engine_id, account=caller.account, always_open=is_always_open())
        self._sessions.post(session, hello)
        self._sessions.post(session, self.core.clock_update())
        self._sessions.post(session, PhaseChange(time=timeline.now, phase=timeline.phase))
        if self.core.live:
            self._sessions.post(session, self.core.live.status)
        self._stir()
        return session

    def disconnect(self, session: Session) -> None:
        if session.is_open:
            self._sessions.remove(session)
            self._stir()

    def submit(self, session: Session, request: Request) -> None:
        command = request.command
        if isinstance(command, Ack):
            session.acknowledge(command)
        else:
            is_reaction = request.reaction and isinstance(command, AccountCommand | Guard | Unsubscribe)
            session.unanswered += 1
            if self._held and not is_reaction:
                self._held.submit(session, request)
            else:
                (self._reactions if is_reaction else self._requests).append((session, request))
        self._stir()

    def refuse(self, session: Session, reply: Reply) -> None:
        """Answer a request that an interface could not read."""
        self._sessions.post(session, reply)
        self._stir()

    async def run(self) -> None:
        """Serve until cancelled."""
        if self.core.live is None:
            return await self._serve()
        tasks = asyncio.create_task(self._serve()), asyncio.create_task(self.core.live.run())
        try:
            await asyncio.gather(*tasks)
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks)

    def _release(self, session: Session, request: Request) -> None:
        self._requests.append((session, request))
        self._stir()

    def _refuse_held(self, session: Session, reply: Reply) -> None:
        session.unanswered -= 1
        self.refuse(session, reply)

    async def _serve(self) -> None:
        """If the store fails, memory is ahead of the disk, so the engine stops."""
        try:
            with storage_errors(self.core.store.path):
                while True:
                    await self._serve_a_batch()
        except StorageFailure:
            self._delivery.abandon()
            raise

    async def _serve_a_batch(self) -> None:
        caught_up = not self._clock.speed or await self._follow_the_clock()
        # The orders that end with a phase may take several turns, and no command comes between them.
        for _ in range(_BATCH if caught_up or not self._market.phases.is_changing else 0):
            queue = self._reactions or self._requests
            if not queue:
                break
            await self._perform(*queue.popleft())
        # A market that cannot keep up takes long turns, which would otherwise keep a chart empty for seconds.
        self._slow.work_on_next(0 if caught_up else _SLICE)
        self._delivery.flush(tell_time=True)
        if self._reactions or self._requests or self._slow or self._sessions.with_mail or not caught_up:
            await asyncio.sleep(0)
        elif self._clock.speed:
            due = self._market.timeline.next_due() or LATEST
            await self._wait_for_work(min(HEARTBEAT, self._clock.seconds_until(due)))
        else:
            await self._wait_for_work(None)

    async def _follow_the_clock(self) -> bool:
        """Run what is due by now. False if there is more than one turn's worth."""
        now, gap_since = self._clock.look()
        if gap_since is None:
            return await self._advance(now, self._is_stepped, _SLICE)
        await self._run_through(now)
        self._clock.look()  # the time that this took is no further gap
        self._sessions.distribute([replace(self.core.clock_update(), gap_since=gap_since)])
        return False

    @property
    def _is_stepped(self) -> bool:
        source = self.core.source
        return not self._clock.speed or (source is not None and source.stepped)

    async def _perform(self, session: Session, request: Request) -> None:
        result, transit = self._apply(session, request), self._market.router.transit
        # A stopped clock loses nothing by waiting, and then each request sees only those before it.
        if isinstance(result, SlowAnswer) and self._clock.speed:
            self._slow.work_on(session, request, result)
            return
        if isinstance(result, Reply) and result.ok:
            if isinstance(request.command, SetClock):
                await self._jump(request.command.time)
            elif isinstance(request.command, StepClock):
                await self._step_to_tick(session, request.command)
            elif isinstance(request.command, BeginAttempt):
                self._begin_attempt(session, request, request.command.time)
                return
        if self._market.phases.is_changing:  # the command ended a halt that very many orders waited for
            await self._advance(self._market.timeline.now, self._is_stepped, is_done=lambda: True)
        if self._sessions.any_may_react and self._is_stepped:
            await self._await_desks()
        while transit.arrived < transit.sent and not self._clock.speed:
            await self._advance(self._market.timeline.next_due() or 0, lockstep=True)
        self._reply_on_arrival(session, request, result)

    def _apply(self, session: Session, request: Request) -> Answer:
        session.unanswered -= 1
        result = answer(self.core, session, request)
        self.core.record()
        return result

    def _reply_on_arrival(self, session: Session, request: Request, result: Answer) -> None:
        transit = self._market.router.transit
        if transit.arrived < transit.sent:
            self._delayed.append((transit.sent, session, request, result))
        else:
            self._reply(session, request, result)

    def _reply(self, session: Session, request: Request, result: Answer) -> None:
        reply = result if isinstance(result, Reply) else result()
        may_react = request.reaction and bool(session.guarded)
        self._sessions.post(session, replace(reply, ref=request.ref), may_react=may_react)

    def _begin_attempt(self, session: Session, request: Request, time: int | None) -> None:
        """Replace the market. Each client is told and then cut off, so that it connects to the new one."""
        self._delivery.flush()
        try:
            following = self._next_attempt(self.core, time)
        except Refusal as refusal:
            self._reply(session, request, Reply.refused(refusal))
            return
        attempt = following.attempts.current
        begun = AttemptBegun(time=following.market.timeline.now, number=attempt.number, cause=attempt.cause)
        for client in list(self._sessions.all):
            # Whatever a client still sends was meant for the old attempt, and must not reach the new.
            client.is_open, client.is_revoked = False, True
            replies = [Reply(ref=request.ref)] if client is session else []
            client.deliver(Frame(time=self._market.timeline.now, messages=[begun, *replies]))
            client.hang_up("a new attempt has begun")
        self._delayed.clear()
        self._use(following)

    async def _run_through(self, target: int) -> None:
        self.core.store.set_horizon(max(target, self._market.timeline.now))
        self._market.heading_for = target
        await self._advance(target, lockstep=True)

    async def _jump(self, target: int) -> None:
        await self._run_through(target)
        self._set_clock()

    async def _step_to_tick(self, session: Session, command: StepClock) -> None:
        source = self.core.source

        def is_done() -> bool:
            return not (session.awaited and session.is_open and source and source.progress() != 1)

        session.awaited = frozenset(command.symbols)
        await self._advance(command.until, lockstep=True, is_done=is_done)
        session.awaited = frozenset()
        self._set_clock()

    def _set_clock(self) -> None:
        self._clock.set(self._market.timeline.now, self._clock.speed)
        self._sessions.distribute([self.core.clock_update()])

    async def _advance(
        self,
        target: int,
        lockstep: bool,
        budget: float | None = None,
        is_done: Callable[[], bool] = lambda: False,
    ) -> bool:
        """Run what is due up to `target`. False if the budget, in real seconds, ran out first."""
        market, core = self._market, self.core
        slice_ends = time.monotonic() + (budget or _SLICE)
        market.quiet_until = target
        while (market.phases.is_changing or not is_done()) and market.step(target):
            core.record()
            while self._delayed and self._delayed[0][0] <= market.router.transit.arrived:
                self._reply(*self._delayed.popleft()[1:])
            if lockstep and self._sessions.any_may_react and not market.phases.is_changing:
                await self._await_desks()
            if time.monotonic() > slice_ends:
                if budget:
                    return False
                self._delivery.flush(tell_time=True)
                await asyncio.sleep(0)
                slice_ends = time.monotonic() + _SLICE
        return True

    async def _await_desks(self) -> None:
        while self._sessions.any_may_react:
            asked = self._delivery.flush(sync=True)
            deadline = time.monotonic() + LOCKSTEP_PATIENCE
            while True:
                while self._reactions:
                    session, request = self._reactions.popleft()
                    self._reply_on_arrival(session, request, self._apply(session, request))
                asked = [s for s in asked if s.is_open and s.acked != s.synced and not s.is_lagging]
                if not asked:
                    break
                if time.monotonic() >= deadline:
                    for session in asked:
                        session.is_lagging = True
                    break
                await self._wait_for_work(deadline - time.monotonic())

    async def _wait_for_work(self, seconds: float | None) -> None:
        loop = asyncio.get_running_loop()
        self._wakeup = loop.create_future()
        alarm = None if seconds is None else loop.call_later(seconds, self._stir)
        try:
            await self._wakeup
        finally:
            if alarm:
                alarm.cancel()

    def _stir(self) -> None:
        if self._wakeup and not self._wakeup.done():
            self._wakeup.set_result(None)
