"""Messages that are rounded, and messages that are lies."""

import numpy as np
import pytest
from conftest import ROOT, case, column, first_trial
from hypothesis import given
from hypothesis import strategies as st
from random_networks import RULES, name_of, using

from gossipsim import InputError, Rule, Scenario
from gossipsim.rules.precision import Rounding
from gossipsim.scenario.checks import fields_sent

engines = pytest.mark.parametrize("engine", ["actors", "compiled"])


@given(
    st.floats() | st.floats(-7e4, 7e4) | st.floats(-1e-4, 1e-4),
    st.sampled_from(["float16", "float32"]),
)
def test_rounding_is_numpys(number, precision):
    with np.errstate(all="ignore"):
        np.testing.assert_equal(
            Rounding.to(precision).apply(number) + 0.0,
            float(np.dtype(precision).type(number)) + 0.0,
        )


@pytest.mark.long
@engines
def test_a_smaller_message_costs_accuracy_and_saves_bytes(simulate, engine):
    entries = [
        {"kind": "asyl-admm", "rho": 1, "precision": one, "label": str(one)}
        for one in (None, "float32", "float16")
    ]
    results = simulate(engine=engine, problem="mean", algorithms=entries, stop={"ticks": 4000})
    full, single, half = column(results.trials, "mae")
    assert full < 1e-10 < single < 1e-4 < half < 0.5
    assert column(results.trials, "payload_bytes") == [8000 * size for size in (8, 4, 2)]


def test_whole_numbers_keep_their_size(simulate):
    keys = {"algorithms": ["p-extra"], "network": {"precision": "float16"}, "stop": {"rounds": 1}}
    assert simulate(**keys).trials[0]["payload_bytes"] == 60 * (2 + 8)


def test_a_rule_with_its_own_parameter_called_precision_keeps_it(simulate):
    def absorb(node, mine, theirs):
        node.x = node.x * 0 + node.precision

    entry = {"kind": Rule("own", absorb=absorb, parameters={"precision": 1.0}), "precision": 3}
    assert set(column(simulate(algorithms=[entry]).nodes, "estimate")) == {3}


def one_meeting(sends, algorithm="pairwise-average", **keys):
    network = {
        "clock": {"kind": "replay", "meetings": [[0, 1]]},
        "faults": [{"kind": "lying", "nodes": [0], "sends": sends}],
    }
    return {
        "topology": {"kind": "edges", "edges": [[0, 1], [1, 2]]},
        "data": {"kind": "values", "values": [100, 2, 4]},
        "problem": "mean",
        "algorithms": [algorithm],
        "network": network,
        "stop": None,
    } | keys


@engines
@pytest.mark.parametrize(("sends", "misled"), [(10, 6), ("flipped", -49)])
def test_a_liar_alters_what_it_sends_and_leaves_the_answer_to_the_honest(
    simulate, engine, sends, misled
):
    results = simulate(engine=engine, **one_meeting(sends))
    assert column(results.nodes, "estimate") == [51, misled, 4]
    assert column(results.nodes, "liar") == [True, False, False]
    assert all(column(results.nodes, "alive"))
    assert (results.trials[0]["answer"], results.trials[0]["mae"]) == (3, (abs(misled - 3) + 1) / 2)


def lying(**keys):
    return {"faults": [{"kind": "lying", "nodes": [0], "sends": 10} | keys]}


@engines
@pytest.mark.parametrize(
    ("algorithm", "fields", "misled"),
    [
        ("push-sum", None, (2 + 10) / (1 + 10)),
        ("push-sum", ["total"], (2 + 10) / (1 + 0.5)),
        ("push-sum", ["weight"], (2 + 50) / (1 + 10)),
        ("robust-push-sum", ["total"], (2 + 10) / (1 + 0.5)),
    ],
)
def test_a_liar_alters_only_the_chosen_fields(simulate, engine, algorithm, fields, misled):
    keys = one_meeting(10, algorithm)
    keys["network"] |= lying(fields=fields)
    assert simulate(engine=engine, **keys).nodes[1]["estimate"] == pytest.approx(misled)


def test_with_a_true_weight_push_sum_has_no_defence(simulate):
    results = simulate(
        topology={"kind": "complete", "nodes": 10},
        data={"kind": "normal", "mean": 1},
        problem="mean",
        algorithms=["push-sum", {"kind": "clipped-gossip", "radius": 0.1}],
        network=lying(sends=1e6, fields=["total", "x"]),
        stop={"time": 100},
    )
    undefended, clipped = column(results.trials, "mae")
    assert undefended > 1e6
    assert clipped < 5
    assert not results.summary["notes"]


@pytest.mark.parametrize(
    ("keys", "fields", "advised"),
    [
        ({"algorithms": ["push-sum", "clipped-gossip"]}, None, "total, x"),
        ({"algorithms": ["robust-push-sum"]}, ["weight", "total"], "total"),
        (using(next(rule for rule in RULES if rule.variant == "rank")), None, "total, visitor"),
    ],
)
def test_a_false_weight_gets_a_note_that_says_how_to_avoid_it(keys, fields, advised):
    keys = {"problem": "mean"} | keys
    (note,) = case(**keys, network=lying(fields=fields)).notes
    assert "v = w is a claim of 1" in note
    assert f"`fields: [{advised}]`" in note
    assert not case(**keys, network=lying(fields=advised.split(", "))).notes


@pytest.mark.parametrize("name", ["totl", "degree"])
def test_a_field_in_which_nobody_sends_floats_is_refused(name):
    sent = "push-sum sends total, weight; dgd sends x; tree sends entries, answer"
    with pytest.raises(InputError, match=f"faults.0.fields.1: .* called '{name}'; {sent}"):
        case(
            problem="mean",
            algorithms=["push-sum", "dgd", "tree"],
            network=lying(fields=["x", name]),
        )


def test_an_algorithm_that_the_lie_misses_is_named():
    keys = {"problem": "mean", "algorithms": ["push-sum", "clipped-gossip"]}
    (note,) = case(**keys, network=lying(fields=["total"])).notes
    assert "so it meets no lie; clipped-gossip sends x." in note


def test_the_fields_of_every_tuned_value_and_of_a_users_rule_count():
    def offer(node, out):
        out.guess = node.x

    own = Rule("own", offer=offer, absorb=lambda node, mine, theirs: None)
    algorithms = [own, {"kind": "asyl-admm", "rho": {"tune": [1, "auto"]}}]
    assert not case(algorithms=algorithms, network=lying(fields=["guess", "tuning"])).notes
    with pytest.raises(InputError, match="own sends guess; asyl-admm sends x, tuning"):
        case(algorithms=algorithms, network=lying(fields=["gess"]))


def test_the_tree_can_lie_about_the_answer_alone(simulate):
    """Only the hub ticks, so it founds the tree, and all the others hear the answer from it."""
    keys = {"topology": {"kind": "star", "nodes": 5}, "algorithms": ["tree"], "stop": {"time": 60}}
    clock = {"kind": "replay", "meetings": [[0, 1]] * 60}
    results = simulate(**keys, network=lying(sends=-7, fields=["answer"]) | {"clock": clock})
    assert column(results.nodes, "estimate", liar=False) == [-7] * 4


@pytest.mark.parametrize("rule", RULES, ids=name_of)
def test_the_manual_lists_the_fields_that_a_rule_sends(rule):
    section = (ROOT / "docs/guides/faults.md").read_text("utf-8").partition("## Liars")[2]
    rows = [line.split("|")[1:3] for line in section.splitlines() if line.startswith("| `")]
    listed = "".join(fields for names, fields in rows if f"`{rule.name}`" in names)
    assert listed
    assert all(f"`{name}`" in listed for name in fields_sent([first_trial(**using(rule)).program]))


def test_noise_has_its_spread(simulate):
    results = simulate(
        **one_meeting({"noise": 5}, data={"kind": "values", "values": [[0] * 900] * 3})
    )
    heard = [2 * value for name, value in results.nodes[1].items() if name.startswith("estimate")]
    assert np.std(heard) == pytest.approx(5, rel=0.1)


def test_clipping_bounds_a_lie_and_finds_the_mean_without_one(simulate):
    clipped = {"kind": "clipped-gossip", "radius": 3}
    assert column(simulate(**one_meeting(1e30, clipped)).nodes, "estimate")[1] == pytest.approx(3.5)
    assert (
        simulate(problem="mean", algorithms=[clipped], stop={"ticks": 4000}).trials[0]["mae"] < 1e-9
    )


@pytest.mark.parametrize(
    ("problem", "rule"), [("rank", "go-rank"), ({"kind": "trimmed-mean", "alpha": 0.2}, "go-trim")]
)
def test_answers_for_each_node_are_over_the_honest_too(simulate, problem, rule):
    network = {"faults": [{"kind": "lying", "fraction": 0.2, "sends": 0}]}
    assert simulate(problem=problem, algorithms=[rule], network=network).trials[0]["status"] == "ok"


@pytest.mark.slow
def test_asyl_admm_survives_bad_data_and_not_bad_messages(simulate):
    changes = {
        "trials": 2,
        "algorithms": [{"kind": "asyl-admm", "rho": "auto"}],
        "stop.ticks": 8000,
    }
    results = simulate(Scenario.load("liars", changes))
    assert max(column(results.trials, "mae", cell=0)) < 0.2
    assert min(column(results.trials, "mae", cell=1)) > 100
    assert "liars: 5" in results.summary["findings"][0]["text"]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"algorithms": ["push-sum"], "network": {"drop": 0.1}}, "messages lost"),
        ({"algorithms": ["extra"], "network": {"drop": 0.1, "deadline": 9}}, "messages lost"),
        (
            {
                "problem": "median",
                "data": {
                    "kind": "values",
                    "values": [*range(14), 65535],
                    "drift": {"kind": "step", "at": 9, "by": 1},
                },
            },
            "a wild reading",
        ),
    ],
)
def test_the_findings_name_what_was_counted(simulate, keys, cause):
    results = simulate(
        **{"problem": "mean", "stop": {"ticks": 6000}, "measure": {"target": 1e-3}} | keys
    )
    assert cause in " ".join(finding["text"] for finding in results.summary["findings"])
