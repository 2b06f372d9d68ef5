"""One account's managed orders, indexed, beside what the engine has reported of them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

from tws.desk.blotter import Blotter
from tws.desk.stops.managed import Claim, ManagedOrder, Stage
from tws.model.calendar import TradingDay
from tws.model.commands import Command
from tws.model.records import OrderRecord, Status
from tws.model.terms import Side
from tws.model.tickets import EXITS_OF


class Registry:
    def __init__(self, blotter: Blotter, epoch: int) -> None:
        self.blotter = blotter
        self.epoch = epoch
        self.day: TradingDay | None = None  # earlier trade dates have been forgotten
        self.positions_heard: dict[str, int] = {}  # by symbol, as of the last change that was dealt with
        # By symbol, the reduce-only orders that are owed more shares than the position has.
        self.owed_shares: dict[str, dict[ManagedOrder, None]] = {}
        self._by_id: dict[str, ManagedOrder] = {}
        self._by_key: dict[str, ManagedOrder] = {}
        self._by_nonce: dict[str, ManagedOrder] = {}
        self._exits: defaultdict[str, list[ManagedOrder]] = defaultdict(list)  # by their entry's nonce
        self._followers: defaultdict[str, list[ManagedOrder]] = defaultdict(list)  # by their leader's nonce
        self._groups: defaultdict[str, list[ManagedOrder]] = defaultdict(list)
        self._live: defaultdict[str, dict[ManagedOrder, None]] = defaultdict(dict)  # by symbol
        self._entries: defaultdict[str, dict[ManagedOrder, None]] = defaultdict(dict)  # those that have exits
        self._trims: defaultdict[str, dict[ManagedOrder, None]] = defaultdict(dict)
        self._unanswered: dict[ManagedOrder, Command] = {}  # at most one command for each
        self._refused: dict[ManagedOrder, Command] = {}  # the last one refused, so as not to repeat it
        self._working_stops: dict[ManagedOrder, None] = {}  # fired, with an order that may still fill

    def __iter__(self) -> Iterator[ManagedOrder]:
        return iter(self._by_nonce.values())

    # Changes

    def add(self, managed: ManagedOrder) -> None:
        if managed.done_at is None:
            self._live[managed.terms.symbol][managed] = None
            if managed.ticket.trims:
                self._trims[managed.terms.symbol][managed] = None
            if managed.parent and (entry := self._by_nonce.get(managed.parent)):
                self._entries[managed.terms.symbol][entry] = None
            elif self.exits_of(managed):
                self._entries[managed.terms.symbol][managed] = None
        if managed.nonce in self._by_nonce:
            return
        self._by_id[managed.id] = self._by_nonce[managed.nonce] = managed
        self._by_key |= dict.fromkeys(managed.keys, managed)
        if managed.parent:
            self._exits[managed.parent].append(managed)
        if managed.after:
            self._followers[managed.after].append(managed)
        if managed.oca:
            self._groups[managed.oca].append(managed)
        if managed.spec and managed.stage is Stage.SENT and managed.done_at is None:
            self._working_stops[managed] = None

    def retire(self, managed: ManagedOrder) -> None:
        for index in (self._live, self._entries, self._trims):
            index[managed.terms.symbol].pop(managed, None)

    def order_sent(self, managed: ManagedOrder) -> None:
        self._by_key[managed.keys[-1]] = managed
        if managed.spec:
            self._working_stops[managed] = None

    def order_ended(self, managed: ManagedOrder) -> None:
        self._working_stops.pop(managed, None)

    def begin_request(self, managed: ManagedOrder, command: Command) -> bool:
        """False if another command is still unanswered, or if the engine has just refused this one."""
        if managed in self._unanswered or self._refused.get(managed) == command:
            return False
        self._unanswered[managed] = command
        return True

    def end_request(self, managed: ManagedOrder, *, refused: bool) -> Command | None:
        """Returns the command that was answered, if one was waiting."""
        command = self._unanswered.pop(managed, None)
        if command and refused:
            self._refused[managed] = command
        elif command:
            self._refused.pop(managed, None)
        return command

    def forget_refusals(self) -> None:
        self._refused.clear()

    def forget_refusals_beside(self, ended: OrderRecord) -> list[ManagedOrder]:
        """Returns the orders whose refused change may pass, now that this one no longer offers its shares."""
        side = ended.symbol, ended.side
        beside = [each for each in self._refused if (each.terms.symbol, each.terms.side) == side]
        for managed in beside:
            del self._refused[managed]
        return [managed for managed in beside if managed.done_at is None]

    def forget_before(self, day: TradingDay) -> None:
        """Forget what finished on an earlier trade date, which frees its id."""
        self.day = day
        kept = [managed for managed in self if managed.done_at is None or managed.is_of(day)]
        for index in (self._by_id, self._by_key, self._by_nonce, self._exits, self._followers, self._groups):
            index.clear()
        self._refused.clear()
        for managed in kept:
            self.add(managed)
        self.blotter.forget_before(day, self._by_key)

    # Finding orders

    def latest(self) -> list[ManagedOrder]:
        """The latest order with each id."""
        return list(self._by_id.values())

    def with_id(self, id: str) -> ManagedOrder | None:
        return self._by_id.get(id)

    def with_key(self, key: str) -> ManagedOrder | None:
        return self._by_key.get(key)

    def with_nonce(self, nonce: str | None) -> ManagedOrder | None:
        return self._by_nonce.get(nonce or "")

    def is_taken(self, id: str) -> bool:
        return id in self._by_id or id in self.blotter.orders

    def entry_of(self, managed: ManagedOrder) -> ManagedOrder:
        return self._by_nonce[managed.parent] if managed.parent else managed

    def exits_of(self, entry: ManagedOrder) -> Sequence[ManagedOrder]:
        return self._exits.get(entry.nonce, ())

    def family_of(self, member: ManagedOrder) -> list[ManagedOrder]:
        """A bracket's entry, and then its exits."""
        entry = self.entry_of(member)
        return [entry, *self.exits_of(entry)]

    def followers_of(self, leader: ManagedOrder) -> Sequence[ManagedOrder]:
        return self._followers.get(leader.nonce, ())

    def group(self, name: str | None) -> Sequence[ManagedOrder]:
        members, entry = self._groups.get(name or "", ()), self.entry_named_by(name)
        return [*members, *(exit for exit in self.exits_of(entry) if not exit.oca)] if entry else members

    def entry_named_by(self, group: str | None) -> ManagedOrder | None:
        """The entry whose exits make up this group, if it is such a group."""
        return self.with_id(group.removeprefix(EXITS_OF)) if group and group.startswith(EXITS_OF) else None

    def rivals_of(self, member: ManagedOrder) -> list[ManagedOrder]:
        """The unfinished orders of its group, apart from those of its own bracket."""
        entry = self.entry_of(member)
        name = EXITS_OF + entry.id if member.parent and not member.oca else member.oca
        group = self.group(name) if name in self._groups else ()
        return [other for other in group if other.done_at is None and self.entry_of(other) is not entry]

    def live_in(self, symbol: str) -> list[ManagedOrder]:
        return list(self._live.get(symbol, ()))

    def entries_in(self, symbol: str) -> Iterable[ManagedOrder]:
        """The entries of the brackets that are not finished."""
        return self._entries.get(symbol, ())

    def trims_in(self, symbol: str) -> Iterable[ManagedOrder]:
        return self._trims.get(symbol, ())

    def brackets(self, symbol: str, side: Side) -> list[ManagedOrder]:
        """The entries on this side whose exits are not finished."""
        entries = (entry for entry in self.entries_in(symbol) if entry.terms.side is side)
        return [entry for entry in entries if any(map(self.is_live, self.exits_of(entry)))]

    def live_trims(self, claims: Mapping[str, Claim]) -> list[ManagedOrder]:
        orders = filter(
            None,
            (
                self._by_nonce.get(nonce)
                for nonce, each in claims.items()
                if each.shares and not each.by_group
            ),
        )
        return [order for order in orders if order.ticket.trims and self.is_live(order)]

    def working_stops(self, symbol: str, side: Side) -> list[ManagedOrder]:
        return [
            stop for stop in self._working_stops if (stop.terms.symbol, stop.terms.side) == (symbol, side)
        ]

    # What has become of an order

    def unanswered(self, managed: ManagedOrder) -> Command | None:
        return self._unanswered.get(managed)

    def order_of(self, managed: ManagedOrder) -> OrderRecord | None:
        """The engine's record of the last order sent for it."""
        return self.blotter.by_key.get(managed.keys[-1]) if managed.sends else None

    def record(self, managed: ManagedOrder) -> OrderRecord:
        return self.order_of(managed) or managed.record()

    def filled(self, managed: ManagedOrder) -> int:
        if managed.ticket.held:
            return managed.terms.qty
        return sum(order.filled for key in managed.keys if (order := self.blotter.by_key.get(key)))

    def is_filled(self, managed: ManagedOrder) -> bool:
        order = self.order_of(managed)
        return managed.ticket.held or (order is not None and order.status is Status.FILLED)

    def unfilled(self, managed: ManagedOrder) -> int:
        """The shares that it has at the engine, or on their way there."""
        if managed.stage is not Stage.SENT:
            return 0
        order = self.order_of(managed)
        if order is None:
            return managed.sends[-1].qty
        return order.qty - order.filled if order.is_open else 0

    def unsettled(self, managed: ManagedOrder) -> int:
        """Like `unfilled`, but it also counts an order that has fired and is about to be sent."""
        return managed.terms.qty if managed.stage is Stage.FIRED else self.unfilled(managed)

    def is_paused(self, managed: ManagedOrder) -> bool:
        return managed.is_paused(self.order_of(managed))

    def is_live(self, managed: ManagedOrder) -> bool:
        if managed.stage is Stage.SENT:
            return self.unfilled(managed) > 0 or managed in self._unanswered or self.is_paused(managed)
        return managed.stage is not Stage.ENDED

    def may_trade(self, exit: ManagedOrder) -> bool:
        """A target that has filled in full is sent again if there is more for it to cover."""
        return not exit.reason and (self.is_live(exit) or (exit.is_target and self.is_filled(exit)))
