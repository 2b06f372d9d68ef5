"""The order in the ticket. It is written out in the order language, so both mean the same by it."""

from collections.abc import Callable, Hashable, Sequence
from enum import Enum, auto
from typing import NamedTuple

from tws.desk.language import values
from tws.desk.language.words import BadCommand
from tws.model.instructions import ROUND_LOT
from tws.model.reasons import Refusal
from tws.model.records import OrderRecord
from tws.model.terms import MinQtyMethod, Route, Routing, Tif, TriggerMethod
from tws.ui.panes.ticket import offers
from tws.ui.panes.ticket.offers import Situation, TicketType
from tws.ui.state.order_index import is_unfired_stop
from tws.ui.text import figures

ON, OFF = "on", "off"
_TIME = "%Y-%m-%d %H:%M:%S"


class FieldKind(Enum):
    CHOICE = auto()
    SWITCH = auto()
    SIZE = auto()
    PRICE = auto()
    TEXT = auto()


class Field(NamedTuple):
    name: str
    kind: FieldKind
    choices: Sequence[str] = ()
    is_needed: bool = False


def _choice(name: str, choices: Sequence[str]) -> Field:
    return Field(name, FieldKind.CHOICE, choices, True)


def _switch(name: str) -> Field:
    return Field(name, FieldKind.SWITCH, (OFF, ON))


def _needed(name: str, kind: FieldKind) -> Field:
    return Field(name, kind, is_needed=True)


class Draft:
    """Each field's value is text. One that is not on offer is kept, but is no part of the order."""

    def __init__(self, symbol: str, **given: str) -> None:
        self.symbol = symbol
        self.values = {"side": "buy", "qty": str(ROUND_LOT), "until": "+1h"} | given

    def __getitem__(self, name: str) -> str:
        return self.values.get(name, "")

    @property
    def kind(self) -> TicketType:
        return TicketType(self["type"] or TicketType.LIMIT)

    @property
    def level(self) -> str | None:
        """The field that holds the price that matters most."""
        return {TicketType.LIMIT: "price", TicketType.STOP: "stop", TicketType.STOP_LIMIT: "stop"}.get(
            self.kind
        )

    @property
    def numbers(self) -> list[str]:
        """The fields for the size and the prices that the order needs."""
        return ["qty", *(field.name for field in self._prices() if field.is_needed)]

    def price(self, name: str) -> int | None:
        return _read(self[name], values.price)

    def size(self, name: str) -> int | None:
        return _read(self[name], values.quantity)

    def fields(self, situation: Situation) -> tuple[list[Field], list[Field]]:
        """The order's own fields, and its options. A choice that is no longer offered is replaced."""
        route = self._settled("route", offers.routes(situation, is_stop=self.kind.is_stop))
        kind = self._settled("type", offers.kinds(situation, Route(self["route"])))
        overnight = situation.allows_overnight and self["overnight"] == ON
        tif = self._settled(
            "tif", offers.tifs(situation, Route(self["route"]), self.kind, overnight=overnight)
        )
        main = [
            _choice("side", ("buy", "sell", "short")),
            _needed("qty", FieldKind.SIZE),
            kind,
            *self._prices(),
        ]
        main += [route, tif, *([_needed("until", FieldKind.TEXT)] if self["tif"] == Tif.GTT else [])]
        return main, self._options(situation, overnight)

    def words(self, situation: Situation) -> list[str]:
        """Raises BadCommand if a field that is needed is empty."""
        main, options = self.fields(situation)
        _insist_on(self, main)
        size = self["qty"].split(maxsplit=1) if self["qty"].lower().startswith("risk") else [self["qty"]]
        kind, words = self.kind, [self["side"], *size, self.symbol]
        if kind.is_stop:
            words += ["stop", self["stop"]] if self.level else ["trail", self["trail"]]
        words += kind.split() if kind.is_peg else ["mkt"] if kind is TicketType.MARKET else []
        for field in (*main[3:], *options):
            words += self._spelled(field)
        return words

    def _settled(self, name: str, choices: Sequence[str]) -> Field:
        if self[name] not in choices:
            self.values[name] = str(choices[0])
        return _choice(name, choices)

    def _prices(self) -> list[Field]:
        if self.kind.is_peg:
            return [Field("cap", FieldKind.PRICE)]
        names = {
            TicketType.LIMIT: ["price"],
            TicketType.STOP: ["stop"],
            TicketType.STOP_LIMIT: ["stop", "limit"],
            TicketType.TRAIL: ["trail"],
            TicketType.TRAIL_LIMIT: ["trail", "offset"],
        }
        return [_needed(name, FieldKind.PRICE) for name in names.get(self.kind, [])]

    def _options(self, situation: Situation, overnight: bool) -> list[Field]:
        kind, route, rests = self.kind, Route(self["route"]), self["tif"] not in (Tif.IOC, Tif.FOK)
        has_limit = kind.endswith("limit")
        opts_in = route is Route.SMART and situation.allows_overnight
        offered = [
            (_switch("overnight"), opts_in and kind is not TicketType.MARKET and not kind.is_peg),
            (_switch("outside-rth"), kind.is_stop and route is not Route.ATS and not (opts_in and overnight)),
            (
                _switch("alo"),
                has_limit and rests and offers.is_for_ats(situation, route, overnight=overnight),
            ),
            (_switch("hidden"), has_limit and rests),
            (_switch("reduce-only"), kind.is_stop),
            (self._settled("trigger", list(TriggerMethod)), kind.is_stop),
            (Field("profit", FieldKind.PRICE), True),
            (Field("loss", FieldKind.PRICE), True),
            (Field("oca", FieldKind.TEXT), True),
            *(
                self._exchange_options(rests)
                if offers.is_for_exchange(situation, route) and not kind.is_stop
                else ()
            ),
            (Field("id", FieldKind.TEXT), True),
            (_switch("force"), kind.is_stop),
        ]
        return [field for field, is_offered in offered if is_offered]

    def _exchange_options(self, rests: bool) -> list[tuple[Field, bool]]:
        is_limit = self.kind is TicketType.LIMIT
        is_shown = is_limit and rests and self["hidden"] != ON
        has_minimum, is_iso = not is_shown and bool(self["minqty"]), is_limit and self["iso"] == ON
        can_route = not (self.kind.is_peg or has_minimum or is_iso or self["tif"] == Tif.FOK)
        return [
            (Field("show", FieldKind.SIZE), is_shown),
            (Field("minqty", FieldKind.SIZE), not is_shown),
            (self._settled("method", list(MinQtyMethod)), has_minimum),
            (_switch("iso"), is_limit),
            (self._settled("routing", ["default", *Routing]), can_route),
            (_switch("exempt"), self["side"] != "buy"),
            (Field("agid", FieldKind.TEXT), True),
        ]

    def _spelled(self, field: Field) -> list[str]:
        name, value = field.name, self[field.name]
        if field.kind is FieldKind.SWITCH:
            return [name] if value == ON else []
        if name in ("stop", "trail") or not value or (field.choices and value in _UNSAID):
            return []
        if name == "until":
            return value.split()
        if name in ("price", "route", "tif", "method"):
            return [value]
        return [{"cap": "limit", "routing": "route"}.get(name, name), value]


_UNSAID = (Route.SMART, Tif.DAY, TriggerMethod.LAST, MinQtyMethod.COMPOSITE, "default")


class ModifyDraft(Draft):
    """Changes to an open order."""

    def __init__(self, order: OrderRecord, id_scope: Hashable) -> None:
        self.order, self.id_scope = order, id_scope
        self._before = {
            "qty": str(order.qty),
            "stop": figures.price(order.stop) if is_unfired_stop(order) else "",
            "price": figures.price(order.price) if order.price else "",
            "until": figures.clock(order.expires, _TIME) if order.expires else "",
        }
        super().__init__(order.symbol, side=order.side.value, **self._before)

    @property
    def level(self) -> str | None:
        return next((name for name in ("stop", "price") if self._before[name]), None)

    @property
    def numbers(self) -> list[str]:
        return [name for name in ("qty", "stop", "price") if self._before[name]]

    def fields(self, situation: Situation) -> tuple[list[Field], list[Field]]:
        kinds = {"qty": FieldKind.SIZE, "until": FieldKind.TEXT}
        return [
            _needed(name, kinds.get(name, FieldKind.PRICE)) for name, was in self._before.items() if was
        ], []

    def words(self, situation: Situation) -> list[str]:
        _insist_on(self, self.fields(situation)[0])
        changed = [name for name, before in self._before.items() if self[name] != before]
        if not changed:
            raise BadCommand("nothing has been changed yet")
        changes = (["gtt" if name == "until" else name, *self[name].split()] for name in changed)
        return ["modify", self.order.id, *(word for change in changes for word in change)]


def _insist_on(draft: Draft, fields: Sequence[Field]) -> None:
    for field in fields:
        if field.is_needed and not draft[field.name].strip():
            raise BadCommand(f"fill in {field.name}")


def _read(text: str, reader: Callable[[str], int]) -> int | None:
    try:
        return reader(text)
    except (ValueError, Refusal):
        return None
