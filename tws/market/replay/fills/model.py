"""What the fill models have in common."""

from abc import ABC, abstractmethod

from tws.broker.market import Market
from tws.market.replay.fills.contra import Contra
from tws.market.replay.fills.display import Display
from tws.market.replay.fills.open_orders import OpenOrders, came_after
from tws.market.replay.tick import Tick
from tws.model.prices import format_price
from tws.venues.instrument import Instrument, Top
from tws.venues.order import Order


class FillModel(ABC):
    def __init__(self, market: Market) -> None:
        self._timeline = market.timeline
        self._orders = OpenOrders(market)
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
    def explain(self, instrument: Instrument, order: Order) -> str:
        """What a resting order is waiting for."""

    def _is_too_late(self, tick: Tick, price: int) -> bool:
        return tick.time < self._timeline.now and any(
            came_after(orders, price, tick.time) for orders in self._orders.of(tick.symbol).values()
        )


def describe_sale(tick: Tick, sale: Top) -> str:
    return f"a sale of {sale[1]:,} at {format_price(sale[0])}" + ", invented inside a bar," * tick.invented
