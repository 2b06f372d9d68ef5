"""Plays one symbol's simulated quotes and sales into the market, each at its own time."""

from bisect import bisect_right
from collections.abc import Callable
from itertools import takewhile

from tws.broker.change_set import Trade
from tws.broker.market import Market
from tws.broker.operations import print_sale
from tws.market.crowd.counterparty import Counterparty
from tws.market.crowd.dealings import Dealings
from tws.market.crowd.headlines import headline
from tws.market.crowd.quoter import Quoter
from tws.market.crowd.symbol_past import SymbolPast
from tws.market.participants import Participants
from tws.market.simulation.sessions import latest_session, next_to_close
from tws.market.simulation.steps import NIGHT_CENTRE, Step
from tws.model.calendar import Phase
from tws.model.records import ATS, IEX, PRIMARY
from tws.model.times import MINUTE
from tws.venues.ats.band import band_of
from tws.venues.instrument import Instrument, Print
from tws.venues.order import Order
from tws.venues.timeline import Timer


class SymbolCrowd:
    """`before_minute` runs as each minute begins, and returns True if it has stopped or skipped play."""

    def __init__(
        self,
        market: Market,
        participants: Participants,
        instrument: Instrument,
        past: SymbolPast,
        before_minute: Callable[["SymbolCrowd"], bool],
    ) -> None:
        self.instrument = instrument
        self.past = past
        self.is_skipping = False
        self._market = market
        self._timeline = market.timeline
        self._before_minute = before_minute
        self._quoter = Quoter(market, participants, instrument)
        self._counterparty = Counterparty(market, participants, instrument, self._quoter)
        self._dealings: Dealings | None = None  # while a session is under way
        self._step: Step | None = None  # the one whose quote stands
        self._to_play: list[Step] = []  # the next is last
        self._timer: Timer | None = None
        self._news_timer: Timer | None = None
        self._next_minute = 0
        self._is_reacting = False

    @property
    def is_playing(self) -> bool:
        return self._dealings is not None

    def start(self, *, opening: bool = False) -> None:
        """Make the market as it stands now. If a session is `opening`, print its first sale."""
        self.stop()
        now = self._timeline.now
        session = latest_session(now)
        opening = opening and now == session.start
        # What is due at this instant has already happened, unless it is the opening that is about to play.
        unplayed_from = now if opening else now + 1
        self.restore_listing(unplayed_from)
        if not opening:
            self.restore_short_restriction(now + 1)
        if now >= session.end:
            self._follow_news_halt(False)
            return
        dealings = self._dealings = self.past.dealings(session)
        self._quoter.begin(dealings.path)
        self._counterparty.find_orders()
        steps = self._load(session.minute_at(now))
        played = bisect_right(steps, now, key=lambda step: step.time)
        self._to_play = steps[played:][::-1]
        if played:
            self._play(steps[played - 1], with_sale=opening)
        self._schedule()
        if (news := headline(self.instrument.listing, dealings.path)) and news.time >= unplayed_from:
            self._news_timer = self._timeline.at(news.time, lambda: self._market.changes.events.append(news))

    def stop(self) -> None:
        for timer in (self._timer, self._news_timer):
            if timer:
                self._timeline.cancel(timer)
        self._quoter.clear()
        self._dealings = self._step = None
        self.is_skipping = False

    def skip(self, until: int) -> None:
        """Up to the minute `until`, play only this session's highest, lowest and closing sales."""
        assert self._dealings is not None
        path, session = self._dealings.path, self._dealings.session
        minutes = range(
            session.minute_at(self._timeline.now), min(session.minutes, (until - session.start) // MINUTE)
        )
        self._to_play = path.highlights(minutes)[::-1]
        self._next_minute, self.is_skipping = until, True
        self._schedule()

    def next_minute_near_an_order(self) -> int | None:
        """The start of the first minute, from now to the session's end, in which an order might trade."""
        now, instrument, counterparty = self._timeline.now, self.instrument, self._counterparty
        session = latest_session(now)
        counterparty.find_orders()
        if not counterparty.reaches:
            return None
        self._restore_reference()  # the band, which decides where an order may rest, follows it
        if now >= session.end or (instrument.listing.halted and not instrument.halted_for_news):
            return None
        dealings = self.past.dealings(session)
        path, shift = dealings.path, abs(dealings.impact.shift(now - 1))

        def is_near(low: int, high: int) -> bool:
            return counterparty.has_order_within(low - shift, high + shift)

        minutes = range(session.minute_at(now), session.minutes) if is_near(*path.bounds()) else ()
        return next((session.start + i * MINUTE for i in minutes if is_near(*path.minute_bounds(i))), None)

    def restore_listing(self, end: int) -> None:
        """Bring about what the sales before `end` would have, had they been played."""
        instrument, timeline, past = self.instrument, self._timeline, self.past
        self._restore_reference()
        last, stored = next(past.sales_before(end), None), instrument.last
        if last and not (stored and self._still_stands(stored, last, end)):
            instrument.last = last
        # Earlier sales were made under another band, so only the stored one can say which was on the ATS.
        known_until = stored.time if stored and instrument.narrowed else 0
        if not known_until:
            instrument.last_at.clear()
        if timeline.phase not in (Phase.CLOSED, Phase.PENDING) and not instrument.listing.otc:
            by_night = timeline.phase is Phase.OVERNIGHT
            venue, since = (ATS, timeline.day.ats_opens) if by_night else (IEX, timeline.day.pre_market)
            sales = takewhile(lambda sale: sale.time >= max(since, known_until + 1), past.sales_before(end))
            if here := next((sale for sale in sales if self._venue_of(sale) == venue), None):
                instrument.last_at[venue] = here

    def restore_short_restriction(self, end: int) -> None:
        instrument, today = self.instrument, self._timeline.day
        for day in (today.preceding, today):
            if day.following.ends > (instrument.restricted_until or 0) and self.past.fell_a_tenth(day, end):
                instrument.restricted_until = day.following.ends
                self._market.tape.relist(instrument, short_restricted=True)

    def on_entry(self, order: Order) -> None:
        """A user's order is about to be worked at its venue."""
        self._counterparty.note(order)
        if self._dealings and self._step and not self.instrument.listing.halted:
            if (reach := self._counterparty.reaches.get(-order.sign)) is not None:
                self._quoter.give_way(-order.sign, reach)
            self._counterparty.deepen(order, self._step, self._dealings)
            self._react()

    def on_trade(self, trade: Trade) -> None:
        if self._dealings:
            self._dealings.add(trade)
            self._react()

    def _react(self) -> None:
        """Quote again, as soon as the command that is under way has been dealt with."""
        if not self._is_reacting:
            self._is_reacting = True
            self._market.after_command(self._quote_again)

    def follow_operator(self) -> None:
        """There are no prices during a halt for news, so that halt goes on if the operator lifts it."""
        if dealings := self._dealings:
            self._follow_news_halt(dealings.path.is_halted(dealings.session.minute_at(self._timeline.now)))
        self._quote_again()

    def _quote_again(self) -> None:
        self._is_reacting = False
        self._quoter.renew()
        before = self.instrument.bids.copy(), self.instrument.asks.copy()
        if self._step:
            self._play(self._step, with_sale=False)
        # An order that had slid behind the old quote may cross the new one, once the venue has repriced it.
        if self._counterparty.reaches and before != (self.instrument.bids, self.instrument.asks):
            self._react()

    def _schedule(self) -> None:
        assert self._dealings is not None
        if self._to_play:
            self._timer = self._timeline.at(self._to_play[-1].time, self._play_next)
        elif self._next_minute < self._dealings.session.end:
            self._timer = self._timeline.at(self._next_minute, self._begin_minute)

    def _play_next(self) -> None:
        self._play(self._to_play.pop(), with_sale=True)
        self._schedule()

    def _begin_minute(self) -> None:
        if self.is_skipping:
            self.start()
        elif self._dealings and not self._before_minute(self):
            self._counterparty.forget_ended_orders()
            self._to_play = self._load(self._dealings.session.minute_at(self._timeline.now))[::-1]
            if self._to_play:
                self._play(self._to_play.pop(), with_sale=True)
            self._schedule()

    def _load(self, minute: int) -> list[Step]:
        assert self._dealings is not None
        path = self._dealings.path
        self._next_minute = path.session.start + (minute + 1) * MINUTE
        self._follow_news_halt(path.is_halted(minute))
        return path.steps(minute)

    def _play(self, step: Step, *, with_sale: bool) -> None:
        dealings, counterparty = self._dealings, self._counterparty
        assert dealings is not None
        self._step = step
        if self.instrument.listing.halted:
            self._quoter.clear()
            return
        now = self._timeline.now
        if counterparty.reaches:
            self._quoter.fill_gaps(dealings.quote_of(step, now))
            if with_sale:
                counterparty.take(step, dealings)
        if with_sale and (sale := dealings.sale_of(step)):
            print_sale(self._market, self.instrument, self._venue_of(sale), sale.price, sale.size)
        if counterparty.reaches:
            counterparty.arbitrage(step, dealings)
        self._quoter.show(dealings.quote_of(step, now), is_limited=bool(dealings.impact))

    def _still_stands(self, stored: Print, latest: Print, end: int) -> bool:
        """Whether the stored last sale is the operator's and is newer, or the prices go on from it."""
        anchor = self.past.anchor
        is_newer = max(latest.time, anchor.time) <= stored.time < end
        return is_newer or (anchor.price == stored.price and latest.time <= anchor.time)

    def _venue_of(self, sale: Print) -> str:
        if self.instrument.listing.otc:
            return {ATS: NIGHT_CENTRE, IEX: PRIMARY}.get(sale.venue, sale.venue)
        if sale.venue != ATS:
            return sale.venue
        low, high = band_of(self.instrument)
        return ATS if low <= sale.price <= high else NIGHT_CENTRE

    def _follow_news_halt(self, halted: bool) -> None:
        """The crowd ends only a halt that it began."""
        instrument, market = self.instrument, self._market
        if halted:
            self._step = None
            self._quoter.clear()
        if halted != instrument.halted_for_news and halted != instrument.listing.halted:
            instrument.halted_for_news = halted
            market.tape.relist(instrument, halted=halted)
            if not halted:
                market.after_command(lambda: market.phases.end_halt(instrument.symbol))

    def _restore_reference(self) -> None:
        reference = self.past.previous_close(next_to_close(self._timeline.now))
        if reference != self.instrument.listing.reference:
            self._market.tape.relist(self.instrument, reference=reference)
            self._market.router.ats.enforce_band(self.instrument)
