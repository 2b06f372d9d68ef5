"""A desk and an engine, and the steps that can be taken with them."""

import asyncio
import csv

from msgspec.structs import replace

from tests.properties.choices import SYMBOLS, TRADERS
from tests.properties.inspector import Inspector
from tests.properties.ledger import Ledger
from tests.support.scripts import ScriptPlayer
from tests.support.shared_engine import FreezableLink, SharedEngine
from tws.desk.desk import Desk
from tws.desk.settings import Settings
from tws.model import commands
from tws.model.calendar import trading_day
from tws.model.venue_rules import ATS_RULES, EXCHANGE_RULES

ACCOUNTS = (*TRADERS, "bob", "mm")
_SETUP = """
list XYZ close 50; list ABC close 50
account ann customer cash 12000; account bob customer; account mm lp
"""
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
        self.inspector = Inspector(self)
        self.count = 0
        self.has_narrowed_a_band = False
        self.user = None
        self.accounts = TRADERS  # the busier one is first
        self._requests = []  # what the user's desk has sent in this step
        self._protective = set()  # the ids of orders that protect a position, or whose exits do
        self._enlarged = set()  # the ids of exits that were made larger than their entries

    async def start(self, script=_SETUP):
        self._engine = await SharedEngine(database=self._folder / "engine.db").__aenter__()
        self.operator = ScriptPlayer(await self._engine.desk(holds_stops=False).__aenter__())
        await self.operate(script)
        await self.operator.desk.subscriptions.add(SYMBOLS, self)
        for account in ACCOUNTS:
            await self.operator.desk.trader(account)
        self.operator.desk.listeners += [self.ledger.hear, self.inspector.hear_engine]
        await self.come_back()
        if not self.inspector.stories:
            self.inspector.begin_attempt()

    async def stop(self):
        await self.close_desk()
        await self.operator.desk.__aexit__()
        await self._engine.__aexit__()

    async def take(self, step):
        self.count += 1
        self._requests.clear()
        self.ledger.seen["steps"] += 1
        self.inspector.was_away = self.is_away
        try:
            async with asyncio.timeout(30) as self._deadline:  # a reply that never comes is a failure too
                await getattr(self, step[0])(*step[1:])
                await self.settle()
        finally:
            count, last = len(self._requests), self._requests[-3:]
            self._requests.clear()
            assert count < _MOST_REQUESTS, f"the desk and the engine answer each other without end: {last}"
        self.ledger.check()
        await self.inspector.end_step()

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
        """As they were when the trader last looked."""
        return self.inspector.stories[account].before.open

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
        self.has_narrowed_a_band |= script.startswith("band")
        await self.operator.play(script)

    async def open_the_market(self, time, restriction, account, cash, work):
        self.accounts = sorted(TRADERS, key=lambda name: name != account)
        quotes = "; ".join(f"tape quote {symbol} 300 49.99 50.01 300" for symbol in SYMBOLS)
        await self.operate(f"account ann customer cash {cash}; clock {time}; {quotes}; {restriction}")
        await self.type(account, f"set work {work}")

    async def type(self, account, script):
        await self.user.play(f"as {account}")
        for line in script.split(";"):
            await self.inspector.request(account, line.split(), _reply_to(self.user, line))

    async def type_in_passing(self, account, script):
        before = self.inspector.look(account)
        await self.user.play(f"as {account}; {script}")
        self.inspector.check_unchanged(account, before, script)

    async def elsewhere(self, account, line):
        await self.operate(f"as {account}; {line}")
        if account in TRADERS:
            self.inspector.stories[account].has_asked = True

    async def basket(self, account, rows):
        path = self._folder / "basket.csv"
        with path.open("w", newline="") as file:
            writer = csv.DictWriter(file, dict.fromkeys(heading for row in rows for heading in row))
            writer.writeheader()
            writer.writerows(rows)
        await self.type(account, f'basket "{path.as_posix()}" force')

    async def place(self, account, ticket):
        terms = ticket.terms
        if terms.id is None:
            ticket = replace(ticket, terms=replace(terms, id=(id := f"t{self.count}")))
            is_trim = ticket.trims and not ticket.stop  # it is cut to the position, so it opens none
            if is_trim or (ticket.stop and ticket.stop.reduce_only):
                self._protective.add(id)
            if ticket.held or (not is_trim and self._could_open(account, terms, terms.qty)):
                self._protective.add(f"{id}.*")
        await self.inspector.request(account, ["place"], self.user.desk.traders[account].place(ticket))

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
        child = replace(ticket, terms=replace(ticket.terms, id=id))
        await self.inspector.request(account, ["attach"], trader.attach(parent_id, child))

    async def resize(self, account, id, qty, may_size_exit):
        self._note_size(account, id, qty)
        request = self.user.desk.traders[account].modify(id, qty=qty, may_size_exit=may_size_exit)
        await self.inspector.request(account, ["modify", id], request, qty)

    async def restart(self):
        async with self.inspector.changing_nothing():
            await self.stop()
            await self.start("wait 0s")
        self.ledger.seen["restarts"] += 1

    async def restart_desk(self):
        async with self.inspector.changing_nothing():
            await self.close_desk()
            await self.come_back()

    async def begin_attempt(self, line):
        if not (await _reply_to(self.user, line)).ok:
            return
        await self.operator.until(lambda: self.operator.desk.is_up)
        self.ledger.begin_attempt()
        self.inspector.begin_attempt()
        for account, story in self.inspector.stories.items():
            alerts = self.user.desk.traders[account].alerts
            left = story.before.orders, story.before.positions.values(), alerts.raised, alerts.watching
            assert not any(map(any, left)), f"a new attempt has some of the old: {left}"

    async def trade_and_bust(self, account, side, qty, symbol):
        """Whatever else the trade sets off in the account, such as its stops, is busted too."""
        trader = self.operator.desk.traders[account]
        before, known = await self._money(account), {fill.seq for fill in trader.blotter.fills}
        price = 50 + side.sign
        await self.elsewhere(account, f"{side} {qty} {symbol} {price} overnight ioc")
        await self.settle()
        while new := [fill for fill in trader.blotter.fills if fill.shares and fill.seq not in known]:
            await self.operate(f"bust {new[-1].trade}; expect reply ok=true")
            await self.settle()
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
        desk.listeners.append(self.inspector.hear_desk)
        self.user = ScriptPlayer(await desk.__aenter__())
        for account in TRADERS:
            await desk.trader(account)

    async def settle(self):
        if not self.is_away:
            await self.user.desk.ask(commands.GetClock())
        await self.operator.desk.ask(commands.GetClock())

    def _could_open(self, account, order, qty):
        return order.side.sign * self.position(account, order.symbol) + qty > 0

    def _note_size(self, account, id, qty):
        trader = self.user.desk.traders[account]
        if (exit := trader.find_managed(id)) and exit.parent:
            entry = next((m for m in trader.managed() if m.nonce == exit.parent), None)
            if entry and qty > trader.order(entry.id).qty:
                self._enlarged.add(id)

    async def _money(self, account):
        (record,) = (await self.operator.desk.ask(commands.GetAccount(), account)).records
        positions = (await self.operator.desk.ask(commands.GetPositions(), account)).records
        return record.cash, {position for position in positions if position.qty or position.commission}


async def _reply_to(player, line):
    await player.play(line)
    return player.interpreter.last_reply
