"""The line to an engine."""

from collections.abc import Callable
from typing import Protocol

from tws.model.protocol import Frame, Request
from tws.model.reasons import Failure


class Unreachable(Failure):
    """The engine cannot be reached, or refuses the token."""

    exit_status = 3


class Link(Protocol):
    is_remote: bool  # the engine is another process, which carries on while this one is frozen

    async def open(self, receive: Callable[[Frame], None], lost: Callable[[str], None]) -> None:
        """Connect, or raise Unreachable. It can be opened again after it is lost."""

    def send(self, request: Request) -> None: ...

    async def close(self) -> None: ...
