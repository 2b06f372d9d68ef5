"""Random steps for a desk and an engine. Each is the name of a method of `Trial`, and its arguments.

`trader` only ever goes long in UP and short in DOWN, and closes those positions only with exits, trims and
`flatten`. In SAFE it goes long, and closes only with reduce-only stops.
`ann`, who has little cash, does anything.
"""

from msgspec.structs import replace

from tws.desk.language.parser import parse_script
from tws.model.conditions import Condition, PriceTest, TimeTest
from tws.model.prices import format_price
from tws.model.terms import Side, TriggerMethod
from tws.model.tickets import StopSpec, Ticket, exit_terms, with_exits, with_targets, with_terms
from tws.model.times import HOUR, MINUTE, SECOND

OPENING_SIDES = {"UP": Side.BUY, "DOWN": Side.SELL, "SAFE": Side.BUY}
SETUP = """
list UP close 50; list DOWN close 50; list SAFE close 50
account ann customer cash 12000; account bob customer; account mm lp
"""
_CLOSE, _CENT = 50_0000, 100
_TIMES = ("19:35", "20:00", "22:00", "03:49:59", "05:00", "08:00", "09:30", "11:00", "15:59:59", "16:30")
_INSTRUCTIONS = ("alo", "hidden", "show 100", "hidden minqty 100", "iso", "route rest", "route take")


class Steps:
    def __init__(self, random, trial):
        self.random, self.trial = random, trial
        self.pick = random.choice
        # Most steps are in one symbol, so that its orders meet.
        self.symbols = [self.pick(list(OPENING_SIDES))] * 8 + list(OPENING_SIDES)
        self.has_busts = self.chance(0.6)

    def opening(self):
        yield "operate", f"clock {self.pick(('20:00:01', '21:00', '08:30', '10:00', '10:00'))}"
        yield "type", "trader", f"set work {self.pick(('on', 'off'))}"

    def next(self):
        self.symbol = self.pick(self.symbols)
        kinds = {self.quote: 10, self.sale: 10, self.other_order: 12, self.clock: 4, self.operate: 5}
        kinds |= {self.sweep: 14, self.elsewhere: 1, self.bust: 3 * self.has_busts}
        if self.trial.is_away:
            kinds |= {self.come_back: 15}
        else:
            kinds |= {self.protected: 22, self.anything: 12, self.change: 9, self.get_out: 2, self.fault: 4}
        return self.random.choices(list(kinds), list(kinds.values()))[0]()

    def chance(self, share):
        return self.random.random() < share

    def price(self, least=-6, most=6):
        stray = self.random.randint(-400, 400) if self.chance(0.03) else 0
        return _CLOSE + _CENT * (self.random.randint(least, most) + stray)

    def beyond(self, sign):
        """A price that is usually above the market, or below it."""
        return _CLOSE + sign * (self.price(0, 9) - _CLOSE)

    def qty(self):
        return self.pick((1, 7, 50, 100, 100, 150, 200, 300))

    def later(self):
        return self.trial.now + self.pick((SECOND, 5 * SECOND, MINUTE, 3 * HOUR, 14 * HOUR))

    # The market

    def quote(self):
        bid = self.price(-8, 6)
        prices = bid, bid + _CENT * self.random.randint(1, 4)
        bid, ask = (format_price(price) if self.chance(0.9) else "-" for price in prices)
        sizes = [0 if price == "-" else self.qty() for price in (bid, ask)]
        centre = self.pick(("", "", "on ARCA"))
        return "operate", f"tape quote {self.symbol} {sizes[0]} {bid} {ask} {sizes[1]} {centre}"

    def sale(self):
        return "operate", f"tape trade {self.symbol} 100 {format_price(self.price(-10, 10))}"

    def other_order(self):
        order = f"{self.pick(('buy', 'sell'))} {self.qty()} {self.symbol} {format_price(self.price(-9, 9))}"
        venue = "ats" if self.trial.is_night else "iex sys"
        lasts = self.pick((venue, f"{venue} hidden", f"{venue[:3]} ioc"))
        return "operate", f"as {self.pick(('bob', 'mm'))}; {order} {lasts}"

    def sweep(self):
        """A large order that goes through entries and exits, after which the quote follows it."""
        sign, venue = self.pick((1, -1)), "ats" if self.trial.is_night else "iex"
        price = self.beyond(sign)
        order = f"{'buy' if sign > 0 else 'sell'} {3 * self.qty()} {self.symbol} {format_price(price)}"
        quote = f"{self.qty()} {format_price(price - _CENT)} {format_price(price + _CENT)} {self.qty()}"
        return "operate", f"as mm; {order} {venue} ioc; tape quote {self.symbol} {quote}"

    def clock(self):
        return "operate", f"clock {self.pick(_TIMES)}" if self.chance(0.25) else f"wait {self.pick((1, 70))}s"

    def operate(self):
        symbol, limits = self.symbol, " ".join(format_price(self.beyond(sign)) for sign in (-1, 1))
        if halted := self.trial.halted():
            return "operate", f"resume {self.pick(halted)}"
        actions = [f"halt {symbol}"] * 2 + [f"{name} {symbol} {limits}" for name in ("band", "luld")]
        return "operate", self.pick([*actions, f"ssr {symbol} on", f"ssr {symbol} off"])

    def bust(self):
        trade = self.pick(self.trial.ledger.trades[-6:] or ["T1"])
        if self.chance(0.25):
            return "operate", f"reprice {trade} {format_price(self.price())}"
        if self.trial.is_away or self.chance(0.6):
            return "operate", f"bust {trade}"
        return "trade_and_bust", self.pick(("trader", "ann", "bob")), self.symbol, self.qty()

    def elsewhere(self):
        """What another program does to an account."""
        plain = f"as ann; buy 1 {self.symbol} 49 overnight id {self.id()}"
        return "operate", self.pick(("as trader; flatten", "as trader; cancel all", "as ann; flatten", plain))

    # The desk

    def fault(self):
        return self.pick([("restart",), ("restart",), ("freeze",), ("freeze",), ("close_desk",)])

    def come_back(self):
        return self.pick([("come_back",), ("read", self.random.randint(1, 3)), ("drop_link",)])

    def get_out(self):
        lines = (f"flatten {self.symbol}", "flatten", f"cancel all {self.symbol}", "kill; unkill")
        return "type", self.pick(("trader", "ann")), self.pick((*lines, "set work on", "set work off"))

    def change(self):
        account = self.pick(("trader", "trader", "ann"))
        order = self.pick(self.trial.open_orders(account) or [None])
        if order is None:
            return self.sale()
        changes = [f"price {format_price(self.price())}", f"stop {format_price(self.price())}", "gtt +2h"]
        if account == "ann" or order.side is OPENING_SIDES[order.symbol]:
            changes.append(f"qty {self.qty()}")
        if self.chance(0.15):
            smaller = self.random.randint(1, max(1, order.qty))
            return "resize", account, order.id, self.qty() if account == "ann" else smaller
        line = f"cancel {order.id}" if self.chance(0.25) else f"modify {order.id} {self.pick(changes)}"
        return "type", account, line

    def protected(self):
        side, roll = OPENING_SIDES[self.symbol], self.random.random()
        free = self.trial.not_on_offer(self.symbol)
        if self.symbol == "SAFE":
            ticket = (
                self.order(side) if roll < 0.5 else self.stop(self.order(side.opposite), reduce_only=True)
            )
        elif roll < 0.25 and free > 0:
            qty = max(1, free * self.pick((1, 2, 4)) // 4)
            ticket = replace(with_terms(self.order(side.opposite), qty=qty), trims=True)
        elif roll < 0.4 and free > 0 and not self.trial.is_trimming(self.symbol):
            position = self.order(side, plain=True)
            ticket = replace(self.bracket(with_terms(position, price=None, qty=free)), held=True)
        elif roll < 0.55:
            ticket = self.order(side)
        else:
            entry = self.stop(self.order(side)) if self.chance(0.15) else self.order(side)
            ticket = self.deferred(self.bracket(entry))
        return "place", "trader", ticket

    def anything(self):
        ticket = self.order(self.pick(list(Side)))
        if self.chance(0.08):
            ticket = with_terms(ticket, price=_CLOSE // 50)
        if self.chance(0.35):
            ticket = self.stop(ticket, reduce_only=self.chance(0.2))
        if self.chance(0.4):
            ticket = replace(ticket, oca=f"g{self.trial.count // 40}", oca_reduces=self.chance(0.5))
        if self.chance(0.2):
            ticket = self.bracket(ticket, oca=self.pick((None, f"g{self.trial.count // 40}")))
        elif self.chance(0.15):
            ticket = replace(ticket, trims=True)
        elif self.chance(0.1) and (parents := self.trial.open_orders("ann")):
            return "attach", "ann", self.pick(parents).id, ticket
        ticket = self.deferred(ticket)
        return "place", "ann", replace(ticket, terms=replace(ticket.terms, id=self.pick((None, self.id()))))

    # Tickets

    def id(self):
        return f"{self.pick('osx')}-{self.random.randint(1, 25)}"

    def order(self, side, *, plain=False):
        price = format_price(self.price()) if self.chance(0.85) else self.pick(("mkt", "mkt", "peg mid"))
        venue = self.pick(
            ("overnight", "overnight", "overnight", "", "ats" if self.trial.is_night else "iex")
        )
        tif = self.pick(("", "", "gtc", "gtc", "sys", "sys", "sys", "gtx", "gtt +1h", "ioc", "fok"))
        instruction = self.pick(_INSTRUCTIONS) if self.chance(0.15) and not plain else ""
        line = f"{side} {self.qty()} {self.symbol} {price} {venue} {tif} {instruction}"
        (parsed,) = parse_script(line, "step", None)
        ticket = parsed.statement.ticket
        return with_terms(ticket, expires=self.later()) if parsed.statement.gtt else ticket

    def stop(self, ticket, *, reduce_only=False):
        price = self.beyond(ticket.terms.side.sign)
        spec = self.pick(
            (StopSpec(price=price),) * 2 + (StopSpec(trail=500), StopSpec(trail=500, offset=200))
        )
        spec = replace(spec, method=self.method(), reduce_only=reduce_only)
        limit = ticket.terms.price if self.chance(0.3) and not spec.trails else None
        return replace(with_terms(ticket, price=limit, peg=None), stop=spec, force=self.chance(0.7))

    def method(self):
        return self.pick(list(TriggerMethod)) if self.chance(0.4) else TriggerMethod.LAST

    def bracket(self, entry, oca=None):
        sign, qty = entry.terms.side.sign, entry.terms.qty
        loss = self.beyond(-sign) if self.chance(0.85) else None
        ticket = with_exits(entry, None, loss, self.method())
        scales = [(None,), (None,), (qty // 2, None), (qty // 3, qty // 3), (qty // 2, qty - qty // 2), ()]
        shares = self.pick(scales if loss else scales[:-1])
        ticket = with_targets(ticket, [(self.beyond(sign), share) for share in shares])
        extra = Ticket(terms=exit_terms(entry.terms, self.pick((None, self.price()))))
        if self.chance(0.1):
            ticket = replace(ticket, exits=(*ticket.exits, replace(extra, not_before=self.later())))
        elif self.chance(0.1):
            ticket = replace(ticket, exits=(*ticket.exits, replace(self.stop(extra), share=max(1, qty // 2))))
        exits = tuple(replace(exit, oca=oca, oca_reduces=entry.oca_reduces) for exit in ticket.exits)
        return replace(ticket, exits=exits, force=self.chance(0.8))

    def deferred(self, ticket):
        if self.chance(0.8):
            return ticket
        price = PriceTest(
            symbol=self.pick(self.symbols), above=self.chance(0.5), price=self.price(), method=self.method()
        )
        time = TimeTest(time=self.later(), after=self.chance(0.7))
        any_of = self.pick([((price,),), ((price, time),), ((price,), (time,))])
        condition = Condition(any_of=any_of, outside_rth=self.chance(0.7))
        changes = [{"not_before": self.later()}, {"send_when": condition}, {"cancel_when": condition}]
        return replace(ticket, **self.pick(changes))
