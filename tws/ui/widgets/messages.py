"""What a widget can ask of the main screen."""

from collections.abc import Callable
from dataclasses import dataclass

from textual.message import Message

from tws.desk.language.statements import Statement
from tws.model.tickets import Ticket


@dataclass
class Perform(Message):
    """Carry out one of the screen's actions."""

    action: str
    arguments: tuple[str, ...] = ()


@dataclass
class Send(Message):
    """Run a statement of the order language."""

    statement: Statement
    on_accepted: Callable[[], None] | None = None


@dataclass
class Submit(Message):
    """Place a ticket exactly as it is, whatever `set overnight` says."""

    ticket: Ticket
    on_accepted: Callable[[], None]


@dataclass
class Say(Message):
    """Show the trader a message."""

    text: str
    tone: str = "text"
