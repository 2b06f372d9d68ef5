"""A basket's columns: those that are read, and which of the rest could change an order."""

import re
from decimal import Decimal

from tws.files.numbers import readings
from tws.files.table import Row, bare_name, in_dollars
from tws.ibkr.order import LMT, LOC, MKT, MOC, STP, STP_LMT, TRAIL, TRAIL_LIMIT

# The columns that fill a field of `IbkrOrder`, by that field's name. TWS's heading comes first.
TEXT_FIELDS = {
    "action": ("Action", "Side", "Buy/Sell", "B/S", "Direction", "Order Side", "Order Action"),
    "symbol": ("Symbol", "Ticker", "Ticker Symbol", "Stock Symbol", "Instrument", "Stock"),
    "exchange": ("Exchange", "Route", "Destination"),
    "tif": ("TimeInForce", "TIF", "Duration"),
    "good_till": ("GoodTilDate", "GoodTillDate", "Good Until"),
    "type": ("OrderType", "Ord Type", "Price Type", "Type"),
    "trigger_method": ("TriggerMethod",),
    "hidden": ("Hidden",),
    "outside_rth": ("OutsideRth", "Fill Outside RTH", "Extended Hours"),
    "oca_group": ("OcaGroup", "OCA"),
    "oca_type": ("OcaType",),
    "post_only": ("PostOnly",),
    "include_overnight": ("IncludeOvernight",),
    "good_after": ("GoodAfterTime", "Good After"),
    "algo": ("Algo strategy", "Algo"),
    "priority": ("Algo adaptivePriority", "AdaptivePriority"),
    "conditions_cancel": ("ConditionsCancelOrder",),
    "conditions_outside_rth": ("ConditionsIgnoreRth",),
}
SIZE_FIELDS = {
    "qty": ("Quantity", "Qty", "TotalQuantity", "Order Quantity", "Order Qty", "Shares", "Size"),
    "display_size": ("DisplaySize",),
    "min_qty": ("MinQty", "MinimumQuantity"),
}
PRICE_FIELDS = {
    "limit": in_dollars("LmtPrice", "LimitPrice", "Limit", "Lmt"),
    "aux": in_dollars("AuxPrice", "Trail Amount", "Trailing Amount"),
    "trail_stop": in_dollars("StopPrice", "TrailStopPrice", "Stp Price", "Stop"),
    "trail_percent": ("TrailingPercent", "Trail Percent", "Trail %", "Trailing %"),
    "limit_offset": ("LmtPriceOffset", "Limit Offset"),
}
_STOCK = ("STK", "STOCK", "EQUITY", "ETF")
# Columns that ask for what cannot be done here, unless they are empty or hold one of these values.
FIXED_COLUMNS = {"SecType": _STOCK, "Currency": ("USD",), "Multiplier": ("1", "1.0", "1.00")}
COLUMNS = {
    **TEXT_FIELDS,
    **SIZE_FIELDS,
    **PRICE_FIELDS,
    **{column: (column,) for column in FIXED_COLUMNS},
    "SecType": ("SecType", "Security Type", "Asset Type", "Asset Class"),
    "price": in_dollars("Price", "Order Price"),  # the one price that the order's type needs
    "cash_qty": ("CashQty", "Cash Quantity"),
    "conditions": ("Conditions", "Condition"),
    "account": ("Account", "Account Id", "Account Number", "Acct"),
    "transmit": ("Transmit",),
    "id": ("OrderId",),
    "parent": ("ParentOrderId", "ParentId"),
}

# What people write in place of TWS's words, by field.
SPELLINGS = {
    "action": {"b": "BUY", "buytocover": "BUY", "s": "SELL", "sellshort": "SSHORT", "shortsell": "SSHORT"},
    "type": {
        "limit": LMT,
        "market": MKT,
        "stop": STP,
        "stopmarket": STP,
        "stoplimit": STP_LMT,
        "trailingstop": TRAIL,
        "trailingstoplimit": TRAIL_LIMIT,
        "traillmt": TRAIL_LIMIT,
        "marketonclose": MOC,
        "limitonclose": LOC,
    },
    "tif": {"goodtillcancelled": "GTC", "goodtilcanceled": "GTC", "goodtillcanceled": "GTC"},
    "trigger_method": {
        "default": "0",
        "doublebidask": "1",
        "last": "2",
        "doublelast": "3",
        "bidask": "4",
        "lastorbidask": "7",
        "midpoint": "8",
    },
    "oca_type": {
        "none": "0",
        **dict.fromkeys(("cancelwithblock", "cancelwithblocking", "cancelonfillwithblock"), "1"),
        **dict.fromkeys(("reducewithblock", "reducewithblocking", "reduceonfillwithblock"), "2"),
        **dict.fromkeys(("reducewithoutblock", "reducewithoutblocking", "reduceonfillwithoutblock"), "3"),
        **dict.fromkeys(("reducenonblock", "reduceonfillnonblock"), "3"),
    },
}

_UNSET = ("", "1.7976931348623157E308", "2147483647")  # TWS writes the largest number for no value
_OFF = frozenset({"", "false", "no", "none"})
_OPTION_TERM = re.compile(r"strike|^right$|putcall|callput|expir|lasttrad(ing|e)da|contractmonth")
_INSTRUCTION = re.compile(
    r"algo|price|px$|limit|lmt|stop|stp|trail|trigger|target|profit|loss|^tp$|^sl$|bracket|condition|scale"
    r"|hedge|peg|offset|discretion|quantity|qty|shares|size|amount|cash|notional|allornone|^aon$|sweep|block"
    r"|hidden|display|iceberg|^short|side$|action$|order(type|kind)|^type|route|exchange|venue|session|rth$"
    r"|hours|overnight|^tif|inforce|valid|^good|until|(start|end|after|active)(time|date)|^oc[ao]|parent|^fa(g|m|p)"
    r"|account|^profile$|whatif|combo|^legs?\d*$|adjust|reduceonly|cancel"
)
# These only label the order, or describe the stock, the portfolio or the clearing, whatever words they hold.
_DESCRIPTION = re.compile(
    r"(last|clos(e|ing)|open|current|market|prev(ious)?(close)?|ref(erence)?|bid|ask|mid|av(era)?ge?|cost"
    r"|est(imated)?)(price|size|amount|quantity|qty|shares)|target(weight|%|allocation)|.*(notes?|comments?)"
    r"|(primary|listing)exch(ange)?|usepricemgmtalgo|orderref|baskettag|clearing(account|intent)"
    r"|short(saleslot|location)"
)
_VALUE = re.compile(r"(total|order|trade)?(amount|notional)(value)?(usd)?")
_ROUGHLY = Decimal("0.02")
_ORDER_WORDS = frozenset({
    "mkt", "stp", "stplmt", "stop", "stoplimit", "trail", "moc", "loc", "gtc", "gtd", "ioc", "fok", "opg",
    "twap", "vwap", "opt", "fut", "call", "put",
})  # fmt: skip


def is_unset(cell: str) -> bool:
    return cell.upper().replace("E+", "E") in _UNSET


def is_off(cell: str) -> bool:
    """Whether a cell asks for nothing: it has no value, or is zero or false."""
    return is_unset(cell) or bare_name(cell) in _OFF or set(readings(cell).values()) == {0}


def is_held_back(row: Row) -> bool:
    return bare_name(row["transmit"]) not in ("", "true", "yes", "y", "1")


def ignored_columns(row: Row) -> list[str]:
    """The headings of the row's cells that are not read. Raises BadFile if one could change the order."""
    for heading, cell in row.others:
        name = bare_name(heading)
        if is_off(cell) or _DESCRIPTION.fullmatch(name) or cell.upper() in _STOCK:
            continue
        if _VALUE.fullmatch(name) and _is_value_of_shares(row, cell):
            continue
        if _OPTION_TERM.search(name):
            raise row.error(f"{heading} {cell!r} makes it an option or a future; only stocks trade here")
        is_stray_number = not heading and any(number % 1 for number in readings(cell).values())
        if _INSTRUCTION.search(name) or bare_name(cell) in _ORDER_WORDS or is_stray_number:
            subject = f"{heading} {cell!r}" if heading else f"{cell!r}, which has no heading,"
            raise row.error(f"{subject} could change the order, and is not supported; remove it")
    return [heading or "one with no heading" for heading, _ in row.others]


def _is_value_of_shares(row: Row, cell: str) -> bool:
    """Whether an amount is about the row's quantity times one of its prices, and so asks for nothing more."""
    others = [text for heading, text in row.others if re.search("price|last|close", bare_name(heading))]
    prices = [row[name] for name in ("price", *PRICE_FIELDS) if not is_unset(row[name])] + others
    return any(
        abs(qty * price - abs(amount)) <= abs(amount) * _ROUGHLY
        for amount in readings(cell).values()
        for qty in readings(row["qty"]).values()
        for text in prices
        for price in readings(text).values()
    )
