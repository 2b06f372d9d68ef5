"""Watches the market for armed stops: fires them and trails them."""

from collections.abc import Callable, Mapping
from operator import attrgetter
from typing import Protocol

from tws.desk.settings import Settings
from tws.desk.stops.conditions import (
    SALE_METHODS,
    Conditions,
    Hours,
    hours_of,
    is_near_quote,
    middle,
    primary_is_valid,
    quoted_price,
    trailed_stop,
)
from tws.desk.stops.managed import ManagedOrder, Stage
from tws.desk.stops.triggers import Fired, Hit, NewBest, Triggers
from tws.model.calendar import Phase, next_start, phase_at
from tws.model.events import QuoteUpdate, Sale
from tws.model.quiet import ALWAYS_QUIET, Quiet
from tws.model.records import Listing, Quote, View
from tws.model.terms import Evidence, TriggerMethod


class MarketFacts(Protocol):
    @property
    def phase(self) -> Phase: ...

    @property
    def listings(self) -> Mapping[str, Listing]: ...

    def consolidated(self, symbol: str) -> QuoteUpdate:
        """The consolidated quote and last sale, with the primary exchange's quote."""

    def venue_quote(self, symbol: str, view: View) -> Quote: ...

    def last_sale_counts(self, symbol: str, placed_at: int) -> bool:
        """Whether the last sale may meet the condition of an order that was placed at this time."""


def mark_of(market: MarketFacts, symbol: str) -> int:
    """The last sale, or else the reference."""
    return market.consolidated(symbol).quote.last or market.listings[symbol].reference


class Watcher:
    def __init__(
        self,
        market: MarketFacts,
        settings: Settings,
        on_fired: Callable[[ManagedOrder, Evidence], None],
        on_trailed: Callable[[list[ManagedOrder], list[ManagedOrder]], None],
    ) -> None:
        self._market = market
        self._settings = settings
        self._on_fired, self._on_trailed = on_fired, on_trailed
        self._triggers: dict[str, Triggers] = {}

    def arm(self, stop: ManagedOrder) -> None:
        """Only what happens from now on can fire it."""
        symbol, spec = stop.terms.symbol, stop.spec
        assert spec is not None
        if spec.trails and stop.best is None:
            stop.best = self._starting_price(symbol, spec.method, stop.sign)
            trailed = trailed_stop(spec, stop.sign, stop.best)
            stop.stop = spec.price or min(trailed, stop.stop or trailed, key=lambda price: stop.sign * price)
        if symbol not in self._triggers:
            self._triggers[symbol] = Triggers(self._market.consolidated(symbol))
        self._triggers[symbol].add(stop, hours_of(stop, self._market.listings[symbol]))

    def disarm(self, stop: ManagedOrder) -> None:
        if (triggers := self._triggers.get(stop.terms.symbol)) is not None:
            triggers.remove(stop)
            if not triggers:
                del self._triggers[stop.terms.symbol]

    def on_sale(self, sale: Sale) -> None:
        if (triggers := self._triggers.get(sale.symbol)) is not None:
            phase = self._phase(sale.symbol)
            if sale.traded_at and phase is not Phase.CLOSED:
                phase = phase_at(sale.traded_at)
            hits = triggers.on_sale(sale, phase, self._settings.leeway)
            if hits:
                self._act(hits, triggers, sale.time)

    def on_quote(self, update: QuoteUpdate) -> None:
        symbol = update.quote.symbol
        if (triggers := self._triggers.get(symbol)) is not None:
            if self._market.listings[symbol].stale:
                triggers.sale = None  # no later quote may confirm a sale from before the feed was lost
            hits = triggers.on_quote(update, self._phase(symbol), self._settings.leeway)
            if hits:
                self._act(hits, triggers, update.time)

    def quiet(self, symbol: str) -> Quiet | None:
        return self._triggers[symbol].quiet() if symbol in self._triggers else ALWAYS_QUIET

    def conditions(self, stop: ManagedOrder, now: int) -> Conditions:
        assert stop.spec is not None
        assert stop.stop is not None
        symbol, method, sign = stop.terms.symbol, stop.spec.method, stop.sign
        consolidated, hours = self._market.consolidated(symbol), hours_of(stop, self._market.listings[symbol])
        quote, is_default = consolidated.quote, hours is Hours.REGULAR
        prices = [quote.last] if method in SALE_METHODS else []
        if method not in (TriggerMethod.LAST, TriggerMethod.DOUBLE_LAST):
            prices.append(quoted_price(method, sign, quote))
        watched = max((price for price in prices if price), key=lambda price: sign * price, default=None)
        on_last = method in SALE_METHODS and watched is not None and watched == quote.last
        return Conditions(
            hours=self._phase(symbol) in hours.value and (not is_default or primary_is_valid(consolidated)),
            price=watched is not None and sign * watched >= sign * stop.stop,
            quote=not on_last
            or is_near_quote(watched or 0, quote, self._settings.leeway, default_hours=is_default),
            watched=watched,
            wakes_at=None if self._market.phase in hours.value else next_start(now, hours.value),
        )

    def _starting_price(self, symbol: str, method: TriggerMethod, sign: int) -> int:
        """The price that a method watches. The quote stands in for a last sale that is too far from it."""
        quote = self._market.consolidated(symbol).quote
        if method not in SALE_METHODS and (quoted := quoted_price(method, sign, quote)):
            return quoted
        if quote.last and not is_near_quote(quote.last, quote, self._settings.leeway, default_hours=False):
            return middle(sign, quote)
        return mark_of(self._market, symbol)

    def _phase(self, symbol: str) -> Phase:
        # A stop fired during a halt would only have its order refused.
        listing = self._market.listings[symbol]
        return Phase.CLOSED if listing.halted or listing.stale else self._market.phase

    def _act(self, hits: list[Hit], triggers: Triggers, time: int) -> None:
        for stop, price in sorted(
            (hit for hit in hits if isinstance(hit, Fired)), key=lambda hit: hit.stop.serial
        ):
            if stop.stage is Stage.ARMED:  # else a sale and a quote have both fired it
                self._on_fired(stop, self._evidence(stop, price, triggers, time))
        for hit in hits:
            if isinstance(hit, NewBest):
                moved, tightened = triggers.trail(hit)
                self._on_trailed(moved, sorted(tightened, key=attrgetter("serial")))

    def _evidence(self, stop: ManagedOrder, price: int, triggers: Triggers, time: int) -> Evidence:
        assert stop.spec is not None
        assert stop.stop is not None
        quote, latest = triggers.update.quote, self._market.consolidated(stop.terms.symbol).quote
        return Evidence(
            time=time,
            armed_at=stop.armed_at,
            method=stop.spec.method,
            stop=stop.stop,
            price=price,
            last=latest.last,
            last_size=latest.last_size,
            bid=quote.bid,
            ask=quote.ask,
        )
