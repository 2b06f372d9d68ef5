"""Who may log on, and to which TargetCompID."""

from tws.engine.core import Core
from tws.engine.fix import tags
from tws.engine.fix.terms import TARGETS
from tws.engine.fix.wire import Message
from tws.engine.tokens import Caller
from tws.model.reasons import Reason, Refusal
from tws.model.records import ATS, AccountKind


def identify(core: Core, logon: Message) -> Caller:
    account, target = logon[tags.SENDER_COMP_ID], logon[tags.TARGET_COMP_ID]
    # The token comes first, so that no one without it learns which accounts there are.
    caller = core.tokens.identify(logon.get(tags.RAW_DATA) or "")
    if caller is None or caller.account not in (None, account):
        raise Refusal(Reason.NOT_PERMITTED, "RawData (96) must be the token of the account in SenderCompID")
    if target not in TARGETS:
        raise Refusal(Reason.NOT_PERMITTED, f"TargetCompID (56) must be one of {', '.join(TARGETS)}")
    check_access(core, account, target)
    return caller


def check_access(core: Core, account: str, target: str) -> None:
    """Asked again for each order, since the operator can change what kind an account is."""
    kind = core.market.account(account).state.profile.kind
    if target == ATS and kind is not AccountKind.LP:
        raise Refusal(Reason.NOT_PERMITTED, "only a liquidity provider may connect to ATS; use SOR")
