"""What happens to a trader: the market, the operator, other programs and faults."""

from tests.properties.choices import CENT, Choices
from tws.model.prices import format_price

ALL_IN = "all-in-"  # how the names begin of accounts that have one order, and no buying power to spare
_TIMES = ("19:35", "20:00", "22:00", "03:49:59", "05:00", "08:00", "09:30", "11:00", "15:59:59", "16:30")


class MarketSteps(Choices):
    def quote(self):
        bid = self.price(-8, 6)
        prices = bid, bid + CENT * self.between(1, 4)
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
        quote = f"{self.qty()} {format_price(price - CENT)} {format_price(price + CENT)} {self.qty()}"
        return "operate", f"as mm; {order}; tape quote {self.symbol} {quote}"

    def reach(self):
        """The market goes to one of the account's stops or limits, often with too few shares to fill it."""
        if not (orders := [o for o in self.trial.open_orders(self.account) if o.stop or o.price]):
            return self.sweep()
        order, size = self.pick(orders), self.pick((30, 1, 100, 500))
        price = order.stop or order.price
        quote = f"{size} {format_price(price - CENT)} {format_price(price + CENT)} {size}"
        if order.stop:
            trade = f"tape trade {order.symbol} 100 {format_price(price)}"
        else:
            venue = "ats" if self.trial.is_night else "iex"
            trade = f"as mm; {order.side.opposite} {size} {order.symbol} {format_price(price)} {venue} ioc"
        return "operate", f"tape quote {order.symbol} {quote}; {trade}"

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
        lifts = f"ssr {symbol} off", f"list {symbol} close 50"
        return "operate", self.pick([f"halt {symbol}", *bands, *lifts])

    def restrict(self):
        return "operate", self.pick((f"ssr {self.symbol} on", f"list {self.symbol} close 50 no-short"))

    def bust(self):
        return "operate", f"bust {self.recent_trade()}"

    def reprice(self):
        return "operate", f"reprice {self.recent_trade()} {format_price(self.price())}"

    def trade_and_bust(self):
        account = self.pick((self.account, "bob"))
        if self.trial.is_away or self.trial.has_loss_limit(account):
            return self.bust()
        return "trade_and_bust", account, self.side(), self.qty(), self.symbol

    def sell_out(self):
        """Another program closes some or all of a position with a plain order, or turns it round."""
        qty = self.pick((abs(self.held), abs(self.held) // 2, self.qty())) or self.qty()
        order = f"sell {qty} {self.symbol} 49.85" if self.held > 0 else f"buy {qty} {self.symbol} 50.15"
        return "elsewhere", self.account, f"{order} overnight {self.pick(('ioc', 'sys'))}"

    def all_in(self):
        """A new account puts all of its buying power into one order, whose price can rise with the market."""
        name, symbol, mark = f"{ALL_IN}{self.trial.count}", self.symbol, self.trial.mark(self.symbol)
        orders = ("buy 100 {} peg mid", "buy 100 {} mkt", "short 100 {} 1 hidden", "short 100 {} peg primary")
        account = f"account {name} customer cash {format_price(50 * (mark + self.pick((0, 5 * CENT))))}"
        return "operate", f"{account} commission 0 0; as {name}; {self.pick(orders).format(symbol)}"

    def elsewhere(self):
        """Whatever else another program does to an account."""
        return "elsewhere", self.account, self.pick(("flatten", "cancel all"))

    def reuse_id(self):
        """Another program sends an order with the id of one that is open, or of one that may come."""
        in_use = [] if self.trial.is_away else [order.id for order in self.trial.open_orders(self.account)]
        id = self.pick([self.id(), *in_use])
        if self.trial.is_away and id in self.trial.inspector.stories[self.account].before.orders:
            return self.elsewhere()  # the engine guards a stop's id only for a desk that is running
        return "elsewhere", self.account, f"buy 1 {self.symbol} 49 overnight id {id}"

    # Faults

    def fault(self):
        if self.trial.is_away:
            return self.recover()
        return (self.pick(("freeze", "restart", "freeze", "restart_desk", "close_desk")),)

    def begin_again(self):
        if self.trial.is_away or not self.chance(1, 5):
            return self.fault()
        return "begin_attempt", self.pick(("reset", "rewind 1s", "rewind 30m"))

    def recover(self):
        if not self.trial.is_away:
            return self.regulate()
        return self.pick([("come_back",), ("come_back",), ("read", self.between(1, 3)), ("drop_link",)])
