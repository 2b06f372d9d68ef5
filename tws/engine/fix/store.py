"""The acceptor's own database. Only sessions and unanswered instructions are read at start-up."""

import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing
from pathlib import Path

import msgspec
from msgspec.structs import replace

from tws.engine.fix.chains import SWEEP, Chain, Instruction
from tws.engine.fix.session import Sent
from tws.files.database import open_database, storage_errors
from tws.model.commands import Place
from tws.model.reasons import StorageFailure
from tws.model.records import OrderRecord
from tws.model.terms import Terms
from tws.venues.order import Order

APPLICATION_ID = int.from_bytes(b"twsF")
MIGRATIONS = (
    """
    CREATE TABLE engine (id TEXT NOT NULL);
    CREATE TABLE sessions (
        id INTEGER PRIMARY KEY, account TEXT NOT NULL, door TEXT NOT NULL,
        next_in INTEGER NOT NULL DEFAULT 1, next_out INTEGER NOT NULL DEFAULT 1,
        reported INTEGER, cancels_on_disconnect INTEGER NOT NULL DEFAULT 0, UNIQUE (account, door));
    CREATE TABLE sent (
        session INTEGER, seq INTEGER, type TEXT NOT NULL, time INTEGER NOT NULL, body BLOB NOT NULL,
        PRIMARY KEY (session, seq));
    CREATE TABLE instructions (
        row INTEGER PRIMARY KEY AUTOINCREMENT, session INTEGER NOT NULL, body BLOB NOT NULL);
    CREATE TABLE chains (
        row INTEGER PRIMARY KEY, session INTEGER NOT NULL, order_id TEXT NOT NULL,
        placed_at INTEGER NOT NULL, is_open INTEGER NOT NULL, body BLOB NOT NULL);
    CREATE INDEX chains_by_order ON chains (session, order_id, placed_at);
    CREATE INDEX open_chains ON chains (session) WHERE is_open;
    CREATE TABLE names (
        session INTEGER, cl_ord_id TEXT, chain INTEGER NOT NULL, PRIMARY KEY (session, cl_ord_id)
    ) WITHOUT ROWID
    """,
)

_PAGE = 200  # sent messages read at a time
_UNSAVED_EVENTS = 1000  # how many events that made no report a restart may have to read again

_encode = msgspec.json.Encoder().encode
_decode_chain = msgspec.json.Decoder(Chain).decode


def abandoned_orders(path: Path, orders: Iterable[Order]) -> list[Order]:
    """Those whose session asked to cancel on disconnect, and was cut off before they were cancelled."""
    known: set[tuple[str, str, int]] = set()
    unanswered: set[tuple[str, Terms]] = set()
    with closing(open_database(path, APPLICATION_ID, MIGRATIONS)) as db, storage_errors(path):
        for session, account, cancels in db.execute(
            "SELECT id, account, cancels_on_disconnect FROM sessions"
        ):
            bodies = db.execute("SELECT body FROM instructions WHERE session = ?", (session,))
            instructions = [msgspec.json.decode(body, type=Instruction) for (body,) in bodies]
            if cancels or any(each.type == SWEEP for each in instructions):
                query = "SELECT ?, order_id, placed_at FROM chains WHERE session = ? AND is_open"
                known.update(db.execute(query, (account, session)))
                commands = (each.command for each in instructions)
                unanswered.update((account, each.order) for each in commands if isinstance(each, Place))
    return [
        order
        for order in orders
        if (order.account, order.key, order.placed_at) in known or (order.account, order.terms) in unanswered
    ]


class FixStore:
    """Writes gather in one transaction until `commit`, and reads see them meanwhile."""

    def __init__(self, path: Path | None, engine_id: str) -> None:
        self.path = path
        self.db = open_database(path, APPLICATION_ID, MIGRATIONS)
        self._stored_sessions: dict[tuple[str, str], StoredSession] = {}
        with storage_errors(path):
            owner = self.db.execute("SELECT id FROM engine").fetchone()
            if owner is None:
                self.db.execute("INSERT INTO engine VALUES (?)", (engine_id,))
            elif owner[0] != engine_id:
                raise StorageFailure(
                    f"{path} goes with another engine.db, and was left as it is. "
                    "Put that one back, or remove this to start every FIX session afresh"
                )

    def sessions(self) -> list[tuple[str, str]]:
        return self.db.execute("SELECT account, door FROM sessions").fetchall()

    def stored_session(self, account: str, target: str) -> "StoredSession":
        if (account, target) not in self._stored_sessions:
            self.write("INSERT OR IGNORE INTO sessions (account, door) VALUES (?, ?)", account, target)
            self._stored_sessions[account, target] = StoredSession(self, account, target)
        return self._stored_sessions[account, target]

    def write(self, statement: str, *values: object) -> sqlite3.Cursor:
        if not self.db.in_transaction:
            self.db.execute("BEGIN")
        return self.db.execute(statement, values)

    def commit(self) -> None:
        for stored_session in self._stored_sessions.values():
            stored_session.save_counters()
        if self.db.in_transaction:
            self.db.execute("COMMIT")

    def close(self) -> None:
        self.db.close()


class StoredSession:
    """One session's part of the store."""

    id: int
    next_in: int
    next_out: int
    reported: int | None  # the account's last event that has been turned into reports
    cancels_on_disconnect: bool

    def __init__(self, store: FixStore, account: str, target: str) -> None:
        self._db, self._write = store.db, store.write
        columns = "id, next_in, next_out, cancels_on_disconnect, reported"
        query = f"SELECT {columns} FROM sessions WHERE account = ? AND door = ?"
        row = self._db.execute(query, (account, target)).fetchone()
        self.id, self.next_in, self.next_out, self.cancels_on_disconnect, self.reported = row
        self._saved, self._saved_reported = self._counters(), self.reported

    def save_counters(self) -> None:
        # Orders from elsewhere move `reported` too, and are not worth a commit each.
        unsaved = (self.reported or 0) - (self._saved_reported or 0)
        if self._counters() != self._saved or not 0 <= unsaved < _UNSAVED_EVENTS:
            columns = "next_in = ?, next_out = ?, cancels_on_disconnect = ?, reported = ?"
            values = self.next_in, self.next_out, self.cancels_on_disconnect, self.reported
            self._write(f"UPDATE sessions SET {columns} WHERE id = ?", *values, self.id)
            self._saved, self._saved_reported = self._counters(), self.reported

    def _counters(self) -> object:
        return self.next_in, self.next_out, self.cancels_on_disconnect, self.reported is None

    # Sent messages

    def keep(self, sent: Sent) -> None:
        self._write("INSERT INTO sent VALUES (?, ?, ?, ?, ?)", self.id, *sent)

    def kept(self, first: int, last: int) -> Iterator[Sent]:
        query = "SELECT seq, type, time, body FROM sent WHERE session = ? AND seq BETWEEN ? AND ?"
        while rows := self._db.execute(
            f"{query} ORDER BY seq LIMIT {_PAGE}", (self.id, first, last)
        ).fetchall():
            yield from map(Sent._make, rows)
            first = rows[-1][0] + 1

    def reset(self) -> None:
        self.next_in = self.next_out = 1
        self._write("DELETE FROM sent WHERE session = ?", self.id)

    # Instructions

    def instructions(self) -> list[Instruction]:
        rows = self._db.execute(
            "SELECT row, body FROM instructions WHERE session = ? ORDER BY row", (self.id,)
        )
        return [replace(msgspec.json.decode(body, type=Instruction), row=row) for row, body in rows]

    def save_instruction(self, instruction: Instruction) -> None:
        values = instruction.row or None, self.id, _encode(instruction)
        instruction.row = self._write("REPLACE INTO instructions VALUES (?, ?, ?)", *values).lastrowid or 0

    def drop_instruction(self, instruction: Instruction) -> None:
        self._write("DELETE FROM instructions WHERE row = ?", instruction.row)

    # Chains

    def chain_named(self, cl_ord_id: str) -> Chain | None:
        where = "row = (SELECT chain FROM names WHERE session = ? AND cl_ord_id = ?)"
        return self._chain(where, cl_ord_id)

    def chain_of(self, order: OrderRecord) -> Chain | None:
        # An id can be used again on a later trade date.
        where = "session = ? AND order_id = ? AND placed_at = ?"
        return self._chain(where, order.key, order.placed_at)

    def open_orders(self) -> list[str]:
        query = "SELECT order_id FROM chains WHERE session = ? AND is_open ORDER BY row"
        return [key for (key,) in self._db.execute(query, (self.id,))]

    def save_chain(self, chain: Chain, new_name: str | None = None) -> None:
        order = chain.order
        values = chain.row or None, self.id, order.key, order.placed_at, order.is_open, _encode(chain)
        chain.row = self._write("REPLACE INTO chains VALUES (?, ?, ?, ?, ?, ?)", *values).lastrowid or 0
        if new_name:
            self._write("REPLACE INTO names VALUES (?, ?, ?)", self.id, new_name, chain.row)

    def _chain(self, where: str, *values: object) -> Chain | None:
        found = self._db.execute(f"SELECT row, body FROM chains WHERE {where}", (self.id, *values)).fetchone()
        return replace(_decode_chain(found[1]), row=found[0]) if found else None
