"""What Alpaca sends, and what it means here. The history and the stream share the fields of a row."""

from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from functools import lru_cache
from typing import Annotated, Any, Generic, Self, TypeVar

from pydantic import AliasChoices, BaseModel, Field, PlainValidator, model_validator

from tws.market.live.provider import QuoteRow, TradeRow
from tws.market.replay.formats.conditions import is_off_market
from tws.market.replay.tick import Tick
from tws.model.instructions import ROUND_LOT
from tws.model.prices import DOLLAR, MAX_PRICE
from tws.model.records import Bar
from tws.model.times import eastern, parse_time
from tws.venues.instrument import Top

# Quotes were sized in round lots until the overnight session of 2025-11-03.
_SHARES_SINCE = eastern(date(2025, 11, 2), 12)
# The status codes of the CTA tapes are digits and `E`, and those of the UTP tape are letters.
_HALTED = {"2": True, "H": True, "P": True, "Q": True, "3": False, "T": False}
_SHORT_RESTRICTED = "E"


@lru_cache(maxsize=16384)
def _units(dollars: float) -> int:
    """A float prints as the digits that it was read from, so this is exact."""
    return int((Decimal(repr(dollars)) * DOLLAR).to_integral_value(ROUND_HALF_UP))


def _number(value: Any) -> float:
    if type(value) not in (int, float) or not 0 <= value < 1e15:
        raise ValueError("it is not a number, or is out of range")
    number: float = value
    return number


def _time(value: Any) -> int:
    return parse_time(str(value))


Price = Annotated[int, PlainValidator(lambda value: _units(_number(value)))]
Shares = Annotated[int, PlainValidator(lambda value: int(_number(value)))]  # a fraction is dropped
# A field that may be left out may also be null.
PriceOrZero = Annotated[int, PlainValidator(lambda value: _units(_number(value or 0)))]
SharesOrZero = Annotated[int, PlainValidator(lambda value: int(_number(value or 0)))]
Time = Annotated[int, PlainValidator(_time)]


def _top(price: int, size: int) -> Top | None:
    return (price, size) if 0 < price <= MAX_PRICE and size else None


class Message(BaseModel):
    time: Time = Field(alias="t")

    def tick(self, symbol: str) -> Tick | None:
        """What it changes in the live market."""
        return None

    def row(self) -> TradeRow | QuoteRow | Bar | None:
        """What it adds to a history."""
        return None


class Trade(Message):
    price: Price = Field(alias="p")
    size: Shares = Field(alias="s")
    conditions: list[str] | str | None = Field(None, alias="c")
    update: str | None = Field(None, alias="u")

    def row(self) -> TradeRow | None:
        sale = _top(self.price, self.size)
        if sale is None or self.update in ("canceled", "incorrect"):
            return None
        return TradeRow(self.time, sale, [letter for letter in self.conditions or () if letter.strip()])

    def tick(self, symbol: str) -> Tick | None:
        row = self.row()
        return row and Tick(self.time, symbol, row.sale, off_market=is_off_market("".join(row.conditions)))


class Quote(Message):
    bid: PriceOrZero = Field(0, alias="bp")
    bid_size: SharesOrZero = Field(0, alias="bs")
    ask: PriceOrZero = Field(0, alias="ap")
    ask_size: SharesOrZero = Field(0, alias="as")

    def row(self) -> QuoteRow:
        lot = ROUND_LOT if self.time < _SHARES_SINCE else 1
        return QuoteRow(self.time, (_top(self.bid, self.bid_size * lot), _top(self.ask, self.ask_size * lot)))

    def tick(self, symbol: str) -> Tick:
        return Tick(self.time, symbol, quote=self.row().quote)


class Candle(Message):
    open: Price = Field(alias="o")
    high: Price = Field(alias="h")
    low: Price = Field(alias="l")
    close: Price = Field(alias="c")
    volume: Shares = Field(alias="v")
    trades: SharesOrZero = Field(0, alias="n")
    average: PriceOrZero = Field(0, alias="vw")

    def row(self) -> Bar | None:
        prices = self.open, self.high, self.low, self.close
        if not 0 < min(prices) <= max(prices) <= MAX_PRICE:
            return None
        return Bar(
            time=self.time,
            open=self.open,
            high=max(prices),
            low=min(prices),
            close=self.close,
            volume=self.volume,
            notional=(self.average or self.close) * self.volume,
            trades=self.trades,
        )


class Status(Message):
    code: str = Field(alias="sc")

    def tick(self, symbol: str) -> Tick:
        restricted = True if self.code == _SHORT_RESTRICTED else None
        return Tick(self.time, symbol, halted=_HALTED.get(self.code), short_restricted=restricted)


class Bands(Message):
    down: Price = Field(alias="d")
    up: Price = Field(alias="u")

    def tick(self, symbol: str) -> Tick | None:
        is_valid = 0 < self.down < self.up <= MAX_PRICE
        return Tick(self.time, symbol, bands=(self.down, self.up)) if is_valid else None


class Withdrawal(Message):
    """A cancelled trade, or the original of a corrected one. The new terms come too late to use."""

    price: Price = Field(validation_alias=AliasChoices("op", "p"))
    size: Shares = Field(validation_alias=AliasChoices("os", "s"))

    def tick(self, symbol: str) -> Tick:
        return Tick(self.time, symbol, withdrawn=_top(self.price, self.size))


STREAMED: dict[str, type[Message]] = {
    "t": Trade,
    "q": Quote,
    "s": Status,
    "l": Bands,
    "c": Withdrawal,
    "x": Withdrawal,
}

M = TypeVar("M", bound=Message)


class HistoryPage(BaseModel, Generic[M]):
    by_symbol: dict[str, list[M] | None] | None = Field(
        None, validation_alias=AliasChoices("trades", "quotes", "bars")
    )
    next_page_token: str | None = None

    @model_validator(mode="after")
    def _is_a_page(self) -> Self:
        """Either field may be absent, but some other reply must not pass for the end of the list."""
        if not self.model_fields_set:
            raise ValueError("it has neither rows nor a page token")
        return self


class LatestQuotes(BaseModel):
    quotes: dict[str, Quote | None]


class Complaint(BaseModel):
    """The body of a refused request, or an error in the stream."""

    code: int = 0
    message: str = Field("", validation_alias=AliasChoices("message", "msg"))
