"""The client, and its streams."""

import os
from collections.abc import Callable
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any, Literal, Self, TypeVar

from tws.cli.finding import locate, state_folder
from tws.client._background import Background, insist, public_errors, run_script
from tws.client._records import Account, Fill, Order, Position, Quote, Refused, Sale, public
from tws.desk.desk import Desk
from tws.desk.paging import all_orders
from tws.desk.queries import fetch
from tws.desk.trader import Trader
from tws.desk.web_link import Address, WebLink
from tws.model import commands, events, wire
from tws.model.reasons import Reason
from tws.model.records import View
from tws.model.symbols import normal_symbol
from tws.model.terms import Terms
from tws.model.times import to_datetime

T = TypeVar("T")
Update = Quote | Sale | Order | Fill
Amount = Decimal | str | int


class Stream:
    """Updates in the order in which they happened, from `Client.stream`. It is an iterator."""

    def __init__(self, timeout: float | None, stop: Callable[["Stream"], None]) -> None:
        self._updates: SimpleQueue[Update | None] = SimpleQueue()
        self._timeout = timeout
        self._stop = stop

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Update:
        try:
            update = self._updates.get(timeout=self._timeout)
        except Empty:
            raise TimeoutError(f"nothing happened for {self._timeout} seconds") from None
        if update is None:
            self._updates.put(None)
            raise StopIteration
        return update

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Stop collecting. Iteration ends after what has already arrived."""
        self._stop(self)


class Client:
    """One account on a running engine. It reconnects by itself, and may be used from any thread.

    With no `url`, it finds the engine that runs in `state`, or in the default folder. With no `token`, it
    uses `TWS_TOKEN`, or else that engine's own.

    Methods raise `Refused` if the engine says no, and `ConnectionError` if it cannot be reached.
    """

    def __init__(
        self,
        url: str | None = None,
        token: str | None = None,
        *,
        account: str | None = None,
        state: str | os.PathLike[str] | None = None,
    ) -> None:
        def find() -> Address:
            if url and token:
                return Address(url, token)
            found = locate(url, state_folder(Path(state) if state else None, url))
            return Address(found.url, token or found.token)

        async def connect() -> tuple[Desk, Trader]:
            desk = Desk(WebLink(find), name="tws.client", holds_stops=False)
            await self._background.resources.enter_async_context(desk)
            desk.listeners.append(self._on_event)
            return desk, await desk.trader(account or desk.default_account)

        self._streams: dict[Stream, list[str]] = {}
        self._background = Background()
        try:
            self._desk, self._trader = self._background.call(connect())
        except BaseException:
            self._background.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Disconnect, and end every stream. Open orders stay open."""
        for stream in list(self._streams):
            stream.close()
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
        return self._get(_valid(commands.GetQuote, type="get_quote", symbol=symbol, venue=venue), Quote)[0]

    def account(self) -> Account:
        """Cash, equity and buying power."""
        return self._get(commands.GetAccount(), Account)[0]

    def positions(self) -> dict[str, Position]:
        """By symbol, including those that are now flat."""
        return {position.symbol: position for position in self._get(commands.GetPositions(), Position)}

    def orders(self) -> list[Order]:
        """Those that are open, and those that ended on this trade date."""
        orders = self._background.call(all_orders(self._desk.channel, self._trader.name))
        return [public(order, Order) for order in orders]

    def order(self, id: str) -> Order:
        """One order, of any trade date."""
        return self._get(commands.GetOrder(id=id), Order)[0]

    def fills(self) -> list[Fill]:
        """This trade date's."""
        return self._get(commands.GetFills(), Fill)

    def place(
        self,
        side: Literal["buy", "sell"],
        qty: int,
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
    ) -> Order:
        """Place a limit order or, if `price` is None, a market order. Returns it as it then stands.

        Placing it again with the same `id` and terms is a retry, and makes no second order.
        """
        instructions = {"route": route, "tif": tif, "overnight": overnight, "alo": alo, "hidden": hidden}
        terms = _valid(
            Terms, side=side, qty=qty, symbol=symbol, price=price, expires=expires, id=id, **instructions
        )
        return self._act(commands.Place(order=terms))

    def modify(self, id: str, *, price: Amount | None = None, qty: int | None = None) -> Order:
        """`qty` is the new total. If this is refused, the order works on as it was."""
        return self._act(_valid(commands.Modify, type="modify", id=id, price=price, qty=qty))

    def cancel(self, id: str) -> Order:
        """Returns the order, cancelled."""
        return self._act(commands.Cancel(id=id))

    def run(self, script: str) -> list[dict[str, Any]]:
        """Run lines of the order language. Returns their queries' records, as `tws run --json` has them.

        Raises ValueError for a line that cannot be read, before any is run; AssertionError for an `expect`
        that does not hold; and Refused for a refused command, unless an `expect` comes next.
        """
        __tracebackhide__ = True
        try:
            return self._background.call(run_script(self._desk, self._trader.name, script))
        except Refused as refused:
            if refused.reason == Reason.STOPS_HELD:
                refused.add_note("A Client holds no stops: use `tws run`, the workstation or the gateway.")
            raise

    def stream(self, *symbols: str, timeout: float | None = None) -> Stream:
        """From now on: the account's orders and fills, and these symbols' consolidated quotes and sales.

        Each symbol begins with its quote. Waiting `timeout` seconds for an update raises TimeoutError.
        """
        stream, wanted = Stream(timeout, self._end), [normal_symbol(symbol) for symbol in symbols]

        async def start() -> None:
            for refused in (await self._desk.subscriptions.add(wanted, stream)).values():
                self._desk.subscriptions.drop(wanted, stream)
                insist(refused)
            for symbol in wanted:
                stream._updates.put(public(self._desk.market.quote(symbol), Quote))
            self._streams[stream] = wanted

        self._background.call(start())
        return stream

    def _end(self, stream: Stream) -> None:
        async def stop() -> None:
            self._desk.subscriptions.drop(self._streams.pop(stream, ()), stream)
            stream._updates.put(None)

        if stream in self._streams:
            self._background.call(stop())

    def _on_event(self, event: events.Event) -> None:
        if not self._streams or getattr(event, "account", self._trader.name) != self._trader.name:
            return
        update: Update
        match event:
            case events.QuoteUpdate(view=View.CONSOLIDATED):
                update = public(event.quote, Quote)
            case events.Sale():
                update = public(event, Sale)
            case events.OrderUpdate():
                update = public(event.order, Order)
            case events.Fill():
                update = public(event, Fill)
            case events.Correction():
                update = public(event.corrected, Fill)
            case _:
                return
        for stream, symbols in self._streams.items():
            if isinstance(update, Order | Fill) or update.symbol in symbols:
                stream._updates.put(update)

    def _get(self, command: commands.Command, kind: type[T]) -> list[T]:
        return [
            public(record, kind)
            for record in self._background.call(fetch(self._desk, command, self._trader.name))
        ]

    def _act(self, command: commands.Command) -> Order:
        async def act() -> Order:
            reply = await self._trader.ask(command)
            insist(reply)
            return public(await self._trader.look_up(reply.id or ""), Order)

        return self._background.call(act())


def _valid(kind: type[T], **fields: object) -> T:
    """Read a caller's values as the engine would read them in JSON."""
    if isinstance(price := fields.get("price"), float):
        raise TypeError(f"a float is not an exact price; write Decimal('{price}') or '{price}'")
    if price is not None:
        fields["price"] = f"{price:f}" if isinstance(price, Decimal) else str(price)
    if isinstance(expires := fields.get("expires"), datetime):
        fields["expires"] = expires.isoformat()
    with public_errors():
        return wire.from_json_value(fields, kind)
