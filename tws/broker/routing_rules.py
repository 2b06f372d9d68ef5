"""What the router does with an order as it hands it to a venue."""

from tws.broker.accounts import Account
from tws.broker.buying_power import Instruments, revalue
from tws.model.reasons import Reason
from tws.model.records import AccountKind
from tws.model.terms import Route
from tws.venues.ats.venue import Ats
from tws.venues.instrument import Instrument
from tws.venues.order import Order
from tws.venues.reversal import reason_to_drop, tradable
from tws.venues.venue import Reports, take_away


def check_again(order: Order, account: Account, instruments: Instruments) -> Reason | None:
    """Bring a held or pending order up to date with its account. Returns a reason to cancel it, if any."""
    if account.simulated:
        return None
    if account.state.profile.kind is AccountKind.LP and order.terms.route is Route.SMART:
        return Reason.NOT_PERMITTED
    if not (shares := tradable(order, account.closable_by)):
        return reason_to_drop(order)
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
    return None if revalue(order, account, instruments) else Reason.BUYING_POWER


def sweep_by_night(order: Order, instrument: Instrument, ats: Ats, reports: Reports) -> None:
    """Take other centres' quotes within the limit, each after all that the ATS has at its price."""
    terms = order.terms
    if terms.route is not Route.SMART or terms.alo or terms.hidden:
        return
    while order.leaves and (quote := instrument.best_away(-order.sign)):
        centre, price = quote
        if price * order.sign > order.reach * order.sign:
            return
        ats.take(order, price)
        if order.leaves:
            take_away(order, instrument, centre, price, reports)
