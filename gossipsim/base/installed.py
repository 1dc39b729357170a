"""Tells the user's own modules from those that are installed, which every machine has."""

import sys
import sysconfig
from importlib.machinery import EXTENSION_SUFFIXES, PathFinder
from pathlib import Path

_PLACES = (
    *(Path(sysconfig.get_path(name)) for name in ("stdlib", "platstdlib")),
    Path(__file__).parent.parent,
)


def is_installed(file: str | Path) -> bool:
    path = Path(file)
    in_packages = not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
    return in_packages or any(map(path.is_relative_to, _PLACES))


def own_module(name: str, folders: list[str] | None = None) -> Path | None:
    """The file or folder of a top-level module, if it is the user's and is plain Python.

    It is looked for in `folders`, or else on the import path.
    """
    if name in ("gossipsim", "__main__", *sys.builtin_module_names):
        return None
    if (spec := PathFinder.find_spec(name, folders)) is None:
        return None
    place = Path(next(iter(spec.submodule_search_locations or ()), spec.origin or "")).absolute()
    if folders is None and is_installed(place):
        return None
    if not place.is_dir():
        return place if place.suffix == ".py" else None
    compiled = spec.origin and any(place.rglob(f"*{EXTENSION_SUFFIXES[-1]}"))
    return None if compiled else place
