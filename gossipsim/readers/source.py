"""A user's file as bytes and as text. All reading, unpacking and decoding happens here."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import stat
import unicodedata
import warnings
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath
from typing import IO, Any

import numpy as np

from gossipsim.base import limits
from gossipsim.base.errors import (
    InputError,
    InputWarning,
    printable,
    quoted,
    shorten,
    some,
    suggestion,
)
from gossipsim.base.words import size

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What other code pages, and UTF-8 with a stray byte, look like when read as Windows-1252.
_NOT_WESTERN = re.compile("\ufffd|[^\0-\x7f]{3}|[ÂÃ][\xa0-¿]|[¡-¿]{2}")
_HEAD_BYTES = 40_000
_STREAMS: dict[bytes, Any] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY&SY": bz2.open,
    rb"\xfd7zXZ\0": lzma.open,
}
_BESIDE_THE_DATA = re.compile(r"(^|/)(__MACOSX/|\.[^/]*$|(readme|licen[cs]e)[^/]*$|$)", re.I)
_DAMAGE = (OSError, EOFError, RuntimeError, ValueError, zlib.error, lzma.LZMAError)
_ARRAYS = (b"\x93NUMPY", b"MATLAB")  # which cost no more than their bytes
_MARKUP = re.compile(rb"[\s\0\xef\xbb\xbf\xfe\xff]*[<\[{]")  # XML or JSON, in any encoding
_SHEET_ROW = re.compile(rb"<row[ />]")
_CHUNK = 1_000_000

ZIP = b"PK\x03\x04"
OTHER_FORMATS = "load it with pandas and give `path` the DataFrame, or export it as CSV"
# About what a value and a row take in memory.
VALUE_BYTES, ROW_BYTES = 16, 64
_ROWS_AN_ELEMENT = 4  # of XML or JSON
_SURELY = 2  # times the memory that there is: an estimate this large is beyond doubt


@dataclass(frozen=True)
class Source:
    name: str
    content: bytes
    notes: list[str] = field(default_factory=list)  # what its readers assumed or skipped
    understood: list[str] = field(default_factory=list)  # what they found, for `validate`
    warnings: list[str] = field(default_factory=list)  # the notes that may explain a later error
    member: str = ""  # the name of the content, if it came out of an archive

    @property
    def suffix(self) -> str:
        return Path(self.member or self.name).suffix.lower()

    def error(self, cause: str, line: int = 0) -> InputError:
        return InputError(cause, file=self.name, line=line)

    def note(self, text: str) -> None:
        if (note := f"{Path(self.name).name}: {text}") not in self.notes:
            self.notes.append(note)

    def warn(self, text: str) -> None:
        """Note that the file was read in one of two plausible ways."""
        self.note(text)
        self.warnings.append(f"{Path(self.name).name}: {text}")

    def require_in_proportion(self, in_memory: float, unpacked: float = 0) -> None:
        """Call this before making what the file unpacks to or declares, with its size in bytes.

        Honest files pack a thousandfold too, so a packed file has all the room of its content.
        """
        if unpacked > limits.FILE_BYTES:
            raise self.error(f"unpacked, it is past the limit of {limits.FILE_BYTES:,} bytes")
        given = max(len(self.content), unpacked)
        if in_memory > (most := limits.FILE_MEMORY + limits.FILE_GROWTH * given):
            raise self.error(
                f"its {given:,.0f} bytes come to {size(in_memory)} or more in memory, which is "
                f"past the limit of {size(most)}; if that is meant, give `path` the plain table"
            )

    def explain(self, text: str) -> None:
        if (line := f"{Path(self.name).name}: {text}") not in self.understood:
            self.understood.append(line)

    def head(self) -> str:
        """The start of the text, decoded well enough to tell its format."""
        encoding = self._marked_encoding() or self._unmarked_utf16() or "utf-8"
        text = self.content[:_HEAD_BYTES].decode(encoding, errors="replace")
        return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")

    def text(self, encoding: str | None = None) -> str:
        """The content with plain newlines and composed accents, however it was saved."""
        text = self._decode(encoding)
        if "\r" in text:
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        text = text.replace("\ufeff", "").replace("\u200b", "").rstrip("\x1a")
        if "\0" in text:
            raise self.error("is not a text file", text.count("\n", 0, text.index("\0")) + 1)
        return unicodedata.normalize("NFC", text)

    def _decode(self, encoding: str | None) -> str:
        known = self._marked_encoding() or encoding or self._unmarked_utf16()
        try:
            return self.content.decode(known or "utf-8")
        except LookupError:
            raise InputError(f"unknown encoding {quoted(encoding)}", "encoding") from None
        except UnicodeError as error:
            line = self.content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        if known is not None:
            raise self.error(f"is not {known} text; save it as UTF-8, or set `encoding`", line)
        guess = self.content.decode("cp1252", errors="replace")
        if _NOT_WESTERN.search(guess):
            # Harmless in a column that is not used; `require_legible` guards the rest.
            return self.content.decode(errors="replace")
        self.note(f"line {line} is not UTF-8, so the file was read as Windows-1252.")
        return guess

    def require_legible(self, text: str, line: int = 1) -> None:
        """Refuse text, starting on this line, in which bytes could not be decoded."""
        if "\ufffd" in text:
            cause = "is neither UTF-8 nor Windows-1252; save it as UTF-8, or set `encoding`"
            raise self.error(cause, line and line + text.count("\n", 0, text.index("\ufffd")))

    def _marked_encoding(self) -> str | None:
        return next((name for mark, name in _MARKS if self.content.startswith(mark)), None)

    def _unmarked_utf16(self) -> str | None:
        head = self.content[:2000]
        even, odd = head[0::2].count(0), head[1::2].count(0)
        if max(even, odd) > len(head) / 8 and min(even, odd) < max(even, odd) / 4:
            return "utf-16-le" if odd > even else "utf-16-be"
        return None


def read_source(path: Path, limit: int = limits.FILE_BYTES) -> Source:
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError("is not a regular file", file=str(path))
        limits.require_at_most(status.st_size, limit, "bytes", file=str(path))
        return Source(str(path), path.read_bytes())
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot be read: {cause}", file=str(path)) from None


class Files:
    """The files that a scenario names, each read once, so that a run sees one version of it."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.sources: dict[str, Source] = {}

    def open(self, path: str) -> Source:
        if path not in self.sources:
            found = self.folder / os.path.expanduser(path.replace("\\", "/"))  # noqa: PTH111
            try:
                self.sources[path] = read_source(found)
            except InputError as error:
                raise InputError(f"{error.file}: {error.cause}", "path") from None
        return self.sources[path]

    @contextmanager
    def explaining_errors(self) -> Iterator[None]:
        """A misread file often fails only later, as a graph in pieces or a node with no row."""
        try:
            yield
        except InputError as error:
            if warnings := [one for source in self.sources.values() for one in source.warnings]:
                error.cause = f"{error.cause.rstrip('.')}. Note on {warnings[-1]}"
            raise


def unpacked(source: Source, member: str | None) -> Source:
    """The file itself, or the one inside it. Workbooks and numpy archives stay whole."""
    try:
        for magic, opener in _STREAMS.items():
            if re.match(magic, source.content):
                with opener(io.BytesIO(source.content)) as stream:
                    source = _measured(source, [stream], PurePosixPath(source.name).stem)
        if source.content.startswith(ZIP) and zip_format(source) == "zip":
            source = _from_zip(source, member)
        if source.content.startswith(ZIP):  # a library will unpack its parts, and would not stop
            with zipfile.ZipFile(io.BytesIO(source.content)) as archive:
                _measured(source, map(archive.open, archive.infolist()), "")
    except (*_DAMAGE, zipfile.BadZipFile) as error:
        cause = f"is compressed, but cannot be unpacked ({shorten(str(error))})"
        raise source.error(cause) from None
    return source


def zip_format(source: Source) -> str:
    """What a zip archive is: `xlsx`, `npz`, `ods`, or a plain `zip`."""
    try:
        with zipfile.ZipFile(io.BytesIO(source.content)) as archive:
            names = archive.namelist()
    except (*_DAMAGE, zipfile.BadZipFile):
        raise source.error("is not a readable xlsx workbook or zip archive") from None
    if "[Content_Types].xml" in names:
        return "xlsx"
    if "content.xml" in names and "mimetype" in names:
        return "ods"
    return "npz" if names and all(name.endswith(".npy") for name in names) else "zip"


def _from_zip(source: Source, member: str | None) -> Source:
    with zipfile.ZipFile(io.BytesIO(source.content)) as archive:
        names = [name for name in archive.namelist() if not _BESIDE_THE_DATA.search(name)]
        found = [name for name in names if member in (None, name, PurePosixPath(name).name)]
        if not found:
            cause = f"has no `member` {quoted(member or '')}; {suggestion(member, names)}"
            raise source.error(cause)
        if len(found) > 1:
            raise source.error(f"holds {some(list(map(quoted, found)))}; choose with `member`")
        return _measured(source, [archive.open(found[0])], found[0])


def _measured(source: Source, streams: Iterable[IO[bytes]], member: str) -> Source:
    """What comes out of the streams, which are given up as soon as that is too much."""
    content, in_memory, here = io.BytesIO(), 0, limits.memory_here()
    for stream in streams:
        chunk, unbroken, sheet_rows = stream.read(_CHUNK), 0, 0
        is_array, is_markup = chunk.startswith(_ARRAYS), bool(_MARKUP.match(chunk))
        while chunk:
            values, rows = (0, 0) if is_array else _bytes_in_memory(chunk, is_markup)
            in_memory += values + rows
            source.require_in_proportion(in_memory, content.tell() + len(chunk))
            if in_memory > max(limits.LARGE_FILE, _SURELY * here):
                needed = f"unpacked, it needs {size(in_memory / _SURELY)} of memory or more"
                raise source.error(f"{needed}, which is past the limit of {size(here)} here")
            # No reader takes a line of megabytes, so its length earns it no room.
            unbroken = 0 if rows else unbroken + values
            source.require_in_proportion(unbroken)
            sheet_rows += len(_SHEET_ROW.findall(chunk)) if is_markup else 0
            if sheet_rows > limits.SHEET_ROWS:
                raise source.error(f"has rows past the limit of {limits.SHEET_ROWS:,}")
            content.write(chunk)
            chunk = stream.read(_CHUNK)
    if in_memory > limits.LARGE_FILE:
        cost = f"it unpacks to {size(content.tell())}, which may take {size(in_memory)} of memory"
        warnings.warn(printable(f"{source.name}: {cost}"), InputWarning, stacklevel=1)
    return replace(source, content=content.getvalue(), member=member)


def _bytes_in_memory(text: bytes, is_markup: bool) -> tuple[int, int]:
    """For its letters and values, and for its lines and elements."""

    def count(marks: bytes) -> int:
        return len(text) - len(text.translate(None, marks))

    spaces = np.frombuffer(text, np.uint8) == ord(" ")
    values = count(b" \t,;|") - int(np.count_nonzero(spaces[1:] & spaces[:-1]))
    lines, elements = count(b"\n\r") - text.count(b"\r\n"), count(b"<[{") - text.count(b"</")
    rows = lines + elements * (_ROWS_AN_ELEMENT if is_markup else 1)
    return len(text) + values * VALUE_BYTES, rows * ROW_BYTES
