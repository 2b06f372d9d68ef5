"""What a bust or a new price undoes in the market: last sales, bars, the reference and what rests on it."""

from tws.broker.change_set import Archive, Trade
from tws.broker.market import Market
from tws.broker.tape import starts_restriction
from tws.broker.untracked_trades import recover_period
from tws.model.calendar import trading_day
from tws.model.records import PRIMARY
from tws.venues.instrument import Instrument, Period, Print


class CorrectedSales:
    """One symbol's sales as they stand after corrections, including one that is not stored yet."""

    def __init__(self, archive: Archive, trade: Trade) -> None:
        self._archive = archive
        self._trade = trade

    def latest(self, sale: Print | None, *, same_venue: bool = False) -> Print | None:
        """The sale at its corrected price or, if it was busted, the last one before it that was not."""
        while sale and sale.trade:
            record = self._trade if sale.trade == self._trade.id else self._archive.trade(sale.trade)
            assert record is not None
            if not record.busted:
                return record.sale
            sale = _previous_here(record) if same_venue else record.previous
        return sale

    def close(self, sale: Print | None, *, same_venue: bool = False) -> Print | None:
        """Like `latest`, but it looks no further back than the start of the sale's regular hours."""
        found = self.latest(sale, same_venue=same_venue)
        return found if sale and found and found.time >= trading_day(sale.time).opens else None

    def between(self, first: int, last: int) -> list[Print]:
        """The sales of the trades with these numbers that have not been busted."""
        stored = self._archive.trades_in(self._trade.symbol, first, last)
        trades = (self._trade if trade.number == self._trade.number else trade for trade in stored)
        return [trade.sale for trade in trades if not trade.busted]


def _previous_here(trade: Trade) -> Print | None:
    """Version 0.1.0 did not store this for the primary exchange, but the sale before is usually the one."""
    if trade.previous_here is None and trade.previous and trade.previous.venue == trade.sale.venue == PRIMARY:
        return trade.previous
    return trade.previous_here


def correct_tape(market: Market, trade: Trade) -> None:
    instrument, corrected = market.instruments[trade.symbol], CorrectedSales(market.archive, trade)
    recover_period(instrument, trade.id, market.archive, market.timeline.now)
    _correct_last_sales(instrument, corrected)
    _correct_history(market, trade, corrected)
    restricted_until = _restriction_end(instrument.periods)
    _correct_periods(instrument.periods, trade, corrected)
    _correct_restriction(market, instrument, restricted_until)
    market.changes.instruments[instrument] = None
    market.quotes.restate(instrument)
    market.tape.touch(instrument)
    if instrument.periods and instrument.periods[-1].reference != instrument.listing.reference:
        market.tape.amend_listing(instrument, reference=instrument.periods[-1].reference)


def _correct_last_sales(instrument: Instrument, corrected: CorrectedSales) -> None:
    instrument.last = corrected.latest(instrument.last)
    instrument.last_before_today = corrected.latest(instrument.last_before_today)
    instrument.regular_close = corrected.close(instrument.regular_close)
    instrument.primary_close = corrected.close(instrument.primary_close, same_venue=True)
    for venue, sale in list(instrument.last_at.items()):
        if current := corrected.latest(sale, same_venue=True):
            instrument.last_at[venue] = current
        else:
            del instrument.last_at[venue]


def _correct_history(market: Market, trade: Trade, corrected: CorrectedSales) -> None:
    market.tape.bars[trade.symbol].correct(trade.number, corrected.between)
    sales = market.tape.sales[trade.symbol]
    index = next((index for index, sale in enumerate(sales) if sale.trade == trade.id), None)
    if index is not None and trade.busted:
        del sales[index]
    elif index is not None:
        sales[index] = trade.sale


def _correct_periods(periods: list[Period], trade: Trade, corrected: CorrectedSales) -> None:
    """Work each reference out again from the close before it, or else from the reference before it."""
    reference = None
    for period in periods:
        if period.follows_close and reference:
            period.reference = reference
        if period.first_trade <= trade.number <= period.last_trade:
            prices = [sale.price for sale in corrected.between(period.first_trade, period.last_trade)]
            period.lowest_trade = min(prices, default=None)
        primary = corrected.close(period.primary_close, same_venue=True)
        close = primary or corrected.close(period.regular_close)
        reference = close.price if close else period.reference


def _restriction_end(periods: list[Period]) -> int:
    """When the latest short-sale restriction that these periods' sales started ends, or 0."""
    for period in reversed(periods):
        lows = (period.lowest_trade, period.lowest_other)
        if any(low and starts_restriction(low, period.reference) for low in lows):
            return trading_day(period.closes).following.ends
    return 0


def _correct_restriction(market: Market, instrument: Instrument, end_before: int) -> None:
    end, now = _restriction_end(instrument.periods), market.timeline.now
    is_on = instrument.listing.short_restricted
    is_operators_choice = instrument.restricted_until is None if is_on else end_before > now
    if end == end_before or is_operators_choice:
        return
    instrument.restricted_until = end if end > now else None
    if is_on != (end > now):
        market.tape.amend_listing(instrument, short_restricted=end > now)
