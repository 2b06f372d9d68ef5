"""Framing, whatever the bytes and however they are split."""

from itertools import pairwise

from hypothesis import given
from hypothesis import strategies as st

from tests.fix.messages import SOH, fields_of, seal, split
from tws.engine.fix.wire import Decoder, Message, Unreadable, encode_fields, frame, parse_timestamp
from tws.model.limits import MAX_MESSAGE_BYTES

HEARTBEAT = seal(f"8=FIX.4.2{SOH}35=0{SOH}112=sound{SOH}")
SCRAPS = [b"8=FIX.4.2\x01", b"9=", b"5", b"35=0", b"\x01", b"10=", b"95=2\x0196=", b"=", HEARTBEAT]
NOISE = st.lists(st.binary(max_size=20) | st.sampled_from(SCRAPS)).map(b"".join)
CUTS = st.lists(st.integers(0, 400))


def decode(*reads):
    decoder, found = Decoder(), []
    for data in reads:
        decoder.feed(data)
        found += iter(decoder.pop, None)
    return found


def messages_in(data, cuts=()):
    reads = (data[start:end] for start, end in pairwise([0, *sorted(cuts), None]))
    return [found.fields for found in decode(*reads) if isinstance(found, Message)]


@given(NOISE, CUTS)
def test_any_bytes_give_the_same_messages_however_they_are_split(data, cuts):
    assert messages_in(data, cuts) == messages_in(data)


@given(st.binary(), CUTS)
def test_a_sound_message_is_found_after_arbitrary_bytes(noise, cuts):
    assert (112, "sound") in messages_in(noise + HEARTBEAT, cuts)[-1]


@given(NOISE)
def test_any_body_with_a_right_length_and_checksum_is_read_or_called_garbled(body):
    first, *_, last = decode(frame(body + b"\x01") + HEARTBEAT)
    assert first is Unreadable.GARBLED or first.fields[2][0] == 35
    assert last[112] == "sound"


@given(st.integers(0, len(HEARTBEAT) - 1), st.integers(1, 255))
def test_a_message_with_any_one_byte_changed_is_not_accepted(position, change):
    damaged = bytearray(HEARTBEAT)
    damaged[position] ^= change
    assert messages_in(bytes(damaged)) == []


@given(st.binary(min_size=1) | st.sampled_from([b"\x0110=000\x01", HEARTBEAT]), CUTS)
def test_a_data_field_may_hold_any_bytes(data, cuts):
    [fields] = messages_in(frame(b"35=A\x0195=%d\x0196=%s\x01" % (len(data), data)), cuts)
    assert dict(fields)[96].encode("latin-1") == data


@given(st.text(min_size=1) | st.just(f"x{SOH}39=2{SOH}10=000{SOH}"))
def test_no_text_can_add_a_field(text):
    [message] = split(frame(encode_fields([(35, "8"), (58, text)])))
    assert [tag for tag, _ in fields_of(message)] == [8, 9, 35, 58, 10]


def test_a_message_that_never_ends_is_not_kept():
    assert Unreadable.TOO_LARGE in decode(b"8=FIX.4.2\x019=5\x01", b"x" * (MAX_MESSAGE_BYTES + 100))


def test_a_timestamp_is_utc_to_the_nanosecond():
    assert parse_timestamp("19700101-00:01:02") == 62_000_000_000
    assert parse_timestamp("19700101-00:00:00.25") == 250_000_000
    assert parse_timestamp("19700101-00:00:00.000000007") == 7
    assert parse_timestamp("19700101-24:00:00") is None
