"""Which links are in range when, against brute force."""

from itertools import combinations, islice

import numpy as np
import pandas
import pytest
from conftest import case, scenario, write

from gossipsim import InputError
from gossipsim.inputs.waypoints import Waypoints

PAIRS = {"kind": "edges", "edges": [[0, 1], [2, 3]]}
BRIDGE = {"kind": "edges", "edges": [[1, 2]]}


def in_range_at(graph, times):
    """For each of these rising times, the ids of the senders and receivers."""
    state, blocks = np.zeros(len(graph.sources), bool), graph.range_changes()
    block, made = next(blocks), 0
    for time in times:
        while (made < len(block.times) and block.times[made] <= time) or block.end <= time:
            if made == len(block.times):
                block, made = next(blocks), 0
            else:
                state[block.links[made]], made = block.near[made], made + 1
        ends = zip(graph.sources[state].tolist(), graph.targets[state].tolist())
        yield {(int(graph.ids[one]), int(graph.ids[other])) for one, other in ends}


def both_ways(pairs):
    return {arc for one, other in pairs for arc in ((one, other), (other, one))}


@pytest.mark.parametrize("pause", [0, 3])
def test_moving_nodes_are_joined_exactly_while_they_are_close(pause):
    keys = {"kind": "moving", "nodes": 40, "radius": 0.15, "speed": 0.1, "pause": pause}
    graph, times = case(topology=keys).graph, np.linspace(0, 200, 401)
    places = graph.changes.places(times)
    for points, found in zip(places, in_range_at(graph, times)):
        close = np.linalg.norm(points[:, None] - points, axis=2) <= 0.15
        assert found == set(zip(*np.nonzero(close ^ np.eye(40, dtype=bool))))
    strides = np.linalg.norm(np.diff(places, axis=0), axis=2)
    assert strides.max() == pytest.approx(0.05)
    # The mean distance of two points in the square is 0.5214.
    assert np.mean(strides) / 0.05 == pytest.approx(5.214 / (5.214 + pause), rel=0.06)
    assert 0 <= places.min() < places.max() <= 1


def test_the_changes_are_the_same_whether_kept_or_made_again(monkeypatch):
    topology, times = {"kind": "moving", "nodes": 40, "radius": 0.1, "speed": 0.1}, [0, 70, 300]
    expected = list(in_range_at(case(topology=topology).graph, times))
    monkeypatch.setattr("gossipsim.base.graph._KEPT_BLOCKS", 2)
    graph = case(topology=topology).graph
    assert list(in_range_at(graph, times)) == list(in_range_at(graph, times)) == expected


@pytest.mark.parametrize("rows", [5, 3000])
def test_recorded_contacts_are_in_range_for_their_duration(rows):
    rng = np.random.default_rng(rows)
    pairs = rng.choice(list(combinations(range(12), 2)), rows).tolist()
    starts = (20 * rng.integers(0, 300, rows)).tolist()
    frame = pandas.DataFrame([[t, *pair] for t, pair in zip(starts, pairs)], columns=[*"tij"])
    built = case(topology={"kind": "contacts", "path": frame, "duration": 20}, stop=None)
    times = np.arange(0, 6100, 10)
    for time, found in zip(times + min(starts), in_range_at(built.graph, times)):
        assert found == both_ways(one for t, one in zip(starts, pairs) if t <= time < t + 20)
    assert built.stop.time == max(starts) - min(starts) + 20


def test_graphs_take_turns_over_and_over():
    graph = case(topology={"kind": "sequence", "graphs": [PAIRS, BRIDGE], "every": 5}).graph
    turns = [both_ways(one["edges"]) for one in (PAIRS, PAIRS, BRIDGE, PAIRS, BRIDGE)]
    assert list(in_range_at(graph, [0, 4.9, 5, 10, 1005])) == turns


def test_a_redrawn_graph_is_new_at_each_turn():
    member = {"kind": "random-regular", "nodes": 12, "degree": 3, "redraw": True}
    found = list(
        in_range_at(case(topology={"kind": "sequence", "graphs": [member]}).graph, range(9))
    )
    assert len(set(map(frozenset, found))) == 9
    assert all(np.bincount([one for one, _ in arcs]).tolist() == [3] * 12 for arcs in found)


def test_nodes_that_the_data_leave_out_take_their_links_with_them():
    write("readings.csv", "id,value\n0,1\n2,5\n3,9\n")
    built = case(
        topology={"kind": "sequence", "graphs": [PAIRS, BRIDGE], "every": 5},
        data={"kind": "file", "path": "readings.csv", "id": "id", "missing": "drop"},
    )
    assert list(in_range_at(built.graph, [0, 5])) == [both_ways([(2, 3)]), set()]
    assert "never join '0' to the largest group" in " ".join(built.notes)


@pytest.mark.parametrize(
    ("stop", "words"),
    [
        (50, "never join 'c', 'd', 'e', 'f' to"),
        (130, "never join 'e', 'f' to the largest group"),
        (900, "The contacts end at 140 s"),
    ],
)
def test_a_list_that_never_joins_some_nodes_gets_a_note(stop, words):
    write("met.csv", "t,i,j\n0,a,b\n20,c,d\n100,b,c\n120,e,f\n")
    notes = case(topology={"kind": "contacts", "path": "met.csv"}, stop={"time": stop}).notes
    assert words in " ".join(notes)


def test_a_graph_that_is_joined_in_time_gets_no_note():
    assert not case(topology={"kind": "sequence", "graphs": [PAIRS, BRIDGE]}, data="normal").notes
    assert not case(topology={"kind": "moving", "radius": 0.04, "speed": 0.02}, stop=None).notes


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"topology": {"kind": "moving", "nodes": 5000}}, "pairs that may meet is past the limit"),
        (
            {"topology": {"kind": "moving", "speed": 1000}, "stop": {"time": 1e6}},
            "changes of range",
        ),
        ({"topology": {"kind": "sequence", "graphs": [PAIRS], "every": 1e-9}}, "changes of range"),
        ({"topology": {"kind": "sequence", "graphs": ["moving"]}}, "unknown kind 'moving'"),
        ({"network": {"latency": {"kind": "distance", "speed": 1}}}, "fixed positions"),
        ({"network": {"clock": {"sampling": "edge"}}}, "a graph that does not change"),
        ({"algorithms": ["robust-push-sum"], "problem": "mean"}, "the same neighbours throughout"),
        ({"algorithms": ["choco"], "problem": "mean"}, "the same neighbours throughout"),
        ({"topology": "exponential"}, "needs replies"),
        ({"topology": "exponential", "algorithms": ["dgd"], "problem": "mean"}, "needs replies"),
    ],
)
def test_what_cannot_run_is_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        scenario(**{"topology": "moving"} | keys)


def test_a_part_of_the_nodes_has_only_its_own_links_in_range():
    graph = case(topology={"kind": "moving", "nodes": 30, "radius": 2}).graph
    assert graph.subgraph(np.arange(30) % 3 == 0).usual_edges == 10 * 9 / 2


def test_a_region_of_moving_nodes_starts_close_together():
    graph = case(topology="moving").graph
    region = graph.region(10, np.random.default_rng(0))
    distances = np.linalg.norm(graph.positions - graph.positions[region[0]], axis=1)
    assert distances[region].max() < np.delete(distances, region).min()


def test_a_size_only_changes_the_unit():
    unit = {"kind": "moving", "nodes": 12, "radius": 0.25, "speed": 1 / 64}
    metres = unit | {"size": 1024, "radius": 256, "speed": 16}
    one, other = (
        next(islice(case(topology=keys).graph.range_changes(), 1, None)) for keys in (unit, metres)
    )
    assert len(one.times) > 100
    assert all(map(np.array_equal, one, other))


@pytest.mark.long
@pytest.mark.parametrize("pause", [0, 400])
def test_a_steady_start_is_like_any_later_moment(pause):
    def crowding(steady):
        """The mean squared distance from the middle, at the start, soon after, and much later."""
        start = np.random.default_rng(0).random((10_000, 2))
        places = Waypoints(start, 1e-6, 0.001, pause, 0, steady).places(np.array([0, 300, 6000]))
        return ((places - 0.5) ** 2).sum(axis=2).mean(axis=1)

    at_first, _, at_last = crowding(steady=False)
    assert at_first == pytest.approx(1 / 6, rel=0.03) != at_last
    assert crowding(steady=True) == pytest.approx(at_last, rel=0.03)
