"""Corrections, reviews, assignments and statements."""

from itertools import groupby
from operator import attrgetter

from tws.broker import corrections
from tws.broker.accounts import replay_fills
from tws.broker.assignment import assign
from tws.engine.handlers.registry import Call, found, handles
from tws.model import commands
from tws.model.calendar import trading_day
from tws.model.protocol import Reply
from tws.model.reasons import Reason, Refusal
from tws.model.records import Position, Statement
from tws.model.times import eastern


@handles(commands.CorrectTrade)
def _correct_trade(call: Call, command: commands.CorrectTrade) -> None:
    corrections.correct_trade(call.market, command.trade, command.price)


@handles(commands.RequestReview)
def _request_review(call: Call, command: commands.RequestReview) -> None:
    corrections.request_review(call.market, call.account, command.trade, command.note)


@handles(commands.GetReviews)
def _get_reviews(call: Call, command: commands.GetReviews) -> Reply:
    return found(call.market.archive.reviews())


@handles(commands.Assign)
def _assign(call: Call, command: commands.Assign) -> Reply:
    def draw(total: int) -> int:
        return call.core.random.randint(1, total) if command.start is None else command.start

    return found(assign(call.market, command, draw))


@handles(commands.GetStatement)
def _get_statement(call: Call, command: commands.GetStatement) -> Reply:
    """The orders that were open at any time on the date, its fills, and the positions at its end."""
    account, archive, today = call.account, call.core.store.archive, call.market.timeline.day
    date = command.trade_date or today.date
    if not 1990 < date.year < 2100:
        raise Refusal(Reason.BAD_TIME, f"{date} is out of range")
    day = trading_day(eastern(date, 12))
    if day.date != date:
        raise Refusal(Reason.BAD_TIME, f"{date} is not a trading day; the next trade date is {day.date}")
    orders = [*archive.orders_ended_since(account.name, day.preceding.ends + 1), *account.open.values()]
    positions: list[Position] = [holding.record() for holding in account.holdings.values()]
    if date < today.date:
        fills = sorted(archive.fills_through(account.name, date), key=attrgetter("symbol"))
        by_symbol = groupby(fills, key=attrgetter("symbol"))
        positions = [replay_fills(account.name, symbol, each).record() for symbol, each in by_symbol]
    return found(
        [
            Statement(account=account.name, trade_date=date),
            *(
                order.record()
                for order in sorted(orders, key=attrgetter("row"))
                if order.placed_at < day.ends
            ),
            *archive.fills_on(account.name, date),
            *positions,
        ]
    )
