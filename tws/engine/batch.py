"""Rows on their way to the engine's database.

Writing many rows in one call costs about half as much as writing each between other work.
"""

import sqlite3
from collections import defaultdict


class Batch:
    """Rows keep their order only within one statement, so each table must have just one statement."""

    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db
        self._rows: defaultdict[str, list[tuple[object, ...]]] = defaultdict(list)
        self._order_ids: set[tuple[str, str]] = set()

    def add(self, statement: str, *values: object) -> None:
        self._rows[statement].append(values)

    def note_order(self, account: str, id: str) -> None:
        self._order_ids.add((account, id))

    def begin(self) -> None:
        if not self._db.in_transaction:
            self._db.execute("BEGIN")

    def written(self) -> sqlite3.Connection:
        """The database, with every row so far in its open transaction."""
        if self._rows:
            self.begin()
            for statement, rows in self._rows.items():
                self._db.executemany(statement, rows)
            self._rows.clear()
            self._order_ids.clear()
        return self._db

    def written_for_order(self, account: str, id: str) -> sqlite3.Connection:
        """The database, up to date for orders with this id. Every new order's id is looked up."""
        self.begin()  # outside a transaction, each read would lock and unlock the file
        return self.written() if (account, id) in self._order_ids else self._db
