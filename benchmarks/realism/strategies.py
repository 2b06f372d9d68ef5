"""Naive strategies, each traded for half an hour through the engine's own commands."""

from collections import deque
from collections.abc import Callable
from decimal import Decimal

from benchmarks.scale import Engine
from tws.engine.assembly import EngineOptions
from tws.market.crowd import Crowd
from tws.model import commands
from tws.model.calendar import Phase
from tws.model.prices import DOLLAR, dollars, step, tick_down, tick_up
from tws.model.records import DEFAULT_ACCOUNT, Quote, View
from tws.model.terms import Route, Side, Terms, Tif
from tws.model.times import MILLISECOND, MINUTE, SECOND

_LOT, _MOST_HELD = 100, 500


class Trader:
    def __init__(self, seed: int, symbol: str, start: int) -> None:
        self.symbol = symbol
        self._engine = Engine(EngineOptions(source=Crowd(seed), start=start))
        self._account = self._engine.market.accounts[DEFAULT_ACCOUNT]
        self._engine.do(commands.Subscribe(symbols=[symbol]))

    @property
    def position(self) -> int:
        return self._account.position(self.symbol)

    @property
    def venue(self) -> tuple[Route, View]:
        by_night = self._engine.market.timeline.phase is Phase.OVERNIGHT
        return (Route.ATS, View.ATS) if by_night else (Route.IEX, View.IEX)

    def quote(self, view: View = View.CONSOLIDATED) -> tuple[int, int]:
        """The bid and the ask, which are 0 during a halt."""
        (quote,) = self._engine.do(commands.GetQuote(symbol=self.symbol, venue=view)).records
        assert isinstance(quote, Quote)
        return quote.bid or 0, quote.ask or 0

    def rest(self, shares: int, price: int, tif: Tif = Tif.DAY, route: Route = Route.SMART) -> None:
        side = Side.BUY if shares > 0 else Side.SELL
        terms = Terms(
            side=side,
            qty=abs(shares),
            symbol=self.symbol,
            price=price,
            tif=tif,
            route=route,
            overnight=route is Route.SMART,
        )
        self._engine.do(commands.Place(order=terms))
        self.wait(MILLISECOND)

    def go_to(self, position: int) -> None:
        """Take what the market offers, up to 2% away."""
        if (shares := position - self.position) and all(quote := self.quote()):
            self.rest(
                shares,
                tick_up(quote[1] * 102 // 100) if shares > 0 else tick_down(quote[0] * 98 // 100),
                Tif.IOC,
            )

    def cancel_all(self) -> None:
        self._engine.do(commands.CancelAll())
        self.wait(MILLISECOND)

    def wait(self, duration: int) -> None:
        self._engine.run_until(self._engine.market.timeline.now + duration)

    def profit(self) -> Decimal:
        """After closing what is held, and after commission."""
        self.cancel_all()
        self.go_to(0)
        return self._account.state.flow + dollars(
            self.position * self._engine.market.instruments[self.symbol].mark
        )


def quote_both_sides(trader: Trader) -> None:
    """A tick inside the market where there is room, and otherwise at it."""
    for _ in range(30 * MINUTE // (5 * SECOND)):
        trader.cancel_all()
        bid, ask = trader.quote()
        if bid and step(bid, 1) < step(ask, -1):
            bid, ask = step(bid, 1), step(ask, -1)
        if bid and trader.position < _MOST_HELD:
            trader.rest(_LOT, bid)
        if ask and trader.position > -_MOST_HELD:
            trader.rest(-_LOT, ask)
        trader.wait(5 * SECOND)


def _trade_on_moves(trader: Trader, way: int) -> None:
    mids = deque[int](maxlen=3)
    for _ in range(30 * MINUTE // (30 * SECOND)):
        mids.append(sum(trader.quote()))
        if move := mids[-1] - mids[0]:
            trader.go_to(way * _MOST_HELD * move // abs(move))
        trader.wait(30 * SECOND)


def fade_moves(trader: Trader) -> None:
    _trade_on_moves(trader, -1)


def follow_moves(trader: Trader) -> None:
    _trade_on_moves(trader, 1)


def trade_venue_against_venue(trader: Trader) -> None:
    """Take the open venue's quote when it is the best anywhere, and get out at the best price elsewhere."""
    route, view = trader.venue
    for _ in range(30 * MINUTE // (15 * SECOND)):
        (bid, ask), (bid_here, ask_here) = trader.quote(), trader.quote(view)
        if ask_here and ask_here <= ask:
            trader.rest(_LOT, ask_here, Tif.IOC, route)
        elif bid_here and bid_here >= bid:
            trader.rest(-_LOT, bid_here, Tif.IOC, route)
        trader.go_to(0)
        trader.wait(15 * SECOND)


def push_and_cash_in(trader: Trader) -> None:
    """Buy $1 million in ten slices, and sell it all at the price that this has made."""
    for _ in range(6):
        shares = min(100_000 * DOLLAR // (trader.quote()[1] or DOLLAR), 50_000)
        for _ in range(10):
            trader.go_to(trader.position + shares)
        trader.go_to(0)
        trader.wait(5 * MINUTE)


STRATEGIES: dict[str, Callable[[Trader], None]] = {
    "Quoting both sides": quote_both_sides,
    "Fading moves": fade_moves,
    "Following moves": follow_moves,
    "Trading one venue against another": trade_venue_against_venue,
    "Pushing the price and selling": push_and_cash_in,
}


def half_hour(strategy: Callable[[Trader], None], seed: int, symbol: str, start: int) -> Decimal:
    trader = Trader(seed, symbol, start)
    strategy(trader)
    return trader.profit()
