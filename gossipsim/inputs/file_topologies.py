"""Topologies read from the user's files."""

import math
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from gossipsim.base.errors import counted, quoted
from gossipsim.base.graph import (
    EARTH_RADIUS_KM,
    Graph,
    Origin,
    from_pairs,
    on_sphere,
    pairs_within,
)
from gossipsim.base.keys import Number, Positive, Probability, key
from gossipsim.inputs.topologies import GivenTopology
from gossipsim.readers.graphs.adjacency_list import find_adjacency_list, graph_of_lists
from gossipsim.readers.graphs.attributed import Attributed
from gossipsim.readers.graphs.choice import GraphKeys, open_graph_file
from gossipsim.readers.graphs.edge_list import (
    END_WORDS,
    read_edge_list,
)
from gossipsim.readers.graphs.matrix import Matrix
from gossipsim.readers.links import LinkTable, role_of
from gossipsim.readers.positions import PositionsFile
from gossipsim.readers.rows import Layout
from gossipsim.readers.source import Files
from gossipsim.readers.table_file import table_in


class GraphFile(GivenTopology, GraphKeys):
    """An edge list, an adjacency list, a matrix, GML, GraphML, GEXF, JSON, Pajek or DIMACS."""

    kind: Literal["file"] = "file"
    directed: bool = key("Edges run only from source to target, or from row to column.", False)
    counts: bool | None = key("Whether an edge list starts with a line of counts.", None)
    absent: Number | None = key(
        "In a matrix, another value than 0 that means no edge, such as -1.", None
    )

    def build(self, files: Files) -> Graph:
        source = self.open(files)
        form, content = open_graph_file(source, self, self.format, self.named_ends)
        if isinstance(content, Attributed):
            source.explain(f"{form}; nodes named by {quoted(self.id or content.name or 'id')}.")
            measures = tuple(filter(role_of, content.edge_attributes()))
            origin = Origin(self.path, self.id, measures)
            graph = replace(content.graph(source, self.id, self.directed), origin=origin)
            content.note_unused(source, [*measures, *map(str.lower, self.where or ())])
        elif isinstance(content, Matrix):
            nodes = "" if content.labels else f"; nodes numbered from {content.first}"
            source.explain(f"{form} ({content.described}){nodes}.")
            graph = content.graph(source, self.absent, self.directed)
        else:
            graph = self._from_rows(content)
        if self.id and not isinstance(content, Attributed):
            source.note("has no attributes for its nodes, so `id` does not apply.")
        mark, pairs = (" – ", graph.edges) if graph.arcs is None else (" → ", graph.arcs)
        edges = [mark.join(graph.ids[node] for node in pair) for pair in pairs[:4]]
        source.explain(f"first edges: {', '.join(edges)}.")
        return graph

    def _from_rows(self, layout: Layout) -> Graph:
        one_edge_a_row = self.format == "edge-list" or bool(self.named_ends)
        lists = None
        if self.format == "adjacency-list" and self.where:
            raise layout.source.error("is an adjacency list, which has no columns for `where`")
        has_columns = one_edge_a_row or layout.header or self.header or self.where
        if self.format == "adjacency-list" or not has_columns:
            lists = find_adjacency_list(layout, self.format == "adjacency-list")
        if lists is None:
            table = table_in(layout, self, self.named_ends, END_WORDS)
            edges = read_edge_list(table, self, self.counts, one_edge_a_row)
            graph = from_pairs(*edges, self.directed)
        else:
            graph = graph_of_lists(layout.source, lists, self.directed)
            layout.source.explain(f"an adjacency list ({layout.described()}).")
        if self.comments is None:
            layout.check_the_comments(graph.ids)
        return graph


class InRange(GivenTopology, PositionsFile):
    """Nodes at known positions, joined when within radio range."""

    kind: Literal["positions"] = "positions"
    radius: Positive = key(
        "Nodes at most this far apart are joined. With latitude and longitude, it is in kilometres."
    )

    def build(self, files: Files) -> Graph:
        ids, positions, geographic = self.place(files)
        points, reach = positions, self.radius
        if geographic:
            points = on_sphere(points)
            reach = 2 * math.sin(min(reach / EARTH_RADIUS_KM, math.pi) / 2)
        # A pair exactly at the radius must not be lost to rounding.
        pairs = pairs_within(points, reach * (1 + 1e-9))
        return from_pairs(ids, pairs, positions=positions, geographic=geographic)


class MeasuredLinks(GivenTopology, LinkTable):
    """Nodes joined where a table of measured links shows that enough messages arrive both ways."""

    kind: Literal["links"] = "links"
    above: Probability = key(
        "The share of messages that arrive must exceed this in both directions.", 0.0
    )
    directed: bool = key(
        "Keep each direction that is good enough, even if the other is not.", False
    )
    positions: PositionsFile | None = key(
        "A file of the nodes' positions. Only the nodes in it take part.", None
    )

    def build(self, files: Files) -> Graph:
        measured, source = self.measure(files), files.open(self.path)
        ids, places = measured.ids, dict[str, Any]()
        if self.positions is not None:
            ids, places["positions"], places["geographic"] = self.positions.place(files)
            if unplaced := len(set(measured.ids) - set(ids)):
                source.note(f"left out {counted(unplaced, 'node')} with no position.")
        index = {name: k for k, name in enumerate(ids)}
        nodes = np.array([index.get(name, -1) for name in measured.ids])
        senders, receivers = nodes[measured.senders], nodes[measured.receivers]
        good = (measured.delivery > self.above) & (senders >= 0) & (receivers >= 0)
        senders, receivers = senders[good], receivers[good]
        if self.directed and len(senders):
            return from_pairs(ids, np.column_stack([senders, receivers]), True, **places)
        answered = np.isin(receivers * len(ids) + senders, senders * len(ids) + receivers)
        both_ways = np.column_stack([senders, receivers])[answered & (senders < receivers)]
        if not len(both_ways):
            raise source.error(
                f"no pair has delivery above {self.above:g} in both directions; each "
                "direction needs its own row, unless `directed` is set"
            )
        return from_pairs(ids, both_ways, **places)
