"""What the dialogs have in common: each is dismissed with an answer or None, and dims what is behind it."""

from collections.abc import Iterable
from functools import lru_cache

from rich.console import RenderableType
from rich.segment import Segment
from rich.style import Style
from textual.color import Color
from textual.renderables.background_screen import BackgroundScreen
from textual.screen import ModalScreen


class Dialog(ModalScreen[str | None]):
    def render(self) -> RenderableType:
        behind = super().render()
        return _Dimmed(behind.screen, behind.color) if isinstance(behind, BackgroundScreen) else behind


class _Dimmed(BackgroundScreen):
    """Textual blends the colours of every piece of text in every frame. The panes have only a few styles."""

    @classmethod
    def process_segments(cls, segments: Iterable[Segment], color: Color) -> Iterable[Segment]:
        return (Segment(text, _dim(style, color), control) for text, style, control in segments)


@lru_cache(maxsize=1024)
def _dim(style: Style | None, colour: Color) -> Style | None:
    (dimmed,) = BackgroundScreen.process_segments([Segment("", style)], colour)
    return dimmed.style
