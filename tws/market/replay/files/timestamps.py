"""Times as recordings spell them, to the nanosecond. One with no zone is US Eastern."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from typing import Literal
from zoneinfo import ZoneInfo

from tws.market.replay.tick import checked_time
from tws.model.times import EASTERN, MINUTE, SECOND, from_datetime

DateOrder = Literal["month first", "day first"]
_Parts = tuple[str | None, ...]  # of a time of day, as `_CLOCK` finds them

_CLOCK = re.compile(
    r"(?<!\d)(\d\d?):(\d\d)(?::(\d\d)(?:[.,:](\d+))?)? ?([AP]M\b)? ?([A-Z+-][\w:/+-]*)?$", re.ASCII | re.I
)
_COMPACT = re.compile(r"((?:19|20)\d{6})[T -]?(\d\d)(\d\d)(\d\d)(?:\.?(\d+))?()(Z)?", re.ASCII)
_COMPACT_MINUTE = re.compile(r"((?:199|20\d)\d[01]\d[0-3]\d)[T ]?([0-2]\d)([0-5]\d)()", re.ASCII)
_NUMBER = re.compile(r"(\d{1,19})(?:[.,](\d*))?", re.ASCII)
_SLASHED = re.compile(r"(\d\d?)[/-](\d\d?)[/-](\d\d(?:\d\d)?)(?![\d/-])", re.ASCII)
_OFFSET = re.compile(r"(?:UTC|GMT)?([+-])(\d\d?):?(\d\d)?", re.ASCII)
_DATES = [
    *("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%d.%m.%Y", "%d.%m.%y"),
    *("%d %b %Y", "%d %B %Y", "%d-%b-%Y", "%d-%b-%y", "%b %d, %Y", "%B %d, %Y", "%b %d %Y"),
]
_BETWEEN = "TD ,_-"  # a date and its time of day
_ZONES: dict[str, tzinfo] = {
    **dict.fromkeys(("Z", "UTC", "GMT"), UTC),
    **dict.fromkeys(("", "ET", "EST", "EDT"), EASTERN),
}
# The unit of a time since 1970 shows in how many digits it has.
_EPOCH_UNITS = {digits: 10 ** (9 - 3 * ((digits - 9) // 3)) for digits in (9, 10, 12, 13, 15, 16, 18, 19)}
_EXAMPLE = "write it like 2026-03-02 09:30:00.250"


def read_timestamp(text: str, day: str = "", zone: str = "") -> int:
    """`day` and `zone` stand in for what the text does not say. Raises ValueError."""
    if match := _CLOCK.search(text):
        return _on_the_clock(text, text[: match.start()].rstrip(_BETWEEN) or day, zone, match.groups())
    if match := _COMPACT.fullmatch(text):
        with suppress(ValueError):
            return _on_the_clock(text, match[1], zone, match.groups()[1:])
    if (epoch := read_epoch(text)) is not None:
        return checked_time(epoch)
    if (match := _NUMBER.fullmatch(text)) and day and int(match[1]) < 24 * 60 * 60:
        return _hour_begins(day, 0, zone) + int(match[1]) * SECOND + nanoseconds(match[2] or "")
    raise ValueError(
        f"{text!r} is not a date with a time of day; {_EXAMPLE}" if text else "the time is missing"
    )


def read_epoch(text: str) -> int | None:
    """A time since 1970, if the text is one."""
    if (match := _NUMBER.fullmatch(text)) and (unit := _EPOCH_UNITS.get(len(match[1]))):
        time = int(match[1]) * unit + nanoseconds(match[2] or "") * unit // SECOND
        # Twelve digits that begin with a year are a date, an hour and a minute.
        return None if _COMPACT_MINUTE.fullmatch(text) else time
    return None


def split_time(text: str) -> tuple[str, str]:
    """The date and the time of day. Either may be empty."""
    if match := _CLOCK.search(text):
        return text[: match.start()].rstrip(_BETWEEN), match[0]
    if match := _COMPACT.fullmatch(text) or _COMPACT_MINUTE.fullmatch(text):
        return match[1], f"{match[2]}:{match[3]}:{match[4] or '00'}{'Z' * text.endswith('Z')}"
    return text, ""


def read_clock(text: str) -> tuple[tuple[int, int, int, int], str]:
    """The hour, minute, second and nanoseconds, and the zone if the text has one."""
    if (match := _CLOCK.fullmatch(text)) is None:
        raise ValueError(f"{text!r} is not a time of day")
    return _checked_clock(text, match.groups()), match[6] or ""


def read_date(text: str, order: DateOrder | None = None) -> date:
    """Without an `order`, a date like 03/02/2026 is month first if it can be."""
    # A spreadsheet may add midnight to a date.
    bare = re.sub(r"[T ]0?0:00(:00)?$", "", text)
    with suppress(ValueError):
        if match := _SLASHED.fullmatch(bare):
            first, second, year = map(int, match.groups())
            year += 0 if year > 99 else 2000 if year < 69 else 1900
            is_day_first = order == "day first" if order else first > 12
            return date(year, second, first) if is_day_first else date(year, first, second)
        return date.fromisoformat(bare)
    for layout in _DATES:
        with suppress(ValueError):
            found = datetime.strptime(bare, layout).date()  # noqa: DTZ007 - only the date is kept
            # Trying a layout is slow, and the next date is likely to be written like this one.
            _DATES.insert(0, _DATES.pop(_DATES.index(layout)))
            return found
    raise ValueError(f"{text!r} is not a date; {_EXAMPLE}")


def find_date_order(texts: Iterable[str]) -> tuple[DateOrder, bool]:
    """How a file writes dates like 03/02/2026, and whether that is only a guess."""
    dates = {tuple(map(int, match.groups())) for match in map(_SLASHED.match, texts) if match}
    if any(second > 12 for _, second, _ in dates) or all(first == second for first, second, _ in dates):
        return "month first", False
    if any(first > 12 for first, _, _ in dates):
        return "day first", False
    # The day changes more often than the month.
    firsts, seconds, _ = map(set, zip(*dates, strict=True))
    return "day first" if len(firsts) > len(seconds) else "month first", True


def is_date_or_time(text: str) -> bool:
    day, clock = split_time(text)
    with suppress(ValueError):
        return bool(read_epoch(text) or (read_date(day) if day else clock))
    return False


def read_zone(text: str) -> tzinfo:
    try:
        if match := _OFFSET.fullmatch(text.upper()):
            offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
            return timezone(offset if match[1] == "+" else -offset)
        return _ZONES.get(text.upper()) or ZoneInfo(text)
    except (ValueError, KeyError, OSError):
        raise ValueError(
            f"{text!r} is not a time zone; give a name like America/Chicago, or an offset"
        ) from None


def nanoseconds(decimals: str) -> int:
    """The digits after a second's decimal point."""
    return int(decimals[:9].ljust(9, "0"))


def is_month_first_a_guess(text: str) -> bool:
    """Whether the text begins with a date such as 03/02/2026."""
    match = _SLASHED.match(text)
    return match is not None and int(match[1]) != int(match[2]) and max(int(match[1]), int(match[2])) <= 12


def _on_the_clock(text: str, day: str, usual_zone: str, parts: _Parts) -> int:
    hour, minute, second, nanos = _checked_clock(text, parts)
    if not day:
        raise ValueError(f"{text!r} has no date; add a date column, or {_EXAMPLE}")
    return _hour_begins(day, hour, parts[5] or usual_zone) + minute * MINUTE + second * SECOND + nanos


def _checked_clock(text: str, parts: _Parts) -> tuple[int, int, int, int]:
    hours, minutes, seconds, decimals, half, _ = parts
    hour, minute, second = int(hours or 0), int(minutes or 0), int(seconds or 0)
    if hour > (12 if half else 23) or minute > 59 or second > 59:
        raise ValueError(f"{text!r} is not a time of day")
    if half:
        hour = hour % 12 + 12 * (half.upper() == "PM")
    return hour, minute, second, nanoseconds(decimals) if decimals else 0


@lru_cache(maxsize=64)
def _hour_begins(day: str, hour: int, zone: str) -> int:
    on = read_date(day)
    return checked_time(from_datetime(datetime(on.year, on.month, on.day, hour, tzinfo=read_zone(zone))))
