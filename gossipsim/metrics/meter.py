"""Turns an engine's snapshots into curves, a batch at a time, and keeps only the last one."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from gossipsim.base.arrays import Floats, Mask
from gossipsim.base.errors import mistake_in
from gossipsim.base.graph import Graph
from gossipsim.inputs.dataset import Dataset
from gossipsim.metrics import error
from gossipsim.metrics.custom import Checkpoint, Metric
from gossipsim.problems.problem import Target

SO_FAR = ("ticks", "time", "exchanges", "messages", "payload_bytes")
BATCH_FLOATS = 500_000
OBSERVED = ("estimate", "conserved", "kept")  # the fields that a rule's `observe` may set
TRACKED = ("answer", "estimate", "estimate_low", "estimate_high")  # where the readings change
_NANOSECONDS = 1e6  # that any checkpoint can afford, and more after many ticks
_FEWEST_SAMPLED = 32  # nodes, on which a costly metric is taken

Solver = Callable[[Dataset], Target]


class Judge(NamedTuple):
    """What `measure.by` names, and `measure.over`."""

    name: str | None = None
    higher_is_better: bool = False
    own: tuple[Metric, ...] = ()  # the user's metric of that name, if it is one
    by_the_worst: bool = False  # the target and the tracking error go by that node

    @property
    def error_curve(self) -> str:
        return "max_error" if self.by_the_worst else "mae"


@dataclass(frozen=True, eq=False)
class Snapshots:
    counters: Floats  # (checkpoints, SO_FAR)
    readings: dict[str, Floats]  # what `observe` gave, as (checkpoints, nodes, coordinates)
    alive: Mask | None = None  # (checkpoints, nodes), once a node has died or is yet to join
    data: Dataset | None = None  # the readings at that time; None stands for those at the start
    joules: float | None = None  # all that the radios have used, for a single checkpoint
    died_at: Floats | None = None  # the same for each node's death; infinite for the living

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
        with_the_worst: bool = False,
    ) -> None:
        """`spacing` is the number of ticks from one checkpoint to the next."""
        self._size = data.model_size if target.answer is None else target.answer.shape[-1]
        # Where metrics would cost more than the run itself, only some checkpoints get them in full.
        self._nanoseconds = _NANOSECONDS + 20 * spacing * self._size
        cost = graph.size * (target.loss_nanoseconds + target.test_nanoseconds)
        cost += 3 * len(graph.edges) * self._size
        self._in_full_every = max(1, math.ceil(cost / self._nanoseconds))
        self._solve, self._follows_answer = solve, answer_moves
        self._measured, self._own, self._with_the_worst = 0, own, with_the_worst
        self.graph, self.data, self.target = graph, data, target
        self._waiting: list[Snapshots] = []
        self._waiting_floats = 0
        self._columns: dict[str, list[Floats]] = defaultdict(list)
        self._conserved: Floats | None = None
        self.observers: Sequence[Callable[..., object]] = ()  # to blame for a wrong estimate
        self.last: Snapshots

    def add(self, snapshots: Snapshots) -> None:
        if "estimate" not in snapshots.readings:
            raise mistake_in("the rule's observe must set out.estimate", *self.observers)
        estimates = snapshots.readings["estimate"]
        if estimates.shape[2] != self._size:
            other = "the problem's `start`" if self.target.answer is None else "the answer"
            cause = f"an estimate has {estimates.shape[2]} numbers, {other} {self._size}"
            raise mistake_in(cause, *self.observers)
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
        if (self._measured - 1) % self._in_full_every:
            alive = None if self.last.alive is None else self.last.alive[-1:]
            for name, measure in self._costly().items():
                curves[name][-1:] = measure(self.last.readings["estimate"][-1:], alive=alive)
        return curves

    def _costly(self) -> dict[str, Callable[..., Floats]]:
        """The metrics that may be taken in full at only some checkpoints."""
        target, costly = self.target, dict[str, Callable[..., Floats]]()
        if target.loss is not None:
            costly["gap"] = partial(error.gap, target=target, graph=self.graph)
        return costly | {
            name: partial(error.tested, test=one) for name, one in target.tests.items()
        }

    def _stride(self, name: str) -> int | None:
        """At the others, they go by one node in so many. A gap that visits no data is left out."""
        each = self.target.loss_nanoseconds if name == "gap" else self.target.test_nanoseconds
        affordable = math.ceil(self.graph.size * each / self._nanoseconds)
        return max(min(affordable, self.graph.size // _FEWEST_SAMPLED), 1) if each else None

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
        if self._with_the_worst:
            found["max_error"] = error.worst(estimates, target, data, alive)
        if target.answer is None:
            counted = estimates if alive is None else [x[k] for x, k in zip(estimates, alive)]
            found["disagreement"] = np.array([error.disagreement(x, target, data) for x in counted])
        in_full = (self._measured + np.arange(len(estimates))) % self._in_full_every == 0
        for name, measure in self._costly().items():
            found[name] = np.full(len(estimates), np.nan)
            for due, stride in ((in_full, 1), (~in_full, self._stride(name))):
                if stride and due.any():
                    among = None if alive is None else alive[due]
                    found[name][due] = measure(estimates[due], alive=among, stride=stride)
        self._measured += len(estimates)
        if target.lower_tail is not None:
            found["f2"] = error.f2(estimates, target, data, alive)
        if target.kept is not None and "kept" in readings:
            found["weight_error"] = error.weight_error(readings["kept"], target, alive)
        if "conserved" in readings:
            if self._conserved is None:
                self._conserved = readings["conserved"][0].sum(axis=0)
            found["leak"] = error.leak(readings["conserved"], self._conserved)
        if self._follows_answer and not target.each_has_its_own:
            found |= error.answer_and_estimates(estimates, target, alive)
        deaths = [one.died_at for one in batch for _ in one.counters] if self._own else []
        for metric in self._own:
            found[metric.name] = np.empty(len(estimates))
            for k, (ticks, time) in enumerate(zip(found["ticks"], found["time"])):
                observed = {name: values[k] for name, values in readings.items()}
                among = metric.sees(self.graph.size, None if alive is None else alive[k])
                checkpoint = Checkpoint(
                    ticks, time, observed, among, self.graph, data, target, deaths[k]
                )
                found[metric.name][k] = metric.at(checkpoint)
        for name, values in found.items():
            self._columns[name].append(values)
