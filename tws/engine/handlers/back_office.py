"""Corrections, reviews, assignments and statements."""

from itertools import groupby
from operator import attrgetter

from tws.broker import corrections
from tws.broker.accounts import replay_fills
from tws.broker.assignment import assign
from tws.engine.handlers.history import orders_on
from tws.engine.handlers.registry import Call, found, handles
from tws.files.database import relying_on
from tws.model import commands
from tws.model.calendar import TradingDay, trading_day
from tws.model.events import PositionUpdate
from tws.model.options import is_contract
from tws.model.protocol import Reply
from tws.model.reasons import Reason, Refusal
from tws.model.records import Position, Statement
from tws.model.times import eastern


@handles(commands.CorrectTrade)
def _correct_trade(call: Call, command: commands.CorrectTrade) -> None:
    with relying_on(call.core.store.path):
        corrections.correct_trade(call.market, command.trade, command.price)
    # A journal that sees this number change reads its fills again.
    call.core.store.put("corrections", (call.core.store.get("corrections") or 0) + 1)


@handles(commands.RequestReview)
def _request_review(call: Call, command: commands.RequestReview) -> None:
    with relying_on(call.core.store.path):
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
    if date > today.date:
        raise Refusal(Reason.BAD_TIME, f"{date} is still to come; the trade date is {today.date}")
    held = [holding.record() for holding in account.holdings.values()]
    return found(
        [
            Statement(account=account.name, trade_date=date),
            *orders_on(call, day),
            *archive.fills_on(account.name, date),
            *(held if date == today.date else _positions_after(call, day)),
        ]
    )


def _positions_after(call: Call, day: TradingDay) -> list[Position]:
    """A stock position is the sum of its corrected fills. An option has no fills, so its events are read."""
    account, archive, by_symbol = call.account, call.core.store.archive, attrgetter("symbol")
    fills = groupby(sorted(archive.fills_through(account.name, day.date), key=by_symbol), key=by_symbol)
    positions = {symbol: replay_fills(account.name, symbol, each).record() for symbol, each in fills}
    if any(map(is_contract, account.holdings)):
        for event in archive.events_after(account.name, 0, account.seq):
            if (
                isinstance(event, PositionUpdate)
                and event.time < day.ends
                and is_contract(event.position.symbol)
            ):
                positions[event.position.symbol] = event.position
    return list(positions.values())
