"""The journal's facts, the loss limit, and attempts."""

from decimal import Decimal

import msgspec
from msgspec import Struct

from tws.engine.handlers.registry import Call, found, handles
from tws.engine.trade_charts import trade_chart
from tws.model import practice
from tws.model.limits import MAX_HISTORY
from tws.model.practice import MILLIONTHS, JournalFill, JournalPage
from tws.model.protocol import Reply
from tws.model.reasons import Reason, Refusal
from tws.model.terms import Side
from tws.model.times import EARLIEST, TIME_RANGE, format_time


class _StoredFill(Struct, gc=False):
    """The fields of a `Fill` that the journal needs."""

    time: int
    symbol: str
    side: Side
    qty: int
    price: int
    commission: Decimal
    trade: str
    id: str
    key: str
    correction: str | None = None


_decode_fill = msgspec.json.Decoder(_StoredFill).decode


@handles(practice.GetJournal)
def _get_journal(call: Call, command: practice.GetJournal) -> Reply:
    core, account = call.core, call.account.name
    attempt, db = core.attempts.get(command.attempt), core.store.db
    rows = db.execute(
        f"SELECT f.seq, f.body, r.low, r.high, t.low, t.high FROM {core.attempts.fills_source(attempt)} AS f "
        "LEFT JOIN fill_ranges AS r ON (r.attempt, r.account, r.seq) = (?1, f.account, f.seq) "
        "LEFT JOIN trade_ranges AS t ON (t.attempt, t.account, t.seq) = (?1, f.account, f.seq) "
        "WHERE f.account = ?2 AND f.seq > ?3 ORDER BY f.seq LIMIT ?4",
        (attempt.number, account, command.since, MAX_HISTORY),
    )
    notes = db.execute(
        "SELECT seq, text FROM notes WHERE (attempt, account) = (?, ?)", (attempt.number, account)
    )
    page = JournalPage(
        attempt=attempt.number,
        engine=attempt.engine,
        revision=core.store.get("corrections") or 0,
        fills=[_journal_fill(*row) for row in rows],
        notes=notes.fetchall(),
    )
    return found([page])


def _journal_fill(
    seq: int, body: bytes, low: int | None, high: int | None, trades_low: int | None, trades_high: int | None
) -> JournalFill:
    f = _decode_fill(body)
    if trades_low and trades_high:
        low, high = min(low or trades_low, trades_low), max(high or 0, trades_high)
    shares, commission = (
        (0, 0) if f.correction == "bust" else (f.side.sign * f.qty, int(f.commission * MILLIONTHS))
    )
    return JournalFill(seq, f.time, f.symbol, shares, f.price, commission, f.trade, f.id, f.key, low, high)


@handles(practice.SetNote)
def _set_note(call: Call, command: practice.SetNote) -> None:
    store, attempts, account = call.core.store, call.core.attempts, call.account.name
    attempt = attempts.get(command.attempt)
    query = f"SELECT 1 FROM {attempts.fills_source(attempt)} WHERE account = ? AND seq = ?"
    if not store.db.execute(query, (account, command.seq)).fetchone():
        raise Refusal(Reason.UNKNOWN_TRADE, f"event {command.seq} of {account} is not a fill")
    key = attempt.number, account, command.seq
    if text := command.text.encode(errors="replace").decode():
        store.write("INSERT OR REPLACE INTO notes VALUES (?, ?, ?, ?)", *key, text)
    else:
        store.write("DELETE FROM notes WHERE (attempt, account, seq) = (?, ?, ?)", *key)


@handles(practice.GetTradeChart)
def _get_trade_chart(call: Call, command: practice.GetTradeChart) -> Reply:
    symbol, attempt = call.market.instrument(command.symbol).symbol, call.core.attempts.get(command.attempt)
    return found([trade_chart(call.core, attempt.number, symbol, command.opened_at, command.closed_at)])


@handles(practice.GetAttempts)
def _get_attempts(call: Call, command: practice.GetAttempts) -> Reply:
    return found(call.core.attempts.records(call.account))


@handles(practice.SetMaxLoss)
def _set_max_loss(call: Call, command: practice.SetMaxLoss) -> None:
    call.core.loss_limits.set_limit(call.account, command.amount)


@handles(practice.BeginAttempt)
def _begin_attempt(call: Call, command: practice.BeginAttempt) -> None:
    """Only the checks happen here. The sequencer then replaces the whole market."""
    core, now = call.core, call.market.timeline.now
    if core.no_attempts_because:
        raise Refusal(Reason.NOT_PERMITTED, core.no_attempts_because)
    if command.time is None:
        return
    if core.live:
        raise Refusal(Reason.NOT_PERMITTED, "a live market cannot be rewound, but reset gives fresh cash")
    if command.time > now:
        raise Refusal(Reason.BAD_TIME, f"rewind goes to an earlier time, and it is now {format_time(now)}")
    if command.time < EARLIEST:
        raise Refusal(Reason.BAD_TIME, TIME_RANGE)
    if core.source and core.source.starts_at and command.time < core.source.starts_at:
        raise Refusal(Reason.BAD_TIME, f"the recording starts at {format_time(core.source.starts_at)}")
