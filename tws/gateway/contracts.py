"""How the protocol names what is traded, and where."""

import re
from dataclasses import dataclass
from zlib import crc32

from tws.desk.desk import Desk
from tws.gateway.asking import ask
from tws.gateway.codes import ApiError, Code
from tws.gateway.wire import Field, Fields
from tws.model.commands import FindSymbols
from tws.model.options import is_contract, parse_contract
from tws.model.prices import dollars
from tws.model.records import ATS, IEX, Listing
from tws.model.symbols import is_symbol, normal_symbol, spaced_symbol
from tws.model.terms import Route

USD = "USD"
SMART = "SMART"
OVERNIGHT = "OVERNIGHT"
ROUTES = {SMART: Route.SMART, OVERNIGHT: Route.ATS, "IBEOS": Route.ATS, IEX: Route.IEX}
EXCHANGES = {Route.SMART: SMART, Route.ATS: OVERNIGHT, Route.IEX: IEX}

_ALPHABET = "ABCDEFGHIJKLMNOPQRSTUVWXYZ."
_SPELLABLE = re.compile(r"[A-Z.]{1,6}")
_SPELT, _HASHED, _LAST = 1_000_000_000, 1_500_000_000, 2**31 - 1
_EVERY_SYMBOL = FindSymbols(limit=2**31)


def con_id(symbol: str) -> int:
    """The same on every machine and for ever. An ordinary symbol is spelt out, so no two can collide."""
    if not _SPELLABLE.fullmatch(symbol):
        return _HASHED + crc32(symbol.encode()) % (_LAST - _HASHED)
    number = 0
    for letter in symbol:
        number = number * (len(_ALPHABET) + 1) + _ALPHABET.index(letter) + 1
    return _SPELT + number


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
    return Contract(
        number, normal_symbol(symbol or local_symbol), kind, exchange or SMART, primary or qualifier, currency
    )


class Directory:
    """Finds the listing that a client means."""

    def __init__(self, desk: Desk) -> None:
        self._desk = desk
        self._symbols: dict[int, str] = {}

    async def find(self, contract: Contract) -> Listing:
        """A conId that is not ours, such as one of IBKR's, gives way to the symbol."""
        if contract.exchange not in ROUTES:
            raise ApiError(
                Code.UNKNOWN_CONTRACT, f"the exchanges here are {', '.join(ROUTES)}, not {contract.exchange}"
            )
        symbol = contract.symbol
        if contract.con_id >= _SPELT and contract.con_id != con_id(symbol):
            symbol = await self.symbol_of(contract.con_id) or symbol
        if listing := self._desk.market.listings.get(symbol):
            return listing
        found = await ask(self._desk, FindSymbols(text=symbol, limit=1), Listing) if is_symbol(symbol) else []
        if not found or found[0].symbol != symbol:
            raise ApiError(Code.UNKNOWN_CONTRACT, f"{symbol or f'conId {contract.con_id}'} is not listed")
        return found[0]

    async def symbol_of(self, number: int) -> str | None:
        if number not in self._symbols:
            listings = await ask(self._desk, _EVERY_SYMBOL, Listing)
            self._symbols = {con_id(listing.symbol): listing.symbol for listing in listings}
        return self._symbols.get(number)
