"""The signals that ask a command to end."""

import asyncio
import signal
from contextlib import suppress


def stop_on_signals() -> asyncio.Event:
    """An event that is set by ctrl+c, SIGTERM, or the closing of the terminal."""
    stop, endings = asyncio.Event(), [signal.SIGINT, signal.SIGTERM]
    # Windows has no SIGHUP, and `nohup` asks for it to be ignored.
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) is not signal.SIG_IGN:
        endings.append(signal.SIGHUP)
    for ending in endings:
        with suppress(NotImplementedError):
            asyncio.get_running_loop().add_signal_handler(ending, stop.set)
    return stop
