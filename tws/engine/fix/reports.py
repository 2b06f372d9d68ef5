"""Execution reports and cancel rejects. They use only tags and values of the plain 4.2 dictionary."""

from enum import StrEnum

from tws.engine.fix import tags
from tws.engine.fix.chains import Chain, Instruction, Values
from tws.engine.fix.session import FixSession
from tws.engine.fix.tags import CHANGES, MsgType
from tws.engine.fix.terms import ISO
from tws.engine.fix.wire import format_timestamp
from tws.model.events import Correction, Fill, Liquidity
from tws.model.prices import format_price
from tws.model.reasons import Reason, Refusal
from tws.model.records import OrderRecord, Status


class Code(StrEnum):
    """ExecType and OrdStatus share their values."""

    NEW = "0"
    PARTLY_FILLED = "1"
    FILLED = "2"
    CANCELLED = "4"
    REPLACED = "5"
    REJECTED = "8"
    EXPIRED = "C"
    RESTATED = "D"


_NEW, _BUST, _CORRECTION, _STATUS = "0123"  # ExecTransType
_NO_ORDER = "NONE"
_ABSOLUTE = 3  # CommType
_BROKER_OPTION = 4  # ExecRestatementReason
_ORD_REJ_REASONS = {
    Reason.UNKNOWN_SYMBOL: 1,
    Reason.MARKET_CLOSED: 2,
    Reason.BUYING_POWER: 3,
    Reason.MAX_LOSS: 3,
    Reason.TOO_MANY_ORDERS: 3,
    Reason.UNKNOWN_ORDER: 5,
    Reason.DUPLICATE_ID: 6,
}
_CXL_REJ_REASONS = {Reason.TOO_LATE: 0, Reason.UNKNOWN_ORDER: 1}
_ECHOED = (
    *(tags.CL_ORD_ID, tags.ACCOUNT, tags.SYMBOL, tags.SYMBOL_SFX, tags.SIDE, tags.ORDER_QTY, tags.ORD_TYPE),
    *(tags.PRICE, tags.TIME_IN_FORCE, tags.MIN_QTY, tags.MAX_FLOOR),
)
_WAITING = {
    Status.HELD: "held: no venue is open to this order yet",
    Status.PENDING: "pending: it starts to work when its venue opens",
}
_LIQUIDITY = {Liquidity.ADD: "added liquidity", Liquidity.REMOVE: "removed liquidity"}

Report = dict[int, object]


class Reporter:
    """An ExecID is made from what it reports, so a report made again after a crash has the same one."""

    def __init__(self, session: FixSession, session_id: int) -> None:
        self._session = session
        self._session_id = session_id

    def changed(self, chain: Chain, seq: int, more: Report | None = None) -> None:
        """The order was accepted, rejected or cancelled."""
        self._send(_order_fields(chain) | {tags.EXEC_ID: self._event_id(seq)} | (more or {}))

    def replaced(self, chain: Chain, seq: int, previous: str) -> None:
        status = _status(chain.order) if chain.order.filled else Code.REPLACED
        more: Report = {tags.EXEC_TYPE: Code.REPLACED, tags.ORD_STATUS: status, tags.ORIG_CL_ORD_ID: previous}
        self.changed(chain, seq, more)

    def restated(self, chain: Chain, seq: int) -> None:
        self.changed(
            chain, seq, {tags.EXEC_TYPE: Code.RESTATED, tags.EXEC_RESTATEMENT_REASON: _BROKER_OPTION}
        )

    def filled(self, chain: Chain, fill: Fill) -> None:
        more = {tags.EXEC_ID: _fill_id(fill), tags.TEXT: _LIQUIDITY[fill.liquidity]}
        self._send(_order_fields(chain) | _trade(fill) | more)

    def corrected(self, chain: Chain, correction: Correction) -> None:
        """Report a bust or a new price, and then each other fill whose commission that has changed."""
        fill, exec_id = correction.corrected, self._event_id(correction.seq)
        text = f"trade {fill.trade} was {'repriced' if fill.shares else 'busted'}"
        self._correct(chain, fill, exec_id, text)
        for other in correction.recharged:
            self._correct(chain, other, f"{exec_id}-{other.trade}", f"the commission changed because {text}")

    def status(self, chain: Chain, asked_as: str) -> None:
        report = _order_fields(chain) | {tags.EXEC_ID: 0, tags.EXEC_TRANS_TYPE: _STATUS}
        if asked_as != chain.values[tags.CL_ORD_ID]:
            report[tags.ORIG_CL_ORD_ID] = asked_as
        self._send(report)

    def refused(self, instruction: Instruction, chain: Chain | None, refusal: Refusal, now: int) -> None:
        """Report a refused request. `chain` is the order that it named, which has not changed."""
        if instruction.type in CHANGES:
            self._reject_change(instruction, chain, refusal, now)
            return
        is_query = instruction.type == MsgType.STATUS
        self._send(
            (_order_fields(chain) if chain else _no_order(instruction.values))
            | {
                tags.CL_ORD_ID: instruction.values[tags.CL_ORD_ID],
                tags.EXEC_ID: 0 if is_query else f"R{self._session_id}-{instruction.row}",
                tags.EXEC_TRANS_TYPE: _STATUS if is_query else _NEW,
                tags.EXEC_TYPE: Code.REJECTED,
                tags.ORD_REJ_REASON: _ORD_REJ_REASONS.get(refusal.reason, 0),
                tags.TRANSACT_TIME: format_timestamp(now),
                tags.TEXT: _explain(refusal.reason, refusal.message),
            }
        )

    def _correct(self, chain: Chain, fill: Fill, exec_id: str, text: str) -> None:
        original = _fill_id(fill)
        more: Report = {
            tags.EXEC_ID: exec_id,
            tags.EXEC_TRANS_TYPE: _CORRECTION if fill.shares else _BUST,
            tags.EXEC_REF_ID: chain.corrections.get(original, original),
            tags.EXEC_TYPE: Code.FILLED if chain.order.status is Status.FILLED else Code.PARTLY_FILLED,
            tags.TEXT: text,
        }
        if not fill.shares:
            more |= {tags.LAST_SHARES: 0, tags.LAST_PX: 0}
        chain.corrections[original] = exec_id
        self._send(_order_fields(chain) | _trade(fill) | more)

    def _reject_change(
        self, instruction: Instruction, chain: Chain | None, refusal: Refusal, now: int
    ) -> None:
        original = chain.values[tags.CL_ORD_ID] if chain else instruction.values[tags.ORIG_CL_ORD_ID]
        fields = (
            (tags.ORDER_ID, chain.order.id if chain else _NO_ORDER),
            (tags.CL_ORD_ID, instruction.values[tags.CL_ORD_ID]),
            (tags.ORIG_CL_ORD_ID, original),
            (tags.ORD_STATUS, _status(chain.order) if chain else Code.REJECTED),
            (tags.TRANSACT_TIME, format_timestamp(now)),
            (tags.CXL_REJ_RESPONSE_TO, 1 if instruction.type == MsgType.CANCEL else 2),
            (tags.CXL_REJ_REASON, _CXL_REJ_REASONS.get(refusal.reason, 2)),
            (tags.TEXT, _explain(refusal.reason, refusal.message)),
        )
        self._session.send(MsgType.CANCEL_REJECT, fields)

    def _event_id(self, seq: int) -> str:
        return f"E{self._session_id}-{seq}"

    def _send(self, report: Report) -> None:
        self._session.send(MsgType.EXECUTION_REPORT, report.items())


def _no_order(values: Values) -> Report:
    return {
        tags.ORDER_ID: _NO_ORDER,
        tags.EXEC_TRANS_TYPE: _NEW,
        tags.ORD_STATUS: Code.REJECTED,
        **{tag: values.get(tag) for tag in _ECHOED},
        tags.EXEC_INST: " ".join(word for word in values.get(tags.EXEC_INST, "").split() if word != ISO),
        **dict.fromkeys((tags.LAST_SHARES, tags.LAST_PX, tags.LEAVES_QTY, tags.CUM_QTY, tags.AVG_PX), 0),
    }


def _order_fields(chain: Chain) -> Report:
    order = chain.order
    status = _status(order)
    report = _no_order(chain.values) | {
        tags.ORDER_ID: order.id,
        tags.EXEC_TYPE: status,
        tags.ORD_STATUS: status,
        tags.ORDER_QTY: order.qty,
        tags.PRICE: None if order.price is None else format_price(order.price),
        tags.EXPIRE_TIME: order.expires and format_timestamp(order.expires),
        tags.LEAVES_QTY: order.qty - order.filled if order.is_open else 0,
        tags.CUM_QTY: order.filled,
        tags.AVG_PX: order.avg_price or 0,
        tags.TRANSACT_TIME: format_timestamp(order.updated_at),
        tags.TEXT: _explain(order.reason, order.message) if order.reason else _WAITING.get(order.status),
    }
    if status is Code.REJECTED and order.reason:
        report[tags.ORD_REJ_REASON] = _ORD_REJ_REASONS.get(order.reason, 0)
    return report


def _status(order: OrderRecord) -> Code:
    match order.status:
        case Status.FILLED:
            return Code.FILLED
        case Status.REJECTED:
            return Code.REJECTED
        case Status.CANCELLED:
            return Code.EXPIRED if order.reason is Reason.EXPIRED else Code.CANCELLED
    return Code.PARTLY_FILLED if order.filled else Code.NEW


def _trade(fill: Fill) -> Report:
    return {
        tags.LAST_SHARES: fill.qty,
        tags.LAST_PX: format_price(fill.price),
        tags.LAST_MKT: fill.venue,
        tags.TRADE_DATE: f"{fill.trade_date:%Y%m%d}",
        tags.COMMISSION: fill.commission,
        tags.COMM_TYPE: _ABSOLUTE,
    }


def _fill_id(fill: Fill) -> str:
    return f"{fill.trade}-{fill.side.name[0]}"


def _explain(reason: Reason, message: str | None) -> str:
    return f"{reason}: {message}" if message else reason
