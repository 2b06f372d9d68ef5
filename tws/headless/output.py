"""Standard output for a run with no screen: lines for people, or one JSON object a line."""

import sys
from typing import TextIO

import msgspec

from tws.desk.events import Alert, LinkChange, Notice
from tws.desk.reporting.expectations import public_fields
from tws.desk.reporting.printing import describe, is_worth_telling, stamp
from tws.model.events import AccountEvent, Event, FeedStatus
from tws.model.practice import AttemptBegun
from tws.model.protocol import Reply
from tws.model.records import Record


class Output:
    def __init__(self, *, as_json: bool, stream: TextIO | None = None) -> None:
        self.as_json = as_json
        self._stream = stream or sys.stdout

    def record(self, record: Record) -> None:
        if self.as_json:
            self._json(public_fields(record))
        elif isinstance(record, Event):
            account = getattr(record, "account", None)
            self._line(f"{stamp(record.time)}  {f'{account}  ' if account else ''}{describe(record)}")
        else:
            self._line(describe(record))

    def event(self, event: Event) -> None:
        is_for_programs = isinstance(
            event, AccountEvent | Alert | Notice | LinkChange | FeedStatus | AttemptBegun
        )
        if is_for_programs if self.as_json else is_worth_telling(event):
            self.record(event)

    def refusal(self, reply: Reply, line: int, command: str) -> None:
        if self.as_json:
            self._json(public_fields(reply) | {"type": "refusal", "line": line, "command": command})
        else:
            self._line(f"line {line}: {describe(reply)}")

    def _json(self, fields: dict[str, object]) -> None:
        self._line(msgspec.json.encode(fields).decode())

    def _line(self, text: str) -> None:
        # A bot on the other end of a pipe is waiting for this line.
        print(text, file=self._stream, flush=True)
