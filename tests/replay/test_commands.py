import json
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tests.replay.support import HEADER, at, read, story, write
from tests.support.engines import TWS, tws
from tests.support.platforms import STOPPABLE, ask_to_stop
from tws.cli.market_flags import MarketFlags
from tws.files.folder import default_folder
from tws.headless.progress import Progress
from tws.model.events import ClockUpdate

EXAMPLES = Path(__file__).parents[2] / "examples" / "replay"
MORNING = EXAMPLES / "morning.csv"
FALL = """
    09:30:00 XYZ quote 10.00 500 10.02 500
    09:31:00 XYZ quote 9.80 60 9.82 500
    09:31:00 XYZ trade 9.80 10
    09:31:01 XYZ quote 9.70 500 9.72 500
    09:32:00 XYZ trade 9.75 10
"""
# The command line, reading so little ahead that a fault is only met in the middle of a run.
SHORT_SIGHTED = (
    sys.executable,
    "-c",
    "from tws.market.replay import recording; recording.LOOK_AHEAD = 1; "
    "from tws.cli.main import main; main()",
)


def test_the_example_runs_and_ends_with_its_report():
    done = tws("run", EXAMPLES / "trailing-stop.tws", "--replay", MORNING, "--report")
    assert done.returncode == 0, done.stderr
    report = done.stdout.partition("Report for trader")[2]
    assert all(heading in report for heading in ("Orders", "Fills", "Slippage", "P&L", "Total"))


def test_the_example_recording_is_what_its_generator_makes():
    assert (
        subprocess.check_output([sys.executable, EXAMPLES / "generate.py"], text=True) == MORNING.read_text()
    )


def test_the_report_has_orders_fills_profit_and_slippage_across_trade_dates(tmp_path):
    script = "buy 300 XYZ mkt id a; sell 100 XYZ stop 9.85 id s; clock 18:00; buy 1 XYZ 9 id a"
    done = tws("run", "-c", script, "--replay", story(tmp_path, FALL), "--report", "--json")
    report = [json.loads(line) for line in done.stdout.splitlines()][-1]
    orders = [(order["id"], order["status"]) for order in report["orders"]]
    assert orders == [("a", "filled"), ("s", "filled"), ("a", "held")]
    assert [(fill["qty"], fill["price"]) for fill in report["fills"]] == [
        (300, "10.02"),
        (60, "9.80"),
        (40, "9.70"),
    ]
    [stop] = report["stops"]
    assert (stop["stop"], stop["fired_on"], stop["slippage"], stop["cost"]) == (
        "9.85",
        "9.80",
        "0.09",
        "9.00",
    )
    totals = [report[name] for name in ("realized", "unrealized", "commission", "net")]
    assert totals == ["-26.00", "-54.00", "2.50", "-82.50"]


def test_progress_waits_a_moment_and_then_tells_of_the_end(capsys):
    now = [0.0]
    progress = Progress(lambda: now[0])
    for now[0], share in ((0.5, 0.1), (1.1, 0.29), (1.2, 0.5), (1.3, 1.0), (9.0, 1.0)):
        progress.on_event(ClockUpdate(time=at("10:00:00"), manual=True, speed=0, progress=share))
    assert capsys.readouterr() == (
        "",
        "tws: replayed 29%, to Tue 10:00:00\ntws: replayed 100%, to Tue 10:00:00\n",
    )


def test_a_symbols_file_gives_the_reference_only_where_it_has_a_close(tmp_path):
    recorded = story(tmp_path, "09:30:00 AMZN trade 20 1\n09:30:00 MSFT trade 30 1")
    symbols = write(tmp_path / "symbols.csv", "symbol,close\nAMZN,201.60\nMSFT,\n")
    script = "buy 1 AMZN 1 ats; expect reply low=190.72; buy 1 MSFT 1 ats; expect reply low=27.90"
    done = tws("run", "-c", script, "--replay", recorded, "--symbols", symbols, "--replay-at", "20:00")
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        (["--only", "XYZ"], "--only needs --replay"),
        (["--replay", MORNING, "--only", "ACME,$$"], "'$$' is not a symbol"),
        (["--replay", MORNING, "--replay-at", "+5m"], "not a duration"),
        (["--replay", "absent.csv"], "absent.csv: cannot read it"),
    ],
)
def test_bad_flags_are_named(flags, complaint):
    done = tws("run", "-c", "help", *flags)
    assert (done.returncode, done.stdout) == (2, "")
    assert complaint in done.stderr


@pytest.mark.parametrize("command", [("run", "-c", "clock 12:00"), ("engine", "--port=0", "--speed=100000")])
def test_a_fault_met_in_the_middle_ends_the_command_with_its_place(tmp_path, command):
    path = story(tmp_path, FALL + "09:33:00 XYZ trade oops 10")
    done = subprocess.run(
        [*SHORT_SIGHTED, *command, "--replay", path], capture_output=True, text=True, timeout=60
    )
    assert (done.returncode, done.stderr) == (2, f"tws: {path}, line 7: price: 'oops' is not a number\n")


def test_the_flags_reach_an_engine_in_another_process(start_engine):
    flags = MarketFlags(replay=(MORNING,), only=("BOLT",), replay_at="2026-03-04 20:00")
    engine = start_engine("--clock", "manual", *flags.as_arguments())
    done = engine.run("expect quote BOLT ats bid=12.50; buy 1 ACME 50; expect reply reason=unknown_symbol")
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith("Wed 20:00:00")


def test_without_a_folder_of_its_own_a_replay_leaves_the_users_data_alone(start_engine):
    engine = start_engine("--clock", "manual", "--replay", MORNING, folder=default_folder())
    assert engine.run("buy 100 ACME mkt; expect position ACME qty=100").returncode == 0
    assert not (default_folder() / "engine.db").exists()


def test_a_plain_run_does_not_load_the_readers():
    done = tws("run", "-c", "help", env={"PYTHONPROFILEIMPORTTIME": "1"})
    assert "tws.engine.assembly" in done.stderr
    assert "replay" not in done.stderr


def start_recording(engine, path, *flags):
    process = subprocess.Popen(
        [*TWS, "record", path, "--state", engine.folder, *flags],
        stderr=subprocess.PIPE,
        text=True,
        **STOPPABLE,
    )
    assert "recording" in process.stderr.readline()
    return process


def test_what_is_recorded_replays(start_engine, tmp_path):
    source = story(tmp_path, FALL + "09:33:00 XYZ halt\n09:34:00 XYZ resume\n09:50:00 XYZ trade 9 1")
    engine = start_engine("--clock", "manual", "--replay", source)
    with start_recording(engine, tmp_path / "copy.csv", "--only", "xyz", "--for", "10m") as recorder:
        engine.run("clock 10:00")
        assert recorder.wait(60) == 0
    assert read(tmp_path / "copy.csv") == read(source)[:-1]


def test_recording_the_crowd_ends_cleanly_on_ctrl_c_and_never_overwrites(start_engine, tmp_path):
    engine, path = start_engine("--clock", "manual"), tmp_path / "night.csv"
    with start_recording(engine, path) as recorder:
        ask_to_stop(recorder, signal.SIGINT)
        assert recorder.wait(60) == 0
    text = path.read_text()
    assert text.startswith(HEADER)
    assert len({tick.symbol for tick in read(path)}) == 20
    again = tws("record", path, "--state", engine.folder)
    assert (again.returncode, path.read_text()) == (2, text)
    assert "--force" in again.stderr
    unlisted = tws("record", tmp_path / "none.csv", "--state", engine.folder, "--only", "NOPE")
    assert (unlisted.returncode, unlisted.stderr) == (2, "tws: NOPE is not listed\n")
    assert not (tmp_path / "none.csv").exists()
