"""The recording and the trace of a graph that changes."""

import json
from itertools import combinations

import numpy as np
import pytest
from conftest import SMALL, column, scenario, write

from gossipsim import InputError
from gossipsim.experiment.replays import record_replay
from gossipsim.replay import recording

# Node 2 meets node 3 before node 1, so its records are not in the order of its slots.
CONTACTS = "source,target,start,end\n2,3,0,2.05\n1,2,1.5,9\n"
PENCIL = """\
topology: {kind: contacts, path: contacts.csv}
data: {kind: values, values: [1, 5, 9]}
problem: median
algorithms: [{kind: dapd, rho: 1}]
network:
  protocol: push-pull
  latency: 0.1
  clock: {kind: replay, meetings: [[2, 3], [3, 2], [1, 2]]}
"""


def replay(**keys):
    return record_replay(scenario(**keys)._plan)


def test_a_trace_names_the_neighbours_met_and_the_losses_to_range(cli):
    write("contacts.csv", CONTACTS)
    path = write("pencil.yaml", PENCIL)
    lines = [" ".join(line.split()) for line in cli("trace", path)[1].splitlines()]
    assert "node 2 data=5 starts with degree=1 x=5 dual[3]=0 copy[3]=5" in lines
    assert "1.500 2 update meets 1, degree 1 → 2, dual[1] – → 0, copy[1] – → 5" in lines
    (lost,) = [line for line in lines if "LOST" in line]
    assert lost.startswith("2.000 3 → 2")
    assert lost.endswith("LOST: the link is out of range")
    events = map(json.loads, cli("trace", path, "--jsonl")[1].splitlines())
    (request,) = [one for one in events if (one["sender"], one["kind"]) == ("1", "REQUEST")]
    assert request["after"]["dual[1]"] == (request["before"]["x"] - 1) / 2
    assert request["after"]["dual[3]"] == request["before"]["dual[3]"] == (5 - 9) / 2


def test_the_links_change_at_the_times_of_the_contacts():
    write("contacts.csv", CONTACTS)
    (run,) = replay(topology={"kind": "contacts", "path": "contacts.csv"}, stop={"time": 10})[
        "runs"
    ]
    one_two, two_three = 0 * 3 + 1, 1 * 3 + 2
    expected = [[0, [two_three]], [1.5, [one_two]], [2.05, [two_three]], [9, [one_two]]]
    assert run["link_changes"] == expected
    assert run["met"] == [[1], [2, 0], [1]]


def test_nodes_that_spend_time_together_are_drawn_together():
    """Nearly all pairs meet, so hops alone would not tell the two classes apart."""
    pairs = [pair for pair in combinations(range(10), 2) if pair != (0, 9)]
    rows = [f"{a},{b},0,{100 if a % 2 == b % 2 else 1}" for a, b in pairs]
    write("contacts.csv", "\n".join(["source,target,start,end", *rows, "10,11,0,50"]))
    topology = {"kind": "contacts", "path": "contacts.csv"}
    places = np.array(replay(topology=topology, stop={"time": 1})["graphs"][0]["xy"])
    apart = np.linalg.norm(places[:10, None] - places[:10], axis=2)
    same_class = np.equal.outer(np.arange(10) % 2, np.arange(10) % 2)
    assert apart[same_class].max() < apart[~same_class].min()


@pytest.mark.slow
def test_a_recording_stops_growing_with_the_speed_and_changes_no_result(monkeypatch, simulate):
    monkeypatch.setattr(recording, "PAGE_FLOATS", 4000)
    keys, sizes = {"algorithms": ["dapd"], "stop": {"time": 20}}, []
    for speed in (2, 8):
        keys["topology"] = {"kind": "moving", "nodes": 8, "radius": 0.3, "speed": speed}
        (run,) = replay(**keys)["runs"]
        sizes.append(len(json.dumps([run["link_changes"], run["turns"]])))
    assert sizes[1] < 1.2 * sizes[0]
    estimates = [state[1] for state in run["frames"][-1]["states"]]
    assert estimates == pytest.approx(column(simulate(**keys).nodes, "estimate"), rel=1e-5)


@pytest.mark.slow
def test_the_limit_goes_by_the_edges_in_range():
    keys = {"algorithms": ["dapd"], "stop": {"ticks": 5}}
    (run,) = replay(topology={"kind": "moving", "nodes": 200}, **keys)["runs"]
    assert len(run["turns"]) == 200
    with pytest.raises(InputError, match="6,000 edges at a time"):
        replay(topology={"kind": "moving", "nodes": 120, "radius": 2}, **keys)


@pytest.mark.parametrize("command", ["replay", "trace", "live"])
@pytest.mark.parametrize(
    ("kind", "nodes", "cause"),
    [
        ("cycle", 501, "500 nodes, and this graph has 501\n"),
        ("complete", 111, "6,000 edges at a time, and this graph has 6,105\n"),
        (
            "moving",
            317,
            "50,000 pairs that may meet, and this graph has 50,086; any two",
        ),
    ],
)
def test_a_refusal_names_the_limit_that_is_passed(cli, command, kind, nodes, cause):
    path = write("large.yaml", json.dumps(SMALL | {"topology": {"kind": kind, "nodes": nodes}}))
    status, _, errors = cli(command, path)
    assert (status, f"holds at most {cause}" in errors) == (2, True)
    assert ("so 316 is the most" in errors) == (kind == "moving")
