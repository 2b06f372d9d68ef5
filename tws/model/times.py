"""Times are UTC nanoseconds inside, and ISO 8601 in US Eastern time outside."""

import re
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache
from typing import Annotated
from zoneinfo import ZoneInfo

from msgspec import Meta

EASTERN = ZoneInfo("America/New_York")

MICROSECOND = 1_000
MILLISECOND = 1_000_000
SECOND = 1_000_000_000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR

Time = Annotated[
    int,
    Meta(extra={"wire": "time"}, extra_json_schema={"format": "date-time"}),
]

_BEYOND_MICROSECONDS = re.compile(r"\.\d{6}(\d{1,3})", re.ASCII)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def from_datetime(moment: datetime) -> int:
    return (moment - _EPOCH) // timedelta(microseconds=1) * MICROSECOND


def to_datetime(time: int) -> datetime:
    return (_EPOCH + timedelta(microseconds=time // MICROSECOND)).astimezone(EASTERN)


def eastern(day: date, hour: int, minute: int = 0, second: int = 0) -> int:
    return from_datetime(datetime(day.year, day.month, day.day, hour, minute, second, tzinfo=EASTERN))


# The exchange calendar is only known within these years.
EARLIEST = eastern(date(1990, 1, 1), 0)
LATEST = eastern(date(2100, 1, 1), 0)
TIME_RANGE = "times run from 1990 through 2099"


@lru_cache(maxsize=256)
def _second(second: int) -> tuple[str, str]:
    text = to_datetime(second * SECOND).isoformat()
    return text[:19], text[19:]


@lru_cache(maxsize=64)  # one command's events, and their fields, mostly have the same time
def format_time(time: int) -> str:
    """ISO 8601, with no more decimals (none, six or nine) than it takes to be exact."""
    second, nanos = divmod(time, SECOND)
    clock, offset = _second(second)
    if not nanos:
        return clock + offset
    return f"{clock}.{nanos:09d}{offset}" if nanos % 1000 else f"{clock}.{nanos // 1000:06d}{offset}"


@lru_cache(maxsize=16)
def _utc_second(second: int) -> str:
    return f"{datetime.fromtimestamp(second, UTC):%Y-%m-%dT%H:%M:%S}"


def format_utc(time: int) -> str:
    """ISO 8601 in UTC. It always has nine decimals, so such times sort as text."""
    return f"{_utc_second(time // SECOND)}.{time % SECOND:09d}Z"


@lru_cache(maxsize=256)
def parse_time(text: str) -> int:
    """Read ISO 8601 with an offset, to the nanosecond."""
    moment = datetime.fromisoformat(text)
    if moment.tzinfo is None:
        raise ValueError(f"{text!r} needs an offset, such as -05:00 or Z")
    time = from_datetime(moment)
    if finer := _BEYOND_MICROSECONDS.match(text, 19):
        time += int(finer[1].ljust(3, "0"))
    if not EARLIEST <= time < LATEST:
        raise ValueError(f"{text!r} is out of range: {TIME_RANGE}")
    return time


def describe_time(time: int) -> str:
    """A time as one says it in a sentence: `Tue 09:30`."""
    moment = to_datetime(time)
    return moment.strftime("%a %H:%M:%S" if moment.second else "%a %H:%M")
