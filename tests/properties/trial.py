"""A desk and an engine, the steps that can be taken with them, and what must hold after each."""

import asyncio
from collections import Counter

from msgspec.structs import replace

from tests.properties.ledger import Ledger
from tests.properties.steps import SETUP, SYMBOLS
from tests.support.scripts import ScriptPlayer
from tests.support.shared_engine import FreezableLink, SharedEngine
from tws.desk.desk import Desk
from tws.desk.settings import Settings
from tws.desk.stops.managed import Stage
from tws.model import commands
from tws.model.calendar import trading_day
from tws.model.records import Status
from tws.model.venue_rules import ATS_RULES, EXCHANGE_RULES

ACCOUNTS = ("trader", "ann", "bob", "mm")
_AT_THE_DESK = ACCOUNTS[:2]
_MOST_REQUESTS = 1_000  # in one step; any more are taken for an endless loop


class CountedLink(FreezableLink):
    def __init__(self, sequencer, admit):
        super().__init__(sequencer)
        self._admit = admit

    def send(self, request):
        if self._admit(request):
            super().send(request)


class Trial:
    """`operator` plays the market from a desk of its own. `user` holds the stops of `trader` and `ann`."""

    def __init__(self, folder):
        self._folder = folder
        self._settings = Settings()
        self.ledger = Ledger(self)
        self.count = 0
        self.user = None
        self._requests = []  # what the user's desk has sent in this step
        self._protective = set()  # the ids of orders that protect a position, or whose exits do
        self._enlarged = set()  # the ids of exits that were made larger than their entries

    async def start(self, script=SETUP):
        self._engine = await SharedEngine(database=self._folder / "engine.db").__aenter__()
        self.operator = ScriptPlayer(await self._engine.desk(holds_stops=False).__aenter__())
        await self.operate(script)
        await self.operator.desk.subscriptions.add(SYMBOLS, self)
        for account in ACCOUNTS:
            await self.operator.desk.trader(account)
        self.operator.desk.listeners.append(self.ledger.hear)
        await self.come_back()

    async def stop(self):
        await self.close_desk()
        await self.operator.desk.__aexit__()
        await self._engine.__aexit__()

    async def take(self, step):
        self.count += 1
        self._requests.clear()
        self.ledger.seen["steps"] += 1
        try:
            async with asyncio.timeout(30) as self._deadline:  # a reply that never comes is a failure too
                await getattr(self, step[0])(*step[1:])
                await self._settle()
        finally:
            count, last = len(self._requests), self._requests[-3:]
            self._requests.clear()
            assert count < _MOST_REQUESTS, f"the desk and the engine answer each other without end: {last}"

    def _admit(self, request):
        """A loop never yields, so no timeout would end it. Withholding a request does, and ends the step."""
        self._requests.append(request.command)
        if len(self._requests) == _MOST_REQUESTS:
            self._deadline.reschedule(0)
        return len(self._requests) < _MOST_REQUESTS

    # What the steps are chosen from

    @property
    def now(self):
        return self.operator.desk.market.time

    @property
    def trade_date(self):
        return trading_day(self.now).date

    @property
    def is_night(self):
        return self.operator.desk.market.phase in ATS_RULES.takes_orders

    @property
    def is_trading(self):
        return self.operator.desk.market.phase in ATS_RULES.trades | EXCHANGE_RULES.trades

    @property
    def is_away(self):
        return self.user is None or self.user.desk.channel.link.is_frozen

    def halted(self):
        return [symbol for symbol in SYMBOLS if self.operator.desk.market.listings[symbol].halted]

    def open_orders(self, account):
        return [order for order in self.user.desk.traders[account].orders() if order.is_open]

    def position(self, account, symbol):
        return self.operator.desk.traders[account].blotter.position(symbol).qty

    def mark(self, symbol):
        return self.operator.desk.market.mark(symbol)

    def has_loss_limit(self, account):
        record = self.operator.desk.traders[account].blotter.account
        return record.max_loss or record.locked

    def is_protective(self, order):
        """It is judged by what the trader asked for, so that an order which the desk fails to mark counts."""
        entry, is_exit, _ = order.id.partition(".")
        is_meant = (f"{entry}.*" if is_exit else entry) in self._protective and order.id not in self._enlarged
        return is_meant or order.terms.reduce_only

    # Steps

    async def operate(self, script):
        await self.operator.play(script)

    async def type(self, account, script):
        await self.user.play(f"as {account}; {script}")

    async def place(self, account, ticket):
        terms = ticket.terms
        if terms.id is None:
            ticket = replace(ticket, terms=replace(terms, id=(id := f"t{self.count}")))
            is_trim = ticket.trims and not ticket.stop  # it is cut to the position, so it opens none
            if is_trim or (ticket.stop and ticket.stop.reduce_only):
                self._protective.add(id)
            if ticket.held or (not is_trim and self._could_open(account, terms, terms.qty)):
                self._protective.add(f"{id}.*")
        await self.user.desk.traders[account].place(ticket)

    async def place_and_type(self, account, ticket, script):
        await self.place(account, ticket)
        await self.type(account, script)

    async def attach(self, account, parent_id, ticket):
        trader, id = self.user.desk.traders[account], f"t{self.count}"
        parent, managed = trader.order(parent_id), trader.find_managed(parent_id)
        is_exit = ticket.terms.closes(parent.terms) and not (managed and managed.parent)
        if (
            is_exit
            and ticket.terms.qty <= parent.qty
            and self._could_open(account, parent, parent.qty - parent.filled)
        ):
            self._protective.add(id)
        await trader.attach(parent_id, replace(ticket, terms=replace(ticket.terms, id=id)))

    async def resize(self, account, id, qty):
        self._note_size(account, id, qty)
        await self.user.desk.traders[account].resize(id, qty)

    async def modify_qty(self, account, id, qty):
        self._note_size(account, id, qty)
        await self.user.desk.traders[account].modify(id, qty=qty)

    async def restart(self):
        before = await self._all_that_is_seen()
        await self.stop()
        await self.start("wait 0s")
        self.ledger.seen["restarts"] += 1
        await self._settle()
        after = await self._all_that_is_seen()
        changed = [(old, new) for old, new in zip(before, after, strict=False) if old != new]
        assert before == after, f"a restart changed what an account sees: {changed[:1]}"

    async def trade_and_bust(self, account, side, qty, symbol):
        """Whatever else the trade sets off in the account, such as its stops, is busted too."""
        trader = self.operator.desk.traders[account]
        before, known = await self._money(account), {fill.seq for fill in trader.blotter.fills}
        price = 50 + side.sign
        await self.operate(f"as {account}; {side} {qty} {symbol} {price} overnight ioc")
        await self._settle()
        while new := [fill for fill in trader.blotter.fills if fill.shares and fill.seq not in known]:
            await self.operate(f"bust {new[-1].trade}; expect reply ok=true")
            await self._settle()
            self.ledger.seen["trades undone"] += 1
        assert await self._money(account) == before, "a trade and its bust left a trace"

    async def freeze(self):
        self.user.desk.channel.link.is_frozen = True

    async def read(self, frames):
        """A slow desk acts on old news while the market goes on."""
        if self.user:
            self.user.desk.channel.link.read(frames)

    async def drop_link(self):
        if self.user:
            self.user.desk.channel.link.drop()

    async def close_desk(self):
        if self.user:
            await self.user.desk.__aexit__()
        self.user = None

    async def come_back(self):
        if self.user:
            self.user.desk.channel.link.wake()
            await self.user.until(lambda: self.user.desk.is_up)
            return
        link = CountedLink(self._engine.sequencer, self._admit)
        desk = Desk(link, name="test", database=self._folder / "desk.db", settings=self._settings)
        self.user = ScriptPlayer(await desk.__aenter__())
        for account in _AT_THE_DESK:
            await desk.trader(account)

    # What must hold once the desk has caught up

    def check_ids(self):
        for account in _AT_THE_DESK:
            trader = self.user.desk.traders[account]
            ids = Counter(order.id for order in trader.blotter.by_key.values() if order.is_open)
            ids.update(managed.id for managed in trader.needing_desk() if managed.stage is not Stage.SENT)
            assert max(ids.values(), default=1) == 1, f"two open orders have one id: {ids.most_common(1)}"

    def check_exits(self):
        for trader in (self.user.desk.traders[account] for account in _AT_THE_DESK):
            managed, orders = trader.managed(), trader.blotter.by_key
            filled = {m.nonce: sum(orders[key].filled for key in m.keys if key in orders) for m in managed}
            for exit in (m for m in managed if m.parent and m.done_at is None):
                order = trader.order(exit.id)
                if order.status not in (Status.WORKING, Status.ARMED) or not self.is_protective(order):
                    continue
                left = -exit.sign * trader.blotter.position(order.symbol).qty
                if exit.parent in filled:
                    closed = sum(filled[m.nonce] for m in managed if m.parent == exit.parent)
                    left = min(left, filled[exit.parent] - closed)
                assert order.qty - order.filled <= left, f"an exit is for more than the {left} left: {order}"

    def check_groups(self):
        for trader in (self.user.desk.traders[account] for account in _AT_THE_DESK):
            members = [m for m in trader.managed() if m.oca and not (m.parent or m.ticket.oca_reduces)]
            traded = Counter(member.oca for member in members if trader.order(member.id).filled)
            assert max(traded.values(), default=1) == 1, f"two orders of a group filled: {traded}"

    def _could_open(self, account, order, qty):
        return order.side.sign * self.position(account, order.symbol) + qty > 0

    def _note_size(self, account, id, qty):
        trader = self.user.desk.traders[account]
        if (exit := trader.find_managed(id)) and exit.parent:
            entry = next((m for m in trader.managed() if m.nonce == exit.parent), None)
            if entry and qty > trader.order(entry.id).qty:
                self._enlarged.add(id)

    async def _settle(self):
        if not self.is_away:
            await self.user.desk.ask(commands.GetClock())
        await self.operator.desk.ask(commands.GetClock())

    async def _money(self, account):
        (record,) = (await self.operator.desk.ask(commands.GetAccount(), account)).records
        positions = (await self.operator.desk.ask(commands.GetPositions(), account)).records
        return record.cash, {position for position in positions if position.qty or position.commission}

    async def _all_that_is_seen(self):
        seen = []
        for account in _AT_THE_DESK:
            seen += sorted(await self.user.play(f"as {account}; orders"), key=lambda order: order.id)
            seen += (await self.user.desk.ask(commands.GetAccount(), account)).records
            for query in ("positions", "fills", *(f"quote {symbol}" for symbol in SYMBOLS)):
                seen += sorted(await self.user.play(query), key=repr)
        return seen
