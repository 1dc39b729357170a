"""Every trial as one line of JSON, appended as it ends. This is what `--resume` goes on from."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, BinaryIO

from gossipsim.results.files import naming
from gossipsim.results.trial_result import TrialResult

TrialResults = dict[tuple[int, int, int], TrialResult]  # by case, algorithm and trial


def read_journal(path: Path) -> TrialResults:
    """A line that a crash cut short is passed over, so its trial is run again."""
    results: TrialResults = {}
    if not path.exists():
        return results
    with path.open("rb") as lines:
        for line in lines:
            try:
                result = TrialResult.from_json(line)
                results[result.task] = result
            except (ValueError, KeyError, TypeError, AttributeError):
                continue
    return results


@contextmanager
def appending(path: Path) -> Iterator[BinaryIO]:
    with naming(path):
        file = path.open("a+b")
    with file:
        if file.seek(0, os.SEEK_END):
            file.seek(-1, os.SEEK_END)
            if file.read(1) != b"\n":
                file.write(b"\n")
        yield file
        file.flush()
        os.fsync(file.fileno())


def append(file: IO[bytes], line: str) -> None:
    file.write(line.encode() + b"\n")
    file.flush()
