"""Buying power: the margin times equity, less what positions and open orders tie up."""

from collections.abc import Mapping
from decimal import Decimal

from tws.broker.accounts import Account
from tws.broker.interest import Interest
from tws.model.checks import share_value
from tws.model.prices import dollars, money
from tws.model.records import AccountRecord
from tws.venues.instrument import Instrument
from tws.venues.order import Order
from tws.venues.reversal import tradable

Instruments = Mapping[str, Instrument]


def exposure(account: Account, instrument: Instrument) -> int:
    """The value of the larger position that the account would have if one side's orders all filled."""
    held, worst = account.position(instrument.symbol), 0
    for sign in (1, -1):
        value = max(0, held * sign) * instrument.mark
        if interest := account.interest.get((instrument.symbol, sign)):
            value += _opening_value(interest, sign, max(0, -held * sign), instrument.mark)
        worst = max(worst, value)
    return worst


def _opening_value(interest: Interest, sign: int, closable: int, mark: int) -> int:
    """The shares that would open a position, at the average value of the side's open shares."""
    counted = interest.against(closable)
    if (opening := counted - closable) <= 0:
        return 0
    if sign < 0:  # a sale is worth at least the market, even if that has risen since it was valued
        return interest.value(mark) * opening // interest.qty
    # Linked buys that count only once stay out of the average, or their low limits would pull it down.
    return (interest.value(0) - interest.cheapest_linked(interest.qty - counted)) * opening // counted


def equity(account: Account, instruments: Instruments) -> Decimal:
    # Options are held here but not priced, so they count for nothing.
    held = [holding for holding in account.holdings.values() if holding.symbol in instruments]
    return account.cash + dollars(sum(holding.qty * instruments[holding.symbol].mark for holding in held))


def buying_power(account: Account, instruments: Instruments) -> Decimal | None:
    """None when the account has no limit. It is negative once the market has moved too far against it."""
    profile = account.state.profile
    if profile.cash is None:
        return None
    symbols = {*account.holdings, *(symbol for symbol, _ in account.interest)} & instruments.keys()
    tied_up = sum(exposure(account, instruments[symbol]) for symbol in symbols)
    return profile.margin * equity(account, instruments) - dollars(tied_up)


def can_afford_all(account: Account, instruments: Instruments) -> bool:
    """Whether its positions and open orders are within its buying power."""
    left = buying_power(account, instruments)
    return left is None or left >= 0


def revalue(order: Order, account: Account, instruments: Instruments, market: int) -> None:
    """Value an open order again at this market price or, if that is beyond the account, mark it too dear."""
    instrument = instruments[order.terms.symbol]
    before, worth = order.valued_at, share_value(order.terms.side, order.price, market)
    only_closes = tradable(order, account.closable_by) <= account.closable_by(order)
    if worth <= before or only_closes or order.terms.reduce_only:
        return
    account.reserve(order, -order.leaves)
    without = exposure(account, instrument)
    order.valued_at = worth
    with account.reserving(order, order.leaves):
        too_dear = not can_afford_all(account, instruments) and exposure(account, instrument) > without
    account.set_too_dear(order, too_dear)
    order.valued_at = before if too_dear else worth
    account.reserve(order, order.leaves)


def account_record(account: Account, instruments: Instruments) -> AccountRecord:
    power, worth = buying_power(account, instruments), equity(account, instruments)
    return AccountRecord(
        account=account.name,
        profile=account.state.profile,
        killed=account.state.killed,
        cash=money(account.cash),
        equity=money(worth),
        buying_power=None if power is None else money(power),
        day_profit=money(worth - account.opening_equity),
        opening_equity=money(account.opening_equity),
        max_loss=account.state.max_loss,
        locked=account.state.locked,
    )
