"""Where each account stood when the trade date began. The day's P&L is measured from there."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from datetime import date
from decimal import Decimal

from tws.broker.accounts import Account
from tws.broker.buying_power import equity
from tws.broker.change_set import Trade, fills_in
from tws.broker.market import Market
from tws.model.events import Fill
from tws.model.prices import dollars
from tws.venues.instrument import Instrument


def track_day_starts(market: Market, fills_on: Callable[[str, date], list[Fill]]) -> None:
    for account in market.accounts.values():
        if account.state.day_start is None and account.holdings:
            _estimate(market, account, fills_on(account.name, market.timeline.day.date))
    market.phases.on_trade_date.append(lambda: _begin_trade_date(market))


@contextmanager
def correcting_day_starts(market: Market, trade: Trade) -> Iterator[None]:
    """Around a correction. That of an earlier date's trade changes where today began, not what it has made.

    It can do so for every holder of the symbol, because the trade may be the sale that valued their shares.
    """
    instrument, is_earlier = market.instruments[trade.symbol], _is_before_today(market, trade.sale.time)
    holders = [account for account in market.accounts.values() if trade.symbol in account.holdings]
    before = {account: _made_before_today(market, account, instrument) for account in holders if is_earlier}
    yield
    for account, made in before.items():
        if change := _made_before_today(market, account, instrument) - made:
            account.state.day_start = (account.state.day_start or 0) + change
            market.bookkeeper.report_account(account)


def _begin_trade_date(market: Market) -> None:
    for account in market.accounts.values():
        if account.holdings and not account.simulated:
            state = account.state
            state.day_start = equity(account, market.instruments) - (state.profile.cash or 0)
            market.changes.account_states[state] = None


def _estimate(market: Market, account: Account, today: list[Fill]) -> None:
    """For an account that has none stored: what it has now, less today's fills, at the references."""
    symbols = account.holdings.keys() & market.instruments.keys()
    prices = {symbol: market.instruments[symbol].listing.reference for symbol in symbols}
    held = sum(account.position(symbol) * price for symbol, price in prices.items())
    made_today = sum(_gain([fill], prices[fill.symbol]) for fill in today)
    account.state.day_start = account.state.flow + dollars(held) - made_today
    market.changes.account_states[account.state] = None


def _made_before_today(market: Market, account: Account, instrument: Instrument) -> Decimal:
    fills = fills_in(market.archive, market.changes, account.name, instrument.symbol)
    earlier = (fill for fill in fills if fill.trade_date < market.timeline.day.date)
    return _gain(earlier, _opening_price(market, instrument))


def _opening_price(market: Market, instrument: Instrument) -> int:
    """What the symbol's shares were worth when the trade date began."""
    for sale in (instrument.last_before_today, instrument.last):
        if sale and _is_before_today(market, sale.time):
            return sale.price
    return instrument.listing.reference


def _is_before_today(market: Market, time: int) -> bool:
    return time < market.timeline.day.preceding.ends


def _gain(fills: Iterable[Fill], price: int) -> Decimal:
    """What these fills add to an account whose shares are valued at `price`."""
    gains = (dollars(fill.side.sign * fill.shares * (price - fill.price)) - fill.commission for fill in fills)
    return sum(gains, Decimal(0))
