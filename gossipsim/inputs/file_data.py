"""Data read from the user's table, and joined to the nodes."""

from dataclasses import replace
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from gossipsim.base import limits
from gossipsim.base.arrays import Ints, Mask
from gossipsim.base.errors import InputError, counted, quoted, some
from gossipsim.base.keys import KeyProblem, Text, key
from gossipsim.inputs.data import GivenData, Readings
from gossipsim.inputs.dataset import Dataset, from_rows
from gossipsim.inputs.files.source import Files
from gossipsim.inputs.files.table import Column, Table, TableFile, read_table
from gossipsim.inputs.graph import Graph

_TOTALS = ("total", "sum", "mean", "average")
_LEAVE_OUT = "; `missing: drop` leaves them out"


class DataFile(GivenData, TableFile):
    """A CSV, TSV or xlsx table. A column is a name, or a number counted from 1."""

    kind: Literal["file"] = "file"
    column: Column | None = key("The column of readings; not needed if there is only one.", None)
    columns: list[Column] | None = key("Several columns: a vector a node.", None, min_length=1)
    features: list[Column] | None = key("The features of a regression.", None, min_length=1)
    target: Column | None = key("The target of a regression.", None)
    id: Column | None = key("The column of node ids; without it, rows go in node order.", None)
    intercept: bool = key("Add a constant feature, in first place.", False)
    standardize: bool = key("Nodes work on scaled features; results keep your units.", False)
    missing: Literal["error", "drop"] = key(
        "`drop` leaves out nodes with no reading and rows with no node.", "error"
    )
    missing_values: list[Text] = key("More ways to write a missing reading, such as -999.", [])

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if sum(form is not None for form in (self.column, self.columns, self.features)) > 1:
            raise KeyProblem("give only one of column, columns, features")
        if (self.features is None) != (self.target is None):
            raise KeyProblem("features and target go together")
        if self.features is None and (self.intercept or self.standardize):
            raise KeyProblem("needs features", "intercept" if self.intercept else "standardize")
        return self

    def read(self, graph: Graph, files: Files) -> Readings:
        listed = [self.column, *(self.columns or self.features or []), self.target]
        wanted = [name for name in listed if name is not None]
        named = wanted if self.id is None else [*wanted, self.id]
        table = read_table(files.open(self.path), self, named)
        table.require_even_rows()
        columns = [table.column(name) for name in wanted] or [self._only_column(table)]
        limits.require_at_most(len(columns), limits.DIMENSION, "columns")
        values = table.numbers(columns, self.missing_values)
        owners = self._owners(table, graph, columns)
        usable, notes = self._usable_rows(table, graph, owners, np.isnan(values.sum(axis=1)))
        owners, values = owners[usable], values[usable]
        names = tuple(table.name_of(column) for column in columns)
        rows = np.bincount(owners, minlength=graph.size)
        if self.features is None:
            points = np.zeros((graph.size, len(columns)))
            points[owners] = values
            return Readings(Dataset(points, names=names), rows > 0, notes)
        padded = graph.size * int(rows.max()) * len(columns)
        limits.require_at_most(padded, limits.DATA_VALUES, "values (nodes × most rows × columns)")
        features, names = values[:, :-1], names[:-1]
        if self.intercept:
            features, names = np.insert(features, 0, 1, axis=1), ("intercept", *names)
        data = from_rows(owners, features, values[:, -1], graph.size)
        return Readings(replace(data, names=names), rows > 0, notes)

    def prepare(self, given: Dataset) -> Dataset:
        if not self.standardize:
            return given
        assert given.features is not None and given.rows is not None
        rows = given.features[np.arange(given.features.shape[1]) < given.rows[:, None]]
        # Without an intercept to absorb the shift, centring would change the model.
        centre = rows.mean(axis=0) * self.intercept
        centre[0] = 0
        scale = np.sqrt(((rows - centre) ** 2).mean(axis=0))
        if (flat := scale <= 1e-12 * np.abs(centre)).any():
            raise InputError(f"{quoted(given.names[flat.argmax()])} never varies", "standardize")
        transform = np.diag(1 / scale)
        transform[0] -= centre / scale
        return replace(given, features=given.features @ transform, to_user_units=transform)

    def _only_column(self, table: Table) -> int:
        taken = None if self.id is None else table.column(self.id)
        free = [k for k in range(table.width) if k != taken and any(table.texts(k))]
        if len(free) != 1:
            names = some([quoted(table.name_of(column)) for column in free], 12)
            raise InputError(f"say which of {names or 'the columns'} holds the readings", "column")
        return free[0]

    def _owners(self, table: Table, graph: Graph, used: list[int]) -> Ints:
        """The node of each row, or -1."""
        if self.id is None:
            return self._owners_by_order(table, graph, used)
        ids = table.ids(table.column(self.id))
        first_lines: dict[str, int] = {}
        for name, row in zip(ids, table.rows):
            if self.features is None and first_lines.setdefault(name, row.line) != row.line:
                cause = f"node {quoted(name)} already has a reading on line {first_lines[name]}"
                raise table.source.error(cause, row.line)
        return np.array([graph.index.get(name, -1) for name in ids])

    def _owners_by_order(self, table: Table, graph: Graph, used: list[int]) -> Ints:
        source, last = table.source, table.rows[-1]
        each, extra = divmod(len(table.rows), graph.size)
        if extra or (each > 1 and self.features is None):
            below = f" below the header on line {table.header.line}" if table.header else ""
            cause = f"has {counted(len(table.rows), 'row')} for {graph.size:,} nodes{below}"
            raise source.error(f"{cause}; name a column of node ids with `id`")
        if any(cell.casefold().rstrip(":") in _TOTALS for cell in last.cells):
            raise source.error("looks like a total, not a node's row", last.line)
        owners = np.repeat(np.arange(graph.size), each)
        for column in set(range(table.width)) - set(used):
            names = table.texts(column)
            if set(names) == graph.index.keys() and (graph.find(names) != owners).any():
                source.note(
                    f"rows joined nodes by order, though {quoted(table.name_of(column))} "
                    "holds their ids in another; `id` would use it."
                )
        return owners

    def _usable_rows(
        self, table: Table, graph: Graph, owners: Ints, blank: Mask
    ) -> tuple[Mask, tuple[str, ...]]:
        ids = None if self.id is None else table.ids(table.column(self.id))

        def rows(mask: Mask) -> list[str]:
            return [
                f"{quoted(ids[k] if ids else graph.ids[owners[k]])} (line {table.rows[k].line})"
                for k in np.flatnonzero(mask)
            ]

        strangers = owners < 0
        unlisted = np.setdiff1d(np.arange(graph.size), owners)
        gaps = {
            "ids that match no node": rows(strangers),
            "missing readings": rows(blank & ~strangers),
            "nodes with no row": [quoted(graph.ids[node]) for node in unlisted],
        }
        found = [f"{what}: {some(items)}" for what, items in gaps.items() if items]
        usable = ~strangers & ~blank
        if found and (self.missing == "error" or not usable.any()):
            lines = [table.rows[k].line for k in np.flatnonzero(~usable)[:1]]
            raise table.source.error("; ".join(found) + _LEAVE_OUT * bool(usable.any()), *lines)
        return usable, tuple(f"Left out {text}." for text in found)
