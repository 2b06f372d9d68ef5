"""Times as recordings spell them, to the nanosecond. One with no zone is US Eastern."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo

from tws.market.replay.tick import checked_time
from tws.model.times import EASTERN, MINUTE, SECOND, from_datetime

_CLOCK = re.compile(
    r"(?<!\d)(\d\d?):(\d\d)(?::(\d\d)(?:[.,:](\d+))?)? ?([AP]M\b)? ?([A-Z+-][\w:/+-]*)?$", re.ASCII | re.I
)
_COMPACT = re.compile(r"((?:19|20)\d{6})[T -]?(\d\d)(\d\d)(\d\d)(?:\.?(\d+))?()(Z)?", re.ASCII)
_NUMBER = re.compile(r"(\d{1,19})(?:[.,](\d*))?", re.ASCII)
_SLASHED = re.compile(r"(\d\d?)[/-](\d\d?)[/-]\d\d(\d\d)?(?![\d/-])", re.ASCII)
_OFFSET = re.compile(r"(?:UTC|GMT)?([+-])(\d\d?):?(\d\d)?", re.ASCII)
_DATES = (
    *("%Y-%m-%d", "%Y%m%d", "%Y/%m/%d", "%Y.%m.%d", "%d.%m.%Y", "%d.%m.%y"),
    *("%m/%d/%Y", "%m/%d/%y", "%m-%d-%Y", "%d/%m/%Y", "%d/%m/%y", "%d-%m-%Y"),
    *("%d %b %Y", "%d %B %Y", "%d-%b-%Y", "%d-%b-%y", "%b %d, %Y", "%B %d, %Y", "%b %d %Y"),
)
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
        return _on_the_clock(text, text[: match.start()].rstrip("TD ,_-") or day, zone, *match.groups())
    if match := _COMPACT.fullmatch(text):
        with suppress(ValueError):
            return _on_the_clock(text, match[1], zone, *match.groups()[1:])
    if match := _NUMBER.fullmatch(text):
        whole, fraction = match[1], nanoseconds(match[2] or "")
        if unit := _EPOCH_UNITS.get(len(whole)):
            return checked_time(int(whole) * unit + fraction * unit // SECOND)
        if day and int(whole) < 24 * 60 * 60:
            return _hour_begins(day, 0, zone) + int(whole) * SECOND + fraction
    raise ValueError(
        f"{text!r} is not a date with a time of day; {_EXAMPLE}" if text else "the time is missing"
    )


def nanoseconds(decimals: str) -> int:
    """The digits after a second's decimal point."""
    return int(decimals[:9].ljust(9, "0"))


def is_month_first_a_guess(text: str) -> bool:
    """Whether the text begins with a date such as 03/02/2026."""
    match = _SLASHED.match(text)
    return match is not None and int(match[1]) != int(match[2]) and max(int(match[1]), int(match[2])) <= 12


def _on_the_clock(text: str, day: str, usual_zone: str, *parts: str | None) -> int:
    hours, minutes, seconds, decimals, half, zone = parts
    hour, minute, second = int(hours or 0), int(minutes or 0), int(seconds or 0)
    if hour > (12 if half else 23) or minute > 59 or second > 59:
        raise ValueError(f"{text!r} is not a time of day")
    if not day:
        raise ValueError(f"{text!r} has no date; add a date column, or {_EXAMPLE}")
    if half:
        hour = hour % 12 + 12 * (half.upper() == "PM")
    begins = _hour_begins(day, hour, zone or usual_zone)
    return begins + minute * MINUTE + second * SECOND + (nanoseconds(decimals) if decimals else 0)


@lru_cache(maxsize=64)
def _hour_begins(day: str, hour: int, zone: str) -> int:
    on = _read_date(day)
    return checked_time(from_datetime(datetime(on.year, on.month, on.day, hour, tzinfo=_read_zone(zone))))


def _read_date(text: str) -> date:
    # A spreadsheet may add midnight to a date.
    bare = re.sub(r"[T ]0?0:00(:00)?$", "", text)
    for layout in _DATES:
        with suppress(ValueError):
            return datetime.strptime(bare, layout).date()  # noqa: DTZ007 - only the date is kept
    raise ValueError(f"{text!r} is not a date; {_EXAMPLE}")


def _read_zone(text: str) -> tzinfo:
    try:
        if match := _OFFSET.fullmatch(text.upper()):
            offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
            return timezone(offset if match[1] == "+" else -offset)
        return _ZONES.get(text.upper()) or ZoneInfo(text)
    except (ValueError, KeyError, OSError):
        raise ValueError(f"{text!r} is not a time zone; give an offset, such as -05:00") from None
