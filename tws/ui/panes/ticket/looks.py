"""How the ticket looks."""

from typing import NamedTuple

from tws.model.records import Quote
from tws.model.times import MINUTE
from tws.ui.panes.ticket.draft import ON, Draft, Field, FieldKind, ModifyDraft
from tws.ui.text import figures
from tws.ui.text.spans import SPACE, Line, Span, flow

_UNLABELLED = ("side", "qty", "type", "price", "route", "tif")


class Parts(NamedTuple):
    order: list[Line]
    options: list[Line]
    sentence: list[Line]


def arrange(parts: Parts, height: int, *, shows_all: bool) -> list[Line]:
    """Spare lines go between the parts. If room is short, the options are left out, and then the sentence."""
    choices = (list(parts), [parts.order, parts.sentence])
    fitting = next((each for each in choices if shows_all or sum(map(len, each)) <= height), [parts.order])
    shown = [part for part in fitting if part]
    spare = height - sum(map(len, shown))
    lines: list[Line] = [[]] if spare > len(shown) else []
    for part in shown:
        lines += [[SPACE, *line] for line in part]
        lines += [[]] if spare >= len(shown) - 1 else []
    return lines[:height]


def order_line(draft: Draft, chips: list[Line], width: int) -> list[Line]:
    """The main fields, with the symbol among them."""
    if isinstance(draft, ModifyDraft):
        side, symbol = draft.order.side, draft.order.symbol
        name = [Span(f" {side.upper()} {symbol} ", f"bold background on {figures.side_tone(side)}")]
        return flow([name, *chips], width - 2)
    return flow([*chips[:2], [Span(draft.symbol, "bold", "symbol")], *chips[2:]], width - 2)


def quote_caption(quote: Quote, age: int) -> Line:
    return [
        Span("bid ", "muted"),
        Span(figures.price(quote.bid), "text", "at-bid"),
        Span("  ask ", "muted"),
        Span(figures.price(quote.ask), "text", "at-ask"),
        Span(f"  {figures.countdown(age)} old" if age > MINUTE and quote.bid else "", "warning"),
    ]


def chip(field: Field, value: str, *, is_current: bool, is_typing: bool) -> Line:
    name, command = field.name, f"field {field.name}"
    if field.kind is FieldKind.SWITCH:
        style = "bold background on accent" if is_current else "" if value == ON else "muted"
        return [Span(f"[{'✓' if value == ON else ' '}] {name}", style, command)]
    style = "bold on surface" if name in _UNLABELLED else " on surface"
    if name == "side":
        style = f"bold background on {'up' if value == 'buy' else 'down'}"
    elif is_current:
        style = "bold background on accent"
    text = value.upper() if field.choices and name in _UNLABELLED else value or "–"
    if not is_current:
        text = f" {text} "
    elif field.choices:
        text = f"‹{text}›"
    else:
        text = f" {value}▏" if is_typing else f" {text} "
    label = [] if name in _UNLABELLED else [Span(f"{name} ", "muted", command)]
    return [*label, Span(text, style, command)]
