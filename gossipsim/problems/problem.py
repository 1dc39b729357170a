"""What every problem provides."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal

import numpy as np

from gossipsim.base.arrays import Floats, Mask, Vector
from gossipsim.base.errors import InputError
from gossipsim.base.keys import Model
from gossipsim.base.seeds import Seeds
from gossipsim.base.vectors import add
from gossipsim.inputs.dataset import Dataset
from gossipsim.problems.batches import draw_batch, leaves_rows_out
from gossipsim.rules.program import LocalProblem, NodeStep
from gossipsim.rules.records import Record

Form = Literal["scalars", "points", "rows"]  # of the data that a problem takes


def prox(node: Record, point: Vector, step: float) -> Vector:
    """Returns the best compromise between a low loss for this node and staying near `point`.

    That is the w that makes f(w) + ‖w − point‖²/(2·step) least, where f is the node's loss. In your
    own code, `point` is left as it is.
    """
    own = node.prox_  # looked up apart from the call, which Python does faster
    return own(node, point, step)


def descend(node: Record, point: Vector, step: float) -> Vector:
    """Returns the point after one step down the slope of this node's loss.

    That is point − step·g, for a subgradient g. In your own code, `point` is left as it is.
    """
    return node.descend_(node, point, step)


def gradient(node: Record, point: Vector, batch: int | None = None) -> Vector:
    """Returns the gradient of this node's loss at the point, as a new vector.

    If the scenario gives a `batch` to a rule that solves `"gradient"`, each call estimates the
    gradient from so many of the node's rows, drawn anew. If the rule declares a parameter called
    `batch`, that is an ordinary parameter instead, which the rule may pass on here.

    Args:
        node: The node that a rule's hook was given, or an actor's `self`.
        point: Where to take the gradient.
        batch: The number of rows to use, with 0 for all, in place of the scenario's. A rule needs
            `random=True` to choose this.
    """
    if hasattr(node, "batch_"):
        if leaves_rows_out(node, size := node.batch_ if batch is None else batch):
            node = draw_batch(node, size)
    elif batch:
        raise ValueError("a batch needs rows of features, and a rule with random=True")
    return node.gradient_(node, point)


def descend_by_gradient(node: Record, point: Vector, step: float) -> Vector:
    add(point, gradient(node, point), -step)
    return point


@dataclass(frozen=True, eq=False)
class Target:
    """The central answer, and what else it takes to score the nodes' estimates."""

    answer: Floats | None  # (dimension,), or (nodes, 1) where each node has its own
    upper: Floats | None = None  # where every value from `answer` up to this is right
    norm: Literal[1, 2] = 2
    loss: Callable[[Floats], Floats] | None = None  # the network's loss at each of some points
    loss_nanoseconds: float = 0  # roughly, for one point, if it has to visit all the data
    test_nanoseconds: float = 0  # and the same for the tests
    lower_tail: Mask | None = None  # the nodes at or below the quantile
    kept: Mask | None = None  # the nodes that trimming keeps
    # By the metric's name, how well each of some points does on the held-out rows.
    tests: Mapping[str, Callable[[Floats], Floats]] = field(default_factory=dict)

    @property
    def each_has_its_own(self) -> bool:
        return self.answer is not None and self.answer.ndim > 1


class BaseProblem(Model):
    kind: Any

    takes: ClassVar[Form] = "points"
    takes_several_readings: ClassVar[bool] = False

    def steps(self) -> dict[str, NodeStep]:
        """The node-local functions behind `prox`, `descend` and `gradient`, where it has them."""
        return {}

    def constants(self) -> dict[str, float]:
        """What every node is told about the problem."""
        return {}

    def given(self, data: Dataset) -> dict[str, Floats]:
        """What each node is told beside its data: arrays with an entry for each node."""
        return {}

    def with_model(self, data: Dataset, seeds: Seeds) -> Dataset:
        """The data of a trial, with the `first_model` if it is no zero for each feature."""
        return data

    def solver_floats(self, data: Dataset) -> int:
        """What `solve` holds in memory, if that can be far more than the data."""
        return 0

    def on_nodes(self, data: Dataset) -> LocalProblem:
        """The problem as nodes that hold this data get it."""
        return self

    @property
    def built_in(self) -> bool:
        """A built-in `prox` or `descend` overwrites its point, which may be a list."""
        return True

    @property
    def has_answer(self) -> bool:
        """If not, the nodes are judged by a metric, and by how far they are from each other."""
        return True

    @property
    def is_estimated(self) -> bool:
        """Whether there is anything for the nodes to find."""
        return True

    def check(self, data: Dataset) -> None:
        self.require(data, self.takes)

    def require(self, data: Dataset, form: Form) -> None:
        if form == "rows" and data.features is None:
            raise InputError(f"{self.kind} needs data with features and targets", "kind")
        if form != "rows" and data.features is not None:
            raise InputError(f"{self.kind} needs a value for each node, not features", "kind")
        if data.several_readings and not self.takes_several_readings:
            cause = "only median and quantile take several"
            raise InputError(f"{self.kind} needs one reading a node; {cause}", "kind")
        if form == "scalars" and data.dimension != 1:
            cause = f"{self.kind} needs one number a node, not {data.dimension}"
            hint = "; several go under `data.readings`, or for a log, `reduce: all`"
            raise InputError(cause + hint if self.takes_several_readings else cause, "kind")

    def solve(self, data: Dataset) -> Target:
        raise NotImplementedError

    def solve_part(self, part: Dataset, whole: Dataset) -> Floats:
        """What a node concludes that holds only this part of the data."""
        answer = self.solve(part).answer
        assert answer is not None
        return answer

    def references(self, data: Dataset) -> dict[str, Floats]:
        """Other central answers worth showing beside this one."""
        return {}


def model_start(data: Dataset) -> dict[str, Floats]:
    """Rules start at `node.data`, which for a model is its first value."""
    first = np.zeros(data.dimension) if data.first_model is None else data.first_model
    return {"data": np.broadcast_to(first, (data.size, len(first)))}


def row_weights(data: Dataset) -> dict[str, Floats]:
    """All rows weigh the same, and an average node's weigh 1, so one step suits any number."""
    assert data.rows is not None
    return {"row_count": data.rows, "row_weight": np.full(data.size, 1 / data.rows.mean())}


def distance_sums(points: Floats, values: Floats) -> Floats:
    """Σ‖point − value‖ for each point, a slab at a time to keep memory linear."""
    from scipy.spatial.distance import cdist

    slabs = np.array_split(points, 1 + len(points) * len(values) // 2**20)
    return np.concatenate([cdist(slab, values).sum(axis=1) for slab in slabs])
