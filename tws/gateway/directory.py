"""Finds the listing that a client's contract means."""

from tws.desk.core import DeskCore
from tws.gateway.asking import ask
from tws.gateway.protocol.codes import ApiError, Code
from tws.gateway.protocol.contracts import FIRST_CON_ID, Contract, con_id, isin_of
from tws.ibkr.order import ROUTES
from tws.model.commands import FindSymbols
from tws.model.records import Listing
from tws.model.symbols import is_symbol

_EVERY_SYMBOL = FindSymbols(limit=2**31)


class Directory:
    def __init__(self, desk: DeskCore) -> None:
        self._desk = desk
        self._symbols: dict[int, str] = {}
        self._found: dict[str, Listing] = {}  # so that a child can wait for a link that is down

    async def find(self, contract: Contract) -> Listing:
        """If the conId is not one of ours, as when it is IBKR's, the symbol is used."""
        if contract.exchange not in ROUTES:
            raise ApiError(
                Code.UNKNOWN_CONTRACT, f"the exchanges here are {', '.join(ROUTES)}, not {contract.exchange}"
            )
        symbol = contract.symbol
        if contract.con_id >= FIRST_CON_ID and contract.con_id != con_id(symbol):
            symbol = await self.symbol_of(contract.con_id) or symbol
        if listing := self._desk.market.listings.get(symbol):
            return listing
        if not self._desk.is_up and symbol in self._found:
            return self._found[symbol]
        found = await ask(self._desk, FindSymbols(text=symbol, limit=1), Listing) if is_symbol(symbol) else []
        if not found or found[0].symbol != symbol:
            raise ApiError(Code.UNKNOWN_CONTRACT, f"{symbol or f'conId {contract.con_id}'} is not listed")
        self._found[symbol] = found[0]
        return found[0]

    async def find_by_isin(self, isin: str) -> Listing:
        listings = await ask(self._desk, _EVERY_SYMBOL, Listing)
        if found := next((listing for listing in listings if isin_of(listing) == isin), None):
            return found
        raise ApiError(Code.UNKNOWN_CONTRACT, f"nothing is listed with the ISIN {isin}")

    async def symbol_of(self, number: int) -> str | None:
        if number not in self._symbols:
            listings = await ask(self._desk, _EVERY_SYMBOL, Listing)
            self._symbols = {con_id(listing.symbol): listing.symbol for listing in listings}
        return self._symbols.get(number)
