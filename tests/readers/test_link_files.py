"""Measured links, from tables, matrices and graphs."""

import networkx as nx
import numpy as np
import pytest
from conftest import case, scenario, write

from gossipsim import InputError


def first_link(content, **keys):
    write("links.csv", content)
    site = {"kind": "edges", "edges": [["a", "b"], ["b", "c"]]}
    facts = case(topology=site, network={"links": {"path": "links.csv", **keys}}).link_facts
    return facts.drop[0], facts.latency[0]


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        ("from,to,loss,latency\n,,%,ms\na,b,10,20\n", {}),
        ("from,to,loss (‰),latency\na,b,100,0.02\n", {}),
        ("from,to,loss,latency\na,b,10%,20 ms\n", {}),
        ("from,to,loss,latency\na,b,10,20\n", {"unit": ["ms", "percent"]}),
        ("from,to,dropped,path_loss_db,pdr,delay_std,delay\na,b,1,80,0.9,5,0.02\n", {}),
        ("from,to,delivery,loss,delivery_delay_ms\na,b,0.9,0.1,20\n", {}),
        ("from,to,loss,delay\na,b,0,0.01\na,b,0.1,\na,b,0.7,0.03\n", {"reduce": "median"}),
    ],
)
def test_a_link_that_loses_a_tenth_and_takes_20_ms(content, keys):
    assert first_link(content, **keys) == pytest.approx((0.1, 0.02))


def test_a_matrix_of_links_runs_from_row_to_column():
    content = ",b,a,c\nb,0,70,5\na,20,0,9\nc,5,9,0\n"
    assert first_link(content, unit="ms") == pytest.approx((0, 0.02))
    assert first_link("A,B,C,\n0,20,9,a\n70,0,5,b\n9,5,0,c\n", unit="ms")[1] == pytest.approx(0.02)
    assert first_link("0 20 9\n70 0 5\n9 5 0\n", entries="latency")[1] == 20
    assert first_link(content, entries="loss", unit="percent")[0] == pytest.approx(0.2)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("from,to,min_delay,max_delay\na,b,1,2\n", "could each be the latency"),
        ("from,to,delivery,loss\na,b,0.9,0.5\n", "do not add up to 1"),
        ("from,to,packets_dropped\na,b,1\nb,a,0\n", "looks like a count"),
        ("to,loss,delay\na,0.1,2\nb,0.2,2\n", "needs two columns of node ids"),
        ("from,to,loss\na,b,30\n", "links.csv:2: .*`unit: percent`"),
        ("from,to,delay\na,b,30 ms\nb,a,30\n", "links.csv:3: .*set `unit`"),
        ("1 0.9 0\n0.9 1 0.8\n0 0.8 1\n", "set `entries`"),
        ("0 1 2 3\n1 0 1 2\n2 1 0 1\n3 2 1 0\n", "4 rows with no labels, for 3 nodes"),
    ],
)
def test_doubtful_links_are_refused(content, message):
    with pytest.raises(InputError, match=message):
        first_link(content)


def test_a_networkx_graphs_edges_are_links_when_asked(simulate):
    graph = nx.path_graph("abc")
    for name, value in {"delay_ms": np.float32(20), "loss": 0.1, "weight": 3}.items():
        nx.set_edge_attributes(graph, value, name)
    assert "Did not use the edges' 'delay_ms', 'loss'" in scenario(topology=graph)._plan.notes()[1]
    for links, latency in [(graph, 0.02), ({"path": graph, "latency": "weight"}, 3)]:
        given = scenario(topology=graph, network={"links": links}, stop={"ticks": 20})
        facts = given._plan.cases[0].link_facts
        assert [*facts.drop, *facts.latency] == pytest.approx([0.1] * 4 + [latency] * 4)
        assert "Did not use the edges'" not in " ".join(given._plan.notes())
    results = simulate(given)
    assert simulate(results.folder / "scenario.yaml").trials == results.trials


def test_links_name_the_nodes_as_the_topology_does():
    graph = nx.Graph([("2", "0", {"latency": 5}), ("0", "1", {"latency": 7})])
    nx.write_gml(graph, "net.gml")  # its ids are 0, 1, 2, and its labels 2, 0, 1
    topology = {"kind": "file", "path": "net.gml", "id": "label"}
    built = case(topology=topology, network={"links": {"path": "net.gml"}})
    assert built.link_facts.latency.tolist() == [5, 5, 7, 7]


def test_a_graph_from_links_that_work_both_ways():
    write(
        "links.txt",
        " 0 1 0.9\n 1 0 0.9\n 1 1 0\n 1 2 0.8\n 2 1 0.5\n"
        " 2 3 0.7\n 3 2 0.2\n 1 3 0.9\n 3 1 0.1\n 3 0 \n",
    )
    write("plan.txt", "1 0 0\n2 1 0\n3 2 0\n")
    topology = {
        "kind": "links",
        "path": "links.txt",
        "above": 0.1,
        "positions": {"path": "plan.txt"},
    }
    graph = case(topology=topology).graph
    assert (graph.ids, graph.edges.tolist()) == (["1", "2", "3"], [[0, 1], [1, 2]])


@pytest.mark.parametrize(
    ("header", "keys"),
    [("loss (%),latency_us", {}), ("Packet loss pct,lag [µs]", {"latency": "lag [µs]"})],
)
def test_units_in_a_link_tables_header_are_honoured(header, keys):
    write("links.csv", f"from,to,{header},rssi\n0,1,0.5,20,-70\n")
    given = scenario(
        topology={"kind": "cycle", "nodes": 3}, network={"links": {"path": "links.csv", **keys}}
    )
    facts = given._plan.cases[0].link_facts
    assert (facts.drop[0], facts.latency[0]) == pytest.approx((0.005, 2e-5))
    assert "links.csv: did not use 'rssi'." in given._plan.notes()
