"""Whether an account may have an order: its position, its lock, shares to borrow and buying power.

Unless a function says otherwise, the order is one that the account's open shares do not yet include.
"""

from msgspec.structs import replace

from tws.broker.accounts import Account
from tws.broker.buying_power import Instruments, buying_power, exposure, revalue
from tws.broker.interest import Interest
from tws.model import checks
from tws.model.limits import MAX_OPEN_ORDERS
from tws.model.prices import dollars
from tws.model.reasons import Reason, Refusal
from tws.model.records import AccountKind, Listing
from tws.model.terms import Route
from tws.venues.order import Order
from tws.venues.reversal import reason_to_drop, tradable


def check_new_order(account: Account, order: Order, instruments: Instruments, *, leaving: int = 0) -> None:
    """The checks that depend on the account's other orders, so many of which are `leaving`.

    It marks the order short if it is. Raises Refusal.
    """
    instrument = instruments[order.terms.symbol]
    check_not_locked(account, order)
    if len(account.open) - leaving >= MAX_OPEN_ORDERS:
        raise Refusal(Reason.TOO_MANY_ORDERS, f"an account may have {MAX_OPEN_ORDERS:,} open orders")
    order.short = is_short(account, order, instrument.listing)
    if account.state.profile.cash is not None:
        check_buying_power(account, order, instruments, exposure(account, instrument))


def cut_to_position(account: Account, order: Order) -> None:
    """Raises Refusal if the order is reduce-only and has nothing to close."""
    if not (shares := tradable(order, account.closable_by)):
        raise Refusal(Reason.NO_POSITION, f"there is no position in {order.terms.symbol} for it to reduce")
    order.leaves = shares


def check_not_locked(account: Account, order: Order) -> None:
    """A locked account may still close what it holds."""
    if account.state.locked:
        interest, held = account.interest.get((order.terms.symbol, order.sign)), account.closable_by(order)
        if order.leaves + (interest.against(held, beside=order.terms) if interest else 0) > held:
            raise Refusal(Reason.MAX_LOSS, checks.LOCKED)


def is_beyond_position(account: Account, sale: Order) -> bool:
    return sale.terms.short or sale.leaves > account.unsold(sale.terms.symbol, sale.terms)


def is_short(account: Account, order: Order, listing: Listing) -> bool:
    """Raises Refusal if it is, and there are no shares to borrow."""
    short = order.sign < 0 and is_beyond_position(account, order)
    if short and listing.no_short:
        unsold = max(0, account.unsold(listing.symbol, order.terms))
        raise Refusal(
            Reason.NO_LOCATE,
            f"{listing.symbol} cannot be sold short, and {unsold:,} shares are held and not on offer",
        )
    return short


def changed_short_marks(account: Account, symbol: str, held_before: int) -> dict[Order, bool]:
    """The open sales that a change of position gives another mark, and whether each is now short."""
    held, offers = account.position(symbol), account.interest.get((symbol, -1))
    if offers is None or held == held_before or min(held, held_before) >= offers.qty:
        return {}
    # Unless some sales offer the same shares, all that come after the larger position are short either way.
    most = offers.qty if offers.groups or offers.reducing else max(held, held_before)
    sales = _first_sales(account, symbol, most)
    before, after = _short_marks(sales, held_before), _short_marks(sales, held)
    return {order: after[order] for order in sales if after[order] != before[order]}


def _first_sales(account: Account, symbol: str, shares: int) -> list[Order]:
    """The oldest open sales, until they add up to this many shares."""
    sales = []
    for order in account.open.values():
        if shares <= 0:
            break
        if order.sign < 0 and order.terms.symbol == symbol:
            sales.append(order)
            shares -= order.leaves
    return sales


def _short_marks(sales: list[Order], held: int) -> dict[Order, bool]:
    """Whether each sale would be marked short, if they were all placed again in the same order."""
    offers, marks = Interest(), {}
    for order in sales:
        unsold = held - offers.against(held, beside=order.terms)
        marks[order] = order.terms.short or tradable(order, lambda _: max(0, held)) > unsold
        offers.add(order, order.leaves)
    return marks


def check_buying_power(account: Account, order: Order, instruments: Instruments, before: int) -> None:
    """`before` is the exposure that the account already had in the order's symbol."""
    with account.reserving(order, order.leaves):
        left = buying_power(account, instruments)
        added = exposure(account, instruments[order.terms.symbol]) - before
    if left is not None and left < 0 < added:
        raise Refusal(
            Reason.BUYING_POWER,
            f"this needs ${dollars(added):,.2f} of buying power, "
            f"and the account has ${max(0, left + dollars(added)):,.2f}",
        )


def can_afford_to_close(account: Account, order: Order, instruments: Instruments) -> bool:
    """Whether the account would have the buying power for this order if it were reduce-only."""
    closing = replace(order, terms=replace(order.terms, reduce_only=True))
    try:
        check_buying_power(account, closing, instruments, exposure(account, instruments[order.terms.symbol]))
    except Refusal:
        return False
    return True


def check_again(account: Account, order: Order, instruments: Instruments, market: int) -> Reason | None:
    """Bring an open order that has been waiting up to date. Returns a reason to cancel it, if any."""
    if account.simulated:
        return None
    if account.state.profile.kind is AccountKind.LP and order.terms.route is Route.SMART:
        return Reason.NOT_PERMITTED
    if not (shares := tradable(order, account.closable_by)):
        return reason_to_drop(order)
    if order.terms.reduce_only:
        account.reserve(order, shares - order.leaves)
        order.leaves = shares
    order.party, listing = account.party, instruments[order.terms.symbol].listing
    if order.sign < 0 and not order.terms.short:
        if order.leaves > account.position(listing.symbol):
            order.short = True
        elif account.unsold(listing.symbol) >= 0:
            order.short = False
    if order.short and listing.no_short:
        return Reason.NO_LOCATE
    revalue(order, account, instruments, market)
    return None if tradable(order, account.closable_by) else Reason.BUYING_POWER
