"""Orders in words, the same on the screen and in a script's output."""

from tws.model.conditions import Test, TimeTest
from tws.model.prices import format_price
from tws.model.reasons import Reason
from tws.model.records import OrderRecord, Status
from tws.model.terms import Evidence, Route, Terms, Tif
from tws.model.tickets import Ticket
from tws.model.times import describe_time

ENDINGS = {
    Reason.REQUESTED: "you cancelled it",
    Reason.IOC: "it was to trade at once or not at all, and no more was there at its price",
    Reason.FOK: "it could not be filled whole at once",
    Reason.EXPIRED: "its gtt time came",
    Reason.SESSION_END: "its session ended",
    Reason.LINKED: "a linked order filled, fired or ended, or a condition for cancelling it was met",
    Reason.NO_POSITION: "no position was left for it to reduce",
    Reason.OUTSIDE_BAND: "the price band was narrowed past its limit",
    Reason.SELF_TRADE: "it would have traded with a newer order in its own anti-internalization or oca group",
    Reason.COLLAR: "it would have traded too far from the last sale",
    Reason.MIN_QUANTITY: "less than its minimum quantity was left",
    Reason.BUSTED: "a trade of it was busted",
}

# For these reasons, the desk may reject an order before it has worked out a price such as `ask`.
_BEFORE_PRICING = (
    Reason.BAD_COMBINATION,
    Reason.BAD_PRICE,
    Reason.BAD_QUANTITY,
    Reason.NO_POSITION,
    Reason.STOP_THROUGH_MARKET,
    Reason.UNKNOWN_SYMBOL,
)


def price_or_dash(price: int | None) -> str:
    return "-" if price is None else format_price(price)


def instructions(terms: Terms, expires: int | None) -> list[str]:
    """The options that are not defaults, as the language spells them."""
    words = [
        terms.route.value if terms.route is not Route.SMART else "overnight" if terms.overnight else "",
        f"gtt {describe_time(expires)}" if expires else "" if terms.tif is Tif.DAY else terms.tif.value,
        "alo" if terms.alo else "",
        "hidden" if terms.hidden else "",
        f"show {terms.show}" if terms.show else "",
        f"minqty {terms.min_qty} {terms.min_qty_method}" if terms.min_qty else "",
        "iso" if terms.iso else "",
        f"route {terms.routing}" if terms.routing else "",
    ]
    return [word for word in words if word]


def is_surely_market(order: OrderRecord) -> bool:
    """Whether it has no price because it is a market order, and not because it was never given one."""
    return order.price is None and not (order.status is Status.REJECTED and order.reason in _BEFORE_PRICING)


def describe_order(order: OrderRecord) -> str:
    """`buy 100 AAPL 255.70 ats`: much as it would be typed.

    A size or a price that has not been worked out is left out, such as the size of an exit that waits.
    """
    terms = order.terms
    kind = f"stop {format_price(order.stop)}" if order.stop else f"peg {terms.peg}" if terms.peg else ""
    if order.price is None:
        price = kind or ("mkt" if is_surely_market(order) else "")
    else:
        price = f"{kind} limit {format_price(order.price)}" if kind else format_price(order.price)
    size = f"{order.qty:,}" if order.qty else ""
    words = [order.side, size, order.symbol, price, *instructions(terms, order.expires)]
    return " ".join(filter(None, words))


def describe_evidence(evidence: Evidence) -> str:
    sale = f"{evidence.last_size:,} at {format_price(evidence.last)}" if evidence.last else "none"
    return (
        f"fired {describe_time(evidence.time)} on {format_price(evidence.price)} ({evidence.method}): "
        f"last sale {sale}, quote {price_or_dash(evidence.bid)} × {price_or_dash(evidence.ask)}"
    )


def describe_deferral(ticket: Ticket) -> str:
    """What a deferred order waits for, to follow "until"."""
    waits = [describe_time(ticket.not_before)] if ticket.not_before else []
    if ticket.send_when:
        waits.append(
            ", or ".join(" and ".join(map(_describe_test, tests)) for tests in ticket.send_when.any_of)
        )
    return ", and then until ".join(waits)


def _describe_test(test: Test) -> str:
    if isinstance(test, TimeTest):
        return f"it is {'past' if test.after else 'before'} {describe_time(test.time)}"
    return f"{test.symbol} is at or {'above' if test.above else 'below'} {format_price(test.price)}"
