"""Reading a results folder's files, and writing them so that none is ever half there."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from gossipsim.base.errors import InputError

FORMAT = 1

JOURNAL = "journal.jsonl"
TUNING_JOURNAL = "tuning.jsonl"
SUMMARY = "summary.json"
REPLAY = "replay.json"

DAMAGED = "is damaged, or is not from gossipsim"


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Has an error name this file, and say what to do if Windows refuses it for being open."""
    try:
        yield
    except OSError as error:
        error.filename = str(path)
        if isinstance(error, PermissionError):
            error.add_note("If it is open in another program, close it and try again.")
        raise


@contextmanager
def writing(path: Path, mode: str = "w") -> Iterator[IO[Any]]:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.partial")
    text: dict[str, Any] = {"encoding": "utf-8", "errors": "replace", "newline": ""}
    try:
        with naming(path):
            with partial.open(mode, **({} if "b" in mode else text)) as file:
                yield file
            partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with writing(path) as file:
        file.write(text)


def write_bytes(path: Path, content: bytes) -> None:
    with writing(path, "wb") as file:
        file.write(content)


def read_json(path: Path, *required: str) -> dict[str, Any]:
    try:
        found = json.loads(path.read_bytes())
        version = found["format"]
        if version > FORMAT:
            cause = f"is in format {version}, from a newer gossipsim; this one reads {FORMAT}"
            raise InputError(cause, file=str(path))
        return found | {name: found[name] for name in required}
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", file=str(path)) from None
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(DAMAGED, file=str(path)) from None
