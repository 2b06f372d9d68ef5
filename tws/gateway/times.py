"""Dates and times as the protocol writes them."""

import re
from datetime import UTC, date, datetime
from zoneinfo import ZoneInfo

from tws.gateway.codes import ApiError, Code
from tws.model.times import EARLIEST, EASTERN, LATEST, from_datetime, to_datetime

ZONE = "US/Eastern"

_TIME = re.compile(r"(\d{8})(?:(-| +)(\d\d?:\d\d)(:\d\d)?)?(?: +([A-Za-z][\w/+-]{0,40}))?", re.ASCII)
# As a zone's name, EST would ignore summer time; a trader who writes it means the clock in New York.
_EASTERN_NAMES = ("", "EST", "EDT", "ET")


def read_time(text: str, if_only_a_date: str = "23:59:59") -> int:
    """`20260302 20:00:00`, Eastern unless a zone follows, or `20260303-01:00:00`, which is UTC."""
    try:
        if not (match := _TIME.fullmatch(text.strip())):
            raise ValueError
        day, separator, minutes, seconds, name = match.groups("")
        zone = ZoneInfo(name) if name not in _EASTERN_NAMES else UTC if separator == "-" else EASTERN
        clock = minutes + (seconds or ":00") if minutes else if_only_a_date
        time = from_datetime(datetime.strptime(f"{day} {clock}", "%Y%m%d %H:%M:%S").replace(tzinfo=zone))
        if not EARLIEST <= time < LATEST:
            raise ValueError
    except (ValueError, KeyError, OSError):
        raise ApiError(Code.INVALID, f"{text!r} is not a time such as 20260302 20:00:00 {ZONE}") from None
    return time


def write_time(time: int) -> str:
    return f"{to_datetime(time):%Y%m%d %H:%M:%S} {ZONE}"


def write_date(day: date) -> str:
    return f"{day:%Y%m%d}"
