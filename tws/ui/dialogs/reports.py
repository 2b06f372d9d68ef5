"""The text of the dialogs that answer a query, or preview a basket."""

from collections.abc import Sequence

from tws.desk.language import statements as s
from tws.desk.language.help import SECTIONS
from tws.desk.reporting.printing import describe, stamp
from tws.desk.reporting.queries import Explanation, Help
from tws.model.events import Event
from tws.model.prices import dollars
from tws.model.records import Record
from tws.model.terms import Side
from tws.model.tickets import Ticket
from tws.ui.config.actions import ACTIONS
from tws.ui.dialogs.text import Paragraph, TextDialog, heading
from tws.ui.text import figures
from tws.ui.text.sentences import shorthand


def answer(statement: s.Statement, records: Sequence[Record]) -> TextDialog:
    title = f"{statement.kind.capitalize()} {statement.subject}" if isinstance(statement, s.Query) else "Done"
    if statement == s.Query("help"):
        return TextDialog("Commands", _commands())
    text = [paragraph for record in records for paragraph in _paragraphs(record)]
    return TextDialog(title.strip(), text or [Paragraph("There are none.", "muted")])


def basket(tickets: Sequence[tuple[int, Ticket]], remark: str) -> list[Paragraph]:
    text = [Paragraph(f"{figures.count(len(tickets), 'order')}{_totals(tickets)}", "bold"), Paragraph("")]
    for line, ticket in tickets:
        text.append(Paragraph(shorthand(ticket), figures.side_tone(ticket.terms.side), f"line {line}"))
        text += [Paragraph(f"└ then {shorthand(exit)}", "muted", " ") for exit in ticket.exits]
    if remark:
        text += [Paragraph(""), Paragraph(remark, "muted")]
    return text


def _totals(tickets: Sequence[tuple[int, Ticket]]) -> str:
    totals, unpriced = dict.fromkeys(Side, 0), 0
    for _, ticket in tickets:
        price = ticket.terms.price or (ticket.stop and ticket.stop.price)
        totals[ticket.terms.side] += ticket.terms.qty * (price or 0)
        unpriced += not price
    parts = [f"{figures.money(dollars(total))} to {side}" for side, total in totals.items() if total]
    parts += [f"{unpriced:,} at the going price"] if unpriced else []
    return f": {', '.join(parts)}"


def _paragraphs(record: Record) -> list[Paragraph]:
    if isinstance(record, Explanation | Help):
        first, *rest = record.lines
        return [Paragraph(first, "bold"), *([Paragraph("")] if rest else []), *map(Paragraph, rest)]
    return [Paragraph(describe(record), lead=stamp(record.time) if isinstance(record, Event) else "")]


def _commands() -> list[Paragraph]:
    text = [Paragraph("help WORD says more about any word.", "muted")]
    for title, topics in SECTIONS.items():
        text += heading(title)
        for usage, about in dict.fromkeys(topics.values()):
            text += [Paragraph(usage), Paragraph(about, "muted", " ")]
    text += heading("The screen")
    for action in ACTIONS.values():
        text += [Paragraph(action.usage), Paragraph(f"{action.about}.", "muted", " ")]
    return text
