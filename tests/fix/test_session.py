"""The session layer, on a clock that the tests move."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.fix.bench import Bench, Line
from tests.fix.messages import SOH, check, fields_of, seal, timestamp
from tws.engine.fix.connection import State
from tws.model.times import SECOND

LOGON = "98=0|108=30"
ORDER = "11=a|21=1|40=1|54=1|55=XYZ|60=20260303-01:00:00"


class Peer:
    def __init__(self, bench=None):
        self.bench = bench or Bench(resets_on_logon=False)
        self.line = Line(self.bench)

    def send(self, seq, kind, body="", *, is_copy=False):
        now = timestamp(self.bench.now // SECOND)
        header = f"8=FIX.4.2|35={kind}|34={seq}|49=TW42|52={now}|56=ISLD|" + is_copy * f"43=Y|122={now}|"
        self.line.send(seal(f"{header}{body}{'|' if body else ''}".replace("|", SOH)))

    def expect(self, *wanted):
        for fields in wanted:
            check(dict(fields_of(self.line.wait())), fields)

    @property
    def was_dropped(self):
        return not self.line.unread and self.line.connection.state is State.CLOSED

    def again(self):
        self.line.connection.close()
        return Peer(self.bench)


@pytest.fixture
def peer():
    peer = Peer()
    peer.send(1, "A", LOGON)
    peer.expect("35=A|34=1|108=30")
    return peer


def test_numbers_carry_on_from_one_connection_to_the_next(peer):
    peer = peer.again()
    peer.send(2, "A", LOGON)
    peer.expect("35=A|34=2")


def test_a_logon_with_a_used_number_is_told_which_is_next(peer):
    peer = peer.again()
    peer.send(1, "A", LOGON)
    peer.expect("35=5|58=MsgSeqNum too low, expecting 2 but received 1")
    assert peer.was_dropped


@pytest.mark.parametrize("reconnects", [True, False])
def test_a_reset_starts_both_sides_again_and_forgets_what_was_sent(peer, reconnects):
    peer.send(2, "D", ORDER)
    peer.expect("35=D|34=2")
    peer = peer.again() if reconnects else peer
    peer.send(1, "A", f"{LOGON}|141=Y")
    peer.send(2, "1", "112=x")
    peer.send(3, "2", "7=1|16=0")
    peer.expect("35=A|34=1|141=Y", "35=0|34=2", "35=4|34=1|36=3|123=Y")


def test_a_resend_repeats_orders_and_fills_the_gaps_between_them(peer):
    peer.send(2, "D", ORDER)
    peer.send(3, "1", "112=x")
    peer.expect("35=D", "35=0")
    first_sent = timestamp(peer.bench.now // SECOND)
    peer.bench.now += SECOND
    peer.send(4, "2", "7=1|16=999999")
    peer.expect("35=4|34=1|36=2", f"35=D|34=2|43=Y|122={first_sent}.000|11=a", "35=4|34=3|36=4")


def test_what_comes_early_waits_for_its_turn_and_is_asked_for_once(peer):
    peer.send(3, "1", "112=second")
    peer.send(4, "1", "112=third")
    peer.send(2, "1", "112=first", is_copy=True)
    peer.send(3, "1", "112=second", is_copy=True)
    peer.expect("35=2|7=2|16=0", "112=first", "112=second", "112=third")
    assert not peer.line.unread


def test_a_resend_that_never_comes_is_asked_for_again(peer):
    peer.send(3, "0")
    peer.bench.now += 11 * SECOND
    peer.send(4, "0")
    peer.expect("35=2|7=2", "35=2|7=2")


def test_a_used_number_ends_the_session_unless_it_is_marked_as_a_copy(peer):
    peer.send(1, "4", "36=20|123=Y", is_copy=True)
    peer.send(2, "1", "112=x")
    peer.send(2, "0")
    peer.expect("35=0|112=x", "35=5|58=MsgSeqNum too low, expecting 3 but received 2")
    assert peer.was_dropped


@pytest.mark.parametrize(
    ("kind", "body", "reject"),
    [
        ("0", "700=x", "371=700|373=0"),
        ("0", "-3=x", "371=-3|373=0"),
        ("1", "", "371=112|373=1"),
        ("D", f"43=Y|{ORDER}", "371=122|373=1"),
        ("0", "44=1", "371=44|373=2"),
        ("D", f"115=firm|116=|{ORDER}", "371=116|373=4|128=firm|129="),
        ("2", "7=5|16=2", "371=16|373=5"),
        ("D", f"{ORDER}|38=+5", "371=38|373=6"),
        ("D", f"{ORDER}|44=1e3", "371=44|373=6"),
        ("D", f"{ORDER}|126=20260230-00:00:00", "371=126|373=6"),
        ("?", "", "372=?|373=11"),
        ("V", "262=x", "35=j|372=V|380=3"),
    ],
)
def test_a_rejected_message_uses_its_number_and_the_session_goes_on(peer, kind, body, reject):
    peer.send(2, kind, body)
    peer.send(3, "1", "112=x")
    peer.expect(f"35=3|45=2|{reject}", "35=0|112=x")


def test_a_silent_client_gets_a_heartbeat_then_a_test_and_is_then_dropped(peer):
    began = peer.bench.now
    peer.expect("35=0")
    assert peer.bench.now - began == 30 * SECOND
    peer.expect("35=1")
    assert peer.bench.now - began == 36 * SECOND
    assert peer.line.wait() is None
    assert peer.bench.now - began == 72 * SECOND


def test_a_connection_that_does_not_begin_with_a_logon_is_dropped():
    silent, rude = Peer(), Peer()
    rude.send(1, "0")
    assert rude.was_dropped
    assert silent.line.wait() is None


def test_a_message_that_is_too_large_ends_the_session_before_it_is_read(peer):
    peer.line.send(b"8=FIX.4.2\x019=1000001\x01")
    peer.expect("35=5|58=a message may be at most 1,000,000 bytes")
    assert peer.was_dropped


FIELD = st.tuples(
    st.sampled_from([7, 16, 34, 36, 43, 52, 95, 96, 98, 108, 112, 122, 123, 141, 386]),
    st.sampled_from(["", "0", "1", "3", "Y", "N", "-1", "9" * 18, "9" * 30, "²", "00010101-00:00:00"]),
).map("{0[0]}={0[1]}".format)


@given(st.lists(st.tuples(st.integers(0, 6), st.sampled_from("012345AD"), st.lists(FIELD, max_size=3))))
def test_after_any_run_of_messages_a_client_can_start_again(messages):
    peer = Peer()
    peer.send(1, "A", LOGON)
    for seq, kind, fields in messages:
        peer.send(seq, kind, "|".join(fields))
    peer = peer.again()
    peer.send(1, "A", f"{LOGON}|141=Y")
    peer.send(2, "D", ORDER)
    peer.expect("35=A|34=1", "35=D|34=2")
