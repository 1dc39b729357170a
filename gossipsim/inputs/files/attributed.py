"""What GML, GraphML and node-link JSON have in common: nodes with attributes, and edges."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gossipsim.base.errors import quoted
from gossipsim.inputs.files.source import Source
from gossipsim.inputs.graph import Graph, from_pairs


class Item(NamedTuple):
    """A node or an edge, with its attribute names in lower case."""

    attributes: dict[str, Any]
    line: int = 0


def id_text(value: Any) -> str:
    whole = isinstance(value, float) and value.is_integer()
    return str(int(value) if whole else value).strip()


def assemble(
    source: Source, nodes: Sequence[Item], edges: Sequence[Item], name: str | None
) -> Graph:
    """Edges refer to nodes by `id`; results show them by the attribute `name`, if one is given."""
    if not nodes:
        raise source.error("holds no nodes")
    index = _distinct(source, nodes, "id")
    ends = []
    for number, (attributes, line) in enumerate(edges, 1):
        for end in ("source", "target"):
            if end not in attributes:
                raise source.error(f"edge {number} has no {end}", line)
            if (node := id_text(attributes[end])) not in index:
                raise source.error(f"edge {number} names the unknown node {quoted(node)}", line)
            ends.append(index[node])
    ids = list(_distinct(source, nodes, name.lower()) if name else index)
    source.require_legible("".join(ids), 0)
    for axes in (("longitude", "latitude"), ("lon", "lat"), ("lng", "lat"), ("x", "y")):
        if any(axes[0] in node.attributes for node in nodes):
            points = [[_coordinate(node.attributes.get(axis)) for axis in axes] for node in nodes]
            return from_pairs(ids, ends, positions=np.array(points), geographic=axes[0] != "x")
    return from_pairs(ids, ends)


def _distinct(source: Source, nodes: Sequence[Item], attribute: str) -> dict[str, int]:
    index: dict[str, int] = {}
    for number, (attributes, line) in enumerate(nodes):
        if attributes.get(attribute) in (None, ""):
            raise source.error(f"node {number + 1} has no {quoted(attribute)}", line)
        if index.setdefault(text := id_text(attributes[attribute]), number) != number:
            raise source.error(f"two nodes have the {attribute} {quoted(text)}", line)
    return index


def _coordinate(value: Any) -> float:
    try:
        return float(value) if math.isfinite(float(value)) else math.nan
    except (TypeError, ValueError, OverflowError):
        return math.nan
