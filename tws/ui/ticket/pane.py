from pathlib import Path

from tws.desk.language import statements as s
from tws.desk.language.parser import parse_command
from tws.desk.language.words import BadCommand, Words
from tws.model.reasons import Reason, Refusal
from tws.model.tickets import Ticket, with_terms
from tws.model.times import MINUTE
from tws.ui import figures
from tws.ui.editor import typed
from tws.ui.panes.pane import STALE, Pane
from tws.ui.sentences import reading
from tws.ui.spans import SPACE, Line, Span, flow, wrap
from tws.ui.station import Station
from tws.ui.ticket import steps
from tws.ui.ticket.draft import OFF, ON, Amendment, Draft, Entry, Field
from tws.ui.ticket.looks import chip

_NUMERALS = frozenset("0123456789.,%")
_LONGEST_VALUE = 32


class TicketPane(Pane):
    """The order that you are about to send, with a sentence that says what it will do.

    Left and right choose a field. Up and down step it by a tick, a lot or a choice; or just type over it.
    Only what is valid for the route and the hour is offered. The bottom edge shows the same order as a
    command.

    Overnight lets a non-directed order reach the ATS. ALO only adds liquidity, and hidden keeps the order
    out of the quote. Profit and loss attach exits, and orders with the same oca name cancel one another.
    """

    name, title = "ticket", "Ticket"
    hints = ("send", "at-bid", "at-ask", "at-mid", "more", "fewer", "next-field", "toggle", "back")

    def __init__(self, station: Station) -> None:
        super().__init__(station)
        self._draft = Draft("")
        self._field = "price"
        self._is_typing = False  # so that the first character replaces the value, and the rest follow it
        self._held: Draft | None = None  # left half done, or refused; any other idle one follows the market
        self._priced: set[str] = set()  # fields that are no longer to be filled in from the market
        self._width = 0

    def start(self, side: str) -> None:
        """A fresh order, which keeps the route and, in the same symbol, the size."""
        station, old = self.station, self._draft
        kept = {"route": old["route"], "overnight": ON if station.desk.settings.overnight else OFF}
        if old.symbol == station.symbol and old.size("qty") and not isinstance(old, Amendment):
            kept["qty"] = old["qty"]
        self._take_up(Draft(station.symbol, side=side, **kept))

    def amend(self, id: str) -> None:
        order = self.station.orders.by_id.get(id)
        if order is None:
            raise Refusal(Reason.UNKNOWN_ORDER, f"there is no order {id}")
        if not order.is_open:
            raise Refusal(Reason.TOO_LATE, f"{id} is already {order.status}")
        self.station.symbol = order.symbol
        self._held = Amendment(order)
        self._take_up(self._held)

    def set_focus(self, has_focus: bool) -> None:
        if has_focus:
            self._fields()
        elif isinstance(self._draft, Amendment):
            self.start("buy")
        super().set_focus(has_focus)
        self._is_typing = False

    def height(self, width: int) -> int:
        """With its border. Without the focus, it asks only for room for the order itself."""
        parts = self._parts(width - 2) if self.has_focus else [self._order(self._fields()[0], width - 2)]
        return sum(map(len, parts)) + 2

    def draw(self, width: int, height: int) -> list[Line]:
        self._width, (order, options, said) = width, self._parts(width)
        choices = ([order, options, said], [order, said], [order])
        parts = next((parts for parts in choices if sum(map(len, parts)) <= height), [order])
        parts = [part for part in (choices[0] if self.has_focus else parts) if part]
        spare = height - sum(map(len, parts))
        lines: list[Line] = [[]] if spare > len(parts) else []
        for part in parts:
            lines += [[SPACE, *line] for line in part]
            lines += [[]] if spare >= len(parts) - 1 else []
        return lines[:height]

    def _parts(self, width: int) -> tuple[list[Line], list[Line], list[Line]]:
        """The order, its options, and the sentence."""
        (main, options), (text, style) = self._fields(), self._reading()
        said = [[Span(line, style)] for line in wrap(text, width - 2)]
        return self._order(main, width), flow(map(self._chip, options), width - 2, 2), said

    def _order(self, fields: list[Field], width: int) -> list[Line]:
        chips = [self._chip(field) for field in fields]
        if isinstance(self._draft, Amendment):
            order = self._draft.order
            name = f" {order.side.upper()} {order.symbol} "
            chips.insert(0, [Span(name, f"bold background on {figures.side_tone(order.side)}")])
        else:
            chips.insert(2, [Span(self._draft.symbol, "bold", "symbol")])
        return flow(chips, width - 2)

    def caption(self) -> Line:
        quote = self.station.feed.quote(self._draft.symbol)
        if self.station.is_stale:
            return STALE
        age = self.station.market.quote_age(self._draft.symbol)
        bid, ask = figures.price(quote.bid), figures.price(quote.ask)
        return [
            Span("bid ", "muted"),
            Span(bid, "", "at-bid"),
            Span("  ask ", "muted"),
            Span(ask, "", "at-ask"),
            Span(f"  {figures.countdown(age)} old" if age > MINUTE and quote.bid else "", "warning"),
        ]

    def footnote(self) -> Line:
        if not self.has_focus:
            return []
        button = [Span(f" {self.station.keymap.label('send')} Send ", "bold background on accent", "send")]
        try:
            command = " ".join(self._words())
        except BadCommand:
            return []
        return [Span(f"{command} ", "muted"), *button] if len(command) + 20 < self._width else button

    def takes_key(self, key: str) -> bool:
        field, character = self._current(), typed(key)
        value = self._draft[field.name]
        if field.choices:
            return character in _NUMERALS  # a size typed in the wrong place must not switch panes
        if key in ("backspace", "delete", "ctrl+u"):
            self._set(field.name, value[:-1] if key == "backspace" else "")
        elif character == " " and not (field.name == "until" and self._is_typing):
            return True
        elif character and (
            field.entry is Entry.TEXT
            or character in _NUMERALS
            or (character == "k" and field.entry is Entry.SIZE and self._is_typing)
        ):
            self._set(field.name, ((value if self._is_typing else "") + character)[:_LONGEST_VALUE])
        else:
            return False
        self._is_typing = True
        return True

    def scroll(self, rows: int) -> None:
        if self.has_focus:
            self._step(self._current(), -rows)

    def do_field(self, name: str, *value: str) -> None:
        """Named again, as by a second click, a choice goes on to its next value."""
        fields = {field.name: field for group in self._fields() for field in group}
        field = fields[Words([name]).choose("a field that the ticket now offers", fields)]
        was_current, self._field, self._is_typing = self._field == field.name, field.name, False
        if value and field.choices:
            self._set(field.name, Words([" ".join(value)]).choose(f"a {field.name} on offer", field.choices))
        elif value:
            self._set(field.name, " ".join(value)[:_LONGEST_VALUE])
        elif field.entry is Entry.SWITCH or (field.choices and was_current):
            self.do_toggle()

    def do_next_field(self) -> None:
        self._go(1)

    def do_previous_field(self) -> None:
        self._go(-1)

    do_right, do_left = do_next_field, do_previous_field

    def do_up(self) -> None:
        self._step(self._current(), 1)

    def do_down(self) -> None:
        self._step(self._current(), -1)

    def do_page_up(self) -> None:
        self._step(self._current(), 10)

    def do_page_down(self) -> None:
        self._step(self._current(), -10)

    def do_toggle(self) -> None:
        if self._current().choices:
            self.do_down()

    def do_more(self) -> None:
        self._step(Field("qty", Entry.SIZE), 1)

    def do_fewer(self) -> None:
        self._step(Field("qty", Entry.SIZE), -1)

    def do_at_bid(self) -> None:
        self._price_at(self.station.feed.quote(self._draft.symbol).bid, "bid")

    def do_at_ask(self) -> None:
        self._price_at(self.station.feed.quote(self._draft.symbol).ask, "ask")

    def do_at_mid(self) -> None:
        quote = self.station.feed.quote(self._draft.symbol)
        self._price_at(steps.midpoint(quote, steps.side_of(self._draft)), "midpoint")

    def do_send(self) -> None:
        statement = self._statement()
        if isinstance(statement, s.Order):
            self._held = self._draft
            self.station.spawn(self._submit(statement.ticket, self._draft))
        else:
            self.station.sender.send(statement)
        self.station.perform("back")

    async def _submit(self, ticket: Ticket, draft: Draft) -> None:
        if (await self.station.sender.submit(ticket)).ok and self._held is draft:
            self._held = None

    def _take_up(self, draft: Draft) -> None:
        self._draft, self._is_typing = draft, False
        self._field = draft.level or "qty"
        self._priced = set(draft.values) if isinstance(draft, Amendment) else set()

    def _fields(self) -> tuple[list[Field], list[Field]]:
        station = self.station
        if self._draft.symbol != station.symbol or not (self.has_focus or self._draft is self._held):
            self.start(self._draft["side"])
        draft, mark = self._draft, station.market.mark(station.symbol)
        main, options = draft.fields(station.venues())
        for name in (f.name for f in main if f.entry is Entry.PRICE and f.is_needed):
            if mark and name not in self._priced:
                price = steps.suggested(name, steps.side_of(draft), station.feed.quote(draft.symbol), mark)
                draft.values[name] = steps.shown(name, price)
                self._priced.add(name)
        return main, options

    def _current(self) -> Field:
        main, options = self._fields()
        return next((field for field in (*main, *options) if field.name == self._field), main[0])

    def _go(self, way: int) -> None:
        names = [field.name for group in self._fields() for field in group]
        self._field = names[(names.index(self._current().name) + way) % len(names)]
        self._is_typing = False

    def _set(self, name: str, value: str) -> None:
        if name == "side" and (value == "buy") != (self._draft["side"] == "buy"):
            self._priced -= {"stop", "limit"}  # they belong on the other side of the market
        self._draft.values[name] = value
        self._priced.add(name)
        self._held = self._draft

    def _step(self, field: Field, count: int) -> None:
        station, symbol = self.station, self._draft.symbol
        quote, mark = station.feed.quote(symbol), station.market.mark(symbol)
        self._set(field.name, steps.stepped(self._draft, field, count, quote, mark))
        self._is_typing = False

    def _price_at(self, price: int | None, what: str) -> None:
        """With no such price the field is emptied, so that a quick Enter sends nothing."""
        current = self._current()
        is_own = current.name in ("price", "stop", "limit", "cap", "profit", "loss")
        if name := current.name if is_own else self._draft.level:
            self._field, self._is_typing = name, False
            self._set(name, figures.price(price) if price else "")
            if not price:
                self.station.news.say(f"{self._draft.symbol} has no {what}", "warning")

    def _words(self) -> list[str]:
        self._fields()
        return self._draft.words(self.station.venues())

    def _statement(self) -> s.Statement:
        """Raises BadCommand."""
        statement = parse_command(self._words(), Path())
        if isinstance(statement, s.Order) and statement.gtt:
            return s.Order(
                with_terms(statement.ticket, expires=statement.gtt.resolve(self.station.market.now()))
            )
        return statement

    def _reading(self) -> tuple[str, str]:
        try:
            text, tone = reading(self._statement(), self.station)
        except BadCommand as error:
            text, tone = figures.capital(f"{error}"), "warning"
        return text, tone if self.has_focus else "muted"

    def _chip(self, field: Field) -> Line:
        is_current = self.has_focus and field.name == self._field
        return chip(field, self._draft[field.name], is_current=is_current, is_typing=self._is_typing)
