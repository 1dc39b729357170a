"""Data read from the user's table or log, and joined to the nodes."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from gossipsim.base.arrays import Floats, Ints, Mask
from gossipsim.base.errors import InputError, counted, quoted, some
from gossipsim.base.graph import Graph
from gossipsim.base.keys import KeyProblem, Text, key
from gossipsim.inputs.data import GivenData, Readings
from gossipsim.inputs.dataset import Dataset, from_readings, from_rows
from gossipsim.inputs.drift import ReadingChanges
from gossipsim.inputs.splits import require_a_row_each
from gossipsim.readers import logs, reduction
from gossipsim.readers.columns import Cells
from gossipsim.readers.logs import ID_NAMES, Log
from gossipsim.readers.selection import columns_in
from gossipsim.readers.source import Files, Source
from gossipsim.readers.table import Column, Columns, Table, names_in
from gossipsim.readers.table_file import FRAME_SUFFIX, TableFile, read_table
from gossipsim.readers.times import TimeKeys, read_times, time_columns

LOG_ADVICE = f"for a log, {reduction.ADVICE} of a node's readings, or keeps them all"
_STRANGERS = "ids that match no node"


def owners_by_id(table: Table, graph: Graph, column: int, several: bool) -> Ints:
    """The node of each row, or -1. `several`: a node may own more rows than one."""
    (ids,) = table.ids(column)
    if not several:
        reduction.refuse_repeats(table, [ids], "node", LOG_ADVICE)
    return ids.spread([graph.index.get(name, -1) for name in ids.texts])


def starts_with_ids(table: Table, graph: Graph) -> bool:
    return table.width > 1 and 2 * len(table.cells(0).known & graph.index.keys()) > graph.size


def column_of_ids(table: Table, graph: Graph, used: Sequence[int], must_be: bool) -> int | None:
    """The one column with every node's id. Unless there `must_be` one, numbers need its name."""
    free = [k for k in range(table.width) if k not in used]
    if table.width < 2 or not (must_be or table.header or not graph.ids[0].isdecimal()):
        return None
    named = table.columns_like(ID_NAMES)
    likely = [k for k in free if k in named or not graph.index.keys().isdisjoint(table.sample(k))]
    found = [k for k in likely if graph.index.keys() <= table.ids(k, allow_blank=True)[0].known]
    if all(map(str.isdecimal, graph.ids)):
        exact = [k for k in found if must_be and len(table) == graph.size]
        found = [k for k in found if k in named] or exact
    return found[0] if len(found) == 1 else None


def owners_by_order(table: Table, graph: Graph, used: list[int], several: bool) -> Ints:
    source = table.source
    logs.refuse_a_total(table)
    each, extra = divmod(len(table), graph.size)
    if extra or (each > 1 and not several):
        below = f" below the header on line {table.header.line}" if table.header else ""
        cause = f"has {counted(len(table), 'row')} for {graph.size:,} nodes{below}"
        advice = ", or deal the rows out with `split`" if several else ""
        raise source.error(f"{cause}; name a column of node ids with `id`{advice}")
    columns = table.load(range(table.width))
    owners = np.repeat(np.arange(graph.size), each)
    for column, cells in enumerate(columns):
        holds_ids = column not in used and set(cells.texts) == graph.index.keys()
        if holds_ids and (graph.find(cells.tolist()) != owners).any():
            source.note(
                f"gave the rows to the nodes in node order, though {quoted(table.name_of(column))} "
                "holds their ids in another order; `id` would use it."
            )
    return owners


def nodes_without(graph: Graph, owners: Ints) -> list[str]:
    rows = np.bincount(owners, minlength=graph.size)
    return [quoted(graph.ids[node]) for node in np.flatnonzero(rows == 0).tolist()]


def settle_gaps(
    table: Table, gaps: Mapping[str, Sequence[str]], drop: bool, any_left: bool, line: int = 0
) -> tuple[str, ...]:
    """Refuse what does not join, or give notes that say what was left out."""
    found = [f"{what}: {some(items)}" for what, items in gaps.items() if items]
    only_strangers = not any(items for what, items in gaps.items() if what != _STRANGERS)
    if found and not ((drop or only_strangers) and any_left):
        advice = "`missing: drop` leaves them out" if any_left else "check `id`"
        raise table.source.error("; ".join([*found, advice]), line)
    return tuple(f"Left out {text}." for text in found)


class ReadingsFile(TimeKeys, TableFile):
    """The keys that a table of readings and a log share, and the reading of a log."""

    column: Column | None = key("The column of readings; not needed if there is only one.", None)
    columns: Columns | None = key(
        "Several columns of readings, which give each node a vector; or, in a log with no `id`, "
        "the sensors' columns.",
        None,
    )
    id: Column | None = key("The column of node ids; without it, rows go in node order.", None)
    missing: Literal["error", "drop"] = key(
        "`drop` leaves out nodes with no reading and rows with no node.", "error"
    )
    missing_values: list[Text] = key("More marks for a missing value, such as -999.", [])
    reduce: Literal[reduction.Reduction, "all"] | None = key(
        "For a log: the `first`, `last`, `mean` or `median` of each node's readings; or `all`, "
        "for the median or a quantile of all the readings.",
        None,
    )

    @model_validator(mode="after")
    def _fit_for_a_log(self) -> Self:
        if self.is_log and self.column is not None and self.id is None:
            raise KeyProblem("a log with a column of readings needs `id`, its column of node ids")
        return self

    @property
    def is_log(self) -> bool:
        return self.reduce is not None or self.time is not None

    @property
    def named_readings(self) -> list[Column]:
        return names_in(self.columns) if self.column is None else [self.column]

    @property
    def names_readings(self) -> bool:
        return self.column is not None or self.columns is not None

    def reading_columns(self, table: Table, taken: Sequence[int]) -> list[int]:
        """Those that the user chose, if any."""
        if self.column is None:
            return table.columns(self.columns, taken)
        return [table.column(self.column)]

    def only_column(self, table: Table, taken: Sequence[int]) -> int:
        free = [k for k in range(table.width) if k not in taken]
        free = [k for k, cells in zip(free, table.load(free)) if any(cells.texts)]
        if len(free) != 1:
            names = some([table.label(column) for column in free], 12)
            wide = f"; {LOG_ADVICE}" if self.id is None and len(free) > 2 else ""
            cause = f"say which of {names or 'the columns'} holds the readings{wide}"
            raise InputError(cause, "column")
        return free[0]

    def read_log(self, source: Source, graph: Graph) -> Readings:
        table, log = self._wide(source, graph) if self.id is None else self._long(source, graph)
        names = () if self.id is None else tuple(map(table.name_of, log.columns))
        log, times = self._in_time_order(table, log)
        gaps = {
            _STRANGERS: log.strangers,
            "nodes with no reading": nodes_without(graph, log.nodes),
        }
        notes = settle_gaps(table, gaps, self.missing == "drop", bool(len(log.nodes)))
        if self.reduce is None:
            data = _played(log, times, graph.size, names)
        elif self.reduce == "all":
            data = from_readings(log.nodes, log.values[:, 0], graph.size)
        else:
            data = Dataset(_reduced(log, graph.size, self.reduce), names=names)

        def preview(nodes: Ints) -> None:
            kept = slice(None) if len(nodes) == graph.size else np.isin(log.nodes, nodes)
            own, moments = log.take(kept), times[kept]
            use = {None: f"played back over {moments[-1]:,.10g} s", "all": "nodes keep them all"}
            how = use.get(self.reduce, f"each node has the {self.reduce} of its own")
            source.explain(f"{counted(len(moments), 'reading')}; {how}.")
            show_range(table, own.columns, own.values, own.rows)
            show_first_readings(source, graph, data, nodes)
            if self.time is not None:
                _note_silences(source, graph, own, moments, played=self.reduce is None)

        return Readings(data, np.bincount(log.nodes, minlength=graph.size) > 0, notes, preview)

    def _long(self, source: Source, graph: Graph) -> tuple[Table, Log]:
        assert self.id is not None
        table = read_table(source, self, [*self.named_readings, self.id, *self._named_others])
        id_column, others = table.column(self.id), [*map(table.column, self._named_others)]
        times = [] if self.time is not None else time_columns(table)
        taken = [id_column, *others, *times]
        columns = self.reading_columns(table, taken) or [self.only_column(table, taken)]
        if self.reduce == "all" and len(columns) > 1:
            raise InputError("several readings a node must be numbers, not vectors", "columns")
        table.load([id_column], [*columns, *others, *self._times_to_check(table)])
        logs.skip_short_rows(table)
        logs.leave_out_strangers(table, graph.index, id_column)
        table.note_choice({"the readings": columns * (not self.names_readings)})
        source.explain(
            f"a log with a row for each reading ({table.described()}); "
            f"ids in {table.label(id_column)}; readings in {with_units(table, columns)}."
        )
        logs.note_mixed_quantities(table, [id_column, *columns, *others])
        return table, logs.long_log(table, graph.index, id_column, columns)

    def _wide(self, source: Source, graph: Graph) -> tuple[Table, Log]:
        wanted = [*self.named_readings, *self._named_others]
        table = read_table(source, self, wanted, lambda row: logs.names_nodes(row, graph.index))
        others = [*map(table.column, self._named_others)]
        if self.header is None and logs.starts_with_sensor_numbers(table, others):
            source.note(f"read line {table.top_line} as the sensors' numbers; see `header`.")
            return self.model_copy(update={"header": table.top_line})._wide(source, graph)
        chosen = table.columns(self.columns, others)
        sensors = logs.sensor_columns(table, graph.index, others, chosen)
        used = [column for column, node in sensors.items() if node >= 0]
        table.load([], [*used, *others, *self._times_to_check(table)])
        logs.skip_short_rows(table)
        table.note_choice({"the sensors": used * (not chosen)})
        if self.time is None:
            logs.refuse_a_total(table)
        source.explain(
            f"a log with a column for each sensor ({table.described()}); "
            f"readings in {with_units(table, used)}."
        )
        if len(units := sorted(set(map(table.unit_of, used)) - {""})) > 1:
            source.note(f"its sensors differ in their units, {some(units)}; `columns` picks some.")
        return table, logs.wide_log(table, sensors)

    @property
    def _named_others(self) -> list[Column]:
        return [*self.named_times, *columns_in(self.where)]

    def _in_time_order(self, table: Table, log: Log) -> tuple[Log, Floats]:
        """Without `time`, the rows stay as they are, all at time 0."""
        if self.time is None:
            self._check_the_order(table, log)
            return log, np.zeros(len(log.rows))
        columns = [table.column(name) for name in self.named_times]
        seconds = read_times(table, columns, self)
        if np.isnan(seconds).all():
            raise table.source.error(f"has no times in {table.labels(columns)}; check `time`")
        # To the microsecond: a spreadsheet's days, and Unix times, are a little off as floats.
        times = (seconds - np.nanmin(seconds)).round(6)[log.rows]
        if (untimed := np.isnan(times)).any():
            line = table.line(log.rows[untimed.argmax()])
            skipped = counted(untimed.sum(), "reading")
            table.source.note(f"skipped {skipped} with no time, the first on line {line}.")
        table.source.explain(f"times in {table.labels(columns)}.")
        if (times[1:] >= times[:-1]).all() and not untimed.any():
            return log, times
        order = np.argsort(times, kind="stable")[: len(times) - untimed.sum()]
        return log.take(order), times[order]

    def _times_to_check(self, table: Table) -> list[int]:
        by_row = self.time is None and self.reduce in ("first", "last")
        return time_columns(table)[:2] if by_row else []

    def _check_the_order(self, table: Table, log: Log) -> None:
        """`first` and `last` go by the rows; say so if the file's own times would differ."""
        columns = [k for k in self._times_to_check(table) if k not in log.columns]
        if not columns:
            return
        quiet = copy(table)
        quiet.source = replace(table.source, notes=[], understood=[])
        for attempt in (columns[:1], columns):
            with suppress(InputError):
                times = read_times(quiet, attempt, self)
                if (times[1:] >= times[:-1]).all():
                    return
                order = np.argsort(log.nodes, kind="stable")
                back = np.diff(times[log.rows[order]]) < 0
                if not (back & (np.diff(log.nodes[order]) == 0)).any():
                    return
        table.source.note(
            f"took each node's {self.reduce} row, which may not be its {self.reduce} by "
            f"{table.labels(columns)}; `time` would order the rows."
        )


def with_units(table: Table, columns: Sequence[int]) -> str:
    """The columns, each with what the file says of its unit."""
    labels = []
    for column in columns:
        unit = table.unit_of(column)
        if any(getattr(cell, "unit", "") == "fraction" for cell in table.sample(column)):
            table.source.note("read percentages as they are stored: 30% is 0.3.")
            unit = "fractions of 1"
        labels.append(f"{table.label(column)} ({unit})" if unit else table.label(column))
    return some(labels)


def show_range(table: Table, columns: Sequence[int], values: Floats, rows: Ints) -> None:
    """`values` come from these rows; those of a wide log's columns are all in one."""
    labels = map(table.label, columns) if len(columns) == values.shape[1] > 1 else ["the readings"]
    spans = zip(labels, values.min(axis=0), values.max(axis=0))
    ranges = [f"{label} from {low:.9g} to {high:.9g}" for label, low, high in spans]
    table.source.explain(f"range: {some(ranges)}.")
    table.note_likely_marks(values, rows)


def show_first_readings(source: Source, graph: Graph, data: Dataset, nodes: Ints) -> None:
    shown = []
    for node in nodes[:3].tolist():
        (own,) = data.of_node(node).values()
        shown.append(f"{graph.ids[node]} has {' '.join(f'{one:.9g}' for one in own[:4])}")
    source.explain(f"first readings: {', '.join(shown)}.")


def _reduced(log: Log, nodes: int, how: reduction.Reduction) -> Floats:
    return np.nan_to_num(reduction.reduced(log.nodes, log.values, nodes, how))


def _time_of(log: Log, times: Floats, nodes: int, how: reduction.Reduction) -> Floats:
    return reduction.reduced(log.nodes, times[:, None], nodes, how)[:, 0]


def _played(log: Log, times: Floats, nodes: int, names: tuple[str, ...]) -> Dataset:
    """A node holds each reading until its next."""
    at_first = times == _time_of(log, times, nodes, "first")[log.nodes]
    values, count = _reduced(log.take(at_first), nodes, "last"), int(at_first.sum())
    rest = slice(count, None) if at_first[:count].all() else ~at_first  # a slice copies nothing
    later = ReadingChanges(times[rest], log.nodes[rest], log.values[rest])
    return Dataset(values, names=names, later=later if count < len(times) else None)


def _note_silences(source: Source, graph: Graph, log: Log, times: Floats, played: bool) -> None:
    """Sensors that start late or stop early."""
    first = _time_of(log, times, graph.size, "first")
    last, end = _time_of(log, times, graph.size, "last"), times[-1]
    if played and (late := first > 0).any():
        source.note(
            f"{counted(late.sum(), 'node')} had no reading at time 0; each holds its first "
            f"from the start. The last of these came after {np.nanmax(first):,g} s."
        )
    if not (moving := last > first).any():
        if played:
            source.note("no node has a later reading, so nothing changes.")
        return
    gaps = np.bincount(log.nodes, minlength=graph.size)[moving] - 1
    usual_gap = np.median((last - first)[moving] / gaps)
    if len(early := np.flatnonzero(end - last >= max(2 * usual_gap, end / 20))):
        names = some([quoted(graph.ids[node]) for node in early.tolist()])
        held = some([f"{value:.9g}" for value in _reduced(log, graph.size, "last")[early, 0]])
        source.note(
            f"{names} had no reading after the first {last[early].max():,.10g} s of {end:,.10g} s"
            + (f"; each holds its last from then on ({held})." if played else ".")
        )


def _class_numbers(table: Table, column: int, names: list[str]) -> Floats:
    cells = table.cells(column)
    numbers = {name: number for number, name in enumerate(names)}
    for row, text in enumerate(cells.tolist()):
        if text not in numbers and text.casefold() not in table.blanks:
            raise table.error(f"{quoted(text)} is not among the `classes`", row)
    return cells.spread([numbers.get(text, np.nan) for text in cells.texts])


class DataFile(GivenData, ReadingsFile):
    """A CSV, TSV or xlsx table, or a log. A column is a name, or a number counted from 1."""

    kind: Literal["file"] = "file"
    features: Columns | None = key("The columns from which a model predicts.", None)
    target: Column | None = key("The column that the model predicts.", None)
    positive: Text | bool | None = key(
        "The target's class that becomes 1; all others become -1.", None
    )
    classes: list[Text] | None = key(
        "The names of all the target's classes, which become 0, 1, 2 and so on.", None, min_length=2
    )
    intercept: bool = key("Add a constant as the first feature.", False)
    standardize: bool = key(
        "Rescale the features for the nodes. The results keep your units.", False
    )

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if sum(form is not None for form in (self.column, self.columns, self.features)) > 1:
            raise KeyProblem("give only one of column, columns, features")
        if (self.features is None) != (self.target is None):
            raise KeyProblem("features and target go together")
        for name in ("intercept", "standardize", "positive", "classes", "split", "holdout"):
            if self.features is None and getattr(self, name):
                raise KeyProblem("needs features", name)
        if self.classes and self.positive is not None:
            raise KeyProblem("give positive or classes, not both", "classes")
        if self.classes and len(set(self.classes)) < len(self.classes):
            raise KeyProblem("names a class twice", "classes")
        if self.features is not None and self.is_log:
            raise KeyProblem("is for readings, not features", "reduce" if self.reduce else "time")
        return self

    @property
    def _is_pooled(self) -> bool:
        """Whether the rows belong to no node until they are split."""
        return self.split is not None and self.id is None

    def read(self, graph: Graph, files: Files) -> Readings:
        source = self.open(files)
        return self.read_log(source, graph) if self.is_log else self._read_rows(source, graph)

    def _read_rows(self, source: Source, graph: Graph) -> Readings:
        others = [name for name in (self.target, self.id) if name is not None]
        table = read_table(source, self, [*self.named_readings, *names_in(self.features), *others])
        taken = [table.column(name) for name in others]
        columns = self.reading_columns(table, taken)
        if self.features is not None:
            columns = [*table.columns(self.features, taken), taken[0]]
        table.load(taken, columns)
        table.require_even_rows()
        id_column = self._id_column(table, graph, columns)
        if id_column is not None:
            logs.leave_out_strangers(table, graph.index, id_column)
        found_ids = [] if id_column is None or self.id is not None else [id_column]
        taken += [*found_ids, *map(table.column, columns_in(self.where))]
        found = [] if columns else [self.only_column(table, taken)]
        table.note_choice({"the node ids": found_ids, "the readings": found})
        columns = columns or found
        values, several = self._values(table, columns), bool(self.features)
        if self._is_pooled:  # all the rows are those of a single node, until they are split
            logs.refuse_a_total(table)
            owners, joined = np.zeros(len(table), int), "rows to split"
        elif id_column is None:
            owners = owners_by_order(table, graph, columns, several)
            joined = "rows in node order"
        else:
            owners = owners_by_id(table, graph, id_column, several)
            joined = f"ids in {table.label(id_column)}"
        used = f"{joined}; readings in {with_units(table, columns)}"
        source.explain(f"a table ({table.described()}); {used}.")
        usable, notes = self._usable_rows(table, graph, id_column, owners, values)
        owners, values, names = owners[usable], values[usable], tuple(map(table.name_of, columns))
        show_range(table, columns, values, np.flatnonzero(usable))
        present = (np.bincount(owners, minlength=graph.size) > 0) | self._is_pooled
        if self.features is not None:
            nodes = 1 if self._is_pooled else graph.size
            return Readings(self._rows(owners, values, names, nodes), present, notes)
        data = Dataset(np.zeros((graph.size, len(columns))), names=names)
        data.values[owners] = values
        return Readings(data, present, notes, partial(show_first_readings, source, graph, data))

    def _id_column(self, table: Table, graph: Graph, columns: list[int]) -> int | None:
        if self.id is not None or self._is_pooled:
            return None if self.id is None else table.column(self.id)
        if self.path.endswith(FRAME_SUFFIX) and 0 not in columns and starts_with_ids(table, graph):
            return 0
        return column_of_ids(table, graph, columns, must_be=not columns)

    def _usable_rows(
        self, table: Table, graph: Graph, id_column: int | None, owners: Ints, values: Floats
    ) -> tuple[Mask, tuple[str, ...]]:
        """Those with a node and all their values, and notes on what was left out."""
        blank = np.isnan(values).any(axis=1)
        usable = (owners >= 0) & ~blank
        ids = Cells(list(graph.ids), owners) if id_column is None else table.ids(id_column)[0]

        def rows(mask: Mask) -> list[str]:
            return [f"{quoted(ids[k])} (line {table.line(k)})" for k in np.where(mask)[0]]

        gaps = {
            _STRANGERS: rows(owners < 0),
            "missing readings": rows(blank & (owners >= 0)),
            "nodes with no row": nodes_without(graph, owners[owners >= 0]),
        }
        if self._is_pooled:
            gaps = {"rows with missing values": [f"line {line}" for line in table.lines[blank]]}
        line = 0 if usable.all() else table.line(usable.argmin())
        return usable, settle_gaps(table, gaps, self.missing == "drop", any(usable), line)

    def _values(self, table: Table, columns: list[int]) -> Floats:
        if self.features is None:
            return table.numbers(columns)
        if self.classes:
            targets = _class_numbers(table, columns[-1], self.classes)
        elif self.positive is not None:
            targets = table.classes(columns[-1], str(self.positive))
        else:
            advice = "for a target of classes, set `positive` or `classes`"
            return table.numbers(columns, f"; {advice}, or else see `missing_values`")
        return np.column_stack([table.numbers(columns[:-1]), targets])

    def _rows(self, owners: Ints, values: Floats, names: tuple[str, ...], nodes: int) -> Dataset:
        features, names = values[:, :-1], names[:-1]
        if self.intercept:
            features, names = np.insert(features, 0, 1, axis=1), ("intercept", *names)
        return replace(from_rows(owners, features, values[:, -1], nodes), names=names)

    def of_nodes(self, data: Dataset, nodes: Ints) -> Dataset:
        if not self._is_pooled:
            return data.take(nodes) if len(nodes) < data.size else data
        features, targets = data.pooled()
        require_a_row_each(len(targets), len(nodes))
        dealt = from_rows(np.arange(len(targets)) % len(nodes), features, targets, len(nodes))
        return replace(dealt, names=data.names)

    def prepare(self, given: Dataset) -> Dataset:
        if not self.standardize:
            return given
        assert given.features is not None
        rows = given.pooled().features
        # Without an intercept to absorb the shift, centring would change the model.
        centre = rows.mean(axis=0) * self.intercept
        centre[0] = 0
        scale = np.sqrt(((rows - centre) ** 2).mean(axis=0))
        if (flat := scale <= 1e-12 * np.abs(centre)).any():
            raise InputError(f"{quoted(given.names[flat.argmax()])} never varies", "standardize")
        transform = np.diag(1 / scale)
        transform[0] -= centre / scale
        return replace(given, features=given.features @ transform, to_user_units=transform)
