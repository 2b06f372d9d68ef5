"""What makes one symbol trade differently from another."""

from functools import cache
from math import exp, sqrt

from msgspec import Struct

from tws.market.simulation.draws import normals
from tws.market.simulation.universe import SECTORS, UNIVERSE
from tws.model.prices import DOLLAR
from tws.model.records import Listing

_BROAD_INDEX = "SPY"  # what a leveraged fund tracks, if we do not know better
_LEAST_MEAN_SIZE = 50  # shares in a sale, so that a stock with little volume trades seldom
_MOST_SALES = 12_500
# Words by which other people's tables name our sectors.
_SECTOR_WORDS = {
    "technology": ("tech", "software", "semicond"),
    "media": ("communic", "media"),
    "finance": ("financ", "bank", "insur", "real estate"),
    "health": ("health", "pharma", "biotech"),
    "staples": ("staple", "defensive"),
    "consumer": ("consumer", "retail"),
    "energy": ("energy", "oil"),
    "industry": ("industr", "material"),
    "utilities": ("utilit",),
}


class Character(Struct, frozen=True):
    """A fund that tracks another symbol has that one's `source`, `volatility`, loadings and `sales`."""

    source: str  # the symbol whose own factor moves it
    multiple: float  # of the source's return since the last close
    volatility: float  # of a day's return
    sector: str
    on_market: float  # its correlation with the market factor
    on_sector: float
    is_fund: bool
    volume: int  # shares on a usual day
    sales: int  # prints on a usual day, each of which stands for many real trades

    @property
    def on_itself(self) -> float:
        return sqrt(1 - self.on_market**2 - self.on_sector**2)


def character_of(listing: Listing, close: int) -> Character:
    """From the built-in table if the symbol is in it, or else from its first close and what its file said."""
    known, price = UNIVERSE.get(listing.symbol), close / DOLLAR
    quirks = normals(f"character/{listing.symbol}", 2)
    usual = known.volume if known else 800_000 * (50 / price) ** 0.3 * exp(0.5 * quirks[0])
    volume = max(1000, round(listing.volume or usual))
    if known:
        source, multiple = UNIVERSE[known.tracks or known.symbol], float(known.leverage)
    elif listing.leverage != 1:
        source, multiple = UNIVERSE[_BROAD_INDEX], float(listing.leverage)
    else:
        traded = volume * price
        volatility = 0.021 * (50 / price) ** 0.15 * (4e7 / traded) ** 0.05 * exp(0.15 * quirks[1])
        sector = _sector_named(listing.sector)
        on_market, on_sector = SECTORS.get(sector, (0.58, 0.35))
        volatility, on_sector = min(max(volatility, 0.01), 0.07), on_sector if sector else 0.0
        sales = min(_sales(traded), max(volume // _LEAST_MEAN_SIZE, 100))
        return Character(listing.symbol, 1, volatility, sector, on_market, on_sector, False, volume, sales)
    return Character(
        source.symbol,
        multiple,
        source.volatility,
        source.sector,
        *(source.loadings or SECTORS[source.sector]),
        is_fund=source.loadings is not None,
        volume=volume,
        sales=_MOST_SALES if source.loadings else _sales(source.volume * source.close / DOLLAR),
    )


def _sales(dollars_traded: float) -> int:
    return round(min(max(12_000 * (dollars_traded / 1e10) ** 0.17, 300), _MOST_SALES))


@cache
def _sector_named(text: str) -> str:
    """A sector that we do not know still moves together, under its own name."""
    text = text.strip().casefold()
    return next((name for name, words in _SECTOR_WORDS.items() if any(word in text for word in words)), text)
