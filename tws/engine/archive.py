"""Questions about the past, answered from the store."""

import sqlite3
from collections.abc import Callable
from datetime import date
from functools import cache
from typing import Any, TypeVar

import msgspec

from tws.broker.change_set import Trade
from tws.model.events import AccountEvent, Fill
from tws.model.protocol import AnyRecord
from tws.model.records import Review
from tws.venues.order import Order

T = TypeVar("T")

_EVENT: Any = AnyRecord
_decoder: Callable[[Any], msgspec.json.Decoder[Any]] = cache(msgspec.json.Decoder)


class StoredArchive:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def read(self, kind: type[T], query: str, *values: object) -> list[T]:
        rows = self._db.execute(query, values).fetchall()
        return [_decoder(kind).decode(body) for (body,) in rows]

    def order(self, account: str, id: str) -> Order | None:
        found = self._orders_known_as(account, id, 1)
        return found[0] if found else None

    def order_of_fill(self, fill: Fill) -> Order | None:
        # An id can be used again on a later trade date.
        return next(
            (o for o in self._orders_known_as(fill.account, fill.key) if o.placed_at <= fill.time), None
        )

    def orders_ended_since(self, account: str, time: int, limit: int = -1) -> list[Order]:
        """At most `limit` of the latest, with the oldest first."""
        query = "SELECT body FROM orders WHERE account = ? AND ended_at >= ? ORDER BY ended_at DESC LIMIT ?"
        return self.read(Order, query, account, time, limit)[::-1]

    def trade(self, id: str) -> Trade | None:
        found = self.read(Trade, "SELECT body FROM trades WHERE number = ?", id.upper().removeprefix("T"))
        return found[0] if found else None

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
        return self._db.execute("SELECT 1 FROM marks WHERE mark = ?", (mark,)).fetchone() is not None

    def _orders_known_as(self, account: str, id: str, limit: int = -1) -> list[Order]:
        column = "wire_id" if "~" in id else "id"
        query = f"SELECT body FROM orders WHERE account = ? AND {column} = ? ORDER BY row DESC LIMIT ?"
        return self.read(Order, query, account, id, limit)
