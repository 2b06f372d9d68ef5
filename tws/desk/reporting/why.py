"""Why an order has not filled, or a stop has not fired, from what the trader is entitled to see."""

from tws.desk.reporting.feed_wording import describe_late_sales
from tws.desk.reporting.wording import (
    ENDINGS,
    describe_deferral,
    describe_evidence,
    describe_order,
    price_or_dash,
)
from tws.desk.stops.conditions import SALE_METHODS, Conditions, Hours, hours_of
from tws.desk.stops.managed import ManagedOrder, Stage
from tws.desk.stops.working import describe_work
from tws.desk.trader import Trader
from tws.model.calendar import Phase, next_start
from tws.model.commands import GetQuote
from tws.model.instructions import ROUND_LOT
from tws.model.playback import ExplainOrder, Explanation
from tws.model.prices import format_price
from tws.model.records import ATS, IEX, AccountKind, Listing, OrderRecord, Quote, Status, View
from tws.model.terms import Peg, Side, TriggerMethod
from tws.model.times import describe_time
from tws.model.venue_rules import ATS_RULES, VENUES, exchange_hours

_WATCHES = {TriggerMethod.MID: "midpoint", TriggerMethod.LAST_OR_BID_ASK: "last sale or quote"}


async def explain(trader: Trader, id: str) -> list[str]:
    """A heading, then sentences. Raises Refusal if there is no such order."""
    order, managed = await trader.look_up(id), trader.find_managed(id)
    lines = [f"{order.id}: {describe_order(order)} is {order.status}."]
    if evidence := order.terms.trigger or (managed and managed.evidence):
        lines.append(f"The stop {describe_evidence(evidence)}.")
    if order.filled:
        lines.append(f"{order.filled:,} of {order.qty:,} filled, at an average of {order.avg_price}.")
    by_ticks = await _by_ticks(trader, order)
    lines += by_ticks.fills
    if not order.is_open:
        if order.reason:
            lines.append(f"It ended because {order.message or ENDINGS.get(order.reason, order.reason)}.")
        return lines
    if trader.is_paused(id):
        return [*lines, "The desk has taken it off the market, and will send it again when it can trade."]
    async with trader.desk.subscriptions.briefly([order.symbol]):
        listing = trader.desk.market.listings.get(order.symbol)
        if listing is None or not trader.desk.is_up:
            return [
                *lines,
                "The link to the engine is down, so stops are not watched and nothing more is known.",
            ]
        if listing.halted:
            return [*lines, f"{order.symbol} is halted. Nothing trades or fires until it resumes."]
        if listing.stale:
            return [
                *lines,
                f"The feed has no current prices for {order.symbol}. Nothing fills or fires until it does.",
            ]
        if (feed := trader.desk.market.feed) and feed.sale_delay:
            lines.append(f"Sales come late on the {feed.feed} feed. {describe_late_sales(feed)}.")
        if managed and managed.stage is not Stage.SENT:
            return lines + _at_the_desk(trader, managed, listing)
        if managed and managed.work_to:
            lines.append(f"For now, {describe_work(order, managed.work_to)}.")
        if order.status is not Status.WORKING:
            return [*lines, _waiting(order, trader.desk.market.time)]
        return lines + await _working(trader, order, listing, by_ticks.waiting)


async def _by_ticks(trader: Trader, order: OrderRecord) -> Explanation:
    """What the engine's fill model has to say, which is nothing in the simulated market."""
    reply = await trader.ask(ExplainOrder(id=order.key))
    found = (record for record in reply.records if isinstance(record, Explanation))
    return next(found, Explanation(fills=[], waiting=""))


def _at_the_desk(trader: Trader, managed: ManagedOrder, listing: Listing) -> list[str]:
    if managed.is_deferred:
        return [f"The desk holds it until {describe_deferral(managed.ticket)}."]
    if managed.stage is Stage.WAITING and managed.parent and managed.armed_at:
        return ["It is a bracket's exit, and waits until there are shares for it to close again."]
    if managed.stage is Stage.WAITING:
        return [
            "It waits for its parent order to fill in full."
            if managed.after or (managed.size and not managed.covers_part_fills)
            else "It is a bracket's exit, and waits for the entry to fill."
        ]
    if managed.stage is Stage.FIRED:
        return ["It is waiting for the orders linked to it to end, and will then go for what is left."]
    conditions = trader.conditions(managed.id)
    if conditions is None:
        return [f"This desk is not watching it. Its stops are held by {trader.stops_holder or 'no desk'}."]
    lines = [_hours(managed, listing, conditions), _price(managed, conditions)]
    if not conditions.quote:
        quote = trader.desk.market.quote(listing.symbol)
        lines.append(
            f"That sale is more than {trader.desk.settings.show('leeway')} outside the quote, "
            f"{price_or_dash(quote.bid)} × {price_or_dash(quote.ask)}, so it does not count."
        )
    elif conditions.price and conditions.hours:
        lines.append(
            "It fires only on what happens after it was armed, in its hours, so it waits for the next."
        )
    if managed.spec and managed.spec.method in (TriggerMethod.DOUBLE_LAST, TriggerMethod.DOUBLE_BID_ASK):
        lines.append("Its trigger method needs two in a row.")
    return [line for line in lines if line]


def _hours(stop: ManagedOrder, listing: Listing, conditions: Conditions) -> str:
    if conditions.hours:
        return ""
    if conditions.wakes_at is None:
        return "The primary exchange has no two-sided, uncrossed quote, which a default stop needs."
    asleep = f"It is asleep until {describe_time(conditions.wakes_at)}"
    if hours_of(stop, listing) is Hours.REGULAR:
        return f"{asleep}: without outside-rth, a stop fires only in regular hours."
    return f"{asleep}, when its venue next trades."


def _price(stop: ManagedOrder, conditions: Conditions) -> str:
    assert stop.spec is not None
    method, is_buy = stop.spec.method, stop.sign > 0
    watches = _WATCHES.get(method) or ("last sale" if method in SALE_METHODS else "bid" if is_buy else "ask")
    if conditions.watched is None:
        return f"There is no {watches} yet."
    now = f"The {watches} is {format_price(conditions.watched)}"
    if conditions.price:
        return f"{now}, which has reached the stop."
    return f"{now}; it must be at or {'above' if is_buy else 'below'} {price_or_dash(stop.stop)}."


def _waiting(order: OrderRecord, now: int) -> str:
    terms = order.terms
    if order.status is Status.PENDING:
        phase = Phase.OVERNIGHT if order.venue == ATS else Phase.REGULAR
        venue = "the ATS starts trading" if order.venue == ATS else "regular hours begin"
        return f"It is queued until {venue}, {describe_time(next_start(now, {phase}))}."
    day = describe_time(next_start(now, exchange_hours(terms, order.expires)))
    if not terms.overnight:
        return (
            f"It has not opted in to the overnight session (add overnight), so it cannot trade before {day}."
        )
    night = describe_time(next_start(now, ATS_RULES.takes_orders - ATS_RULES.trades))
    return f"No open venue takes it now. The exchange will from {day}, and the ATS from {night}."


async def _working(trader: Trader, order: OrderRecord, listing: Listing, by_ticks: str) -> list[str]:
    view = next((rules.view for rules in VENUES.values() if rules.code == order.venue), View.CONSOLIDATED)
    reply = await trader.ask(GetQuote(symbol=order.symbol, venue=view))
    here = next((quote for quote in reply.records if isinstance(quote, Quote)), Quote(symbol=order.symbol))
    everywhere = trader.desk.market.quote(order.symbol)
    if order.terms.is_market and order.short and listing.short_restricted:
        return [
            "It is marked short, so it cannot take the best bid while the short-sale restriction is on.",
            "A sale is short if it is for more than you hold, less the shares that other orders offer.",
        ]
    if order.terms.is_market:
        return [
            "No quote within the price collar has been there to take. The router tries again on each new one."
        ]
    lines = _on_the_exchange(order, listing, everywhere) if order.venue == IEX else []
    price = order.ranked or order.price
    if price is None:
        return lines
    sign, (near_name, far_name) = (
        order.side.sign,
        ("bid", "ask") if order.side is Side.BUY else ("ask", "bid"),
    )
    near, far, far_away = getattr(here, near_name), getattr(here, far_name), getattr(everywhere, far_name)
    if far is not None and sign * far <= sign * price:
        return [
            *lines,
            f"The {far_name} of {format_price(far)} is within its price, but {_barred(trader, order)}.",
        ]
    if by_ticks:
        quote = f"{price_or_dash(everywhere.bid)} × {price_or_dash(everywhere.ask)}"
        return [*lines, f"The quote is {quote}.", by_ticks]
    if far is None:
        lines.append(
            f"No {far_name} is displayed on {order.venue if view is not View.CONSOLIDATED else 'any centre'}."
        )
    else:
        lines.append(
            f"The best {far_name} is {format_price(far)}, {format_price(abs(far - price))} from its price."
        )
    if far_away is not None and sign * far_away <= sign * (order.price or price) and far_away != far:
        lines.append(
            f"Another centre has {format_price(far_away)}, but a resting order here does not route to it."
        )
    if near is not None and sign * near > sign * price:
        lines.append(f"A better {near_name}, {format_price(near)}, is ahead of it.")
    elif near == price and (order.terms.hidden or order.terms.peg):
        lines.append("Displayed orders at its price go first, because it is not displayed.")
    else:
        lines.append(f"It is at the best {near_name}, and waits its turn for an order from the other side.")
    return lines


def _barred(trader: Trader, order: OrderRecord) -> str:
    profile = trader.blotter.account.profile
    if order.terms.alo:
        return "an alo order never takes; it waits for a later order to trade with it"
    if order.terms.min_qty:
        return "that is too small for its minimum quantity"
    if profile.kind is AccountKind.LP:
        return "it is one that this order may not meet: your own, another LP's, or an alo that came later"
    if profile.unaffiliated_only:
        return "this account trades only with unaffiliated liquidity providers"
    return "it is your own order, or an alo order that came later and will not take"


def _on_the_exchange(order: OrderRecord, listing: Listing, quote: Quote) -> list[str]:
    terms, lines = order.terms, []
    is_dark = terms.hidden or terms.peg or order.qty - order.filled < ROUND_LOT
    if is_dark and (quote.bid is None or quote.ask is None):
        lines.append("The market is not two-sided, so orders that are not displayed cannot trade.")
    elif terms.peg and quote.bid and quote.ask and quote.bid > quote.ask:
        lines.append("The market is crossed, so pegs do not trade.")
    if order.ranked is not None:
        if terms.peg:
            cause = (
                "it follows the midpoint" if terms.peg is Peg.MID else "it follows the best quote on its side"
            )
        elif order.ranked in (listing.limit_down, listing.limit_up):
            cause = "that is the limit up-limit down band"
        elif is_dark:
            cause = "an order that is not displayed ranks no further than the midpoint and the price collar"
        elif order.short and listing.short_restricted:
            cause = "a short sale must stay above the best bid while the short-sale restriction is on"
        else:
            cause = "it has slid so as not to lock another centre's quote or pass the price collar"
        lines.append(f"It ranks at {format_price(order.ranked)}: {cause}.")
    if terms.min_qty:
        lines.append(f"It trades only with an order of at least {terms.min_qty:,} shares.")
    return lines
