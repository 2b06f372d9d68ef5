"""A typed, blocking client for a tws engine. Only the names in `__all__` are public."""

from tws.client._client import Client, Stream
from tws.client._records import Account, Fill, Order, Position, Quote, Refused, Sale

__all__ = ["Account", "Client", "Fill", "Order", "Position", "Quote", "Refused", "Sale", "Stream"]
