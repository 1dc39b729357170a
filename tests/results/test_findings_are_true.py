"""Every figure and claim of every finding, in random scenarios, is borne out by the CSV files."""

from random import Random

import fact_checker
import pytest
from random_networks import NODES, random_keys

MEDIANS = ["asyl-admm", "dapd", "interval", "sync-admm", {"kind": "asyl-admm", "rho": 0.001}]
MEANS = ["pairwise-average", "push-sum", "sync-admm", {"kind": "gossip-sgd", "step": 0.3}]
MEANS += [{"kind": kind, "step": step} for kind in ("dgd", "extra") for step in (1e-4, 0.1, 2.2)]


def hard_keys(seed):
    """Among them are rules that diverge or crawl, wild readings, radios and requirements."""
    rng, keys = Random(f"findings {seed}"), random_keys(seed, changing=0.1)
    problem, network = rng.choice(["median", "mean"]), keys["network"]
    kinds = rng.sample(MEDIANS if problem == "median" else MEANS, rng.choice([1, 2, 3]))
    measure = keys["measure"] | {"points": 10, "target": rng.choice([0.01, 0.5, 3])}
    measure["over"] = rng.choice([None, None, "worst"])
    network["faults"] = [one for one in network["faults"] if not one.get("fields")]
    network["clock"] = {}
    if problem == "median" and rng.random() < 0.6:
        radio = {"kind": rng.choice(["ieee-802.15.4", "lora"]), "battery_mah": rng.choice([0.1, 9])}
        radio["check_interval"] = rng.choice([None, 0.1])
        network = {"faults": network["faults"], "protocol": "push-pull", "radio": radio}
        network["quiet"] = rng.choice([None, {"tolerance": 1}])
        kinds = rng.sample(["asyl-admm", "flooding", "tree", "interval"], rng.choice([2, 3]))
        measure |= {"by": rng.choice([None, "bytes", "battery_days", "mae"])}
        measure |= {"lifetime_days": rng.choice([None, 0.005]), "target": rng.choice([0.5, 3])}
        keys |= {
            "stop": {"time": rng.choice([11, 30])},
            "topology": {"kind": "grid", "nodes": NODES},
        }
    if rng.random() < 0.15:
        absent = rng.choice([{"kind": "join", "at": 1e6}, {"kind": "death", "at": 3}])
        network["faults"] = [absent | {"nodes": measure.get("nodes") or [2]}]
    if rng.random() < 0.25:
        keys["data"] = {"kind": "values", "values": [*range(NODES - 1), rng.choice([9, 65535])]}
    if rng.random() < 0.25:
        keys["sweep"] = {"case, seed": [["one", seed], ["two", seed + 1000]]}
    entries = [one if isinstance(one, dict) else {"kind": one} for one in kinds]
    return keys | {
        "problem": problem,
        "algorithms": [one | {"label": label} for one, label in zip(entries, "abc")],
        "network": network,
        "trials": rng.choice([1, 3, 6]),
        "measure": measure,
    }


@pytest.mark.parametrize("seed", range(60))
def test_in_random_scenarios(simulate, seed):
    keys = hard_keys(seed)
    results = simulate(**keys)
    for finding in results.summary["findings"]:
        print(finding["text"])
        fact_checker.check(results.folder, keys, finding["text"])


def test_the_checker_refuses_a_wrong_figure_a_wrong_claim_and_an_unknown_sentence(simulate):
    keys = {
        "data": {"kind": "normal"},
        "problem": "mean",
        "algorithms": [{"kind": "dgd", "step": 0.1, "label": "a"}],
        "network": {"faults": []},
        "stop": {"rounds": 10},
        "measure": {"target": 1e-3},
    }
    results = simulate(**keys)
    (text,) = [one["text"] for one in results.summary["findings"] if "falling" in one["text"]]
    fact_checker.check(results.folder, keys, text)
    level = text.replace("has not settled, and is still falling", "is level").split(" Try")[0]
    for wrong in (text.replace("falling: 0", "falling: 1"), level, "a: it comes to rest."):
        with pytest.raises(AssertionError):
            fact_checker.check(results.folder, keys, wrong)
