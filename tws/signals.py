"""The signals that ask a command to end."""

import asyncio
import signal
import sys
from collections.abc import Callable, Coroutine


def call_on_signals(end: Callable[[], object]) -> None:
    """The running loop calls `end` on ctrl+c, ctrl+break, SIGTERM, or the closing of the terminal."""
    loop = asyncio.get_running_loop()
    if sys.platform == "win32":
        # Its loops have no signal handlers of their own, and an ordinary handler outlives the loop.
        for ending in (signal.SIGINT, signal.SIGTERM, signal.SIGBREAK):
            signal.signal(ending, lambda *_: loop.is_closed() or loop.call_soon_threadsafe(end))
    else:
        loop.add_signal_handler(signal.SIGINT, end)
        loop.add_signal_handler(signal.SIGTERM, end)
        if signal.getsignal(signal.SIGHUP) is not signal.SIG_IGN:  # `nohup` asks for it to be ignored
            loop.add_signal_handler(signal.SIGHUP, end)


def stop_on_signals() -> asyncio.Event:
    """An event that any of those signals sets."""
    stop = asyncio.Event()
    call_on_signals(stop.set)
    return stop


async def run_until_signalled(work: Coroutine[None, None, None]) -> None:
    """Any of those signals cancels the work, whatever it is waiting for, and that is no error."""
    task = asyncio.create_task(work)
    call_on_signals(task.cancel)
    await asyncio.wait([task])
    if not task.cancelled():
        task.result()
