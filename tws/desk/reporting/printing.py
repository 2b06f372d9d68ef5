"""Records and events as lines for people to read."""

from decimal import Decimal

from tws.desk.events import Alert, LinkChange, Notice, PriceAlert
from tws.desk.journal import tables
from tws.desk.journal.attempts import AttemptStats
from tws.desk.journal.round_trips import RoundTrip
from tws.desk.journal.statistics import GroupStats, Stats
from tws.desk.reporting.expectations import public_fields, show_value
from tws.desk.reporting.feed_wording import describe_feed
from tws.desk.reporting.queries import Explanation, Help
from tws.desk.reporting.wording import describe_evidence, describe_order, price_or_dash
from tws.files.text import printable
from tws.model.events import Assigned, Change, Correction, Event, FeedStatus, Fill, Headline, OrderUpdate
from tws.model.practice import AttemptBegun, Cause
from tws.model.prices import format_price
from tws.model.protocol import Reply
from tws.model.records import AccountRecord, Bar, OrderRecord, Position, Quote, Record, Review, Status
from tws.model.terms import Side
from tws.model.times import to_datetime

_BAR_PRICES = ("open", "high", "low", "close")


def stamp(time: int) -> str:
    return to_datetime(time).strftime("%a %H:%M:%S")


def describe(record: Record) -> str:
    """One line or, for `why` and `help`, several. An event's time is left to the caller."""
    if isinstance(record, Explanation | Help):
        return "\n".join(map(printable, record.lines))
    return printable(_describe_event(record) if isinstance(record, Event) else _describe_record(record))


def is_worth_telling(event: Event) -> bool:
    """Whether to tell a person of this event. A fill is told once, and not again as its order's update."""
    if isinstance(event, OrderUpdate):
        return event.change not in (Change.TRADED, Change.REPRICED, Change.TRAILED)
    return isinstance(
        event,
        Fill | Correction | Assigned | Alert | Notice | LinkChange | AttemptBegun | Headline | FeedStatus,
    )


def _describe_record(record: Record) -> str:
    match record:
        case OrderRecord():
            return f"{record.id}  {describe_order(record)}  {_state(record)}"
        case Quote():
            bid, ask = _sized(record.bid, record.bid_size), _sized(record.ask, record.ask_size)
            return f"{record.symbol}  bid {bid}  ask {ask}  last {_sized(record.last, record.last_size)}"
        case Bar():
            prices = "  ".join(f"{name} {format_price(getattr(record, name))}" for name in _BAR_PRICES)
            return f"{to_datetime(record.time):%a %Y-%m-%d %H:%M:%S}  {prices}  volume {record.volume:,}"
        case Position():
            cost = f" at {record.avg_price}" if record.avg_price else ""
            return f"{record.symbol}  {record.qty:+,}{cost}  realized {record.realized:+,}"
        case AccountRecord():
            return _describe_account(record)
        case Review():
            return _describe_review(record)
        case RoundTrip():
            return tables.trip_in_words(record)
        case Stats():
            return tables.in_words(tables.summary(record))
        case GroupStats():
            return f"{record.group}  {_describe_record(record.stats)}"
        case AttemptStats():
            return tables.in_words(tables.attempt_row(record))
        case Reply():
            return "ok" if record.ok else f"refused ({record.reason}): {record.message}"
        case PriceAlert():
            way = "above" if record.above else "below"
            return f"alert {record.number} waits for {record.symbol} at or {way} {format_price(record.price)}"
    return _as_fields(record)


def _describe_account(account: AccountRecord) -> str:
    power = "no limit" if account.buying_power is None else _money(account.buying_power)
    parts = [
        account.account,
        f"cash {_money(account.cash)}",
        f"equity {_money(account.equity)}",
        f"buying power {power}",
        f"day's P&L {tables.gain(account.day_profit).text}",
        f"max-loss {_money(account.max_loss)}" if account.max_loss else "",
        "locked for this trade date" if account.locked else "",
        "the kill switch is on" if account.killed else "",
    ]
    return "  ".join(filter(None, parts))


def _describe_review(review: Review) -> str:
    thresholds = f"{format_price(review.threshold_low)} to {format_price(review.threshold_high)}"
    parts = [
        f"{stamp(review.time)}  {review.account}  {review.trade}",
        f"{review.side} {review.qty:,} {review.symbol} at {format_price(review.price)}",
        f"reference {format_price(review.reference)}  thresholds {thresholds}",
        "clearly erroneous" if review.erroneous else "not clearly erroneous",
        f"[{review.outcome}]" if review.outcome else "",
        f"note {review.note}" if review.note else "",
    ]
    return "  ".join(filter(None, parts))


def _money(amount: Decimal) -> str:
    return tables.gain(amount).text.removeprefix("+")


def _describe_event(event: Event) -> str:
    match event:
        case Fill():
            return f"{event.id}  {_trade(event)}{f'  [{event.correction}]' if event.correction else ''}"
        case OrderUpdate():
            return _describe_update(event)
        case Correction(corrected=fill):
            outcome = "busted" if fill.correction == "bust" else f"repriced to {format_price(fill.price)}"
            return f"{fill.id}  {outcome}: {_trade(event.fill)}"
        case Assigned(assignment=a):
            trade = f"{'bought' if a.shares > 0 else 'sold'} {abs(a.shares):,} at {price_or_dash(a.price)}"
            settled = trade if a.shares else f"cash {a.cash:+,}"
            position = f"{event.underlying} is now {event.position:+,}"
            return f"assigned {a.quantity:,} {a.contract}: {settled}; {position}"
        case Alert():
            return f"ALERT {event.number or ''}: {event.text}".replace(" :", ":", 1)
        case Headline():
            return f"{event.symbol}  {event.text}"
        case Notice():
            return event.text
        case AttemptBegun():
            how = "rewound" if event.cause is Cause.REWIND else "reset, with fresh cash"
            return f"{how}: attempt {event.number} has begun, and the earlier ones are in the journal"
        case FeedStatus():
            return describe_feed(event)
        case LinkChange():
            return (
                "the link is back"
                if event.up
                else f"the link is down ({event.why}); stops are not being watched"
            )
    return _as_fields(event)


def _describe_update(update: OrderUpdate) -> str:
    order = update.order
    said = "" if update.change.value == order.status.value else f"{update.change}: "
    line = f"{order.id}  {describe_order(order)}  {said}{_state(order)}"
    if order.terms.trigger and update.change in (Change.ACCEPTED, Change.REJECTED):
        line += f"; {describe_evidence(order.terms.trigger)}"
    return line


def _state(order: OrderRecord) -> str:
    words = [order.status.value]
    if order.is_open and order.venue:
        words.append(f"on {order.venue}")
    if order.ranked:
        words.append(f"at {format_price(order.ranked)}")
    if order.filled:
        part = "" if order.status is Status.FILLED else f"with {order.filled:,} filled "
        words.append(f"{part}at {order.avg_price}")
    if order.reason:
        words.append(f"({order.reason}: {order.message})" if order.message else f"({order.reason})")
    return " ".join(words)


def _trade(fill: Fill) -> str:
    verb = "bought" if fill.side is Side.BUY else "sold"
    price = format_price(fill.price)
    return f"{verb} {fill.qty:,} {fill.symbol} at {price} on {fill.venue} ({fill.liquidity}, {fill.trade})"


def _sized(price: int | None, size: int | None) -> str:
    return "-" if price is None else f"{format_price(price)} × {size:,}"


def _as_fields(record: Record) -> str:
    fields = public_fields(record)
    pairs = (f"{name}={show_value(value)}" for name, value in fields.items() if not isinstance(value, dict))
    return " ".join(pairs).removeprefix("type=")
