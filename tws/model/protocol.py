"""The envelopes on a link: requests go to the engine, and frames of messages come back."""

from typing import TYPE_CHECKING, Any, Self, TypeAlias, Union

from msgspec import Struct

from tws.model import commands, events, playback, practice, records
from tws.model.commands import Command, Count
from tws.model.prices import Price
from tws.model.reasons import Reason, Refusal
from tws.model.records import Record
from tws.model.times import Time

# Under this WebSocket subprotocol, which an older engine does not accept, a message may list many requests.
REQUEST_LISTS = "tws.lists"
# A client of the stream sets this header to "all" to be sent every term of each order.
TERMS_HEADER = "Tws-Terms"


def _tagged(*modules: Any, base: type[Struct]) -> Any:
    """The union of the modules' concrete messages, which is what a decoder needs."""
    kinds = {
        kind: None
        for module in modules
        for kind in vars(module).values()
        if isinstance(kind, type) and issubclass(kind, base) and not kind.__subclasses__()
    }
    return Union[tuple(kinds)]  # noqa: UP007 - built at run time


if TYPE_CHECKING:
    AnyCommand: TypeAlias = Command
    AnyRecord: TypeAlias = Record
else:
    AnyCommand = _tagged(commands, practice, playback, base=Command)
    AnyRecord = _tagged(records, events, practice, playback, base=Record)


class Fence(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """What a desk knew when it decided on a command. The engine refuses a command that is out of date."""

    epoch: Count  # of its lease on the account's stops
    seq: Count  # the account's last event that it had heard


class Request(Struct, frozen=True, kw_only=True, omit_defaults=True, forbid_unknown_fields=True):
    command: AnyCommand
    ref: Count = 0  # comes back in the reply
    account: str | None = None  # the token's own, unless the operator names one
    reaction: bool = False  # caused by a frame that the engine may be waiting on
    fence: Fence | None = None


class Reply(Record, frozen=True, kw_only=True, tag="reply"):
    """How a command ended. It comes after the events that the command caused, once they are stored."""

    ok: bool = True
    reason: Reason | None = None
    message: str | None = None
    low: Price | None = None
    high: Price | None = None
    id: str | None = None
    ref: int = 0
    records: tuple[AnyRecord, ...] = ()

    @classmethod
    def refused(cls, refusal: Refusal, id: str | None = None, ref: int = 0) -> Self:
        low, high = refusal.band or (None, None)
        reason, message = refusal.reason, refusal.message
        return cls(ok=False, reason=reason, message=message, low=low, high=high, id=id, ref=ref)


class Hello(Record, frozen=True, kw_only=True, tag="hello"):
    """The first message on a link."""

    engine: str  # identifies the engine's store, across restarts
    account: str | None  # none for the operator
    always_open: bool = False  # the market is in regular hours all week


if TYPE_CHECKING:
    Message: TypeAlias = Record
else:
    Message = AnyRecord | Reply | Hello


class Frame(Struct, frozen=True, kw_only=True, omit_defaults=True):
    time: Time  # the engine's clock; nothing earlier is still to come
    messages: list[Message]
    sync: int | None = None  # the engine waits for an `ack` of this number
