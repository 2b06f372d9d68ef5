"""Attempts, side by side."""

from datetime import date
from decimal import Decimal

from tws.desk.journal.journal import Journals
from tws.desk.journal.statistics import Stats, stats_of, within
from tws.model.practice import Cause
from tws.model.records import Record
from tws.model.times import Time


class AttemptStats(Record, frozen=True, kw_only=True, tag="attempt_stats"):
    number: int
    cause: Cause
    began_at: Time | None
    ended_at: Time | None
    profit: Decimal  # with what was still open when it ended, which its round trips leave out
    stats: Stats


async def compare(
    journals: Journals, first: date | None = None, last: date | None = None
) -> list[AttemptStats]:
    compared = []
    for attempt in await journals.attempts():
        journal = await journals.read(attempt.number if attempt.ended_at else None)
        compared.append(
            AttemptStats(
                number=attempt.number,
                cause=attempt.cause,
                began_at=attempt.began_at,
                ended_at=attempt.ended_at,
                profit=attempt.profit,
                stats=stats_of(within(journal.trips, first, last)),
            )
        )
    return compared
