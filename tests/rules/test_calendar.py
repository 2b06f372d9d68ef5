from datetime import date

import pytest

from tests.support.scripts import play
from tws.model.calendar import Phase, phase_at, trading_day
from tws.model.events import OrderUpdate
from tws.model.times import format_time, parse_time


@pytest.mark.parametrize(
    ("start", "before", "after"),
    [
        ("2026-03-02T19:30-05:00", Phase.CLOSED, Phase.PENDING),
        ("2026-03-02T20:00-05:00", Phase.PENDING, Phase.OVERNIGHT),
        ("2026-03-03T03:50-05:00", Phase.OVERNIGHT, Phase.CLOSED),
        ("2026-03-03T08:00-05:00", Phase.CLOSED, Phase.PRE_MARKET),
        ("2026-03-03T09:30-05:00", Phase.PRE_MARKET, Phase.REGULAR),
        ("2026-03-03T16:00-05:00", Phase.REGULAR, Phase.POST_MARKET),
        ("2026-03-03T17:30-05:00", Phase.POST_MARKET, Phase.CLOSED),
        ("2026-11-27T13:00-05:00", Phase.REGULAR, Phase.POST_MARKET),
        ("2026-03-08T20:00-04:00", Phase.PENDING, Phase.OVERNIGHT),
        ("2026-11-01T20:00-05:00", Phase.PENDING, Phase.OVERNIGHT),
        ("2026-01-19T20:00-05:00", Phase.PENDING, Phase.OVERNIGHT),
        ("2026-01-18T20:00-05:00", Phase.CLOSED, Phase.CLOSED),
        ("2026-03-07T20:00-05:00", Phase.CLOSED, Phase.CLOSED),
    ],
)
def test_a_phase_includes_its_first_instant_and_not_its_last(start, before, after):
    assert (phase_at(parse_time(start) - 1), phase_at(parse_time(start))) == (before, after)


def test_a_night_carries_the_date_of_the_day_it_leads_into():
    assert trading_day(parse_time("2026-03-08T20:00-04:00")).date == date(2026, 3, 9)
    assert trading_day(parse_time("2026-04-02T17:30-04:00")).date == date(2026, 4, 6)


def test_a_jump_does_everything_on_the_way_at_its_own_time():
    player = play("""
        buy 1 AAPL 250 ats id day; buy 1 AAPL 250 ats gtt 23:00 id late; buy 1 AAPL 250 ats gtt 21:00 id soon
        sell 1 AAPL stop 240 ats gtt 22:00 id stop
        clock +48h
    """)
    ended = [(u.order.id, format_time(u.time)[5:16]) for u in player.of(OrderUpdate) if not u.order.is_open]
    assert ended == [
        ("soon", "03-02T21:00"),
        ("stop", "03-02T22:00"),
        ("late", "03-02T23:00"),
        ("day", "03-03T03:50"),
    ]


def test_the_clock_goes_backward_only_before_any_order_is_taken():
    play("""
        buy 0 AAPL 250 ats; clock 2026-02-02 20:00; expect reply ok=true
        buy 1 AAPL 250 ats; clock 2026-02-02 19:59; expect reply reason=bad_time
        wait 500ms; clock 20:00; expect reply ok=true
        buy 1 AAPL 250 ats id a; expect order a placed_at=2026-02-02T20:00:00.5
    """)


def test_a_time_of_day_that_the_clocks_skip_means_the_next_day():
    play("""
        clock 2026-03-08 01:00; clock 02:30; buy 1 AAPL 250 ats id a
        expect order a placed_at=2026-03-09T02:30
    """)
