from pathlib import Path

import pytest

from tests.ui.trading import BY_DAY
from tws.files.text import BadFile
from tws.ui.config.hotkeys import DEFAULT_HOTKEYS, checked_line, read_hotkey
from tws.ui.config.preferences import Preferences


async def test_a_trade_is_entered_halved_protected_reversed_and_closed_by_the_default_hotkeys(
    start_workstation,
):
    user = await start_workstation(BY_DAY)

    def held():
        return user.workspace.account.trader.blotter.position("AAPL").qty

    await user.press("f2 f2 f2")  # as from a key that is held down
    assert held() == 78
    assert user.stops() == ["sell 78 AAPL stop 254.52 overnight: armed"]
    await user.meanwhile("tape quote AAPL 500 256.70 256.80 500; tape trade AAPL 100 256.75")
    await user.press("f4 f6")
    assert user.stops() == ["sell 39 AAPL stop 255.80 overnight: armed"]
    await user.press("f8")
    assert held() == -39
    await user.press("f9")
    assert held() == 0
    await user.press("f3")
    assert held() == -77


async def test_a_hotkey_is_bound_saved_listed_in_help_and_obeys_the_precautions(user, folder):
    await user.command('bind f1 "symbol NVDA; buy 600 . bid"; bind f2 none; bind f5 buy 1 . nonsense')
    assert "f5 is unchanged" in user.text("prompt")
    assert Preferences(folder).hotkeys == {"f1": "symbol NVDA; buy 600 . bid", "f2": ""}
    await user.press("f2 f1")
    assert "max-value" in user.text("dialog")
    await user.press("y")
    assert await user.sent() == ["buy 600 NVDA 183.30 overnight: working"]
    await user.press("?")
    assert "f1 symbol NVDA; buy 600 . bid" in user.text("dialog")
    assert "f2 " not in user.text("dialog")


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ('[hotkeys]\nf2 = "flatten ."\nf5 = "by 100 . ask"', "line 3: f5: 'by': this is not a command"),
        ('[hotkeys]\nF5 = "buy 1.5 . 10"', "line 2: F5: "),
        ('[hotkeys]\nb = "buy 100 . ask"', "line 2: b: a hotkey is a function key"),
        ('[hotkeys]\n"ctrl+m" = "flatten ."', "line 2: ctrl+m: a hotkey is a function key"),
        ("[hotkeys]\nf5 = 3", "line 2: f5: input should be a valid string"),
        ('[keys]\nzoom = "f5"\n[hotkeys]\nf5 = "flatten ."', "line 4: f5: [keys] gives this key to zoom"),
    ],
)
def test_a_bad_hotkey_is_reported_by_line_when_the_settings_are_loaded(tmp_path, text, fault):
    (tmp_path / "settings.toml").write_text(text)
    with pytest.raises(BadFile) as raised:
        Preferences(tmp_path)
    assert f"settings.toml, {fault}" in str(raised.value)


def test_the_default_hotkeys_pass_the_same_checks_and_are_in_the_manual():
    manual = (Path(__file__).parents[2] / "docs/workstation.md").read_text(encoding="utf-8")
    for key, line in DEFAULT_HOTKEYS.items():
        assert f"| `{read_hotkey(key)}` | `{checked_line(line)}` |" in manual


async def test_the_ticket_takes_relative_prices_and_sizes_and_reads_back_the_numbers(user):
    await user.type("b#risk 50@ask-2t")
    await user.command("field loss ask-0.52; field profit")
    await user.type("2R")
    assert "Buy 100 AAPL at 255.78 or less" in user.text("ticket")
    assert "256.78" in user.text("ticket")
    await user.press("enter b $ 1 0 0 0 a enter")
    await user.type("s#all@ask+0.1\n")
    assert await user.sent() == [
        "buy 100 AAPL 255.78 overnight: working",
        "buy 3 AAPL 255.80 overnight: filled",
        "sell 3 AAPL 255.90 overnight: working",
    ]


async def test_an_order_after_a_change_of_symbol_never_goes_to_the_symbol_before(start_workstation, folder):
    hotkeys = 'f5 = "symbol NOPE; buy 1 . 250"\nf7 = "symbol FAR; buy 1 . 250"'
    (folder / "settings.toml").write_text(f"[hotkeys]\n{hotkeys}")
    user = await start_workstation("list FAR close 250", size=(80, 24))
    await user.press("f7 … f5 b enter")
    assert "NOPE is not listed" in user.text("prompt")
    await user.paste("symbol FAR!")
    await user.press("enter b enter")
    assert "this is not a symbol" in user.text("prompt")
    await user.meanwhile("list NOPE close 250")
    await user.press("escape f5 … b enter")
    assert [order.symbol for order in await user.orders()] == ["FAR", "NOPE", "NOPE"]
