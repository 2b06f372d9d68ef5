"""Which resting shares an active order meets, and in what order: price, then display, then time."""

from collections.abc import Iterable, Iterator
from enum import IntEnum
from heapq import merge
from typing import NamedTuple

from tws.model.terms import MinQtyMethod, Peg, Tif
from tws.venues.exchange.book import BookSide, posting_of
from tws.venues.exchange.instructions import group_of, is_price_tested, least_trade
from tws.venues.exchange.prices import Prices
from tws.venues.ladder import Ladder, Level
from tws.venues.order import Order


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
    qty: int  # none means that the two are in one anti-internalization group


def offers(side: BookSide, prices: Prices, limit: int, *, is_stable: bool) -> Iterator[Offer]:
    """All of a side that will trade at `limit` or better."""
    streams = [_shown(side, limit)] if side.shown.ranks else []
    for peg, ladder in side.dark.items():
        if ladder.ranks and (cap := prices.dark_cap(side.sign, peg)) is not None:
            if cap * side.sign >= limit * side.sign:
                streams.append(dark_offers(ladder, cap, limit))
            elif (
                peg is Peg.DISC
                and is_stable
                and reaches(side.sign, prices.dark_cap(side.sign, Peg.MID), limit)
            ):
                # The peg uses no more discretion than it needs, so it trades at the active order's limit.
                streams.append(_oldest_first(ladder.down_to(limit), side.sign, limit, Tier.DISCRETION))
    return merge(*streams)


def reaches(sign: int, price: int | None, limit: int) -> bool:
    return price is not None and price * sign >= limit * sign


def dark_offers(ladder: Ladder, cap: int, limit: int) -> Iterator[Offer]:
    sign = ladder.sign
    yield from _oldest_first(ladder.down_to(cap), sign, cap, Tier.DARK)
    for level in ladder.down_to(limit):
        if level.price * sign < cap * sign:
            yield from _level(level, sign, level.price, Tier.DARK)


def plan(active: Order, wanted: int, available: Iterable[Offer], prices: Prices) -> list[Step]:
    """The trades that an active order makes with up to `wanted` shares. Nothing is changed."""
    terms, group, left, steps = active.terms, group_of(active), wanted, []
    in_total = terms.min_qty_method is MinQtyMethod.COMPOSITE
    for offer in available:
        resting, qty = offer.order, min(left, offer.size)
        if left < least_trade(resting, resting.leaves) or _fails_price_test(offer, prices):
            continue
        if not in_total and qty < least_trade(active, left):
            break
        if group and group == group_of(resting):
            steps.append(Step(offer, 0))
            if resting.received > active.received:
                break
            continue
        steps.append(Step(offer, qty))
        left -= qty
        if not left:
            break
    least = (
        wanted if terms.tif is Tif.FOK else least_trade(active, wanted) if terms.min_qty and in_total else 0
    )
    return steps if wanted - left >= least else []


def _fails_price_test(offer: Offer, prices: Prices) -> bool:
    """A short sale that was displayed above the bid may trade even once the bid has risen to it."""
    if offer.tier is Tier.SHOWN or not (prices.bounds.short_restricted and is_price_tested(offer.order)):
        return False
    return prices.bid is not None and offer.price <= prices.bid


def _shown(side: BookSide, limit: int) -> Iterator[Offer]:
    for level in side.shown.down_to(limit):
        for order, size in level.items():
            yield Offer(-side.sign * level.price, Tier.SHOWN, posting_of(order).shown_stamp, size, order)


def _oldest_first(levels: Iterable[Level], sign: int, price: int, tier: Tier) -> Iterator[Offer]:
    return merge(*(_level(level, sign, price, tier) for level in levels))


def _level(level: Level, sign: int, price: int, tier: Tier) -> Iterator[Offer]:
    for order, size in level.items():
        yield Offer(-sign * price, tier, posting_of(order).dark_stamp, size, order)
