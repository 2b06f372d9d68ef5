"""`tws run` as a program: its output, its exit status, and what it leaves behind."""

import json
import subprocess

import pytest

from tests.support.engines import TWS, tws

TRADE = "account mm lp; as mm; sell 100 AAPL 255.80 ats id s; as trader; buy 40 AAPL 256 ats id b"


def records(result):
    assert result.returncode == 0, result.stderr
    return [json.loads(line) for line in result.stdout.splitlines()]


def test_json_has_queries_and_events_under_different_types(tmp_path):
    lines = records(
        tws("run", "--json", "-c", f"{TRADE}; cancel b; order b; position AAPL; quote AAPL; reply")
    )
    queries = [line for line in lines if line["type"] in ("order", "position", "quote", "reply")]
    order, position, quote, reply = queries
    assert order.items() >= {"filled": 40, "avg_price": "255.80", "stop": None, "triggered": False}.items()
    assert position.items() >= {"qty": 40, "avg_price": "255.80", "realized": "0.00"}.items()
    assert quote.items() >= {"bid": None, "ask": "255.80", "ask_size": 60, "last_size": 40}.items()
    assert (reply["ok"], reply["reason"]) == (False, "too_late")
    fills = [
        (line["account"], line["liquidity"], line["venue"], line["time"])
        for line in lines
        if line["type"] == "fill"
    ]
    assert fills == [
        (who, role, "ATS", "2026-03-02T20:00:00-05:00") for who, role in (("mm", "add"), ("trader", "remove"))
    ]
    assert list(tmp_path.iterdir()) == []


def test_readable_output_says_what_happened():
    output = tws("run", "-c", f"{TRADE}; buy 1 AAPL 1 ats; buy $1 AAPL ask; cancel b; quote AAPL").stdout
    assert "bought 40 AAPL at 255.80 on ATS" in output
    assert output.count("outside the band") == output.count("less than one share") == 1
    assert "refused (too_late): b is already filled" in output
    assert "AAPL  bid -  ask 255.80 × 60  last 255.80 × 40" in output


@pytest.mark.parametrize(
    ("arguments", "status", "said"),
    [
        (
            ("-c", "expect quote AAPL bid=1; help"),
            1,
            "line 1: expect quote AAPL bid=1: wanted bid=1, but it is -",
        ),
        (("-c", "buy 1 AAPL 255 ats; sel 1"), 2, "Did you mean sell?"),
        (("-c", "sell 1 AAPL stop 250 249"), 2, "Usage: buy|sell QTY SYM stop PRICE [limit PRICE]"),
        (("-c", "orders", "--account", "nobody"), 2, "there is no account nobody"),
        (("missing.tws",), 2, "missing.tws: cannot read it"),
        (("--jsno", "-c", ""), 2, "--json"),
        ((), 2, "Give a FILE"),
        (("-c", "", "--url", "ftp://127.0.0.1"), 2, "--url"),
    ],
)
def test_a_failure_has_its_status_and_prints_nothing_else(arguments, status, said):
    result = tws("run", *arguments)
    assert (result.returncode, result.stdout) == (status, "")
    assert said in result.stderr
    assert "Traceback" not in result.stderr


def test_an_engine_that_has_gone_is_status_3(engine):
    engine.kill()
    result = engine.run("orders")
    assert result.returncode == 3
    assert "nothing is listening" in result.stderr


def test_a_script_saved_by_notepad_finds_its_basket_beside_it(tmp_path):
    (tmp_path / "my orders.csv").write_text(
        "Action,Quantity,Symbol,LmtPrice,Exchange\nBUY,5,AAPL,255,OVERNIGHT\n"
    )
    (tmp_path / "a.tws").write_bytes(
        '# café\r\nbasket "my orders.csv"\r\nexpect quote AAPL bid=255\r\n'.encode("utf-16")
    )
    assert tws("run", tmp_path / "a.tws").returncode == 0


def test_standard_input_is_answered_line_by_line():
    with subprocess.Popen(
        [*TWS, "run", "-", "--json"], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as bot:
        for symbol in ("AAPL", "MSFT"):
            print(f"quote {symbol}", file=bot.stdin, flush=True)
            assert json.loads(bot.stdout.readline())["symbol"] == symbol
        print("expect quote AAPL bid=1", file=bot.stdin, flush=True)
        assert bot.wait() == 1


def test_one_seed_and_script_give_the_same_bytes():
    script = (
        "set overnight on; buy 100 AAPL 256 profit 257 loss 255.50; sell 5 TSLA trail 0.20; wait 5m; orders"
    )
    first, second, other = (
        tws("run", "--crowd", "--seed", seed, "--json", "-c", script).stdout for seed in (5, 5, 6)
    )
    assert '"triggered":true' in first
    assert first == second != other


def test_wait_sleeps_on_a_running_clock_and_stops_expire_by_it(start_engine):
    engine = start_engine("--no-crowd", "--start", "2026-03-02 20:00", "--speed", 600)
    result = engine.run(
        "speed 0; sell 1 AAPL stop 250 gtt +1m id s; speed 600; wait 2m; expect order s reason=expired"
    )
    assert result.returncode == 0, result.stderr


def test_standard_input_may_be_utf_16():
    result = tws("run", "-", input="quote AAPL\r\nquote MSFT\r\n".encode("utf-16"), text=False)
    assert [line[:4] for line in result.stdout.splitlines()] == [b"AAPL", b"MSFT"]


def test_stops_that_ended_while_no_script_ran_free_their_ids_on_the_next_trade_date(engine):
    stops = "sell 1 AAPL stop 250 ats id fired; sell 1 AAPL stop 240 id unfired"
    engine.run(f"account ann customer; as ann; {stops}; tape trade AAPL 1 250")
    engine.run("clock +24h; tape trade AAPL 1 255")
    result = engine.run(
        f"as ann; expect order unfired reason=session_end; {stops}; "
        "expect order fired status=armed; expect order unfired status=armed"
    )
    assert result.returncode == 0, result.stderr
