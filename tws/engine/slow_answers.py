"""Replies that take long to make, such as five years of simulated bars, and that must not hold up orders."""

import time
from collections import deque
from collections.abc import Callable

from tws.broker.history import Work, finish
from tws.engine.sessions import Session
from tws.model.protocol import Reply, Request

_TURN = 0.002  # real seconds of such work, before the market and other requests go on


class SlowAnswer:
    def __init__(self, work: Work[Reply]) -> None:
        self._work = work

    def __call__(self) -> Reply:
        """Do all the work that is left."""
        return finish(self._work)

    def work_for(self, seconds: float) -> Reply | None:
        deadline = time.monotonic() + seconds
        try:
            while True:
                next(self._work)
                if time.monotonic() >= deadline:
                    return None
        except StopIteration as finished:
            reply: Reply = finished.value
            return reply


class SlowAnswers:
    """They take turns, so a short one never waits for the whole of a long one."""

    def __init__(self, send: Callable[[Session, Request, Reply], None]) -> None:
        self._send = send
        self._unfinished: deque[tuple[Session, Request, SlowAnswer]] = deque()

    def __bool__(self) -> bool:
        return bool(self._unfinished)

    def work_on(self, session: Session, request: Request, answer: SlowAnswer, seconds: float = 0) -> None:
        """Give the answer one turn, and keep it for another if that is not enough."""
        if reply := answer.work_for(max(seconds, _TURN)):
            self._send(session, request, reply)
        else:
            session.unanswered += 1  # so that a client cannot pile up half-made answers without limit
            self._unfinished.append((session, request, answer))

    def work_on_next(self, seconds: float) -> None:
        """Its turn lasts at least this long."""
        if self._unfinished:
            session, request, answer = self._unfinished.popleft()
            session.unanswered -= 1
            if session.is_open:
                self.work_on(session, request, answer, seconds)
