"""Requests for market data, and passing the market's events to the streams that they start."""

import asyncio
from datetime import time
from functools import partial

from tws.desk.core import DeskCore
from tws.gateway.directory import Directory
from tws.gateway.market_data.bars import (
    SOURCES,
    ApiBarSize,
    day_so_far,
    hours_of,
    start_of_duration,
    unsupported_source,
)
from tws.gateway.market_data.history import (
    HistoryQuery,
    LiveHistory,
    earliest_time,
    fetch_series,
    send_history,
    write_moment,
)
from tws.gateway.market_data.past_ticks import TickQuery, send_past_ticks
from tws.gateway.market_data.real_time_bars import RealTimeBars
from tws.gateway.market_data.streams import Quotes, Stream, Subject, TickByTick
from tws.gateway.protocol.codes import ApiError, Code, Out
from tws.gateway.protocol.contracts import read_contract
from tws.gateway.protocol.session import Call, Handler, Session, check_room
from tws.ibkr.times import ZONE, write_date
from tws.model.calendar import Phase, trading_day
from tws.model.commands import GetClock
from tws.model.events import Event, ListingUpdate, PhaseChange, QuoteUpdate, Sale
from tws.model.protocol import Reply
from tws.model.records import Bar, BarPrices, View
from tws.model.times import to_datetime
from tws.model.venue_rules import open_venue

_IN_SECONDS = 2  # the `formatDate` for seconds since 1970
_PAST_OF_STREAM = {"BIDASK": "BID_ASK", "MIDPOINT": "MIDPOINT"}  # the other streams are of trades


class MarketDataRequests:
    def __init__(self, desk: DeskCore, directory: Directory) -> None:
        self._desk = desk
        self._market = desk.market
        self._directory = directory
        self._by_symbol: dict[str, dict[Stream, None]] = {}
        self._by_session: dict[Session, dict[tuple[type[Stream], int], Stream]] = {}
        self._venue: View | None = None
        self._turning: asyncio.Task[None] | None = None
        self._follow_open_venue(self._market.phase)
        self.handlers: dict[str, Handler] = {
            "reqMktData": self._quotes,
            "cancelMktData": partial(self._cancel, Quotes),
            "reqTickByTickData": self._ticks,
            "cancelTickByTickData": partial(self._cancel, TickByTick),
            "reqRealTimeBars": self._real_time_bars,
            "cancelRealTimeBars": partial(self._cancel, RealTimeBars),
            "reqHistoricalData": self._history,
            "cancelHistoricalData": partial(self._cancel, LiveHistory),
            "reqHistoricalTicks": self._past_ticks,
            "reqHeadTimeStamp": self._head,
        }

    def forget(self, session: Session) -> None:
        for stream in self._by_session.pop(session, {}).values():
            self._stop(stream)

    def on_event(self, event: Event) -> None:
        match event:
            case Sale():
                for stream in self._streams(event.symbol, event.time):
                    stream.on_sale(event)
            case QuoteUpdate():
                for stream in self._streams(event.quote.symbol, event.time):
                    if stream.view is event.view:
                        stream.on_quote()
            case ListingUpdate():
                for stream in self._streams(event.listing.symbol, event.time):
                    stream.on_listing(event.listing)
            case PhaseChange():
                self._follow_open_venue(event.phase)

    def tell_time(self) -> None:
        for symbol in self._by_symbol:
            self._streams(symbol, self._market.time)

    def _streams(self, symbol: str, now: int) -> dict[Stream, None]:
        streams = self._by_symbol.get(symbol, {})
        for stream in streams:
            stream.on_time(now)
        return streams

    def _follow_open_venue(self, phase: Phase) -> None:
        """A link carries one venue's quotes. The two are never open together, so that is enough."""
        venue = open_venue(phase)
        if venue and venue.view is not self._venue:
            self._venue = venue.view
            self._turning = asyncio.create_task(self._desk.subscriptions.choose_view(venue.view))

    async def _subject(self, call: Call) -> Subject:
        contract = read_contract(call.fields)
        listing = await self._directory.find(contract)
        return Subject(call.session, call.id, listing.symbol, contract.route)

    async def _quotes(self, call: Call) -> None:
        subject, fields = await self._subject(call), call.fields
        fields.skip(3 if fields.flag() else 0)  # a delta-neutral contract
        extras, snapshot, regulatory_snapshot = fields.text(), fields.flag(), fields.flag()
        await self._start(Quotes(subject, self._market, extras, snapshot=snapshot or regulatory_snapshot))

    async def _ticks(self, call: Call) -> None:
        subject, fields = await self._subject(call), call.fields
        kind, earlier, ignore_size = fields.word(), fields.integer(), fields.flag()
        stream = TickByTick(subject, self._market, kind, ignore_size=ignore_size)
        if earlier:
            await self._desk.ask(GetClock())
            query = TickQuery(
                subject.symbol, _PAST_OF_STREAM.get(kind, "TRADES"), earlier, ignore_size=ignore_size
            )
            await send_past_ticks(self._desk, call.session, call.id, query)
        await self._start(stream)

    async def _past_ticks(self, call: Call) -> None:
        subject, fields = await self._subject(call), call.fields
        fields.skip()  # whether expired contracts count
        start, end, count, what = fields.time(time.min), fields.time(), fields.integer(), fields.word()
        await self._desk.ask(GetClock())
        end = end if end and end <= self._market.time else None
        query = TickQuery(subject.symbol, what, count, start, end, fields.flag(), fields.flag())
        await send_past_ticks(self._desk, call.session, call.id, query)

    async def _real_time_bars(self, call: Call) -> None:
        subject, fields = await self._subject(call), call.fields
        fields.skip()  # the size, which is always five seconds
        await self._start(RealTimeBars(subject, self._market, fields.word(), regular_only=fields.flag()))

    async def _history(self, call: Call) -> None:
        subject, fields = await self._subject(call), call.fields
        fields.skip()  # whether expired contracts count
        asked_end, size_name, duration = fields.time(), fields.text(), fields.text()
        regular_only, what = fields.flag(), fields.word()
        as_seconds, keeps_up = fields.integer() == _IN_SECONDS, fields.flag()
        size = ApiBarSize.read(size_name, regular_only=regular_only)
        await self._desk.ask(GetClock())
        now = self._market.time + 1
        # Bots ask by the machine's clock, which is years ahead of a replay's. Only a schedule looks ahead.
        end = asked_end if asked_end and (asked_end < now or what == "SCHEDULE") else now
        start = start_of_duration(duration, end, regular_only=regular_only)
        if what == "SCHEDULE":
            _send_schedule(call, start, end, regular_only=regular_only)
            return
        if what not in SOURCES:
            raise unsupported_source(what, *SOURCES, "SCHEDULE")
        if keeps_up and asked_end:
            raise ApiError(Code.INVALID, "keepUpToDate needs an empty endDateTime")
        query = HistoryQuery(subject.symbol, start, end, size, what, as_seconds)
        series = await fetch_series(self._desk, query)
        if keeps_up:
            await self._start(LiveHistory(subject, self._market, query, series))
        else:
            send_history(call.session, call.id, query, series)

    async def _head(self, call: Call) -> None:
        subject, fields = await self._subject(call), call.fields
        _, regular_only, what, date_format = fields.flag(), fields.flag(), fields.word(), fields.integer()
        prices = SOURCES.get(what, (BarPrices.TRADES,))[0]
        first = await earliest_time(self._desk, subject.symbol, prices, regular_only=regular_only)
        moment = write_moment(call.session, first, as_seconds=date_format == _IN_SECONDS)
        call.session.send(Out.HEAD_TIMESTAMP, call.id, moment)

    async def _start(self, stream: Stream) -> None:
        own, key = self._by_session.setdefault(stream.session, {}), (type(stream), stream.id)
        check_room(len(own), is_duplicate=key in own)
        begun: asyncio.Future[None] = asyncio.get_running_loop().create_future()

        def begin(reply: Reply) -> None:
            """Called in the reply's own place among the events, so each sale is counted exactly once."""
            if begun.cancelled():
                return
            try:
                if not reply.ok:
                    raise ApiError.of(reply, Code.FAILED)
                if stream.begin([record for record in reply.records if isinstance(record, Bar)]):
                    own[key] = stream
                    self._by_symbol.setdefault(stream.symbol, {})[stream] = None
                begun.set_result(None)
            except Exception as error:  # fail this request, and not the link that delivered the reply
                begun.set_exception(error)

        try:
            await self._desk.subscriptions.add([stream.symbol], stream)
            self._desk.channel.send(stream.history() or GetClock(), on_reply=begin)
            await begun
        finally:
            if key not in own:
                self._desk.subscriptions.drop([stream.symbol], stream)

    def _cancel(self, kind: type[Stream], call: Call) -> None:
        if stream := self._by_session.get(call.session, {}).pop((kind, call.id), None):
            self._stop(stream)

    def _stop(self, stream: Stream) -> None:
        del self._by_symbol[stream.symbol][stream]
        if not self._by_symbol[stream.symbol]:
            del self._by_symbol[stream.symbol]
        self._desk.subscriptions.drop([stream.symbol], stream)


def _send_schedule(call: Call, start: int, end: int, *, regular_only: bool) -> None:
    day, last = trading_day(start), day_so_far(end, regular_only=regular_only)
    sessions: list[str] = []
    while day.date <= last.date or not sessions:
        hours = hours_of(day, regular_only=regular_only)
        sessions += [*(f"{to_datetime(time):%Y%m%d-%H:%M:%S}" for time in hours), write_date(day.date)]
        day = day.following
    count = len(sessions) // 3
    call.session.send(Out.HISTORICAL_SCHEDULE, call.id, sessions[0], sessions[-2], ZONE, count, *sessions)
