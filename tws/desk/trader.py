"""One account at the desk, and what a trader can do with it: place, change and cancel orders."""

from msgspec.structs import replace

from tws.desk.blotter import Blotter
from tws.desk.core import DeskCore
from tws.desk.journal.journal import Journals
from tws.desk.order_list import OrderList
from tws.desk.previews import check_fraction, check_growth
from tws.desk.stops.checks import check_profit_and_loss
from tws.desk.stops.fractions import replaced_by, within_position
from tws.desk.stops.managed import Amendment, ManagedOrder, Stage
from tws.desk.warnings import warn_if_asleep, warn_if_loss_is_beyond_entry
from tws.model import commands
from tws.model.calendar import TradingDay
from tws.model.events import Change, OrderUpdate
from tws.model.protocol import Reply
from tws.model.reasons import Reason, Refusal
from tws.model.records import OrderRecord, Status
from tws.model.tickets import StopSpec, Ticket

_UNCHANGED = (Reason.DUPLICATE_ID, Reason.LINK_DOWN, Reason.STORAGE_FAILED, Reason.BAD_ID)


class Trader(OrderList):
    """Every request returns a Reply, after any stops that it fired have been sent and answered."""

    def __init__(self, desk: DeskCore, blotter: Blotter) -> None:
        super().__init__(desk, blotter)
        self.alerts = desk.alerts_of(self.name)
        self.journals = Journals(desk, self.name)

    def load(self) -> None:
        """Read what the desk has stored, apart from stops. Raises StorageFailure."""
        self.alerts.load()
        self._rejections.load()

    def begin_trade_date(self, day: TradingDay) -> None:
        self._rejections.today.clear()
        self._stops.begin_trade_date(self.blotter, day)

    def begin_attempt(self) -> None:
        self._rejections.restart_ids()
        self._stops.begin_attempt()

    async def place(self, ticket: Ticket) -> Reply:
        await self._stops.leases.ready(self.name)
        if not ticket.trims or ticket.error:
            return await self._place(ticket)
        if stop := ticket.stop:
            return await self._place(replace(ticket, trims=False, stop=replace(stop, reduce_only=True)))
        ticket = replace(ticket, terms=replace(ticket.terms, gives_way=True, reduce_only=True))
        id = ticket.terms.id or ""
        if self.find_managed(id) or id in self.blotter.orders:  # a retry has made its room already
            return await self._place(replace(ticket, trims=False))
        try:
            return await self._place(await self._make_room_for(ticket))
        except Refusal as refusal:
            return self._reject(ticket, refusal)

    def check(self, ticket: Ticket) -> None:
        """Raises Refusal if the desk itself would reject it. It must be subscribed to the symbol."""
        self._stops.check(self.name, ticket)

    def check_change(self, stop: ManagedOrder, change: Amendment) -> None:
        """Raises Refusal if an armed stop could not be changed so."""
        if stop.parent:
            self._check_against_other_exits(stop, change)
        self._stops.check_change(stop, change)

    async def _make_room_for(self, fraction: Ticket) -> Ticket:
        """An order for a fraction of the position replaces earlier ones that offer the same shares."""
        symbol = fraction.terms.symbol
        fraction = within_position(fraction, self.blotter.position(symbol).qty, self.orders())
        if fraction.error:
            return fraction
        replaced = [
            o.id for o in replaced_by(fraction.terms, self.blotter.position(symbol).qty, self.orders())
        ]
        linked = self._linked_in(symbol, replaced)
        # With nothing to shrink, it is sent as a plain order, which needs no lease.
        is_managed = not fraction.exits and replace(fraction, trims=False).needs_desk
        fraction = replace(fraction, trims=bool(linked) or is_managed)
        await check_fraction(self, fraction, replaced, linked)
        if fraction.trims:
            return fraction  # the stop manager replaces them, so that no target grows back in between
        for id in replaced:
            await self.cancel(id)
        # One of them may have filled before its cancel arrived.
        return within_position(fraction, self.blotter.position(symbol).qty, self.orders())

    def _linked_in(self, symbol: str, replaced: list[str]) -> list[ManagedOrder]:
        """The symbol's stops and linked orders that will remain once these orders have been replaced."""
        linked = [m for m in self.needing_desk() if m.terms.symbol == symbol and not m.ticket.trims]
        leaving = {m.nonce for m in linked if m.id in replaced}
        return [m for m in linked if not (m.nonce in leaving or (m.parent in leaving and not m.terms.qty))]

    async def _place(self, ticket: Ticket) -> Reply:
        id = ticket.terms.id
        earlier = self.find_managed(id) if id and not ticket.held else None
        if earlier and replace(earlier.ticket, trims=ticket.trims, force=ticket.force) == ticket:
            return _reply_for(self.record(earlier))
        if earlier or (ticket.error and id in self.blotter.orders):
            return Reply.refused(
                Refusal(Reason.DUPLICATE_ID, f"{id} is already the id of a different order"), id
            )
        if not (ticket.needs_desk or ticket.error):
            return await self.ask(commands.Place(order=ticket.terms))
        try:
            if ticket.error:
                raise Refusal(*ticket.error)
            return await self._place_managed(ticket)
        except Refusal as refusal:
            return self._reject(ticket, refusal)

    async def attach(self, parent_id: str, child: Ticket) -> Reply:
        """Add a child to an order that has been placed. It starts once that order has filled in full."""
        await self._stops.leases.ready(self.name)
        try:
            parent = await self.look_up(parent_id)
            if parent.status is Status.REJECTED:
                raise Refusal(Reason.LINKED, f"its parent {parent_id} was rejected")
            return _reply_for(self.record(await self._stops.attach(parent, child)))
        except Refusal as refusal:
            return self._reject(child, refusal)

    async def modify(
        self,
        id: str,
        *,
        price: int | None = None,
        qty: int | None = None,
        expires: int | None = None,
        stop: int | None = None,
        spec: StopSpec | None = None,
        force: bool = False,
        may_size_exit: bool = False,
    ) -> Reply:
        """`stop` moves a stop's trigger; `spec` replaces how it triggers altogether.

        With `may_size_exit`, `qty` gives a size of its own to an exit that has followed its entry's fills.
        """
        try:
            managed = await self._changeable(id)
            if stop is not None:
                spec = replace(spec or (managed and managed.spec) or StopSpec(), price=stop)
            change = Amendment(price=price, qty=qty, expires=expires, spec=spec, force=force)
            if managed and managed.parent:
                self._check_against_other_exits(managed, change)
            if managed and qty is not None and (managed.parent or (managed.claims and managed.sends)):
                if managed.size is None and not may_size_exit:
                    raise Refusal(Reason.BAD_COMBINATION, "an exit's size follows its entry's fills")
                reply = await self._modify_sized(managed, change, qty)
            else:
                reply = await self._modify(id, managed, change)
        except Refusal as refusal:
            return Reply.refused(refusal, id)
        if reply.ok and managed and (price or spec) and not force:
            warn_if_loss_is_beyond_entry(self, managed)
        return reply

    async def cancel(self, id: str) -> Reply:
        try:
            managed = await self._changeable(id, fired_too=True)
            if managed and not self._is_at_engine(managed):
                await self._stops.cancel(managed)
                return Reply(id=id)
        except Refusal as refusal:
            return Reply.refused(refusal, id)
        return await self.ask(commands.Cancel(id=id))

    async def _modify(self, id: str, managed: ManagedOrder | None, change: Amendment) -> Reply:
        if change.spec and (managed is None or managed.stage is Stage.SENT):
            if (await self.look_up(id)).triggered:
                raise Refusal(Reason.TOO_LATE, f"{id} has already fired")
            raise Refusal(Reason.BAD_COMBINATION, f"{id} is not a stop")
        if managed and not self._is_at_engine(managed):
            await self._stops.modify(managed, change)
            return Reply(id=id)
        command = commands.Modify(id=id, price=change.price, qty=change.qty, expires=change.expires)
        if not (managed and (limit := managed.work_to) and change.price and self.holds_stops):
            return await self.ask(command)
        # The desk stops working the order first, so that no change of its own can overtake the trader's.
        await self._stops.work_to(managed, None)
        reply = await self.ask(command)
        if not reply.ok and reply.reason is not Reason.LINK_DOWN:
            await self._stops.work_to(managed, limit)
        return reply

    async def _modify_sized(self, exit: ManagedOrder, change: Amendment, size: int) -> Reply:
        """The size is checked first, so that the order stays as it was if either part is refused."""
        self._stops.check_size(exit, size, change.price)
        await check_growth(self, exit, size, change.price)
        reply = Reply(id=exit.id)
        if change.price or change.expires or change.spec:
            reply = await self._modify(exit.id, exit, replace(change, qty=None))
        if reply.ok:
            await self._stops.resize(exit, size)
        return reply

    def _check_against_other_exits(self, exit: ManagedOrder, change: Amendment) -> None:
        if exit.is_target or (exit.spec and not exit.has_fired):
            others = [each for each in self.managed() if each.parent == exit.parent and not each.is_deferred]
            price = change.price if exit.is_target else (change.spec or StopSpec()).price
            check_profit_and_loss(price, map(self.record, others), is_loss=not exit.is_target)

    async def _changeable(self, id: str, *, fired_too: bool = False) -> ManagedOrder | None:
        """The managed order with this id, if it is one. Raises Refusal if it cannot be changed here."""
        await self._stops.leases.ready(self.name)
        order = await self.look_up(id)
        if not order.is_open:
            raise Refusal(Reason.TOO_LATE, f"{id} is already {order.status}")
        managed = self.find_managed(id)
        if managed and not self._is_at_engine(managed):
            self._stops.require(self.name)
            if managed.stage is Stage.FIRED and not fired_too:
                raise Refusal(Reason.TOO_LATE, f"{id} has already fired")
        return managed

    async def _place_managed(self, ticket: Ticket) -> Reply:
        managed = await self._stops.place(self.name, ticket)
        if managed.sends and not managed.has_fired and self.record(managed).terms.wire_id is None:
            # Its order was sent, but the engine has not said what became of it.
            message = managed.message or "the link dropped before the engine answered; check the orders"
            return Reply(ok=False, reason=managed.reason or Reason.LINK_DOWN, message=message, id=managed.id)
        for stop in [m for m in self.managed() if m.parent == managed.parent] if ticket.held else [managed]:
            warn_if_asleep(self, stop)
        return _reply_for(self.record(managed))

    def _reject(self, ticket: Ticket, refusal: Refusal) -> Reply:
        terms, now = ticket.terms, self.desk.market.time
        if refusal.reason in _UNCHANGED or (terms.id and self.blotter.orders.get(terms.id)):
            return Reply.refused(refusal, terms.id)
        order = self._rejections.add(ticket, refusal, self.order)
        self.desk.publish(
            OrderUpdate(time=now, account=self.name, seq=0, change=Change.REJECTED, order=order)
        )
        return Reply.refused(refusal, order.id)


def _reply_for(order: OrderRecord) -> Reply:
    if order.status is not Status.REJECTED:
        return Reply(id=order.id)
    return Reply(
        ok=False, reason=order.reason, message=order.message, low=order.low, high=order.high, id=order.id
    )
