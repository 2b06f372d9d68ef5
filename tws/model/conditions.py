"""Conditions on the time or on a price, in any symbol, for which the desk holds or cancels an order."""

from msgspec import Struct

from tws.model.prices import Price
from tws.model.symbols import Symbol
from tws.model.terms import TriggerMethod
from tws.model.times import Time


class PriceTest(Struct, frozen=True, kw_only=True, tag="price"):
    """The price that `method` watches is at or above `price`, or at or below it."""

    symbol: Symbol
    above: bool
    price: Price
    method: TriggerMethod = TriggerMethod.LAST


class TimeTest(Struct, frozen=True, kw_only=True, tag="time"):
    """It is `time` or later, or else it is earlier."""

    time: Time
    after: bool = True


Test = PriceTest | TimeTest


class Condition(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """It is met when all the tests of any one alternative hold together."""

    any_of: tuple[tuple[Test, ...], ...]
    outside_rth: bool = False  # prices count whenever a venue trades, and not only in regular hours

    @property
    def price_tests(self) -> list[PriceTest]:
        return [test for tests in self.any_of for test in tests if isinstance(test, PriceTest)]

    @property
    def times(self) -> list[int]:
        return [test.time for tests in self.any_of for test in tests if isinstance(test, TimeTest)]
