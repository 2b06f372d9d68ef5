"""What the desk tells its fronts, beside the engine's own events."""

from tws.model.events import Event
from tws.model.prices import Price
from tws.model.records import Record
from tws.model.symbols import Symbol


class Notice(Event, frozen=True, kw_only=True, tag="notice"):
    """Worth reading once."""

    account: str | None = None
    text: str


class Alert(Event, frozen=True, kw_only=True, tag="alert"):
    """Needs the trader's attention. It stays, across restarts, until it is dismissed."""

    account: str
    number: int = 0
    id: str | None = None  # of the order that it is about
    text: str


class PriceAlert(Record, frozen=True, kw_only=True, tag="price_alert"):
    """A price that the trader wants to hear of. It becomes an alert when a sale reaches it."""

    account: str
    number: int = 0
    symbol: Symbol
    above: bool
    price: Price


class LinkChange(Event, frozen=True, kw_only=True, tag="link"):
    up: bool
    why: str | None = None


class Reloaded(Event, frozen=True, kw_only=True, tag="reloaded"):
    """An account's orders, fills, positions or alerts changed wholesale: read them again."""

    account: str
