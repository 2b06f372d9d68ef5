"""What the trader has been told: the alerts and the log."""

from collections.abc import Sequence

from tws.desk.events import Alert, PriceAlert
from tws.desk.language import statements as s
from tws.ui import figures
from tws.ui.dialogs.sheet import Paragraph, Sheet
from tws.ui.news import MARKS, Item
from tws.ui.panes.columns import Column
from tws.ui.panes.table import Table
from tws.ui.spans import Span


class AlertsPane(Table[Alert | PriceAlert]):
    """Alerts that have been raised, and then the prices that you are waiting for.

    A stop whose order did not fill, an option assignment and a corrected trade each raise one. It stays,
    across restarts, until you dismiss it.
    """

    name, title = "alerts", "Alerts"
    hints = ("new-alert", "cancel-row", "why-row", "zoom")
    columns = (Column("Number", 1), Column("Time", 2, is_text=True), Column("Alert", 3, least=10))
    has_heading = False

    def rows(self) -> Sequence[Alert | PriceAlert]:
        alerts = self.station.trader.alerts
        return [*reversed(alerts.raised), *alerts.watching]

    def key(self, row: Alert | PriceAlert) -> int:
        return row.number

    def badge(self) -> int:
        return len(self.rows())

    def when_empty(self) -> str:
        return f"No alerts. Press {self.station.keymap.label('new-alert')} to set one on a price."

    def cells(self, row: Alert | PriceAlert) -> Sequence[Span]:
        number = Span(str(row.number), "muted")
        if isinstance(row, Alert):
            return number, Span(figures.clock(row.time), "muted"), Span(f"! {row.text}", "warning")
        way = "above" if row.above else "below"
        return number, Span("waiting", "muted"), Span(f"{row.symbol} at or {way} {figures.price(row.price)}")

    def do_cancel_row(self) -> None:
        if alert := self.selected():
            self.station.sender.send(s.Dismiss(alert.number))

    def do_why_row(self) -> None:
        alert = self.selected()
        if isinstance(alert, Alert) and alert.id:
            self.station.sender.send(s.Query("why", alert.id))
        else:
            self.do_open_row()

    def do_open_row(self) -> None:
        if alert := self.selected():
            self.station.open(Sheet(f"Alert {alert.number}", [Paragraph(self.cells(alert)[-1].text)]))


class LogPane(Table[Item]):
    """Everything that the workstation has told you, newest first."""

    name, title = "log", "Log"
    hints = ("open-row", "buy-ticket", "sell-ticket", "zoom")
    columns = (Column("Time", 1, is_text=True), Column("Message", 2, least=10))
    has_heading = False

    def rows(self) -> Sequence[Item]:
        return self.station.news.log

    def key(self, row: Item) -> int:
        return row.number

    def when_empty(self) -> str:
        return "Nothing has happened yet."

    def cells(self, row: Item) -> Sequence[Span]:
        return Span(figures.clock(row.time), "muted"), Span(f"{MARKS[row.tone]} {row.text}", row.tone)

    def do_open_row(self) -> None:
        if item := self.selected():
            self.station.open(Sheet(figures.clock(item.time, "%a %H:%M:%S"), [Paragraph(item.text)]))
