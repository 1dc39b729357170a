"""What is known to hold on changing graphs, and what their rules can see."""

from random import Random

import numpy as np
import pytest
from conftest import assert_same_tables, column, first_trial, scenario, write
from random_networks import RULES, changing_topology, name_of, random_keys, using

from gossipsim import InputError, Rule
from gossipsim.engines.actors.radio.world import actor_world
from gossipsim.experiment.cross_check import Witness
from gossipsim.metrics.energy import RECEIVE, SEND

both_engines = pytest.mark.parametrize("engine", ["actors", "compiled"])

# None of them is connected, but together they are.
PARTS = [[[0, 1], [2, 3], [3, 4]], [[1, 2]], [[4, 5], [0, 5]]]
READINGS = [3.0, -1, 8, 20, 5, 1]
DIRECTED = {"kind": "edges", "edges": [[0, 1], [1, 2], [2, 0], [0, 2]], "directed": True}


def in_turns(parts=PARTS, every=None, **keys):
    graphs = [{"kind": "edges", "edges": part, **keys} for part in parts]
    return {"kind": "sequence", "graphs": graphs, "every": every}


def contacts(*rows):
    write("met.csv", "i,j,start,end\n" + "".join(",".join(map(str, row)) + "\n" for row in rows))
    return {"kind": "contacts", "path": "met.csv"}


def mean_of(values=READINGS):
    return {"problem": "mean", "data": {"kind": "values", "values": values}}


@both_engines
@pytest.mark.parametrize("k", [1, 3, 5])
def test_the_exponential_graph_gives_the_exact_mean_after_k_rounds(simulate, engine, k):
    results = simulate(
        engine=engine,
        topology={"kind": "exponential", "nodes": 2**k},
        problem="mean",
        algorithms=["sync-push-sum"],
        stop={"rounds": k},
    )
    *_, before, after = column(results.curves, "mae")
    assert after < 1e-13 < 1e-3 < before
    assert results.trials[0]["messages"] == k * 2**k


@pytest.mark.parametrize("network", [{}, {"latency": 0.05, "drop": 0.3, "duplicate": 0.2}])
def test_each_round_uses_its_own_graph_and_weights(simulate, network):
    entry, x = {"kind": "dgd", "step": 0.1}, np.array(READINGS)
    for number in range(7):
        edges = np.array(PARTS[number % 3])
        degrees, weights = np.bincount(edges.ravel(), minlength=6), np.zeros((6, 6))
        weights[*edges.T] = weights[*edges.T[::-1]] = 1 / (1 + degrees[edges].max(axis=1))
        x = x + weights @ x - weights.sum(axis=1) * x - 0.1 * (x - READINGS)
    keys = {"algorithms": [entry], "stop": {"rounds": 7}, "network": network}
    results = simulate(topology=in_turns(), **keys, **mean_of())
    np.testing.assert_allclose(column(results.nodes, "estimate"), x, atol=1e-12)


@pytest.mark.long
@pytest.mark.parametrize("every", [None, 2.5])
def test_they_converge_though_no_one_graph_is_connected(simulate, every):
    tracking = {"kind": "gradient-tracking", "step": 0.05}
    rules = ["push-sum", "sync-push-sum", tracking, "sync-admm", "flow-updating", "flooding"]
    keys = {"stop": {"time": 1200}, "measure": {"points": 1}, **mean_of()}
    results = simulate(topology=in_turns(every=every), algorithms=rules, **keys)
    assert max(column(results.trials, "mae")) < 1e-4
    arcs = [[[k, (k + 1) % 6] for k in range(first, 6, 3)] for first in range(3)]
    results = simulate(topology=in_turns(arcs, every, directed=True), algorithms=rules[:2], **keys)
    assert max(column(results.trials, "mae")) < 1e-4


@pytest.mark.parametrize("seed", range(8))
def test_a_rumour_follows_only_chains_of_contacts_forward_in_time(simulate, seed):
    rng, knows = Random(seed), {0}
    pairs = [(k, k + 1) for k in range(7)] + [rng.sample(range(8), 2) for _ in range(4)]
    rng.shuffle(pairs)
    for pair in pairs:
        knows |= set(pair) if knows & set(pair) else set()
    results = simulate(
        topology=contacts(*((*pair, 30 * k, 30 * k + 25) for k, pair in enumerate(pairs))),
        data={"kind": "values", "values": [1] + [0] * 7},
        problem="rumour",
        algorithms=["rumour"],
        stop=None,
    )
    assert set(map(int, column(results.nodes, "node", estimate=1))) == knows


@pytest.mark.parametrize("network", [{}, {"latency": 0.01, "clock": {"rate": {"uniform": [1, 3]}}}])
def test_at_speed_0_the_errors_are_those_of_the_fixed_graph(simulate, network):
    """Seed 42 gives no connected graph here, so both go on to the same later one."""
    rules = ["asyl-admm", "dapd", {"kind": "push-sum", "problem": "mean"}]
    keys, graph = {"algorithms": rules, "network": network}, {"nodes": 12, "radius": 0.33}
    still = simulate(topology={"kind": "moving", "speed": 0, **graph}, **keys)
    fixed = simulate(topology={"kind": "geometric", **graph}, **keys)
    assert "is the first from 42" in fixed.summary["notes"][0]
    assert column(still.curves, "mae") == pytest.approx(column(fixed.curves, "mae"), abs=1e-12)
    assert still.memory == fixed.memory


@both_engines
@pytest.mark.parametrize(
    ("gap", "arrived"), [((1.2, 9), 0), ((1.2, 1.3), 0), ((1.7, 9), 1), ((3, 9), 2)]
)
def test_a_link_that_leaves_range_loses_its_messages(simulate, engine, gap, arrived):
    """The request is under way from 1 to 1.5 s, and the reply until 2 s."""
    clock = {"kind": "replay", "meetings": [[0, 1]]}
    (trial,) = simulate(
        engine=engine,
        topology=contacts((0, 1, 0, gap[0]), (0, 1, gap[1], 10)),
        network={"clock": clock, "latency": 0.5, "protocol": "push-pull"},
        stop={"time": 8},
        **mean_of([0, 4]),
    ).trials
    assert (trial["received"], trial["dropped"]) == (arrived, arrived < 2)


def test_nobody_calls_a_partner_who_is_not_there(simulate):
    topology = {"kind": "moving", "nodes": 15, "radius": 0.1, "speed": 0.05}
    rules = ["asyl-admm", "flooding", "tree", {"kind": "flow-updating", "problem": "mean"}]
    results = simulate(topology=topology, algorithms=rules)
    assert column(results.trials, "dropped") == [0] * 4
    assert 0 < results.trials[0]["messages"] < results.trials[0]["ticks"]


@both_engines
@pytest.mark.parametrize(
    ("stop", "met"), [(5, [1, 1, 0, 0]), (15, [2, 1, 1, 0]), (40, [3, 1, 1, 1])]
)
def test_memory_for_a_neighbour_counts_from_when_it_is_first_met(simulate, engine, stop, met):
    results = simulate(
        engine=engine,
        topology=contacts((0, 1, 0, 9), (0, 2, 10, 19), (0, 3, 20, 29), (0, 1, 30, 39)),
        algorithms=["asyl-admm", "dapd"],
        stop={"time": stop},
    )
    assert column(results.nodes, "degree") == met * 2
    assert column(results.nodes, "state_floats") == [2] * 4 + [1 + 2 * count for count in met]
    assert column(results.memory, "bytes_total", part="neighbours") == [4 * sum(met)] * 2


@pytest.mark.parametrize(
    "rule", [one for one in RULES if not one.needs_fixed_graph and not one.collects], ids=name_of
)
def test_every_rule_keeps_its_sum_as_it_meets_strangers(rule):
    topology = {"kind": "moving", "nodes": 8, "radius": 0.25, "speed": 0.03}
    keys = using(rule) | {"stop": {"time": 30}, "measure": {"points": 1}}
    if rule.in_rounds:
        keys["stop"] = {"rounds": 10}
    found = Witness.of(first_trial(topology=topology, **keys), "actors").numbers()
    assert found["exchanges"][-1] > 10
    assert np.isfinite(found["estimate"]).all()
    if "conserved" in found and "restarts its sum" not in rule.traits:
        np.testing.assert_allclose(*found["conserved"].sum(axis=1), rtol=0, atol=1e-10)


def test_a_radio_is_heard_only_while_in_range(simulate):
    """Two pairs send all the time. They disturb each other only while they are close."""

    def run(*close):
        topology = contacts((0, 1, 0, 4), (2, 3, 0, 4), (1, 2, 9, 10), *close)
        network = {"radio": {"kind": "ble"}, "clock": {"rate": 50}}
        keys = {"algorithms": ["push-sum"], "problem": "mean", "stop": {"time": 4}}
        return simulate(topology=topology, network=network, **keys).nodes

    for node, other in zip(apart := run(), (1, 0, 3, 2)):
        assert 0.8 < node["receive_time"] / apart[other]["send_time"] <= 1 + 1e-9
    parted = run((1, 2, 0, 0.1))
    assert parted[1]["receive_time"] == pytest.approx(apart[1]["receive_time"], rel=0.2)
    together = run((1, 2, 0, 4))
    assert together[1]["receive_time"] > 1.5 * apart[1]["receive_time"]
    assert together[0]["receive_time"] == pytest.approx(apart[0]["receive_time"], rel=0.2)


def one_message(topology, at, radio, **network):
    """Node 0 sends it to node 1 at this time, and nothing else happens for ten seconds.

    Returns how many node 1 received, and its radio's seconds in each state.
    """
    network = {"radio": radio, "clock": {"rate": 1e-9}, **network}
    keys = {"algorithms": ["push-sum"], "network": network, "stop": {"time": 99}}
    world = actor_world(first_trial(topology=topology, **keys, **mean_of([0, 4])))
    world.run_through(at)
    world.nodes[0].machine._send(0)
    world.run_through(at + 10)
    return world.nodes[1].received, world.radio_use().seconds[1]


LORA = {"kind": "lora", "duty_cycle": 1}  # a frame takes some 60 ms


def test_a_frame_that_begins_out_of_range_is_lost_though_the_link_returns():
    topology = contacts((0, 1, 0, 1), (0, 1, 5, 99))
    assert [one_message(topology, at, LORA)[0] for at in (4.99, 5.01)] == [0, 1]


def test_a_radio_that_leaves_in_mid_frame_does_not_go_on_hearing_it():
    received, seconds = one_message(contacts((0, 1, 0, 5)), 4.98, LORA | {"acks": True})
    assert received == 0
    assert 0 < seconds[RECEIVE] < 0.1


def test_no_frame_of_a_long_message_is_acknowledged_over_a_cut_link():
    radio, cut = LORA | {"acks": True, "max_payload": 10}, {"kind": "cut", "at": 1}
    for faults, answers in (([], True), ([cut], False)):
        received, seconds = one_message(contacts((0, 1, 0, 99)), 2, radio, faults=faults)
        assert (received, seconds[SEND] > 0) == (answers, answers)


def test_a_listed_meeting_of_two_that_are_out_of_range_does_not_take_place(simulate):
    clock = {"kind": "replay", "meetings": [[0, 1]] * 4}
    topology = contacts((0, 1, 0, 1.5), (0, 1, 3.5, 9))
    results = simulate(topology=topology, network={"clock": clock}, stop=None, **mean_of([0, 4]))
    assert [results.trials[0][name] for name in ("tried", "messages", "dropped")] == [2, 4, 0]


def start(node, link):
    node.x, node.wrong, link.calls = node.data, 0.0, 0.0


def offer(node, out, link, links):
    out.x, out.id = node.x, node.id


def absorb(node, mine, theirs, link, links):
    node.x = (mine.x + theirs.x) / 2
    node.wrong += theirs.id != link.id or node.degree != len(links)


def least_called(node, links):
    best = -1
    for place in range(len(links)):
        if links[place].in_range and (best < 0 or links[place].calls < links[best].calls):
            best = place
    if best >= 0:
        links[best].calls += 1
    return best


def observe(node, out, links):
    out.estimate = node.x + 1000 * node.wrong


HOOKS = {"start": start, "offer": offer, "absorb": absorb, "observe": observe}
IN_TURN = Rule("in-turn", per_neighbour=True, ids=True, choose=least_called, **HOOKS)


def test_a_rule_chooses_its_partners_and_pays_for_ids(simulate):
    star = {"kind": "star", "nodes": 4}
    network = {"clock": {"rates": dict.fromkeys([1, 2, 3], 1e-9)}}
    results = simulate(topology=star, algorithms=[IN_TURN], network=network, stop={"ticks": 300})
    assert column(results.nodes, "received") == [300, 100, 100, 100]
    # Its x, its count and its id; and for each neighbour a count, an id and a flag.
    assert column(results.nodes, "state_floats") == [3 + 3 * 2.125] + [3 + 2.125] * 3
    assert results.trials[0]["bytes"] == 600 * (12 + 16)


def test_a_tick_passes_if_the_chosen_link_is_out_of_range(simulate):
    first = Rule("first", per_neighbour=True, ids=True, choose=lambda node, links: 0, **HOOKS)
    topology = contacts((0, 1, 0, 1e-6), (2, 3, 0, 1e-6), (1, 2, 1, 50))
    assert simulate(topology=topology, algorithms=[first], stop=None).trials[0]["messages"] == 0


@pytest.mark.long
@pytest.mark.parametrize("seed", range(12))
def test_the_engines_agree_on_a_rule_that_chooses(simulate, seed):
    keys = random_keys(seed, changing=0.8) | {"algorithms": [IN_TURN], "problem": "mean"}
    keys["network"]["faults"] = [one for one in keys["network"]["faults"] if one["kind"] != "lying"]
    results = simulate(**keys)
    assert results.trials[0]["mae"] < 100
    assert_same_tables(results, simulate(engine="compiled", **keys))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(16))
def test_the_engines_agree_on_instant_meetings(simulate, seed):
    keys = random_keys(seed, changing=1) | {"algorithms": ["asyl-admm"]}
    keys["network"], keys["data"]["drift"] = {"clock": keys["network"]["clock"]}, None
    assert not first_trial(**keys).needs_events
    assert_same_tables(simulate(**keys), simulate(engine="compiled", **keys))


@pytest.mark.long
@pytest.mark.parametrize("seed", range(16))
def test_the_engines_agree_in_lockstep(simulate, seed):
    keys, rng = random_keys(seed), Random(seed)
    keys |= {"algorithms": ["sync-push-sum"], "problem": "mean"}
    network = keys["network"] | {"clock": {}, "deadline": 0.5 if seed % 2 else None}
    network["faults"] = [one for one in network["faults"] if not {"links", "fields"} & set(one)]
    network["latency"] = 0 if network["protocol"] == "instant" else 0.25
    topology = {"kind": "exponential", "nodes": 8} if seed % 2 else changing_topology(rng)
    keys |= {"network": network, "topology": topology}
    assert_same_tables(simulate(**keys), simulate(engine="compiled", **keys))


def ratio_rule():
    def start(node):
        node.v, node.w, node.share = node.data, 1.0, 1 / (node.degree + 1)

    def offer(node, out):
        out.v, out.w = node.v * node.share, node.w * node.share

    def absorb(node, inbox):
        node.v = node.v * node.share + sum(theirs.v for theirs in inbox)
        node.w = node.w * node.share + sum(theirs.w for theirs in inbox)

    def observe(node, out):
        out.estimate = node.v / node.w

    hooks = {"start": start, "offer": offer, "absorb": absorb, "observe": observe}
    return Rule("ratio", solves=["mean"], in_rounds=True, **hooks)


@pytest.mark.parametrize("network", [{}, {"latency": 0.3}, {"latency": 0.3, "deadline": 1}])
def test_rounds_that_need_no_replies_run_on_a_directed_graph(simulate, network):
    keys = {"algorithms": [ratio_rule(), "sync-push-sum"], "stop": {"rounds": 60}}
    results = simulate(topology=DIRECTED, network=network, **keys, **mean_of([1, 2, 9]))
    assert column(results.nodes, "estimate") == pytest.approx([4] * 6)
    assert column(results.trials, "messages") == [4 * 60] * 2


def test_lossy_rounds_on_a_directed_graph_need_a_deadline():
    keys = {"topology": DIRECTED, "algorithms": ["sync-push-sum"], "problem": "mean"}
    with pytest.raises(InputError, match="needs a `deadline`"):
        scenario(network={"drop": 0.1}, **keys)


@pytest.mark.parametrize("stop", [{"rounds": 50}, {"time": 100}])
def test_a_dead_node_stalls_the_lockstep_unless_it_has_a_deadline(simulate, stop):
    keys = {"topology": in_turns(), "algorithms": ["dgd"], "stop": stop, **mean_of()}
    faults = [{"kind": "death", "nodes": [2], "at": 10}]
    for deadline in (None, 1):
        results = simulate(network={"faults": faults, "deadline": deadline}, **keys)
        assert bool(results.trials[0]["stalled"]) == (deadline is None)


@pytest.mark.parametrize("radio", ["ble", "ieee-802.15.4"])
def test_radios_in_lockstep_do_not_all_send_at_once(simulate, radio):
    (trial,) = simulate(
        topology={"kind": "exponential", "nodes": 16},
        problem="mean",
        algorithms=["sync-push-sum"],
        network={"radio": radio, "deadline": 5},
        stop={"rounds": 12},
    ).trials
    assert trial["dropped"] < 0.03 * trial["messages"]


def test_a_value_lost_to_range_is_counted_beside_the_leak(simulate):
    results = simulate(
        topology={"kind": "moving", "nodes": 15, "radius": 0.3, "speed": 0.1},
        problem="mean",
        algorithms=["sync-push-sum"],
        network={"drop": 0.3, "latency": 0.05},
        stop={"rounds": 60},
        measure={"target": 1e-6},
    )
    findings = " ".join(one["text"] for one in results.summary["findings"])
    assert f"messages lost: {results.trials[0]['dropped']:,};" in findings


@both_engines
def test_a_new_neighbour_is_already_in_range_unless_it_is_only_heard(simulate, engine):
    def start(node, link):
        node.x = 0.0

    def new_neighbour(node, link):
        node.x += 100 * link.id + 10 * link.in_range + node.degree

    def observe(node, out, links):
        out.estimate = node.x

    hooks = {"send": lambda node, out, link, links: False, "receive": lambda a, b, c, d: None}
    hooks |= {"start": start, "new_neighbour": new_neighbour, "observe": observe}
    rule = Rule("greets", per_neighbour=True, ids=True, sees_range=True, **hooks)
    topology = contacts((0, 1, 0, 9), (1, 2, 5, 9))
    results = simulate(engine=engine, topology=topology, algorithms=[rule], stop=None)
    assert column(results.nodes, "estimate") == [0, 212, 111]
    topology = in_turns([[[0, 1]], [[1, 2]]], every=5, directed=True)
    results = simulate(engine=engine, topology=topology, algorithms=[rule], stop={"time": 9})
    assert column(results.nodes, "estimate") == [0, 211, 100]


def test_choose_must_return_a_place(simulate):
    wrong = Rule("wrong", per_neighbour=True, ids=True, choose=lambda node, links: 99, **HOOKS)
    assert "choose must return a place" in simulate(algorithms=[wrong]).trials[0]["error"]


def test_the_edges_in_range_may_be_a_fraction_or_none(simulate):
    rare = contacts((0, 1, 0, 10), (1, 2, 1000, 1010), (0, 2, 2990, 3000))
    assert "0.01 edges in range" in simulate(topology=rare, stop={"time": 3000}).to_markdown()
    apart = {"kind": "moving", "nodes": 5, "radius": 1e-6, "speed": 0.001}
    assert simulate(topology=apart, stop={"time": 9}).summary["topology"]["edges"] < 1e-6


@pytest.mark.parametrize("seed", range(12))
def test_a_link_that_is_let_go_comes_back_as_it_was(simulate, monkeypatch, seed):
    keys = random_keys(seed, changing=1)
    keys["network"] |= {"protocol": "reliable", "burst": {"enter": 0.2, "leave": 0.2}}
    keys["network"]["faults"].append({"kind": "loss", "at": 2, "drop": 0.3})
    kept = simulate(**keys)
    monkeypatch.setattr("gossipsim.engines.actors.links._KEPT", 0)
    assert simulate(**keys).trials == kept.trials


def test_moving_nodes_hold_only_the_links_in_range(monkeypatch):
    monkeypatch.setattr("gossipsim.engines.actors.links._KEPT", 0)
    world = actor_world(first_trial(topology={"kind": "moving", "nodes": 60, "speed": 0.1}))
    world.run_through(10)
    assert [len(node.routes) for node in world.nodes] == [node.out_degree for node in world.nodes]
