"""Parsing `buy`, `sell`, `short` and `modify`, and the commands that act on a position."""

from collections.abc import Callable
from typing import Any, TypeVar

from tws.desk.language import relative, values
from tws.desk.language import statements as s
from tws.desk.language.relative import Base, Quoted, Size, Target, read_level
from tws.desk.language.values import When, read_price, read_when
from tws.desk.language.words import BadCommand, Words, closest
from tws.model.reasons import Reason, Refusal
from tws.model.terms import MinQtyMethod, Peg, Route, Routing, Side, Terms, Tif, TriggerMethod
from tws.model.tickets import StopSpec, Ticket, with_exits

T = TypeVar("T")

KINDS = ("mkt", "stop", "trail", "peg")
_SWITCHES = ("overnight", "outside-rth", "alo", "hidden", "iso", "exempt", "force", "reduce-only")
_WITH_VALUE = ("id", "trigger", "profit", "loss", "oca", "show", "minqty", "agid", "route")
OPTIONS = (*(route.value for route in Route), *(tif.value for tif in Tif), *_SWITCHES, *_WITH_VALUE)
_ALIASES = {
    "gtd": "gtt",
    "post-only": "alo",
    "postonly": "alo",
    "hide": "hidden",
    "sl": "loss",
    "tp": "profit",
}
POSITION_VERBS = ("reverse", "reduce", "protect")
_CHANGES = ("price", "qty", "stop", "gtt", "force")


class _OrderReader:
    def __init__(self, words: Words) -> None:
        self._words = words
        self._terms: dict[str, Any] = {}
        self._stop: dict[str, Any] = {}
        self._given: dict[str, Any] = {}  # options that are not terms, and the word that set each of these
        self._said: dict[str, str] = {}
        self._quoted: dict[str, Quoted] = {}  # the limit and the stop, if they come from the quote
        self._targets: list[Target] = []
        self._gtt: When | None = None
        self._error: tuple[Reason, str] | None = None

    def read(self, verb: str) -> s.Order | s.RelativeOrder:
        qty = self._lenient(lambda: relative.read_size(self._words)) or 0
        symbol = values.read_symbol(self._words)
        self._read_kind()
        order = self._read_options(verb, qty, symbol)
        profits = [t.price for t in order.targets if isinstance(t.price, int) and t.qty is None]
        is_plain = isinstance(qty, int) and not self._quoted and len(profits) == len(order.targets) <= 1
        if not is_plain or isinstance(order.loss, Quoted):
            return order
        ticket = with_exits(order.order.ticket, next(iter(profits), None), order.loss, order.method)
        return s.Order(ticket, self._gtt)

    def read_protection(self) -> s.Protect:
        symbol = values.read_symbol(self._words)
        exits = self._read_options("buy", 0, symbol)
        if not self._said.keys() & {"profit", "loss"}:
            self._words.take("loss PRICE or profit PRICE", ("loss", "profit"))
        return s.Protect(symbol, exits.order.ticket.force, exits)

    def _read_options(self, verb: str, qty: Size, symbol: str) -> s.RelativeOrder:
        while self._words:
            self._read_option()
        given, side = self._given, Side.BUY if verb == "buy" else Side.SELL
        method = given.get("trigger", TriggerMethod.LAST)
        if not self._stop and ("reduce-only" in given or ("trigger" in given and "loss" not in given)):
            self._error = self._error or (Reason.BAD_COMBINATION, "trigger and reduce-only are for stops")
        shares = qty if isinstance(qty, int) else 0
        ticket = Ticket(
            terms=Terms(side=side, short=verb == "short", qty=shares, symbol=symbol, **self._terms),
            stop=StopSpec(method=method, reduce_only="reduce-only" in given, **self._stop)
            if self._stop
            else None,
            oca=given.get("oca"),
            force="force" in given,
            error=self._error,
        )
        limit, stop, targets = self._quoted.get("limit"), self._quoted.get("stop"), tuple(self._targets)
        return s.RelativeOrder(
            s.Order(ticket, self._gtt), qty, limit, stop, targets, given.get("loss"), method
        )

    def _lenient(self, read: Callable[[], T]) -> T | None:
        try:
            return read()
        except Refusal as refusal:
            self._error = self._error or (refusal.reason, refusal.message)
            return None

    def _price(self, what: str) -> int | None:
        return self._lenient(lambda: read_price(self._words, what))

    def _level(self, name: str, what: str) -> int | None:
        """The limit or the stop. One that comes from the quote is set aside, to be worked out later."""
        level = self._lenient(lambda: read_level(self._words, what))
        if isinstance(level, Quoted):
            self._quoted[name] = level
            return None
        return level

    def _read_kind(self) -> None:
        words = self._words
        words.accept("@")
        word = words.peek()
        if words.accept("mkt", "market", "@mkt"):
            return
        if words.accept("stop"):
            self._stop["price"] = self._level("stop", "a stop price")
        elif words.accept("peg"):
            self._terms["peg"] = Peg(words.choose("a peg", list(Peg)))
        elif words.accept("trail"):
            self._read_trail()
            return
        elif word[:1].isalpha() and word not in ("limit", "lmt") and not relative.is_quoted(word):
            problem, known = "a price should be here, or mkt, stop, trail or peg", (*KINDS, *Base)
            raise BadCommand(problem, words.take(""), closest(word, known), known)
        elif not word:
            words.take("a price, or mkt, stop, trail or peg,", (*KINDS, *Base))
        if words.accept("limit", "lmt") or not (self._stop or self._terms):
            self._terms["price"] = self._level("limit", "a price")

    def _read_trail(self) -> None:
        words = self._words
        if words.peek().endswith("%"):
            self._stop["trail_percent"] = words.read("", lambda word: values.number(word[:-1]))
        else:
            self._stop["trail"] = self._price("an amount or a percentage")
        if words.accept("offset"):
            self._stop["offset"] = self._price("an amount")

    def _read_option(self) -> None:
        words = self._words
        if words.peek() in _ALIASES:
            meant = _ALIASES[words.peek()]
            raise BadCommand("this is not an option", words.take(""), meant, OPTIONS)
        option = words.choose("an option", OPTIONS)
        slot = "venue" if option in list(Route) else "tif" if option in list(Tif) else option
        is_said = slot in self._said and slot != "profit"  # a bracket may scale out at several targets
        if is_said and (self._said[slot] != option or option in (*_WITH_VALUE, "gtt")):
            raise BadCommand(f"the order already has {self._said[slot]}; keep one", option)
        self._said[slot] = option
        match slot:
            case "venue":
                self._terms["route"] = Route(option)
            case "tif":
                self._terms["tif"] = Tif(option)
                self._gtt = read_when(words) if option == "gtt" else None
            case "force" | "reduce-only":
                self._given[option] = True
            case "id" | "agid":
                self._terms[option] = words.read("a name", values.name)
            case "oca":
                self._given[option] = words.read("a name", values.name)
            case "profit":
                self._targets += filter(None, [self._lenient(lambda: relative.read_target(words))])
            case "loss":
                self._given[option] = self._lenient(lambda: read_level(words))
            case "trigger":
                self._given[option] = TriggerMethod(words.choose("a trigger method", list(TriggerMethod)))
            case "route":
                self._terms["routing"] = Routing(words.choose("a routing option", list(Routing)))
            case "show":
                self._terms["show"] = self._lenient(lambda: words.read("a quantity", values.quantity))
            case "minqty":
                self._terms["min_qty"] = self._lenient(lambda: words.read("a quantity", values.quantity))
                if words.peek() in list(MinQtyMethod):
                    self._terms["min_qty_method"] = MinQtyMethod(words.take("").lower())
            case _:
                self._terms[option.replace("-", "_")] = True


def parse_order(verb: str, words: Words) -> s.Order | s.RelativeOrder:
    return _OrderReader(words).read(verb)


def parse_modify(words: Words) -> s.ModifyOrder | s.RelativeChange:
    id, changes = words.read("an order's id", values.order_id), dict[str, Any]()
    while words or not changes.keys() - {"force"}:
        field = "price" if words.accept("limit") else words.choose("what to change", _CHANGES)
        if field in changes:
            raise BadCommand("this is given twice; keep one", field)
        match field:
            case "qty":
                changes[field] = words.read("a quantity", values.quantity)
            case "gtt":
                changes[field] = read_when(words)
            case "force":
                changes[field] = True
            case _:
                changes[field] = read_level(words)
    quoted = {field: changes.pop(field) for field in list(changes) if isinstance(changes[field], Quoted)}
    change = s.ModifyOrder(id, **changes)
    return s.RelativeChange(change, **quoted) if quoted else change


def parse_position_command(verb: str, words: Words) -> s.PositionStatement:
    if verb == "reverse":
        return s.Reverse(values.read_symbol(words), words.accept("force"))
    if verb == "reduce":
        qty = relative.read_shares(words)
        return s.Reduce(values.read_symbol(words), words.accept("force"), qty)
    return _OrderReader(words).read_protection()
