"""A bust or a new price leaves the market as if the error had not happened, whenever it comes."""

from datetime import date
from decimal import Decimal
from random import Random

import pytest

from tests.support.scripts import play
from tests.support.sync_engine import SyncEngine
from tws.model import commands as c
from tws.model.calendar import set_always_open
from tws.model.prices import DOLLAR
from tws.model.records import PRIMARY
from tws.model.terms import Side, Terms, Tif
from tws.model.times import HOUR, SECOND, eastern

START = eastern(date(2026, 3, 3), 10)


class Day:
    """A market in which a sale is either an account's trade, which can be corrected, or another centre's."""

    def __init__(self, **options):
        self.engine = SyncEngine(start=START, **options)
        self.engine.do(c.ListSymbol(symbol="XYZ", close=50 * DOLLAR))

    def trade(self, dollars, centre=PRIMARY):
        """Sales that are far from the last are reached by buying below it, or selling above it."""
        price = dollars * DOLLAR
        is_buy = price <= self.engine.market.instruments["XYZ"].mark
        quote = {"ask": price, "ask_size": 100} if is_buy else {"bid": price, "bid_size": 100}
        self.engine.do(c.TapeQuote(symbol="XYZ", centre=centre, **quote))
        side = Side.BUY if is_buy else Side.SELL
        terms = Terms(side=side, qty=100, symbol="XYZ", price=price, tif=Tif.IOC, exempt=not is_buy)
        before = self.engine.market.bookkeeper.last_trade
        assert self.engine.do(c.Place(order=terms), "trader").ok
        assert self.engine.market.bookkeeper.last_trade == before + 1

    def print(self, dollars, centre=PRIMARY):
        self.engine.do(c.TapeTrade(symbol="XYZ", size=100, price=dollars * DOLLAR, centre=centre))

    def correct(self, number, dollars=None):
        assert self.engine.do(c.CorrectTrade(trade=f"T{number}", price=dollars and dollars * DOLLAR)).ok

    def go_to(self, time):
        self.engine.do(c.SetClock(time=time))

    @property
    def listing(self):
        return self.engine.market.instruments["XYZ"].listing

    def state(self):
        instrument = self.engine.market.instruments["XYZ"]
        return self.listing, instrument.mark, instrument.restricted_until

    def bars(self):
        return [self.engine.do(c.GetBars(symbol="XYZ", seconds=each)).records for each in (1, 60, 86400)]


@pytest.mark.parametrize("seed", range(24))
def test_the_market_ends_as_one_in_which_the_errors_never_happened(seed, tmp_path):
    random, restarts = Random(seed), seed % 6 == 0
    erring, right = Day(database=tmp_path / "engine.db" if restarts else None), Day()
    errors, trades, time = [], 0, START
    for day in range(random.randint(1, 3)):
        time = START + day * 24 * HOUR
        for _ in range(random.randint(0, 5)):
            time += random.choice((1, 1, 90)) * SECOND
            erring.go_to(time)
            right.go_to(time)
            price, centre = random.randint(42, 54), random.choice((PRIMARY, "ARCA"))
            fate = random.choice(("other", "stands", "bust", "bust", "reprice"))
            (erring.print if fate == "other" else erring.trade)(price, centre)
            trades += fate != "other"
            if fate in ("bust", "reprice"):
                price = random.randint(42, 54) if fate == "reprice" else None
                errors.append((trades, price))
            if price:
                right.print(price, centre)
    time += random.choice((1, 7, 11, 24)) * HOUR
    erring.go_to(time)
    right.go_to(time)
    random.shuffle(errors)
    for number, price in errors:
        if restarts:
            erring.engine.restart()
        erring.correct(number, price)
    assert erring.state() == right.state()
    assert restarts or erring.bars() == right.bars()
    erring.go_to(time + 24 * HOUR)
    right.go_to(time + 24 * HOUR)
    assert erring.state() == right.state()


@pytest.mark.parametrize("on", [True, False])
def test_a_correction_leaves_the_operators_own_restriction_alone(on):
    day = Day()
    day.trade(44)
    day.engine.do(c.SetShortRestriction(symbol="XYZ", on=on))
    day.go_to(START + 24 * HOUR)
    day.correct(1, 43)
    day.correct(1)
    assert day.listing.short_restricted is on


def test_a_bust_moves_the_least_commission_to_the_fill_that_stands():
    player = play("""
        list XYZ close 50; account ann customer
        as ann; sell 10 XYZ 50 ats; sell 10 XYZ 50 ats
        as trader; buy 20 XYZ 50 ats; account trader customer commission 0.01 5; bust T1
    """)
    busted, standing = player.desk.traders["trader"].blotter.fills
    assert (busted.commission, standing.commission) == (0, Decimal(1))


def test_a_review_is_measured_from_the_last_sale_that_stands():
    day = Day()
    day.print(50)
    day.trade(46)
    day.trade(50)
    day.correct(1)
    day.engine.do(c.RequestReview(trade="T2"), "trader")
    (review,) = day.engine.do(c.GetReviews()).records
    assert (review.reference, review.erroneous) == (50 * DOLLAR, False)


def as_stored_by_version_one(day):
    """It kept no periods, and did not link a trade to the primary exchange's sale before it."""
    day.engine.market.instruments["XYZ"].periods.clear()
    day.engine.core.store.write(
        "UPDATE trades SET body = CAST(json_set(CAST(body AS TEXT), '$.previous_here', NULL) AS BLOB)"
    )


@pytest.mark.parametrize("hours", [1, 11, 24])
@pytest.mark.parametrize(("price", "reference"), [(None, 49), (47, 47)])
def test_a_trade_that_version_one_stored_is_corrected_like_any_other(hours, price, reference):
    day = Day()
    day.print(49)
    day.trade(44)
    day.go_to(START + hours * HOUR)
    as_stored_by_version_one(day)
    day.correct(1, price)
    day.go_to(START + 24 * HOUR)
    assert (day.listing.reference, day.listing.short_restricted) == (reference * DOLLAR, False)


@pytest.mark.parametrize("numbers", [(1, 2), (2, 1)])
def test_the_closes_of_several_days_that_version_one_stored_can_be_busted(numbers):
    day = Day()
    for days, price in ((1, 48), (2, 47)):
        day.trade(price)
        day.go_to(START + days * 24 * HOUR)
    as_stored_by_version_one(day)
    for number in numbers:
        day.correct(number)
    assert day.listing.reference == 50 * DOLLAR


def test_a_reference_that_did_not_come_from_a_trade_of_version_one_stands():
    day = Day()
    day.trade(48)
    day.print(49)
    day.go_to(START + 11 * HOUR)
    day.print(51)
    as_stored_by_version_one(day)
    day.correct(1)
    assert day.listing.reference == 49 * DOLLAR


def test_a_bust_after_a_reset_leaves_the_earlier_attempts_close_alone():
    play("""
        list XYZ close 50; clock 10:00; tape quote XYZ 500 47.90 48 500; buy 1 XYZ 48; buy 1 XYZ 48
        clock 20:00; reset; tape quote XYZ 500 48.90 49 500; buy 1 XYZ 49 overnight; bust T1
        expect reply ok=true; buy 1 XYZ 99 ats; expect reply high=51.36
    """)


def test_the_restriction_ends_in_a_market_that_is_always_open(request):
    request.addfinalizer(lambda: set_always_open(False))
    day = Day(always_open=True)
    day.print(44)
    day.go_to(START + 24 * HOUR)
    assert day.listing.short_restricted
    day.go_to(START + 48 * HOUR)
    assert not day.listing.short_restricted


def test_a_bust_finds_its_order_although_one_with_a_wire_id_has_the_same_id():
    engine = Day().engine
    for price, wire_id in ((50, None), (49, "a~1")):
        terms = Terms(side=Side.BUY, qty=100, symbol="XYZ", price=price * DOLLAR, id="a", wire_id=wire_id)
        engine.do(c.Place(order=terms), "trader")
    engine.do(c.TapeQuote(symbol="XYZ", ask=50 * DOLLAR, ask_size=100))
    engine.wait(SECOND)
    assert engine.do(c.CorrectTrade(trade="T1")).ok
    assert [order.status for order in engine.do(c.GetOrders(), "trader").records] == ["cancelled", "working"]
