"""A tick through the desk's stop logic, with 10 armed stops and with 10,000."""

import time
from functools import partial
from random import Random

from benchmarks.harness import Comparison, check_same, medians
from tws.broker.buying_power import account_record
from tws.desk.blotter import Blotter
from tws.desk.market_view import MarketView
from tws.desk.settings import Settings
from tws.desk.stops.managed import Stage
from tws.desk.stops.manager import StopManager
from tws.engine.assembly import MANUAL_START, EngineOptions, build_engine
from tws.model.calendar import Phase
from tws.model.events import ListingUpdate, QuoteUpdate, Sale, Snapshot
from tws.model.records import DEFAULT_ACCOUNT, Listing, Quote, View
from tws.model.terms import Route, Side, Terms
from tws.model.tickets import StopSpec, Ticket

TICKS = 100_000
CLOSE = 100_0000
NOW = MANUAL_START


def quote_around(price: int) -> QuoteUpdate:
    quote = Quote(symbol="XYZ", bid=price - 100, bid_size=100, ask=price + 100, ask_size=100, last=price)
    return QuoteUpdate(time=NOW, view=View.CONSOLIDATED, quote=quote)


def ticks() -> list[Sale | QuoteUpdate]:
    """Quotes and sales in turn, wandering within 50 cents. Each new high or low moves half the trails."""
    random, price, made = Random(1), CLOSE, list[Sale | QuoteUpdate]()
    while len(made) < TICKS:
        price = min(max(price + random.choice((-100, 0, 100)), CLOSE - 5000), CLOSE + 5000)
        made += quote_around(price), Sale(time=NOW, symbol="XYZ", price=price, size=100, venue="ATS")
    return made


def armed(count: int) -> tuple[MarketView, StopManager]:
    market, engine = MarketView(), build_engine(EngineOptions()).core.market
    market.phase = Phase.OVERNIGHT
    market.apply(ListingUpdate(time=NOW, listing=Listing(symbol="XYZ", reference=CLOSE)))
    market.apply(quote_around(CLOSE))
    manager, random = StopManager(market, Settings()), Random(2)
    record = account_record(engine.accounts[DEFAULT_ACCOUNT], {})
    manager.advance(NOW)
    snapshot = Snapshot(time=NOW, seq=0, record=record, orders=[], fills=[], positions=[], sweeps={})
    manager.adopt(Blotter(snapshot), 1, [])
    for number in range(count):
        side, distance = Side.BUY if number // 10 % 2 else Side.SELL, 100 * random.randint(150, 500)
        spec = StopSpec(price=CLOSE + side.sign * distance) if number % 10 else StopSpec(trail=distance)
        manager.place(
            DEFAULT_ACCOUNT, Ticket(terms=Terms(side=side, qty=1, symbol="XYZ", route=Route.ATS), stop=spec)
        )
    manager.take()
    return market, manager


def microseconds_a_tick(market: MarketView, manager: StopManager, work: list[Sale | QuoteUpdate]) -> float:
    began = time.process_time()
    for tick in work:
        manager.advance(tick.time)
        market.apply(tick)
        if isinstance(tick, Sale):
            manager.on_sale(tick)
        else:
            manager.on_quote(tick)
        manager.take()
    return (time.process_time() - began) / len(work) * 1e6


def measure() -> list[Comparison]:
    """The ticks are played twice. The second time they make no new high or low, so no trail moves."""
    work, desks = ticks(), dict[int, tuple[MarketView, StopManager]]()

    def first_time(count: int) -> float:
        desks[count] = armed(count)
        return again(count)

    def again(count: int) -> float:
        return microseconds_a_tick(*desks[count], work)

    def result(count: int) -> tuple[list[int | None], set[Stage]]:
        stops = desks[count][1].orders(DEFAULT_ACCOUNT)
        return [stop.stop for stop in stops[:10]], {stop.stage for stop in stops}

    moving, moving_few, still, still_few = medians(
        *(partial(play, count) for play in (first_time, again) for count in (10_000, 10))
    )
    check_same("the first ten stops", result(10_000), result(10))
    return [
        Comparison("10 stops", "a tick among 10,000 stops", "µs", still, still_few, at_most=2),
        Comparison(
            "10 stops, trailing", "with the trails that it moves", "µs", moving, moving_few, at_most=2
        ),
    ]
