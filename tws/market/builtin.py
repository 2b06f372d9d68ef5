"""The symbols that every engine lists. The closes are plausible, not real."""

from decimal import Decimal

from tws.model.commands import ListSymbol
from tws.model.prices import parse_price

_TABLE = (
    ("AAPL", "255.78", 1, "Apple"),
    ("NVDA", "183.40", 1, "NVIDIA"),
    ("TSLA", "412.50", 1, "Tesla"),
    ("MSFT", "402.15", 1, "Microsoft"),
    ("AMZN", "201.60", 1, "Amazon"),
    ("GOOGL", "307.25", 1, "Alphabet"),
    ("META", "642.80", 1, "Meta Platforms"),
    ("SPY", "683.20", 1, "SPDR S&P 500 ETF"),
    ("QQQ", "603.45", 1, "Invesco QQQ"),
    ("TQQQ", "49.10", 3, "ProShares UltraPro QQQ"),
    ("AMD", "205.90", 1, "Advanced Micro Devices"),
    ("PLTR", "133.70", 1, "Palantir"),
    ("NFLX", "77.35", 1, "Netflix"),
    ("COIN", "166.20", 1, "Coinbase"),
    ("INTC", "46.15", 1, "Intel"),
    ("JPM", "304.60", 1, "JPMorgan Chase"),
    ("BRK.B", "498.30", 1, "Berkshire Hathaway B"),
    ("KO", "78.90", 1, "Coca-Cola"),
    ("F", "13.95", 1, "Ford Motor"),
    ("BYND", "0.7420", 1, "Beyond Meat"),
)

BUILT_IN = tuple(
    ListSymbol(symbol=symbol, close=parse_price(close), leverage=Decimal(leverage), name=name)
    for symbol, close, leverage, name in _TABLE
)
