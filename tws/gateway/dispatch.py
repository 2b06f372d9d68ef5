"""Takes clients' orders to the desk: alone, as brackets, or once a parent has filled."""

from contextlib import suppress

from msgspec.structs import replace

from tws.desk.trader import Trader
from tws.gateway.codes import ApiError, Code
from tws.gateway.ledger import Entry, Ledger, Stage
from tws.gateway.reports import Reports
from tws.gateway.standing import ApiStatus, Standing
from tws.gateway.tickets import to_ticket
from tws.model.reasons import Reason, Refusal
from tws.model.tickets import Ticket


class Dispatch:
    def __init__(self, trader: Trader, ledger: Ledger, reports: Reports) -> None:
        self._trader = trader
        self._ledger = ledger
        self._reports = reports
        self._in_doubt: list[Entry] = []  # the link dropped before the engine answered for them

    async def look_up(self, entry: Entry) -> Standing:
        record = None
        if entry.stage is Stage.SENT:
            with suppress(Refusal):
                record = await self._trader.look_up(entry.name)
            if record is None and entry in self._in_doubt:
                return Standing(entry, entry.order, ApiStatus.PENDING_SUBMIT)
        return self._reports.current(entry, record)

    async def transmit(self, last: Entry) -> None:
        """Send an order, with all that were waiting for it: the rest of its bracket, and of its group."""
        waiting = {e.order_id: e for e in self._ledger.at_stage(Stage.STAGED) if e.client == last.client}
        waiting[last.order_id] = last
        head = waiting.get(last.order.parent_id, last)
        if head.order.parent_id:
            await self._attach([e for e in waiting.values() if e.order.parent_id == head.order.parent_id])
            return
        group = head.order.oca_group
        for entry in waiting.values():
            if entry is head or (group and entry.order.oca_group == group and not entry.order.parent_id):
                await self._send(entry, [e for e in waiting.values() if e.order.parent_id == entry.order_id])

    async def catch_up(self) -> None:
        """Deal with the orders whose fate was waiting on the link, or on a parent."""
        if not self._trader.desk.is_up:
            return
        in_doubt, self._in_doubt = self._in_doubt, []
        for entry in in_doubt:
            if self._trader.order(entry.name) is None:
                self.drop(entry, ApiError.of(Refusal(Reason.LINK_DOWN, "it never reached the engine")))
        for child in self._ledger.at_stage(Stage.ATTACHED):
            parent = self._reports.parent_of(child)
            assert parent is not None
            standing = await self.look_up(parent)
            if standing.is_open or not self._trader.desk.is_up:
                continue
            if standing.status is ApiStatus.FILLED:
                await self._send(child, [], oca=parent.name)
            else:
                self.drop(child, ApiError(Code.CANCELLED, Reason.LINKED))

    def drop(self, entry: Entry, error: ApiError) -> None:
        """End an order that the desk does not have, and its untransmitted children."""
        entry = self._ledger.save(replace(entry, stage=Stage.DROPPED))
        if session := self._reports.owner(entry):
            session.fail(entry.order_id, error)
            self._reports.restate(session, self._reports.standing(entry, None))
        for child in self._ledger.at_stage(Stage.STAGED):
            if (child.client, child.order.parent_id) == (entry.client, entry.order_id):
                self.drop(child, ApiError(Code.CANCELLED, Reason.LINKED))

    async def _attach(self, children: list[Entry]) -> None:
        """The desk cannot add exits to an order that has gone, so these wait here."""
        for child in children:
            attached = self._ledger.save(replace(child, stage=Stage.ATTACHED))
            if session := self._reports.owner(attached):
                self._reports.restate(session, self._reports.standing(attached, None))
        await self.catch_up()

    async def _send(self, head: Entry, children: list[Entry], oca: str | None = None) -> None:
        family = [self._ledger.save(replace(entry, stage=Stage.SENT)) for entry in (head, *children)]
        try:
            if not self._trader.desk.is_up:
                raise ApiError.of(Refusal(Reason.LINK_DOWN, "the link to the engine is down"))
            reply = await self._trader.place(_ticket(head, children, oca))
            if reply.reason is Reason.LINK_DOWN:
                self._in_doubt += family
            elif not reply.ok:
                raise ApiError.of(reply)
        except ApiError as error:
            for entry in family:
                # The desk has reported whatever it has a record of.
                if self._trader.order(entry.name) is None:
                    self.drop(entry, error if entry is family[0] else ApiError(Code.CANCELLED, error.cause))


def _ticket(head: Entry, children: list[Entry], oca: str | None) -> Ticket:
    if any(child.order.qty != head.order.qty for child in children):
        raise ApiError(Code.INVALID, "a bracket's children are each the size of their parent")
    ticket = to_ticket(head.order, head.name)
    return replace(
        ticket,
        exits=tuple(to_ticket(child.order, child.name) for child in children),
        oca=ticket.oca or oca,
        force=any(entry.order.force for entry in (head, *children)),
    )
