"""A strip of text that is laid out to its width."""

from textual.widgets import Static

from tws.ui.text.spans import Line, to_content


class TextBar(Static):
    """A subclass says what it shows in `draw`. It is hidden while it has nothing to show."""

    def __init__(self, id: str) -> None:
        super().__init__(id=id)
        self.auto_links = False  # a span that can be clicked keeps its own style
        self._shown: list[Line] | None = None

    def draw(self, width: int) -> list[Line]:
        raise NotImplementedError

    def redraw(self) -> None:
        lines = self.draw(self.app.size.width)
        if lines != self._shown:
            if self.display != bool(lines):
                self.display = bool(lines)
            self.update(to_content(*lines), layout=self._shown is None or len(lines) != len(self._shown))
            self._shown = lines
