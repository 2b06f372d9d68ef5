"""What a trader asks of the desk."""

from msgspec.structs import replace

from tests.properties.choices import CLOSE, Choices
from tests.support.tickets import ticket as parse
from tws.model.prices import format_price
from tws.model.terms import Side
from tws.model.tickets import with_terms


class TraderSteps(Choices):
    def get_out(self):
        symbol, price = self.symbol, format_price(self.price())
        lines = [f"flatten {symbol}", "flatten", f"cancel all {symbol}", "kill; unkill", f"reverse {symbol}"]
        lines += [f"reduce half {symbol}", f"protect {symbol} loss {price}", "set work on", "set work off"]
        return "type", self.account, self.pick((*lines, "set max-loss 60", "set max-loss off"))

    def housekeeping(self):
        """None of these may change an order that is open."""
        alert = f"alert {self.symbol} {self.pick(('above', 'below'))} {format_price(self.price())}"
        precaution = self.pick(("max-size 150", "max-value 8000", "max-distance 0.1%"))
        lift = "set max-size off; set max-value off; set max-distance off"
        lines = (alert, f"review {self.recent_trade()}", "dismiss all", f"set {precaution}", lift, lift)
        return "type_in_passing", self.account, self.pick(lines)

    def slip(self):
        """An order that breaks a precaution. It must be refused before anything is cancelled for it."""
        close, orders = "sell" if self.held > 0 else "buy", [f"buy 100 {self.symbol} 50 loss 49.80"]
        if abs(self.held) > 1 and not self.trial.halted():
            orders += [f"{close} all {self.symbol} 50", f"reduce all {self.symbol}"]
        script = f"set max-size 1; {self.pick(orders)}; expect reply reason=precaution; set max-size off"
        return "type_in_passing", self.account, script

    def open_position(self):
        side, qty = self.pick(("buy", "buy", "sell")), self.pick((200, 100, 300))
        price, far, near = (50.15, 50.08, 49.92) if side == "buy" else (49.85, 49.92, 50.08)
        exits = self.pick(("", f"loss {near}", f"loss {near} profit {far}"))
        return "type", self.account, f"{side} {qty} {self.symbol} {price} {exits} overnight sys force"

    def crowd_the_exit(self):
        """One more order for shares that are held. It rests, so that the next ones meet it."""
        if not self.held:
            return self.open_position()
        side, symbol = Side.SELL if self.held > 0 else Side.BUY, self.symbol
        target, stop = (format_price(self.beyond(sign)) for sign in (-side.sign, side.sign))
        shares = max(1, abs(self.held) // self.pick((1, 1, 2, 3)))
        part, group = self.pick(("half", "all", "25%")), self.pick(("", "", f"oca {self.group()}"))
        orders = (
            f"{side} {shares} {symbol} {target} {group}",
            f"{side} {part} {symbol} {target} {group}",
            f"{side} {shares} {symbol} stop {stop} {group}",
            f"{side} {shares} {symbol} stop {stop} reduce-only {group}",
            f"{side} {part} {symbol} trail 0.05 {group}",
            f"protect {symbol} loss {stop} profit {target} {self.pick(('', 'half'))}",
        )
        return "type", self.account, f"{self.pick(orders)} overnight {self.pick(('sys', 'gtc'))} force"

    def basket(self):
        """A bracket, whose exits may be paired in groups, or a group of two orders for what is held."""
        side, qty, kind = self.side(), self.qty(), self.pick(("", "1", "2", "3"))
        if self.held and self.chance(1, 2):
            side, qty, group = (
                Side.SELL if self.held > 0 else Side.BUY,
                abs(self.held),
                f"k{self.trial.count}",
            )
            rows = [self.row(side, qty, type, OcaGroup=group, OcaType=kind) for type in ("LMT", "STP")]
            return "basket", self.account, rows
        rows = [self.row(side, qty, "LMT", LmtPrice=format_price(self.price()), OrderId=1)]
        for pair, shares in enumerate([qty] if qty == 1 or self.chance(1, 2) else [qty - qty // 2, qty // 2]):
            group = "" if shares == qty and self.chance(1, 2) else f"k{self.trial.count}.{pair}"
            links = {"ParentOrderId": 1, "OcaGroup": group, "OcaType": kind}
            rows += [self.row(side.opposite, shares, type, **links) for type in ("LMT", "STP")]
        return "basket", self.account, rows

    def relative(self):
        """An order in words, whose size and prices come from the position and the quote."""
        account, symbol, is_long = self.account, self.symbol, self.held > 0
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
        account, symbol, id = self.account, self.symbol, f"f{self.trial.count}"
        if not (held := self.held):
            return self.bracket()
        close, far, near = ("sell", 50.15, 49.85) if held > 0 else ("buy", 49.85, 50.15)
        fraction = f"{close} {self.pick(('half', 'all'))} {symbol} {far} overnight sys id {id}"
        plain = f"{close} {max(1, abs(held) // self.pick((4, 2)))} {symbol} {near} overnight ioc"
        target = parse(f"{close} {abs(held)} {symbol} {far} overnight sys oca {id}")
        target = with_terms(target, reduce_only=self.chance(2, 3))
        return "place_and_type", account, target, f"{fraction}; {plain}; cancel {id}"

    def change(self):
        account = self.account
        if not (orders := self.trial.open_orders(account)):
            return self.bracket()
        id = self.pick(orders).id
        if self.chance(1, 4):
            return "resize", account, id, self.qty(), self.chance(1, 2)
        change = self.pick(
            (f"price {format_price(self.price())}", f"stop {format_price(self.price())}", "gtt +2h")
        )
        return "type", account, f"cancel {id}" if self.chance(1, 4) else f"modify {id} {change}"

    def bracket(self):
        entry = self.order(self.side())
        entry = self.stop(entry) if self.chance(1, 7) else entry
        return "place", self.account, self.deferred(self.exits(entry))

    def protect(self):
        """Exits, a reduce-only stop, a group or a sale of a fraction, for shares that are held."""
        account = self.account
        if not (held := self.held):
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
        account, ticket = self.account, self.order(self.side())
        if self.chance(1, 12):
            ticket = with_terms(ticket, price=CLOSE // 50)
        if self.chance(1, 3):
            ticket = self.stop(ticket, reduce_only=self.chance(1, 5))
        if self.chance(2, 5):
            ticket = replace(ticket, oca=self.group(), oca_reduces=self.chance(1, 2))
            ticket = replace(ticket, oca_blocks=ticket.oca_reduces and self.chance(1, 2))
        if self.chance(1, 5):
            ticket = self.exits(ticket, oca=self.pick((None, self.group())))
        elif self.chance(1, 7) and (parents := self.trial.open_orders(account)):
            return "attach", account, self.pick(parents).id, ticket
        ticket = replace(ticket, trims=self.chance(1, 7) and not ticket.oca_reduces)  # no front asks for both
        terms = replace(ticket.terms, id=self.pick((None, self.id())))
        return "place", account, replace(self.deferred(ticket), terms=terms)
