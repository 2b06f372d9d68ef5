"""`tws engine --fix-port`, with other programs on the far side."""

import os
import re
import shutil
import ssl
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path
from random import Random

import pytest

from tests.faults.test_storage import a_small_disk, limits_file_sizes
from tests.fix.client import DICTIONARY, Client
from tests.fix.messages import check, fields_of
from tests.support.engines import MANUAL, tws
from tests.support.platforms import ask_to_stop
from tests.support.scripts import ScriptPlayer

ROOT = Path(__file__).parents[2]
SETUP = "list XYZ close 50; account mm lp"


@pytest.fixture
def engine(start_engine):
    engine = start_engine(*MANUAL, "--fix-port", 0)
    engine.flags = (*MANUAL, "--fix-port", engine.info.fix_port)
    return engine


async def play(engine, script):
    async with engine.desk() as desk:
        return await ScriptPlayer(desk).play(script)


async def send_again(client, engine, names):
    """Log on after an outage, and repeat the orders that the engine may not have got."""
    await client.connect(engine.info.fix_port)
    client.send("4", f"36={client.next_out + 1}")
    for name in names:
        client.send("D", f"11={name}|38=1|97=Y")
    client.send("H", "11=nothing")
    while (await client.receive()).get(11) != "nothing":
        pass


@contextmanager
def program(*arguments, **environment):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    command = [sys.executable, *map(str, arguments)]
    with subprocess.Popen(command, cwd=ROOT, env=os.environ | environment, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


async def test_quickfix_quotes_trades_and_recovers_across_a_kill(engine, tmp_path):
    pytest.importorskip("quickfix")
    [issued] = await play(engine, f"{SETUP}; token issue mm")
    settings = re.search(r"```ini\n(.*?)```", (ROOT / "docs" / "fix.md").read_text(), re.DOTALL)[1]
    ours = {"9878": engine.info.fix_port, "FIX42.xml": DICTIONARY, "fix-store": tmp_path / "store"}
    for theirs, value in ours.items():
        settings = settings.replace(theirs, str(value))
    (tmp_path / "client.cfg").write_text(settings)
    order = "21=1|55=XYZ|40=2|18=6|60=20260303-01:00:00"

    with program("-m", "tests.fix.initiator", tmp_path / "client.cfg", issued.token) as quickfix:

        def send(fields):
            print(fields, file=quickfix.stdin, flush=True)

        def expect(*wanted):
            for fields in wanted:
                check(dict(fields_of(quickfix.stdout.readline().strip(), "|")), fields)

        expect("35=A")
        send(f"35=D|11=bid|54=1|38=300|44=49.95|{order}")
        send(f"35=D|11=ask|54=2|38=300|44=50.05|{order}")
        expect("11=bid|150=0", "11=ask|150=0")
        assert engine.run("buy 100 XYZ 50.05 ats id t; expect order t status=filled").returncode == 0
        send(f"35=G|11=ask2|41=ask|54=2|38=400|44=50.08|{order}")
        send("35=F|11=bid2|41=bid|54=1|55=XYZ|60=20260303-01:00:00")
        expect("11=ask|150=1|32=100|31=50.05", "11=ask2|150=5|151=300", "11=bid2|150=4")

        # Each side misses something: a fill while the port is shut, and an order sent to no one.
        engine.kill()
        with_port, engine.flags = engine.flags, MANUAL
        engine.start()
        await play(engine, "buy 200 XYZ 50.08 ats")
        send(f"35=D|11=bid3|54=1|38=100|44=49.99|{order}")
        engine.flags = with_port
        engine.restart()
        expect("35=A", "11=ask2|43=Y|150=1|32=200|14=300|151=100|6=50.07", "11=bid3|150=0")
        await play(engine, "expect quote XYZ ats bid=49.99 bid_size=100 ask=50.08 ask_size=100")

        ask_to_stop(engine.process)
        expect("35=5|58=the engine is stopping")
        assert engine.process.wait() == 0


async def test_a_kill_in_a_burst_of_orders_loses_none_and_repeats_none(engine):
    await play(engine, SETUP)
    mm, random, reports = Client("mm", "ATS", engine.token), Random(7), {}
    for burst in (range(600), range(600, 1200), range(1200, 1800)):
        await mm.log_on(engine.info.fix_port)
        for name in burst:
            mm.send("D", f"11={name}|38=1")
        for _ in range(random.randint(1, 100)):
            await mm.receive()
        engine.restart()
        await send_again(mm, engine, burst)
        mm.send("2", "7=1|16=0")
        mm.send("1", "112=done")
        while (message := await mm.receive())[35] != "0":
            if message.get(20) == "0" and message[11] != "nothing":
                reports[message[34]] = int(check(message, "150=0")[11])
        await mm.ask("5", "", "35=5")
    mm.drop()
    assert sorted(reports.values()) == list(range(1800))
    await play(engine, "expect quote XYZ ats bid_size=1800")


async def test_the_example_quotes_and_leans_against_its_position(engine):
    await play(engine, SETUP)
    arguments = "examples/market_maker.py", "--port", engine.info.fix_port, "XYZ", "50"
    with program(*arguments, TWS_TOKEN=engine.token) as maker:

        def lines(count):
            return {maker.stdout.readline().strip() for _ in range(count)}

        assert lines(2) == {"bid 49.98 for 100", "ask 50.02 for 100"}
        await play(engine, "buy 100 XYZ 50.02 ats")
        assert lines(3) == {"sold 100 at 50.02; position -100", "bid 49.99 for 100", "ask 50.03 for 100"}


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl to make a certificate")
async def test_the_engines_certificate_covers_the_fix_port(start_engine, tmp_path):
    pem = tmp_path / "engine.pem"
    request = "openssl req -x509 -newkey ed25519 -nodes -subj /CN=tws -addext subjectAltName=IP:127.0.0.1"
    subprocess.run([*request.split(), "-keyout", pem, "-out", pem], check=True, capture_output=True)
    engine = start_engine(*MANUAL, "--fix-port", 0, "--tls-cert", pem)
    trader = Client("trader", "SOR", engine.token)
    await trader.log_on(engine.info.fix_port, ssl=ssl.create_default_context(cafile=pem))
    await trader.ask("D", "11=a|55=INTC|44=46|100=ATS", "150=0")
    trader.drop()


@limits_file_sizes
async def test_on_a_full_disk_the_engine_stops_and_keeps_all_that_it_reported(start_engine):
    engine = start_engine(*MANUAL, "--fix-port", 0, preexec_fn=a_small_disk)
    await play(engine, SETUP)
    mm, accepted = Client("mm", "ATS", engine.token), 0
    await mm.log_on(engine.info.fix_port)
    with suppress(EOFError, ConnectionError):
        while (await mm.ask("D", f"11={accepted}|38=1", "49=ATS"))[35] == "8":
            accepted += 1
    assert engine.process.wait() == 2
    assert "the disk is full" in engine.kill()
    engine.start()
    await send_again(mm, engine, [accepted])
    mm.drop()
    await play(engine, f"expect quote XYZ ats bid_size={accepted + 1}")


def test_a_port_that_is_taken_is_named(engine, tmp_path):
    result = tws("engine", "--port", 0, "--fix-port", engine.info.fix_port, "--state", tmp_path / "other")
    assert result.returncode == 2
    assert f"cannot listen on 127.0.0.1 port {engine.info.fix_port}" in result.stderr


async def test_transact_time_follows_a_replay_that_starts_at_a_time_of_its_own_day(start_engine):
    recording = ROOT / "examples" / "replay" / "morning.csv"
    engine = start_engine("--replay", recording, "--start", "09:31", "--speed", 0.001, "--fix-port", 0)
    trader = Client("trader", "IEX", engine.token)
    await trader.log_on(engine.info.fix_port)
    report = await trader.ask("D", "11=a|55=NOPE", "150=8")
    trader.drop()
    assert report[60].startswith("20260303-14:31:00")
