"""How the ticket's fields look."""

from tws.ui.panes.ticket.draft import ON, Field, FieldKind
from tws.ui.text.spans import Line, Span

_UNLABELLED = ("side", "qty", "type", "price", "route", "tif")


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
