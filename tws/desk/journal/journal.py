"""One account's journal for one attempt. It fetches only the fills that it has not seen."""

import asyncio
from bisect import bisect_right
from typing import TypeVar

from tws.desk.core import DeskCore
from tws.desk.journal.risk import FirstStops
from tws.desk.journal.round_trips import Ledger, Trip
from tws.model.commands import Command
from tws.model.limits import MAX_HISTORY, MAX_NOTE_LENGTH
from tws.model.practice import (
    Attempt,
    GetAttempts,
    GetJournal,
    GetTradeChart,
    JournalPage,
    SetNote,
    TradeChart,
)
from tws.model.reasons import Reason, Refusal
from tws.model.records import Record

R = TypeVar("R", bound=Record)


class Journal:
    """Without an `attempt`, it follows whichever is the current one. Every request may raise Refusal."""

    def __init__(self, desk: DeskCore, account: str, attempt: int | None = None) -> None:
        self.account = account
        self.attempt = attempt
        self.number = attempt or 1  # of the attempt that was last read
        self._desk = desk
        self._turn = asyncio.Lock()
        self._start_again(None)

    @property
    def trips(self) -> list[Trip]:
        """Those that had closed at the last refresh, in the order in which they closed."""
        return self._ledger.closed

    @property
    def open_trips(self) -> list[Trip]:
        return list(self._ledger.open.values())

    async def refresh(self) -> None:
        async with self._turn:
            page = await self._read_fills()
            self.number = page.attempt
            self._find_stops(page.engine)
            self._attach_notes(dict(page.notes))

    async def chart(self, trip: Trip) -> TradeChart:
        command = GetTradeChart(
            symbol=trip.symbol, opened_at=trip.opened_at, closed_at=trip.closed_at, attempt=self.attempt
        )
        return (await self._ask(command, TradeChart))[0]

    async def write_note(self, id: str, text: str) -> None:
        """Replace the note of the round trip that has this id, or else holds this order or trade."""
        if len(text) > MAX_NOTE_LENGTH:
            raise Refusal(Reason.TOO_LARGE, f"a note is at most {MAX_NOTE_LENGTH:,} characters long")
        await self.refresh()
        trip = self._find(id)
        first = trip.fills[0].seq
        others = [seq for seq, noted in self._noted.items() if noted is trip and seq != first]
        for seq, written in [(first, text), *((seq, "") for seq in others)]:
            await self._ask(SetNote(seq=seq, text=written, attempt=self.attempt), Record)
        await self.refresh()

    def _start_again(self, version: object) -> None:
        self._version = version
        self._ledger, self._stops = Ledger(), FirstStops()
        self._stops_read = self._trips_checked = 0
        self._noted: dict[int, Trip] = {}  # by the fill that each note is attached to
        self._symbols_of_busts: dict[int, str] = {}

    async def _read_fills(self) -> JournalPage:
        while True:
            since = self._ledger.last_seq
            (page,) = await self._ask(GetJournal(attempt=self.attempt, since=since), JournalPage)
            if (version := (page.engine, page.revision)) != self._version:
                self._start_again(version)
                if since:
                    continue
            self._ledger.add(page.fills)
            self._symbols_of_busts.update((fill.seq, fill.symbol) for fill in page.fills if not fill.shares)
            if len(page.fills) < MAX_HISTORY:
                return page

    def _find_stops(self, engine: str) -> None:
        """The stops are in this desk's own store, so a desk with another state folder shows no R."""
        if not self._desk.stops.failure:
            self._stops_read, orders = self._desk.store.placed_since(engine, self.account, self._stops_read)
            self._stops.add(orders)
        for trip in self.trips[self._trips_checked :]:
            trip.stop = self._stops.stop_of(trip)
        self._trips_checked = len(self.trips)

    def _attach_notes(self, notes: dict[int, str]) -> None:
        for trip in self._noted.values():
            trip.note = None
        self._noted = {
            seq: found for seq in sorted(notes) if (found := self._noted.get(seq) or self._holding(seq))
        }
        for seq, trip in self._noted.items():
            # A bust can join two round trips that each had a note.
            trip.note = f"{trip.note}; {notes[seq]}" if trip.note else notes[seq]

    def _holding(self, seq: int) -> Trip | None:
        """The round trip that a fill belongs to. For a busted one, that is the nearest in its symbol."""
        trips = self._ledger.trips
        begun = bisect_right(trips, seq, key=lambda trip: trip.fills[0].seq)
        earlier = (trips[index] for index in reversed(range(begun)))
        if symbol := self._symbols_of_busts.get(seq):
            before = next((trip for trip in earlier if trip.symbol == symbol), None)
            if before and (before.held or before.fills[-1].seq > seq):
                return before
            return next((trip for trip in trips[begun:] if trip.symbol == symbol), before)
        return next((trip for trip in earlier if any(fill.seq == seq for fill in trip.fills)), None)

    def _find(self, id: str) -> Trip:
        trips = self._ledger.trips
        if id.isascii() and id.isdigit() and 1 <= int(id) <= len(trips):
            return trips[int(id) - 1]
        for trip in reversed(trips):
            if any(id == fill.id or id.upper() == fill.trade for fill in trip.fills):
                return trip
        raise Refusal(Reason.UNKNOWN_TRADE, f"{id} is not a round trip, or an order or a trade in one")

    async def _ask(self, command: Command, kind: type[R]) -> list[R]:
        return await _ask(self._desk, self.account, command, kind)


class Journals:
    """One account's journals. Each is kept once it has been read, so that reading it again is quick."""

    def __init__(self, desk: DeskCore, account: str) -> None:
        self._desk, self._account = desk, account
        self._by_attempt: dict[int | None, Journal] = {}

    async def read(self, attempt: int | None = None) -> Journal:
        """An attempt's journal, up to date. By default it is the current one's."""
        if attempt not in self._by_attempt:
            self._by_attempt[attempt] = Journal(self._desk, self._account, attempt)
        await self._by_attempt[attempt].refresh()
        return self._by_attempt[attempt]

    async def attempts(self) -> list[Attempt]:
        return await _ask(self._desk, self._account, GetAttempts(), Attempt)


async def _ask(desk: DeskCore, account: str, command: Command, kind: type[R]) -> list[R]:
    reply = await desk.ask(command, account)
    if reply.reason:
        raise Refusal(reply.reason, reply.message or "")
    return [record for record in reply.records if isinstance(record, kind)]
