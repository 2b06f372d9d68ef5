"""The client."""

import os
from collections.abc import Awaitable, Callable, Iterator
from datetime import datetime
from functools import cache, partial
from pathlib import Path
from typing import Any, Literal, Self, TypeVar, Unpack

from tws.cli.finding import locate, state_folder
from tws.cli.keywords import MarketOptions
from tws.client._background import Background, insist, run_script
from tws.client._link_watch import LinkWatch
from tws.client._loops import BarLoop, TickLoop, bars_in, bars_request, public_bar
from tws.client._records import Account, Bar, Fill, Order, Position, Quote, Refused, RoundTrip, Stats, public
from tws.client._stream import Stream, Streams, Update
from tws.client._values import Amount, Change, Links, Quantity, bar_size, time_limit, valid
from tws.desk.connection.paging import all_fills, all_orders
from tws.desk.connection.web_link import Address, WebLink
from tws.desk.desk import Desk
from tws.desk.language.statements import JournalQuery, Query
from tws.desk.reporting.queries import fetch, run_query
from tws.model import commands, events
from tws.model.protocol import Reply
from tws.model.reasons import Reason
from tws.model.records import DEFAULT_ACCOUNT
from tws.model.symbols import normal_symbol
from tws.model.terms import Terms
from tws.model.times import to_datetime

T = TypeVar("T")
Trigger = Literal["last", "double-last", "bid-ask", "double-bid-ask", "last-or-bid-ask", "mid"]

OPEN_TEST_ACCOUNT = f"account {DEFAULT_ACCOUNT} customer cash 1,000,000"
_PATIENCE = 30.0


class Client:
    """One account on a running engine. It reconnects by itself, and may be used from any thread.

    With no `url`, it finds the engine that runs in `state`, or in the default folder. With no `token`, it
    uses `TWS_TOKEN`, or else that engine's own. With `stops`, it holds the account's stops and brackets, and
    stores them in that folder. A link that has been down for `patience` seconds is lost for good.

    Methods raise `Refused` if the engine says no, and `ConnectionError` if it cannot be reached.
    """

    def __init__(
        self,
        url: str | None = None,
        token: str | None = None,
        *,
        account: str | None = None,
        state: str | os.PathLike[str] | None = None,
        stops: bool = False,
        patience: float = _PATIENCE,
    ) -> None:
        @cache  # if its engine stops, the client must wait for that one, and not join another
        def folder() -> Path:
            return state_folder(Path(state) if state else None, url)

        def find() -> Address:
            if url and token:
                return Address(url, token)
            found = locate(url, folder())
            return Address(found.url, token or found.token)

        def make_desk() -> Desk:
            database = folder() / "desk.db" if stops else None
            return Desk(WebLink(find), name="tws.client", database=database, holds_stops=stops)

        self._open(make_desk, account, patience)

    @classmethod
    def private(cls, **market: Unpack[MarketOptions]) -> Self:
        """A client with an engine of its own in this process, which has no ports and leaves nothing behind.

        It holds stops, and its account has $1,000,000. The clock is manual unless the market is `live`.
        """
        from tws.client._private import private_desk

        client = cls.__new__(cls)
        client._open(lambda: private_desk(market), None, _PATIENCE)
        client.run(OPEN_TEST_ACCOUNT)
        return client

    @classmethod
    def _sharing(cls, background: Background, desk: Desk) -> Self:
        """A client on a desk that someone else has opened, and will close."""
        client = cls.__new__(cls)
        client._background, client._owns_desk = background, False
        background.call(client._attach(desk, DEFAULT_ACCOUNT, _PATIENCE))
        return client

    def _open(self, make_desk: Callable[[], Desk], account: str | None, patience: float) -> None:
        async def connect() -> None:
            desk = await self._background.resources.enter_async_context(make_desk())
            await self._attach(desk, account or desk.default_account, patience)

        self._background, self._owns_desk = Background(), True
        try:
            self._background.call(connect())
        except BaseException:
            self._background.close()
            raise

    async def _attach(self, desk: Desk, account: str, patience: float) -> None:
        self._desk, self._trader = desk, await desk.trader(account)
        self._streams = Streams(desk, account)
        self._link = LinkWatch(desk, patience, self._streams.fail)
        desk.listeners += self._streams.on_event, self._link.on_event

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Disconnect, and end every stream. Open orders stay open."""
        for stream in list(self._streams.open):
            stream.close()
        if self._owns_desk:
            self._background.close()

    def now(self) -> datetime:
        """The engine's time, in US Eastern."""
        (clock,) = self._background.call(fetch(self._desk, commands.GetClock()))
        assert isinstance(clock, events.ClockUpdate)
        return to_datetime(clock.time)

    def quote(
        self, symbol: str, venue: Literal["consolidated", "ats", "no-lp", "iex"] = "consolidated"
    ) -> Quote:
        """`no-lp` is the ATS without its liquidity providers."""
        return self._get(valid(commands.GetQuote, type="get_quote", symbol=symbol, venue=venue), Quote)[0]

    def account(self) -> Account:
        """Cash, equity and buying power."""
        return self._get(commands.GetAccount(), Account)[0]

    def positions(self) -> dict[str, Position]:
        """By symbol, including those that are now flat."""
        return {position.symbol: position for position in self._get(commands.GetPositions(), Position)}

    def orders(self) -> list[Order]:
        """Those that are open, and those that ended on this trade date."""
        if self._desk.stops.leases.claim:
            return self._query(Query("orders"), Order)
        orders = self._background.call(all_orders(self._desk.channel, self._trader.name))
        return [public(order, Order) for order in orders]

    def order(self, id: str) -> Order:
        """One order, of any trade date."""
        if self._desk.stops.leases.claim:
            return self._query(Query("order", id), Order)[0]
        return self._get(commands.GetOrder(id=id), Order)[0]

    def fills(self, *, all_dates: bool = False) -> list[Fill]:
        """This trade date's, or else those of `all_dates`, as a backtest needs. The oldest comes first."""
        if all_dates:
            fills = self._background.call(all_fills(self._desk.channel, self._trader.name))
            return [public(fill, Fill) for fill in fills]
        return self._get(commands.GetFills(), Fill)

    def place(
        self,
        side: Literal["buy", "sell"],
        qty: Quantity,
        symbol: str,
        price: Amount | None,
        *,
        route: Literal["smart", "ats", "iex"] = "smart",
        tif: Literal["day", "ioc", "gtc", "gtt", "fok", "gtx", "sys"] = "day",
        expires: datetime | None = None,
        overnight: bool = False,
        alo: bool = False,
        hidden: bool = False,
        id: str | None = None,
        outside_rth: bool = False,
        stop: Amount | None = None,
        trail: Amount | None = None,
        trigger: Trigger = "last",
        reduce_only: bool = False,
        profit: Amount | None = None,
        loss: Amount | None = None,
        oca: str | None = None,
    ) -> Order:
        """Place a limit order or, if `price` is None, a market order. Returns it as it then stands.

        With `stop` or `trail` (an amount, or such as "2%") it is a stop, which sends that order when it
        fires. With `profit` or `loss` it is a bracket's entry. For those and `oca`, the client must hold
        stops. Any order may be `reduce_only`: it then never opens or reverses a position.

        Placing it again with the same `id` and terms is a retry, and makes no second order.
        """
        hours = {"tif": tif, "expires": expires, "overnight": overnight, "outside_rth": outside_rth}
        instructions = {"route": route, "alo": alo, "hidden": hidden, "id": id, **hours}
        terms = valid(Terms, side=side, qty=qty, symbol=symbol, price=price, **instructions)
        percent = trail[:-1] if isinstance(trail, str) and trail.endswith("%") else None
        trailing = {"trail": trail if percent is None else None, "trail_percent": percent}
        firing = {"stop": stop, "trigger": trigger, "reduce_only": reduce_only, **trailing}
        links = valid(Links, profit=profit, loss=loss, oca=oca, **firing)
        return self._act(partial(self._trader.place, links.around(terms)))

    def modify(
        self, id: str, *, price: Amount | None = None, qty: Quantity | None = None, stop: Amount | None = None
    ) -> Order:
        """`qty` is the new total. If this is refused, the order works on as it was."""
        change = valid(Change, id=id, price=price, qty=qty, stop=stop)
        return self._act(
            partial(self._trader.modify, id, price=change.price, qty=change.qty, stop=change.stop)
        )

    def cancel(self, id: str) -> Order:
        """Returns the order, cancelled."""
        return self._act(partial(self._trader.cancel, id))

    def run(self, script: str) -> list[dict[str, Any]]:
        """Run lines of the order language. Returns their queries' records, as `tws run --json` has them.

        Raises ValueError for a line that cannot be read, before any is run; AssertionError for an `expect`
        that does not hold; and Refused for a refused command, unless an `expect` comes next.
        """
        __tracebackhide__ = True
        try:
            return self._background.call(run_script(self._desk, self._trader.name, script))
        except Refused as refused:
            self._explain(refused)
            raise

    def stream(self, *symbols: str, timeout: float | None = None) -> Stream:
        """From now on: the account's orders and fills, and these symbols' consolidated quotes and sales.

        Each symbol begins with its quote. Waiting `timeout` seconds for an update raises TimeoutError.
        """
        stream = Stream(timeout, lambda it: self._background.soon(self._streams.end, it), self.now)
        self._background.call(self._streams.start(stream, _symbols(symbols)))
        return stream

    def bars(self, symbol: str, span: str, count: int, *, regular_hours: bool = False) -> list[Bar]:
        """The latest `count` bars that are complete, oldest first. `span` is such as `5m` or `1d`."""
        size, symbol = bar_size(span, regular_hours), normal_symbol(symbol)
        if count < 1:
            raise ValueError("count is at least 1")

        async def read() -> list[Bar]:
            await fetch(self._desk, commands.GetClock())
            now = self._desk.market.time
            found = bars_in(await self._desk.ask(bars_request(symbol, size, int(count) + 2)), size)
            return [public_bar(symbol, bar, end) for bar, end in found if end <= now][-int(count) :]

        return self._background.call(read())

    def each_bar(
        self, *symbols: str, span: str, regular_hours: bool = False, until: datetime | None = None
    ) -> Iterator[Bar]:
        """Each bar of these symbols as it is completed, up to `until` or the end of a recording.

        Asking for the next bar moves a manual or paused clock to that bar's end, and waits for one that runs.
        """
        if not symbols:
            raise ValueError("name at least one symbol")
        size = bar_size(span, regular_hours)
        return self._bars_of(BarLoop(self._desk, self._link, _symbols(symbols), time_limit(until), size))

    def _bars_of(self, loop: BarLoop) -> Iterator[Bar]:
        try:
            while not loop.is_over:
                yield from self._background.call(loop.advance())
        finally:
            self._background.soon(loop.close)

    def each_tick(self, *symbols: str, until: datetime | None = None) -> Iterator[Update]:
        """What `stream` gives, up to `until` or the end of a recording.

        Once all has been read, asking for more moves a manual or paused clock to the next update.
        """
        names, limit = _symbols(symbols), time_limit(until)
        return self._ticks_of(TickLoop(self._desk, self._link, names, limit, self._streams.has_events), names)

    def _ticks_of(self, loop: TickLoop, symbols: list[str]) -> Iterator[Update]:
        with self.stream(*symbols) as stream:
            while (updates := stream._take()) or not loop.is_over:
                yield from updates
                if stream._lost_because and not updates:
                    raise ConnectionError(stream._lost_because)
                if not updates:
                    self._background.call(loop.advance())

    def trades(self) -> list[RoundTrip]:
        """The journal's round trips, in the order in which they closed."""
        return self._query(JournalQuery("trades"), RoundTrip)

    def stats(self) -> Stats:
        """What they add up to, after commission."""
        return self._query(JournalQuery("stats"), Stats)[0]

    def _get(self, command: commands.Command, kind: type[T]) -> list[T]:
        records = self._background.call(fetch(self._desk, command, self._trader.name))
        return [public(record, kind) for record in records]

    def _query(self, query: Query, kind: type[T]) -> list[T]:
        records = self._background.call(run_query(self._desk, self._trader.name, query))
        return [public(record, kind) for record in records]

    def _act(self, request: Callable[[], Awaitable[Reply]]) -> Order:
        async def act() -> Order:
            insist(reply := await request())
            await self._link.restored()  # until a desk has finished reconnecting, its orders may be stale
            return public(await self._trader.look_up(reply.id or ""), Order)

        try:
            return self._background.call(act())
        except Refused as refused:
            self._explain(refused)
            raise

    def _explain(self, refused: Refused) -> None:
        if refused.reason == Reason.STOPS_HELD and not self._desk.stops.leases.claim:
            refused.add_note("A Client holds stops only if it is made with stops=True.")


def _symbols(symbols: tuple[str, ...]) -> list[str]:
    if not all(isinstance(symbol, str) for symbol in symbols):
        raise TypeError("give each symbol as an argument of its own; for a list, write *symbols")
    return list(dict.fromkeys(map(normal_symbol, symbols)))
