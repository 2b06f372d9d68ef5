"""The session protocol on one connection, as the acceptor. Messages and a clock go in; bytes come out."""

from enum import Enum, auto
from typing import Protocol

from tws.engine.fix import rejects, tags
from tws.engine.fix.dictionary import Fault, Invalid, validate
from tws.engine.fix.gaps import Gap
from tws.engine.fix.outbox import Outbox
from tws.engine.fix.session import Clock, FixSession, Sent, compose
from tws.engine.fix.tags import MsgType
from tws.engine.fix.wire import VERSION, Message, Unreadable, encode_fields
from tws.model.limits import MAX_MESSAGE_BYTES
from tws.model.times import SECOND

_LOGON_PATIENCE = 10 * SECOND
_LOGOUT_PATIENCE = 2 * SECOND


class LogonRefused(Exception):
    """A Logon that is refused. The client is told why, if the exception says."""


class Application(Protocol):
    def admit(self, logon: Message) -> FixSession:
        """Return the session that this Logon is for, or raise LogonRefused."""

    def logged_on(self, logon: Message) -> None: ...

    def received(self, message: Message) -> bool:
        """Act on a valid message, in its turn. False if its type is not supported."""

    def logged_off(self) -> None: ...


class State(Enum):
    AWAITING_LOGON = auto()
    LOGGED_ON = auto()
    AWAITING_LOGOUT = auto()
    CLOSED = auto()


class Connection:
    _session: FixSession  # from the Logon on

    def __init__(self, application: Application, outbox: Outbox, clock: Clock) -> None:
        self.state = State.AWAITING_LOGON
        self._application = application
        self._outbox = outbox
        self._clock = clock
        self._gap = Gap()
        self._interval = 0  # between heartbeats; 0 is none
        self._last_heard = clock()
        self._give_up_at = self._last_heard + _LOGON_PATIENCE
        self._is_testing = False

    def receive(self, message: Message | Unreadable) -> None:
        if self.state is State.CLOSED:
            return
        if isinstance(message, Message):
            self._last_heard, self._is_testing = self._clock(), False
            if self.state is State.AWAITING_LOGON:
                self._open(message)
            else:
                self._screen(message)
                self._catch_up()
        elif message is Unreadable.TOO_LARGE:
            self.end(f"a message may be at most {MAX_MESSAGE_BYTES:,} bytes")
        elif self.state is State.AWAITING_LOGON:
            self.close()

    @property
    def deadline(self) -> int | None:
        """When `tick` will next have something to do."""
        if self.state is not State.LOGGED_ON:
            return None if self.state is State.CLOSED else self._give_up_at
        if not self._interval:
            return None
        if self._is_testing:
            return self._overdue_at(2)
        return min(self._overdue_at(1), self._session.last_sent + self._interval)

    def tick(self) -> None:
        now, deadline = self._clock(), self.deadline
        if deadline is None or now < deadline:
            return
        if self.state is not State.LOGGED_ON or self._is_testing:
            self.close()
        elif now >= self._overdue_at(1):
            self._is_testing = True
            self._session.send(MsgType.TEST_REQUEST, [(tags.TEST_REQ_ID, "TEST")])
        else:
            self._session.send(MsgType.HEARTBEAT)

    def log_out(self, why: str | None = None) -> None:
        """Send a Logout, and give the client a moment to answer it."""
        if self.state is State.AWAITING_LOGON:
            self.close()
        elif self.state is State.LOGGED_ON:
            self._session.send(MsgType.LOGOUT, [(tags.TEXT, why)])
            self.state, self._give_up_at = State.AWAITING_LOGOUT, self._clock() + _LOGOUT_PATIENCE

    def end(self, why: str | None = None) -> None:
        self.log_out(why)
        self.close()

    def close(self) -> None:
        state, self.state = self.state, State.CLOSED
        if state in (State.LOGGED_ON, State.AWAITING_LOGOUT):
            self._session.outbox = None
            self._application.logged_off()

    def _overdue_at(self, intervals: int) -> int:
        """When a heartbeat counts as missed, allowing a fifth of the interval for it to travel."""
        return self._last_heard + intervals * self._interval * 6 // 5

    def _open(self, logon: Message) -> None:
        try:
            session = self._admit(logon)
        except (LogonRefused, Invalid) as refusal:
            self._turn_away(logon, str(refusal))
            return
        self._session, self.state, session.outbox = session, State.LOGGED_ON, self._outbox
        self._log_on(logon)
        if self.state is State.LOGGED_ON:
            self._application.logged_on(logon)

    def _admit(self, logon: Message) -> FixSession:
        is_logon = logon.type == MsgType.LOGON and logon[tags.BEGIN_STRING] == VERSION
        if not is_logon or rejects.is_untimely(logon, self._clock()):
            raise LogonRefused
        validate(logon)
        if logon[tags.ENCRYPT_METHOD] != "0":
            raise LogonRefused("EncryptMethod (98) must be 0")
        session = self._application.admit(logon)
        if session.outbox:
            raise LogonRefused
        return session

    def _turn_away(self, logon: Message, why: str) -> None:
        # This Logout is outside any session's numbers. A client that is resuming would count it as
        # the next in its own, and so skip a report.
        ours, theirs = logon.get(tags.TARGET_COMP_ID), logon.get(tags.SENDER_COMP_ID)
        if why and ours and theirs and logon.seq == 1:
            logout = Sent(1, MsgType.LOGOUT, self._clock(), encode_fields([(tags.TEXT, why)]))
            self._outbox.put(compose(ours, theirs, logout))
        self.close()

    def _log_on(self, logon: Message) -> None:
        seq, is_reset = int(logon[tags.MSG_SEQ_NUM]), logon.flag(tags.RESET_SEQ_NUM_FLAG)
        expected = 1 if is_reset else self._session.log.next_in
        if seq < expected:
            self.end(_too_low(expected, seq))
            return
        if is_reset:
            self._session.log.reset()
            self._outbox.drop_resends()
            self._gap = Gap()
        seconds = int(logon[tags.HEART_BT_INT])
        self._interval = seconds * SECOND
        reset = (tags.RESET_SEQ_NUM_FLAG, "Y" if is_reset else None)
        self._session.send(MsgType.LOGON, [(tags.ENCRYPT_METHOD, 0), (tags.HEART_BT_INT, seconds), reset])
        self._count(seq, logon)

    def _screen(self, message: Message) -> None:
        """Handle the messages that must be acted on at once, even when they arrive out of sequence."""
        session, seq = self._session, message.seq
        if seq is None:
            self.end("MsgSeqNum (34) is missing or is not a number")
            return
        try:
            if message[tags.BEGIN_STRING] != VERSION:
                self.log_out("Incorrect BeginString")
                self._count_if_next(seq)
                return
            rejects.check_header(session, message, self._clock())
            self._sequence(seq, message)
        except Invalid as invalid:
            rejects.reject(session, message, invalid)
            if invalid.fault in (Fault.COMP_ID, Fault.SENDING_TIME):
                self.log_out()
            if not _is_hard_reset(message):
                self._count_if_next(seq)

    def _sequence(self, seq: int, message: Message) -> None:
        expected = self._session.log.next_in
        if message.type == MsgType.LOGOUT:
            validate(message)
            self._count_if_next(seq)
            self.end()
        elif message.type == MsgType.RESEND_REQUEST:
            # Answered at once, or two sides that each had a gap would wait for each other.
            self._resend(message)
            self._count(seq, message)
        elif self.state is not State.LOGGED_ON:
            return  # not counted, so it is asked for after the next Logon
        elif message.type == MsgType.LOGON and message.flag(tags.RESET_SEQ_NUM_FLAG):
            validate(message)
            self._log_on(message)
        elif _is_hard_reset(message):
            validate(message)
            self._skip_to(int(message[tags.NEW_SEQ_NO]))
        elif seq == expected:
            self._take(message)
        elif seq > expected:
            self._hold(seq, message, is_answered=False)
        elif message.flag(tags.POSS_DUP_FLAG):
            rejects.check_duplicate(message)
        else:
            self.end(_too_low(expected, seq))

    def _take(self, message: Message) -> None:
        """Act on the next message in sequence. Its number is used up even if it is rejected."""
        session = self._session
        session.log.next_in += 1
        try:
            validate(message)
            rejects.check_duplicate(message)
            match message.type:
                case MsgType.HEARTBEAT | MsgType.REJECT | MsgType.BUSINESS_REJECT:
                    pass
                case MsgType.TEST_REQUEST:
                    session.send(MsgType.HEARTBEAT, [(tags.TEST_REQ_ID, message[tags.TEST_REQ_ID])])
                case MsgType.SEQUENCE_RESET:
                    self._skip_to(int(message[tags.NEW_SEQ_NO]))
                case MsgType.LOGON:
                    self.end("already logged on")
                case _ if not self._application.received(message):
                    rejects.reject_unsupported(session, message)
        except Invalid as invalid:
            rejects.reject(session, message, invalid)

    def _resend(self, request: Message) -> None:
        validate(request)
        first, last = int(request[tags.BEGIN_SEQ_NO]), int(request[tags.END_SEQ_NO])
        if 0 < last < first:
            raise Invalid(Fault.BAD_VALUE, tags.END_SEQ_NO)
        self._session.resend(max(first, 1), last)

    def _skip_to(self, seq: int) -> None:
        log = self._session.log
        if seq < log.next_in:
            raise Invalid(Fault.BAD_VALUE)
        self._gap.skip(log.next_in, seq)
        log.next_in = seq

    def _count(self, seq: int, message: Message) -> None:
        """Advance the sequence for a message that has been answered, even one that came early."""
        if seq > self._session.log.next_in:
            self._hold(seq, message, is_answered=True)
        self._count_if_next(seq)

    def _count_if_next(self, seq: int) -> None:
        if seq == self._session.log.next_in:
            self._session.log.next_in += 1

    def _hold(self, seq: int, message: Message, *, is_answered: bool) -> None:
        expected = self._session.log.next_in
        self._gap.hold(seq, message, is_answered=is_answered)
        if self._gap.should_ask(expected, seq, self._clock()):
            self._session.send(MsgType.RESEND_REQUEST, [(tags.BEGIN_SEQ_NO, expected), (tags.END_SEQ_NO, 0)])

    def _catch_up(self) -> None:
        log = self._session.log
        while self.state is State.LOGGED_ON and (held := self._gap.release(log.next_in)):
            message, is_answered = held
            if is_answered:
                log.next_in += 1
            else:
                self._take(message)


def _is_hard_reset(message: Message) -> bool:
    return message.type == MsgType.SEQUENCE_RESET and not message.flag(tags.GAP_FILL_FLAG)


def _too_low(expected: int, seq: int) -> str:
    return f"MsgSeqNum too low, expecting {expected} but received {seq}"
