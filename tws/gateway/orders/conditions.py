"""An order's conditions on the wire, where a stock is named by its conId."""

from dataclasses import dataclass
from decimal import Decimal

from tws.gateway.protocol.codes import ApiError, Code
from tws.gateway.protocol.contracts import con_id
from tws.gateway.protocol.wire import Field, Fields
from tws.ibkr.conditions import OrderCondition
from tws.ibkr.order import SMART, IbkrOrder

_PRICE, _TIME = 1, 3
_AND, _OR = "a", "o"
# How many fields the kinds that are not supported have: margin, execution, volume and percent change.
_OTHER_LENGTHS = {4: 2, 5: 3, 6: 4, 7: 4}
_MOST_CONDITIONS = 20


@dataclass(frozen=True, slots=True)
class SentCondition:
    condition: OrderCondition  # without its symbol
    con_id: int | None = None  # of the stock whose price it watches


def read_conditions(fields: Fields) -> list[SentCondition | None]:
    """A kind that is not supported is None."""
    if (count := fields.integer()) > _MOST_CONDITIONS:
        raise ApiError(Code.INVALID, f"an order has at most {_MOST_CONDITIONS} conditions")
    return [_read_condition(fields) for _ in range(count)]


def _read_condition(fields: Fields) -> SentCondition | None:
    kind, and_next = fields.integer(), fields.text() != _OR
    if kind == _TIME:
        return SentCondition(OrderCondition(and_next=and_next, is_more=fields.flag(), time=fields.text()))
    if kind != _PRICE:
        fields.skip(_OTHER_LENGTHS.get(kind, 0))
        return None
    is_more, price, number = fields.flag(), fields.number() or Decimal(0), fields.integer()
    fields.skip()  # the exchange; a condition watches the whole market
    condition = OrderCondition(
        and_next=and_next, is_more=is_more, price=price, trigger_method=fields.integer()
    )
    return SentCondition(condition, number)


def condition_fields(order: IbkrOrder) -> list[Field]:
    fields: list[Field] = [len(order.conditions)]
    for each in order.conditions:
        fields += [_PRICE if each.symbol else _TIME, _AND if each.and_next else _OR, each.is_more]
        fields += (
            [each.price, con_id(each.symbol), SMART, each.trigger_method] if each.symbol else [each.time]
        )
    return [*fields, order.conditions_outside_rth, order.conditions_cancel] if order.conditions else fields
