"""Commands that anyone may send: quotes, symbols, bars and the clock."""

from collections.abc import Callable, Iterable
from functools import partial
from heapq import nsmallest

from tws.broker.history import Work
from tws.broker.market import Market
from tws.engine.handlers.registry import Answer, Call, found, handles
from tws.engine.slow_answers import SlowAnswer
from tws.model import commands
from tws.model.bar_sizes import BarSize
from tws.model.protocol import Reply
from tws.model.reasons import Reason, Refusal
from tws.model.records import DaySummary, Listing, Record, View
from tws.model.symbols import normal_symbol
from tws.venues.instrument import Instrument


def _permitted(call: Call, view: View, exclude_lp: bool) -> View:
    if view is View.ROUTER and not call.session.caller.is_operator:
        raise Refusal(Reason.NOT_PERMITTED, "the router's view is for the operator alone")
    # Only the ATS knows LPs from customers.
    return View.NO_LP if exclude_lp and view is not View.IEX else view


def _found_by(call: Call, work: Work[Iterable[Record]]) -> Answer:
    def reply() -> Work[Reply]:
        return found((yield from work))

    answer = SlowAnswer(reply())
    return answer if call.market.history.past.is_slow else answer()


# Finding a simulated symbol's latest close takes milliseconds, so a request for every name does without.
_MOST_CURRENT_LISTINGS = 300


@handles(commands.GetQuote)
def _get_quote(call: Call, command: commands.GetQuote) -> Reply:
    view = _permitted(call, command.venue, command.exclude_lp)
    instrument = call.market.instrument(command.symbol)
    call.market.attend(command.symbol)
    return found([call.market.quotes.snapshot(instrument, view).quote])


@handles(commands.FindSymbols)
def _find_symbols(call: Call, command: commands.FindSymbols) -> Answer:
    prefix, words = normal_symbol(command.text), command.text.strip().casefold()
    matches = (
        (not symbol.startswith(prefix), bool(prefix) and len(symbol), place, instrument.listing)
        for place, (symbol, instrument) in enumerate(call.market.instruments.items())
        if symbol.startswith(prefix) or words in instrument.listing.name.casefold()
    )
    listings = (match[-1] for match in nsmallest(command.limit, matches))
    if command.limit > _MOST_CURRENT_LISTINGS:
        return found(listings)
    return _found_by(call, _with_latest_closes(call.market, listings))


def _with_latest_closes(market: Market, listings: Iterable[Listing]) -> Work[list[Listing]]:
    symbols = [listing.symbol for listing in listings]
    for symbol in symbols:  # the first look at a symbol is the slow one
        market.history.past.current(market.instruments[symbol].listing)
        yield
    return [market.history.past.current(market.instruments[symbol].listing) for symbol in symbols]


@handles(commands.GetBars)
def _get_bars(call: Call, command: commands.GetBars) -> Answer:
    size = BarSize(command.seconds, command.regular_hours, command.by_trade_date)
    asked = command.symbol, size, command.prices, command.count, command.end
    return _history_of(call, command.symbol, partial(call.market.history.gather_bars, *asked))


@handles(commands.GetTicks)
def _get_ticks(call: Call, command: commands.GetTicks) -> Answer:
    history, asked = call.market.history, (command.symbol, command.count, command.start, command.end)
    gather = history.gather_quotes if command.quotes else history.gather_sales
    return _history_of(call, command.symbol, partial(gather, *asked))


def _history_of(call: Call, symbol: str, gather: Callable[[], Work[Iterable[Record]]]) -> Answer:
    """It is begun again if the symbol is listed again meanwhile, or if the clock is set back."""
    instrument, timeline = call.market.instrument(symbol), call.market.timeline
    call.market.attend(symbol)

    def gather_until_valid() -> Work[Iterable[Record]]:
        while True:
            anchor, began = instrument.anchor, timeline.now
            records = yield from gather()
            if instrument.anchor == anchor and timeline.now >= began:
                return records

    return _found_by(call, gather_until_valid())


@handles(commands.GetSummaries)
def _get_summaries(call: Call, command: commands.GetSummaries) -> Answer:
    market = call.market
    symbols = command.symbols or market.history.past.worth_summaries(market.instruments)
    instruments = [market.instrument(symbol) for symbol in symbols]
    return _found_by(call, _summaries(market, instruments))


def _summaries(market: Market, instruments: list[Instrument]) -> Work[list[DaySummary]]:
    began, summaries = market.timeline.now, []
    for instrument in instruments:
        summaries.append(market.history.summary(instrument))
        yield
    if market.timeline.now == began:
        return summaries
    # A subscriber adds each later sale to its symbol's summary, which must include those that came meanwhile.
    return [
        market.history.summary(instrument) if market.quotes.is_watched(instrument.symbol) else summary
        for instrument, summary in zip(instruments, summaries, strict=True)
    ]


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


@handles(commands.GuardVenues)
def _guard_venues(call: Call, command: commands.GuardVenues) -> None:
    call.core.sessions.guard_venues(call.session, call.market.instrument(command.symbol))


@handles(commands.GetClock)
def _get_clock(call: Call, command: commands.GetClock) -> Reply:
    return found([call.core.clock_update()])
