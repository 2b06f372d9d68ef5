import asyncio
import gc

import pytest
from textual._compositor import Compositor
from textual.css.stylesheet import Stylesheet

from tests.support.screen import open_workstation
from tests.support.scripts import private_desk
from tests.ui.trading import MARKET, TradingUser
from tws.ui.config.memory import Memory
from tws.ui.config.preferences import Preferences

_PARSED = {}


@pytest.fixture(autouse=True)
def cheaper_screens(monkeypatch):
    """Parse each style sheet once for all the tests, paint only what is read, and collect garbage rarely."""
    parse, thresholds = Stylesheet._parse_rules, gc.get_threshold()

    def parse_once(stylesheet, css, **options):
        key = css, *options.values(), *stylesheet._variables.items()
        if key not in _PARSED:
            _PARSED[key] = parse(stylesheet, css, **options)
        return _PARSED[key]

    monkeypatch.setattr(Stylesheet, "_parse_rules", parse_once)
    monkeypatch.setattr(
        Compositor, "render_update", lambda compositor, **_: compositor._dirty_regions.clear()
    )
    gc.set_threshold(200_000)
    yield
    gc.set_threshold(*thresholds)


@pytest.fixture
def folder(tmp_path):
    """The state folder of someone who has accepted the risk notice."""
    Memory(accepted_risk=True).save(tmp_path / "state")
    return tmp_path / "state"


@pytest.fixture
async def start_workstation(folder, monkeypatch):
    """Opens a workstation on a desk, or else on a private engine, and has the operator play a script."""
    monkeypatch.delenv("NO_COLOR", raising=False)
    for wait in ("frames._INTERVAL", "frames._LONGEST_GAP", "app._BURST_WAIT"):
        monkeypatch.setattr(f"tws.ui.{wait}", 3600)  # tests draw the frames that they look at
    opened = []

    async def start_workstation(script=MARKET, *, size=(140, 40), desk=None, account=None, **engine_options):
        preferences = Preferences(folder, overnight=True)
        desk = desk or private_desk(folder / "desk.db", **engine_options)
        vars(desk.settings).update(vars(preferences.settings))
        ready, leave = asyncio.Future(), asyncio.Event()

        async def stay():
            async with desk, open_workstation(desk, preferences, size, account) as user:
                ready.set_result(user)
                await leave.wait()

        task = asyncio.create_task(stay())
        await asyncio.wait([task, ready], return_when=asyncio.FIRST_COMPLETED)
        opened.append(TradingUser(task.result() if task.done() else ready.result(), leave, task))
        await opened[-1].meanwhile(script)
        await opened[-1].refit()
        return opened[-1]

    yield start_workstation
    for each in opened:
        await each.leave()


@pytest.fixture
async def user(start_workstation):
    """At night, with AAPL 255.70 to 255.80 on the ATS and a last sale of 255.75."""
    return await start_workstation()
