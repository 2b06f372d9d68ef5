"""Attempts in the store. Ending one moves its history aside and leaves the tables as a new market has them.

That happens in the same transaction as the start of the next, so a crash leaves one attempt or the other.
"""

import secrets
from collections import defaultdict
from decimal import Decimal

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from tws.broker.accounts import Account, AccountState, replay_fills
from tws.broker.buying_power import equity
from tws.broker.market import Market
from tws.engine.store import Store
from tws.model.events import Fill
from tws.model.practice import Attempt, Cause
from tws.model.prices import money
from tws.model.reasons import Reason, Refusal
from tws.venues.instrument import Instrument

_encode = msgspec.json.Encoder().encode

# Any other table holds the current attempt's market, and is emptied.
_KEPT = (
    *("meta", "tokens", "sqlite_sequence", "attempts", "past_events", "past_fills", "past_references"),
    *("fill_ranges", "trade_ranges", "notes", "trade_charts"),
)


class StoredAttempt(Struct, frozen=True, kw_only=True):
    """The store saves these fields, so renaming one takes a migration."""

    number: int
    cause: Cause
    engine: str
    began_at: int | None = None
    ended_at: int | None = None
    carried: dict[str, Decimal] = {}  # what each account had made or lost when it began
    profits: dict[str, Decimal] = {}  # and during it, once it has ended


class Attempts:
    def __init__(self, market: Market, store: Store) -> None:
        self._market, self._store = market, store
        stored = store.archive.read(StoredAttempt, "SELECT body FROM attempts ORDER BY number")
        self._all = stored or [StoredAttempt(number=1, cause=Cause.START, engine=store.engine_id)]
        self.current = self._all[-1]
        market.on_phase.append(self._keep_references_if_due)

    def get(self, number: int | None) -> StoredAttempt:
        if number is not None and not 1 <= number <= len(self._all):
            raise Refusal(Reason.BAD_REQUEST, f"there is no attempt {number}; the latest is {len(self._all)}")
        return self._all[number - 1] if number else self.current

    def records(self, account: Account) -> list[Attempt]:
        return [
            Attempt(
                number=attempt.number,
                cause=attempt.cause,
                engine=attempt.engine,
                began_at=attempt.began_at,
                ended_at=attempt.ended_at,
                profit=self._profit(account)
                if attempt is self.current
                else attempt.profits.get(account.name, money(Decimal(0))),
            )
            for attempt in self._all
        ]

    def fills_source(self, attempt: StoredAttempt) -> str:
        """The table of an attempt's fills, as SQL."""
        return (
            "fills"
            if attempt is self.current
            else f"(SELECT * FROM past_fills WHERE attempt = {attempt.number:d})"
        )

    def write_next(self, cause: Cause, time: int) -> StoredAttempt:
        """Make the store that of a new attempt, without committing it. Nothing in memory is changed."""
        market, store, number = self._market, self._store, self.current.number
        accounts = [account for account in market.accounts.values() if not account.simulated]
        carried = {a.name: self._made_by(a.name, time) for a in accounts} if cause is Cause.REWIND else {}
        profits = {account.name: self._profit(account) for account in accounts}
        following = StoredAttempt(
            number=number + 1, cause=cause, engine=secrets.token_hex(8), began_at=time, carried=carried
        )
        for attempt in (replace(self.current, ended_at=market.timeline.now, profits=profits), following):
            store.write("INSERT OR REPLACE INTO attempts VALUES (?, ?)", attempt.number, _encode(attempt))
        store.write("INSERT INTO past_events SELECT ?, account, seq, body FROM events", number)
        store.write("INSERT INTO past_fills SELECT ?, account, seq, body FROM fills", number)

        for (table,) in store.db.execute("SELECT name FROM sqlite_master WHERE type = 'table'").fetchall():
            if table not in _KEPT:
                store.write(f"DELETE FROM {table}")
        for account in accounts:
            flow, before = carried.get(account.name, Decimal(0)), account.state
            state = AccountState(account.name, before.profile, flow, max_loss=before.max_loss, day_start=flow)
            store.write("INSERT INTO accounts VALUES (?, ?)", state.name, _encode(state))
        for instrument in self._as_they_were(time) if cause is Cause.REWIND else self._as_they_are():
            store.write("INSERT INTO instruments VALUES (?, ?)", instrument.symbol, _encode(instrument))
        store.write("DELETE FROM past_references WHERE time > ?", time)
        for key, value in (("engine", following.engine), ("horizon", time)):
            store.put(key, value)
        return following

    def _profit(self, account: Account) -> Decimal:
        began_with = (account.state.profile.cash or 0) + self.current.carried.get(account.name, 0)
        return money(equity(account, self._market.instruments) - began_with)

    def _made_by(self, account: str, time: int) -> Decimal:
        """What the account had realized before this time, after commission, in the attempt that covers it."""
        attempt = next(
            a for a in reversed(self._all) if a.cause is not Cause.REWIND or (a.began_at or 0) <= time
        )
        query = f"SELECT body FROM {self.fills_source(attempt)} WHERE account = ? ORDER BY seq"
        by_symbol: defaultdict[str, list[Fill]] = defaultdict(list)
        for fill in self._store.archive.read(Fill, query, account):
            if fill.time < time:
                by_symbol[fill.symbol].append(fill)
        holdings = [replay_fills(account, symbol, fills) for symbol, fills in by_symbol.items()]
        made = sum((holding.realized - holding.commission for holding in holdings), Decimal(0))
        return money(attempt.carried.get(account, 0) + made)

    def _as_they_were(self, time: int) -> list[Instrument]:
        """Each symbol with the reference that it had then, and nothing that has happened to it since."""
        query = "SELECT symbol, reference FROM past_references WHERE time > ? ORDER BY time DESC"
        references = dict(self._store.db.execute(query, (time,)))
        return [
            Instrument(
                replace(
                    listing,
                    reference=references.get(listing.symbol, listing.reference),
                    halted=False,
                    short_restricted=False,
                    limit_down=None,
                    limit_up=None,
                )
            )
            for listing in (instrument.listing for instrument in self._market.instruments.values())
        ]

    def _as_they_are(self) -> list[Instrument]:
        """Their sales no longer name trades, because the next attempt numbers its own from 1."""
        return [instrument.without_trades() for instrument in self._market.instruments.values()]

    def _keep_references_if_due(self) -> None:
        """The close is about to replace them, and a rewind may need them back."""
        timeline = self._market.timeline
        if timeline.now in (timeline.day.closes, timeline.day.preceding.closes):
            for instrument in self._market.tape.active:
                if instrument.regular_close:
                    row = instrument.symbol, timeline.now, instrument.listing.reference
                    self._store.write("INSERT INTO past_references VALUES (?, ?, ?)", *row)
