"""The operator's commands."""

import msgspec

from tws.broker import operations
from tws.engine.clock import MAX_SPEED
from tws.engine.handlers.registry import Call, found, handles
from tws.model import commands
from tws.model.protocol import Reply
from tws.model.reasons import Reason, Refusal
from tws.model.times import EARLIEST, LATEST, SECOND, TIME_RANGE


@handles(commands.ListSymbol)
def _list(call: Call, command: commands.ListSymbol) -> None:
    operations.list_symbol(call.market, command)


@handles(commands.SetAccount)
def _set_account(call: Call, command: commands.SetAccount) -> None:
    operations.set_account(call.market, command.name, command.profile)


@handles(commands.SetClock)
def _set_clock(call: Call, command: commands.SetClock) -> None:
    """Only going backward happens here. Going forward takes time, so the sequencer does it."""
    if not EARLIEST <= command.time < LATEST:
        raise Refusal(Reason.BAD_TIME, TIME_RANGE)
    # Naming the current second is not going backward.
    if command.time // SECOND >= call.market.timeline.now // SECOND:
        return
    if call.core.source and call.core.source.starts_at is not None:
        raise Refusal(Reason.BAD_TIME, "a recording cannot be played backward")
    call.market.rewind(command.time)


@handles(commands.StepClock)
def _step_clock(call: Call, command: commands.StepClock) -> None:
    """Stepping takes time, so the sequencer does it."""
    if not EARLIEST <= command.until < LATEST:
        raise Refusal(Reason.BAD_TIME, TIME_RANGE)
    if call.core.clock.speed:
        raise Refusal(Reason.BAD_REQUEST, "only a manual or paused clock can be stepped")
    if call.core.source is None:
        raise Refusal(Reason.BAD_REQUEST, "this market has no crowd or recording, so no tick will come")


@handles(commands.SetSpeed)
def _set_speed(call: Call, command: commands.SetSpeed) -> None:
    clock = call.core.clock
    if clock.manual:
        raise Refusal(Reason.BAD_REQUEST, "a manual clock moves only by `clock` and `wait`")
    if not (command.speed == 0 or 0.001 <= command.speed <= MAX_SPEED):
        raise Refusal(Reason.BAD_REQUEST, f"a speed is from 0.001 to {MAX_SPEED:,}, or 0 to pause")
    clock.set(call.market.timeline.now, command.speed)
    call.market.changes.events.append(call.core.clock_update())


@handles(commands.NarrowBand)
def _narrow_band(call: Call, command: commands.NarrowBand) -> None:
    operations.narrow_band(call.market, command.symbol, command.low, command.high)


@handles(commands.SetHalt)
def _set_halt(call: Call, command: commands.SetHalt) -> None:
    operations.set_halt(call.market, command.symbol, command.halted)


@handles(commands.SetLuld)
def _set_luld(call: Call, command: commands.SetLuld) -> None:
    operations.set_luld(call.market, command.symbol, command.low, command.high)


@handles(commands.SetShortRestriction)
def _set_short_restriction(call: Call, command: commands.SetShortRestriction) -> None:
    operations.set_short_restriction(call.market, command.symbol, command.on)


@handles(commands.SetCrumbling)
def _set_crumbling(call: Call, command: commands.SetCrumbling) -> None:
    call.market.router.exchange.crumbling_model = command
    call.core.store.put("crumbling", msgspec.json.encode(command))


@handles(commands.TapeQuote)
def _tape_quote(call: Call, command: commands.TapeQuote) -> None:
    instrument, centre = call.market.instrument(command.symbol), operations.checked_centre(command.centre)
    bid = operations.checked_top(command.bid, command.bid_size)
    ask = operations.checked_top(command.ask, command.ask_size)
    operations.quote_centre(call.market, instrument, centre, bid, ask)
    call.market.changes.instruments[instrument] = None


@handles(commands.TapeTrade)
def _tape_trade(call: Call, command: commands.TapeTrade) -> None:
    instrument, centre = call.market.instrument(command.symbol), operations.checked_centre(command.centre)
    operations.checked_top(command.price, command.size)
    operations.print_sale(call.market, instrument, centre, command.price, command.size)
    assert instrument.last is not None
    call.market.history.past.add_sale(command.symbol, instrument.last)
    call.market.changes.instruments[instrument] = None


@handles(commands.IssueToken)
def _issue_token(call: Call, command: commands.IssueToken) -> Reply:
    return found([call.core.tokens.issue(call.market.account(command.account).name)])


@handles(commands.RevokeToken)
def _revoke_token(call: Call, command: commands.RevokeToken) -> None:
    revoked = call.core.tokens.revoke(command.id)
    if not revoked:
        raise Refusal(Reason.BAD_REQUEST, f"{command.id} is neither a token's id nor an account with a token")
    for session in [session for session in call.core.sessions.all if session.caller in revoked]:
        session.is_revoked = True
        call.core.sessions.remove(session)
        session.hang_up("this token was revoked")


@handles(commands.GetTokens)
def _get_tokens(call: Call, command: commands.GetTokens) -> Reply:
    return found(call.core.tokens.issued())
