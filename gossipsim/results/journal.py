"""Every trial as one line of JSON, appended as it ends. This is what `--resume` goes on from."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

Outcomes = dict[tuple[int, int, int], dict[str, Any]]  # by case, algorithm and trial


def read_journal(path: Path) -> Outcomes:
    """A line that a crash cut short is passed over, so its trial is run again."""
    outcomes: Outcomes = {}
    if not path.exists():
        return outcomes
    with path.open("rb") as lines:
        for line in lines:
            try:
                outcome = json.loads(line)
                curves = {k: np.array(v, float) for k, v in outcome.get("curves", {}).items()}
                case, algorithm, trial = outcome["task"]
                if outcome["final"]["status"]:
                    outcomes[case, algorithm, trial] = outcome | {"curves": curves}
            except (ValueError, KeyError, TypeError, AttributeError):
                continue
    return outcomes


@contextmanager
def appending(path: Path) -> Iterator[BinaryIO]:
    with path.open("a+b") as file:
        if file.seek(0, os.SEEK_END):
            file.seek(-1, os.SEEK_END)
            if file.read(1) != b"\n":
                file.write(b"\n")
        yield file
        file.flush()
        os.fsync(file.fileno())


def append(file: BinaryIO, line: str) -> None:
    file.write(line.encode() + b"\n")
    file.flush()
