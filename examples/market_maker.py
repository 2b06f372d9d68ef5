"""A small market maker on FIX 4.2, with nothing but the standard library.

It keeps a bid and an ask around a price, and moves both against its position as it trades:

    TWS_TOKEN=... python examples/market_maker.py --port 9878 --account mm AAPL 255.78

Its quotes are cancelled when it stops. docs/fix.md says how to set up the account.
"""

import argparse
import os
import socket
import sys
from collections.abc import Iterator
from datetime import UTC, datetime
from decimal import Decimal
from uuid import uuid4

SOH = "\x01"
BUY, SELL = "1", "2"
SIZE = 100
MAX_POSITION = 1000
HEARTBEAT = 30

Message = dict[int, str]


def now() -> str:
    return f"{datetime.now(UTC):%Y%m%d-%H:%M:%S}"


class Session:
    """Just enough of the session layer. It starts afresh at each logon, so it never needs a resend."""

    def __init__(self, host: str, port: int, account: str, token: str) -> None:
        self._socket = socket.create_connection((host, port))
        self._account, self._seq = account, 0
        self.send("A", {98: 0, 108: HEARTBEAT, 95: len(token), 96: token, 141: "Y", 8013: "Y"})

    def send(self, kind: str, fields: dict[int, object]) -> None:
        self._seq += 1
        header = {35: kind, 34: self._seq, 49: self._account, 52: now(), 56: "ATS"}
        body = "".join(f"{tag}={value}{SOH}" for tag, value in (header | fields).items()).encode()
        message = b"8=FIX.4.2\x019=%d\x01%s" % (len(body), body)
        self._socket.sendall(b"%s10=%03d\x01" % (message, sum(message) % 256))

    def __iter__(self) -> Iterator[Message]:
        unread, message = "", {}
        while data := self._socket.recv(65536):
            *fields, unread = (unread + data.decode("latin-1")).split(SOH)
            for field in fields:
                tag, _, value = field.partition("=")
                message[int(tag)] = value
                if tag == "10":
                    yield message
                    message = {}


class Maker:
    def __init__(self, session: Session, symbol: str, price: Decimal, ticks: int) -> None:
        self._session, self._symbol, self._price, self._ticks = session, symbol, price, ticks
        self._tick = Decimal("0.01" if price >= 1 else "0.0001")
        self._position = 0
        self._working: dict[str, Message] = {}  # the latest report on each side's order
        self._asked: dict[str, str] = {}  # for a side, the ClOrdID that is not answered yet

    def hear(self, message: Message) -> None:
        kind, name = message[35], message.get(11)
        self._asked = {side: asked for side, asked in self._asked.items() if asked != name}
        # A replacement that was too late for a fill is the only refusal that is expected.
        if kind in ("3", "5", "j") or message.get(150) == "8" or (kind == "9" and message[102] != "0"):
            sys.exit(message.get(58, "logged out"))
        if kind in ("0", "1"):
            self._session.send("0", {112: message[112]} if kind == "1" else {})
        elif kind == "8" and message[20] == "0":
            self._book(message)
        for side in (BUY, SELL):
            self._quote(side)

    def _book(self, report: Message) -> None:
        side, shares = report[54], int(report[32])
        if shares:
            self._position += shares if side == BUY else -shares
            verb = "bought" if side == BUY else "sold"
            print(f"{verb} {shares} at {report[31]}; position {self._position}", flush=True)
        if int(report[151]):
            self._working[side] = report
            if report[150] in ("0", "5"):
                print(f"{'bid' if side == BUY else 'ask'} {report[44]} for {report[151]}", flush=True)
        else:
            self._working.pop(side, None)

    def _quote(self, side: str) -> None:
        sign, working = 1 if side == BUY else -1, self._working.get(side)
        lean = round(self._position / SIZE)  # a tick lower for each lot that it is long
        price = self._price - (sign * self._ticks + lean) * self._tick
        is_full = not working and sign * self._position >= MAX_POSITION
        if side in self._asked or is_full or (working and Decimal(working[44]) == price):
            return
        name = self._asked[side] = uuid4().hex[:12]
        order = {11: name, 21: 1, 55: self._symbol, 54: side, 60: now(), 38: SIZE, 40: 2, 44: price, 18: 6}
        if working:
            self._session.send("G", order | {41: working[11], 38: SIZE + int(working[14])})
        else:
            self._session.send("D", order)


def dollars(text: str) -> Decimal:
    float(text)  # its ValueError is one that argparse explains
    return Decimal(text)


def main() -> None:
    parser = argparse.ArgumentParser(description="Quote a symbol on the overnight ATS.")
    parser.add_argument("symbol")
    parser.add_argument("price", type=dollars)
    parser.add_argument("--ticks", type=int, default=2, help="from the price to each quote")
    parser.add_argument("--account", default="mm")
    parser.add_argument("--host", default="127.0.0.1")
    parser.add_argument("--port", type=int, default=9878)
    flags = parser.parse_args()
    token = os.environ.get("TWS_TOKEN") or sys.exit("put the account's token in TWS_TOKEN")
    try:
        session = Session(flags.host, flags.port, flags.account, token)
        maker = Maker(session, flags.symbol, flags.price, flags.ticks)
        for message in session:
            maker.hear(message)
        sys.exit("the engine hung up")
    except OSError as error:
        sys.exit(f"cannot reach the engine: {error}")
    except KeyboardInterrupt:
        pass


if __name__ == "__main__":
    main()
