"""Running the order language for the screen: one statement at a time, with its questions and its answers."""

import asyncio
from collections.abc import Sequence
from typing import TYPE_CHECKING

from tws.desk.baskets import check_basket
from tws.desk.events import PriceAlert
from tws.desk.interpreter import Interpreter, Outcome
from tws.desk.language import statements as s
from tws.desk.printing import describe
from tws.files.baskets import Basket
from tws.model import commands
from tws.model.protocol import Reply
from tws.model.records import Status
from tws.model.tickets import Ticket
from tws.ui import reports
from tws.ui.dialogs.sheet import Paragraph

if TYPE_CHECKING:
    from tws.ui.station import Station

_LISTS = ("orders", "stops", "fills", "positions", "alerts")  # queries that have a pane


class Sender:
    def __init__(self, station: "Station", account: str) -> None:
        self._station = station
        self.interpreter = Interpreter(station.desk, account, self._confirm)
        self.is_moving_clock = False  # which takes a while, if the jump is long
        self._turn = asyncio.Lock()

    def send(self, statement: s.Statement) -> None:
        self._station.spawn(self.run(statement))

    async def submit(self, ticket: Ticket) -> Reply:
        """Place a ticket exactly as it is."""
        async with self._turn:
            reply = await self.interpreter.submit(ticket)
        self._tell_refusal(reply)
        return reply

    async def run(self, statement: s.Statement, said: str = "") -> Reply:
        """`said` is the command as it was typed, if it was."""
        if isinstance(statement, s.Query) and statement.kind in _LISTS:
            self._station.perform(f"show-{statement.kind}")
            return Reply()
        if isinstance(statement, s.SendBasket) and not await self._preview(statement):
            return Reply(ok=False)
        heard = self._station.news.message
        if isinstance(statement, s.Wait):
            outcome = await self.interpreter.run(statement)  # nothing else waits with it
        else:
            async with self._turn:
                self.is_moving_clock = isinstance(statement, s.MoveClock)
                outcome = await self.interpreter.run(statement)
                self.is_moving_clock = False
                await self._follow_up(statement, outcome.reply)
        self._tell(statement, outcome)
        if said and outcome.reply.ok and not outcome.records and self._station.news.message is heard:
            self._station.news.say(said, "up")
        return outcome.reply

    async def _confirm(self, worries: list[str]) -> bool:
        text = [Paragraph(f"{worry}.", lead="!", lead_style="bold warning") for worry in worries]
        return await self._station.confirm("Send it anyway?", text, "Send")

    async def _preview(self, statement: s.SendBasket) -> bool:
        tickets = [(line, self.interpreter.with_settings(ticket)) for line, ticket in statement.basket.orders]
        await check_basket(self._station.trader, Basket(statement.basket.path, tickets))
        title = f"Basket {statement.basket.path.name}"
        return statement.force or await self._station.confirm(title, reports.basket(tickets), "Send them all")

    async def _follow_up(self, statement: s.Statement, reply: Reply) -> None:
        station = self._station
        match statement:
            case s.ActAs() if reply.ok:
                station.follow(await self.interpreter.trader())
            case s.ActAs():
                self.interpreter.account = station.trader.name
            case s.Set(name) if reply.ok:
                station.save({("settings", name): station.desk.settings.show(name)})
            case s.Send(commands.ListSymbol()):
                station.feed.ask_again()
                await station.feed.load_directory()
            case s.MoveClock():
                station.history.fetch_again()

    def _tell(self, statement: s.Statement, outcome: Outcome) -> None:
        news, records = self._station.news, outcome.records
        if outcome.failed:
            news.say(f"expect failed: {outcome.failed}", "down")
        elif not outcome.reply.ok:
            self._tell_refusal(outcome.reply)
        elif isinstance(statement, s.Send) and isinstance(statement.command, commands.RequestReview):
            news.say(f"the operator has been asked to review {statement.command.trade}", "up")
        elif _is_one_line(statement, records):
            news.say(describe(records[0]))
        elif records or isinstance(statement, s.Query):
            self._station.open(reports.answer(statement, records))

    def _tell_refusal(self, reply: Reply) -> None:
        """A rejected order has already spoken for itself."""
        order = self._station.orders.by_id.get(reply.id or "")
        is_told = order and order.status is Status.REJECTED and order.message == reply.message
        if not reply.ok and not (is_told and self._station.news.message):
            self._station.news.say(reply.message or str(reply.reason), "down")


def _is_one_line(statement: s.Statement, records: Sequence[object]) -> bool:
    if isinstance(statement, s.Query):
        return statement.kind in ("order", "quote", "position", "reply", "balance")
    return len(records) == 1 and isinstance(records[0], PriceAlert)
