"""Huber's estimate of location: a mean near the centre, and a median far from it."""

import numpy as np

from gossipsim import Parameter, Problem


def prox(node, point, step):
    return point - step * np.clip((point - node.data) / (1 + step), -node.width, node.width)


def answer(values, width):
    from scipy.optimize import brentq

    return brentq(lambda x: np.clip(x - values, -width, width).sum(), values.min(), values.max())


problem = Problem(
    "huber-centre", prox=prox, answer=answer, parameters={"width": Parameter(2.0, above=0)}
)
