"""The line to an engine."""

from collections.abc import Callable
from typing import Protocol

from tws.model.protocol import Frame, Request
from tws.model.reasons import Failure, Reason, Refusal

OUTDATED = "the engine is tws 0.1, so no stop or linked order is watched. Restart it with this version"


class Unreachable(Failure):
    """The engine cannot be reached, or refuses the token."""

    exit_status = 3


def as_failure(refusal: Refusal) -> Failure:
    """How a command ends when the engine refuses something that it cannot do without."""
    is_out_of_reach = refusal.reason in (Reason.NOT_PERMITTED, Reason.LINK_DOWN)
    return (Unreachable if is_out_of_reach else Failure)(refusal.message)


class Link(Protocol):
    is_remote: bool  # the engine is another process, which carries on while this one is frozen
    is_outdated: bool  # the engine is tws 0.1, which has no fences, groups or reduce-only orders

    async def open(self, receive: Callable[[Frame], None], lost: Callable[[str], None]) -> None:
        """Connect, or raise Unreachable. It can be opened again after it is lost."""

    def send(self, request: Request) -> None: ...

    async def close(self) -> None: ...
