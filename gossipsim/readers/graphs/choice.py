"""Choosing the reader for a graph file: by its marks, or else by what all its rows support."""

from collections.abc import Callable
from typing import Literal

from gossipsim.base.keys import Text, key
from gossipsim.readers import formats
from gossipsim.readers.graphs.attributed import Attributed
from gossipsim.readers.graphs.edge_list import EdgeTable
from gossipsim.readers.graphs.matrix import Matrix, find_matrix
from gossipsim.readers.graphs.matrix_formats import is_matrix_market, read_array, read_matrix_market
from gossipsim.readers.graphs.node_link import read_node_link
from gossipsim.readers.graphs.text_formats import read_dimacs, read_gml, read_pajek
from gossipsim.readers.graphs.xml_formats import declared_encoding, read_gexf, read_graphml
from gossipsim.readers.json_records import NODE_LISTS, parse_json, usual_lists
from gossipsim.readers.rows import Layout, TextLayout
from gossipsim.readers.source import Source
from gossipsim.readers.table import Column
from gossipsim.readers.table_file import choose_layout

Format = Literal[
    "edge-list",
    "adjacency-list",
    "matrix",
    "matrix-market",
    "gml",
    "graphml",
    "gexf",
    "json",
    "pajek",
    "dimacs",
]
_ATTRIBUTED: dict[str, Callable[[Source, str], Attributed]] = {
    "gml": read_gml,
    "graphml": read_graphml,
    "gexf": read_gexf,
    "pajek": read_pajek,
    "dimacs": read_dimacs,
}
_ARRAYS = ("npy", "npz", "mat")


class GraphKeys(EdgeTable):
    format: Format | None = key(
        "`edge-list`, `adjacency-list`, `matrix`, `matrix-market`, `gml`, `graphml`, `gexf`, "
        "`json`, `pajek` or `dimacs`; by default it is told from the content.",
        None,
    )
    id: Text | None = key("The node attribute to use as the id, such as `label`.", None)
    node_records: Text | None = key("In JSON, the list of nodes, such as `data.devices`.", None)


def open_graph_file(
    source: Source, options: GraphKeys, declared: Format | None, wanted: list[Column]
) -> tuple[str, Attributed | Matrix | Layout]:
    """The format in words, and the content; rows that are no matrix are left to the caller."""
    name, content = _open(source, options, declared, wanted)
    if isinstance(content, Matrix) and options.where:
        raise source.error("is a matrix, which has no rows for `where` to choose from")
    if isinstance(content, Attributed):
        content = content.selected(source, options.where)
    return name, content


def _open(
    source: Source, options: GraphKeys, declared: Format | None, wanted: list[Column]
) -> tuple[str, Attributed | Matrix | Layout]:
    form: str = declared or ""
    if form not in formats.READ:
        form = formats.tell(source, by_suffix=True, declared=bool(declared or options.header_line))
    name = formats.READ[form]
    if form in _ARRAYS and declared in (None, "matrix"):
        return name, read_array(source, form, options.member, declared == "matrix")
    if form in _ATTRIBUTED:
        text = source.text(options.encoding or declared_encoding(source))
        return name, _ATTRIBUTED[form](source, text)
    if form == "matrix-market":
        return name, read_matrix_market(source, source.text(options.encoding))
    if form == "json":
        document = parse_json(source, source.text(options.encoding))
        if options.node_records or usual_lists(document, NODE_LISTS):
            return name, read_node_link(source, document, options, options.id, options.node_records)
    elif form == "geojson":
        raise source.error("is GeoJSON, which places nodes; use `kind: positions` with a `radius`")
    elif form != formats.TABLE:
        raise source.error(f"is {name}, not {declared or 'a graph'}; check `format`")
    layout = choose_layout(source, options, form, wanted)
    if declared in ("edge-list", "adjacency-list") or (wanted and not declared) or layout.header:
        return name, layout
    if isinstance(layout, TextLayout) and is_matrix_market(layout):
        return formats.READ["matrix-market"], read_matrix_market(source, layout.text)
    matrix = find_matrix(layout, options, declared == "matrix")
    return (name, layout) if matrix is None else ("a matrix", matrix)
