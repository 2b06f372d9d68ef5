"""The fixture that ships with the package. `examples/bot` tests it with a whole bot."""

import subprocess
import sys
import tempfile
import threading
from decimal import Decimal

import pytest
from ib_async import StopOrder

from tests.gateway.rig import Bot, night, state
from tests.support.platforms import IS_WINDOWS
from tws.client import Client
from tws.testing import Simulator


async def test_a_script_comes_after_what_the_bot_has_sent_and_its_news_follows(tws_simulator):
    ib = await Bot().connectAsync(tws_simulator.host, tws_simulator.port, timeout=60)
    assert ib.managedAccounts() == [tws_simulator.account_id]
    stops = [ib.placeOrder(night("AAPL"), StopOrder("SELL", 1, 255)) for _ in range(20)]
    if IS_WINDOWS:  # there, the bot's own event loop has sent only the first so far
        await ib.sync()
    tws_simulator.run("account mm lp; as mm; buy 20 AAPL 254.90 ats; tape trade AAPL 1 255")
    tws_simulator.run("expect position AAPL qty=-20")
    await ib.sync()
    assert {state(stop) for stop in stops} == {"Filled"}
    ib.disconnect()


@pytest.mark.tws_simulator(start="2026-03-03 10:00", crowd=True, seed=7)
def test_a_marker_sets_the_time_and_brings_a_crowd_that_repeats_itself(tws_simulator):
    script = "quote AAPL; wait 30s; quote AAPL"
    quotes = tws_simulator.run(script)
    assert Decimal(quotes[1]["bid"]) < Decimal(quotes[1]["ask"])
    with Simulator(start="2026-03-03 10:00", crowd=True, seed=7) as again:
        assert again.run(script) == quotes
    with Client(tws_simulator.url, tws_simulator.token) as client:
        assert (f"{client.now():%a %T}", client.account().cash) == ("Tue 10:00:30", 1_000_000)


def test_it_leaves_nothing_behind_even_if_it_cannot_start(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    threads = set(threading.enumerate())
    with Simulator() as simulator:
        assert list(tmp_path.iterdir())
    with pytest.raises(ConnectionError, match="closed"):
        simulator.run("orders")
    with pytest.raises(ValueError, match="teatime"):
        Simulator(start="teatime")
    assert (list(tmp_path.iterdir()), set(threading.enumerate()) - threads) == ([], set())


def test_the_plugin_adds_no_heavy_import_to_other_peoples_test_runs():
    code = "import sys, tws.testing._plugin; print(*sorted(m for m in sys.modules if m.startswith('tws')))"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert loaded.stdout.split() == ["tws", "tws.testing", "tws.testing._plugin"]
