"""Checks each of the engine's events as it comes, from what an account and the public can see."""

from collections import Counter, defaultdict

from tests.properties.choices import SYMBOLS
from tests.properties.market_steps import ALL_IN
from tws.model.calendar import Phase
from tws.model.events import (
    Change,
    Correction,
    Fill,
    Liquidity,
    ListingUpdate,
    OrderUpdate,
    QuoteUpdate,
    Sale,
)
from tws.model.prices import dollars
from tws.model.reasons import Reason
from tws.model.records import ATS, IEX
from tws.model.terms import Side


class Ledger:
    """It listens to the operator's desk. `faults` has all that it has found wrong."""

    def __init__(self, trial):
        self._trial = trial
        self.faults = []
        self.seen = Counter()
        self.begin_attempt()

    def begin_attempt(self):
        self.trades = []
        self._overtaken = set()  # the keys of orders whose group has closed shares since they were last sized
        self._accepted = set()
        self._last_fill = None
        self._suspects = defaultdict(list)  # restricted short sales at or below the bid last announced
        self._reserved = {}  # by account and key: an order's size, and the worth of each share
        self._covered = {}  # by all-in account, the highest price at which it could afford its order
        self._marks = {}  # by symbol, after the latest event
        self._marks_at_rest = {}  # and after the latest step
        self._mark_before_sale = None

    def hear(self, event):
        try:
            if isinstance(event, Fill) and event.account != "error":
                self._fill(event)
            elif isinstance(event, OrderUpdate):
                self._update(event)
            elif isinstance(event, QuoteUpdate):
                self._quote(event.quote)
            elif isinstance(event, Correction) and not event.corrected.shares:
                self.seen["busts"] += 1
            elif isinstance(event, ListingUpdate):
                self.seen["halts"] += event.listing.halted
        except AssertionError as fault:
            self.faults.append(f"{fault}\n{event}")
        if isinstance(event, Sale):
            self._mark_before_sale = self._marks.get(event.symbol, event.price)
        self._marks = {symbol: self._trial.mark(symbol) for symbol in SYMBOLS}

    def check(self):
        self._marks_at_rest = self._marks
        assert not self.faults, self.faults[0]
        suspects = [fill for fills in self._suspects.values() for fill in fills]
        assert not suspects, f"a short sale at or below the bid\n{suspects[0]}"

    def _quote(self, quote):
        """Trades are announced before the quote that they leave, so the bid may have dropped before them."""
        suspects = self._suspects.pop(quote.symbol, [])
        self.faults += [f"a short sale below the bid\n{f}" for f in suspects if f.price <= (quote.bid or 0)]

    def _fill(self, fill):
        desk = self._trial.operator.desk
        blotter, listing = desk.traders[fill.account].blotter, desk.market.listings[fill.symbol]
        order, sign = blotter.by_key[fill.key], fill.side.sign
        self.trades.append(fill.trade)
        self.seen["fills"] += 1
        assert not listing.halted, "a fill in a halt"
        assert order.price is None or sign * fill.price <= sign * order.price, "a fill beyond its limit"
        if fill.venue == ATS:
            assert 100 * abs(fill.price - listing.reference) <= 7 * listing.reference, (
                "a fill outside the band"
            )
        elif fill.venue == IEX and listing.limit_up and desk.market.phase is Phase.REGULAR:
            self.seen["fills under limit up-limit down"] += 1
            assert listing.limit_down <= fill.price <= listing.limit_up, "a fill outside limit up-limit down"
        self._check_not_reversed(fill, order, blotter)
        if fill.account.startswith(ALL_IN):
            self._check_affordable(fill, order, blotter)
        self._last_fill = fill

    def _check_affordable(self, fill, order, blotter):
        """An order trades at a higher price than was covered only if the account can then cover all of it."""
        if fill.side is Side.SELL and fill.liquidity is Liquidity.REMOVE:
            return  # it was covered at the market, and may keep a hidden bid's better price
        self.seen["fills with no buying power to spare"] += 1
        account, held = blotter.account, blotter.position(fill.symbol).qty
        covered = self._covered.get(fill.account, account.profile.margin * account.profile.cash / order.qty)
        if dollars(fill.price) > covered:
            # The engine may have valued it before the other sales of the same sweep.
            marks = self._mark_before_sale, self._marks_at_rest.get(fill.symbol, self._mark_before_sale)
            to_come = (order.qty - order.filled) * fill.price
            assert any(
                dollars(abs(held) * mark + to_come)
                <= account.profile.margin * (account.cash + dollars(held * mark))
                for mark in marks
            ), "a fill exceeded buying power"
            self._covered[fill.account] = dollars(fill.price)

    def _check_short_sale(self, fill):
        market = self._trial.operator.desk.market
        is_tested = market.listings[fill.symbol].short_restricted and not self._trial.is_night
        if is_tested and fill.liquidity is Liquidity.REMOVE:
            self.seen["restricted short sales"] += 1
            assert fill.venue == IEX, "a restricted short sale took another centre's bid"
            if fill.price <= (market.quote(fill.symbol).bid or 0):
                self._suspects[fill.symbol].append(fill)

    def _check_not_reversed(self, fill, order, blotter):
        closable = -fill.side.sign * blotter.position(fill.symbol).qty
        if self._trial.is_protective(order):
            self.seen["protective fills"] += 1
            assert fill.qty <= closable, "an exit reversed the position"
        if (fill.account, order.key) in self._overtaken:
            self.seen["second fills in a group"] += 1
            assert fill.qty <= closable, "the second order of a group reversed the position"
        if order.terms.group and closable > 0:
            group = order.terms.group, order.symbol, order.side
            orders = blotter.by_key.values()
            rivals = {o.key for o in orders if o.is_open and (o.terms.group, o.symbol, o.side) == group}
            self._overtaken |= {(fill.account, key) for key in rivals - {order.key}}

    def _update(self, update):
        order, name = update.order, (update.account, update.order.key)
        if update.change is Change.ACCEPTED:
            once = (*name, None if order.terms.wire_id else self._trial.trade_date)
            assert once not in self._accepted, "an id was used twice"
            self._accepted.add(once)
            self.seen["fired stops"] += order.triggered
        # A waiting sale is marked again as it sets out.
        if update.change is Change.TRADED and order.short and not order.terms.exempt:
            self._check_short_sale(self._last_fill)
        if update.change is Change.MODIFIED:
            self._overtaken.discard(name)
        self._check_free_to_close(update)
        if update.change in (Change.ACCEPTED, Change.MODIFIED) and update.account == "ann":
            mark = self._trial.operator.desk.market.mark(order.symbol)
            worth = max(order.price or 0, mark) if order.side is Side.SELL else order.price or mark
            qty_before = self._reserved.get(name, (0,))[0] if update.change is Change.MODIFIED else 0
            self._reserved[name] = order.qty, worth
            if order.qty > qty_before:
                self._check_buying_power(order)

    def _check_free_to_close(self, update):
        """An order for shares that are held needs neither buying power nor shares to borrow.

        A stop comes before most other orders. Any other order comes last.
        """
        order, desk = update.order, self._trial.operator.desk
        blotter, listing = desk.traders[update.account].blotter, desk.market.listings[order.symbol]
        is_refused = update.change is Change.REJECTED and order.reason in (
            Reason.BUYING_POWER,
            Reason.NO_LOCATE,
        )
        is_hindered = update.change is Change.ACCEPTED and order.short and listing.short_restricted
        if order.terms.short or not (is_refused or is_hindered):
            return
        ahead = sum(
            other.qty - other.filled
            for other in blotter.by_key.values()
            if other.is_open
            and (other.symbol, other.side) == (order.symbol, order.side)
            and other.key != order.key
            if not order.triggered or _is_ahead_of(order, other)
        )
        closable = -order.side.sign * blotter.position(order.symbol).qty
        assert order.qty + ahead > closable, "an order for shares that are held was refused or marked short"

    def _check_buying_power(self, order):
        """An order that adds to what the account could come to hold is taken only if all is covered."""
        desk = self._trial.operator.desk
        blotter = desk.traders[order.account].blotter
        at_risk = {
            (symbol, side): self._at_risk(blotter, symbol, side) for symbol in SYMBOLS for side in Side
        }
        opens = order.qty - order.filled > -order.side.sign * blotter.position(order.symbol).qty
        # What is at risk is the least that the engine can have counted, so the sides must differ clearly.
        if opens and at_risk[order.symbol, order.side] > 2 * at_risk[order.symbol, order.side.opposite]:
            self.seen["orders that took buying power"] += 1
            held = sum(blotter.position(symbol).qty * desk.market.mark(symbol) for symbol in SYMBOLS)
            tied_up = sum(max(at_risk[symbol, side] for side in Side) for symbol in SYMBOLS)
            limit = blotter.account.profile.margin * (blotter.account.cash + dollars(held))
            assert dollars(tied_up) <= limit, "buying power was exceeded"

    def _at_risk(self, blotter, symbol, side):
        held = side.sign * blotter.position(symbol).qty
        closable, groups, worths = max(0, -held), defaultdict(list), []
        for order in blotter.by_key.values():
            if order.is_open and (order.symbol, order.side) == (symbol, side) and not order.terms.reduce_only:
                groups[order.terms.group or order.key].append(order.qty - order.filled)
                worths += [self._reserved[order.account, order.key][1]] * (order.qty - order.filled)
        shares = sum(max(group) if closable else sum(group) for group in groups.values())
        opening = sorted(worths)[: max(0, shares - closable)]
        return max(0, held) * self._trial.operator.desk.market.mark(symbol) + sum(opening)


def _is_ahead_of(stop, other):
    """Other stops and market orders are, and so is an order that is priced as that of `flatten` is."""
    if other.triggered or other.terms.is_market:
        return True
    is_through = other.price and other.side.sign * (other.price - stop.stop) >= 0
    return other.terms.reduce_only and is_through and not other.terms.gives_way
