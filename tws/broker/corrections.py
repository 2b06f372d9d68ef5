"""Trade errors: busting and repricing, and traders' requests for a review."""

from decimal import Decimal
from itertools import groupby
from operator import attrgetter

from msgspec.structs import replace

from tws.broker import operations
from tws.broker.accounts import Account, replay_fills
from tws.broker.buying_power import can_afford_all
from tws.broker.change_set import Trade, fills_in
from tws.broker.day_start import correcting_day_starts
from tws.broker.market import Market
from tws.broker.tape_corrections import CorrectedSales, correct_tape
from tws.model.calendar import Phase, phase_at
from tws.model.events import Change, Correction, Fill
from tws.model.prices import dollars, money
from tws.model.reasons import Reason, Refusal
from tws.model.records import ERROR_ACCOUNT, Profile, Review, Status
from tws.model.thresholds import erroneous_range
from tws.venues.instrument import Print
from tws.venues.order import Order
from tws.venues.reversal import tradable

BUST, REPRICE = "bust", "reprice"
_ERROR_PROFILE = Profile(commission_rate=Decimal(0), commission_minimum=Decimal(0))


def correct_trade(market: Market, id: str, price: int | None) -> None:
    """Reprice a trade or, with no price, bust it. Each subscriber ends as if the error had not happened."""
    trade = _find(market, id)
    if trade.busted:
        raise Refusal(Reason.TOO_LATE, f"{trade.id} has already been busted")
    if price is not None:
        operations.check_market_price(price)
    before = trade.sale
    if price == before.price:
        return
    fills = market.archive.fills_of_trade(trade.id)
    trade.busted, trade.sale = price is None, replace(before, price=price or before.price)
    market.changes.trades.append(trade)
    instrument = market.instruments[trade.symbol]
    reference = instrument.listing.reference
    with correcting_day_starts(market, trade):
        # An account that traded with itself has two fills, and its sales are marked after both.
        for name, own in groupby(fills, key=attrgetter("account")):
            with market.amendments.marking_sales_again(market.accounts[name], trade.symbol):
                for fill in own:
                    _correct_fill(market, market.accounts[name], fill, price)
        if trade.outsider:
            _book_difference(market, trade, before)
        correct_tape(market, trade)
    for account in market.accounts.values():
        if account.too_dear and trade.symbol in account.holdings:
            _free_dear_orders(market, account)
    if instrument.listing.reference != reference:
        market.openings.follow_reference(instrument)
        market.openings.release(trade.symbol)
    for review in market.archive.reviews(trade.id):
        market.changes.reviews.append(replace(review, outcome=BUST if trade.busted else REPRICE))


def request_review(market: Market, account: Account, id: str, note: str) -> Review:
    fills = [fill for fill in market.archive.fills_of_trade(id.upper()) if fill.account == account.name]
    if not fills:
        # The same answer whether or not the trade exists: other accounts' trades are private.
        raise Refusal(Reason.UNKNOWN_TRADE, f"{account.name} has no fill in the trade {id}")
    fill, trade = fills[0], _find(market, id)
    previous = CorrectedSales(market.archive, trade).latest(trade.previous)
    reference = previous.price if previous else trade.reference
    is_regular = phase_at(fill.time) is Phase.REGULAR
    low, high = erroneous_range(reference, trade.leverage, regular_hours=is_regular)
    review = Review(
        account=account.name,
        trade=trade.id,
        symbol=fill.symbol,
        side=fill.side,
        qty=fill.qty,
        price=fill.price,
        time=fill.time,
        note=note,
        reference=reference,
        threshold_low=low,
        threshold_high=high,
        erroneous=not low <= fill.price <= high,
        outcome=fill.correction,
    )
    market.changes.reviews.append(review)
    return review


def _find(market: Market, id: str) -> Trade:
    trade = market.archive.trade(id)
    if trade is None:
        raise Refusal(Reason.UNKNOWN_TRADE, f"there is no trade {id} on a venue; a fill names its own, as T1")
    return trade


def _order_of(market: Market, fill: Fill) -> Order:
    order = market.accounts[fill.account].open.get(fill.key)
    if order is None or order.placed_at > fill.time:
        order = market.archive.order_of_fill(fill)
    assert order is not None
    return order


def _fills_of(market: Market, order: Order, history: list[Fill]) -> list[Fill]:
    """An id can be used again, but it belongs to one order for a whole trade date."""
    same_id = [fill for fill in history if fill.key == order.key]
    by_date = {fill.trade_date: fill for fill in same_id}
    dates = {date for date, fill in by_date.items() if _order_of(market, fill).row == order.row}
    return [fill for fill in same_id if fill.trade_date in dates]


def _correct_fill(market: Market, account: Account, fill: Fill, price: int | None) -> None:
    order = _order_of(market, fill)
    corrected = replace(fill, price=price or fill.price, correction=REPRICE if price else BUST)
    order.notional += fill.qty * ((price or 0) - fill.price)
    changed = {fill.seq: corrected}
    history = fills_in(market.archive, market.changes, account.name, fill.symbol)
    if price is None:
        order.filled -= fill.qty
        if not order.is_open:
            order.leaves += fill.qty
        if order.status is Status.FILLED:
            order.status, order.reason = Status.CANCELLED, Reason.BUSTED
        own = _fills_of(market, order, history)
        changed = _with_new_commissions(market, account, [changed.get(f.seq, f) for f in own])
        order.commission = sum((f.commission for f in changed.values()), Decimal(0))

    before = account.holding(fill.symbol)
    holding = replay_fills(account.name, fill.symbol, [changed.get(f.seq, f) for f in history])
    account.holdings[fill.symbol] = holding
    account.state.flow += dollars(fill.side.sign * fill.qty * (fill.price - (price or 0)))
    account.state.flow += before.commission - holding.commission
    market.changes.fills += changed.values()
    market.changes.events.append(
        Correction(
            time=market.timeline.now,
            account=account.name,
            seq=account.next_seq(),
            fill=fill,
            corrected=changed[fill.seq],
            recharged=tuple(
                changed[f.seq]
                for f in history
                if f.seq != fill.seq and changed.get(f.seq, f).commission != f.commission
            ),
        )
    )
    market.bookkeeper.report_holding(account, holding)
    # An order that ended on an earlier trade date stays there, and does not claim its id again.
    is_over = not (order.is_open or market.timeline.day.has_order(order.placed_at, order.updated_at))
    market.bookkeeper.report(order, Change.CORRECTED, keeps_time=is_over)


def _free_dear_orders(market: Market, account: Account) -> None:
    """The trade may be why they became too dear. Each is valued again before it trades at a higher price.

    A stop's order stays limited to the position, because it may never have been valued at its own price.
    """
    if not can_afford_all(account, market.instruments):
        return
    for order in list(account.too_dear):
        if not order.terms.trigger and tradable(order, account.closable_by):
            account.set_too_dear(order, False)
            market.bookkeeper.report(order, None)
            market.tape.touch(market.instruments[order.terms.symbol])


def _with_new_commissions(market: Market, account: Account, fills: list[Fill]) -> dict[int, Fill]:
    """One order's fills, each charged what it would have been, at the time, without those that are busted."""
    # Finding the earlier profiles takes a search through all of the account's events.
    since = account.state.profile_since
    profiles = market.archive.profiles(account.name) if since is None or fills[0].seq <= since else []
    charged, filled, result = Decimal(0), 0, {}
    for fill in fills:
        commission = Decimal(0)
        if fill.correction != BUST:
            profile = next(
                (each for seq, each in reversed(profiles) if seq < fill.seq), account.state.profile
            )
            filled += fill.qty
            commission = max(commission, money(profile.commission_on(filled)) - charged)
        charged += commission
        result[fill.seq] = replace(fill, commission=money(commission))
    return result


def _book_difference(market: Market, trade: Trade, before: Print) -> None:
    """The other side's trade stands, so the error account takes the difference."""
    assert trade.outsider is not None
    error = market.accounts.get(ERROR_ACCOUNT) or operations.set_account(
        market, ERROR_ACCOUNT, _ERROR_PROFILE
    )
    legs = [(trade.outsider.opposite, before.price)]
    if not trade.busted:
        legs.append((trade.outsider, trade.sale.price))
    for side, price in legs:
        sale = replace(before, price=price, trade=f"{trade.id}.error")
        market.bookkeeper.book(error, trade.id, trade.symbol, side, sale)
