"""One line of text being typed, with the keys of a shell."""

from tws.model.limits import MAX_LINE_LENGTH
from tws.ui.spans import Line, Span, cells


def typed(key: str) -> str:
    """The character that a key types, or nothing."""
    return " " if key == "space" else key if len(key) == 1 else ""


class Editor:
    def __init__(self) -> None:
        self.set("")

    def set(self, text: str) -> None:
        self.text, self.caret = text, len(text)

    def insert(self, text: str) -> None:
        self._replace(self.caret, self.caret, text[: MAX_LINE_LENGTH + 1 - len(self.text)])

    def press(self, key: str) -> None:
        caret, end = self.caret, len(self.text)
        word_start = self.text[:caret].rstrip().rfind(" ") + 1
        match key:
            case "left" | "right":
                self.caret = min(max(caret + (1 if key == "right" else -1), 0), end)
            case "home" | "ctrl+a":
                self.caret = 0
            case "end" | "ctrl+e":
                self.caret = end
            case "ctrl+left":
                self.caret = word_start
            case "ctrl+right":
                self.caret = f"{self.text}  ".index(" ", caret + 1) if caret < end else end
            case "backspace":
                self._replace(max(caret - 1, 0), caret)
            case "delete" | "ctrl+d":
                self._replace(caret, caret + 1)
            case "ctrl+w":
                self._replace(word_start, caret)
            case "ctrl+u":
                self._replace(0, caret)
            case "ctrl+k":
                self._replace(caret, end)
            case _:
                self.insert(typed(key))

    def draw(self, room: int, ghost: str = "") -> Line:
        """Scrolled so that the caret shows. `ghost` is what would follow the text."""
        before, after = self.text[: self.caret][-room:], self.text[self.caret :][:room]
        while before and cells(before) >= room - 1:
            before = before[1:]
        rest, style = (after, "") if after else (ghost or " ", "muted")
        return [Span(before), Span(rest[0], "reverse"), Span(rest[1:], style)]

    def _replace(self, start: int, end: int, text: str = "") -> None:
        self.text, self.caret = self.text[:start] + text + self.text[end:], start + len(text)
