"""The line above the hints, which shows the latest message while the command line is closed."""

from textual import events

from tws.model.times import SECOND
from tws.ui.config.keymap import Keymap
from tws.ui.state.account import AccountView
from tws.ui.state.market_data import MarketData
from tws.ui.state.message_log import MARKS, MessageLog
from tws.ui.state.selection import Selection
from tws.ui.text import figures
from tws.ui.text.spans import SPACE, Line, Span, spread, wrap_within
from tws.ui.widgets.messages import Perform
from tws.ui.widgets.text_bar import TextBar

_EXAMPLE_LASTS = 5 * SECOND
_MOST_LINES = 4


class MessageLine(TextBar):
    def __init__(
        self, keymap: Keymap, log: MessageLog, data: MarketData, account: AccountView, selection: Selection
    ) -> None:
        super().__init__("message")
        self._keymap = keymap
        self._message_log = log
        self._data = data
        self._settings = account.settings
        self._selection = selection
        self._example = ""
        self._example_for: object = None

    def draw(self, width: int) -> list[Line]:
        setting = [
            Span("overnight ", "muted", "settings"),
            Span("on " if self._settings.overnight else "off ", "accent", "settings"),
        ]
        lines: list[Line] = []
        if message := self._message_log.message:
            first, *rest = wrap_within(message.text, width - 4, _MOST_LINES)
            lines = [[Span(f" {MARKS[message.tone]} {first}", message.tone)]]
            lines += [[Span(f"   {row}", message.tone)] for row in rest]
        if prompt := self._message_log.prompt:
            rows = wrap_within(prompt.text, width - 2, _MOST_LINES)
            lines += [[Span(f" {row}", prompt.style)] for row in rows]
        if not lines:
            example = self._current_example()
            lines = [[Span(f" › {self._keymap.label('command')} types a command{example}", "muted")]]
        return [*lines[:-1], spread([*lines[-1], SPACE], setting, width)]

    def _current_example(self) -> str:
        """Its price holds still for a few seconds at a time, so that it can be read and copied."""
        symbol = self._selection.symbol
        bid = self._data.quote(symbol).bid
        if (state := (symbol, bool(bid), self._data.market.time // _EXAMPLE_LASTS)) != self._example_for:
            self._example_for = state
            self._example = f", such as buy 100 {symbol} {figures.price(bid)}" if bid else ""
        return self._example

    def on_click(self, event: events.Click) -> None:
        if "@click" not in event.style.meta:
            event.stop()
            self.post_message(Perform("command"))
