from copy import deepcopy
from pathlib import Path
from typing import ClassVar

from textual import events
from textual.binding import BindingType
from textual.geometry import Size

from tws.desk.language import statements as s
from tws.desk.language.parser import parse_command
from tws.desk.language.words import BadCommand, Words
from tws.desk.trading.resolving import resolve
from tws.model.reasons import Reason, Refusal
from tws.model.tickets import with_terms
from tws.ui.commands.read_back import read_back
from tws.ui.config.keymap import Keymap, bindings, key_name
from tws.ui.panes.pane import STALE, Pane
from tws.ui.panes.ticket import looks, steps
from tws.ui.panes.ticket.draft import OFF, ON, Draft, Field, FieldKind, ModifyDraft
from tws.ui.panes.ticket.editor import FieldEditor
from tws.ui.panes.ticket.form import Form
from tws.ui.panes.ticket.offers import Situation
from tws.ui.state.account import AccountView
from tws.ui.state.market_data import MarketData
from tws.ui.state.selection import Selection
from tws.ui.text import figures
from tws.ui.text.spans import Line, Span, flow, wrap
from tws.ui.widgets.messages import Send, Submit

_ROOM_FOR_OTHERS = 10  # lines that the ticket leaves for its border and the other panes


class TicketPane(Pane):
    """The order that you are about to send, with a sentence that says what it will do.

    Left and right choose a field. Up and down step it by a tick, a lot or a choice; or just type over it.
    Only what is valid for the route and the hour is offered. The bottom edge shows the same order as a
    command.

    In a new order, type 200 for the size or 255.70 for the price. After @ you can write a price such as
    ask+0.02, and after # a size such as half or risk 100. $5000, 25% and a profit of 2R need neither. In a
    change, type 255. for the price or #200 for the size.

    Overnight lets a non-directed order reach the ATS. ALO only adds liquidity, and hidden keeps the order
    out of the quote. Profit and loss attach exits, and orders with the same oca name cancel one another.
    """

    TITLE = "Ticket"
    HINTS = ("send", "at-bid", "at-ask", "at-mid", "more", "fewer", "next-field", "toggle", "back")
    BINDINGS: ClassVar[list[BindingType]] = bindings(
        "send",
        "at-bid",
        "at-ask",
        "at-mid",
        "more",
        "fewer",
        "next-field",
        "previous-field",
        "toggle",
        "field",
        "up",
        "down",
        "left",
        "right",
        "page-up",
        "page-down",
        "back",
    )

    def __init__(self, keymap: Keymap, data: MarketData, account: AccountView, selection: Selection) -> None:
        super().__init__(keymap)
        self._data = data
        self._account = account
        self._selection = selection
        self._asked_height = 0
        self._form = Form(Draft(""))
        self._width = 0

    @property
    def symbol(self) -> str:
        return self._draft.symbol

    @property
    def _draft(self) -> Draft:
        return self._form.draft

    @property
    def _editor(self) -> FieldEditor:
        return self._form.editor

    def start(self, side: str) -> None:
        """A fresh order, which keeps the route and, in the same symbol, the size."""
        old = self._draft
        kept = {"route": old["route"], "overnight": ON if self._account.settings.overnight else OFF}
        if old.symbol == self._selection.symbol and old.size("qty") and not self._form.is_change:
            kept["qty"] = old["qty"]
        self._form = Form(Draft(self._selection.symbol, side=side, **kept))

    def amend(self, id: str) -> None:
        """Even an order that has just ended is taken up, so that the keys typed for it act nowhere else."""
        order = self._account.orders.by_id.get(id)
        if order is None:
            raise Refusal(Reason.UNKNOWN_ORDER, f"there is no order {id}")
        self._selection.symbol = order.symbol
        self._form = Form(ModifyDraft(order, self._account.id_scope))

    def copy_of_form(self) -> Form:
        return deepcopy(self._form)

    def put_back(self, form: Form) -> None:
        self._form = form

    def set_active(self, is_active: bool) -> None:
        if is_active:
            self._fields()
        super().set_active(is_active)
        self._editor.stop_typing()

    def get_content_height(self, container: Size, viewport: Size, width: int) -> int:
        # The grid passes the width of one column, though the ticket may span several.
        self._asked_height = self._wanted_height()
        return min(self._asked_height, container.height - _ROOM_FOR_OTHERS)

    def redraw(self) -> None:
        super().redraw()
        if self._wanted_height() != self._asked_height:
            self.refresh(layout=True)

    def _wanted_height(self) -> int:
        """While it is not active, it asks only for room for the order itself."""
        width = self.size.width or self.app.size.width - 2
        parts = self._parts(width) if self.is_active else [self._order(self._fields()[0], width)]
        least = int(self.styles.min_height.value) - self.gutter.height if self.styles.min_height else 0
        return max(least, sum(map(len, parts)))

    def draw(self, width: int, height: int) -> list[Line]:
        self._width = width
        return looks.arrange(self._parts(width), height, shows_all=self.is_active)

    def _parts(self, width: int) -> looks.Parts:
        (main, options), (text, style) = self._fields(), self._read_back()
        said = [[Span(line, style)] for line in wrap(text, width - 2)]
        return looks.Parts(self._order(main, width), flow(map(self._chip, options), width - 2, 2), said)

    def _order(self, fields: list[Field], width: int) -> list[Line]:
        return looks.order_line(self._draft, [self._chip(field) for field in fields], width)

    def caption(self) -> Line:
        data, symbol = self._data, self._draft.symbol
        if data.is_stale_in(symbol):
            return STALE
        return looks.quote_caption(data.quote(symbol), data.market.quote_age(symbol))

    def footnote(self) -> Line:
        if not self.is_active:
            return []
        button = [Span(f" {self.keymap.label('send')} Send ", "bold background on accent", "send")]
        try:
            command = " ".join(self._words())
        except BadCommand:
            return []
        return [Span(f"{command} ", "muted"), *button] if len(command) + 20 < self._width else button

    def takes_as_text(self, key: str) -> bool:
        return self._editor.takes(key, self._current())

    def is_final(self, action: str) -> bool:
        return action == "send"

    def describe(self, action: str) -> str:
        return self._read_back()[0]

    def on_key(self, event: events.Key) -> None:
        if self.takes_as_text(key := key_name(event)):
            event.stop()
            self._form.type(key, self._current())

    def move(self, rows: int) -> None:
        if self.is_active:
            self._step(self._current(), -rows)

    def action_field(self, name: str, *value: str) -> None:
        """Go to a field, or fill it in. Naming the current choice again, as a second click does, steps it."""
        fields = {field.name: field for group in self._fields() for field in group}
        field = fields[Words([name]).choose("a field that the ticket now offers", fields)]
        was_current = self._editor.name == field.name
        self._editor.choose(field.name)
        if value:
            self._form.fill(field, " ".join(value))
        elif field.kind is FieldKind.SWITCH or (field.choices and was_current):
            self.action_toggle()

    def action_next_field(self) -> None:
        self._go(1)

    def action_previous_field(self) -> None:
        self._go(-1)

    action_right, action_left = action_next_field, action_previous_field

    def action_up(self) -> None:
        self._step(self._current(), 1)

    def action_down(self) -> None:
        self._step(self._current(), -1)

    def action_page_up(self) -> None:
        self._step(self._current(), 10)

    def action_page_down(self) -> None:
        self._step(self._current(), -10)

    def action_toggle(self) -> None:  # type: ignore[override]  # Textual's own toggles a reactive
        if self._current().choices:
            self.action_down()

    def action_more(self) -> None:
        self._step(Field("qty", FieldKind.SIZE), 1)

    def action_fewer(self) -> None:
        self._step(Field("qty", FieldKind.SIZE), -1)

    def action_at_bid(self) -> None:
        self._price_at(self._data.quote(self.symbol).bid, "bid")

    def action_at_ask(self) -> None:
        self._price_at(self._data.quote(self.symbol).ask, "ask")

    def action_at_mid(self) -> None:
        quote = self._data.quote(self.symbol)
        self._price_at(steps.midpoint(quote, steps.side_of(self._draft)), "midpoint")

    def action_send(self) -> None:
        statement, form = self._statement(), self._form
        form.is_kept = True
        if isinstance(statement, s.Order):
            self.post_message(Submit(statement.ticket, form.on_accepted))
        else:
            self.post_message(Send(statement, form.on_accepted))
        self.post_message(self.Left())

    def action_back(self) -> None:
        if self._form.is_change:
            self.start("buy")
        self.post_message(self.Left())

    def _fields(self) -> tuple[list[Field], list[Field]]:
        self._renew()
        main, options = self._draft.fields(self._situation())
        if mark := self._data.market.mark(self.symbol):
            self._form.suggest_prices(main, self._data.quote(self.symbol), mark)
        return main, options

    def _renew(self) -> None:
        """A new order follows the selected symbol. A change does not, or Enter would send a new order."""
        form = self._form
        if not (self.is_active or form.is_kept):
            self.start("buy" if form.is_change else form.draft["side"])
        elif not form.is_change and self.symbol != self._selection.symbol:
            self.start(form.draft["side"])

    def _situation(self) -> Situation:
        return Situation.of(self.symbol, self._data, self._account)

    def _current(self) -> Field:
        main, options = self._fields()
        return next((field for field in (*main, *options) if field.name == self._editor.name), main[0])

    def _go(self, way: int) -> None:
        names = [field.name for group in self._fields() for field in group]
        self._editor.go_on_to(names[(names.index(self._current().name) + way) % len(names)])

    def _step(self, field: Field, count: int) -> None:
        quote, mark = self._data.quote(self.symbol), self._data.market.mark(self.symbol)
        self._form.step(field, count, quote, mark)

    def _price_at(self, price: int | None, what: str) -> None:
        if self._form.set_price(price, self._current()) and not price:
            self.say(f"{self.symbol} has no {what}", "warning")

    def _words(self) -> list[str]:
        self._fields()
        if self.symbol in self._data.unlisted:
            raise BadCommand(f"{self.symbol} is not listed")
        return self._form.words(self._situation(), self._account)

    def _statement(self) -> s.Statement:
        """Relative prices and sizes are worked out as the market stands now. Raises BadCommand."""
        statement = resolve(parse_command(self._words(), Path()), self._account.trader)
        if isinstance(statement, s.Order) and statement.gtt:
            return s.Order(
                with_terms(statement.ticket, expires=statement.gtt.resolve(self._data.market.now()))
            )
        return statement

    def _read_back(self) -> tuple[str, str]:
        try:
            text, tone = read_back(self._statement(), self._data, self._account)
        except BadCommand as error:
            text, tone = figures.capital(f"{error}"), "warning"
        return text, tone if self.is_active else "muted"

    def _chip(self, field: Field) -> Line:
        is_current = self.is_active and field.name == self._editor.name
        return looks.chip(
            field, self._draft[field.name], is_current=is_current, is_typing=self._editor.is_typing
        )
