"""A user's own metric, and what it is shown at each checkpoint."""

import inspect
import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral, Real
from typing import Any

import numpy as np

from gossipsim.base.arrays import Floats, Mask
from gossipsim.base.errors import quoted, shorten
from gossipsim.base.graph import Graph
from gossipsim.inputs.dataset import Dataset
from gossipsim.problems.problem import Target


@dataclass(frozen=True, eq=False)
class Metric:
    """A number of your own, taken at every checkpoint.

    The checkpoint that it is shown has these attributes, which are all copies:

    - `ticks` and `time` say when it was taken.
    - `answer` is the central answer, or `None`.
    - `nodes` has the ids of the nodes that count towards `mae`, and `estimates` has a row for each.
    - `observed[name]` has a row for each of them too, for any field that the algorithm's `observe`
      sets.
    - `data`, `readings`, or `features` and `targets`, whichever those nodes hold, have an entry for
      each of them.
    - `died_at` maps each dead node's number, counted from 0, to the time of its death.
    - `test_features` and `test_targets` are the held-out rows, or `None`.

    Estimates and features are in your file's units. If the problem has a `start`, they are instead
    as the nodes see them.

    Args:
        name: The name of its column in the results.
        measure: `measure(checkpoint)` returns one number, or `None` where the metric does not
            apply. It is not called once an estimate has overflowed. If it raises an exception,
            the trial fails.
        sample: For a costly metric, the number of nodes that a checkpoint shows. They are evenly
            spaced, and always the same ones, less any that no longer count.

    Example:
        This metric is the distance between the highest estimate and the lowest::

            spread = Metric("spread", lambda checkpoint: np.ptp(checkpoint.estimates))
    """

    name: str
    measure: Callable[[Any], float | None]
    sample: int | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not re.fullmatch(r"[^\W\d_][\w-]{0,39}", self.name):
            raise ValueError(
                f"a metric cannot be called {quoted(self.name)}: use a letter, and then up to 39 "
                "letters, digits, _ or -"
            )
        if self.sample is not None and not (isinstance(self.sample, Integral) and self.sample > 0):
            raise ValueError(f"a metric's sample is a number of nodes, not {quoted(self.sample)}")
        try:
            inspect.signature(self.measure).bind("checkpoint")
        except TypeError:
            raise TypeError("a metric needs a function measure(checkpoint)") from None

    def sees(self, nodes: int, alive: Mask | None) -> Mask | None:
        if self.sample is None or self.sample >= (nodes if alive is None else alive.sum()):
            return alive
        seen = np.zeros(nodes, bool)
        seen[np.arange(self.sample) * nodes // self.sample] = True
        return seen if alive is None else seen & alive

    def at(self, checkpoint: "Checkpoint") -> float:
        if self.sample and not len(checkpoint.estimates):
            return math.nan
        if not np.isfinite(checkpoint.estimates).all():
            return math.nan  # so that the trial is reported as diverged, and not as failed here
        value = self.measure(checkpoint)
        if isinstance(value, np.ndarray | np.generic) and value.size == 1:
            value = value.item()
        if not isinstance(value, Real | None):
            found = shorten(type(value).__name__, 40)
            raise ValueError(f"the metric {self.name} must return one number, not a {found}")
        return math.nan if value is None else float(value)


class Checkpoint:
    """What a `Metric` sees: copies, in the user's units, each made when it is first asked for."""

    def __init__(
        self,
        ticks: float,
        time: float,
        observed: dict[str, Floats],
        alive: Mask | None,
        graph: Graph,
        data: Dataset,
        target: Target,
        died_at: Floats | None,
    ) -> None:
        self._among = np.arange(graph.size) if alive is None else np.flatnonzero(alive)
        self._graph, self._data, self._died_at = graph, data, died_at
        self.ticks, self.time = int(ticks), float(time)
        self.observed = {name: values[self._among] for name, values in observed.items()}
        self.estimates = data.in_user_units(self.observed["estimate"])
        self.answer = answer = target.answer
        if answer is not None:
            own = answer[self._among] if target.each_has_its_own else answer.copy()
            self.answer = data.in_user_units(own)

    @cached_property
    def nodes(self) -> list[str]:
        return [self._graph.ids[node] for node in self._among.tolist()]

    @cached_property
    def died_at(self) -> dict[int, float]:
        times = [] if self._died_at is None else self._died_at.tolist()
        return {node: time for node, time in enumerate(times) if time < math.inf}

    @cached_property
    def data(self) -> Floats:
        return np.array(self._held("data"))

    @cached_property
    def readings(self) -> list[Floats]:
        return self._held("readings")

    @cached_property
    def features(self) -> list[Floats]:
        return [self._unscaled(rows) for rows in self._held("features")]

    @cached_property
    def targets(self) -> list[Floats]:
        return self._held("targets")

    @cached_property
    def test_features(self) -> Floats | None:
        held_out = self._data.held_out
        return None if held_out is None else self._unscaled(held_out.features.copy())

    @cached_property
    def test_targets(self) -> Floats | None:
        held_out = self._data.held_out
        return None if held_out is None else held_out.targets.copy()

    def _held(self, name: str) -> list[Floats]:
        if name not in self._data.padded:
            raise AttributeError(f"the nodes hold {' and '.join(self._data.padded)}, not {name}")
        return [self._data.of_node(node)[name].copy() for node in self._among.tolist()]

    def _unscaled(self, features: Floats) -> Floats:
        scaling = self._data.to_user_units
        return features if scaling is None else np.linalg.solve(scaling.T, features.T).T
