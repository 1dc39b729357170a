"""About how much happens to a trial's network, whatever its nodes do."""

from collections.abc import Iterator
from typing import NamedTuple

from gossipsim.base.errors import Key
from gossipsim.engines.trial import Trial

# A fault's change, or a new reading, is made in Python on either engine, and costs as many ticks.
_IN_PYTHON = 100


class Work(NamedTuple):
    amount: float
    what: str
    key: Key  # that brings it about
    events_each: int = 1

    @property
    def events(self) -> float:
        return self.amount * self.events_each


def changes_until(trial: Trial, seconds: float) -> Iterator[Work]:
    program = trial.program
    graph, drift = program.graph, program.data.drift
    if drift is not None:
        readings = drift.readings_per_second() * seconds * graph.size
        yield Work(readings, "new readings", ("data", "drift"), _IN_PYTHON)
    if (motion := graph.changes) is not None:
        span = trial.expected_end() if motion.by_round else min(seconds, motion.last_time)
        yield Work(motion.pace * span, "changes of range", ("topology",))
    for number, fault in enumerate(trial.network.faults):
        if repeats := fault.repeats_until(seconds):
            nodes = len(fault.choose(graph, program.seeds.of_fault(number)))
            yield Work(repeats * nodes, "changes", ("network", "faults", number), _IN_PYTHON)
