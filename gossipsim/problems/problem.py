"""What every problem provides."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np

from gossipsim.base.arrays import Floats, Mask, Vector
from gossipsim.base.errors import InputError
from gossipsim.base.keys import Model
from gossipsim.inputs.dataset import Dataset
from gossipsim.rules.program import NodeStep
from gossipsim.rules.records import Record


def prox(node: Record, point: Vector, step: float) -> Vector:
    """argmin f(w) + ‖w − point‖²/(2·step), for this node's loss f."""
    own = node.prox  # looked up apart from the call, which Python does faster
    return own(node, point, step)


def descend(node: Record, point: Vector, step: float) -> Vector:
    """point − step·g, for a subgradient g of this node's loss."""
    return node.descend(node, point, step)


@dataclass(frozen=True, eq=False)
class Target:
    """The central answer, and what else it takes to score the nodes' estimates."""

    answer: Floats  # (dimension,), or (nodes, 1) where each node has its own
    upper: Floats | None = None  # where every value from `answer` up to this is right
    norm: Literal[1, 2] = 2
    loss: Callable[[Floats], Floats] | None = None  # the network's loss at each of some points
    loss_nanoseconds: float = 0  # roughly, for one point, if it has to visit all the data
    lower_tail: Mask | None = None  # the nodes at or below the quantile
    kept: Mask | None = None  # the nodes that trimming keeps


class BaseProblem(Model):
    kind: Any

    takes: ClassVar[Literal["scalars", "points", "rows"]] = "points"

    def steps(self) -> dict[str, NodeStep]:
        """The node-local functions behind `prox` and `descend`, where the problem has them."""
        return {}

    def constants(self) -> dict[str, float]:
        """What every node is told about the problem."""
        return {}

    @property
    def built_in(self) -> bool:
        """The built-in steps only index their point, and overwrite it."""
        return True

    def check(self, data: Dataset) -> None:
        if self.takes == "rows" and data.features is None:
            raise InputError(f"{self.kind} needs data with features and targets", "kind")
        if self.takes != "rows" and data.features is not None:
            raise InputError(f"{self.kind} needs a value for each node, not features", "kind")
        if self.takes == "scalars" and data.dimension != 1:
            raise InputError(f"{self.kind} needs one number a node, not {data.dimension}", "kind")

    def solve(self, data: Dataset) -> Target:
        raise NotImplementedError

    def references(self, data: Dataset) -> dict[str, Floats]:
        """Other central answers worth showing beside this one."""
        return {}


def distance_sums(points: Floats, values: Floats) -> Floats:
    """Σ‖point − value‖ for each point, a slab at a time to keep memory linear."""
    from scipy.spatial.distance import cdist

    slabs = np.array_split(points, 1 + len(points) * len(values) // 2**20)
    return np.concatenate([cdist(slab, values).sum(axis=1) for slab in slabs])
