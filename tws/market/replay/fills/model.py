"""What the fill models have in common."""

from abc import ABC, abstractmethod

from msgspec import Raw

from tws.broker.market import Market
from tws.market.replay.fills.contra import Contra
from tws.market.replay.fills.display import Display
from tws.market.replay.fills.open_orders import OpenOrders
from tws.market.replay.tick import Tick
from tws.model.calendar import Phase
from tws.model.prices import format_price
from tws.model.records import ATS, IEX, Status
from tws.venues.instrument import Instrument, Top
from tws.venues.order import Order, Party


class FillModel(ABC):
    def __init__(self, market: Market) -> None:
        self._market, self._timeline = market, market.timeline
        self.orders = OpenOrders(market)
        self.display = Display(market)
        self.contra = Contra(market, self.display)

    @abstractmethod
    def apply(self, instrument: Instrument, tick: Tick) -> None:
        """Show a tick's sale and quote, and fill the resting orders that they reach."""

    @abstractmethod
    def show(self, instrument: Instrument, tick: Tick) -> None:
        """Show them without filling anything."""

    @abstractmethod
    def show_again(self) -> None:
        """The night has begun, so the quotes that stand must move to the ATS."""

    @abstractmethod
    def forget(self) -> None:
        """A session has closed, which clears every quote."""

    @abstractmethod
    def save(self, instrument: Instrument) -> Raw:
        """What it knows of the symbol's recorded quote, and of what has been taken from that."""

    @abstractmethod
    def load(self, instrument: Instrument, saved: Raw) -> None:
        """Take back what `save` gave. The stored market already shows it, so nothing is shown again."""

    @abstractmethod
    def is_as_recorded(self, instrument: Instrument) -> bool:
        """Whether the quote is the recorded one, and the model has no need to see each tick that follows."""

    @abstractmethod
    def explain(self, instrument: Instrument, order: Order) -> str:
        """What a resting order is waiting for."""

    def _is_late(self, tick: Tick, price: int) -> bool:
        """Whether a sale would reach an order that was placed or changed after it, as on a live feed."""
        return tick.time < self._timeline.now and any(
            order.sign * order.reach >= order.sign * price and self.orders.since(order) > tick.time
            for orders in self.orders.of(tick.symbol).values()
            for order in orders
        )

    def _trade_late(self, instrument: Instrument, tick: Tick, sale: Top) -> None:
        """Fill only the older orders that the sale went through, and that rank before every newer one."""
        price, size = sale
        venue = ATS if self._timeline.phase is Phase.OVERNIGHT else IEX
        for side, orders in self.orders.of(tick.symbol).items():
            newer = [order for order in orders if self.orders.since(order) > tick.time]
            bound = max([side.sign * price + 1, *(side.sign * order.reach for order in newer)])
            ahead = [
                order
                for order in orders
                if side.sign * order.reach >= bound and order not in newer and _keeps_its_turn(order, venue)
            ]
            if ahead:
                shares = min(size, sum(order.leaves for order in ahead))
                cause = f"{describe_sale(tick, sale)} went through its price"
                size -= self.contra.hit(instrument, side, ahead[-1].reach, shares, cause)
        self.display.print(instrument, *sale, fills=False)


def _keeps_its_turn(order: Order, venue: str) -> bool:
    """Whether all of it is certain to trade before a later order at the same price."""
    terms = order.terms
    is_plain = not (terms.hidden or terms.peg or terms.show or terms.min_qty or terms.routing or order.ranked)
    is_resting = order.status is Status.WORKING and order.venue == venue and order.price is not None
    return is_plain and is_resting and order.party is Party.CUSTOMER


def describe_sale(tick: Tick, sale: Top) -> str:
    return f"a sale of {sale[1]:,} at {format_price(sale[0])}" + ", invented inside a bar," * tick.invented
