"""The paper's theorems and invariants."""

import numpy as np
import pytest
from conftest import column, first_trial
from hypothesis import given
from hypothesis import strategies as st
from random_networks import RULES, using
from scipy import stats

from gossipsim.rules.rule import Style
from gossipsim.rules.running import RunningRule


def meetings(trial):
    """Holds the trial's meetings one by one, and yields the nodes after each."""
    graph = trial.program.graph
    members = [RunningRule(trial.program, k) for k in range(graph.size)]
    yield members
    for link in np.concatenate([segment.ticks.links for segment in trial.segments()]):
        ends = [
            (members[graph.sources[e]], e - graph.offsets[graph.sources[e]])
            for e in (link, graph.reverse[link])
        ]
        offers = [member.offer(slot) for member, slot in ends]
        for (member, slot), mine, theirs in zip(ends, offers, offers[::-1]):
            member.absorb(slot, mine, theirs)
        yield members


def variable(members, name):
    return np.array([getattr(member.node, name)[0] for member in members])


@given(seed=st.integers(0, 10**6))
def test_rho_one_on_the_mean_is_pairwise_averaging(seed):
    keys = {"seed": seed, "problem": "mean", "stop": {"ticks": 60}}
    admm = first_trial(algorithms=[{"kind": "asyl-admm", "rho": 1}], **keys)
    plain = first_trial(algorithms=["pairwise-average"], **keys)
    for one, other in zip(meetings(admm), meetings(plain), strict=True):
        assert np.abs(variable(one, "x") - variable(other, "x")).max() < 1e-10


@given(seed=st.integers(0, 10**6), rho=st.floats(0.01, 1))
def test_the_lyapunov_function_never_rises(seed, rho):
    trial = first_trial(
        seed=seed,
        problem="mean",
        algorithms=[{"kind": "asyl-admm", "rho": rho}],
        stop={"ticks": 100},
    )
    data, degrees = trial.program.data.values[:, 0], trial.program.graph.degrees
    values = []
    for members in meetings(trial):
        error, dual = variable(members, "x") - data.mean(), variable(members, "dual")
        s = degrees * dual - (data.mean() - data) - rho * error
        values.append(s @ s + rho * (1 - rho) * error @ error)
        assert abs(degrees @ dual) < 1e-10
    assert np.diff(values).max() <= 1e-9


def links_drawn(**keys):
    trial = first_trial(stop={"ticks": 200_000}, **keys)
    ticks = [segment.ticks[:2] for segment in trial.segments()]
    return trial.program.graph, *(np.concatenate(part) for part in zip(*ticks))


@pytest.mark.parametrize("sampling", ["node", "edge"])
def test_edges_are_drawn_with_their_probability(sampling):
    graph, _, links = links_drawn(topology="geometric", network={"clock": {"sampling": sampling}})
    per_link = np.bincount(links, minlength=len(graph.sources))
    counts = (per_link + per_link[graph.reverse])[graph.sources < graph.targets]
    chances = (1 / graph.degrees[graph.edges]).sum(axis=1) / graph.size
    if sampling == "edge":
        chances = np.full(len(counts), 1 / len(counts))
    assert stats.chisquare(counts, chances * len(links)).pvalue > 1e-4


def test_every_node_has_a_poisson_clock_at_its_own_rate():
    clock = {"rate": 2, "rates": {3: 8}, "stragglers": {"nodes": [5], "slowdown": 4}}
    graph, times, links = links_drawn(network={"clock": clock})
    for node, rate in [(0, 2), (3, 8), (5, 0.5)]:
        gaps = np.diff(times[graph.sources[links] == node])
        assert stats.kstest(gaps * rate, "expon").pvalue > 1e-4


@pytest.mark.parametrize(
    "rule",
    [rule for rule in RULES if rule.style in (Style.PAIRS, Style.ROUNDS)],
    ids=lambda rule: rule.name,
)
def test_an_offer_changes_no_state_and_shares_none(rule):
    program = first_trial(**using(rule)).program
    assert program.rule is rule
    member = RunningRule(program, 0)
    before = member.state()
    for message in filter(None, [member.offer(0), member.follow_up()]):
        for value in vars(message).values():
            if isinstance(value, list):
                value[0] = 1e9
    assert member.state() == before


def test_memory_is_two_against_two_d_plus_one(simulate):
    names = ["asyl-admm", "async-admm", "dapd", "edge-admm"]
    results = simulate(
        topology={"kind": "star", "nodes": 30}, algorithms=names, network={"latency": 0.001}
    )
    for row in results.nodes:
        assert row["state_floats"] == (
            2 if row["algorithm"] == "asyl-admm" else 2 * row["degree"] + 1
        )
    for name in names:  # the hub has 29 neighbours, and the same one slot as a leaf
        assert column(results.nodes, "buffer_floats", algorithm=name)[0] <= 4
        assert len(set(column(results.nodes, "control_words", algorithm=name))) == 1


@pytest.mark.long
def test_the_papers_table(simulate):
    results = simulate("paper/table", engine="compiled")
    rows = {row["algorithm"]: row for row in results.accuracy}
    assert rows["asyl-admm"]["ok"] == 100
    assert rows["asyl-admm"]["mae"] <= 0.025
    assert rows["asyl-admm"]["f2"] >= 0.99
    for metric in ("mae", "gap"):
        order = sorted(rows, key=lambda name: rows[name][metric])
        assert order == ["asyl-admm", "dapd", "subgradient", "async-admm"]
