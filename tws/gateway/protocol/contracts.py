"""How the protocol names what is traded, and where."""

import re
from dataclasses import dataclass
from zlib import crc32

from tws.gateway.protocol.codes import ApiError, Code
from tws.gateway.protocol.wire import Field, Fields
from tws.ibkr.order import OVERNIGHT, ROUTES, SMART
from tws.model.options import is_contract, parse_contract
from tws.model.prices import dollars
from tws.model.records import ATS, Listing
from tws.model.symbols import normal_symbol, spaced_symbol
from tws.model.terms import Route

USD = "USD"

_ALPHABET = "ABCDEFGHIJKLMNOPQRSTUVWXYZ."
_SPELLABLE = re.compile(r"[A-Z.]{1,6}")
FIRST_CON_ID, _HASHED, _LAST = 1_000_000_000, 1_500_000_000, 2**31 - 1


def con_id(symbol: str) -> int:
    """The same on every machine and for ever. A short symbol is encoded, so no two collide."""
    if not _SPELLABLE.fullmatch(symbol):
        return _HASHED + crc32(symbol.encode()) % (_LAST - _HASHED)
    number = 0
    for letter in symbol:
        number = number * (len(_ALPHABET) + 1) + _ALPHABET.index(letter) + 1
    return FIRST_CON_ID + number


def isin_of(listing: Listing) -> str:
    """Where none is known, one is made up from the conId. Its country is US, and its check digit is right."""
    if listing.isin:
        return listing.isin
    body = f"US9{con_id(listing.symbol):08X}"
    digits = "".join(str(int(character, 36)) for character in body)
    # Luhn's sum, in which every other digit from the right is doubled.
    doubled = "".join(str(int(digit) * (2 - place % 2)) for place, digit in enumerate(reversed(digits)))
    return f"{body}{-sum(map(int, doubled)) % 10}"


def exchange_of(venue: str) -> str:
    return OVERNIGHT if venue == ATS else venue


def contract_fields(symbol: str, exchange: str = SMART) -> tuple[Field, ...]:
    """conId, symbol, type, expiry, strike, right, multiplier, exchange, currency, local symbol, class."""
    if not is_contract(symbol):
        name = spaced_symbol(symbol)
        return con_id(symbol), name, "STK", None, 0, None, None, exchange, USD, name, name
    option = parse_contract(symbol)
    series = symbol.removeprefix(option.root)
    terms = f"20{series[:6]}", dollars(option.strike), series[6], 100
    return con_id(symbol), option.root, "OPT", *terms, exchange, USD, f"{option.root:6}{series}", option.root


@dataclass(frozen=True, slots=True)
class Contract:
    """As a client describes it, which may be only in part."""

    con_id: int
    symbol: str
    kind: str
    exchange: str
    primary: str
    currency: str
    names_exchange: bool = True  # or else SMART is assumed

    @property
    def route(self) -> Route:
        return ROUTES[self.exchange]


def read_contract(fields: Fields) -> Contract:
    number, symbol, kind = fields.integer(), fields.text(), fields.word()
    fields.skip(4)  # an option's terms
    exchange, primary, currency, local_symbol = fields.word(), fields.word(), fields.word(), fields.text()
    fields.skip()  # the trading class
    if kind not in ("", "STK") or currency not in ("", USD):
        raise ApiError(Code.UNKNOWN_CONTRACT, f"only US stocks trade here, not {kind} {currency}".strip())
    exchange, _, qualifier = exchange.partition(":")
    symbol = normal_symbol(symbol or local_symbol)
    return Contract(number, symbol, kind, exchange or SMART, primary or qualifier, currency, bool(exchange))
