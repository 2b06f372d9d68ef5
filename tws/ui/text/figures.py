"""Numbers and times as the screen writes them. A sign or an arrow always says what the colour says."""

from decimal import Decimal
from functools import lru_cache

from tws.model.prices import DOLLAR, dollars, format_price, tick_down
from tws.model.terms import Side
from tws.model.times import SECOND, to_datetime
from tws.ui.text.spans import Span

NOTHING = "–"


@lru_cache(maxsize=8192)
def price(units: int | None) -> str:
    if units is None:
        return NOTHING
    return format_price(units) if abs(units) >= DOLLAR else f"{dollars(units):.4f}"


def below(price: int) -> int:
    """A price for an example of a stop."""
    return tick_down(price * 99 // 100)


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def size(shares: int | None) -> str:
    return f"{shares:,}" if shares else ""


def volume(shares: int) -> str:
    """Exact below 100,000, and then in thousands or millions, rounded down."""
    if shares < 100_000:
        return size(shares)
    return f"{shares // 1000}K" if shares < 1_000_000 else f"{Decimal(shares // 100_000) / 10:,.1f}M"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def money(amount: Decimal) -> str:
    return f"{'-' if amount < 0 else ''}${abs(amount):,.2f}"


def tone(amount: Decimal | float) -> str:
    return "up" if amount > 0 else "down" if amount < 0 else "muted"


def side_tone(side: Side) -> str:
    return "up" if side is Side.BUY else "down"


def gain(amount: Decimal) -> Span:
    amount = round(amount, 2)
    return Span(f"{amount:+,}" if amount else "0.00", tone(amount))


def change(now: int, before: int) -> Span:
    arrow = "▲" if now > before else "▼" if now < before else ""
    return Span(f"{arrow}{abs(now - before) / before:.2%}", tone(now - before))


def clock(time: int, form: str = "%H:%M:%S") -> str:
    return _clock(time // SECOND, form)


@lru_cache(maxsize=1024)
def _clock(second: int, form: str) -> str:
    return to_datetime(second * SECOND).strftime(form)


def countdown(duration: int) -> str:
    minutes, seconds = divmod(-(-duration // SECOND), 60)
    hours, minutes = divmod(minutes, 60)
    if hours >= 24:
        return f"{hours // 24}d{hours % 24:02}h"
    return f"{hours}h{minutes:02}" if hours else f"{minutes}m{seconds:02}"
