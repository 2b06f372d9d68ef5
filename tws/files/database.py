"""Opening a SQLite file safely: durable commits, a schema version, and failures in plain words."""

import re
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

import msgspec

from tws.model.reasons import StorageFailure

# Checking every page takes time in proportion to the file, so a large one is checked as it is read.
_CHECKED_WHOLE = 32_000_000
_FULL = (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR)
_DAMAGED = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
_MISFITS = (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, AssertionError)


@contextmanager
def storage_errors(path: Path | None) -> Iterator[None]:
    try:
        yield
    except (sqlite3.Error, OSError, msgspec.DecodeError) as error:
        raise explain(error, path) from error


@contextmanager
def relying_on(path: Path | None) -> Iterator[None]:
    """Like `storage_errors`, around work that takes what is stored on trust.

    Damage can leave every row readable, but naming something that does not exist. No list of checks would
    find all such cases, so the errors that they lead to are reported as damage.
    """
    try:
        with storage_errors(path):
            yield
    except _MISFITS as error:
        if path is None:
            raise
        raise damaged(path, f"its records do not fit together: {error!r}") from error


def explain(error: Exception, path: Path | None) -> StorageFailure:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    if code in _DAMAGED or isinstance(error, msgspec.DecodeError):
        return damaged(path, str(error))
    if code in _FULL:
        return StorageFailure(
            f"cannot write {path}: the disk is full or failing ({error}). "
            "All that was acknowledged is stored; make room and start again"
        )
    return StorageFailure(f"cannot use {path}: {getattr(error, 'strerror', None) or error}")


def open_database(path: Path | None, application: int, migrations: Sequence[str]) -> sqlite3.Connection:
    """Open or create a database, in memory if there is no path. Migration N makes schema version N + 1.

    The connection does not begin transactions by itself.
    """
    with storage_errors(path):
        if path is not None:
            path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
            if not path.exists():
                path.touch(0o600)
            _inspect(path, application, len(migrations))
        db = sqlite3.connect(path or ":memory:", isolation_level=None)
        make_durable(db)
        db.execute("PRAGMA journal_mode=WAL")
        if _pragma(db, "user_version") < len(migrations):
            _migrate(db, application, migrations)
        return db


def make_durable(db: sqlite3.Connection) -> None:
    db.execute("PRAGMA synchronous=FULL")
    # On macOS, an ordinary fsync leaves the data in the drive's cache. Other systems ignore this.
    db.execute("PRAGMA fullfsync=ON")


def copy_database(path: Path, copy: Path) -> None:
    with storage_errors(path), _read_only(path) as source, closing(sqlite3.connect(copy)) as target:
        source.backup(target)


def _read_only(path: Path) -> closing[sqlite3.Connection]:
    # A Windows network share becomes file://server/share, but SQLite wants the server's name in the path.
    uri = re.sub("^file://(?!/)", "file:////", path.resolve().as_uri())
    return closing(sqlite3.connect(f"{uri}?mode=ro", uri=True))


def _migrate(db: sqlite3.Connection, application: int, migrations: Sequence[str]) -> None:
    # The version is read again under the write lock, in case another process got here first.
    db.execute("BEGIN IMMEDIATE")
    for migration in migrations[_pragma(db, "user_version") :]:
        for statement in migration.split(";"):
            db.execute(statement)
    db.execute(f"PRAGMA application_id={application}")
    db.execute(f"PRAGMA user_version={len(migrations)}")
    db.execute("COMMIT")


def _inspect(path: Path, application: int, newest: int) -> None:
    """Look before writing, through a connection that cannot write."""
    size = path.stat().st_size
    if not size:
        log = path.with_name(path.name + "-wal")
        if log.exists() and log.stat().st_size:
            raise damaged(path, "it is empty, but its log is not")
        return
    with _read_only(path) as db:
        db.execute("BEGIN")
        has_tables = db.execute("SELECT 1 FROM sqlite_master").fetchone()
        if has_tables and _pragma(db, "application_id") != application:
            raise StorageFailure(f"{path} belongs to another program, and was left as it is")
        if _pragma(db, "user_version") > newest:
            raise StorageFailure(f"{path} was written by a newer tws, and was left as it is; upgrade")
        if size < _CHECKED_WHOLE and (verdict := db.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
            raise damaged(path, verdict.splitlines()[-1])


def _pragma(db: sqlite3.Connection, name: str) -> int:
    return int(db.execute(f"PRAGMA {name}").fetchone()[0])


def damaged(path: Path | None, detail: str) -> StorageFailure:
    return StorageFailure(
        f"{path} is damaged ({detail}), and was left as it is. "
        "Restore it from a backup, or use another --state folder"
    )
