from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from itertools import count, islice

import pytest

from tests.support.engines import EngineProcess
from tws.client import Client, Fill, Order, Position, Quote, Refused, Sale

_numbers = count()


@pytest.fixture(scope="module")
def shared_engine(tmp_path_factory):
    engine = EngineProcess(tmp_path_factory.mktemp("engine"))
    yield engine
    engine.kill()


@pytest.fixture
def operator(shared_engine):
    with Client(shared_engine.url, shared_engine.token) as operator:
        yield operator


@pytest.fixture
def client(shared_engine, operator):
    """A new account with $100,000, an empty book in XYZ, and `mm` to trade with."""
    name = f"ann{next(_numbers)}"
    operator.run(f"list XYZ close 100; account mm lp; account {name} customer cash 100,000")
    with Client(shared_engine.url, shared_engine.token, account=name) as client:
        yield client
    operator.run(f"as {name}; cancel all; as mm; cancel all")


def test_an_order_rests_is_changed_and_fills(client, operator):
    order = client.place("buy", 300, "xyz", "99.50", route="ats")
    assert (order.symbol, order.status, order.price) == ("XYZ", "working", Decimal("99.50"))
    assert client.modify(order.id, price=Decimal("99.75"), qty=200).qty == 200
    assert (client.quote("XYZ", "ats").bid, client.quote("XYZ").ask) == (Decimal("99.75"), None)

    operator.run("as mm; sell 200 XYZ 99.75 ats")
    assert [(order.status, order.avg_price) for order in client.orders()] == [("filled", Decimal("99.75"))]
    (fill,) = client.fills()
    assert (fill.id, fill.liquidity, fill.commission, fill.time) == (order.id, "add", 1, client.now())
    assert client.positions() == {
        "XYZ": Position(symbol="XYZ", qty=200, avg_price=Decimal("99.75"), realized=Decimal(0))
    }
    assert client.account().cash == 80_049


def test_the_same_id_and_terms_are_a_retry(client):
    first, again = (client.place("buy", 1, "XYZ", 99, route="ats", id="once") for _ in range(2))
    assert client.orders() == [first] == [again]
    assert client.cancel("once").reason == "requested"


def test_an_order_can_expire_at_a_time_in_any_zone(client):
    soon = (client.now() + timedelta(minutes=5)).astimezone(UTC)
    order = client.place("buy", 1, "XYZ", 99, route="ats", tif="gtt", expires=soon)
    client.run("wait 5m")
    assert (client.order(order.id).reason, client.now()) == ("expired", soon)


def test_a_refusal_has_a_reason_and_leaves_the_order_as_it_was(client):
    order = client.place("buy", 1, "XYZ", 99, route="ats")
    with pytest.raises(Refused) as refused:
        client.modify(order.id, price=50)
    assert (refused.value.reason, client.order(order.id)) == ("outside_band", order)


@pytest.mark.parametrize(
    ("mistake", "reason"),
    [
        (lambda client: client.quote("NOPE"), "unknown_symbol"),
        (lambda client: client.stream("XYZ", "NOPE"), "unknown_symbol"),
        (lambda client: client.cancel("nothing"), "unknown_order"),
        (lambda client: client.place("buy", 1, "XYZ", "99.001", route="ats"), "bad_price"),
        (lambda client: client.place("buy", 1, "XYZ", Decimal("NaN")), "bad_request"),
        (lambda client: client.place("buy", 0, "XYZ", 99), "bad_quantity"),
        (lambda client: client.place("hold", 1, "XYZ", 99), "bad_request"),
        (
            lambda client: client.place("buy", 1, "XYZ", 99, expires=datetime.fromisoformat("2027-01-04")),
            "bad_request",
        ),
        (lambda client: client.run("sell 1 XYZ stop 90"), "stops_held"),
    ],
)
def test_a_mistake_is_refused_and_the_client_carries_on(client, mistake, reason):
    with pytest.raises(Refused) as refused:
        mistake(client)
    assert refused.value.reason == reason
    assert not [order for order in client.orders() if order.status != "rejected"]


def test_a_float_is_not_taken_for_a_price(client):
    with pytest.raises(TypeError, match=r"Decimal\('99.1'\)"):
        client.place("buy", 1, "XYZ", 99.1)


def test_a_script_returns_its_queries_and_raises_at_its_first_failure(client):
    (order,) = client.run(
        "buy 1 XYZ 50 ats; expect reply reason=outside_band; buy 1 XYZ 99 ats id a; order a"
    )
    assert (order["type"], order["price"]) == ("order", "99.00")
    with pytest.raises(AssertionError, match=r"line 2: .* wanted filled=1, but it is 0"):
        client.run("quote XYZ\nexpect order a filled=1")
    with pytest.raises(Refused, match="line 1: cancel b"):
        client.run("cancel b; cancel a")
    with pytest.raises(ValueError, match="byu"):
        client.run("cancel a; byu 1 XYZ 99")
    assert client.order("a").status == "working"


def test_a_stream_has_the_market_and_only_its_own_accounts_orders(client):
    with client.stream("XYZ", timeout=60) as stream:
        client.run("buy 10 XYZ 99 ats id a; as mm; sell 10 XYZ 99 ats; tape trade AAPL 1 255")
    updates = list(stream)
    assert isinstance(updates[0], Quote)
    assert [update.status for update in updates if isinstance(update, Order)] == ["working", "filled"]
    assert [(update.id, update.qty) for update in updates if isinstance(update, Fill)] == [("a", 10)]
    assert [(update.symbol, update.price) for update in updates if isinstance(update, Sale)] == [("XYZ", 99)]


def test_a_quiet_stream_times_out_and_ends_with_its_client(client):
    stream = client.stream(timeout=0)
    with pytest.raises(TimeoutError):
        next(stream)
    client.close()
    assert list(stream) == []
    with pytest.raises(ConnectionError, match="closed"):
        client.orders()


def test_threads_can_share_a_client(client):
    with ThreadPoolExecutor(4) as threads:
        placed = list(threads.map(lambda qty: client.place("buy", qty, "XYZ", 99, route="ats"), range(1, 21)))
    assert [order.qty for order in placed] == list(range(1, 21))
    assert client.quote("XYZ").bid_size == 210


async def test_it_works_inside_an_event_loop(client):
    assert client.account().buying_power == 200_000


def test_a_wrong_token_or_a_missing_engine_is_a_connection_error(shared_engine, tmp_path):
    with pytest.raises(ConnectionError, match="refuses the token"):
        Client(shared_engine.url, "wrong")
    with pytest.raises(ConnectionError, match="no engine is running"):
        Client(state=tmp_path)


def test_it_finds_the_local_engine_and_follows_it_across_a_restart(engine):
    with Client(state=engine.folder) as client:
        order = client.place("buy", 1, "AAPL", 255, route="ats")
        stream = client.stream("AAPL", timeout=60)
        engine.kill()
        with pytest.raises(ConnectionError):
            client.orders()
        engine.start()
        before, after = islice(stream, 2)
        assert (after, client.cancel(order.id).status) == (before, "cancelled")
