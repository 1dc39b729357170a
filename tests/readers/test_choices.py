"""Rows chosen by value, what is taken without asking, and what is said of it."""

import json

import networkx as nx
import pytest
from conftest import scenario, write
from sample_files import SITE, edges_of, logged

from gossipsim import InputError

CABLES = "from,to,kind,metres,up\na,b,fibre,10,true\nb,c,Copper,2.0,true\nc,a,radio,,false\n"
AB, BC, CA = map(frozenset, ["ab", "bc", "ca"])


def plan_of(content, name="net.txt", **keys):
    write(name, content)
    return scenario(topology={"kind": "file", "path": name} | keys, data="normal")._plan


def readings(content, topology=SITE, **keys):
    return logged(content, topology, **keys).cases[0].data(0).values[:, 0].tolist()


@pytest.mark.parametrize(
    ("where", "edges"),
    [
        ({"kind": "fibre"}, {AB}),
        ({"kind": ["radio", "copper"]}, {BC, CA}),
        ({"metres": 2}, {BC}),
        ({"up": True}, {AB, BC}),
        ({"metres": {"least": 2}}, {AB, BC}),
        ({"metres": {"most": 2}}, {BC}),
        ({"metres": {"least": 3, "most": 10}, "up": True}, {AB}),
        ({3: "radio"}, {CA}),
    ],
)
def test_where_chooses_rows(where, edges, either_parser):
    assert edges_of(CABLES, where=where) == edges


@pytest.mark.parametrize(
    ("content", "where", "message"),
    [
        (CABLES, {"kind": "fiber"}, "kind is never 'fiber', as `where` asks; did you mean 'fibre'"),
        (CABLES, {"metres": {"least": 11}}, "'metres' is never from 11 to inf"),
        (CABLES, {"kind": {"least": 1}}, "`least` and `most` are for numbers"),
        (CABLES, {"metres": {}}, "where.metres: give `least`, `most` or both"),
        (CABLES, {"metres": {"lest": 1}}, "where.metres.lest: unknown key"),
        (CABLES, {"sort": 1}, "has no column 'sort'"),
        ("0 1 1\n1 0 0\n1 0 0\n", {1: 0}, "is a matrix, which has no rows for `where`"),
    ],
)
def test_a_where_that_cannot_be_met_is_refused(content, where, message):
    with pytest.raises(InputError, match=message):
        plan_of(content, where=where)


def test_where_chooses_among_a_graph_files_edges():
    graph = nx.Graph([("a", "b", {"type": "wifi"}), ("b", "c", {"type": "wifi"}), ("c", "a")])
    assert edges_of("\n".join(nx.generate_graphml(graph)), where={"type": "wifi"}) == {AB, BC}


def test_where_serves_readings_positions_and_links():
    assert readings("day,t\n1,9\n2,1\n2,2\n2,3\n", where={"day": 2}) == [1, 2, 3]
    write("map.csv", "id,x,y,floor\na,0,0,1\nb,1,0,1\nlift,,,0\nc,2,0,1\n")
    write("links.csv", "src,dst,loss,channel\na,b,0.1,11\na,b,0.7,26\n")
    (case,) = scenario(
        topology={"kind": "positions", "path": "map.csv", "radius": 1, "where": {"floor": 1}},
        network={"links": {"path": "links.csv", "where": {"channel": 26}}},
    )._plan.cases
    assert (case.graph.ids, case.link_facts.drop[0]) == (["a", "b", "c"], pytest.approx(0.7))


def test_only_the_chosen_rows_show_what_the_table_is_like(either_parser):
    others = "".join(f"{k} C M{k} 0 1 900 x\n" for k in range(300))
    write("one.txt", others + "1000 CONN 0 1 up\n1500 CONN 1 2 up\n1600 CONN 0 1 down\n")
    topology = {"kind": "contacts", "path": "one.txt", "state": 5, "where": {2: "CONN"}}
    (case,) = scenario(topology=topology, stop=None)._plan.cases
    assert (case.graph.ids, case.stop.time) == (["0", "1", "2"], 600)


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        ("value,name\n3,c\n1,a\n2,b\n", {}),
        ("c 3\na 1\nb 2\n", {}),
        ("id,t,h\nc,3,9\na,1,9\nb,2,9\n", {"column": "t"}),
        ("id,t\nlamp,on\nc,3\nlamp,off\na,1\nb,2\n", {}),
        ("id,t\nlamp,on\nc,3\na,1\nb,2\nb,2\n", {"id": "id", "reduce": "mean"}),
        ("a,b,c,outside\n1,2,3,9\n", {"reduce": "mean"}),
    ],
)
def test_a_table_with_one_reading_needs_no_keys(content, keys, either_parser):
    assert readings(content, **keys) == [1, 2, 3]


def test_numbers_are_ids_only_if_no_other_column_could_be():
    ring = {"kind": "cycle", "nodes": 3}
    assert readings("2 3.5\n0 1.5\n1 2.5\n", ring) == [1.5, 2.5, 3.5]
    assert readings("node,t\n2,0\n0,1\n1,2\n", ring) == [1, 2, 0]
    with pytest.raises(InputError, match="say which"):
        readings("2 0\n0 1\n1 2\n", ring)


def test_rows_may_repeat_a_position_but_not_change_it():
    rows = "id,x,y\na,0,0\nb,1,0\na,0,0\nb,,\n"
    assert plan_of(rows, kind="positions", radius=1).cases[0].graph.ids == ["a", "b"]
    with pytest.raises(
        InputError, match=r"net.txt:6: node 'b' is also on line 3, in another place"
    ):
        plan_of(rows + "b,0.5,0\n", kind="positions", radius=1)


def test_records_may_be_keyed_by_id_at_any_depth():
    nodes = {name: {"x": x, "y": 0} for x, name in enumerate("abc")}
    content = json.dumps({"about": {"site": "farm"}, "result": {"devices": nodes}})
    assert plan_of(content, kind="positions", radius=1).cases[0].graph.ids == ["a", "b", "c"]


def test_chosen_columns_are_named_with_the_first_ids_and_named_ones_are_not(cli):
    write("net.csv", "src,dst\na,b\nb,c\n")
    keys = "data: normal\nproblem: mean\nalgorithms: [pairwise-average]\nstop: {ticks: 9}\n"
    run = ("run", write("s.yaml", keys + "topology: {kind: file, path: net.csv}"), "--no-report")
    said = "Note: net.csv: took 'src' and 'dst' as the ends; the nodes are 'a', 'b', 'c'."
    assert said in cli(*run)[1]
    assert (
        "Note" not in cli(*run, "--set", "topology.source=src", "--set", "topology.target=dst")[1]
    )


@pytest.mark.parametrize(
    ("content", "cells"), [("source,target,label\na,b\nb,c\n", 2), ("from,to\na,b,1\nb,c,2\n", 3)]
)
def test_a_header_that_may_only_lack_or_add_a_last_name_is_doubted(content, cells):
    assert f"but its rows have {cells} cells" in plan_of(content).doubts()[0]
    assert edges_of(content) == {AB, BC}


def test_a_header_that_leads_to_no_nodes_is_refused():
    with pytest.raises(InputError, match="the header has 5 names, but its rows have 4 cells"):
        plan_of("no src ts dst len\n1 2 500 30\n2 3 510 30\n3 1 520 30\n")


@pytest.mark.parametrize(
    ("first", "rest", "is_data"),
    [
        ("1,2", "0.5,7.5\n1.5,8\n2.5,9", False),
        ("1,2,3,4", "7,0.5,1,1\n8,1.5,1,1\n9,2.5,1,1", False),
        ("1,2", "2,3.5\n3,4.5", True),
        ("0,1,2", "3,4,5\n6,7,8", True),
    ],
)
def test_a_row_that_counts_the_columns_is_data_only_among_its_like(first, rest, is_data):
    assert len(readings(f"{first}\n{rest}", columns=[1])) == 3
    assert readings(f"{first}\n{rest}", columns=[1])[0] == float(
        (first if is_data else rest).split(",")[0]
    )


def test_an_edge_list_from_pandas_loses_its_header_and_keeps_a_like_edge():
    assert edges_of("0,1\na,b\nb,c\n") == {AB, BC}
    assert len(edges_of("0 1 2\n1 2 0.5\n2 3 0.5\n")) == 3


@pytest.mark.parametrize(
    ("content", "advised"), [("a b\nb c\nc d\nd e\nx y\n", True), ("a b\nb c\nv w\nx y\n", False)]
)
def test_the_largest_piece_is_advised_only_if_it_is_most_of_the_graph(content, advised):
    with pytest.raises(InputError, match="not connected") as refusal:
        plan_of(content)
    assert ("`component: largest`" in str(refusal.value)) == advised
    if advised:
        assert plan_of(content, component="largest").cases[0].graph.size == 5


def test_nothing_but_lone_edges_has_no_largest_piece():
    with pytest.raises(InputError, match="3 components, of sizes 2, 2, 2"):
        plan_of("a b\nc d\ne f\n", component="largest")


def test_nodes_above_the_edges_are_doubted_with_no_line_of_counts():
    content = "0 51 88\n1 31 44\n2 77 60\n0 1 6\n1 2 7\n2 0 5\n"
    assert "`skip: 3`" in " ".join(plan_of(content).doubts())
    assert len(edges_of(content, skip=3)) == 3


@pytest.mark.parametrize("power", [6, 7])
def test_the_scale_that_is_advised_gives_the_degrees(power):
    rows = "".join(
        f"{k},{(501_000 + 100 * k) * 10 ** (power - 4)},{86 * 10 ** (power - 1)}\n"
        for k in range(3)
    )
    keys = {"kind": "positions", "radius": 1.5}
    with pytest.raises(InputError, match=f"`scale: 1e-{power}`"):
        plan_of("id,lat,lon\n" + rows, **keys)
    graph = plan_of("id,lat,lon\n" + rows, scale=10.0**-power, **keys).cases[0].graph
    assert (len(graph.edges), graph.positions[0].tolist()) == (2, pytest.approx([8.6, 50.1]))
