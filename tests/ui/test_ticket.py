import random

import pytest

from tests.support.scripts import ScriptPlayer, private_desk
from tests.ui.trading import BY_DAY, MARKET
from tws.desk.language.words import BadCommand
from tws.model.calendar import Phase
from tws.model.prices import parse_price
from tws.model.reasons import Reason
from tws.model.records import Profile, Quote
from tws.ui.panes.ticket import steps
from tws.ui.panes.ticket.draft import Draft, FieldKind
from tws.ui.panes.ticket.editor import FieldEditor
from tws.ui.panes.ticket.offers import Situation


@pytest.mark.parametrize(
    ("keys", "order"),
    [
        ("b b enter", "buy 100 AAPL 255.70 overnight: working"),
        ("b a enter", "buy 100 AAPL 255.80 overnight: filled"),
        ("s m enter", "sell 100 AAPL 255.75 overnight: working"),
        ("down s b enter", "sell 100 NVDA 183.30 overnight: filled"),
    ],
)
async def test_three_keys_send_an_order_to_an_engine_process(start_workstation, engine, keys, order):
    user = await start_workstation(desk=engine.desk(), size=(80, 24))
    await user.press(keys)
    assert await user.sent() == [order]


async def test_arrows_step_a_tick_or_a_lot_and_typing_replaces_a_value(user):
    await user.press("b up up down + left left up enter")
    await user.press("s 2 5 6 . 1 9 backspace 5 left left 5 0 enter")
    assert await user.sent() == [
        "buy 300 AAPL 255.71 overnight: working",
        "sell 50 AAPL 256.15 overnight: working",
    ]


async def test_the_ticket_says_what_the_order_will_do(user):
    await user.press("b")
    await user.command("field route ats; field alo; field hidden; field tif gtt")
    said = (
        "Buy 100 AAPL at 255.70 or less, on the ATS, only adding liquidity, not displayed, until Mon 21:00."
    )
    assert said in user.text("ticket")
    await user.press("enter")
    assert await user.sent() == ["buy 100 AAPL 255.70 ats gtt Mon 21:00 alo hidden: working"]


async def test_an_order_can_opt_out_of_the_night_whatever_the_setting(user):
    await user.press("b right right right space delete")  # on a choice, delete does not remove the symbol
    assert "held until morning" in user.text("ticket")
    await user.press("enter")
    assert await user.sent() == ["buy 100 AAPL 255.70: held"]


async def test_with_no_ask_the_ask_key_leaves_nothing_to_send(start_workstation):
    user = await start_workstation("")
    await user.press("b a enter")
    assert await user.sent() == []
    assert "fill in price" in user.text("prompt")


async def test_a_doubled_enter_sends_one_order(user):
    await user.press("b enter enter enter")
    assert len(await user.sent()) == 1
    await user.press("5 delete m # 2 0 0 b enter")  # nor do the keys for a change to an order that has ended
    assert "o-1 is already cancelled" in user.text("prompt")
    assert len(await user.sent()) == 1


async def test_a_refused_ticket_is_kept_to_be_corrected(user):
    await user.meanwhile("as trader; buy 100 NVDA 183.50")
    await user.press("8 a a p l enter b 2 5 5 . 7 0 1 enter")  # the positions do not choose NVDA again
    assert "not a valid price" in user.text("prompt")
    await user.press("t")
    assert "255.701" in user.text("ticket")
    await user.press("backspace enter")
    assert (await user.sent())[-1] == "buy 100 AAPL 255.70 overnight: working"


async def test_a_change_never_turns_into_a_new_order(start_workstation):
    user = await start_workstation(f"{MARKET}as trader; sell 300 AAPL 260 ats id tp", size=(80, 24))
    await user.press("5 m 2 5 9 . 0 0 5 enter 1 down t 2 5 9 . 0 1")  # refused, and corrected from NVDA's row
    user.turn_wheel("watchlist", "TSLA")
    await user.press("enter")
    assert await user.sent() == ["sell 300 AAPL 259.01 ats: working"]
    assert "BUY 100 NVDA" in user.text("ticket")
    await user.press("5 m 2 5 8 enter")
    assert "258 may be a price or a size" in user.text("prompt")
    await user.press("backspace 9 . 5 space 2 0 0 enter")
    assert await user.sent() == ["sell 200 AAPL 259.50 ats: working"]
    for leave, keys in (("as other", "enter"), ("reset", "enter y")):  # there the id means another order
        await user.paste(f"edit tp; field price 261; {leave}; sell 5 AAPL 262 ats id tp")
        await user.press(f"{keys} … enter")
        assert "a change to tp of another account or attempt" in user.text("prompt")
        assert (await user.sent())[-1] == "sell 5 AAPL 262.00 ats: working"


def typed(text, **given):
    """The order after this typing in a new ticket. `>` is tab, `<` backspace, and `^` ends the typing."""
    draft, situation = Draft("AAPL", price="255.70", **given), Situation(Phase.REGULAR, Profile(), otc=False)
    fields = {field.name: field for group in draft.fields(situation) for field in group}
    editor, names = FieldEditor(draft), list(fields)
    for key in text:
        if key == ">":
            editor.go_on_to(names[names.index(editor.name) + 1])
        elif key == "^":
            editor.stop_typing()
        else:
            draft.values |= editor.type("backspace" if key == "<" else key, fields[editor.name])
    editor.insist_on_no_stray()
    return " ".join(draft.words(situation))


@pytest.mark.parametrize(
    "text",
    [
        "200 255.5",
        "200>255.5",
        "200>>255.5",
        "255.5 200",
        "255.5>200",
        "255.5^200",
        "@255.5 200",
        "200 255.5 3<",
    ],
)
def test_a_size_and_a_price_may_be_typed_in_either_order(text):
    assert typed(text) == "buy 200 AAPL 255.5"


def test_a_space_goes_on_to_a_stops_limit_but_may_be_part_of_a_relative_price():
    assert typed("200 256 257", type="stop limit") == "buy 200 AAPL stop 256 limit 257"
    assert typed("@ask + 0.02 200") == "buy 200 AAPL ask+0.02"


@pytest.mark.parametrize(
    ("text", "kind"),
    [(">200", "limit"), ("200 255 50", "limit"), ("200 255.5>50", "limit"), ("200@255", "market")],
)
def test_a_number_with_no_field_to_go_in_holds_up_the_ticket(text, kind):
    with pytest.raises(BadCommand, match="where no number goes"):
        typed(text, type=kind)


@pytest.mark.parametrize(
    ("fields", "stop", "kind"),
    [
        ("type stop; field stop 254", "stop 254.00 overnight", ""),
        ("type stop limit; field stop 254; field limit 253.9", "stop 254.00 limit 253.90 overnight", ""),
        ("type trail; field trail 1%; field tif gtc", "stop 253.19 overnight gtc", "trail 1%"),
        (
            "type trail limit; field trail .5; field offset .1",
            "stop 255.25 limit 255.15 overnight",
            "trail 0.50",
        ),
        ("type stop; field trigger mid; field reduce-only", "stop 254.47 overnight", "mid reduce-only"),
        ("type stop; field oca pair; field route ats", "stop 254.47 ats", "oca pair"),
    ],
)
async def test_each_kind_of_stop_is_in_the_ticket(start_workstation, fields, stop, kind):
    user = await start_workstation(size=(200, 60))
    await user.press("s")
    await user.command(f"field {fields}")
    await user.press("enter")
    assert user.stops() == [f"sell 100 AAPL {stop}: armed"]
    assert user.row("stops", "armed").endswith(f"hours ✓ price ✗ quote ✓ {kind}".strip())
    assert await user.sent() == []


async def test_a_bracket_from_the_ticket_covers_its_fill(user):
    await user.press("b a")
    await user.command("field profit 257; field loss 254")
    await user.press("enter")
    assert await user.sent() == [
        "buy 100 AAPL 255.80 overnight: filled",
        "sell 100 AAPL 257.00 overnight: working",
    ]
    assert user.stops() == ["sell 100 AAPL stop 254.00 overnight: armed"]


async def test_a_stop_that_will_sleep_says_so_and_how_to_wake_it(user):
    await user.command("set overnight off")
    await user.press("s left down")
    assert "It sleeps until Tue 09:30; add outside-rth to wake it." in user.text("ticket")
    await user.press("enter 6")
    assert "will sleep until Tue 09:30" in user.text("prompt")
    assert "hours ✗ price ✗ quote ✓ sleeps until 09:30" in user.text("stops")


async def test_by_day_the_ticket_takes_exchange_orders_and_the_blotter_shows_where_they_rank(
    start_workstation,
):
    user = await start_workstation(BY_DAY)
    assert "REGULAR IEX" in user.text("status")
    await user.command("buy-ticket; field route iex; field type peg mid; field minqty 50; send")
    await user.command("buy-ticket; field price 255.85; field qty 300; field show 100; send")
    assert await user.sent() == [
        "buy 100 AAPL peg mid iex minqty 50 composite: working",
        "buy 300 AAPL 255.85 iex show 100: working",
    ]
    assert "255.85 255.79 ● working" in user.text("orders")
    assert "peg mid 255.795 ● working" in user.text("orders")


async def test_the_night_offers_no_exchange_order(user):
    for field, value in (("route", "iex"), ("type", "market"), ("tif", "fok"), ("iso", "on")):
        await user.command(f"field {field} {value}")
        assert "✗" in user.text("prompt")
    assert "BUY 100 AAPL LIMIT 255.70 SMART ‹DAY›" in user.text("ticket")


def any_draft(situation, dice):
    """Each choice is among those that the earlier ones leave on offer. The prices are those suggested."""
    draft, mark = Draft("AAPL"), parse_price("255.75")
    for _ in range(20):
        field = dice.choice([field for group in draft.fields(situation) for field in group if field.choices])
        draft.values[field.name] = dice.choice(field.choices)
    for field in draft.fields(situation)[0]:
        if field.kind is FieldKind.PRICE:
            price = steps.suggested(field.name, steps.side_of(draft), Quote(symbol="AAPL"), mark)
            draft.values[field.name] = steps.shown(field.name, price)
    return draft


@pytest.mark.parametrize("hour", ["19:45", "20:30", "05:00", "08:30", "10:00", "16:30"])
async def test_whatever_the_ticket_offers_the_engine_takes(hour):
    async with private_desk() as desk:
        player, dice = ScriptPlayer(desk), random.Random(hour)
        await player.play(f"clock 2026-03-04 {hour}; tape quote AAPL 500 255.70 255.80 500")
        trader = await player.interpreter.trader()
        situation = Situation(desk.market.phase, trader.blotter.account.profile, otc=False)
        for _ in range(100):
            await player.play(" ".join(any_draft(situation, dice).words(situation)))
        orders = trader.orders()
    unoffered = (Reason.BAD_COMBINATION, Reason.MARKET_CLOSED, Reason.LIMIT_ONLY, Reason.NOT_PERMITTED)
    assert len(orders) == 100
    assert [(order.terms, order.message) for order in orders if order.reason in unoffered] == []


async def test_a_liquidity_provider_is_offered_only_its_own_venue(start_workstation):
    user = await start_workstation(MARKET)
    await user.command("as maker")
    await user.press("b up enter")
    assert (await user.sent())[-1] == "buy 100 AAPL 255.71 ats: working"
