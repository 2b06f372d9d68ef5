"""What a recording's file name says of its symbol and its date."""

import re
from pathlib import Path

_SYMBOL = r"(?P<symbol>[A-Z]{1,5}(?:\.[A-Z])?)"
_LOWER_CASE = r"(?P<symbol>[a-z]{1,5}(?:[.-][a-z])?)"
_SYMBOL_PATTERNS = [
    re.compile(pattern)
    for pattern in (
        rf"(?:[A-Z]+_)+{_SYMBOL}(?:, ?|_ )\d*[SDWM]?\b",  # TradingView: NASDAQ_AAPL, 5.csv
        rf"(?:NASDAQ|NYSE|AMEX|ARCA|BATS|CBOE)[_:]{_SYMBOL}(?![A-Za-z0-9])",
        rf"(?:daily|intraday)(?:_adjusted|_\d+min)?_{_SYMBOL}(?![A-Za-z0-9])",  # Alpha Vantage
        rf"{_LOWER_CASE}[._]us[._]",  # Stooq
        rf"{_LOWER_CASE}_(?:price-history|\S*historical-data)",  # Barchart
        r"(?P<symbol>[A-Z]{1,5}(?:\.[A-Z]|-[A-C](?![-_]))?)(?![A-Za-z0-9])",
    )
]
_DATE = re.compile(r"(?<!\d)(19|20)\d\d(-?)[01]\d\2[0-3]\d(?!\d)")

NO_SYMBOL = "it has no symbol column, and its name does not start with one; give --replay-symbol"


def symbol_in_name(path: Path) -> str:
    return next((match["symbol"] for pattern in _SYMBOL_PATTERNS if (match := pattern.match(path.name))), "")


def day_in_name(path: Path) -> str:
    match = _DATE.search(path.name)
    return match[0] if match else ""
