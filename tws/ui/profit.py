"""What the account has made or lost."""

from decimal import Decimal

from tws.desk.blotter import Blotter
from tws.desk.market_view import MarketView
from tws.model.prices import dollars
from tws.model.records import Position


def unrealized(position: Position, mark: int | None) -> Decimal:
    return Decimal(0) if mark is None else position.unrealized(dollars(mark))


def total_profit(blotter: Blotter, market: MarketView) -> Decimal:
    """Realized and unrealized, after commission."""
    positions = blotter.positions.values()
    return sum(
        (p.realized - p.commission + unrealized(p, market.mark(p.symbol)) for p in positions), Decimal(0)
    )
