"""Nothing is lost: shares that had a stop or a target keep it, unless the trader knows why not.

Shares with no cover are *bare*. Between two looks, only shares that were opened with no cover may become so.
"""

from collections import defaultdict
from itertools import product

from tests.properties.choices import SYMBOLS
from tests.properties.look import unfilled
from tests.properties.story import is_the_engines
from tws.model.reasons import Reason
from tws.model.records import Status
from tws.model.terms import Side

_AS_ASKED = (Reason.REQUESTED, Reason.EXPIRED, Reason.SESSION_END)


def check_stops_remain(story, now):
    if any(map(is_the_engines, now.open)):
        return  # the loss limit has cancelled everything, and is closing the positions itself
    for symbol, side in product(SYMBOLS, Side):
        orders = story.before.open_on(symbol, side) + now.open_on(symbol, side)
        stops = {order.id for order in orders if _is_stop(order.id, now) and _must_stay(order.id, story, now)}
        allowed = _bare(story.before, symbol, side, stops) + _opened_bare(story, now, symbol, side, stops)
        allowed += _slack_for_fractions(story, now, symbol, side, stops)
        if any(now.orders[id].triggered and not story.before.has_fired(id) for id in stops):
            # A reduce-only stop leaves out, as it fires, the shares that these are closing.
            others = (order for order in now.open_on(symbol, side) if order.id not in stops)
            allowed += sum(unfilled(order) for order in others if order.triggered or order.terms.is_market)
        bare = _bare(now, symbol, side, stops)
        assert bare <= allowed or story.was_alerted, f"shares have lost their stop: {bare - allowed}, {stops}"


def check_targets_remain(story, now):
    """A target ends unfilled only when its shares have gone, or another order has been given them."""
    for earlier in story.before.open:
        order, id = now.orders.get(earlier.id), earlier.id
        is_target = id in now.brackets and not now.tickets[id].stop
        if not (is_target and unfilled(earlier) and order.status in (Status.CANCELLED, Status.REJECTED)):
            continue
        has_shrunk = any(where == [order.symbol, order.side] for _, *where in story.added)
        is_displaced = any(other.triggered for other in now.open_on(order.symbol, order.side))
        # The exits of an entry that only closed a position are limited to one that is opened on its side.
        where = order.symbol, order.side
        is_limited = now.closable(*where) and not story.before.closable(*where)
        is_explained = has_shrunk or is_limited or is_displaced or story.was_alerted
        assert is_explained or not _must_stay(id, story, now), f"a target was lost: {order}"


def _is_stop(id, look):
    """A stop with exits of its own is an entry, and protects nothing."""
    return id in look.tickets and look.tickets[id].stop and id not in look.entries.values()


def _must_stay(id, story, now):
    """Whether nothing that the trader asked for lets the desk cut it, apart from a smaller position."""
    siblings = [now.tickets[sibling] for sibling in now.siblings(id)]
    return not (
        id in story.resized
        or now.orders[id].reason in _AS_ASKED
        or now.tickets[id].cancel_when
        or any(story.traded[rival] for rival in now.rivals(id))
        or any(map(_is_timed_market_exit, siblings))  # it takes the shares, as a fired stop does
    )


def _is_timed_market_exit(exit):
    return exit.is_deferred and not exit.stop and (exit.terms.is_market or exit.terms.is_immediate)


def _opened_bare(story, now, symbol, side, stops):
    """The shares that busts have added, and entries with no stop for all that they fill."""
    covered = {now.entries[id] for id in stops if id in now.entries and _follows_entry(now.tickets[id])}
    added = story.added.items()
    return sum(qty for (id, *where), qty in added if where == [symbol, side.opposite] and id not in covered)


def _slack_for_fractions(story, now, symbol, side, stops):
    """Each stop's part of a fraction is rounded up. Of several, only one sells bare shares first."""
    orders = (order for order in now.orders.values() if (order.symbol, order.side) == (symbol, side))
    fractions = [o for o in orders if o.terms.gives_way and (o.is_open or story.traded[o.id])]
    traded = sum(story.traded[order.id] for order in fractions)
    return traded and len(stops) + (traded if len(fractions) > 1 else 0)


def _follows_entry(exit):
    is_attached_later = exit.terms.id is not None
    return not (exit.share or exit.is_deferred or is_attached_later)


def _bare(look, symbol, side, stops):
    orders = [order for order in look.open if order.id in stops]
    brackets = defaultdict(list)  # a stop that is in none counts as one
    for order in orders:
        if order.status is Status.ARMED:
            brackets[look.brackets.get(order.id, order.id)].append(order)
    fired = sum(unfilled(order) for order in orders if order.triggered)
    return max(0, look.closable(symbol, side) - fired - sum(_cover(look, each) for each in brackets.values()))


def _cover(look, stops):
    """A bracket's stops overlap, except for those that divide up a filled entry between them."""
    entry = look.orders.get(look.entries.get(stops[0].id))
    is_divided = entry and entry.status is Status.FILLED
    parts = sum(stop.qty for stop in stops if is_divided and look.tickets[stop.id].share)
    return max(parts, *(stop.qty for stop in stops))
