"""A user's own problem."""

from collections.abc import Callable, Mapping
from copy import deepcopy
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np

from gossipsim.base.arrays import Floats
from gossipsim.base.errors import InputError
from gossipsim.inputs.dataset import Dataset
from gossipsim.problems.problem import BaseProblem, Target, descend_by_gradient, model_start
from gossipsim.rules.parameters import Parameter, declare
from gossipsim.rules.program import NodeStep


@dataclass(frozen=True, eq=False)
class Problem:
    """A loss of your own, for every algorithm that works through a prox or a gradient.

    prox(node, point, step)
        Returns argmin f(w) + ‖w − point‖²/(2·step) for the loss f of `node.data`.
    gradient(node, point)
        Returns the gradient of f. Give a prox, a gradient, or both.
    answer(values, **parameters)
        Returns the central answer for all the data, an array of shape (nodes, dimension).
    descend(node, point, step)
        Returns point − step·g for a subgradient g. Optional; the subgradient rules need it,
        or else a gradient.
    loss(values, point, **parameters)
        Returns the sum of all the nodes' losses at one point. Optional; it gives `gap`.

    With `rows`, a node holds `features` and `targets`, and the estimate has a coefficient for each
    feature. `answer` and `loss` then get two lists in place of `values`: each node's features,
    and each node's targets.
    """

    name: str
    _: KW_ONLY
    answer: Callable[..., Any]
    prox: NodeStep | None = None
    gradient: NodeStep | None = None
    descend: NodeStep | None = None
    loss: Callable[..., float] | None = None
    parameters: Mapping[str, Parameter | float] = field(default_factory=dict)
    rows: bool = False

    def __post_init__(self) -> None:
        declare(self.parameters)
        if self.prox is None and self.gradient is None and self.descend is None:
            raise TypeError("a problem needs a prox or a gradient")


class CustomProblem(BaseProblem):
    """A `Problem` with the scenario's values for its parameters."""

    definition: Any
    values: dict[str, Any]

    def __hash__(self) -> int:
        return hash(self.definition)

    @property
    def built_in(self) -> bool:
        return False

    def steps(self) -> dict[str, NodeStep]:
        own: Problem = self.definition
        descend = own.descend or (descend_by_gradient if own.gradient else None)
        steps = {"prox": own.prox, "descend": descend, "gradient": own.gradient}
        return {name: step for name, step in steps.items() if step is not None}

    def constants(self) -> dict[str, float]:
        return self.values

    def given(self, data: Dataset) -> dict[str, Floats]:
        return model_start(data) if self.definition.rows else {}

    def check(self, data: Dataset) -> None:
        if data.features is not None and not self.definition.rows:
            cause = "needs a value for each node, not features, unless its Problem has rows=True"
            raise InputError(f"{self.kind} {cause}", "kind")
        self.require(data, "rows" if self.definition.rows else "points")

    def solve(self, data: Dataset) -> Target:
        own: Problem = self.definition
        everything = data.by_node() if own.rows else (data.values,)
        answer = np.ravel(own.answer(*deepcopy(everything), **self.values)).astype(float)
        if not np.isfinite(answer).all():
            raise ValueError(f"the central answer of {own.name} is not finite")
        if (total := own.loss) is None:
            return Target(answer)

        def loss(points: Floats) -> Floats:
            return np.array([total(*everything, point, **self.values) for point in points], float)

        cost = 5_000 + 3 * data.floats_held().sum() + (5_000 * data.size if own.rows else 0)
        return Target(answer, loss=loss, loss_nanoseconds=cost)
