"""Reports of trailing stops. One tick can move thousands, so each copies its last record."""

from msgspec.structs import replace

from tws.desk.stops.managed import ManagedOrder
from tws.model.events import Change, OrderUpdate
from tws.model.records import OrderRecord


class TrailReports:
    def __init__(self) -> None:
        self._records: dict[ManagedOrder, OrderRecord] = {}

    def forget(self, stop: ManagedOrder) -> None:
        """Something other than its stop price has changed."""
        self._records.pop(stop, None)

    def of(self, tightened: list[ManagedOrder], now: int) -> list[OrderUpdate]:
        records, change, reports = self._records, Change.TRAILED, []
        for stop in tightened:
            stop.updated_at = now
            record = records.get(stop) or records.setdefault(stop, stop.record())
            record = replace(record, stop=stop.stop, price=record.price and stop.limit, updated_at=now)
            reports.append(OrderUpdate(time=now, account=stop.account, seq=0, change=change, order=record))
        return reports
