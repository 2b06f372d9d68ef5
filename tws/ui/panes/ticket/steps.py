"""Filling in a ticket's prices from the market, and stepping its fields with the arrows."""

from decimal import Decimal

from tws.desk.language import values
from tws.model.prices import format_price, step, tick_at, tick_down, tick_up
from tws.model.records import Quote
from tws.model.terms import Side
from tws.ui.panes.ticket.draft import Draft, Field, FieldKind
from tws.ui.panes.ticket.offers import step_size
from tws.ui.text import figures

_STOP_DISTANCE = 200  # a new stop starts 1/200 of the price away from the market
_SPANS = ("+1m", "+5m", "+15m", "+30m", "+1h", "+2h", "+4h", "+8h", "+24h")
_PERCENT_STEP = Decimal("0.1")


def side_of(draft: Draft) -> Side:
    return Side.BUY if draft["side"] == "buy" else Side.SELL


def midpoint(quote: Quote, side: Side) -> int | None:
    """Rounded to a tick in the trader's favour."""
    if quote.bid is None or quote.ask is None:
        return None
    total = quote.bid + quote.ask
    return tick_down(total // 2) if side is Side.BUY else tick_up(-(-total // 2))


def suggested(name: str, side: Side, quote: Quote, mark: int) -> int:
    """Where a price field starts: a limit joins its own side of the quote, and a stop stands clear."""
    distance = max(tick_at(mark), mark // _STOP_DISTANCE)
    near = (quote.bid if side is Side.BUY else quote.ask) or mark
    starts = {
        "stop": mark + side.sign * distance,
        "limit": mark + side.sign * (distance + distance // 5),
        "profit": near + side.sign * distance,
        "loss": near - side.sign * distance,
        "trail": distance - distance % tick_at(mark),
        "offset": max(tick_at(mark), distance // 5 - distance // 5 % tick_at(mark)),
    }
    return tick_down(starts.get(name, near))


def shown(name: str, price: int) -> str:
    """An amount has as few decimals as it needs; a price is written as the quotes are."""
    return format_price(price) if name in ("trail", "offset") else figures.price(price)


def stepped(draft: Draft, field: Field, steps: int, quote: Quote, mark: int | None) -> str:
    """The field's value, so many ticks, lots or choices on."""
    name, value = field.name, draft[field.name]
    if field.choices:
        place = field.choices.index(value) if value in field.choices else 0
        return str(field.choices[(place + (1 if steps < 0 else -1)) % len(field.choices)])
    if field.kind is FieldKind.SIZE:
        size = draft.size(name)
        return str(step_size(size, steps) if size else step_size(0, 10))
    if name == "until":
        place = _SPANS.index(value) + steps if value in _SPANS else _SPANS.index("+1h")
        return _SPANS[max(0, min(place, len(_SPANS) - 1))]
    if field.kind is FieldKind.TEXT or mark is None:
        return value
    if value.endswith("%"):
        try:
            return f"{max(_PERCENT_STEP, values.number(value[:-1]) + steps * _PERCENT_STEP)}%"
        except ValueError:
            return value
    if (price := draft.price(name)) is None:
        return shown(name, suggested(name, side_of(draft), quote, mark))
    if name in ("trail", "offset"):
        return shown(name, max(tick_at(mark), price + steps * tick_at(mark)))
    return shown(name, step(price, steps))
