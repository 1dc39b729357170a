"""The scenarios that ship with gossipsim."""

import re
from pathlib import Path

from gossipsim.base.errors import InputError, quoted, suggestion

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


def write_example(name: str | None, out: Path | None) -> list[Path]:
    """Copy an example, and the files that it names, without overwriting anything."""
    if name and name.endswith(_YAML) and out is None:  # `gossipsim init mine.yaml`
        out, name = Path(name), None
    known, name, out = examples(), name or MAIN, out or Path()
    if name not in known:
        raise InputError(f"there is no example {quoted(name)}; {suggestion(name, known)}")
    scenario = known[name]
    named = dict.fromkeys(re.findall(r"path: ([\w./-]+)", scenario.read_text("utf-8")))
    target = out if out.name.endswith(_YAML) else out / scenario.name
    copies = {target: scenario} | {target.parent / file: scenario.parent / file for file in named}
    for copy, original in copies.items():
        if copy.exists() and (copy.is_dir() or copy.read_bytes() != original.read_bytes()):
            raise InputError("already exists; move it, or choose another --out", file=str(copy))
    for copy, original in copies.items():
        copy.parent.mkdir(parents=True, exist_ok=True)
        copy.write_bytes(original.read_bytes())
    return list(copies)
