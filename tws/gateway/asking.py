"""Questions for the engine."""

from typing import TypeVar

from tws.desk.core import DeskCore
from tws.desk.reporting.queries import fetch
from tws.model.commands import Command
from tws.model.records import Record

R = TypeVar("R", bound=Record)


async def ask(desk: DeskCore, command: Command, kind: type[R], account: str | None = None) -> list[R]:
    """The answer's records of one kind. Raises Refusal."""
    return [record for record in await fetch(desk, command, account) if isinstance(record, kind)]
