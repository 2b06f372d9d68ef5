"""An account's alerts: those waiting for a price, and those waiting to be dismissed."""

from collections.abc import Callable

from tws.desk.events import Alert, PriceAlert
from tws.desk.store import DeskStore
from tws.model.events import Event, Sale
from tws.model.prices import format_price


class Alerts:
    def __init__(self, account: str, store: DeskStore, publish: Callable[[Event], None]) -> None:
        self._account = account
        self._store = store
        self._publish = publish
        self.raised: list[Alert] = []
        self.watching: list[PriceAlert] = []
        self._set_at: dict[int, int] = {}  # by number, for those that this desk set

    def load(self) -> None:
        stored = self._store.alerts(self._account)
        self.raised = [alert for alert in stored if isinstance(alert, Alert)]
        self.watching = [alert for alert in stored if isinstance(alert, PriceAlert)]

    def show(self, alert: Alert) -> None:
        self.raised.append(alert)
        self._publish(alert)

    def add(self, time: int, text: str) -> None:
        self.show(self._store.add_alert(Alert(time=time, account=self._account, text=text)))

    def watch(self, symbol: str, price: int, *, above: bool, now: int) -> PriceAlert:
        wanted = PriceAlert(account=self._account, symbol=symbol, above=above, price=price)
        self.watching.append(self._store.add_alert(wanted))
        self._set_at[self.watching[-1].number] = now
        return self.watching[-1]

    def dismiss(self, number: int | None) -> bool:
        """Remove one alert of either kind or, with no number, all that have been raised."""
        numbers = [alert.number for alert in self.raised]
        if number is not None:
            if number not in numbers + [alert.number for alert in self.watching]:
                return False
            numbers = [number]
        for each in numbers:
            self._store.remove_alert(each)
            self._set_at.pop(each, None)
        self.raised = [alert for alert in self.raised if alert.number not in numbers]
        self.watching = [alert for alert in self.watching if alert.number not in numbers]
        return True

    def on_sale(self, sale: Sale) -> None:
        for wanted in [wanted for wanted in self.watching if wanted.symbol == sale.symbol]:
            if sale.traded_at and sale.traded_at < self._set_at.get(wanted.number, 0):
                continue  # it was on its way when the alert was set
            if sale.price >= wanted.price if wanted.above else sale.price <= wanted.price:
                self.add(
                    sale.time,
                    f"{sale.symbol} traded at {format_price(sale.price)}, "
                    f"at or {'above' if wanted.above else 'below'} {format_price(wanted.price)}",
                )
                self.dismiss(wanted.number)
