"""Fills, as executions and commission reports."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from zlib import crc32

from tws.gateway.codes import Out
from tws.gateway.contracts import SMART, USD, contract_fields, exchange_of
from tws.gateway.ledger import Execution
from tws.gateway.session import Session
from tws.gateway.standing import Standing
from tws.gateway.times import read_time, write_time
from tws.gateway.wire import UNSET, Fields, blank
from tws.model.events import Fill, Liquidity
from tws.model.prices import dollars, money
from tws.model.symbols import normal_symbol
from tws.model.terms import Side


def shares_of(fill: Fill) -> int:
    return 0 if fill.correction == "bust" else fill.qty


@dataclass(frozen=True, slots=True)
class Report:
    engine: str
    fill: Fill
    execution: Execution
    standing: Standing | None  # an assignment has no order
    filled: int  # of its order, up to and including this fill
    avg_price: Decimal

    @property
    def id(self) -> str:
        """A correction has the id of the fill that it replaces, but for the last number."""
        return f"{crc32(self.engine.encode()):08x}.{self.fill.seq:08x}.01.{self.execution.revision:02d}"

    @property
    def client(self) -> int:
        return (self.standing and self.standing.entry.client) or 0

    def send_execution(self, session: Session, request: int, account: str) -> None:
        fill, standing = self.fill, self.standing
        session.send(
            *(Out.EXECUTION, request, standing.order_id(session) if standing else 0),
            *contract_fields(fill.symbol, standing.order.exchange if standing else SMART),
            *(self.id, write_time(fill.time), account, exchange_of(fill.venue)),
            *("BOT" if fill.side is Side.BUY else "SLD", shares_of(fill), dollars(fill.price)),
            *(standing.entry.perm_id if standing else 0, self.client, 0, self.filled, self.avg_price),
            *(standing.order.ref if standing else None, *blank(3)),
            1 if fill.liquidity is Liquidity.ADD else 2,
            *([False] if session.version >= 178 else []),  # no revision of its price is pending
        )

    def send_commission(self, session: Session) -> None:
        realized = (shares_of(self.fill) and self.execution.realized) or UNSET
        session.send(Out.COMMISSION, 1, self.id, self.fill.commission, USD, realized, UNSET, None)


def running_totals(fills: list[Fill], orders: dict[str, Standing]) -> Iterator[tuple[Fill, int, Decimal]]:
    """Each of a trade date's fills, with its order's size and average price so far. Orders are by key."""
    today: defaultdict[str, list[Fill]] = defaultdict(list)
    for fill in fills:
        today[fill.key].append(fill)
    totals = {key: _carried_over(standing, today[key]) for key, standing in orders.items()}
    for fill in fills:
        filled, cost = totals.get(fill.key, (0, Decimal(0)))
        filled, cost = filled + shares_of(fill), cost + dollars(shares_of(fill) * fill.price)
        if fill.key in totals:
            totals[fill.key] = filled, cost
        yield fill, filled, money(cost / filled) if filled else Decimal(0)


def _carried_over(standing: Standing, today: list[Fill]) -> tuple[int, Decimal]:
    earlier = standing.filled - sum(map(shares_of, today))
    cost = standing.avg_price * standing.filled - dollars(sum(shares_of(f) * f.price for f in today))
    return (earlier, cost) if earlier > 0 else (0, Decimal(0))


class Filter:
    """Which executions a client asks for. An empty field lets all through."""

    def __init__(self, fields: Fields, account: str) -> None:
        self._client, self._is_this_account = fields.integer(), fields.text() in ("", account)
        self._since = read_time(text, if_only_a_date="00:00:00") if (text := fields.text()) else 0
        self._symbol, self._kind = normal_symbol(fields.text()), fields.word()
        self._exchange, self._side = fields.word(), fields.word()

    def passes(self, report: Report) -> bool:
        fill = report.fill
        routed_to = report.standing.order.exchange if report.standing else ""
        return (
            self._is_this_account
            and self._client in (0, report.client)
            and fill.time >= self._since
            and self._symbol in ("", fill.symbol)
            and self._kind in ("", "STK")
            and self._exchange in ("", exchange_of(fill.venue), routed_to)
            and self._side in (("", "BUY", "BOT") if fill.side is Side.BUY else ("", "SELL", "SLD"))
        )
