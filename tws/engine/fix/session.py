"""A FIX session: two runs of sequence numbers between two parties, which outlast any connection."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, Protocol

from tws.engine.fix import tags
from tws.engine.fix.outbox import Outbox
from tws.engine.fix.tags import ADMINISTRATIVE, MsgType
from tws.engine.fix.wire import Fields, encode_fields, format_timestamp, frame

Clock = Callable[[], int]  # the wall clock, in UTC nanoseconds


class Sent(NamedTuple):
    seq: int
    type: str
    time: int
    body: bytes  # all that follows the standard header


class Log(Protocol):
    """What a session must remember. Whoever sends its bytes stores this first."""

    next_in: int
    next_out: int

    def keep(self, sent: Sent) -> None: ...

    def kept(self, first: int, last: int) -> Iterator[Sent]: ...

    def reset(self) -> None:
        """Both numbers go back to 1, and what was kept is forgotten."""


def compose(ours: str, theirs: str, sent: Sent, resent_at: int | None = None) -> bytes:
    header = (
        (tags.MSG_TYPE, sent.type),
        (tags.MSG_SEQ_NUM, sent.seq),
        (tags.POSS_DUP_FLAG, "Y" if resent_at else None),
        (tags.SENDER_COMP_ID, ours),
        (tags.SENDING_TIME, format_timestamp(max(sent.time, resent_at or 0))),
        (tags.TARGET_COMP_ID, theirs),
        (tags.ORIG_SENDING_TIME, format_timestamp(sent.time) if resent_at else None),
    )
    return frame(encode_fields(header) + sent.body)


class FixSession:
    def __init__(self, ours: str, theirs: str, log: Log, clock: Clock) -> None:
        self.ours = ours
        self.theirs = theirs
        self.log = log
        self.outbox: Outbox | None = None  # while a client is connected
        self.last_sent = 0
        self._clock = clock

    def send(self, type: str, fields: Fields = ()) -> None:
        """Number a message. With no client connected, it waits in the log to be asked for."""
        self.last_sent = self._clock()
        sent = Sent(self.log.next_out, type, self.last_sent, encode_fields(fields))
        self.log.next_out += 1
        if type not in ADMINISTRATIVE:
            self.log.keep(sent)
        if self.outbox:
            self.outbox.put(compose(self.ours, self.theirs, sent))

    def resend(self, first: int, last: int) -> None:
        """A `last` of 0 means all that there is."""
        newest = self.log.next_out - 1
        if self.outbox:
            self.outbox.put(self._again(first, min(last or newest, newest)))

    def _again(self, first: int, last: int) -> Iterator[bytes]:
        for sent in self.log.kept(first, last):
            if sent.seq > first:
                yield self._gap_fill(first, sent.seq)
            yield compose(self.ours, self.theirs, sent, self._clock())
            first = sent.seq + 1
        if first <= last:
            yield self._gap_fill(first, last + 1)

    def _gap_fill(self, seq: int, resume_at: int) -> bytes:
        body, now = encode_fields([(tags.NEW_SEQ_NO, resume_at), (tags.GAP_FILL_FLAG, "Y")]), self._clock()
        return compose(self.ours, self.theirs, Sent(seq, MsgType.SEQUENCE_RESET, now, body), now)
