"""The one record that a trader is shown for a managed order, which may have sent several to the engine."""

from collections.abc import Iterable, Mapping
from decimal import Decimal

from msgspec.structs import replace

from tws.desk.stops.managed import ManagedOrder
from tws.model.prices import money
from tws.model.reasons import Reason
from tws.model.records import OrderRecord, Status


def shown(managed: ManagedOrder, by_key: Mapping[str, OrderRecord]) -> OrderRecord:
    """`by_key` has what the engine has reported."""
    keys = managed.keys
    order = (keys and by_key.get(keys[-1])) or managed.record()
    if order.reason is Reason.LINKED and keys:
        order = _since_cancelled(managed, order)
    return _with_fills_of(keys[:-1], order, by_key)


def with_earlier_fills(order: OrderRecord, by_key: Mapping[str, OrderRecord]) -> OrderRecord:
    """For a desk that is not watching the order. Its wire ids differ only in a last number, which counts."""
    stem, _, number = order.key.rpartition(".")
    keys = (f"{stem}.{n}" for n in range(1, min(int(number), len(by_key)) if number.isdecimal() else 0))
    return _with_fills_of(keys, order, by_key)


def _since_cancelled(managed: ManagedOrder, order: OrderRecord) -> OrderRecord:
    """If the desk may send it again, it is held. If it has ended while it was held, that is the reason."""
    terms = managed.terms_after(order)
    latest = replace(order, price=terms.price, expires=terms.expires)
    if managed.is_paused(order):
        qty = order.filled + terms.qty
        return replace(latest, qty=qty, status=Status.HELD, reason=None, message=None, venue=None)
    if managed.reason not in (None, Reason.LINKED):
        return replace(latest, reason=managed.reason, message=None)
    return latest


def _with_fills_of(keys: Iterable[str], order: OrderRecord, by_key: Mapping[str, OrderRecord]) -> OrderRecord:
    earlier = [each for each in map(by_key.get, keys) if each and each.filled]
    if not earlier:
        return order
    orders = [*earlier, order]
    filled = sum(each.filled for each in orders)
    cost = sum(each.filled * each.avg_price for each in orders if each.avg_price)
    return replace(
        order,
        qty=order.qty - order.filled + filled,
        filled=filled,
        avg_price=money(Decimal(cost) / filled),
        commission=sum((each.commission for each in earlier), order.commission),
    )
