"""What one connection's messages mean to the engine: who it is, and whose orders it sends."""

from collections.abc import Callable

from tws.engine.fix import tags
from tws.engine.fix.connection import LogonRefused
from tws.engine.fix.entries import Entries
from tws.engine.fix.entry import OrderEntry
from tws.engine.fix.identity import identify
from tws.engine.fix.session import FixSession
from tws.engine.fix.wire import Message
from tws.engine.sequencer import Sequencer
from tws.engine.sessions import Session
from tws.engine.tokens import Caller
from tws.model.limits import MAX_UNANSWERED
from tws.model.reasons import Refusal


class EngineApplication:
    _caller: Caller  # this and the next are set by `admit`
    _entry: OrderEntry

    def __init__(self, sequencer: Sequencer, entries: Entries, dismiss: Callable[[str], None]) -> None:
        self._sequencer = sequencer
        self._entries = entries
        self._dismiss = dismiss
        self._engine_session: Session | None = None  # lets the engine hang up, as when the token is revoked

    @property
    def is_ahead_of_the_engine(self) -> bool:
        return self._engine_session is not None and self._entry.unanswered >= MAX_UNANSWERED

    def admit(self, logon: Message) -> FixSession:
        try:
            self._caller = identify(self._sequencer.core, logon)
        except Refusal as refusal:
            raise LogonRefused(refusal.message) from None
        self._entry = self._entries.of(logon[tags.SENDER_COMP_ID], logon[tags.TARGET_COMP_ID])
        return self._entry.session

    def logged_on(self, logon: Message) -> None:
        self._engine_session = self._sequencer.connect(self._caller, lambda _: None, self._dismiss)
        self._entry.stored_session.cancels_on_disconnect = logon.flag(tags.CANCEL_ON_DISCONNECT)

    def received(self, message: Message) -> bool:
        return self._entry.received(message)

    def logged_off(self) -> None:
        if self._engine_session:
            self._sequencer.disconnect(self._engine_session)
            self._engine_session = None
            self._entry.disconnected()
