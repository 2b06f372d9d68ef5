"""`--fills queue`: a resting order waits behind the size that was shown at its price.

Orders come and go between ticks, so each tick first gives new orders their places, by the book as it stood.
"""

from collections import defaultdict

from msgspec import Raw, Struct, field, json
from msgspec.structs import replace

from tws.broker.market import Market
from tws.market.replay.fills.model import FillModel, describe_sale
from tws.market.replay.fills.recorded_side import RecordedSide
from tws.market.replay.tick import Sides, Tick, quote_around
from tws.model.calendar import Phase
from tws.model.instructions import ROUND_LOT
from tws.model.prices import format_price
from tws.model.records import ATS, Status
from tws.model.terms import Side
from tws.venues.instrument import Instrument, Top
from tws.venues.order import Order, QueuePlace

_Queue = list[Order]  # one side's resting orders, in priority


class _Symbol(Struct):
    sides: dict[Side, RecordedSide] = field(default_factory=lambda: {s: RecordedSide(s.sign) for s in Side})
    made_quote: Sides | None = None


class QueueFills(FillModel):
    def __init__(self, market: Market) -> None:
        super().__init__(market)
        self._symbols = defaultdict[Instrument, _Symbol](_Symbol)
        self._quoted: set[Instrument] = set()  # those that have quotes of their own

    def apply(self, instrument: Instrument, tick: Tick) -> None:
        state = self._symbols[instrument]
        queues = self._queues(instrument, state)
        filled = self._trade(instrument, tick, tick.sale, queues) if tick.sale else {}
        if not self._record_quote(instrument, state, tick):
            return
        for side, queue in queues.items():
            facing = state.sides[side.opposite]
            if tick.quote:
                self._fill_from_quote(instrument, queue, facing)
            else:
                # A quote that is made from a sale stands for that sale's shares, which cannot trade twice.
                facing.take(facing.levels[0][0] if facing.levels else 0, filled.get(side, 0))
            for order in queue:
                self._see(order, state.sides[side])
        self._offer(instrument, state)

    def show(self, instrument: Instrument, tick: Tick) -> None:
        state = self._symbols[instrument]
        if tick.sale:
            self.display.print(instrument, *tick.sale, fills=False)
        if self._record_quote(instrument, state, tick):
            self._offer(instrument, state)

    def show_again(self) -> None:
        for instrument, state in self._symbols.items():
            self._count_taken(instrument, state)
            self._offer(instrument, state)

    def forget(self) -> None:
        self._symbols.clear()

    def save(self, instrument: Instrument) -> Raw:
        return Raw(json.encode((self._symbols[instrument], instrument in self._quoted)))

    def load(self, instrument: Instrument, saved: Raw) -> None:
        self._symbols[instrument], is_quoted = json.decode(saved, type=tuple[_Symbol, bool])
        if is_quoted:
            self._quoted.add(instrument)

    def is_as_recorded(self, instrument: Instrument) -> bool:
        """An order's place in the queue depends on every size that is shown, even behind the best price."""
        return (
            instrument in self._quoted
            and not self.orders.of(instrument.symbol)
            and all(
                recorded.is_whole(instrument.primary_levels(side.sign))
                for side, recorded in self._symbols[instrument].sides.items()
            )
        )

    def explain(self, instrument: Instrument, order: Order) -> str:
        if not _is_resting(order):
            return ""
        self._join_queue(order, self._symbols[instrument])
        place = _place_of(order)
        price = format_price(place.price)
        if place.ahead is None:
            return (
                f"It joins the queue at {price} when that price becomes the best, behind the size shown then."
            )
        if not place.ahead:
            return f"It is first in the queue at {price}, so the next sale at that price fills it."
        return (
            f"It is in the queue at {price} with {place.ahead:,} shares ahead of it, of the "
            f"{place.joined_behind:,} that were shown when it joined. Sales at that price use them up first."
        )

    def _queues(self, instrument: Instrument, state: _Symbol) -> dict[Side, _Queue]:
        """The orders that are resting now, each of which then has a place."""
        queues = {}
        for side, orders in self.orders.of(instrument.symbol).items():
            queue = queues[side] = list(filter(_is_resting, orders))
            for order in queue:
                self._join_queue(order, state)
            queue.sort(key=_priority)
        return queues

    def _join_queue(self, order: Order, state: _Symbol) -> None:
        """Send the order to the back, unless it has kept its price and its priority."""
        place, price, stamp = order.place, order.ranked or order.reach, _stamp_of(order)
        if place is None or place.price != price or place.stamp != stamp:
            self._move(order, QueuePlace(price, stamp))
            self._see(order, state.sides[order.terms.side])

    def _see(self, order: Order, recorded: RecordedSide) -> None:
        """No more shares are ahead of an order than are shown at its price."""
        place = _place_of(order)
        if (shown := recorded.size_at(place.price)) is None:
            return
        if place.ahead is None:
            self._move(order, replace(place, ahead=shown, joined_behind=shown))
        elif shown < place.ahead:
            self._move(order, replace(place, ahead=shown))

    def _move(self, order: Order, place: QueuePlace) -> None:
        if place != order.place:
            order.place = place
            self._market.bookkeeper.report(order, None)

    def _trade(
        self, instrument: Instrument, tick: Tick, sale: Top, queues: dict[Side, _Queue]
    ) -> dict[Side, int]:
        """Print a sale, and return how many shares it filled on each side."""
        price, size = sale
        if not queues:
            self.display.print(instrument, price, size, fills=False)
            return {}
        if self._is_late(tick, price):
            self._trade_late(instrument, tick, sale)
            return {}
        before = {side: _filled(queue) for side, queue in queues.items()}
        # By day the print comes first, because it moves the exchange's price collar.
        by_night = self._timeline.phase is Phase.OVERNIGHT
        if not by_night:
            self.display.print(instrument, price, size)
        for side, queue in queues.items():
            self._fill_from_sale(instrument, tick, sale, queue, size - (_filled(queue) - before[side]))
        if by_night:
            self.display.print(instrument, price, size)
        return {side: _filled(queue) - before[side] for side, queue in queues.items()}

    def _fill_from_sale(
        self, instrument: Instrument, tick: Tick, sale: Top, queue: _Queue, left: int
    ) -> None:
        for order in queue:
            place = _place_of(order)
            if order.sign * place.price > order.sign * sale[0]:
                ahead, how = 0, "went through its price"
            elif place.price == sale[0] and place.ahead is not None:
                ahead = place.ahead
                how = f"used up the {ahead:,} shares ahead of it" if ahead else "found it first in the queue"
            else:
                continue
            self._move(order, replace(place, ahead=max(0, ahead - left)))
            qty, cause = min(left - ahead, order.leaves), f"{describe_sale(tick, sale)} {how}"
            left -= self.contra.hit(instrument, order.terms.side, place.price, qty, cause)

    def _fill_from_quote(self, instrument: Instrument, queue: _Queue, facing: RecordedSide) -> None:
        for order in queue:
            place = _place_of(order)
            for price, size in facing.untaken():
                if order.sign * price >= order.sign * place.price or not order.is_open:
                    break
                name = "an offer" if order.sign > 0 else "a bid"
                cause = f"{name} of {size:,} at {format_price(price)} moved through its price"
                qty = min(size, order.leaves)
                facing.take(price, self.contra.hit(instrument, order.terms.side, place.price, qty, cause))

    def _record_quote(self, instrument: Instrument, state: _Symbol, tick: Tick) -> bool:
        """Take in the tick's quote or, for a symbol that has had only sales, make one. False if neither."""
        quote = tick.quote
        if quote:
            self._quoted.add(instrument)
        elif tick.sale and instrument not in self._quoted:
            price, size = tick.sale
            quote = state.made_quote = quote_around(price, max(size, ROUND_LOT), state.made_quote)
        else:
            return False
        self._count_taken(instrument, state)
        for side, top, behind in zip((Side.BUY, Side.SELL), quote, tick.depth or ([], []), strict=True):
            if tick.invented or not tick.quote:
                state.sides[side].renew()
            state.sides[side].replace([top, *behind] if top else [])
        return True

    def _count_taken(self, instrument: Instrument, state: _Symbol) -> None:
        for side, recorded in state.sides.items():
            recorded.count_taken(self.display.remaining(instrument, side))

    def _offer(self, instrument: Instrument, state: _Symbol) -> None:
        self.display.show(instrument, state.sides[Side.BUY].offer(), state.sides[Side.SELL].offer())


def _is_resting(order: Order) -> bool:
    return order.status is Status.WORKING and (order.venue == ATS or order.posting is not None)


def _stamp_of(order: Order) -> int:
    posting = order.posting
    if posting is None:
        return order.received
    return posting.shown_stamp or posting.dark_stamp


def _place_of(order: Order) -> QueuePlace:
    assert order.place is not None
    return order.place


def _priority(order: Order) -> tuple[int, int]:
    place = _place_of(order)
    return -order.sign * place.price, place.stamp


def _filled(queue: _Queue) -> int:
    return sum(order.filled for order in queue)
