"""The rows below a header, by column. pandas cuts those of a long file, a piece at a time."""

import io
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gossipsim.base.arrays import Floats, Ints, Mask
from gossipsim.readers.numbers import Exact
from gossipsim.readers.rows import COMMENT, ONE_COLUMN, SPACES, Layout, Row, TextLayout

LONG = 1_000_000  # characters; below this, importing pandas takes longer than it saves
PIECE = 4_000_000
_WORD = 8  # bytes; cells shorter than this are told apart as numbers, with no object for each

_COMMENT_LINE = re.compile(rf"\n(?=[^\S\n]*[#%/]){COMMENT.pattern}.*")
_BLANK_CELLS = re.compile(r"\n[,;|]*[ \t][,;|\t ]*\n")
_OTHER_SPACE = re.compile(r"[^\S \t\n]")


@dataclass(frozen=True)
class Cells:
    """One column: row k holds `texts[codes[k]]`. In a long file a text may be listed again."""

    texts: list[str]
    codes: Ints

    @classmethod
    def of(cls, cells: Sequence[str]) -> "Cells":
        keys = [(cell, cell.unit) if type(cell) is Exact else cell for cell in cells]
        texts = dict(zip(keys, cells))
        places = {key: place for place, key in enumerate(texts)}
        return cls(list(texts.values()), np.array([places[key] for key in keys], np.int32))

    @classmethod
    def joined(cls, parts: Sequence["Cells"]) -> "Cells":
        starts = np.cumsum([0, *(len(part.texts) for part in parts)]).tolist()
        codes = [part.codes + start for part, start in zip(parts, starts)]
        return cls([text for part in parts for text in part.texts], np.concatenate(codes))

    @cached_property
    def distinct(self) -> "Cells":
        """The same column, with no text listed twice."""
        places: dict[str, int] = {}
        codes = [places.setdefault(text, len(places)) for text in self.texts]
        if len(places) == len(self.texts):
            return self
        return Cells(list(places), np.array(codes, np.int32)[self.codes])

    @cached_property
    def known(self) -> frozenset[str]:
        return frozenset(self.texts)

    def __getitem__(self, row: int) -> str:
        return self.texts[self.codes[row]]

    def tolist(self) -> list[str]:
        return [self.texts[code] for code in self.codes.tolist()]

    def spread(self, per_text: Sequence[object] | np.ndarray) -> np.ndarray:
        """From a value for each text to a value for each row."""
        return np.asarray(per_text)[self.codes]

    def first_row(self, text: str) -> int:
        return int((self.codes == self.texts.index(text)).argmax())

    def take(self, rows: Mask) -> "Cells":
        codes = self.codes[rows]
        used = np.bincount(codes, minlength=len(self.texts)) > 0
        texts = [self.texts[place] for place in np.flatnonzero(used).tolist()]
        return Cells(texts, (np.cumsum(used, dtype=np.int32) - 1)[codes])


class Block(NamedTuple):
    """Some columns of consecutive rows."""

    lines: Ints
    lengths: Ints  # cells in each row; blank ones at its end count up to the table's width
    texts: dict[int, Cells]
    values: dict[int, Floats]  # columns of plain numbers, for which no texts were made

    @classmethod
    def joined(cls, blocks: Sequence["Block"]) -> "Block":
        plain = set.intersection(*(set(block.values) for block in blocks))
        return cls(
            np.concatenate([block.lines for block in blocks]),
            np.concatenate([block.lengths for block in blocks]),
            {k: Cells.joined([block.texts[k] for block in blocks]) for k in blocks[0].texts},
            {k: np.concatenate([block.values[k] for block in blocks]) for k in plain},
        )

    def take(self, rows: Mask) -> "Block":
        if rows.all():
            return self
        texts = {k: cells.take(rows) for k, cells in self.texts.items()}
        values = {k: column[rows] for k, column in self.values.items()}
        return Block(self.lines[rows], self.lengths[rows], texts, values)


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

    @cached_property
    def _narrow(self) -> set[int]:
        """The columns whose cells have all been shorter than a word so far."""
        rows = [row for row in self.layout.sample if row.line >= self.first_line]
        return {k for k in range(self.width) if all(len(row.cell(k)) < _WORD for row in rows)}

    def blocks(self, texts: list[int], plain: Sequence[int] = (), **style: Any) -> Iterator[Block]:
        """`plain` are columns to read as numbers if they can be. `style` tells pandas how."""
        if not isinstance(self.layout, TextLayout):
            yield self._block([row._replace(span=self.width) for row in self.layout.rows()], texts)
            return
        for first, piece in _pieces(self.layout.text, self.first_line):
            block = self._with_pandas(piece, first, texts, plain, style) if self.is_long else None
            yield block or self._block(self._cut(self.layout, piece.split("\n"), first), texts)

    def _cut(self, layout: TextLayout, lines: list[str], first: int) -> Iterator[Row]:
        for row in layout.cut(lines, first):
            if self.single_spaced and row.span < self.width:
                cells = lines[row.line - first].split(" ")
                row = row._replace(cells=cells) if len(cells) == self.width else row
            yield row

    def _block(self, found: Iterable[Row], columns: list[int]) -> Block:
        headings = [row.cells for row in self.headings]
        below = (row for row in found if row.line >= self.first_line)
        rows = [row for row in below if not row.comment and row.cells not in headings]
        return Block(
            np.array([row.line for row in rows], np.int64),
            np.array([max(len(row.cells), min(row.span, self.width)) for row in rows], np.int64),
            {k: Cells.of([row.cell(k) for row in rows]) for k in columns},
            {},
        )

    def _with_pandas(
        self, piece: str, first: int, texts: list[int], plain: Sequence[int], style: dict[str, Any]
    ) -> Block | None:
        """None wherever pandas might not cut the piece as `_cut` does."""
        import pandas

        assert isinstance(self.layout, TextLayout)
        piece, separator = f"\n{piece}\n", self.layout.separator
        if self.layout.has_comments and any(mark in piece for mark in "#%/"):
            piece = _COMMENT_LINE.sub("\n", piece)
        for row in self.headings:
            piece = re.sub(rf"\n{re.escape(self.layout.line(row.line))}(?=\n)", "\n", piece)
        content = piece.encode()
        if not _is_plain(piece, separator) or (lengths := self._lengths(content)) is None:
            return None
        if pandas.__version__ < "3.1":  # or it rounds long numbers in its own way
            style = style | {"float_precision": "round_trip"}
        used = [*texts, *plain] or [0]
        padded = separator == SPACES and not self.single_spaced and _is_padded(content, lengths)
        try:
            frame = pandas.read_csv(
                io.BytesIO(separator.join(map(str, range(max(used) + 1))).encode() + content),
                sep=r"\s+" if padded else separator,
                usecols=used,
                dtype={str(k): f"S{_WORD}" if k in self._narrow else object for k in texts},
                keep_default_na=False,
                index_col=False,
                skipinitialspace=separator != SPACES,
                skip_blank_lines=False,
                low_memory=False,
                **style,
            )
        except ValueError:
            return None
        if len(frame) != len(lengths):  # a cell spans lines
            return None
        found = {k: frame[str(k)].to_numpy() for k in used}
        words = {k: np.ascontiguousarray(found[k], f"S{_WORD}") for k in self._narrow & {*texts}}
        if cut_off := {k for k in words if words[k].view(np.uint8)[_WORD - 1 :: _WORD].any()}:
            self._narrow.difference_update(cut_off)
            return self._with_pandas(piece[1:-1], first, texts, plain, style)
        cells = {k: _coded_words(words[k]) if k in words else _coded(found[k]) for k in texts}
        values = {k: found[k].astype(float) for k in plain if found[k].dtype.kind in "iuf"}
        lines = np.arange(first, first + len(frame))
        return Block(lines, lengths, cells, values).take(lengths > 0)

    def _lengths(self, content: bytes) -> Ints | None:
        """The cells in each line, or 0 for a blank one. The content has a newline at each end."""
        letters = np.frombuffer(content, np.uint8)
        ends, marks = (
            np.flatnonzero(letters == ord("\n")),
            letters == ord(self.layout.separator or ""),
        )

        counter = np.min_scalar_type(np.diff(ends).max())  # a small type adds up faster

        def in_each_line(found: Mask) -> Ints:
            return np.add.reduceat(found.view(np.uint8), ends[:-1], dtype=counter).astype(np.int64)

        if self.layout.separator == SPACES:
            gaps = letters <= ord(" ")
            words = in_each_line(~gaps[:-1] & gaps[1:])
            if not self.single_spaced:
                return words
            cells = in_each_line(marks) + 1
            if b"\t" in content or ((words >= self.width) & (cells != words)).any():
                return None
            return np.where((cells == self.width) & (words > 0), cells, words)
        if b'"' in content:
            marks &= ~np.logical_xor.accumulate(letters == ord('"'))
        cells = in_each_line(marks) + 1
        blank, last = cells == np.diff(ends), ends[1:] - 1
        while (spare := (cells > self.width) & (marks[last] | (letters[last] == ord(" ")))).any():
            cells, last = cells - (spare & marks[last]), last - spare
        return None if (cells > self.width).any() else np.where(blank, 0, cells)


def _pieces(text: str, first_line: int) -> Iterator[tuple[int, str]]:
    """Runs of whole lines, each with the number of its first. None ends inside quotes."""
    start, line = 0, max(first_line, 1)
    for _ in range(line - 1):
        start = _end_of_line(text, start) + 1
    while start <= len(text):
        end = _end_of_line(text, start + PIECE)
        inside_quotes = text.find('"', start, end) >= 0 and text.count('"', start, end) % 2
        if inside_quotes and (closing := text.find('"', end)) >= 0:
            end = _end_of_line(text, closing)
        yield line, text[start:end]
        start, line = end + 1, line + text.count("\n", start, end) + 1


def _end_of_line(text: str, start: int) -> int:
    end = text.find("\n", start)
    return len(text) if end < 0 else end


def _is_plain(piece: str, separator: str) -> bool:
    if separator == ONE_COLUMN or not separator.isascii() or ("{" in piece and "{'" in piece):
        return False
    if separator != SPACES:
        return not (any(space in piece for space in " \t") and _BLANK_CELLS.search(piece))
    if any(mark in piece for mark in '"#(\v\f\x1c\x1d\x1e\x1f'):
        return False
    return piece.isascii() or not _OTHER_SPACE.search(piece)


def _is_padded(content: bytes, words: Ints) -> bool:
    """Whether there is more than one space between words. pandas is slower if there may be."""
    spaces = np.count_nonzero(np.frombuffer(content, np.uint8) == ord(" "))
    return b"\t" in content or spaces != words.sum() - np.count_nonzero(words)


def _coded_words(cells: np.ndarray) -> Cells:
    import pandas

    codes, words = pandas.factorize(cells.view(np.uint64))
    texts = [word.decode().strip() for word in words.view(cells.dtype).tolist()]
    return Cells(texts, codes.astype(np.int32))


def _coded(cells: np.ndarray) -> Cells:
    import pandas

    codes = np.arange(len(cells))
    if len(set(cells[:2000])) < 1900:  # else too few repeat to pay for finding them
        codes, cells = pandas.factorize(cells)
    return Cells(list(map(str.strip, cells.tolist())), codes.astype(np.int32))
