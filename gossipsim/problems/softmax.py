"""Logistic regression on three or more classes, which are numbered from 0.

The model holds the coefficients of each class, one class after another. Arrays of scores and
chances run (classes, rows). Expressions on such arrays take numba minutes, hence the loops.
"""

import math

import numpy as np

from gossipsim.base.arrays import Floats, Vector
from gossipsim.base.vectors import add, all_at_once, coordinates, dot, scale
from gossipsim.problems import linear_model
from gossipsim.rules.records import Record


def _scores(features: Floats, x: Floats) -> Floats:
    return x.reshape(-1, features.shape[1]) @ features.T


def _chances(features: Floats, x: Floats) -> Floats:
    odds = _scores(features, x)
    for row in all_at_once(features):
        highest, together = -math.inf, 0.0
        for label in range(len(odds)):
            highest = np.maximum(highest, odds[label, row])
        for label in range(len(odds)):
            odds[label, row] = np.exp(odds[label, row] - highest)
            together += odds[label, row]
        for label in range(len(odds)):
            odds[label, row] /= together
    return odds


def _slope(features: Floats, targets: Floats, x: Floats) -> Floats:
    """Of the sum of the rows' losses."""
    misses = _chances(features, x)
    for label in range(len(misses)):
        for row in all_at_once(targets):
            misses[label, row] -= targets[row] == label
    return (misses @ features).reshape(-1)


def _bend(features: Floats, chances: Floats, direction: Floats) -> Floats:
    """How that slope changes along a direction."""
    changes = _scores(features, direction)
    for row in all_at_once(features):
        mean = 0.0
        for label in range(len(chances)):
            mean += chances[label, row] * changes[label, row]
        for label in range(len(chances)):
            changes[label, row] = chances[label, row] * (changes[label, row] - mean)
    return (changes @ features).reshape(-1)


def _own_rows(node: Record) -> tuple[Floats, Floats]:
    rows = linear_model.rows_seen(node)
    return np.asarray(node.features)[:rows], np.asarray(node.targets)[:rows]


def gradient(node: Record, point: Vector) -> Vector:
    features, targets = _own_rows(node)
    slope = linear_model.penalty_gradient(node, point)
    add(slope, _slope(features, targets, np.asarray(point)), linear_model.weight_seen(node))
    return slope


def fit(features: Floats, targets: Floats, strength: float, centre: Floats) -> Floats:
    """Newton's method for the least sum of the rows' losses plus strength·‖x − centre‖²/2."""
    x, move, gain, halvings = centre.copy(), np.zeros(len(centre)), 0.0, 0
    for _ in range(2000):
        slope = _slope(features, targets, x)
        for i in coordinates(x):
            slope[i] += strength * (x[i] - centre[i])
        if dot(slope, move) < -1e-3 * gain and halvings < 60:
            scale(move, 0.5)  # it went well past the lowest point on its line, so go half back
            add(x, move, 1.0)
            gain, halvings = gain / 2, halvings + 1
            continue
        move = _newton_move(features, _chances(features, x), strength, slope)
        add(x, move, -1.0)
        gain, halvings = dot(slope, move), 0
        if not gain > 1e-16 * strength * (1 + dot(x, x)):
            break
    return x


def _newton_move(features: Floats, chances: Floats, strength: float, slope: Floats) -> Floats:
    """By conjugate gradients, since the matrix of curvatures would be the model's size squared."""
    move, left, direction = np.zeros(len(slope)), slope.copy(), slope.copy()
    squares = at_first = dot(left, left)
    for _ in range(1000):
        if not squares > 1e-8 * at_first:
            break
        bend = _bend(features, chances, direction)
        add(bend, direction, strength)
        length = squares / dot(direction, bend)
        add(move, direction, length)
        add(left, bend, -length)
        squares, before = dot(left, left), squares
        scale(direction, squares / before)
        add(direction, left, 1.0)
    return move


def prox(node: Record, point: Vector, step: float) -> Vector:
    strength, centre = linear_model.prox_as_penalty(node, point, step)
    features, targets = _own_rows(node)
    best = fit(features, targets, strength, centre)
    for i in coordinates(point):
        point[i] = best[i]
    return point


def row_loss(scores: Floats, targets: Floats) -> Floats:
    """Here and below, scores run (points, classes, rows)."""
    scores = scores - scores.max(axis=1, keepdims=True)
    right = np.arange(scores.shape[1])[:, None] == targets
    return np.log(np.exp(scores).sum(axis=1)) - (scores * right).sum(axis=1)


def is_right(scores: Floats, targets: Floats) -> Floats:
    return scores.argmax(axis=1) == targets
