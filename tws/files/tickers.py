"""Stocks' symbols as lists write them, told apart from whatever else a broker's export holds."""

import re
from collections.abc import Mapping

from tws.model.symbols import is_symbol, normal_symbol

HOLDING_COLUMNS = {
    "symbol": (
        *("symbol", "ticker", "ACT Symbol", "symbols", "tickers", "ticker symbol", "stock symbol"),
        *("stock ticker", "Symbol/CUSIP", "Symbol or CUSIP", "holding ticker", "financial instrument"),
        "instrument",
    ),
    "kind": ("security type", "SecType", "asset class", "asset type", "asset category"),
    "currency": ("currency",),
}

# Each listing exchange by IBKR's name for it, with what Nasdaq's directory and other publishers call it.
_LISTING_EXCHANGES = {
    "NASDAQ": ("ISLAND", "XNAS", "NASDAQGS", "NASDAQGM", "NASDAQCM", "NMS", "Q"),
    "NYSE": ("NEWYORKSTOCKEXCHANGE", "NEWYORKSTOCKEXCHANGEINC", "XNYS", "NYQ", "N"),
    "ARCA": ("NYSEARCA", "ARCX", "P"),
    "AMEX": ("NYSEMKT", "NYSEAMERICAN", "XASE", "A"),
    "BATS": ("CBOE", "CBOEBZX", "Z"),
    "IEX": ("V",),
    "PINK": ("OTC", "OTCMKTS"),
}
_EXCHANGE_NAMES = {name: ours for ours, names in _LISTING_EXCHANGES.items() for name in (ours, *names)}
_US_EXCHANGES = frozenset({"SMART", "OVERNIGHT", "IBEOS", *(name for name in _EXCHANGE_NAMES if name[1:])})
_NOT_STOCKS = re.compile(
    r"^(opt|fut|fop|fx)$|^(cash|bonds?|futures?|forex|crypto\w*)\b|\boptions?$|fixed income$|money market$"
)
_BLOOMBERG = re.compile(r"(?P<symbol>\S+) +(?:US|(?P<place>[A-Z]{2}) +EQUITY)", re.IGNORECASE)
_BLOOMBERG_US = frozenset({"US", "UN", "UW", "UQ", "UR", "UA", "UP"})
# After a space comes only a class or a series, as in `BRK B`, `BAC PRL` and `XYZ WS`.
_SPACED = re.compile(r"\S{1,6}( +(PR ?[A-Z]?|[A-Z]{1,2})){1,2}")
_OTHER_CODES = {
    "a row of totals": re.compile(r"(SUB|GRAND )?TOTALS?:?"),
    "a CUSIP, not a symbol": re.compile(r"[A-Z0-9]\d\d[A-Z0-9]{5}\d"),
    "an ISIN, not a symbol": re.compile(r"[A-Z]{2}[A-Z0-9]\d\d[A-Z0-9]{6}\d"),
    "an option, not a stock": re.compile(r"[-.]?[A-Z]{1,6} *\d{6}[CP][\d.]+"),
    "a cash fund, not a stock": re.compile(r"[A-Z]+\*\*"),
}
# Yahoo's endings. `.V` is left out, because it is a US share class too.
_YAHOO_ABROAD = re.compile(
    r".+\.(TO|CN|NE|L|IR|DE|PA|AS|BR|LS|MC|MI|SW|VI|ST|OL|CO|HE|T|HK|SS|SZ|KS|TW|SI|NS|BO|AX|NZ|SA|MX|JO|TA)"
)
_YAHOO_NOT_STOCKS = re.compile(r".+(-(USD|USDT|EUR|GBP|CAD|BTC)|=[XF])")
_LONGEST_SHOWN = 40


def is_us_exchange(name: str) -> bool:
    """The listing exchange may follow, as in `SMART/NYSE`."""
    return name.upper().partition("/")[0] in _US_EXCHANGES


def listing_exchange(name: str) -> str:
    """IBKR's name for it, or nothing if it is not known."""
    return _EXCHANGE_NAMES.get(re.sub("[^A-Z]", "", name.upper()), "")


def read_ticker(text: str) -> str:
    """`$brk/b`, `NYSE:BRK.B` and `BRK/B US Equity` are all `BRK.B`. Raises ValueError, saying why not."""
    shown = repr(text if len(text) <= _LONGEST_SHOWN else text[:_LONGEST_SHOWN] + "…")
    exchange, _, name = text.removeprefix("$").rpartition(":")
    name = name.strip()
    if bloomberg := _BLOOMBERG.fullmatch(name):
        name, place = bloomberg["symbol"], (bloomberg["place"] or "US").upper()
        exchange = "" if place in _BLOOMBERG_US else place
    for kind, pattern in _OTHER_CODES.items():
        if pattern.fullmatch(text.upper()):
            raise ValueError(f"{shown} is {kind}")
    if exchange.isalnum() and name and " " not in name and not is_us_exchange(exchange):
        raise ValueError(f"{name} is on {exchange}, not a US exchange")
    symbol = normal_symbol(name)
    is_prose = (" " in name and not _SPACED.fullmatch(name.upper())) or (exchange and not exchange.isalnum())
    if is_prose or not is_symbol(symbol) or symbol == "N.A":
        raise ValueError(f"{shown} is not a symbol")
    return symbol


def check_yahoo_code(text: str) -> None:
    """Raises ValueError for what Yahoo calls a foreign listing, a coin, a currency or a future."""
    if _YAHOO_ABROAD.fullmatch(text.upper()):
        raise ValueError(f"{text} is on a foreign exchange")
    if _YAHOO_NOT_STOCKS.fullmatch(text.upper()):
        raise ValueError(f"{text} is a currency or a future, not a stock")


def check_holding(cells: Mapping[str, str]) -> None:
    """Raises ValueError if a row's cells, named as in HOLDING_COLUMNS, say that it is no US stock."""
    kind, currency = cells.get("kind", ""), cells.get("currency", "")
    if _NOT_STOCKS.search(kind.casefold()):
        raise ValueError(f"{cells.get('symbol')} is {kind}, not a stock")
    if re.fullmatch("[A-Z]{3}", currency.upper()) and currency.upper() != "USD":
        raise ValueError(f"{cells.get('symbol')} is priced in {currency}, not in dollars")
