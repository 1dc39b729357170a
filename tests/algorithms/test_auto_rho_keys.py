"""`rho: auto` as a key: where it is taken, stored and refused."""

import jsonschema
import pytest
from conftest import SMALL, SMALL_YAML, column, scenario, write

import gossipsim
from gossipsim.scenario.schema import scenario_schema

AUTO = {"kind": "asyl-admm", "rho": "auto"}
TRIMMED = {"kind": "trimmed-mean", "alpha": 0.2}


def test_it_is_swept_stored_and_run_again(simulate):
    results = simulate(algorithms=[AUTO], sweep={"algorithms.0.rho": [0.5, "auto"]})
    assert column(results.trials, "rho") == [0.5, "auto"]
    assert column(results.accuracy, "parameters") == ["rho = 0.5", "rho = auto"]
    again = simulate(gossipsim.Scenario.load(results.folder))
    assert column(again.trials, "mae") == column(results.trials, "mae")


@pytest.mark.long
def test_it_is_set_from_the_command_line(cli):
    write("small.yaml", SMALL_YAML)
    arguments = ("--set", "algorithms.0.rho=auto", "--out", "out", "--engine", "actors")
    status, _, errors = cli("run", "small.yaml", *arguments, "--jobs", "1")
    assert status == 0, errors
    results = gossipsim.Results("out")
    assert "rho: auto" in (results.folder / "scenario.yaml").read_text()
    assert column(results.trials, "rho", algorithm="asyl-admm") == ["auto"]


def test_the_schema_and_the_list_know_where_it_applies(cli):
    validator = jsonschema.Draft202012Validator(scenario_schema())
    for kind in ("asyl-admm", "asyl-admm-ledger", "go-trim", "dapd"):
        for rho in (0.5, {"uniform": [1, 2]}, "auto", "fast"):
            valid = rho != "fast" and (kind, rho) != ("dapd", "auto")
            assert validator.is_valid(SMALL | {"algorithms": [{"kind": kind, "rho": rho}]}) == valid
    assert cli("list", "algorithms")[1].count("rho: auto") == 3


@pytest.mark.parametrize(
    "keys",
    [
        {"algorithms": [AUTO], "problem": "mean"},
        {"algorithms": [AUTO], "problem": "lasso", "data": "linear"},
        {"algorithms": [AUTO | {"kind": "asyl-admm-ledger"}], "problem": "mean"},
        {"algorithms": [AUTO | {"kind": "dapd"}]},
        {"algorithms": [AUTO | {"kind": "pairwise-average"}], "problem": "mean"},
        {"algorithms": [{"kind": "p-extra", "step": "auto"}]},
        {"algorithms": [AUTO | {"kind": "go-trim", "rule": "rank"}], "problem": TRIMMED},
        {
            "algorithms": [AUTO | {"kind": "go-trim"}],
            "problem": TRIMMED | {"kind": "depth-trimmed-mean"},
        },
    ],
)
def test_a_refusal_says_where_it_applies(keys):
    with pytest.raises(gossipsim.InputError, match="cannot be auto") as refusal:
        scenario(**keys)
    assert "asyl-admm and asyl-admm-ledger (median, quantile, geometric" in str(refusal.value)
    assert "go-trim by quantile (trimmed-mean)" in str(refusal.value)


def test_forget_after_is_swept_against_never(simulate):
    keys = {"algorithms": [{"kind": "asyl-admm-ledger", "forget_after": None}]}
    assert jsonschema.Draft202012Validator(scenario_schema()).is_valid(SMALL | keys)
    results = simulate(**keys, sweep={"algorithms.0.forget_after": [None, 60]})
    assert column(results.trials, "forget_after") == [None, 60]
    assert len(simulate(gossipsim.Scenario.load(results.folder)).trials) == 2
    with pytest.raises(gossipsim.InputError, match=r"unknown key.*forget_after"):
        scenario(algorithms=[{"kind": "asyl-admm-ledger", "forget_afer": 60}])


def test_a_slip_of_the_pen_is_put_right():
    with pytest.raises(gossipsim.InputError, match="or auto, not 'Auto'"):
        scenario(algorithms=[AUTO | {"rho": "Auto"}])
    with pytest.raises(gossipsim.InputError, match=r"unknown key.*rho"):
        scenario(algorithms=[{"kind": "asyl-admm", "rh": "auto"}])
