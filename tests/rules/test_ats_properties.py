"""What must hold on the ATS whatever is sent to it."""

from collections import Counter, defaultdict
from datetime import date
from random import Random

from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.flows import ACCOUNTS, SYMBOL, Flow
from tests.support.sync_engine import SyncEngine
from tws.model import commands
from tws.model.events import Fill, Liquidity, OrderUpdate
from tws.model.records import ATS, Status, View
from tws.model.terms import Route, Side
from tws.model.times import eastern
from tws.venues.ats.band import band_of

seeds = st.integers(0, 2**32)
STARTS = (
    eastern(date(2026, 3, 2), 20),
    eastern(date(2026, 3, 2), 19, 59, 55),
    eastern(date(2026, 3, 3), 3, 49, 40),
)
LPS = {"mm", "mm2", "house"}


def may_meet(one, other):
    if one == other or {one, other} <= LPS:
        return False
    return "fund" not in (one, other) or bool({one, other} & {"mm", "mm2"})


def working(engine):
    orders = [order for name in ACCOUNTS for order in engine.market.accounts[name].open.values()]
    return [order for order in orders if order.status is Status.WORKING and order.venue == ATS]


def best(orders, side):
    prices = [order.price for order in orders if order.terms.side is side]
    price = (max if side is Side.BUY else min)(prices, default=None)
    return price, sum(o.leaves for o in orders if o.terms.side is side and o.price == price) or None


@given(seeds, st.sampled_from(STARTS), st.sampled_from([(500_000, 100), (5_000, 1)]))
@settings(max_examples=60)
def test_every_trade_is_lawful_and_shares_are_conserved(seed, start, symbol):
    engine = SyncEngine(start=start)
    flow, orders, elsewhere = Flow(engine, Random(seed), *symbol), {}, 0
    for _ in range(200):
        engine.do(*flow.by_night())
        events, trades = engine.take_events(), defaultdict(list)
        orders |= {(e.account, e.order.id): e.order for e in events if isinstance(e, OrderUpdate)}
        for fill in (event for event in events if isinstance(event, Fill)):
            trades[fill.trade].append(fill)
            order = orders[fill.account, fill.id]
            assert fill.side.sign * fill.price <= fill.side.sign * order.price
            assert not (order.terms.alo and fill.liquidity is Liquidity.REMOVE)
            assert fill.venue == ATS or order.terms.route is Route.SMART
        for fills in trades.values():
            if fills[0].venue != ATS:
                elsewhere += fills[0].side.sign * fills[0].qty
                continue
            maker, taker = fills
            low, high = band_of(engine.market.instruments[SYMBOL])
            assert low <= maker.price <= high or engine.market.timeline.now >= STARTS[2]
            assert (maker.qty, maker.price, maker.side) == (taker.qty, taker.price, taker.side.opposite)
            assert maker.price == orders[maker.account, maker.id].price
            assert may_meet(maker.account, taker.account)
    assert sum(engine.market.accounts[name].position(SYMBOL) for name in ACCOUNTS) == elsewhere
    assert all(order.filled <= order.qty for order in orders.values() if order.status is not Status.REJECTED)


@given(seeds)
@settings(max_examples=30)
def test_each_view_shows_its_own_orders_and_no_others(seed):
    engine = SyncEngine()
    flow = Flow(engine, Random(seed), 500_000)
    for _ in range(150):
        engine.do(*flow.by_night())
        shown = [order for order in working(engine) if not order.terms.hidden]
        customers = [order for order in shown if order.account not in LPS]
        for view, orders in {View.ROUTER: working(engine), View.ATS: shown, View.NO_LP: customers}.items():
            (quote,) = engine.do(commands.GetQuote(symbol=SYMBOL, venue=view)).records
            assert (quote.bid, quote.bid_size) == best(orders, Side.BUY)
            assert (quote.ask, quote.ask_size) == best(orders, Side.SELL)


@given(seeds)
@settings(max_examples=40)
def test_a_directed_order_fills_exactly_as_a_plain_sort_of_the_book_says(seed):
    engine = SyncEngine()
    flow = Flow(engine, Random(seed), 500_000)
    for _ in range(200):
        command, account = flow.by_night()
        expected = Counter()
        is_plain = isinstance(command, commands.Place) and command.order.route is Route.ATS
        if is_plain and not command.order.alo:
            terms, sign = command.order, command.order.side.sign
            left = terms.qty
            book = [o for o in working(engine) if o.sign != sign and sign * o.price <= sign * terms.price]
            for order in sorted(
                book, key=lambda o: (sign * o.price, o.terms.hidden, o.account in LPS, o.received)
            ):
                if left and may_meet(account, order.account):
                    expected[order.account, order.id] = min(left, order.leaves)
                    left -= min(left, order.leaves)
        reply = engine.do(command, account)
        fills = [e for e in engine.take_events() if isinstance(e, Fill) and e.liquidity is Liquidity.ADD]
        if is_plain and reply.ok:
            assert [((fill.account, fill.id), fill.qty) for fill in fills] == list(expected.items())
