"""Looks at the trader's accounts around each request and each step, and checks what the desk shows."""

from contextlib import asynccontextmanager

from tests.properties import at_rest, cover
from tests.properties.choices import CENT, SYMBOLS, TRADERS
from tests.properties.look import Look, outline, unfilled
from tests.properties.story import Story, is_the_engines
from tws.model import commands
from tws.model.events import Sale
from tws.model.reasons import Reason

_IN_PARTS = ("flatten", "basket")  # these send several orders, and only some may be refused
_MULTIPLES = {"flatten": 0, "reverse": -1}  # of the position, that these are to leave


class Inspector:
    def __init__(self, trial):
        self._trial = trial
        self._trade_date = None  # at the last look
        self.was_away = True  # whether the desk was, as this step began
        self.stories = {}

    def begin_attempt(self):
        self.stories = {account: Story(self.look(account)) for account in TRADERS}

    def look(self, account):
        return Look(self._trial.user.desk.traders[account])

    def hear_engine(self, event):
        if story := self.stories.get(getattr(event, "account", None)):
            story.hear_engine(event)
        elif isinstance(event, Sale) and not self.was_away and self._is_beyond_doubt(event):
            for story in self.stories.values():
                story.sales.append(event)

    def hear_desk(self, event):
        if story := self.stories.get(getattr(event, "account", None)):
            story.hear_desk(event)

    async def end_step(self):
        for story in self.stories.values():
            story.end_step()
        if not self._trial.is_away:
            await self._check()

    async def _check(self):
        trial = self._trial
        is_new_date, self._trade_date = self._trade_date != trial.trade_date, trial.trade_date
        for account, story in self.stories.items():
            trader, now = trial.user.desk.traders[account], self.look(account)
            orders = (await trial.operator.desk.ask(commands.GetOrders(), account)).records
            positions = {symbol: trial.position(account, symbol) for symbol in SYMBOLS}
            at_rest.check_ids(trader)
            at_rest.check_exits(trader, trial.is_protective)
            at_rest.check_groups(now)
            at_rest.check_agrees_with_engine(now, orders, positions)
            if not (trial.is_night and trial.has_narrowed_a_band):  # no desk is told where its edges are
                at_rest.check_nothing_is_stuck(now, trial.operator.desk.market)
                at_rest.check_quotes_are_taken(now, trial.operator.desk.market)
            story.check(now, is_new_date=is_new_date)
            story.check_sales_were_heard(now)
            cover.check_stops_remain(story, now)
            cover.check_targets_remain(story, now)
            story.turn_page(now)

    async def request(self, account, words, asking, qty=None):
        """`words` are how it would be typed, and `qty` is the size that it gives to an order."""
        story, before = self.stories[account], self.look(account)
        story.has_asked = True
        if words[0] == "protect":
            story.changed |= {order.id for order in before.open if order.stop}
        reply = await asking
        if reply.ok:
            story.granted(*words, qty=qty)
        if story.was_alerted:
            return
        is_cut_short = words[0] == "reverse" and reply.reason is Reason.MAX_LOSS  # by its own first fill
        if not reply.ok and words[0] not in _IN_PARTS and not is_cut_short:
            self.check_unchanged(account, before, f"a refusal: {words}")
        elif reply.ok and words[0] in _MULTIPLES and words[1:]:
            self._check_position_to_come(account, words[1], _MULTIPLES[words[0]] * before.positions[words[1]])

    def check_unchanged(self, account, before, cause):
        looks = before, self.look(account)
        old, new = ({(order.id, order.stop, *outline(order)) for order in look.open} for look in looks)
        assert old == new, f"orders were changed by {cause}\n{old - new} became {new - old}"

    @asynccontextmanager
    async def changing_nothing(self):
        before = await self._all_that_is_seen()
        yield
        after = await self._all_that_is_seen()
        changed = [(old, new) for old, new in zip(before, after, strict=False) if old != new]
        assert before == after, f"a restart changed what an account sees: {changed[:1]}"

    def _is_beyond_doubt(self, sale):
        """Whether it is near a sound quote, in an open market, and so counts for every stop that is awake."""
        market = self._trial.operator.desk.market
        update = market.consolidated(sale.symbol)
        is_sound = update.primary_bid and update.primary_ask and update.primary_bid < update.primary_ask
        if not (is_sound and self._trial.is_trading) or market.listings[sale.symbol].halted:
            return False
        return all(abs(sale.price - price) <= 20 * CENT for price in (update.quote.bid, update.quote.ask))

    def _check_position_to_come(self, account, symbol, wanted):
        now = self.look(account)
        orders = [order for order in now.open if order.symbol == symbol]
        if any(map(is_the_engines, orders)):
            return  # the loss limit is closing the position instead
        to_come = sum(order.side.sign * unfilled(order) for order in orders)
        assert now.positions[symbol] + to_come == wanted, f"the position will not be {wanted}: {orders}"

    async def _all_that_is_seen(self):
        user, seen = self._trial.user, []
        await self._trial.settle()
        for account in TRADERS:
            seen += sorted(await user.play(f"as {account}; orders"), key=lambda order: order.id)
            seen += user.desk.traders[account].alerts.watching
            for query in ("balance", "positions", "fills", *(f"quote {symbol}" for symbol in SYMBOLS)):
                seen += sorted(await user.play(query), key=repr)
        return seen
