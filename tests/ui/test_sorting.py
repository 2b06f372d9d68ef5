from tws.broker.history import Past
from tws.ui.config.preferences import Preferences

MOVES = """list UP close 10; list DOWN close 10; list BUSY close 10
clock 10:00; tape trade UP 100 10; tape trade DOWN 100 10; tape trade BUSY 100 10
clock 16:30; clock 09:31; tape trade UP 100 10.10; tape trade DOWN 200 10.50; tape trade BUSY 250,000 10.20
tape trade UP 50 11; tape trade DOWN 100 9.50
"""


def symbols(user, pane):
    return [row.split()[0] for row in user.rows(pane)[2:5]]


async def test_the_watchlist_shows_the_day_and_sorts_by_a_heading_or_a_command(start_workstation, folder):
    user = await start_workstation(MOVES, size=(80, 24))
    await user.command("watchlist Mine; watch DOWN BUSY UP; zoom")
    assert "300 9.50–10.50" in user.row("watchlist", "DOWN")
    await user.click("watchlist", "Chg")
    assert symbols(user, "watchlist") == ["UP", "BUSY", "DOWN"]
    await user.press("z … o … v o tab enter")
    assert symbols(user, "watchlist") == ["BUSY", "DOWN", "UP"]
    assert "250K" in user.row("watchlist", "BUSY")
    await user.command("sort volume")
    await user.press("home down")
    assert (user.workspace.selection.symbol, Preferences(folder).sort) == ("DOWN", "volume")
    await user.command("sort none")
    assert symbols(user, "watchlist") == ["DOWN", "BUSY", "UP"]


async def test_the_movers_rank_every_listed_symbol_and_drive_the_other_panes(start_workstation):
    user = await start_workstation(MOVES, size=(80, 24))
    assert "Movers" not in user.text()
    await user.press("M")
    assert symbols(user, "movers") == ["UP", "BUSY", "DOWN"]
    assert user.row("movers", "UP") == "UP 11.00 ▲10.00% ▲1.00% 150 1.50×"
    await user.command("movers gap")
    assert symbols(user, "movers") == ["DOWN", "BUSY", "UP"]
    await user.command("movers relative-volume")
    await user.press("down")
    assert "BUSY 1m" in user.text("chart")
    await user.press("down escape")
    assert user.workspace.selection.symbol == "DOWN"
    assert "AAPL" in user.text("watchlist")


async def test_the_symbols_that_the_engine_leaves_out_of_its_first_answer_follow(
    start_workstation, monkeypatch
):
    monkeypatch.setattr(Past, "worth_summaries", lambda _past, _listed: ["BUSY"])
    user = await start_workstation(MOVES, size=(80, 24))
    await user.press("M")
    await user.until("UP 11.00")
    assert symbols(user, "movers") == ["UP", "BUSY", "DOWN"]
