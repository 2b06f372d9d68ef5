"""The desk's settings, as `set NAME VALUE` changes them."""

from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from typing import Any

from tws.files.numbers import read_number
from tws.model.terms import Route
from tws.model.tickets import Ticket, with_terms


@dataclass
class Settings:
    """The factory settings. A script starts with these, and so has no precautions."""

    overnight: bool = False
    leeway: Decimal = Decimal("0.5")
    stop_through: Decimal = Decimal(3)
    work: bool = False
    max_size: Decimal | None = None
    max_value: Decimal | None = None
    max_distance: Decimal | None = None
    max_loss: Decimal | None = None

    def set(self, name: str, text: str) -> None:
        """Raises ValueError, saying what the setting takes."""
        setattr(self, name.replace("-", "_"), SETTINGS[name].read(text))

    def applied_to(self, ticket: Ticket) -> Ticket:
        """The ticket as it will be sent."""
        opts_in = self.overnight and ticket.terms.route is Route.SMART
        return with_terms(ticket, overnight=True) if opts_in else ticket

    def show(self, name: str) -> str:
        """The value as `set` would take it."""
        value = getattr(self, name.replace("-", "_"))
        if value is None or isinstance(value, bool):
            return "on" if value else "off"
        return f"{value:f}{SETTINGS[name].unit}"


@dataclass(frozen=True)
class Setting:
    read: Callable[[str], Any]
    about: str
    unit: str = ""


def read_switch(text: str) -> bool:
    if text.lower() not in ("on", "off", "true", "false", "yes", "no"):
        raise ValueError("write on or off")
    return text.lower() in ("on", "true", "yes")


def _percent(text: str) -> Decimal:
    percent = read_number(text.removesuffix("%"), ".", whole=False)
    if not 0 <= percent < 100:
        raise ValueError("write a percentage from 0 to under 100")
    return percent


def _amount(text: str, *, whole: bool = True) -> Decimal:
    thousands = text.lower().endswith("k")
    amount = read_number(text.rstrip("kK"), ".", whole=whole and not thousands) * (1000 if thousands else 1)
    if amount <= 0:
        raise ValueError("write a positive amount, or off")
    return amount


def _or_off(read: Callable[[str], Decimal]) -> Callable[[str], Decimal | None]:
    return lambda text: None if text.lower() in ("off", "none", "false") else read(text)


SETTINGS = {
    "overnight": Setting(read_switch, "opt every non-directed order and stop in to the ATS"),
    "leeway": Setting(_percent, "how far outside the quote a sale may be and still fire a stop", "%"),
    "stop-through": Setting(
        _percent, "how far through the market a stop's limit goes outside regular hours", "%"
    ),
    "work": Setting(
        read_switch,
        "outside regular hours, keep what is left of a fired stop or a flatten at the quote, "
        "never beyond its stop-through limit",
    ),
    "max-size": Setting(_or_off(_amount), "ask before an order for more shares than this"),
    "max-value": Setting(_or_off(_amount), "ask before an order worth more dollars than this"),
    "max-distance": Setting(_or_off(_percent), "ask before a limit further than this from the market", "%"),
    "max-loss": Setting(
        _or_off(partial(_amount, whole=False)),
        "flatten and lock the account when the day's loss reaches this",
    ),
}
