"""The symbols that the crowd knows. The figures in `universe.csv` are plausible, not real."""

import csv
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from tws.model.commands import ListSymbol
from tws.model.prices import parse_price

# How closely each sector's stocks follow the market, and the sector.
SECTORS = {
    "technology": (0.64, 0.35),
    "media": (0.60, 0.25),
    "consumer": (0.60, 0.25),
    "finance": (0.63, 0.45),
    "health": (0.56, 0.38),
    "staples": (0.56, 0.35),
    "energy": (0.56, 0.65),
    "industry": (0.62, 0.32),
    "utilities": (0.55, 0.62),
    "crypto": (0.57, 0.60),
}


class Known(NamedTuple):
    symbol: str
    name: str
    exchange: str
    close: int
    volume: int
    volatility: float
    sector: str
    loadings: tuple[float, float] | None  # a fund's own, in place of its sector's
    tracks: str
    leverage: int

    def listing(self) -> ListSymbol:
        return ListSymbol(
            symbol=self.symbol,
            close=self.close,
            leverage=Decimal(self.leverage),
            name=self.name,
            exchange=self.exchange,
        )


def _known(row: dict[str, str]) -> Known:
    return Known(
        symbol=row["symbol"],
        name=row["name"],
        exchange=row["exchange"],
        close=parse_price(row["close"]),
        volume=round(float(row["volume_millions"]) * 1e6),
        volatility=float(row["volatility_percent"] or 0) / 100,
        sector=row["sector"],
        loadings=(float(row["on_market"]), float(row["on_sector"])) if row["on_market"] else None,
        tracks=row["tracks"],
        leverage=int(row["leverage"] or 1),
    )


_TABLE = Path(__file__).with_suffix(".csv").read_text(encoding="utf-8")
UNIVERSE = {row["symbol"]: _known(row) for row in csv.DictReader(_TABLE.splitlines())}
