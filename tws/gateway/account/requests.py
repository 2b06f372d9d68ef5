"""Requests about the account: positions, values, and profit and loss. Each is a lasting subscription."""

import asyncio
from collections.abc import Callable, Hashable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from zlib import crc32

from tws.desk.events import Reloaded
from tws.desk.trader import Trader
from tws.gateway.account.figures import Figures
from tws.gateway.account.valuation import Valuation
from tws.gateway.directory import Directory
from tws.gateway.protocol.codes import NO_ID, ApiError, Code, Out
from tws.gateway.protocol.contracts import con_id, contract_fields
from tws.gateway.protocol.session import Call, Handler, Session, check_room
from tws.gateway.protocol.wire import Field
from tws.model.events import AccountEvent, Correction, Event, ListingUpdate, PositionUpdate, QuoteUpdate, Sale
from tws.model.reasons import Refusal
from tws.model.records import Position
from tws.model.times import to_datetime

Message = tuple[Field, ...]
Rows = Iterator[tuple[Hashable, Message]]  # each message, under what it is about

_REST = 0.25  # seconds between valuations, however fast prices move


def paper_id(account: str) -> str:
    """IBKR's paper accounts begin with DU, and careful bots check."""
    return f"DU{crc32(account.encode()) % 9_000_000 + 1_000_000}"


@dataclass
class _View:
    rows: Callable[[Figures], Rows]
    sent: dict[Hashable, Message] = field(default_factory=dict)

    def send_changes(self, session: Session, figures: Figures) -> None:
        for subject, message in self.rows(figures):
            if self.sent.get(subject) != message:
                self.sent[subject] = message
                session.send(*message)


class AccountRequests:
    def __init__(self, trader: Trader, directory: Directory) -> None:
        self.id = paper_id(trader.name)
        self.valuation = Valuation(trader)
        self._trader = trader
        self._directory = directory
        self._views: dict[Session, dict[tuple[Out, int], _View]] = {}
        self._position_requests: dict[Session, set[int]] = {}
        self._is_stale = asyncio.Event()
        self.handlers: dict[str, Handler] = {
            "reqManagedAccts": lambda call: self.introduce(call.session),
            "reqPositions": self._positions,
            "reqPositionsMulti": self._positions,
            "cancelPositions": self._cancel_positions,
            "cancelPositionsMulti": self._cancel_positions,
            "reqAccountUpdates": self._updates,
            "reqAccountUpdatesMulti": self._updates_multi,
            "cancelAccountUpdatesMulti": partial(self._cancel, Out.ACCOUNT_VALUE_MULTI),
            "reqAccountSummary": self._summary,
            "cancelAccountSummary": partial(self._cancel, Out.ACCOUNT_SUMMARY),
            "reqPnL": self._pnl,
            "cancelPnL": partial(self._cancel, Out.PNL),
            "reqPnLSingle": self._pnl_single,
            "cancelPnLSingle": partial(self._cancel, Out.PNL_SINGLE),
        }

    def introduce(self, session: Session) -> None:
        session.send(Out.MANAGED_ACCOUNTS, 1, self.id)

    def check(self, named: str) -> None:
        if named not in ("", "All", self.id):
            raise ApiError(Code.INVALID, f"the account here is {self.id}, not {named}")

    def forget(self, session: Session) -> None:
        self._views.pop(session, None)
        self._position_requests.pop(session, None)

    def on_event(self, event: Event) -> None:
        match event:
            case PositionUpdate(position=position):
                self.valuation.symbols.add(position.symbol)
                for session, ids in self._position_requests.items():
                    for id in ids:
                        self._send_position(session, id, position)
            case Correction() | Reloaded():
                self.valuation.reload()
            case Sale(symbol=symbol) if symbol in self.valuation.symbols:
                pass
            case AccountEvent() | ListingUpdate() | QuoteUpdate(snapshot=True):
                pass
            case _:
                return
        self._is_stale.set()

    async def keep_fresh(self) -> None:
        while True:
            await self._is_stale.wait()
            self._is_stale.clear()
            await self.refresh()
            await asyncio.sleep(_REST)

    async def refresh(self) -> None:
        if any(self._views.values()):
            # If the link is down, its return makes the figures stale again.
            with suppress(Refusal):
                figures = await self.valuation.figures()
                for session, views in self._views.items():
                    for view in views.values():
                        view.send_changes(session, figures)

    def _positions(self, call: Call) -> None:
        if call.id != NO_ID:
            self.check(call.fields.text())
        ids = self._position_requests.setdefault(call.session, set())
        check_room(len(ids), is_duplicate=False)
        ids.add(call.id)
        for symbol in sorted(self.valuation.symbols):
            self._send_position(call.session, call.id, self._trader.blotter.position(symbol))
        call.session.send(
            *(Out.POSITION_END, 1) if call.id == NO_ID else (Out.POSITION_MULTI_END, 1, call.id)
        )

    def _cancel_positions(self, call: Call) -> None:
        self._position_requests.get(call.session, set()).discard(call.id)

    def _send_position(self, session: Session, id: int, position: Position) -> None:
        fields = self.id, *contract_fields(position.symbol), position.qty, position.avg_price or 0
        session.send(
            *(Out.POSITION, 3, *fields) if id == NO_ID else (Out.POSITION_MULTI, 1, id, *fields, None)
        )

    async def _updates(self, call: Call) -> None:
        def rows(figures: Figures) -> Rows:
            for tag, value, currency in figures.values(self.id) + figures.by_currency():
                yield (tag, currency), (Out.ACCOUNT_VALUE, 2, tag, value, currency, self.id)
            for symbol, held in figures.holdings.items():
                worth = held.position.qty, held.mark, held.value, held.cost, held.unrealized, held.realized
                yield symbol, (Out.PORTFOLIO, 8, *contract_fields(symbol, exchange=""), *worth, self.id)
            yield None, (Out.ACCOUNT_TIME, 1, f"{to_datetime(self._trader.desk.market.time):%H:%M}")

        self._cancel(Out.ACCOUNT_VALUE, call)
        try:
            if call.fields.flag():
                self.check(call.fields.text())
                await self._start(Out.ACCOUNT_VALUE, call, rows)
        finally:
            # This request has no id for an error to name, so only this ends a client's wait.
            call.session.send(Out.ACCOUNT_DOWNLOAD_END, 1, self.id)

    async def _updates_multi(self, call: Call) -> None:
        self.check(call.fields.text())
        model, only_by_currency = call.fields.text(), call.fields.flag()

        def rows(figures: Figures) -> Rows:
            for tag, value, currency in (
                figures.values(self.id) * (not only_by_currency) + figures.by_currency()
            ):
                message = Out.ACCOUNT_VALUE_MULTI, 1, call.id, self.id, model, tag, value, currency
                yield (tag, currency), message

        await self._start(Out.ACCOUNT_VALUE_MULTI, call, rows)
        call.session.send(Out.ACCOUNT_VALUE_MULTI_END, 1, call.id)

    async def _summary(self, call: Call) -> None:
        call.fields.skip()  # the group of accounts
        tags = {tag.strip() for tag in call.fields.text().split(",")}
        currencies = {tag.removeprefix("$LEDGER").strip(":") or "BASE" for tag in tags if "$LEDGER" in tag}

        def rows(figures: Figures) -> Rows:
            asked = [row for row in figures.values(self.id) if row[0] in tags]
            asked += [row for row in figures.by_currency() if currencies & {row[2], "ALL"}]
            for tag, value, currency in asked:
                yield (tag, currency), (Out.ACCOUNT_SUMMARY, 1, call.id, self.id, tag, value, currency)

        await self._start(Out.ACCOUNT_SUMMARY, call, rows)
        call.session.send(Out.ACCOUNT_SUMMARY_END, 1, call.id)

    async def _pnl(self, call: Call) -> None:
        def rows(figures: Figures) -> Rows:
            yield None, (Out.PNL, call.id, *map(figures.total, ("daily", "unrealized", "realized")))

        self.check(call.fields.text())
        await self._start(Out.PNL, call, rows)

    async def _pnl_single(self, call: Call) -> None:
        self.check(call.fields.text())
        call.fields.skip()  # the model
        number = call.fields.integer()
        held_symbols = {con_id(symbol): symbol for symbol in self.valuation.symbols}
        symbol = held_symbols.get(number) or await self._directory.symbol_of(number)
        if symbol is None:
            raise ApiError(Code.UNKNOWN_CONTRACT, f"conId {number} is not listed")

        def rows(figures: Figures) -> Rows:
            held = figures.holdings.get(symbol)
            pnl = (
                (held.position.qty, held.daily, held.unrealized, held.realized, held.value) if held else None
            )
            yield None, (Out.PNL_SINGLE, call.id, *(pnl or (0,) * 5))

        await self._start(Out.PNL_SINGLE, call, rows)

    async def _start(self, kind: Out, call: Call, rows: Callable[[Figures], Rows]) -> None:
        figures = await self.valuation.figures()
        views = self._views.setdefault(call.session, {})
        check_room(len(views), is_duplicate=(kind, call.id) in views)
        view = views[kind, call.id] = _View(rows)
        view.send_changes(call.session, figures)

    def _cancel(self, kind: Out, call: Call) -> None:
        self._views.get(call.session, {}).pop((kind, call.id), None)
