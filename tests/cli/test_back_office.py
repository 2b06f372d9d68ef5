"""`tws assign`, `tws export` and `tws audit`."""

import csv
import io
import json

import pytest

from tests.support.engines import tws
from tws.files.statements import as_csv

NIGHT = """account mm lp; as mm; sell 300 AAPL 255.80 ats; buy 500 AAPL 250 ats
as trader; buy 300 AAPL 256 ats id -1; sell 100 AAPL stop 249 ats id s; modify s stop 251
sell 1 AAPL stop 200 id never; tape trade AAPL 1 250; reprice T2 250.50
clock +24h; sell 50 AAPL 250 ats id later"""


@pytest.fixture
def files(tmp_path):
    (tmp_path / "p.csv").write_text(
        "Account;Contract;Quantity\nU10;XYZ \xa0 260320C00050000;-30\nU9;XYZ260320C00050000;-20\n"
    )
    (tmp_path / "n.csv").write_text("contract,quantity\nXYZ260320C00050000,10\n")
    return tmp_path / "p.csv", tmp_path / "n.csv"


def test_assign_prints_both_ranges_the_start_and_each_share(files):
    output = tws("assign", *files, "--start", 48).stdout
    assert "10 of 50 short contracts assigned; start 0048" in output
    assert output.splitlines()[2].split() == [
        "U9",
        "20",
        "0001-0020",
        "0051-0070",
        "7",
        "sells",
        "700",
        "at",
        "50.00",
    ]
    assert json.loads(tws("assign", *files, "--start", 21, "--json").stdout) == {
        "type": "assignment",
        "account": "U10",
        "contract": "XYZ260320C00050000",
        "quantity": 10,
        "start": 21,
        "shares": -1000,
        "price": "50.00",
        "cash": "50000.00",
    }


def test_assign_repeats_only_with_a_seed_and_refuses_a_start_out_of_range(files):
    assert tws("assign", *files, "--seed", 4).stdout == tws("assign", *files, "--seed", 4).stdout != ""
    refused = tws("assign", *files, "--start", 51)
    assert refused.returncode == 2
    assert "n.csv, line 2: XYZ260320C00050000: the start must be from 1 to 50" in refused.stderr


def test_export_writes_a_past_trade_date_whether_or_not_the_engine_is_running(engine, tmp_path):
    engine.run(NIGHT)
    flags = ("--date", "2026-03-03", "--state", engine.folder)
    running = tws("export", *flags).stdout
    orders, fills, positions = (list(csv.DictReader(io.StringIO(part))) for part in running.split("\n\n"))
    assert [order["OrderReference"] for order in orders] == ["'-1", "s", "never"]
    columns = ("TradeDate", "Buy/Sell", "Quantity", "TradePrice", "IBCommission")
    assert [[fill[name] for name in columns] for fill in fills] == [
        ["2026-03-03", "BUY", "300", "255.80", "-1.50"],
        ["2026-03-03", "SELL", "-100", "250.50", "-1.00"],
    ]
    assert positions[0]["Quantity"] == "200"
    engine.kill()
    assert tws("export", *flags).stdout == running
    written = tws("export", "positions", "--json", "--out", tmp_path / "out", "--state", engine.folder).stdout
    assert written.strip().endswith("trader-2026-03-04-positions.json")
    assert json.loads((tmp_path / written.strip()).read_text())["Quantity"] == 200
    assert "not a trading day" in tws("export", "--date", "2026-03-07", "--state", engine.folder).stderr


def test_a_trailing_stop_is_exported_as_one_whether_or_not_it_has_fired(engine):
    engine.run(
        "clock 10:00; tape quote KO 900 78 78.02 900; tape trade KO 100 78; sell 1 KO stop 70; "
        "sell 1 KO trail 1; sell 1 KO trail 5; sell 1 KO trail 5 offset 0.10; "
        "tape quote KO 900 76.90 76.92 900; tape trade KO 100 76.90"
    )
    orders = csv.DictReader(io.StringIO(tws("export", "orders", "--state", engine.folder).stdout))
    assert sorted((order["OrderType"], order["Status"]) for order in orders) == [
        ("STP", "armed"),
        ("TRAIL", "armed"),
        ("TRAIL", "filled"),
        ("TRAIL LIMIT", "armed"),
    ]


def test_a_past_statement_has_the_options_that_were_held_then(engine, files):
    accounts = "account U9 customer; account U10 customer; list XYZ close 50"
    engine.run(f'{accounts}; assign "{files[0]}" "{files[1]}" start 1; clock +24h')
    flags = ("positions", "--json", "--account", "U9", "--state", engine.folder, "--date")
    rows = map(json.loads, tws("export", *flags, "2026-03-03").stdout.splitlines())
    assert {row["Symbol"]: row["Quantity"] for row in rows} == {"XYZ": -1000, "XYZ260320C00050000": -10}
    assert "still to come" in tws("export", *flags, "2026-03-05").stderr


@pytest.mark.parametrize("text", ["=1+1", "+1", "-A1", "@SUM(A1)", " =1", "\t=1", "\r=1", "a;=1"])
def test_no_text_cell_can_run_as_a_formula(text):
    row = as_csv("positions", [{"Symbol": text}]).split("\n")[1]
    assert not any(cell.lstrip(' "\t\r').startswith(tuple("=+-@")) for cell in row.split(";"))


def test_audit_shows_a_stops_whole_life_to_its_own_account_alone(engine):
    engine.run(NIGHT)
    events = map(json.loads, tws("audit", "s", "--json", "--state", engine.folder).stdout.splitlines())
    assert [event.get("change", event["type"]) for event in events] == [
        *("armed", "modified", "triggered", "accepted", "fill", "traded", "correction", "corrected")
    ]
    assert "session_end" in tws("audit", "never", "--state", engine.folder).stdout
    other = tws("audit", "s", "--account", "mm", "--state", engine.folder)
    assert (other.returncode, other.stdout) == (2, "")
