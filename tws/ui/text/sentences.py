"""What an order will do, in a sentence. The ticket and the command line both say it before it is sent."""

from tws.desk.language import statements as s
from tws.desk.market_view import MarketView
from tws.desk.reporting.wording import instructions
from tws.desk.stops.checks import with_implied_hours
from tws.desk.stops.conditions import Hours
from tws.desk.trader import Trader
from tws.model.calendar import Phase, next_start
from tws.model.checks import end_of_life, share_value
from tws.model.prices import dollars, format_price
from tws.model.reasons import Reason, Refusal
from tws.model.records import IEX, OrderRecord, Quote, Status
from tws.model.terms import Peg, Route, Routing, Side, Terms, Tif, TriggerMethod
from tws.model.tickets import StopSpec, Ticket
from tws.model.times import MINUTE, describe_time
from tws.model.venue_rules import ATS_RULES, EXCHANGE_RULES, VENUES
from tws.ui.text.figures import capital, money, price

_PEGS = {
    Peg.PRIMARY: "pegged to the best quote on its side",
    Peg.MID: "pegged to the midpoint",
    Peg.DISC: "pegged to its side's quote, with discretion to the midpoint",
}
_WATCHES = {
    TriggerMethod.LAST: "a sale is",
    TriggerMethod.DOUBLE_LAST: "two sales in a row are",
    TriggerMethod.BID_ASK: "the {side} is",
    TriggerMethod.DOUBLE_BID_ASK: "two {side}s in a row are",
    TriggerMethod.LAST_OR_BID_ASK: "a sale or the {side} is",
    TriggerMethod.MID: "the midpoint is",
}


def trail_of(spec: StopSpec) -> str:
    return format_price(spec.trail) if spec.trail is not None else f"{spec.trail_percent:f}%"


def shorthand(ticket: Ticket) -> str:
    """Much as it would be typed."""
    terms, spec = ticket.terms, ticket.stop
    kind = f"peg {terms.peg}" if terms.peg else ""
    if spec:
        kind = f"trail {trail_of(spec)}" if spec.trails else f"stop {price(spec.price)}"
        kind += "" if spec.offset is None else f" offset {format_price(spec.offset)}"
    limit = "" if terms.price is None else f"{' limit ' if kind else ''}{price(terms.price)}"
    options = [*instructions(terms, terms.expires), *([f"oca {ticket.oca}"] if ticket.oca else [])]
    return " ".join([verb_of(terms), f"{terms.qty:,}", terms.symbol, kind + limit or "mkt", *options])


def verb_of(terms: Terms) -> str:
    return "short" if terms.short else terms.side.value


def change_sentence(change: s.ModifyOrder, order: OrderRecord | None, now: int) -> str:
    if order is None or not order.is_open:
        raise Refusal(Reason.UNKNOWN_ORDER, f"there is no open order {change.id}")
    changes = [
        f"its size from {order.qty:,} to {change.qty:,}" if change.qty else "",
        f"its stop from {price(order.stop)} to {price(change.stop)}" if change.stop else "",
        f"its limit from {price(order.price)} to {price(change.price)}" if change.price else "",
        f"its expiry to {describe_time(change.gtt.resolve(now))}" if change.gtt else "",
    ]
    only_shrinks = order.venue == IEX and not change.price and (change.qty or 0) < order.qty
    requeues = order.status is Status.WORKING and (change.price or change.qty) and not only_shrinks
    place = " It goes to the back of the queue." if requeues else ""
    return f"Change {order.id}: {' and '.join(filter(None, changes))}.{place}"


def sentence(ticket: Ticket, market: MarketView) -> str:
    if ticket.held:
        return _protection(ticket, market)
    terms = with_implied_hours(ticket.terms) if ticket.stop else ticket.terms
    order = f"{verb_of(terms)} {terms.qty:,} {terms.symbol} {_price(terms, ticket.stop)}"
    parts = [f"{_trigger(ticket.stop, terms.side)}, {order}" if ticket.stop else capital(order)]
    parts += [_venue(terms, market.phase, is_stop=bool(ticket.stop)), *_instructions(ticket)]
    said = [f"{', '.join(filter(None, parts))}, {_life(terms, market.time, is_stop=bool(ticket.stop))}."]
    said.append(_sleep(terms, market) if ticket.stop else _wait(terms, market.phase))
    said.append(f"What fills is covered by {_exits(ticket)}." if ticket.exits else "")
    said.append("Any exits shrink to match." if ticket.trims and not ticket.stop else "")
    said.append(f"A fill cancels the rest of group {ticket.oca}." if ticket.oca else "")
    return " ".join(filter(None, said))


def limit_outside_hours(trader: Trader, start: str) -> str:
    """What becomes of a stop or a `flatten` when no venue takes a market order."""
    settings = trader.desk.settings
    if trader.desk.market.phase in (Phase.REGULAR, Phase.CLOSED):
        return ""
    limit = f"{settings.show('stop-through')} beyond {start}"
    if settings.work and trader.holds_stops:
        return f" Outside regular hours it is worked at the quote, at most {limit}."
    return f" Outside regular hours it is a limit {limit}, and what is left rests there."


def _protection(ticket: Ticket, market: MarketView) -> str:
    terms = ticket.terms
    stop = next((with_implied_hours(exit.terms) for exit in ticket.exits if exit.stop), None)
    life = _life(stop or terms, market.time, is_stop=bool(stop))
    said = f"Cover your {terms.qty:,} {terms.symbol} with {_exits(ticket)}, {life}."
    return f"{said} {_sleep(stop, market)}".strip() if stop else said


def _exits(ticket: Ticket) -> str:
    *others, last = [
        (f"a stop at {price(exit.stop.price)}" if exit.stop else f"a limit at {price(exit.terms.price)}")
        + (f" for {exit.share:,}" if exit.share else "")
        for exit in ticket.exits
    ]
    return f"{', '.join(others)} and {last}" if others else last


def alo_warning(terms: Terms, limit: int | None, quote: Quote) -> str:
    """An order that only adds liquidity is never repriced, so one that is through the market overpays."""
    name, opposite = ("ask", quote.ask) if terms.side is Side.BUY else ("bid", quote.bid)
    if not (terms.alo and limit and opposite and terms.side.sign * (limit - opposite) > 0):
        return ""
    return (
        f"An alo order will not take the {name} of {price(opposite)}: "
        f"it rests at {price(limit)}, and may fill at that worse price."
    )


def worth(ticket: Ticket, market: MarketView) -> str:
    terms, stop = ticket.terms, ticket.stop.price if ticket.stop else None
    each = share_value(terms.side, terms.price, stop or market.mark(terms.symbol) or 0)
    about = "" if each in (terms.price, stop) else "about "
    return f" Worth {about}{money(dollars(terms.qty * each))}." if terms.qty * each else ""


def _trigger(spec: StopSpec, side: Side) -> str:
    is_buy = side is Side.BUY
    watches = _WATCHES[spec.method].format(side="bid" if is_buy else "ask")
    if spec.trails:
        return f"When {watches} {trail_of(spec)} {'above its low' if is_buy else 'below its high'}"
    return f"When {watches} at or {'above' if is_buy else 'below'} {price(spec.price)}"


def _price(terms: Terms, spec: StopSpec | None) -> str:
    limit = f"at {price(terms.price)} or {'less' if terms.side is Side.BUY else 'more'}"
    if terms.peg:
        return _PEGS[terms.peg] + (f", {limit}" if terms.price else "")
    if spec and spec.offset is not None:
        return f"with a limit {format_price(spec.offset)} beyond the stop"
    return "at the market" if terms.price is None else limit


def _venue(terms: Terms, phase: Phase, *, is_stop: bool) -> str:
    if venue := VENUES.get(terms.route):
        return f"on {venue.name}"
    if is_stop or not (terms.overnight and phase in ATS_RULES.takes_orders):
        return "" if is_stop else "at the best venue"
    return "on the ATS" if terms.alo or terms.hidden else "on the ATS or a better venue"


def _instructions(ticket: Ticket) -> list[str]:
    terms, rests_away = ticket.terms, ticket.terms.routing in (Routing.REST, Routing.REST_RESWEEP)
    return [
        "only adding liquidity" if terms.alo else "",
        "not displayed" if terms.hidden else "",
        f"showing {terms.show:,}" if terms.show else "",
        f"at least {terms.min_qty:,} at a time" if terms.min_qty else "",
        "trading through other centres" if terms.iso else "",
        f"{'resting at' if rests_away else 'taking from'} other centres too" if terms.routing else "",
        "no more than the position" if ticket.stop and ticket.stop.reduce_only else "",
    ]


def _life(terms: Terms, now: int, *, is_stop: bool) -> str:
    if terms.is_immediate:
        return "all at once or not at all" if terms.tif is Tif.FOK else "at once, cancelling the rest"
    if is_stop and terms.tif in (Tif.GTC, Tif.GTT):
        end = terms.expires
    else:
        end, _ = end_of_life(terms, terms.expires, now) or (None, None)
    return f"until {describe_time(end - end % MINUTE)}" if end else "until cancelled"


def _sleep(terms: Terms, market: MarketView) -> str:
    listing = market.listings.get(terms.symbol)
    if listing is None or market.phase in (hours := Hours.of(terms, listing)).value:
        return ""
    advice = "; add outside-rth to wake it" if hours is Hours.REGULAR else ""
    return f"It sleeps until {describe_time(next_start(market.time, hours.value))}{advice}."


def _wait(terms: Terms, phase: Phase) -> str:
    if terms.wants_overnight and phase in ATS_RULES.takes_orders:
        return "It is pending until 20:00." if phase is Phase.PENDING else ""
    if phase in EXCHANGE_RULES.trades or terms.route is not Route.SMART:
        return ""
    if phase is Phase.CLOSED:
        return "It is held until a venue opens."
    return "It is held until morning; add overnight to trade now."
