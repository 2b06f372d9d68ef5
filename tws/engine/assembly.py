"""Builds an engine from its options and whatever its store holds."""

import hashlib
import time
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import partial
from pathlib import Path
from random import Random, SystemRandom

import msgspec

from tws.broker import operations
from tws.broker.market import Market
from tws.engine.clock import Clock
from tws.engine.core import Core
from tws.engine.sequencer import Sequencer
from tws.engine.store import Store
from tws.engine.trade_charts import keep_charts
from tws.files.database import damaged, relying_on
from tws.files.folder import default_folder, demo_folder
from tws.market.builtin import BUILT_IN, WITH_CROWD
from tws.market.live.base import Live
from tws.market.source import Recorded, Repeatable, Simulated, Source, StoredSimulation
from tws.model.calendar import Phase, next_start, phase_at, set_always_open, trading_day
from tws.model.commands import ListSymbol
from tws.model.practice import Cause
from tws.model.reasons import Failure, Reason, Refusal, StorageFailure
from tws.model.records import DEFAULT_ACCOUNT, Profile
from tws.model.times import EARLIEST, LATEST, MINUTE, eastern, format_time

MANUAL_START = eastern(date(2026, 3, 2), 20)
_SEEDS = 100_000  # that the demo draws from, so that one is short enough to note down
DEMO_CASH = Decimal(100_000)


@dataclass(frozen=True, kw_only=True)
class EngineOptions:
    database: Path | None = None  # in memory without one
    manual: bool = True
    start: int | None = None
    speed: float = 1.0
    seed: int | None = None
    source: Source | None = None
    listings: Sequence[ListSymbol] = ()
    demo: bool = False  # open in `demo_phase`, with cash in the default account
    demo_phase: Phase = Phase.OVERNIGHT
    always_open: bool | None = None  # None leaves a stored market as it was
    is_shared: bool = False  # others rely on its history, so no one may rewind or reset it
    attempts_copy: Path | None = None  # where a market in memory is copied, once it has several attempts


def build_engine(options: EngineOptions) -> Sequencer:
    source, store = options.source, Store(_database(options))
    with relying_on(store.path):
        resumed_at = _stopped_at(store)
        _keep_live_apart(options, store, is_restart=resumed_at is not None)
        if isinstance(source, Recorded):
            _claim_for(source, store)
        was_always_open = bool(store.get("always_open"))
        _choose_week(options, store, was_always_open)
        start = _starting_time(options, store, resumed_at is not None)
        market = Market(min(resumed_at or (source and source.starts_at) or start, start), store.archive)
        market.restore(store.recover())
        if isinstance(source, Live):
            source.restore(market)
        clock = Clock(start, options.speed, manual=options.manual)
        random = SystemRandom() if options.seed is None else Random(options.seed)
        core = Core(market, store, clock, source, random, _why_no_attempts(options))
        _cancel_abandoned_orders(core)
        _resend_unstored_cancels(core)
        if isinstance(source, Simulated):
            _resume_crowd(core, source, was_always_open=was_always_open, is_demo=options.demo)
            _catch_up_with_crowd(core, source, start)
        elif not isinstance(source, Recorded):  # a recording catches up only once it has started
            _catch_up(core, start)
        if not isinstance(source, Live):
            built_in = WITH_CROWD if isinstance(source, Simulated) else BUILT_IN
            _list_symbols(market, store, options.listings, built_in)
        if DEFAULT_ACCOUNT not in market.accounts:
            operations.set_account(market, DEFAULT_ACCOUNT, Profile(cash=DEMO_CASH if options.demo else None))
        if source:
            source.start(market)
        if isinstance(source, Simulated):
            _catch_up(core, start)  # what is due at this very instant needs the crowd's quotes
        core.record()
        if isinstance(source, Recorded):
            _catch_up(core, start)
        store.set_horizon(start)
        store.before_commit = core.save_prices
        store.commit(start)
        clock.set(start, clock.speed)
    return Sequencer(core, partial(_next_attempt, copy=None if store.path else options.attempts_copy))


def _stopped_at(store: Store) -> int | None:
    """None for a new store. Catching up from or to an impossible time would never end."""
    stopped_at: int | None = store.get("time")
    if stopped_at is not None and not all(EARLIEST <= each <= LATEST for each in (stopped_at, store.horizon)):
        raise damaged(store.path, "its clock is at an impossible time")
    return stopped_at


def _why_no_attempts(options: EngineOptions) -> str:
    if options.source and not isinstance(options.source, Repeatable | Live):
        return "this market cannot be played again, so it cannot be rewound or reset"
    if options.is_shared:
        return (
            "a served engine cannot be rewound or reset, and nor can a market that has served FIX or is "
            "always open; use the demo, or a script's private engine"
        )
    return ""


def _next_attempt(ended: Core, time: int | None, copy: Path | None) -> Core:
    """Rewind to a time or, without one, reset. Raises Refusal, and then the old attempt goes on unchanged."""
    store, start = ended.store, ended.market.timeline.now if time is None else time
    keep_charts(ended)
    store.commit(ended.market.timeline.now)
    if copy:
        try:
            store.copy_to(copy)
        except StorageFailure as failure:
            raise Refusal(Reason.STORAGE_FAILED, f"this attempt could not be kept: {failure}") from None
    try:
        attempt = ended.attempts.write_next(Cause.RESET if time is None else Cause.REWIND, start)
        source = ended.source.fresh() if isinstance(ended.source, Repeatable) else ended.live
        market = Market(start, store.archive)
        market.restore(store.recover())
        if ended.live:
            ended.live.restore(market)
        core = Core(market, store, ended.clock, source, ended.random)
        if source:
            source.start(market)
        core.record()
    except StorageFailure:
        raise
    except Failure as failure:  # such as a recording that has been moved
        store.db.rollback()
        raise Refusal(Reason.BAD_REQUEST, str(failure)) from None
    store.before_commit = core.save_prices
    store.commit(start)
    store.engine_id, store.horizon = attempt.engine, start
    core.clock.set(start, core.clock.speed)
    return core


def _database(options: EngineOptions) -> Path | None:
    """A replay is stored only if `--state` is given, so by default it starts afresh each time."""
    path = options.database
    if path and isinstance(options.source, Recorded) and path.parent in (default_folder(), demo_folder()):
        return None
    return path


def _keep_live_apart(options: EngineOptions, store: Store, *, is_restart: bool) -> None:
    """Real positions and orders must never meet invented prices. A bare private engine only reads them."""
    is_live, was_live = isinstance(options.source, Live), bool(store.get("live"))
    if is_restart and (options.source or options.is_shared) and is_live != was_live:
        store.close()
        held, advice = ("a live market", "Add --live, or use") if was_live else ("another market", "Use")
        raise Failure(f"{store.path} holds {held}. {advice} another --state, or none")
    if is_live:
        store.put("live", True)


def _claim_for(recording: Recorded, store: Store) -> None:
    if store.get("recording") == recording.identity:
        if bookmark := store.get("bookmark"):
            recording.go_on_from(bookmark)
        return
    if store.horizon > (recording.starts_at or 0):
        store.close()
        raise Failure(
            f"{store.path} holds another market, whose clock is at {format_time(store.horizon)}, after the "
            "start of this recording. Use another --state, or none"
        )
    store.put("recording", recording.identity)


def _choose_week(options: EngineOptions, store: Store, was_always_open: bool) -> None:
    always_open = was_always_open if options.always_open is None else options.always_open
    if always_open and not was_always_open and not options.manual and store.horizon > time.time_ns() + MINUTE:
        store.close()
        raise Failure(
            f"{store.path} holds a market whose clock is at {format_time(store.horizon)}, so it cannot keep "
            "the machine's time. Use another --state, or none"
        )
    if always_open != was_always_open:
        store.put("always_open", always_open)
    set_always_open(always_open)


def _catch_up(core: Core, until: int) -> None:
    """What fell due while the engine was down happens now, each thing at its own time."""
    while core.market.step(until):
        core.record()


def _cancel_abandoned_orders(core: Core) -> None:
    """A crash cut off every FIX session, so orders that end with theirs must not fill while it catches up."""
    market, path = core.market, core.store.path and core.store.path.with_name("fix.db")
    if not (path and path.exists()):
        return
    from tws.engine.fix.store import abandoned_orders

    orders = (order for account in market.accounts.values() for order in account.open.values())
    for order in abandoned_orders(path, orders):
        market.router.cancel(order, Reason.REQUESTED)


def _resend_unstored_cancels(core: Core) -> None:
    """Earlier releases did not store the cancels that a kill switch or a loss limit still had on the way."""
    if core.store.get("stores_cancels"):
        return
    core.store.put("stores_cancels", True)
    for account in core.market.accounts.values():
        state, orders = account.state, account.open.values()
        barred = [each for each in orders if state.killed or (state.locked and not account.closable_by(each))]
        core.market.router.cancel_many(account, barred)


def _resume_crowd(core: Core, crowd: Simulated, *, was_always_open: bool, is_demo: bool) -> None:
    """The demo draws its seed once. Any other engine has seed 0 unless it is given one."""
    seed, stored = core.store.get("seed"), None
    if seed is not None:
        listings = {symbol: each.listing for symbol, each in core.market.instruments.items()}
        stored = StoredSimulation(int(seed), was_always_open, listings)
    crowd.resume(stored, first_seed=SystemRandom().randrange(1, _SEEDS) if is_demo else 0)
    core.store.put("seed", str(crowd.seed))


def _catch_up_with_crowd(core: Core, crowd: Simulated, until: int) -> None:
    """The crowd plays only what orders can meet, and a loss must not be judged on part of the prices."""
    if core.market.timeline.now >= until:
        return
    core.loss_limits.is_paused = True
    with crowd.playing_downtime(core.market, until):
        _catch_up(core, until)
    core.loss_limits.is_paused = False
    core.price_ranges.cover_gaps()


def _starting_time(options: EngineOptions, store: Store, is_restart: bool) -> int:
    asked = options.start or (options.source.starts_at if options.source else None)
    if options.demo and asked is None and not options.always_open and not isinstance(options.source, Live):
        since = store.horizon if is_restart else trading_day(time.time_ns()).preceding.ats_opens
        return since if phase_at(since) is options.demo_phase else next_start(since, {options.demo_phase})
    if asked is None and not options.manual:
        asked = time.time_ns()
    # The clock never runs backward over a restart.
    return max(asked or 0, store.horizon) if is_restart else asked or MANUAL_START


def _list_symbols(
    market: Market, store: Store, listings: Sequence[ListSymbol], built_in: Sequence[ListSymbol]
) -> None:
    for listing in built_in:
        if listing.symbol not in market.instruments:
            operations.list_symbol(market, listing)
    # Restarting with the same files must not undo the closes that the market has made since.
    digest = _digest_of_terms(listings)
    if listings and digest != store.get("listings"):
        store.put("listings", digest)
        for listing in listings:
            try:
                operations.list_symbol(market, listing)
            except Refusal as refusal:
                raise Failure(f"cannot list {listing.symbol}: {refusal.message}") from None
    for listing in {listing.symbol: listing for listing in (*built_in, *listings)}.values():
        operations.describe_symbol(market, listing)


def _digest_of_terms(listings: Sequence[ListSymbol]) -> str:
    terms = [
        {field: value for field, value in listing.items() if field not in operations.DESCRIPTIVE_FIELDS}
        for listing in msgspec.to_builtins(list(listings))
    ]
    return hashlib.sha256(msgspec.json.encode(terms)).hexdigest()
