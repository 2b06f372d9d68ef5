"""The market goes on while the engine is stopped."""

from decimal import Decimal

import pytest

from tests.market.support import DAY, MIDDAY, SimulatedMarket, shape
from tests.support.scripts import ScriptPlayer, private_desk
from tws.broker.buying_power import buying_power, equity
from tws.desk.events import Alert
from tws.engine.fix.chains import Chain, Instruction
from tws.engine.fix.store import FixStore
from tws.market.crowd import Crowd
from tws.model import commands
from tws.model.calendar import set_always_open
from tws.model.prices import dollars
from tws.model.reasons import Reason
from tws.model.terms import Route, Tif
from tws.model.times import DAY as A_DAY
from tws.model.times import MINUTE, SECOND


def come_back(market, time, **options):
    market.options |= {"start": time, **options}
    market.restart()


def stored_fills(market, day=DAY):
    return [(f.time, f.shares, f.price, f.venue) for f in market.market.archive.fills_on("trader", day.date)]


def rest_near_a_coming_extreme(market, end, **terms):
    ahead = SimulatedMarket(start=market.now)
    ahead.go_to(end)
    _, high, low, *_ = shape(ahead.bars(count=10))
    if low + 200 < market.quote().bid:
        market.place(300, low + 200, tif=Tif.GTC, **terms)
    else:
        market.place(-300, high - 200, tif=Tif.GTC, **terms)
    assert not market.fills()


@pytest.mark.parametrize("start", [MIDDAY, DAY.opens - 5 * MINUTE, DAY.ats_closes - 20 * MINUTE])
def test_a_resting_order_fills_as_it_would_have_on_a_running_engine(tmp_path, start):
    running, stopped = (SimulatedMarket(start=start, database=path) for path in (None, tmp_path / "e.db"))
    end = start + 12 * MINUTE
    for market in (running, stopped):
        rest_near_a_coming_extreme(market, end)
    running.go_to(end)
    come_back(stopped, end)
    assert stored_fills(stopped) == stored_fills(running) != []
    assert stopped.everything() == running.everything()


def test_a_week_away_plays_nothing_for_an_order_far_from_the_market(tmp_path):
    market = SimulatedMarket(start=MIDDAY, database=tmp_path / "engine.db")
    market.place(100, 150_0000, tif=Tif.GTC)
    come_back(market, MIDDAY + 7 * A_DAY)
    assert len(market.market.accounts["trader"].open) == 1
    assert not market.market.tape.sales.get("AAPL")


def test_the_days_pnl_leaves_out_what_happened_on_earlier_days_away(tmp_path):
    market = SimulatedMarket(database=tmp_path / "engine.db")
    market.place(100, market.quote().ask)
    come_back(market, MIDDAY + 2 * A_DAY)
    yesterday = market.bars(86_400, 2, by_trade_date=True)[0]
    account = market.market.accounts["trader"]
    made_today = equity(account, market.market.instruments) - account.opening_equity
    assert made_today == dollars(100 * (market.quote().last - yesterday.close))


def test_a_crash_cancels_only_the_orders_of_a_fix_session_that_asked_for_it(tmp_path):
    market = SimulatedMarket(start=MIDDAY, database=tmp_path / "engine.db")
    for id in ("reported", "unanswered", "other"):
        rest_near_a_coming_extreme(market, MIDDAY + 12 * MINUTE, id=id)
    reported, unanswered, other = market.market.accounts["trader"].open.values()
    store = FixStore(tmp_path / "fix.db", market.core.store.engine_id)
    session = store.stored_session("trader", "SOR")
    session.cancels_on_disconnect = True
    session.save_chain(Chain({}, market.do(commands.GetOrder(id=reported.id)).records[0]))
    session.save_instruction(Instruction("D", {}, command=commands.Place(order=unanswered.terms)))
    store.commit()
    store.close()

    come_back(market, MIDDAY + 12 * MINUTE)
    assert {fill.id for fill in market.market.archive.fills_on("trader", DAY.date)} == {other.id}
    assert not market.market.accounts["trader"].open


def test_a_positions_highest_and_lowest_prices_include_months_away(tmp_path):
    market = SimulatedMarket(start=DAY.ends - 30 * SECOND, database=tmp_path / "engine.db")
    market.place(100, market.quote().ask + 500, Route.IEX, tif=Tif.SYS)
    come_back(market, MIDDAY + 120 * A_DAY)
    days = [bar for bar in market.bars(86_400, 90, by_trade_date=True) if bar.time > DAY.ends]
    _, high, low, *_ = shape(days)
    assert market.core.store.db.execute("SELECT low, high FROM open_ranges").fetchall() == [(low, high)]


@pytest.mark.parametrize(
    "change",
    [
        {"listings": [commands.ListSymbol(symbol="ZZZ", close=50_0000, sector="Energy")]},
        {"listings": [commands.ListSymbol(symbol="ZZZ", close=50_0000, volume=5_000_000)]},
        {"always_open": True},
    ],
)
def test_prices_do_not_jump_when_a_restart_changes_what_they_are_drawn_from(tmp_path, change):
    listings = [commands.ListSymbol(symbol="ZZZ", close=50_0000)]
    market = SimulatedMarket("ZZZ", start=MIDDAY, database=tmp_path / "engine.db", listings=listings)
    come_back(market, MIDDAY + 14 * A_DAY)
    before = market.quote().last
    try:
        come_back(market, market.now, **change)
        assert market.quote().last == before
    finally:
        set_always_open(False)


async def test_an_entry_that_filled_after_the_desk_left_raises_an_alert_if_its_exits_expired(tmp_path):
    async def play_from(start, script):
        options = {"database": tmp_path / "engine.db", "source": Crowd(1), "start": start}
        player = ScriptPlayer(private_desk(tmp_path / "desk.db", **options))
        async with player.desk:
            await player.play(script)
            return [alert.text for alert in player.of(Alert)]

    assert await play_from(MIDDAY, "buy 100 AAPL bid-0.02 profit 400 loss 100 id b") == []
    assert await play_from(MIDDAY + A_DAY, "expect position AAPL qty=100") == [
        "b filled 100 AAPL, but its exits have expired; check the position, which may have no protection"
    ]


def test_buying_power_at_an_opening_counts_the_positions_that_were_not_being_played(tmp_path):
    market = SimulatedMarket("SOXL", seed=22, start=DAY.pre_market + MINUTE, database=tmp_path / "engine.db")
    market.open_account("trader", cash=Decimal(20_000), margin=Decimal(2))
    market.place(500, market.quote().ask + 10_000, Route.IEX, tif=Tif.SYS)
    market.symbol = "F"
    left = buying_power(market.market.accounts["trader"], market.market.instruments)
    market.place(int(left * Decimal("0.98") / dollars(market.quote().ask)), None, id="at-the-open")
    come_back(market, DAY.opens + SECOND)
    [order] = market.do(commands.GetOrder(id="at-the-open")).records
    assert (order.filled, order.reason) == (0, Reason.BUYING_POWER)
