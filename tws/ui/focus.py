"""The panes, which of them are showing, and the one that has the keys."""

from functools import partialmethod

from textual.geometry import Region

from tws.ui import layout
from tws.ui.panes.account import FillsPane, PositionsPane
from tws.ui.panes.chart import ChartPane
from tws.ui.panes.ladder import LadderPane
from tws.ui.panes.messages import AlertsPane, LogPane
from tws.ui.panes.orders import OrdersPane, StopsPane
from tws.ui.panes.pane import Frame, Pane
from tws.ui.panes.tape import TapePane
from tws.ui.panes.watchlist import WatchlistPane
from tws.ui.station import Station
from tws.ui.ticket.pane import TicketPane

_OTHERS = (
    ChartPane,
    LadderPane,
    TapePane,
    OrdersPane,
    StopsPane,
    FillsPane,
    PositionsPane,
    LogPane,
    AlertsPane,
)


class Focus:
    def __init__(self, station: Station) -> None:
        self._station = station
        self.watchlist, self._ticket = WatchlistPane(station), TicketPane(station)
        panes: list[Pane] = [self.watchlist, *(kind(station) for kind in _OTHERS), self._ticket]
        self.panes = {pane.name: pane for pane in panes}
        self.pane: Pane = self.watchlist
        self.pane.set_focus(True)
        self._is_zoomed = False
        self._showing = list(self.panes)
        remembered = [name for name in station.memory.panes if name in self.panes]
        self._recent = station.memory.panes  # the latest last; of a group of tabs, the latest is showing
        self._recent[:] = reversed(dict.fromkeys([self.pane.name, *reversed(remembered), *self.panes]))

    def by_recency(self) -> list[Pane]:
        return [self.panes[name] for name in reversed(self._recent)]

    def give(self, name: str) -> None:
        if name != self.pane.name:
            self.pane.set_focus(False)
            self.pane = self.panes[name]
            self.pane.set_focus(True)
            self._recent.remove(name)
            self._recent.append(name)

    def frames(self, area: Region) -> dict[str, tuple[Frame, Region]]:
        chosen, ticket = layout.LAYOUTS[self._station.preferences.layout], self._ticket
        if self._is_zoomed:
            height = min(ticket.height(area.width), area.height - 3) if ticket.has_focus else 0
            places = layout.zoomed(area, self._behind_ticket(), height)
        else:
            places = layout.arrange(area, chosen, ticket.height(layout.ticket_width(area, chosen)))
        frames = {
            tabs[0]: (
                Frame(self.panes[max(tabs, key=self._recent.index)], [self.panes[n] for n in tabs]),
                place,
            )
            for tabs, place in places.items()
        }
        self._showing = [frame.pane.name for frame, _ in frames.values()]
        return frames

    do_show_watchlist = partialmethod(give, "watchlist")
    do_show_chart = partialmethod(give, "chart")
    do_show_ladder = partialmethod(give, "ladder")
    do_show_tape = partialmethod(give, "tape")
    do_show_orders = partialmethod(give, "orders")
    do_show_stops = partialmethod(give, "stops")
    do_show_fills = partialmethod(give, "fills")
    do_show_positions = partialmethod(give, "positions")
    do_show_alerts = partialmethod(give, "alerts")
    do_show_log = partialmethod(give, "log")
    do_ticket = partialmethod(give, "ticket")

    def do_buy_ticket(self) -> None:
        self.give("ticket")
        self._ticket.start("buy")

    def do_sell_ticket(self) -> None:
        self.give("ticket")
        self._ticket.start("sell")

    def do_edit(self, id: str) -> None:
        self._ticket.amend(id)
        self.give("ticket")

    def do_next_pane(self) -> None:
        self._go(1)

    def do_previous_pane(self) -> None:
        self._go(-1)

    def do_zoom(self) -> None:
        self._is_zoomed = not self._is_zoomed

    def do_back(self) -> None:
        if self.pane is self._ticket:
            self.give(self._behind_ticket())
        elif self._is_zoomed:
            self._is_zoomed = False
        elif self.pane is self.watchlist:
            self._station.news.clear()
        else:
            self.give("watchlist")

    def _behind_ticket(self) -> str:
        return next(name for name in reversed(self._recent) if name != "ticket")

    def _go(self, way: int) -> None:
        """Among the panes that are showing. The ticket is left out, because it would keep the key."""
        names = [
            n
            for n in self.panes
            if n != "ticket" and (self._is_zoomed or n in (*self._showing, self.pane.name))
        ]
        self.give(names[(names.index(self._behind_ticket()) + way) % len(names)])
