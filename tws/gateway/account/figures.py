"""An account's worth and its profit and loss, under the names that the protocol gives them."""

from dataclasses import dataclass
from decimal import Decimal

from tws.gateway.protocol.contracts import USD
from tws.model.prices import money
from tws.model.records import AccountRecord, Position

_NO_LIMIT = Decimal(1_000_000_000)  # stands for the buying power of an account that has no limit


@dataclass(frozen=True, slots=True)
class ValuedPosition:
    position: Position
    mark: Decimal
    daily: Decimal
    realized: Decimal  # on this trade date

    @property
    def value(self) -> Decimal:
        return self.position.qty * self.mark

    @property
    def cost(self) -> Decimal:
        return self.position.avg_price or Decimal(0)

    @property
    def unrealized(self) -> Decimal:
        return money(self.position.unrealized(self.mark))


@dataclass(frozen=True, slots=True)
class Margins:
    """What an order would do to the account: initial margin, maintenance margin and equity."""

    before: tuple[Decimal, Decimal, Decimal]
    after: tuple[Decimal, Decimal, Decimal]
    commission: Decimal


@dataclass(frozen=True, slots=True)
class Figures:
    record: AccountRecord
    holdings: dict[str, ValuedPosition]

    def total(self, figure: str) -> Decimal:
        return money(sum((getattr(holding, figure) for holding in self.holdings.values()), Decimal(0)))

    @property
    def gross(self) -> Decimal:
        return sum((abs(holding.value) for holding in self.holdings.values()), Decimal(0))

    @property
    def margin(self) -> Decimal:
        """The equity that positions tie up, and open orders too if there is a limit."""
        record, multiple = self.record, self.record.profile.margin
        if record.buying_power is None:
            return money(self.gross / multiple)
        return money(record.equity - record.buying_power / multiple)

    def values(self, account: str) -> list[tuple[str, str | Decimal, str]]:
        """Each tag, its value and its currency."""
        record, margin = self.record, self.margin
        power = _NO_LIMIT if record.buying_power is None else record.buying_power
        available = power / record.profile.margin
        requirements = {
            "InitMarginReq": margin,
            "MaintMarginReq": margin,
            "AvailableFunds": available,
            "ExcessLiquidity": available,
        }
        amounts = {
            **dict.fromkeys(("NetLiquidation", "EquityWithLoanValue", "RegTEquity"), record.equity),
            **dict.fromkeys(("TotalCashValue", "SettledCash"), record.cash),
            **{f"{way}{tag}": x for tag, x in requirements.items() for way in ("", "Full", "LookAhead")},
            "AccruedCash": Decimal(0),
            "BuyingPower": max(power, Decimal(0)),
            "GrossPositionValue": self.gross,
            "RegTMargin": margin,
        }
        equity = record.equity if record.equity > 0 else None
        plain: dict[str, str | Decimal] = {
            "AccountCode": account,
            "AccountType": "INDIVIDUAL",
            "AccountReady": "true",
            "DayTradesRemaining": "-1",
            "Cushion": money(1 - margin / equity) if equity else "0",
            "Leverage": money(self.gross / equity) if equity else "0",
        }
        return [
            *((tag, value, "") for tag, value in plain.items()),
            *((tag, money(amount), USD) for tag, amount in amounts.items()),
        ]

    def by_currency(self) -> list[tuple[str, str | Decimal, str]]:
        amounts = {
            **dict.fromkeys(("CashBalance", "TotalCashBalance"), self.record.cash),
            "NetLiquidationByCurrency": self.record.equity,
            "StockMarketValue": self.total("value"),
            "UnrealizedPnL": self.total("unrealized"),
            "RealizedPnL": self.total("realized"),
            "ExchangeRate": Decimal("1.00"),
        }
        return [(tag, amount, currency) for tag, amount in amounts.items() for currency in (USD, "BASE")]
