"""Sensor logs: long, with a row for each reading, or wide, with a column for each sensor."""

import re
from collections.abc import Mapping, Sequence
from itertools import takewhile
from typing import NamedTuple
from unicodedata import normalize

import numpy as np

from gossipsim.base import limits
from gossipsim.base.arrays import Floats, Ints, Mask
from gossipsim.base.errors import counted, quoted, some
from gossipsim.readers import numbers
from gossipsim.readers.rows import SPACES, Row, TextLayout
from gossipsim.readers.table import Table, as_ids
from gossipsim.readers.times import time_columns

_DATE_OR_READING = re.compile(r"\d+[-/:]\d+[-/:]\d|-?\d+[.,:]\d+$")
_QUANTITY = r".?(type|kind|quantity|measurement|variable|field|parameter|metric|units?|channel)"
_UNIT_AT_THE_END = re.compile(r"\s*[(\[][^()\[\]]*[)\]]$")
_COUNTER = r"(record|row|line|scan|sample|seq|sequence|entry)(id|no|nr|num|number|s|names)?"
_COUNTER += r"|counter|index|idx|no|nr|#|unnamed:0"
_TOTALS = ("total", "sum", "mean", "average")
ID_NAMES = r"(node|mote|sensor|station|device)?id|sensor|node"


class Log(NamedTuple):
    """The readings that have a node and a value, in the order of the file."""

    nodes: Ints
    values: Floats  # (readings, dimension)
    rows: Ints  # of the table
    columns: list[int]  # of the table
    strangers: list[str]  # the ids that match no node

    def take(self, order: Ints | Mask | slice) -> "Log":
        return Log(self.nodes[order], self.values[order], self.rows[order], *self[3:])


def skip_short_rows(table: Table) -> None:
    """A logger that is cut off leaves short rows; between spaces, their cells have no column."""
    short = table.lengths < table.width
    if table.separator == SPACES and short.any():
        lines = some(table.lines[short].tolist())
        table.source.note(f"skipped rows with too few cells, on line {lines}.")
        table.keep(~short)
    table.require_even_rows()


def leave_out_strangers(table: Table, index: Mapping[str, int], id_column: int) -> None:
    """If every node has a row, the other rows are of other things, whatever they hold."""
    (ids,) = table.ids(id_column, allow_blank=True)
    if index.keys() < ids.known:
        known = ids.spread([name in index or not name for name in ids.texts])
        if strangers := [quoted(name) for name in ids.texts if name and name not in index]:
            table.source.note(f"left out the rows of {some(strangers)}, which are no nodes.")
            table.select(known)


def refuse_a_total(table: Table) -> None:
    """A word that other rows have too, such as the class "average", marks no total."""
    if isinstance(layout := table.body.layout, TextLayout):  # spare a long file another pass
        end = layout.text[-100_000:].casefold()
        if not any(word in end for word in _TOTALS):
            return
    for cells in table.load(range(table.width)):
        if cells[-1].casefold().rstrip(":") in _TOTALS and cells.tolist().count(cells[-1]) == 1:
            raise table.error("looks like a total, not a node's row", -1)


def note_doubtful_ids(table: Table, ids: list[str]) -> None:
    spellings: dict[str, list[str]] = {}
    for name in ids:
        spellings.setdefault(normalize("NFKC", name).casefold().rstrip("."), []).append(name)
    if alike := [quoted(name) for names in spellings.values() if names[1:] for name in names]:
        table.source.note(f"read {some(alike)} as different nodes, since ids count as written.")
    if marks := [quoted(name) for name in ids if name.casefold() in table.blanks]:
        table.source.note(f"read {some(marks)} as a node; `missing_values` would skip its rows.")


def note_mixed_quantities(table: Table, used: Sequence[int]) -> None:
    for column in (k for k in table.columns_like(_QUANTITY) if k not in used):
        if len(kinds := list(dict.fromkeys(table.sample(column)))) > 1:
            table.source.note(
                f"took all rows as one quantity, though {table.label(column)} is "
                f"{some([quoted(kind) for kind in kinds], 3)}; `where` picks rows."
            )


def long_log(table: Table, index: Mapping[str, int], id_column: int, columns: list[int]) -> Log:
    """`index` gives the node for each id."""
    values = table.numbers(columns)
    (ids,) = table.ids(id_column, allow_blank=True)
    nodes = ids.spread([index.get(name, -1) for name in ids.texts])
    blank = np.isnan(values).any(axis=1)
    unknown = np.flatnonzero((nodes < 0) & ~blank)
    firsts: dict[str, int] = {}
    for row in np.sort(unknown[np.unique(ids.codes[unknown], return_index=True)[1]]).tolist():
        firsts.setdefault(ids[row], table.line(row))
    _note_gaps(table, table.lines[blank & (nodes >= 0)])
    rows = np.flatnonzero((nodes >= 0) & ~blank)
    strangers = [f"{quoted(name)} (line {line})" for name, line in firsts.items()]
    return Log(nodes[rows], values[rows], rows, columns, strangers)


def wide_log(table: Table, sensors: dict[int, int]) -> Log:
    columns = sorted((k for k, node in sensors.items() if node >= 0), key=sensors.__getitem__)
    limits.require_at_most(len(table) * len(columns), limits.DATA_VALUES, "readings")
    values = table.numbers(columns)
    rows = np.repeat(np.arange(len(table), dtype=np.int32), len(columns))
    nodes = np.tile([sensors[column] for column in columns], len(table))
    strangers = [table.label(column) for column, node in sensors.items() if node < 0]
    blank = np.isnan(values).ravel()
    _note_gaps(table, table.lines[rows[blank]])
    log = Log(nodes, values.reshape(-1, 1), rows, columns, strangers)
    return log.take(~blank) if blank.any() else log


def _note_gaps(table: Table, lines: Ints) -> None:
    if len(lines):
        skipped = counted(len(lines), "missing reading")
        table.source.note(f"skipped {skipped}, the first on line {lines[0]}.")


def names_nodes(row: Row, index: Mapping[str, int]) -> bool:
    """Whether this row can head a wide log: it holds node ids, each of them once."""
    nodes = _nodes_named(row.cells, index)
    most = 2 * len(nodes) > min(len(row.cells), len(index))
    timed = any(_DATE_OR_READING.match(cell) for k, cell in enumerate(row.cells) if k not in nodes)
    return len(set(nodes.values())) == len(nodes) > 1 and most and not timed


def _nodes_named(names: Sequence[str], index: Mapping[str, int]) -> dict[int, int]:
    """The node for each place that names one: letter for letter, or else in any letter case."""
    bare = [name if name in index else _UNIT_AT_THE_END.sub("", name) for name in names]
    ids = [name if name in index else as_ids([name])[0] for name in bare]
    taken = set(ids)
    folded = {name.casefold(): node for name, node in index.items() if name not in taken}
    found = (index.get(name, folded.get(name.casefold())) for name in ids)
    return {place: node for place, node in enumerate(found) if node is not None}


def sensor_columns(
    table: Table, index: Mapping[str, int], taken: Sequence[int], chosen: Sequence[int]
) -> dict[int, int]:
    """The node of each sensor's column in a wide log, or -1. `chosen` are the user's own."""
    free = chosen or [k for k in range(table.width) if k not in taken]
    nodes = {k: node for k, node in _nodes_named(table.names, index).items() if k in free}
    others = [k for k in chosen or _with_readings(table, free, len(index)) if k not in nodes]
    if len(set(nodes.values())) < len(nodes):
        raise table.source.error("has two columns for one node; choose with `columns`")
    one_each = len(nodes) + len(others) == len(index)
    if nodes and not (chosen and others and one_each):
        if all(map(numbers.is_number, table.names)):
            table.source.note(f"read line {table.top_line} as node ids, not as readings.")
        if others and one_each:
            table.source.warn("its columns went by name; `columns` can list them in node order.")
        return nodes | dict.fromkeys(others, -1)
    if not one_each or (not chosen and table.columns_like(ID_NAMES)):
        raise table.source.error(
            f"has no column for each node: {table.labels(others) or 'none'} for {len(index):,} "
            "nodes. Pick the sensors' columns with `columns`; or, if each row is one reading, "
            "name `id` and `column`"
            + ". If this line is a header, set `header`"
            * (not table.header),
            table.top_line,
        )
    return _by_stem_or_order(table, index, list(chosen or others), declared=bool(chosen))


def _by_stem_or_order(
    table: Table, index: Mapping[str, int], columns: list[int], declared: bool
) -> dict[int, int]:
    by_stem = dict(zip(_stems(list(index)), index.values()))
    stems = _stems([table.name_of(k) for k in columns])
    if table.header and len(by_stem) == len(index) and set(stems) == set(by_stem):
        return {k: by_stem[stem] for k, stem in zip(columns, stems)}
    words = {name.casefold() for name in index if len(name) > 1 and name.isalpha()}
    for k, name in zip([] if declared else columns, index):
        if words.intersection(numbers.words_of(table.name_of(k))) - {name.casefold()}:
            cause = f"{table.label(k)} names another node than {quoted(name)}, whose place it has"
            raise table.source.error(f"{cause}; list the columns in node order with `columns`")
    pairs = some([f"{table.label(k)} to {quoted(name)}" for k, name in zip(columns, index)], 3)
    table.source.note(
        f"no column is headed by a node id, so the columns went to the nodes in node order: "
        f"{pairs}; `columns` can list them in another."
    )
    return dict(zip(columns, range(len(index))))


def _stems(names: list[str]) -> list[str]:
    """What tells these names apart, so that T_door is the column of door, and T01 that of 1."""
    names = [name.casefold() for name in names]
    for _ in ("from the front", "from the back"):
        shared = len(list(takewhile(lambda letters: len(set(letters)) == 1, zip(*names))))
        names = [name[shared:][::-1] for name in names]
    return [name.lstrip("0") for name in names]


def _with_readings(table: Table, columns: Sequence[int], nodes: int) -> list[int]:
    """Those of the columns that hold numbers, but neither times nor a count of the rows."""
    others = set(table.besides([*time_columns(table), *table.columns_like(_COUNTER)]))
    found = [k for k in columns if k in others]
    found = [k for k in found if any(map(numbers.has_number, table.sample(k)))]
    if len(found) > 1 and _counts_up(first := table.sample(found[0])):
        likely = first[0] == "0" or first[:2] == ["1", "2"] or len(first) > 5 or len(found) > nodes
        last = table.sample(found[-1])
        if not all(map(numbers.is_whole, last)) or (likely and not _counts_up(last)):
            table.source.warn(f"{table.label(found[0])} only counts up, so it is no sensor's.")
            return found[1:]
    return found


def _counts_up(cells: list[str]) -> bool:
    if len(cells) < 3 or not all(map(numbers.is_whole, cells)):
        return False
    steps = np.diff(list(map(float, cells)))
    return bool(steps[0] > 0 and (steps == steps[0]).all())


def starts_with_sensor_numbers(table: Table, taken: Sequence[int]) -> bool:
    """Whether the first row of a wide log, taken for readings, numbers its sensors."""
    columns = sorted(set(range(table.width)) - {*taken, *time_columns(table)})
    first = list(map(table.head[0].cell, columns))
    if table.header or len(set(filter(numbers.is_whole, first))) < len(columns):
        return False
    below = [cell for k in columns for cell in table.sample(k)[1:] if numbers.is_number(cell)]
    if not below:
        return False
    ids = np.array(first, float)
    readings = np.array([numbers.parse(cell, numbers.proven_mark(cell) or ".") for cell in below])
    apart = numbers.lie_apart(ids, readings).all()
    fractions = 2 * sum(map(numbers.is_whole, below)) < len(below)
    if apart and (fractions or len(table.head) > 5 or ids.min() > 100 * readings.max() > 0):
        return True
    if apart or fractions:
        table.source.warn("read the first row as readings; if it numbers sensors, set `header`.")
    return False
