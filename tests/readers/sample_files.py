"""Writing the files that the readers are tried on."""

import io
import zipfile

import openpyxl
from conftest import case, scenario, write


def edges_of(content, name="net.txt", **keys):
    write(name, content)
    graph = case(topology={"kind": "file", "path": name, **keys}).graph
    return {frozenset(graph.ids[node] for node in edge) for edge in graph.edges}


def workbook(**sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(stream)
    return stream.getvalue()


def zipped(**members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


def saved(save, *arguments, **keys):
    stream = io.BytesIO()
    save(stream, *arguments, **keys)
    return stream.getvalue()


SITE = {"kind": "edges", "edges": [["a", "b"], ["b", "c"]]}


KEYS = {"id": "sensor", "column": "t"}


def logged(content, topology=SITE, **keys):
    write("log.csv", content)
    data = {"kind": "file", "path": "log.csv", **keys}
    return scenario(topology=topology, data=data, stop=None)._plan


def played(content, **keys):
    data = logged(content, **keys).cases[0].data(0)
    later = zip(data.later.times, data.later.nodes, data.later.values[:, 0])
    return data.values[:, 0].tolist(), [tuple(map(float, change)) for change in later]


def contacts_of(graph):
    """Each as two ids, a start and an end, from the changes that the engines are given."""
    since, found = {}, []
    for times, links, near, _ in graph.range_changes():
        for time, one, other, comes in zip(times, *graph.ends(links), near):
            if one < other and comes:
                since[one, other] = time
            elif one < other:
                found.append((one, other, since.pop((one, other)), time))
    return [(graph.ids[one], graph.ids[other], *times) for one, other, *times in sorted(found)]
