"""Small runs whose numbers a release has fixed. They cover every rule, protocol, fault and radio.

Running this file stores the numbers of any new run or column. It never replaces stored numbers: if
they were wrong, delete that run's line first, and say why in the commit.
"""

import json
import tempfile
from pathlib import Path

import gossipsim

STORED = Path(__file__).with_name("released_runs.jsonl")
BUSY = str(Path(__file__).parent.with_name("busy_actors.py"))

BASE = {
    "trials": 2,
    "topology": {"kind": "geometric", "nodes": 12},
    "data": {"kind": "normal", "mean": 10, "std": 3},
    "problem": "median",
    "algorithms": ["asyl-admm", "dapd"],
    "stop": {"ticks": 600},
    "measure": {"points": 4},
}
JITTER = {"kind": "uniform", "low": 0.01, "high": 0.2}
RING = [[k % 6, (k + 1) % 6] for k in range(0, 200, 5)]
WINDOWS = [
    {"kind": "sleep", "nodes": [0, 3], "start": 4, "end": 9},
    {"kind": "partition", "fraction": 0.4, "start": 7, "end": 15},
]
ROUNDS = {"algorithms": ["sync-admm", "p-extra"], "stop": {"rounds": 12}}
LOSSY = {"latency": JITTER, "drop": 0.2, "duplicate": 0.1}
VECTORS = {"kind": "normal", "dimension": 3}
WALK = BASE["data"] | {"drift": {"kind": "random-walk", "std": 0.5, "every": 4}}
CYCLE = {"kind": "cycle", "nodes": 6}
MOVING = {"kind": "moving", "nodes": 12, "radius": 0.3, "speed": 0.05}
REBOOTS = {"kind": "reboot", "fraction": 0.5, "every": 20, "downtime": 2}
ONE_WAY = {"problem": "mean", "algorithms": ["push-sum", "robust-push-sum", "flow-updating"]}
COLLECTING = {"algorithms": ["flooding", "tree"], "stop": {"time": 60}}
ACKS = {"kind": "ieee-802.15.4", "acks": True}


def entry(kind, label, **keys):
    return {"kind": kind, "label": label, **keys}


def on_air(radio, rate=1.0, **network):
    """Every way of meeting, on a channel so busy that each of the radio's constants matters."""
    return {
        "trials": 1,
        "topology": {"kind": "geometric", "nodes": 16},
        "data": WALK | {"drift": WALK["drift"] | {"every": 8 / rate}},
        "problem": "mean",
        "algorithms": [
            entry("asyl-admm", "reliable"),
            entry("asyl-admm", "push-pull", protocol="push-pull"),
            *("robust-push-sum", "sync-admm", "flooding", "tree"),
        ],
        "network": {"radio": radio, "clock": {"rate": rate}, "drop": 0.05, **network},
        "stop": {"time": 30 / rate},
    }


ON_BOTH_ENGINES = {
    "instant": {"algorithms": ["asyl-admm", "async-admm", "dapd", "subgradient", "sync-admm"]},
    "instant, vectors, by time": {
        "data": {"kind": "normal", "dimension": 3},
        "problem": "geometric-median",
        "network": {"clock": {"stragglers": {"fraction": 0.25}}},
        "stop": {"time": 40},
    },
    "instant, faults": {
        "algorithms": ["asyl-admm", "subgradient"],
        "network": {"faults": [*WINDOWS, {"kind": "death", "fraction": 0.2, "at": 30}]},
    },
    "push-pull": {
        "network": {"protocol": "push-pull", "latency": JITTER, "drop": 0.1, "duplicate": 0.1}
    },
    "push-pull, short time-out": {
        "network": {
            "protocol": "push-pull",
            "latency": {"kind": "exponential", "mean": 0.05},
            "timeout": 0.1,
            "faults": WINDOWS,
        }
    },
    "reliable": {"network": {"latency": JITTER, "drop": 0.2, "duplicate": 0.2}},
    "reliable, bursts and bandwidth": {
        "network": {
            "latency": {"kind": "log-normal", "median": 0.02},
            "burst": {"enter": 0.05, "leave": 0.3},
            "bandwidth": 2000,
            "float_bytes": 4,
            "retries": 2,
        }
    },
    "reliable, distance": {
        "problem": {"kind": "trimmed-mean", "alpha": 0.2},
        "algorithms": ["go-trim"],
        "network": {"latency": {"kind": "distance", "speed": 10, "base": 0.01}, "drop": 0.1},
    },
    "reliable, sleep and partition": {"network": {"latency": 0.05, "faults": WINDOWS}},
    "reliable, random sleep and death": {
        "network": {
            "latency": JITTER,
            "drop": 0.05,
            "faults": [
                {"kind": "random-sleep", "fraction": 0.5, "awake": 4, "asleep": 1, "end": 30},
                {"kind": "death", "nodes": [2], "at": 20},
            ],
        }
    },
    "reliable, ties": {
        "topology": {"kind": "cycle", "nodes": 6},
        "network": {
            "clock": {"kind": "replay", "meetings": RING, "interval": 0.5},
            "latency": 0.25,
            "timeout": 0.5,
            "drop": 0.1,
            "faults": [{"kind": "sleep", "nodes": [1], "start": 3, "end": 6}],
        },
        "stop": None,
    },
    "rounds, loss": ROUNDS | {"network": {"latency": JITTER, "drop": 0.2, "duplicate": 0.1}},
    "rounds, faults": ROUNDS | {"network": {"faults": WINDOWS}},
    "rounds, by time": ROUNDS | {"network": {"latency": 0.1, "drop": 0.1}, "stop": {"time": 40}},
    "rounds, a death": ROUNDS
    | {"network": {"latency": 0.1, "faults": [{"kind": "death", "nodes": [0], "at": 10}]}},
    "rounds, a deadline": {
        "algorithms": ["sync-admm", "relaxed-admm"],
        "network": LOSSY | {"deadline": 0.5, "faults": WINDOWS},
        "stop": {"time": 40},
    },
    "one-way, loss": ONE_WAY | {"network": LOSSY},
    "one-way, directed": {
        "topology": {"kind": "edges", "edges": RING[:6], "directed": True},
        "problem": "mean",
        "algorithms": ["push-sum", "robust-push-sum"],
    },
    "a gateway that dies in an exchange": {
        "network": {
            "latency": 0.2,
            "retries": "unlimited",
            "faults": [
                {"kind": "death", "nodes": [0, 1, 2], "at": 9},
                {"kind": "join", "nodes": [5], "at": 1e6},
            ],
        },
        "measure": {"nodes": [0], "points": 4},
    },
    "reboots and joins": {
        "network": LOSSY
        | {
            "faults": [
                REBOOTS,
                {"kind": "reboot", "nodes": [1], "at": 12},
                {"kind": "join", "nodes": [2, 5], "at": 15},
            ]
        }
    },
    "liars": {
        "network": LOSSY
        | {
            "faults": [
                {"kind": "lying", "nodes": [0], "sends": 50, "start": 10},
                {"kind": "lying", "nodes": [1], "sends": "flipped", "start": 20},
                {"kind": "lying", "nodes": [2], "sends": {"noise": 2}},
            ]
        }
    },
    "liars, in chosen fields": {
        "problem": "mean",
        "algorithms": ["push-sum", "robust-push-sum", "dapd"],
        "network": LOSSY
        | {
            "faults": [
                {"kind": "lying", "nodes": [0], "sends": 50, "fields": ["total", "x"]},
                {"kind": "lying", "nodes": [1], "sends": {"noise": 2}, "fields": ["total", "dual"]},
            ]
        },
    },
    "single events": {
        "topology": CYCLE,
        "network": {
            "latency": 0.3,
            "faults": [
                {"kind": "death", "nodes": [0], "at": 5},
                {"kind": "cut", "links": [[2, 3]], "at": 8},
                {"kind": "wake", "nodes": [0], "at": 20},
                {"kind": "lost-message", "at": 25},
                {"kind": "mend", "at": 30},
                {"kind": "reading", "nodes": [4], "value": 25, "at": 40},
                {"kind": "loss", "drop": 0.3, "at": 60},
            ],
        },
    },
    "interval": {"algorithms": ["interval"], "network": LOSSY},
    "rounded messages": {
        "algorithms": [
            entry("asyl-admm", "float16", precision="float16"),
            entry("dapd", "float32", precision="float32"),
        ]
    },
    "a random walk": {"data": WALK, "network": LOSSY},
    "a sine": {"data": WALK | {"drift": {"kind": "sine", "amplitude": 2, "period": 30}}},
    "a step": {"data": WALK | {"drift": {"kind": "step", "at": 20, "by": 3}}},
    "moving": {
        "topology": MOVING,
        "algorithms": ["asyl-admm", "dapd", "sync-admm"],
        "network": LOSSY,
    },
    "a graph for each round": {
        "topology": {"kind": "exponential", "nodes": 12},
        "problem": "mean",
        "algorithms": ["sync-push-sum", "push-sum"],
        "stop": {"rounds": 6},
    },
}

# Only the actors have these; or else other tests hold the compiled rule to the actors' numbers.
ON_THE_ACTORS = {
    "median rules": {
        "algorithms": [
            *("edge-admm", "local-subgradient", "relaxed-admm", "asyl-admm-ledger"),
            entry("asyl-admm", "auto", rho="auto"),
            entry("asyl-admm-ledger", "auto ledger", rho="auto"),
        ]
    },
    "ledgers in the field": {
        "data": WALK,
        "algorithms": [
            "asyl-admm-ledger",
            entry("asyl-admm-ledger", "auto", rho="auto"),
            entry("asyl-admm-ledger", "forgetting", forget_after=8),
            entry("asyl-admm-ledger", "both", rho="auto", forget_after=8),
        ],
        "network": LOSSY
        | {"protocol": "push-pull", "faults": [REBOOTS, {"kind": "death", "nodes": [3], "at": 9}]},
    },
    "a forgetful ledger for the mean": {
        "problem": "mean",
        "algorithms": [entry("asyl-admm-ledger", "forgetting", forget_after=8)],
        "network": LOSSY | {"faults": [{"kind": "death", "nodes": [3], "at": 9}]},
    },
    "mean rules": {
        "data": VECTORS,
        "problem": "mean",
        "algorithms": [
            *("pairwise-average", "clipped-gossip", "choco", "dgd", "extra", "gradient-tracking"),
            entry("choco", "quantised", rule="quantised"),
        ],
    },
    "rumour": {"problem": "rumour", "algorithms": ["rumour"], "stop": {"ticks": 40}},
    "ranks and trimming": {
        "problem": {"kind": "trimmed-mean", "alpha": 0.2},
        "algorithms": [
            entry("go-trim", "by rank", rule="rank"),
            entry("go-trim", "auto", rho="auto"),
            {"kind": "go-rank", "problem": "rank"},
            {"kind": "asyl-admm", "problem": {"kind": "quantile", "alpha": 0.3}},
        ],
    },
    "depths": {
        "data": VECTORS,
        "problem": "depth",
        "algorithms": [
            "go-depth",
            entry("go-depth", "quantile", problem={"kind": "depth-quantile", "alpha": 0.3}),
            {"kind": "go-trim", "problem": {"kind": "depth-trimmed-mean", "alpha": 0.3}},
        ],
    },
    "rows": {
        "data": {"kind": "linear", "features": 3, "noise": 0.1},
        "problem": "regression",
        "algorithms": [
            *("lts", "huber", "ols"),
            {"kind": "asyl-admm", "problem": {"kind": "lasso", "penalty": 0.5}},
            {"kind": "dapd", "problem": {"kind": "lasso", "penalty": 0.5}},
            {"kind": "extra", "problem": "least-squares"},
        ],
    },
    "classes": {
        "data": {"kind": "classes", "features": 3, "rows": 8, "holdout": 0.2},
        "problem": {"kind": "logistic", "penalty": 0.05},
        "algorithms": ["dgd", "asyl-admm"],
        "stop": {"rounds": 5},
    },
    "batches": {
        "data": {"kind": "classes", "classes": 3, "features": 3, "rows": 8, "holdout": 0.2},
        "problem": "logistic",
        "algorithms": [
            *(entry(one, one, batch=3) for one in ("gossip-sgd", "gradient-tracking")),
            "asyl-admm",
        ],
        "stop": {"rounds": 5},
    },
    "quiet": {
        "problem": "mean",
        "algorithms": ["asyl-admm-ledger", "pairwise-average", "flow-updating"],
        "network": {"quiet": {"tolerance": 0.2}, "latency": 0.01, "drop": 0.05},
        "stop": {"time": 100},
    },
    "collecting": COLLECTING,
    "collecting in the field": COLLECTING
    | {
        "data": WALK,
        "network": LOSSY | {"faults": [REBOOTS, {"kind": "death", "nodes": [0], "at": 9}]},
    },
    "collecting, with a tolerance": COLLECTING
    | {
        "data": WALK,
        "algorithms": [entry(one, one, tolerance=0.8) for one in ("flooding", "tree")],
    },
    "collecting on the move": COLLECTING | {"topology": MOVING},
    "802.15.4": on_air("ieee-802.15.4", rate=60),
    "802.15.4, low-power listening": on_air(
        {"kind": "ieee-802.15.4", "check_interval": 0.05}, faults=[REBOOTS]
    ),
    "802.15.4, flat batteries": on_air({"kind": "ieee-802.15.4", "battery_mah": 0.1}),
    "802.15.4, long messages": on_air("ieee-802.15.4", rate=20, header_bytes=110),
    "802.15.4, full queues": on_air("ieee-802.15.4", rate=5000)
    | {"algorithms": ["push-sum"], "stop": {"time": 0.05}},
    "802.15.4, capture": on_air({"kind": "ieee-802.15.4", "capture": True}, rate=60)
    | {"stop": {"time": 0.15}},
    "802.15.4, acknowledgements": on_air(ACKS | {"capture": True}, rate=20, header_bytes=90)
    | {"stop": {"time": 0.5}},
    "802.15.4, strobes": on_air(ACKS | {"check_interval": 0.05, "strobe": True}, faults=[REBOOTS]),
    "BLE": on_air("ble", rate=200),
    "BLE, listening first": on_air({"kind": "ble", "access": "csma"}, rate=200),
    "BLE, long messages": on_air({"kind": "ble", "check_interval": 0.01}, header_bytes=240),
    "LoRa": on_air("lora", rate=0.05),
    "LoRa, acknowledgements": on_air({"kind": "lora", "acks": True}, rate=0.05)
    | {"stop": {"time": 200}},
    "LoRa, low-power listening": on_air({"kind": "lora", "check_interval": 0.5}, rate=0.002),
    "LoRa, SF12": on_air(
        {"kind": "lora", "spreading_factor": 12, "access": "csma", "duty_cycle": 1},
        rate=0.005,
        header_bytes=245,
    ),
    "LoRa, a budget and the mains": on_air(
        {"kind": "lora", "duty_window": 100, "mains": [0]}, rate=0.05
    ),
    "a steady walk in metres": {
        "topology": MOVING | {"size": 100, "radius": 30, "speed": 5, "pause": 2, "steady": True}
    },
    "an uplink": {
        "algorithms": ["asyl-admm", "sync-admm", "flooding"],
        "network": LOSSY | {"uplink": 300, "faults": [*WINDOWS, REBOOTS]},
        "stop": {"time": 40},
    },
    "actors": {
        "problem": "none",
        "algorithms": [entry("file", name, path=BUSY, name=name) for name in ("Busy", "Roaming")],
        "network": LOSSY | {"clock": "periodic", "faults": [*WINDOWS, REBOOTS]},
        "stop": {"time": 20},
        "measure": {"points": 4, "by": "bytes"},
    },
}
RUNS = ON_BOTH_ENGINES | ON_THE_ACTORS

_WORDS = ("algorithm", "status", "engine", "error")
_COLUMNS = {
    "curves": ("time", "messages", "mae"),
    "nodes": ("error", "state_floats", "buffer_floats", "control_words", "messages", "received"),
}


def scenario(name):
    return gossipsim.Scenario(**BASE | RUNS[name])


def numbers(name, engine, folder):
    results = gossipsim.run(scenario(name), folder, engine=engine, jobs=1, report=False)
    assert {row["status"] for row in results.trials} == {"ok"}
    columns = _COLUMNS | {"trials": [one for one in results.trials[0] if one not in _WORDS]}
    return {
        f"{table}.{column}": [_as_stored(row.get(column)) for row in getattr(results, table)]
        for table, names in columns.items()
        for column in names
    }


def _as_stored(value):
    if value == "auto":
        return None
    return float(f"{value:.12g}") if isinstance(value, float) else value


def stored():
    lines = STORED.read_text().splitlines() if STORED.exists() else []
    return dict(map(json.loads, lines))


if __name__ == "__main__":
    lines, before = [], stored()
    for name in RUNS:
        with tempfile.TemporaryDirectory() as folder:
            found = numbers(name, "actors", folder)
        given = {column: one for column, one in found.items() if set(one) != {None}}
        pinned = (old := before.get(name, {})) | given | old
        lines.append(json.dumps([name, pinned], separators=(",", ":")) + "\n")
    STORED.write_text("".join(lines))
