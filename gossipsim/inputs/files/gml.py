"""GML. networkx refuses repeated labels and edges, which real maps of networks are full of."""

import html
import re

from gossipsim.base.errors import quoted
from gossipsim.inputs.files.attributed import Item, assemble
from gossipsim.inputs.files.source import Source
from gossipsim.inputs.graph import Graph

_TOKEN = re.compile(r'"[^"]*"?|#.*|[\[\]\n]|[^\s\[\]"]+')


def read_gml(source: Source, text: str, name: str | None) -> Graph:
    items: dict[str, list[Item]] = {"node": [], "edge": []}
    blocks: list[str] = []  # the keys of the open brackets
    key, line, graphs = None, 1, 0
    for match in _TOKEN.finditer(text):
        token = match[0]
        if token == "\n" or token[0] == "#":
            pass
        elif key is None and token == "]" and blocks:
            blocks.pop()
        elif key is None and token[0].isalpha():
            key = token.lower()
        elif key is None or token == "]":
            raise source.error(f"is not valid GML at {quoted(token)}", line)
        else:
            in_item = len(blocks) > 1 and blocks[0] == "graph" and blocks[1] in items
            if token == "[":
                blocks.append(key)
                graphs += blocks == ["graph"]
                if key in items and blocks == ["graph", key]:
                    items[key].append(Item({}, line))
            elif in_item and (len(blocks) == 2 or key in ("x", "y")):  # also in `graphics [ ]`
                items[blocks[1]][-1].attributes.setdefault(key, html.unescape(token.strip('"')))
            key = None
        line += token.count("\n")
    if blocks or key:
        raise source.error("ends before its brackets close; is it cut short?", line)
    if graphs > 1:
        raise source.error(f"holds {graphs} graphs; keep one")
    return assemble(source, items["node"], items["edge"], name)
