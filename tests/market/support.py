from tests.support.sync_engine import SyncEngine
from tws.engine.assembly import MANUAL_START
from tws.market.crowd import Crowd
from tws.model import commands
from tws.model.calendar import trading_day
from tws.model.events import Fill, Sale
from tws.model.records import View
from tws.model.terms import Route, Side, Terms
from tws.model.times import HOUR, MINUTE

DAY = trading_day(MANUAL_START)
NIGHT, MIDDAY = DAY.ats_opens + 20 * MINUTE, DAY.opens + 3 * HOUR


class SimulatedMarket(SyncEngine):
    """An engine with a crowd, seen through one symbol."""

    def __init__(self, symbol="AAPL", seed=1, start=NIGHT, **options):
        self.symbol = symbol
        super().__init__(source=Crowd(seed), start=start, **options)

    @property
    def now(self):
        return self.market.timeline.now

    def watch(self):
        self.do(commands.Subscribe(symbols=[self.symbol]))
        return self

    def go_to(self, time):
        self.do(commands.SetClock(time=time))

    def quote(self, view=View.CONSOLIDATED):
        return self.do(commands.GetQuote(symbol=self.symbol, venue=view)).records[0]

    def everything(self):
        """All that can be seen of the symbol now."""
        return [self.quote(view) for view in View], self.market.instruments[self.symbol].listing

    def bars(self, seconds=60, count=300, **asked):
        reply = self.do(commands.GetBars(symbol=self.symbol, seconds=seconds, count=count, **asked))
        return list(reply.records)

    def place(self, shares, price, route=Route.SMART, **terms):
        side = Side.BUY if shares > 0 else Side.SELL
        terms |= {"route": route, "overnight": route is Route.SMART and price is not None}
        order = Terms(side=side, qty=abs(shares), symbol=self.symbol, price=price, **terms)
        reply = self.do(commands.Place(order=order))
        assert reply.ok, reply.message

    def sales(self):
        return [event for event in self.events if isinstance(event, Sale)]

    def fills(self):
        return [event for event in self.events if isinstance(event, Fill)]


def shape(bars):
    """The open, high, low, close, volume and count of these bars together."""
    highs, lows = [bar.high for bar in bars], [bar.low for bar in bars]
    totals = sum(bar.volume for bar in bars), sum(bar.trades for bar in bars)
    return bars[0].open, max(highs), min(lows), bars[-1].close, *totals
