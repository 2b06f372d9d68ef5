"""Nothing is lost or done twice, whichever side goes away and whenever."""

import shutil
from pathlib import Path

import pytest

from tests.fix.conftest import Rig
from tests.fix.messages import check
from tws.engine.fix import follower
from tws.engine.fix.store import MIGRATIONS, FixStore
from tws.model.events import OrderUpdate
from tws.model.reasons import StorageFailure


@pytest.fixture
def folder(tmp_path):
    return tmp_path


async def restart(rig):
    await rig.crash()
    await rig.start()


async def reports_after_logon(rig, client):
    """Each is in the resend or comes live, as the acceptor happens to have caught up or not."""
    reports = await client.log_on(rig.port)
    client.send("H", "11=nothing")
    while (report := await client.receive()).get(11) != "nothing":
        reports.append(report)
    return sorted((report for report in reports if report[35] != "4"), key=lambda report: int(report[34]))


def check_all(reports, *wanted):
    for report, fields in zip(reports, wanted, strict=True):
        check(report, fields)


async def test_reports_missed_while_away_arrive_by_resend(rig, mm):
    await mm.ask("D", "11=a", "150=0")
    await mm.ask("5", "", "35=5")
    await rig.play("sell 30 XYZ 50 ats; clock 04:00")
    check_all(await mm.log_on(rig.port), "43=Y|150=1|14=30", "43=Y|150=4|14=30")


async def test_numbers_reports_and_chains_survive_a_restart(rig, mm):
    await mm.ask("D", "11=a", "150=0")
    replaced = await mm.ask("G", "11=b|41=a|44=49", "150=5")
    await restart(rig)
    assert await mm.log_on(rig.port) == []
    await mm.ask("2", "7=3|16=3", f"34=3|43=Y|17={replaced[17]}|122={replaced[52]}")
    await mm.ask("F", "11=c|41=b", "34=5|150=4|41=b")


async def test_an_order_that_the_engine_never_got_is_sent_after_the_restart(rig, mm):
    await mm.expect_nothing()
    rig.sequencer.submit = lambda *_: None
    mm.send("D", "11=a")
    mm.send("G", "11=b|41=a|38=70")
    await mm.ask("1", "112=stored", "35=0")
    await restart(rig)
    check_all(await reports_after_logon(rig, mm), "11=a|150=0", "11=b|150=5")
    await rig.play("expect quote XYZ bid_size=70")


async def test_what_the_engine_did_unheard_is_reported_once_and_not_done_again(rig, mm, monkeypatch):
    monkeypatch.setattr(follower, "_PAGE", 2)
    await mm.ask("D", "11=a|44=49", "150=0")
    await mm.ask("D", "11=x|44=48", "150=0")
    await rig.play("sell 30 XYZ 50 ats; as mm")
    rig.acceptor._entries.read_engine_events = lambda: None
    mm.send("G", "11=b|41=a|44=50")
    mm.send("F", "11=y|41=x")
    mm.send("D", "11=last|38=5")
    await rig.player.until(lambda: any(update.order.id == "last" for update in rig.player.of(OrderUpdate)))
    await restart(rig)
    reports = await reports_after_logon(rig, mm)
    check_all(reports, "11=b|150=5", "11=b|150=1|32=30", "11=y|41=x|150=4", "11=last|150=0")
    await rig.play("expect quote XYZ bid_size=75")


async def test_cancel_on_disconnect_takes_only_that_sessions_orders(rig, ann):
    mm = await rig.logged_on("mm", "ATS", "8013=Y")
    await ann.ask("D", "11=stays|38=1|100=ATS", "150=0")
    await rig.play("as mm; buy 2 XYZ 50 ats")
    await mm.ask("D", "11=a", "150=0")
    mm.send("D", "11=b")
    ann.drop()
    mm.drop()
    await rig.player.until(
        lambda: sum(not update.order.is_open for update in rig.player.of(OrderUpdate)) == 2
    )
    await rig.play("expect quote XYZ bid_size=3")
    check_all(await reports_after_logon(rig, mm), "11=b|150=0", "11=a|150=4", "11=b|150=4")


async def test_a_crash_of_the_engine_counts_as_a_disconnect(rig):
    mm = await rig.logged_on("mm", "ATS", "8013=Y")
    await mm.ask("D", "11=a", "150=0")
    await restart(rig)
    check_all(await reports_after_logon(rig, mm), "11=a|150=4")
    await mm.ask("D", "11=b", "150=0")
    await restart(rig)
    assert await reports_after_logon(rig, mm) == []


def test_sessions_are_not_joined_to_another_engines_orders(tmp_path):
    FixStore(tmp_path / "fix.db", "one").close()
    with pytest.raises(StorageFailure, match="goes with another engine"):
        FixStore(tmp_path / "fix.db", "other")


@pytest.mark.parametrize("version", range(1, 1 + len(MIGRATIONS)))
async def test_a_session_that_each_schema_version_stored_goes_on(tmp_path, version):
    rig = Rig(shutil.copytree(Path(__file__).parents[1] / "fixtures" / f"fix-v{version}", tmp_path / "old"))
    await rig.start()
    mm = rig.client("mm", "ATS")
    mm.next_out = 4
    assert [report[150] for report in await mm.log_on(rig.port)] == ["0", "5", "1"]
    await mm.ask("F", "11=c|41=a", "150=4|41=b|38=200|14=50|6=49.00")
    await rig.crash()
    mm.drop()
