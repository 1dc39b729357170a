"""Long vectors run as whole arrays on the actors, and give what the loops over lists give."""

import numpy as np
import pytest
from conftest import assert_same_tables, column, first_trial, scenario
from random_networks import RULES, name_of, using

from gossipsim import InputError
from gossipsim.base.vectors import LONG
from gossipsim.rules.precision import Rounding

ON_VECTORS = [
    rule
    for rule in RULES
    if {"mean", "prox", "descend", "gradient", "lasso", "regression"} & {*rule.solves}
]


@pytest.mark.parametrize("rule", ON_VECTORS, ids=name_of)
def test_whole_arrays_give_the_numbers_of_the_loops(simulate, monkeypatch, rule):
    keys = using(rule, LONG) | {"topology": {"kind": "star", "nodes": 4}, "stop": {"ticks": 9}}
    if "features" in keys["data"]:
        keys["data"] |= {"features": LONG, "rows": 2}
    keys |= {"network": {"precision": "float16"}, "measure": {"points": 1}}
    at_once = simulate(**keys)
    monkeypatch.setattr("gossipsim.base.vectors._INDICES", list(map(range, range(LONG + 1))))
    for module in ("base.vectors", "rules.program", "rules.precision"):
        monkeypatch.setattr(f"gossipsim.{module}.LONG", LONG + 1)
    assert column(at_once.trials, "status") != ["failed"]
    assert_same_tables(at_once, simulate(**keys))


@pytest.mark.parametrize("precision", ["float16", "float32"])
def test_an_array_is_rounded_as_each_of_its_numbers_is(precision):
    rng, rounding = np.random.default_rng(0), Rounding.to(precision)
    numbers = np.append(rng.normal(size=500) * 10.0 ** rng.uniform(-50, 45, 500), [np.inf, np.nan])
    np.testing.assert_equal(rounding.apply_to_all(numbers), list(map(rounding.apply, numbers)))


def test_a_model_of_100_000_parameters_runs(simulate):
    results = simulate(
        topology={"kind": "complete", "nodes": 3},
        data={"kind": "normal", "dimension": 100_000},
        problem="mean",
        algorithms=["pairwise-average"],
        stop={"ticks": 100},
        measure={"points": 1},
    )
    assert results.trials[0]["mae"] < 1e-6
    assert results.trials[0]["payload_bytes"] == 100 * 2 * 8 * 100_000
    assert "estimate_0" not in results.nodes[0]


@pytest.mark.slow
def test_only_memory_bounds_the_size():
    wide = {"kind": "linear", "features": 100_000}
    assert first_trial(data=wide, problem="least-squares").program.data.model_size == 100_000
    with pytest.raises(InputError, match=r"algorithms.*of memory or more.*limit of 64 GB"):
        scenario(data=wide, problem="lasso")  # whose central answer takes a square matrix
    with pytest.raises(InputError, match="of memory or more"):
        scenario(
            topology={"kind": "complete", "nodes": 700},
            data={"kind": "normal", "dimension": 10_000},
            problem="mean",
            algorithms=["dapd"],
        )
