"""Long histories are made a little at a time, while the market goes on."""

import asyncio

import pytest

from tests.market.support import MIDDAY, SimulatedMarket
from tests.support.scripts import private_desk
from tws.engine import slow_answers
from tws.engine.handlers import answer
from tws.market.crowd import Crowd
from tws.model import commands
from tws.model.protocol import Request
from tws.model.terms import Side, Terms
from tws.model.times import HOUR, SECOND


async def test_an_order_is_answered_while_bars_are_being_made(monkeypatch):
    monkeypatch.setattr(slow_answers, "_TURN", 0)
    async with private_desk(source=Crowd(1), start=MIDDAY, manual=False) as desk:
        bars = asyncio.create_task(desk.ask(commands.GetBars(symbol="AAPL", seconds=60, count=300)))
        await asyncio.sleep(0)
        order = Terms(side=Side.BUY, qty=100, symbol="AAPL", price=250_0000)
        assert (await desk.ask(commands.Place(order=order))).ok
        assert not bars.done()
        assert len((await bars).records) == 300


@pytest.mark.parametrize(
    "command",
    [
        commands.GetBars(symbol="AAPL", seconds=60, count=20),
        commands.GetBars(symbol="AAPL", seconds=86_400, count=3, by_trade_date=True),
        commands.GetTicks(symbol="AAPL", count=200),
        commands.GetTicks(symbol="AAPL", count=1000, start=MIDDAY - 90 * SECOND, quotes=True),
        commands.GetSummaries(symbols=["AAPL"]),
    ],
)
def test_an_answer_includes_what_traded_while_it_was_being_made(command):
    market = SimulatedMarket(start=MIDDAY).watch()
    slow = answer(market.core, market._session, Request(command=command))
    assert slow.work_for(0) is None
    market.place(500, market.quote().ask)
    market.wait(130 * SECOND)
    assert slow().records == market.do(command).records


@pytest.mark.parametrize(
    "upset", [commands.ListSymbol(symbol="AAPL", close=90_0000), commands.SetClock(time=MIDDAY - HOUR)]
)
def test_an_answer_is_begun_again_if_the_past_changes_meanwhile(upset):
    market, command = SimulatedMarket(start=MIDDAY), commands.GetBars(symbol="AAPL", seconds=60, count=20)
    slow = answer(market.core, market._session, Request(command=command))
    assert slow.work_for(0) is None
    assert market.do(upset).ok
    assert slow().records == market.do(command).records


def test_an_unfinished_answer_counts_toward_the_limit_on_unanswered_requests(monkeypatch):
    monkeypatch.setattr(slow_answers, "_TURN", 0)
    market, request = SimulatedMarket(), Request(command=commands.GetBars(symbol="AAPL", seconds=60, count=5))
    session, answers = market._session, slow_answers.SlowAnswers(lambda *_: None)
    answers.work_on(session, request, answer(market.core, session, request))
    while answers:
        assert session.unanswered == 1
        answers.work_on_next(0)
    assert session.unanswered == 0
