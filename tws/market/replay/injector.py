"""The one way in which a tick, recorded or live, gets into the market."""

from collections.abc import Sequence

from msgspec import Raw, json
from msgspec.structs import replace

from tws.broker import operations
from tws.broker.market import Market
from tws.market.replay.fills.display import OnAts
from tws.market.replay.fills.open_orders import BySide
from tws.market.replay.fills.queue import QueueFills
from tws.market.replay.fills.through import ThroughFills
from tws.market.replay.tick import Tick
from tws.model.calendar import Phase
from tws.model.events import Fill, Liquidity
from tws.model.fill_models import Fills
from tws.model.playback import Explanation
from tws.model.prices import format_price
from tws.model.records import ATS, IEX, Status
from tws.model.times import to_datetime
from tws.venues.instrument import Instrument
from tws.venues.order import Order

_FILLS_EXPLAINED = 20


class TickInjector:
    def __init__(self, market: Market, fills: Fills = Fills.THROUGH) -> None:
        self._market = market
        self._model = QueueFills(market) if fills is Fills.QUEUE else ThroughFills(market)
        self.contra = self._model.contra
        market.on_phase.append(self._begin_phase)

    def apply(self, instrument: Instrument, tick: Tick) -> None:
        """Put a tick into the market now, and fill the resting orders that it reaches.

        A sale whose own time has passed never fills an order that was placed or changed after it.
        """
        self._model.apply(instrument, self._prepared(instrument, tick))

    def show(self, instrument: Instrument, tick: Tick) -> None:
        """Put a tick into the market without filling anything."""
        self._model.show(instrument, self._prepared(instrument, tick))

    def save(self, instrument: Instrument) -> None:
        """Note on the instrument what the fill model knows of it, so that this is stored too."""
        known = self._model.save(instrument), self._model.display.on_ats(instrument)
        instrument.replayed = json.encode(known).decode()

    def load(self, instrument: Instrument) -> None:
        saved, on_ats = json.decode(instrument.replayed, type=tuple[Raw, OnAts])
        self._model.load(instrument, saved)
        self._model.display.put_back(instrument, on_ats)

    def is_as_recorded(self, instrument: Instrument) -> bool:
        return self._model.is_as_recorded(instrument)

    def open_orders(self, symbol: str) -> BySide:
        return self._model.orders.of(symbol)

    def explain(self, order: Order, fills: Sequence[Fill]) -> Explanation:
        lines = [self._explain_fill(fill) for fill in fills[-_FILLS_EXPLAINED:]]
        if len(fills) > _FILLS_EXPLAINED:
            lines.insert(0, f"These are the last {_FILLS_EXPLAINED} of its {len(fills):,} fills.")
        is_resting = (
            order.status is Status.WORKING and order.venue in (ATS, IEX) and not order.terms.is_market
        )
        waiting = (
            self._model.explain(self._market.instruments[order.terms.symbol], order) if is_resting else ""
        )
        return Explanation(fills=lines, waiting=waiting)

    def _prepared(self, instrument: Instrument, tick: Tick) -> Tick:
        """Act on all but the sale and the quote, and leave out a sale that is off the market."""
        market, listing = self._market, instrument.listing
        if tick.halted is not None and tick.halted != listing.halted:
            # The orders that waited must all have opened before this tick's prices are applied.
            operations.set_halt(market, tick.symbol, tick.halted, at_once=True)
        if tick.short_restricted is not None and tick.short_restricted != listing.short_restricted:
            operations.set_short_restriction(market, tick.symbol, tick.short_restricted)
        if tick.bands and tick.bands != (listing.limit_down, listing.limit_up):
            operations.set_luld(market, tick.symbol, *tick.bands)
        if tick.withdrawn:
            self._model.display.withdraw(instrument, tick.withdrawn)
        return replace(tick, sale=None) if tick.off_market else tick

    def _begin_phase(self) -> None:
        if self._market.timeline.phase is Phase.CLOSED:
            self._model.forget()
        elif self._market.timeline.phase is Phase.OVERNIGHT:
            self._model.show_again()

    def _explain_fill(self, fill: Fill) -> str:
        trade = self._market.archive.trade(fill.trade)
        cause = trade.cause if trade else None
        if cause is None and fill.liquidity is Liquidity.REMOVE:
            cause = f"it took the {'offer' if fill.side.sign > 0 else 'bid'} that {fill.venue} showed"
        elif cause is None:
            cause = f"an order from the other side met it on {fill.venue}"
        clock = f"{to_datetime(fill.time):%H:%M:%S}"
        return f"At {clock}, {fill.qty:,} filled at {format_price(fill.price)}: {cause}."
