"""What the ticket holds: a draft, how far the trader has got with it, and the ways to change it."""

from tws.desk.language.words import BadCommand, Words
from tws.model.records import Quote
from tws.ui.panes.ticket import steps
from tws.ui.panes.ticket.draft import Draft, Field, FieldKind, ModifyDraft
from tws.ui.panes.ticket.editor import LONGEST_VALUE, FieldEditor
from tws.ui.panes.ticket.offers import Situation
from tws.ui.state.account import AccountView
from tws.ui.text import figures


class Form:
    def __init__(self, draft: Draft) -> None:
        self.draft = draft
        self.editor = FieldEditor(draft)
        self.is_change = isinstance(draft, ModifyDraft)
        self.is_kept = self.is_change  # whether it stays while another pane has the keys
        self._priced = set(draft.values) if self.is_change else set()  # no longer filled in from the market

    def set(self, name: str, value: str) -> None:
        if name == "side" and (value == "buy") != (self.draft["side"] == "buy"):
            self._priced -= {"stop", "limit"}  # they belong on the other side of the market
        self.draft.values[name] = value
        self._priced.add(name)
        self.is_kept = True

    def type(self, key: str, current: Field) -> None:
        for name, value in self.editor.type(key, current).items():
            self.set(name, value)

    def fill(self, field: Field, text: str) -> None:
        """Raises BadCommand if the field is a choice, and this is not on offer."""
        value = Words([text]).choose(f"a {field.name} on offer", field.choices) if field.choices else text
        self.set(field.name, value[:LONGEST_VALUE])

    def step(self, field: Field, count: int, quote: Quote, mark: int | None) -> None:
        self.set(field.name, steps.stepped(self.draft, field, count, quote, mark))
        self.editor.stop_typing()

    def set_price(self, price: int | None, current: Field) -> bool:
        """Returns whether it has a field. No price empties that, so that a quick Enter sends nothing."""
        self.editor.name = current.name
        if name := self.editor.price_field:
            self.editor.name = name
            self.editor.stop_typing()
            self.set(name, figures.price(price) if price else "")
        return name is not None

    def suggest_prices(self, fields: list[Field], quote: Quote, mark: int) -> None:
        """Fill in each price that the order needs and has not had yet."""
        for field in fields:
            if field.kind is FieldKind.PRICE and field.is_needed and field.name not in self._priced:
                price = steps.suggested(field.name, steps.side_of(self.draft), quote, mark)
                self.draft.values[field.name] = steps.shown(field.name, price)
                self._priced.add(field.name)

    def words(self, situation: Situation, account: AccountView) -> list[str]:
        """The command that it comes to. Raises BadCommand if it cannot be sent as it stands."""
        if isinstance(self.draft, ModifyDraft):
            id = self.draft.order.id
            if self.draft.id_scope != account.id_scope:
                raise BadCommand(f"this is a change to {id} of another account or attempt")
            if (order := account.orders.by_id.get(id)) and not order.is_open:
                raise BadCommand(f"order {id} is already {order.status}")
        self.editor.insist_on_no_stray()
        return self.draft.words(situation)

    def on_accepted(self) -> None:
        self.is_kept = False
