"""Topologies from files."""

import contextlib
import json
from pathlib import Path

import networkx as nx
import pytest
import scipy.io
from conftest import column, write
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from sample_files import edges_of

from gossipsim import InputError

GML = """Creator "a person"
graph [
  label "Net [1]"
  node [ id 1 label "Z&#252;rich" Longitude 8.5 Latitude 47.4 ]
  node [ id 2 label "None" ]
  node [ id 3 label "None" graphics [ x 1 y 2 ] ]  # a repeated label
  edge [ source 1 target 2 key 0 ]
  edge [ source 2 target 1 key 0 ]
  edge [ source 3 target 3 ]
  edge [ id "e1" source 2 target 3 ]
]
"""
GRAPHML = """<?xml version="1.0" encoding="ISO-8859-1"?>
<graphml><graph edgedefault="directed"><node id="1"/><node id="2"/><node id="3"/>
<edge source="1" target="2"/><edge source="3" target="2"/></graph></graphml>"""
MATRIX = (
    "%%MatrixMarket matrix coordinate real general\n% note\n3 3 4\n1 1 2\n2 1 0.5\n3 2 1\n3 1 0\n"
)
LINKS = """{"nodes": [{"id": 1}, {"id": 2}, {"id": 3}],
"links": [{"source": 1, "target": 2}, {"source": 3, "target": 2}]}"""


@pytest.mark.parametrize(
    "content",
    [
        "1 2\n2 3\n",
        "# Nodes: 9 Edges: 9\r\n# From\tTo\r\n1\t2\r\n2\t1\r\n3\t3\r\n2\t3\r\n",
        "source,target\n1,2\n2,3",
        "1 -> 2\n2 -> 3\n",
        "1,2 # trunk\n2,3\n",
        "weight;target;source\n0,5;1;2\n1,5;2;3\n",
        "My network\n\nleft right\n1 2  # backbone\n2 3\n",
        "1|2\n2|3\n".encode("utf-16"),
        "1, 2, 0.5\n2, 3, 0.7\n",
        "1 2 {}\n2 3 {'weight': 2, 'colour': 'red'}\n",
        ",a,b\n0,1,2\n1,2,3\n",
        "1.0,2.0\n2.0,3.0\n",
        GML,
        GML.encode("utf-16"),
        GRAPHML,
        MATRIX,
        LINKS,
        LINKS.replace("links", "edges"),
    ],
    ids=lambda content: ascii(content[:16]),
)
def test_a_path_of_three_nodes(content):
    assert edges_of(content) == {frozenset("12"), frozenset("23")}


@pytest.mark.parametrize(
    "content",
    [
        "Room 1,Room 2\nRoom 2,gate\n",
        "From\tTo\nRoom 1\tRoom 2\nRoom 2\tgate\n",
        '"Room 1" "Room 2"\n"Room 2" gate\n',
        '{"nodes": [{"name": "gate"}, {"name": "Room 2"}, {"name": "Room 1"}],'
        '"links": [[0, 1], [1, 2]]}',
    ],
)
def test_names_as_ids(content):
    assert edges_of(content) == {frozenset(["Room 1", "Room 2"]), frozenset(["Room 2", "gate"])}


def test_a_named_first_edge_is_not_taken_for_a_header():
    assert len(edges_of("gateway 1\n1 2\n2 3\n3 gateway\n")) == 4
    assert [len(edges_of("Floor 2\n1 2\n2 3\n", header=is_one)) for is_one in (True, False)] == [
        2,
        3,
    ]


@pytest.mark.parametrize("form", ["gml", "graphml", "json", "mtx", "edgelist"])
def test_what_networkx_and_scipy_write(form):
    graph, path = nx.les_miserables_graph(), f"net.{form}"
    names = {name: str(place + 1) if form == "mtx" else name for place, name in enumerate(graph)}
    if form == "json":
        write(path, json.dumps(nx.node_link_data(graph, edges="edges")))
    elif form == "mtx":
        scipy.io.mmwrite(path, nx.to_scipy_sparse_array(graph))
    else:
        getattr(nx, f"write_{form}")(graph, path)
    found = edges_of(Path(path).read_bytes(), path, **({"id": "label"} if form == "gml" else {}))
    assert found == {frozenset([names[one], names[other]]) for one, other in graph.edges}


def test_collapsing_is_reported_and_ids_reach_the_results(simulate):
    write("net.txt", "007 b\nb 007\nb b\nb c\nx y\n")
    results = simulate(
        topology={"kind": "file", "path": "net.txt", "component": "largest"}, data="normal"
    )
    assert column(results.nodes, "node") == ["007", "b", "c"]
    assert results.communication[0]["busiest_node"] == "b"
    assert results.summary["notes"][1:] == [
        "Dropped 1 self-loop.",
        "Collapsed 1 parallel or reversed edge.",
        "Ran the largest of 2 components, of sizes 3, 2; left out 'x', 'y'.",
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1 2\n2 3\n7 8\n", "2 components, of sizes 3, 2"),
        ("1 2\n2 3\n4\n3 1\n", "net.txt:3: no node id in column 2"),
        ("left,right\na,b\nb,c\n", "Is this line a header or a title?"),
        ("from,to\ngw,#1\n#1,#2\ngw,#2\n", "net.txt:3: starts like a comment"),
        ("0 1 1 0\n1 0 0 1\n1 0 0 1\n", "looks like a matrix"),
        (GML[:-3], "ends before its brackets close"),
        (
            GML.replace("target 3 ]\n]", "target 4 ]\n]"),
            "net.txt:10: edge 4 names the unknown node '4'",
        ),
        (GML.replace("id 3", "id 2"), "net.txt:6: two nodes have the id '2'"),
        (GRAPHML[:-5], "net.txt:3: is not valid XML"),
        ('<?xml version="1.0"?><!DOCTYPE g [<!ENTITY a "b">]><graphml/>', "defines XML entities"),
        (MATRIX.replace("3 3 4", "3 3 5"), "announces 5 entries, but has 4"),
        (MATRIX.replace("3 3 4", "9000000000 9000000000 4"), "past the limit"),
        (MATRIX.replace("3 2 1", "4 2 1"), "net.txt:6: needs a row and a column from 1 to 3"),
        (LINKS[:-2], "is not valid JSON"),
    ],
    ids=lambda text: text[-20:],
)
def test_bad_graph_files(content, message):
    with pytest.raises(InputError) as caught:
        edges_of(content)
    assert message in str(caught.value)


@pytest.mark.slow
@given(st.sampled_from([GML, GRAPHML, MATRIX, LINKS, 'a;b;w\n1;2;"3"\n2;3;4\n']), st.data())
@settings(max_examples=300, suppress_health_check=[HealthCheck.function_scoped_fixture])
def test_a_damaged_file_is_read_or_refused_but_never_crashes(content, data):
    start = data.draw(st.integers(0, len(content)))
    junk = data.draw(st.text('\n\t ,;"#%[]{}<>0-9.ae²\x00', max_size=4))
    with contextlib.suppress(InputError):
        assert edges_of(content[:start] + junk + content[start + data.draw(st.integers(0, 20)) :])
