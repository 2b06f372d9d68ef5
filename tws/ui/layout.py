"""Sharing the screen out among the panes. Those that must share a place become its tabs."""

from typing import NamedTuple

from textual.geometry import Region


class Layout(NamedTuple):
    about: str
    blotter: float  # its share of the height
    names: bool  # whether the watchlist may widen for names and trends


LAYOUTS = {
    "standard": Layout("Everything at once", 0.3, True),
    "market": Layout("More for the chart and the ladder", 0.16, False),
    "blotter": Layout("More for orders, stops and fills", 0.5, True),
}
SMALLEST = (60, 18)

_MARKET = ("chart", "ladder", "tape")
_BLOTTER = ("orders", "stops", "fills", "positions", "alerts", "log")
_WATCHLIST_WIDTH, _LADDER_WIDTH = 52, 32

Places = dict[tuple[str, ...], Region]


def ticket_width(area: Region, layout: Layout) -> int:
    """Known before the rest, because the ticket's height follows from it."""
    return arrange(area, layout, 0)["ticket",].width


def arrange(area: Region, layout: Layout, ticket: int) -> Places:
    if area.width >= 170 and area.height >= 42:
        return _large(area, layout, max(ticket, 10))
    if area.width >= 116 and area.height >= 26:
        return _medium(area, layout, max(ticket, 5))
    return _small(area, layout, ticket)


def zoomed(area: Region, pane: str, ticket: int) -> Places:
    """The ticket appears under a zoomed pane only while it is in use."""
    tabs = next((group for group in (_MARKET, _BLOTTER) if pane in group), ("watchlist",))
    top, bottom = area.split_horizontal(area.height - ticket)
    return {tabs: top, ("ticket",): bottom} if ticket else {tabs: area}


def _small(area: Region, layout: Layout, ticket: int) -> Places:
    ticket = min(ticket, area.height - 8)
    rest = area.height - ticket
    blotter = min(max(4, round(rest * (layout.blotter + 0.11))), rest - 4)
    top, lower = area.split_horizontal(rest - blotter)
    form, bottom = lower.split_horizontal(ticket)
    if area.width < _WATCHLIST_WIDTH + 28:
        return {("watchlist", *_MARKET): top, ("ticket",): form, _BLOTTER: bottom}
    left, right = top.split_vertical(_WATCHLIST_WIDTH)
    return {("watchlist",): left, _MARKET: right, ("ticket",): form, _BLOTTER: bottom}


def _medium(area: Region, layout: Layout, ticket: int) -> Places:
    main, side = area.split_vertical(-(_LADDER_WIDTH + (6 if area.width >= 140 else 0)))
    ladder, tape = side.split_horizontal(round(area.height * 0.66))
    upper, bottom = main.split_horizontal(-max(6, round((area.height - ticket + 5) * layout.blotter)))
    top, form = upper.split_horizontal(-ticket)
    watchlist, chart = top.split_vertical(_WATCHLIST_WIDTH)
    return {
        ("watchlist",): watchlist,
        ("chart",): chart,
        ("ladder",): ladder,
        ("tape",): tape,
        ("ticket",): form,
        _BLOTTER: bottom,
    }


def _large(area: Region, layout: Layout, ticket: int) -> Places:
    main, side = area.split_vertical(-42)
    top, bottom = main.split_horizontal(-max(12, round(area.height * (layout.blotter + 0.12))))
    ladder, tape = side.split_horizontal(top.height)
    left, chart = top.split_vertical(
        max(area.width * 3 // 8 + 3, 70) if layout.names else _WATCHLIST_WIDTH + 10
    )
    watchlist, form = left.split_horizontal(-min(ticket, top.height - 5))
    wide, narrow = bottom.split_vertical(-max(54, bottom.width * 3 // 8))
    orders, stops = wide.split_horizontal(bottom.height * 3 // 5)
    positions, log = narrow.split_horizontal(bottom.height * 2 // 5)
    return {
        ("watchlist",): watchlist,
        ("chart",): chart,
        ("ladder",): ladder,
        ("tape",): tape,
        ("ticket",): form,
        ("orders", "fills"): orders,
        ("stops",): stops,
        ("positions",): positions,
        ("alerts", "log"): log,
    }
