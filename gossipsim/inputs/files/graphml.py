"""GraphML."""

import re
from typing import Any

from gossipsim.inputs.files.attributed import Item, assemble
from gossipsim.inputs.files.source import Source
from gossipsim.inputs.graph import Graph


def declared_encoding(source: Source) -> str | None:
    declared = re.match(rb"<\?xml[^>]*encoding=[\"']((?!utf)[\w-]+)", source.content[:200], re.I)
    return declared[1].decode() if declared else None


def read_graphml(source: Source, text: str, name: str | None) -> Graph:
    from defusedxml import DefusedXmlException, ElementTree

    try:
        root = ElementTree.fromstring(re.sub(r"\A(\s*)<\?xml[^>]*>", r"\1", text))
    except ElementTree.ParseError as error:
        cause = str(error).split(":")[0]
        raise source.error(f"is not valid XML: {cause}", error.position[0]) from None
    except DefusedXmlException:
        raise source.error("defines XML entities, which are not read") from None
    graphs = root.findall(".//{*}graph")
    if len(graphs) != 1 or root.find(".//{*}hyperedge") is not None:
        raise source.error("must be GraphML with one graph, not nested, and no hyperedges")
    names = {key.get("id"): key.get("attr.name") or key.get("id") for key in root.findall("{*}key")}

    def item(element: Any) -> Item:
        data = {str(names.get(one.get("key"))).lower(): one.text for one in element}
        return Item({**data, **element.attrib})

    nodes, edges = graphs[0].findall("{*}node"), graphs[0].findall("{*}edge")
    return assemble(source, [item(node) for node in nodes], [item(edge) for edge in edges], name)
