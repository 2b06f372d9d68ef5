"""What a parsed command is."""

from typing import TYPE_CHECKING

from msgspec import Struct

from tws.desk.language.relative import Level, Quoted, Share, Size, Target
from tws.desk.language.values import When
from tws.model.commands import Command
from tws.model.reasons import Refusal
from tws.model.records import View
from tws.model.terms import Side, TriggerMethod
from tws.model.tickets import Ticket

if TYPE_CHECKING:
    from tws.ibkr.basket import Basket


class Statement(Struct, frozen=True):
    """These are structs, because so many dataclasses take 30 ms to define each time that tws starts."""


class Order(Statement, frozen=True):
    ticket: Ticket
    gtt: When | None = None


class ModifyOrder(Statement, frozen=True):
    id: str
    price: int | None = None
    qty: int | None = None
    stop: int | None = None
    gtt: When | None = None
    force: bool = False


class RelativeOrder(Statement, frozen=True):
    """An order whose numbers depend on the quote or the position. `desk.resolving` makes an `Order` of it."""

    order: Order  # without its exits, or the prices and size below
    qty: Size
    limit: Quoted | None = None
    stop: Quoted | None = None
    targets: tuple[Target, ...] = ()
    loss: Level | None = None
    method: TriggerMethod = TriggerMethod.LAST  # of the loss exit


class RelativeChange(Statement, frozen=True):
    change: ModifyOrder  # without the prices below
    price: Quoted | None = None
    stop: Quoted | None = None


class PositionStatement(Statement, frozen=True):
    """It acts on the position in a symbol, whether that is long or short."""

    symbol: str
    force: bool


class Reverse(PositionStatement, frozen=True):
    pass


class Reduce(PositionStatement, frozen=True):
    qty: int | Share


class Protect(PositionStatement, frozen=True):
    exits: RelativeOrder  # its side and its size are left for the position to decide


class TradeNow(Statement, frozen=True):
    """A step of `reverse` or `reduce`: an order at the going price, in whichever session is open."""

    symbol: str
    side: Side
    qty: int
    trims: bool = False  # the position's exits shrink to match


class CancelOrder(Statement, frozen=True):
    id: str


class Flatten(Statement, frozen=True):
    symbol: str | None


class SendBasket(Statement, frozen=True):
    basket: "Basket"
    force: bool = False


class Send(Statement, frozen=True):
    """A command that goes to the engine as it is."""

    command: Command


class Refused(Statement, frozen=True):
    """Well formed, but with a number that the engine could only refuse."""

    refusal: Refusal


class Set(Statement, frozen=True):
    name: str
    value: str


class ActAs(Statement, frozen=True):
    account: str


class Wait(Statement, frozen=True):
    duration: int


class MoveClock(Statement, frozen=True):
    when: When | None  # without one, to the next session


class WatchPrice(Statement, frozen=True):
    symbol: str
    price: int
    above: bool | None  # without one, whichever way the price has to go


class Dismiss(Statement, frozen=True):
    number: int | None


class Query(Statement, frozen=True):
    kind: str
    subject: str = ""
    view: View = View.CONSOLIDATED


class JournalQuery(Query, frozen=True):
    by: str | None = None
    attempt: int | None = None


class Note(Statement, frozen=True):
    id: str
    text: str
    attempt: int | None = None


class Rewind(Statement, frozen=True):
    when: When


class Reset(Statement, frozen=True):
    pass


class Expect(Statement, frozen=True):
    query: Query
    wanted: tuple[tuple[str, str], ...]
