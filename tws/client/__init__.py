"""A typed, blocking client for a tws engine. Only the names in `__all__` are public."""

from tws.cli.keywords import MarketOptions
from tws.client._client import Client
from tws.client._records import Account, Bar, Fill, Order, Position, Quote, Refused, RoundTrip, Sale, Stats
from tws.client._stream import Stream

__all__ = [
    "Account",
    "Bar",
    "Client",
    "Fill",
    "MarketOptions",
    "Order",
    "Position",
    "Quote",
    "Refused",
    "RoundTrip",
    "Sale",
    "Stats",
    "Stream",
]
