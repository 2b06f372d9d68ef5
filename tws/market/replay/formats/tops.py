"""IEX TOPS 1.6, as captured from the network in pcap or pcapng."""

import struct
from collections import deque
from collections.abc import Iterator
from functools import lru_cache

from tws.files.text import BadFile
from tws.market.replay.files.stream import Stream, require
from tws.market.replay.tick import Tick, checked_time, sized
from tws.model.symbols import is_symbol, normal_symbol

_PCAP = (b"\xd4\xc3\xb2\xa1", b"\xa1\xb2\xc3\xd4", b"\x4d\x3c\xb2\xa1", b"\xa1\xb2\x3c\x4d")
_PCAPNG = b"\x0a\x0d\x0d\x0a"
_ETHERTYPE_AT = {1: 12, 113: 14}  # by link type: Ethernet, and Linux's "any" device
_VLAN, _IPV4, _UDP = b"\x81\x00", b"\x08\x00", 17
_TOPS_1_6 = b"\x01\x00\x03\x80"  # how a segment begins: the transport's version, and the protocol
_OTHER_FEEDS = {b"\x01\x00\x02\x80": "TOPS 1.5", b"\x01\x00\x04\x80": "DEEP", b"\x01\x00\x05\x80": "DEEP+"}
_PATIENCE = 100  # segments of another feed, with none of TOPS among them

_SEGMENT = struct.Struct("<8xIHH8xq8x")  # session, payload length, message count, first sequence number
_QUOTE = struct.Struct("<2xq8sIqqI")
_TRADE = struct.Struct("<2xq8sIq")
_STATUS = struct.Struct("<xBq8s")
_Q, _T, _BREAK, _TRADING_STATUS, _PRICE_TEST = b"QTBHP"
_TRADING = ord("T")


def is_capture(stream: Stream) -> bool:
    return stream.head.startswith((*_PCAP, _PCAPNG))


def read_tops(stream: Stream) -> Iterator[Tick]:
    dpkt, feed = require("dpkt", stream.path), _Feed()
    number, others = 0, deque[str](maxlen=_PATIENCE)
    try:
        packets = (dpkt.pcapng if stream.head.startswith(_PCAPNG) else dpkt.pcap).Reader(stream.binary)
        if (ethertype_at := _ETHERTYPE_AT.get(packets.datalink())) is None:
            raise ValueError("it was not captured from Ethernet")
        number = 1
        for _, packet in packets:
            payload = _udp_payload(packet, ethertype_at)
            if payload.startswith(_TOPS_1_6):
                yield from feed.ticks(payload)
            elif name := _OTHER_FEEDS.get(payload[: len(_TOPS_1_6)]):
                others.append(name)
            if len(others) >= _PATIENCE and not feed.next_numbers:
                break
            number += 1
    except (ValueError, IndexError, struct.error, dpkt.Error) as error:
        cause = str(error) if isinstance(error, ValueError) else "it is truncated or damaged"
        raise BadFile(f"{stream.path}, {f'packet {number}' if number else 'header'}", cause) from None
    if others and not feed.next_numbers:
        raise BadFile(stream.path, f"this capture is IEX {others[0]}, which is not read; use TOPS 1.6")
    if not feed.next_numbers:
        raise BadFile(stream.path, "this capture holds no IEX TOPS 1.6")


def _udp_payload(packet: bytes, at: int) -> bytes:
    """Empty for other traffic. Stepping over the headers is many times faster than decoding them."""
    while packet[at : at + 2] == _VLAN:
        at += 4
    ip = at + 2
    if (packet[at:ip] != _IPV4 and len(packet) > ip) or packet[ip + 9] != _UDP:
        return b""
    if len(packet) < ip + (packet[ip + 2] << 8 | packet[ip + 3]):
        raise ValueError("it is truncated")
    return packet[ip + 4 * (packet[ip] & 15) + 8 :]


@lru_cache(maxsize=32768)
def _symbol(padded: bytes) -> str:
    """Empty for one that cannot be listed. The feed carries the whole market, odd issues included."""
    symbol = normal_symbol(padded.decode("ascii", "replace"))
    return symbol if is_symbol(symbol) else ""


class _Feed:
    """The feed opens with a status and an empty quote for every symbol. One begins at its first price."""

    def __init__(self) -> None:
        self.next_numbers: dict[int, int] = {}  # by session
        self._priced: set[bytes] = set()
        self._halted: dict[bytes, bool] = {}
        self._restricted: dict[bytes, bool] = {}

    def ticks(self, segment: bytes) -> Iterator[Tick]:
        session, _, count, first = _SEGMENT.unpack_from(segment)
        # A capture of both of the feed's lines has every message twice.
        unseen = self.next_numbers.get(session, 0)
        self.next_numbers[session] = max(unseen, first + count)
        end = _SEGMENT.size
        for number in range(first, first + count):
            start = end + 2
            end = start + (segment[end] | segment[end + 1] << 8)
            if number >= unseen and (tick := self._tick(segment[start:end])):
                yield tick

    def _tick(self, message: bytes) -> Tick | None:
        kind, sale, quote = message[0], None, None
        if kind == _Q:
            time, name, bid_size, bid, ask, ask_size = _QUOTE.unpack_from(message)
            quote = sized(bid, bid_size) if bid_size else None, sized(ask, ask_size) if ask_size else None
        elif kind == _T:
            time, name, size, price = _TRADE.unpack_from(message)
            sale = sized(price, size)
        elif kind == _BREAK:
            time, name, size, price = _TRADE.unpack_from(message)
            is_known = name in self._priced
            return Tick(checked_time(time), _symbol(name), withdrawn=(price, size)) if is_known else None
        elif kind == _TRADING_STATUS:
            status, time, name = _STATUS.unpack_from(message)
            self._halted[name] = status != _TRADING
        elif kind == _PRICE_TEST:
            status, time, name = _STATUS.unpack_from(message)
            self._restricted[name] = bool(status)
        else:
            return None
        if name not in self._priced:
            if not ((sale or (quote and any(quote))) and _symbol(name)):
                return None
            self._priced.add(name)
        halted, restricted = self._halted.pop(name, None), self._restricted.pop(name, None)
        return Tick(checked_time(time), _symbol(name), sale, quote, halted, restricted)
