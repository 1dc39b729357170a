"""Under steady conditions, a rule is as good at 100 times the age, or else it has a trait."""

import re
from collections import defaultdict
from typing import NamedTuple

import numpy as np
import pytest
from conftest import ROOT, first_trial, long_but
from random_networks import RULES, name_of, steady_keys

from gossipsim import Scenario
from gossipsim.engines import driver
from gossipsim.engines.actors.world import ActorWorld
from gossipsim.engines.compiled.world import CompiledWorld
from gossipsim.metrics import error

YOUNG, OLD = 30, 3000  # seconds, at a tick a second
WEAKNESSES = {"amounts on links grow", "slows with age"}
AGEING = [rule for rule in RULES if WEAKNESSES.intersection(rule.traits)]
LASTING = [rule for rule in RULES if rule not in AGEING]
CLOCKS = {"met_at", "epoch"}  # which only tell what is newer


class Life(NamedTuple):
    largest: dict  # of each variable, just before the fault
    held: float  # the bytes of all the rule's variables and the protocol's buffers
    last_id: int  # the largest whole number in any node's protocol
    error: float  # a little after the fault


def life(keys):
    trial, largest, errors = first_trial(**keys), defaultdict(float), []
    age = keys["stop"]["time"] - 20

    def note_variables(world):
        for node in world.nodes if not trial.program.rule.collects else ():
            own, links = node.machine.rule.variables()
            for name, value in (item for record in (own, *links) for item in record.items()):
                largest[name] = max(largest[name], np.abs(np.array(value, float)).max())

    def note_error(world):
        estimates = world.readings()["estimate"]
        errors.append(error.mae(estimates, trial.solve(world.data), world.data, None).item())

    probes = [driver.Probe(age - 19.5 + second, note_variables) for second in range(20)]
    probes += [driver.Probe(age + 10.5 + second, note_error) for second in range(10)]
    tally = driver.run(world := ActorWorld(trial), lambda snapshots: None, probes)
    numbers = [one for node in world.nodes for one in vars(node.machine).values()]
    ids = max(one for one in numbers if type(one) is int)
    return Life(largest, (tally.state_bytes + tally.buffer_bytes).sum(), ids, np.mean(errors))


@pytest.mark.slow
@pytest.mark.parametrize("rule", long_but(["asyl-admm-ledger median rho"], LASTING, name_of))
def test_it_recovers_as_well_in_old_age_and_no_variable_grows(rule):
    young, old = (life(steady_keys(rule, age)) for age in (YOUNG, OLD))
    assert old.error <= 2 * young.error + 0.5
    for name in young.largest.keys() - CLOCKS:  # one that wanders grows tenfold, and a count more
        assert old.largest[name] <= 3 * max(young.largest[name], 1), name
    assert old.held <= 2 * young.held
    assert old.last_id < 50 * OLD  # so four bytes last for years


@pytest.mark.long
@pytest.mark.parametrize(
    "name", ["asyl-admm-ledger", "async-admm", "dapd", "flow-updating", "relaxed-admm"]
)
def test_the_amounts_of_a_rule_with_that_trait_do_grow(name):
    """They wander, so some take longer to show it than the law above allows."""
    rule = next(one for one in AGEING if one.name == name)
    keys, sizes = steady_keys(rule, 200_000) | {"topology": {"kind": "complete", "nodes": 5}}, []
    keys["network"]["drop"] = 0.1
    keys["data"] |= {"mean": 0, "drift": keys["data"]["drift"] | {"period": 50, "every": 10}}

    def note_size(world):
        links = world.packed.links
        sizes.append(max(np.abs(links[field]).max() for field in links.dtype.names))

    probes = [driver.Probe(age, note_size) for age in (200, 199_999)]
    driver.run(CompiledWorld(first_trial(**keys)), lambda snapshots: None, probes)
    assert sizes[1] > 3 * sizes[0]


def test_the_manual_names_every_rule_that_ages():
    text = (ROOT / "docs/algorithms.md").read_text("utf-8")
    for weakness in WEAKNESSES:
        (row,) = re.findall(rf"^\| {weakness} \|(.*?)\|", text, re.M)
        named = set(re.findall(r"`([\w-]+)`", row)) & {rule.name for rule in RULES}
        assert named == {rule.name for rule in RULES if weakness in rule.traits}


@pytest.mark.slow
@pytest.mark.long
def test_the_advice_of_the_endurance_table_holds_on_another_seed_and_graph(simulate):
    ledger = {"kind": "asyl-admm-ledger", "rho": "auto", "protocol": "push-pull"}
    advised = [ledger | {"label": "keeps"}, ledger | {"label": "forgets", "forget_after": 300}]
    changes = {"seed": 77, "trials": 3, "topology": {"kind": "grid", "nodes": 25}}
    results = simulate(Scenario.load("endurance", changes | {"algorithms": advised}), "compiled")
    trials = results.trials.to_pandas()
    errors = trials.pivot_table("mae", "case", "algorithm")
    assert len(errors) == 10
    assert errors["keeps"].max() < 0.2
    of_survivors = trials.pivot_table("survivor_mae", "case", "algorithm")
    assert of_survivors["forgets"]["old deaths"] < 0.1
