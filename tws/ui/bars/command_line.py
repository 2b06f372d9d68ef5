"""The command line: an input, under a read-back of what it would do and the words that could follow."""

from dataclasses import dataclass, field
from time import monotonic
from typing import ClassVar

from textual import events
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import HorizontalGroup, VerticalGroup
from textual.message import Message
from textual.suggester import Suggester
from textual.widgets import Input, Label

from tws.desk.language.words import BadCommand
from tws.files.text import printable
from tws.model.limits import MAX_LINE_LENGTH
from tws.model.reasons import Failure
from tws.ui.commands.completion import Completer, last_word
from tws.ui.commands.parsing import TypedCommand, parse_line, read_line
from tws.ui.commands.read_back import ReadBack
from tws.ui.state.account import AccountView
from tws.ui.state.market_data import MarketData
from tws.ui.text.spans import SPACE, Line, Span, flow, wrap_within
from tws.ui.widgets.line_input import LineInput
from tws.ui.widgets.text_bar import TextBar

_REMEMBERED = 500
_MOST_LINES = 4


class CommandLine(VerticalGroup):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape,ctrl+c,backspace", "close", show=False),
        Binding("up", "recall(1)", show=False),
        Binding("down", "recall(-1)", show=False),
        Binding("tab", "complete(1)", show=False),
        Binding("shift+tab", "complete(-1)", show=False),
    ]

    @dataclass
    class Entered(Message):
        commands: list[TypedCommand]
        given_at: float = field(default_factory=monotonic)

    def __init__(
        self, data: MarketData, account: AccountView, completer: Completer, history: list[str]
    ) -> None:
        super().__init__(id="command-line")
        self.display = False
        self.input = _CommandInput(suggester=_FirstCompletion(completer))
        self._advice = _Advice()
        self._data, self._account, self._completer, self._history = data, account, completer, history
        self._typed = ""  # before the history or the completions were stepped through
        self._recalled = 0  # how far back in the history
        self._completed: int | None = None  # which completion has been taken
        self._failure: Failure | None = None

    def compose(self) -> ComposeResult:
        yield self._advice
        with HorizontalGroup(classes="entry"):
            yield Label(" › ")
            yield self.input

    @property
    def is_open(self) -> bool:
        return self.display

    def open(self, text: str = "") -> None:
        """If the text ends in a quotation, the cursor starts inside it, where ; and # are only text."""
        self.display = True
        self._set_text(text)
        self.input.cursor_position = len(text.removesuffix('"'))
        self._edited()

    def redraw(self) -> None:
        text, advice = self.input.value, self._advice
        advice.words = self._completer.words(text if self._completed is None else self._typed)
        advice.chosen = (
            self._completed % len(advice.words) if advice.words and self._completed is not None else None
        )
        if self._failure:
            advice.read_back = ReadBack(str(self._failure), "down")
        else:
            advice.read_back = read_line(text, self._data, self._account, self._completer)
        advice.redraw()

    def on_input_changed(self) -> None:
        self._edited()

    def on_input_submitted(self) -> None:
        text = self.input.value.strip()
        try:
            commands = parse_line(text, self._data, self._completer.selection.symbol)
        except Failure as failure:
            self._failure = failure
            return
        if text:
            self._history[:] = [
                *(earlier for earlier in self._history[-_REMEMBERED:] if earlier != text),
                text,
            ]
        self.action_close()
        self.post_message(self.Entered(commands))

    def on_click(self, event: events.Click) -> None:
        event.stop()  # a click anywhere else closes the command line

    def action_close(self) -> None:
        self.display = False

    def action_recall(self, way: int) -> None:
        """Step through the earlier commands that start with what has been typed."""
        earlier = [self._typed, *(text for text in reversed(self._history) if text.startswith(self._typed))]
        self._recalled = max(0, min(self._recalled + way, len(earlier) - 1))
        self._completed = self._failure = None
        self._set_text(earlier[self._recalled])

    def action_complete(self, way: int) -> None:
        if self._completed is None:
            self._typed = self.input.value
        words = self._completer.words(self._typed)
        if not words or self._failure:
            self._take_suggestion()
            return
        self._completed = min(way, 0) if self._completed is None else self._completed + way
        word = words[self._completed % len(words)]
        is_settled = len(words) == 1
        space = " " if is_settled and not word.endswith("/") else ""
        self._set_text(self._typed.removesuffix(last_word(self._typed)) + word + space)
        if is_settled:
            self._edited()

    def _take_suggestion(self) -> None:
        try:
            parse_line(self.input.value, self._data, self._completer.selection.symbol)
        except BadCommand as error:
            if error.word and error.suggestion:
                words = self.input.value.split(" ")
                self._set_text(" ".join(error.suggestion if word == error.word else word for word in words))
        except Failure:
            return
        self._edited()

    def _set_text(self, text: str) -> None:
        with self.input.prevent(Input.Changed):
            self.input.value = printable(text)
        self.input.cursor_position = len(text)

    def _edited(self) -> None:
        self._typed, self._recalled, self._completed, self._failure = self.input.value, 0, None, None


class _CommandInput(LineInput):
    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        """On an empty line, backspace is left for the command line, which it closes."""
        return action != "delete_left" or bool(self.value)

    def on_paste(self, event: events.Paste) -> None:
        event.prevent_default()
        event.stop()
        self.paste_lines(event.text)

    def paste_lines(self, text: str) -> None:
        """The lines become one, which waits to be read over before any of it runs."""
        lines = [line if '"' in line else line.partition("#")[0] for line in text.expandtabs(1).splitlines()]
        # One character too many is kept, so that the line is refused rather than cut short.
        room = max(0, MAX_LINE_LENGTH + 1 - len(self.value))
        self.replace(printable("; ".join(filter(str.strip, lines))[:room]), *self.selection)

    def on_hide(self, event: events.Hide) -> None:
        event.prevent_default()  # the main screen decides where the focus goes


class _FirstCompletion(Suggester):
    def __init__(self, completer: Completer) -> None:
        super().__init__(use_cache=False, case_sensitive=True)
        self._completer = completer

    async def get_suggestion(self, value: str) -> str | None:
        stem, words = last_word(value), self._completer.words(value)
        return value + printable(words[0][len(stem) :]) if stem and words else None


class _Advice(TextBar):
    def __init__(self) -> None:
        super().__init__("advice")
        self.read_back = ReadBack("")
        self.words: list[str] = []
        self.chosen: int | None = None

    def draw(self, width: int) -> list[Line]:
        text, tone = self.read_back
        lines = [[SPACE, Span(row, tone)] for row in wrap_within(text, width - 2, _MOST_LINES)]
        start = max(0, (self.chosen or 0) - 3)
        words = [
            [Span(_short(word), "bold reverse accent" if number == self.chosen else "accent")]
            for number, word in enumerate(self.words)
        ]
        return lines + [[SPACE, *row] for row in flow(words[start : start + width], width - 2, 2)[:1]]


def _short(word: str) -> str:
    """A file is offered by its name alone."""
    return word[word.rstrip('/"').rfind("/") + 1 :].strip('"')
