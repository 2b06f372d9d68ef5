"""Commands that anyone may send: quotes, symbols, bars and the clock."""

from heapq import nsmallest

from tws.engine.handlers.registry import Call, found, handles
from tws.model import commands
from tws.model.bar_sizes import BarSize
from tws.model.protocol import Reply
from tws.model.reasons import Reason, Refusal
from tws.model.records import View
from tws.model.symbols import normal_symbol


def _permitted(call: Call, view: View, exclude_lp: bool) -> View:
    if view is View.ROUTER and not call.session.caller.is_operator:
        raise Refusal(Reason.NOT_PERMITTED, "the router's view is for the operator alone")
    # Only the ATS knows LPs from customers.
    return View.NO_LP if exclude_lp and view is not View.IEX else view


# Finding a simulated symbol's latest close takes milliseconds, so a request for every name does without.
_MOST_CURRENT_LISTINGS = 300


@handles(commands.GetQuote)
def _get_quote(call: Call, command: commands.GetQuote) -> Reply:
    view = _permitted(call, command.venue, command.exclude_lp)
    instrument = call.market.instrument(command.symbol)
    call.market.attend(command.symbol)
    return found([call.market.quotes.snapshot(instrument, view).quote])


@handles(commands.FindSymbols)
def _find_symbols(call: Call, command: commands.FindSymbols) -> Reply:
    prefix, words = normal_symbol(command.text), command.text.strip().casefold()
    matches = (
        (not symbol.startswith(prefix), bool(prefix) and len(symbol), place, instrument.listing)
        for place, (symbol, instrument) in enumerate(call.market.instruments.items())
        if symbol.startswith(prefix) or words in instrument.listing.name.casefold()
    )
    listings = (match[-1] for match in nsmallest(command.limit, matches))
    if command.limit > _MOST_CURRENT_LISTINGS:
        return found(listings)
    return found(map(call.market.history.past.current, listings))


@handles(commands.GetBars)
def _get_bars(call: Call, command: commands.GetBars) -> Reply:
    call.market.instrument(command.symbol)
    call.market.attend(command.symbol)
    size = BarSize(command.seconds, command.regular_hours, command.by_trade_date)
    return found(call.market.history.bars(command.symbol, size, command.prices, command.count, command.end))


@handles(commands.GetTicks)
def _get_ticks(call: Call, command: commands.GetTicks) -> Reply:
    call.market.instrument(command.symbol)
    call.market.attend(command.symbol)
    ticks = call.market.history.quotes if command.quotes else call.market.history.sales
    return found(ticks(command.symbol, command.count, command.start, command.end))


@handles(commands.GetSummaries)
def _get_summaries(call: Call, command: commands.GetSummaries) -> Reply:
    market = call.market
    symbols = command.symbols or market.history.past.worth_summaries(market.instruments)
    instruments = [market.instrument(symbol) for symbol in symbols]
    return found(map(market.history.summary, instruments))


@handles(commands.Subscribe)
def _subscribe(call: Call, command: commands.Subscribe) -> None:
    view = _permitted(call, command.venue, command.exclude_lp)
    for instrument in [call.market.instrument(symbol) for symbol in dict.fromkeys(command.symbols)]:
        call.market.attend(instrument.symbol)
        call.core.record()
        if call.session.is_open:
            call.core.sessions.subscribe(call.session, instrument, view)


@handles(commands.Unsubscribe)
def _unsubscribe(call: Call, command: commands.Unsubscribe) -> None:
    for symbol in command.symbols:
        call.core.sessions.unsubscribe(call.session, symbol)


@handles(commands.Guard)
def _guard(call: Call, command: commands.Guard) -> None:
    session, sessions = call.session, call.core.sessions
    if not session.is_open:
        return
    sessions.guard(session, call.market.instruments.keys() & command.symbols)
    sessions.clear_alarm(session)
    if command.wake_at is not None:
        session.alarm = call.market.timeline.at(
            command.wake_at, lambda: sessions.post(session, call.core.clock_update(), may_react=True)
        )


@handles(commands.GetClock)
def _get_clock(call: Call, command: commands.GetClock) -> Reply:
    return found([call.core.clock_update()])
