"""The event loop for a command that accepts connections."""

import asyncio
from collections.abc import Coroutine
from typing import Any


def run_server(main: Coroutine[Any, Any, None]) -> None:
    """Like `asyncio.run`, but on every system with the kind of loop that Linux and macOS use.

    Windows' usual loop closes its listening socket for good if a client dies while it is connecting
    (CPython's gh-93821). The program would go on running, and nobody could connect to it.
    """
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        runner.run(main)
