"""What a parsed command is."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from tws.desk.language.relative import Level, Quoted, Share, Size, Target
from tws.desk.language.values import When
from tws.model.commands import Command
from tws.model.reasons import Refusal
from tws.model.records import View
from tws.model.terms import Side, TriggerMethod
from tws.model.tickets import Ticket

if TYPE_CHECKING:
    from tws.ibkr.basket import Basket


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
class RelativeOrder(Statement):
    """An order whose numbers depend on the quote or the position. `desk.resolving` makes an `Order` of it."""

    order: Order  # without its exits, or the prices and size below
    qty: Size
    limit: Quoted | None = None
    stop: Quoted | None = None
    targets: tuple[Target, ...] = ()
    loss: Level | None = None
    method: TriggerMethod = TriggerMethod.LAST  # of the loss exit


@dataclass(frozen=True, slots=True)
class RelativeChange(Statement):
    change: ModifyOrder  # without the prices below
    price: Quoted | None = None
    stop: Quoted | None = None


@dataclass(frozen=True, slots=True)
class PositionStatement(Statement):
    """It acts on the position in a symbol, whether that is long or short."""

    symbol: str
    force: bool


@dataclass(frozen=True, slots=True)
class Reverse(PositionStatement):
    pass


@dataclass(frozen=True, slots=True)
class Reduce(PositionStatement):
    qty: int | Share


@dataclass(frozen=True, slots=True)
class Protect(PositionStatement):
    exits: RelativeOrder  # its side and its size are left for the position to decide


@dataclass(frozen=True, slots=True)
class TradeNow(Statement):
    """A step of `reverse` or `reduce`: an order at the going price, in whichever session is open."""

    symbol: str
    side: Side
    qty: int
    trims: bool = False  # the position's exits shrink to match


@dataclass(frozen=True, slots=True)
class CancelOrder(Statement):
    id: str


@dataclass(frozen=True, slots=True)
class Flatten(Statement):
    symbol: str | None


@dataclass(frozen=True, slots=True)
class SendBasket(Statement):
    basket: "Basket"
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
class JournalQuery(Query):
    by: str | None = None
    attempt: int | None = None


@dataclass(frozen=True, slots=True)
class Note(Statement):
    id: str
    text: str
    attempt: int | None = None


@dataclass(frozen=True, slots=True)
class Rewind(Statement):
    when: When


@dataclass(frozen=True, slots=True)
class Reset(Statement):
    pass


@dataclass(frozen=True, slots=True)
class Expect(Statement):
    query: Query
    wanted: tuple[tuple[str, str], ...]
