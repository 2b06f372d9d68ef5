"""What the ticket holds: a draft, and how far the trader has got with it."""

from tws.model.records import Quote
from tws.ui.panes.ticket import steps
from tws.ui.panes.ticket.draft import Draft, Field, FieldKind, ModifyDraft
from tws.ui.panes.ticket.editor import FieldEditor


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

    def suggest_prices(self, fields: list[Field], quote: Quote, mark: int) -> None:
        """Fill in each price that the order needs and has not had yet."""
        for field in fields:
            if field.kind is FieldKind.PRICE and field.is_needed and field.name not in self._priced:
                price = steps.suggested(field.name, steps.side_of(self.draft), quote, mark)
                self.draft.values[field.name] = steps.shown(field.name, price)
                self._priced.add(field.name)

    def on_accepted(self) -> None:
        self.is_kept = False
