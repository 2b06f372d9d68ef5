"""Session and business rejects, and the checks on a header that call for one."""

from tws.engine.fix import tags
from tws.engine.fix.dictionary import Fault, Invalid
from tws.engine.fix.session import FixSession
from tws.engine.fix.tags import MsgType
from tws.engine.fix.wire import Fields, Message, parse_timestamp
from tws.model.times import MINUTE

_MAX_SKEW = 2 * MINUTE
_UNSUPPORTED_TYPE = 3
# A reject goes back the way the message came: OnBehalfOf and DeliverTo change places.
_WAY_BACK = {115: 128, 116: 129, 128: 115, 129: 116, 144: 145, 145: 144}


def is_untimely(message: Message, now: int) -> bool:
    sent = parse_timestamp(message.get(tags.SENDING_TIME))
    return sent is not None and abs(sent - now) > _MAX_SKEW


def check_header(session: FixSession, message: Message, now: int) -> None:
    """Raise Invalid for what ends a session. A field that is missing or malformed does not."""
    for tag, name in ((tags.SENDER_COMP_ID, session.theirs), (tags.TARGET_COMP_ID, session.ours)):
        if (message.get(tag) or name) != name:
            raise Invalid(Fault.COMP_ID)
    if is_untimely(message, now):
        raise Invalid(Fault.SENDING_TIME)
    if message.flag(tags.POSS_DUP_FLAG):
        first = parse_timestamp(message.get(tags.ORIG_SENDING_TIME))
        again = parse_timestamp(message.get(tags.SENDING_TIME))
        if first and again and first > again:
            raise Invalid(Fault.SENDING_TIME)


def check_duplicate(message: Message) -> None:
    is_copy = message.flag(tags.POSS_DUP_FLAG) and message.type != MsgType.SEQUENCE_RESET
    if is_copy and message.get(tags.ORIG_SENDING_TIME) is None:
        raise Invalid(Fault.MISSING, tags.ORIG_SENDING_TIME)


def reject(session: FixSession, message: Message, invalid: Invalid) -> None:
    fields = (
        (tags.TEXT, invalid.fault.text),
        (tags.REF_TAG_ID, invalid.tag),
        (tags.REF_MSG_TYPE, message.type),
        (tags.SESSION_REJECT_REASON, invalid.fault.code),
    )
    session.send(MsgType.REJECT, [*_about(message), *fields])


def reject_unsupported(session: FixSession, message: Message) -> None:
    fields = (
        (tags.TEXT, "Unsupported Message Type"),
        (tags.REF_MSG_TYPE, message.type),
        (tags.BUSINESS_REJECT_REASON, _UNSUPPORTED_TYPE),
    )
    session.send(MsgType.BUSINESS_REJECT, [*_about(message), *fields])


def _about(message: Message) -> Fields:
    route = [(ours, message.get(theirs)) for ours, theirs in _WAY_BACK.items()]
    return [*route, (tags.REF_SEQ_NUM, message.seq)]
