"""The gateway's own database: whose each order is, and what clients know it and its fills by."""

from collections.abc import Callable
from decimal import Decimal
from enum import StrEnum, auto
from pathlib import Path

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from tws.files.database import open_database, relying_on, storage_errors
from tws.ibkr.order import IbkrOrder, InvalidOrder
from tws.model.events import Fill

APPLICATION_ID = 0x74777367

# A released migration is never edited: add another, and a fixture of the new version to the tests.
MIGRATIONS = (
    """
    CREATE TABLE orders (
        perm_id INTEGER PRIMARY KEY AUTOINCREMENT,
        engine TEXT, account TEXT, client INTEGER, order_id INTEGER, name TEXT, born INTEGER, stage TEXT,
        body BLOB
    );
    INSERT INTO sqlite_sequence VALUES ('orders', 1000000);
    CREATE UNIQUE INDEX orders_by_id ON orders (engine, account, client, order_id);
    CREATE INDEX orders_by_name ON orders (engine, account, name);
    CREATE INDEX orders_by_stage ON orders (engine, account, stage);
    CREATE TABLE executions (
        engine TEXT, account TEXT, seq INTEGER, body BLOB, PRIMARY KEY (engine, account, seq)
    )
    """,
    """
    CREATE TABLE reported (
        perm_id INTEGER, trail_stop TEXT, good_till TEXT, PRIMARY KEY (perm_id, trail_stop, good_till)
    ) WITHOUT ROWID
    """,
)


class Stage(StrEnum):
    STAGED = auto()  # not transmitted
    ATTACHED = auto()  # transmitted after its parent, and not yet handed to the desk
    SENT = auto()  # to the desk, which has its status
    DROPPED = auto()  # it ended without the desk having it


class ClientOrder(Struct, frozen=True, kw_only=True):
    """An order that clients know of."""

    perm_id: int = 0
    client: int | None  # none if it was placed some other way
    order_id: int
    name: str  # its id at the desk
    born: int  # tells it from an earlier order of the same name
    stage: Stage
    order: IbkrOrder


class Execution(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """What clients were last told of a fill. Only one that realized something or was corrected is stored."""

    revision: int = 1
    price: int | None = None  # of the correction
    correction: str | None = None
    realized: Decimal = Decimal(0)


class OrderStore:
    """One account's part of it. Every method raises StorageFailure if it cannot do its work."""

    def __init__(self, path: Path | None, engine: Callable[[], str], account: str) -> None:
        self._path = path
        self._engine = engine
        self._account = account
        self._db = open_database(path, APPLICATION_ID, MIGRATIONS)

    def close(self) -> None:
        self._db.close()

    def save(self, stored: ClientOrder) -> ClientOrder:
        """Returns it with its permanent id."""
        order = stored.order.model_dump_json(exclude_defaults=True).encode()
        row = (stored.client, stored.order_id, stored.name, stored.born, stored.stage, order)
        with storage_errors(self._path):
            saved = self._db.execute(
                "INSERT OR REPLACE INTO orders VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
                (stored.perm_id or None, *self._key(*row)),
            )
        return replace(stored, perm_id=saved.lastrowid)

    def by_id(self, client: int, order_id: int) -> ClientOrder | None:
        """Client 0 knows an order that no client placed by the negative of its permanent id."""
        if client == 0 and order_id < 0:
            return self._first("client IS NULL AND perm_id = ?", -order_id)
        return self._first("client = ? AND order_id = ?", client, order_id)

    def by_perm_id(self, perm_id: int) -> ClientOrder | None:
        return self._first("perm_id = ?", perm_id)

    def by_name(self, name: str, born: int) -> ClientOrder | None:
        return self._first("name = ? AND (client IS NOT NULL OR born = ?)", name, born)

    def at_stage(self, stage: Stage) -> list[ClientOrder]:
        return self._select("stage = ?", stage)

    def next_order_id(self, client: int) -> int:
        query = "SELECT max(order_id) FROM orders WHERE engine = ? AND account = ? AND client = ?"
        with storage_errors(self._path):
            return int(self._db.execute(query, self._key(client)).fetchone()[0] or 0) + 1

    def note_reported(self, perm_id: int, order: IbkrOrder) -> None:
        """Keep the trailing stop's price and the expiry that a client has been told."""
        if order.trail_stop or order.good_till:
            row = perm_id, str(order.trail_stop or ""), order.good_till
            with storage_errors(self._path):
                self._db.execute("INSERT OR IGNORE INTO reported VALUES (?, ?, ?)", row)

    def reported(self, perm_id: int) -> tuple[set[Decimal], set[str]]:
        """All the prices and all the expiries that have been noted."""
        query = "SELECT trail_stop, good_till FROM reported WHERE perm_id = ?"
        with relying_on(self._path):
            rows = self._db.execute(query, (perm_id,)).fetchall()
            return {Decimal(price) for price, _ in rows if price}, {expiry for _, expiry in rows}

    def forget_reported(self, perm_id: int) -> None:
        with storage_errors(self._path):
            self._db.execute("DELETE FROM reported WHERE perm_id = ?", (perm_id,))

    def execution(self, fill: Fill, realized: Decimal = Decimal(0)) -> Execution:
        """Note what a fill, or its correction, has realized. Each correction is a new revision."""
        query = "SELECT body FROM executions WHERE engine = ? AND account = ? AND seq = ?"
        with storage_errors(self._path):
            row = self._db.execute(query, self._key(fill.seq)).fetchone()
            known = msgspec.json.decode(row[0], type=Execution) if row else Execution()
            now = replace(known, realized=known.realized + realized)
            if fill.correction and (fill.price, fill.correction) != (known.price, known.correction):
                now = replace(now, revision=known.revision + 1, price=fill.price, correction=fill.correction)
            if now != known:
                self._db.execute(
                    "INSERT OR REPLACE INTO executions VALUES (?, ?, ?, ?)", self._key(fill.seq, _encode(now))
                )
        return now

    def _key(self, *values: object) -> tuple[object, ...]:
        return self._engine(), self._account, *values

    def _first(self, condition: str, *values: object) -> ClientOrder | None:
        return min(self._select(condition, *values), key=lambda stored: -stored.perm_id, default=None)

    def _select(self, condition: str, *values: object) -> list[ClientOrder]:
        query = (
            "SELECT perm_id, client, order_id, name, born, stage, body FROM orders "
            f"WHERE engine = ? AND account = ? AND {condition}"
        )
        with storage_errors(self._path):
            return [
                ClientOrder(
                    perm_id=perm_id,
                    client=client,
                    order_id=order_id,
                    name=name,
                    born=born,
                    stage=Stage(stage),
                    order=_read_order(body),
                )
                for perm_id, client, order_id, name, born, stage, body in sorted(
                    self._db.execute(query, self._key(*values))
                )
            ]


def _read_order(body: bytes) -> IbkrOrder:
    try:
        return IbkrOrder.read(msgspec.json.decode(body, type=dict[str, object]))
    except InvalidOrder as invalid:
        raise msgspec.DecodeError(str(invalid)) from None


_encode = msgspec.json.Encoder().encode
