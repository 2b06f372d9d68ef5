"""Which of the day exchange's instructions go together. The desk asks too, when it arms a stop."""

from tws.model.reasons import Reason, Refusal
from tws.model.terms import Route, Side, Terms, Tif
from tws.model.venue_rules import EXCHANGE_RULES

ROUND_LOT = 100


def check_instructions(terms: Terms) -> None:
    if clash := _clash(terms):
        raise Refusal(Reason.BAD_COMBINATION, clash)


def _clash(terms: Terms) -> str | None:
    never_shown = terms.hidden or terms.peg or terms.is_market or terms.is_immediate
    if terms.route is Route.IEX and (objection := EXCHANGE_RULES.objection(terms)):
        return objection
    if terms.show is not None and terms.show < ROUND_LOT:
        return f"a reserve order shows at least a round lot of {ROUND_LOT}"
    if terms.show is not None and never_shown:
        return "show is for a displayed limit order that can rest"
    if terms.min_qty is not None and not (terms.min_qty > 0 and never_shown):
        return "minqty is a positive size, for an order that is not displayed; add hidden"
    if terms.iso and (terms.peg or terms.is_market):
        return "an iso is a limit order"
    if terms.routing and (unroutable := unroutable_as(terms)):
        return f"a {unroutable} order cannot be routed"
    if terms.exempt and terms.side is Side.BUY:
        return "only a short sale can be exempt"
    return None


def unroutable_as(terms: Terms) -> str | None:
    reasons = {"peg": terms.peg, "minqty": terms.min_qty, "fok": terms.tif is Tif.FOK, "iso": terms.iso}
    return next((word for word, applies in reasons.items() if applies), None)
