"""What the lasso and regression rules do with a node's own rows A and targets b."""

import numpy as np

from gossipsim.base.arrays import Vector
from gossipsim.base.vectors import add, coordinates, dot
from gossipsim.problems.lasso import soft_threshold
from gossipsim.rules.records import Record
from gossipsim.rules.rule import Deployment


def start_at_own_fit(node: Record) -> None:
    node.x = np.linalg.lstsq(node.features, node.targets)[0]


def residual(node: Record, row: int, x: Vector) -> float:
    return dot(x, node.features[row]) - node.targets[row]


def midpoint_residual(node: Record, row: int, mine: Record, theirs: Record) -> float:
    """The residual at the pair's average, which stays put while `node.x` moves row by row."""
    return (residual(node, row, mine.x) + residual(node, row, theirs.x)) / 2


def gradient_step(node: Record, mine: Record, theirs: Record, clip: float) -> None:
    """x −= rate·Aᵀr, with each residual held within ±clip."""
    for row in range(len(node.targets)):
        clipped = min(max(midpoint_residual(node, row, mine, theirs), -clip), clip)
        add(node.x, node.features[row], -node.rate * clipped)


def lasso_step_size(deployment: Deployment) -> dict[str, float]:
    """τ = 0.99/(1/ρ + L̄/(2·d_min)), where L̄ is the largest σ_max(A)² of any node."""
    assert deployment.data.features is not None
    lipschitz = float(np.linalg.norm(deployment.data.features, 2, axis=(1, 2)).max()) ** 2
    return {
        "tau": 0.99 / (1 / deployment.constants["rho"] + lipschitz / (2 * deployment.min_degree))
    }


def lasso_step(node: Record, old: Vector) -> None:
    """x = soft((1 − τ/ρ)·old − (τ/d)Aᵀ(A·old − b) + τ·pull, τμ/d), with the pull in `node.x`."""
    tau = node.tau
    for i in coordinates(old):
        node.x[i] = (1 - tau / node.rho) * old[i] + tau * node.x[i]
    for row in range(len(node.targets)):
        add(node.x, node.features[row], -tau / node.degree * residual(node, row, old))
    for i in range(len(old)):
        node.x[i] = soft_threshold(node.x[i], tau * node.penalty / node.degree)
