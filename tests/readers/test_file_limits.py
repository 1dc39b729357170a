"""Files that hold, declare or unpack to too much."""

import bz2
import gzip
import io
import json
import lzma
import struct
import tracemalloc
import zipfile

import numpy as np
import pytest
import scipy.io
from conftest import case, scenario, write
from sample_files import edges_of, saved, workbook, zipped

from gossipsim import InputError
from gossipsim.base import limits
from gossipsim.base.errors import InputWarning
from gossipsim.readers import columns


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(b"1 2\n" * 9000),
        zipped(a="1 2\n" * 9000),
        saved(np.savez_compressed, np.zeros((99, 99))),
        saved(scipy.io.savemat, {"A": np.zeros((99, 99))}, do_compression=True),
    ],
    ids=["gzip", "zip", "npz", "mat"],
)
def test_the_size_limit_applies_to_the_unpacked_bytes(content, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 10_000)
    with pytest.raises(InputError, match=r"unpacked.* past the limit of 10,000"):
        edges_of(content)


@pytest.mark.parametrize(
    "content",
    [
        "".join(f"{k} {k + 1}\n" for k in range(500)) + '"damaged',
        "graph [\n" + "".join(f"node [ id {k} ]\n" for k in range(500)) + "] ] damaged",
        "<graphml><graph>" + "".join(f'<node id="{k}"/>\n' for k in range(500)) + "<damaged",
    ],
    ids=["edges", "gml", "graphml"],
)
def test_too_many_nodes_are_refused_before_the_rest_is_read(content, monkeypatch):
    monkeypatch.setattr(limits, "NODES", 100)
    monkeypatch.setattr(columns, "LONG", 0)
    monkeypatch.setattr(columns, "PIECE", 200)
    with pytest.raises(InputError, match="past the limit of 100") as caught:
        edges_of(content)
    assert 100 <= caught.value.line < 140


def test_a_file_past_the_limit_is_refused_unread():
    with write("huge.csv", "").open("wb") as file:
        file.truncate(257_000_000)
    with pytest.raises(InputError, match="257,000,000 bytes is past the limit of 256,000,000"):
        scenario(data={"kind": "file", "path": "huge.csv"})


def with_sheet_changed(old, new):
    with zipfile.ZipFile(io.BytesIO(workbook(one=[[1, 2], [2, 3]]))) as book:
        return zipped(**{name: book.read(name).replace(old, new) for name in book.namelist()})


def declaring(value, rows, columns):
    """A MATLAB file in which the arrays of 1 × 3 say that they are larger."""
    content = saved(scipy.io.savemat, {"A": value})
    return content.replace(struct.pack("<4I", 5, 8, 1, 3), struct.pack("<4I", 5, 8, rows, columns))


CELLS = np.array([[1, 2, 3]], object)
FAR_CELLS = "".join(f'<row r="{k}"><c r="XFD{k}"/></row>' for k in range(3, 900)).encode()
HUGE = {
    "blank lines": lambda: gzip.compress(b"\n" * 10**6) * 250,
    "one edge": lambda: gzip.compress(b"1 2\n" * 250_000) * 250,
    "one line": lambda: gzip.compress(b"1 " * 500_000) * 250,
    "one word": lambda: gzip.compress(b"x" * 10**6) * 250,
    "bzip2": lambda: bz2.compress(b"1,2\r" * 250_000) * 250,
    "xz": lambda: lzma.compress(b"[]," * 300_000) * 250,
    "zip": lambda: zipped(a=b"<a/>" * 2_000_000),
    "sheet": lambda: with_sheet_changed(b"</sheetData>", b"<row/>" * 2_000_000 + b"</sheetData>"),
    "row number": lambda: with_sheet_changed(b'<row r="2"', b'<row r="2000000000"'),
    "far cells": lambda: with_sheet_changed(b"</sheetData>", FAR_CELLS + b"</sheetData>"),
    "cells": lambda: declaring(CELLS, 16_000, 16_000),
    "cells in a struct": lambda: declaring({"inner": CELLS}, 16_000, 16_000),
    "structs": lambda: declaring(np.zeros((1, 3), [("x", object)]), 16_000, 16_000),
    "letters": lambda: declaring("abc", 40_000, 40_000),
    "fields": lambda: json.dumps([{f"f{k}": 1} for k in range(2_000)]),
}


@pytest.mark.parametrize("name", HUGE)
def test_a_small_file_that_would_come_to_a_huge_one_is_refused_in_little_memory(name, monkeypatch):
    monkeypatch.setattr(limits, "FILE_MEMORY", limits.FILE_MEMORY // 10)
    monkeypatch.setattr(limits, "LARGE_FILE", limits.LARGE_FILE // 10)
    monkeypatch.setattr(limits, "memory_here", lambda: 200e6)
    monkeypatch.setattr(limits, "SHEET_ROWS", 10_000)
    content = HUGE[name]()
    tracemalloc.start()
    with pytest.raises(InputError, match="past the limit"):
        edges_of(content)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 60_000_000


def test_a_tightly_packed_file_that_may_fit_is_read_after_a_warning(monkeypatch):
    monkeypatch.setattr(limits, "FILE_MEMORY", 0)
    monkeypatch.setattr(limits, "LARGE_FILE", 10**6)
    content = gzip.compress(b"1 2\n" * 20_000)
    with pytest.warns(InputWarning, match="unpacks to 80 kB, which may take 1.68 MB of memory"):
        assert len(edges_of(content)) == 1
    monkeypatch.setattr(limits, "memory_here", lambda: 800e3)
    with pytest.raises(InputError, match=r"needs 840 kB .* past the limit of 800 kB here"):
        edges_of(content)


def test_a_line_past_the_limit_is_refused_uncut():
    with pytest.raises(InputError, match=r"net.txt:2: is past the limit of 5,000,000 characters"):
        edges_of("1 2\n" + "1 " * limits.LINE)


def test_a_packed_matrix_of_zeros_is_still_read():
    ring = np.roll(np.eye(1500), 1, axis=1)
    assert len(edges_of(saved(np.savez_compressed, ring))) == 1500


RING = np.roll(np.eye(200, dtype=int), 1, 0) + np.roll(np.eye(200, dtype=int), -1, 0)
EDGES = [(k, (k + 1) % 200) for k in range(200)]
LINKS = {"nodes": [{"id": k} for k in range(200)], "links": EDGES * 20}
NOTES = np.full((30, 30), "", object)
STYLED = [{"A": one, "B": other, "ALL": ""} for one, other in EDGES]
REPETITIVE = {
    "edges": lambda: gzip.compress("".join(f"{a} {b}\n" for a, b in EDGES).encode() * 100),
    "padding": lambda: gzip.compress("".join(f"{a} {b:9000}\n" for a, b in EDGES).encode()),
    "matrix": lambda: gzip.compress(saved(np.savetxt, RING)),
    "json": lambda: lzma.compress(json.dumps(LINKS).encode()),
    "packed mat": lambda: gzip.compress(saved(scipy.io.savemat, {"A": RING})),
    "cells": lambda: saved(scipy.io.savemat, {"A": RING, "notes": NOTES}, do_compression=True),
    "styled cells": lambda: workbook(one=STYLED),
}


@pytest.mark.parametrize("name", REPETITIVE)
def test_an_honest_file_is_read_however_well_it_packs(name, monkeypatch):
    monkeypatch.setattr(limits, "FILE_MEMORY", limits.FILE_MEMORY // 1000)
    assert len(edges_of(REPETITIVE[name]())) == 200


def test_a_map_whose_points_each_have_tags_of_their_own_is_read(monkeypatch):
    monkeypatch.setattr(limits, "FILE_MEMORY", 0)
    points = [
        {
            "geometry": {"type": "Point", "coordinates": [k / 1000, 0]},
            "properties": {"ref": f"n{k}"} | {f"tag {k} {other}": 1 for other in range(20)},
        }
        for k in range(300)
    ]
    write("map.json", json.dumps({"type": "FeatureCollection", "features": points}))
    graph = case(
        topology={"kind": "positions", "path": "map.json", "id": "ref", "radius": 0.2}
    ).graph
    assert (graph.ids[-1], len(graph.edges)) == ("n299", 299)
