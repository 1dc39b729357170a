"""Logistic regression. Of two classes, a target above 0 marks one; `softmax` takes more."""

import math
from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np

from gossipsim.base import limits
from gossipsim.base.arrays import Floats, Vector
from gossipsim.base.errors import InputError, some
from gossipsim.base.keys import Positive, key
from gossipsim.base.seeds import Seeds
from gossipsim.base.vectors import add, coordinates, dot
from gossipsim.inputs.dataset import Dataset, Rows
from gossipsim.problems import linear_model, softmax
from gossipsim.problems.linear_model import LinearModel
from gossipsim.problems.problem import Target, descend_by_gradient
from gossipsim.rules.program import LocalProblem, NodeStep
from gossipsim.rules.records import Record


def _gradient(node: Record, point: Vector) -> Vector:
    slope = linear_model.penalty_gradient(node, point)
    weight = linear_model.weight_seen(node)
    for row in range(linear_model.rows_seen(node)):
        chance = (1 + math.tanh(dot(point, node.features[row]) / 2)) / 2
        label = 1.0 if node.targets[row] > 0 else 0.0
        add(slope, node.features[row], weight * (chance - label))
    return slope


def _fit(features: Floats, targets: Floats, strength: float, centre: Floats) -> Floats:
    """Newton's method for the least sum of the rows' losses plus strength·‖x − centre‖²/2."""
    signs, x = 2.0 * (targets > 0) - 1, centre.copy()
    for _ in range(200):
        wrong = _chance_wrong(features, signs, x)
        slope = strength * (x - centre) - (signs * wrong) @ features
        move = _newton_move(features, wrong * (1 - wrong), strength, slope)
        if not slope @ move > 1e-16 * (wrong.sum() + strength * (x @ x)):
            return x - move
        for _ in range(60):  # halve a move that goes well past the lowest point on its line
            wrong = _chance_wrong(features, signs, x - move)
            beyond = strength * (x - move - centre) - (signs * wrong) @ features
            if beyond @ move >= -1e-3 * (slope @ move):
                break
            move /= 2
        x -= move
    return x


def _newton_move(features: Floats, bends: Floats, strength: float, slope: Floats) -> Floats:
    if linear_model.is_wide(features):  # by Woodbury's identity
        bent = features * np.sqrt(bends).reshape(-1, 1)
        return (slope - linear_model.ridge_by_rows(bent, bent @ slope, strength)) / strength
    curvature = (features.T * bends) @ features
    for i in range(len(slope)):  # with a trace more, in case features repeat each other
        curvature[i, i] += strength + 1e-14 * curvature[i, i]
    return np.linalg.solve(curvature, slope)


def _chance_wrong(features: Floats, signs: Floats, x: Floats) -> Floats:
    return 1 / (1 + np.exp(np.minimum(signs * (features @ x), 700.0)))


def _prox(node: Record, point: Vector, step: float) -> Vector:
    strength, centre = linear_model.prox_as_penalty(node, point, step)
    if not math.isfinite(centre.sum()):  # it has diverged, and a compiled solver would raise
        return point
    best = _fit(np.asarray(node.features), np.asarray(node.targets), strength, centre)
    for i in coordinates(point):
        point[i] = best[i]
    return point


def _row_loss(scores: Floats, targets: Floats) -> Floats:
    return np.logaddexp(0, np.where(targets > 0, -scores, scores))


def _is_right(scores: Floats, targets: Floats) -> Floats:
    return (scores > 0) == (targets > 0)


class Logistic(LinearModel):
    """A linear model that sorts rows into classes.

    For two classes, b = ±1, it minimises the mean of log(1 + exp(−b·a·x)) over all the rows, plus
    ½λ‖x‖². With more, each class c has its own coefficients x_c, and a row of class b has the loss
    log Σ exp(a·x_c) − a·x_b.
    """

    kind: Literal["logistic"] = "logistic"
    penalty: Positive = key(
        "The weight λ of the penalty on large coefficients. Without a penalty, classes "
        "that can be separated perfectly have no answer.",
        0.01,
    )

    def steps(self) -> dict[str, NodeStep]:
        return {"prox": _prox, "descend": descend_by_gradient, "gradient": _gradient}

    def check(self, data: Dataset) -> None:
        super().check(data)
        labels = _labels(data)
        if (labels % 1).any() or (len(labels) < 2 and not _are_signs(labels)):
            found = some([f"{label:g}" for label in labels])
            raise InputError(
                f"logistic needs targets that are two or more whole numbers, not {found}; use "
                "data of kind classes, or name a file's classes with `positive` or `classes`",
                "kind",
            )

    def with_model(self, data: Dataset, seeds: Seeds) -> Dataset:
        """Any other classes than 0 and 1, or −1 and 1, are numbered from 0 in ascending order."""
        if _are_signs(labels := _labels(data)):
            return data
        held_out = data.held_out
        if held_out is not None:
            held_out = Rows(held_out.features, labels.searchsorted(held_out.targets).astype(float))
        numbers = labels.searchsorted(data.values).astype(float)
        first = np.zeros(len(labels) * data.dimension) if len(labels) > 2 else None
        return replace(data, values=numbers, held_out=held_out, first_model=first)

    def on_nodes(self, data: Dataset) -> LocalProblem:
        return self if data.first_model is None else _ManyClasses(penalty=self.penalty)

    def solve(self, data: Dataset) -> Target:
        rows, held_out, classes = data.pooled(), data.held_out, data.model_size // data.dimension
        fit, row_loss, is_right = (
            (softmax.fit, softmax.row_loss, softmax.is_right)
            if classes > 1
            else (_fit, _row_loss, _is_right)
        )
        answer = fit(*rows, self.penalty * len(rows.targets), np.zeros(data.model_size))

        def loss(points: Floats) -> Floats:
            penalty = self.penalty * (points**2).sum(axis=1) / 2
            return data.size * (linear_model.mean_over(rows, row_loss, points) + penalty)

        target = Target(answer)
        if data.size * len(rows.targets) <= limits.GAP_NODES_BY_ROWS:
            target = Target(answer, loss=loss, loss_nanoseconds=len(rows.targets) * classes * 30.0)
        if held_out is None:
            return target
        tests = {"test_accuracy": partial(linear_model.mean_over, held_out, is_right)}
        cost = len(held_out.targets) * classes * (2 + data.dimension / 4)
        return replace(target, tests=tests, test_nanoseconds=cost)


class _ManyClasses(Logistic):
    def steps(self) -> dict[str, NodeStep]:
        return {"prox": softmax.prox, "descend": descend_by_gradient, "gradient": softmax.gradient}


def _labels(data: Dataset) -> Floats:
    return np.union1d(data.values[data.owned], data.held_out.targets if data.held_out else [])


def _are_signs(labels: Floats) -> bool:
    return bool(np.isin(labels, (0, 1)).all() or np.isin(labels, (-1, 1)).all())
