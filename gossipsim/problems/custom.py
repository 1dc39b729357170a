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

    Give it a `prox`, a `gradient`, or both. They get the `node` that a `Rule` gets, and find the
    problem's parameters on it. The functions that get no node are given each parameter by name.

    Args:
        name: What the results call the problem.
        prox: `prox(node, point, step)` returns the w that makes f(w) + ‖w − point‖²/(2·step)
            least, where f is the node's loss.
        gradient: `gradient(node, point)` returns the gradient of the node's loss. With `rows`,
            write it as a mean over the rows. Under a `batch`, `node.features` and `node.targets`
            hold only that batch, and a mean is then still right on average.
        descend: `descend(node, point, step)` returns point − step·g, for a subgradient g of the
            node's loss. The subgradient rules need either this or a `gradient`.
        answer: `answer(values, **parameters)` returns the central answer for all the data, which
            it gets as an array of shape (nodes, dimension). Without an answer there is no error,
            so the scenario's `measure.by` must name a metric to judge by.
        loss: `loss(values, point, **parameters)` returns the sum of all the nodes' losses at one
            point. It is optional, needs an `answer`, and gives the metric `gap`.
        parameters: The settings that a scenario may give the problem. Each name maps to its
            default, or to a `Parameter`, which also has bounds.
        rows: Says that each node holds `features` and `targets`. In place of `values`, `answer`
            and `loss` then get two lists, with each node's features and each node's targets. The
            problem compiles only if all the nodes have equally many rows.
        start: `start(features, targets, rng, **parameters)` returns the model at which all the
            nodes start, as one vector. It gets those two lists and a seeded numpy generator, and
            needs `rows`. Without it, the model is a zero for each feature.
        classify: `classify(features, point, **parameters)` returns the class that a model gives
            each of these rows. It is optional, and needs `rows`. If the scenario holds rows out,
            it gives the metric `test_accuracy`.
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
