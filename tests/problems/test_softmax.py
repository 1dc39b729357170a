"""`logistic` on any number of classes, and linear models with very many features."""

import numpy as np
import pytest
from conftest import case, first_trial, scenario, write
from sklearn.datasets import load_iris
from sklearn.linear_model import LogisticRegression, Ridge

import gossipsim
from gossipsim import InputError
from gossipsim.rules.running import RunningRule

RING = {"topology": {"kind": "cycle", "nodes": 4}, "measure": {"points": 1}}


def fitted(features, targets, penalty):
    strength = penalty * len(targets)
    model = LogisticRegression(C=1 / strength, fit_intercept=False, solver="newton-cg", tol=1e-12)
    return model.fit(features, targets)


def estimates(results):
    return np.array([[v for k, v in row.items() if "estimate" in k] for row in results.nodes])


@pytest.mark.slow
@pytest.mark.parametrize(
    "algorithm", [{"kind": "extra", "step": 0.6}, {"kind": "sync-admm", "rho": 0.2}]
)
def test_the_nodes_find_scikit_learns_model_of_four_classes(simulate, algorithm):
    rows = {"kind": "classes", "classes": 4, "features": 3, "holdout": 0.25, "split": "dirichlet"}
    keys = RING | {"data": rows, "problem": {"kind": "logistic", "penalty": 0.2}}
    data = case(**keys).data(0)
    model = fitted(*data.pooled(), 0.2)
    results = simulate(**keys, algorithms=[algorithm], stop={"rounds": 200})
    (answer,) = results.summary["cells"][0]["answers"]
    assert answer["value"] == pytest.approx(model.coef_.ravel(), abs=1e-9)
    assert np.abs(estimates(results) - model.coef_.ravel()).max() < 1e-6
    assert results.trials[0]["test_accuracy"] == pytest.approx(model.score(*data.held_out))
    assert abs(results.trials[0]["gap"]) < 1e-5 < results.curves[0]["gap"]


@pytest.mark.parametrize("labels", [(1, 2), (3, 7, -2), (0, 1, 2, 3, 4, 5)], ids=str)
@pytest.mark.parametrize("penalty", [1e-4, 1])
def test_any_whole_numbers_are_classes_in_ascending_order(labels, penalty):
    rng = np.random.default_rng(len(labels))
    features, targets = rng.normal(1, 3, (40, 3)), rng.permutation(np.resize(labels, 40))
    data = {"kind": (features, targets), "split": "even"}
    trial = first_trial(**RING, data=data, problem={"kind": "logistic", "penalty": penalty})
    expected = fitted(features, targets, penalty).coef_.ravel()
    assert trial.problem.solve(trial.program.data).answer == pytest.approx(expected, abs=1e-8)


def iris(**more):
    flowers = load_iris()
    names = flowers.target_names[flowers.target]
    lines = [",".join(map(str, [*row, name])) for row, name in zip(flowers.data, names)]
    path = write("iris.csv", "\n".join(["a,b,c,d,species", *lines]))
    data = {"kind": "file", "path": str(path), "features": list("abcd"), "target": "species"}
    return RING | {"data": data | {"split": "even"} | more, "problem": "logistic"}


def test_named_classes_and_standardised_features_give_a_model_in_the_files_units(simulate):
    keys = iris(classes=["virginica", "setosa", "versicolor"], intercept=True, standardize=True)
    results = simulate(**keys, algorithms=["gossip-sgd"], stop={"ticks": 4})
    found = np.reshape(results.summary["cells"][0]["answers"][0]["value"], (3, 5))
    flowers = load_iris()
    scaled = np.insert((flowers.data - flowers.data.mean(0)) / flowers.data.std(0), 0, 1, axis=1)
    scores = fitted(scaled, (flowers.target + 1) % 3, 0.01).decision_function(scaled)
    np.testing.assert_allclose(np.insert(flowers.data, 0, 1, axis=1) @ found.T, scores, atol=1e-7)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({}, "set `positive` or `classes`"),
        ({"classes": ["setosa", "versicolor"]}, "iris.csv:102: 'virginica' is not among the"),
        ({"classes": ["setosa", "setosa"]}, "names a class twice"),
        ({"classes": ["a", "b"], "positive": "a"}, "not both"),
        ({"features": ["a", "b"], "target": "c"}, "two or more whole numbers, not 1, 1.1"),
    ],
)
def test_classes_that_do_not_fit_are_refused(more, message):
    with pytest.raises(InputError, match=message):
        scenario(**iris(**more))


@pytest.mark.parametrize("problem", ["logistic", "least-squares"])
def test_a_model_with_more_features_than_rows_needs_no_square_matrix(problem):
    data = {"kind": "classes", "features": 20_000, "rows": 3}
    trial = first_trial(**RING, data=data, problem={"kind": problem, "penalty": 50.0})
    rows, target = trial.program.data.pooled(), trial.problem.solve(trial.program.data)
    ridge = Ridge(50.0 * 12, fit_intercept=False)
    model = fitted(*rows, 50.0) if problem == "logistic" else ridge.fit(*rows)
    np.testing.assert_allclose(target.answer, model.coef_.ravel(), rtol=0, atol=1e-11)
    assert np.diff(target.loss(np.outer([1, 1.1], target.answer))) > 0
    node, point = RunningRule(trial.program, 0).node, target.answer[::-1]
    best = gossipsim.prox(node, point.copy(), 0.5)
    np.testing.assert_allclose(gossipsim.gradient(node, best), (point - best) / 0.5, atol=1e-9)
