"""What the findings say about a bad run; and that the manual's remedies work."""

import re

import pytest
from conftest import column, write
from random_networks import random_keys

from gossipsim import Rule, Scenario

NORMAL = {"kind": "normal", "mean": 10, "std": 3}


def texts(results):
    return [one["text"] for one in results.summary["findings"]]


def said(results):
    return " ".join(texts(results))


def error(results):
    return results.accuracy[0]["mae"]


def test_a_wild_reading_in_a_file_can_be_left_out(simulate):
    write("log.csv", "id,t\n0,65535\n" + "".join(f"{k},{20 + k / 4}\n" for k in range(1, 15)))
    data = {"kind": "file", "path": "log.csv", "id": "id"}
    results = simulate(data=data)
    assert "a wild reading lies 65,513 from the median" in texts(results)[0]
    mended = simulate(data=data | {"missing_values": [65535], "missing": "drop"})
    assert error(mended) < error(results) / 1000


def test_no_longer_run_is_promised_after_a_death(simulate):
    results = simulate(
        topology={"kind": "complete", "nodes": 11},
        data={"kind": "values", "values": [0] * 10 + [110]},
        problem="mean",
        algorithms=["pairwise-average"],
        network={"faults": [{"kind": "death", "nodes": [10], "at": 0}]},
        stop={"ticks": 20_000},
    )
    assert "node 10 died. The others end 10 from the answer for all the data, and 0 " in said(
        results
    )
    assert not re.search("longer|later", " ".join(texts(results)))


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
    again = simulate(measure={"target": 0.001}, **keys)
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
    assert len(found) <= 6
    assert found[0].startswith("sync-admm: stalled")
    assert sum("died" in text for text in found) == 1


MEAN = {"problem": "mean", "algorithms": ["pairwise-average"], "stop": {"ticks": 4000}}
REBOOT = {"faults": [{"kind": "reboot", "fraction": 0.5, "at": 30}]}
LOSS = {"drop": 0.3, "protocol": "push-pull"}
LATE = LOSS | {"deadline": 3}
IN_ROUNDS = {"stop": {"rounds": 300}, "network": LATE, "measure": {"target": 0.01}}
STUCK = {"kind": "values", "values": [65535, *range(14)]}
FAR_JOIN = {"faults": [{"kind": "join", "fraction": 0.5, "at": 300}]}
CRAWLING = {"problem": "logistic", "data": {"kind": "classes"}, "stop": {"rounds": 300}}
ONE_TRY = {"drop": 0.4, "retries": 0}


def instead(kind, **keys):
    return {"algorithms": [{"kind": kind, **keys}]}


WILD, LEAK, LEVEL, FALLING = "a wild reading", "conserved sum moved", "is level", "still falling"


@pytest.mark.long
@pytest.mark.parametrize(
    ("keys", "symptom", "remedy"),
    [
        ({"data": STUCK}, WILD, instead("asyl-admm", rho="auto")),
        ({"data": NORMAL | {"std": 1e4}}, FALLING, instead("asyl-admm", rho="auto")),
        (MEAN | {"network": REBOOT}, LEAK, instead("asyl-admm-ledger")),
        (MEAN | {"network": LOSS}, LEAK, instead("asyl-admm-ledger")),
        (MEAN | {"network": LOSS}, LEAK, {"network": {"drop": 0.3}}),
        (MEAN | {"network": ONE_TRY}, LEAK, {"network": ONE_TRY | {"retries": "unlimited"}}),
        *(
            (MEAN | instead("push-sum") | {"network": LOSS}, LEAK, instead(kind))
            for kind in ("robust-push-sum", "flow-updating")
        ),
        (
            MEAN | instead("push-sum") | {"network": REBOOT, "stop": {"ticks": 8000}},
            LEAK,
            instead("flow-updating"),
        ),
        (MEAN | IN_ROUNDS | instead("sync-admm"), LEAK, {"network": LOSS}),
        (MEAN | IN_ROUNDS | instead("sync-admm"), LEAK, instead("relaxed-admm")),
        (
            MEAN | {"data": NORMAL | {"mean": 9000}, "network": {"precision": "float16"}},
            LEVEL,
            {"network": {}},
        ),
        *(
            (MEAN | instead("dgd") | {"stop": {"rounds": 300}}, LEVEL, instead(kind))
            for kind in ("extra", "gradient-tracking")
        ),
        (MEAN | instead("extra", step=9), "a smaller `step`", instead("extra", step=0.3)),
        (CRAWLING | instead("extra", step=1e-4), "a larger `step`", instead("extra", step=0.3)),
        (MEAN | {"stop": {"ticks": 60}}, FALLING, {"stop": {"ticks": 600}}),
        (MEAN | {"network": FAR_JOIN}, "never joined", {"stop": {"ticks": 9000}}),
    ],
)
def test_each_remedy_of_the_manual_halves_the_error(simulate, keys, symptom, remedy):
    before = simulate(**keys, trials=3)
    assert symptom in said(before)
    assert error(simulate(**keys | remedy, trials=3)) < (error(before) or 1e9) / 2


@pytest.mark.parametrize("seed", range(10))
def test_an_error_that_only_jitters_is_not_said_to_fall(simulate, seed):
    keys = {"topology": {"kind": "complete", "nodes": 8}, "data": "normal", "problem": "mean"}
    results = simulate(**keys, algorithms=["edge-admm"], seed=seed)
    assert error(results) > 0.1
    assert not re.search("falling|later", " ".join(texts(results)))


def test_a_rule_that_heals_is_not_said_to_leak(simulate):
    network = {"drop": 0.6, "protocol": "push-pull"}
    results = simulate(algorithms=[{"kind": "asyl-admm-ledger", "rho": 3}], network=network)
    assert error(results) > 0.1
    assert "conserved" not in said(results)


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
    found = said(simulate(**random_keys(seed)))
    assert not re.search(r"conserved sum moved by \S+ \((\w[\w -]+: 0;? ?)+\)\.", found)


def test_a_reboot_is_counted_beside_the_leak(simulate):
    network = {"faults": [{"kind": "reboot", "nodes": [0, 1], "at": 20}]}
    assert "(half-done exchanges: 0; reboots: 2)" in said(simulate(**MEAN, network=network))


def test_a_node_that_never_joined_did_not_die(simulate):
    found = said(simulate(network={"faults": [{"kind": "join", "nodes": [0], "at": 1e6}]}))
    assert "1 of the nodes never joined" in found
    assert "died" not in found


def test_a_fresh_step_is_no_fault_and_verdicts_go_by_tracking(simulate):
    data = {"kind": "normal", "drift": {"kind": "step", "at": 99, "by": 500}}
    results = simulate(data=data, algorithms=["asyl-admm", "dapd"], stop={"time": 100}, trials=2)
    first, second = column(results.accuracy, "tracking_mae")
    assert results.differences[0]["difference"] == pytest.approx(second - first)
    assert "the lowest tracking error" in said(results)
    assert "grew" not in said(results)
    assert "it moves with the readings" in results.to_markdown()


def test_an_error_that_grows_is_said_to_grow(simulate):
    # On a ring of 6, these readings are a mode that each round multiplies by −1/3 − step.
    keys = {"topology": {"kind": "cycle", "nodes": 6}, "problem": "mean", "stop": {"rounds": 60}}
    data = {"kind": "values", "values": [1, -1] * 3}
    found = said(simulate(**keys, **instead("dgd", step=0.8), data=data))
    assert re.search(r"the error grew [\d,]+ times: it is 1 at the start.*smaller `step`", found)
    assert "level" not in found


def test_a_dead_gateway_is_named_and_nothing_is_chosen(simulate):
    results = simulate(
        algorithms=["interval", "tree"],
        network={"faults": [{"kind": "death", "nodes": [1], "at": 100}]},
        stop={"time": 200},
        measure={"nodes": [1]},
        trials=3,
    )
    assert "node 1 died. No gateway was left from 100 s of the 200 s on" in said(results)
    assert not re.search("Choose|others", said(results))
    assert not any(column(results.deployment, "chosen"))


def test_a_lead_that_took_far_longer_says_so(simulate):
    slow = {"kind": "pairwise-average", "label": "slow", "clock": {"rate": 0.02}}
    keys = MEAN | {"trials": 6, "algorithms": [slow, {"kind": "gossip-sgd", "step": 0.3}]}
    assert "A lead was won in far more simulated time: slow ran for 13," in said(simulate(**keys))
