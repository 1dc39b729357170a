"""What GML, GraphML, GEXF, Pajek and JSON have in common: nodes and edges with attributes."""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from gossipsim.base import limits
from gossipsim.base.errors import quoted, some
from gossipsim.base.graph import Graph, from_pairs
from gossipsim.readers.columns import Body
from gossipsim.readers.json_records import fields
from gossipsim.readers.rows import SAMPLE, Layout, Row
from gossipsim.readers.selection import Where, select_rows
from gossipsim.readers.source import VALUE_BYTES, Source
from gossipsim.readers.table import Column, Table

ENDS = ("source", "target")
TIMES_LEFT_OUT = (
    "its times were left out, so every edge is always there; `kind: contacts` reads a table with "
    "the columns source, target, start and end"
)
_TIMES = {"start", "end", "time", "timestamp", "onset", "terminus", "spells"}
_NAMES = {"id", "key", "label", "networkx_key"}  # of an edge, which say nothing of it


class Item(NamedTuple):
    """A node or an edge, with its attribute names in lower case."""

    attributes: dict[str, Any]
    line: int = 0

    @classmethod
    def of(cls, attributes: Mapping[Any, Any]) -> "Item":
        """Where two names differ only in case, the one in lower case wins."""
        lowered = {str(name).strip().lower(): value for name, value in attributes.items()}
        return cls({name: attributes.get(name, value) for name, value in lowered.items()})

    def get(self, name: str) -> Any:
        """An attribute, or with a name such as `stats.rtt` a field inside one."""
        name = name.lower()
        if name in self.attributes or "." not in name:
            return self.attributes.get(name)
        return {own.lower(): value for own, value in fields(self.attributes)}.get(name)


class Attributed(NamedTuple):
    """Edges refer to nodes by `id`."""

    nodes: Sequence[Item]
    edges: Sequence[Item]
    one_way: Sequence[bool] | None = None  # for each edge; None if the file does not say
    name: str | None = None  # the attribute that results show, unless the user picks one

    def numbered(self, source: Source, name: str | None) -> tuple[list[str], list[int]]:
        """The nodes' names, and the numbers of the two ends of each edge in turn."""
        if not self.nodes:
            raise source.error("holds no nodes")
        index = _distinct(source, self.nodes, "id")
        ends = []
        for number, (attributes, line) in enumerate(self.edges, 1):
            for end in ENDS:
                if end not in attributes:
                    raise source.error(f"edge {number} has no {end}", line)
                if (node := id_text(attributes[end])) not in index:
                    cause = f"edge {number} names the unknown node {quoted(node)}"
                    raise source.error(
                        f"{cause}; in JSON, `id` names the field that they use", line
                    )
                ends.append(index[node])
        name = name or self.name
        ids = list(_distinct(source, self.nodes, name.lower()) if name else index)
        source.require_legible("".join(ids), 0)
        return ids, ends

    def edge_attributes(self) -> list[str]:
        names = dict.fromkeys(name for edge in self.edges for name in edge.attributes)
        return [name for name in names if name not in ENDS]

    def selected(self, source: Source, where: Where | None) -> "Attributed":
        """With only the edges whose attributes have these values."""
        if not where or not self.edges:
            return self
        names = list(dict.fromkeys([*self.edge_attributes(), *(k for k in where if "." in k)]))
        source.require_in_proportion(len(self.edges) * len(names) * VALUE_BYTES)
        rows = [Row(k, _cells(edge, names), len(names)) for k, edge in enumerate(self.edges, 1)]
        select_rows(table := _table(source, names, rows), where)
        kept = (table.lines - 1).tolist()
        one_way = self.one_way and [self.one_way[place] for place in kept]
        return self._replace(edges=[self.edges[place] for place in kept], one_way=one_way)

    def note_unused(self, source: Source, used: Collection[str]) -> None:
        unused = [name for name in self.edge_attributes() if name not in (*_NAMES, *used)]
        if all(edge.get("weight") in (None, 1, "1", "1.0") for edge in self.edges):
            unused = [name for name in unused if name != "weight"]
        if _TIMES.intersection(unused):
            source.warn(f"{TIMES_LEFT_OUT}.")
        if others := [quoted(name) for name in unused if name not in _TIMES]:
            source.note(f"the graph leaves out the edges' {some(others)}.")

    def table_of_links(self, source: Source, name: str | None, wanted: Sequence[Column]) -> Table:
        """A row for each direction of an edge, and a column for each attribute or wanted field."""
        (ids, ends), rows = self.numbered(source, name), []
        nested = [one.lower() for one in wanted if isinstance(one, str) and "." in one]
        names = list(dict.fromkeys([*self.edge_attributes(), *nested]))
        source.require_in_proportion(len(ends) * len(names) * VALUE_BYTES)
        one_way = self.one_way or [False] * len(self.edges)
        for edge, one, other, is_arc in zip(self.edges, ends[::2], ends[1::2], one_way):
            cells = _cells(edge, names)
            rows.append(Row(edge.line, [ids[one], ids[other], *cells], len(cells) + 2))
            if not is_arc and one != other:
                rows.append(Row(edge.line, [ids[other], ids[one], *cells], len(cells) + 2))
        if not rows:
            raise source.error("holds no edges")
        return _table(source, [*ENDS, *names], rows)

    def graph(self, source: Source, name: str | None, directed: bool) -> Graph:
        ids, ends = self.numbered(source, name)
        pairs = np.array(ends, np.int64).reshape(-1, 2)
        if directed and self.one_way is not None and not all(self.one_way):
            source.note("its undirected edges carry messages both ways, in spite of `directed`.")
            pairs = np.vstack([pairs, pairs[~np.array(self.one_way), ::-1]])
        elif not directed and any(self.one_way or ()):
            source.warn("was made undirected; `directed: true` keeps the directions of its edges.")
        for axes in (("longitude", "latitude"), ("lon", "lat"), ("lng", "lat"), ("x", "y")):
            if any(axes[0] in node.attributes for node in self.nodes):
                points = [
                    [_coordinate(node.attributes.get(axis)) for axis in axes] for node in self.nodes
                ]
                return from_pairs(
                    ids, pairs, directed, positions=np.array(points), geographic=axes[0] != "x"
                )
        return from_pairs(ids, pairs, directed)


def _cells(edge: Item, names: list[str]) -> list[str]:
    return ["" if one is None else str(one).strip() for one in map(edge.get, names)]


def _table(source: Source, names: list[str], rows: list[Row]) -> Table:
    header = Row(0, names, len(names))
    body = Body(Layout(source, rows, header=header), 0, header.span)
    return Table(source, body, rows[:SAMPLE], header, decimal=".")


def id_text(value: Any) -> str:
    whole = isinstance(value, float) and value.is_integer()
    return str(int(value) if whole else value).strip()


def require_few(source: Source, text: str, start_of_node: str) -> None:
    """Count the nodes before the file is parsed, which takes far longer."""
    if extra := next(islice(re.finditer(start_of_node, text), limits.NODES, None), None):
        line = text.count("\n", 0, extra.start()) + 1
        raise source.error(f"this node is past the limit of {limits.NODES:,} nodes", line)


def _distinct(source: Source, nodes: Sequence[Item], attribute: str) -> dict[str, int]:
    index: dict[str, int] = {}
    for number, node in enumerate(nodes):
        if (value := node.get(attribute)) in (None, ""):
            cause = f"node {number + 1} has no {quoted(attribute)}"
        elif index.setdefault(text := id_text(value), number) != number:
            cause = f"two nodes have the {attribute} {quoted(text)}"
        else:
            continue
        raise source.error(f"{cause}; `id` chooses the attribute that names them", node.line)
    return index


def _coordinate(value: Any) -> float:
    try:
        return float(value) if math.isfinite(float(value)) else math.nan
    except (TypeError, ValueError, OverflowError):
        return math.nan
