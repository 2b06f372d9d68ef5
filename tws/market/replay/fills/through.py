"""`--fills through`: a resting order fills when a sale goes through its price, up to the sale's size."""

from msgspec import Raw, json

from tws.broker.market import Market
from tws.market.replay.fills.model import FillModel, describe_sale
from tws.market.replay.tick import Sides, Tick
from tws.model.calendar import Phase
from tws.model.prices import format_price, tick_at
from tws.model.records import PRIMARY
from tws.model.terms import Side
from tws.model.venue_rules import EXCHANGE_RULES
from tws.venues.instrument import Instrument, Top
from tws.venues.order import Order


class ThroughFills(FillModel):
    def __init__(self, market: Market) -> None:
        super().__init__(market)
        self._quotes: dict[Instrument, Sides] = {}  # as recorded, before the trader took any of them

    def apply(self, instrument: Instrument, tick: Tick) -> None:
        if tick.sale:
            self._trade(instrument, tick, tick.sale)
        # A row that repeats the quote does not bring back the shares that the trader took from it.
        if tick.quote and (tick.invented or tick.quote != self._quotes.get(instrument)):
            self._quote(instrument, tick.quote)

    def show(self, instrument: Instrument, tick: Tick) -> None:
        if tick.sale:
            self.display.print(instrument, *tick.sale, fills=False)
        if tick.quote:
            self._quote(instrument, tick.quote)

    def show_again(self) -> None:
        for instrument, quote in self._quotes.items():
            self._quote(instrument, quote)

    def forget(self) -> None:
        self._quotes.clear()

    def save(self, instrument: Instrument) -> Raw:
        return Raw(json.encode(self._quotes.get(instrument)))

    def load(self, instrument: Instrument, saved: Raw) -> None:
        if quote := json.decode(saved, type=Sides | None):
            self._quotes[instrument] = quote

    def is_as_recorded(self, instrument: Instrument) -> bool:
        return self._quotes.get(instrument) == (instrument.bids.get(PRIMARY), instrument.asks.get(PRIMARY))

    def explain(self, instrument: Instrument, order: Order) -> str:
        price = format_price(order.ranked or order.reach)
        return (
            f"It fills when there is a sale {'below' if order.sign > 0 else 'above'} {price}. "
            "A sale at its own price does not fill it, except with --fills queue."
        )

    def _quote(self, instrument: Instrument, quote: Sides) -> None:
        bid, ask = self._quotes[instrument] = quote
        self.display.show(instrument, (bid,) if bid else (), (ask,) if ask else ())

    def _trade(self, instrument: Instrument, tick: Tick, sale: Top) -> None:
        price, size = sale
        reached = {
            side: orders
            for side, orders in self.orders.of(tick.symbol).items()
            if side.sign * orders[0].reach > side.sign * price
        }
        if not reached:
            self.display.print(instrument, price, size, fills=False)
            return
        if self._is_late(tick, price):
            self._trade_late(instrument, tick, sale)
            return
        cause = f"{describe_sale(tick, sale)} went through its price"
        if self._timeline.phase is Phase.OVERNIGHT:
            left = size
            for side in reached:
                left -= self.contra.hit(instrument, side, _beyond(price, side), left, cause)
        filled = {side: sum(order.filled for order in orders) for side, orders in reached.items()}
        self.display.print(instrument, price, size)
        if self._timeline.phase in EXCHANGE_RULES.trades:
            # The path through a bar passes every price on its way, so it meets an order where it rests.
            send = self.contra.hit if tick.invented else self.contra.send
            for side, orders in reached.items():
                # The print itself has filled any shares that were routed to rest on the primary exchange.
                routed = sum(order.filled for order in orders) - filled[side]
                send(instrument, side, _beyond(price, side), size - routed, cause)


def _beyond(price: int, resting: Side) -> int:
    """The first price that a sale has gone through, in half-ticks because orders rank at midpoints."""
    half_tick = max(1, tick_at(price) // 2)
    past = price + resting.sign
    return past + -past % half_tick if resting is Side.BUY else past - past % half_tick
