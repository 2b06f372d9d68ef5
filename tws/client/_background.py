"""Runs a desk in a thread of its own, so that callers need no event loop and may have theirs."""

import asyncio
import threading
from collections.abc import Callable, Coroutine, Iterator
from concurrent.futures import CancelledError
from contextlib import AsyncExitStack, contextmanager, suppress
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeVar

from tws.client._records import Refused
from tws.desk.connection.link import Unreachable
from tws.desk.desk import Desk
from tws.desk.interpreter import Interpreter
from tws.desk.language.parser import parse_script
from tws.desk.language.statements import Expect
from tws.desk.reporting.expectations import public_fields
from tws.model.protocol import Reply
from tws.model.reasons import Failure, Reason, Refusal

T = TypeVar("T")


@contextmanager
def public_errors() -> Iterator[None]:
    """Raise only what the manual promises."""
    __tracebackhide__ = True
    try:
        yield
    except Refusal as refusal:
        if refusal.reason is Reason.LINK_DOWN:
            raise ConnectionError(refusal.message) from None
        raise Refused(refusal.reason.value, refusal.message) from None
    except Failure as failure:
        raise (ConnectionError if isinstance(failure, Unreachable) else ValueError)(str(failure)) from None


class Background:
    def __init__(self) -> None:
        self.resources = AsyncExitStack()
        # Windows' usual loop would hold a message back until the one before it had been sent.
        self._loop = asyncio.SelectorEventLoop()
        self._thread = threading.Thread(target=self._loop.run_forever, name="tws", daemon=True)
        self._thread.start()

    @property
    def is_closed(self) -> bool:
        return self._loop.is_closed()

    def call(self, work: Coroutine[Any, Any, T]) -> T:
        __tracebackhide__ = True
        if self.is_closed:
            work.close()
            raise ConnectionError("it has been closed")
        with public_errors():
            try:
                return asyncio.run_coroutine_threadsafe(work, self._loop).result()
            except CancelledError:
                raise ConnectionError("it has been closed") from None

    def soon(self, action: Callable[..., object], *arguments: object) -> None:
        """It does not wait, so even the garbage collector may call it. After `close`, it does nothing."""
        with suppress(RuntimeError):
            self._loop.call_soon_threadsafe(action, *arguments)

    def close(self) -> None:
        if self.is_closed:
            return
        try:
            self.call(self.resources.aclose())
            self.call(self._loop.shutdown_default_executor())
        finally:
            self.call(_cancel_other_tasks())
            self._loop.call_soon_threadsafe(self._loop.stop)
            self._thread.join()
            self._loop.close()


async def _cancel_other_tasks() -> None:
    """Another thread may be waiting for one of them."""
    others = asyncio.all_tasks() - {asyncio.current_task()}
    for task in others:
        task.cancel()
    await asyncio.gather(*others, return_exceptions=True)


def insist(reply: Reply, place: str = "") -> None:
    if reply.reason:
        raise Refusal(reply.reason, f"{place}{reply.message}")


async def run_script(desk: Desk, account: str, script: str) -> list[dict[str, Any]]:
    __tracebackhide__ = True
    interpreter = Interpreter(desk, account)
    records: list[dict[str, Any]] = []
    for line, following in pairwise([*parse_script(script, "script", Path()), None]):
        assert line is not None
        outcome, place = await interpreter.run(line.statement), f"line {line.number}: {line.text}: "
        if outcome.failed:
            raise AssertionError(place + outcome.failed)
        if not (following and isinstance(following.statement, Expect)):
            insist(outcome.reply, place)
        records += map(public_fields, outcome.records)
    return records
