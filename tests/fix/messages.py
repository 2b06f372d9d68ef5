"""A client's side of the wire, written apart from the engine's so that each checks the other."""

import re
from datetime import UTC, datetime

SOH = "\x01"


def timestamp(seconds):
    return f"{datetime.fromtimestamp(seconds, UTC):%Y%m%d-%H:%M:%S}"


def seal(text):
    """A message as bytes, with a BodyLength and a CheckSum unless it brings its own."""
    head, mark, checksum = text.partition(f"{SOH}10=")
    head += SOH if mark else ""
    if f"{SOH}9=" not in head:
        version, _, body = head.partition(SOH)
        head = f"{version}{SOH}9={len(body)}{SOH}{body}"
    checksum = checksum or f"{sum(head.encode('latin-1')) % 256:03d}{SOH}"
    return f"{head}10={checksum}".encode("latin-1")


def fields_of(text, delimiter=SOH):
    pairs = (field.partition("=") for field in text.split(delimiter) if field)
    return [(int(tag), value) for tag, _, value in pairs]


def split(data):
    """The messages in these bytes, as text. Fails the test on a wrong length or checksum."""
    messages = re.findall(r".*?\x0110=\d{3}\x01", data.decode("latin-1"), re.DOTALL)
    assert sum(map(len, messages)) == len(data), f"not whole messages: {data!r}"
    for message in messages:
        version, _, *body, _, _ = message.split(SOH)
        assert seal(SOH.join([version, *body, ""])).decode("latin-1") == message
    return messages


def check(message, wanted):
    """`wanted` is like `35=8|39=0`. A field with no value must be absent."""
    wanted = dict(fields_of(wanted, "|"))
    assert {tag: message.get(tag, "") for tag in wanted} == wanted, message
    return message
