"""Runs a script on a desk."""

import asyncio
import io
import sys
import threading
from collections.abc import AsyncIterator, Callable, Iterable
from pathlib import Path

from tws.desk.connection.link import Unreachable
from tws.desk.desk import Desk
from tws.desk.interpreter import Interpreter
from tws.desk.language.parser import Line, parse_script
from tws.desk.language.statements import Order, RelativeOrder
from tws.files.text import BadFile, decode_text, printable, sniff_encoding
from tws.headless.output import Output
from tws.model.events import Change, Event, OrderUpdate
from tws.model.limits import MAX_LINE_LENGTH
from tws.model.reasons import Failure, Reason, Refusal

STDIN = "standard input"


class ExpectFailed(Failure):
    exit_status = 1


class Runner:
    def __init__(self, desk: Desk, account: str | None, output: Output, source: Path | str) -> None:
        self._desk = desk
        self._interpreter = Interpreter(desk, account)
        self._first_account = self._interpreter.account
        self._output = output
        self._source = source
        self._is_rejection_shown = False
        desk.listeners.append(self._on_event)

    async def run(self, lines: AsyncIterator[Line]) -> None:
        await self._begin()
        async for line in lines:
            await self._run(line)

    def warn_of_stops_left(self) -> None:
        """On an engine that outlasts the script, its stops are stored but nothing watches them."""
        for trader in self._desk.traders.values():
            if trader.holds_stops and (left := trader.needing_desk()):
                ids = ", ".join(managed.id for managed in left[:5]) + (", …" if len(left) > 5 else "")
                print(
                    f"tws: warning: {trader.name} has {len(left)} armed stop(s) or linked order(s) left "
                    f"({ids}). They are kept, but not watched until a workstation or "
                    f"`tws watch --account {trader.name}` runs",
                    file=sys.stderr,
                )

    async def _begin(self) -> None:
        try:
            await self._interpreter.trader()
        except Refusal as refusal:
            # The operator's script may be about to open the account that it was started as.
            if refusal.reason is not Reason.UNKNOWN_ACCOUNT:
                raise Unreachable(refusal.message) from None

    async def _run(self, line: Line) -> None:
        self._is_rejection_shown = False
        outcome = await self._interpreter.run(line.statement)
        reply, place = outcome.reply, f"{self._source}, line {line.number}"
        if reply.reason in (Reason.LINK_DOWN, Reason.STORAGE_FAILED):
            kind = Failure if self._desk.stops.failure else Unreachable
            raise kind(f"{place}: {reply.message}")
        if self._desk.stops.failure:
            raise self._desk.stops.failure
        if reply.reason is Reason.UNKNOWN_ACCOUNT and self._lacks_account():
            raise Failure(printable(f"{place}: --account: there is no account {self._first_account}"))
        if outcome.failed:
            raise ExpectFailed(printable(f"{place}: {line.text}: {outcome.failed}"))
        for record in outcome.records:
            self._output.record(record)
        is_order = isinstance(line.statement, Order | RelativeOrder)
        said_already = is_order and self._is_rejection_shown and not self._output.as_json
        if not reply.ok and not said_already:
            self._output.refusal(reply, line.number, line.text)

    def _lacks_account(self) -> bool:
        """Whether the script still acts as its first account, and that account has not been opened."""
        return self._interpreter.account == self._first_account and not self._desk.traders

    def _on_event(self, event: Event) -> None:
        if isinstance(event, OrderUpdate) and event.change is Change.REJECTED:
            self._is_rejection_shown = True
        self._output.event(event)


async def each_of(lines: Iterable[Line]) -> AsyncIterator[Line]:
    for line in lines:
        yield line


async def from_standard_input() -> AsyncIterator[Line]:
    """Each line as it comes. Stops are watched while waiting for the next."""
    number = 0
    async for data in _raw_lines():
        number += 1
        if len(data) > 4 * MAX_LINE_LENGTH:
            raise BadFile(STDIN, f"a line is at most {MAX_LINE_LENGTH:,} characters long", number)
        for line in list(parse_script(decode_text(data, STDIN).rstrip("\n"), STDIN, Path(), number)):
            yield line


def _line_reader(stream: io.BufferedReader) -> Callable[[int], bytes]:
    """UTF-16 and UTF-32 cannot be split at the byte of a newline, so they are passed on as UTF-8."""
    encoding = sniff_encoding(stream.peek())
    if not encoding.startswith(("utf-16", "utf-32")):
        return stream.readline
    text = io.TextIOWrapper(stream, encoding, errors="replace")
    return lambda limit: text.readline(limit).encode()


async def _raw_lines() -> AsyncIterator[bytes]:
    loop, lines, room = asyncio.get_running_loop(), asyncio.Queue[bytes](), threading.Semaphore(1000)

    def read() -> None:
        # A reader of its own: one blocked on sys.stdin would hold its lock, and abort the exit.
        with open(sys.stdin.fileno(), "rb", closefd=False) as stdin:
            read_line, data = _line_reader(stdin), b"\n"
            while data and room.acquire():
                data = read_line(4 * MAX_LINE_LENGTH + 1)
                if loop.is_closed():
                    return
                loop.call_soon_threadsafe(lines.put_nowait, data)

    threading.Thread(target=read, daemon=True).start()
    while data := await lines.get():
        room.release()
        yield data
