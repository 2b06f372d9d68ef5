"""Questions about the past, answered from the store."""

from collections.abc import Callable
from datetime import date
from functools import cache
from typing import Any, TypeVar

import msgspec

from tws.broker.change_set import Trade
from tws.engine.batch import Batch
from tws.engine.schema import TRADE_SYMBOL, TRADE_TIME
from tws.model.events import AccountEvent, AccountUpdate, Fill
from tws.model.protocol import AnyRecord
from tws.model.records import Profile, Review
from tws.venues.order import Order

T = TypeVar("T")

_EVENT: Any = AnyRecord
_ACCOUNT_UPDATE = b'{"type":"account_update"'  # how the body of such an event starts
_BY_ID = "SELECT body FROM orders WHERE account = ? AND id = ? ORDER BY row DESC"
_BY_WIRE_ID = "SELECT body FROM orders WHERE account = ? AND wire_id = ? ORDER BY row DESC"
_decoder: Callable[[Any], msgspec.json.Decoder[Any]] = cache(msgspec.json.Decoder)


class StoredArchive:
    def __init__(self, batch: Batch) -> None:
        self._batch = batch

    def read(self, kind: type[T], query: str, *values: object) -> list[T]:
        rows = self._batch.written().execute(query, values).fetchall()
        return [_decoder(kind).decode(body) for (body,) in rows]

    def order(self, account: str, id: str) -> Order | None:
        db = self._batch.written_for_order(account, id)
        row = db.execute(_BY_WIRE_ID if "~" in id else _BY_ID, (account, id)).fetchone()
        return _decoder(Order).decode(row[0]) if row else None

    def order_of_fill(self, fill: Fill) -> Order | None:
        # An id can be used again on a later trade date, and an order with a wire id can share it.
        orders = self.read(Order, _BY_WIRE_ID if "~" in fill.key else _BY_ID, fill.account, fill.key)
        return next((o for o in orders if o.key == fill.key and o.placed_at <= fill.time), None)

    def orders_ended_since(self, account: str, time: int, limit: int = -1) -> list[Order]:
        """At most `limit` of the latest, with the oldest first."""
        query = "SELECT body FROM orders WHERE account = ? AND ended_at >= ? ORDER BY ended_at DESC LIMIT ?"
        return self.read(Order, query, account, time, limit)[::-1]

    def orders_since(self, account: str, time: int, offset: int, limit: int) -> list[Order]:
        """A page of the orders that are open, or were after `time`, with the oldest first."""
        rows = """
            SELECT row FROM orders WHERE account = ?1 AND ended_at IS NULL
            UNION ALL SELECT row FROM orders WHERE account = ?1 AND ended_at > ?2
            UNION ALL SELECT row FROM orders WHERE account = ?1 AND ended_at = ?2
                AND json_extract(CAST(body AS TEXT), '$.placed_at') = ?2
            ORDER BY row LIMIT ?3 OFFSET ?4
        """
        query = f"SELECT body FROM orders WHERE row IN ({rows}) ORDER BY row"
        return self.read(Order, query, account, time, limit, offset)

    def trade(self, id: str) -> Trade | None:
        found = self.read(Trade, "SELECT body FROM trades WHERE number = ?", id.upper().removeprefix("T"))
        return found[0] if found else None

    def trades_in(self, symbol: str, first: int, last: int) -> list[Trade]:
        query = "SELECT body FROM trades WHERE number BETWEEN ? AND ? ORDER BY number"
        return [trade for trade in self.read(Trade, query, first, last) if trade.symbol == symbol]

    def trades_during(self, symbol: str, start: int, end: int) -> list[Trade]:
        query = (
            f"SELECT body FROM trades WHERE {TRADE_SYMBOL} = ? AND {TRADE_TIME} >= ? AND {TRADE_TIME} < ? "
            f"ORDER BY {TRADE_TIME}, number"
        )
        return self.read(Trade, query, symbol, start, end)

    def profiles(self, account: str) -> list[tuple[int, Profile]]:
        query = "SELECT body FROM events WHERE account = ? AND substr(body, 1, ?) = ? ORDER BY seq"
        updates = self.read(AccountUpdate, query, account, len(_ACCOUNT_UPDATE), _ACCOUNT_UPDATE)
        return [(update.seq, update.record.profile) for update in updates]

    def fills_of_trade(self, id: str) -> list[Fill]:
        return self.read(Fill, "SELECT body FROM fills WHERE trade = ? ORDER BY account, seq", id)

    def fills_in(self, account: str, symbol: str) -> list[Fill]:
        query = "SELECT body FROM fills WHERE account = ? AND symbol = ? ORDER BY seq"
        return self.read(Fill, query, account, symbol)

    def fills_on(self, account: str, day: date, limit: int = -1) -> list[Fill]:
        """At most `limit` of the latest, with the oldest first."""
        query = "SELECT body FROM fills WHERE account = ? AND trade_date = ? ORDER BY seq DESC LIMIT ?"
        return self.read(Fill, query, account, day.isoformat(), limit)[::-1]

    def fills_through(self, account: str, day: date) -> list[Fill]:
        query = "SELECT body FROM fills WHERE account = ? AND trade_date <= ? ORDER BY seq"
        return self.read(Fill, query, account, day.isoformat())

    def events_after(self, account: str, seq: int, limit: int) -> list[AccountEvent]:
        query = "SELECT body FROM events WHERE account = ? AND seq > ? ORDER BY seq LIMIT ?"
        return self.read(_EVENT, query, account, seq, limit)

    def events_of_order(self, account: str, id: str) -> list[AccountEvent]:
        query = "SELECT body FROM events INDEXED BY events_by_order WHERE account = ? AND order_id = ?"
        return self.read(_EVENT, f"{query} ORDER BY seq", account, id)

    def reviews(self, trade: str | None = None) -> list[Review]:
        return self.read(
            Review, "SELECT body FROM reviews WHERE coalesce(?, trade) = trade ORDER BY rowid", trade
        )

    def has_mark(self, mark: str) -> bool:
        found = self._batch.written().execute("SELECT 1 FROM marks WHERE mark = ?", (mark,))
        return found.fetchone() is not None
