"""Strategies for the steps of a trial. A step is the name of a method of `Trial`, and its arguments."""

from decimal import Decimal

from hypothesis import strategies as st
from msgspec import to_builtins
from msgspec.structs import replace

from tests.support.tickets import ticket as parse
from tws.model.conditions import Condition, PriceTest, TimeTest
from tws.model.prices import format_price
from tws.model.terms import Side, TriggerMethod
from tws.model.tickets import StopSpec, Ticket, exit_terms, with_exits, with_targets, with_terms
from tws.model.times import HOUR, MINUTE, SECOND

SYMBOLS = ("XYZ", "ABC")
ALL_IN = "all-in-"  # how the names begin of accounts that have one order, and no buying power to spare
SETUP = """
list XYZ close 50; list ABC close 50
account ann customer cash 12000; account bob customer; account mm lp
"""
_CLOSE, _CENT = 50_0000, 100
_TIMES = ("19:35", "20:00", "22:00", "03:49:59", "05:00", "08:00", "09:30", "11:00", "15:59:59", "16:30")
_PEGS = ("peg mid", "peg primary", "peg disc", "peg mid limit 50", "peg disc limit 50")
_INSTRUCTIONS = (
    *("alo", "hidden", "show 100", "iso", "outside-rth", "agid g", "exempt"),
    *(f"hidden minqty 100 {method}" for method in ("composite", "cancel", "aon")),
    *(f"route {way}" for way in ("rest", "take", "rest-resweep", "take-resweep")),
)
_TRAILS = (StopSpec(trail=500), StopSpec(trail=500, offset=200), StopSpec(trail_percent=Decimal("0.1")))


class Step(tuple):
    def __repr__(self):
        """A ticket is printed without its defaults, so that a failure can be read."""
        return repr(to_builtins(tuple(self)))


@st.composite
def steps(draw, **weights):
    """A step from one of the named methods of `Steps`, for the state that the machine's trial is in."""
    maker = Steps(draw, draw(st.runner()).trial)
    kind = maker.pick([name for name, weight in weights.items() for _ in range(weight)])
    return Step(getattr(maker, kind)())


class Steps:
    """The first of any choices is the plainest, because that is what Hypothesis shrinks a failure to."""

    def __init__(self, draw, trial):
        self._draw, self.trial = draw, trial
        # Most steps are in one symbol, so that its orders meet.
        self.symbol = SYMBOLS[self.chance(1, 8)]

    def between(self, least, most):
        return self._draw(st.integers(least, most))

    def pick(self, choices):
        return choices[self.between(0, len(choices) - 1)]

    def chance(self, times, out_of):
        return self.between(1, out_of) > out_of - times

    def account(self):
        """`ann` has little cash, and `trader` has no limit."""
        return self.pick(("trader", "trader", "ann"))

    def side(self):
        return self.pick(list(Side))

    def price(self, least=-6, most=6):
        stray = self.between(-400, 400) if self.chance(1, 30) else 0
        return _CLOSE + _CENT * (self.between(least, most) + stray)

    def beyond(self, sign):
        """A price that is usually above the market, or below it."""
        return _CLOSE + sign * (self.price(0, 9) - _CLOSE)

    def qty(self):
        return self.pick((100, 100, 1, 7, 50, 150, 200, 300))

    def later(self):
        return self.trial.now + self.pick((SECOND, 5 * SECOND, MINUTE, 3 * HOUR, 14 * HOUR))

    # The market

    def quote(self):
        bid = self.price(-8, 6)
        prices = bid, bid + _CENT * self.between(1, 4)
        bid, ask = ("-" if self.chance(1, 10) else format_price(price) for price in prices)
        sizes = [0 if price == "-" else self.qty() for price in (bid, ask)]
        centre = self.pick(("", "", "on ARCA"))
        return "operate", f"tape quote {self.symbol} {sizes[0]} {bid} {ask} {sizes[1]} {centre}"

    def sale(self):
        return "operate", f"tape trade {self.symbol} 100 {format_price(self.price(-10, 10))}"

    def other_order(self):
        order = f"{self.side()} {self.qty()} {self.symbol} {format_price(self.price(-9, 9))}"
        venue = "ats" if self.trial.is_night else "iex sys"
        lasts = self.pick((venue, f"{venue} hidden", f"{venue[:3]} ioc"))
        return "operate", f"as {self.pick(('bob', 'mm'))}; {order} {lasts}"

    def sweep(self):
        """A large order that goes through entries and exits, after which the quote follows it."""
        side = self.side()
        price = self.beyond(side.sign)
        how = "ats ioc" if self.trial.is_night else self.pick(("iex ioc", "iex fok", "iex ioc minqty 200"))
        order = f"{side} {self.pick((3, 1, 2)) * self.qty()} {self.symbol} {format_price(price)} {how}"
        quote = f"{self.qty()} {format_price(price - _CENT)} {format_price(price + _CENT)} {self.qty()}"
        return "operate", f"as mm; {order}; tape quote {self.symbol} {quote}"

    def wait(self):
        return "operate", f"wait {self.pick((1, 70))}s"

    def jump(self):
        """It soon leaves a phase in which nothing trades."""
        return (
            "operate",
            f"clock {self.pick(_TIMES if self.trial.is_trading else ('20:00', '09:30', '08:00'))}",
        )

    def regulate(self):
        if halted := self.trial.halted():
            return "operate", f"resume {self.pick(halted)}"
        symbol, limits = self.symbol, " ".join(format_price(self.beyond(sign)) for sign in (-1, 1))
        bands = [f"{name} {symbol} {limits}" for name in ("band", "luld")]
        shorting = [f"ssr {symbol} on", f"ssr {symbol} off", f"list {symbol} close 50 no-short"]
        return "operate", self.pick([f"halt {symbol}", *bands, *shorting, f"list {symbol} close 50"])

    def bust(self):
        return "operate", f"bust {self._recent_trade()}"

    def reprice(self):
        return "operate", f"reprice {self._recent_trade()} {format_price(self.price())}"

    def trade_and_bust(self):
        account = self.pick(("trader", "ann", "bob"))
        if self.trial.is_away or self.trial.has_loss_limit(account):
            return self.bust()
        return "trade_and_bust", account, self.side(), self.qty(), self.symbol

    def sell_out(self):
        """Another program closes some or all of a position with a plain order, or turns it round."""
        account = self.account()
        held = self.trial.position(account, self.symbol)
        qty = self.pick((abs(held), abs(held) // 2, self.qty())) or self.qty()
        order = f"sell {qty} {self.symbol} 49.85" if held > 0 else f"buy {qty} {self.symbol} 50.15"
        return "operate", f"as {account}; {order} overnight {self.pick(('ioc', 'sys'))}"

    def all_in(self):
        """A new account puts all of its buying power into one order, whose price can rise with the market."""
        name, symbol, mark = f"{ALL_IN}{self.trial.count}", self.symbol, self.trial.mark(self.symbol)
        orders = ("buy 100 {} peg mid", "buy 100 {} mkt", "short 100 {} 1 hidden", "short 100 {} peg primary")
        account = f"account {name} customer cash {format_price(50 * (mark + self.pick((0, 5 * _CENT))))}"
        return "operate", f"{account} commission 0 0; as {name}; {self.pick(orders).format(symbol)}"

    def elsewhere(self):
        """Whatever else another program does to an account."""
        return "operate", f"as {self.account()}; {self.pick(('flatten', 'cancel all'))}"

    def reuse_id(self):
        """Another program sends an order with the id of one that is open, or of one that may come."""
        account = self.account()
        in_use = [] if self.trial.is_away else [order.id for order in self.trial.open_orders(account)]
        return (
            "operate",
            f"as {account}; buy 1 {self.symbol} 49 overnight id {self.pick([self.id(), *in_use])}",
        )

    # Faults

    def fault(self):
        if self.trial.is_away:
            return self.recover()
        return self.pick([("freeze",), ("restart",), ("freeze",), ("restart",), ("close_desk",)])

    def recover(self):
        if not self.trial.is_away:
            return self.regulate()
        return self.pick([("come_back",), ("come_back",), ("read", self.between(1, 3)), ("drop_link",)])

    # The trader

    def get_out(self):
        symbol, price = self.symbol, format_price(self.price())
        lines = [f"flatten {symbol}", "flatten", f"cancel all {symbol}", "kill; unkill", f"reverse {symbol}"]
        lines += [f"reduce half {symbol}", f"protect {symbol} loss {price}", "set work on", "set work off"]
        return "type", self.account(), self.pick((*lines, "set max-loss 60", "set max-loss off"))

    def relative(self):
        """An order in words, whose size and prices come from the position and the quote."""
        account, symbol = self.account(), self.symbol
        is_long = self.trial.position(account, symbol) > 0
        close, away, back = ("sell", "+", "-") if is_long else ("buy", "-", "+")
        part, target = self.pick(("half", "all", "25%")), f"mid{away}{self.between(0, 8)}t"
        orders = (
            f"{close} {part} {symbol} {target} oca {self.group()}",
            f"{close} {part} {symbol} {target}",
            f"{close} {part} {symbol} stop last{back}0.1%",
            f"{close} {part} {symbol} mid{back}2t loss mid{away}5t profit 1R",
            f"protect {symbol} loss cost{back}0.05 profit 1R half profit 2R",
            f"buy risk 10 {symbol} ask loss ask-0.05 profit 2R",
            f"short $5000 {symbol} bid",
        )
        return "type", account, f"{self.pick(orders)} overnight {self.pick(('sys', 'gtc', 'day'))}"

    def think_again(self):
        """A sale of a fraction takes shares from a group, and is cancelled after the position has shrunk."""
        account, symbol, id = self.account(), self.symbol, f"f{self.trial.count}"
        if not (held := self.trial.position(account, symbol)):
            return self.bracket()
        close, far, near = ("sell", 50.15, 49.85) if held > 0 else ("buy", 49.85, 50.15)
        fraction = f"{close} {self.pick(('half', 'all'))} {symbol} {far} overnight sys id {id}"
        plain = f"{close} {max(1, abs(held) // self.pick((4, 2)))} {symbol} {near} overnight ioc"
        target = parse(f"{close} {abs(held)} {symbol} {far} overnight sys oca {id}")
        target = with_terms(target, reduce_only=self.chance(2, 3))
        return "place_and_type", account, target, f"{fraction}; {plain}; cancel {id}"

    def change(self):
        account = self.account()
        if not (orders := self.trial.open_orders(account)):
            return self.bracket()
        id = self.pick(orders).id
        if self.chance(1, 4):
            return self.pick(("resize", "modify_qty")), account, id, self.qty()
        change = self.pick(
            (f"price {format_price(self.price())}", f"stop {format_price(self.price())}", "gtt +2h")
        )
        return "type", account, f"cancel {id}" if self.chance(1, 4) else f"modify {id} {change}"

    def bracket(self):
        entry = self.order(self.side())
        return (
            "place",
            self.account(),
            self.deferred(self.exits(self.stop(entry) if self.chance(1, 7) else entry)),
        )

    def protect(self):
        """Exits, a reduce-only stop, a group or a sale of a fraction, for shares that are held."""
        account = self.account()
        if not (held := self.trial.position(account, self.symbol)):
            return self.bracket()
        side, qty = Side.BUY if held > 0 else Side.SELL, max(1, abs(held) // self.pick((1, 2, 4)))
        kind = self.pick(("exits", "stop", "fraction", "group"))
        if kind == "exits":
            shares = with_terms(self.order(side, plain=True), price=None, peg=None, qty=qty)
            return "place", account, replace(self.exits(shares), held=True)
        ticket = with_terms(self.order(side.opposite), qty=qty)
        if kind == "group":
            ticket = with_terms(ticket, reduce_only=self.chance(1, 2))
            ticket = replace(ticket, oca=self.group(), oca_reduces=self.chance(1, 3))
            return "place", account, self.stop(ticket) if self.chance(1, 3) else ticket
        if kind == "stop":
            return "place", account, self.stop(ticket, reduce_only=True)
        ticket = replace(ticket, trims=True, oca=self.pick((None, self.group())))
        return "place", account, self.exits(ticket) if self.chance(1, 3) else ticket

    def anything(self):
        account, ticket = self.pick(("ann", "ann", "trader")), self.order(self.side())
        if self.chance(1, 12):
            ticket = with_terms(ticket, price=_CLOSE // 50)
        if self.chance(1, 3):
            ticket = self.stop(ticket, reduce_only=self.chance(1, 5))
        if self.chance(2, 5):
            ticket = replace(ticket, oca=self.group(), oca_reduces=self.chance(1, 2))
            ticket = replace(ticket, oca_blocks=ticket.oca_reduces and self.chance(1, 2))
        if self.chance(1, 5):
            ticket = self.exits(ticket, oca=self.pick((None, self.group())))
        elif self.chance(1, 7) and (parents := self.trial.open_orders(account)):
            return "attach", account, self.pick(parents).id, ticket
        ticket = replace(ticket, trims=self.chance(1, 7))
        terms = replace(ticket.terms, id=self.pick((None, self.id())))
        return "place", account, replace(self.deferred(ticket), terms=terms)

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

    def _recent_trade(self):
        return self.pick(self.trial.ledger.trades[:-7:-1] or ["T1"])
