"""Why a command was refused, or why an order ended unfilled."""

from enum import StrEnum, auto


class Reason(StrEnum):
    # The order's terms
    BAD_QUANTITY = auto()
    BAD_PRICE = auto()
    BAD_EXPIRY = auto()
    BAD_COMBINATION = auto()
    BAD_ID = auto()
    DUPLICATE_ID = auto()
    LIMIT_ONLY = auto()
    OUTSIDE_BAND = auto()
    STOP_THROUGH_MARKET = auto()

    # The market
    UNKNOWN_SYMBOL = auto()
    HALTED = auto()
    MARKET_CLOSED = auto()
    NO_LOCATE = auto()

    # The account
    UNKNOWN_ACCOUNT = auto()
    NOT_PERMITTED = auto()
    BUYING_POWER = auto()
    KILLED = auto()
    MAX_LOSS = auto()
    TOO_MANY_ORDERS = auto()
    PRECAUTION = auto()
    STOPS_HELD = auto()

    # Changing or cancelling
    UNKNOWN_ORDER = auto()
    UNKNOWN_TRADE = auto()
    TOO_LATE = auto()

    # How an order ended
    REQUESTED = auto()
    IOC = auto()
    FOK = auto()
    EXPIRED = auto()
    SESSION_END = auto()
    LINKED = auto()
    NO_POSITION = auto()
    SELF_TRADE = auto()
    COLLAR = auto()
    MIN_QUANTITY = auto()
    BUSTED = auto()

    # Other commands
    BAD_BAND = auto()
    BAD_TIME = auto()
    BAD_REQUEST = auto()
    ALREADY_APPLIED = auto()
    TOO_LARGE = auto()
    RATE_LIMITED = auto()
    LINK_DOWN = auto()
    STORAGE_FAILED = auto()


class Refusal(Exception):
    """A command that will not be carried out. Nothing has changed."""

    def __init__(self, reason: Reason, message: str, band: tuple[int, int] | None = None) -> None:
        super().__init__(message)
        self.reason = reason
        self.message = message
        self.band = band


class Failure(Exception):
    """Something that stops a program, put in words that its user can act on."""

    exit_status = 2


class StorageFailure(Failure):
    """A database could not be read or written."""
