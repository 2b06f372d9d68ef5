"""Kills and freezes real processes and cuts the link at random under order flow, then checks the books.

`TWS_FAULTS` is how many faults, and `TWS_FAULT_SEED` picks them. `make faults` runs 500.
"""

import asyncio
import json
import os
import signal
from collections import Counter
from contextlib import suppress
from itertools import count, cycle, islice
from random import Random

import pytest

from tests.support.engines import TWS
from tests.support.platforms import KILLED
from tests.support.proxy import Proxy
from tests.support.scripts import ScriptPlayer
from tws.desk.connection.freezes import LONGEST_PAUSE
from tws.model import commands
from tws.model.events import AccountEvent, Change, Fill, OrderUpdate
from tws.model.records import Status

FAULTS = int(os.environ.get("TWS_FAULTS", "12"))
SEED = int(os.environ.get("TWS_FAULT_SEED", "1"))

KINDS = ("engine", "client", "link") + ("frozen engine", "frozen client") * hasattr(signal, "SIGSTOP")

SETUP = """
list FLOW close 50; list QUEUE close 50; list STOP close 50; list LINK close 50
account ann customer; account bob customer; account mm lp
as mm; buy 500k STOP 49 ats; sell 500k LINK 50 ats; buy 500k LINK 48.50 ats
as ann; as bob
"""
CRASH = "tape trade STOP 100 49; tape trade LINK 100 48.50"


class StopHolder:
    """A `tws run -` that places stops and brackets for `trader`, and is started again whenever it ends."""

    def __init__(self, url, token, folder):
        self._command = [*TWS, "run", "-", "--json", "--url", url, "--state", str(folder)]
        self._environment = os.environ | {"TWS_TOKEN": token}
        self._process = None
        self.acknowledged = set()

    async def ask(self, line):
        """Run a line that ends with a query, and return its record. None if the process ended first."""
        if self._process is None:
            pipes = dict.fromkeys(("stdin", "stdout", "stderr"), asyncio.subprocess.PIPE)
            self._process = await asyncio.create_subprocess_exec(
                *self._command, env=self._environment, **pipes
            )
        process = self._process
        process.stdin.write(f"{line}\n".encode())
        while (text := await process.stdout.readline()).endswith(b"\n"):
            if (record := json.loads(text))["type"] in ("reply", "order"):
                return record
        errors = (await process.communicate())[1].decode()
        assert process.returncode in (3, KILLED), errors
        assert "Traceback" not in errors, errors
        self._process = None
        return None

    async def place(self, order, id):
        reply = await self.ask(f"{order} id {id}; reply")
        if reply and reply["ok"]:
            self.acknowledged.add(id)

    def kill(self):
        with suppress(AttributeError, ProcessLookupError):
            self._process.kill()

    def send_signal(self, number):
        with suppress(AttributeError, ProcessLookupError):
            self._process.send_signal(number)


class Trial:
    def __init__(self, engine, proxy, player, holder):
        self.engine, self.proxy, self.player, self.holder = engine, proxy, player, holder
        self.random = Random(SEED)
        self.ids = count(1)
        self.orders = []  # acknowledged, as (account, id)
        self.queue = []
        self.times = []
        self.is_over = False
        self.progress = asyncio.Event()

    async def send(self, script):
        await self.player.until(lambda: self.player.desk.is_up)
        await self.player.play(script)
        self.times.append(self.player.desk.market.time)
        return self.player.interpreter.last_reply.ok

    async def trade(self):
        random = Random(SEED + 1)
        while not self.is_over:
            account, id = random.choice(("ann", "bob")), f"f{next(self.ids)}"
            if random.random() < 0.15:
                if await self.send(f"as {account}; buy 1 QUEUE 49 ats id {id}"):
                    self.queue.append(id)
                continue
            order = (
                f"{random.choice(('buy', 'sell'))} {random.randint(1, 300)} FLOW 50.0{random.randint(0, 4)}"
            )
            if await self.send(f"as {account}; {order} ats id {id}"):
                self.orders.append((account, id))
            if random.random() < 0.1:
                await self.send(CRASH)

    async def keep_stops(self):
        while not self.is_over:
            n = next(self.ids)
            await self.holder.place("sell 1 STOP stop 49.50 ats force", f"s{n}")
            await self.holder.place("buy 2 LINK 50 ats profit 51 loss 49", f"b{n}")
            if f"b{n}" in self.holder.acknowledged:
                self.progress.set()

    async def cause_faults(self):
        done = Counter()
        faults = list(islice(cycle(KINDS), FAULTS))
        self.random.shuffle(faults)
        for fault in faults:
            self.progress.clear()
            await self.progress.wait()
            await self.send(CRASH)
            # Not a wait for anything: it spreads the faults over the instants after a trigger.
            await asyncio.sleep(self.random.random() ** 3 / 20)
            if fault == "engine":
                self.engine.kill()
                await asyncio.to_thread(self.engine.start)
            elif fault.startswith("frozen"):
                await self.freeze(self.holder if fault == "frozen client" else self.engine.process)
            else:
                (self.holder.kill if fault == "client" else self.proxy.cut)()
            done[fault] += 1
        self.is_over = True
        return done

    async def freeze(self, process):
        """Meanwhile its stops' prices trade, and its link may drop. A long run also has long freezes."""
        is_long = FAULTS > 12 and self.random.random() < 0.1
        process.send_signal(signal.SIGSTOP)
        try:
            crash = asyncio.create_task(self.send(CRASH))
            await asyncio.sleep(LONGEST_PAUSE + 2 if is_long else self.random.random() / 5)
            if self.random.random() < 0.5:
                self.proxy.cut()
        finally:
            process.send_signal(signal.SIGCONT)
        await crash

    async def history(self, account):
        events = []
        while page := (await self.player.desk.ask(commands.GetEvents(since=len(events)), account)).records:
            events += page
        return events

    async def fire_what_is_left(self):
        while (
            not (reply := await self.holder.ask("sell 1 STOP stop 49.50 ats force id last; reply"))
            or not reply["ok"]
        ):
            pass
        for id in ("last", *sorted(self.holder.acknowledged)):
            exit = f"{id}.loss" if id[0] == "b" else id
            while (order := await self.holder.ask(f"order {exit}")) is None or order["status"] != "filled":
                assert order is None or order["status"] not in ("cancelled", "rejected"), order
                await self.send(CRASH)


@pytest.mark.timeout(120 + 6 * FAULTS)
async def test_nothing_acknowledged_is_lost_or_doubled(start_engine, tmp_path):
    engine = start_engine("--no-crowd", "--start", "2026-03-02 20:00")
    async with Proxy(engine) as proxy, engine.desk(holds_stops=False) as desk:
        player, holder = ScriptPlayer(desk), StopHolder(proxy.url, engine.token, tmp_path / "client")
        await player.play(SETUP)
        trial = Trial(engine, proxy, player, holder)
        try:
            async with asyncio.TaskGroup() as tasks:
                faults = tasks.create_task(trial.cause_faults())
                tasks.create_task(trial.trade())
                tasks.create_task(trial.keep_stops())
            await trial.fire_what_is_left()
        finally:
            holder.kill()
            await holder.ask("")
        assert await trial.send("as mm; sell 500k QUEUE 49 ats ioc")
        histories = {account: await trial.history(account) for account in ("ann", "bob", "mm", "trader")}
        positions = {a: (await desk.ask(commands.GetPositions(), a)).records for a in histories}

    assert trial.times == sorted(trial.times)
    for account, events in histories.items():
        assert [event.seq for event in events] == list(range(1, len(events) + 1))
        heard = [event for event in player.of(AccountEvent) if event.account == account]
        assert heard == events[len(events) - len(heard) :]
        shares = Counter()
        for fill in (event for event in events if isinstance(event, Fill)):
            shares[fill.symbol] += fill.side.sign * fill.qty
        assert {position.symbol: position.qty for position in positions[account]} == shares

    updates = [event for events in histories.values() for event in events if isinstance(event, OrderUpdate)]
    accepted = Counter((u.account, u.order.id) for u in updates if u.change is Change.ACCEPTED)
    final = {(u.account, u.order.id): u.order for u in updates}
    assert set(accepted.values()) == {1}
    assert set(trial.orders) <= accepted.keys()
    for id in holder.acknowledged:
        order = final["trader", f"{id}.loss" if id[0] == "b" else id]
        assert (order.status, order.filled) == (Status.FILLED, 2 if id[0] == "b" else 1)

    fills = [
        e for events in histories.values() for e in events if isinstance(e, Fill) and e.symbol == "QUEUE"
    ]
    in_turn = [fill.id for fill in sorted(fills, key=lambda fill: int(fill.trade[1:]))]
    queued = set(trial.queue)
    assert [id for id in in_turn if id in queued] == trial.queue
    print(
        f"\n{FAULTS} faults {dict(faults.result())}: {len(trial.orders) + len(trial.queue):,} orders, "
        f"{len(holder.acknowledged):,} stops and brackets; none lost or doubled"
    )
