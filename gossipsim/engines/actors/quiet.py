"""A node that knows when to be quiet. It goes by its own state and the offers that it gets."""

from collections.abc import Callable
from typing import Any

import numpy as np

from gossipsim.base.arrays import Floats
from gossipsim.engines.actors.node import GossipNode, Process
from gossipsim.network.settings import Quiet
from gossipsim.rules.program import Program
from gossipsim.rules.records import Payload
from gossipsim.rules.running import NOBODY, Clock, RunningRule

_COUNTER_BYTES = 9  # its stride, the ticks that it has let pass, and a flag


class QuietRule(RunningRule):
    """It acts at one tick in `stride`, which doubles after calm meetings and falls back to 1."""

    def __init__(self, program: Program, index: int, clock: Clock, quiet: Quiet) -> None:
        super().__init__(program, index, clock)
        self._tolerance, self._longest = quiet.tolerance, 2**quiet.doublings
        self.skipped = 0
        self._wake()

    def _wake(self) -> None:
        self._stride, self._passed, self._calm = 1, 0, False
        # Changes are measured from here, so that many small ones add up.
        self._estimate = np.array(self.observe().estimate, float)
        self._reading = np.array(self.node.data if self.program.data.changes else (), float)

    def takes_tick(self) -> bool:
        self._passed += 1
        if self._passed < self._stride:
            self.skipped += 1
            return False
        if self._calm:
            self._stride = min(2 * self._stride, self._longest)
        self._passed, self._calm = 0, False
        return True

    def absorb(self, slot: int, mine: Payload, theirs: Payload) -> None:
        super().absorb(slot, mine, theirs)
        # An estimate may stand still, at the node's own reading, while its partner's is far off.
        offered = hasattr(mine, "x") and hasattr(theirs, "x")
        self._judge(offered and self._differ(mine.x, theirs.x))

    def receive(self, slot: int, theirs: Payload) -> None:
        super().receive(slot, theirs)
        self._judge(False)

    def read(self, reading: Floats) -> None:
        super().read(reading)
        if not self._reading.size or self._differ(reading, self._reading):  # none kept: a fault
            self._wake()

    def restart(self, reading: Floats) -> None:
        super().restart(reading)
        self._wake()

    def _judge(self, disagreed: bool) -> None:
        if disagreed or self._differ(self.observe().estimate, self._estimate):
            self._wake()
        else:
            self._calm = True

    def _differ(self, one: Any, other: Any) -> bool:
        return not np.abs(np.subtract(one, other, dtype=float)).max() <= self._tolerance

    def most_bytes(self) -> int:
        own = self.program.bytes_in([self._estimate, self._reading]) + _COUNTER_BYTES
        return super().most_bytes() + own


def run_quietly(node: GossipNode, rule: QuietRule, take_tick: Callable[[], int]) -> Process:
    """In place of `GossipNode.run`, which so pays nothing for the option."""
    while True:
        node.alarm.callbacks = []
        yield node.alarm
        slot = take_tick()
        if not node.down and slot != NOBODY and rule.takes_tick():
            node.tick(slot)
