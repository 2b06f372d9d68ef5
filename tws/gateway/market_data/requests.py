"""Requests for market data, and passing the market's events to the streams that they start."""

import asyncio
from functools import partial

from tws.desk.core import DeskCore
from tws.gateway.asking import ask
from tws.gateway.directory import Directory
from tws.gateway.market_data.bar_streams import History, HistoryQuery, RealTimeBars, write_moment
from tws.gateway.market_data.bars import BarSize, day_so_far, is_regular, start_of_duration
from tws.gateway.market_data.streams import Quotes, Stream, Subject, TickByTick
from tws.gateway.protocol.codes import ApiError, Code, Out
from tws.gateway.protocol.contracts import read_contract
from tws.gateway.protocol.session import Call, Handler, Session, check_room
from tws.ibkr.times import ZONE, write_date
from tws.model.calendar import Phase, trading_day
from tws.model.commands import GetBars, GetClock
from tws.model.events import Event, ListingUpdate, PhaseChange, QuoteUpdate, Sale
from tws.model.limits import MAX_HISTORY
from tws.model.protocol import Reply
from tws.model.records import Bar, View
from tws.model.times import to_datetime
from tws.model.venue_rules import open_venue

_IN_SECONDS = 2  # the `formatDate` for seconds since 1970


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
            "cancelHistoricalData": partial(self._cancel, History),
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
        kind = fields.word()
        fields.skip()  # how many past ticks to begin with; none are kept
        await self._start(TickByTick(subject, self._market, kind, ignore_size=fields.flag()))

    async def _real_time_bars(self, call: Call) -> None:
        subject, fields = await self._subject(call), call.fields
        fields.skip()  # the size, which is always five seconds
        await self._start(RealTimeBars(subject, self._market, fields.word(), regular_only=fields.flag()))

    async def _history(self, call: Call) -> None:
        subject, fields = await self._subject(call), call.fields
        fields.skip()  # whether expired contracts count
        end = fields.time()
        size, duration = BarSize.read(fields.text()), fields.text()
        regular_only, what, as_seconds = fields.flag(), fields.word(), fields.integer() == _IN_SECONDS
        query = HistoryQuery(end, duration, size, what, regular_only, as_seconds, fields.flag())
        await (
            self._schedule(call, query)
            if what == "SCHEDULE"
            else self._start(History(subject, self._market, query))
        )

    async def _schedule(self, call: Call, query: HistoryQuery) -> None:
        await self._desk.ask(GetClock())
        end = query.end or self._market.time + 1
        day = trading_day(start_of_duration(query.duration, end, regular_only=query.regular_only))
        last = day_so_far(end, regular_only=query.regular_only)
        sessions: list[str] = []
        while day.date <= last.date or not sessions:
            hours = (day.opens, day.closes) if query.regular_only else (day.ats_opens, day.ends)
            sessions += [*(f"{to_datetime(time):%Y%m%d-%H:%M:%S}" for time in hours), write_date(day.date)]
            day = day.following
        count = len(sessions) // 3
        call.session.send(Out.HISTORICAL_SCHEDULE, call.id, sessions[0], sessions[-2], ZONE, count, *sessions)

    async def _head(self, call: Call) -> None:
        subject, fields = await self._subject(call), call.fields
        _, regular_only, _, date_format = fields.flag(), fields.flag(), fields.text(), fields.integer()
        bars = await ask(self._desk, GetBars(symbol=subject.symbol, count=MAX_HISTORY), Bar)
        first = next((bar.time for bar in bars if not regular_only or is_regular(bar.time)), None)
        if first is None:
            raise ApiError(Code.NO_HISTORY, f"No head time stamp: {subject.symbol} has had no sales")
        call.session.send(
            Out.HEAD_TIMESTAMP, call.id, write_moment(first, as_seconds=date_format == _IN_SECONDS)
        )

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
