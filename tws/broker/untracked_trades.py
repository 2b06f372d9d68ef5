"""Makes the periods that version 0.1.0 did not store, so that its trades can be corrected like any other.

It stored accounts' trades, each with the sale before it, but not other centres' sales. So a day's last known
sale is taken to have been its close only if the next reference price agrees.
"""

from itertools import pairwise

from tws.broker.change_set import Archive
from tws.broker.tape import PERIODS_KEPT
from tws.model.calendar import Phase, TradingDay, phase_at, trading_day
from tws.model.records import PRIMARY
from tws.venues.instrument import Instrument, Period, Print


def recover_period(instrument: Instrument, id: str, archive: Archive, now: int) -> None:
    """Give a regular-hours trade its period, if it has none. Call this before its correction is stored."""
    periods, trade = instrument.periods, archive.trade(id)
    assert trade is not None
    is_tracked = any(period.first_trade <= trade.number <= period.last_trade for period in periods)
    if is_tracked or len(periods) >= PERIODS_KEPT or phase_at(trade.sale.time) is not Phase.REGULAR:
        return
    if not periods:
        periods.append(Period(instrument.listing.reference))
    day = trading_day(trade.sale.time)
    sales = _known_sales(instrument, day, archive)
    period = next((period for period in periods if period.closes == day.closes), None)
    if period is None and now < day.closes:
        period = periods[-1]
    elif period is None:
        period = Period(trade.reference, regular_close=sales[-1])
        period.primary_close = next((sale for sale in reversed(sales) if sale.venue == PRIMARY), None)
        periods.insert(sum(0 < earlier.closes < day.closes for earlier in periods), period)
        _link(periods, period)
    for sale in sales:
        period.note(sale, day.closes)


def _known_sales(instrument: Instrument, day: TradingDay, archive: Archive) -> list[Print]:
    """The sales in a day's regular hours of which there is a record, oldest first."""
    trades = archive.trades_during(instrument.symbol, day.opens, day.following.ends)
    sales = [sale for trade in trades for sale in (trade.previous, trade.sale)] + [instrument.last]
    return [sale for sale in sales if sale and day.opens <= sale.time < day.closes]


def _link(periods: list[Period], added: Period) -> None:
    for earlier, later in pairwise(periods):
        if earlier is added or later is added:
            close = earlier.primary_close or earlier.regular_close
            later.follows_close = close is not None and close.price == later.reference
