"""A desk and an engine, the steps that can be taken with them, and what must hold after each."""

from collections import Counter

from tests.properties.ledger import Ledger
from tests.properties.steps import OPENING_SIDES, SETUP
from tests.support.scripts import ScriptPlayer
from tests.support.shared_engine import SharedEngine
from tws.desk.settings import Settings
from tws.desk.stops.managed import Stage
from tws.model import commands
from tws.model.calendar import trading_day
from tws.model.records import Status
from tws.model.venue_rules import ATS_RULES

ACCOUNTS = ("trader", "ann", "bob", "mm")
_AT_THE_DESK = ACCOUNTS[:2]


class Trial:
    """`operator` plays the market from a desk of its own. `user` holds the stops of `trader` and `ann`."""

    def __init__(self, folder):
        self._folder = folder
        self._settings = Settings()
        self.ledger = Ledger(self)
        self.count = 0
        self.user = None

    async def __aenter__(self):
        await self._start(SETUP)
        return self

    async def __aexit__(self, *_):
        await self._stop()

    async def take(self, step):
        self.count += 1
        await getattr(self, step[0])(*step[1:])
        await self._settle()
        self.ledger.check()
        if not self.is_away:
            self._check_ids()
            self._check_exits()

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
    def is_away(self):
        return self.user is None or self.user.desk.channel.link.is_frozen

    def halted(self):
        return [symbol for symbol in OPENING_SIDES if self.operator.desk.market.listings[symbol].halted]

    def open_orders(self, account):
        return [order for order in self.user.desk.traders[account].orders() if order.is_open]

    def is_protective(self, order):
        return order.triggered or order.id.endswith(".profit")

    def is_trimming(self, symbol):
        return bool(self._closing_by_hand(symbol))

    def not_on_offer(self, symbol):
        held = OPENING_SIDES[symbol].sign * self.user.desk.traders["trader"].blotter.position(symbol).qty
        return held - sum(order.qty - order.filled for order in self._closing_by_hand(symbol))

    # Steps

    async def operate(self, script):
        await self.operator.play(script)

    async def type(self, account, script):
        await self.user.play(f"as {account}; {script}")

    async def place(self, account, ticket):
        await self.user.desk.traders[account].place(ticket)

    async def attach(self, account, parent, ticket):
        await self.user.desk.traders[account].attach(parent, ticket)

    async def resize(self, account, id, qty):
        await self.user.desk.traders[account].resize(id, qty)

    async def restart(self):
        before = await self._all_that_is_seen()
        await self._stop()
        await self._start("wait 0s")
        await self._settle()
        after = await self._all_that_is_seen()
        changed = [(old, new) for old, new in zip(before, after, strict=False) if old != new]
        assert before == after, f"a restart changed what an account sees: {changed[:1]}"

    async def trade_and_bust(self, account, symbol, qty):
        """Whatever else the trade sets off in the account, such as its stops, is busted too."""
        trader, side = self.operator.desk.traders[account], OPENING_SIDES[symbol]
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
        desk = self._engine.desk(database=self._folder / "desk.db", settings=self._settings)
        self.user = ScriptPlayer(await desk.__aenter__())
        for account in _AT_THE_DESK:
            await desk.trader(account)

    async def _start(self, script):
        self._engine = await SharedEngine(database=self._folder / "engine.db").__aenter__()
        self.operator = ScriptPlayer(await self._engine.desk(holds_stops=False).__aenter__())
        await self.operate(script)
        await self.operator.desk.subscriptions.add(OPENING_SIDES, self)
        for account in ACCOUNTS:
            await self.operator.desk.trader(account)
        self.operator.desk.listeners.append(self.ledger.hear)
        await self.come_back()

    async def _stop(self):
        await self.close_desk()
        await self.operator.desk.__aexit__()
        await self._engine.__aexit__()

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
            for query in ("positions", "fills", *(f"quote {symbol}" for symbol in OPENING_SIDES)):
                seen += sorted(await self.user.play(query), key=repr)
        # An order that the desk itself rejected is not stored.
        return [record for record in seen if getattr(record, "status", None) is not Status.REJECTED]

    def _closing_by_hand(self, symbol):
        closing = [order for order in self.open_orders("trader") if order.side is not OPENING_SIDES[symbol]]
        return [
            o for o in closing if o.symbol == symbol and not (o.stop or o.id.endswith((".profit", ".loss")))
        ]

    def _check_ids(self):
        for account in _AT_THE_DESK:
            trader = self.user.desk.traders[account]
            ids = Counter(order.id for order in trader.blotter.by_key.values() if order.is_open)
            ids.update(managed.id for managed in trader.needing_desk() if managed.stage is not Stage.SENT)
            assert max(ids.values(), default=1) == 1, f"two open orders have one id: {ids.most_common(1)}"

    def _check_exits(self):
        """Once the desk has caught up, no exit is for more than its bracket has open, even after a bust."""
        trader = self.user.desk.traders["trader"]
        managed = trader.managed()
        filled = {
            m.nonce: sum(trader.blotter.by_key[key].filled for key in m.keys if key in trader.blotter.by_key)
            for m in managed
        }
        for exit in managed:
            order = trader.order(exit.id)
            if exit.parent in filled and order.status in (Status.WORKING, Status.ARMED):
                left = filled[exit.parent] - sum(filled[m.nonce] for m in managed if m.parent == exit.parent)
                assert order.qty - order.filled <= left, f"an exit is for more than the {left} left: {order}"
        if not any(order.is_open for order in trader.orders()):
            flat = {symbol for symbol in OPENING_SIDES if not trader.blotter.position(symbol).qty}
            self.ledger.unbalanced -= flat
