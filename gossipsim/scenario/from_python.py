"""Python objects in a scenario. Graphs, arrays and DataFrames become files, which results keep."""

import hashlib
import json
import os
import re
import sys
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from gossipsim.base import limits
from gossipsim.base.errors import InputError, quoted, under
from gossipsim.readers.header import simplified
from gossipsim.readers.links import role_of
from gossipsim.readers.logs import ID_NAMES
from gossipsim.readers.source import Files, Source
from gossipsim.readers.table_file import FRAME_SUFFIX
from gossipsim.rules.actor import Actor, as_rule
from gossipsim.rules.rule import Rule
from gossipsim.usercode.loading import OwnObject

_TABLE_KEYS = ("data", "topology", "network.links")
_TAKE_A_TABLE = {"id", "column", "columns", "features", "time", "reduce"}


class Converter:
    def __init__(self, files: Files, objects: list[OwnObject]) -> None:
        self.files, self.objects = files, objects
        self._fresh: list[OwnObject] = []  # may replace older objects of the same name

    def plain(self, value: Any, key: str) -> Any:
        """The value of a scenario key, in terms that YAML has."""
        name = key.rpartition(".")[2]
        if _is_frame(value) and (key in _TABLE_KEYS or name in ("path", "positions")):
            return self._table(value, name)
        networkx = sys.modules.get("networkx")
        if networkx is not None and isinstance(value, networkx.Graph):
            return _naming(self._graph(value, as_links=name in ("links", "path")), name)
        if isinstance(own := as_rule(value), OwnObject):
            return self._object(own)
        if isinstance(value, Actor):
            raise InputError(f"give the class {type(value).__name__} itself, and do not call it")
        if isinstance(value, Mapping):
            if _is_frame(value.get("kind")) and not _TAKE_A_TABLE.isdisjoint(value):
                value = {**value, "kind": "file", "path": value["kind"]}
            elif _is_frame(value.get("path")) and key in ("data", "topology"):
                value = {"kind": "file", **value}
            found = {str(name): self._entry(entry, str(name), key) for name, entry in value.items()}
            if name == "where" or not isinstance(found.get("kind"), dict):  # a column may be "kind"
                return found
            kind = found.pop("kind")  # {"kind": my_rule, "rho": 0.5}
            return kind | found
        if key == "data" and (isinstance(value, list | tuple) or hasattr(value, "__array__")):
            return self._data(value)
        if isinstance(value, list | tuple | range):
            return [self.plain(entry, "") for entry in value]
        if hasattr(value, "__array__"):
            array = np.asarray(value)
            if array.dtype.kind in "biufU":
                return array.tolist()
            return self.plain(array.tolist(), "")  # such as rows of uneven length
        if isinstance(value, os.PathLike):
            return os.fspath(value)
        if not isinstance(value, str | int | float | None):
            hint = "; wrap it in a Rule, a Problem or a Metric" if callable(value) else ""
            raise InputError(f"a scenario cannot hold a {type(value).__name__}{hint}")
        # A subclass, such as a member of an Enum, becomes the plain value that it stands for.
        return value if type(value) in (str, int, float) else json.loads(json.dumps(value))

    def _entry(self, entry: Any, name: str, parent: str) -> Any:
        with under(name):
            if parent == "sweep" and isinstance(entry, list | tuple):
                return [self.plain(one, name) for one in entry]
            if name == "kind" and parent in ("data", "topology"):
                return self.plain(entry, parent)
            return self.plain(entry, f"{parent}.{name}" if parent == "network" else name)

    def _object(self, own: OwnObject) -> dict[str, Any]:
        kind = Rule if isinstance(own, Rule) else type(own)
        rivals = [one for one in self.objects if one.name == own.name and isinstance(one, kind)]
        for rival in rivals:
            self.objects.remove(rival)
        if any(rival is not own and rival in self._fresh for rival in rivals):
            raise InputError(f"two different objects are both named {quoted(own.name)}")
        self.objects.append(own)
        self._fresh.append(own)
        return {"kind": "file", "name": own.name}

    def _attach(self, stem: str, suffix: str, text: str) -> str:
        content = text.encode()
        name = f"{stem}-{hashlib.sha256(content).hexdigest()[:8]}{suffix}"
        limits.require_at_most(len(content), limits.FILE_BYTES, "bytes as a file")
        self.files.sources[name] = Source(name, content)
        return name

    def _table(self, given: Any, name: str) -> Any:
        """The value of the key `name`, for a DataFrame or a Series."""
        frame = (given.to_frame() if given.ndim == 1 else given).infer_objects()
        names = [str(column).strip() or "unnamed" for column in frame.columns]
        ids = [one for one in names if re.fullmatch(ID_NAMES, simplified(one))]
        numeric = [one for one, kind in zip(names, frame.dtypes) if kind.kind in "biuf"]
        labelled = any(frame.index.names) or frame.index.dtype.kind not in "iu"
        if name == "data" and not (labelled or ids) and _is_all_numbers(frame):
            return self._data(given)
        # A matrix has the same labels on both sides, even if they only count.
        indexed = labelled or (name != "data" and frame.index.equals(frame.columns))
        path = self._attach("table", FRAME_SUFFIX, _as_csv(frame, names, indexed))
        if name != "data":
            return _naming(path, name)
        ids += [one for one in names if one not in numeric]
        columns = [one for one in numeric if one not in ids]
        keys = {"kind": "file", "path": path, "id": next(iter(ids), None), "columns": columns}
        return {key: value for key, value in keys.items() if value}

    def _graph(self, graph: Any, as_links: bool) -> str:
        """The name of its file, which keeps the edges' attributes if links may come of them."""
        nodes = []
        for node, attributes in graph.nodes(data=True):
            place = dict(zip("xy", attributes.get("pos", ())))
            axes = ("x", "y", "latitude", "longitude")
            place |= {k.lower(): v for k, v in attributes.items() if str(k).lower() in axes}
            nodes.append({"id": str(node), **place})
        names = {str(name) for _, _, attributes in graph.edges(data=True) for name in attributes}
        measured = as_links or any(map(role_of, names))
        edges = []
        for one, other, attributes in graph.edges(data=True):
            kept = {
                str(name): value if isinstance(value, str) else float(value)
                for name, value in attributes.items()
                if measured and isinstance(value, str | Real)
            }
            edges.append([str(one), str(other), kept] if kept else [str(one), str(other)])
        content: dict[str, Any] = {"nodes": nodes, "edges": edges}
        if graph.is_directed():
            content["directed"] = True
        return self._attach("graph", ".json", json.dumps(content, default=float))

    def _data(self, given: Any) -> dict[str, Any]:
        """Values in node order, or a pair of features and targets."""
        if _has_uneven_rows(given):
            features, targets = (self.plain(part, "") for part in given)
            return {"kind": "values", "features": features, "targets": targets}
        try:
            paired = isinstance(given, tuple) and len(given) == 2 and np.ndim(given[0]) > 1
            arrays = [np.asarray(one, float) for one in (given if paired else [given])]
            if paired:
                arrays = [arrays[0].reshape(-1, arrays[0].shape[-1]), arrays[1].ravel()]
            table = np.column_stack(arrays)
            if table.ndim != 2 or not table.size:
                raise ValueError
        except (ValueError, TypeError):
            raise InputError(
                "must be numbers of shape (nodes,) or (nodes, dimension), or a pair of features "
                "and targets with equally many rows"
            ) from None
        if not (finite := np.isfinite(table).all(axis=1)).all():
            raise InputError(f"row {finite.argmin()} is not finite")
        names = [f"x{column}" for column in range(table.shape[1])]
        text = "\n".join([",".join(names), *(",".join(map(repr, row)) for row in table.tolist())])
        columns = {"features": names[:-1], "target": names[-1]} if paired else {"columns": names}
        path = self._attach("data", ".csv", text + "\n")
        return {"kind": "file", "path": path, "separator": ",", "decimal": ".", **columns}


def _naming(path: str, key: str) -> Any:
    """The value of a key that stands for this file."""
    if key == "path":
        return path
    return {"path": path} if key in ("links", "positions") else {"kind": "file", "path": path}


def _is_frame(value: Any) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.DataFrame | pandas.Series)


def _is_all_numbers(frame: Any) -> bool:
    try:
        return bool(np.isfinite(np.asarray(frame, float)).all())
    except (TypeError, ValueError):
        return False


def _as_csv(frame: Any, names: list[str], indexed: bool) -> str:
    """With truth values as 0 and 1, and durations in seconds."""
    frame = frame.set_axis(names, axis=1)
    if indexed:
        labels = ["" if name is None else name for name in frame.index.names]
        frame = frame.reset_index(names=labels, allow_duplicates=True)
    for place, dtype in enumerate(frame.dtypes):
        if dtype.kind in "bm":
            column = frame.iloc[:, place]
            plain = column.astype("Int8") if dtype.kind == "b" else column.dt.total_seconds()
            frame.isetitem(place, plain)
    return frame.to_csv(index=False, lineterminator="\n")


def _has_uneven_rows(given: Any) -> bool:
    """Whether this is a pair of features and targets in which some nodes have more rows."""
    if not isinstance(given, tuple) or len(given) != 2:
        return False
    try:
        in_rows = any(np.ndim(rows) == 2 for rows in given[0])
        return in_rows and any(len({len(rows) for rows in part}) > 1 for part in given)
    except (TypeError, ValueError):
        return False
