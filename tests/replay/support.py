"""Recordings made on the spot, and ways to play them."""

import struct
from textwrap import dedent

from tws.engine.assembly import EngineOptions, build_engine
from tws.market.replay.choices import Choices
from tws.market.replay.player import Player
from tws.market.replay.reading import Reading
from tws.market.replay.recording import Recording
from tws.model.prices import parse_price
from tws.model.times import parse_time

HEADER = "time,symbol,type,price,size,bid,bid_size,ask,ask_size\n"


def at(clock, day="2026-03-03"):
    return parse_time(f"{day}T{clock}-05:00")


def top(price, size):
    return parse_price(price), size


def write(path, text):
    path.write_text(dedent(text).lstrip("\n"))
    return path


def story(folder, rows, name="story.csv", day="2026-03-03"):
    """A CSV from rows like `09:30:00 XYZ quote 10.00 100 10.02 200` and `09:30:01 XYZ trade 10.01 50`."""
    lines = []
    for row in rows.strip().splitlines():
        clock, symbol, kind, *numbers = row.split()
        cells = ["", ""] * (kind == "quote") + numbers
        lines.append(",".join([f"{day} {clock}", symbol, kind, *cells]) + "\n")
    return write(folder / name, HEADER + "".join(lines))


def read(*paths):
    return list(Reading(paths))


def player(*paths, **choices):
    return Player(Recording(paths, **choices))


def market_of(*paths, **choices):
    return market_playing(player(*paths, **choices))


def market_playing(source):
    return build_engine(EngineOptions(source=source)).core.market


def tops_quote(time, symbol, bid, ask):
    return struct.pack("<cBq8sIqqI", b"Q", 0, time, symbol.ljust(8).encode(), bid[1], bid[0], *ask)


def tops_trade(time, symbol, price, size):
    return struct.pack("<cBq8sIqq", b"T", 0, time, symbol.ljust(8).encode(), size, price, 1)


def tops_status(time, symbol, kind, status):
    return struct.pack("<ccq8s4s", kind, status, time, symbol.ljust(8).encode(), b"    ")


def tops_packet(first, *messages, protocol=0x8003, vlan=False):
    body = b"".join(struct.pack("<H", len(message)) + message for message in messages)
    segment = struct.pack("<BxHIIHHqqq", 1, protocol, 1, 7, len(body), len(messages), 0, first, 0) + body
    udp = struct.pack(">HHHH", 10377, 10377, 8 + len(segment), 0) + segment
    ip = struct.pack(">BxH5xB10x", 0x45, 20 + len(udp), 17) + udp
    return bytes(12) + b"\x81\x00\x00\x01" * vlan + b"\x08\x00" + ip


def recorded(*paths, only=(), start=None, at=None, **choices):
    """A recording, and the warnings that it gave."""
    warnings = []
    return Recording(paths, only, at, warnings.append, start, Choices(**choices)), warnings


def source_of(*paths, **choices):
    return Player(recorded(*paths, **choices)[0])
