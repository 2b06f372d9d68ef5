"""What differs between Linux, Windows and macOS. Each test holds on all three."""

import signal
import socket
import subprocess
import threading
from contextlib import closing

import pytest

from tests.support.engines import TWS, tws
from tests.support.platforms import IS_WINDOWS, STOPPABLE, ask_to_stop
from tws.engine.serve import listen
from tws.files.database import open_database
from tws.files.folder import default_folder, remove_engine_file, write_atomically
from tws.gateway import server as gateway_server
from tws.model.reasons import Failure


def test_the_tests_default_folder_is_not_the_users(tmp_path):
    assert default_folder().is_relative_to(tmp_path)


def test_ctrl_c_stops_an_engine_in_good_order(engine):
    ask_to_stop(engine.process, signal.SIGINT)
    assert (engine.process.communicate()[1], engine.process.returncode) == ("", 0)
    assert not (engine.folder / "engine.json").exists()


@pytest.mark.skipif(not IS_WINDOWS, reason="elsewhere, a signal goes to one process")
def test_ctrl_c_does_not_reach_a_child_engine(tmp_path):
    command = [*TWS, "gateway", "--port=0", "--always-open", "--state", tmp_path]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, **STOPPABLE) as gateway:
        assert b"listening" in gateway.stdout.readline()
        ask_to_stop(gateway)
        assert (gateway.communicate()[1], gateway.returncode) == (b"", 0)
    assert not (tmp_path / "engine.json").exists()


@pytest.mark.parametrize(
    ("change", "left"),
    [
        (lambda path: write_atomically(path, b"new"), [b"new"]),
        (lambda path: remove_engine_file(path.parent), []),
    ],
    ids=["replaced", "removed"],
)
def test_a_file_can_be_changed_while_it_is_being_read(tmp_path, change, left):
    path = tmp_path / "engine.json"
    path.write_bytes(b"old")
    reader = threading.Timer(0.05, path.open("rb").close)
    reader.start()
    change(path)
    reader.join()
    assert [file.read_bytes() for file in tmp_path.iterdir()] == left


def test_piped_output_is_utf8():
    done = tws("run", "-c", "buy 1 AAPL 250 ✓日本", text=False)
    assert "'✓日本'" in done.stderr.decode()


def test_a_reader_that_leaves_early_causes_no_traceback():
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([*TWS, "run", "-"], **pipes) as process:
        process.stdout.close()
        process.stdin.write(b"balance\n")
        process.stdin.close()
        assert process.stderr.read() == b""


def test_commits_are_flushed_past_the_drives_cache(tmp_path):
    with closing(open_database(tmp_path / "x.db", 7, ["CREATE TABLE t (a)"])) as db:
        assert [db.execute(f"PRAGMA {name}").fetchone()[0] for name in ("synchronous", "fullfsync")] == [2, 1]


def test_a_port_that_is_taken_is_named_with_the_systems_reason():
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(Failure) as failure:
        listen("127.0.0.1", taken.getsockname()[1])
    assert "cannot listen on 127.0.0.1 port" in str(failure.value)
    assert not any(noise in str(failure.value) for noise in ("Unknown error", "while attempting"))


def test_the_gateway_refuses_a_port_that_tws_has_on_every_address():
    with socket.socket() as real_tws:
        real_tws.bind(("", 0))
        with pytest.raises(Failure, match="is taken"):
            gateway_server.listen(real_tws.getsockname()[1])
