"""Matrix Market: a square matrix whose non-zero entries are the edges."""

import numpy as np

from gossipsim.base import limits
from gossipsim.inputs.files.source import Source
from gossipsim.inputs.files.table import TableFile, read_table
from gossipsim.inputs.graph import Graph, from_pairs, numbered


def read_matrix_market(source: Source, text: str, options: TableFile) -> Graph:
    # scipy's reader can crash the interpreter on a damaged file; the entries are only a table.
    if "coordinate" not in text.lstrip().partition("\n")[0].lower():
        raise source.error("needs the banner '%%MatrixMarket matrix coordinate …'", 1)
    table = read_table(source, options.model_copy(update={"separator": " ", "header": False}))
    size_line = table.rows.pop(0)
    if len(size_line.cells) != 3 or not all(map(str.isdecimal, size_line.cells)):
        raise source.error("needs a size line: rows, columns and entries", size_line.line)
    size, columns, entries = (float(cell) for cell in size_line.cells)
    if size != columns:
        raise source.error(f"the matrix is {size:.0f} × {columns:.0f}, not square", size_line.line)
    limits.require_at_most(size, limits.NODES, "nodes", file=source.name)
    if entries != len(table.rows):
        cause = f"announces {entries:,.0f} entries, but has {len(table.rows):,}"
        raise source.error(cause, size_line.line)
    values = table.numbers([0, 1, 2, 3])
    ends, weights = values[:, :2], values[:, 2:]
    valid = ((ends >= 1) & (ends <= size) & (ends == np.floor(ends))).all(axis=1)
    if not valid.all():
        cause = f"needs a row and a column from 1 to {size:.0f}"
        raise source.error(cause, table.rows[valid.argmin()].line)
    present = np.isnan(weights[:, 0]) | np.nan_to_num(weights).any(axis=1)
    return from_pairs(numbered(int(size), first=1), ends[present] - 1)
