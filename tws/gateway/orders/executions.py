"""Fills, as executions and commission reports."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import time
from decimal import Decimal
from zlib import crc32

from tws.gateway.orders.state import OrderState
from tws.gateway.orders.store import Execution
from tws.gateway.protocol.codes import Out
from tws.gateway.protocol.contracts import USD, contract_fields, exchange_of
from tws.gateway.protocol.session import Session
from tws.gateway.protocol.versions import Since
from tws.gateway.protocol.wire import UNSET, Fields, blank
from tws.ibkr.order import SMART
from tws.model.events import Fill, Liquidity
from tws.model.prices import dollars, money
from tws.model.symbols import normal_symbol
from tws.model.terms import Side


@dataclass(frozen=True, slots=True)
class Report:
    engine: str
    fill: Fill
    execution: Execution
    state: OrderState | None  # an assignment has no order
    filled: int  # of its order, up to and including this fill
    avg_price: Decimal

    @property
    def id(self) -> str:
        """A correction has the id of the fill that it replaces, but for the last number."""
        return f"{crc32(self.engine.encode()):08x}.{self.fill.seq:08x}.01.{self.execution.revision:02d}"

    @property
    def client(self) -> int:
        return (self.state and self.state.stored.client) or 0

    def send_execution(self, session: Session, request: int, account: str) -> None:
        fill, state = self.fill, self.state
        session.send(
            *(Out.EXECUTION, request, state.order_id(session) if state else 0),
            *contract_fields(fill.symbol, state.order.exchange if state else SMART),
            *(self.id, session.write_time(fill.time), account, exchange_of(fill.venue)),
            *("BOT" if fill.side is Side.BUY else "SLD", fill.shares, dollars(fill.price)),
            *(state.stored.perm_id if state else 0, self.client, 0, self.filled, self.avg_price),
            *(state.order.ref if state else None, *blank(3)),
            1 if fill.liquidity is Liquidity.ADD else 2,
            *session.since(Since.PRICE_REVISION, False),
            *session.since(Since.SUBMITTER, None),
        )

    def send_commission(self, session: Session) -> None:
        realized = (self.fill.shares and self.execution.realized) or UNSET
        session.send(Out.COMMISSION, 1, self.id, self.fill.commission, USD, realized, UNSET, None)


def running_totals(fills: list[Fill], orders: dict[str, OrderState]) -> Iterator[tuple[Fill, int, Decimal]]:
    """Each of a trade date's fills, with its order's size and average price so far. Orders are by id."""
    today: defaultdict[str, list[Fill]] = defaultdict(list)
    for fill in fills:
        today[fill.id].append(fill)
    totals = {id: _carried_over(state, today[id]) for id, state in orders.items()}
    for fill in fills:
        filled, cost = totals.get(fill.id, (0, Decimal(0)))
        filled, cost = filled + fill.shares, cost + dollars(fill.shares * fill.price)
        if fill.id in totals:
            totals[fill.id] = filled, cost
        yield fill, filled, money(cost / filled) if filled else Decimal(0)


def _carried_over(state: OrderState, today: list[Fill]) -> tuple[int, Decimal]:
    earlier = state.filled - sum(fill.shares for fill in today)
    cost = state.avg_price * state.filled - dollars(sum(f.shares * f.price for f in today))
    return (earlier, cost) if earlier > 0 else (0, Decimal(0))


class Filter:
    """Which executions a client asks for. An empty field lets all through."""

    def __init__(self, fields: Fields, account: str) -> None:
        self._client, self._is_this_account = fields.integer(), fields.text() in ("", account)
        self._since = fields.time(if_only_a_date=time.min) or 0
        self._symbol, self._kind = normal_symbol(fields.text()), fields.word()
        self._exchange, self._side = fields.word(), fields.word()

    def passes(self, report: Report) -> bool:
        fill = report.fill
        routed_to = report.state.order.exchange if report.state else ""
        return (
            self._is_this_account
            and self._client in (0, report.client)
            and fill.time >= self._since
            and self._symbol in ("", fill.symbol)
            and self._kind in ("", "STK")
            and self._exchange in ("", exchange_of(fill.venue), routed_to)
            and self._side in (("", "BUY", "BOT") if fill.side is Side.BUY else ("", "SELL", "SLD"))
        )
