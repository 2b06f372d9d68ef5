"""The command line. While it is closed, it shows the latest message."""

from collections.abc import Callable

from tws.desk.language.words import BadCommand
from tws.model.reasons import Failure
from tws.ui import figures
from tws.ui.command_language import Command, Reading, parse_line, read_line
from tws.ui.completion import completions, last_word
from tws.ui.editor import Editor
from tws.ui.news import MARKS
from tws.ui.spans import SPACE, Line, Span, fit, flow, on, shorten, spread, wrap
from tws.ui.station import Station
from tws.ui.surface import Click, Surface

_REMEMBERED = 500
_MOST_LINES = 4


class Prompt(Surface):
    def __init__(self, station: Station, run: Callable[[list[Command]], None]) -> None:
        self.is_open = False
        self._station = station
        self._run = run
        self._editor = Editor()
        self._recalled = 0  # how far back in the history
        self._typed = ""  # before the history or completions were stepped through
        self._completed: int | None = None
        self._refusal: Failure | None = None

    def open(self, text: str = "") -> None:
        self.is_open = True
        self._editor.set(text)
        self._edited()
        if not self._station.feed.directory:
            self._station.spawn(self._station.feed.load_directory())

    def paste(self, text: str) -> None:
        """Lines become one, to be read over before any of it runs."""
        lines = [line if '"' in line else line.partition("#")[0] for line in text.expandtabs(1).splitlines()]
        self._editor.insert("; ".join(filter(str.strip, lines)))
        self._edited()

    def press(self, key: str) -> None:
        if key in ("escape", "ctrl+c") or (key == "backspace" and not self._editor.text):
            self.is_open = False
        elif key == "enter":
            self._enter()
        elif key in ("up", "down"):
            self._recall(1 if key == "up" else -1)
        elif key in ("tab", "shift+tab"):
            self._complete(1 if key == "tab" else -1)
        else:
            self._editor.press(key)
            self._edited()

    def click(self, click: Click) -> None:
        if not self.is_open:
            self.open()

    def draw(self, width: int, height: int) -> list[Line]:
        if not self.is_open:
            return self._message(width)
        text = self._editor.text
        words = completions(self._typed if self._completed is not None else text, self._station)
        reading = Reading(str(self._refusal), "down") if self._refusal else read_line(text, self._station)
        lines = [[SPACE, Span(row, reading.tone)] for row in _rows(reading.text, width - 2)]
        chosen = self._completed % len(words) if words and self._completed is not None else None
        start = max(0, (chosen or 0) - 3)
        chips = [
            [Span(_short(word), "bold reverse accent" if n == chosen else "accent")]
            for n, word in enumerate(words)
        ]
        lines += [[SPACE, *row] for row in flow(chips[start : start + width], width - 2, 2)[:1]]
        stem = last_word(text)
        ghost = words[0][len(stem) :] if words and stem and self._completed is None else ""
        entry = fit([Span(" › ", "bold accent"), *self._editor.draw(width - 4, ghost)], width)
        return [*(on("surface", fit(line, width)) for line in lines), on("cursor", entry)]

    def _message(self, width: int) -> list[Line]:
        station = self._station
        is_on = station.desk.settings.overnight
        setting = [
            Span("overnight ", "muted", "settings"),
            Span("on " if is_on else "off ", "accent", "settings"),
        ]
        if message := station.news.message:
            first, *rest = _rows(message.text, width - 4)
            lines = [[Span(f" {MARKS[message.tone]} {first}", message.tone)]]
            lines += [[Span(f"   {row}", message.tone)] for row in rest]
        else:
            quote = station.feed.quote(station.symbol)
            example = f", such as buy 100 {station.symbol} {figures.price(quote.bid)}" if quote.bid else ""
            lines = [[Span(f" › {station.keymap.label('command')} types a command{example}", "muted")]]
        return [*lines[:-1], spread([*lines[-1], SPACE], setting, width)]

    def _edited(self) -> None:
        self._typed, self._recalled, self._completed, self._refusal = self._editor.text, 0, None, None

    def _enter(self) -> None:
        text, history = self._editor.text.strip(), self._station.memory.commands
        try:
            commands = parse_line(text, self._station)
        except Failure as failure:
            self._refusal = failure
            return
        if text:
            history[:] = [*(earlier for earlier in history[-_REMEMBERED:] if earlier != text), text]
        self.is_open = False
        self._run(commands)

    def _recall(self, way: int) -> None:
        """Through the earlier commands that start with what has been typed."""
        earlier = [
            self._typed,
            *(c for c in reversed(self._station.memory.commands) if c.startswith(self._typed)),
        ]
        self._recalled = max(0, min(self._recalled + way, len(earlier) - 1))
        self._completed = self._refusal = None
        self._editor.set(earlier[self._recalled])

    def _complete(self, way: int) -> None:
        if self._completed is None:
            self._typed = self._editor.text
        words = completions(self._typed, self._station)
        if not words or self._refusal:
            self._take_suggestion()
            return
        self._completed = min(way, 0) if self._completed is None else self._completed + way
        word = words[self._completed % len(words)]
        self._editor.set(self._typed.removesuffix(last_word(self._typed)) + word)
        if len(words) == 1:
            self._editor.insert("" if word.endswith("/") else " ")
            self._edited()

    def _take_suggestion(self) -> None:
        try:
            parse_line(self._editor.text, self._station)
        except BadCommand as error:
            if error.word and error.suggestion:
                words = self._editor.text.split(" ")
                self._editor.set(" ".join(error.suggestion if word == error.word else word for word in words))
        except Failure:
            return
        self._edited()


def _short(word: str) -> str:
    """A file is offered by its name alone."""
    return word[word.rstrip('/"').rfind("/") + 1 :].strip('"')


def _rows(text: str, room: int) -> list[str]:
    rows = wrap(text, room)
    return [*rows[: _MOST_LINES - 1], shorten(" ".join(rows[_MOST_LINES - 1 :]), room)][: len(rows)]
