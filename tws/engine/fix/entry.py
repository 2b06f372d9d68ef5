"""One session's orders: its instructions go to the engine, and the engine's updates come back as reports.

Two stores commit in turn, and a crash can fall between them. So an instruction is stored before the
engine hears of it, and dropped in the same commit as its answer. After a restart, the events that were
missed answer those instructions that took effect, and the others are sent again.

Instructions go to the engine in the order they came, many at a time, but only one at a time for an
order: that is how an update is known to answer one, and how each knows what the last one did.
"""

from collections import deque
from collections.abc import Callable

from tws.engine.fix import tags, terms
from tws.engine.fix.chains import SWEEP, Chain, Instruction, OrderCommand, order_key
from tws.engine.fix.follower import Follower, Submit
from tws.engine.fix.reports import Reporter
from tws.engine.fix.session import FixSession
from tws.engine.fix.store import StoredSession
from tws.engine.fix.tags import CHANGES, MsgType
from tws.engine.fix.wire import Message
from tws.model.calendar import trading_day
from tws.model.commands import Cancel, Place
from tws.model.events import Change, Correction, Fill, OrderUpdate
from tws.model.protocol import Reply
from tws.model.reasons import Reason, Refusal


class OrderEntry:
    def __init__(
        self,
        session: FixSession,
        stored_session: StoredSession,
        submit: Submit,
        check_access: Callable[[], None],
    ) -> None:
        self.session = session
        self.stored_session = stored_session
        self._submit = submit
        self._check_access = check_access
        self._reporter = Reporter(session, stored_session.id)
        self._waiting: deque[Instruction] = deque()
        self._at_engine: dict[int, Instruction] = {}  # by row
        self._by_order: dict[str | None, Instruction] = {}
        self._names_at_engine: set[str] = set()
        self._sweep: Instruction | None = None  # while one is under way
        for instruction in stored_session.instructions():
            if instruction.command:
                self._track(instruction, instruction.command)
            else:
                self._waiting.append(instruction)
        self.follower = Follower(stored_session, submit, self)
        self.disconnected()

    @property
    def unanswered(self) -> int:
        return len(self._waiting) + len(self._at_engine) + bool(self._sweep)

    # From the client

    def received(self, message: Message) -> bool:
        if message.type not in (MsgType.NEW_ORDER, MsgType.STATUS, *CHANGES):
            return False
        may_be_copy = message.flag(tags.POSS_DUP_FLAG) or message.flag(tags.POSS_RESEND)
        self._enqueue(Instruction(message.type, terms.values_of(message), may_be_copy))
        return True

    def disconnected(self) -> None:
        if self.stored_session.cancels_on_disconnect:
            self.stored_session.cancels_on_disconnect = False
            self._enqueue(Instruction(SWEEP, {}))

    def _enqueue(self, instruction: Instruction) -> None:
        self.stored_session.save_instruction(instruction)
        self._waiting.append(instruction)

    # To the engine

    def advance(self) -> None:
        while self._waiting and self.follower.is_caught_up and not self._sweep:
            first = self._waiting[0]
            if not (self._try_to_sweep(first) if first.type == SWEEP else self._try(first)):
                return
            self._waiting.popleft()

    def _try(self, instruction: Instruction) -> bool:
        """Returns False if it must wait for the engine. Answers go out in the order of their requests."""
        name, refusal = instruction.values[tags.CL_ORD_ID], None
        try:
            command = self._command(instruction)
        except Refusal as error:
            command, refusal = None, error
        if command:
            if name in self._names_at_engine or order_key(command) in self._by_order:
                return False
            instruction.command = command
            self.stored_session.save_instruction(instruction)
            self._track(instruction, command)
            self._submit(command, instruction.row)
        elif self._at_engine:
            return False
        elif refusal:
            self._refuse(instruction, refusal)
        else:
            self._reporter.status(self._known(name), name)
            self.stored_session.drop_instruction(instruction)
        return True

    def _command(self, instruction: Instruction) -> OrderCommand | None:
        """Returns None for a status request or a duplicate, which are answered with the order's status."""
        values, target = instruction.values, self.session.ours
        terms.check_values(values, self.session.theirs)
        name = values[tags.CL_ORD_ID]
        if instruction.type == MsgType.STATUS:
            self._known(name)
            return None
        if self._holder_of(name):
            if instruction.may_be_copy:
                return None
            raise Refusal(Reason.DUPLICATE_ID, f"ClOrdID {name} has already been used")
        if instruction.type != MsgType.CANCEL:
            self._check_access()
        if instruction.type == MsgType.NEW_ORDER:
            return Place(order=terms.read_terms(values, target))
        chain = self._known(values[tags.ORIG_CL_ORD_ID])
        terms.check_same_order(chain, values)
        if not chain.order.is_open:
            raise Refusal(Reason.TOO_LATE, f"{chain.order.id} is already {chain.order.status}")
        if instruction.type == MsgType.CANCEL:
            return Cancel(id=chain.order.key)
        return terms.read_change(chain, values, target)

    def _known(self, name: str) -> Chain:
        chain = self.stored_session.chain_named(name)
        if chain is None:
            raise Refusal(Reason.UNKNOWN_ORDER, f"this session has no order with ClOrdID {name}")
        return chain

    def _holder_of(self, name: str) -> Chain | None:
        """The order that has a claim on a ClOrdID. An ended one keeps it for its trade date."""
        chain = self.stored_session.chain_named(name)
        if chain is None or chain.order.is_open:
            return chain
        today, order = trading_day(self.follower.now), chain.order
        return chain if today.has_order(order.placed_at, order.updated_at) else None

    def _try_to_sweep(self, sweep: Instruction) -> bool:
        if self._at_engine:
            return False
        keys = self.stored_session.open_orders()
        for key in keys:
            # Replies come in order, so the reply to the last cancel ends the sweep.
            self._submit(Cancel(id=key), sweep.row if key == keys[-1] else 0)
        if keys:
            self._sweep = sweep
        else:
            self.stored_session.drop_instruction(sweep)
        return True

    def _track(self, instruction: Instruction, command: OrderCommand) -> None:
        self._at_engine[instruction.row] = self._by_order[order_key(command)] = instruction
        self._names_at_engine.add(instruction.values[tags.CL_ORD_ID])

    def _finish(self, instruction: Instruction) -> None:
        self.stored_session.drop_instruction(instruction)
        if instruction.command:
            del self._at_engine[instruction.row], self._by_order[order_key(instruction.command)]
            self._names_at_engine.remove(instruction.values[tags.CL_ORD_ID])

    # From the engine

    def caught_up(self) -> None:
        for row, instruction in self._at_engine.items():
            assert instruction.command
            self._submit(instruction.command, row)

    def updated(self, update: OrderUpdate, cause: Fill | Correction | None) -> None:
        instruction = self._by_order.get(update.order.key)
        if instruction and instruction.is_answered_by(update):
            self._answer(instruction, update)
        elif chain := self.stored_session.chain_of(update.order):
            chain.order = update.order
            match update.change, cause:
                case Change.TRADED, Fill() as fill:
                    self._reporter.filled(chain, fill)
                case Change.CORRECTED, Correction() as correction:
                    self._reporter.corrected(chain, correction)
                case Change.MODIFIED, _:
                    self._reporter.restated(chain, update.seq)
                case Change.CANCELLED | Change.REJECTED, _:
                    self._reporter.changed(chain, update.seq)
            self.stored_session.save_chain(chain)

    def replied(self, reply: Reply) -> None:
        if self._sweep and reply.ref == self._sweep.row:
            self._finish(self._sweep)
            self._sweep = None
        elif instruction := self._at_engine.get(reply.ref):
            # No update and no refusal: the engine took it for a retry of an order sent some other way.
            message = reply.message or f"{reply.id} is already the id of one of this account's orders"
            self._refuse(instruction, Refusal(reply.reason or Reason.DUPLICATE_ID, message))

    def _answer(self, instruction: Instruction, update: OrderUpdate) -> None:
        values, name = instruction.values, instruction.values[tags.CL_ORD_ID]
        if instruction.type == MsgType.NEW_ORDER:
            chain = Chain(values, update.order)
            self._reporter.changed(chain, update.seq)
        else:
            chain = self._known(values[tags.ORIG_CL_ORD_ID])
            previous, chain.order = chain.values[tags.CL_ORD_ID], update.order
            if instruction.type == MsgType.REPLACE:
                chain.values |= values
                self._reporter.replaced(chain, update.seq, previous)
            else:
                chain.values[tags.CL_ORD_ID] = name
                self._reporter.changed(chain, update.seq, {tags.ORIG_CL_ORD_ID: previous})
        self.stored_session.save_chain(chain, name)
        self._finish(instruction)

    def _refuse(self, instruction: Instruction, refusal: Refusal) -> None:
        name = instruction.values[tags.CL_ORD_ID]
        chain = holder = self._holder_of(name)
        if instruction.type in CHANGES:
            chain = self.stored_session.chain_named(instruction.values[tags.ORIG_CL_ORD_ID])
            if chain and not holder:
                # The client may have sent its next request already, naming this one as the order's latest.
                self.stored_session.save_chain(chain, name)
        self._reporter.refused(instruction, chain, refusal, self.follower.now)
        self._finish(instruction)
