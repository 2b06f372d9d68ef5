"""The query `bars SYM SPAN COUNT`."""

import re

from tws.desk.language import values
from tws.desk.language.statements import Query
from tws.desk.language.words import Words
from tws.model.bar_sizes import DAY_SECONDS, WEEK_SECONDS
from tws.model.commands import GetBars
from tws.model.limits import MAX_BARS
from tws.model.records import BarPrices

_SPAN = re.compile(r"(\d{1,6})([smhdw])", re.ASCII)
_UNITS = {"s": 1, "m": 60, "h": 3600, "d": DAY_SECONDS, "w": WEEK_SECONDS}


class BarsQuery(Query, frozen=True, kw_only=True):
    request: GetBars


def parse_bars(words: Words) -> BarsQuery:
    symbol = values.read_symbol(words)
    seconds, count = words.read("a span, such as 5m or 1d,", read_span), words.read("a count", _count)
    prices, regular_hours = BarPrices.TRADES, False
    while words:
        option = words.choose("an option", (*BarPrices, "rth"))
        if option == "rth":
            regular_hours = True
        else:
            prices = BarPrices(option)
    request = GetBars(
        symbol=symbol,
        seconds=seconds,
        count=count,
        prices=prices,
        regular_hours=regular_hours,
        by_trade_date=True,
    )
    return BarsQuery("bars", symbol, request=request)


def read_span(word: str) -> int:
    match = _SPAN.fullmatch(word.lower())
    seconds = int(match[1]) * _UNITS[match[2]] if match else 0
    if not (0 < seconds <= DAY_SECONDS or seconds == WEEK_SECONDS):
        raise ValueError("a span runs from 1s to 1d, such as 5s, 1m or 4h, or else is 1w")
    return seconds


def _count(word: str) -> int:
    count = values.amount(word)
    if count != int(count) or not 0 < count <= MAX_BARS:
        raise ValueError(f"a count is a whole number from 1 to {MAX_BARS:,}")
    return int(count)
