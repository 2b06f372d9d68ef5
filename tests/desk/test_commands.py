"""Flatten, precautions, alerts, baskets and `why`."""

import pytest

from tests.support.scripts import play
from tws.desk.events import Alert

NIGHT = "list XYZ close 50; account ann customer; account mm lp\n"
LONG = f"{NIGHT}as mm; sell 100 XYZ 50 ats; as trader; buy 100 XYZ 50 ats\n"


@pytest.mark.parametrize(
    "market",
    [
        "as mm; buy 100 XYZ 49.90 ats",
        "as mm; buy 100 XYZ 46.60 ats",
        "clock 08:00; tape quote XYZ 500 49 51 500",
        "clock 10:00; tape quote XYZ 500 49 51 500",
    ],
)
def test_flatten_cancels_the_symbols_orders_and_stops_and_closes_it(market):
    play(f"""{LONG}sell 100 XYZ stop 40 id s; sell 100 XYZ 53 overnight id a; sell 1 AAPL stop 200 id other
        {market}; as trader; flatten XYZ; expect reply ok=true; expect position XYZ qty=0
        expect order s status=cancelled; expect order a status=cancelled; expect order other status=armed
    """)


def test_flattening_twice_leaves_one_closing_order():
    play(f"{LONG}flatten; flatten; expect quote XYZ ats ask_size=100")


@pytest.mark.parametrize("setting", ["max-size 99", "max-value 4k", "max-distance 1%"])
def test_a_precaution_stops_a_script_only_if_it_is_set_and_not_forced(setting):
    play(f"""{NIGHT}buy 100 XYZ 49 ats; expect reply ok=true; buy 1 XYZ 50 ats id small
        set {setting}; buy 100 XYZ 49 ats; expect reply reason=precaution
        modify small qty 100 price 49; expect reply reason=precaution
        buy 100 XYZ 49 ats force; expect reply ok=true
    """)


def test_a_price_alert_is_raised_once():
    player = play(f"""
        {NIGHT}alert XYZ 49; alert XYZ above 51; tape trade XYZ 1 49.01; tape trade XYZ 1 49
        tape trade XYZ 1 48
    """)
    assert [alert.text for alert in player.of(Alert)] == ["XYZ traded at 49.00, at or below 49.00"]


BASKET = """Action,Quantity,Symbol,Exchange,OrderType,LmtPrice,AuxPrice,OrderId,ParentOrderId
BUY,100,XYZ,OVERNIGHT,LMT,50,,7,
SELL,100,XYZ,OVERNIGHT,LMT,51,,8,7
SELL,100,XYZ,OVERNIGHT,STP,,49,9,7
BUY,5,AAPL,SMART/ARCA,MKT,,,,
"""


def test_a_basket_sends_its_orders_and_brackets(tmp_path):
    (tmp_path / "b.csv").write_text(BASKET)
    player = play(
        f"{NIGHT}as mm; sell 100 XYZ 50 ats; as trader; basket b.csv; expect reply ok=true; orders", tmp_path
    )
    assert {order.id: order.status for order in player.records} == {
        "o-1": "held",
        "b-1": "filled",
        "b-1.profit": "working",
        "b-1.loss": "armed",
    }


def test_a_row_that_cannot_be_placed_stops_the_whole_basket(tmp_path):
    (tmp_path / "b.csv").write_text(BASKET.replace("AAPL", "NOPE"))
    player = play(f"{NIGHT}basket b.csv; orders", tmp_path)
    assert player.records == []
    assert "line 5: NOPE is not listed" in player.interpreter.last_reply.message


@pytest.mark.parametrize(
    ("script", "words"),
    [
        ("buy 1 XYZ 49 id x", "add overnight"),
        ("clock 2026-03-03 19:40; buy 1 XYZ 49 ats id x", "queued until the ATS starts trading"),
        (
            "as mm; sell 1 XYZ 50 ats; buy 1 XYZ 49.50 ats; as trader; buy 1 XYZ 49 ats id x",
            "A better bid, 49.50",
        ),
        ("as mm; sell 1 XYZ 50 ats; as trader; buy 1 XYZ 50 ats alo id x", "never takes"),
        ("sell 1 XYZ 50 ats; buy 1 XYZ 50 ats id x", "your own"),
        ("buy 1 XYZ 49 ats id x; halt XYZ", "halted"),
        ("buy 1 XYZ 49 ats ioc id x", "at once"),
        ("sell 1 XYZ stop 49 id x", "asleep until Tue 09:30"),
        ("sell 1 XYZ stop 49 ats id x; tape trade XYZ 1 49.50", "must be at or below 49.00"),
        ("tape quote XYZ 1 50 51 1; sell 1 XYZ stop 49 ats id x; tape trade XYZ 1 48", "outside the quote"),
        ("clock 10:00; sell 1 XYZ stop 49 id x", "no two-sided"),
        ("clock 10:00; tape quote XYZ 1 49 50 1; buy 100 XYZ 50.10 iex id x", "ranks at 49.99: it has slid"),
        ("clock 10:00; buy 100 XYZ peg mid iex id x", "not two-sided"),
        ("clock 10:00; buy 100 XYZ mkt id x", "tries again"),
    ],
)
def test_why_names_the_cause(script, words):
    assert words in " ".join(play(f"{NIGHT}{script}; why x").records[-1].lines)


def test_why_knows_nothing_of_hidden_orders():
    player = play(f"{NIGHT}as mm; sell 7 XYZ 49.37 ats hidden; as trader; buy 1 XYZ 49 ats id x; why x")
    assert "49.37" not in " ".join(player.records[-1].lines)


def test_a_market_order_for_the_ats_stops_the_whole_basket(tmp_path):
    rows = "Action,Quantity,Symbol,Exchange,OrderType,LmtPrice\nBUY,1,XYZ,IBEOS,LMT,50\nBUY,1,XYZ,IBEOS,MKT\n"
    (tmp_path / "b.csv").write_text(rows)
    assert play(f"{NIGHT}basket b.csv; expect reply reason=limit_only; orders", tmp_path).records == []
