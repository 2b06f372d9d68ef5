"""Who gets in, and the limits on those who do."""

import socket
from functools import partial

import pytest

from tests.fix.messages import split
from tws.engine.fix import application, client_socket
from tws.engine.web.access import Allowance


async def token_of(rig, account):
    [issued] = await rig.play(f"token issue {account}")
    return issued.token


@pytest.mark.parametrize(
    ("account", "target", "holder", "why"),
    [
        ("mm", "ATS", "ann", "must be the token of the account"),
        ("nobody", "SOR", "ann", "must be the token of the account"),
        ("nobody", "SOR", None, "no account"),
        ("ann", "ATS", "ann", "only a liquidity provider"),
        ("ann", "NYSE", "ann", "must be one of ATS, SOR, IEX"),
    ],
)
async def test_a_logon_is_refused_with_its_reason(rig, account, target, holder, why):
    client = rig.client(account, target, holder and await token_of(rig, holder))
    await client.connect(rig.port)
    client.send("D", "11=a")
    assert why in (await client.expect("35=5"))[58]
    assert await client.rest() == b""


async def test_a_logon_with_a_wrong_token_cannot_reset_a_session(rig, mm):
    await mm.ask("D", "11=a", "150=0")
    await mm.ask("5", "", "35=5")
    stranger = rig.client("mm", "ATS", "wrong")
    await stranger.connect(rig.port, "141=Y")
    await stranger.expect("35=5")
    await mm.connect(rig.port)
    await mm.expect("35=A|34=4")


async def test_a_second_logon_is_dropped_and_the_first_goes_on(rig):
    first, second = await rig.logged_on("mm", "ATS", "8013=Y"), rig.client("mm", "ATS")
    await first.ask("D", "11=a", "150=0")
    await second.connect(rig.port, "141=Y")
    assert await second.rest() == b""
    await first.ask("H", "11=a", "34=3|39=0")


async def test_revoking_a_token_logs_its_holder_out(rig):
    mm = await rig.logged_on("mm", "ATS", token=await token_of(rig, "mm"))
    await rig.play("token revoke mm")
    await mm.expect("35=5|58=this token was revoked")
    mm.send("D", "11=a")
    mm.send("5")
    assert await mm.rest() == b""
    await rig.play("expect quote XYZ bid=-")


async def test_an_account_that_stops_being_a_provider_loses_the_direct_session(rig, mm):
    await mm.ask("D", "11=a", "150=0")
    await mm.ask("F", "11=b|41=a", "150=4")
    await rig.play("account mm customer")
    assert "only a liquidity provider" in (await mm.ask("D", "11=c", "150=8"))[58]


async def test_a_session_hears_only_of_its_own_orders(rig, mm, ann):
    routed = await rig.logged_on("mm", "SOR")
    await mm.ask("D", "11=a", "150=0")
    await ann.ask("F", "11=b|41=a", "35=9|102=1")
    await ann.ask("D", "11=a|54=2|100=ATS", "150=0", "150=2|54=2")
    await mm.expect("150=2|54=1")
    await routed.expect_nothing()


async def test_a_client_that_sends_too_much_is_slowed_and_loses_nothing(rig, monkeypatch):
    monkeypatch.setattr(client_socket, "Allowance", partial(Allowance, 200))
    monkeypatch.setattr(application, "MAX_UNANSWERED", 10)
    mm = await rig.logged_on("mm", "ATS")
    for number in range(250):
        mm.send("D", f"11={number}")
    await mm.expect(*(f"11={number}|150=0" for number in range(250)))


async def test_a_client_that_does_not_read_is_dropped_and_holds_up_no_one(rig, ann, monkeypatch):
    monkeypatch.setattr(client_socket, "MAX_UNREAD_BYTES", 100_000)
    mm = await rig.logged_on("mm", "ATS", "8013=Y")
    await mm.ask("D", "11=a", "150=0")
    await rig.play("as mm")
    mm.writer.transport.pause_reading()
    mm.writer.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
    for _ in range(16):
        mm.send("1", f"112={'x' * 500_000}")
    await rig.player.until(
        lambda: any(getattr(event, "change", "") == "cancelled" for event in rig.player.events)
    )
    await ann.expect_nothing()


async def test_stopping_the_engine_logs_clients_out_and_cancels_for_those_that_asked(rig):
    mm = await rig.logged_on("mm", "ATS", "8013=Y")
    await mm.ask("D", "11=a", "150=0")
    rig.acceptor.close()
    await mm.expect("35=5|58=the engine is stopping")
    mm.send("5")
    assert split(await mm.rest()) == []
    await rig.serving
    await rig.play("expect quote XYZ bid=-")
