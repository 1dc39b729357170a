"""Small random scenarios that mix every protocol, link model, clock and fault."""

from pathlib import Path
from random import Random

from gossipsim.algorithms.catalog import catalog
from gossipsim.rules.parameters import automatic
from gossipsim.rules.rule import ANY_ANSWER

RULES = [rule for rules in catalog().values() for rule in rules]
NODES = 8
BUSY = Path(__file__).with_name("busy_actors.py")
LATENCIES = [
    0,
    0.25,  # with a replayed clock, this makes events fall at the same instant
    0.5,
    {"kind": "uniform", "low": 0.01, "high": 0.4},
    {"kind": "exponential", "mean": 0.1},
    {"kind": "log-normal", "median": 0.05, "sigma": 1},
    {"kind": "distance", "speed": 8, "base": 0.125},
]
GRID = [(0, 1), (1, 2), (3, 4), (4, 5), (6, 7), (0, 3), (1, 4), (2, 5), (3, 6), (4, 7)]


def fault(rng, start=None):
    start = rng.choice([0, 2, 5, 7.3]) if start is None else start
    who = rng.choice([{"nodes": rng.sample(range(NODES), 2)}, {"fraction": 0.25}])
    window = {"start": start} | rng.choice([{}, {"end": start + 3}, {"end": start + 1, "every": 4}])
    kinds = [
        {"kind": "sleep", **window},
        {"kind": "partition", **window},
        {"kind": "death", "at": start},
        {"kind": "reboot", "at": start, "downtime": rng.choice([0, 1.5])},
        {"kind": "lying", "start": start, "sends": rng.choice([50, "flipped", {"noise": 2}])},
    ]
    kinds += [{"kind": "reading", "at": start, "value": 25}]
    links = {"links": rng.choice([[list(pair) for pair in rng.sample(GRID, 3)], None])}
    on_links = [{"kind": "cut", "at": start}, {"kind": "lost-message", "at": start}]
    if not start:
        kinds += [{"kind": "wake", "at": 6}] * 2
        on_links += [{"kind": "mend", "at": 6}, {"kind": "loss", "at": 3, "drop": 0.25}] * 2
        kinds += [{"kind": "random-sleep", "awake": 3, "asleep": 1}] * 2
        kinds += [{"kind": "reboot", "every": 4, "downtime": 0.25}, {"kind": "join", "at": 6}] * 2
    if rng.random() < 0.25:
        return rng.choice(on_links) | links
    return rng.choice(kinds) | who


def changing_topology(rng):
    """The links of GRID are among those that each may have."""
    walk = {"radius": rng.choice([0.2, 0.5]), "speed": rng.choice([0.02, 0.3])}
    links = rng.sample(GRID, len(GRID))
    parts = [links[:4], links[3:6], links[5:]]
    graphs = [{"kind": "edges", "edges": [list(pair) for pair in part]} for part in parts]
    redrawn = {"kind": "erdos-renyi", "nodes": NODES, "probability": 0.3, "redraw": True}
    rows = [(rng.randrange(80) / 4, *pair) for pair in GRID * 3]
    Path("contacts.txt").write_text("".join("{} {} {}\n".format(*row) for row in rows))
    columns = {"time": 1, "source": 2, "target": 3, "duration": rng.choice([0.25, 4])}
    places = [(node, 0, node % 3, node // 3) for node in range(NODES)]
    places += [(k % NODES, k, rng.randrange(4), rng.randrange(3)) for k in range(1, 21)]
    Path("walk.txt").write_text("id t x y\n" + "".join("{} {} {} {}\n".format(*k) for k in places))
    walk["steady"] = rng.random() < 0.5
    return rng.choice(
        [
            {"kind": "moving", "path": "walk.txt", "radius": 2},
            {"kind": "contacts", "path": "contacts.txt", **columns},
            {
                "kind": "moving",
                "nodes": NODES,
                "pause": rng.choice([0, 1]),
                "seed": rng.randrange(99),
            }
            | walk,
            {"kind": "sequence", "graphs": graphs, "every": rng.choice([None, 0.75, 4])},
            {"kind": "sequence", "graphs": [*graphs, redrawn], "every": rng.choice([None, 1.5])},
        ]
    )


def random_keys(seed, changing=0.3):
    """`changing` is the chance of a graph that changes."""
    rng = Random(seed)
    algorithm = rng.choice(
        ["asyl-admm", "dapd", "sync-admm", "asyl-admm", "dapd", "relaxed-admm", "interval"]
    )
    protocol = rng.choice(["instant", "push-pull", "reliable", "reliable"])
    network = {"protocol": protocol, "faults": [fault(rng) for _ in range(rng.randrange(3))]}
    for one in network["faults"]:
        if one["kind"] == "lying":
            one["fields"] = rng.choice([None, ["q" if algorithm == "relaxed-admm" else "x"]])
    if protocol != "instant":
        network |= {
            "latency": rng.choice(LATENCIES),
            "drop": rng.choice([0, 0.1, 0.4]),
            "duplicate": rng.choice([0, 0.3]),
            "burst": rng.choice([None, None, {"enter": 0.1, "leave": 0.3, "drop": 0.8}]),
            "bandwidth": rng.choice([None, None, 160]),
            "timeout": rng.choice([None, None, 0.5]),
            "retries": rng.choice([0, 2, 30, "unlimited"]),
        }
    network["deadline"] = rng.choice([None, None, 0.5, 3])
    network["precision"] = rng.choice([None, None, None, "float16", "float32"])
    meetings = [rng.sample(rng.choice(GRID), 2) for _ in range(200)]
    network["clock"] = rng.choice(
        [
            {},
            {"rate": {"uniform": [0.5, 2]}, "stragglers": {"fraction": 0.2}},
            {"kind": "replay", "meetings": meetings, "interval": 0.25},
        ]
    )
    drifts = [{"kind": "step", "at": 5, "by": 3}, {"kind": "random-walk", "std": 1, "every": 1.5}]
    keys = {
        "seed": seed,
        "topology": {"kind": "grid", "nodes": NODES},
        "data": {
            "kind": "normal",
            "mean": 10,
            "std": 3,
            "drift": rng.choice([None, None, *drifts]),
        },
        "problem": "median",
        "algorithms": [algorithm],
        "network": network,
        "stop": rng.choice([{"ticks": 200}, {"time": 20}]),
        "measure": {"points": 4},
    }
    if "meetings" not in network["clock"] and rng.random() < 0.2:
        keys["algorithms"] = [{"kind": algorithm, "clock": {"rate": 0.7}}]
    if rng.random() < changing:
        keys["topology"] = changing_topology(rng)
        if network.get("latency") == LATENCIES[-1]:  # by distance
            network["latency"] = 0.125
    if rng.random() < 0.2:
        keys["measure"]["nodes"] = rng.sample(range(NODES), rng.choice([1, 3]))
    if "meetings" not in network["clock"] and rng.random() < 0.4:
        network["clock"] = network["clock"] | {"kind": "periodic"}
    return keys


def actor_keys(seed):
    """The same networks, with what only the actor engine runs: actors, uplinks and radios."""
    keys, rng = random_keys(seed), Random(f"actors {seed}")
    name = rng.choice(["Busy", "Roaming"])
    if rng.random() < 0.8:
        keys["algorithms"] = [{"kind": "file", "path": str(BUSY), "name": name}]
    network = keys["network"]
    if network["protocol"] != "instant":
        radio = {"radio": {"kind": "ieee-802.15.4", "acks": rng.random() < 0.5}, "bandwidth": None}
        network |= rng.choice([{}, {"uplink": 400}, {"uplink": 90}, *[radio] * (name == "Busy")])
    return keys


def any_keys(seed):
    return actor_keys(seed // 2) if seed % 2 else random_keys(seed // 2)


def learning_keys(seed):
    """The same networks, on which the nodes learn three classes from batches of their rows."""
    keys = random_keys(seed)
    faults = [one for one in keys["network"]["faults"] if one["kind"] != "reading"]
    faults = [one | {"fields": None} if one["kind"] == "lying" else one for one in faults]
    rows = {"kind": "classes", "classes": 3, "features": 2, "rows": 8, "holdout": 0.25}
    return keys | {
        "data": rows | {"split": "by-label"},
        "problem": "logistic",
        "algorithms": [{"kind": "gossip-sgd", "batch": 2}],
        "network": keys["network"] | {"faults": faults},
    }


def with_fault(keys, extra):
    return keys | {"network": keys["network"] | {"faults": [*keys["network"]["faults"], extra]}}


def using(rule, dimension=1):
    """The keys that pick this built-in rule, with a problem and data that it can take."""
    kind = rule.solves[0]
    kind = "mean" if kind in ("prox", "descend", "gradient", ANY_ANSWER) else kind
    entry = {"kind": rule.name, **({"rule": rule.variant} if rule.variant else {})}
    entry |= dict.fromkeys(automatic(rule.parameters), "auto")
    if "forget_after" in rule.parameters:
        entry["forget_after"] = 60
    data = {"kind": "normal", "mean": 10, "std": 3}
    if kind == "mean" or "depth" in kind:
        data["dimension"] = dimension
    return {
        "algorithms": [entry],
        "problem": {"kind": kind} | ({"alpha": 0.2} if "trim" in kind or "quant" in kind else {}),
        "data": {"kind": "linear", "features": 2} if kind in ("lasso", "regression") else data,
    }


def name_of(rule):
    """Tells apart the rules that share a name."""
    extras = [*automatic(rule.parameters), *rule.parameters.keys() & {"forget_after"}]
    return " ".join(filter(None, [rule.name, rule.variant, rule.solves[0], *extras]))


def steady_keys(rule, age, seed=0):
    """A network with loops, whose readings swing for so many seconds, and then a fault."""
    rng, keys = Random(f"{name_of(rule)} {seed}"), using(rule)
    if keys["data"]["kind"] == "normal":
        keys["data"]["drift"] = {"kind": "sine", "amplitude": 3, "period": 10, "every": 2}
    if "rho" in rule.parameters:
        keys["algorithms"][0].setdefault("rho", 2)  # under a small one, amounts grow slowly
    topologies = [{"kind": "complete", "nodes": 5}, {"kind": "grid", "nodes": 6}]
    if rule.style == "pairs":
        topologies += [{"kind": "moving", "nodes": 5, "radius": 0.6, "speed": 0.02}]
    who = {"nodes": [rng.randrange(5)]}
    faults = [{"kind": "reboot", "at": age}] * 3
    faults += [{"kind": kind, "start": age, "end": age + 3} for kind in ("sleep", "partition")]
    network = {"faults": [rng.choice(faults) | who]}
    if not rule.every_tick:
        heals = "survives loss" in rule.traits
        network["protocol"] = "push-pull" if heals else "reliable"
        network["latency"] = rng.choice([0.01, {"kind": "exponential", "mean": 0.02}])
        network["drop"] = rng.choice([0, 0.1]) * (heals or not rule.one_way)
        network["deadline"] = 0.5 if heals else None
    return keys | {
        "seed": seed,
        "topology": rng.choice(topologies),
        "network": network,
        "stop": {"time": age + 20},
        "measure": {"points": 1},
    }
