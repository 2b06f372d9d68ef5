"""What steps are made of: accounts, prices, sizes and tickets, chosen so that orders often meet."""

from decimal import Decimal

from msgspec.structs import replace

from tests.support.tickets import ticket as parse
from tws.model.conditions import Condition, PriceTest, TimeTest
from tws.model.prices import format_price
from tws.model.terms import Side, TriggerMethod
from tws.model.tickets import StopSpec, Ticket, exit_terms, with_exits, with_targets, with_terms
from tws.model.times import HOUR, MINUTE, SECOND

SYMBOLS = ("XYZ", "ABC")
TRADERS = ("trader", "ann")  # `ann` has little cash, and `trader` has no limit
CLOSE, CENT = 50_0000, 100
_PEGS = ("peg mid", "peg primary", "peg disc", "peg mid limit 50", "peg disc limit 50")
_INSTRUCTIONS = (
    *("alo", "hidden", "show 100", "iso", "outside-rth", "agid g", "exempt"),
    *(f"hidden minqty 100 {method}" for method in ("composite", "cancel", "aon")),
    *(f"route {way}" for way in ("rest", "take", "rest-resweep", "take-resweep")),
)
_TRAILS = (StopSpec(trail=500), StopSpec(trail=500, offset=200), StopSpec(trail_percent=Decimal("0.1")))


class Choices:
    """The first of any choices is the plainest, because that is what Hypothesis shrinks a failure to."""

    def __init__(self, between, trial):
        self.between, self.trial = between, trial
        # Most steps are in one symbol and one account, so that their orders meet.
        self.symbol = SYMBOLS[self.chance(1, 12)]
        self.account = trial.accounts[self.chance(1, 8)]

    def pick(self, choices):
        return choices[self.between(0, len(choices) - 1)]

    def chance(self, times, out_of):
        return self.between(1, out_of) > out_of - times

    @property
    def held(self):
        return self.trial.position(self.account, self.symbol)

    def side(self):
        return self.pick(list(Side))

    def price(self, least=-6, most=6):
        stray = self.between(-400, 400) if self.chance(1, 30) else 0
        return CLOSE + CENT * (self.between(least, most) + stray)

    def beyond(self, sign):
        """A price that is usually above the market, or below it."""
        return CLOSE + sign * (self.price(0, 9) - CLOSE)

    def qty(self):
        return self.pick((100, 100, 1, 7, 50, 150, 200, 300))

    def later(self):
        return self.trial.now + self.pick((SECOND, 5 * SECOND, MINUTE, 3 * HOUR, 14 * HOUR))

    def recent_trade(self):
        return self.pick(self.trial.ledger.trades[:-7:-1] or ["T1"])

    # Tickets

    def id(self):
        """These collide with each other, and with the ids that the desk and the engine make."""
        return f"{self.pick('osx')}-{self.between(1, 12)}"

    def group(self):
        return f"g{self.trial.count // 30}"

    def order(self, side, *, plain=False):
        price = format_price(self.price())
        if self.chance(1, 7):
            price = self.pick(("mkt", "mkt", self.pick(_PEGS)))
        venue = self.pick(
            ("overnight", "overnight", "overnight", "", "ats" if self.trial.is_night else "iex")
        )
        tif = self.pick(("sys", "sys", "sys", "", "", "gtc", "gtc", "gtx", "gtt +1h", "ioc", "fok"))
        instruction = self.pick(_INSTRUCTIONS) if self.chance(1, 7) and not plain else ""
        verb = "short" if side is Side.SELL and not plain and self.chance(1, 15) else side
        ticket = parse(f"{verb} {self.qty()} {self.symbol} {price} {venue} {tif} {instruction}")
        return with_terms(ticket, expires=self.later()) if tif.startswith("gtt") else ticket

    def stop(self, ticket, *, reduce_only=False):
        fixed = StopSpec(price=self.beyond(ticket.terms.side.sign))
        spec = self.pick((fixed, fixed, fixed, *_TRAILS))
        spec = replace(spec, method=self.method(), reduce_only=reduce_only)
        limit = ticket.terms.price if self.chance(1, 3) and not spec.trails else None
        return replace(with_terms(ticket, price=limit, peg=None), stop=spec, force=not self.chance(1, 4))

    def method(self):
        return self.pick(list(TriggerMethod)) if self.chance(2, 5) else TriggerMethod.LAST

    def exits(self, entry, oca=None):
        sign, qty = entry.terms.side.sign, entry.terms.qty
        loss = None if self.chance(1, 7) else self.beyond(-sign)
        ticket = with_exits(entry, None, loss, self.method())
        scales = [(None,), (None,), (qty // 2, None), (qty // 3, qty // 3), (qty // 2, qty - qty // 2), ()]
        shares = self.pick(scales if loss else scales[:-1])
        ticket = with_targets(ticket, [(self.beyond(sign), share) for share in shares])
        if self.chance(1, 5):
            extra = Ticket(terms=exit_terms(entry.terms, self.pick((None, self.price()))))
            timed, part = replace(extra, not_before=self.later()), max(1, qty // 2)
            extra = timed if self.chance(1, 2) else replace(self.stop(extra), share=part)
            ticket = replace(ticket, exits=(*ticket.exits, extra))
        exits = tuple(replace(exit, oca=oca, oca_reduces=entry.oca_reduces) for exit in ticket.exits)
        return replace(ticket, exits=exits, force=not self.chance(1, 5))

    def deferred(self, ticket):
        if not self.chance(1, 6):
            return ticket
        price = PriceTest(
            symbol=self.pick(SYMBOLS), above=self.chance(1, 2), price=self.price(), method=self.method()
        )
        time = TimeTest(time=self.later(), after=self.chance(2, 3))
        any_of = self.pick([((price,),), ((price, time),), ((price,), (time,))])
        condition = Condition(any_of=any_of, outside_rth=self.chance(2, 3))
        changes = [{"not_before": self.later()}, {"send_when": condition}, {"cancel_when": condition}]
        return replace(ticket, **self.pick(changes))

    def row(self, side, qty, type, **cells):
        """A row of a basket, by its headings."""
        column, sign = ("AuxPrice", side.sign) if type == "STP" else ("LmtPrice", -side.sign)
        row = {"Action": side.upper(), "Quantity": qty, "Symbol": self.symbol, "OrderType": type}
        row |= {column: format_price(self.beyond(sign)), "OutsideRth": "TRUE", "IncludeOvernight": "TRUE"}
        if self.chance(1, 10):
            row["Conditions"] = f"{self.pick(SYMBOLS)} {self.pick(('>=', '<='))} {format_price(self.price())}"
            row |= {"ConditionsIgnoreRth": "TRUE", "ConditionsCancelOrder": self.pick(("FALSE", "TRUE"))}
        return row | cells
