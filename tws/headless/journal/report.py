"""Everything that `tws journal` reports, and its forms as JSON records and as CSV."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property

from tws.desk.journal.attempts import AttemptStats, compare
from tws.desk.journal.journal import Journal, Journals
from tws.desk.journal.round_trips import RoundTrip, Trip
from tws.desk.journal.statistics import Grouping, GroupStats, Stats, stats_by, stats_of, within
from tws.desk.reporting.expectations import public_fields
from tws.files.statements import Cell, write_csv
from tws.model.records import Record


@dataclass(frozen=True, repr=False)  # asyncio asks for the repr of a result, which here would be very long
class JournalReport:
    journal: Journal
    trips: Sequence[Trip]  # those on the chosen dates
    first: date | None
    last: date | None
    attempts: list[AttemptStats]  # none, unless there are several to compare

    @cached_property
    def stats(self) -> Stats:
        return stats_of(self.trips)

    @cached_property
    def groups(self) -> dict[Grouping, list[GroupStats]]:
        return {grouping: stats_by(self.trips, grouping) for grouping in Grouping}

    @property
    def title(self) -> str:
        attempt = f", attempt {self.journal.attempt or len(self.attempts)}" if self.attempts else ""
        dates = (f", from {self.first}" if self.first else "") + (f", to {self.last}" if self.last else "")
        return f"Journal of {self.journal.account}{attempt}{dates}"

    @property
    def still_open(self) -> str:
        """What the figures leave out, as a sentence."""
        held = [f"{trip.sign * trip.held:+,} {trip.symbol}" for trip in self.journal.open_trips]
        return f"Not counted, because they have not closed: {', '.join(held)}." if held else ""

    def records(self) -> Iterator[Record]:
        yield from (trip.record() for trip in self.trips)
        for groups in self.groups.values():
            yield from groups
        yield from self.attempts
        yield self.stats

    def as_csv(self) -> str:
        columns = RoundTrip.__struct_fields__
        return write_csv(columns, (_csv_row(trip.record()) for trip in self.trips))


async def read_report(
    journals: Journals, attempt: int | None, first: date | None, last: date | None
) -> JournalReport:
    journal, is_only = await journals.read(attempt), len(await journals.attempts()) == 1
    attempts = [] if is_only else await compare(journals, first, last)
    return JournalReport(journal, within(journal.trips, first, last), first, last, attempts)


def _csv_row(trip: RoundTrip) -> list[Cell]:
    """Numbers stay numbers, so that a loss is not quoted as if it were a formula."""
    fields = public_fields(trip)
    return [
        value if isinstance(value := getattr(trip, name), Decimal) else fields[name]
        for name in RoundTrip.__struct_fields__
    ]
