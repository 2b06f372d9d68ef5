"""The grid of panes: which share a place as tabs, which of those shows, and which is active.

`app.tcss` sizes the places. Each arrangement here is a class there.
"""

from collections.abc import Sequence

from textual.containers import Grid
from textual.geometry import Size

from tws.ui.panes.pane import Pane

_MARKET = ("chart", "ladder", "tape")
_BLOTTER = ("orders", "stops", "fills", "positions", "alerts", "log", "journal")
_WATCHLIST = ("watchlist", "movers")
_CHART, _LADDER, _TAPE, _TICKET = ("chart",), ("ladder",), ("tape",), ("ticket",)

Places = tuple[tuple[str, ...], ...]  # the tabs in each place, in the order in which the grid is filled

# The least window for each arrangement, largest first.
_ARRANGEMENTS: dict[str, tuple[Size, Places]] = {
    "large": (
        Size(170, 45),
        (
            *(_WATCHLIST, _CHART, _LADDER, _TICKET),
            *(("orders", "fills", "journal"), ("positions",), _TAPE, ("stops",), ("alerts", "log")),
        ),
    ),
    "medium": (Size(116, 29), (_WATCHLIST, _CHART, _LADDER, _TICKET, _BLOTTER, _TAPE)),
    "small": (Size(80, 0), (_WATCHLIST, _MARKET, _TICKET, _BLOTTER)),
    "narrow": (Size(0, 0), ((*_WATCHLIST, *_MARKET), _TICKET, _BLOTTER)),
}


class PaneGrid(Grid):
    BLANK = True  # the panes cover it, so Textual need not style its lines in every frame

    def __init__(self, panes: Sequence[Pane], recent: list[str], layout: str) -> None:
        """`recent` names the panes that were last in use, the latest last. It is kept up to date."""
        super().__init__(*panes, id="panes")
        self.panes = {pane.pane_name: pane for pane in panes}
        self.active = panes[0]
        self.is_zoomed = False
        remembered = [name for name in reversed(recent) if name in self.panes]
        recent[:] = reversed(dict.fromkeys([self.active.pane_name, *remembered, *self.panes]))
        self._recent = recent
        self._places: Places = ()
        self._choose_arrangement(layout)  # a change of class would restyle every pane once they are mounted

    def on_mount(self) -> None:
        self.active.set_active(True)

    def on_pane_clicked(self, event: Pane.Clicked) -> None:
        self.activate(event.pane.pane_name)

    def on_pane_left(self) -> None:
        self.activate(self.behind_ticket())

    def by_recency(self) -> list[Pane]:
        return [self.panes[name] for name in reversed(self._recent)]

    def behind_ticket(self) -> str:
        """The pane that was active before the ticket, or else the active one."""
        return next(name for name in reversed(self._recent) if name != "ticket")

    def activate(self, name: str) -> None:
        if name != self.active.pane_name:
            is_return = name == self.behind_ticket()
            self.active.set_active(False)
            self.active = self.panes[name]
            self.active.set_active(True)
            self._recent.remove(name)
            self._recent.append(name)
            if not is_return:
                self.active.entered()

    def arrange_panes(self, layout: str) -> None:
        """Show the right panes for the window's size. Textual lays them out again only if that changed."""
        places = self._choose_arrangement(layout)
        if places != self._places:
            self._places = places
            order = {name: number for number, tabs in enumerate(places) for name in tabs}
            self.sort_children(key=lambda pane: order.get(pane.id or "", 0))
            for tabs in places:
                for name in tabs:
                    self.panes[name].tabs = [self.panes[tab] for tab in tabs]
        showing = {max(tabs, key=self._recent.index) for tabs in places}
        for name, pane in self.panes.items():
            if pane.display != (name in showing):
                pane.display = name in showing

    def _choose_arrangement(self, layout: str) -> Places:
        arrangement, places = ("zoomed", self._zoomed()) if self.is_zoomed else self._fitting()
        if self.classes != (classes := {f"-{arrangement}", f"-{layout}"}):
            self.set_classes(classes)
        return places

    def _fitting(self) -> tuple[str, Places]:
        width, height = self.app.size
        return next(
            (name, places)
            for name, (least, places) in _ARRANGEMENTS.items()
            if width >= least.width and height >= least.height
        )

    def _zoomed(self) -> Places:
        """The ticket appears under a zoomed pane only while it is in use."""
        tabs = next((group for group in (_MARKET, _BLOTTER) if self.behind_ticket() in group), _WATCHLIST)
        return (tabs, _TICKET) if self.active.pane_name == "ticket" else (tabs,)
