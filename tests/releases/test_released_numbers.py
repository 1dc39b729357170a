"""A released scenario keeps its numbers, and every kind of thing has such a scenario."""

import numpy as np
import pytest
from released_runs import ON_BOTH_ENGINES, RUNS, numbers, scenario, stored

from gossipsim.algorithms.catalog import catalog
from gossipsim.algorithms.relay import Relaying
from gossipsim.base.keys import kinds_of
from gossipsim.inputs.drift import Drifts
from gossipsim.metrics.columns import COLUMNS
from gossipsim.network.clock import Clocks
from gossipsim.network.faults import Faults
from gossipsim.network.latency import Latencies
from gossipsim.network.protocols.machine import Machine
from gossipsim.network.radio import Radios
from gossipsim.scenario.settings import OwnProblem, Problems

# Each rule and protocol takes seconds to compile, and these use the same few.
SOON_COMPILED = ["push-pull", "reliable", "reboots and joins", "liars", "single events", "a sine"]


@pytest.mark.parametrize(
    ("name", "engine"),
    [
        *((name, "actors") for name in RUNS),
        *(
            pytest.param(name, "compiled", marks=[] if name in SOON_COMPILED else pytest.mark.long)
            for name in ON_BOTH_ENGINES
        ),
    ],
)
def test_the_numbers_are_those_of_the_release(name, engine):
    found = numbers(name, engine, "out")
    for column, values in stored()[name].items():
        now, then = np.array([found[column], values], float)
        np.testing.assert_allclose(now, then, rtol=1e-9, atol=1e-9, err_msg=column)


def protocols(base=Machine):
    for machine in base.__subclasses__():
        yield from protocols(machine)
        runs = machine.on_tick is not Machine.on_tick and machine is not Relaying
        if runs and machine.__module__.startswith("gossipsim."):
            yield machine


def test_every_kind_has_a_stored_run():
    """Whoever adds a kind adds a run to released_runs.py, and runs that file to store it."""
    used = set()
    for name in stored():
        case = scenario(name)._plan.cases[0]
        network = case.settings.network
        parts = (*network.faults, network.radio, network.clock, case.settings.data.drift)
        used |= set(map(type, (*parts, network.latency, network.latency_model)))
        for one in case.algorithms:
            used |= {one.rule, type(one.problem), case.trial(one, 0, case.data(0)).machine}
    unions = (Faults, Radios, Clocks, Latencies, Drifts, Problems)
    kinds = {kind for union in unions for kind in kinds_of(union).values()} - {OwnProblem}
    rules = {rule for rules in catalog().values() for rule in rules}
    assert {*kinds, *rules, *protocols()} - used == set()


def test_every_column_counts_something_in_a_stored_run():
    counting = {column for run in stored().values() for column in run if any(run[column])}
    assert {f"trials.{name}" for name in COLUMNS.keys() - {"error"}} - counting == set()
