"""Running the order language for the screen: one statement at a time, with its questions and its answers."""

import asyncio
import time
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from typing import Any

from textual.app import App

from tws.desk.events import PriceAlert
from tws.desk.interpreter import Interpreter, Outcome
from tws.desk.language import statements as s
from tws.desk.language.values import When
from tws.desk.reporting.printing import describe
from tws.model import commands
from tws.model.protocol import Reply
from tws.model.reasons import Reason, Refusal
from tws.model.records import Status
from tws.model.tickets import Ticket
from tws.ui.dialogs import reports
from tws.ui.dialogs.picker import Picker
from tws.ui.dialogs.text import Paragraph, confirm, question
from tws.ui.state.workspace import Workspace
from tws.ui.text import figures

# These may trade, so they never wait for a silent link. A cancel or a flatten does, as it is a way out.
_NEVER_LATE = (
    s.Order | s.RelativeOrder | s.ModifyOrder | s.RelativeChange | s.PositionStatement | s.SendBasket
)


class StatementRunner:
    def __init__(self, app: App[Any], workspace: Workspace) -> None:
        self._app = app
        self._workspace = workspace
        self._log, self._account = workspace.log, workspace.account
        self._interpreter = Interpreter(workspace.desk, self._account.trader.name, self._confirm)
        self._turn = asyncio.Lock()

    def send(self, statement: s.Statement, said: str = "") -> None:
        self._workspace.spawn(self.run(statement, said))

    async def submit(self, ticket: Ticket) -> Reply:
        """Place a ticket exactly as it is."""
        async with self._prompt_turn(time.monotonic()):
            reply = await self._interpreter.submit(ticket)
        self._tell_refusal(reply)
        return reply

    async def run(self, statement: s.Statement, said: str = "", given_at: float | None = None) -> Reply:
        """`said` is the command as it was typed, if it was. `given_at` is when its line was entered."""
        given_at = given_at or time.monotonic()
        self._workspace.data.check_link()
        if isinstance(statement, s.SendBasket):
            self._insist_on_answers(given_at)
        if isinstance(statement, s.SendBasket) and not await self._preview(statement):
            return Reply(ok=False)
        if isinstance(statement, s.Rewind):
            # The time is fixed before the question, so that the clock cannot move it.
            statement = s.Rewind(When(at=statement.when.resolve_backward(self._workspace.data.market.now())))
        if isinstance(statement, s.Rewind | s.Reset) and not await self._confirm_attempt(statement):
            return Reply(ok=False)
        shown = self._log.message
        if isinstance(statement, s.Wait):
            outcome = await self._interpreter.run(
                statement
            )  # outside the lock, so that other commands still run
        else:
            async with self._prompt_turn(given_at) if isinstance(statement, _NEVER_LATE) else self._turn:
                self._workspace.data.is_clock_jumping = isinstance(statement, s.MoveClock)
                outcome = await self._interpreter.run(statement)
                self._workspace.data.is_clock_jumping = False
                await self._follow_up(statement, outcome.reply)
        self._tell(statement, outcome)
        if said and outcome.reply.ok and not outcome.records and self._log.message is shown:
            self._log.say(said, "up")
        return outcome.reply

    @asynccontextmanager
    async def _prompt_turn(self, given_at: float) -> AsyncIterator[None]:
        """The link may fall silent while a statement waits behind another, so it is checked again."""
        self._insist_on_answers(given_at)
        async with self._turn:
            self._insist_on_answers(given_at)
            yield

    def _insist_on_answers(self, since: float) -> None:
        """An order on a silent link would arrive at some later time, with a price from before."""
        if self._workspace.data.was_silent_since(since):
            raise Refusal(Reason.LINK_DOWN, "the engine is not answering; nothing was sent")

    async def _confirm(self, warnings: list[str]) -> bool:
        text = [Paragraph(f"{warning}.", lead="!", lead_style="bold warning") for warning in warnings]
        if is_confirmed := await confirm(self._app, question("Send it anyway?", text, "Send")):
            self._insist_on_answers(time.monotonic())
        return is_confirmed

    async def _confirm_attempt(self, statement: s.Rewind | s.Reset) -> bool:
        time = statement.when.at if isinstance(statement, s.Rewind) else None
        title = f"Rewind to {figures.clock(time, '%a %Y-%m-%d %H:%M:%S')}?" if time else "Reset the account?"
        cash = "the cash that you had then" if time else "the cash that you began with"
        text = (
            f"This begins a new attempt on the same market, with {cash}, and with no positions, orders, "
            "stops or alerts. This attempt stays in the journal."
        )
        return await confirm(self._app, question(title, [Paragraph(text)], "Rewind" if time else "Reset"))

    async def _preview(self, statement: s.SendBasket) -> bool:
        from tws.desk.trading.baskets import checked_tickets  # it loads pydantic, which would slow the start

        tickets = await checked_tickets(self._account.trader, statement.basket)
        title = f"Basket {statement.basket.name}"
        return statement.force or await confirm(
            self._app, question(title, reports.basket(tickets, statement.basket.remark), "Send them all")
        )

    async def _follow_up(self, statement: s.Statement, reply: Reply) -> None:
        workspace = self._workspace
        match statement:
            case s.ActAs() if reply.ok:
                workspace.show_account(await self._interpreter.trader())
            case s.ActAs():
                self._interpreter.account = self._account.trader.name
            case s.Set(name) if reply.ok:
                workspace.save({("settings", name): workspace.desk.settings.show(name)})
            case s.Send(commands.ListSymbol()):
                workspace.data.ask_again()
                await workspace.data.load_directory()
            case s.Note():
                workspace.journal.mark_stale()
            case s.MoveClock():
                workspace.data.history.fetch_again()

    def _tell(self, statement: s.Statement, outcome: Outcome) -> None:
        log, records = self._log, outcome.records
        if outcome.failed:
            log.say(f"expect failed: {outcome.failed}", "down")
        elif not outcome.reply.ok:
            self._tell_refusal(outcome.reply)
        elif isinstance(statement, s.Send) and isinstance(statement.command, commands.RequestReview):
            log.say(f"the operator has been asked to review {statement.command.trade}", "up")
        elif _is_one_line(statement, records):
            log.say(describe(records[0]))
        elif isinstance(self._app.screen, Picker):
            return  # the key that asked was the first letter of a symbol, and the rest is being typed
        elif records or isinstance(statement, s.Query):
            self._app.push_screen(reports.answer(statement, records))

    def _tell_refusal(self, reply: Reply) -> None:
        """Show a refusal, unless the order's own rejection is already showing."""
        order = self._account.orders.by_id.get(reply.id or "")
        is_told = order and order.status is Status.REJECTED and order.message == reply.message
        if not reply.ok and not (is_told and self._log.message):
            self._log.say(reply.message or str(reply.reason), "down")


def _is_one_line(statement: s.Statement, records: Sequence[object]) -> bool:
    if isinstance(statement, s.Query):
        return statement.kind in ("order", "quote", "position", "reply", "balance")
    return len(records) == 1 and isinstance(records[0], PriceAlert)
