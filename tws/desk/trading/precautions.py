"""Orders that look like slips: too large, too valuable, or too far from the market."""

from decimal import Decimal

from tws.desk.desk import Desk
from tws.model.checks import share_value
from tws.model.prices import dollars, format_price
from tws.model.terms import Side


async def concerns(
    desk: Desk, symbol: str, side: Side, qty: int, limit: int | None, stop: int | None
) -> list[str]:
    """What the trader should confirm, each as a sentence. A stop's limit is measured from its stop."""
    settings = desk.settings
    if not (settings.max_size or settings.max_value or settings.max_distance is not None):
        return []
    async with desk.subscriptions.briefly([symbol]):
        quote, mark = desk.market.quote(symbol), desk.market.mark(symbol)
    found = []
    if settings.max_size and qty > settings.max_size:
        found.append(f"{qty:,} shares is more than your max-size of {settings.max_size:,f}")
    if mark is None:
        return found
    market = (quote.ask if side is Side.BUY else quote.bid) or mark
    value = dollars(qty * share_value(side, limit, stop or market))
    if settings.max_value and value > settings.max_value:
        found.append(f"${value:,.2f} is more than your max-value of ${settings.max_value:,f}")
    if settings.max_distance is not None and limit:
        base = stop or market
        distance = Decimal(abs(limit - base) * 100) / base
        if distance > settings.max_distance:
            found.append(
                f"{format_price(limit)} is {distance:.1f}% from {'the stop' if stop else 'the market'} "
                f"({format_price(base)}), more than your max-distance of {settings.max_distance:f}%"
            )
    return found
