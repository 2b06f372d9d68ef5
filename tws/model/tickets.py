"""What a trader asks of the desk: an order, and whatever the desk must do around it."""

from decimal import Decimal

from msgspec import Struct
from msgspec.structs import replace

from tws.model.prices import Price
from tws.model.reasons import Reason
from tws.model.terms import Terms, Tif, TriggerMethod


class StopSpec(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """When to send the order. A trailing stop has `trail` or `trail_percent`, and may start at `price`."""

    price: Price | None = None
    trail: Price | None = None
    trail_percent: Decimal | None = None
    offset: Price | None = None  # makes a trailing stop a stop-limit, this far beyond the stop
    method: TriggerMethod = TriggerMethod.LAST
    reduce_only: bool = False

    @property
    def trails(self) -> bool:
        return self.trail is not None or self.trail_percent is not None


class Ticket(Struct, frozen=True, kw_only=True, omit_defaults=True):
    terms: Terms  # for a stop, `terms.price` is the limit of the order that it becomes
    stop: StopSpec | None = None
    exits: tuple["Ticket", ...] = ()  # each covers what this order has filled, whatever its own `qty`
    oca: str | None = None
    force: bool = False
    error: tuple[Reason, str] | None = None  # why it must be rejected, such as a fraction of a share

    @property
    def needs_desk(self) -> bool:
        return bool(self.stop or self.exits or self.oca)


class Basket(Struct, frozen=True):
    """Orders that are checked and sent together."""

    name: str  # of the file that they came from
    orders: list[tuple[int, Ticket]]  # each with its line; a child row is among its parent's exits


def exit_terms(entry: Terms, price: int | None) -> Terms:
    """An exit inherits its entry's route, hours and time in force, and nothing else."""
    return Terms(
        side=entry.side.opposite,
        qty=entry.qty,
        symbol=entry.symbol,
        price=price,
        route=entry.route,
        overnight=entry.overnight,
        outside_rth=entry.outside_rth,
        tif=Tif.DAY if entry.is_immediate else entry.tif,
        expires=entry.expires,
    )


def with_exits(
    entry: Ticket, profit: int | None, loss: int | None, method: TriggerMethod = TriggerMethod.LAST
) -> Ticket:
    """Make a bracket of a ticket."""
    exits = []
    if profit is not None:
        exits.append(Ticket(terms=exit_terms(entry.terms, profit)))
    if loss is not None:
        exits.append(Ticket(terms=exit_terms(entry.terms, None), stop=StopSpec(price=loss, method=method)))
    return replace(entry, exits=tuple(exits))


def with_terms(ticket: Ticket, **changes: object) -> Ticket:
    """Change the terms of a ticket, and of its exits."""
    exits = tuple(with_terms(exit, **changes) for exit in ticket.exits)
    return replace(ticket, terms=replace(ticket.terms, **changes), exits=exits)
