"""Turns an engine's snapshots into curves, a batch at a time, and keeps only the last one."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from gossipsim.base.arrays import Floats, Mask
from gossipsim.base.graph import Graph
from gossipsim.inputs.dataset import Dataset
from gossipsim.metrics import error
from gossipsim.metrics.custom import Checkpoint, Metric
from gossipsim.problems.problem import Target

SO_FAR = ("ticks", "time", "exchanges", "messages", "payload_bytes")
BATCH_FLOATS = 500_000
OBSERVED = ("estimate", "conserved", "kept")  # the fields that a rule's `observe` may set
TRACKED = ("answer", "estimate", "estimate_low", "estimate_high")  # where the readings change

Solver = Callable[[Dataset], Target]


@dataclass(frozen=True, eq=False)
class Snapshots:
    counters: Floats  # (checkpoints, SO_FAR)
    readings: dict[str, Floats]  # what `observe` gave, as (checkpoints, nodes, coordinates)
    alive: Mask | None = None  # (checkpoints, nodes), once a node has died or is yet to join
    data: Dataset | None = None  # the readings at that time; None stands for those at the start
    joules: float | None = None  # all that the radios have used, for a single checkpoint

    @property
    def time(self) -> float:
        """Of the last checkpoint."""
        return float(self.counters[-1, SO_FAR.index("time")])


class Meter:
    def __init__(
        self,
        graph: Graph,
        data: Dataset,
        target: Target,
        solve: Solver,
        spacing: float,
        own: Sequence[Metric] = (),
        answer_moves: bool = False,
    ) -> None:
        """`spacing` is the number of ticks from one checkpoint to the next."""
        self._gap_every = _gap_every(graph, target, spacing)
        self._solve, self._follows_answer = solve, answer_moves
        self._measured, self._own = 0, own
        self.graph, self.data, self.target = graph, data, target
        self._waiting: list[Snapshots] = []
        self._waiting_floats = 0
        self._columns: dict[str, list[Floats]] = defaultdict(list)
        self._conserved: Floats | None = None
        self.last: Snapshots

    def add(self, snapshots: Snapshots) -> None:
        if "estimate" not in snapshots.readings:
            raise ValueError("the rule's observe must set out.estimate")
        estimates, expected = snapshots.readings["estimate"], self.target.answer.shape[-1]
        if estimates.shape[2] != expected:
            raise ValueError(f"an estimate has {estimates.shape[2]} numbers, the answer {expected}")
        if self._waiting and (self.last.alive is None) != (snapshots.alive is None):
            self._measure()
        if snapshots.data is not None and snapshots.data is not self.data:
            if self._waiting:
                self._measure()
            self.data, self.target = snapshots.data, self._solve(snapshots.data)
        self.last = snapshots
        self._waiting.append(snapshots)
        self._waiting_floats += estimates.size
        if self._waiting_floats >= BATCH_FLOATS:
            self._measure()

    def curves(self) -> dict[str, Floats]:
        if self._waiting:
            self._measure()
        curves = {name: np.concatenate(parts) for name, parts in self._columns.items()}
        if (self._measured - 1) % self._gap_every:
            alive = None if self.last.alive is None else self.last.alive[-1:]
            for name, measure in self._costly().items():
                curves[name][-1:] = measure(self.last.readings["estimate"][-1:], alive=alive)
        return curves

    def _costly(self) -> dict[str, Callable[..., Floats]]:
        """The metrics that may be taken at only some checkpoints."""
        target, costly = self.target, dict[str, Callable[..., Floats]]()
        if target.loss is not None:
            costly["gap"] = partial(error.gap, target=target, graph=self.graph)
        return costly | {
            name: partial(error.tested, test=one) for name, one in target.tests.items()
        }

    def _measure(self) -> None:
        batch, self._waiting, self._waiting_floats = self._waiting, [], 0
        target, data = self.target, self.data
        readings = {
            name: np.concatenate([one.readings[name] for one in batch])
            for name in batch[0].readings
        }
        masks = [one.alive for one in batch if one.alive is not None]
        alive, estimates = np.concatenate(masks) if masks else None, readings["estimate"]
        found = dict(zip(SO_FAR, np.concatenate([one.counters for one in batch]).T))
        if batch[0].joules is not None:
            found["joules"] = np.array([one.joules for one in batch])
        found["mae"] = error.mae(estimates, target, data, alive)
        due = np.flatnonzero((self._measured + np.arange(len(estimates))) % self._gap_every == 0)
        for name, measure in self._costly().items():
            found[name] = np.full(len(estimates), np.nan)
            if len(due):
                among = None if alive is None else alive[due]
                found[name][due] = measure(estimates[due], alive=among)
        self._measured += len(estimates)
        if target.lower_tail is not None:
            found["f2"] = error.f2(estimates, target, data, alive)
        if target.kept is not None and "kept" in readings:
            found["weight_error"] = error.weight_error(readings["kept"], target, alive)
        if "conserved" in readings:
            if self._conserved is None:
                self._conserved = readings["conserved"][0].sum(axis=0)
            found["leak"] = error.leak(readings["conserved"], self._conserved)
        if self._follows_answer and target.answer.ndim == 1:
            found |= error.answer_and_estimates(estimates, target, alive)
        for metric in self._own:
            found[metric.name] = np.empty(len(estimates))
            for k, (ticks, time) in enumerate(zip(found["ticks"], found["time"])):
                observed = {name: values[k] for name, values in readings.items()}
                among = None if alive is None else alive[k]
                checkpoint = Checkpoint(ticks, time, observed, among, self.graph, data, target)
                found[metric.name][k] = metric.at(checkpoint)
        for name, values in found.items():
            self._columns[name].append(values)


def _gap_every(graph: Graph, target: Target, spacing: float) -> int:
    """Where the gap would cost more than the run itself, only some checkpoints get one."""
    dimension = target.answer.shape[-1]
    nanoseconds = (
        graph.size * (target.loss_nanoseconds + target.test_nanoseconds)
        + 3 * len(graph.edges) * dimension
    )
    return max(1, math.ceil(nanoseconds / (1e6 + 20 * spacing * dimension)))
