"""Run with `pytest`. The `tws_simulator` fixture comes with tws."""

import pytest
from breakout import Breakout
from ib_async import IB


@pytest.fixture
def ib(tws_simulator):
    with IB().connect(tws_simulator.host, tws_simulator.port, clientId=1, timeout=60) as ib:
        yield ib


@pytest.fixture
def market(tws_simulator, ib):
    """Plays script lines, with the bot trading XYZ, which has stood at 50 for a minute."""

    def play(script):
        tws_simulator.run(script)
        ib.reqCurrentTime()  # The answer comes after the news, so by then the bot has read it.

    play("list XYZ close 50; account mm lp; account other customer")
    Breakout(ib, "XYZ")
    play(f"{sale_at(50)}; wait 1m")
    return play


def sale_at(price):
    return f"as mm; sell 1 XYZ {price} ats; as other; buy 1 XYZ {price} ats; as trader"


def test_it_buys_a_breakout_and_its_stop_keeps_most_of_the_gain(market):
    market(f"{sale_at(50.10)}; as mm; sell 500 XYZ 50.12 ats id offer; wait 5s")
    market("expect position XYZ qty=100 avg_price=50.12; as mm; cancel offer")

    market(f"{sale_at(52)}; wait 5s; as mm; buy 500 XYZ 51.45 ats")
    market("expect position XYZ qty=100")

    market(sale_at(51.50))
    market("expect position XYZ qty=0 realized=133")


def test_it_does_not_chase_an_offer_that_has_run_away(market, ib):
    market(f"{sale_at(50.10)}; as mm; sell 500 XYZ 50.50 ats; wait 5s")
    market("expect position XYZ qty=0")
    assert [trade.orderStatus.status for trade in ib.trades()] == ["Cancelled", "Cancelled"]
