"""A neural network with one hidden layer, in numpy. Its classes are numbered from 0."""

import numpy as np

from gossipsim import Parameter, Problem


def layers(point, features, hidden):
    """The two layers' weights, as views of the one vector. Each ends with a row of biases."""
    split = (features.shape[1] + 1) * hidden
    return point[:split].reshape(-1, hidden), point[split:].reshape(hidden + 1, -1)


def forward(features, first, second):
    activity = np.tanh(features @ first[:-1] + first[-1])
    return activity, activity @ second[:-1] + second[-1]


def start(features, targets, rng, hidden):
    if (labels := np.concatenate(targets)).min() < 0 or (labels % 1).any():
        raise ValueError("the classes must be numbered from 0")
    inputs, classes = features[0].shape[1], int(labels.max()) + 1
    first = rng.normal(0, inputs**-0.5, (inputs + 1) * hidden)
    return np.append(first, rng.normal(0, hidden**-0.5, (hidden + 1) * classes))


def gradient(node, point):
    """Of the cross-entropy, averaged over the rows that the node holds, or over a batch."""
    first, second = layers(point, node.features, node.hidden)
    activity, scores = forward(node.features, first, second)
    odds = np.exp(scores - scores.max(axis=1, keepdims=True))
    misses = odds / odds.sum(axis=1, keepdims=True)
    misses[np.arange(len(misses)), node.targets.astype(int)] -= 1
    blame = misses @ second[:-1].T * (1 - activity**2)
    parts = [node.features.T @ blame, blame.sum(axis=0), activity.T @ misses, misses.sum(axis=0)]
    return np.concatenate(parts, axis=None) / len(misses)


def classify(features, point, hidden):
    return forward(features, *layers(point, features, hidden))[1].argmax(axis=1)


problem = Problem(
    "small-network",
    rows=True,
    start=start,
    gradient=gradient,
    classify=classify,
    parameters={"hidden": Parameter(32, least=1, whole=True)},
)
