"""Finds a command's handler, after deciding whether the caller may send it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, TypeVar

from tws.broker.accounts import Account
from tws.broker.market import Market
from tws.engine.core import Core
from tws.engine.sessions import Session
from tws.model.commands import Command, OperatorCommand, Place
from tws.model.protocol import Fence, Reply, Request
from tws.model.reasons import Reason, Refusal
from tws.model.records import DEFAULT_ACCOUNT, Record

C = TypeVar("C", bound=Command)

# A reply, or how to make it once the command has reached its venue.
Answer = Reply | Callable[[], Reply]


@dataclass(slots=True)
class Call:
    core: Core
    market: Market
    session: Session
    account_name: str | None
    heard: int | None  # for a fenced command, the account's last event that its desk knew of

    @property
    def account(self) -> Account:
        """The only way to an account, so no handler can forget to check whose it is."""
        own = self.session.caller.account
        if own is not None and self.account_name not in (None, own):
            raise Refusal(Reason.NOT_PERMITTED, f"this token is for the account {own}")
        return self.market.account(own or self.account_name or DEFAULT_ACCOUNT)


_handlers: dict[type[Command], Callable[[Call, Any], Answer | None]] = {}
_DONE = Reply()


def handles(kind: type[C]) -> Callable[[Callable[[Call, C], Answer | None]], None]:
    return lambda handler: _handlers.update({kind: handler})


def found(records: Iterable[Record]) -> Reply:
    return Reply(records=tuple(records))


def answer(core: Core, session: Session, request: Request) -> Answer:
    command = request.command
    try:
        if session.is_revoked:
            raise Refusal(Reason.NOT_PERMITTED, "this token was revoked")
        if isinstance(command, OperatorCommand) and not session.caller.is_operator:
            raise Refusal(Reason.NOT_PERMITTED, "only the operator may do that")
        call = Call(core, core.market, session, request.account, request.fence.seq if request.fence else None)
        if request.fence:
            _check_fence(call, command, request.fence)
        return _handlers[type(command)](call, command) or _DONE
    except Refusal as refusal:
        return Reply.refused(refusal)


def _check_fence(call: Call, command: Command, fence: Fence) -> None:
    """A desk that was frozen, or slow, acts on what it knew before. Others may have acted since."""
    account = call.account
    if not call.core.sessions.has_lease(call.session, account.name, fence.epoch):
        raise Refusal(Reason.STOPS_HELD, f"this desk no longer holds {account.name}'s stops")
    if isinstance(command, Place):
        sweeps = account.state.sweeps
        if max(sweeps.get("", 0), sweeps.get(command.order.symbol, 0)) > fence.seq:
            raise Refusal(Reason.REQUESTED, "everything was cancelled before this order arrived")
