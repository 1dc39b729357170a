"""Findings name the cause of a bad run, and their advice works."""

import re

import pytest
from conftest import column, write
from random_networks import random_keys

from gossipsim import Rule, Scenario

NORMAL = {"kind": "normal", "mean": 10, "std": 3}


def texts(results):
    return [one["text"] for one in results.summary["findings"]]


def error(results):
    return results.accuracy[0]["mae"]


def advised_rho(text):
    return float(re.search(r"`rho` near ([\d.,e-]*\d)", text)[1].replace(",", ""))


@pytest.mark.long
def test_a_stuck_sensor_is_named_with_a_remedy_that_works(simulate):
    stuck = {"fraction": 0.01, "kind": "normal", "mean": 65535, "std": 0}
    keys = {
        "trials": 3,
        "topology": "geometric",
        "data": NORMAL | {"contamination": stuck},
        "stop": {"ticks": 50_000},
        "measure": {"points": 4},
    }
    results = simulate(**keys)
    first = texts(results)[0]
    assert "a wild reading, such as 65535" in first
    mended = simulate(algorithms=[{"kind": "asyl-admm", "rho": advised_rho(first)}], **keys)
    assert error(mended) < error(results) / 50


def test_a_wild_reading_in_a_file_can_be_left_out(simulate):
    write("log.csv", "id,t\n0,65535\n" + "".join(f"{k},{20 + k / 4}\n" for k in range(1, 15)))
    data = {"kind": "file", "path": "log.csv", "id": "id"}
    results = simulate(data=data)
    assert "`missing_values` and `missing: drop`" in texts(results)[0]
    mended = simulate(data=data | {"missing_values": [65535], "missing": "drop"})
    assert error(mended) < error(results) / 1000


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["asyl-admm", "dapd", "sync-admm"])
@pytest.mark.parametrize("std", [0.001, 10_000])
def test_a_rho_far_from_the_scale_of_the_data(simulate, kind, std):
    keys = {"data": NORMAL | {"std": std}, "trials": 3, "stop": {"ticks": 1500}}
    results = simulate(algorithms=[kind], **keys)
    first = texts(results)[0]
    assert "far from the data's scale" in first
    mended = simulate(algorithms=[{"kind": kind, "rho": advised_rho(first)}], **keys)
    assert error(mended) < error(results) / 3
    assert "far from the data's scale" not in " ".join(texts(mended))


@pytest.mark.parametrize("kind", ["async-admm", "local-subgradient"])
def test_no_rho_is_advised_where_it_would_not_help(simulate, kind):
    results = simulate(algorithms=[kind], data=NORMAL | {"std": 10_000})
    assert "`rho`" not in " ".join(texts(results))


def test_no_longer_run_is_promised_after_a_death(simulate):
    results = simulate(
        topology={"kind": "complete", "nodes": 11},
        data={"kind": "values", "values": [0] * 10 + [110]},
        problem="mean",
        algorithms=["pairwise-average"],
        network={"faults": [{"kind": "death", "nodes": [10], "at": 0}]},
        stop={"ticks": 20_000},
    )
    assert "died" in texts(results)[0]
    assert "likely cause" in texts(results)[0]
    assert not re.search("longer|later", " ".join(texts(results)))


@pytest.mark.parametrize(
    ("network", "advice"),
    [
        ({"drop": 0.2, "protocol": "push-pull"}, {"protocol": "reliable"}),
        ({"drop": 0.4, "retries": 0}, {"retries": "unlimited"}),
    ],
)
def test_lost_updates_and_their_remedy(simulate, network, advice):
    keys = {"problem": "mean", "algorithms": ["pairwise-average"], "stop": {"ticks": 4000}}
    first = texts(simulate(network=network, **keys))[0]
    ((key, value),) = advice.items()
    assert "lost updates" in first
    assert f"`{key}: {value}`" in first
    assert error(simulate(network=network | advice, **keys)) < 1e-4


def test_a_run_that_was_only_too_short(simulate):
    keys = {"problem": "mean", "algorithms": ["pairwise-average"]}
    assert "Try a later `stop`" in texts(simulate(stop={"ticks": 20}, **keys))[-1]
    assert len(texts(simulate(stop={"ticks": 2000}, **keys))) == 1


@pytest.mark.slow
def test_a_target_met_at_the_start_is_no_result(simulate):
    keys = {
        "trials": 4,
        "topology": {"kind": "geometric", "nodes": 31},
        "data": {"kind": "normal", "mean": 2.7, "std": 0.05},
        "algorithms": ["asyl-admm", "dapd"],
        "stop": {"ticks": 5000},
    }
    results = simulate(**keys)
    (text,) = [text for text in texts(results) if "met before the run began" in text]
    assert text.startswith("All algorithms: ")
    assert column(results.communication, "met_at_start") == [1, 1]
    assert "| after ticks | – | – |" in results.to_markdown()
    target = float(re.search(r"`measure.target` of (\S+)", text)[1])
    again = simulate(measure={"target": target}, **keys)
    assert column(again.communication, "met_at_start") == [0, 0]


def test_the_parameters_that_were_used_are_shown(simulate):
    results = simulate(algorithms=["asyl-admm", {"kind": "dapd", "rho": 0.25}])
    drawn = results.trials[0]["rho"]
    assert f"| asyl-admm | rho = {drawn:.3g} (drawn from 0.1 to 1) |" in results.to_markdown()
    assert "| dapd | rho = 0.25 |" in results.to_markdown()


def test_what_holds_for_all_algorithms_and_cases_is_said_once(simulate):
    results = simulate(
        algorithms=["asyl-admm", "dapd"], network={"drop": 1}, sweep={"data.std": [1, 2, 3]}
    )
    (text,) = [text for text in texts(results) if "no exchange completed" in text]
    assert text.startswith("All algorithms (every case): ")


@pytest.mark.slow
def test_the_sensor_network_has_few_findings_with_the_stall_first(simulate):
    found = texts(simulate(Scenario.load("sensor_network", {"trials": 2})))
    assert len(found) <= 5
    assert found[0].startswith("sync-admm: stalled")
    assert sum("died" in text for text in found) == 1


MEAN = {"problem": "mean", "algorithms": ["pairwise-average"], "stop": {"ticks": 4000}}
REBOOT = {"faults": [{"kind": "reboot", "fraction": 0.5, "at": 30}]}
LOSS = {"drop": 0.3, "protocol": "push-pull"}
LATE = LOSS | {"deadline": 3}
IN_ROUNDS = {"stop": {"rounds": 300}, "network": LATE, "measure": {"target": 0.01}}
STUCK = {"kind": "values", "values": [65535, *range(14)]}
FAR_JOIN = {"faults": [{"kind": "join", "fraction": 0.5, "at": 300}]}
LORA = {"protocol": "push-pull", "clock": {"rate": 0.1}, "radio": "lora"}


def instead(kind, **keys):
    return {"algorithms": [{"kind": kind, **keys}]}


@pytest.mark.long
@pytest.mark.parametrize(
    ("keys", "advice", "followed"),
    [
        ({"data": STUCK}, "leave it out of the data", {"data": STUCK | {"values": [*range(15)]}}),
        ({"data": STUCK}, "`rho: auto`", instead("asyl-admm", rho="auto")),
        ({"data": NORMAL | {"std": 1e4}}, "`rho: auto`", instead("asyl-admm", rho="auto")),
        (
            {"data": NORMAL | {"std": 1e4}, "algorithms": ["dapd"]},
            "`asyl-admm` with `rho: auto`",
            instead("asyl-admm", rho="auto"),
        ),
        (MEAN | {"network": REBOOT}, "`asyl-admm-ledger`", instead("asyl-admm-ledger")),
        (MEAN | {"network": LOSS}, "`asyl-admm-ledger`", instead("asyl-admm-ledger")),
        *(
            (MEAN | instead("push-sum") | {"network": LOSS}, f"`{kind}`", instead(kind))
            for kind in ("robust-push-sum", "flow-updating")
        ),
        (
            MEAN | instead("push-sum") | {"network": REBOOT, "stop": {"ticks": 8000}},
            "`flow-updating`",
            instead("flow-updating"),
        ),
        (MEAN | IN_ROUNDS | instead("sync-admm"), "no `deadline`", {"network": LOSS}),
        (MEAN | IN_ROUNDS | instead("sync-admm"), "`relaxed-admm`", instead("relaxed-admm")),
        (
            MEAN | {"data": NORMAL | {"mean": 9000}, "network": {"precision": "float16"}},
            "without `precision`",
            {"network": {}},
        ),
        *(
            (MEAN | instead("dgd") | {"stop": {"rounds": 300}}, f"`{kind}`", instead(kind))
            for kind in ("extra", "gradient-tracking")
        ),
        (MEAN | instead("extra", step=9), "a smaller `step`", instead("extra", step=0.3)),
        (MEAN | {"stop": {"ticks": 60}}, "a later `stop`", {"stop": {"ticks": 600}}),
        (MEAN | {"network": FAR_JOIN}, "a later `stop`", {"stop": {"ticks": 9000}}),
        (MEAN | {"network": FAR_JOIN}, "an earlier `at`", {"network": {}}),
        (
            instead("tree") | {"network": LORA, "stop": {"time": 300}},
            "still on their way. Try a later `stop`",
            {"stop": {"time": 14_400}},
        ),
    ],
)
def test_following_the_advice_gives_a_better_result(simulate, keys, advice, followed):
    before = simulate(**keys, trials=3)
    assert advice in " ".join(texts(before))
    assert error(simulate(**keys | followed, trials=3)) < (error(before) or 1e9) / 2


@pytest.mark.parametrize("seed", range(10))
def test_an_error_that_only_jitters_is_not_said_to_fall(simulate, seed):
    keys = {"topology": {"kind": "complete", "nodes": 8}, "data": "normal", "problem": "mean"}
    results = simulate(**keys, algorithms=["edge-admm"], seed=seed)
    assert error(results) > 0.1
    assert not re.search("falling|later", " ".join(texts(results)))


def test_a_rule_that_heals_is_not_told_to_use_reliable(simulate):
    network = {"drop": 0.6, "protocol": "push-pull"}
    results = simulate(algorithms=[{"kind": "asyl-admm-ledger", "rho": 3}], network=network)
    assert error(results) > 0.1
    assert "reliable" not in " ".join(texts(results))


def test_a_leak_that_should_not_be_there_is_a_warning(simulate):
    def absorb(node, mine, theirs):
        node.x = 0.499 * (mine.x + theirs.x)

    def observe(node, out):
        out.estimate = out.conserved = node.x

    results = simulate(algorithms=[Rule("leaky", absorb=absorb, observe=observe)], problem="mean")
    (finding,) = [one for one in results.summary["findings"] if "conserved sum" in one["text"]]
    assert finding["warning"]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(40))
def test_no_built_in_rule_has_a_leak_that_nothing_explains(simulate, seed):
    assert "does not keep" not in " ".join(texts(simulate(**random_keys(seed))))


@pytest.mark.parametrize(
    "keys",
    [{"network": {"faults": [{"kind": "partition", "fraction": 0.5}]}}, {"stop": {"ticks": 3}}],
)
def test_rho_is_not_blamed_where_no_other_would_do_better(simulate, keys):
    results = simulate(algorithms=[{"kind": "asyl-admm", "rho": 0.01}], **keys)
    assert "rho" not in " ".join(texts(results))
