"""The checks on every order. The engine makes them on entry, and the desk when it arms a stop."""

import re

from tws.model.calendar import trading_day
from tws.model.limits import MAX_ORDER_DOLLARS, MAX_QTY
from tws.model.prices import DOLLAR, bad_price, format_price, on_tick
from tws.model.reasons import Reason, Refusal
from tws.model.records import AccountKind, Listing, Profile
from tws.model.terms import Route, Side, Terms, Tif

QTY_RULE = f"an order is for whole shares, from 1 to {MAX_QTY:,}"
NAME_RULE = "letters, digits and ._- up to 32 long"
KILLED = "the kill switch is on; `unkill` turns it off"
NO_OVERNIGHT = "this account has not accepted the overnight risk notice"
LOCKED = "max-loss was reached; until the next trade date, an order may only close a position"

_NAME = re.compile(r"[A-Za-z0-9._-]{1,32}")
_ID = re.compile(r"[A-Za-z0-9._-]{1,32}(\.profit|\.loss)?")
_WIRE_ID = re.compile(r"[!-~]{1,64}~[!-~]{1,64}")
_LONGEST_GROUP = 64
_MAX_NOTIONAL = MAX_ORDER_DOLLARS * DOLLAR
_GTT, _SMART, _LP, _SELL = Tif.GTT, Route.SMART, AccountKind.LP, Side.SELL


def is_name(text: str) -> bool:
    """Whether this can name an order, an account, a group or a centre."""
    return _NAME.fullmatch(text) is not None


def check_ids(terms: Terms) -> None:
    if terms.id is not None and not _ID.fullmatch(terms.id):
        raise Refusal(Reason.BAD_ID, f"an id is {NAME_RULE}")
    if terms.wire_id is not None and not (terms.id and _WIRE_ID.fullmatch(terms.wire_id)):
        raise Refusal(Reason.BAD_ID, "a wire id is two runs of printable ASCII around a ~, beside an id")
    if terms.group is not None and not (terms.wire_id and len(terms.group) <= _LONGEST_GROUP):
        raise Refusal(Reason.BAD_ID, f"a group is up to {_LONGEST_GROUP} characters, beside a wire id")


def check_price(price: int) -> None:
    check_size(1, price)
    if not on_tick(price):
        raise bad_price(format_price(price))


def share_value(side: Side, limit: int | None, market: int) -> int:
    """What each share of an order is worth. A sale fetches the market's price, however low its limit."""
    return max(limit or 0, market) if side is _SELL else limit or market


def check_size(qty: int, price: int) -> None:
    if not 1 <= qty <= MAX_QTY:
        raise Refusal(Reason.BAD_QUANTITY, QTY_RULE)
    if qty * price > _MAX_NOTIONAL:
        raise Refusal(Reason.BAD_QUANTITY, f"an order may be worth at most ${MAX_ORDER_DOLLARS:,}")


def check_expiry(expires: int | None, now: int) -> None:
    if expires is None or expires <= now:
        raise Refusal(Reason.BAD_EXPIRY, "gtt needs a time in the future")


def check_not_halted(listing: Listing) -> None:
    if listing.halted:
        raise _halted(listing)


def check_order(terms: Terms, listing: Listing, profile: Profile, mark: int, now: int) -> None:
    """Refuse what no venue would take at any hour. `mark` is the market's price."""
    price = terms.price
    if price is not None and not on_tick(price):
        check_price(price)
    check_size(terms.qty, share_value(terms.side, price, mark))
    if terms.tif is _GTT:
        check_expiry(terms.expires, now)
    if terms.alo and terms.is_immediate:
        raise _clash(f"alo cannot go with {terms.tif}: it could neither trade nor rest")
    if terms.expires is not None and terms.tif is not _GTT:
        raise _clash(f"an expiry time needs gtt, not {terms.tif}")
    if terms.short and terms.side is Side.BUY:
        raise _clash("a buy cannot be marked short")
    if terms.agid is not None and not is_name(terms.agid):
        raise _clash(f"an agid is {NAME_RULE}")
    if terms.route is _SMART and profile.kind is _LP:
        raise Refusal(Reason.NOT_PERMITTED, "a liquidity provider must direct its order: add ats or iex")
    if profile.no_overnight and terms.wants_overnight:
        raise Refusal(Reason.NOT_PERMITTED, NO_OVERNIGHT)
    if listing.otc and terms.route is not _SMART:
        raise Refusal(Reason.UNKNOWN_SYMBOL, f"{listing.symbol} trades only at other centres; use smart")
    if listing.halted:
        raise _halted(listing)


def _clash(message: str) -> Refusal:
    return Refusal(Reason.BAD_COMBINATION, message)


def _halted(listing: Listing) -> Refusal:
    return Refusal(Reason.HALTED, f"{listing.symbol} is halted")


def end_of_life(terms: Terms, expires: int | None, since: int) -> tuple[int, Reason] | None:
    """When an order placed at `since` ends if it is left alone, and why. None is never."""
    day = trading_day(since)
    lasting = (terms.tif is Tif.GTC or expires is not None) and not terms.is_market
    session_end: int | None
    if terms.route is Route.ATS or terms.alo:
        session_end = day.ats_closes if since < day.ats_closes else day.following.ats_closes
    elif terms.route is Route.SMART and lasting:
        session_end = None
    elif (lasting or terms.tif in (Tif.GTX, Tif.SYS)) and not terms.is_market:
        session_end = day.ends
    elif since < day.closes:
        session_end = day.closes
    else:
        session_end = day.ends if terms.route is Route.IEX and terms.outside_rth else day.following.closes
    if expires is not None and (session_end is None or expires <= session_end):
        return expires, Reason.EXPIRED
    return None if session_end is None else (session_end, Reason.SESSION_END)
