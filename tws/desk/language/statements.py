"""What a parsed command is."""

from dataclasses import dataclass

from tws.desk.language.values import When
from tws.model.commands import Command
from tws.model.reasons import Refusal
from tws.model.records import View
from tws.model.tickets import Basket, Ticket


class Statement:
    __slots__ = ()


@dataclass(frozen=True, slots=True)
class Order(Statement):
    ticket: Ticket
    gtt: When | None = None


@dataclass(frozen=True, slots=True)
class ModifyOrder(Statement):
    id: str
    price: int | None = None
    qty: int | None = None
    stop: int | None = None
    gtt: When | None = None
    force: bool = False


@dataclass(frozen=True, slots=True)
class CancelOrder(Statement):
    id: str


@dataclass(frozen=True, slots=True)
class Flatten(Statement):
    symbol: str | None


@dataclass(frozen=True, slots=True)
class SendBasket(Statement):
    basket: Basket
    force: bool = False


@dataclass(frozen=True, slots=True)
class Send(Statement):
    """A command that goes to the engine as it is."""

    command: Command


@dataclass(frozen=True, slots=True)
class Refused(Statement):
    """Well formed, but with a number that the engine could only refuse."""

    refusal: Refusal


@dataclass(frozen=True, slots=True)
class Set(Statement):
    name: str
    value: str


@dataclass(frozen=True, slots=True)
class ActAs(Statement):
    account: str


@dataclass(frozen=True, slots=True)
class Wait(Statement):
    duration: int


@dataclass(frozen=True, slots=True)
class MoveClock(Statement):
    when: When | None  # without one, to the next session


@dataclass(frozen=True, slots=True)
class WatchPrice(Statement):
    symbol: str
    price: int
    above: bool | None  # without one, whichever way the price has to go


@dataclass(frozen=True, slots=True)
class Dismiss(Statement):
    number: int | None


@dataclass(frozen=True, slots=True)
class Query(Statement):
    kind: str
    subject: str = ""
    view: View = View.CONSOLIDATED


@dataclass(frozen=True, slots=True)
class Expect(Statement):
    query: Query
    wanted: tuple[tuple[str, str], ...]
