"""The desk's own database: its stops, linked orders, rejections and alerts, for each engine and account."""

from collections.abc import Mapping
from pathlib import Path
from typing import TypeVar

import msgspec
from msgspec.structs import replace

from tws.desk.events import Alert, PriceAlert
from tws.desk.stops.managed import ManagedOrder, Stage
from tws.desk.stops.outbox import Outbox
from tws.files.database import damaged, open_database, storage_errors
from tws.model.calendar import TradingDay
from tws.model.events import Change, Fill, OrderUpdate
from tws.model.records import OrderRecord

APPLICATION_ID = 0x74777364

# A released migration is never edited: add another, and a fixture of the new version to the tests.
MIGRATIONS = (
    """
    CREATE TABLE managed (
        engine TEXT, account TEXT, nonce TEXT, id TEXT, done_at INTEGER, body BLOB,
        UNIQUE (engine, account, nonce)
    );
    CREATE INDEX managed_by_id ON managed (engine, account, id);
    CREATE INDEX managed_by_end ON managed (engine, account, done_at);
    CREATE TABLE steps (engine TEXT, account TEXT, id TEXT, body BLOB);
    CREATE INDEX steps_by_id ON steps (engine, account, id);
    CREATE TABLE alerts (number INTEGER PRIMARY KEY AUTOINCREMENT, engine TEXT, account TEXT, body BLOB)
    """,
    "CREATE TABLE leases (engine TEXT, account TEXT, epoch INTEGER, PRIMARY KEY (engine, account))",
    """
    CREATE TABLE rejections (engine TEXT, account TEXT, id TEXT, time INTEGER, body BLOB);
    CREATE INDEX rejections_by_id ON rejections (engine, account, id, time);
    CREATE INDEX rejections_by_time ON rejections (engine, account, time)
    """,
)

A = TypeVar("A", Alert, PriceAlert)
_encode = msgspec.json.Encoder().encode


class DeskStore:
    """Every method raises StorageFailure if it cannot do its work, and then has changed nothing."""

    def __init__(self, path: Path | None) -> None:
        self.path = path
        self.engine = ""
        self._db = open_database(path, APPLICATION_ID, MIGRATIONS)

    def close(self) -> None:
        self._db.close()

    def take_lease(self, account: str, epoch: int) -> bool:
        """From now on, no earlier holder of the account's stops can save. False if there is a later one."""
        query = (
            "INSERT INTO leases VALUES (?, ?, ?) "
            "ON CONFLICT DO UPDATE SET epoch = excluded.epoch WHERE epoch < excluded.epoch"
        )
        with storage_errors(self.path):
            return self._db.execute(query, self._key(account, epoch)).rowcount > 0

    def save(self, outbox: Outbox, epochs: Mapping[str, int]) -> list[str]:
        """Commit it all together, and number its alerts.

        Returns the accounts whose leases are no longer these. Their part of the outbox is dropped unsaved.
        """
        with storage_errors(self.path), self._db:
            self._db.execute("BEGIN IMMEDIATE")
            leases = dict(self._db.execute("SELECT account, epoch FROM leases WHERE engine = ?", self._key()))
            lost = [account for account, epoch in epochs.items() if leases.get(account) != epoch]
            for account in lost:
                outbox.drop(account)
            rows = [self._key(m.account, m.nonce, m.id, m.done_at, _encode(m)) for m in outbox.changed]
            steps = [
                self._key(step.account, step.order.id, _encode(step))
                for step in outbox.events
                if isinstance(step, OrderUpdate)
                and step.change is not Change.TRAILED
                and not step.order.terms.wire_id  # the engine keeps those
            ]
            self._db.executemany(
                "INSERT INTO managed VALUES (?, ?, ?, ?, ?, ?) "
                "ON CONFLICT DO UPDATE SET done_at = excluded.done_at, body = excluded.body",
                rows,
            )
            self._db.executemany("INSERT INTO steps VALUES (?, ?, ?, ?)", steps)
            outbox.alerts = [self.add_alert(alert) for alert in outbox.alerts]
        return lost

    def steps(self, account: str, id: str) -> list[OrderUpdate]:
        """What happened at the desk to orders with this id, but for each move of a trailing stop."""
        query = "SELECT body FROM steps WHERE engine = ? AND account = ? AND id = ? ORDER BY rowid"
        with storage_errors(self.path):
            rows = self._db.execute(query, self._key(account, id)).fetchall()
            return [msgspec.json.decode(body, type=OrderUpdate) for (body,) in rows]

    def load(self, account: str, day: TradingDay) -> list[ManagedOrder]:
        """What is live, and what else was on this trade date, in the order of arming."""
        done = self._managed("done_at >= ?", account, day.preceding.ends)
        found = self._managed("done_at IS NULL", account) + [m for m in done if m.is_of(day)]
        self._check_whole(found)
        return sorted(found, key=lambda managed: managed.serial)

    def find(self, account: str, id: str) -> ManagedOrder | None:
        found = self._managed("id = ? ORDER BY rowid DESC LIMIT 1", account, id)
        return found[0] if found and not found[0].ticket.held else None

    def done_before(self, account: str, day: TradingDay, count: int) -> list[ManagedOrder]:
        """The last so many to finish before this trade date, in the order in which they did."""
        latest = self._managed(
            "done_at <= ? ORDER BY done_at DESC LIMIT ?", account, day.preceding.ends, count
        )
        return [managed for managed in reversed(latest) if not managed.is_of(day)]

    def sender_of(self, fill: Fill) -> ManagedOrder | None:
        """An order with no wire id may share its key with one of another date, so the time counts too."""
        senders = (m for m in self._managed("id = ?", fill.account, fill.id) if fill.key in m.keys)
        return next((m for m in senders if m.placed_at <= fill.time <= (m.done_at or fill.time)), None)

    def placed_since(self, engine: str, account: str, row: int) -> tuple[int, list[ManagedOrder]]:
        """The orders that were first stored after this row, in that order, and the last of their rows."""
        # The plus signs keep SQLite from using an index, and so let it start at the row.
        query = (
            "SELECT rowid, body FROM managed WHERE rowid > ? AND +engine = ? AND +account = ? ORDER BY rowid"
        )
        decode = msgspec.json.Decoder(ManagedOrder).decode
        with storage_errors(self.path):
            rows = self._db.execute(query, (row, engine, account)).fetchall()
            return rows[-1][0] if rows else row, [decode(body) for _, body in rows]

    def add_rejection(self, order: OrderRecord) -> None:
        row = self._key(order.account, order.id, order.placed_at, _encode(order))
        with storage_errors(self.path):
            self._db.execute("INSERT INTO rejections VALUES (?, ?, ?, ?, ?)", row)

    def rejections(self, account: str, since: int, id: str | None = None) -> list[OrderRecord]:
        """Oldest first. With an id, only those that had it."""
        with_id, values = ("", (since,)) if id is None else (" AND id = ?", (since, id))
        query = f"SELECT body FROM rejections WHERE engine = ? AND account = ? AND time >= ?{with_id}"
        with storage_errors(self.path):
            rows = self._db.execute(f"{query} ORDER BY time, rowid", self._key(account, *values)).fetchall()
            return [msgspec.json.decode(body, type=OrderRecord) for (body,) in rows]

    def add_alert(self, alert: A) -> A:
        with storage_errors(self.path):
            row = self._db.execute(
                "INSERT INTO alerts VALUES (NULL, ?, ?, ?)", self._key(alert.account, _encode(alert))
            )
        return replace(alert, number=row.lastrowid)

    def remove_alert(self, number: int) -> None:
        with storage_errors(self.path):
            self._db.execute("DELETE FROM alerts WHERE number = ?", (number,))

    def alerts(self, account: str) -> list[Alert | PriceAlert]:
        query = "SELECT number, body FROM alerts WHERE engine = ? AND account = ? ORDER BY number"
        decode = msgspec.json.Decoder(Alert | PriceAlert).decode
        with storage_errors(self.path):
            return [
                replace(decode(body), number=n) for n, body in self._db.execute(query, self._key(account))
            ]

    def _check_whole(self, orders: list[ManagedOrder]) -> None:
        """This comes before any of them is watched, because a stop with no trigger would be sent at once."""
        nonces = {managed.nonce for managed in orders}
        for live in (managed for managed in orders if managed.done_at is None):
            is_stop = live.ticket.stop or live.stage is Stage.ARMED
            if is_stop and not (live.spec and (live.stop or live.spec.trails)):
                raise damaged(self.path, f"the stop {live.id} does not say when it fires")
            if live.parent and live.parent not in nonces:
                raise damaged(self.path, f"the exit {live.id} has lost its entry")

    def _key(self, *values: object) -> tuple[object, ...]:
        return self.engine, *values

    def _managed(self, condition: str, account: str, *values: object) -> list[ManagedOrder]:
        query = f"SELECT body FROM managed WHERE engine = ? AND account = ? AND {condition}"
        with storage_errors(self.path):
            rows = self._db.execute(query, self._key(account, *values)).fetchall()
            return [msgspec.json.decode(body, type=ManagedOrder) for (body,) in rows]
