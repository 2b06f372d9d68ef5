"""Carries out statements. A command line and a script both come through here."""

from collections.abc import Awaitable, Callable

from msgspec import Struct
from msgspec.structs import replace

from tws.desk.alerts import Alerts
from tws.desk.desk import Desk
from tws.desk.events import Reloaded
from tws.desk.language import statements as s
from tws.desk.reporting.expectations import mismatches
from tws.desk.reporting.queries import run_query
from tws.desk.settings import SETTINGS
from tws.desk.trader import Trader
from tws.desk.trading.flatten import flatten, refusal_of_trade, trade_now
from tws.desk.trading.positions import plan
from tws.desk.trading.precautions import concerns
from tws.desk.trading.resolving import resolve, symbol_needed
from tws.model.calendar import next_start
from tws.model.commands import AccountCommand, GetClock, SetClock
from tws.model.practice import SetMaxLoss
from tws.model.protocol import Reply
from tws.model.reasons import Reason, Refusal, StorageFailure
from tws.model.records import Record
from tws.model.tickets import Ticket, with_terms
from tws.model.venue_rules import ANY_VENUE_TRADES

# Given the precautions' warnings about an order, it returns whether to send the order anyway.
Confirm = Callable[[list[str]], Awaitable[bool]]


class Outcome(Struct, frozen=True):
    reply: Reply  # a refused query has a refusal here too, without becoming the last `reply`
    records: tuple[Record, ...] = ()
    failed: str | None = None  # what an `expect` wanted, and what it found


async def _decline(_: list[str]) -> bool:
    return False


async def _check_reversal(statement: s.Reverse, trader: Trader) -> None:
    """Refuse before the position's stops are cancelled, if the engine would reject the order that follows."""
    for step in plan(statement, trader):
        if isinstance(step, s.TradeNow):
            refusal = await refusal_of_trade(trader, step.symbol, step.side.sign * step.qty)
            if refusal:
                raise Refusal(refusal.reason, f"{refusal.message}. The position keeps its orders and stops")


class Interpreter:
    def __init__(self, desk: Desk, account: str | None = None, confirm: Confirm = _decline) -> None:
        self.desk = desk
        self.account = account or desk.default_account
        self.last_reply = Reply()
        self._confirm = confirm

    async def trader(self) -> Trader:
        return await self.desk.trader(self.account)

    async def run(self, statement: s.Statement) -> Outcome:
        if isinstance(statement, s.Query | s.Expect):
            return await self._look(statement)
        try:
            reply = await self._do(statement)
        except Refusal as refusal:
            reply = Reply.refused(refusal)
        except StorageFailure as failure:
            reply = Reply(ok=False, reason=Reason.STORAGE_FAILED, message=str(failure))
        self.last_reply = replace(reply, ref=0, records=())
        return Outcome(self.last_reply, reply.records)

    async def submit(self, ticket: Ticket) -> Reply:
        """Place a ticket as it is, once any precautions are confirmed."""
        try:
            trader = await self.trader()
            await self._confirm_or_refuse(
                [] if ticket.force or ticket.error or ticket.held else await self._concerns(ticket)
            )
        except Refusal as refusal:
            return Reply.refused(refusal, ticket.terms.id)
        return await trader.place(ticket)

    async def _look(self, statement: s.Query | s.Expect) -> Outcome:
        query = statement.query if isinstance(statement, s.Expect) else statement
        try:
            records = (
                [self.last_reply]
                if query.kind == "reply"
                else await run_query(self.desk, self.account, query)
            )
        except Refusal as refusal:
            return Outcome(Reply.refused(refusal), failed=refusal.message if query is not statement else None)
        if isinstance(statement, s.Expect):
            return Outcome(Reply(), failed="; ".join(mismatches(records[0], statement.wanted)) or None)
        return Outcome(Reply(), tuple(records))

    async def _do(self, statement: s.Statement) -> Reply:
        desk = self.desk
        match statement:
            case s.Order(ticket, gtt):
                if gtt:
                    ticket = with_terms(ticket, expires=gtt.resolve(await self._now()))
                return await self.submit(self.desk.settings.applied_to(ticket))
            case s.RelativeOrder() | s.RelativeChange() | s.PositionStatement():
                return await self._do_at_the_quote(statement)
            case s.ActAs(account):
                # Switch even if the name is refused, so that later orders cannot go to the previous account.
                self.account = account
                await self.trader()
            case s.ModifyOrder():
                await self._confirm_or_refuse(await self._concerns_of_change(statement, await self.trader()))
                return await self._modify(statement)
            case s.CancelOrder(id):
                return await (await self.trader()).cancel(id)
            case s.Send(command) if isinstance(command, AccountCommand):
                return await (await self.trader()).ask(command)
            case s.Send(command):
                return await desk.ask(command)
            case s.Flatten(symbol):
                return await flatten(await self.trader(), symbol)
            case s.TradeNow(symbol, side, qty, trims):
                return await trade_now(await self.trader(), symbol, side.sign * qty, trims=trims)
            case s.SendBasket():
                return await self._basket(statement)
            case s.Set(name, value):
                return await self._set(name, value)
            case s.Note(id, text, attempt):
                await (await (await self.trader()).journals.read(attempt)).write_note(id, text)
            case s.Rewind(when):
                return await desk.begin_attempt(when.resolve_backward(await self._now()))
            case s.Reset():
                return await desk.begin_attempt(None)
            case s.Wait(duration):
                return await desk.wait(duration)
            case s.MoveClock(when):
                now = await self._now()
                return await desk.ask(
                    SetClock(time=when.resolve(now) if when else next_start(now, ANY_VENUE_TRADES))
                )
            case s.WatchPrice():
                return await self._watch_price(statement)
            case s.Dismiss(number):
                if not (await self.trader()).alerts.dismiss(number):
                    raise Refusal(Reason.BAD_REQUEST, f"there is no alert {number}")
                desk.publish(Reloaded(time=desk.market.time, account=self.account))
            case s.Refused(refusal):
                raise refusal
        return Reply()

    async def _do_at_the_quote(self, statement: s.Statement) -> Reply:
        trader = await self.trader()
        symbol = symbol_needed(statement, trader)
        async with self.desk.subscriptions.briefly([symbol] if symbol else []):
            # Once the engine has answered this, the quote and the position are up to date.
            if not (reply := await self.desk.ask(GetClock())).ok:
                return reply
            if not isinstance(statement, s.PositionStatement):
                return await self._do(resolve(statement, trader))
            await self._confirm_or_refuse(await self._concerns_of_plan(statement, trader))
            # The position may have changed while the trader was being asked.
            if isinstance(statement, s.Reverse):
                await _check_reversal(statement, trader)
            for step in plan(statement, trader):
                reply = await (self._modify(step) if isinstance(step, s.ModifyOrder) else self._do(step))
                if not reply.ok:
                    break
            if not reply.ok and isinstance(statement, s.Reverse) and isinstance(step, s.TradeNow):
                return replace(reply, message=f"{reply.message}. Its orders and stops are already cancelled")
            return reply

    async def _concerns_of_plan(self, statement: s.PositionStatement, trader: Trader) -> list[str]:
        found = []
        for step in plan(statement, trader):
            if isinstance(step, s.ModifyOrder):
                found += await self._concerns_of_change(step, trader)
            elif isinstance(step, s.TradeNow) and not statement.force:
                found += await concerns(self.desk, step.symbol, step.side, step.qty, None, None)
        return found

    async def _set(self, name: str, value: str) -> Reply:
        if name == "max-loss":
            # The engine enforces it, for this account alone.
            reply = await (await self.trader()).ask(SetMaxLoss(amount=SETTINGS[name].read(value)))
            if not reply.ok:
                return reply
        self.desk.settings.set(name, value)
        return Reply()

    async def _now(self) -> int:
        await self.desk.ask(GetClock())
        return self.desk.market.time

    async def _concerns(self, ticket: Ticket) -> list[str]:
        terms, stop = ticket.terms, ticket.stop.price if ticket.stop else None
        return await concerns(self.desk, terms.symbol, terms.side, terms.qty, terms.price, stop)

    async def _confirm_or_refuse(self, warnings: list[str]) -> None:
        if warnings and not await self._confirm(warnings):
            raise Refusal(Reason.PRECAUTION, f"not sent: {'; '.join(warnings)}. Add force to send it anyway")

    async def _concerns_of_change(self, change: s.ModifyOrder, trader: Trader) -> list[str]:
        order = trader.order(change.id)
        if not (order and order.is_open and not change.force and (change.price or change.qty)):
            return []
        stop = None if order.triggered else change.stop or order.stop
        qty, price = change.qty or order.qty, change.price or order.price
        return await concerns(self.desk, order.symbol, order.side, qty, price, stop)

    async def _modify(self, change: s.ModifyOrder) -> Reply:
        trader = await self.trader()
        expires = change.gtt.resolve(await self._now()) if change.gtt else None
        return await trader.modify(
            change.id,
            price=change.price,
            qty=change.qty,
            expires=expires,
            stop=change.stop,
            force=change.force,
        )

    async def _basket(self, statement: s.SendBasket) -> Reply:
        # Imported here because it loads pydantic.
        from tws.desk.trading.baskets import checked_tickets, send_basket

        trader, basket = await self.trader(), statement.basket
        rows = await checked_tickets(trader, basket)
        if not statement.force:
            await self._confirm_or_refuse(
                [f"line {n}: {warning}" for n, ticket in rows for warning in await self._concerns(ticket)]
            )
        return await send_basket(trader, basket, [ticket for _, ticket in rows])

    async def _watch_price(self, wanted: s.WatchPrice) -> Reply:
        trader = await self.trader()
        if wanted.price <= 0:
            raise Refusal(Reason.BAD_PRICE, "an alert's price is positive")
        if refused := await self.desk.subscriptions.add([wanted.symbol], Alerts):
            return refused[wanted.symbol]
        above = (
            wanted.price > (self.desk.market.mark(wanted.symbol) or 0)
            if wanted.above is None
            else wanted.above
        )
        alert = trader.alerts.watch(wanted.symbol, wanted.price, above=above, now=self.desk.market.time)
        return Reply(records=(alert,))
