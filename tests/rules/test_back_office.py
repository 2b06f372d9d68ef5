"""Option assignment and trade corrections."""

from collections import Counter
from decimal import Decimal
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.flows import SYMBOL, Flow
from tests.support.scripts import play
from tests.support.sync_engine import SyncEngine
from tws.model import commands
from tws.model.commands import ExerciseNotice, OptionHolding
from tws.model.events import Assigned, Correction, Fill
from tws.model.options import run_lotteries
from tws.model.prices import dollars
from tws.model.reasons import Refusal
from tws.model.times import HOUR

CALL, PUT = "XYZ260320C00050000", "XYZ   260320P00052500"
EXHIBIT_A = dict(zip("ABCDEFGHIJ", (1, 50, 100, 2, 1, 1, 1000, 1, 10, 20), strict=True))
SETUP = "list XYZ close 50; account ann customer; account mm lp\n"


def lottery(shorts, quantity, start):
    holdings = [OptionHolding(account=name, contract=CALL, quantity=-held) for name, held in shorts.items()]
    notice = ExerciseNotice(contract=CALL, quantity=quantity)
    return next(run_lotteries(holdings, [notice], lambda total: start))


def assigned(*arguments):
    return {each.account: each.quantity for each in lottery(*arguments).assignments()}


def test_the_filings_exhibit():
    drawn = lottery(EXHIBIT_A, 50, 396)
    assert (drawn.total, drawn.shares[6].first, drawn.shares[6].last) == (1186, 156, 1155)
    assert assigned(EXHIBIT_A, 50, 396) == {"G": 50}


def test_an_assignment_wraps_round():
    assert assigned(EXHIBIT_A, 50, 1160) == {"I": 7, "J": 20, "A": 1, "B": 22}
    assert assigned({"A": 5, "B": 1}, 5, 4) == {"A": 4, "B": 1}


def test_a_single_holder_needs_no_draw_and_longs_take_no_part():
    (only,) = lottery({"A": 9, "B": -4}, 3, None).assignments()
    assert (only.account, only.start, only.shares, only.cash) == ("A", None, -300, 15000)


def test_accounts_are_numbered_with_u9_before_u10():
    assert assigned({"U10": 1, "U9": 1, "U100": 1}, 1, 1) == {"U9": 1}


@pytest.mark.parametrize("quantity", [1, 50, 1185])
def test_over_every_start_each_contract_is_equally_likely(quantity):
    totals = sum((Counter(assigned(EXHIBIT_A, quantity, start)) for start in range(1, 1187)), Counter())
    assert totals == {name: held * quantity for name, held in EXHIBIT_A.items()}


def test_the_work_does_not_depend_on_how_many_contracts_are_held():
    assert assigned({"A": 10**14, "B": 10**14}, 10**14, 10**14) == {"A": 1, "B": 10**14 - 1}


@pytest.mark.parametrize(("quantity", "start"), [(1187, 1), (0, 1), (1, 1187)])
def test_an_impossible_notice_or_start_is_refused(quantity, start):
    with pytest.raises(Refusal, match=CALL):
        lottery(EXHIBIT_A, quantity, start)


@pytest.fixture
def files(tmp_path):
    (tmp_path / "p.csv").write_text(
        f"account,contract,quantity\ntrader,{CALL},-3\nann,{CALL},-2\nann,{PUT},-1\nann,SPX260320P05000000,-2\n"
    )
    (tmp_path / "n.csv").write_text(
        f"contract,quantity,multiplier,settlement_price\n{CALL},3\n{PUT},1,10\nSPX260320P05000000,2,,4990.25\n"
    )
    return tmp_path


def test_the_engine_books_a_night_of_notices_once_and_the_trader_can_hedge(files):
    player = play(
        f"""{SETUP}as trader; as ann; assign p.csv n.csv start 2
        expect position {CALL} qty=-1; expect position XYZ qty=-90 avg_price=50 realized=-25
        expect position SPX260320P05000000 qty=0 realized=-1950; expect balance cash=2525
        assign p.csv n.csv; expect reply reason=already_applied
        as mm; sell 200 XYZ 50.10 ats
        as trader; expect position XYZ qty=-200; flatten; expect position XYZ qty=0 realized=-20
        clock +24h; assign p.csv n.csv; expect reply reason=already_applied""",
        files,
    )
    assert [(e.underlying, e.position) for e in player.of(Assigned) if e.account == "trader"] == [
        ("XYZ", -200)
    ]


@pytest.mark.parametrize(
    ("setup", "reason"),
    [("list XYZ close 50", "unknown_account"), ("account ann customer", "unknown_symbol")],
)
def test_one_bad_row_applies_nothing(files, setup, reason):
    script = (
        f"{setup}; assign p.csv n.csv; expect reply reason={reason}; positions; {SETUP}assign p.csv n.csv"
    )
    player = play(f"{script}; expect reply ok=true", files)
    assert not [record for record in player.records if record.__struct_config__.tag == "position"]


def test_a_bust_leaves_both_sides_as_if_it_had_not_happened():
    player = play(f"""{SETUP}as mm; sell 100 XYZ 50 ats; sell 100 XYZ 52 ats; buy 50 XYZ 49 ats
        as trader; buy 200 XYZ 52 ats id a; sell 50 XYZ 49 ats; bust T2
        expect position XYZ qty=50 avg_price=50 realized=-50 commission=2; expect balance cash=-2552
        expect order a filled=100 avg_price=50 qty=200 reason=busted; expect quote XYZ last=49
        bust T3; expect quote XYZ ats last=50; bust T1; expect quote XYZ last=-; expect balance cash=0
        bust T1; expect reply reason=too_late; bust T9; expect reply reason=unknown_trade
        as mm; expect position XYZ qty=0 realized=0; as error; expect reply reason=unknown_account
        as trader; audit a
    """)
    assert [event.fill.price for event in player.records if isinstance(event, Correction)] == [
        520_000,
        500_000,
    ]
    assert [event.price for event in player.records if isinstance(event, Fill)] == [500_000, 520_000]


def test_where_the_other_side_stands_the_error_account_takes_the_difference():
    play(f"""{SETUP}tape quote XYZ 0 - 51 500; buy 100 XYZ 51 overnight id a; reprice T1 50
        expect position XYZ avg_price=50; expect quote XYZ last=50; expect order a avg_price=50
        as error; expect position XYZ qty=0 realized=-100
        bust T1; expect position XYZ qty=100; expect balance cash=-5100
    """)


def test_a_bust_does_not_put_shares_back_on_offer():
    play(f"""{SETUP}buy 300 XYZ 50 ats id a; as mm; sell 100 XYZ 50 ats; bust T1
        as trader; expect order a status=working filled=0; expect quote XYZ bid_size=200
    """)


def test_the_operator_sees_a_review_beside_its_thresholds():
    player = play(f"""{SETUP}tape trade XYZ 1 46; as mm; sell 1 XYZ 52 ats; as trader; buy 1 XYZ 52 ats
        as ann; review T1; expect reply reason=unknown_trade
        as trader; review T1 far too high; reviews; bust T1; reviews
    """)
    asked, decided = player.records
    assert (asked.note, asked.threshold_low, asked.threshold_high) == ("far too high", 414_000, 506_000)
    assert (asked.erroneous, asked.outcome, decided.outcome) == (True, None, "bust")


@given(st.integers(0, 2**32), st.booleans())
@settings(max_examples=30)
def test_shares_and_cash_add_up_after_any_mix_of_trades_and_corrections(seed, by_day):
    engine, random = SyncEngine(), Random(seed)
    engine.wait(14 * HOUR * by_day)
    flow, centres = Flow(engine, random, 200_000), Counter()
    for _ in range(200):
        engine.do(*(flow.by_day() if by_day else flow.by_night()))
        for fill in engine.take_events():
            if isinstance(fill, Fill) and fill.venue not in ("ATS", "IEX"):
                centres["shares"] -= fill.side.sign * fill.qty
                centres["cash"] += dollars(fill.side.sign * fill.qty * fill.price)
        if random.random() < 0.15:
            trade = f"T{random.randint(1, engine.market.bookkeeper.last_trade + 1)}"
            engine.do(commands.CorrectTrade(trade=trade, price=random.choice((None, flow.price()))))
    accounts = engine.market.accounts.values()
    holdings = [account.holding(SYMBOL) for account in accounts]
    assert sum(holding.qty for holding in holdings) + centres["shares"] == 0
    assert sum(a.cash for a in accounts) + sum(h.commission for h in holdings) + centres["cash"] == 0
    for account, holding in zip(accounts, holdings, strict=True):
        assert abs(account.cash - (holding.realized - holding.cost - holding.commission)) < Decimal("1e-9")
        orders = engine.do(commands.GetOrders(), account.name).records
        if account.name != "error":
            assert holding.qty == sum(order.side.sign * order.filled for order in orders)
            assert holding.commission == sum(account.commission_on(order.filled) for order in orders)


@pytest.mark.parametrize(("right", "held", "short"), [("C", 100, "true"), ("P", 0, "false")])
def test_an_assignment_marks_an_open_sale_by_the_position_that_it_leaves(tmp_path, right, held, short):
    contract = f"XYZ260320{right}00050000"
    (tmp_path / "positions.csv").write_text(f"account,contract,quantity\ntrader,{contract},-1\n")
    (tmp_path / "notices.csv").write_text(f"contract,quantity\n{contract},1\n")
    purchase = f"tape quote XYZ 100 49 50 100; buy {held} XYZ 50 overnight" if held else ""
    script = f"""
        list XYZ close 50; {purchase}
        sell 100 XYZ 52 ats id a; assign positions.csv notices.csv; expect order a short={short}
    """
    play(script, tmp_path)
