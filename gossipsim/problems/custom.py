"""A user's own problem."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np

from gossipsim.base.arrays import Floats
from gossipsim.inputs.dataset import Dataset
from gossipsim.problems.problem import BaseProblem, Target
from gossipsim.rules.parameters import Parameter, declare
from gossipsim.rules.program import NodeStep


@dataclass(frozen=True, eq=False)
class Problem:
    """A loss of your own, for every algorithm that works through a prox.

    prox(node, point, step)
        Returns argmin f(w) + ‖w − point‖²/(2·step) for the loss f of `node.data`.
    answer(values, **parameters)
        Returns the central answer for all the data, an array of shape (nodes, dimension).
    descend(node, point, step)
        Returns point − step·g for a subgradient g. Optional; the subgradient rules need it.
    loss(values, point, **parameters)
        Returns the sum of all the nodes' losses at one point. Optional; it gives `gap`.
    """

    name: str
    _: KW_ONLY
    prox: NodeStep
    answer: Callable[..., Any]
    descend: NodeStep | None = None
    loss: Callable[..., float] | None = None
    parameters: Mapping[str, Parameter | float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        declare(self.parameters)


class CustomProblem(BaseProblem):
    """A `Problem` with the scenario's values for its parameters."""

    definition: Any
    values: dict[str, Any]

    @property
    def built_in(self) -> bool:
        return False

    def steps(self) -> dict[str, NodeStep]:
        steps = {"prox": self.definition.prox, "descend": self.definition.descend}
        return {name: step for name, step in steps.items() if step is not None}

    def constants(self) -> dict[str, float]:
        return self.values

    def solve(self, data: Dataset) -> Target:
        own: Problem = self.definition
        answer = np.ravel(own.answer(data.values.copy(), **self.values)).astype(float)
        if not np.isfinite(answer).all():
            raise ValueError(f"the central answer of {own.name} is not finite")
        if (total := own.loss) is None:
            return Target(answer)

        def loss(points: Floats) -> Floats:
            return np.array([total(data.values, point, **self.values) for point in points], float)

        return Target(answer, loss=loss, loss_nanoseconds=5_000 + 3 * data.values.size)
