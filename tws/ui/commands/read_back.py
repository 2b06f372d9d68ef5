"""What an order or a change would do, said before it is sent. The ticket and the command line both use it."""

from typing import NamedTuple

from tws.desk.language import statements as s
from tws.desk.stops.checks import check_ticket
from tws.model.reasons import Reason, Refusal
from tws.model.tickets import Ticket
from tws.ui.state.account import AccountView
from tws.ui.state.market_data import MarketData
from tws.ui.text.figures import capital
from tws.ui.text.sentences import change_sentence, sentence, worth


class ReadBack(NamedTuple):
    text: str
    tone: str = "muted"


def read_back(statement: s.Statement, data: MarketData, account: AccountView) -> ReadBack:
    """If the statement would be refused, this says why."""
    try:
        if isinstance(statement, s.Refused):
            raise statement.refusal
        if isinstance(statement, s.ModifyOrder):
            order = account.orders.by_id.get(statement.id)
            return ReadBack(change_sentence(statement, order, data.market.now()), "text")
        assert isinstance(statement, s.Order)
        _check(statement.ticket, data, account)
    except Refusal as refusal:
        return ReadBack(f"{capital(refusal.message)}.", "warning")
    return ReadBack(sentence(statement.ticket, data.market) + worth(statement.ticket, data.market), "text")


def _check(ticket: Ticket, data: MarketData, account: AccountView) -> None:
    market, symbol = data.market, ticket.terms.symbol
    if ticket.error:
        raise Refusal(*ticket.error)
    if data.directory and not data.knows(symbol):
        raise Refusal(Reason.UNKNOWN_SYMBOL, f"{symbol} is not listed")
    if listing := market.listings.get(symbol):
        check_ticket(ticket, account.trader.blotter.account, listing, market.mark(symbol) or 0, market.time)
