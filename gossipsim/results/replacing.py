"""Replaces several files of a results folder at once, or none of them.

Windows will not move or delete a file that a program has open. So old files are only put aside,
which can be undone, and are deleted once the new ones are in place.
"""

import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from gossipsim.results.files import SUMMARY, naming

_ASIDE = ".replaced"


@contextmanager
def draft_in(folder: Path) -> Iterator[Path]:
    """An empty folder, in which to prepare files out of sight."""
    draft = folder / ".draft"
    shutil.rmtree(draft, ignore_errors=True)  # a killed run's
    draft.mkdir()
    try:
        yield draft
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def publish(draft: Path, outdated: Iterable[str]) -> None:
    """The summary marks the other files as complete, so it leaves first and arrives last."""
    folder = draft.parent
    others = sorted(path.name for path in draft.iterdir() if path.name != SUMMARY)
    put_aside(folder, [SUMMARY, *others, *outdated], [draft / name for name in [*others, SUMMARY]])
    for aside in kept_aside(folder):
        shutil.rmtree(aside, ignore_errors=True)


def put_aside(folder: Path, names: Iterable[str], arriving: Sequence[Path] = ()) -> Path:
    """Returns where the files went. If one of them cannot move, all stay as they were."""
    aside = unused(folder / _ASIDE)
    moves = [(folder / name, aside / name) for name in names if (folder / name).exists()]
    moves += [(path, folder / path.name) for path in arriving]
    aside.mkdir()
    try:
        for source, target in moves:
            with naming(folder / source.name):
                source.rename(target)
    except (OSError, KeyboardInterrupt):
        for source, target in reversed(moves):
            if not source.exists():
                target.rename(source)
        raise
    finally:
        with suppress(OSError):
            aside.rmdir()  # if it is empty
    return aside


def kept_aside(folder: Path) -> list[Path]:
    return sorted([*folder.glob(_ASIDE), *folder.glob(f"{_ASIDE}-[0-9]*")])


def numbered(path: Path) -> Iterator[Path]:
    yield path
    yield from (path.with_name(f"{path.name}-{number}") for number in count(2))


def unused(path: Path) -> Path:
    return next(one for one in numbered(path) if not one.exists())
