"""Books what happens to orders, and tells their accounts."""

from collections.abc import Callable, Mapping
from decimal import Decimal

from tws.broker.accounts import Account, Holding
from tws.broker.buying_power import account_record
from tws.broker.change_set import ChangeSet, Trade
from tws.broker.deadlines import Deadlines
from tws.broker.tape import Tape
from tws.model.events import AccountUpdate, Change, Fill, Liquidity, OrderUpdate, PositionUpdate
from tws.model.prices import dollars, money
from tws.model.reasons import Reason, Refusal
from tws.model.records import PRIMARY, Status
from tws.model.terms import Side
from tws.venues.instrument import Instrument, Print
from tws.venues.order import Order
from tws.venues.timeline import Timeline


class Bookkeeper:
    def __init__(
        self,
        timeline: Timeline,
        changes: ChangeSet,
        tape: Tape,
        instruments: Mapping[str, Instrument],
        accounts: Mapping[str, Account],
        expire: Callable[[Order, Reason], None],
    ) -> None:
        self._timeline = timeline
        self._changes = changes
        self._tape = tape
        self._instruments = instruments
        self._accounts = accounts
        self.deadlines = Deadlines(timeline, expire)
        self.last_trade = 0
        self.on_trade: list[Callable[[Trade], None]] = []  # of those that a real account takes part in
        # By symbol, the accounts whose reduce-only orders may be too large, because the position has changed.
        self.moved_positions: dict[str, dict[Account, None]] = {}

    def open(self, order: Order) -> None:
        self._accounts[order.account].track(order)
        self.deadlines.add(order)

    def report(self, order: Order, change: Change | None, *, keeps_time: bool = False) -> None:
        account = self._accounts[order.account]
        if account.simulated:
            return
        self._changes.orders[order] = None
        if change:
            now = self._timeline.now
            if not keeps_time:
                order.updated_at = now
            self._changes.events.append(
                OrderUpdate(
                    time=now,
                    account=account.name,
                    seq=account.next_seq(),
                    change=change,
                    order=order.record(),
                )
            )

    def reject(self, order: Order, refusal: Refusal) -> None:
        order.status, order.reason = Status.REJECTED, refusal.reason
        order.message, order.band = refusal.message, refusal.band
        self.report(order, Change.REJECTED)

    def close(self, order: Order) -> None:
        """An ended order leaves every index."""
        self._accounts[order.account].forget(order)
        self.deadlines.remove(order)
        order.ranked = order.posting = None

    def cancel(self, order: Order, reason: Reason) -> None:
        self.close(order)
        order.status, order.reason = Status.CANCELLED, reason
        self.report(order, Change.CANCELLED)

    def end_as_filled(self, order: Order) -> None:
        """The order's size has been cut to what it has filled."""
        self.close(order)
        order.leaves, order.status = 0, Status.FILLED
        self.report(order, Change.MODIFIED)

    def traded(self, maker: Order | None, taker: Order | None, price: int, qty: int, venue: str) -> None:
        orders = [order for order in (maker, taker) if order]
        instrument = self._instruments[orders[0].terms.symbol]
        real = [order for order in orders if not self._accounts[order.account].simulated]
        if real:
            outsider = real[0].terms.side.opposite if len(real) == 1 else None
            trade = self.record_trade(instrument, price, qty, venue, outsider)
            sale = trade.sale
            for listener in self.on_trade:
                listener(trade)
        else:
            sale = Print(price, qty, venue, self._timeline.now)
        self._tape.print(instrument, sale)
        for order in orders:
            self._filled(order, sale, Liquidity.ADD if order is maker else Liquidity.REMOVE)

    def record_trade(
        self, instrument: Instrument, price: int, qty: int, venue: str, outsider: Side | None
    ) -> Trade:
        self.last_trade += 1
        trade = Trade(
            number=self.last_trade,
            symbol=instrument.symbol,
            sale=Print(price, qty, venue, self._timeline.now, f"T{self.last_trade}"),
            previous=instrument.last,
            previous_here=instrument.primary_close if venue == PRIMARY else instrument.last_at.get(venue),
            reference=instrument.listing.reference,
            leverage=instrument.listing.leverage,
            outsider=outsider,
        )
        self._changes.trades.append(trade)
        self._changes.instruments[instrument] = None
        return trade

    def book(
        self,
        account: Account,
        id: str,
        symbol: str,
        side: Side,
        sale: Print,
        *,
        key: str | None = None,
        liquidity: Liquidity = Liquidity.REMOVE,
        commission: Decimal = Decimal(0),
    ) -> None:
        """Put one side of a trade into an account."""
        assert sale.trade is not None
        fill = Fill(
            time=self._timeline.now,
            account=account.name,
            seq=account.next_seq(),
            id=id,
            key=key or id,
            symbol=symbol,
            side=side,
            qty=sale.size,
            price=sale.price,
            liquidity=liquidity,
            venue=sale.venue,
            trade=sale.trade,
            commission=money(commission),
            trade_date=self._timeline.day.date,
        )
        self._changes.fills.append(fill)
        self._changes.events.append(fill)
        holding = account.holding(symbol)
        holding.book(side.sign * sale.size, sale.price)
        holding.commission += fill.commission
        account.state.flow -= dollars(side.sign * sale.size * sale.price) + fill.commission
        self.report_holding(account, holding)

    def note_position(self, account: Account, symbol: str) -> None:
        """Have the router compare the account's orders that may only close shares with its position."""
        if account.reducing.get(symbol) or account.too_dear:
            self.moved_positions.setdefault(symbol, {})[account] = None
            self._tape.touch(self._instruments[symbol])

    def report_holding(self, account: Account, holding: Holding) -> None:
        self.note_position(account, holding.symbol)
        self._changes.holdings[holding] = self._changes.account_states[account.state] = None
        self._changes.events.append(
            PositionUpdate(
                time=self._timeline.now,
                account=account.name,
                seq=account.next_seq(),
                position=holding.record(),
                cash=money(account.cash),
            )
        )

    def report_account(self, account: Account) -> None:
        self._changes.account_states[account.state] = None
        record = account_record(account, self._instruments)
        self._changes.events.append(
            AccountUpdate(
                time=self._timeline.now, account=account.name, seq=account.next_seq(), record=record
            )
        )

    def _filled(self, order: Order, sale: Print, liquidity: Liquidity) -> None:
        account, terms = self._accounts[order.account], order.terms
        if terms.group:
            account.note_group_fill(order)
            for rival in account.overtaken_by(order):
                if not rival.overtaken:
                    account.overtake(rival)
                    self.report(rival, None)
        account.reserve(order, -sale.size)
        if not order.leaves:
            self.close(order)
            order.status = Status.FILLED
        if account.simulated:
            return
        commission = max(Decimal(0), money(account.commission_on(order.filled)) - order.commission)
        order.commission += commission
        self.book(
            account,
            order.id,
            terms.symbol,
            terms.side,
            sale,
            key=order.key,
            liquidity=liquidity,
            commission=commission,
        )
        self.report(order, Change.TRADED)
