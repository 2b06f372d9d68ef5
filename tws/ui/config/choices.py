"""The named choices that settings and commands share."""

import re

# The seconds in one of the chart's candles.
INTERVALS = {"5s": 5, "15s": 15, "1m": 60, "5m": 300, "15m": 900, "1h": 3600, "1d": 86_400, "1w": 604_800}

# Each layout is a class in `app.tcss`.
LAYOUTS = {
    "standard": "Everything at once",
    "market": "More for the chart and the ladder",
    "blotter": "More for orders, stops and fills",
}

# The studies on offer. A moving average may have any other length too.
STUDIES = ("vwap", "ema9", "ema20", "sma50", "sma200", "previous", "sessions")
_AVERAGE = re.compile(r"(sma|ema) ?([1-9]\d{0,2})", re.ASCII)
_LONGEST_AVERAGE = 250
_ABOUT = {
    "vwap": "The day's volume-weighted average price",
    "previous": "The previous day's high, low and close",
    "sessions": "Shade the hours outside the regular ones",
    "sma": "Simple average of {} closes",
    "ema": "Exponential average of {} closes",
}

# The columns by which the watchlist and the movers can be sorted.
WATCHLIST_COLUMNS = (
    *("symbol", "name", "bid-size", "bid", "ask", "ask-size", "last"),
    *("change", "held", "volume", "range", "trend"),
)
MOVERS_COLUMNS = ("symbol", "name", "last", "change", "gap", "volume", "relative-volume")


def read_study(text: str) -> str:
    """Raises ValueError."""
    name = text.strip().lower()
    if (average := _AVERAGE.fullmatch(name)) and int(average[2]) <= _LONGEST_AVERAGE:
        return average[1] + average[2]
    if name not in STUDIES:
        raise ValueError(
            f"a study is vwap, previous, sessions, or an average of up to {_LONGEST_AVERAGE} candles, "
            "such as sma20 or ema9"
        )
    return name


def about_study(name: str) -> str:
    return _ABOUT.get(name) or _ABOUT[name[:3]].format(name[3:])
