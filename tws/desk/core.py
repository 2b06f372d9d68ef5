"""The parts of a desk that its accounts share."""

from collections.abc import Callable
from pathlib import Path

from tws.desk.alerts import Alerts
from tws.desk.connection.channel import Channel
from tws.desk.connection.link import Link
from tws.desk.connection.subscriptions import Subscriptions
from tws.desk.market_view import MarketView
from tws.desk.settings import Settings
from tws.desk.stop_service import StopService
from tws.desk.store import DeskStore
from tws.model.commands import Command
from tws.model.events import Event
from tws.model.protocol import Reply


class DeskCore:
    """All of a desk that a `Trader` needs. `Desk` adds the connection and the traders themselves.

    `listeners` are called with each event: the engine's, and the desk's own (`tws.desk.events`). An
    `OrderUpdate` for a stop that the engine does not know of yet has the number 0.
    """

    def __init__(self, link: Link, database: Path | None, settings: Settings) -> None:
        self.settings = settings
        self.market = MarketView()
        self.channel = Channel(link)
        self.subscriptions = Subscriptions(self.channel, self.market)
        self.store = DeskStore(database)
        self.stops = StopService(
            self.channel, self.market, self.subscriptions, self.store, settings, self.alerts_of, self.publish
        )
        self.listeners: list[Callable[[Event], None]] = []
        self.is_up = False
        self._alerts: dict[str, Alerts] = {}

    async def ask(self, command: Command, account: str | None = None) -> Reply:
        """Send a command, and wait for it and for any stops that it fires."""
        reply = await self.channel.ask(command, account)
        await self.channel.settled()
        return reply

    def publish(self, event: Event) -> None:
        for listener in self.listeners:
            listener(event)

    def alerts_of(self, account: str) -> Alerts:
        if account not in self._alerts:
            self._alerts[account] = Alerts(account, self.store, self.publish)
        return self._alerts[account]
