"""Node-link JSON, as networkx and D3 write it."""

import json
from typing import Any

from gossipsim.inputs.files.attributed import Item, assemble, id_text
from gossipsim.inputs.files.source import Source
from gossipsim.inputs.graph import Graph


def read_node_link(source: Source, text: str, name: str | None) -> Graph:
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        raise source.error(f"is not valid JSON: {error.msg}", error.lineno) from None
    except (RecursionError, ValueError):
        raise source.error("is nested too deeply, or holds too long a number") from None
    top = _item(document).attributes
    lists = [top[key] for key in ("links", "edges") if key in top]
    lists = [one for one in lists if one] or lists[:1]
    if len(lists) != 1 or not isinstance(lists[0], list) or not isinstance(top.get("nodes"), list):
        raise source.error("needs a list `nodes`, and one list `links` or `edges`")
    nodes = [_item(node) for node in top["nodes"]]
    edges = [_item(_with_ends(edge)) for edge in lists[0]]
    if not any("id" in node.attributes for node in nodes):
        # Without ids, edges give either places in the list or names.
        by_place = all(type(edge.attributes.get("source")) is int for edge in edges)
        names = {id_text(node.attributes["name"]) for node in nodes if "name" in node.attributes}
        for place, node in enumerate(nodes):
            node.attributes["id"] = place if by_place else node.attributes.get("name")
        if name is None and len(names) == len(nodes):
            name = "name"
    return assemble(source, nodes, edges, name)


def _item(value: Any) -> Item:
    if isinstance(value, dict):
        return Item({key.strip().lower(): entry for key, entry in value.items()})
    return Item({"id": value})


def _with_ends(edge: Any) -> Any:
    return dict(zip(("source", "target"), edge)) if isinstance(edge, list) else edge
