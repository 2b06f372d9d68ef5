"""Who may log on, and at which door."""

from tws.engine.core import Core
from tws.engine.fix import tags
from tws.engine.fix.terms import DOORS
from tws.engine.fix.wire import Message
from tws.engine.tokens import Caller
from tws.model.reasons import Reason, Refusal
from tws.model.records import ATS, AccountKind


def identify(core: Core, logon: Message) -> Caller:
    account, door = logon[tags.SENDER_COMP_ID], logon[tags.TARGET_COMP_ID]
    # The token comes first, so that no one without it learns which accounts there are.
    caller = core.tokens.identify(logon.get(tags.RAW_DATA) or "")
    if caller is None or caller.account not in (None, account):
        raise Refusal(Reason.NOT_PERMITTED, "RawData (96) must be the token of the account in SenderCompID")
    if door not in DOORS:
        raise Refusal(Reason.NOT_PERMITTED, f"TargetCompID (56) must be one of {', '.join(DOORS)}")
    check_access(core, account, door)
    return caller


def check_access(core: Core, account: str, door: str) -> None:
    """Asked again for each order, since the operator can change what kind an account is."""
    kind = core.market.account(account).standing.profile.kind
    if door == ATS and kind is not AccountKind.LP:
        raise Refusal(Reason.NOT_PERMITTED, "only a liquidity provider may connect to ATS; use SOR")
