"""What must hold on the exchange under any orders and quotes."""

from datetime import date
from random import Random

from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.flows import ACCOUNTS, SYMBOL, Flow
from tests.support.sync_engine import SyncEngine
from tws.model import commands
from tws.model.calendar import Phase
from tws.model.prices import step
from tws.model.records import IEX, Status
from tws.model.terms import MinQtyMethod, Peg, Route, Side, Terms, Tif
from tws.model.times import eastern
from tws.venues.exchange.prices import Bounds
from tws.venues.exchange.priority import plan

TUESDAY = date(2026, 3, 3)
STARTS = (
    eastern(TUESDAY, 10),
    eastern(TUESDAY, 10),
    eastern(TUESDAY, 9, 29, 50),
    eastern(TUESDAY, 15, 59, 45),
)


class Inspector:
    """Checks each trade at the instant that it is made, and the book after each command."""

    def __init__(self, engine, monkeypatch):
        self.engine, self.instrument = engine, engine.market.instruments[SYMBOL]
        self.shown = {}
        self.was_crossed = False
        self.collars = []
        router, book_trade, bounds_of = engine.market.router, engine.market.router.traded, Bounds.of

        def traded(maker, taker, price, qty, venue):
            self.check_trade(maker, taker, price, venue)
            book_trade(maker, taker, price, qty, venue)

        def bounds(instrument, phase):
            self.collars.append(instrument.mark)
            self.was_crossed = self.was_crossed or self.is_crossed()
            return bounds_of(instrument, phase)

        router.traded = traded
        monkeypatch.setattr(Bounds, "of", bounds)

    def away(self, sign):
        return (self.instrument.best_away(sign) or (None, None))[1]

    def own(self, sign):
        return (self.engine.market.router.exchange.top(SYMBOL, sign) or (None,))[0]

    def is_crossed(self):
        bids, asks = ([p for p in (self.away(sign), self.own(sign)) if p] for sign in (1, -1))
        return bool(bids and asks and max(bids) > min(asks))

    def check_trade(self, maker, taker, price, venue):
        listing, phase = self.instrument.listing, self.engine.market.timeline.phase
        assert not listing.halted
        for order in filter(None, (maker, taker)):
            assert order.sign * price <= order.sign * order.reach
            assert phase is Phase.REGULAR or not (order.terms.peg or order.terms.is_market)
        if phase is Phase.REGULAR and listing.limit_up:
            assert listing.limit_down <= price <= listing.limit_up
        if taker is None:
            return
        # The collar is that of some last sale during this command.
        share = 0.1 if phase is Phase.REGULAR else 0.2
        assert any(taker.sign * (price - mark) <= mark * share for mark in self.collars)
        if venue != IEX:
            # The router constraint allows a better price, but it must be the best that any centre quotes.
            assert taker.sign * price <= taker.sign * (self.away(-taker.sign) or price)
            assert not (listing.short_restricted and taker.short)
            return
        assert any(abs(price - mark) <= mark * share for mark in self.collars)
        assert maker.account != taker.account or not (
            maker.terms.agid and maker.terms.agid == taker.terms.agid
        )
        if not (taker.terms.iso or self.was_crossed):
            assert (self.away(1) or 0) <= price <= (self.away(-1) or price)
        if listing.short_restricted and taker.short:
            assert price > (self.away(1) or 0)

    def check_book(self):
        market = self.engine.market
        orders = [order for name in ACCOUNTS for order in market.accounts[name].open.values()]
        resting = [order for order in orders if order.posting and order.status is Status.WORKING]
        for order in orders:
            assert order.terms.tif not in (Tif.IOC, Tif.FOK)
            assert (
                order.posting
                or order.venue is None
                or (order.terms.is_market and order.terms.route is Route.SMART)
            )
        for order in resting:
            posting = order.posting
            assert posting.shown + posting.dark + sum(posting.away.values()) == order.leaves
            assert posting.shown == 0 or posting.shown >= 100
            assert posting.shown <= (order.terms.show or order.leaves)
            assert not (posting.shown and (order.terms.hidden or order.terms.peg))
            if posting.shown and self.shown.get(order) != (posting.shown_price, posting.shown_stamp):
                self.shown[order] = posting.shown_price, posting.shown_stamp
                against = self.away(-order.sign)
                assert against is None or order.sign * posting.shown_price < order.sign * against
        if self.own(1) and self.own(-1):
            assert self.own(1) < self.own(-1)
        if self.instrument.listing.halted:
            return
        for order in resting:
            if not order.posting.shown and not self.is_crossed():
                assert order.ranked == self.dark_rank(order)
        tradable = [
            order
            for order in resting
            if order.posting.shown or (self.is_two_sided() and not self.is_crossed())
        ]
        ranks = {sign: [o.ranked or o.price for o in tradable if o.sign == sign] for sign in (1, -1)}
        assert max(ranks[1], default=0) <= min(ranks[-1], default=10**12)
        self.check_nothing_is_left_to_trade(resting)

    def check_nothing_is_left_to_trade(self, resting):
        """The recheck skips orders that it remembers cannot trade. Trying each one must agree."""
        if not resting:
            return
        matcher = self.engine.market.router.exchange._matcher(self.instrument)
        prices = matcher.book.prices(matcher.bounds())
        for order in resting:
            peg, sign = order.terms.peg, order.sign
            reach, cap = matcher.reach_of(order, prices), prices.dark_cap(sign, None)
            is_rechecked = peg != "primary" and (peg != "disc" or matcher.is_stable(sign))
            if order.posting.dark and is_rechecked and reach and cap:
                limit = sign * min(sign * reach, sign * cap)
                offers = matcher.offers_to(sign, limit, prices)
                assert not plan(order, order.posting.dark, offers, None, matcher.reports.closable_by)

    def dark_rank(self, order):
        if not self.is_two_sided():
            return None
        sign, edge = (
            order.sign,
            Bounds.of(self.instrument, self.engine.market.timeline.phase).edge(order.sign),
        )
        near, far = (max(s * p for p in (self.away(s), self.own(s)) if p) * s for s in (sign, -sign))
        pegged = sign * near if order.terms.peg in ("primary", "disc") else sign * (near + far) // 2
        rank = sign * min(pegged, sign * edge, sign * order.reach)
        if self.instrument.listing.short_restricted and order.short and rank <= far:
            rank = step(far, 1)
        return None if rank == order.price else rank

    def is_two_sided(self):
        return all(self.away(sign) or self.own(sign) for sign in (1, -1))


@settings(max_examples=settings().max_examples // 2)
@given(st.integers(0, 2**32), st.sampled_from(STARTS), st.sampled_from([(200_000, 100), (5_000, 1)]))
def test_it_never_crosses_its_book_locks_a_quote_trades_through_or_passes_a_limit(
    monkeypatch, seed, start, symbol
):
    engine = SyncEngine(start=start)
    flow = Flow(engine, Random(seed), *symbol)
    with monkeypatch.context() as patches:
        inspector = Inspector(engine, patches)
        for _ in range(250):
            inspector.was_crossed, inspector.collars = False, []
            engine.do(*flow.by_day())
            inspector.check_book()


@settings(max_examples=settings().max_examples // 3)
@given(st.integers(0, 2**32))
def test_locked_minimum_quantity_orders_trade_as_soon_as_they_can(monkeypatch, seed):
    engine, random = SyncEngine(start=STARTS[0]), Random(seed)
    flow = Flow(engine, random, 200_000)
    engine.do(commands.TapeQuote(symbol=SYMBOL, bid=199_900, bid_size=500, ask=200_100, ask_size=500))
    with monkeypatch.context() as patches:
        inspector = Inspector(engine, patches)
        for _ in range(60):
            inspector.was_crossed, inspector.collars = False, []
            qty = 100 * random.randint(1, 30)
            terms = Terms(
                side=random.choice(list(Side)),
                qty=qty,
                symbol=SYMBOL,
                route=Route.IEX,
                peg=random.choice((Peg.MID, Peg.MID, Peg.MID, Peg.DISC)),
                min_qty=random.choice((qty, qty, qty // 2, 1)),
                min_qty_method=random.choice(list(MinQtyMethod)),
                agid="group" if flow.chance(0.2) else None,
            )
            placing = commands.Place(order=terms), random.choice(("ann", "bob"))
            engine.do(*(placing if flow.chance(0.8) else flow.by_day()))
            inspector.check_book()
