"""Builds the screen's state, and passes the desk's events to each part of it."""

from collections.abc import Callable

from tws.desk.desk import Desk
from tws.desk.events import Alert, LinkChange, Reloaded
from tws.desk.reporting.printing import describe, is_worth_telling
from tws.desk.trader import Trader
from tws.files.toml import Key
from tws.model.events import AccountEvent, Event, Lease, OrderUpdate
from tws.model.practice import AttemptBegun, SetMaxLoss
from tws.model.reasons import Failure
from tws.model.records import OrderRecord
from tws.ui.config.choices import INTERVALS
from tws.ui.config.keymap import Keymap
from tws.ui.config.memory import Memory
from tws.ui.config.preferences import Preferences
from tws.ui.state.account import AccountView
from tws.ui.state.back_office import BackOfficeNotices
from tws.ui.state.journal import JournalView
from tws.ui.state.market_data import MarketData, Spawn
from tws.ui.state.message_log import MessageLog, tone_of
from tws.ui.state.order_index import is_unfired_stop
from tws.ui.state.selection import Selection
from tws.ui.state.watchlists import Watchlists
from tws.ui.text.sentences import alo_warning


class Workspace:
    """Only the code that assembles the screen sees this whole. A widget is given the parts that it needs."""

    def __init__(
        self,
        desk: Desk,
        trader: Trader,
        preferences: Preferences,
        spawn: Spawn,
        on_announced: Callable[[Event], None],
    ) -> None:
        self.desk = desk
        self.preferences = preferences
        self.spawn = spawn
        self.memory = Memory.load(preferences.folder)
        self.keymap = Keymap(preferences.keys, preferences.hotkeys)
        self.log = MessageLog(desk.market.now)
        self.data = MarketData(desk, spawn)
        self.account = AccountView(trader)
        self.journal = JournalView(self.account, spawn)
        self.selection = Selection()
        self.watchlists = Watchlists(preferences, self.selection, self.save)
        self._on_announced = on_announced
        self._notices = BackOfficeNotices(self.memory, preferences.folder)

    async def open(self) -> None:
        self.desk.listeners.append(self._on_event)
        await self._notices.catch_up(self.account.trader)
        await self._apply_max_loss()
        await self.data.choose_view()
        replay = await self.data.replay()
        await self.watchlists.load(self.data, self.memory.symbol, replay)
        if replay and replay.bar_seconds:
            self._widen_candles(replay.bar_seconds)

    def _widen_candles(self, seconds: int) -> None:
        """Candles shorter than a recording's bars would show only invented prices. This is not saved."""
        if INTERVALS[self.preferences.interval] < seconds:
            self.preferences.interval = next(name for name, length in INTERVALS.items() if length >= seconds)

    def close(self) -> None:
        self.desk.listeners.remove(self._on_event)
        self.memory.symbol = self.selection.symbol
        self.memory.save(self.preferences.folder)

    def show_account(self, trader: Trader) -> None:
        self.account.show(trader)
        self.journal.choose(self.journal.view, None)
        self.desk.settings.max_loss = trader.blotter.account.max_loss
        self.spawn(self._notices.catch_up(trader))

    def save(self, changes: dict[Key, object]) -> None:
        try:
            self.preferences.save(changes)
        except Failure as failure:
            self.log.say(f"not saved: {failure}", "warning")

    def poll(self) -> None:
        """Ask for what no event announces. The answer also shows that the link is alive."""
        self.data.check_link()
        self.account.ask_balance()
        if self.desk.is_up and not self.account.trader.holds_stops:
            self.spawn(self.account.read_stored_stops())

    def announce(self, event: Event) -> None:
        shown = self.account.trader.name
        account = getattr(event, "account", None) or shown
        text = describe(event) if account == shown else f"{account}: {describe(event)}"
        has_banner = (
            (isinstance(event, Alert) and account == shown)
            or event is self.data.link_lost
            or event is self.data.market.feed
        )
        (self.log.record if has_banner else self.log.say)(text, tone_of(event), event.time)
        self._on_announced(event)

    async def _apply_max_loss(self) -> None:
        """The engine keeps the limit, and one in the settings file replaces it."""
        trader, settings = self.account.trader, self.desk.settings
        if settings.max_loss is not None:
            reply = await trader.ask(SetMaxLoss(amount=settings.max_loss))
            if not reply.ok:
                self.log.say(f"max-loss was not set: {reply.message}", "warning")
        settings.max_loss = trader.blotter.account.max_loss

    def _on_event(self, event: Event) -> None:
        self.data.on_event(event)
        self.journal.on_event(event)
        if isinstance(event, AttemptBegun):
            self.account.new_attempts += 1
        if isinstance(event, LinkChange) and event.up:
            self.log.clear()
        if isinstance(event, AccountEvent | Reloaded | Lease) and event.account == self.account.trader.name:
            self.account.on_event(event)
        if isinstance(event, AccountEvent):
            self._notices.on_event(self.desk.traders[event.account], event)
        if is_worth_telling(event):
            self.announce(event)
            if isinstance(event, OrderUpdate) and event.order.is_open:
                self._warn_if_overpaying(event.order)

    def _warn_if_overpaying(self, order: OrderRecord) -> None:
        """The read-back says so too, but an order from a hotkey or the ladder has none."""
        if not is_unfired_stop(order) and (
            warning := alo_warning(order.terms, order.price, self.data.quote(order.symbol))
        ):
            self.log.say(f"{order.id} is {order.status}. {warning}", "warning")
