"""The rows below a table's header. pandas cuts those of a long file, a piece at a time."""

import io
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gossipsim.inputs.files.cells import ONE_COLUMN, SPACES, Layout, Row, TextLayout
from gossipsim.inputs.files.columns import Block, Cells, length_of

LONG = 1_000_000  # characters; below this, importing pandas takes longer than it saves
PIECE = 2_000_000

_COMMENT_LINE = re.compile(r"\n[^\S\n]*(#|%|//)")
_OTHER_SPACE = re.compile(r"[^\S \t\n]")


@dataclass
class Body:
    layout: Layout
    first_line: int
    width: int
    headings: Sequence[Row] = ()  # these come again in files joined end to end
    single_spaced: bool = False  # two spaces in a row then stand round an empty cell

    @property
    def is_long(self) -> bool:
        return isinstance(self.layout, TextLayout) and len(self.layout.text) > LONG

    def blocks(self, columns: Sequence[int]) -> Iterator[Block]:
        if not self.is_long:
            yield Block.of(self._rows, columns, self.width)
            return
        assert isinstance(self.layout, TextLayout)
        for first, piece in _pieces(self.layout.text, self.first_line):
            block = self._with_pandas(piece, first, columns) if self._is_plain(piece) else None
            yield block or Block.of(self._cut(piece.split("\n"), first), columns, self.width)

    @cached_property
    def _rows(self) -> list[Row]:
        if isinstance(self.layout, TextLayout):
            skipped = max(self.first_line - 1, 0)
            return self._cut(self.layout.text.split("\n")[skipped:], skipped + 1)
        return [row._replace(span=self.width) for row in self._of_data(self.layout.rows())]

    def _of_data(self, rows: Iterable[Row]) -> list[Row]:
        headings = [row.cells for row in self.headings]
        return [
            row
            for row in rows
            if row.line >= self.first_line and not row.comment and row.cells not in headings
        ]

    def _cut(self, lines: list[str], first: int) -> list[Row]:
        assert isinstance(self.layout, TextLayout)
        rows = self._of_data(self.layout.cut(lines, first))
        for place, row in enumerate(rows if self.single_spaced else ()):
            if (
                row.span < self.width
                and len(cells := lines[row.line - first].split(" ")) == self.width
            ):
                rows[place] = Row(row.line, cells, self.width)
        return rows

    def _is_plain(self, piece: str) -> bool:
        """Whether pandas would cut these lines just as the layout does."""
        separator = self.layout.separator
        if separator == ONE_COLUMN or not str(separator).isascii() or "{'" in piece:
            return False
        if any(mark in piece for mark in "#%/") and _COMMENT_LINE.search("\n" + piece):
            return False
        if separator != SPACES:
            return True
        if any(mark in piece for mark in '"#(\v\f\x1c\x1d\x1e\x1f'):
            return False
        return piece.isascii() or not _OTHER_SPACE.search(piece)

    def _with_pandas(self, piece: str, first: int, columns: Sequence[int]) -> Block | None:
        import pandas

        separator, width = str(self.layout.separator), self.width
        beyond = (width, width + 1)
        used = sorted({0, width - 1, *beyond, *columns})
        names = separator.join(map(str, range(used[-1] + 1)))
        runs_of_spaces = separator == SPACES and (not self.single_spaced or "\t" in piece)
        try:
            frame = pandas.read_csv(
                io.BytesIO(f"{names}\n{piece}\n".encode()),
                sep=r"\s+" if runs_of_spaces else separator,
                usecols=used,
                index_col=False,
                dtype={str(k): object if k in (0, *columns) else "S1" for k in used},
                na_filter=False,
                skipinitialspace=separator != SPACES,
                skip_blank_lines=False,
                low_memory=False,
            )
        except ValueError:
            return None
        if len(frame) != piece.count("\n") + 1:  # a quoted cell spans lines
            return None
        cells = {k: frame[str(k)].to_numpy() for k in used}
        # Blank lines, repeated headers and rows of another length get a closer look.
        filled = {k: cells[k].astype(bool) for k in (width - 1, *beyond)}
        odd, short = filled[width] | filled[width + 1], ~filled[width - 1]
        found = {k: _coded(cells[k]) for k in {0, *columns}}
        starts = {"", *(row.cells[0] for row in self.headings)}
        if not starts.isdisjoint(found[0].texts):
            odd |= found[0].spread([text in starts for text in found[0].texts])
        block = Block(
            np.arange(first, first + len(frame)),
            np.full(len(frame), width),
            {k: found[k] for k in columns},
        )
        return self._mended(block, piece, odd, short) if (odd | short).any() else block

    def _mended(self, block: Block, piece: str, odd: np.ndarray, short: np.ndarray) -> Block:
        lines, separator = piece.split("\n"), str(self.layout.separator)
        if separator == SPACES:
            odd = odd | short
        else:
            spans = [lines[k].count(separator) + 1 for k in np.flatnonzero(short).tolist()]
            block.lengths[short] = np.minimum(spans, self.width)
        if not odd.any():
            return block
        kept = np.ones(len(lines), bool)
        for place in np.flatnonzero(odd).tolist():
            rows = self._cut([lines[place]], int(block.lines[place]))
            kept[place] = bool(rows)
            for row in rows:
                block.lengths[place] = length_of(row, self.width)
                for k, cells in block.columns.items():
                    if (text := row.cells[k] if k < len(row.cells) else "") != cells[place]:
                        cells.codes[place] = len(cells.texts)
                        cells.texts.append(text)
        columns = {k: cells.take(kept) for k, cells in block.columns.items()}
        return Block(block.lines[kept], block.lengths[kept], columns)


def _coded(cells: np.ndarray) -> Cells:
    import pandas

    codes = np.arange(len(cells))
    if len(set(cells[:2000])) < 1900:  # else too few repeat to pay for finding them
        codes, cells = pandas.factorize(cells)
    return Cells(list(map(str.strip, cells.tolist())), codes.astype(np.int32))


def _pieces(text: str, first_line: int) -> Iterator[tuple[int, str]]:
    """Runs of whole lines, each with the number of its first. None ends inside quotes."""
    start, line = 0, max(first_line, 1)
    for _ in range(line - 1):
        start = _end_of_line(text, start) + 1
    while start <= len(text):
        end = _end_of_line(text, start + PIECE)
        if text.count('"', start, end) % 2 and (closing := text.find('"', end)) >= 0:
            end = _end_of_line(text, closing)
        yield line, text[start:end]
        line += text.count("\n", start, end) + 1
        start = end + 1


def _end_of_line(text: str, start: int) -> int:
    end = text.find("\n", start)
    return len(text) if end < 0 else end
