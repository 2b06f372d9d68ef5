"""Refusing a stop or a bracket when it is placed, rather than when it is needed."""

from collections.abc import Iterable

from msgspec.structs import replace

from tws.desk.stops.conditions import trailed_stop
from tws.desk.stops.managed import Amendment, ManagedOrder, Stage
from tws.model import checks
from tws.model.band import outer_band, outside_band
from tws.model.calendar import next_start, phase_at
from tws.model.instructions import check_instructions
from tws.model.prices import format_price, tick_at
from tws.model.reasons import Reason, Refusal
from tws.model.records import ATS, AccountRecord, Listing, OrderRecord
from tws.model.terms import Route, Side, Terms, Tif
from tws.model.tickets import StopSpec, Ticket
from tws.model.venue_rules import ATS_RULES, EXCHANGE_RULES, OrderType

_FORCE = "add force to place it anyway"


def with_implied_hours(terms: Terms) -> Terms:
    """On a stop, `ats` and `overnight` imply `outside-rth`, and `outside-rth` implies `overnight`."""
    if terms.route is Route.SMART and (terms.overnight or terms.outside_rth):
        return replace(terms, overnight=True, outside_rth=True)
    return replace(terms, outside_rth=True) if terms.route is Route.ATS else replace(terms, overnight=False)


def check_ticket(ticket: Ticket, account: AccountRecord, listing: Listing, mark: int, now: int) -> None:
    if account.killed:
        raise Refusal(Reason.KILLED, checks.KILLED)
    for part in ticket.exits if ticket.held else (ticket, *ticket.exits):
        checks.check_ids(part.terms)
        _check_deferral(part)
        if part.stop:
            check_stop(with_implied_hours(part.terms), part.stop, account, listing, mark, now)
        else:
            checks.check_order(part.terms, listing, account.profile, mark, now)
            if part is not ticket or part.is_deferred:
                _check_acceptable(part.terms, listing)
    _check_options(ticket)
    for stop in ticket.exits if ticket.held else [ticket]:
        if stop.stop and not (ticket.force or stop.is_deferred):
            check_not_through(stop.terms.side, stop.stop.price, mark)
    for exit in ticket.exits:
        _check_exit(ticket, exit)


def check_profit_and_loss(price: int | None, others: Iterable[OrderRecord], *, is_loss: bool) -> None:
    """Check a target's limit, or a loss's stop, against the other exits of its bracket."""
    for other in others:
        if other.is_open and not other.triggered and is_loss is (other.stop is None):
            profit, loss = (other.price, price) if is_loss else (price, other.stop)
            check_profit_beyond(other.side.opposite, profit, loss)


def check_amendment(
    managed: ManagedOrder, change: Amendment, account: AccountRecord, listing: Listing, mark: int, now: int
) -> None:
    _check_price_and_expiry(change, now)
    terms = change.applied_to(managed.terms)
    if managed.parent:
        terms = replace(terms, qty=1)  # an exit has no size until its entry fills
    if managed.spec is None:
        if change.spec:
            raise _clash(f"{managed.id} is not a stop")
        checks.check_size(terms.qty, checks.share_value(terms.side, terms.price, mark))
        return
    spec = change.spec or managed.spec
    if change.price is not None and spec.offset is not None:
        raise _clash("a trailing stop's limit follows from its offset")
    check_stop(terms, spec, account, listing, mark, now)
    if change.spec and spec.price != managed.stop and managed.stage is Stage.ARMED and not change.force:
        check_not_through(terms.side, spec.price, mark)


def check_paused_amendment(
    managed: ManagedOrder, order: OrderRecord, change: Amendment, listing: Listing, mark: int, now: int
) -> None:
    """`order` is the one that was cancelled for the time being."""
    if not managed.is_paused(order):
        raise Refusal(Reason.TOO_LATE, f"{managed.id} has just been sent, or has ended; look at it again")
    _check_price_and_expiry(change, now)
    if change.price is not None and order.terms.is_market:
        raise _clash("a market order has no price to change")
    checks.check_size(order.qty, checks.share_value(order.side, change.price or order.price, mark))
    if change.price is not None and order.venue == ATS and phase_at(now) in ATS_RULES.takes_orders:
        low, high = outer_band(listing.reference, listing.leverage)
        if not low <= change.price <= high:
            raise outside_band(change.price, (low, high))


def _check_price_and_expiry(change: Amendment, now: int) -> None:
    if change.expires is not None:
        checks.check_expiry(change.expires, now)
    if change.price is not None:
        checks.check_price(change.price)


def check_stop(
    terms: Terms, spec: StopSpec, account: AccountRecord, listing: Listing, mark: int, now: int
) -> None:
    if spec.price is not None:
        checks.check_price(spec.price)
    _check_trail(terms.side, spec, mark)
    checks.check_order(terms, listing, account.profile, spec.price or mark, now)
    if terms.peg:
        raise _clash("a stop cannot become a pegged order")
    if terms.alo and terms.price is None and spec.offset is None:
        raise _clash("alo needs a stop-limit; a plain stop has to take liquidity")
    # An offset gives its order a limit, and so does the night.
    has_limit = spec.offset is not None or terms.route is Route.ATS
    _check_acceptable(replace(terms, price=mark) if has_limit else terms, listing)
    _check_lasts_until_its_venue(terms, now)


def _check_lasts_until_its_venue(terms: Terms, now: int) -> None:
    """Refuse a stop that can fire only while its order would go to a venue that does not take it."""
    if terms.expires is None or terms.route is not Route.SMART or not terms.overnight:
        return
    for refuses, takes in ((ATS_RULES, EXCHANGE_RULES), (EXCHANGE_RULES, ATS_RULES)):
        objection = refuses.objection(terms)
        if objection and phase_at(now) not in takes.trades and terms.expires <= next_start(now, takes.trades):
            raise _clash(f"{objection}, and the stop expires before {takes.name} opens")


def _check_acceptable(terms: Terms, listing: Listing) -> None:
    """Refuse an order that the desk will send later, if no venue that it can reach would ever take it."""
    if terms.short and listing.no_short:
        raise Refusal(Reason.NO_LOCATE, f"{listing.symbol} cannot be sold short")
    if terms.route is Route.ATS and OrderType.of(terms) not in ATS_RULES.order_types:
        raise Refusal(Reason.LIMIT_ONLY, "the ATS takes only limit orders; give a price")
    if terms.alo and (listing.otc or not terms.wants_overnight):
        raise _clash("only the ATS takes alo, and this order would never reach it")
    if (terms.route is Route.ATS or terms.alo) and (objection := ATS_RULES.objection(terms)):
        raise _clash(objection)
    if listing.otc and (option := "peg" if terms.peg else ATS_RULES.refused_option(terms)):
        raise _clash(f"{listing.symbol} trades only at other centres, without {option}")
    if terms.route is not Route.ATS:
        # The desk keeps it from day to day, and sends it as a day order.
        check_instructions(replace(terms, tif=Tif.DAY) if terms.tif is Tif.GTC else terms)


def _check_deferral(ticket: Ticket) -> None:
    if ticket.not_before and ticket.terms.expires and ticket.terms.expires <= ticket.not_before:
        raise Refusal(Reason.BAD_EXPIRY, "it would expire before the time at which it is to start")
    for condition in ticket.conditions:
        if not (condition.any_of and all(condition.any_of)):
            raise _clash("a condition needs a price or a time to test")
        for test in condition.price_tests:
            checks.check_price(test.price)


def _check_options(ticket: Ticket) -> None:
    terms = ticket.terms
    if ticket.held:
        checks.check_ids(terms)
        is_plain = not (ticket.stop or ticket.oca or ticket.trims or ticket.is_deferred or ticket.conditions)
        if not (ticket.exits and is_plain):
            raise _clash("shares that are already held take exits, and nothing else")
    if ticket.trims and ticket.exits:
        raise _clash(
            f"a fraction of the position shrinks the stops and linked orders in {terms.symbol} for good, so "
            "it cannot have exits that open it again; give a number of shares instead"
        )
    if ticket.work_to is not None:
        checks.check_price(ticket.work_to)
        if ticket.stop or terms.peg or terms.price is None or terms.is_immediate:
            raise _clash("only a limit order that can rest can be kept at the quote")
        if terms.side.sign * terms.price > terms.side.sign * ticket.work_to:
            raise Refusal(Reason.BAD_PRICE, f"its limit is beyond {format_price(ticket.work_to)}")
    shares = [exit.share for exit in ticket.exits if exit.share is not None]
    scaled = sum(exit.share or 0 for exit in ticket.exits if not (exit.stop or exit.is_deferred))
    if not all(1 <= share <= terms.qty for share in shares) or scaled > terms.qty:
        raise Refusal(
            Reason.BAD_QUANTITY,
            f"each target is for at least one share, and together for at most {terms.qty:,}",
        )


def check_not_through(side: Side, stop: int | None, mark: int) -> None:
    if stop is not None and side.sign * stop <= side.sign * mark:
        where = "above" if side is Side.BUY else "below"
        raise Refusal(
            Reason.STOP_THROUGH_MARKET,
            f"a {side} stop belongs {where} the market, {format_price(mark)}; {_FORCE}",
        )


def _check_trail(side: Side, spec: StopSpec, mark: int) -> None:
    if spec.trail is not None and spec.trail_percent is not None:
        raise _clash("a stop trails by an amount or by a percentage, not both")
    if not spec.trails and (spec.price is None or spec.offset is not None):
        raise _clash("a stop needs a stop price, and an offset needs a trail")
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
        raise _clash("an exit is on the other side of its entry's symbol")
    if exit.stop is None:
        # A marketable entry may be limited far from where it will fill, so only the exits are compared.
        for loss in entry.exits:
            if loss.stop and not exit.is_deferred:
                check_profit_beyond(side, exit.terms.price, loss.stop.price)
        return
    level = entry.terms.price or (entry.stop.price if entry.stop else None)
    if not entry.force and level and exit.stop.price and side.sign * exit.stop.price >= side.sign * level:
        where = "below" if side is Side.BUY else "above"
        raise Refusal(
            Reason.STOP_THROUGH_MARKET,
            f"the loss of a {side} belongs {where} its entry, {format_price(level)}; {_FORCE}",
        )


def check_profit_beyond(entry_side: Side, profit: int | None, loss: int | None) -> None:
    if profit is not None and loss is not None and entry_side.sign * loss >= entry_side.sign * profit:
        where = "above" if entry_side is Side.BUY else "below"
        raise _clash(f"the profit of a {entry_side} belongs {where} its loss")


def _clash(message: str) -> Refusal:
    return Refusal(Reason.BAD_COMBINATION, message)
