"""Turning relative prices and sizes into numbers, from the quote and the position as they stand.

The interpreter does this just before it sends an order, and the read-back does it to show the numbers.
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import Self

from msgspec import Struct
from msgspec.structs import replace

from tws.desk.language import statements as s
from tws.desk.language.relative import Base, Level, Quoted, Risk, RMultiple, Share, Size, Target, Worth
from tws.desk.trader import Trader
from tws.model.checks import share_value
from tws.model.prices import DOLLAR, format_price, step, tick_down, tick_up
from tws.model.reasons import Reason, Refusal
from tws.model.records import Position, Quote
from tws.model.terms import Side, Terms
from tws.model.tickets import Ticket, with_exits, with_targets

_NAMES = {Base.MID: "midpoint", Base.LAST: "last sale"}


class Pricer(Struct, frozen=True):
    """One symbol's consolidated quote and position. Each method raises Refusal if it has no answer."""

    quote: Quote
    position: Position

    @classmethod
    def of(cls, trader: Trader, symbol: str) -> Self:
        """The desk must be subscribed to the symbol."""
        if symbol not in trader.desk.market.listings:
            raise Refusal(Reason.UNKNOWN_SYMBOL, f"{symbol} is not listed")
        return cls(trader.desk.market.quote(symbol), trader.blotter.position(symbol))

    def limit(self, level: Level, side: Side) -> int:
        """Between ticks, a buy rounds down and a sale rounds up."""
        return level if isinstance(level, int) else self._quoted(level, up=side is Side.SELL)

    def stop(self, level: Level, side: Side) -> int:
        """Between ticks, a stop rounds away from the market."""
        return self.limit(level, side.opposite)

    def targets(
        self, targets: Sequence[Target], terms: Terms, entry: Fraction, loss: int | None
    ) -> list[tuple[int, int | None]]:
        prices = [self._target(target.price, terms.side, entry, loss) for target in targets]
        return list(zip(prices, _split(terms.qty, targets), strict=True))

    def base(self, base: Base) -> Fraction:
        quote = self.quote
        if base is Base.COST:
            self.closing_side()
            return Fraction(self.position.avg_price or 0) * DOLLAR
        mid = Fraction(quote.bid + quote.ask, 2) if quote.bid and quote.ask else None
        price = {Base.BID: quote.bid, Base.ASK: quote.ask, Base.MID: mid, Base.LAST: quote.last}[base]
        if price is None:
            raise Refusal(Reason.BAD_PRICE, f"{quote.symbol} has no {_NAMES.get(base, base)}")
        return Fraction(price)

    def going_price(self, side: Side) -> int:
        """What an order without a price of its own can expect to trade at."""
        price = (self.quote.ask if side is Side.BUY else self.quote.bid) or self.quote.last
        return price or int(self.base(Base.ASK if side is Side.BUY else Base.BID))

    def closing_side(self) -> Side:
        if not self.position.qty:
            raise Refusal(Reason.NO_POSITION, f"you have no position in {self.quote.symbol}")
        return Side.SELL if self.position.qty > 0 else Side.BUY

    def share(self, share: Share, side: Side) -> int:
        """A share of the position can only reduce it, so a slip cannot double it."""
        symbol, held = self.quote.symbol, abs(self.position.qty)
        if side is not self.closing_side():
            way = "long" if self.position.qty > 0 else "short"
            raise Refusal(Reason.NO_POSITION, f"you are {way} {symbol}, so a {side} would add to it")
        return _at_least_one(held * share.part, f"that part of {held:,} {symbol}")

    def _target(self, target: Level | RMultiple, side: Side, entry: Fraction, loss: int | None) -> int:
        """The limit of an order that takes the profit on an entry of this side."""
        if not isinstance(target, RMultiple):
            return self.limit(target, side.opposite)
        exact = entry + side.sign * target.times * risk_per_share(side, entry, loss, "a target in R")
        return _on_tick(exact, up=side is Side.BUY)

    def _quoted(self, quoted: Quoted, *, up: bool) -> int:
        price = _on_tick(self.base(quoted.base) * (1 + quoted.percent / 100) + quoted.amount, up=up)
        stepped = step(price, quoted.ticks)
        if step(stepped, -quoted.ticks) != price:  # `step` stops at the lowest price that there is
            raise _not_positive()
        return stepped


def risk_per_share(side: Side, entry: Fraction, loss: int | None, needed_by: str) -> Fraction:
    if loss is None:
        raise Refusal(Reason.BAD_COMBINATION, f"{needed_by} needs a loss, such as: loss last-1%")
    if (risk := side.sign * (entry - loss)) <= 0:
        where = "below" if side is Side.BUY else "above"
        raise Refusal(
            Reason.STOP_THROUGH_MARKET,
            f"the loss of a {side} belongs {where} its entry, {format_price(round(entry))}",
        )
    return risk


def resolve(statement: s.Statement, trader: Trader) -> s.Statement:
    """A relative order or change with its numbers worked out. Any other statement is returned as it is.

    An order that cannot be worked out gets an `error`, and a change becomes `Refused`.
    """
    if isinstance(statement, s.RelativeOrder):
        ticket = statement.order.ticket
        try:
            if not ticket.error:
                ticket = _ticket(statement, Pricer.of(trader, ticket.terms.symbol))
        except Refusal as refusal:
            ticket = replace(ticket, error=(refusal.reason, refusal.message))
        return s.Order(ticket, statement.order.gtt)
    try:
        return _change(statement, trader) if isinstance(statement, s.RelativeChange) else statement
    except Refusal as refusal:
        return s.Refused(refusal)


def symbol_needed(statement: s.Statement, trader: Trader) -> str | None:
    """The symbol whose quote the desk must have before it can resolve this statement."""
    match statement:
        case s.RelativeOrder(order):
            return order.ticket.terms.symbol
        case s.RelativeChange(change) if found := trader.order(change.id):
            return found.symbol
        case s.PositionStatement():
            return statement.symbol
    return None


def _ticket(order: s.RelativeOrder, pricer: Pricer) -> Ticket:
    ticket = order.order.ticket
    side, terms, spec = ticket.terms.side, ticket.terms, ticket.stop
    if order.limit:
        terms = replace(terms, price=pricer.limit(order.limit, side))
    if order.stop and spec:
        spec = replace(spec, price=pricer.stop(order.stop, side))
    loss = None if order.loss is None else pricer.stop(order.loss, side.opposite)

    entry = terms.price if terms.price is not None else spec.price if spec else None
    if entry is None and (isinstance(order.qty, Worth | Risk) or _has_r(order)):
        entry = pricer.going_price(side)
    if entry is not None and entry <= 0:
        raise _not_positive()
    sized_at = entry or 0
    if isinstance(order.qty, Worth):
        market = spec.price if spec else pricer.quote.bid or pricer.quote.last
        sized_at = share_value(side, entry, market or 0)
    terms = replace(terms, qty=_shares(order.qty, pricer, side, Fraction(sized_at), loss))
    ticket = replace(ticket, terms=terms, stop=spec, trims=isinstance(order.qty, Share))
    targets = pricer.targets(order.targets, terms, Fraction(entry or 0), loss)
    return with_targets(with_exits(ticket, None, loss, order.method), targets)


def _has_r(order: s.RelativeOrder) -> bool:
    return any(isinstance(target.price, RMultiple) for target in order.targets)


def _split(qty: int, targets: Sequence[Target]) -> list[int | None]:
    """Each target's shares. If they cover the whole order, the last has none, and so takes the rest."""
    given = [qty * t.qty.part if isinstance(t.qty, Share) else t.qty for t in targets]
    left = Fraction(qty - sum(filter(None, given)))
    if left < 0:
        raise Refusal(Reason.BAD_QUANTITY, f"the targets add up to more than the {qty:,} shares")
    exact = [left / given.count(None) if shares is None else Fraction(shares) for shares in given]
    shares: list[int | None] = [_at_least_one(part, "a target's part of the order") for part in exact]
    return [*shares[:-1], None] if targets and sum(exact) == qty else shares


def _shares(size: Size, pricer: Pricer, side: Side, entry: Fraction, loss: int | None) -> int:
    match size:
        case Share():
            return pricer.share(size, side)
        case Worth(amount):
            return _at_least_one(amount / entry, f"that amount at {format_price(int(entry))}")
        case Risk(amount):
            risk = risk_per_share(side, entry, loss, "a size by risk")
            return _at_least_one(amount / risk, f"that risk at {format_price(int(risk))} a share")
    return size


def _change(relative: s.RelativeChange, trader: Trader) -> s.ModifyOrder:
    change = relative.change
    order = trader.order(change.id)
    if order is None or not order.is_open:
        return change  # the desk says why it cannot be changed
    pricer = Pricer.of(trader, order.symbol)
    price = pricer.limit(relative.price, order.side) if relative.price else change.price
    stop = pricer.stop(relative.stop, order.side) if relative.stop else change.stop
    return s.ModifyOrder(change.id, price, change.qty, stop, change.gtt, change.force)


def _on_tick(exact: Fraction, *, up: bool) -> int:
    if exact < 1:
        raise _not_positive()
    return tick_up(exact) if up else tick_down(exact)


def _not_positive() -> Refusal:
    return Refusal(Reason.BAD_PRICE, "the price comes to zero or less")


def _at_least_one(shares: Fraction, what: str) -> int:
    if shares < 1:
        raise Refusal(Reason.BAD_QUANTITY, f"{what} is less than one share")
    return int(shares)
