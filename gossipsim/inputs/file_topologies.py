"""Topologies read from the user's files."""

import math
import re
from pathlib import Path
from typing import Any, Literal

from gossipsim.base.errors import counted
from gossipsim.base.keys import Positive, Probability, Text, key
from gossipsim.inputs.files.cells import is_workbook
from gossipsim.inputs.files.edge_list import read_edge_list
from gossipsim.inputs.files.gml import read_gml
from gossipsim.inputs.files.graphml import declared_encoding, read_graphml
from gossipsim.inputs.files.link_table import LinkTable
from gossipsim.inputs.files.matrix_market import read_matrix_market
from gossipsim.inputs.files.node_link import read_node_link
from gossipsim.inputs.files.positions import read_positions
from gossipsim.inputs.files.source import Files
from gossipsim.inputs.files.table import Column, TableFile
from gossipsim.inputs.graph import (
    EARTH_RADIUS_KM,
    Graph,
    from_pairs,
    in_node_order,
    on_sphere,
    pairs_within,
)
from gossipsim.inputs.topologies import GivenTopology

_SIGNATURES = {
    "mtx": re.compile(r"\A\s*%+MatrixMarket", re.I),
    "graphml": re.compile(r"\A\s*<(\?xml|graphml|!)"),
    "json": re.compile(r'\A\s*\{\s*"'),
    "gml": re.compile(r"^[ \t]*graph\s*\[", re.M),
}


class GraphFile(GivenTopology, TableFile):
    """An edge list, GraphML, GML, node-link JSON or Matrix Market file, told by its content."""

    kind: Literal["file"] = "file"
    id: Text | None = key("The node attribute to use as the id, such as `label`.", None)

    def build(self, files: Files) -> Graph:
        source = files.open(self.path)
        if is_workbook(source):
            return read_edge_list(source, self)
        text = source.text(self.encoding or declared_encoding(source))
        signed = (name for name, sign in _SIGNATURES.items() if sign.search(text, 0, 20_000))
        match next(signed, Path(self.path).suffix.lower()[1:]):
            case "gml":
                return read_gml(source, text, self.id)
            case "graphml":
                return read_graphml(source, text, self.id)
            case "json":
                return read_node_link(source, text, self.id)
            case "mtx":
                return read_matrix_market(source, text, self)
        return read_edge_list(source, self)


class PositionsFile(TableFile):
    """A table of node ids and coordinates."""

    id: Column | None = key("The column of node ids.", None)
    columns: list[Column] | None = key(
        "The columns of coordinates, if the header does not tell.", None, min_length=2, max_length=3
    )
    geographic: bool | None = key(
        "Whether they are latitude and longitude, in that order; by default the header tells.", None
    )

    def place(self, files: Files) -> tuple[list[str], dict]:
        found = read_positions(files.open(self.path), self, self.id, self.columns, self.geographic)
        return found.ids, {"positions": found.points, "geographic": found.geographic}


class InRange(GivenTopology, PositionsFile):
    """Nodes at known positions, joined when within radio range."""

    kind: Literal["positions"] = "positions"
    radius: Positive = key("The range, ends included; kilometres for latitude and longitude.")

    def build(self, files: Files) -> Graph:
        ids, places = self.place(files)
        points, reach = places["positions"], self.radius
        if places["geographic"]:
            points = on_sphere(points)
            reach = 2 * math.sin(min(reach / EARTH_RADIUS_KM, math.pi) / 2)
        # A pair exactly at the radius must not be lost to rounding.
        return from_pairs(ids, pairs_within(points, reach * (1 + 1e-9)), **places)


class MeasuredLinks(GivenTopology, LinkTable):
    """Nodes joined where a link table shows good delivery both ways."""

    kind: Literal["links"] = "links"
    above: Probability = key("Delivery must exceed this in both directions.", 0.0)
    positions: PositionsFile | None = key("Places the nodes; only these nodes take part.", None)

    def build(self, files: Files) -> Graph:
        measured = self.measure(files)
        ids, places = in_node_order([*measured.senders, *measured.receivers]), dict[str, Any]()
        if self.positions is not None:
            mentioned = ids
            ids, places = self.positions.place(files)
            if unplaced := len(set(mentioned) - set(ids)):
                files.open(self.path).note(
                    f"left out {counted(unplaced, 'node')} with no position."
                )
        index = {name: k for k, name in enumerate(ids)}
        good = {
            (index[sender], index[receiver])
            for sender, receiver, delivery, _ in zip(*measured)
            if delivery > self.above and sender in index and receiver in index
        }
        both_ways = [(a, b) for a, b in good if a < b and (b, a) in good]
        if not both_ways:
            cause = (
                f"no pair has delivery above {self.above:g} in both directions; each needs a row"
            )
            raise files.open(self.path).error(cause)
        return from_pairs(ids, both_ways, **places)
