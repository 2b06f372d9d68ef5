"""One account at a desk, as clients of the TWS API see it."""

import asyncio
import logging
from pathlib import Path

from tws.desk.events import LinkChange, Reloaded
from tws.desk.reporting.feed_wording import describe_feed
from tws.desk.trader import Trader
from tws.gateway.account.requests import AccountRequests
from tws.gateway.directory import Directory
from tws.gateway.market_data.reference import Reference
from tws.gateway.market_data.requests import MarketDataRequests
from tws.gateway.orders.reports import Reports
from tws.gateway.orders.requests import OrderRequests
from tws.gateway.orders.store import OrderStore
from tws.gateway.protocol.codes import NO_ID, ApiError, Code, Out, kind_of
from tws.gateway.protocol.session import Call, Handler, Session
from tws.gateway.protocol.wire import Field, Fields
from tws.model.commands import GetClock
from tws.model.events import Event, FeedStatus, OrderUpdate, PhaseChange, Swept
from tws.model.practice import AttemptBegun
from tws.model.reasons import Refusal, StorageFailure
from tws.model.times import MILLISECOND, SECOND

_TICK = 0.25  # seconds between looks at the engine's clock
# Data is always live and nothing is logged, so these have nothing to change.
_HARMLESS = ("reqMarketDataType", "setServerLogLevel", "cancelHeadTimeStamp", "startApi")
# An error ends a client's wait only by naming its request. These have no id, so they get an empty answer too.
_EMPTY_ANSWERS: dict[str, tuple[Field, ...]] = {
    "requestFA": (Out.ADVISOR_DATA, 1, 0, None),
    "reqScannerParameters": (Out.SCANNER_PARAMETERS, 1, None),
    "reqFamilyCodes": (Out.FAMILY_CODES, 0),
    "reqMktDepthExchanges": (Out.DEPTH_EXCHANGES, 0),
    "reqNewsProviders": (Out.NEWS_PROVIDERS, 0),
}

log = logging.getLogger("tws.gateway")


class Gateway:
    """Answers requests and passes on events. `Server` gives it a socket."""

    def __init__(self, trader: Trader, database: Path | None, *, strict: bool = False) -> None:
        self.desk = desk = trader.desk
        self.sessions: dict[int, Session] = {}  # by client id
        self._name = trader.name
        self._engine = desk.store.engine
        self._store = OrderStore(database, lambda: desk.store.engine, trader.name)
        directory = Directory(desk)
        self.account = AccountRequests(trader, directory)
        self._market_data = MarketDataRequests(desk, directory)
        self._reports = Reports(trader, self._store, self.account.id, self.sessions)
        self._orders = OrderRequests(
            trader, self._store, directory, self._reports, self.account, strict=strict
        )
        self._handlers: dict[str, Handler] = {
            **dict.fromkeys(_HARMLESS, lambda call: None),
            "reqCurrentTime": self._current_time,
            "reqCurrentTimeInMillis": self._current_time_in_millis,
        }
        for part in (
            Reference(desk, directory),
            self.account,
            self._market_data,
            self._reports,
            self._orders,
        ):
            self._handlers |= part.handlers
        self._orders_moved = asyncio.Event()
        self._failed: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        desk.listeners.append(self._on_event)

    async def run(self) -> None:
        """Until it is cancelled. Raises StorageFailure, because orders must not go unrecorded."""
        chores = (self.account.keep_fresh(), self._keep_time(), self._follow_orders())
        tasks = [self._failed, *map(asyncio.create_task, chores)]
        try:
            await asyncio.gather(*tasks)
        finally:
            for task in tasks:
                task.cancel()

    def close(self) -> None:
        self.desk.listeners.remove(self._on_event)
        self._store.close()

    def admit(self, session: Session) -> None:
        self.sessions[session.client_id] = session
        self.account.introduce(session)
        self._orders.send_next_id(session)
        if self.desk.is_up:
            _tell_feed(session, self.desk.market.feed)
            session.tell(Code.HISTORY_IS_UP, "HMDS data farm connection is OK:tws")
            session.tell(Code.CONTRACTS_ARE_UP, "Sec-def data farm connection is OK:tws")
        else:
            _tell_link(session, LinkChange(time=self.desk.market.time, up=False, why="it is reconnecting"))

    def dismiss(self, session: Session) -> None:
        del self.sessions[session.client_id]
        self._market_data.forget(session)
        self.account.forget(session)

    async def answer(self, session: Session, fields: Fields) -> None:
        id = NO_ID
        try:
            kind = kind_of(fields.integer(), session.version)
            fields.skip(kind.has_version)
            id = fields.integer() if kind.has_id else NO_ID
            if kind.name not in self._handlers:
                if kind.name in _EMPTY_ANSWERS:
                    session.send(*_EMPTY_ANSWERS[kind.name])
                raise ApiError(Code.FAILED, f"{kind.name} is not supported by this gateway")
            if rest := self._handlers[kind.name](Call(session, id, fields)):
                await rest
        except ApiError as error:
            # ib_async takes 321 for a warning, and would wait for ever.
            is_awaited = error.code is Code.INVALID and id != NO_ID
            session.fail(id, ApiError(Code.FAILED, error.cause) if is_awaited else error)
        except Refusal as refusal:
            session.fail(id, ApiError.of(refusal, Code.FAILED))
        except StorageFailure as failure:
            session.fail(id, ApiError(Code.FAILED, str(failure)))
            self._fail(failure)
        except Exception as fault:
            log.exception("a request from client %d failed", session.client_id)
            session.fail(id, ApiError(Code.FAILED, f"a fault in the gateway: {fault!r}"))

    async def catch_up(self) -> None:
        """Send all that is due as of now, even what would otherwise wait a moment."""
        await self.desk.ask(GetClock())
        await self._orders.catch_up()
        await self.account.refresh()
        self._market_data.tell_time()

    async def _current_time(self, call: Call) -> None:
        await self.catch_up()
        call.session.send(Out.CURRENT_TIME, 1, self.desk.market.time // SECOND)

    async def _current_time_in_millis(self, call: Call) -> None:
        await self.catch_up()
        call.session.send(Out.CURRENT_TIME_IN_MILLIS, self.desk.market.time // MILLISECOND)

    async def _keep_time(self) -> None:
        while not self.desk.stops.failure:
            self._market_data.tell_time()
            await asyncio.sleep(_TICK)
        raise self.desk.stops.failure

    async def _follow_orders(self) -> None:
        while True:
            self._orders_moved.clear()
            await self._orders.catch_up()
            await self._orders_moved.wait()

    def _on_event(self, event: Event) -> None:
        if getattr(event, "account", None) not in (None, self._name):
            return
        try:
            for part in (self.account, self._market_data, self._reports):
                part.on_event(event)
        except StorageFailure as failure:
            self._fail(failure)
        if isinstance(event, FeedStatus):
            for session in self.sessions.values():
                _tell_feed(session, event)
        if isinstance(event, LinkChange):
            self._on_link(event)
        elif isinstance(event, AttemptBegun):
            self._on_link(LinkChange(time=event.time, up=True))
        if isinstance(event, OrderUpdate | LinkChange | Reloaded | Swept | PhaseChange):
            self._orders_moved.set()

    def _on_link(self, change: LinkChange) -> None:
        is_another, self._engine = self._engine != self.desk.store.engine, self.desk.store.engine
        for session in self.sessions.values():
            if is_another:
                session.tell(
                    Code.NOTICE, "This is another engine, with other orders and positions; reconnect"
                )
                session.close()
            else:
                _tell_link(session, change)

    def _fail(self, failure: StorageFailure) -> None:
        if not self._failed.done():
            self._failed.set_exception(failure)


def _tell_feed(session: Session, feed: FeedStatus | None) -> None:
    if feed and feed.is_lost:
        session.tell(Code.DATA_IS_DOWN, f"Market data farm connection is broken:tws ({describe_feed(feed)})")
    else:
        detail = f" ({describe_feed(feed)})" if feed else ""
        session.tell(Code.DATA_IS_UP, f"Market data farm connection is OK:tws{detail}")


def _tell_link(session: Session, change: LinkChange) -> None:
    subject = "Connectivity between the gateway and the engine has been"
    if change.up:
        session.tell(Code.LINK_RESTORED, f"{subject} restored - data maintained.")
    else:
        session.tell(Code.LINK_LOST, f"{subject} lost: {change.why}")
