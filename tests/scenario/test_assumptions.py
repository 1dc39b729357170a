"""What is assumed about a scenario gets a note, and Python takes what YAML takes."""

import networkx as nx
import numpy as np
import pytest
from conftest import scenario

from gossipsim import InputError


def notes(given, word):
    return [note for note in given._plan.notes() if word in note]


@pytest.mark.parametrize("kind", [nx.DiGraph, nx.MultiDiGraph])
def test_a_directed_graph_made_undirected_gets_a_note(kind):
    with pytest.warns(UserWarning, match="was made undirected"):
        given = scenario(topology=nx.cycle_graph(5, kind))
    assert len(notes(given, "undirected")) == 1
    assert notes(given.changed({"seed": 1}), "undirected")
    assert not notes(given.changed({"topology": nx.cycle_graph(5)}), "undirected")


def test_seeds_that_fall_on_one_graph_get_a_note():
    def first_connected(seed):
        connected = nx.is_connected(nx.fast_gnp_random_graph(12, 0.22, seed))
        return seed if connected else first_connected(seed + 1)

    groups = {}
    for seed in range(8):
        groups.setdefault(first_connected(seed), []).append(str(seed))
    repeated = [", ".join(group) for group in groups.values() if len(group) > 1]
    topology = {"kind": "erdos-renyi", "nodes": 12, "probability": 0.22}
    sweep = {"topology.seed": range(8), "network.drop": [0, 0.1]}
    found = notes(scenario(topology=topology, sweep=sweep), "same graph")
    assert len(found) == len(repeated) > 0
    assert all(f"seeds {group} give" in note for group, note in zip(repeated, found))


def test_only_seeds_that_change_nothing_get_the_note():
    sweep = {"topology.seed": [1, 2]}
    assert notes(scenario(topology="cycle", sweep=sweep), "same graph")
    assert not notes(scenario(sweep=sweep), "same graph")
    assert not notes(scenario(sweep={"network.drop": [0, 0.1]}), "same graph")


def test_rows_of_uneven_length_work_as_in_yaml(simulate):
    rng = np.random.default_rng(0)
    features = [rng.normal(size=(rows, 2)) for rows in (1, 3, 2)]
    targets = [rng.normal(size=len(rows)) for rows in features]
    written = {
        "kind": "values",
        "features": [rows.tolist() for rows in features],
        "targets": [rows.tolist() for rows in targets],
    }
    keys = {"topology": nx.path_graph(3), "problem": "lasso", "stop": {"ticks": 50}}
    expected = simulate(data=written, **keys).trials
    boxed = np.array(features, object), np.array(targets, object)
    for data in (
        (features, targets),
        (written["features"], written["targets"]),
        boxed,
        {"kind": "values", "features": boxed[0], "targets": boxed[1]},
    ):
        assert simulate(data=data, **keys).trials == expected
    with pytest.raises(InputError, match="a target for each row"):
        scenario(data=([np.ones((2, 2))] * 3, targets), **keys)
