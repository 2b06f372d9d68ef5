"""Sends each client what is waiting for it, but only after the store has committed it."""

import time

from tws.engine.core import Core
from tws.engine.sessions import Session
from tws.model.protocol import Frame, Reply
from tws.model.reasons import Reason
from tws.model.times import LATEST, SECOND

HEARTBEAT = 0.25  # real seconds between frames that only tell the time
_NOT_STORED = "the engine could not store it"


class Delivery:
    def __init__(self, core: Core) -> None:
        self._core = core
        self._market, self._clock, self._sessions = core.market, core.clock, core.sessions
        self._next_heartbeat = 0.0
        self._told_pace: tuple[float | None, float | None] = None, None  # progress, and actual speed

    def flush(self, *, sync: bool = False, tell_time: bool = False) -> list[Session]:
        """Commit, then send. Returns the sessions that were asked to acknowledge."""
        sessions, store, now = self._sessions, self._core.store, self._market.timeline.now
        if tell_time:
            self._tell_time()
        if now > store.horizon:
            store.set_horizon(min(now + int(self._clock.speed * SECOND), LATEST - 1))
        store.commit(self._market.phases.resumes_at)
        asked = []
        recipients, sessions.with_mail, sessions.any_may_react = sessions.with_mail, {}, False
        for session in recipients:
            messages, session.outbox, session.told_time = session.outbox, [], now
            may_react, session.may_react, number = session.may_react, False, None
            if may_react and sync:
                number = session.synced = session.synced + 1
                session.is_in_step = True
                asked.append(session)
            elif may_react and self._market.phases.is_changing:
                # It cannot be waited for until the change is over, so it is asked in a later frame.
                sessions.with_mail[session] = None
                session.may_react = sessions.any_may_react = True
            if session.is_open:
                session.deliver(Frame(time=now, messages=messages, sync=number))
        return asked

    def abandon(self) -> None:
        """Tell each client that the store has failed, and send nothing that was not stored."""
        for session in list(self._sessions.all):
            refs = [message.ref for message in session.outbox if isinstance(message, Reply)]
            refusals = [
                Reply(ok=False, reason=Reason.STORAGE_FAILED, message=_NOT_STORED, ref=r) for r in refs
            ]
            session.deliver(Frame(time=session.told_time or self._core.store.horizon, messages=[*refusals]))
            session.hang_up("the engine's storage failed")

    def _tell_time(self) -> None:
        if self._clock.speed or self._market.heading_for > self._market.timeline.now:
            if time.monotonic() < self._next_heartbeat:
                return
            self._next_heartbeat = time.monotonic() + HEARTBEAT
        self._clock.measure(self._market.timeline.now)
        update = self._core.clock_update()
        if (update.progress, update.actual_speed) != self._told_pace:
            self._told_pace = update.progress, update.actual_speed
            self._sessions.distribute([update])
        for session in self._sessions.all:
            if session.told_time != update.time:
                self._sessions.with_mail[session] = None
