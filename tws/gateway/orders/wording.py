"""What clients are told in words."""

from tws.gateway.protocol.codes import ApiError, Code
from tws.ibkr.times import ZONE
from tws.model.calendar import next_start
from tws.model.events import Assigned, Correction
from tws.model.prices import format_price
from tws.model.reasons import Reason, Refusal
from tws.model.records import OrderRecord
from tws.model.times import to_datetime
from tws.model.venue_rules import trading_hours


def rejection(record: OrderRecord) -> ApiError:
    return ApiError.of(Refusal(record.reason or Reason.BAD_REQUEST, record.message or ""))


def cancellation(record: OrderRecord) -> ApiError:
    why = f"{record.message} ({record.reason})" if record.message else str(record.reason)
    return ApiError(Code.CANCELLED, why)


def held(record: OrderRecord) -> str:
    opens = to_datetime(next_start(record.updated_at, trading_hours(record.terms, record.expires)))
    return (
        f"Order Message: {record.side.upper()} {record.qty} {record.symbol} Warning: your order will not "
        f"be placed at the exchange until {opens:%Y-%m-%d %H:%M:%S} {ZONE}"
    )


def correction(event: Correction) -> str:
    fill, now = event.fill, event.corrected
    outcome = "busted" if now.correction == "bust" else f"repriced to {format_price(now.price)}"
    trade = f"{fill.side} {fill.qty} {fill.symbol} at {format_price(fill.price)}"
    return f"Trade {fill.trade}, {trade}, was {outcome}"


def assignment(event: Assigned) -> str:
    assigned = event.assignment
    if assigned.price is None:
        result = f"settled in cash for {assigned.cash}"
    else:
        verb = "bought" if assigned.shares > 0 else "sold"
        result = f"{verb} {abs(assigned.shares)} {event.underlying} at {format_price(assigned.price)}"
    return (
        f"Assigned {assigned.quantity} {assigned.contract}: {result}. "
        f"The position in {event.underlying} is now {event.position}"
    )
