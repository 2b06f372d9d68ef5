"""Writes the market's facts, and reads them back at a restart."""

import secrets
import sqlite3
from collections.abc import Callable, Iterable
from contextlib import closing
from pathlib import Path
from typing import Any

import msgspec

from tws.broker.accounts import AccountState, Holding
from tws.broker.change_set import Cancels, ChangeSet
from tws.broker.market import Recovered
from tws.engine.archive import StoredArchive
from tws.engine.batch import Batch
from tws.engine.schema import APPLICATION_ID, MIGRATIONS
from tws.files.database import make_durable, open_database, storage_errors
from tws.model.commands import SetCrumbling
from tws.model.events import AccountEvent, Correction, Fill, OrderUpdate
from tws.model.records import Status
from tws.venues.instrument import Instrument
from tws.venues.order import Order

_encode = msgspec.json.Encoder().encode
_SAVE_ORDER = """
    INSERT INTO orders VALUES (?, ?, ?, ?, ?, ?)
    ON CONFLICT (row) DO UPDATE SET ended_at = excluded.ended_at, body = excluded.body
"""
# Updating in place keeps a row's number, so that a restart finds these in the order in which they began.
_SAVE_ACCOUNT = "INSERT INTO accounts VALUES (?, ?) ON CONFLICT (name) DO UPDATE SET body = excluded.body"
_SAVE_HOLDING = """
    INSERT INTO holdings VALUES (?, ?, ?) ON CONFLICT (account, symbol) DO UPDATE SET body = excluded.body
"""
_SAVE_INSTRUMENT = """
    INSERT INTO instruments VALUES (?, ?) ON CONFLICT (symbol) DO UPDATE SET body = excluded.body
"""


class Store:
    """Writes gather in one transaction until `commit`, and reads see them meanwhile."""

    def __init__(self, path: Path | None) -> None:
        self.path = path
        self._connection = open_database(path, APPLICATION_ID, MIGRATIONS)
        self._batch = Batch(self._connection)
        self.archive = StoredArchive(self._batch)
        self.before_commit: Callable[[], None] = lambda: None
        with storage_errors(path):
            self._last_row: int = self.db.execute("SELECT coalesce(max(row), 0) FROM orders").fetchone()[0]
            self._any_taken = bool(self.get("any_taken"))
            self.horizon: int = self.get("horizon") or 0
            self.engine_id: str = self.get("engine") or self.put("engine", secrets.token_hex(8))

    @property
    def db(self) -> sqlite3.Connection:
        return self._batch.written()

    def get(self, key: str) -> Any:
        row = self.db.execute("SELECT value FROM meta WHERE key = ?", (key,)).fetchone()
        return row[0] if row else None

    def put(self, key: str, value: Any) -> Any:
        self.write("INSERT OR REPLACE INTO meta VALUES (?, ?)", key, value)
        return value

    def write(self, statement: str, *values: object) -> sqlite3.Cursor:
        self._batch.begin()
        return self.db.execute(statement, values)

    def set_horizon(self, time: int) -> None:
        """No client is shown a time beyond the stored horizon, and a restart begins there."""
        self.horizon = self.put("horizon", time)

    def commit(self, now: int) -> None:
        if self.db.in_transaction:
            self.before_commit()
            self.put("time", now)
            self.db.execute("COMMIT")

    def copy_to(self, path: Path) -> None:
        """Replace that database with all that has been committed here, in one transaction."""
        with storage_errors(path):
            path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
            with closing(sqlite3.connect(path)) as copy:
                make_durable(copy)
                self.db.backup(copy)

    def close(self) -> None:
        self._connection.close()

    def save(self, changes: ChangeSet) -> None:
        add = self._batch.add
        for order in changes.orders:
            self._save_order(order)
        for event in changes.events:
            if isinstance(event, AccountEvent):
                row = event.account, event.seq, _order_id(event), _encode(event)
                add("INSERT INTO events VALUES (?, ?, ?, ?)", *row)
        for state in changes.account_states:
            add(_SAVE_ACCOUNT, state.name, _encode(state))
        for held in changes.holdings:
            add(_SAVE_HOLDING, held.account, held.symbol, _encode(held))
        self.save_instruments(changes.instruments)
        for cancels, has_arrived in changes.cancels.items():
            if has_arrived:
                self.write("DELETE FROM cancels WHERE stamp = ?", cancels.arrives.stamp)
            else:
                self.write("INSERT INTO cancels VALUES (?, ?)", cancels.arrives.stamp, _encode(cancels))
        for trade in changes.trades:
            add("INSERT OR REPLACE INTO trades VALUES (?, ?)", trade.number, _encode(trade))
        for fill in changes.fills:
            key = fill.account, fill.trade_date.isoformat(), fill.seq, fill.trade, fill.symbol
            add("INSERT OR REPLACE INTO fills VALUES (?, ?, ?, ?, ?, ?)", *key, _encode(fill))
        for review in changes.reviews:
            add(
                "INSERT OR REPLACE INTO reviews VALUES (?, ?, ?)",
                review.trade,
                review.account,
                _encode(review),
            )
        for mark in changes.marks:
            add("INSERT INTO marks VALUES (?)", mark)

    def save_instruments(self, instruments: Iterable[Instrument]) -> None:
        for instrument in instruments:
            self._batch.add(_SAVE_INSTRUMENT, instrument.symbol, _encode(instrument))

    def recover(self) -> Recovered:
        """Only what is live is read, so a restart does not slow down as history grows."""
        read = self.archive.read
        account_states = read(AccountState, "SELECT body FROM accounts ORDER BY rowid")
        open_orders = [
            order
            for state in account_states
            for order in read(
                Order, "SELECT body FROM orders WHERE account = ? AND ended_at IS NULL", state.name
            )
        ]
        return Recovered(
            instruments=read(Instrument, "SELECT body FROM instruments ORDER BY rowid"),
            account_states=[(state, self._last_seq(state.name)) for state in account_states],
            holdings=read(Holding, "SELECT body FROM holdings ORDER BY rowid"),
            open_orders=sorted(open_orders, key=lambda order: order.row),
            cancels=read(Cancels, "SELECT body FROM cancels"),
            last_trade=self.db.execute("SELECT coalesce(max(number), 0) FROM trades").fetchone()[0],
            any_taken=self._any_taken,
            crumbling_model=msgspec.json.decode(self.get("crumbling") or "{}", type=SetCrumbling),
        )

    def _last_seq(self, account: str) -> int:
        return self.db.execute("SELECT max(seq) FROM events WHERE account = ?", (account,)).fetchone()[0] or 0

    def _save_order(self, order: Order) -> None:
        if not order.row:
            order.row = self._last_row = self._last_row + 1
            if not self._any_taken and order.status is not Status.REJECTED:
                self._any_taken = self.put("any_taken", True)
        account, wire_id = order.account, order.terms.wire_id
        ended_at = None if order.is_open else order.updated_at
        self._batch.add(_SAVE_ORDER, order.row, account, order.id, wire_id, ended_at, _encode(order))
        self._batch.note_order(account, order.id)
        if wire_id:
            self._batch.note_order(account, wire_id)


def _order_id(event: AccountEvent) -> str | None:
    match event:
        case OrderUpdate():
            return event.order.id
        case Fill():
            return event.id
        case Correction():
            return event.fill.id
    return None
