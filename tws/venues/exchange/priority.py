"""Which resting shares an active order meets, and in what order: price, then display, then time."""

from collections.abc import Callable, Iterable, Iterator
from enum import IntEnum
from heapq import merge
from itertools import chain
from typing import NamedTuple

from tws.model.terms import MinQtyMethod, Peg, Tif
from tws.venues.exchange.book import BookSide, posting_of
from tws.venues.exchange.dark_ladder import DarkLadder
from tws.venues.exchange.instructions import are_alternatives, group_of, is_price_tested, least_trade
from tws.venues.exchange.prices import Prices
from tws.venues.order import Order
from tws.venues.reversal import Closable, PlannedSweep


class Tier(IntEnum):
    SHOWN = 0
    DARK = 1
    DISCRETION = 2


class Offer(NamedTuple):
    """Resting shares at a price. Offers sort into priority."""

    worseness: int  # the price, signed so that less is better
    tier: Tier
    stamp: int
    size: int
    order: Order

    @property
    def price(self) -> int:
        return abs(self.worseness)


class Step(NamedTuple):
    offer: Offer
    qty: int  # none if the two may not trade with each other, or if the offer would reverse
    would_reverse: bool = False


class Walk(NamedTuple):
    """An active order's way through the offers."""

    steps: list[Step]
    left: int  # shares that it still wants
    blocker: Offer | None  # one that it may neither trade with nor pass over


class Minimums(NamedTuple):
    """Lets an order that is too small for every minimum quantity skip the orders that have one."""

    least: int
    other_offers: Iterable[Offer]


def offers(
    side: BookSide, prices: Prices, limit: int, *, is_stable: bool, any_size: bool, skips_cap: int | None
) -> Iterator[Offer]:
    """All of a side that will trade at `limit` or better.

    `any_size` leaves out the orders with a minimum, and `skips_cap` those that are held back to that price.
    """
    sign = side.sign
    streams = [_shown(side, limit)] if side.shown.ranks else []
    for peg, ladder in (side.any_size if any_size else side.dark).items():
        if not ladder.ranks:
            continue
        if sign < 0 and prices.dark_cap(sign, peg) != prices.dark_cap(sign, peg, price_tested=True):
            # The bid has reached the cap, so restricted short sales rank a tick above the other sales.
            for tested in (False, True):
                found = _dark(ladder, peg, prices, limit, skips_cap, is_stable=is_stable, price_tested=tested)
                streams.append(_only(found, price_tested=tested))
        else:
            streams.append(
                _dark(ladder, peg, prices, limit, skips_cap, is_stable=is_stable, price_tested=False)
            )
    return merge(*streams) if len(streams) > 1 else chain(*streams)


def reaches(sign: int, price: int | None, limit: int) -> bool:
    return price is not None and price * sign >= limit * sign


def plan(
    active: Order, wanted: int, available: Iterable[Offer], minimums: Minimums | None, closable_by: Closable
) -> list[Step]:
    """The trades that an active order makes with up to `wanted` shares. Nothing is changed."""
    steps, left, _ = walk(active, wanted, available, minimums, closable_by)
    return steps if wanted - left >= least_total(active, wanted) else []


def least_total(active: Order, wanted: int) -> int:
    """How many shares the order's trades must add up to, for any of them to be made."""
    terms = active.terms
    if terms.tif is Tif.FOK:
        return wanted
    is_composite = terms.min_qty and terms.min_qty_method is MinQtyMethod.COMPOSITE
    return least_trade(active, wanted) if is_composite else 0


def walk(
    active: Order, wanted: int, available: Iterable[Offer], minimums: Minimums | None, closable_by: Closable
) -> Walk:
    group, left, steps = group_of(active), wanted, list[Step]()
    in_total = active.terms.min_qty_method is MinQtyMethod.COMPOSITE
    sweep: PlannedSweep | None = None  # most walks meet no order that needs one
    if minimums:
        available = _worth_meeting(available, minimums, lambda: left)
    for offer in available:
        resting, most = offer.order, left
        if resting.terms.reduce_only or resting.terms.group or resting.too_dear:
            sweep = sweep or PlannedSweep(closable_by, [(each.offer.order, each.qty) for each in steps])
            most = min(left, sweep.tradable(resting))
            if not most:
                steps.append(Step(offer, 0, would_reverse=True))
                continue
        if most < least_trade(resting, resting.leaves):
            continue
        qty = min(most, offer.size)
        if not in_total and qty < least_trade(active, left):
            return Walk(steps, left, blocker=offer)
        if (group and group == group_of(resting)) or are_alternatives(active, resting):
            steps.append(Step(offer, 0))
            if resting.newness > active.newness:
                return Walk(steps, left, blocker=offer)
            continue
        steps.append(Step(offer, qty))
        left -= qty
        if sweep:
            sweep.add(resting, qty)
        if not left:
            break
    return Walk(steps, left, blocker=None)


def _worth_meeting(
    available: Iterable[Offer], minimums: Minimums, left: Callable[[], int]
) -> Iterator[Offer]:
    for offer in available:
        if left() < minimums.least:
            yield from (other for other in minimums.other_offers if other >= offer)
            return
        yield offer


def _dark(
    ladder: DarkLadder,
    peg: Peg | None,
    prices: Prices,
    limit: int,
    skips_cap: int | None,
    *,
    is_stable: bool,
    price_tested: bool,
) -> Iterator[Offer]:
    sign = ladder.sign
    cap = prices.dark_cap(sign, peg, price_tested=price_tested)
    if cap is None:
        return
    if reaches(sign, cap, limit):
        if cap != skips_cap:
            yield from _at_price(ladder.oldest_first(cap), cap, Tier.DARK)
        for level in ladder.short_of(cap, down_to=limit):
            yield from _at_price(level, level.price, Tier.DARK)
    elif peg is Peg.DISC and is_stable:
        midpoint = prices.dark_cap(sign, Peg.MID, price_tested=price_tested)
        if reaches(sign, midpoint, limit):
            # The peg uses no more discretion than it needs, so it trades at the active order's limit.
            yield from _at_price(ladder.oldest_first(limit), limit, Tier.DISCRETION)


def _only(found: Iterable[Offer], *, price_tested: bool) -> Iterator[Offer]:
    return (offer for offer in found if is_price_tested(offer.order) == price_tested)


def _shown(side: BookSide, limit: int) -> Iterator[Offer]:
    for level in side.shown.down_to(limit):
        for order, size in level.items():
            yield Offer(-side.sign * level.price, Tier.SHOWN, posting_of(order).shown_stamp, size, order)


def _at_price(orders: Iterable[Order], price: int, tier: Tier) -> Iterator[Offer]:
    for order in orders:
        posting = posting_of(order)
        yield Offer(-order.sign * price, tier, posting.dark_stamp, posting.dark, order)
