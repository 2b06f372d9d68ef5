"""Keeps prices from jumping when a restart changes what they are drawn from."""

from msgspec.structs import replace

from tws.broker.market import Market
from tws.market.crowd.symbol_past import SymbolPast
from tws.market.simulation.character import character_of
from tws.market.simulation.sessions import latest_session, next_to_close
from tws.market.source import StoredSimulation
from tws.model.anchor import Anchor
from tws.model.calendar import is_always_open, set_always_open
from tws.venues.instrument import Instrument


def anchor_for(
    market: Market, instrument: Instrument, anchor: Anchor | None, seed: int, stored: StoredSimulation | None
) -> Anchor:
    """The symbol's own anchor or, if its path would no longer be the same, a new one at the price now."""
    if anchor and not instrument.last:
        return anchor  # no one has seen a price
    if anchor is None or stored is None:
        return Anchor(market.timeline.now, instrument.listing.reference, instrument.mark)
    was_listed = stored.listings.get(instrument.symbol, instrument.listing)
    # Only its description counts here: listing it on new terms has already given it a new anchor.
    listing = replace(instrument.listing, sector=was_listed.sector, volume=was_listed.volume)
    is_same_character = listing == instrument.listing or (
        character_of(listing, anchor.close) == character_of(instrument.listing, anchor.close)
    )
    if is_same_character and (stored.seed, stored.always_open) == (seed, is_always_open()):
        return anchor
    return _where_path_has_reached(market, replace(instrument, listing=listing), anchor, stored)


def _where_path_has_reached(
    market: Market, instrument: Instrument, anchor: Anchor, stored: StoredSimulation
) -> Anchor:
    now, always_open = market.timeline.now, is_always_open()
    set_always_open(stored.always_open)
    try:
        past = SymbolPast(market, instrument, stored.seed, anchor, {})
        shift = past.dealings(latest_session(now)).impact.shift(now)
        return Anchor(now, past.previous_close(next_to_close(now)), past.path.price_at(now) + shift)
    finally:
        set_always_open(always_open)
