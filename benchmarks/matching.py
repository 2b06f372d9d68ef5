"""Adds, cancels and marketable orders on the ATS, beside two other matching engines."""

import time
from collections import deque
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

import click

from benchmarks.harness import Comparison, check_same, medians
from benchmarks.scale import Engine
from tws.broker import operations
from tws.engine.assembly import MANUAL_START, EngineOptions, build_engine
from tws.model import commands as c
from tws.model.checks import check_order
from tws.model.events import Change, Sale
from tws.model.reasons import Reason
from tws.model.records import Listing, Profile
from tws.model.terms import Route, Side, Terms
from tws.venues.ats.venue import Ats
from tws.venues.instrument import Instrument
from tws.venues.order import Order, Party, new_order
from tws.venues.timeline import Timeline

OPERATIONS = 200_000
CLOSE = 100_0000
LISTING = c.ListSymbol(symbol="XYZ", close=CLOSE)
ACCOUNTS = ("seller", "trader")  # by whether it buys
UNSENT = 200  # events are sent on, not kept

# An order as (is a buy, price, size), or the number of an earlier order to cancel.
Operation = tuple[bool, int, int] | int
Totals = tuple[int, int]  # shares traded, and their value
Timed = tuple[Totals, float]  # with the CPU seconds that the work took


def workload(count: int = OPERATIONS, seed: int = 1) -> list[Operation]:
    """It is played on our own book as it is made, so that every cancel is for an order that still rests."""
    random, work, resting, ours = Random(seed), list[Operation](), list[int](), Ours()
    while len(work) < count:
        roll, is_buy = random.random(), random.random() < 0.5
        if roll < 0.35:
            while resting and not ours.orders[_move_one_last(resting, random)].is_open:
                resting.pop()
            if resting:
                work.append(resting.pop())
                ours.perform(work[-1])
            continue
        ticks = -random.randint(1, 10) if roll >= 0.9 else random.randint(1, 50)
        work.append((is_buy, CLOSE + (-100 if is_buy else 100) * ticks, 100 * random.randint(1, 5)))
        resting.append(len(ours.orders))
        ours.perform(work[-1])
    return work


def _move_one_last(numbers: list[int], random: Random) -> int:
    index = random.randrange(len(numbers))
    numbers[index], numbers[-1] = numbers[-1], numbers[index]
    return numbers[-1]


def _terms(is_buy: bool, price: int, qty: int, id: str) -> Terms:
    side = Side.BUY if is_buy else Side.SELL
    return Terms(side=side, qty=qty, symbol="XYZ", price=price, route=Route.ATS, id=id)


class Ours:
    """The ATS, reporting to the engine's own bookkeeper, which keeps the accounts and makes the events.

    Each side is an account, because the peers would let one trade with itself.
    """

    def __init__(self) -> None:
        self._market = build_engine(EngineOptions(listings=[LISTING])).core.market
        self._accounts = [operations.set_account(self._market, name, Profile()) for name in ACCOUNTS]
        self._listing = self._market.instruments["XYZ"].listing
        self.orders: list[Order] = []
        self._shares = self._value = 0

    def perform(self, operation: Operation) -> None:
        market = self._market
        if isinstance(operation, int):
            market.router.cancel(self.orders[operation], Reason.REQUESTED)
        else:
            account, id = self._accounts[operation[0]], str(len(self.orders))
            terms = _terms(*operation, id)
            check_order(terms, self._listing, account.state.profile, CLOSE, MANUAL_START)
            order = new_order(account.name, account.party, id, terms, MANUAL_START)
            venue, status = market.router.plan(order)
            market.bookkeeper.open(order)
            market.router.send(order, venue, status, Change.ACCEPTED)
            self.orders.append(order)
        if len(market.changes.events) > UNSENT:
            self.totals()

    def totals(self) -> Totals:
        for event in self._market.changes.events:
            if type(event) is Sale:
                self._shares += event.size
                self._value += event.size * event.price
        self._market.changes.clear()
        return self._shares, self._value


def on_the_ats(work: list[Operation]) -> Timed:
    ours = Ours()
    began = time.process_time()
    for operation in work:
        ours.perform(operation)
    return ours.totals(), time.process_time() - began


class Notes:
    """Stands where the bookkeeper does, and only notes what the venue reports, as the peers' listeners do."""

    def __init__(self) -> None:
        self.trades: list[tuple[int, int]] = []
        self.others = deque[tuple[Order, object]](maxlen=UNSENT)

    def traded(self, maker: Order | None, taker: Order | None, price: int, qty: int, venue: str) -> None:
        self.trades.append((qty, price))

    def gave_up(self, order: Order, reason: Reason) -> None:
        self.others.append((order, reason))

    def changed(self, order: Order, change: Change | None) -> None:
        self.others.append((order, change))

    def closable_by(self, order: Order) -> int:
        return 0

    def entering(self, order: Order) -> None:
        pass

    def touched(self, instrument: Instrument) -> None:
        pass


def on_the_book_alone(work: list[Operation]) -> Timed:
    """The same checks and matching, with no accounts, tape or records. No user gets this rate."""
    notes, listing, profile = Notes(), Listing(symbol="XYZ", reference=CLOSE), Profile()
    ats, instrument, orders = Ats(Timeline(MANUAL_START), notes), Instrument(listing), list[Order]()
    began = time.process_time()
    for operation in work:
        if isinstance(operation, int):
            ats.withdraw(orders[operation])
            notes.gave_up(orders[operation], Reason.REQUESTED)
            continue
        terms = _terms(*operation, "id")
        check_order(terms, listing, profile, CLOSE, MANUAL_START)
        order = new_order(ACCOUNTS[operation[0]], Party.CUSTOMER, "id", terms, MANUAL_START)
        order.status = ats.admit(order, instrument, order.price)
        notes.changed(order, Change.ACCEPTED)
        ats.enter(order, instrument)
        orders.append(order)
    return _totals(notes.trades), time.process_time() - began


def _totals(trades: list[tuple[int, int]]) -> Totals:
    return sum(qty for qty, _ in trades), sum(qty * price for qty, price in trades)


def on_the_engine(work: list[Operation]) -> Timed:
    """What a user gets: the handlers, every check, the accounts and the store, with no socket."""
    with TemporaryDirectory() as folder:
        engine = Engine(EngineOptions(database=Path(folder) / "engine.db", listings=[LISTING]))
        began, owners = time.process_time(), list[str]()
        for number, operation in enumerate(work):
            if isinstance(operation, int):
                engine.do(c.Cancel(id=str(operation)), owners[operation])
            else:
                owners.append(ACCOUNTS[operation[0]])
                engine.do(c.Place(order=_terms(*operation, str(len(owners) - 1))), owners[-1])
            if number % 100 == 0:
                engine.core.store.commit(MANUAL_START)
        spent = time.process_time() - began
        fills = engine.core.store.archive.fills_in(ACCOUNTS[0], "XYZ")
        engine.core.store.close()
    return (sum(fill.qty for fill in fills), sum(fill.qty * fill.price for fill in fills)), spent


def on_lightmatchingengine(work: list[Operation]) -> Timed:
    from lightmatchingengine.lightmatchingengine import LightMatchingEngine
    from lightmatchingengine.lightmatchingengine import Side as TheirSide

    engine, orders, trades = LightMatchingEngine(), [], []
    began = time.process_time()
    for operation in work:
        if isinstance(operation, int):
            engine.cancel_order(orders[operation].order_id, "XYZ")
            continue
        is_buy, price, qty = operation
        order, made = engine.add_order("XYZ", price, qty, TheirSide.BUY if is_buy else TheirSide.SELL)
        orders.append(order)
        trades += made
    # It reports both sides of each trade.
    totals = sum(t.trade_qty for t in trades) // 2, sum(t.trade_qty * t.trade_price for t in trades) // 2
    return totals, time.process_time() - began


def on_liquibook(work: list[Operation]) -> Timed:
    import liquibook

    trades, others = list[tuple[int, int]](), deque[object](maxlen=UNSENT)

    class Listener(liquibook.OrderListener):
        def on_fill(self, order: object, other: object, qty: int, price: int) -> None:
            trades.append((qty, price))

        def on_accept(self, order: object) -> None:
            others.append(order)

        def on_cancel(self, order: object) -> None:
            others.append(order)

    book, listener, orders = liquibook.DepthOrderBook(), Listener(), []
    book.set_order_listener(listener)
    began = time.process_time()
    for operation in work:
        if isinstance(operation, int):
            book.cancel(orders[operation])
        else:
            orders.append(liquibook.SimpleOrder(*operation))
            book.add(orders[-1])
    return _totals(trades), time.process_time() - began


PEERS = {"lightmatchingengine": (on_lightmatchingengine, 2.5), "liquibook": (on_liquibook, 1.0)}


def rates(work: list[Operation], *sides: Callable[[list[Operation]], Timed]) -> list[float]:
    """Each side's operations a second. All must make the same trades."""
    results: list[Totals] = []

    def rate(side: Callable[[list[Operation]], Timed]) -> float:
        totals, seconds = side(work)
        results.append(totals)
        check_same(side.__name__, results[0], totals)
        return len(work) / seconds

    return medians(*(partial(rate, side) for side in sides), runs=3)


def measure() -> list[Comparison]:
    peers = [name for name in PEERS if find_spec(name)]
    if missing := PEERS.keys() - peers:
        click.echo(f"Not installed: {', '.join(sorted(missing))}. Run `pip install '.[peers]'`", err=True)
    work, unit, others = workload(), "operations a second", [PEERS[name][0] for name in peers]
    # The peers slow down as the book deepens, so the start of the work is their best case.
    engine, shallow, *theirs_shallow = rates(work[: OPERATIONS // 10], on_the_engine, on_the_ats, *others)
    ours, book, *theirs = rates(work, on_the_ats, on_the_book_alone, *others)
    results = [Comparison("no store", "the whole engine, on the first tenth", unit, engine, shallow)]
    for name, rate, shallow_rate in zip(peers, theirs, theirs_shallow, strict=True):
        results.append(Comparison(name, "all", unit, ours, rate, at_least=PEERS[name][1]))
        results.append(Comparison(f"{name}, book alone", "the book alone", unit, book, rate))
        results.append(Comparison(f"{name}, shallow", "the first tenth", unit, shallow, shallow_rate))
    return results
