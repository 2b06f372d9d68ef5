"""What the panes share: the desk, the account and the symbol that they show, and ways to speak and to act."""

import asyncio
from collections.abc import Callable, Coroutine
from typing import Any

from tws.desk.desk import Desk
from tws.desk.events import Alert, LinkChange, Reloaded
from tws.desk.printing import describe, is_news
from tws.desk.trader import Trader
from tws.files.toml import Key
from tws.model.commands import GetAccount
from tws.model.events import AccountEvent, Correction, Event, Lease, OrderUpdate, PhaseChange, Sale
from tws.model.protocol import Reply
from tws.model.reasons import Failure, Refusal
from tws.model.records import AccountRecord
from tws.ui.actions import Keymap
from tws.ui.back_office import BackOfficeNotices
from tws.ui.dialogs.dialog import Dialog
from tws.ui.dialogs.sheet import Button, Paragraph, Sheet
from tws.ui.feed import Feed
from tws.ui.history import INTERVALS, History
from tws.ui.memory import Memory
from tws.ui.news import News, tone_of
from tws.ui.order_index import OrderIndex
from tws.ui.preferences import Preferences
from tws.ui.sending import Sender
from tws.ui.theme import load_theme
from tws.ui.ticket.offers import Venues
from tws.ui.watchlists import Watchlists

_POLL = 1.0  # seconds between looks at what no event announces
_LONG_SILENCE = 4 * _POLL


def _nothing(*_: object) -> None:
    pass


class Station:
    def __init__(self, desk: Desk, trader: Trader, preferences: Preferences) -> None:
        self.desk = desk
        self.market = desk.market
        self.preferences = preferences
        self.memory = Memory.load(preferences.folder)
        self.theme = load_theme(preferences.theme, preferences.folder)
        self.keymap = Keymap(preferences.keys)
        self.news = News(desk.market.now)
        self.history = History(desk)
        self.feed = Feed(desk, self.history, self.spawn)
        self.orders = OrderIndex()
        self.sender = Sender(self, trader.name)
        self.watchlists = Watchlists(self)
        self._dialogs: list[Dialog] = []
        self.symbol = ""
        self.link_lost: LinkChange | None = None
        self.crash: BaseException | None = None  # of a task; the next frame raises it

        # The workstation and the application fill these in.
        self.perform: Callable[..., None] = _nothing  # an action, by its name and arguments
        self.repaint: Callable[[], None] = _nothing
        self.ring: Callable[[], None] = _nothing
        self.leave: Callable[[], None] = _nothing

        self._tasks: set[asyncio.Task[None]] = set()
        self._notices = BackOfficeNotices(self.memory, preferences.folder)
        self._is_balance_coming = False
        self.follow(trader)
        desk.listeners.append(self._hear)
        self._poller = asyncio.create_task(self._poll())

    def follow(self, trader: Trader) -> None:
        self.trader = trader
        self.balance: AccountRecord = trader.blotter.account
        self.holds_lease = trader.holds_stops  # true a moment before the stops have been taken up
        self.orders.load(trader.orders())
        self.spawn(self._notices.catch_up(trader))

    def close(self) -> None:
        self.desk.listeners.remove(self._hear)
        for task in (self._poller, *self._tasks):
            task.cancel()
        self.memory.symbol = self.symbol
        self.memory.save(self.preferences.folder)

    @property
    def dialog(self) -> Dialog | None:
        """The one that has the keys."""
        while self._dialogs and self._dialogs[-1].closed.is_set():
            self._dialogs.pop()
        return self._dialogs[-1] if self._dialogs else None

    @property
    def is_stale(self) -> bool:
        """Each poll is answered, so a long silence is a link that has died without saying so yet."""
        return self.link_lost is not None or self.market.silence() > _LONG_SILENCE

    @property
    def seconds(self) -> int:
        """In one of the chart's candles."""
        return INTERVALS[self.preferences.interval]

    def venues(self) -> Venues:
        listing = self.market.listings.get(self.symbol)
        return Venues(self.market.phase, self.trader.blotter.account.profile, bool(listing and listing.otc))

    @property
    def is_busy(self) -> bool:
        return bool(self._tasks)

    def spawn(self, work: Coroutine[Any, Any, object]) -> None:
        """Do something that waits for the engine. If it is refused, the trader is told why."""

        async def guarded() -> None:
            try:
                await work
            except (Refusal, Failure) as problem:
                self.news.say(str(problem), "down")
            except Exception as error:
                self.crash = error
            self.repaint()

        task = asyncio.create_task(guarded())
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        task.add_done_callback(lambda _: work.close())

    def save(self, changes: dict[Key, object]) -> None:
        try:
            self.preferences.save(changes)
        except Failure as failure:
            self.news.say(f"not saved: {failure}", "warning")

    def open(self, dialog: Dialog) -> None:
        self._dialogs.append(dialog)
        self.repaint()

    def ask(self, title: str, text: list[Paragraph], yes: str, then: Callable[[], object]) -> Sheet:
        """Enter is no answer, so that a doubled one confirms nothing."""
        sheet = Sheet(title, text, [Button("y", yes, then), Button("n", "No")], tone="warning")
        self.open(sheet)
        return sheet

    async def confirm(self, title: str, text: list[Paragraph], yes: str) -> bool:
        agreed = asyncio.Event()
        await self.ask(title, text, yes, agreed.set).closed.wait()
        return agreed.is_set()

    def _hear(self, event: Event) -> None:
        if isinstance(event, Sale):
            self.history.on_sale(event)
        elif isinstance(event, PhaseChange):
            self.history.volumes.clear()
        elif isinstance(event, LinkChange):
            self._on_link(event)
        elif isinstance(event, AccountEvent | Reloaded | Lease) and event.account == self.trader.name:
            self._on_account(event)
        if isinstance(event, AccountEvent):
            self._notices.hear(self.desk.traders[event.account], event)
        if is_news(event):
            self.tell(event)

    def tell(self, event: Event) -> None:
        account = getattr(event, "account", None) or self.trader.name
        text = describe(event) if account == self.trader.name else f"{account}: {describe(event)}"
        has_banner = (isinstance(event, Alert) and account == self.trader.name) or event is self.link_lost
        (self.news.record if has_banner else self.news.say)(text, tone_of(event), event.time)
        if isinstance(event, Alert):
            self.ring()
        self.repaint()

    def _on_link(self, change: LinkChange) -> None:
        self.link_lost = None if change.up else change
        if change.up:
            self.history.fetch_again()
            self.feed.ask_again()
            self.news.clear()

    def _on_account(self, event: Event) -> None:
        if isinstance(event, OrderUpdate):
            current = self.trader.order(event.order.id) if self.trader.holds_stops else None
            self.orders.put(current or event.order)
        elif isinstance(event, Correction):
            self.history.fetch_again()
        elif isinstance(event, Reloaded | Lease):
            self.orders.load(self.trader.orders())
        if isinstance(event, Lease):
            self.holds_lease = event.yours
        self._ask_balance()

    async def _poll(self) -> None:
        while True:
            await asyncio.sleep(_POLL)
            self._ask_balance()
            if self.desk.is_up and not self.trader.holds_stops:
                self.spawn(self._read_stored_stops())

    async def _read_stored_stops(self) -> None:
        """Another desk arms and moves them without a word to the engine."""
        for managed in self.trader.managed():
            if not managed.sends:
                self.orders.put(managed.record())

    def _ask_balance(self) -> None:
        """One answer serves for all the events that come before it."""
        if not self._is_balance_coming:
            self._is_balance_coming = True
            self.desk.channel.send(GetAccount(), self.trader.name, self._on_balance)

    def _on_balance(self, reply: Reply) -> None:
        self._is_balance_coming = False
        for record in reply.records:
            if isinstance(record, AccountRecord) and record.account == self.trader.name:
                self.balance = record
