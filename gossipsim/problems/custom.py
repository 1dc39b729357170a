"""A user's own problem."""

from collections.abc import Callable, Mapping
from copy import deepcopy
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from gossipsim.base.arrays import Floats
from gossipsim.base.errors import InputError, describe_failure
from gossipsim.base.seeds import Seeds
from gossipsim.inputs.dataset import Dataset, Rows
from gossipsim.problems.problem import BaseProblem, Target, descend_by_gradient, model_start
from gossipsim.rules.parameters import Parameter, Value, declare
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
        Without one, the scenario names a metric to judge by, in `measure.by`.
    descend(node, point, step)
        Returns point − step·g for a subgradient g. Optional; the subgradient rules need it,
        or else a gradient.
    loss(values, point, **parameters)
        Returns the sum of all the nodes' losses at one point. Optional; it gives `gap`.

    With `rows`, a node holds `features` and `targets`. `answer` and `loss` then get two lists in
    place of `values`: each node's features, and each node's targets. These two are optional:

    start(features, targets, rng, **parameters)
        Returns the model at which all nodes start, as one vector. By default it is a zero for
        each feature.
    classify(features, point, **parameters)
        Returns the class that a model gives each of these rows. It gives `test_accuracy`.
    """

    name: str
    _: KW_ONLY
    answer: Callable[..., Any] | None = None
    prox: NodeStep | None = None
    gradient: NodeStep | None = None
    descend: NodeStep | None = None
    loss: Callable[..., float] | None = None
    parameters: Mapping[str, Parameter | Value] = field(default_factory=dict)
    rows: bool = False
    start: Callable[..., Any] | None = None
    classify: Callable[..., Any] | None = None

    def __post_init__(self) -> None:
        declare(self.parameters)
        if self.prox is None and self.gradient is None and self.descend is None:
            raise TypeError("a problem needs a prox or a gradient")
        if self.loss is not None and self.answer is None:
            raise TypeError("`loss` gives the gap to an `answer`; without one, make it a Metric")
        for name, function in (("start", self.start), ("classify", self.classify)):
            if function is not None and not (self.rows and callable(function)):
                raise TypeError(f"`{name}` must be a function, and needs rows=True")


class CustomProblem(BaseProblem):
    """A `Problem` with the scenario's values for its parameters."""

    definition: Any
    values: dict[str, Any]

    def __hash__(self) -> int:
        return hash(self.definition)

    @property
    def built_in(self) -> bool:
        return False

    @property
    def has_answer(self) -> bool:
        return self.definition.answer is not None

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

    def with_model(self, data: Dataset, seeds: Seeds) -> Dataset:
        if (start := self.definition.start) is None:
            return data
        try:
            with seeds.lent_to_globals():
                given = start(*deepcopy(data.by_node()), seeds.stream("model"), **self.values)
            first = np.array(given, float)
        except (Exception, SystemExit) as error:
            raise InputError(f"its start failed: {describe_failure(error)}") from None
        if first.ndim != 1 or not first.size or not np.isfinite(first).all():
            raise InputError("its start must return one vector of finite numbers")
        # Its numbers are no coefficients of the features, so they have no names or units.
        return replace(data, first_model=first, to_user_units=None, names=())

    def solve(self, data: Dataset) -> Target:
        target = self._central(data)
        if self.definition.classify is None or data.held_out is None:
            return target
        tests = {"test_accuracy": partial(self._accuracies, data.held_out)}
        cost = 20_000 + len(data.held_out.targets) * data.model_size / 4
        return replace(target, tests=tests, test_nanoseconds=cost)

    def _central(self, data: Dataset) -> Target:
        own: Problem = self.definition
        if own.answer is None:
            return Target(None)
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

    def _accuracies(self, rows: Rows, points: Floats) -> Floats:
        features, found = rows.features.copy(), np.full(len(points), np.nan)
        for place, point in enumerate(points):
            if np.isfinite(point).all():
                classes = self.definition.classify(features, point.copy(), **self.values)
                if np.shape(classes) != rows.targets.shape:
                    raise ValueError("the problem's classify must return one class for each row")
                found[place] = np.mean(np.asarray(classes) == rows.targets)
        return found
