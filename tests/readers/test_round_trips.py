"""What networkx, scipy, numpy and pandas write comes back as the same graph, or not in silence."""

import json
import random
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse

from gossipsim import InputError
from gossipsim.inputs.file_topologies import GraphFile
from gossipsim.readers.source import Files

AWKWARD = [
    *("Room 1", "Room 2", "New York", "a,b", "x;y", "p|q", "O'Brien", 'say "hi"', "R&notes"),
    *("#1", "#hub", "%cpu", "//net", "gw #2", "007", "7", "1.5", "-3", "1e3", "NA", "None", "nan"),
    *("source", "target", "node1", "node2", "u", "v", "m", "s", "graph", "c", "p", "e", "*edges"),
    *("Zürich", "東京", "<b>", "[0]", "{}", "(a)", "a:b", "a->b", "10.0.0.1", "weight", "True"),
]
NAMINGS = {
    "from 0": lambda count, rng: list(range(count)),
    "from 1": lambda count, rng: list(range(1, count + 1)),
    "shuffled": lambda count, rng: rng.sample(range(count), count),
    "scattered": lambda count, rng: rng.sample(range(3 * count), count),
    "numbered words": lambda count, rng: [f"node{k + 1}" for k in range(count)],
    "spaced": lambda count, rng: [f"Room {k}" for k in range(count)],
    "tuples": lambda count, rng: [divmod(k, 3) for k in range(count)],
    "awkward": lambda count, rng: rng.sample(AWKWARD, count),
    "one awkward": lambda count, rng: rng.sample(
        [rng.choice(AWKWARD), *"ABCDEFGHIJKL"[: count - 1]], count
    ),
}
WEIGHTS = [lambda rng: 1, lambda rng: rng.randint(1, 9), lambda rng: round(rng.uniform(0.1, 9), 2)]


def random_graph(rng):
    """Connected, with up to 12 nodes; some are directed, and some have a self-loop."""
    count = rng.randint(3, 12)
    shape = rng.choice(
        [
            nx.path_graph(count),
            nx.cycle_graph(count),
            nx.star_graph(count - 1),
            *[nx.random_labeled_tree(count, seed=rng)] * 3,
        ]
    )
    shape.add_edges_from(nx.gnp_random_graph(count, rng.choice([0, 0, 0.2, 0.9]), rng).edges)
    if rng.random() < 0.1:
        shape.add_edge(*[rng.randrange(count)] * 2)
    names, weight = rng.choice(list(NAMINGS.values()))(count, rng), rng.choice(WEIGHTS)
    graph = nx.DiGraph() if rng.random() < 0.15 else nx.Graph()
    graph.add_nodes_from(names)
    graph.add_weighted_edges_from((names[a], names[b], weight(rng)) for a, b in shape.edges)
    return graph


def as_text(graph):
    return nx.relabel_nodes(graph, str)


def as_json(convert):
    return lambda graph, path: path.write_text(json.dumps(convert(as_text(graph))))


def edge_frame(graph):
    return nx.to_pandas_edgelist(as_text(graph))


def matrix_frame(graph):
    return nx.to_pandas_adjacency(as_text(graph))


def saved(save):
    def write(graph, path):
        with path.open("wb") as file:
            save(file, graph)

    return write


dense, sparse = nx.to_numpy_array, nx.to_scipy_sparse_array

# Writers that keep the ids, by the name of their file.
BY_NAME = {
    "attributes.txt": nx.write_edgelist,
    "bare.txt": lambda g, p: nx.write_edgelist(g, p, data=False),
    "bare.csv": lambda g, p: nx.write_edgelist(g, p, delimiter=",", data=False),
    "attributes.csv": lambda g, p: nx.write_edgelist(g, p, delimiter=","),
    "tabs.tsv": lambda g, p: nx.write_edgelist(g, p, delimiter="\t", data=["weight"]),
    "weighted.txt": nx.write_weighted_edgelist,
    "packed.txt.gz": nx.write_edgelist,
    "packed.txt.bz2": nx.write_edgelist,
    "neighbours.txt": nx.write_adjlist,
    "neighbours.csv": lambda g, p: nx.write_adjlist(g, p, delimiter=","),
    "unstamped.txt": lambda g, p: p.write_text("\n".join(nx.generate_adjlist(g)), "utf-8"),
    "net.graphml": lambda g, p: nx.write_graphml(as_text(g), p),
    "net.gexf": lambda g, p: nx.write_gexf(as_text(g), p),
    "net.net": lambda g, p: nx.write_pajek(as_text(g), p),
    "node-link.json": as_json(lambda g: nx.node_link_data(g, edges="links")),
    "records.txt": lambda g, p: edge_frame(g).to_json(p, orient="records"),
    "lines.txt": lambda g, p: edge_frame(g).to_json(p, orient="records", lines=True),
    "edges.csv": lambda g, p: edge_frame(g).to_csv(p, index=False),
    "edges-indexed.csv": lambda g, p: edge_frame(g).to_csv(p),
    "edges-unheaded.csv": lambda g, p: edge_frame(g).to_csv(p, index=False, header=False),
    "edges-indexed-unheaded.csv": lambda g, p: edge_frame(g).iloc[:, :2].to_csv(p, header=False),
    "edges-unnamed.csv": lambda g, p: pd.DataFrame(list(as_text(g).edges)).to_csv(p),
    "edges-german.csv": lambda g, p: edge_frame(g).to_csv(p, sep=";", decimal=","),
    "edges.csv.zip": lambda g, p: edge_frame(g).to_csv(p, index=False),
    "edges.xlsx": lambda g, p: edge_frame(g).to_excel(p),
    "matrix.csv": lambda g, p: matrix_frame(g).to_csv(p),
    "matrix-named.csv": lambda g, p: matrix_frame(g).to_csv(p, index_label="node"),
    "matrix-header.csv": lambda g, p: matrix_frame(g).to_csv(p, index=False),
    "matrix-index.csv": lambda g, p: matrix_frame(g).to_csv(p, header=False),
    "matrix-true.csv": lambda g, p: matrix_frame(g).astype(bool).to_csv(p),
    "matrix-blanks.csv": lambda g, p: matrix_frame(g).replace(0, np.nan).to_csv(p),
    "matrix-spaces.txt": lambda g, p: matrix_frame(g).to_csv(p, sep=" "),
    "matrix.xlsx": lambda g, p: matrix_frame(g).to_excel(p),
}
# Writers that keep only the order of the nodes.
BY_PLACE = {
    "net.gml": lambda g, p: nx.write_gml(as_text(g), p),
    "matrix-bare.csv": lambda g, p: matrix_frame(g).to_csv(p, index=False, header=False),
    "savetxt.txt": lambda g, p: np.savetxt(p, dense(g)),
    "savetxt-whole.txt": lambda g, p: np.savetxt(p, np.ceil(dense(g)), "%d"),
    "savetxt-edges.txt": lambda g, p: np.savetxt(p, nx.convert_node_labels_to_integers(g).edges),
    "dense.npy": saved(lambda file, g: np.save(file, dense(g))),
    "dense.npz": saved(lambda file, g: np.savez_compressed(file, a=dense(g), n=len(g))),
    "sparse.npz": saved(lambda file, g: scipy.sparse.save_npz(file, sparse(g))),
    "dense.mtx": saved(lambda file, g: scipy.io.mmwrite(file, dense(g))),
    "sparse.mtx": saved(lambda file, g: scipy.io.mmwrite(file, sparse(g))),
    "dense.mat": saved(lambda file, g: scipy.io.savemat(file, {"A": dense(g), "n": len(g)})),
    "sparse.mat": saved(
        lambda file, g: scipy.io.savemat(file, {"A": sparse(g)}, do_compression=True)
    ),
}
NOT_READ = {
    "multiline.txt": nx.write_multiline_adjlist,
    "graph6.txt": lambda g, p: nx.write_graph6(nx.path_graph(len(g)), p),
    "sparse6.txt": lambda g, p: nx.write_sparse6(nx.path_graph(len(g)), p, header=False),
    "drawing.txt": nx.write_network_text,
    "adjacency.json": as_json(nx.adjacency_data),
    "cytoscape.txt": as_json(nx.cytoscape_data),
    "lists.txt": as_json(nx.to_dict_of_lists),
    "edges.html": lambda g, p: edge_frame(g).to_html(p),
    "edges.pickle": lambda g, p: edge_frame(g).to_pickle(p),
    "harwell-boeing.txt": lambda g, p: scipy.io.hb_write(p, sparse(g).tocsc().astype(float)),
    "incidence.txt": lambda g, p: np.savetxt(
        p, nx.incidence_matrix(nx.complete_graph(len(g) + 1)).toarray(), "%d"
    ),
}
WRITERS = BY_NAME | BY_PLACE | NOT_READ


def round_trip(name, graph, **keys):
    """`same`, `refused`, `warned`, or else the edges that came back."""
    WRITERS[name](graph, Path(name))
    topology, files = GraphFile(path=name, **keys), Files(Path())
    try:
        found = topology.connected_part(topology.build(files))
    except InputError:
        return "refused"
    own = [str(node) for node in graph]
    ids = own if name in BY_PLACE and found.size == len(own) else found.ids
    edges = {frozenset(ids[node] for node in edge) for edge in found.edges}
    if edges == {frozenset([str(a), str(b)]) for a, b in graph.edges if a != b}:
        return "same"
    return "warned" if any("`" in one for one in files.sources[name].warnings) else edges


@pytest.mark.parametrize(
    "name", [pytest.param(one, marks=[pytest.mark.slow] * one.endswith(".mat")) for one in WRITERS]
)
@pytest.mark.parametrize("few", [True, pytest.param(False, marks=pytest.mark.long)])
def test_never_another_graph_without_a_warning_that_names_a_key(name, few):
    count = 3 if name.endswith((".xlsx", ".mat")) else 60
    for seed in range(1 + count // 15) if few else range(count):
        graph = random_graph(random.Random(f"{name} {seed}"))
        assert round_trip(name, graph) in ("same", "refused", "warned"), seed


@pytest.mark.parametrize("name", [*BY_NAME, *BY_PLACE])
def test_an_ordinary_graph_is_read(name):
    expected = "warned" if name == "edges-indexed-unheaded.csv" else "same"
    assert round_trip(name, nx.karate_club_graph()) == expected


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("weighted.txt", {"format": "edge-list"}),
        ("edges-indexed-unheaded.csv", {"source": 2, "target": 3}),
        ("unstamped.txt", {"format": "adjacency-list"}),
        ("matrix-bare.csv", {"format": "matrix", "header": False}),
        ("matrix-header.csv", {"format": "matrix", "header": True}),
        ("cytoscape.txt", {"id": "data.id", "source": "data.source", "target": "data.target"}),
    ],
)
def test_what_the_user_declares_is_obeyed(name, keys):
    for seed in range(40):
        graph = nx.convert_node_labels_to_integers(random_graph(random.Random(seed)))
        assert round_trip(name, graph, **keys) == "same", seed


@pytest.mark.slow
@pytest.mark.parametrize("shape", [nx.path_graph, nx.star_graph, nx.cycle_graph])
@pytest.mark.parametrize("name", ["weighted.txt", "tabs.tsv", "edges-unheaded.csv"])
def test_whether_a_list_opens_does_not_depend_on_its_weights(shape, name):
    rng = random.Random(0)
    for _ in range(60):
        graph, first = shape(rng.randint(4, 12)), rng.choice([0, 1])
        weights = rng.choice([[1], range(3), range(1, 10), range(100), ["wifi", "eth"], [0.5, 2]])
        for _, _, attributes in graph.edges(data=True):
            attributes["weight"] = rng.choice(weights)
        assert round_trip(name, nx.convert_node_labels_to_integers(graph, first)) == "same"


def test_nodes_named_like_the_ends_of_an_edge_leave_a_matrix_a_matrix():
    graph = nx.star_graph(["source", "target", "weight", "pump", "tank"])
    assert round_trip("matrix-header.csv", graph) == "same"
