"""Problems on rows, the held-out share and the splits, and several readings a node."""

import numpy as np
import pytest
from conftest import case, column, first_trial, scenario
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar
from sklearn.linear_model import LogisticRegression, Ridge

import gossipsim
from gossipsim import InputError, Problem, Rule
from gossipsim.inputs.dataset import from_rows
from gossipsim.problems.logistic import Logistic

CLASSES = {"kind": "classes", "features": 4, "rows": 20}
SMALL_RING = {"kind": "cycle", "nodes": 5}


def estimates(results):
    return np.array([[v for k, v in row.items() if "estimate" in k] for row in results.nodes])


def by_scikit_learn(problem, features, targets, penalty):
    strength = penalty * len(targets)
    model = LogisticRegression(
        C=1 / strength, fit_intercept=False, solver="newton-cholesky", tol=1e-13
    )
    model = model if problem == "logistic" else Ridge(strength, fit_intercept=False)
    return model.fit(features, targets)


@pytest.mark.slow
@pytest.mark.parametrize("problem", ["logistic", "least-squares"])
@pytest.mark.parametrize(
    ("algorithm", "stop"), [({"kind": "extra", "step": 0.3}, 700), ({"kind": "asyl-admm"}, 500)]
)
def test_the_nodes_find_scikit_learns_coefficients(simulate, problem, algorithm, stop):
    keys = {
        "topology": SMALL_RING,
        "data": CLASSES | {"holdout": 0.2, "split": "dirichlet"},
        "problem": {"kind": problem, "penalty": 0.05},
        "algorithms": [algorithm],
    }
    expected = by_scikit_learn(problem, *case(**keys).data(0).pooled(), 0.05).coef_.ravel()
    results = simulate(**keys, stop={"rounds": stop})
    assert results.summary["cells"][0]["answers"][0]["value"] == pytest.approx(expected, abs=1e-9)
    assert np.abs(estimates(results) - expected).max() < 1e-7
    assert abs(results.trials[0]["gap"]) < 1e-6 < results.curves[0]["gap"]


@given(st.integers(0, 999), st.sampled_from([1e-3, 1, 1e3]), st.sampled_from([1e-9, 1e-3, 10]))
def test_the_logistic_answer_has_no_gradient_at_any_scale(seed, scale, penalty):
    rng = np.random.default_rng(seed)
    features = scale * rng.normal(1, 1, (rng.integers(2, 30), 3))
    features = np.column_stack([features, features[:, 0]])  # a repeated feature, too
    labels = rng.integers(0, 2, len(features))
    data = from_rows(np.arange(len(labels)) % 2, features, labels, 2)
    x = Logistic(penalty=penalty).solve(data).answer
    slope = ((1 + np.tanh(features @ x / 2)) / 2 - labels) @ features / len(labels) + penalty * x
    assert np.abs(slope).max() < 1e-9 * scale


@pytest.mark.long
@pytest.mark.parametrize("problem", ["logistic", "least-squares"])
def test_the_prox_on_uneven_rows_is_the_same_compiled(simulate, problem):
    keys = {"data": CLASSES | {"split": "dirichlet"}, "problem": problem, "stop": {"ticks": 200}}
    actors, compiled = (simulate(engine=engine, **keys) for engine in ("actors", "compiled"))
    np.testing.assert_allclose(estimates(actors), estimates(compiled), rtol=0, atol=1e-9)


def rows_of(features, targets):
    return sorted(map(tuple, np.column_stack([features, targets])))


@pytest.mark.parametrize("kind", ["classes", "linear"])
@pytest.mark.parametrize("split", [None, "even", "by-label", {"kind": "dirichlet", "alpha": 1e-3}])
def test_every_row_is_held_out_or_goes_to_one_node(kind, split):
    plain = {"kind": kind, "rows": 20}
    whole = case(data=plain, problem="least-squares").data(0)
    built = case(data=plain | {"holdout": 0.25, "split": split}, problem="least-squares")
    data = built.data(0)
    assert len(data.held_out.targets) == 75
    assert data.rows.min() >= 1
    assert isinstance(split, dict) or set(data.rows) == {15}
    together = map(np.concatenate, zip(data.pooled(), data.held_out))
    assert rows_of(*together) == rows_of(*whole.pooled())
    if split is None:
        assert set(rows_of(*data.take([3]).pooled())) < set(rows_of(*whole.take([3]).pooled()))


def test_the_splits_range_from_mixed_nodes_to_nodes_of_one_class():
    def purity(split):
        data = case(data=CLASSES | {"rows": 200, "split": split}, problem="logistic").data(0)
        return np.abs(data.values.sum(axis=1)).sum() / data.rows.sum()  # labels are ±1

    assert purity("by-label") >= 14 / 15
    assert purity("even") < 0.15
    mixed, middling, pure = (purity({"kind": "dirichlet", "alpha": a}) for a in (1e3, 1, 0.01))
    assert mixed < 0.15 < middling < 0.7 < pure


def test_outliers_never_reach_the_held_out_rows():
    flipped = {"contamination": {"kind": "scale", "by": -1, "fraction": 0.4}}
    clean, dirty = (
        case(data=CLASSES | {"holdout": 0.2} | more, problem="logistic").data(0)
        for more in ({}, flipped)
    )
    assert (clean.held_out.targets == dirty.held_out.targets).all()
    assert (clean.values != dirty.values).sum() == 6 * 16


def ridge_gradient(node, point):
    return (node.features @ point - node.targets) @ node.features / 20 + node.ridge * point


def ridge_answer(features, targets, ridge):
    design = np.vstack(features)
    curvature = design.T @ design / 20 + ridge * len(features) * np.eye(design.shape[1])
    return np.linalg.solve(curvature, np.concatenate(targets) @ design / 20)


def ridge_loss(features, targets, point, ridge):
    squares = ((np.vstack(features) @ point - np.concatenate(targets)) ** 2).sum()
    return squares / 40 + len(features) * ridge * point @ point / 2


RIDGE = Problem(
    "ridge",
    rows=True,
    gradient=ridge_gradient,
    answer=ridge_answer,
    loss=ridge_loss,
    parameters={"ridge": 0.1},
)


@pytest.mark.long
@pytest.mark.parametrize(
    ("rule", "engine"), [("gradient-tracking", "compiled"), ("local-subgradient", "actors")]
)
def test_an_own_problem_with_rows_and_a_gradient_equals_the_built_in_one(simulate, rule, engine):
    built_in = {"kind": "least-squares", "penalty": 0.1}
    own, ours = simulate(
        engine=engine,
        data={"kind": "linear", "rows": 20, "features": 3},
        problem=RIDGE,
        algorithms=[{"kind": rule, "label": "own"}, {"kind": rule, "problem": built_in}],
        stop={"ticks": 300},
        measure={"points": 2},
    ).trials
    assert [own["mae"], own["gap"]] == pytest.approx([ours["mae"], ours["gap"]], abs=1e-9)


@pytest.mark.parametrize("engine", ["actors", "compiled"])
def test_a_rule_may_call_gradient_and_keep_a_variable_of_that_name(simulate, engine):
    def start(node):
        node.x = node.gradient = node.data

    def absorb(node, mine, theirs):
        node.gradient = gossipsim.gradient(node, theirs.x)
        node.x = node.data + node.gradient / 2

    results = simulate(
        engine=engine,
        topology={"kind": "edges", "edges": [[0, 1]]},
        data=[0, 8],
        problem="mean",
        algorithms=[Rule("halfway", start=start, absorb=absorb, solves="gradient")],
        stop={"ticks": 1},
    )
    assert column(results.nodes, "estimate") == [4, 4]
    assert column(results.nodes, "state_floats") == [2, 2]


READINGS = [[5, 1, 9], [2], [7, 7, 30, 8, 6], [-4, 3], [12, 10, 11, 0]]


@given(st.floats(-50, 50), st.floats(0.01, 100), st.floats(0.05, 0.95), st.integers(0, 4))
def test_the_prox_of_several_readings_minimises_their_loss(point, step, alpha, index):
    program = first_trial(
        topology=SMALL_RING,
        data={"kind": "values", "readings": READINGS},
        problem={"kind": "quantile", "alpha": alpha},
    ).program

    def objective(w):
        above = w - np.array(READINGS[index])
        loss = np.maximum(above, -above * alpha / (1 - alpha)).sum() / 3
        return loss + (w - point) ** 2 / (2 * step)

    (found,) = gossipsim.prox(program.start(index)[0], [point], step)
    best = minimize_scalar(objective, bounds=(-60, 60), options={"xatol": 1e-10})
    assert objective(found) <= best.fun + 1e-9


@pytest.mark.parametrize("engine", ["actors", "compiled"])
@pytest.mark.parametrize("alpha", [0.5, 0.25])
def test_several_readings_give_the_pooled_quantile_with_no_more_state(simulate, alpha, engine):
    results = simulate(
        engine=engine,
        topology=SMALL_RING,
        data={"kind": "values", "readings": READINGS},
        problem={"kind": "quantile", "alpha": alpha},
        stop={"ticks": 3000},
    )
    expected = np.quantile(np.concatenate(READINGS), alpha, method="inverted_cdf")
    assert column(results.nodes, "estimate") == pytest.approx([expected] * 5, abs=1e-6)
    assert column(results.nodes, "state_floats") == [2] * 5
    assert column(results.nodes, "data_floats") == [3, 1, 5, 2, 4]


def test_generated_readings_suit_every_kind_of_rule_and_outlier(simulate):
    stuck = {"kind": "shift", "by": 100, "fraction": 0.2}
    keys = {"data": {"kind": "normal", "readings": 9, "contamination": stuck}}
    rules = ["dapd", "p-extra", "local-subgradient", {"kind": "asyl-admm", "rho": "auto"}]
    results = simulate(**keys, algorithms=rules, stop={"ticks": 6000})
    values = case(**keys).data(0).values
    assert (values > 50).sum() == 3 * 9
    assert set(column(results.trials, "answer")) == {np.median(values)}
    for row in results.trials:
        start = column(results.curves, "mae", algorithm=row["algorithm"])[0]
        assert row["mae"] < start * (0.9 if "subgradient" in row["algorithm"] else 0.1)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"data": {"kind": "normal", "readings": 3}, "problem": "mean"}, "one reading a node"),
        ({"data": {"kind": "normal", "readings": 3, "dimension": 2}}, "not vectors"),
        ({"data": {"kind": "values", "values": [1] * 15, "holdout": 0.2}}, "needs rows"),
        ({"data": "linear", "problem": "logistic"}, "two or more whole numbers"),
        ({"data": {"kind": "linear", "holdout": 0.2}, "problem": "lasso"}, "less than one row"),
        (
            {"data": {"kind": "linear", "holdout": 0.2, "split": "even"}, "problem": "lasso"},
            "12 rows to deal out to 15 nodes",
        ),
        ({"problem": RIDGE, "algorithms": ["dgd"]}, "needs data with features"),
        ({"problem": RIDGE}, "asyl-admm does not solve ridge; these do: dgd"),
    ],
)
def test_what_does_not_fit_is_refused(keys, words):
    with pytest.raises(InputError, match=words):
        scenario(**keys)
