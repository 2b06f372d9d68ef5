"""Full disks, damaged files, second engines, and databases from earlier releases."""

import shutil
import signal
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from tests.support.engines import tws
from tests.support.platforms import not_on_windows
from tests.support.scripts import ScriptPlayer, private_desk
from tws.cli.reading import reader
from tws.desk import store as desk_store
from tws.desk.events import Alert
from tws.engine import schema
from tws.files.database import open_database
from tws.model.reasons import StorageFailure

FIXTURES = Path(__file__).parent.parent / "fixtures"
limits_file_sizes = not_on_windows("Windows cannot limit the size of a process's files")


def a_small_disk():
    import resource

    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (600_000, 600_000))


@limits_file_sizes
def test_on_a_full_disk_the_engine_stops_and_keeps_all_that_it_acknowledged(start_engine):
    engine = start_engine(preexec_fn=a_small_disk)
    result = engine.run("; ".join(f"buy 1 AAPL 250 ats id n{n}" for n in range(200)))
    assert result.returncode == 3
    assert "could not store" in result.stderr
    assert engine.process.wait() == 2
    assert "the disk is full" in engine.kill()
    acknowledged = result.stdout.count("accepted")
    assert 0 < acknowledged < 200
    engine.start()
    assert engine.run(f"expect quote AAPL ats bid_size={acknowledged}").returncode == 0


async def test_a_desk_that_cannot_record_a_trigger_sends_nothing_and_says_so(tmp_path):
    options = {"desk_database": tmp_path / "desk.db", "database": tmp_path / "engine.db"}
    async with private_desk(**options) as desk:
        player = ScriptPlayer(desk)
        await player.play(
            "account mm lp; sell 1 AAPL stop 250 ats id s; as mm; buy 9 AAPL 249 ats; as trader"
        )
        desk.store._db.execute("PRAGMA query_only=ON")
        await player.play("tape trade AAPL 1 249; expect position AAPL qty=0")
        await player.play("sell 1 AAPL stop 240 ats; expect reply reason=storage_failed")
        assert "stops are not being watched" in player.of(Alert)[0].text
    async with private_desk(**options) as desk:
        await ScriptPlayer(desk).play(
            "expect order s status=armed; tape trade AAPL 1 249; expect position AAPL qty=-1"
        )


@pytest.mark.parametrize("name", ["engine.db", "desk.db"])
@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"not a database" * 99,
        lambda data: data[:5000] + b"\xff" * (len(data) - 5000),
        lambda data: data[:6000],
    ],
)
def test_a_damaged_database_is_named_and_left_as_it_is(tmp_path, name, damage):
    folder = shutil.copytree(FIXTURES / "v1", tmp_path / "state")
    damaged = damage((folder / name).read_bytes())
    (folder / name).write_bytes(damaged)
    command = ("engine", "--port", 0) if name == "engine.db" else ("export",)
    result = tws(*command, "--state", folder)
    assert result.returncode == 2
    assert f"{name} is damaged" in result.stderr
    assert (folder / name).read_bytes() == damaged


async def test_a_database_from_a_newer_release_is_not_touched(tmp_path):
    folder = shutil.copytree(FIXTURES / "v1", tmp_path / "state")
    with closing(sqlite3.connect(folder / "engine.db")) as db:
        db.execute("PRAGMA user_version=99")
    assert "newer tws" in tws("engine", "--port", 0, "--state", folder).stderr
    with pytest.raises(StorageFailure) as raised:
        async with reader("tws export", None, folder, None):
            pass
    assert f"{folder / 'engine.db'} was written by a newer tws" in str(raised.value)


def test_a_migration_runs_once_and_keeps_the_rows(tmp_path):
    first, second = "CREATE TABLE t (a); INSERT INTO t VALUES (1)", "ALTER TABLE t ADD b DEFAULT 2"
    for migrations in ([first], [first, second]):
        open_database(tmp_path / "x.db", 7, migrations).close()
    with closing(open_database(tmp_path / "x.db", 7, [first, second])) as db:
        assert db.execute("SELECT * FROM t").fetchall() == [(1, 2)]


def test_a_second_engine_is_told_who_has_the_folder(engine):
    before = (engine.folder / "engine.json").read_bytes()
    second = tws("engine", "--port", 0, "--state", engine.folder)
    assert second.returncode == 2
    assert f"process {engine.info.pid}" in second.stderr
    assert (engine.folder / "engine.json").read_bytes() == before
    assert engine.run("expect reply ok=true").returncode == 0


def test_the_token_the_clock_and_the_kill_switch_survive_a_kill(engine):
    token = engine.token
    assert engine.run("clock 21:30; kill").returncode == 0
    engine.restart()
    assert engine.token == token
    script = "buy 1 AAPL 250 ats id a; expect order a reason=killed placed_at=21:30:00"
    assert engine.run(script).returncode == 0


@pytest.mark.parametrize("fixture", sorted(folder.name for folder in FIXTURES.glob("v*")))
async def test_what_each_schema_version_stored_opens_whole(tmp_path, fixture):
    folder = shutil.copytree(FIXTURES / fixture, tmp_path / "state")
    async with private_desk(desk_database=folder / "desk.db", database=folder / "engine.db") as desk:
        await ScriptPlayer(desk, FIXTURES).play((FIXTURES / "reopened.tws").read_text())


@pytest.mark.parametrize(("name", "module"), [("engine.db", schema), ("desk.db", desk_store)])
def test_every_schema_version_has_a_fixture(name, module):
    # SQLite keeps the schema version in these bytes of its header.
    versions = {int.from_bytes(path.read_bytes()[60:64]) for path in FIXTURES.glob(f"v*/{name}")}
    assert versions == set(range(1, 1 + len(module.MIGRATIONS)))
