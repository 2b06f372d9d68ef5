"""Dates and times as IBKR writes them."""

import re
from datetime import UTC, date, datetime, time, tzinfo
from zoneinfo import ZoneInfo

from tws.model.times import EARLIEST, EASTERN, LATEST, TIME_RANGE, from_datetime, to_datetime

ZONE = "US/Eastern"
END_OF_DAY = time(23, 59, 59)

_TIME = re.compile(
    r"(\d{4})-?(\d\d)-?(\d\d)(?:([ T-]+)(\d\d?):(\d\d)(?::(\d\d))?)?(?: +([A-Za-z][\w/+-]{0,40}))?", re.ASCII
)
# As a zone's name, EST would ignore summer time, but a trader who writes it means the clock in New York.
_ZONES: dict[str, tzinfo] = {"ET": EASTERN, "EST": EASTERN, "EDT": EASTERN, "GMT": UTC, "UTC": UTC}


def read_time(text: str, if_only_a_date: time = END_OF_DAY) -> int:
    """Read `20260302 20:00:00`, which is Eastern unless a zone follows, or `20260303-01:00:00`, which is UTC.

    Raises ValueError, saying what is wrong.
    """
    try:
        if not (match := _TIME.fullmatch(text.strip())):
            raise ValueError(f"write it like 20260302 20:00:00 {ZONE}")
        year, month, day, separator, hour, minute, second, zone = match.groups("")
        clock = time(int(hour), int(minute), int(second or 0)) if hour else if_only_a_date
        default_zone = UTC if separator == "-" else EASTERN
        day_of_year = date(int(year), int(month), int(day))
        result = from_datetime(datetime.combine(day_of_year, clock, _zone(zone) if zone else default_zone))
        if not EARLIEST <= result < LATEST:
            raise ValueError(TIME_RANGE)
    except (ValueError, OverflowError) as error:
        raise ValueError(f"{text!r} is not a time: {error}") from None
    return result


def write_time(time: int) -> str:
    return f"{to_datetime(time):%Y%m%d %H:%M:%S} {ZONE}"


def write_zoneless_time(time: int) -> str:
    """As older clients expect it, with two spaces."""
    return f"{to_datetime(time):%Y%m%d  %H:%M:%S}"


def write_date(day: date) -> str:
    return f"{day:%Y%m%d}"


def _zone(name: str) -> tzinfo:
    try:
        return _ZONES.get(name.upper()) or ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f"unknown time zone; use one like {ZONE}") from None
