"""Fills, gathered into round trips. A round trip runs from flat to flat.

Money is in whole millionths of a dollar here, so that sums are exact and a long history is quick to read.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Literal

from tws.model.calendar import trading_day
from tws.model.practice import MILLIONTHS, JournalFill
from tws.model.prices import DOLLAR, Price, average_price, money
from tws.model.records import Record
from tws.model.symbols import Symbol
from tws.model.times import SECOND, Time

_MILLIONTHS_A_UNIT = MILLIONTHS // DOLLAR  # in one unit of a price


class RoundTrip(Record, frozen=True, kw_only=True, tag="round_trip"):
    id: str
    symbol: Symbol
    side: Literal["long", "short"]
    qty: int  # the shares opened in all
    opened_at: Time
    closed_at: Time
    trade_date: date  # on which it closed
    seconds_held: Decimal
    entry: Decimal
    exit: Decimal
    gross: Decimal
    commission: Decimal
    net: Decimal
    stop: Price | None  # the first that protected it
    risk: Decimal | None  # what it would have lost at that stop
    r: Decimal | None  # net, as a multiple of the risk
    best: Decimal | None  # the most that it was ever up, before commission
    worst: Decimal | None  # and down
    note: str | None


def as_money(millionths: int, divisor: int = 1) -> Decimal:
    return money(Decimal(millionths) / (divisor * MILLIONTHS))


@dataclass(slots=True, eq=False)
class Trip:
    """A round trip as it is being added up. `record` is the form in which it is reported."""

    number: int
    symbol: str
    sign: int  # 1 when long, and -1 when short
    fills: list[JournalFill] = field(
        default_factory=list
    )  # the first or the last may be shared by a reversal
    held: int = 0
    qty: int = 0
    opened_for: int = 0  # price times shares
    closed_for: int = 0
    commission: int = 0
    best: int = 0  # price times shares
    worst: int = 0
    has_ranges: bool = True
    stop: int | None = None
    note: str | None = None

    @property
    def opened_at(self) -> int:
        return self.fills[0].time

    @property
    def closed_at(self) -> int:
        return self.fills[-1].time

    @property
    def trade_date(self) -> date:
        return trading_day(self.closed_at).date

    @property
    def gross(self) -> int:
        return self.sign * (self.closed_for - self.opened_for) * _MILLIONTHS_A_UNIT

    @property
    def net(self) -> int:
        return self.gross - self.commission

    @property
    def risk(self) -> int | None:
        """There is none if the first stop was already at or beyond the entry."""
        risk = self.sign * (self.opened_for - self.qty * self.stop) if self.stop else 0
        return risk * _MILLIONTHS_A_UNIT if risk > 0 else None

    @property
    def r(self) -> Decimal | None:
        return Decimal(self.net) / risk if (risk := self.risk) else None

    def mark(self, price: int) -> None:
        """Note what it would have made, had the rest of it been closed at this price."""
        profit = self.sign * (self.closed_for + self.held * price - self.opened_for)
        if profit > self.best:
            self.best = profit
        elif profit < self.worst:
            self.worst = profit

    def record(self) -> RoundTrip:
        risk, r = self.risk, self.r
        return RoundTrip(
            id=str(self.number),
            symbol=self.symbol,
            side="long" if self.sign > 0 else "short",
            qty=self.qty,
            opened_at=self.opened_at,
            closed_at=self.closed_at,
            trade_date=self.trade_date,
            seconds_held=Decimal(self.closed_at - self.opened_at) / SECOND,
            entry=average_price(self.opened_for, self.qty) or Decimal(0),
            exit=average_price(self.closed_for, self.qty) or Decimal(0),
            gross=as_money(self.gross),
            commission=as_money(self.commission),
            net=as_money(self.net),
            stop=self.stop,
            risk=None if risk is None else as_money(risk),
            r=None if r is None else money(r),
            best=as_money(self.best * _MILLIONTHS_A_UNIT) if self.has_ranges else None,
            worst=as_money(self.worst * _MILLIONTHS_A_UNIT) if self.has_ranges else None,
            note=self.note,
        )


class Ledger:
    """It is given an account's fills in order, as they stand after any corrections."""

    def __init__(self) -> None:
        self.trips: list[Trip] = []  # in the order of opening, which numbers them
        self.closed: list[Trip] = []  # in the order of closing
        self.open: dict[str, Trip] = {}
        self.last_seq = 0

    def add(self, fills: Iterable[JournalFill]) -> None:
        for fill in fills:
            self.last_seq = fill.seq
            trip = self.open.get(fill.symbol)
            if trip:
                _pass_through_range(trip, fill)
            shares, commission = abs(fill.shares), fill.commission
            if trip and trip.sign * fill.shares < 0:
                closing = min(shares, trip.held)
                part = (2 * commission * closing + shares) // (2 * shares)  # rounded to the nearest
                self._close(trip, fill, closing, part)
                trip, shares, commission = None, shares - closing, commission - part
            if shares:
                _open(trip or self._begin(fill), fill, shares, commission)

    def _begin(self, fill: JournalFill) -> Trip:
        trip = self.open[fill.symbol] = Trip(len(self.trips) + 1, fill.symbol, 1 if fill.shares > 0 else -1)
        trip.has_ranges = fill.low is not None
        self.trips.append(trip)
        return trip

    def _close(self, trip: Trip, fill: JournalFill, shares: int, commission: int) -> None:
        trip.fills.append(fill)
        trip.held -= shares
        trip.closed_for += shares * fill.price
        trip.commission += commission
        if not trip.held:
            self.closed.append(self.open.pop(trip.symbol))


def _open(trip: Trip, fill: JournalFill, shares: int, commission: int) -> None:
    trip.fills.append(fill)
    trip.held += shares
    trip.qty += shares
    trip.opened_for += shares * fill.price
    trip.commission += commission


def _pass_through_range(trip: Trip, fill: JournalFill) -> None:
    """The prices since the fill before, and then this fill's own."""
    if fill.low is None or fill.high is None:
        trip.has_ranges = False
    elif fill.high:
        trip.mark(fill.low)
        trip.mark(fill.high)
    if fill.shares:
        trip.mark(fill.price)
