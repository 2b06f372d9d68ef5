"""Holds the stops and linked orders of every account whose lease this desk has.

Events and requests go in. `take` returns what to store, and then what to send.
"""

from collections.abc import Iterable
from itertools import count
from typing import Any

from msgspec.structs import replace

from tws.desk.blotter import Blotter
from tws.desk.settings import Settings
from tws.desk.stops import firing, links
from tws.desk.stops.actions import Actions
from tws.desk.stops.book import Book, Outbox
from tws.desk.stops.checks import check_not_through, check_stop, check_ticket, with_implied_hours
from tws.desk.stops.managed import Managed, Stage
from tws.desk.stops.watcher import MarketFacts
from tws.model.checks import check_expiry, check_price, end_of_life
from tws.model.commands import Modify, Place
from tws.model.events import Change
from tws.model.protocol import Reply
from tws.model.reasons import Reason, Refusal
from tws.model.records import OrderRecord
from tws.model.terms import Terms, Tif
from tws.model.tickets import StopSpec, Ticket

_UNSENT = (Stage.WAITING, Stage.ARMED, Stage.FIRED)


class StopManager:
    def __init__(self, market: MarketFacts, settings: Settings) -> None:
        self._market = market
        self._settings = settings
        self._actions = actions = Actions(market, settings)
        self.books, self.live_symbols, self.watcher = actions.books, actions.live_symbols, actions.watcher
        self._id_numbers = count(1)

    # Taking over an account, and letting it go

    def adopt(self, blotter: Blotter, epoch: int, stored: Iterable[Managed]) -> None:
        """The blotter must have whatever the engine knows of the orders that these have sent."""
        actions, book = self._actions, Book(blotter, epoch)
        self.books[blotter.name] = book
        for managed in stored:
            actions.track(managed)
        for symbol, seq in blotter.sweeps.items():
            self.on_swept(blotter.name, symbol or None, seq)
        for managed in book.by_nonce.values():
            if managed.stage is Stage.SENT and managed.done_at is None and not book.order_of(managed):
                self._send_again(managed)
        self.advance(actions.now)

    def release(self, account: str) -> None:
        """Stop watching. What was stored is untouched, and is all there is to know."""
        if book := self.books.pop(account, None):
            for managed in book.by_nonce.values():
                if managed.done_at is None:
                    self._actions.untrack(managed)

    # The trader's requests

    def place(self, account: str, ticket: Ticket) -> Managed:
        book, actions, symbol = self.books[account], self._actions, ticket.terms.symbol
        check_ticket(
            ticket, book.blotter.account, self._market.listings[symbol], self._mark(symbol), actions.now
        )
        if ticket.oca and any(book.filled(member) for member in book.groups.get(ticket.oca, ())):
            raise Refusal(Reason.LINKED, f"the group {ticket.oca} has already had a fill; use another name")
        id = ticket.terms.id or self._make_id(book, "s" if ticket.stop else "b" if ticket.exits else "g")
        ids = [id, *_exit_ids(id, ticket)]
        if taken := next((i for i in ids if ids.count(i) > 1 or self._is_taken(book, i)), None):
            raise Refusal(Reason.DUPLICATE_ID, f"{taken} is already the id of a different order")
        entry = self._make(book, id, ticket, None)
        if ticket.stop:
            actions.arm(entry)
        else:
            actions.send(entry, entry.terms)
        for exit_id, exit in zip(ids[1:], ticket.exits, strict=True):
            actions.report(self._make(book, exit_id, exit, entry), Change.HELD)
        return entry

    def modify(
        self,
        managed: Managed,
        *,
        price: int | None,
        qty: int | None,
        expires: int | None,
        spec: StopSpec | None,
        force: bool,
    ) -> None:
        """Change one that has not been sent. A new `spec` arms a stop afresh."""
        actions, symbol = self._actions, managed.terms.symbol
        changes: dict[str, Any] = {"price": price, "qty": qty, "expires": expires, "tif": expires and Tif.GTT}
        terms = replace(
            managed.terms, **{name: value for name, value in changes.items() if value is not None}
        )
        if expires is not None:
            check_expiry(expires, actions.now)
        if price is not None:
            check_price(price)
        if managed.spec:
            new = spec or managed.spec
            if price is not None and new.offset is not None:
                raise Refusal(Reason.BAD_COMBINATION, "a trailing stop's limit follows from its offset")
            account, listing = self.books[managed.account].blotter.account, self._market.listings[symbol]
            sized = replace(terms, qty=1) if managed.parent else terms
            check_stop(sized, new, account, listing, self._mark(symbol), actions.now)
            if spec and spec.price != managed.stop and managed.stage is Stage.ARMED and not force:
                check_not_through(terms.side, spec.price, self._mark(symbol))
        elif spec:
            raise Refusal(Reason.BAD_COMBINATION, f"{managed.id} is not a stop")

        managed.terms = terms
        if expires is not None:
            managed.ends = _end_of(terms, actions.now)
            self.watcher.set_deadline(managed, managed.ends and managed.ends[0])
        if spec and (spec != managed.spec or spec.price not in (None, managed.stop)):
            managed.spec, managed.stop, managed.best = spec, spec.price, None
            if managed.stage is Stage.ARMED:
                actions.arm(managed, Change.MODIFIED)
                return
        actions.report(managed, Change.MODIFIED)

    def cancel(self, managed: Managed) -> None:
        self._actions.end(managed, Reason.REQUESTED)

    # The engine's news

    def advance(self, now: int) -> bool:
        """True if anything expired on the way."""
        self._actions.now, expired = now, False
        while managed := self.watcher.next_expired(now):
            assert managed.ends is not None
            self._actions.end(managed, managed.ends[1], time=managed.ends[0])
            expired = True
        return expired

    def on_order(self, order: OrderRecord) -> bool:
        """False if the news is not worth showing, because the order is about to be sent again."""
        book = self.books.get(order.account)
        managed = book.by_key.get(order.key) if book else None
        if book is None or managed is None or managed.done_at is not None:
            return True
        self._actions.stirred[managed] = None
        links.arm_exits(self._actions, book, managed)
        return not firing.second_try(managed, order)

    def on_swept(self, account: str, symbol: str | None, seq: int) -> None:
        for managed in self.books[account].by_nonce.values() if account in self.books else ():
            if managed.done_at is None and managed.seq < seq and symbol in (None, managed.terms.symbol):
                if managed.stage in _UNSENT:
                    self.cancel(managed)
                elif managed.reason is None:
                    # The engine cancels its order. This keeps it from sending another.
                    managed.reason = Reason.REQUESTED
                    self._actions.outbox.changed[managed] = None

    def on_reply(self, managed: Managed, reply: Reply) -> None:
        book = self.books.get(managed.account)
        if book is None or managed not in book.asking:
            return
        command = book.asking.pop(managed)
        self._actions.stirred[managed] = None
        if reply.ok or reply.reason is None:
            return
        book.refused[managed] = command
        if isinstance(command, Place) and not book.order_of(managed):
            self._actions.end(managed, reply.reason, reply.message)
        elif not isinstance(command, Modify) or reply.reason is Reason.TOO_LATE:
            return
        if managed.spec or managed.parent:
            self._actions.alert(managed, f"{managed.id}: the engine refused its order ({reply.message})")

    def take(self) -> Outbox | None:
        """Act on all that has come in since the last call."""
        actions = self._actions
        while actions.stirred:
            looked_at = []
            while actions.stirred:
                managed = next(iter(actions.stirred))
                del actions.stirred[managed]
                self._reconcile(managed)
                looked_at.append(managed)
            for stop in list(actions.fired):
                if not links.must_wait(self.books[stop.account], stop):
                    firing.send_fired(actions, self.books[stop.account], stop, self._settings)
            for managed in looked_at:
                self._finish_if_done(managed)
        if not actions.outbox:
            return None
        outbox, actions.outbox = actions.outbox, Outbox()
        return outbox

    def _reconcile(self, managed: Managed) -> None:
        book = self.books[managed.account]
        links.enforce_group(self._actions, book, managed)
        if managed.stage is Stage.SENT:
            firing.follow_up(self._actions, book, managed)
        links.balance_bracket(self._actions, book, book.entry_of(managed))

    def _finish_if_done(self, managed: Managed) -> None:
        book = self.books[managed.account]
        entry = book.entry_of(managed)
        family = [entry, *book.exits.get(entry.nonce, ())]
        if entry.done_at is None and not any(map(book.is_live, family)):
            # With no desk running, that may have been on an earlier trade date.
            ended = max(book.record(member).updated_at for member in family)
            for member in family:
                self._actions.finish(member, ended)

    def _send_again(self, managed: Managed) -> None:
        """It was stored as sent, but the engine has never heard of it."""
        if managed.reason:
            self._actions.end(managed, managed.reason)
        elif managed.spec or managed.parent:
            self._actions.ask(managed, Place(order=managed.sends[-1]))
        else:
            # The trader was never told that this one was placed, and its moment has passed.
            self._actions.end(managed, Reason.LINK_DOWN, "it never reached the engine")

    def _make(self, book: Book, id: str, ticket: Ticket, entry: Managed | None) -> Managed:
        actions = self._actions
        terms = with_implied_hours(ticket.terms) if ticket.stop or (entry and entry.spec) else ticket.terms
        managed = Managed(
            account=book.blotter.name,
            id=id,
            nonce=actions.next_nonce(book),
            ticket=ticket,
            terms=replace(terms, id=id, qty=0 if entry else terms.qty),
            spec=ticket.stop,
            stop=ticket.stop.price if ticket.stop else None,
            parent=entry.nonce if entry else None,
            oca=None if entry else ticket.oca,
            stage=Stage.WAITING,
            serial=actions.next_serial(),
            seq=book.blotter.seq,
            placed_at=actions.now,
            updated_at=actions.now,
            ends=_end_of(terms, actions.now),
        )
        actions.track(managed)
        return managed

    def _mark(self, symbol: str) -> int:
        return self._market.standing(symbol).quote.last or self._market.listings[symbol].reference

    def _is_taken(self, book: Book, id: str) -> bool:
        return id in book.by_id or id in book.blotter.orders

    def _make_id(self, book: Book, letter: str) -> str:
        return next(id for n in self._id_numbers if not self._is_taken(book, id := f"{letter}-{n}"))


def _exit_ids(entry_id: str, ticket: Ticket) -> list[str]:
    ids: list[str] = []
    for exit in ticket.exits:
        id = exit.terms.id or f"{entry_id}.{'loss' if exit.stop else 'profit'}"
        ids.append(
            id if exit.terms.id or id not in ids else f"{entry_id}.{len(ids) + 1}{id[len(entry_id) :]}"
        )
    return ids


def _end_of(terms: Terms, now: int) -> tuple[int, Reason] | None:
    """Unfired, a stop ends when a limit order on the same terms would, except that `gtc` keeps it."""
    return None if terms.tif is Tif.GTC else end_of_life(replace(terms, price=1), terms.expires, now)
