"""The protocol's numbers: what a client can ask, what it is sent, and the errors."""

from enum import IntEnum
from typing import NamedTuple, Self

from tws.gateway.protocol.versions import Since
from tws.ibkr.order import InvalidOrder
from tws.model.protocol import Reply
from tws.model.reasons import Reason, Refusal

NO_ID = -1


class Kind(NamedTuple):
    """A request's name, and what comes between its number and its own fields."""

    name: str
    has_version: bool
    has_id: bool


_WITH_VERSION_AND_ID = {
    1: "reqMktData", 2: "cancelMktData", 4: "cancelOrder", 7: "reqExecutions", 9: "reqContractDetails",
    10: "reqMktDepth", 11: "cancelMktDepth", 21: "exerciseOptions", 23: "cancelScannerSubscription",
    25: "cancelHistoricalData", 50: "reqRealTimeBars", 51: "cancelRealTimeBars", 52: "reqFundamentalData",
    53: "cancelFundamentalData", 54: "calculateImpliedVolatility", 55: "calculateOptionPrice",
    56: "cancelCalculateImpliedVolatility", 57: "cancelCalculateOptionPrice", 62: "reqAccountSummary",
    63: "cancelAccountSummary", 67: "queryDisplayGroups", 68: "subscribeToGroupEvents",
    69: "updateDisplayGroup", 70: "unsubscribeFromGroupEvents", 74: "reqPositionsMulti",
    75: "cancelPositionsMulti", 76: "reqAccountUpdatesMulti", 77: "cancelAccountUpdatesMulti",
}  # fmt: skip
_WITH_VERSION = {
    5: "reqOpenOrders", 6: "reqAccountUpdates", 8: "reqIds", 12: "reqNewsBulletins",
    13: "cancelNewsBulletins", 14: "setServerLogLevel", 15: "reqAutoOpenOrders", 16: "reqAllOpenOrders",
    17: "reqManagedAccts", 18: "requestFA", 19: "replaceFA", 24: "reqScannerParameters",
    49: "reqCurrentTime", 58: "reqGlobalCancel", 59: "reqMarketDataType", 61: "reqPositions",
    64: "cancelPositions", 65: "verifyRequest", 66: "verifyMessage", 71: "startApi",
    72: "verifyAndAuthRequest", 73: "verifyAndAuthMessage",
}  # fmt: skip
_WITH_ID = {
    3: "placeOrder", 20: "reqHistoricalData", 22: "reqScannerSubscription", 78: "reqSecDefOptParams",
    79: "reqSoftDollarTiers", 81: "reqMatchingSymbols", 83: "reqSmartComponents", 84: "reqNewsArticle",
    86: "reqHistoricalNews", 87: "reqHeadTimeStamp", 88: "reqHistogramData", 89: "cancelHistogramData",
    90: "cancelHeadTimeStamp", 92: "reqPnL", 93: "cancelPnL", 94: "reqPnLSingle", 95: "cancelPnLSingle",
    96: "reqHistoricalTicks", 97: "reqTickByTickData", 98: "cancelTickByTickData", 100: "reqWshMetaData",
    101: "cancelWshMetaData", 102: "reqWshEventData", 103: "cancelWshEventData", 104: "reqUserInfo",
}  # fmt: skip
_BARE = {
    80: "reqFamilyCodes", 82: "reqMktDepthExchanges", 85: "reqNewsProviders", 91: "reqMarketRule",
    99: "reqCompletedOrders", 105: "reqCurrentTimeInMillis",
}  # fmt: skip

REQUESTS = {
    number: Kind(name, has_version, has_id)
    for names, has_version, has_id in (
        (_WITH_VERSION_AND_ID, True, True),
        (_WITH_VERSION, True, False),
        (_WITH_ID, False, True),
        (_BARE, False, False),
    )
    for number, name in names.items()
}


def kind_of(number: int, version: int) -> Kind:
    kind = REQUESTS.get(number) or Kind(f"message {number}", has_version=False, has_id=False)
    if version >= Since.OPERATOR_TAGS and kind.name in ("cancelOrder", "reqGlobalCancel"):
        return kind._replace(has_version=False)
    return kind


class Out(IntEnum):
    """What a client is sent. In the older messages, a version of their own follows this number."""

    TICK_PRICE = 1
    TICK_SIZE = 2
    ORDER_STATUS = 3
    ERROR = 4
    OPEN_ORDER = 5
    ACCOUNT_VALUE = 6
    PORTFOLIO = 7
    ACCOUNT_TIME = 8
    NEXT_VALID_ID = 9
    CONTRACT_DETAILS = 10
    EXECUTION = 11
    MANAGED_ACCOUNTS = 15
    ADVISOR_DATA = 16
    HISTORICAL_DATA = 17
    SCANNER_PARAMETERS = 19
    TICK_GENERIC = 45
    TICK_STRING = 46
    CURRENT_TIME = 49
    REAL_TIME_BAR = 50
    CONTRACT_DETAILS_END = 52
    OPEN_ORDER_END = 53
    ACCOUNT_DOWNLOAD_END = 54
    EXECUTION_END = 55
    SNAPSHOT_END = 57
    MARKET_DATA_TYPE = 58
    COMMISSION = 59
    POSITION = 61
    POSITION_END = 62
    ACCOUNT_SUMMARY = 63
    ACCOUNT_SUMMARY_END = 64
    POSITION_MULTI = 71
    POSITION_MULTI_END = 72
    ACCOUNT_VALUE_MULTI = 73
    ACCOUNT_VALUE_MULTI_END = 74
    FAMILY_CODES = 78
    SYMBOL_SAMPLES = 79
    DEPTH_EXCHANGES = 80
    TICK_PARAMETERS = 81
    NEWS_PROVIDERS = 85
    HEAD_TIMESTAMP = 88
    HISTORICAL_UPDATE = 90
    MARKET_RULE = 93
    PNL = 94
    PNL_SINGLE = 95
    PAST_MIDPOINTS = 96
    PAST_QUOTES = 97
    PAST_SALES = 98
    TICK_BY_TICK = 99
    ORDER_BOUND = 100
    COMPLETED_ORDER = 101
    COMPLETED_ORDERS_END = 102
    HISTORICAL_SCHEDULE = 106
    HISTORICAL_DATA_END = 108
    CURRENT_TIME_IN_MILLIS = 109


class Code(IntEnum):
    TOO_MANY_STREAMS = 101
    DUPLICATE_STREAM = 102
    DUPLICATE_ORDER = 103
    ALREADY_FILLED = 104
    NOT_THE_SAME_ORDER = 105
    BAD_TICK = 110
    UNKNOWN_PARENT = 135
    NO_HISTORY = 162
    UNKNOWN_CONTRACT = 200
    REJECTED = 201
    CANCELLED = 202
    UNREADABLE = 320
    INVALID = 321
    FAILED = 322
    CLIENT_ID_IN_USE = 326
    NOT_CLIENT_ZERO = 327
    TRAIL_NEEDS_LIMIT_PARENT = 328
    NOT_THE_SAME_TYPE = 329
    HELD = 399
    NOT_THE_SAME_TIF = 462
    LINK_LOST = 1100
    LINK_RESTORED = 1102
    DATA_IS_DOWN = 2103
    DATA_IS_UP = 2104
    HISTORY_IS_UP = 2106
    CONTRACTS_ARE_UP = 2158
    NOTICE = 2199  # ours, in the range that clients take for information
    CANCEL_UNKNOWN = 10147
    CANCEL_REFUSED = 10148
    NOT_THE_SAME_GROUP = 10326


_CODES = {
    Reason.BAD_PRICE: Code.BAD_TICK,
    Reason.UNKNOWN_SYMBOL: Code.UNKNOWN_CONTRACT,
    Reason.DUPLICATE_ID: Code.DUPLICATE_ORDER,
}
# ib_async takes any other code to mean that an open order has been cancelled.
_WARNINGS = {
    **{code: code for code in (Code.NOT_THE_SAME_ORDER, Code.BAD_TICK, Code.INVALID, Code.NOT_THE_SAME_TYPE)},
    **dict.fromkeys((Code.NOT_THE_SAME_TIF, Code.NOT_THE_SAME_GROUP), Code.NOT_THE_SAME_ORDER),
}
_HEADINGS = {
    Code.BAD_TICK: "The price does not conform to the minimum price variation for this contract: ",
    Code.UNKNOWN_CONTRACT: "No security definition has been found for the request: ",
    Code.REJECTED: "Order rejected - reason: ",
    Code.CANCELLED: "Order Canceled - reason: ",
    Code.UNREADABLE: "Error reading request: ",
    Code.INVALID: "Error validating request: ",
    Code.FAILED: "Error processing request: ",
    Code.NO_HISTORY: "Historical Market Data Service error message: ",
}


class ApiError(Exception):
    """What a client is told in place of an answer. Bots search for the headings, so they are IBKR's."""

    def __init__(self, code: Code, cause: str) -> None:
        super().__init__(_HEADINGS.get(code, "") + cause)
        self.code = code
        self.cause = cause

    def as_warning(self) -> "ApiError":
        """The same news, with a code that ib_async does not take for the end of the order."""
        code = _WARNINGS.get(self.code, Code.INVALID)
        return self if code is self.code else ApiError(code, f"[{self.code:d}] {self.cause}")

    @classmethod
    def of_invalid(cls, invalid: InvalidOrder) -> Self:
        if invalid.reason is Reason.BAD_REQUEST:
            return cls(Code.INVALID, str(invalid))
        return cls.of(Refusal(invalid.reason, str(invalid)))

    @classmethod
    def of(cls, refused: Reply | Refusal, otherwise: Code = Code.REJECTED) -> Self:
        assert refused.reason is not None
        return cls(_CODES.get(refused.reason, otherwise), f"{refused.message} ({refused.reason})")
