"""The conditions on which an order is sent or cancelled: a stock's price, or the time."""

import re
from collections.abc import Sequence
from decimal import Decimal

from pydantic import BaseModel, ConfigDict

from tws.ibkr.times import read_time
from tws.model.conditions import Condition, PriceTest, Test, TimeTest
from tws.model.prices import DOLLAR, MAX_PRICE
from tws.model.symbols import normal_symbol
from tws.model.terms import TRIGGER_CODES

_WRITTEN = re.compile(r"\s*(?P<subject>[^<>=]+?)\s*(?P<sign>[<>])=\s*(?P<value>.+?)\s*")
_JOINER = re.compile(r"\s+(and|or)\s+", re.IGNORECASE)


class OrderCondition(BaseModel):
    """It has a `time`, or else a `symbol` and a `price`."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    is_more: bool
    and_next: bool = True  # or else it is joined to the next by "or"
    time: str = ""
    symbol: str = ""
    price: Decimal = Decimal(0)
    trigger_method: int = 0

    def test(self) -> Test:
        """Raises ValueError."""
        if not self.symbol:
            return TimeTest(time=read_time(self.time), after=self.is_more)
        units = self.price * DOLLAR
        if not 0 < units <= MAX_PRICE or units != int(units):
            raise ValueError(f"{self.price:f} is not a price")
        if self.trigger_method not in TRIGGER_CODES:
            raise ValueError(f"the trigger method {self.trigger_method} is not supported")
        method = TRIGGER_CODES[self.trigger_method]
        return PriceTest(symbol=self.symbol, above=self.is_more, price=int(units), method=method)


def combined(conditions: Sequence[OrderCondition], *, outside_rth: bool) -> Condition | None:
    """An "and" binds more tightly than an "or". Raises ValueError."""
    alternatives: list[list[Test]] = [[]]
    for condition in conditions:
        alternatives[-1].append(condition.test())
        if not condition.and_next:
            alternatives.append([])
    any_of = tuple(tuple(tests) for tests in alternatives if tests)
    return Condition(any_of=any_of, outside_rth=outside_rth) if any_of else None


def read_conditions(text: str) -> list[OrderCondition]:
    """Read `SPY >= 680 and time >= 20260303 10:00`, as a basket has it. Raises ValueError."""
    parts = [*_JOINER.split(text), "and"]
    conditions = []
    for part, joiner in zip(parts[::2], parts[1::2], strict=True):
        match = _WRITTEN.fullmatch(part)
        if match and match["subject"].lower() == "time":
            subject = {"time": match["value"]}
        elif match and re.fullmatch(r"\d{1,12}(\.\d{1,12})?", match["value"], re.ASCII):
            subject = {"symbol": normal_symbol(match["subject"]), "price": match["value"]}
        else:
            raise ValueError(f"{part!r} is not written like SPY >= 680, or time >= 20260303 10:00")
        joining = {"is_more": match["sign"] == ">", "and_next": joiner.lower() == "and"}
        conditions.append(OrderCondition.model_validate(subject | joining))
    return conditions
