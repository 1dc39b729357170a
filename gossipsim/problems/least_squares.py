"""Least squares, and with a penalty, ridge regression."""

import math
from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np

from gossipsim.base.arrays import Floats, Vector
from gossipsim.base.keys import NonNegative, key
from gossipsim.base.vectors import add, coordinates, dot
from gossipsim.inputs.dataset import Dataset, Rows
from gossipsim.problems import linear_model
from gossipsim.problems.linear_model import LinearModel
from gossipsim.problems.problem import Target, descend_by_gradient
from gossipsim.rules.program import NodeStep
from gossipsim.rules.records import Record


def _gradient(node: Record, point: Vector) -> Vector:
    slope = linear_model.penalty_gradient(node, point)
    weight = linear_model.weight_seen(node)
    for row in range(linear_model.rows_seen(node)):
        residual = dot(point, node.features[row]) - node.targets[row]
        add(slope, node.features[row], weight * residual)
    return slope


def _prox(node: Record, point: Vector, step: float) -> Vector:
    strength, centre = linear_model.prox_as_penalty(node, point, step)
    if not math.isfinite(centre.sum()):  # it has diverged, and a compiled solver would raise
        return point
    features, targets = np.asarray(node.features), np.asarray(node.targets)
    if linear_model.is_wide(features):
        best = centre + linear_model.ridge_by_rows(features, targets - features @ centre, strength)
    else:
        curvature = features.T @ features + strength * np.eye(len(point))
        best = np.linalg.solve(curvature, targets @ features + strength * centre)
    for i in coordinates(point):
        point[i] = best[i]
    return point


def _squared_error(scores: Floats, targets: Floats) -> Floats:
    return (scores - targets) ** 2


class LeastSquares(LinearModel):
    """The usual linear fit. It minimises the mean of ½(a·x − b)² over all the rows, plus ½λ‖x‖²."""

    kind: Literal["least-squares"] = "least-squares"
    penalty: NonNegative = key(
        "The weight λ of the penalty on large coefficients. Above 0, this is ridge regression.", 0.0
    )

    def steps(self) -> dict[str, NodeStep]:
        return {"prox": _prox, "descend": descend_by_gradient, "gradient": _gradient}

    def solve(self, data: Dataset) -> Target:
        rows = data.pooled()
        solve = self._solve_wide if linear_model.is_wide(rows.features) else self._solve_tall
        target = solve(*rows, data.size)
        if data.held_out is None:
            return target
        tests = {"test_mse": partial(linear_model.mean_over, data.held_out, _squared_error)}
        cost = len(data.held_out.targets) * (2 + data.dimension / 4)
        return replace(target, tests=tests, test_nanoseconds=cost)

    def _solve_tall(self, features: Floats, targets: Floats, nodes: int) -> Target:
        # The penalty as more rows, which loses fewer digits than the normal equations.
        width = features.shape[1]
        design = np.vstack([features, np.sqrt(self.penalty * len(targets)) * np.eye(width)])
        answer = np.linalg.lstsq(design, np.append(targets, np.zeros(width)))[0]
        curvature = design.T @ design * (nodes / len(targets))

        def loss(points: Floats) -> Floats:  # less a constant, which no gap sees
            return ((points - answer) @ curvature * (points - answer)).sum(axis=1) / 2

        return Target(answer, loss=loss)

    def _solve_wide(self, features: Floats, targets: Floats, nodes: int) -> Target:
        if self.penalty:
            answer = linear_model.ridge_by_rows(features, targets, self.penalty * len(targets))
        else:
            answer = np.linalg.lstsq(features, targets)[0]

        def loss(points: Floats) -> Floats:
            misfit = linear_model.mean_over(Rows(features, targets), _squared_error, points)
            return nodes * (misfit + self.penalty * (points**2).sum(axis=1)) / 2

        return Target(answer, loss=loss, loss_nanoseconds=features.size / 4)
