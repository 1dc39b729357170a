"""Lasso: least squares with an L1 penalty at every node."""

from typing import Literal

import numpy as np

from gossipsim.base.arrays import Floats
from gossipsim.base.keys import NonNegative, key
from gossipsim.inputs.dataset import Dataset
from gossipsim.problems.problem import BaseProblem, Target


def soft_threshold(value: float, threshold: float) -> float:
    return max(value - threshold, 0.0) + min(value + threshold, 0.0)


def solve_lasso(gram: Floats, moments: Floats, penalty: float) -> Floats:
    """Coordinate descent finds the signs; a linear solve then gives every digit."""
    x = np.zeros(len(moments))
    for _ in range(20_000):
        before = x.copy()
        for j in np.flatnonzero(np.diag(gram)):
            pull = moments[j] - gram[j] @ x + gram[j, j] * x[j]
            x[j] = soft_threshold(pull, penalty) / gram[j, j]
        signs, active, exact = np.sign(x), x != 0, np.zeros_like(x)
        wanted = (moments - penalty * signs)[active]
        exact[active] = np.linalg.lstsq(gram[np.ix_(active, active)], wanted)[0]
        slopes = moments - gram @ exact
        excess = np.where(exact, abs(slopes - penalty * np.sign(exact)), abs(slopes) - penalty)
        if excess.max() <= 1e-12 * np.abs(moments).max():
            return exact
        if np.array_equal(x, before):
            break
    return x


class Lasso(BaseProblem):
    """A linear fit that sets the coefficients of useless features to zero.

    It minimises the sum over the nodes of ½‖Ax − b‖² + μ‖x‖₁. Errors are L1 distances.
    """

    kind: Literal["lasso"] = "lasso"
    penalty: NonNegative = key("The weight μ of the penalty at each node.", 0.5)

    takes = "rows"

    def constants(self) -> dict[str, float]:
        return {"penalty": self.penalty}

    def solver_floats(self, data: Dataset) -> int:
        return 3 * data.dimension**2

    def solve(self, data: Dataset) -> Target:
        design, targets = data.stacked()
        gram, moments, penalty = design.T @ design, design.T @ targets, self.penalty * data.size

        def loss(points: Floats) -> Floats:  # less a constant, which no gap sees
            smooth = ((points @ gram / 2 - moments) * points).sum(axis=1)
            return smooth + penalty * np.abs(points).sum(axis=1)

        return Target(solve_lasso(gram, moments, penalty), norm=1, loss=loss)
