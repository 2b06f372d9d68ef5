"""Reading an order's terms from its tags. What the market allows is for the engine to say."""

import hashlib
from collections.abc import Mapping
from decimal import Decimal
from typing import TypeVar

from msgspec.structs import replace

from tws.engine.fix import tags
from tws.engine.fix.chains import Chain, Values
from tws.engine.fix.wire import Message, parse_timestamp
from tws.model.checks import QTY_RULE, is_name
from tws.model.commands import Modify
from tws.model.prices import parse_price
from tws.model.reasons import Reason, Refusal
from tws.model.symbols import is_symbol, normal_symbol
from tws.model.terms import MinQtyMethod, Peg, Route, Side, Terms, Tif
from tws.model.times import EARLIEST, LATEST, TIME_RANGE

T = TypeVar("T")

TARGETS = {"ATS": Route.ATS, "SOR": Route.SMART, "IEX": Route.IEX}
_LONGEST_VALUE = 64

_DESTINATIONS = TARGETS | {
    "SMART": Route.SMART,
    "OVERNIGHT": Route.ATS,
    "IBEOS": Route.ATS,
    "IEXG": Route.IEX,
}
_SIDES = {"1": Side.BUY, "2": Side.SELL, "5": Side.SELL, "6": Side.SELL}
_SHORT, _SHORT_EXEMPT = "5", "6"
_MARKET, _LIMIT, _PEGGED = "1", "2", "P"
_TIFS = {"0": Tif.DAY, "1": Tif.GTC, "3": Tif.IOC, "4": Tif.FOK, "5": Tif.GTX, "6": Tif.GTT}
_NOT_HELD, _HELD, _ALO, _ALL_OR_NONE, _MID_PEG, _PRIMARY_PEG, ISO = "156GMRf"
_INSTRUCTIONS = (_NOT_HELD, _HELD, _ALO, _ALL_OR_NONE, _MID_PEG, _PRIMARY_PEG, ISO)
_TO_THE_MIDPOINT = "4"
_OVERNIGHT, _EXTENDED = "OVERNIGHT", "EXTENDED"

# Ignoring one of these would make an order trade in a way that its sender did not mean.
_UNSUPPORTED = {
    tags.STOP_PX: "StopPx",
    tags.EFFECTIVE_TIME: "EffectiveTime",
    tags.MAX_SHOW: "MaxShow",
    tags.PEG_DIFFERENCE: "PegDifference",
    tags.DISCRETION_OFFSET: "DiscretionOffset",
}
# Other ways to give a size or an end, each with the tag that a replacement must use instead.
_NOT_FOR_CHANGES = {tags.CASH_ORDER_QTY: tags.ORDER_QTY, tags.EXPIRE_DATE: tags.EXPIRE_TIME}
_READ = frozenset(_UNSUPPORTED | _NOT_FOR_CHANGES) | {
    *(tags.CL_ORD_ID, tags.ORIG_CL_ORD_ID, tags.ACCOUNT, tags.SYMBOL, tags.SYMBOL_SFX, tags.SECURITY_TYPE),
    *(tags.SIDE, tags.ORDER_QTY, tags.ORD_TYPE, tags.PRICE, tags.CURRENCY, tags.EX_DESTINATION),
    *(tags.TIME_IN_FORCE, tags.EXPIRE_TIME, tags.TRADING_SESSION_ID),
    *(tags.EXEC_INST, tags.MAX_FLOOR, tags.MIN_QTY, tags.DISCRETION_INST),
}

# What a replacement cannot change, by the tag that would change it.
_FIXED = {
    "Symbol (55)": ("symbol",),
    "Side (54)": ("side", "short", "exempt"),
    "OrdType (40)": ("is_market", "peg"),
    "ExDestination (100)": ("route",),
    "ExecInst (18)": ("alo", "iso", "min_qty_method"),
    "MaxFloor (111)": ("hidden", "show"),
    "MinQty (110)": ("min_qty",),
    "TradingSessionID (336)": ("overnight", "outside_rth"),
}


def values_of(message: Message) -> Values:
    values = {tag: value for tag, value in message.fields if tag in _READ}
    if tags.TRADING_SESSION_ID in values:
        sessions = [value for tag, value in message.fields if tag == tags.TRADING_SESSION_ID]
        values[tags.TRADING_SESSION_ID] = " ".join(sessions)
    return values


def _order_id(cl_ord_id: str) -> str:
    """The engine's id for an order: its ClOrdID, if that is a valid id."""
    return cl_ord_id if is_name(cl_ord_id) else f"fix-{hashlib.sha256(cl_ord_id.encode()).hexdigest()[:16]}"


def read_terms(values: Values, target: str) -> Terms:
    _check_supported(values)
    route, qty, floor = (
        _route(values, target),
        _shares(values, tags.ORDER_QTY),
        _shares(values, tags.MAX_FLOOR),
    )
    if qty is None:
        raise Refusal(Reason.BAD_QUANTITY, "OrderQty (38) is missing")
    instructions = _words(values, tags.EXEC_INST, "ExecInst", _INSTRUCTIONS)
    sessions = _words(values, tags.TRADING_SESSION_ID, "TradingSessionID", (_OVERNIGHT, _EXTENDED))
    shows_all = route is Route.ATS and floor is not None and floor >= qty
    return Terms(
        id=_order_id(values[tags.CL_ORD_ID]),
        side=_choose(_SIDES, values[tags.SIDE], "Side (54)"),
        short=values[tags.SIDE] in (_SHORT, _SHORT_EXEMPT),
        exempt=values[tags.SIDE] == _SHORT_EXEMPT,
        qty=qty,
        symbol=_symbol(values),
        price=_limit(values),
        route=route,
        overnight=_OVERNIGHT in sessions,
        outside_rth=_EXTENDED in sessions,
        tif=_choose(_TIFS, values.get(tags.TIME_IN_FORCE, "0"), "TimeInForce (59)"),
        expires=_expiry(values),
        alo=_ALO in instructions,
        hidden=floor == 0,
        show=None if shows_all else floor or None,
        peg=_peg(values, instructions),
        min_qty=qty if _is_all_or_none(values) else _shares(values, tags.MIN_QTY) or None,
        min_qty_method=MinQtyMethod.AON if _ALL_OR_NONE in instructions else MinQtyMethod.COMPOSITE,
        iso=ISO in instructions,
    )


def read_change(chain: Chain, values: Values, target: str) -> Modify:
    """What a replacement leaves out stays as it is."""
    for tag, instead in _NOT_FOR_CHANGES.items():
        if values.get(tag) not in (None, chain.values.get(tag)) and instead not in values:
            raise Refusal(Reason.BAD_COMBINATION, f"tag {tag} is not supported; use tag {instead}")
    before, after = read_terms(chain.values, target), read_terms(chain.values | values, target)
    stays_whole = _is_all_or_none(chain.values) and _is_all_or_none(chain.values | values)
    if stays_whole:
        before = replace(before, min_qty=after.min_qty)
    changed = [
        name for name, parts in _FIXED.items() if any(getattr(before, p) != getattr(after, p) for p in parts)
    ]
    if after.tif not in (before.tif, Tif.GTT) or (after.expires and after.tif is not Tif.GTT):
        changed.append("TimeInForce (59)")
    if changed:
        raise Refusal(Reason.BAD_COMBINATION, f"{changed[0]} cannot be changed; cancel and send a new order")
    if tags.PRICE in values and after.price is None and chain.order.price is not None:
        raise Refusal(Reason.BAD_PRICE, "a peg's limit cannot be removed; cancel and send a new order")
    return Modify(
        id=chain.order.key,
        price=after.price if tags.PRICE in values else None,
        qty=after.qty if tags.ORDER_QTY in values else None,
        expires=after.expires if tags.EXPIRE_TIME in values else None,
        may_end=True,
        stays_whole=stays_whole,
    )


def check_same_order(chain: Chain, values: Values) -> None:
    if (_symbol(values), _SIDES.get(values[tags.SIDE])) != (chain.order.symbol, chain.order.side):
        raise Refusal(Reason.BAD_COMBINATION, "Symbol (55) and Side (54) must be those of the order")


def check_values(values: Values, account: str) -> None:
    if values.get(tags.ACCOUNT, account) != account:
        raise Refusal(Reason.NOT_PERMITTED, f"Account (1) must be {account}, or be left out")
    for tag, value in values.items():
        if len(value) > _LONGEST_VALUE:
            raise Refusal(Reason.TOO_LARGE, f"tag {tag} may be at most {_LONGEST_VALUE} characters long")


def _check_supported(values: Values) -> None:
    if values[tags.ORD_TYPE] not in (_MARKET, _LIMIT, _PEGGED):
        raise Refusal(Reason.BAD_COMBINATION, "OrdType (40) must be 1, 2 or P; no venue holds stops")
    for tag, name in _UNSUPPORTED.items():
        if values.get(tag, "").strip("-0."):
            raise Refusal(Reason.BAD_COMBINATION, f"{name} ({tag}) is not supported")
    is_stock = values.get(tags.SECURITY_TYPE, "CS") in ("CS", "PS", "MF", "WAR", "NONE")
    if not is_stock or values.get(tags.CURRENCY, "USD") != "USD":
        raise Refusal(Reason.UNKNOWN_SYMBOL, "only stocks are traded, in USD")


def _choose(choices: Mapping[str, T], value: str, name: str) -> T:
    if value not in choices:
        raise Refusal(Reason.BAD_COMBINATION, f"{name} must be one of {', '.join(choices)}")
    return choices[value]


def _words(values: Values, tag: int, name: str, known: tuple[str, ...]) -> set[str]:
    words = set(values.get(tag, "").split())
    if not words.issubset(known):
        raise Refusal(Reason.BAD_COMBINATION, f"{name} ({tag}) may hold only {', '.join(known)}")
    return words


def _symbol(values: Values) -> str:
    symbol = normal_symbol(f"{values[tags.SYMBOL]} {values.get(tags.SYMBOL_SFX, '')}")
    if not is_symbol(symbol):
        raise Refusal(Reason.UNKNOWN_SYMBOL, f"{symbol} is not a symbol")
    return symbol


def _route(values: Values, target: str) -> Route:
    route = _choose(_DESTINATIONS, values.get(tags.EX_DESTINATION, target).upper(), "ExDestination (100)")
    if TARGETS[target] not in (Route.SMART, route):
        raise Refusal(Reason.BAD_COMBINATION, f"this session reaches only {target}; route through SOR")
    return route


def _shares(values: Values, tag: int) -> int | None:
    if tag not in values:
        return None
    shares = Decimal(values[tag])
    if shares != int(shares) or shares < 0:
        raise Refusal(Reason.BAD_QUANTITY, f"tag {tag} is {values[tag]}: {QTY_RULE}")
    return int(shares)


def _is_all_or_none(values: Values) -> bool:
    """Whether the minimum quantity is the whole order, whatever its size."""
    return _ALL_OR_NONE in values.get(tags.EXEC_INST, "").split() and not _shares(values, tags.MIN_QTY)


def _limit(values: Values) -> int | None:
    price = parse_price(values[tags.PRICE]) if tags.PRICE in values else None
    if values[tags.ORD_TYPE] == _MARKET and price:
        raise Refusal(Reason.BAD_COMBINATION, "a market order has no Price (44)")
    if values[tags.ORD_TYPE] != _LIMIT:
        return price or None
    if price is None:
        raise Refusal(Reason.BAD_PRICE, "a limit order needs a Price (44)")
    return price


def _expiry(values: Values) -> int | None:
    expires = parse_timestamp(values.get(tags.EXPIRE_TIME))
    if expires is None and _TIFS.get(values.get(tags.TIME_IN_FORCE, "")) is Tif.GTT:
        raise Refusal(Reason.BAD_EXPIRY, "TimeInForce 6 needs an ExpireTime (126)")
    if expires is not None and not EARLIEST <= expires < LATEST:
        raise Refusal(Reason.BAD_EXPIRY, TIME_RANGE)
    return expires


def _peg(values: Values, instructions: set[str]) -> Peg | None:
    pegs = instructions & {_MID_PEG, _PRIMARY_PEG}
    if len(pegs) > 1 or (not pegs and values[tags.ORD_TYPE] == _PEGGED):
        raise Refusal(Reason.BAD_COMBINATION, "a pegged order has one of ExecInst (18) R and M")
    if tags.DISCRETION_INST not in values:
        return Peg.MID if _MID_PEG in pegs else Peg.PRIMARY if pegs else None
    if _PRIMARY_PEG not in pegs or values[tags.DISCRETION_INST] != _TO_THE_MIDPOINT:
        raise Refusal(Reason.BAD_COMBINATION, "DiscretionInst (388) can only be 4, with ExecInst (18) R")
    return Peg.DISC
