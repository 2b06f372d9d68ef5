"""The text of a Parquet column of times that have a zone, which Arrow may not find on Windows."""

from datetime import UTC, datetime, timedelta, tzinfo
from functools import cache
from typing import Any
from zoneinfo import ZoneInfo

_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def zoned_times_text(column: Any, arrow: Any) -> list[str]:
    """Each is the time on that zone's clocks, with its offset. Raises ValueError if it cannot be known."""
    zone, per_second = _zone(column.type.tz), _PER_SECOND[column.type.unit]

    @cache
    def offset_at(minute: int) -> tuple[int, str]:
        try:
            moment = (_EPOCH + timedelta(minutes=minute)).astimezone(zone)
        except OverflowError:
            raise ValueError("a time is out of range") from None
        seconds = (moment.utcoffset() or timedelta()) // timedelta(seconds=1)
        return seconds * per_second, "Z" if zone is UTC else moment.isoformat()[len("1970-01-01T00:00:00") :]

    counts = column.cast(arrow.int64()).to_pylist()
    offsets = [offset_at((count or 0) // (60 * per_second)) for count in counts]
    local = [
        None if count is None else count + shift for count, (shift, _) in zip(counts, offsets, strict=True)
    ]
    clocks = arrow.array(local, arrow.timestamp(column.type.unit)).cast(arrow.string()).to_pylist()
    return [clock + suffix if clock else "" for clock, (_, suffix) in zip(clocks, offsets, strict=True)]


def _zone(name: str) -> tzinfo:
    if name == "UTC":
        return UTC
    try:
        fixed = datetime.strptime(name, "%z").tzinfo if name.startswith(("+", "-")) else None
        return fixed or ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f"{name!r} is not a time zone") from None
