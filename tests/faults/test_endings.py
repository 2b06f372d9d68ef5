"""A closed terminal, and stored rows that contradict each other."""

import asyncio
import io
import os
import signal
import socket
import sqlite3
import subprocess
from contextlib import closing
from unittest.mock import Mock

import pytest

from tests.support.engines import TWS
from tests.support.scripts import ScriptPlayer, private_desk
from tests.support.shared_engine import SharedEngine
from tests.support.sync_engine import SyncEngine
from tws.headless.output import Output
from tws.headless.watch import watch
from tws.model import commands as c
from tws.model.reasons import StorageFailure
from tws.model.terms import Route, Side, Terms


@pytest.mark.skipif(not hasattr(signal, "SIGHUP"), reason="Windows has no SIGHUP")
def test_a_hangup_stops_the_watcher_and_the_engine_cleanly(engine):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*TWS, "watch", "--state", engine.folder], **pipes) as watch:
        assert any("watching 0 stop" in line for line in watch.stdout)
        watch.send_signal(signal.SIGHUP)
        assert (watch.communicate()[1], watch.returncode) == ("", 0)
    engine.process.send_signal(signal.SIGHUP)
    assert (engine.process.communicate()[1], engine.process.returncode) == ("", 0)
    assert not (engine.folder / "engine.json").exists()


async def test_the_watcher_fires_a_stop_when_its_output_cannot_be_written():
    stream = io.StringIO()
    async with SharedEngine() as engine, engine.desk() as desk:
        player = ScriptPlayer(desk)
        await player.play("clock 10:00; list XYZ close 50; tape quote XYZ 100 49 50 100; sell 1 XYZ stop 49")
        watching = asyncio.create_task(watch(desk, None, Output(as_json=False, stream=stream)))
        await asyncio.sleep(0)
        assert "watching 1 stop" in stream.getvalue()
        stream.write = Mock(side_effect=BrokenPipeError)
        await player.play("tape trade XYZ 100 49; expect position XYZ qty=-1")
        assert watching.cancel()


@pytest.mark.skipif(not hasattr(signal, "SIGHUP"), reason="Windows has no SIGHUP")
@pytest.mark.parametrize("words", [["watch"], ["record", "-"]])
def test_a_hangup_stops_a_command_that_is_still_waiting_for_the_engine(tmp_path, words):
    with socket.create_server(("127.0.0.1", 0)) as frozen:
        frozen.settimeout(30)
        command = [*TWS, *words, "--state", tmp_path, "--url", f"127.0.0.1:{frozen.getsockname()[1]}"]
        client = subprocess.Popen(command, stderr=subprocess.PIPE, env=os.environ | {"TWS_TOKEN": "any"})
        with client, frozen.accept()[0]:
            client.send_signal(signal.SIGHUP)
            assert (client.communicate()[1], client.returncode) == (b"", 0)


@pytest.mark.parametrize(
    ("stored", "instead", "complaint"),
    [
        ('"symbol":"AAPL"', '"symbol":"NOPE"', "NOPE, which is not listed"),
        ('"venue":"ATS"', '"venue":"NOPE"', "NOPE, which is not a venue"),
        ('"account":"trader"', '"account":"nope"', "nope, which is no account"),
        ('"sign":1', '"sign":-1', "does not match its own terms"),
        ('"venue":"ATS"', '"venue":null', "does not match its own terms"),
    ],
)
def test_a_stored_order_that_names_something_unknown_is_damage(tmp_path, stored, instead, complaint):
    path = tmp_path / "engine.db"
    engine = SyncEngine(database=path)
    engine.do(c.Place(order=Terms(side=Side.BUY, qty=1, symbol="AAPL", price=250_0000, route=Route.ATS)))
    engine.restart()
    engine.core.store.close()
    with closing(sqlite3.connect(path)) as db, db:
        db.execute("UPDATE orders SET body = CAST(replace(body, ?, ?) AS BLOB)", (stored, instead))
    with pytest.raises(StorageFailure, match=f"engine.db is damaged.*{complaint}"):
        SyncEngine(database=path)


async def test_a_stored_position_in_an_unknown_symbol_is_damage(tmp_path):
    path = tmp_path / "engine.db"
    async with private_desk(database=path) as desk:
        await ScriptPlayer(desk).play("tape quote AAPL 1 250 251 1; buy 1 AAPL 251 overnight")
    with closing(sqlite3.connect(path)) as db, db:
        db.execute("UPDATE holdings SET body = CAST(replace(body, 'AAPL', 'NOPE') AS BLOB)")
    with pytest.raises(StorageFailure, match=r"damaged.*a position in NOPE, which is not listed"):
        SyncEngine(database=path)


def test_a_stored_option_is_not_damage(tmp_path):
    engine, call = SyncEngine(database=tmp_path / "engine.db"), "AAPL260320C00250000"
    engine.do(c.Assign(holdings=[c.OptionHolding(account="trader", contract=call, quantity=-2)], notices=[]))
    engine.restart()
    assert engine.market.accounts["trader"].position(call) == -2


def misspell(table, word, where="true"):
    return f"UPDATE {table} SET body = CAST(replace(body, '{word}', 'NOPE') AS BLOB) WHERE {where}"


def change(path, statement):
    with closing(sqlite3.connect(path)) as db, db:
        assert db.execute(statement).rowcount


@pytest.mark.parametrize(
    "statement",
    [
        misspell("fills", "AAPL"),
        misspell("fills", "trader"),
        misspell("orders", "o-1"),
        "UPDATE meta SET value = -1 WHERE key = 'time'",
        "UPDATE meta SET value = 'x' WHERE key = 'horizon'",
        "UPDATE meta SET value = -1 WHERE key = 'operator'",
    ],
)
def test_records_that_do_not_fit_together_are_damage_at_the_start_or_at_a_bust(tmp_path, statement):
    path = tmp_path / "engine.db"
    engine = SyncEngine(database=path)
    engine.do(c.TapeQuote(symbol="AAPL", ask=251_0000, ask_size=1))
    engine.do(c.Place(order=Terms(side=Side.BUY, qty=1, symbol="AAPL", price=251_0000, overnight=True)))
    engine.core.store.commit(engine.market.timeline.now)
    engine.core.store.close()
    change(path, statement)
    with pytest.raises(StorageFailure, match=r"engine\.db is damaged"):
        SyncEngine(database=path).do(c.CorrectTrade(trade="T1"))


@pytest.mark.parametrize(
    ("statement", "complaint"),
    [
        (misspell("managed", "AAPL"), "it has an order in NOPE"),
        (misspell("managed", "spec", "id = 'b.loss'"), "the stop b.loss does not say when it fires"),
        ("DELETE FROM managed WHERE id = 'b'", "the exit b.loss has lost its entry"),
    ],
)
async def test_a_stored_stop_that_is_not_whole_is_damage(tmp_path, statement, complaint):
    async with SharedEngine() as engine:
        async with engine.desk(database=tmp_path / "desk.db") as desk:
            await ScriptPlayer(desk).play("buy 1 AAPL 250 loss 200 id b")
        change(tmp_path / "desk.db", statement)
        async with engine.desk(database=tmp_path / "desk.db") as desk:
            [alert] = (await desk.trader("trader")).alerts.raised
    assert "stops are not being watched" in alert.text
    assert f"desk.db is damaged ({complaint}" in alert.text
