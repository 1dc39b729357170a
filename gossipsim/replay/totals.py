"""The figures of a whole network at one moment, as the simulator has them. The page shows these."""

from typing import Any

import numpy as np

from gossipsim.base.arrays import Floats
from gossipsim.engines.world import World
from gossipsim.metrics.error import node_errors
from gossipsim.problems.problem import Target


def traffic(world: World) -> dict[str, float]:
    messages = world.total("sent")
    sent = world.trial.network.bytes_of(messages, world.total("payload_sent"))
    return {"messages": int(messages), "lost": int(world.total("dropped")), "bytes": int(sent)}


def accuracy(world: World, estimates: Floats, target: Target) -> dict[str, Any]:
    """Over the nodes that count: the error, and the span of their estimates' first coordinate."""
    trial, data, among = world.trial, world.data, world.outages.measured
    counted = slice(None) if among is None else among
    firsts = data.in_user_units(estimates)[counted, 0]
    found: dict[str, Any] = {"span": [float(firsts.min()), float(firsts.max())]}
    if trial.problem.has_answer:
        errors = node_errors(estimates, target, data)[counted]
        found["error"] = float(errors.max() if trial.judge.by_the_worst else errors.mean())
    if trial.problem.kind == "rumour":
        found["heard"] = [int((firsts > 0.5).sum()), len(firsts)]
    return found


def finest_place(values: Floats) -> tuple[float, int]:
    """The middle of some values, and the power of ten that tells those near it apart."""
    finite = values[np.isfinite(values)]
    if not len(finite):
        return 0.0, -2
    low, middle, high = np.percentile(finite, [25, 50, 75]).tolist()
    for width, digits in ((high - low, 1), (float(np.ptp(finite)), 2), (abs(middle), 3)):
        if width > 0:
            return middle, int(np.floor(np.log10(width))) - digits
    return middle, -3
