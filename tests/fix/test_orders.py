"""Orders and their reports. Unless a test says otherwise, an order is to buy 100 XYZ at 50."""

from itertools import count
from random import Random

import pytest

from tests.fix.messages import check

BY_DAY = "clock 10:00; tape quote XYZ 100 49.90 50.10 100"


async def test_quantities_and_the_average_price_carry_through_a_chain_of_replacements(rig, mm):
    await mm.ask(
        "D", "11=a", "35=8|11=a|37=a|20=0|150=0|39=0|38=100|14=0|151=100|6=0|60=20260303-01:00:00.000"
    )
    await mm.ask("G", "11=b|41=a|38=200", "11=b|41=a|37=a|150=5|39=5|38=200|44=50.00|151=200")
    await rig.play("sell 50 XYZ 50 ats")
    await mm.expect("11=b|41=|150=1|39=1|32=50|31=50.00|14=50|151=150|6=50.00|30=ATS|75=20260303")
    await mm.ask("G", "11=c|41=b|38=150|44=50.03", "11=c|41=b|150=5|39=1|32=0|14=50|151=100|6=50.00")
    await rig.play("sell 500 XYZ 50 ats")
    await mm.expect("11=c|37=a|150=2|39=2|32=100|31=50.03|14=150|151=0|6=50.02|58=added liquidity")
    await mm.ask("F", "11=d|41=c", "35=9|11=d|41=c|37=a|39=2|102=0|434=1")


async def test_an_order_that_sweeps_reports_each_fill_with_its_own_totals(rig, mm):
    await rig.play("sell 10 XYZ 49.98 ats; sell 20 XYZ 49.99 ats")
    mm.send("D", "11=a|59=3")
    steps = (
        "150=0|151=100",
        "32=10|14=10|151=90|6=49.98",
        "32=20|14=30|6=49.986667",
        "150=4|14=30|151=0|58=ioc",
    )
    assert len({(await mm.expect(step))[17] for step in steps}) == 4


async def test_requests_sent_without_waiting_are_answered_in_order(rig, mm):
    mm.send("D", "11=a")
    mm.send("G", "11=b|41=a|44=49")
    mm.send("G", "11=c|41=b|44=10")
    mm.send("H", "11=a")
    mm.send("F", "11=d|41=c")
    await mm.expect("11=a|150=0", "11=b|150=5", "35=9|11=c|41=b|39=0|434=2|102=2")
    await mm.expect("20=3|17=0|11=b|41=a|39=0|44=49.00", "11=d|41=b|150=4|39=4|151=0")
    await rig.play("as mm; expect order a status=cancelled price=49")


async def test_a_replacement_that_trades_at_once_is_confirmed_before_its_fill(rig, mm):
    await rig.play("sell 100 XYZ 50.05 ats")
    await mm.ask("D", "11=a", "150=0")
    await mm.ask("G", "11=b|41=a|44=50.10", "11=b|150=5", "11=b|150=2|31=50.05|58=removed liquidity")


@pytest.mark.parametrize(
    ("change", "why"),
    [
        ("38=1000001", "bad_quantity: an order is for whole shares, from 1 to 1,000,000"),
        ("44=60", "outside_band: 60.00 is outside the band, 46.50 to 53.50"),
        ("54=2", "bad_combination: Symbol (55) and Side (54) must be those of the order"),
        ("38=|152=900", "bad_combination: tag 152 is not supported; use tag 38"),
        ("432=20260304", "bad_combination: tag 432 is not supported; use tag 126"),
        ("18=6", "bad_combination: ExecInst (18) cannot be changed; cancel and send a new order"),
        ("59=3", "bad_combination: TimeInForce (59) cannot be changed; cancel and send a new order"),
    ],
)
async def test_a_refused_replacement_leaves_the_order_as_it_was(rig, mm, change, why):
    await mm.ask("D", "11=a", "150=0")
    await rig.play("sell 40 XYZ 50 ats")
    await mm.ask("G", f"11=b|41=a|{change}", "150=1", f"35=9|11=b|41=a|39=1|58={why}")
    await rig.play("sell 60 XYZ 50 ats")
    await mm.expect("11=a|150=2|14=100")


@pytest.mark.parametrize(
    ("fields", "code", "why"),
    [
        ("44=53.51", 0, "outside_band: 53.51 is outside the band, 46.50 to 53.50"),
        ("44=50.001", 0, "bad_price"),
        ("44=0.00001", 0, "bad_price"),
        ("44=", 0, "bad_price"),
        ("38=1.5", 0, "bad_quantity"),
        ("38=", 0, "bad_quantity"),
        ("55=NOPE", 1, "unknown_symbol"),
        (f"55={'A' * 60}|65={'B' * 60}", 1, "unknown_symbol"),
        ("167=OPT", 1, "unknown_symbol"),
        ("40=1|44=", 0, "limit_only"),
        ("40=4|99=49", 0, "bad_combination"),
        ("18=6|59=3", 0, "bad_combination"),
        ("100=IEX", 0, "bad_combination"),
        ("59=6", 0, "bad_expiry"),
        ("59=6|126=20260303-00:59:59", 0, "bad_expiry"),
        ("1=ann", 0, "not_permitted"),
    ],
)
async def test_a_rejection_says_why(mm, fields, code, why):
    report = await mm.ask("D", f"11=a|{fields}", f"35=8|11=a|150=8|39=8|151=0|14=0|103={code}")
    assert report[58].startswith(why)


async def test_an_order_that_the_session_never_had_is_unknown(rig, mm):
    await rig.play("as mm; buy 100 XYZ 50 ats id a")
    await mm.ask("F", "11=b|41=a", "35=9|37=NONE|39=8|102=1")
    await mm.ask("H", "11=a", "35=8|20=3|39=8|103=5")
    await mm.ask("D", "11=a|38=5", "150=8|103=6")


async def test_a_cl_ord_id_is_used_once_a_trade_date_and_a_copy_gets_the_status(rig, mm):
    mm.send("D", "11=a")
    await mm.ask("D", "11=a|38=5", "150=0", "150=8|39=0|103=6|38=100")
    await mm.ask("D", "11=a|97=Y", "20=3|150=0|39=0")
    await mm.ask("G", "11=a|41=a|38=5", "35=9|39=0")
    await rig.play("expect quote XYZ bid_size=100; wait 24h")
    await mm.ask("D", "11=a|38=5", "150=4|58=session_end", "150=0|38=5")


async def test_any_cl_ord_id_comes_back_as_it_was_sent(mm):
    await mm.ask("D", "11=Zoë/1 =39=2", "11=Zoë/1 =39=2|39=0")
    await mm.ask("F", "11=b|41=Zoë/1 =39=2", "41=Zoë/1 =39=2|39=4")


async def test_add_liquidity_only_rests_and_max_floor_zero_hides(rig, mm):
    await rig.play("sell 100 XYZ 50 ats")
    await mm.ask("D", "11=a|18=6", "150=0|18=6")
    await mm.ask("D", "11=b|54=2|44=49.50|18=6|111=0", "150=0|111=0")
    await rig.play("expect quote XYZ ats bid=50 ask=50; expect quote XYZ router ask=49.50")


async def test_expire_time_is_on_the_engines_clock_and_can_be_moved(rig, mm):
    await mm.ask("D", "11=a|59=6|126=20260303-01:05:00", "150=0|126=20260303-01:05:00.000")
    await mm.ask("G", "11=b|41=a|126=20260303-01:10:00", "150=5")
    await rig.play("wait 1h")
    await mm.expect("11=b|150=C|39=C|151=0|60=20260303-01:10:00.000")


@pytest.mark.parametrize("qty", [40, 30])
async def test_a_replacement_down_to_the_filled_quantity_or_below_ends_the_order(rig, mm, qty):
    await mm.ask("D", "11=a", "150=0")
    await rig.play("sell 40 XYZ 50 ats")
    await mm.ask("G", f"11=b|41=a|38={qty}", "150=1", "11=b|41=a|150=5|39=2|38=40|14=40|151=0|32=0")
    await rig.play("expect quote XYZ ats bid=-; as mm; expect order a status=filled qty=40")


async def test_what_others_do_to_an_order_is_reported(rig, mm):
    await mm.ask("D", "11=a|44=47", "150=0")
    await rig.play("as mm; modify a qty 70; band XYZ 49 51")
    await mm.expect("11=a|150=D|39=0|38=70|151=70", "11=a|41=|150=4|39=4|151=0|58=outside_band")


async def test_a_correction_and_a_bust_each_name_the_report_that_they_undo(rig, mm):
    await mm.ask("D", "11=a", "150=0")
    await rig.play("sell 40 XYZ 50 ats; sell 60 XYZ 50 ats; reprice T1 49.50; bust T1")
    fill = await mm.expect("32=40")
    correction = await mm.expect("32=60", f"20=2|19={fill[17]}|32=40|31=49.50|14=100|6=49.80|39=2")
    await mm.expect(f"20=1|19={correction[17]}|32=0|31=0|14=60|151=0|6=50.00|39=4")


async def test_a_bust_that_moves_the_minimum_commission_corrects_the_other_fill(rig, ann):
    await ann.ask("D", "11=a|100=ATS", "150=0")
    await rig.play("as mm; sell 50 XYZ 50 ats; sell 50 XYZ 50 ats; bust T1; bust T2")
    second = await ann.expect("32=50|12=1.00", "32=50|12=0.00")
    recharge = await ann.expect("20=1|12=0.00", f"20=2|19={second[17]}|32=50|31=50.00|12=1.00|14=50")
    await ann.expect(f"20=1|19={recharge[17]}|12=0.00|14=0")


async def test_busted_shares_do_not_go_back_to_work(rig, mm):
    await mm.ask("D", "11=a", "150=0")
    await rig.play("sell 40 XYZ 50 ats; bust T1")
    await mm.expect("32=40|151=60", "20=1|150=1|39=0|38=60|14=0|151=60|6=0")


async def test_a_customer_directs_an_order_or_leaves_it_to_the_router(rig, ann):
    await ann.ask("D", "11=directed|100=ATS", "150=0|58=")
    await ann.ask("D", "11=opted-in|386=1|336=OVERNIGHT", "150=0|58=")
    await ann.ask("D", "11=by-day", "150=0|58=held: no venue is open to this order yet")
    await rig.play("expect quote XYZ ats bid_size=200; clock 10:00; expect quote XYZ iex bid_size=200")
    await ann.expect("11=directed|150=4")
    await ann.expect_nothing()


async def test_a_liquidity_provider_must_direct_what_it_sends_through_the_router(rig):
    mm = await rig.logged_on("mm", "SOR")
    assert "not_permitted" in (await mm.ask("D", "11=a", "150=8"))[58]
    await mm.ask("D", "11=b|100=ATS|55=BRK|65=B|44=498", "150=0|55=BRK|65=B")
    await rig.play("expect quote BRK.B ats bid=498")


@pytest.mark.parametrize(
    ("fields", "terms"),
    [
        ("40=P|18=M|44=", {"peg": "mid", "price": None}),
        ("40=P|18=R", {"peg": "primary", "price": 500_000}),
        ("40=P|18=R|388=4", {"peg": "disc"}),
        ("38=500|111=100", {"show": 100, "hidden": False}),
        ("38=500|111=0|110=200", {"min_qty": 200, "min_qty_method": "composite"}),
        ("38=500|111=0|110=200|18=G", {"min_qty": 200, "min_qty_method": "aon"}),
        ("18=f|59=3", {"iso": True, "tif": "ioc"}),
        ("54=6", {"short": True, "exempt": True}),
    ],
)
async def test_the_exchanges_instructions_go_by_their_standard_tags(rig, fields, terms):
    await rig.play(BY_DAY)
    ann = await rig.logged_on("ann", "IEX")
    await ann.ask("D", f"11=a|{fields}", "150=0")
    [order] = await rig.play("as ann; order a")
    assert {name: getattr(order.terms, name) for name in terms} == terms


async def test_an_order_at_the_exchange_is_replaced_filled_and_cancelled(rig):
    await rig.play(BY_DAY)
    ann = await rig.logged_on("ann", "IEX")
    ann.send("D", "11=a|40=P|18=M|44=")
    await ann.ask("G", "11=b|41=a|40=P|38=300", "150=0", "150=5|38=300")
    await rig.play("sell 100 XYZ 49.95 iex")
    await ann.ask("F", "11=c|41=b", "150=1|31=50.00|30=IEX", "150=4|14=100|151=0")


async def test_a_replacement_cannot_change_the_kind_of_sale_or_remove_a_limit(rig, ann):
    await rig.play(BY_DAY)
    for name, (side, other) in enumerate(("65", "25", "56")):
        await ann.ask("D", f"11=a{name}|54={side}|44=51", "150=0")
        assert "Side (54) cannot" in (await ann.ask("G", f"11=b{name}|41=a{name}|54={other}", "35=9"))[58]
    await ann.ask("D", "11=c|40=P|18=M|44=49", "150=0")
    assert "limit cannot be removed" in (await ann.ask("G", "11=d|41=c|40=P|44=0", "35=9"))[58]


@pytest.mark.parametrize("qty", [200, 500])
async def test_an_all_or_none_order_is_still_one_when_it_has_been_resized(rig, ann, qty):
    await rig.play(BY_DAY)
    await ann.ask("D", "11=a|38=300|18=G|111=0|44=49.95", "150=0")
    await ann.ask("G", f"11=b|41=a|38={qty}|44=49.95", f"150=5|38={qty}")
    await rig.play(f"sell {qty - 1} XYZ 49.95 iex ioc; sell {qty} XYZ 49.95 iex ioc")
    await ann.expect(f"150=2|32={qty}")


async def test_every_request_gets_one_answer_whatever_its_values(rig, ann):
    random, names = Random(1), count()
    numbers = ["", "0", "-1", ".5", "50", "50.", "200", "9" * 14]
    choices = dict.fromkeys((38, 44, 110, 111), numbers) | {
        18: ["6", "M", "R", "M R", "G", "f", "2"],
        40: "12P3",
        54: "12568",
        55: ["xyz", "ß" * 60, " "],
        59: "0123456",
        100: ["ATS", "IEX", "?"],
        126: ["00010101-00:00:00", "99991231-23:59:60", "20260304-00:00:00"],
        388: "04",
    }
    for moment in ("wait 1s", BY_DAY):
        await rig.play(f"as ann; {moment}")
        for _ in range(300):
            kind, name = random.choice("DG"), next(names)
            tags = random.sample(list(choices), random.randint(0, 3))
            fields = "|".join(f"{tag}={random.choice(choices[tag])}" for tag in tags)
            ann.send(kind, f"11={name}|{fields}" + (f"|41={name - 1}" if kind == "G" else ""))
            while (answer := await ann.receive())[11] != str(name):
                check(answer, "35=8")
            assert answer.get(150) in ("0", "5", "8") or answer[35] == "9"
    assert await rig.play("orders")


async def test_a_cl_ord_id_that_the_evening_close_ended_is_free_that_night(rig, ann):
    await rig.play("clock 17:00")
    await ann.ask("D", "11=a|100=IEX|59=5", "150=0")
    await rig.play("clock 20:00")
    await ann.ask("D", "11=a|100=ATS", "150=4|58=session_end", "150=0")


async def test_a_replace_may_repeat_a_tag_that_it_could_not_change(rig, ann):
    await rig.play("clock 10:00; tape quote XYZ 100 49.90 50.10 100")
    await ann.ask("D", "11=x|59=0|432=20260303", "150=0")
    await ann.ask("G", "11=y|41=x|59=0|432=20260303|44=49.99", "35=8|150=5|44=49.99")
