"""A restart changes nothing: not an order, a position, nor a place in a queue."""

from datetime import date
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.flows import Flow
from tests.support.sync_engine import SyncEngine
from tws.model import commands
from tws.model.events import Fill
from tws.model.terms import Routing, Side, Terms
from tws.model.times import SECOND, eastern

STARTS = {
    "by_night": (eastern(date(2026, 3, 2), 19, 59, 50), eastern(date(2026, 3, 3), 3, 49, 30)),
    "by_day": (eastern(date(2026, 3, 3), 9, 29, 50), eastern(date(2026, 3, 3), 15, 59, 30)),
}


def restarts_a_wait(command):
    """The 750 ms before a re-sweep, and a market order's wait for a new quote, begin again."""
    terms = getattr(command, "order", None)
    return terms and (terms.routing in (Routing.TAKE_RESWEEP, Routing.REST_RESWEEP) or terms.route == "smart")


@pytest.mark.parametrize("session", STARTS)
@given(seed=st.integers(0, 2**32))
@settings(max_examples=settings.default.max_examples // 8)
def test_an_engine_that_keeps_restarting_trades_as_one_that_never_does(session, seed):
    with TemporaryDirectory() as folder:
        start = STARTS[session][seed % 2]
        steady, shaky = SyncEngine(start=start), SyncEngine(start=start, database=Path(folder) / "engine.db")
        flow = Flow(steady, Random(seed), 200_000)
        Flow(shaky, Random(seed), 200_000)
        for turn in range(300):
            command, account = getattr(flow, session)()
            if session == "by_day" and restarts_a_wait(command):
                continue
            assert steady.do(command, account) == shaky.do(command, account)
            fills = [[e for e in engine.take_events() if isinstance(e, Fill)] for engine in (steady, shaky)]
            assert fills[0] == fills[1]
            if turn % 20 == 19:
                steady.wait(SECOND // 50)
                shaky.wait(SECOND // 50)
                shaky.restart()
        for name in ("ann", "bob", "mm"):
            for question in (commands.GetOrders(), commands.GetPositions(), commands.GetAccount()):
                assert steady.do(question, name) == shaky.do(question, name)
        shaky.core.store.close()


def test_a_kept_market_order_waits_through_a_restart_in_a_halt_for_its_quote(tmp_path):
    engine = SyncEngine(database=tmp_path / "engine.db", start=eastern(date(2026, 3, 3), 10))
    engine.do(commands.Place(order=Terms(side=Side.BUY, qty=1, symbol="AAPL", id="a")))
    engine.do(commands.SetHalt(symbol="AAPL", halted=True))
    before = engine.do(commands.GetOrder(id="a")), engine.market.timeline.now
    engine.restart()
    engine.do(commands.GetClock())
    assert (engine.do(commands.GetOrder(id="a")), engine.market.timeline.now) == before
    engine.do(commands.TapeQuote(symbol="AAPL", ask=engine.market.instruments["AAPL"].mark, ask_size=1))
    engine.do(commands.SetHalt(symbol="AAPL", halted=False))
    assert engine.do(commands.GetOrder(id="a")).records[0].filled == 1


def test_kept_market_orders_keep_their_places_over_a_restart(tmp_path):
    engine = SyncEngine(start=eastern(date(2026, 3, 3), 10), database=tmp_path / "engine.db")
    for id in "ab":
        engine.do(commands.Place(order=Terms(id=id, side=Side.BUY, qty=100, symbol="AAPL")), "trader")
    engine.do(commands.Modify(id="a", qty=200), "trader")
    engine.restart()
    engine.do(commands.TapeQuote(symbol="AAPL", ask=engine.market.instruments["AAPL"].mark, ask_size=100))
    assert [fill.id for fill in engine.take_events() if isinstance(fill, Fill)] == ["b"]
