"""Recorded movement gives the contacts that geometry does."""

from itertools import combinations

import numpy as np
import pytest
from conftest import scenario, write
from sample_files import contacts_of

from gossipsim import InputError
from gossipsim.base import limits
from gossipsim.inputs import tracks

WALK = "0,0,0,0\n1,0,100,0\n1,100,0,0\n1,200,100,0\n0,200,0,0\n"
HEADER = "node,time,x,y\n"


def walked(content, **keys):
    write("walk.csv", content)
    topology = {"kind": "moving", "path": "walk.csv", "radius": 30} | keys
    return scenario(topology=topology, stop=None)._plan


def contacts(content, **keys):
    return [
        (*pair, round(a, 3), round(b, 3))
        for *pair, a, b in contacts_of(walked(content, **keys).cases[0].graph)
    ]


def great_circle(one, other):
    (east, north), (east2, north2) = np.radians(one), np.radians(other)
    half = np.sin((north2 - north) / 2) ** 2
    half += np.cos(north) * np.cos(north2) * np.sin((east2 - east) / 2) ** 2
    return 2 * 6371.0088 * np.arcsin(np.sqrt(half))


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("space", ["grid", "plane", "room", "degrees"])
def test_contacts_are_those_of_geometry(monkeypatch, seed, space):
    """On the grid, nodes often turn, wait and meet at exactly the radius."""
    monkeypatch.setattr(tracks, "_LEGS_A_NODE", 2)
    monkeypatch.setattr(tracks, "_AT_ONCE", 20)
    rng, rows, paths = np.random.default_rng(seed), [], []
    for node in range(6):
        times = np.sort(rng.choice(60, rng.integers(1, 25), replace=False)).astype(float)
        points = rng.integers(0, 7, (len(times), 2 + (space == "room"))).astype(float)
        if space != "grid":
            times, points = (
                times + rng.random(len(times)).round(3),
                points + rng.random(points.shape),
            )
        if space == "degrees":
            points = points / 100 + (8.6, 50.1)
        paths.append((times, points))
        rows += [",".join(map(str, [node, t, *point])) for t, point in zip(times, points)]
    names = {"room": "x,y,z", "degrees": "lon,lat"}.get(space, "x,y")
    plan = walked("\n".join([f"id,t,{names}", *rng.permutation(rows)]), radius=3)
    first, last = min(t[0] for t, _ in paths), max(t[-1] for t, _ in paths)
    assert plan.cases[0].stop.time == pytest.approx(last - first)
    moments = rng.uniform(first, last, 4000)
    places = [np.array([np.interp(moments, t, axis) for axis in points.T]) for t, points in paths]
    found = contacts_of(plan.cases[0].graph)
    for one, other in combinations(range(6), 2):
        apart = np.linalg.norm(places[one] - places[other], axis=0)
        if space == "degrees":
            apart = great_circle(places[one], places[other])
        spans = [
            times
            for *pair, times in ((a, b, c) for a, b, *c in found)
            if pair == [str(one), str(other)]
        ]
        joined = sum((start <= moments - first) & (moments - first < end) for start, end in spans)
        clear = (abs(apart - 3) > 0.01) | (apart == 3)
        assert ((apart <= 3) == joined)[clear].all()
        assert (np.diff(np.ravel(spans)) > 0).all()  # so no contact is cut into pieces


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        (HEADER + WALK, {}),
        (HEADER + WALK + WALK, {}),
        ("# vehicle_id, timestamp, x, y\n" + WALK, {}),
        (WALK, {"id": 1, "time": 2, "columns": [3, 4]}),
        (HEADER + WALK + "1,150,,\n,7,1,1\n", {}),
        (HEADER + WALK + "1,100,50,50\n", {"reduce": "first"}),
        (HEADER + WALK + "9,900,5,5\n", {"where": {"node": [0, 1]}}),
        (HEADER + WALK, {"scale": 0.001, "radius": 0.03}),
        (HEADER + "0,5,0,0\n1,5,100,0\n1,6,0,0\n1,7,100,0\n", {"time_unit": 100}),
    ],
)
def test_other_ways_to_write_one_walk(content, keys, either_parser):
    assert contacts(content, **keys) == [("0", "1", 70, 130)]


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        (WALK, {}, "walk.csv:1: has no column that is named like a time; give `time`, `id`"),
        ("who,time,x,y\n" + WALK, {}, "no column that is named like a node's id; give `id`"),
        (HEADER + WALK + "1,100,5,5\n", {}, "walk.csv:7: node '1' is also on line 4 .*`reduce`"),
        (HEADER + WALK, {"columns": ["time", "x"]}, "has one column in two roles"),
        (HEADER + "0,0,0,0\n1,0,1,1\n", {}, "has only one time; .*`kind: positions`"),
        (HEADER + "0,0,0,0\n1,9,99,99\n", {}, "radius: no two nodes ever come this close"),
        (HEADER + WALK + "Total,500,200,0\n", {}, "walk.csv:7: looks like a total"),
        (HEADER + WALK, {"speed": 1}, "speed: unknown key"),
    ],
)
def test_what_is_wrong_is_named(content, keys, message):
    with pytest.raises(InputError, match=message):
        walked(content, **keys)


def test_too_much_to_compare_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "PASSING_LEGS", 3)
    with pytest.raises(InputError, match="stretches to compare or more is past the limit"):
        walked(HEADER + WALK)


def test_an_id_that_may_be_mistyped_is_noted():
    notes = walked(HEADER + WALK + "ann,0,5,5\nAnn,9,5,5\n").notes()
    assert "walk.csv: read 'ann', 'Ann' as different nodes, since ids count as written." in notes


def test_a_node_that_is_recorded_for_a_part_of_the_time_is_noted():
    notes = walked(HEADER + WALK + "2,50,0,9\n2,60,0,5\n").notes()
    assert any("for only a part of the time" in note and "'2'" in note for note in notes)
