"""Records as a person reads them."""

import pytest

from tests.support.scripts import play
from tws.desk.reporting.printing import describe

MARKET = "clock 10:00; list XYZ close 20; "


def last_line(script):
    return describe(play(MARKET + script).records[-1])


@pytest.mark.parametrize(
    ("script", "line"),
    [
        ("balance", "trader  cash 0.00  equity 0.00  buying power no limit  day's P&L 0.00"),
        (
            "account ann customer cash 5000; as ann; tape quote XYZ 900 19.99 20 900; buy 100 XYZ 20;"
            "set max-loss 50; kill; balance",
            "ann  cash 2,999.00  equity 4,999.00  buying power 7,998.00  day's P&L -1.00  max-loss 50.00"
            "  the kill switch is on",
        ),
    ],
)
def test_a_balance_is_in_words(script, line):
    assert last_line(script) == line


def test_a_review_is_in_words():
    script = "tape quote XYZ 900 20.99 21 900; buy 100 XYZ 21; review T1 too high; bust T1; reviews"
    assert last_line(script) == (
        "Tue 10:00:00  trader  T1  buy 100 XYZ at 21.00  reference 20.00  thresholds 18.00 to 22.00"
        "  not clearly erroneous  [bust]  note too high"
    )


@pytest.mark.parametrize(
    ("script", "start"),
    [
        ("buy 100 XYZ 20 loss 19 id a; order a.loss", "a.loss  sell XYZ stop 19.00  held"),
        ("buy $500 XYZ ask id a; order a", "a  buy XYZ  rejected (bad_price"),
        ("buy 100 XYZ ask id a; order a", "a  buy 100 XYZ  rejected (bad_price"),
        ("buy 100 XYZ mkt ats id a; order a", "a  buy 100 XYZ mkt ats  rejected"),
    ],
)
def test_an_order_shows_no_size_or_price_that_it_was_never_given(script, start):
    assert last_line(script).startswith(start)
