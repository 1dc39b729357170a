"""Users' rules and problems: from a Python file that a scenario names, or passed as objects."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import TypeVar

from gossipsim.algorithms.catalog import catalog
from gossipsim.base.errors import InputError, describe_failure, quoted, some, suggestion
from gossipsim.inputs.files.source import Files
from gossipsim.problems.custom import Problem
from gossipsim.rules.rule import Rule

Own = TypeVar("Own", Rule, Problem)


class OwnCode:
    def __init__(self, files: Files, objects: list[Rule | Problem]) -> None:
        self.files = files
        self.objects = objects
        self._modules: dict[str, ModuleType] = {}

    def find(self, kind: type[Own], path: str | None, name: str | None) -> Own:
        pool = self.objects if path is None else vars(self._run(path)).values()
        imported = [rule for rules in catalog().values() for rule in rules] if path else []
        found = {one.name: one for one in pool if isinstance(one, kind) and one not in imported}
        if path is None and name not in found:
            passed = f"; {quoted(name)} was passed from Python, so name its file" if name else ""
            raise InputError(f"this key is required{passed}", "path")
        if not found:
            raise InputError(f"{path} defines no gossipsim.{kind.__name__}", "path")
        if name is None and len(found) > 1:
            raise InputError(f"{path} defines {some(list(found))}; choose with `name`", "path")
        if name is not None and name not in found:
            raise InputError(f"{path} has no {quoted(name)}; {suggestion(name, found)}", "name")
        return found[name or next(iter(found))]

    def _run(self, path: str) -> ModuleType:
        """The module is in no import path, so its functions travel to workers by value."""
        if path not in self._modules:
            source, module = self.files.open(path), ModuleType("gossipsim_own_code")
            module.__file__ = source.name
            try:
                code = compile(source.text(), source.name, "exec", dont_inherit=True)
                with _importable(module, Path(source.name).parent.resolve()):
                    exec(code, vars(module))
            except SyntaxError as error:
                raise source.error(f"SyntaxError: {error.msg}", error.lineno or 0) from None
            except InputError:
                raise
            except (Exception, SystemExit) as error:
                place, _, cause = describe_failure(error).partition(": ")
                raise InputError(cause, file=place) from None
            self._modules[path] = module
        return self._modules[path]


@contextmanager
def _importable(module: ModuleType, folder: Path) -> Iterator[None]:
    """As for a script: it may import its neighbours, and dataclasses may look it up."""
    sys.modules[module.__name__] = module
    sys.path.insert(0, str(folder))
    try:
        yield
    finally:
        sys.path.remove(str(folder))
        del sys.modules[module.__name__]
