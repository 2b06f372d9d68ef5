"""What an order or a change would do, said before it is sent. The ticket and the command line both use it."""

from typing import NamedTuple

from tws.desk.language import statements as s
from tws.desk.stops.checks import check_ticket, with_implied_hours
from tws.desk.trading.positions import plan
from tws.desk.trading.resolving import resolve, symbol_needed
from tws.model.prices import dollars
from tws.model.reasons import Reason, Refusal
from tws.model.tickets import Ticket, with_terms
from tws.ui.state.account import AccountView
from tws.ui.state.market_data import MarketData
from tws.ui.text.figures import capital, money
from tws.ui.text.sentences import alo_warning, change_sentence, limit_outside_hours, sentence, worth

READ_BACK = s.Order | s.ModifyOrder | s.RelativeOrder | s.RelativeChange | s.PositionStatement


class ReadBack(NamedTuple):
    text: str
    tone: str = "muted"


def read_back(
    statement: s.Statement, data: MarketData, account: AccountView, *, as_typed: bool = False
) -> ReadBack:
    """If the statement would be refused, this says why. Relative prices and sizes are given as numbers.

    An order `as_typed` has yet to have the desk's settings applied to it.
    """
    trader = account.trader
    symbol = symbol_needed(statement, trader)
    if symbol and symbol not in data.market.listings and data.knows(symbol):
        data.glance_at(symbol)
        return ReadBack(f"Asking for the quote of {symbol}.")
    try:
        steps = plan(statement, trader) if isinstance(statement, s.PositionStatement) else [statement]
        resolved = [resolve(step, trader) for step in steps]
        said = [_say(step, data, account, as_typed) for step in resolved]
    except Refusal as refusal:
        return ReadBack(f"{capital(refusal.message)}.", "warning")
    warnings = [warning for step in resolved if (warning := _warning(step, data, account))]
    return ReadBack(" ".join([*warnings, *said]), "warning" if warnings else "text")


def _warning(statement: s.Statement, data: MarketData, account: AccountView) -> str:
    match statement:
        case s.Order(ticket) if not ticket.stop:
            return alo_warning(ticket.terms, ticket.terms.price, data.quote(ticket.terms.symbol))
        case s.ModifyOrder(id, price) if order := account.orders.open.get(id):
            return alo_warning(order.terms, price, data.quote(order.symbol))
    return ""


def _say(statement: s.Statement, data: MarketData, account: AccountView, applies_settings: bool) -> str:
    match statement:
        case s.Refused(refusal):
            raise refusal
        case s.ModifyOrder(id):
            return change_sentence(statement, account.orders.by_id.get(id), data.market.now())
        case s.TradeNow(symbol, side, qty):
            left = account.trader.blotter.position(symbol).qty + side.sign * qty
            leaves = f"{'long' if left > 0 else 'short'} {abs(left):,}" if left else "flat"
            limit = limit_outside_hours(account.trader, "the quote")
            return f"{capital(side)} {qty:,} {symbol} at the going price, which leaves you {leaves}.{limit}"
        case s.Order(ticket, gtt):
            ticket = account.settings.applied_to(ticket) if applies_settings else ticket
            ticket = with_terms(ticket, expires=gtt.resolve(data.market.now())) if gtt else ticket
            _check(ticket, data, account)
            amounts = "" if ticket.held else worth(ticket, data.market) + _risk(ticket)
            return sentence(ticket, data.market) + amounts + _stop_limit(ticket, account)
    return "Cancel its orders and stops."


def _stop_limit(ticket: Ticket, account: AccountView) -> str:
    terms, spec = ticket.terms, ticket.stop
    if spec and terms.price is None and spec.offset is None and with_implied_hours(terms).outside_rth:
        return limit_outside_hours(account.trader, "the price that fires it")
    return ""


def _risk(ticket: Ticket) -> str:
    entry = ticket.terms.price or (ticket.stop and ticket.stop.price)
    losses = [exit.stop.price for exit in ticket.exits if exit.stop and exit.stop.price]
    if not (entry and losses):
        return ""
    return f" Risks {money(dollars(ticket.terms.qty * abs(entry - losses[0])))}."


def _check(ticket: Ticket, data: MarketData, account: AccountView) -> None:
    market, symbol = data.market, ticket.terms.symbol
    if ticket.error:
        raise Refusal(*ticket.error)
    if data.directory and not data.knows(symbol) and not market.feed:
        raise Refusal(Reason.UNKNOWN_SYMBOL, f"{symbol} is not listed")
    if listing := market.listings.get(symbol):
        check_ticket(ticket, account.trader.blotter.account, listing, market.mark(symbol) or 0, market.time)
