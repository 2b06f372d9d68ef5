"""Drives a desk and an engine through every kind of order, with phases, halts, busts, freezes and restarts.

`Trial` takes the steps, and after each one it has `Ledger` check the engine and `Inspector` check the desk.
docs/guarantees.md lists what must hold.

The suite makes the same few runs each time. With `TWS_RUNS`, it makes that many new ones.
"""

import asyncio
import os
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule
from hypothesis.stateful import run_state_machine_as_test as run_machine

from tests.properties.steps import steps
from tests.properties.trial import Trial

RUNS = int(os.environ.get("TWS_RUNS", "0"))
SETTINGS = settings(
    max_examples=RUNS or 5, derandomize=not RUNS, stateful_step_count=120, report_multiple_bugs=False
)
MARKET = {"reach": 6, "sweep": 5, "other_order": 3, "quote": 3, "sale": 2, "sell_out": 1, "all_in": 1}
MARKET |= {"restrict": 1}
UPSETS = {"wait": 3, "jump": 2, "regulate": 4, "bust": 2, "reprice": 1, "trade_and_bust": 2, "fault": 4}
ORDERS = {"crowd_the_exit": 9, "bracket": 3, "protect": 3, "anything": 3, "change": 3, "relative": 2}
ORDERS |= {"basket": 2, "think_again": 1}

at_the_desk = precondition(lambda machine: not machine.trial.is_away)


class DeskAndEngine(RuleBasedStateMachine):
    """Hypothesis takes each rule about as often as any other, and leaves some of them out of each run."""

    def __init__(self, reached):
        super().__init__()
        self._reached = reached
        self._runner, self._folder = asyncio.Runner(), TemporaryDirectory()
        self.trial = Trial(Path(self._folder.name))
        self._runner.run(self.trial.start())

    def teardown(self):
        self._reached.update(self.trial.ledger.seen)
        with self._folder, self._runner:
            self._runner.run(self.trial.stop())

    def take(self, step):
        self._runner.run(self.trial.take(step))

    @initialize(
        time=st.sampled_from(["10:00", "21:00", "08:30", "20:00:01"]),
        restriction=st.sampled_from(["", "ssr XYZ on", "luld XYZ 49.96 50.04", "list XYZ close 50 no-short"]),
        account=st.sampled_from(["trader", "ann"]),
        cash=st.sampled_from([12000, 5050, 7550]),  # the last two just pay for 200 and 300 shares
        work=st.sampled_from(["off", "on"]),
    )
    def open_the_market(self, time, restriction, account, cash, work):
        self.take(("open_the_market", time, restriction, account, cash, work))

    @at_the_desk
    @rule(order=steps(**ORDERS), market=steps(**MARKET))
    def order_and_trade(self, order, market):
        self.take(order)
        self.take(market)

    @at_the_desk
    @rule(order=steps(crowd_the_exit=6, get_out=1), market=steps(reach=4, quote=1, restrict=1))
    def crowd_the_exit(self, order, market):
        self.take(order)
        self.take(market)

    @at_the_desk
    @rule(step=steps(**ORDERS, get_out=4, housekeeping=1, slip=1, begin_again=1, regulate=1, bust=1))
    def order_or_upset(self, step):
        self.take(step)

    @rule(step=steps(**MARKET, reuse_id=2, elsewhere=1))
    def trade(self, step):
        self.take(step)

    @rule(step=steps(**MARKET, **UPSETS))
    def trade_or_upset(self, step):
        self.take(step)

    @rule(step=steps(**UPSETS, sweep=9))
    def upset(self, step):
        self.take(step)

    @precondition(lambda machine: machine.trial.is_away or machine.trial.halted())
    @rule(step=steps(recover=1, sweep=1))
    def recover(self, step):
        self.take(step)


@pytest.mark.timeout(0)  # a long run takes as long as it needs, and each step has its own limit
def test_what_must_always_hold():
    reached = Counter()
    run_machine(lambda: DeskAndEngine(reached), settings=SETTINGS)
    print(dict(sorted(reached.items())))
    wanted = ("fills", "protective fills", "fired stops", "busts", "halts", "restarts")
    assert [what for what in wanted if not reached[what]] == []
