"""Small runs whose numbers a release has fixed. They cover every protocol, fault and engine.

`python tests/released_runs.py` stores the numbers of any run that has none yet. It never replaces
stored numbers: if they were wrong, delete that run's line first, and say why in the commit.
"""

import json
import tempfile
from pathlib import Path

import gossipsim

STORED = Path(__file__).with_name("released_runs.jsonl")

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

RUNS = {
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
}

COLUMNS = {
    "trials": "mae gap leak ticks time tried exchanges half_done gave_up messages dropped resent "
    "bytes blocked_time stalled survivor_mae",
    "curves": "time messages mae",
    "nodes": "error state_floats messages received",
}


def numbers(name, engine, folder):
    scenario = gossipsim.Scenario(**BASE | RUNS[name])
    results = gossipsim.run(scenario, folder, engine=engine, jobs=1, report=False)
    return {
        f"{table}.{column}": [row[column] for row in getattr(results, table)]
        for table, columns in COLUMNS.items()
        for column in columns.split()
    }


def stored():
    lines = STORED.read_text().splitlines() if STORED.exists() else []
    return dict(map(json.loads, lines))


if __name__ == "__main__":
    for name in [name for name in RUNS if name not in stored()]:
        with tempfile.TemporaryDirectory() as folder, STORED.open("a") as file:
            print(json.dumps([name, numbers(name, "actors", folder)]), file=file)
