"""A scenario's files: where they are found, and where a results folder keeps them."""

import json
import os
import re
import sys
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import Any

from gossipsim.base import limits
from gossipsim.base.errors import InputError, quoted, suggestion
from gossipsim.readers.source import Files, read_source
from gossipsim.scenario import document
from gossipsim.scenario.document import LONG_MARK, Document
from gossipsim.usercode.folder import CodeFolder
from gossipsim.usercode.loading import OwnCode

MAIN = "median_geometric"
_YAML = (".yaml", ".yml")


def examples() -> dict[str, Path]:
    """By name, such as `paper/median`. A wheel holds them in the package, a checkout beside it."""
    package = Path(__file__).resolve().parent.parent
    folder = (
        package / "examples" if (package / "examples").is_dir() else package.parent / "scenarios"
    )
    paths = sorted(folder.rglob("*.yaml"), key=lambda path: (len(path.parts), path))
    return {path.relative_to(folder).with_suffix("").as_posix(): path for path in paths}


def headline(path: Path) -> str:
    return path.read_text("utf-8").partition("\n")[0].removeprefix("#").strip()


def next_steps(path: Path) -> list[str]:
    """What an example's comments tell its user to do."""
    return re.findall(r"^# (Next: .*)", path.read_text("utf-8"), re.M)


def write_example(name: str | None, out: Path | None) -> list[Path]:
    """Copy an example, and the files that it names, without overwriting anything.

    A file brings its namesakes along, as `median.py` does `median.c`.
    """
    if name and name.endswith(_YAML) and out is None:  # `gossipsim init mine.yaml`
        out, name = Path(name), None
    known, name, out = examples(), name or MAIN, out or Path()
    if name not in known:
        raise InputError(f"there is no example {quoted(name)}; {suggestion(name, known)}")
    scenario = known[name]
    target = out if out.name.endswith(_YAML) else out / scenario.name
    copies = {target: scenario}
    for file in re.findall(r"path: ([\w./-]+)", scenario.read_text("utf-8")):
        for original in sorted(scenario.parent.glob(str(Path(file).with_suffix(".*")))):
            copies[target.parent / original.relative_to(scenario.parent)] = original
    for copy, original in copies.items():
        if copy.exists() and (copy.is_dir() or copy.read_bytes() != original.read_bytes()):
            raise InputError("already exists; move it, or choose another --out", file=str(copy))
    for copy, original in copies.items():
        copy.parent.mkdir(parents=True, exist_ok=True)
        copy.write_bytes(original.read_bytes())
    return list(copies)


SCENARIO = "scenario.yaml"
MANIFEST = "manifest.json"


def locate(path: str | os.PathLike[str]) -> Path:
    """From a file, a results folder, or the name of a shipped example."""
    file = Path(path)
    if (file / SCENARIO).is_file():
        return file / SCENARIO
    return file if file.is_file() else examples().get(file.as_posix(), file)


def read_scenario(file: Path) -> Document:
    stored = file.name == SCENARIO and file.with_name(MANIFEST).is_file()
    any_size = stored or _has_long_mark(file)
    source = read_source(file, sys.maxsize if any_size else limits.SCENARIO_BYTES)
    try:
        source.require_legible(text := source.text())
        given = document.parse(text, source.name, any_size)
    except InputError as error:
        if not stored or (tree := _from_first_release(file.parent)) is None:
            raise
        note = f"Line {error.line} of {SCENARIO} cannot be read; ran the scenario in {MANIFEST}."
        given = Document(tree, source.name, notes=[note])
    given.notes += source.notes
    if isinstance(given.tree, dict):
        given.tree.setdefault("name", file.stem[:200])
    return given


def _has_long_mark(file: Path) -> bool:
    with suppress(OSError, ValueError):
        if file.is_file():
            with file.open(encoding="utf-8-sig", errors="replace") as lines:
                return lines.read(len(LONG_MARK)) == LONG_MARK
    return False


def _from_first_release(folder: Path) -> dict[str, Any] | None:
    """gossipsim 0.1.0 wrote some text as YAML that is not valid, but kept it as JSON too."""
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
        if "version" in manifest:
            return None
        tree = manifest["scenario"] | {"trials": manifest["trials"]}
        with suppress(OSError):  # an unfinished run has no summary
            summary = json.loads((folder / "summary.json").read_bytes())
            tree |= {key: summary[key] for key in ("name", "description")}
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        return None
    return tree


_PATH_KEY = re.compile(r"(^|\.)path *(,|$)")


def paths_in(tree: Any) -> list[str]:
    found: list[str] = []
    with_paths(tree, found.append)
    return list(dict.fromkeys(found))


def with_paths(value: Any, change: Callable[[str], Any], is_path: bool = False) -> Any:
    if isinstance(value, dict):
        return {
            key: with_paths(entry, change, bool(_PATH_KEY.search(key)))
            for key, entry in value.items()
        }
    if isinstance(value, list):
        return [with_paths(entry, change, is_path) for entry in value]
    return change(value) if is_path and isinstance(value, str) else value


def relocate(tree: Any, files: Files, code: OwnCode) -> tuple[Any, dict[str, bytes]]:
    """The tree with its paths under `inputs/`, and the content of every file there.

    Relocating the result again changes no name, which lets a folder resume from its own scenario.
    """
    paths = [path for path in paths_in(tree) if path in files.sources]
    contents: dict[str, bytes] = {}
    moved: dict[str, str] = {}
    # Code goes first, since a module cannot be renamed. Each folder of code stays apart.
    homes: dict[CodeFolder, str] = {}
    for path in filter(code.files_run.__contains__, paths):
        folder, name = code.files_run[path]
        home = homes.setdefault(folder, f"inputs/code-{len(homes) + 1}" if homes else "inputs")
        contents |= {f"{home}/{file}": content for file, content in sorted(folder.files.items())}
        while f"{home}/{name}" in moved.values():  # a sweep may not list one path twice
            name = f"./{name}"
        moved[path] = f"{home}/{name}"
    taken = {_folded(stored.split("/")[1]) for stored in contents}
    for path in paths:
        if path not in moved:
            moved[path] = f"inputs/{_free_name(path, taken)}"
            contents[moved[path]] = files.sources[path].content
    return with_paths(tree, lambda path: moved.get(path, path)), contents


def _free_name(path: str, taken: set[str]) -> str:
    name = wanted = re.sub(r"[^\w.-]", "_", PurePosixPath(path.replace("\\", "/")).name)
    number = 1
    while _folded(name) in taken:
        number += 1
        name = f"{number}-{wanted}"
    taken.add(_folded(name))
    return name


def _folded(name: str) -> str:
    """On Windows and macOS, names that differ only by case are one file."""
    return unicodedata.normalize("NFC", name).casefold()
