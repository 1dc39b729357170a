"""How one trial of one algorithm went. The journal stores it, and every table is made from it."""

import json
from dataclasses import dataclass, field
from math import nan
from typing import Any, Literal, NamedTuple

import numpy as np

from gossipsim.base.arrays import Floats
from gossipsim.engines.driver import Engine
from gossipsim.metrics.columns import BUILT_IN, COLUMNS

Status = Literal["ok", "diverged", "failed"]


class Final:
    """A row of trials.csv, with an attribute for each of `COLUMNS`.

    A number is NaN where it does not apply, and where the trial is older than its column.
    """

    error: str | None = None
    stalled: bool | None = None

    def __init__(self, status: Status, **values: Any) -> None:
        self.status = status
        vars(self).update((name, value) for name, value in values.items() if value is not None)

    def __getattr__(self, name: str) -> float:
        if name not in COLUMNS:
            raise AttributeError(f"there is no column {name}")
        return nan


class Held(NamedTuple):
    """One part of the nodes' memory."""

    most: float  # at any one node
    total: float


class Busiest(NamedTuple):
    node: int
    bytes: float


@dataclass(frozen=True, eq=False)
class TrialResult:
    final: Final
    task: tuple[int, int, int] = (0, 0, 0)  # the numbers of its case, algorithm and trial
    engine: Engine = "actors"
    parameters: dict[str, Any] = field(default_factory=dict)
    # The rest is missing from a trial that raised an exception.
    curves: dict[str, Floats] = field(default_factory=dict)
    further: dict[str, float] = field(default_factory=dict)  # final tests and users' metrics
    timeout: float | None = None
    the_dead: list[int] | None = None  # the nodes that died, if they are few
    busiest: Busiest | None = None
    memory: dict[str, Held] = field(default_factory=dict)
    # Only the first trial has these.
    notes: list[str] | None = None  # about the rule, for the reader of the report
    nodes: dict[str, Any] | None = None  # the columns of nodes.csv
    tracking: dict[str, Any] | None = None  # those of tracking.csv, if the readings change
    answer: dict[str, Any] | None = None  # the central answer, as summary.json shows it

    @property
    def ran(self) -> bool:
        """Whether the trial reached its stop, diverged or not."""
        return bool(self.memory)

    def value(self, name: str) -> float:
        """A final number, by the name of its column. Users' metrics come before built-in ones."""
        if name in self.further:
            return self.further[name]
        return getattr(self.final, name.removeprefix(BUILT_IN), nan)

    def to_json(self) -> str:
        found = _given(self) | {"final": _given(self.final)}
        return json.dumps(found, default=lambda array: array.tolist(), separators=(",", ":"))

    @classmethod
    def from_json(cls, line: str | bytes) -> "TrialResult":
        found = json.loads(line)
        for name in ("stuck", "pieces", "dead"):  # up to 0.3.0; they are columns now
            found.pop(name, None)
        case, algorithm, trial = found["task"]
        typed = {
            "task": (case, algorithm, trial),
            "final": Final(**found["final"]),
            "curves": {k: np.array(v, float) for k, v in found.get("curves", {}).items()},
            "memory": {k: Held(*v) for k, v in found.get("memory", {}).items()},
            "busiest": Busiest(*found["busiest"]) if "busiest" in found else None,
        }
        return cls(**found | typed)


def _given(record: object) -> dict[str, Any]:
    return {name: value for name, value in vars(record).items() if value not in (None, nan)}
