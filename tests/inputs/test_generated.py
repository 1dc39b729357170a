"""Generated topologies and data."""

import math

import networkx as nx
import numpy as np
import pytest
from conftest import case, column
from scipy import stats

RADIUS = math.sqrt((math.log(101) + 8) / (math.pi * 101))


def as_networkx(topology):
    return nx.Graph(case(topology=topology).graph.edges.tolist())


@pytest.mark.parametrize(
    ("kind", "reference", "edges", "connectivity"),
    [
        ("geometric", nx.random_geometric_graph(101, RADIUS, seed=42), 507, 4.34e-4),
        ("watts-strogatz", nx.watts_strogatz_graph(101, 4, 0.4, seed=42), 202, 2.28e-3),
        ("cycle", nx.cycle_graph(101), 101, 3.83e-5),
    ],
)
def test_the_papers_graphs(kind, reference, edges, connectivity):
    graph = as_networkx({"kind": kind, "nodes": 101, "seed": 42})
    assert nx.utils.edges_equal(graph.edges, reference.edges)
    assert len(graph.edges) == edges
    assert nx.laplacian_spectrum(graph)[1] / edges == pytest.approx(connectivity, rel=0.01)


@pytest.mark.parametrize(
    ("topology", "reference"),
    [
        ({"kind": "complete", "nodes": 6}, nx.complete_graph(6)),
        ({"kind": "star", "nodes": 6}, nx.star_graph(5)),
        ({"kind": "grid", "nodes": 12, "columns": 4}, nx.grid_2d_graph(3, 4)),
        ({"kind": "grid", "nodes": 9}, nx.grid_2d_graph(3, 3)),
        ({"kind": "cycle", "nodes": 2}, nx.path_graph(2)),
        ({"kind": "erdos-renyi", "nodes": 5, "probability": 1}, nx.complete_graph(5)),
    ],
)
def test_regular_shapes(topology, reference):
    assert nx.is_isomorphic(as_networkx(topology), reference)


@pytest.mark.parametrize("degree", [3, 37])
def test_random_regular_graphs_are_regular(degree):
    graph = as_networkx({"kind": "random-regular", "nodes": 40, "degree": degree})
    assert [found for _, found in graph.degree] == [degree] * 40


def test_a_random_graph_is_drawn_again_until_it_is_connected():
    built = [
        case(topology={"kind": "erdos-renyi", "nodes": 20, "probability": 0.15, "seed": seed})
        for seed in range(8)
    ]
    assert all(not one.graph.components().any() for one in built)
    assert any("is the first from" in note for one in built for note in one.notes)


def test_every_link_knows_its_reverse():
    graph = case(topology="geometric").graph
    assert np.array_equal(graph.sources[graph.reverse], graph.targets)
    assert np.array_equal(graph.targets[graph.reverse], graph.sources)


def drawn(data, nodes=5000, **keys):
    return case(
        topology={"kind": "cycle", "nodes": nodes}, data=data, **{"problem": "mean"} | keys
    ).data(0)


@pytest.mark.parametrize(
    ("data", "model"),
    [
        ({"kind": "normal", "mean": 10, "std": 3}, stats.norm(10, 3)),
        ({"kind": "cauchy", "location": 10, "scale": 10}, stats.cauchy(10, 10)),
        ({"kind": "uniform", "low": 2, "high": 5}, stats.uniform(2, 3)),
    ],
)
def test_distributions(data, model):
    assert stats.kstest(drawn(data).values[:, 0], model.cdf).pvalue > 1e-4
    outliers = drawn({"kind": "normal", "contamination": {"fraction": 0.5, **data}})
    assert stats.kstest(outliers.values[outliers.outliers, 0], model.cdf).pvalue > 1e-4


def test_a_multivariate_normal_with_outliers_on_the_arc():
    arc = {"kind": "arc", "fraction": 0.29, "centre": [10, 10]}
    data = drawn(
        {"kind": "normal", "mean": [10, 10], "covariance": [[5, 3], [3, 5]], "contamination": arc}
    )
    assert data.outliers.sum() == 1450
    assert np.cov(data.values[~data.outliers].T) == pytest.approx(
        np.array([[5, 3], [3, 5]]), abs=0.4
    )
    assert np.linalg.norm(data.values[data.outliers] - 10, axis=1) == pytest.approx(30)


@pytest.mark.parametrize(("kind", "value"), [("shift", 5), ("scale", 6)])
def test_clustered_contamination_of_given_values(kind, value):
    contamination = {"kind": kind, "by": 3, "fraction": 0.25, "placement": "clustered"}
    data = drawn({"kind": "values", "values": [2] * 20, "contamination": contamination}, nodes=20)
    assert sorted(data.values[:, 0]) == [2] * 15 + [value] * 5
    assert nx.is_connected(nx.cycle_graph(20).subgraph(np.flatnonzero(data.outliers)))


def test_given_data_is_shuffled_only_when_asked():
    values = list(range(15))
    assert drawn({"kind": "values", "values": values}, 15).values[:, 0].tolist() == values
    shuffled = (
        drawn({"kind": "values", "values": values, "shuffle": True}, 15).values[:, 0].tolist()
    )
    assert sorted(shuffled) == values != shuffled


def test_regression_outliers_follow_another_line():
    line = {"kind": "line", "contamination": {"kind": "other-line", "fraction": 0.2}}
    data = drawn(line, problem="regression", algorithms=["ols"])
    for nodes, model in [(~data.outliers, [2.5, 1]), (data.outliers, [-1.5, 12])]:
        assert np.linalg.lstsq(*data.take(nodes).stacked())[0] == pytest.approx(model, abs=0.1)


def test_equal_ranges_get_equal_draws_in_each_trial(simulate):
    entries = ["asyl-admm", "dapd", {"kind": "async-admm", "rho": {"uniform": [2, 3]}}]
    trials = simulate(algorithms=entries, trials=4, stop={"ticks": 5}).trials
    draws = column(trials, "rho", algorithm="dapd")
    assert draws == column(trials, "rho", algorithm="asyl-admm")
    assert len(set(draws)) == 4
    assert all(2 <= rho <= 3 for rho in column(trials, "rho", algorithm="async-admm"))


@pytest.mark.long
@pytest.mark.parametrize("engine", ["actors", "compiled"])
def test_ten_thousand_nodes_run(simulate, engine):
    topology = {"kind": "watts-strogatz", "nodes": 10_001}
    results = simulate(
        engine=engine, topology=topology, stop={"ticks": 30_000}, measure={"points": 3}
    )
    errors = column(results.curves, "mae")
    assert errors == sorted(errors, reverse=True)
    assert results.trials[0]["leak"] < 1e-9
