"""A bare list's first two columns are its ends. Another plausible reading gets a warning."""

import json
from itertools import pairwise

import pytest
from conftest import scenario, write
from sample_files import edges_of

from gossipsim import InputError


def pairs(text):
    return {frozenset(pair.split("-")) for pair in text.split()}


def notes_of(content, **keys):
    write("net.txt", content)
    return " ".join(scenario(topology={"kind": "file", "path": "net.txt", **keys})._plan.notes())


# The file, how it is read, the advice, the keys that follow it, and how it is read with those.
TWO_READINGS = [
    ("4 3\n0 1\n1 2\n2 3\n", "4-3 0-1 1-2 2-3", "`counts: true`", {"counts": True}, "0-1 1-2 2-3"),
    (
        "0,1,2\n1,2,3\n2,3,1\n3,4,1\n",
        "0-1 1-2 2-3 3-4",
        "`source: 2` and `target: 3`",
        {"source": 2, "target": 3},
        "1-2 2-3 3-1 4-1",
    ),
    (
        "20 1 2\n20 2 3\n40 1 3\n",
        "20-1 20-2 40-1",
        "`source: 2` and `target: 3`",
        {"source": 2, "target": 3},
        "1-2 2-3 1-3",
    ),
    (
        "1 1 1 2\n1 2 2 3\n2 3 3 4\n1 2 4 5\n2 1 5 1\n",
        "1-2 2-3",
        "`source: 3` and `target: 4`",
        {"source": 3, "target": 4},
        "1-2 2-3 3-4 4-5 5-1",
    ),
    (
        "a pp b\nb pp c\n",
        "a-pp b-pp",
        "`source: 1` and `target: 3`",
        {"source": 1, "target": 3},
        "a-b b-c",
    ),
    ("from,to,src,dst\n1,2,3,4\n", "1-2", "`source`", {"source": "src", "target": "dst"}, "3-4"),
    (
        "0 1 2\n1 2 3\n2 3 0\n3 0 1\n",
        "0-1 1-2 2-3 3-0",
        "`format: adjacency-list`",
        {"format": "adjacency-list"},
        "0-1 0-2 1-2 1-3 2-3 3-0",
    ),
    (
        "1 2 3\n2 4\n3 4\n",
        "1-2 2-4 3-4",
        "adjacency list set `format`",
        {"format": "adjacency-list"},
        "1-2 1-3 2-4 3-4",
    ),
    (
        "a b c d\nb c\nc d\n",
        "a-b b-c c-d",
        "adjacency list set `format`",
        {"format": "adjacency-list"},
        "a-b a-c a-d b-c c-d",
    ),
    ("0 2 0\n0 0 3\n0 1 0\n", "0-2 0-1", "`format: matrix`", {"format": "matrix"}, "0-1 1-2"),
    ("Floor 2\n1 2\n2 3\n", "Floor-2 1-2 2-3", "`header: true`", {"header": True}, "1-2 2-3"),
    ("a b\n#c a\nb d\n", "a-b b-d", "`comments`", {"comments": False}, "a-b #c-a b-d"),
]


@pytest.mark.parametrize(("content", "usual", "advice", "keys", "other"), TWO_READINGS)
def test_the_convention_a_warning_and_its_advice(content, usual, advice, keys, other):
    assert edges_of(content) == pairs(usual)
    assert advice in notes_of(content)
    assert edges_of(content, **keys) == pairs(other)


def test_a_graph_in_pieces_is_refused_with_the_warning():
    with pytest.raises(InputError, match=r"not connected.*`counts: true`"):
        edges_of("4 9\n0 1\n1 2\n2 3\n")


@pytest.mark.parametrize(
    "content",
    ["0 1 0.5\n1 2 0.25\n2 3 1.5\n", "5 7 1\n7 9 1\n9 2 1\n2 5 1\n", "a b {}\nb c {}\n"],
)
def test_a_plain_list_gets_no_warning(content):
    assert "`" not in notes_of(content)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("gain 1 2\ngain 1 3\ngain 1 4\ngain 2 1\n", "gain-1 gain-2"),
        ("0 1 1\n1 0 1\n1 1 0\n", "0-1"),
        ("3 3 2\n2 1 1\n3 2 1\n", "2-1 3-2"),
        ("graph TD\nTD b\n", "graph-TD TD-b"),
    ],
)
def test_a_declared_edge_list_is_one(content, expected):
    assert edges_of(content, format="edge-list") == pairs(expected)
    assert "`" not in notes_of(content, format="edge-list")


def test_a_header_is_not_looked_for_among_the_edges():
    content = "a b\nb source\nsource target\ntarget a\n"
    assert edges_of(content) == pairs("a-b b-source source-target target-a")


NODES = [{"mac": name, "info": {"room": name.upper()}} for name in "abc"]


@pytest.mark.parametrize(
    ("document", "advice", "keys", "expected"),
    [
        ({"nodes": NODES, "links": [["a", "b"], ["b", "c"]]}, "`id`", {"id": "mac"}, "a-b b-c"),
        (
            {"map": {"nodes": NODES, "edges": [["A", "B"], ["B", "C"]]}},
            "`id`",
            {"id": "info.room"},
            "A-B B-C",
        ),
        (
            {"nodes": ["a", "b"], "links": [{"up": {"n": "a"}, "down": {"n": "b"}}]},
            "`source` and `target`",
            {"source": "up.n", "target": "down.n"},
            "a-b",
        ),
        ({"nodes": [1, 2], "cables": [[1, 2]]}, "`records`", {"records": "cables"}, "1-2"),
        (
            {"devices": NODES[:2], "cables": [{"source": "a", "target": "b"}]},
            "`records`",
            {"records": "cables", "node_records": "devices", "id": "mac"},
            "a-b",
        ),
    ],
)
def test_keys_name_the_fields_of_json(document, advice, keys, expected):
    with pytest.raises(InputError, match=advice):
        edges_of(json.dumps(document))
    assert edges_of(json.dumps(document), **keys) == pairs(expected)


@pytest.mark.parametrize(("keys", "expected"), [({}, "a-b"), ({"id": "info.room"}, "A-B")])
def test_an_end_may_be_a_record(keys, expected):
    link = {"source": {"port": 1, "mac": "a"}, "target": {"port": 1, "mac": "b"}}
    assert edges_of(json.dumps({"nodes": NODES[:2], "links": [link]}), **keys) == pairs(expected)


def test_ids_that_grow_long_far_down_a_list_stay_whole(either_parser):
    ids = [*map(str, range(250)), "007", "1234567", "gateway1", "gateway12", "größe", "größer"]
    pairs = list(pairwise(ids))
    assert edges_of("".join(f"{a} {b}\n" for a, b in pairs)) == set(map(frozenset, pairs))
