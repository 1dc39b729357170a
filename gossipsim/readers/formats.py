"""Telling a file's format by the marks at its start, before anything reads it."""

import json
import re
from contextlib import suppress

from gossipsim.readers.source import OTHER_FORMATS, ZIP, Source, zip_format

TABLE = "table"  # rows and columns, as text or in a workbook

READ = {
    TABLE: "a table",
    "gml": "GML",
    "graphml": "GraphML",
    "gexf": "GEXF",
    "json": "JSON",
    "geojson": "GeoJSON",
    "pajek": "a Pajek network",
    "dimacs": "a DIMACS graph",
    "matrix-market": "a Matrix Market file",
    "libsvm": "a LIBSVM file",
    "npy": "a numpy array",
    "npz": "a numpy archive",
    "mat": "a MATLAB file",
}
# Formats that are not read go by the words in which they are refused.
_BINARY = {
    "npy": rb"\x93NUMPY",
    "a MATLAB 7.3 file (`save -v7` writes one that is read)": rb"MATLAB 7\.3",
    "mat": rb"MATLAB 5\.0 MAT",
    "an old or encrypted Excel file": rb"\xd0\xcf\x11\xe0",
    "a Python pickle": rb"\x80[\x02-\x05]",
    "an HDF5 or NetCDF file": rb"\x89HDF|CDF[\x01\x02]",
    "a Parquet or Arrow file": rb"PAR1\x15|ARROW1\0",
    "an SQLite database": rb"SQLite format 3",
    "a shapefile": rb"\0\0\x27\x0a",
    "a PDF document": rb"%PDF-",
    "a tar archive": rb"(?s).{257}ustar[\0 ]",
    "a 7z, RAR or Zstandard archive": rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd",
    "an archive inside an archive": rb"\x1f\x8b",
}
_XML = r"\A\s*(?=<)(?s:.*?)"
_REMARKS = r"\A(?:[ \t]*(?:(?:#|%|//).*)?\n|\s*/\*(?s:.*?)\*/)*+\s*"
_TEXT = {
    "a binary file of some kind": r"\A.*\0",
    "matrix-market": r"(?i)\A\s*%+ ?MatrixMarket",
    "graphml": _XML + r"<(\w+:)?graphml\b",
    "gexf": _XML + r"<gexf\b",
    "a Cooja simulation, in XML": _XML + r"<simconf\b",
    "a KML or GPX map, in XML": _XML + r"<(kml|gpx)\b",
    "a web page": _XML + r"(?i:<html\b|<table\b)",
    "an XML file": r"\A\s*(<\?xml|<!|<\w[^<>]*>(?s:.*?)(</\w|/>))",
    "a Graphviz DOT file": _REMARKS + r'(?i:(strict\s+)?(di)?graph)\s*("[^"]*"|\w+)?\s*\{(?![\'}])',
    "a Mermaid diagram": r"\A\s*(graph|flowchart) (TD|TB|BT|LR|RL)\b",
    "geojson": r'\A\s*\{(?s:.*?)"type"\s*:\s*"Feature(Collection)?"',
    "json": r'\A\s*(\{\s*"|\[\s*(\{\s*"|\[))',
    "gml": r"(?m)^[ \t]*graph\s*\[",
    "pajek": _REMARKS + r"(?i:(\*network.*\s+)?\*vertices\s+\d)",
    "dimacs": r"\A(?:[ \t]*(?:c\b.*)?\n)*+[ \t]*p[ \t]+[a-z]+[ \t]+\d+[ \t]+\d+[ \t]*\n",
    "libsvm": _REMARKS
    + r"(?=(?s:.*?):\S+ +\d+:)([+-]?[\d.]+( +(qid|\d+):(?!0\d)[-+.\deE]+)* *(#.*)?\n){2}",
    "an SNDlib network": r"\A\s*\?SNDlib",
    "a multiline adjacency list": _REMARKS + r"\S+ \d+\n\S+ \{.*\}\n",
    "a graph6 or sparse6 file": r"\A>>(di)?(graph|sparse)6<<",
    "a Rocketfuel map": r"\A-?\d+ +@\S.*\(\d+\).*->.*[<{]",
    "a BRITE topology": r"\A\s*Topology: \( *\d+ Nodes",
    "a LEDA graph": _REMARKS + r"LEDA\.GRAPH",
    "a UCINET DL file": r"(?i)\A\s*dl[\s,]+n\w?\s*=",
    "a Trivial Graph Format file": r"\A(\d+ [^\d\s].*\n)++#\n\d+ \d+",
    "a GDF file": r"\A\s*nodedef>",
    "a Tulip file": r"\A\s*\(tlp ",
    "a LaTeX document": r"\A\s*\\(documentclass|begin)\b",
    "a drawing of a graph in text": r"\A(╙|╟|\+--)─* ",
}
_SUFFIXES = {
    ".gml": "gml",
    ".graphml": "graphml",
    ".gexf": "gexf",
    ".json": "json",
    ".geojson": "geojson",
    ".tgf": "a Trivial Graph Format file",
}


def tell(source: Source, by_suffix: bool = False, declared: bool = False) -> str:
    """One of the keys of READ. A format that is not read is refused by name.

    `declared`: the user has said that it holds rows, so text is a table unless it is JSON.
    """
    found = _binary_format(source)
    if found is None:
        found = _text_format(source.head()) or (by_suffix and _SUFFIXES.get(source.suffix)) or TABLE
        if declared and found not in ("json", "geojson"):
            found = TABLE
    if found not in READ:
        raise source.error(f"is {found}, which is not read; {OTHER_FORMATS}")
    return found


def _binary_format(source: Source) -> str | None:
    if source.content.startswith(ZIP):
        others = {"ods": "an OpenDocument file", "zip": "an archive inside an archive"}
        return {"xlsx": TABLE, "npz": "npz", **others}[zip_format(source)]
    return next((name for name, magic in _BINARY.items() if re.match(magic, source.content)), None)


def _text_format(head: str) -> str | None:
    found = next((name for name, mark in _TEXT.items() if re.search(mark, head)), None)
    first, _, rest = head.strip().partition("\n")
    if found == "json" and rest and rest.lstrip()[0] not in "{[":
        with suppress(ValueError, RecursionError):
            json.loads(first)
            return TABLE  # some traces, such as K7, have their settings in a line of JSON on top
    return found
