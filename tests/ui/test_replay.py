from tests.replay.support import at, player, story, write
from tests.support.screen import User
from tests.support.scripts import private_desk
from tws.ui.config.preferences import Preferences
from tws.ui.launch import workstation_app


async def test_a_replay_waits_until_the_first_notice_is_accepted(tmp_path):
    source = player(story(tmp_path, "09:30:00 XYZ trade 10 5\n15:00:00 XYZ trade 11 5"))
    async with (
        private_desk(source=source, manual=False, speed=0) as desk,
        workstation_app(desk, Preferences(tmp_path), held_speed=2) as app,
        app.run_test() as pilot,
    ):
        app.warnings = ["the zone was assumed", "the path is invented"]
        user = User(app, pilot)
        await user.settle()
        assert (desk.market.clock.speed, desk.market.time) == (0, at("09:30:00"))
        await user.press("enter")
        assert desk.market.clock.speed == 2
        assert "the path is invented (2 of 2; the log has them all)" in "".join(user.lines())


async def test_the_chart_opens_with_candles_as_long_as_the_recordings_bars(tmp_path):
    days = "date,open,high,low,close\n2026-03-02,10,12,9,11\n2026-03-03,11,13,10,12"
    async with (
        private_desk(source=player(write(tmp_path / "XYZ.csv", days))) as desk,
        workstation_app(desk, Preferences(tmp_path)) as app,
    ):
        assert app.workspace.preferences.interval == "1d"
    assert Preferences(tmp_path).interval == "1m"
