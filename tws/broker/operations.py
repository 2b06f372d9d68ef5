"""What the operator does to the market: listings, accounts, bands, halts and other centres' data."""

from decimal import Decimal
from typing import Any

from tws.broker.accounts import Account, AccountState
from tws.broker.market import Market
from tws.model.anchor import Anchor
from tws.model.band import outer_band
from tws.model.checks import NAME_RULE, is_name
from tws.model.commands import ListSymbol
from tws.model.prices import MAX_PRICE, format_price, tick_down, tick_up
from tws.model.reasons import Reason, Refusal
from tws.model.records import ATS, IEX, AccountKind, Listing, Profile
from tws.model.symbols import is_symbol
from tws.venues.instrument import Instrument, Print, Top

_MAX_LEVERAGE = 100
_HALTS_KEPT = 20
_MAX_CASH = 10**13


# What a listing says of its company. No rule of the market depends on these.
DESCRIPTIVE_FIELDS = ("exchange", "isin", "sector", "volume")


def describe_symbol(market: Market, terms: ListSymbol) -> None:
    """Bring a listing's description up to date, and leave its prices alone."""
    instrument = market.instrument(terms.symbol)
    if news := {k: v for k, v in _description(terms).items() if v != getattr(instrument.listing, k)}:
        market.tape.relist(instrument, **news)


def _description(terms: ListSymbol) -> dict[str, Any]:
    return {field: value for field in DESCRIPTIVE_FIELDS if (value := getattr(terms, field))}


def list_symbol(market: Market, terms: ListSymbol) -> None:
    """Add a symbol, or replace its terms."""
    if not is_symbol(terms.symbol):
        raise Refusal(Reason.BAD_REQUEST, f"{terms.symbol!r} cannot be a symbol")
    check_market_price(terms.close)
    if not terms.leverage.is_finite() or not Decimal("0.01") <= abs(terms.leverage) <= _MAX_LEVERAGE:
        raise Refusal(Reason.BAD_REQUEST, f"leverage is from 0.01 to {_MAX_LEVERAGE}, or minus that")
    fields: dict[str, Any] = {"leverage": terms.leverage, "otc": terms.otc, "no_short": terms.no_short}
    fields |= _description(terms)
    instrument = market.instruments.get(terms.symbol)
    anchor = Anchor(market.timeline.now, terms.close)
    if instrument is None:
        listing = Listing(symbol=terms.symbol, reference=terms.close, name=terms.name, **fields)
        instrument = market.instruments[terms.symbol] = Instrument(listing, anchor=anchor)
        market.changes.instruments[instrument] = None
        return
    if terms.otc != instrument.listing.otc:
        market.openings.leave_venues(terms.symbol)
    market.tape.relist(
        instrument, reference=terms.close, name=terms.name or instrument.listing.name, **fields
    )
    market.openings.follow_reference(instrument)
    instrument.anchor = anchor
    market.tell_source(instrument)
    market.openings.release(terms.symbol)


def set_account(market: Market, name: str, profile: Profile) -> Account:
    """Open an account, or replace its profile. Its orders and positions stay."""
    if not is_name(name):
        raise Refusal(Reason.BAD_REQUEST, f"an account's name is {NAME_RULE}")
    if profile.unaffiliated_only and profile.kind is AccountKind.LP:
        raise Refusal(Reason.BAD_COMBINATION, "only a customer can be unaffiliated-only")
    _check_amount("cash", profile.cash or Decimal(0), 0, _MAX_CASH)
    _check_amount("margin", profile.margin, 1, 100)
    _check_amount("commission", profile.commission_rate, 0, 100)
    _check_amount("the least commission", profile.commission_minimum, 0, 10_000)
    account = market.accounts.setdefault(name, Account(AccountState(name, profile)))
    was_barred, account.state.profile = account.state.profile.no_overnight, profile
    account.state.profile_since = account.seq
    market.bookkeeper.report_account(account)
    if was_barred:
        market.openings.release()
    return account


def narrow_band(market: Market, symbol: str, low: int, high: int) -> None:
    instrument = market.instrument(symbol)
    outer_low, outer_high = outer_band(instrument.listing.reference, instrument.listing.leverage)
    if not outer_low <= low <= high <= outer_high or tick_up(low) > tick_down(high):
        raise Refusal(
            Reason.BAD_BAND,
            f"a band goes from low to high, within {format_price(outer_low)} to {format_price(outer_high)}",
        )
    instrument.narrowed = tick_up(low), tick_down(high)
    market.changes.instruments[instrument] = None
    market.router.ats.enforce_band(instrument)
    market.tell_source(instrument)
    market.openings.release(symbol)  # the band may have been narrower before
    market.tape.touch(instrument)


def set_halt(market: Market, symbol: str, halted: bool, *, at_once: bool = False) -> None:
    """Very many waiting orders open in batches after this returns, unless they must open `at_once`."""
    instrument, now = market.instrument(symbol), market.timeline.now
    is_halted_already = bool(instrument.halts) and instrument.halts[-1][1] is None
    if halted and not is_halted_already:
        instrument.halts = [*instrument.halts, (now, None)][-_HALTS_KEPT:]
    elif is_halted_already and not halted:
        instrument.halts[-1] = instrument.halts[-1][0], now
    instrument.halted_for_news = False
    market.tape.relist(instrument, halted=halted)
    market.tell_source(instrument)
    if not halted:
        market.phases.end_halt(symbol, at_once=at_once)


def set_luld(market: Market, symbol: str, low: int, high: int) -> None:
    instrument = market.instrument(symbol)
    if not 0 < low < high <= MAX_PRICE:
        raise Refusal(Reason.BAD_BAND, "limit down is positive, and below limit up")
    market.tape.relist(instrument, limit_down=low, limit_up=high)


def set_short_restriction(market: Market, symbol: str, on: bool) -> None:
    instrument = market.instrument(symbol)
    instrument.restricted_until = None
    market.tape.relist(instrument, short_restricted=on)


def quote_centre(
    market: Market, instrument: Instrument, centre: str, bid: Top | None, ask: Top | None
) -> None:
    """Replace another centre's quote."""
    instrument.quote_away(centre, 1, bid)
    instrument.quote_away(centre, -1, ask)
    market.tape.touch(instrument)


def print_sale(market: Market, instrument: Instrument, centre: str, price: int, size: int) -> None:
    """Report another centre's trade."""
    market.tape.print(instrument, Print(price, size, centre, market.timeline.now))
    market.router.exchange.on_print(instrument, centre, price, size)


def checked_centre(name: str) -> str:
    if not is_name(name) or name.upper() in (ATS, IEX):
        raise Refusal(Reason.BAD_REQUEST, f"another centre's name is {NAME_RULE}, and not {ATS} or {IEX}")
    return name.upper()


def checked_top(price: int | None, size: int) -> Top | None:
    if price is None and not size:
        return None
    if price is None or not size:
        raise Refusal(Reason.BAD_QUANTITY, "a price needs a size, and a size needs a price")
    check_market_price(price)
    return price, size


def check_market_price(price: int) -> None:
    """Unlike an order's, another centre's price may be off the tick."""
    if not 0 < price <= MAX_PRICE:
        raise Refusal(
            Reason.BAD_PRICE, f"{format_price(price)} is not from 0.0001 to {format_price(MAX_PRICE)}"
        )


def _check_amount(what: str, amount: Decimal, least: int, most: int) -> None:
    if not amount.is_finite() or not least <= amount <= most or amount != round(amount, 6):
        raise Refusal(Reason.BAD_REQUEST, f"{what} is from {least} to {most:,}, with at most six decimals")
