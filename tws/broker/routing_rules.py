"""Which venue an order goes to, and what it takes from other centres on its way to the ATS."""

from tws.model.calendar import Phase
from tws.model.records import ATS, IEX, Listing, Profile
from tws.model.terms import Route
from tws.model.venue_rules import ATS_RULES
from tws.venues.ats.venue import Ats
from tws.venues.centres import AWAY
from tws.venues.exchange.instructions import hours_of, queues
from tws.venues.instrument import Instrument
from tws.venues.order import Order
from tws.venues.reversal import tradable
from tws.venues.venue import Reports, take_away


def choose_venue(order: Order, listing: Listing, profile: Profile, phase: Phase) -> str | None:
    """Where a non-directed order belongs in this phase. None means that it is held."""
    terms = order.terms
    # The account may have withdrawn from the overnight risk notice since it placed the order.
    by_night = terms.overnight and not profile.no_overnight
    if not listing.otc:
        if by_night and phase in ATS_RULES.takes_orders:
            return ATS
        return IEX if phase in hours_of(order) or queues(order, phase) else None
    if phase is Phase.OVERNIGHT and (by_night if terms.overnight else terms.outside_rth):
        return None if terms.is_market else AWAY
    return AWAY if phase in hours_of(order) else None


def sweep_by_night(order: Order, instrument: Instrument, ats: Ats, reports: Reports) -> None:
    """Take other centres' quotes within the limit, each after all that the ATS has at its price."""
    terms = order.terms
    if terms.route is not Route.SMART or terms.alo or terms.hidden:
        return
    while tradable(order, reports.closable_by) and (quote := instrument.best_away(-order.sign)):
        centre, price = quote
        if price * order.sign > order.reach * order.sign:
            return
        ats.take(order, price)
        if tradable(order, reports.closable_by):
            take_away(order, instrument, centre, price, reports)
