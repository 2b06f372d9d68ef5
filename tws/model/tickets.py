"""What a trader asks of the desk: an order, and whatever the desk must do around it."""

from collections.abc import Sequence
from decimal import Decimal

from msgspec import Struct
from msgspec.structs import replace

from tws.model.conditions import Condition
from tws.model.prices import Price
from tws.model.reasons import Reason
from tws.model.terms import Terms, Tif, TriggerMethod
from tws.model.times import Time

# Followed by an entry's id, it names the group of that entry's exits, apart from those that have their own.
EXITS_OF = "exits of "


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
    share: int | None = None  # an exit covers no more than this, and leaves the rest to the next of its kind
    held: bool = False  # `terms` describes shares that are already held, so only the exits are placed
    trims: bool = False  # it closes part of the position, and the protective orders shrink to match
    oca: str | None = None
    oca_reduces: bool = False  # another's fill reduces it in proportion, rather than cancelling it
    oca_blocks: bool = False  # after another's fill, it does not trade until it has been reduced
    not_before: Time | None = None  # the desk holds it until then
    send_when: Condition | None = None  # and until this is met
    cancel_when: Condition | None = None
    work_to: Price | None = None  # the desk keeps its limit at the quote, but never beyond this price
    force: bool = False
    error: tuple[Reason, str] | None = None  # why it must be rejected, such as a fraction of a share

    @property
    def needs_desk(self) -> bool:
        is_linked = bool(self.exits or self.oca or self.held or self.trims)
        return is_linked or self.is_deferred or bool(self.stop or self.cancel_when or self.work_to)

    @property
    def is_deferred(self) -> bool:
        return self.not_before is not None or self.send_when is not None

    @property
    def conditions(self) -> list[Condition]:
        return [condition for condition in (self.send_when, self.cancel_when) if condition]

    @property
    def symbols(self) -> list[str]:
        """Its own symbol, and then any others that its conditions watch."""
        watched = [test.symbol for condition in self.conditions for test in condition.price_tests]
        return list(dict.fromkeys([self.terms.symbol, *watched]))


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


def with_targets(bracket: Ticket, targets: Sequence[tuple[int, int | None]]) -> Ticket:
    """Add targets that scale out, each a price and its shares. A target with no shares takes the rest."""
    exits = [Ticket(terms=exit_terms(bracket.terms, price), share=shares) for price, shares in targets]
    return replace(bracket, exits=(*exits, *bracket.exits))


def with_terms(ticket: Ticket, **changes: object) -> Ticket:
    """Change the terms of a ticket, and of its exits."""
    exits = tuple(with_terms(exit, **changes) for exit in ticket.exits)
    return replace(ticket, terms=replace(ticket.terms, **changes), exits=exits)
