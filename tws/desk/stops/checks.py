"""Refusing a stop or a bracket when it is placed, rather than when it is needed."""

from msgspec.structs import replace

from tws.desk.stops.conditions import trailed_stop
from tws.desk.stops.managed import Amendment, ManagedOrder, Stage
from tws.model import checks
from tws.model.instructions import check_instructions
from tws.model.prices import format_price, tick_at
from tws.model.reasons import Reason, Refusal
from tws.model.records import AccountRecord, Listing
from tws.model.terms import Route, Side, Terms, Tif
from tws.model.tickets import StopSpec, Ticket
from tws.model.venue_rules import ATS_RULES

_FORCE = "add force to place it anyway"


def with_implied_hours(terms: Terms) -> Terms:
    """On a stop, `ats` and `overnight` imply `outside-rth`, and `outside-rth` implies `overnight`."""
    if terms.route is Route.SMART and (terms.overnight or terms.outside_rth):
        return replace(terms, overnight=True, outside_rth=True)
    return replace(terms, outside_rth=True) if terms.route is Route.ATS else replace(terms, overnight=False)


def check_ticket(ticket: Ticket, account: AccountRecord, listing: Listing, mark: int, now: int) -> None:
    if account.killed:
        raise Refusal(Reason.KILLED, checks.KILLED)
    for part in (ticket, *ticket.exits):
        checks.check_ids(part.terms)
        if part.stop:
            check_stop(with_implied_hours(part.terms), part.stop, account, listing, mark, now)
        else:
            checks.check_order(part.terms, listing, account.profile, mark, now)
    if ticket.stop and not ticket.force:
        check_not_through(ticket.terms.side, ticket.stop.price, mark)
    for exit in ticket.exits:
        _check_exit(ticket, exit)


def check_amendment(
    managed: ManagedOrder, change: Amendment, account: AccountRecord, listing: Listing, mark: int, now: int
) -> None:
    if change.expires is not None:
        checks.check_expiry(change.expires, now)
    if change.price is not None:
        checks.check_price(change.price)
    terms = change.applied_to(managed.terms)
    if managed.parent:
        terms = replace(terms, qty=1)  # an exit has no size until its entry fills
    if managed.spec is None:
        if change.spec:
            raise Refusal(Reason.BAD_COMBINATION, f"{managed.id} is not a stop")
        checks.check_size(terms.qty, terms.price or mark)
        return
    spec = change.spec or managed.spec
    if change.price is not None and spec.offset is not None:
        raise Refusal(Reason.BAD_COMBINATION, "a trailing stop's limit follows from its offset")
    check_stop(terms, spec, account, listing, mark, now)
    if change.spec and spec.price != managed.stop and managed.stage is Stage.ARMED and not change.force:
        check_not_through(terms.side, spec.price, mark)


def check_stop(
    terms: Terms, spec: StopSpec, account: AccountRecord, listing: Listing, mark: int, now: int
) -> None:
    if spec.price is not None:
        checks.check_price(spec.price)
    _check_trail(terms.side, spec, mark)
    checks.check_order(terms, listing, account.profile, spec.price or mark, now)
    clash = None
    if terms.peg:
        clash = "a stop cannot become a pegged order"
    elif terms.alo and terms.price is None and spec.offset is None:
        clash = "alo needs a stop-limit; a plain stop has to take liquidity"
    elif terms.route is Route.ATS:
        clash = ATS_RULES.objection(terms)
    if clash:
        raise Refusal(Reason.BAD_COMBINATION, clash)
    if terms.route is not Route.ATS:
        # Check the order that the stop will send: it is never `gtc`, and an offset gives it a limit.
        price = terms.price if spec.offset is None else mark
        check_instructions(replace(terms, price=price, tif=Tif.DAY if terms.tif is Tif.GTC else terms.tif))


def check_not_through(side: Side, stop: int | None, mark: int) -> None:
    if stop is not None and side.sign * stop <= side.sign * mark:
        where = "above" if side is Side.BUY else "below"
        raise Refusal(
            Reason.STOP_THROUGH_MARKET,
            f"a {side} stop belongs {where} the market, {format_price(mark)}; {_FORCE}",
        )


def _check_trail(side: Side, spec: StopSpec, mark: int) -> None:
    if spec.trail is not None and spec.trail_percent is not None:
        raise Refusal(Reason.BAD_COMBINATION, "a stop trails by an amount or by a percentage, not both")
    if not spec.trails and (spec.price is None or spec.offset is not None):
        raise Refusal(Reason.BAD_COMBINATION, "a stop needs a stop price, and an offset needs a trail")
    if spec.trail is not None and (spec.trail <= 0 or (side is Side.SELL and spec.trail >= mark)):
        raise Refusal(Reason.BAD_PRICE, "a trail is positive, and leaves the stop above zero")
    if spec.trail is not None and spec.trail % tick_at(mark + side.sign * spec.trail):
        raise Refusal(Reason.BAD_PRICE, "a trail is in whole cents for a stop at $1.00 or more")
    if spec.trail_percent is not None and not (
        spec.trail_percent.is_finite() and 0 < spec.trail_percent < 100
    ):
        raise Refusal(Reason.BAD_PRICE, "a trailing percentage is above 0 and under 100")
    if spec.offset is not None and abs(spec.offset) >= mark:
        raise Refusal(Reason.BAD_PRICE, "an offset is smaller than the price")
    if spec.offset and spec.offset % tick_at(trailed_stop(spec, side.sign, mark) + side.sign * spec.offset):
        raise Refusal(Reason.BAD_PRICE, "an offset is in whole cents for a limit at $1.00 or more")


def _check_exit(entry: Ticket, exit: Ticket) -> None:
    side = entry.terms.side
    if exit.exits or not exit.terms.closes(entry.terms):
        raise Refusal(Reason.BAD_COMBINATION, "an exit is on the other side of its entry's symbol")
    if exit.stop is None:
        # A marketable entry may be limited far from where it will fill, so only the exits are compared.
        losses = [other.stop.price for other in entry.exits if other.stop and other.stop.price]
        profit = exit.terms.price
        if profit is not None and any(side.sign * loss >= side.sign * profit for loss in losses):
            where = "above" if side is Side.BUY else "below"
            raise Refusal(Reason.BAD_COMBINATION, f"the profit of a {side} belongs {where} its loss")
        return
    level = entry.terms.price or (entry.stop.price if entry.stop else None)
    if not entry.force and level and exit.stop.price and side.sign * exit.stop.price >= side.sign * level:
        where = "below" if side is Side.BUY else "above"
        raise Refusal(
            Reason.STOP_THROUGH_MARKET,
            f"the loss of a {side} belongs {where} its entry, {format_price(level)}; {_FORCE}",
        )
