"""Adds, cancels and marketable orders on the ATS, beside two other matching engines."""

import time
from collections import deque
from collections.abc import Callable, Sequence
from functools import partial
from importlib.util import find_spec
from random import Random
from typing import Any

import click

from benchmarks.harness import Comparison, check_same, medians
from tws.engine.assembly import MANUAL_START
from tws.model.checks import check_order
from tws.model.events import Change
from tws.model.reasons import Reason
from tws.model.records import Listing, Profile
from tws.model.terms import Route, Side, Terms
from tws.venues.ats.venue import Ats
from tws.venues.instrument import Instrument
from tws.venues.order import Order, Party, new_order
from tws.venues.timeline import Timeline

OPERATIONS = 200_000
CLOSE = 100_0000
UNSENT = 200  # events are sent on, not kept, but for the trades that the sides are compared by

# An order as (is a buy, price, size), or the number of an earlier order to cancel.
Operation = tuple[bool, int, int] | int
Totals = tuple[int, int]  # shares traded, and their value


def workload(operations: int = OPERATIONS, seed: int = 1) -> list[Operation]:
    random, work, resting, placed = Random(seed), list[Operation](), list[int](), 0
    for _ in range(operations):
        roll, is_buy = random.random(), random.random() < 0.5
        if roll < 0.35 and resting:
            index = random.randrange(len(resting))
            resting[index], resting[-1] = resting[-1], resting[index]
            work.append(resting.pop())
            continue
        ticks = -random.randint(1, 10) if roll >= 0.9 else random.randint(1, 50)
        work.append((is_buy, CLOSE + (-100 if is_buy else 100) * ticks, 100 * random.randint(1, 5)))
        resting += [placed] * (ticks > 0)
        placed += 1
    return work


class Events:
    """Stands where the broker does, and makes an event of everything that the venue reports."""

    def __init__(self) -> None:
        self.trades: list[tuple[Order | None, Order | None, int, int]] = []
        self.others = deque[tuple[Order, object]](maxlen=UNSENT)

    def traded(self, maker: Order | None, taker: Order | None, price: int, qty: int, venue: str) -> None:
        self.trades.append((maker, taker, price, qty))

    def gave_up(self, order: Order, reason: Reason) -> None:
        self.others.append((order, reason))

    def changed(self, order: Order, change: Change | None) -> None:
        self.others.append((order, change))

    def touched(self, instrument: Instrument) -> None:
        pass


def as_terms(work: list[Operation]) -> list[Terms | int]:
    """Our requests. Like the peers' arguments, they are made before the clock starts."""

    def terms(is_buy: bool, price: int, qty: int) -> Terms:
        return Terms(
            side=Side.BUY if is_buy else Side.SELL, qty=qty, symbol="XYZ", price=price, route=Route.ATS
        )

    return [operation if isinstance(operation, int) else terms(*operation) for operation in work]


def on_the_ats(work: list[Terms | int]) -> Totals:
    now, events, listing, profile = MANUAL_START, Events(), Listing(symbol="XYZ", reference=CLOSE), Profile()
    ats, instrument, orders = Ats(Timeline(now), events), Instrument(listing), list[Order]()
    party, accepted, requested = Party.CUSTOMER, Change.ACCEPTED, Reason.REQUESTED
    for operation in work:
        if isinstance(operation, int):
            if (order := orders[operation]).leaves:
                ats.withdraw(order)
                events.gave_up(order, requested)
            continue
        check_order(operation, listing, profile, CLOSE, now)
        # Each side is an account, because the peers would let one trade with itself.
        order = new_order(operation.side, party, "id", operation, now)
        order.status = ats.admit(order, instrument, order.price)
        events.changed(order, accepted)
        ats.enter(order, instrument)
        orders.append(order)
    return sum(trade[3] for trade in events.trades), sum(trade[2] * trade[3] for trade in events.trades)


def on_lightmatchingengine(work: list[Operation]) -> Totals:
    from lightmatchingengine.lightmatchingengine import LightMatchingEngine
    from lightmatchingengine.lightmatchingengine import Side as TheirSide

    engine, orders, trades = LightMatchingEngine(), [], []
    for operation in work:
        if isinstance(operation, int):
            if (order := orders[operation]).leaves_qty:
                engine.cancel_order(order.order_id, "XYZ")
            continue
        is_buy, price, qty = operation
        order, made = engine.add_order("XYZ", price, qty, TheirSide.BUY if is_buy else TheirSide.SELL)
        orders.append(order)
        trades += made
    # It reports both sides of each trade.
    return sum(t.trade_qty for t in trades) // 2, sum(t.trade_qty * t.trade_price for t in trades) // 2


def on_liquibook(work: list[Operation]) -> Totals:
    import liquibook

    trades, others = list[tuple[int, int]](), deque[object](maxlen=UNSENT)

    class Listener(liquibook.OrderListener):
        def on_fill(self, order: object, other: object, qty: int, price: int) -> None:
            trades.append((qty, price))

        def on_accept(self, order: object) -> None:
            others.append(order)

        def on_cancel(self, order: object) -> None:
            others.append(order)

        def on_cancel_reject(self, order: object, reason: str) -> None:
            """It had already filled."""

    book, listener, orders = liquibook.DepthOrderBook(), Listener(), []
    book.set_order_listener(listener)
    for operation in work:
        if isinstance(operation, int):
            book.cancel(orders[operation])
        else:
            orders.append(liquibook.SimpleOrder(*operation))
            book.add(orders[-1])
    return sum(qty for qty, _ in trades), sum(qty * price for qty, price in trades)


PEERS = {"lightmatchingengine": (on_lightmatchingengine, 2.5), "liquibook": (on_liquibook, 1.0)}


def compare(work: list[Operation], peers: list[str]) -> tuple[float, dict[str, float]]:
    """Operations a second: ours, and each peer's."""
    results = dict[object, Totals]()

    def rate(engine: Callable[[Any], Totals], requests: Sequence[object]) -> float:
        began = time.process_time()
        results[engine] = engine(requests)
        return len(requests) / (time.process_time() - began)

    others = [partial(rate, PEERS[name][0], work) for name in peers]
    ours, *theirs = medians(partial(rate, on_the_ats, as_terms(work)), *others)
    for name in peers:
        check_same(name, results[on_the_ats], results[PEERS[name][0]])
    return ours, dict(zip(peers, theirs, strict=True))


def measure() -> list[Comparison]:
    peers = [name for name in PEERS if find_spec(name)]
    if missing := PEERS.keys() - peers:
        click.echo(f"Not installed: {', '.join(sorted(missing))}. Run `pip install '.[peers]'`", err=True)
    work, unit = workload(), "operations a second"
    ours, theirs = compare(work, peers)
    whole = [Comparison(name, "all", unit, ours, theirs[name], at_least=PEERS[name][1]) for name in peers]
    # The peers slow down as the book deepens, so the start of the work is their best case.
    ours, theirs = compare(work[: OPERATIONS // 10], peers)
    return whole + [
        Comparison(f"{name}, shallow", "the first tenth", unit, ours, theirs[name]) for name in peers
    ]
