"""The one exception for bad input, and the phrases that its messages share."""

import difflib
import inspect
import re
import shlex
import sys
import traceback
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from types import CodeType
from typing import Any

Key = tuple[str | int, ...]

OUT_OF_MEMORY = "out of memory"

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


class InputError(Exception):
    """A scenario, file or argument cannot be used. The message names the place and the cause.

    All bad input raises this. A trial that fails raises nothing, and has the `status` "failed" in
    the results.
    """

    def __init__(self, cause: str, *key: str | int, file: str = "", line: int = 0) -> None:
        super().__init__(cause)
        self.cause = cause
        self.key: Key = key
        self.file = file
        self.line = line

    def __str__(self) -> str:
        place = f"{self.file}:{self.line}" if self.line else self.file
        key = ".".join(shorten(str(part)) for part in self.key)
        return printable(": ".join(part for part in (place, key, self.cause) if part))


class InputWarning(UserWarning):
    """A scenario or file can be used, but its user should hear of something before the work."""


class RunError(RuntimeError):
    """A run cannot go on, through no fault of its input."""


@contextmanager
def under(*key: str | int) -> Iterator[None]:
    """Place the errors of a block below a scenario key, unless they name a file of their own."""
    try:
        yield
    except InputError as error:
        if not error.file:
            error.key = (*key, *error.key)
        raise


def printable(text: str) -> str:
    """Spell out control characters, so that a user's text cannot steer a terminal."""
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], text)


def shorten(text: str, width: int = 60) -> str:
    return text if len(text) <= width else text[: width - 1] + "…"


def quoted(value: object) -> str:
    return f"'{shorten(str(value))}'"


def for_the_shell(path: Path) -> str:
    """The path as one word of a command that the user may paste."""
    word = shlex.quote(text := path.as_posix())
    return f'"{text}"' if word != text and sys.platform == "win32" else word


def some(items: Sequence[object], most: int = 6) -> str:
    """The first few items, and how many more there are."""
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(str(item) for item in items[:most]) + more


def counted(count: float, noun: str) -> str:
    return f"{count:,.15g} {noun}{'' if count == 1 else 's'}"


def suggestion(word: object, known: Iterable[str]) -> str:
    """The closest known word, or else the choices."""
    choices = list(known)
    if close := difflib.get_close_matches(str(word)[:100].lower(), choices, n=1):
        return f"did you mean {quoted(close[0])}?"
    return f"choose from {some(choices, 16)}" if choices else "there are none to set here"


def _own_place(scope: dict[str, Any], code: CodeType, line: int) -> str:
    """Empty unless the code is the user's own."""
    # Code that travelled to a worker has lost its file's name, but its module has not.
    file = str(scope.get("__file__") or code.co_filename)
    package = str(scope.get("__name__")).partition(".")[0]
    own = package not in {"gossipsim", *sys.stdlib_module_names} and "-packages" not in file
    return f"{file}:{line}: " * own


def mistake_in(cause: str, *functions: Any) -> ValueError:
    """For what shows only after a user's function has returned. The first of theirs is blamed."""
    error, plain = ValueError(cause), filter(inspect.isfunction, functions)
    places = (
        _own_place(one.__globals__, one.__code__, one.__code__.co_firstlineno) for one in plain
    )
    vars(error)["place"] = next(filter(None, places), "")
    return error


def describe_failure(error: BaseException) -> str:
    """One line for an exception, placed at the innermost frame of the user's own code."""
    place = ""
    for frame, line in traceback.walk_tb(error.__traceback__):
        place = _own_place(frame.f_globals, frame.f_code, line) or place
    place = vars(error).get("place") or place
    if isinstance(error, MemoryError):
        return printable(place + OUT_OF_MEMORY)
    return printable(f"{place}{type(error).__name__}: {shorten(str(error), 200)}")
