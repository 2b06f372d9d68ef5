"""The stream: its errors, reconnecting, the choice of feed, and the plan's limit."""

import logging

import pytest

from tests.live.rig import BY_NIGHT, MONDAY, TUESDAY, live
from tests.live.stand_in import ERRORS, KEY, SECRET, bar, quote, until
from tws.model.commands import GetQuote
from tws.model.events import FeedStatus
from tws.model.times import HOUR, SECOND, eastern

WORDS = {
    400: "could not read a request",
    401: "has not logged in",
    402: "Check APCA_API_KEY_ID",
    404: "took too long",
    405: "allows no more symbols",
    406: "another program is using",
    407: "too slow",
    409: "plan lacks this feed",
    410: "does not carry",
    500: "internal error",
}


def told(rig):
    return [status.why for status in rig.of(FeedStatus) if status.why]


@pytest.mark.parametrize("code", sorted(ERRORS.keys() - {403}))
async def test_each_error_is_told_at_login_and_in_mid_stream_and_the_feed_comes_back(alpaca, pauses, code):
    alpaca.login_errors.append(code)
    async with live(alpaca) as rig:
        await rig.watch("XYZ")
        await rig.quote(50.10, 50.20)
        await alpaca.send_error(code)
        await until(lambda: len(alpaca.connections) == 3)
        await rig.subscribed("XYZ")
        await rig.play("expect quote XYZ bid=-")
        await rig.quote(50.30, 50.40)
        await rig.play("expect quote XYZ bid=50.30")
        assert [WORDS[code] in why and f"error {code}" in why for why in told(rig)] == [True, True]
        assert pauses == ([120, 120] if code in (402, 409, 410) else [0.5, 1])


async def test_harmless_and_unreadable_messages_do_not_end_the_stream(alpaca):
    async with live(alpaca) as rig:
        await rig.watch("XYZ")
        await alpaca.send_error(403)
        for frame in ("<html>", "{}", "[1]", '[{"T":[]}]', '[{"T":"q","S":"XYZ","bp":"x"}]', b"\xff"):
            await alpaca.send_raw(frame)
        await alpaca.send_raw('[{"T":"t","S":"ELSE","p":1,"s":1,"t":"2026-03-03T15:00:00Z"}]')
        await rig.quote(50.10, 0)
        await rig.play("expect quote XYZ bid=50.10 ask=-")
        assert (len(alpaca.connections), told(rig)) == (1, [])


async def test_the_pauses_between_attempts_double_up_to_a_limit(alpaca, pauses):
    alpaca.login_errors.extend([406] * 8)
    async with live(alpaca) as rig:
        await rig.becomes("live")
        assert pauses == [0.5, 1, 2, 4, 8, 16, 30, 30]
        assert len(told(rig)) == 1


async def test_a_wrong_key_is_named_as_the_cause(alpaca, monkeypatch):
    monkeypatch.setenv("APCA_API_SECRET_KEY", "wrong")
    async with live(alpaca) as rig:
        await rig.becomes("down")
        assert "refused the key" in rig.status.why
        assert "refused the key" in (await rig.desk.ask(GetQuote(symbol="XYZ"))).message


async def test_the_feed_changes_with_the_session_unless_one_was_chosen(alpaca):
    async with live(alpaca, eastern(MONDAY, 19)) as rig:
        await rig.watch("XYZ")
        for hours, feed in ((1, "overnight"), (12, "iex")):
            await rig.skip(hours * HOUR)
            await until(lambda feed=feed: rig.status.feed == feed and alpaca.subscribed["trades"])
    async with live(alpaca, BY_NIGHT, "boats") as rig:
        await rig.becomes("live")
    assert alpaca.connections == ["/v2/iex", "/v1beta1/overnight", "/v2/iex", "/v1beta1/boats"]


async def test_silence_is_no_fault_while_the_market_is_closed(alpaca):
    async with live(alpaca, eastern(TUESDAY, 5)) as rig:
        await rig.watch("XYZ")
        await rig.skip(HOUR)
        await rig.play("quote XYZ")
        assert (rig.status.state, len(alpaca.connections)) == ("live", 1)


async def test_a_busy_symbol_tells_a_quiet_night_from_a_silent_feed(alpaca):
    async with live(alpaca, BY_NIGHT) as rig:
        await rig.watch("XYZ")
        standing = quote(rig.now, 50.10, 50.20)
        await rig.send({"T": "q", "S": "XYZ", **standing})
        alpaca.latest["XYZ"] = standing
        await rig.skip(31 * SECOND)
        await rig.subscribed("XYZ", "SPY")
        await rig.play("expect quote XYZ bid=-")
        for _ in range(6):
            await rig.quote(600, 601, "SPY")
            await rig.becomes("live")
            await until(lambda: rig.desk.market.quote("XYZ").bid == 501000)
            await rig.skip(20 * SECOND)
        assert (told(rig), rig.status.left_out, len(alpaca.connections)) == (
            ["no prices are arriving"],
            (),
            2,
        )
        assert list(rig.core.market.instruments) == ["XYZ"]
        await rig.skip(11 * SECOND)
        await rig.becomes("silent")
        await rig.play("expect quote XYZ bid=-")


async def test_at_the_plans_limit_what_is_at_stake_comes_first(alpaca):
    alpaca.symbol_limit = 3
    for symbol in "ABCDEF":
        alpaca.rows["1Day", "sip", symbol] = [bar(MONDAY, 50)]
    async with live(alpaca) as rig:
        await rig.watch("A", "B", "C")
        await rig.desk.subscriptions.add("DEF", rig)
        await until(lambda: rig.status.left_out == ("D", "E", "F"))
        await rig.quote(50.10, 50.20, "C")
        await rig.play("buy 1 D 49.00 id order; sell 1 E stop 45.00; buy 1 F market")
        await rig.subscribed("D", "E", "F")
        await rig.quote(50.10, 50.20, "F")
        await rig.play("expect position F qty=1; expect quote C bid=-; cancel order")
        await until(lambda: rig.status.left_out == ("A", "B", "C"))
        rig.desk.subscriptions.drop("ABCDEF", rig)
        await rig.skip(HOUR)
        await until(lambda: alpaca.subscribed["quotes"] == {"E", "F"})


@pytest.mark.parametrize("code", [400, 409, 410])
async def test_a_symbol_or_a_channel_that_the_stream_refuses_spoils_nothing_else(alpaca, code):
    alpaca.unknown_channel_error = code
    alpaca.rows["1Day", "sip", "ODD"] = [bar(MONDAY, 5)]
    alpaca.unreadable_symbols.add("ODD")
    alpaca.channels.remove("lulds")
    async with live(alpaca) as rig:
        await rig.desk.subscriptions.add(["ODD", "XYZ"], rig)
        await until(lambda: rig.status.left_out == ("ODD",) and alpaca.subscribed["statuses"] == {"XYZ"})
        assert len(alpaca.connections) == 1


async def test_no_key_reaches_a_log_an_event_a_url_or_a_file(alpaca, caplog, tmp_path):
    caplog.set_level(logging.INFO, "websockets.server")
    caplog.set_level(logging.DEBUG)
    async with live(alpaca, database=tmp_path / "engine.db") as rig:
        await rig.watch("XYZ")
        await alpaca.send({"T": "error", "code": 418, "msg": f"who is {KEY}?"})
        await rig.becomes("down")
        assert rig.status.why == "Alpaca says: who is ***? (error 418)"
    files = [path.read_bytes() for path in tmp_path.glob("*.db*")]
    seen = repr((caplog.text, rig.events, alpaca.requests, alpaca.connections, files))
    assert "/v2/stocks/bars" in caplog.text
    assert KEY not in seen
    assert SECRET not in seen
