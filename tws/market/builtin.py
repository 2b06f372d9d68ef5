"""The symbols that every engine lists, and those that the crowd adds. The closes are plausible, not real."""

from decimal import Decimal

from tws.market.simulation.universe import UNIVERSE
from tws.model.commands import ListSymbol
from tws.model.prices import parse_price

_TABLE = (
    ("AAPL", "255.78", 1, "Apple", "NASDAQ", "US0378331005"),
    ("NVDA", "183.40", 1, "NVIDIA", "NASDAQ", "US67066G1040"),
    ("TSLA", "412.50", 1, "Tesla", "NASDAQ", "US88160R1014"),
    ("MSFT", "402.15", 1, "Microsoft", "NASDAQ", "US5949181045"),
    ("AMZN", "201.60", 1, "Amazon", "NASDAQ", "US0231351067"),
    ("GOOGL", "307.25", 1, "Alphabet", "NASDAQ", "US02079K3059"),
    ("META", "642.80", 1, "Meta Platforms", "NASDAQ", "US30303M1027"),
    ("SPY", "683.20", 1, "SPDR S&P 500 ETF", "ARCA", "US78462F1030"),
    ("QQQ", "603.45", 1, "Invesco QQQ", "NASDAQ", "US46090E1038"),
    ("TQQQ", "49.10", 3, "ProShares UltraPro QQQ", "NASDAQ", "US74347X8314"),
    ("AMD", "205.90", 1, "Advanced Micro Devices", "NASDAQ", "US0079031078"),
    ("PLTR", "133.70", 1, "Palantir", "NASDAQ", "US69608A1088"),
    ("NFLX", "77.35", 1, "Netflix", "NASDAQ", "US64110L1061"),
    ("COIN", "166.20", 1, "Coinbase", "NASDAQ", "US19260Q1076"),
    ("INTC", "46.15", 1, "Intel", "NASDAQ", "US4581401001"),
    ("JPM", "304.60", 1, "JPMorgan Chase", "NYSE", "US46625H1005"),
    ("BRK.B", "498.30", 1, "Berkshire Hathaway B", "NYSE", "US0846707026"),
    ("KO", "78.90", 1, "Coca-Cola", "NYSE", "US1912161007"),
    ("F", "13.95", 1, "Ford Motor", "NYSE", "US3453708600"),
    ("BYND", "0.7420", 1, "Beyond Meat", "NASDAQ", "US08862E1091"),
)

BUILT_IN = tuple(
    ListSymbol(
        symbol=symbol,
        close=parse_price(close),
        leverage=Decimal(leverage),
        name=name,
        exchange=exchange,
        isin=isin,
    )
    for symbol, close, leverage, name, exchange, isin in _TABLE
)

_FIRST = {listing.symbol for listing in BUILT_IN}
WITH_CROWD = (*BUILT_IN, *(known.listing() for symbol, known in UNIVERSE.items() if symbol not in _FIRST))
