"""A state folder that version 0.1.0's own commands wrote opens whole, and everything in it carries on."""

import json
import shutil
from pathlib import Path

import msgspec
import pytest

from tests.fix.conftest import Rig as FixRig
from tests.gateway.rig import Rig as GatewayRig
from tests.gateway.rig import state
from tests.replay.support import player
from tests.support.screen import open_workstation
from tests.support.scripts import ScriptPlayer, play, private_desk
from tws.desk import store as desk_store
from tws.desk.events import Alert
from tws.engine import schema
from tws.engine.fix import store as fix_store
from tws.gateway.orders import store as gateway_store
from tws.headless.output import public_fields
from tws.ui.config.preferences import Preferences

FIXTURES = Path(__file__).parent / "fixtures"


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(FIXTURES / "0.1.0", tmp_path / "state")


def desk_on(folder):
    return private_desk(folder / "desk.db", database=folder / "engine.db")


def only_like(old, new):
    """The new answer without the fields that have been added since."""
    return {key: only_like(old[key], new[key]) for key in old} if isinstance(old, dict) else new


async def test_every_query_gets_the_answer_that_the_release_gave(folder):
    lines = (folder / "answers.jsonl").read_text(encoding="utf-8").splitlines()
    then = [record for record in map(json.loads, lines) if record["type"] != "notice"]
    async with desk_on(folder) as desk:
        script = ScriptPlayer(desk)
        await script.play((folder / "queries.tws").read_text(encoding="utf-8"))
    now = [json.loads(msgspec.json.encode(public_fields(record))) for record in script.records]
    assert [only_like(old, new) for old, new in zip(then, now, strict=True)] == then


async def test_stops_brackets_and_alerts_still_fire(folder):
    async with desk_on(folder) as desk:
        script = ScriptPlayer(desk)
        await script.play("""
            expect order trail status=armed stop=48.50
            tape quote XYZ 500 50.90 51.10 500; tape trade XYZ 100 51
            expect order trail status=armed stop=49
            tape quote XYZ 500 48.90 49.10 500; tape trade XYZ 100 49
            expect order stop status=filled; expect order trail status=filled
            tape quote XYZ 500 47.90 48.10 500
            as mm; sell 100 XYZ 48 iex; as trader; expect order waiting status=filled
            expect order waiting.profit status=working qty=100; expect order waiting.loss status=armed qty=100
            tape quote XYZ 500 46.90 47.10 500; tape trade XYZ 100 47
            expect order held.loss status=filled; expect order held.profit status=cancelled
            expect position XYZ qty=200
        """)
        assert any("51.00" in alert.text for alert in script.of(Alert))
        still_set = [alert for alert in await script.play("alerts") if not isinstance(alert, Alert)]
        assert [alert.price for alert in still_set] == [45_0000]


async def test_the_fix_session_resumes_with_the_fill_that_it_missed(folder):
    rig = FixRig(folder)
    await rig.start()
    mm = rig.client("mm", "IEX")
    mm.next_out = mm.next_in = 3
    assert [(report[11], report[32]) for report in await mm.log_on(rig.port)] == [("a", "40")]
    await mm.ask("F", "11=b|41=a|55=FIX", "150=4|14=40")
    await rig.crash()
    mm.drop()


async def test_children_that_waited_in_the_gateway_start_when_their_parent_fills(folder):
    async with GatewayRig(desk_on(folder), folder / "gateway.db") as rig:
        bot = await rig.connect()
        trades = {trade.order.orderId: trade for trade in bot.openTrades()}
        parent, profit, loss = trades[4], trades[5], trades[6]
        assert (profit.order.parentId, loss.order.parentId) == (4, 4)
        assert [state(profit), state(loss)] == [("PreSubmitted", "child"), ("PreSubmitted", "child,trigger")]
        assert [fill.execution.shares for fill in bot.fills() if fill.contract.symbol == "BOT"] == [10]
        await rig.play("tape quote BOT 500 98.90 99.10 500; as mm; sell 100 BOT 99 iex")
        assert [state(parent), state(profit), state(loss)] == [
            "Filled",
            "Submitted",
            ("PreSubmitted", "trigger"),
        ]
        await rig.play("tape quote BOT 500 97.90 98.10 500; tape trade BOT 100 98")
        assert [state(profit), state(loss)] == ["Cancelled", "Filled"]


async def test_the_screen_opens_as_it_was_left(folder):
    settings = (folder / "settings.toml").read_bytes()
    preferences = Preferences(folder)
    assert (preferences.layout, preferences.settings.max_size) == ("market", 500)
    assert (preferences.watchlist, preferences.watchlists["Mine"]) == ("Mine", ["XYZ", "BOT"])
    assert preferences.keys == {"buy-ticket": ("f5",)}
    async with desk_on(folder) as desk, open_workstation(desk, preferences, (140, 40)) as user:
        assert user.app.screen is user.app.main_screen  # the notice of risk stays accepted
        assert (user.app.current_theme.name, user.app.current_theme.background) == ("mine", "#101820")
        assert user.workspace.selection.symbol == "XYZ"
        assert "set max-size 500" in user.workspace.memory.commands
        assert "Stops (4)" in "".join(user.lines())
    assert (folder / "settings.toml").read_bytes() == settings


def test_the_recording_plays(folder):
    script = "clock 10:02; expect quote XYZ bid=50.40 ask=50.60 last=50.45 last_size=200"
    play(script, source=player(folder / "recording.csv"))


@pytest.mark.parametrize(
    ("name", "store"),
    [("engine.db", schema), ("desk.db", desk_store), ("fix.db", fix_store), ("gateway.db", gateway_store)],
)
def test_each_version_of_each_schema_has_a_fixture(name, store):
    # SQLite keeps a database's `user_version` at this place in its header.
    versions = {int.from_bytes(path.read_bytes()[60:64]) for path in FIXTURES.glob(f"*/{name}")}
    assert versions == set(range(1, 1 + len(store.MIGRATIONS)))
