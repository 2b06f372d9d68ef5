"""What keeps the workstation's start quick."""

from textual import events
from textual.renderables.background_screen import BackgroundScreen

from tws.ui.app import WorkstationApp
from tws.ui.dialogs import dialog
from tws.ui.main_screen import MainScreen
from tws.ui.state.market_data import MarketData


async def test_the_first_quotes_are_asked_for_once_and_before_the_screen_is_built(
    start_workstation, monkeypatch
):
    steps, follow, build = [], MarketData.follow, MainScreen.__init__
    monkeypatch.setattr(MarketData, "follow", lambda data, s: (steps.append(set(s)), follow(data, s))[1])
    monkeypatch.setattr(MainScreen, "__init__", lambda *given: (steps.append("built"), build(*given))[1])
    watched = set((await start_workstation()).app.workspace.watchlists.symbols)
    assert len(watched) == 20
    assert steps[:2] == [watched, "built"]
    assert all(step == watched for step in steps[2:])


async def test_the_first_frame_has_every_symbol_of_the_watchlist(start_workstation, monkeypatch):
    monkeypatch.setattr("tws.ui.state.market_data._FIRST_QUOTES_WAIT", 3600)
    known, redraw = [], MainScreen.redraw

    def count_and_redraw(screen):
        known.append(len(screen.app.workspace.data.market.listings))
        redraw(screen)

    monkeypatch.setattr(MainScreen, "redraw", count_and_redraw)
    await start_workstation()
    assert known[0] == 20


async def test_a_key_pressed_before_the_first_frame_waits_for_it_but_a_click_is_dropped(
    start_workstation, monkeypatch
):
    delivered, load = [], WorkstationApp.on_load

    async def deliver(app, event):
        delivered.append(type(event))

    def load_and_click(app):
        load(app)
        app.post_message(events.MouseDown(None, 5, 5, 0, 0, 1, shift=False, meta=False, ctrl=False))
        app.post_message(events.Key("j", "j"))

    monkeypatch.setattr(WorkstationApp, "_deliver", deliver)
    monkeypatch.setattr(WorkstationApp, "on_load", load_and_click)
    await start_workstation("", size=(60, 18))
    assert delivered == [events.Key]


async def test_the_panes_behind_a_dialog_are_dimmed_just_as_textual_would(user, monkeypatch):
    def corner():
        user.app.screen.refresh()
        return list(user.strips()[1])

    bright = corner()
    await user.press("question_mark")
    dimmed = corner()
    monkeypatch.setattr(dialog, "_Dimmed", BackgroundScreen)
    assert dimmed == corner() != bright
