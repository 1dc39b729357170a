"""A results folder: making one, and claiming it for one run."""

import json
import os
import re
import shutil
import time
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from gossipsim.base.errors import InputError
from gossipsim.results.files import (
    JOURNAL,
    REPLAY,
    SUMMARY,
    TUNING_JOURNAL,
    naming,
    read_json,
    write_bytes,
    write_text,
    writing,
)
from gossipsim.results.journal import TrialResults, append
from gossipsim.results.manifest import Manifest, manifest_of, read_manifest, scenario_key
from gossipsim.results.replacing import draft_in, kept_aside, numbered, put_aside, unused
from gossipsim.results.resuming import Moves, moved, moves_from
from gossipsim.scenario import document
from gossipsim.scenario.files import MANIFEST, SCENARIO
from gossipsim.scenario.plan import Plan

REPORT = ("figures", "report.html")
_RESULTS = (
    *(SUMMARY, JOURNAL, REPLAY, *REPORT, TUNING_JOURNAL, "tuning.csv"),
    *("trials.csv", "curves.csv", "mean_curves.csv", "nodes.csv", "tracking.csv"),
)
# The manifest goes last, so that a folder that was only half cleared is still known as ours.
_OURS = (*_RESULTS, SCENARIO, "inputs", MANIFEST)


def new_folder(name: str) -> Path:
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()  # for any locale
    safe = re.sub(r"[^\w-]+", "_", plain)[:50].strip("_-") or "run"
    stem = f"{safe}-{time.strftime('%Y%m%d-%H%M%S')}"
    for folder in numbered(Path("results", stem)):
        try:
            folder.mkdir(parents=True)
            break
        except FileExistsError:
            continue
        except OSError as error:
            raise InputError(
                f"cannot be made: {error.strerror}; use --out", file=str(folder)
            ) from None
    return folder


class Earlier(NamedTuple):
    """The copy of a folder as another version left it."""

    folder: Path
    moves: dict[str, Moves]

    def trials(self, journal: str) -> TrialResults:
        return moved(self.folder / journal, self.moves[journal])


class Claim(NamedTuple):
    key: str  # of the scenario
    earlier: Earlier | None  # if another version began the run


@contextmanager
def claim(folder: Path, plan: Plan, resume: bool, overwrite: bool) -> Iterator[Claim]:
    """Hold the folder's lock, having checked that this run belongs there."""
    from filelock import FileLock, Timeout

    lock = FileLock(folder / ".lock", timeout=0)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise InputError("another run is writing here", file=str(folder)) from None
    except OSError as error:
        raise InputError(f"cannot hold results: {error.strerror}", file=str(folder)) from None
    try:
        manifest = manifest_of(plan)
        stored, earlier = _make_room(folder, resume, overwrite), None
        if stored is None:
            write_text(folder / MANIFEST, json.dumps(manifest))  # from now on, it is known as ours
        elif earlier := _take_over(folder, stored, manifest, plan):
            manifest["earlier"] = earlier.folder.name
        tree, inputs = plan.stored()
        for name, content in inputs.items():
            write_bytes(folder / name, content)
        write_text(folder / SCENARIO, document.dump(tree))
        write_text(folder / MANIFEST, json.dumps(manifest))
        _settle_journals(folder, manifest)
        yield Claim(scenario_key(manifest), earlier)
    except BaseException as error:
        for aside in kept_aside(folder):
            error.add_note(
                f"Until this run has finished, the results before it are kept in {aside}"
            )
        raise
    finally:
        lock.release()


def _take_over(folder: Path, stored: Manifest, now: Manifest, plan: Plan) -> Earlier | None:
    """Make ready to go on with the stored run."""
    try:
        moves = moves_from(stored, now, plan)
        if stored["version"] != now["version"]:
            return Earlier(folder / _set_aside(folder, stored), moves)
        earlier = None
        if "earlier" in stored and (copy := folder / stored["earlier"]).is_dir():
            earlier = Earlier(copy, moves_from(read_manifest(copy), now, plan))
    except InputError as error:
        raise InputError(
            f"cannot resume: {error}; choose another --out", file=str(folder)
        ) from None
    for name in moves:
        if (folder / name).exists():
            with writing(_renumbered(folder, name, now), "wb") as file:
                for result in moved(folder / name, moves[name]).values():
                    append(file, result.to_json())
                os.fsync(file.fileno())
    return earlier


def _renumbered(folder: Path, journal: str, manifest: Manifest) -> Path:
    return folder / f".{journal}.for-{scenario_key(manifest)}"


def _settle_journals(folder: Path, manifest: Manifest) -> None:
    """A renumbered journal counts from when its manifest is stored, so a kill loses nothing."""
    for name in (JOURNAL, TUNING_JOURNAL):
        for path in list(folder.glob(f".{name}.for-*")):
            if path == _renumbered(folder, name, manifest):
                with naming(folder / name):
                    path.replace(folder / name)
            else:
                path.unlink()


def _make_room(folder: Path, resume: bool, overwrite: bool) -> Manifest | None:
    """Returns the manifest of the run that is to be resumed, if there is one."""
    present = [name for name in _OURS if (folder / name).exists()]
    if not present:
        return None
    if MANIFEST not in present:
        cause = f"holds a {present[0]} that is not part of a run; choose another --out"
        raise InputError(cause, file=str(folder))
    _settle_journals(folder, stored := read_manifest(folder))
    if resume:
        return stored
    if not overwrite:
        cause = "already holds results; add --resume or --overwrite, or choose another --out"
        raise InputError(cause, file=str(folder))
    put_aside(folder, _OURS)
    return None


def _set_aside(folder: Path, stored: Manifest) -> str:
    """Copy another version's run into a folder of its own, and only then clear its results.

    Its manifest names the copy once that is whole, so this can go on after a kill at any point.
    """
    if "copied_to" not in stored:
        copy = unused(folder / ("from-" + re.sub(r"[^\w.]", "_", str(stored["version"]))[:20]))
        with draft_in(folder) as draft:
            for path in filter(Path.exists, map(folder.joinpath, _OURS)):
                _copy(path, draft / path.name)
            draft.rename(copy)
        stored = read_json(folder / MANIFEST) | {"copied_to": copy.name}
        write_text(folder / MANIFEST, json.dumps(stored))
    shutil.rmtree(put_aside(folder, _RESULTS), ignore_errors=True)
    return stored["copied_to"]


def _copy(source: Path, target: Path) -> None:
    if source.is_dir():
        shutil.copytree(source, target)
        return
    try:
        target.hardlink_to(source.resolve())  # takes no room, so a full disk is no obstacle
    except OSError:
        shutil.copy2(source, target)
