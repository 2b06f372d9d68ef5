"""A restart changes nothing: not an order, a position, nor a place in a queue."""

from datetime import date
from decimal import Decimal
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.flows import Flow
from tests.support.sync_engine import SyncEngine
from tws.engine.handlers import answer
from tws.model import commands
from tws.model.events import Fill
from tws.model.practice import SetMaxLoss
from tws.model.protocol import Request
from tws.model.terms import Peg, Route, Side, Terms
from tws.model.times import MICROSECOND, MILLISECOND, SECOND, eastern

STARTS = {
    "by_night": (eastern(date(2026, 3, 2), 19, 59, 50), eastern(date(2026, 3, 3), 3, 49, 30)),
    "by_day": (eastern(date(2026, 3, 3), 9, 29, 50), eastern(date(2026, 3, 3), 15, 59, 30)),
}


@pytest.mark.parametrize("session", STARTS)
@given(seed=st.integers(0, 2**32))
@settings(max_examples=settings().max_examples // 16)
def test_an_engine_that_keeps_restarting_trades_as_one_that_never_does(session, seed):
    with TemporaryDirectory() as folder:
        start = STARTS[session][seed % 2]
        steady, shaky = SyncEngine(start=start), SyncEngine(start=start, database=Path(folder) / "engine.db")
        flow = Flow(steady, Random(seed), 200_000)
        Flow(shaky, Random(seed), 200_000)
        for turn in range(300):
            command, account = getattr(flow, session)()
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


@pytest.fixture
def engine(tmp_path):
    engine = SyncEngine(start=eastern(date(2026, 3, 3), 10), database=tmp_path / "engine.db")
    engine.do(commands.ListSymbol(symbol="XYZ", close=20_0000))
    quote(engine, 20_0000, 20_0200)
    return engine


def quote(engine, bid, ask, **where):
    engine.do(
        commands.TapeQuote(symbol="XYZ", bid=bid, bid_size=100 if bid else 0, ask=ask, ask_size=100, **where)
    )


def place(id, shares, **terms):
    side = Side.BUY if shares > 0 else Side.SELL
    return commands.Place(order=Terms(id=id, side=side, qty=abs(shares), symbol="XYZ", **terms))


def order(engine, id):
    return engine.do(commands.GetOrder(id=id)).records[0]


def restart_while_it_travels(engine, command):
    """Returns when it should arrive."""
    sent_at = engine.market.timeline.now
    answer(engine.core, engine._session, Request(command=command))
    engine.core.record()
    engine.market.step(sent_at + 200 * MICROSECOND)
    engine.restart()
    engine.do(commands.GetClock())
    return sent_at + 350 * MICROSECOND


@pytest.mark.parametrize(("ask", "keeps_its_place"), [(20_0100, True), (20_0000, False)])
def test_the_wait_to_be_routed_again_goes_on_through_a_restart(engine, ask, keeps_its_place):
    engine.do(place("a", 300, price=20_0100))
    quote(engine, 19_9900, ask)
    locked_at, received = engine.market.timeline.now, engine.market.accounts["trader"].open["a"].received
    for _ in range(4):
        engine.wait(200 * MILLISECOND)
        engine.restart()
    assert (order(engine, "a").filled, order(engine, "a").updated_at) == (100, locked_at + 750 * MILLISECOND)
    assert (engine.market.accounts["trader"].open["a"].received == received) == keeps_its_place


def test_an_order_on_its_way_arrives_when_it_would_have(engine):
    arrives_at = restart_while_it_travels(engine, place("a", 100, price=20_0200))
    assert (order(engine, "a").filled, order(engine, "a").updated_at) == (100, arrives_at)


def test_a_restart_finishes_a_cancel_all_and_spares_a_later_order_with_the_same_id(engine):
    engine.do(place("a", 100, price=19_0000))
    arrives_at = restart_while_it_travels(engine, commands.CancelAll())
    assert (order(engine, "a").status, order(engine, "a").updated_at) == ("cancelled", arrives_at)
    engine.wait(24 * 3600 * SECOND)
    engine.do(place("a", 100, price=19_0000))
    engine.restart()
    assert order(engine, "a").status == "working"


def test_cancels_are_stored_apart_from_their_account_and_only_until_they_arrive(engine):
    def stored(table):
        return b"".join(body for (body,) in engine.core.store.db.execute(f"SELECT body FROM {table}"))

    engine.do(place("resting", 100, price=19_0000))
    answer(engine.core, engine._session, Request(command=commands.CancelAll()))
    engine.core.record()
    assert (b"resting" in stored("cancels"), b"resting" in stored("accounts")) == (True, False)
    engine.wait(SECOND)
    assert not stored("cancels")


@pytest.mark.parametrize("bar", [commands.Kill(), SetMaxLoss(amount=Decimal(1))])
def test_the_cancels_that_an_earlier_release_had_on_their_way_are_sent_again(engine, bar):
    engine.do(place("held", 100, price=20_0200))
    engine.do(place("a", 100, price=19_0000))
    answer(engine.core, engine._session, Request(command=bar))
    engine.core.record()
    assert engine.market.archive.order("trader", "a").is_open
    engine.core.store.write("DELETE FROM cancels")
    engine.core.store.write("DELETE FROM meta WHERE key = 'stores_cancels'")
    engine.restart()
    engine.wait(SECOND)
    assert order(engine, "a").status == "cancelled"


@pytest.mark.parametrize(("wait", "filled"), [(9 * MILLISECOND, 0), (10 * MILLISECOND, 100)])
def test_a_quote_crumbles_across_restarts_and_for_no_longer(engine, wait, filled):
    centres = ("ARCA", "EDGX", "BATS", "EDGA", "BYX", "NYSE")
    engine.open_account("ann")
    engine.do(place("peg", 100, peg=Peg.DISC, route=Route.IEX))
    for centre in centres:
        quote(engine, 20_0000, 20_0200, centre=centre)
    engine.wait(2 * MILLISECOND)
    for centre in centres:
        engine.restart()
        quote(engine, None, 20_0200, centre=centre)
    engine.restart()
    engine.do(place("mid", -100, peg=Peg.MID, route=Route.IEX), "ann")
    engine.restart()
    engine.wait(wait - 350 * MICROSECOND)
    assert order(engine, "peg").filled == filled


@pytest.mark.parametrize("restarts", [False, True])
def test_loss_limits_close_accounts_and_their_positions_in_the_order_in_which_they_began(engine, restarts):
    engine.open_account("ann")
    engine.do(commands.TapeQuote(symbol="AAPL", bid=250_0000, bid_size=9, ask=250_0100, ask_size=9))
    for account in ("ann", "trader"):
        engine.do(SetMaxLoss(amount=Decimal(15)), account)
        for symbol in ("XYZ", "AAPL", "XYZ"):
            engine.do(commands.Place(order=Terms(side=Side.BUY, qty=1, symbol=symbol)), account)
    if restarts:
        engine.restart()
    engine.take_events()
    quote(engine, 10_0000, 10_0200)
    engine.do(commands.TapeTrade(symbol="XYZ", price=10_0000, size=1))
    closed = [(fill.account, fill.symbol) for fill in engine.take_events() if isinstance(fill, Fill)]
    assert closed == [("trader", "XYZ"), ("trader", "AAPL"), ("ann", "XYZ"), ("ann", "AAPL")]
