"""Flooding and the tree, quiet nodes, and the finding that chooses between them."""

from types import SimpleNamespace

import numpy as np
import pytest
from conftest import column, first_trial, scenario

from gossipsim import InputError
from gossipsim.engines.actors.radio.node import RadioNode
from gossipsim.engines.actors.world import ActorWorld

both = pytest.mark.parametrize("algorithm", ["flooding", "tree"])
LOSSY = {"drop": 0.3, "duplicate": 0.1, "latency": {"kind": "exponential", "mean": 0.02}}
GRID = {"kind": "grid", "nodes": 16}
BRIEF = {"points": 4}
STEP = {"kind": "normal", "drift": {"kind": "step", "at": 200, "by": 5}}


@pytest.mark.slow
@both
@pytest.mark.parametrize("topology", ["cycle", "geometric", "star"])
@pytest.mark.parametrize("radio", [None, "ieee-802.15.4"])
def test_exact_at_30_percent_drops(simulate, algorithm, topology, radio):
    values = np.random.default_rng(0).normal(size=21)
    results = simulate(
        topology={"kind": topology, "nodes": 21},
        data=values,
        algorithms=[algorithm],
        network=LOSSY | {"radio": radio},
        stop={"time": 200},
        measure=BRIEF,
        trials=3,
    )
    assert set(column(results.nodes, "estimate")) == {np.median(values)}
    assert column(results.trials, "max_error") == [0] * 3
    assert min(column(results.trials, "resent")) > 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("problem", "data"),
    [
        ("mean", {"kind": "normal", "dimension": 3}),
        ("geometric-median", {"kind": "normal", "dimension": 2}),
        ({"kind": "trimmed-mean", "alpha": 0.2}, "normal"),
        ("rank", "normal"),
        ("depth", {"kind": "normal", "dimension": 2}),
        ("rumour", "normal"),
        ("lasso", "linear"),
        ("least-squares", "linear"),
        ("logistic", "classes"),
    ],
)
def test_any_problem_is_solved_from_what_has_arrived(simulate, problem, data):
    keys = {"problem": problem, "data": data, "measure": {"points": 1}}
    results = simulate(algorithms=["flooding", "tree"], **keys)
    assert max(column(results.trials, "max_error")) < 1e-12
    assert min(column(results.curves, "mae", ticks=0)) > 1e-3


@pytest.mark.slow
@both
@pytest.mark.parametrize(
    "fault",
    [
        {"kind": "reboot", "fraction": 1, "at": 100},
        {"kind": "reboot", "fraction": 0.5, "every": 40, "downtime": 3, "end": 250},
        {"kind": "join", "fraction": 0.3, "at": 250},
        {"kind": "partition", "fraction": 0.4, "start": 50, "end": 250},
        {"kind": "random-sleep", "fraction": 1, "awake": 30, "asleep": 30, "end": 250},
    ],
    ids=lambda fault: fault["kind"],
)
def test_exact_again_after_churn_and_new_readings(simulate, algorithm, fault):
    keys = {"topology": GRID, "data": STEP, "problem": "mean", "measure": BRIEF, "trials": 3}
    network = LOSSY | {"faults": [fault]}
    results = simulate(algorithms=[algorithm], network=network, stop={"time": 500}, **keys)
    assert max(column(results.trials, "max_error")) < 1e-12


@pytest.mark.parametrize("dead", range(6))
def test_the_tree_is_rebuilt_whoever_dies(simulate, dead):
    """All readings move after the death, and the survivors must follow."""
    network = LOSSY | {"faults": [{"kind": "death", "nodes": [dead], "at": 100}]}
    keys = {"topology": {"kind": "cycle", "nodes": 6}, "data": STEP, "measure": BRIEF}
    results = simulate(algorithms=["tree"], network=network, stop={"time": 500}, **keys)
    (estimate,) = set(column(results.nodes, "estimate", alive=True))
    assert estimate > 3


@pytest.mark.slow
@both
def test_after_deaths_the_answer_is_exact_for_all_or_for_the_survivors(simulate, algorithm):
    results = simulate(
        topology={"kind": "random-regular", "nodes": 20, "degree": 5},
        problem="mean",
        algorithms=[algorithm],
        network=LOSSY | {"faults": [{"kind": "death", "fraction": 0.2, "at": 100}]},
        stop={"time": 400},
        measure=BRIEF,
        trials=6,
    )
    assert all(min(one["mae"], one["survivor_mae"]) < 1e-12 for one in results.trials)
    assert any(column(results.trials, "gave_up")) == (algorithm == "tree")


def test_memory_and_bytes_are_those_of_the_entries(simulate):
    results = simulate(algorithms=["flooding", "tree"], topology={"kind": "star", "nodes": 15})
    whole = 15 * 2 + 1  # an id and a version make one float, and then comes the answer
    assert set(column(results.nodes, "state_floats", algorithm="flooding")) == {whole}
    held = sorted(column(results.nodes, "state_floats", algorithm="tree"))
    assert (held[0], held[-1]) == (3, whole)
    flooding, _ = results.trials
    assert flooding["resent"] == 0
    assert flooding["payload_bytes"] == 15 * 15 * 16 + 8 * flooding["messages"]


@both
@pytest.mark.parametrize(("tolerance", "heard"), [(0, 1.25), (0.5, 0.75), (2, 0)])
def test_a_reading_is_sent_again_once_it_has_moved_by_more_than_the_tolerance(
    simulate, algorithm, tolerance, heard
):
    """Small steps add up: with 0.5, the third is sent, and the fifth is not."""
    steps = [{"kind": "reading", "nodes": [2], "at": 20 * k, "value": k / 4} for k in range(1, 6)]
    results = simulate(
        topology={"kind": "cycle", "nodes": 4},
        data=np.zeros(4),
        problem="mean",
        algorithms=[{"kind": algorithm, "tolerance": tolerance}],
        network={"faults": steps},
        stop={"time": 120},
        measure=BRIEF,
    )
    assert column(results.nodes, "estimate") == [heard / 4] * 4


@pytest.mark.slow
@both
@pytest.mark.parametrize("problem", ["mean", "median"])
def test_a_tolerance_bounds_the_error_and_saves_air_time(simulate, algorithm, problem):
    tolerant = {"kind": algorithm, "label": "tolerant", "tolerance": 0.1}
    eager, calm = simulate(
        data={"kind": "normal", "drift": {"kind": "random-walk", "std": 0.02, "every": 30}},
        problem=problem,
        algorithms=[algorithm, tolerant],
        network={"radio": "ieee-802.15.4", "clock": {"rate": 0.1}},
        stop={"time": 590},
        measure=BRIEF,
    ).trials
    assert eager["max_error"] < 1e-12
    assert calm["max_error"] <= 0.1
    assert calm["airtime"] < eager["airtime"] / 3


@pytest.mark.long
def test_with_the_target_as_its_tolerance_flooding_outlasts_quiet_gossip(simulate):
    results = simulate(
        trials=4,
        topology={"kind": "geometric", "nodes": 35, "radius": 0.28, "seed": 1},
        data={
            "kind": "normal",
            "std": 1.5,
            "drift": {"kind": "random-walk", "std": 0.02, "every": 30},
        },
        algorithms=[
            {"kind": "asyl-admm-ledger", "rho": 1, "quiet": {"tolerance": 0.05}},
            {"kind": "flooding", "tolerance": 0.25},
        ],
        network={
            "protocol": "push-pull",
            "clock": {"rate": 0.1},
            "radio": {"kind": "ieee-802.15.4", "check_interval": 0.05},
            "float_bytes": 4,
            "drop": 0.05,
            "faults": [{"kind": "reboot", "fraction": 1, "every": 1800, "downtime": 20}],
        },
        stop={"time": 1800},
        measure=BRIEF | {"target": 0.25},
    )
    assert column(results.deployment, "chosen") == [False, True]


def test_in_a_tree_a_tolerance_costs_a_copy_of_the_reading(simulate):
    results = simulate(algorithms=["tree", {"kind": "tree", "label": "tolerant", "tolerance": 1}])
    plain = column(results.nodes, "state_floats", algorithm="tree")
    assert column(results.nodes, "state_floats", algorithm="tolerant") == [n + 1 for n in plain]


def test_a_tolerance_below_0_is_refused():
    with pytest.raises(InputError, match="tolerance: must be at least 0, not -1"):
        scenario(algorithms=[{"kind": "flooding", "tolerance": -1}])


@pytest.mark.parametrize(("payload", "most_entries"), [(31, 0), (32, 1), (60, 3)])
def test_a_flooded_broadcast_fits_one_frame(simulate, monkeypatch, payload, most_entries):
    """The header and the checksums take 20 bytes, and an entry takes 12."""
    sizes, broadcast = [], RadioNode.broadcast

    def watched(node, kind, offer):
        sizes.append(12 + offer.size_)
        broadcast(node, kind, offer)

    monkeypatch.setattr(RadioNode, "broadcast", watched)
    radio = {"kind": "ble", "broadcast_max_payload": payload}
    network = {"radio": radio, "float_bytes": 4, "drop": 0.05}
    network["faults"] = [{"kind": "reboot", "nodes": [3], "at": 10}]
    results = simulate(algorithms=["flooding"], network=network, stop={"time": 30}, measure=BRIEF)
    assert max(sizes, default=20) == 20 + 12 * most_entries <= payload
    assert results.trials[0]["max_error"] == 0


def test_quiet_nodes_send_less_and_wake_at_a_new_reading(simulate):
    quiet = {"kind": "asyl-admm", "label": "quiet", "quiet": {"tolerance": 0.01}}
    results = simulate(algorithms=["asyl-admm", quiet], data=STEP, stop={"time": 1000})
    loud, calm = results.trials
    assert calm["messages"] < loud["messages"] / 2
    assert calm["tried"] + calm["skipped_ticks"] == calm["ticks"] == loud["tried"]
    assert calm["mae"] < 0.02
    assert f"let {calm['skipped_ticks']:,} of" in str(results.summary["findings"])


def test_nodes_that_agree_double_their_wait_up_to_the_limit(simulate):
    results = simulate(
        topology={"kind": "edges", "edges": [[0, 1]]},
        data=np.ones(2),
        problem="mean",
        algorithms=["pairwise-average"],
        network={
            "clock": {"kind": "replay", "meetings": [[0, 1]] * 32},
            "quiet": {"tolerance": 0, "doublings": 3},
        },
        stop={"ticks": 32},
        measure={"points": 32},
    )
    met = np.flatnonzero(np.diff(column(results.curves, "exchanges"))) + 1
    assert met.tolist() == [1, 2, 4, 8, 16, 24, 32]


def test_quiet_is_never_silently_ignored(simulate):
    quiet = {"quiet": {"tolerance": 1}}
    with pytest.raises(InputError, match="not for sync-admm"):
        scenario(algorithms=[{"kind": "sync-admm", **quiet}])
    assert "not apply to tree" in str(simulate(algorithms=["tree"], network=quiet).summary["notes"])


def advice(results):
    return results.summary["findings"][0]["text"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("radio", "reason", "cost"),
    [
        (None, "bytes sent", "bytes"),
        ("ble", "seconds on the air", "airtime"),
        ({"kind": "ble", "check_interval": 0.01}, "battery days", "battery_days"),
    ],
)
def test_the_cheapest_that_is_good_enough_is_chosen(simulate, radio, reason, cost):
    results = simulate(
        problem="mean",
        algorithms=["pairwise-average", "tree"],
        network={"radio": radio},
        stop={"time": 150},
        measure=BRIEF,
        trials=3,
    )
    gossip, tree = results.deployment
    assert (tree[cost] > gossip[cost]) == (cost == "battery_days")
    assert (gossip["chosen"], tree["chosen"]) == (False, True)
    assert advice(results).startswith("Choose tree: it meets the requirements")
    assert reason in advice(results)


def test_the_advice_claims_no_more_than_the_trials_show(simulate):
    keys = {"problem": "mean", "algorithms": ["pairwise-average", "tree"], "measure": BRIEF}
    assert "One trial cannot say" in advice(simulate(**keys))
    twins = [*keys["algorithms"], {"kind": "tree", "label": "twin"}]
    assert advice(simulate(**keys | {"algorithms": twins}, trials=3)).endswith("They tie.")
    stuck = [{"kind": "dgd", "step": 0.3}, "tree"]
    alone = simulate(**keys | {"algorithms": stuck}, stop={"time": 300}, trials=6)
    assert advice(alone).startswith("Choose tree: it alone")
    neither = simulate(**keys, network={"latency": 5}, stop={"time": 8}, trials=3)
    assert advice(neither).startswith("No algorithm clearly meets the requirements")
    assert not any(column(neither.deployment, "chosen"))


@pytest.mark.slow
def test_a_long_sweep_counts_its_choices(simulate):
    keys = {"problem": "mean", "algorithms": ["pairwise-average", "tree"], "measure": BRIEF}
    results = simulate(**keys, trials=3, sweep={"network.drop": [0, 0.01, 0.02, 0.03, 1]})
    assert "tree is the choice in 4; there is no clear choice in 1" in advice(results)


def test_flooding_takes_no_word_from_before_a_reboot_for_what_a_neighbour_holds():
    keys = {"topology": {"kind": "complete", "nodes": 2}, "algorithms": ["flooding"]}
    world = ActorWorld(first_trial(network={"clock": {"rate": 1e-9}}, **keys))
    one, other = (node.machine.rule for node in world.nodes)
    one.node.on_tick()
    world.run_through(1e9)
    before = SimpleNamespace(kind="ACK", number=0, **other.node._status())
    world.restart(np.array([1]))
    one.node.on_message(1, SimpleNamespace(kind="ACK", number=0, **other.node._status()))
    lacking = one.node.lacking[1]
    one.node.on_message(1, before)  # it was overtaken, and its digest says that all is known
    assert one.node.lacking[1] == lacking != 0
