"""A rectangle of the screen that draws itself and answers the mouse."""

from typing import NamedTuple

from tws.ui.spans import Line


class Click(NamedTuple):
    x: int
    y: int
    secondary: bool = False  # the right button, or the left with ctrl
    double: bool = False


class Surface:
    def draw(self, width: int, height: int) -> list[Line]:
        raise NotImplementedError

    def click(self, click: Click) -> None:
        pass

    def scroll(self, rows: int) -> None:
        pass
