"""Values an account: follows the prices of what it holds, and knows how it began the trade date."""

from collections import Counter
from datetime import date
from decimal import Decimal

from tws.desk.trader import Trader
from tws.gateway.account.figures import Figures, Margins, ValuedPosition
from tws.gateway.asking import ask
from tws.model.calendar import Phase, trading_day
from tws.model.commands import GetAccount, GetStatement, Preview
from tws.model.options import is_contract
from tws.model.prices import dollars, money
from tws.model.records import AccountRecord, Position
from tws.model.terms import Terms


class Valuation:
    def __init__(self, trader: Trader) -> None:
        self._trader = trader
        self._desk = trader.desk
        self.symbols: set[str] = set()  # held now, or at some time since the gateway started
        self._date: date | None = None
        self._realized_before: dict[str, Decimal] = {}
        self._closes: dict[str, int] = {}
        self.reload()

    def reload(self) -> None:
        """History may have changed."""
        blotter, self._date = self._trader.blotter, None
        self.symbols |= {symbol for symbol, position in blotter.positions.items() if position.qty}
        self.symbols |= {fill.symbol for fill in blotter.fills}

    async def figures(self) -> Figures:
        """Raises Refusal."""
        desk, blotter = self._desk, self._trader.blotter
        await desk.subscriptions.add([symbol for symbol in self.symbols if not is_contract(symbol)], self)
        if self._date != (day := trading_day(desk.market.time)).date:
            before = await ask(desk, GetStatement(trade_date=day.preceding.date), Position, blotter.name)
            self._date, self._realized_before = day.date, {held.symbol: held.realized for held in before}
        (record,) = await ask(desk, GetAccount(), AccountRecord, blotter.name)
        bought, paid = Counter[str](), Counter[str]()
        for fill in blotter.fills:
            bought[fill.symbol] += fill.side.sign * fill.shares
            paid[fill.symbol] += fill.side.sign * fill.shares * fill.price
        holdings = {}
        for symbol in sorted(self.symbols):
            position, mark = blotter.position(symbol), desk.market.mark(symbol) or 0
            began_with = (position.qty - bought[symbol]) * self._close(symbol)
            # Options have no mark here, and their settlements are left out too.
            realized = position.realized - self._realized_before.get(symbol, 0) if mark else Decimal(0)
            daily = dollars(position.qty * mark - began_with - paid[symbol])
            holdings[symbol] = ValuedPosition(position, dollars(mark), daily, realized)
        return Figures(record, holdings)

    async def margins(self, terms: Terms) -> Margins:
        """What an order would need and cost. Raises Refusal if it would be rejected."""
        async with self._desk.subscriptions.briefly([terms.symbol]):
            now = await self.figures()
            (then,) = await ask(self._desk, Preview(order=terms), AccountRecord, self._trader.name)
            price = dollars(terms.price or self._desk.market.mark(terms.symbol) or 0)
        profile, margin = then.profile, Figures(then, now.holdings).margin
        if then.buying_power is None:
            held = self._trader.blotter.position(terms.symbol).qty
            margin += money((abs(held + terms.side.sign * terms.qty) - abs(held)) * price / profile.margin)
        commission = money(profile.commission_on(terms.qty))
        return Margins((now.margin, now.margin, now.record.equity), (margin, margin, then.equity), commission)

    def _close(self, symbol: str) -> int:
        """The close before this trade date. The reference moves on to today's as regular hours end."""
        market = self._desk.market
        listing = market.listings.get(symbol)
        if listing and (market.phase is not Phase.POST_MARKET or symbol not in self._closes):
            self._closes[symbol] = listing.reference
        return self._closes.get(symbol, 0)
