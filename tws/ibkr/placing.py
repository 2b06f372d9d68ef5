"""The parts of an order that depend on when it is placed: its auction, its start, and a size in dollars."""

from tws.ibkr.order import STP, STP_LMT, IbkrOrder, InvalidOrder
from tws.ibkr.times import write_date
from tws.model.calendar import AUCTION_LENGTH, trading_day
from tws.model.prices import dollars
from tws.model.reasons import Reason
from tws.model.records import Quote
from tws.model.terms import Side
from tws.model.times import to_datetime


def as_placed(order: IbkrOrder, now: int, quote: Quote, mark: int) -> IbkrOrder:
    """`quote` and `mark` matter only to an order with a `cash_qty`. Raises InvalidOrder."""
    if order.start_needs_date:
        order = order.changed(good_after=f"{write_date(to_datetime(now).date())} {order.good_after}")
    if order.cash_qty:
        order = _sized(order, quote, mark)
    return order.changed(auction=_next_auction(order, now))


def _next_auction(order: IbkrOrder, now: int) -> int | None:
    if not order.is_for_auction:
        return None
    days = trading_day(now), trading_day(now).following
    starts = (day.opens if order.tif == "OPG" else day.closes - AUCTION_LENGTH for day in days)
    return next(start for start in starts if start + AUCTION_LENGTH > now)


def _sized(order: IbkrOrder, quote: Quote, mark: int) -> IbkrOrder:
    assert order.cash_qty is not None
    if order.qty:
        raise InvalidOrder("cash_qty", "and totalQuantity are both given; an order has one of them")
    own = order.limit if order.has_fixed_limit else order.aux if order.type in (STP, STP_LMT) else None
    price = own or dollars((quote.ask if order.side is Side.BUY else quote.bid) or mark)
    if not 0 < price <= order.cash_qty:
        problem = f"{order.cash_qty:f} is less than one share, at {price:f}"
        raise InvalidOrder("cash_qty", problem, Reason.BAD_QUANTITY)
    return order.changed(qty=order.cash_qty // price)
