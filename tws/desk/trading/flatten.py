"""Getting out: cancel what is working, stops included, and close the position."""

from msgspec.structs import replace

from tws.desk.events import Notice
from tws.desk.previews import refusal_of
from tws.desk.stops.working import opening_price
from tws.desk.trader import Trader
from tws.model.closing import closing_terms, venue_for, within_band
from tws.model.commands import CancelAll, Preview
from tws.model.protocol import Reply
from tws.model.reasons import Reason, Refusal
from tws.model.records import AccountKind
from tws.model.terms import Terms
from tws.model.tickets import Ticket, with_terms


async def flatten(trader: Trader, symbol: str | None) -> Reply:
    """The reply is the first refusal, if there is one. A position that cannot be closed keeps its orders."""
    async with trader.desk.subscriptions.briefly(_held(trader, symbol)):
        found = {each: obstacle_to_closing(trader, each) for each in _held(trader, symbol)}
    obstacles = {each: obstacle for each, obstacle in found.items() if obstacle}
    replies = [Reply.refused(refusal) for refusal in obstacles.values()]
    if not obstacles:
        cancels = [await trader.ask(CancelAll(symbol=symbol))]
    else:
        # There is no command for "all but these".
        in_use = [order.symbol for order in trader.orders() if order.is_open and symbol is None]
        cancels = [await trader.ask(CancelAll(symbol=s)) for s in dict.fromkeys(in_use) if s not in obstacles]
    replies += cancels
    if all(reply.ok for reply in cancels):
        held = [each for each in _held(trader, symbol) if each not in obstacles]
        reduce_only = not trader.desk.channel.link.is_outdated  # or the engine would refuse the order
        async with trader.desk.subscriptions.briefly(held) as refused:
            # An option is held here but not listed, so it cannot be closed.
            replies += [reply for reply in refused.values() if reply.reason is not Reason.UNKNOWN_SYMBOL]
            replies += [
                await _send_orders(trader, each, -trader.blotter.position(each).qty, reduce_only=reduce_only)
                for each in held
                if each not in refused
            ]
    return next((reply for reply in replies if not reply.ok), Reply())


async def trade_now(trader: Trader, symbol: str, shares: int, *, trims: bool) -> Reply:
    """Buy so many shares at the going price, or sell them if it is negative. The desk must be subscribed."""
    if trims:
        return await _send_orders(trader, symbol, shares, trims=True)
    wanted = trader.blotter.position(symbol).qty + shares
    if not _is_stuck_long(trader, symbol, wanted):
        reply = await _send_orders(trader, symbol, shares)
        # Its own first fill may have started the restriction.
        if not (reply.ok and _is_stuck_long(trader, symbol, wanted)):
            return reply
        if not (reply := await trader.ask(CancelAll(symbol=symbol))).ok:
            return reply
    return await _sell_then_short(trader, symbol, wanted)


def _is_stuck_long(trader: Trader, symbol: str, wanted: int) -> bool:
    """One sale from long to short is marked short as a whole, so under the restriction it takes no bid."""
    listing = trader.desk.market.listings.get(symbol)
    return wanted < 0 < trader.blotter.position(symbol).qty and bool(listing and listing.short_restricted)


async def _sell_then_short(trader: Trader, symbol: str, wanted: int) -> Reply:
    position = trader.blotter.position(symbol).qty
    held = max(0, position)
    text = (
        f"{symbol} is under the short-sale restriction, so the {held:,} shares that you hold are sold "
        "first. The short sale that follows cannot take the best bid by day, and may not fill"
    )
    trader.desk.publish(Notice(time=trader.desk.market.time, account=trader.name, text=text))
    reply = await _send_orders(trader, symbol, -held)
    return await _send_orders(trader, symbol, wanted - position + held) if reply.ok else reply


async def _send_orders(
    trader: Trader, symbol: str, shares: int, *, trims: bool = False, reduce_only: bool = False
) -> Reply:
    """It takes several if the shares are more than one order may have."""
    left, reply = -shares, Reply()
    while left and reply.ok:
        terms = replace(_closing_terms(trader, symbol, left), reduce_only=reduce_only)
        ticket = Ticket(terms=terms, trims=trims)
        if terms.price and trader.desk.settings.work and trader.holds_stops:
            market = trader.desk.market
            quote, mark = market.quote(symbol), market.mark(symbol) or 1
            price = opening_price(terms, quote, market.phase, mark, terms.price)
            worked = with_terms(ticket, price=price, outside_rth=True)
            reply = await trader.place(replace(worked, work_to=terms.price))
        else:
            reply = await trader.place(ticket)
            if reply.low and reply.high and terms.price:
                edge = within_band(terms.price, reply.low, reply.high)
                reply = await trader.place(with_terms(ticket, price=edge))
            _alert_if_cut_short(trader, reply)
        left += terms.side.sign * terms.qty
    return reply


def _alert_if_cut_short(trader: Trader, reply: Reply) -> None:
    """No router keeps what a liquidity provider's market order cannot fill, and its stops may be gone."""
    order = trader.order(reply.id or "")
    if order and order.reason in (Reason.IOC, Reason.COLLAR):
        left = f"{order.qty - order.filled:,} {order.symbol} still to {order.side}"
        trader.alerts.add(trader.desk.market.time, f"{order.id} was cancelled with {left} ({order.reason})")


async def refusal_of_trade(trader: Trader, symbol: str, shares: int) -> Refusal | None:
    """What `trade_now`'s order would meet at the engine, once the symbol's other orders were cancelled."""
    terms = _closing_terms(trader, symbol, -shares)
    refusal = await refusal_of(trader, Preview(order=terms, alone=True))
    refusal = refusal or await refusal_of(trader, Preview(order=terms, alone=True, at_venue=True))
    if refusal and refusal.band and terms.price:
        at_edge = replace(terms, price=within_band(terms.price, *refusal.band))
        return await refusal_of(trader, Preview(order=at_edge, alone=True))
    return refusal


def _held(trader: Trader, symbol: str | None) -> list[str]:
    return [p.symbol for p in trader.blotter.positions.values() if p.qty and symbol in (None, p.symbol)]


def obstacle_to_closing(trader: Trader, symbol: str) -> Refusal | None:
    """Why an order to close this position is sure to be rejected, if it is."""
    market, kept = trader.desk.market, "so it cannot be closed now; its orders and stops were kept"
    listing = market.listings.get(symbol)
    if listing and listing.halted:
        return Refusal(Reason.HALTED, f"{symbol} is halted, {kept}")
    # The router holds a customer's order until a venue opens, but a liquidity provider cannot use it.
    profile = trader.blotter.account.profile
    if listing and profile.kind is AccountKind.LP and (listing.otc or not venue_for(profile, market.phase)):
        return Refusal(Reason.MARKET_CLOSED, f"no venue is open for {symbol}, {kept}")
    return None


def _closing_terms(trader: Trader, symbol: str, held: int) -> Terms:
    market, profile = trader.desk.market, trader.blotter.account.profile
    quote, mark = market.quote(symbol), market.mark(symbol) or 1
    return closing_terms(held, quote, mark, profile, market.phase, trader.desk.settings.stop_through)
