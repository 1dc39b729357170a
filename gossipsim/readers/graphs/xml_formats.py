"""GraphML, and GEXF through networkx."""

import io
import re
from typing import Any
from xml.etree.ElementTree import tostring

from gossipsim.base.errors import quoted, shorten
from gossipsim.readers.graphs.attributed import TIMES_LEFT_OUT, Attributed, Item, require_few
from gossipsim.readers.source import Source


def declared_encoding(source: Source) -> str | None:
    declared = re.match(rb"<\?xml[^>]*encoding=[\"']((?!utf)[\w-]+)", source.content[:200], re.I)
    return declared[1].decode() if declared else None


def parse_xml(source: Source, text: str) -> Any:
    from defusedxml import DefusedXmlException, ElementTree

    require_few(source, text, r"<node\s")
    try:
        return ElementTree.fromstring(re.sub(r"\A(\s*)<\?xml[^>]*>", r"\1", text))
    except ElementTree.ParseError as error:
        cause = str(error).split(":")[0]
        raise source.error(f"is not valid XML: {cause}", error.position[0]) from None
    except DefusedXmlException:
        raise source.error("defines XML entities, which are not read") from None


def read_graphml(source: Source, text: str) -> Attributed:
    root = parse_xml(source, text)
    graphs = root.findall(".//{*}graph")
    if len(graphs) != 1 or root.find(".//{*}hyperedge") is not None:
        raise source.error("must be GraphML with one graph, not nested, and no hyperedges")
    keys = root.findall("{*}key")
    names = {key.get("id"): str(key.get("attr.name") or key.get("id")).lower() for key in keys}

    def items(kind: str) -> list[Item]:
        defaults = {
            names[key.get("id")]: default.text
            for key in keys
            if key.get("for", "all") in (kind, "all")
            for default in key.findall("{*}default")
        }
        return [Item(defaults | attributes(one)) for one in graphs[0].findall("{*}" + kind)]

    def attributes(element: Any) -> dict[str, Any]:
        data = {names[one.get("key")]: one.text for one in element if one.get("key") in names}
        return data | element.attrib

    edges = items("edge")
    usual = "true" if graphs[0].get("edgedefault") == "directed" else "false"
    one_way = [edge.attributes.pop("directed", usual) == "true" for edge in edges]
    return Attributed(items("node"), edges, one_way)


def read_gexf(source: Source, text: str) -> Attributed:
    import networkx

    root = parse_xml(source, text)
    if len(root.findall(".//{*}graph")) != 1:
        raise source.error("must be GEXF with one graph")
    if _without_times(root):
        source.warn(f"{TIMES_LEFT_OUT}.")
    try:
        graph = networkx.read_gexf(io.BytesIO(tostring(root)))
    except Exception as error:  # networkx passes on whatever an odd attribute raises
        raise source.error(f"is not GEXF that networkx reads ({shorten(str(error))})") from None
    # networkx would merge nodes with one id, and make up those that only an edge names.
    listed = [node.get("id") for node in root.findall(".//{*}node")]
    if unknown := sorted(map(str, set(graph) - set(listed))):
        raise source.error(f"an edge names the unknown node {quoted(unknown[0])}")
    nodes = []
    for name in listed:
        attributes = graph.graph.get("node_default", {}) | graph.nodes[name]
        place = attributes.get("viz", {}).get("position", {})
        nodes.append(Item.of(place | attributes | {"id": name}))
    defaults = graph.graph.get("edge_default", {})
    edges = [
        Item.of(defaults | attributes | {"source": one, "target": other})
        for one, other, attributes in graph.edges(data=True)
    ]
    return Attributed(nodes, edges, [graph.is_directed()] * len(edges))


def _without_times(root: Any) -> bool:
    """Take them out of GEXF, since networkx fails on some. Returns whether there were any."""
    times = [
        element.attrib.pop(name)
        for element in root.iterfind(".//{*}graph//*")
        for name in ("start", "end", "startopen", "endopen", "timestamp", "timestamps", "intervals")
        if name in element.attrib
    ]
    for element in root.iterfind(".//{*}spells"):
        element.clear()
    for element in (*root.iterfind(".//{*}graph"), *root.iterfind(".//{*}attributes")):
        element.set("mode", "static")
    return bool(times)
