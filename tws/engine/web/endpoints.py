"""The HTTP API as a table. Each endpoint is a command, filled from the path, the query and the body."""

from dataclasses import dataclass

from msgspec import Struct

from tws.model import commands as c
from tws.model.events import ClockUpdate, Fill
from tws.model.records import (
    AccountRecord,
    Bar,
    DaySummary,
    Listing,
    OrderRecord,
    Position,
    Quote,
    Record,
    Token,
)


@dataclass(frozen=True)
class Endpoint:
    method: str
    path: str
    command: type[Struct]
    summary: str
    one: type[Record] | None = None  # it answers with this record
    many: type[Record] | None = (
        None  # the kind of record that it lists; with neither, it answers with a reply
    )
    body: str | None = None  # the command's field that the body is, where it is not the whole command

    @property
    def has_body(self) -> bool:
        return self.method in ("POST", "PATCH")


ENDPOINTS = (
    Endpoint("GET", "/v1/clock", c.GetClock, "The engine's time", one=ClockUpdate),
    Endpoint("GET", "/v1/symbols", c.FindSymbols, "Find listed symbols", many=Listing),
    Endpoint("GET", "/v1/quotes/{symbol:path}", c.GetQuote, "Top of book and last sale", one=Quote),
    Endpoint("GET", "/v1/bars/{symbol:path}", c.GetBars, "Bars, oldest first", many=Bar),
    Endpoint("GET", "/v1/ticks/{symbol:path}", c.GetTicks, "Past sales or quotes", many=Record),
    Endpoint("GET", "/v1/summaries", c.GetSummaries, "Each symbol's trade date so far", many=DaySummary),
    Endpoint("GET", "/v1/account", c.GetAccount, "Cash and buying power", one=AccountRecord),
    Endpoint("GET", "/v1/positions", c.GetPositions, "Positions", many=Position),
    Endpoint("GET", "/v1/fills", c.GetFills, "A trade date's fills", many=Fill),
    Endpoint("GET", "/v1/events", c.GetEvents, "The account's numbered events", many=Record),
    Endpoint("GET", "/v1/statement", c.GetStatement, "A trade date's statement", many=Record),
    Endpoint("GET", "/v1/orders", c.GetOrders, "Open orders, and this trade date's", many=OrderRecord),
    Endpoint("POST", "/v1/orders", c.Place, "Place an order", body="order"),
    Endpoint("DELETE", "/v1/orders", c.CancelAll, "Cancel all orders and stops"),
    Endpoint("GET", "/v1/orders/{id}", c.GetOrder, "One order", one=OrderRecord),
    Endpoint("PATCH", "/v1/orders/{id}", c.Modify, "Change an order"),
    Endpoint("DELETE", "/v1/orders/{id}", c.Cancel, "Cancel an order"),
    Endpoint("GET", "/v1/orders/{id}/audit", c.GetAudit, "An order's whole life", many=Record),
    Endpoint("GET", "/v1/tokens", c.GetTokens, "The tokens that were issued", many=Token),
    Endpoint("POST", "/v1/tokens", c.IssueToken, "Issue a token for an account", one=Token),
    Endpoint("DELETE", "/v1/tokens/{id}", c.RevokeToken, "Revoke a token"),
    Endpoint("POST", "/v1/commands", c.Command, "Any other command, named by its `type`"),
)
