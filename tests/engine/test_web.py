"""The HTTP and WebSocket API, and who may use it."""

import json
import shutil
import socket
import ssl
import stat
import subprocess
from urllib.parse import urlsplit

import httpx
import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

from tests.support.engines import MANUAL, tws
from tests.support.platforms import IS_WINDOWS, ask_to_stop
from tws.engine.web.access import Allowance
from tws.model.limits import MAX_MESSAGE_BYTES

ORDER = {"side": "buy", "qty": 100, "symbol": "aapl", "price": "255.70", "route": "ats", "id": "a"}


def http(engine, token=None, **options):
    headers = {"Authorization": f"Bearer {token or engine.token}"}
    return httpx.Client(base_url=engine.url, headers=headers, trust_env=False, timeout=60, **options)


class Stream:
    def __init__(self, engine, token=None, **options):
        headers = {"Authorization": f"Bearer {token or engine.token}"}
        url = engine.url.replace("http", "ws") + "/v1/stream"
        # The socket outlives its engine, and a ping that failed would be logged in some later test.
        self.socket = connect(
            url, additional_headers=headers, proxy=None, max_size=None, ping_interval=None, **options
        ).__enter__()
        self.messages = []

    def ask(self, account=None, **command):
        return self.send(json.dumps({"ref": 7, "account": account, "command": command}))

    def send(self, text):
        """Returns the reply. What came before it is added to `messages`."""
        self.socket.send(text)
        while True:
            self.messages += json.loads(self.socket.recv(60))["messages"]
            if replies := self.of("reply"):
                self.messages.remove(replies[0])
                return replies[0]

    def of(self, kind):
        return [message for message in self.messages if message["type"] == kind]


@pytest.fixture
def ann(engine):
    """The token of a customer, in a market with another's hidden order and an LP's."""
    engine.run("""account ann customer; account mm lp; buy 7 AAPL 255.60 ats hidden id secret
        buy 5 AAPL 255 ats; as mm; buy 9 AAPL 255.50 ats""")
    return http(engine).post("/v1/tokens", json={"account": "ann"}).json()["token"]


def test_an_order_from_entry_to_cancel(engine):
    client = http(engine)
    assert client.post("/v1/orders", json=ORDER).json()["ok"]
    assert client.patch("/v1/orders/a", json={"price": "255.71"}).status_code == 200
    order = client.get("/v1/orders/a").json()
    assert (order["symbol"], order["price"], order["placed_at"]) == (
        "AAPL",
        "255.71",
        "2026-03-02T20:00:00-05:00",
    )
    assert client.delete("/v1/orders/a").json()["ok"]
    assert client.delete("/v1/orders/a").json()["reason"] == "too_late"
    assert [event["change"] for event in client.get("/v1/orders/a/audit").json()] == [
        "accepted",
        "modified",
        "cancelled",
    ]


def test_the_quote_record_with_and_without_liquidity_providers(engine, ann):
    client = http(engine, ann)
    assert client.get("/v1/quotes/AAPL?venue=ats&exclude_lp=true").json() == {
        "type": "quote",
        "symbol": "AAPL",
        "bid": "255.00",
        "bid_size": 5,
        **dict.fromkeys(("ask", "ask_size", "last", "last_size")),
    }
    assert client.get("/v1/quotes/AAPL?venue=ATS").json()["bid"] == "255.50"
    assert client.get("/v1/quotes/brk/b").json()["symbol"] == "BRK.B"
    assert client.get("/v1/quotes/NOPE").status_code == 404


@pytest.mark.parametrize(
    ("change", "status", "said"),
    [
        ({"price": 255.7}, 400, "decimal string"),
        ({"price": "255.70001"}, 422, "whole cents"),
        ({"hiden": True}, 400, "hiden"),
        ({"qty": 1.5}, 400, "qty"),
        ({"tif": "gtt", "expires": "2026-03-02T23:00:00"}, 400, "needs an offset"),
        ({"price": "1.00"}, 422, "outside the band"),
    ],
)
def test_a_bad_order_is_refused_with_its_cause(change, status, said, engine):
    response = http(engine).post("/v1/orders", json=ORDER | change)
    assert response.status_code == status
    assert said in response.json()["message"]


def test_the_stream_carries_quotes_orders_and_resumable_events(engine, ann):
    stream = Stream(engine, ann)
    stream.ask(type="attach")
    stream.ask(type="subscribe", symbols=["AAPL"], venue="ats", exclude_lp=True)
    assert stream.ask(type="place", order=ORDER)["id"] == "a"
    bids = [update["quote"]["bid"] for update in stream.of("quote_update") if update["view"] == "no-lp"]
    assert bids == ["255.00", "255.70"]
    (accepted,) = stream.of("order_update")
    engine.run("as mm; sell 30 AAPL 255.70 ats")
    again = Stream(engine, ann)
    again.ask(type="attach", since=accepted["seq"])
    assert [(fill["seq"], fill["qty"]) for fill in again.of("fill")] == [(accepted["seq"] + 1, 30)]
    assert not any(
        name in json.dumps(again.messages + stream.messages) for name in ('"mm"', "trader", "255.60")
    )


async def test_only_a_client_that_asks_is_sent_the_terms_that_an_older_one_cannot_read(engine):
    first = ORDER | {"symbol": "AAPL", "wire_id": "a~1"}
    added = {"reduce_only": True, "gives_way": True, "group": "g", "exclusive": True, "is_exit": True}
    stream = Stream(engine)
    stream.ask("trader", type="attach")
    for _ in ("the order", "its retry"):
        assert stream.ask("trader", type="place", order=first | added)["ok"]
    stream.ask("trader", type="attach")
    [update], snapshot = stream.of("order_update"), stream.of("snapshot")[-1]
    records = [update["order"], *snapshot["orders"], *stream.ask("trader", type="get_orders")["records"]]
    assert [record["terms"] for record in records] == [first] * 3
    async with engine.desk() as desk:
        terms = (await desk.trader("trader")).order("a").terms
    assert {name: getattr(terms, name) for name in added} == added


def test_a_token_reaches_one_account_and_nothing_of_the_operators(engine, ann):
    client, stream = http(engine, ann), Stream(engine, ann)
    assert client.get("/v1/orders").json() == []
    assert client.delete("/v1/orders/secret").status_code == 404
    for path in ("orders?account=trader", "fills?account=nobody", "quotes/AAPL?venue=router", "tokens"):
        assert client.get(f"/v1/{path}").status_code == 403
    schemas = client.get("/openapi.json").json()["components"]["schemas"]
    for kind in ("attach", "kill", "get_events", "cancel_all", "get_statement"):
        assert stream.ask("trader", type=kind)["reason"] == "not_permitted"
    assert stream.ask(type="subscribe", symbols=["AAPL"], venue="router")["reason"] == "not_permitted"
    assert stream.ask(type="halt", symbol="AAPL", halted=True)["reason"] == "not_permitted"
    assert "low" not in schemas["Listing"]["properties"]
    script = "clock 21:00; expect reply reason=not_permitted; as trader; expect reply reason=not_permitted"
    assert engine.run(script, token=ann).returncode == 0
    assert engine.run("orders", "--account", "trader", token=ann).returncode == 3


def test_a_revoked_token_loses_its_stream_and_stays_revoked(engine, ann):
    engine.restart()
    stream = Stream(engine, ann)
    assert engine.run("token revoke ann; expect reply ok=true").returncode == 0
    with pytest.raises(ConnectionClosed, match="revoked"):
        stream.ask(type="get_clock")
    engine.restart()
    assert http(engine, ann).get("/v1/account").status_code == 401


def test_tokens_are_kept_from_urls_output_and_other_users(engine, ann):
    assert http(engine, "wrong").get(f"/v1/account?token={engine.token}").status_code == 401
    assert engine.run("orders", token="wrong").returncode == 3
    if not IS_WINDOWS:  # there, a file has its folder's permissions and no mode
        assert all(stat.S_IMODE(file.stat().st_mode) == 0o600 for file in engine.folder.glob("engine.[dj]*"))
    assert ann.encode() not in b"".join(file.read_bytes() for file in engine.folder.iterdir())
    ask_to_stop(engine.process)
    assert engine.token not in "".join(engine.process.communicate())


def test_a_foreign_browser_origin_is_refused(engine):
    assert http(engine).get("/v1/clock", headers={"Origin": "http://shop.example"}).status_code == 403
    assert http(engine).get("/v1/clock", headers={"Origin": engine.url}).status_code == 200
    with pytest.raises(InvalidStatus, match="403"):
        Stream(engine, origin="null")


def test_listening_beyond_loopback_must_be_asked_for(tmp_path):
    result = tws("engine", "--host", "0.0.0.0", "--port", 0, "--state", tmp_path)
    assert result.returncode == 2
    assert "--public" in result.stderr


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl to make a certificate")
def test_it_serves_tls(start_engine, tmp_path):
    certificate, key = tmp_path / "cert.pem", tmp_path / "key.pem"
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=tws"
    request += " -addext subjectAltName=IP:127.0.0.1"
    subprocess.run(
        ["openssl", *request.split(), "-out", certificate, "-keyout", key], check=True, capture_output=True
    )
    engine = start_engine(*MANUAL, "--tls-cert", certificate, "--tls-key", key)
    assert (
        http(engine, verify=ssl.create_default_context(cafile=certificate)).get("/v1/clock").json()["manual"]
    )
    assert engine.run("orders").returncode == 3
    trusting = {"TWS_TOKEN": engine.token, "SSL_CERT_FILE": str(certificate)}
    assert tws("run", "-c", "orders", "--url", engine.url, env=trusting).returncode == 0


def test_a_message_that_is_too_large_or_is_not_one_harms_nothing(engine):
    assert http(engine).post("/v1/orders", content=b" " * (MAX_MESSAGE_BYTES + 1)).status_code == 413
    stream = Stream(engine)
    for text in ("", "[]", "[" * 100_000, '{"ref": 3, "command": {"type": "dance"}}'):
        assert stream.send(text)["reason"] == "bad_request"
    with pytest.raises(ConnectionClosed):
        stream.send(" " * (MAX_MESSAGE_BYTES + 1))
    assert Stream(engine).ask(type="get_clock")["ok"]


def test_an_allowance_takes_a_seconds_worth_at_once_and_no_more(monkeypatch):
    monkeypatch.setattr("tws.engine.web.access.time.monotonic", lambda: 1000.0)
    allowance = Allowance(8)
    assert [allowance.spend() for _ in range(10)] == [0] * 8 + [0.125, 0.25]


def test_a_reader_that_has_stopped_is_dropped_while_others_go_on(engine):
    address = urlsplit(engine.url)
    line = socket.socket()
    line.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
    line.connect((address.hostname, address.port))
    slow, other = Stream(engine, sock=line, max_queue=1), Stream(engine)
    slow.ask(type="claim_stops", holder="slow", instance="1")
    other.ask(type="place_basket", orders=[ORDER | {"id": None}] * 2000)
    other.ask(type="attach")
    for _ in range(100):
        slow.socket.send(json.dumps({"command": {"type": "get_orders"}}))
        assert other.ask(type="get_clock")["ok"]
        if other.of("lease"):
            break
    assert other.of("lease")[0]["holder"] is None


def test_the_description_covers_every_route_and_calls_prices_strings(engine):
    document = httpx.get(f"{engine.url}/openapi.json", trust_env=False).json()
    assert {"/v1/quotes/{symbol}", "/v1/stream", "/v1/orders/{id}"} <= document["paths"].keys()
    schemas = document["components"]["schemas"]
    assert (
        schemas["Fill"]["properties"]["price"]["type"]
        == schemas["Fill"]["properties"]["time"]["type"]
        == "string"
    )
    named = {part.partition('"')[0] for part in json.dumps(document).split("#/components/schemas/")[1:]}
    assert named <= schemas.keys()
