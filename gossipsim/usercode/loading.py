"""Users' rules, problems and metrics: from a file that a scenario names, or passed as objects."""

from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from gossipsim.algorithms.catalog import catalog
from gossipsim.base.errors import InputError, describe_failure, quoted, some, suggestion
from gossipsim.metrics.custom import Metric
from gossipsim.problems.custom import Problem
from gossipsim.readers.source import Files
from gossipsim.rules.actor import ActorRule, as_rule
from gossipsim.rules.rule import Rule
from gossipsim.usercode.folder import CodeFolder
from gossipsim.usercode.script_values import ScriptValues

OwnObject = Rule | Problem | Metric
Own = TypeVar("Own", Rule, Problem, Metric)


class CodeFile(NamedTuple):
    folder: CodeFolder
    name: str

    def defined(self, kind: type[Own]) -> dict[str, Own]:
        built_in = [rule for rules in catalog().values() for rule in rules]
        members = map(as_rule, vars(self.folder.files_run[self.name]).values())
        return {one.name: one for one in members if isinstance(one, kind) and one not in built_in}


class OwnCode:
    """With `earlier`, a module that was read for that scenario is not read again."""

    def __init__(
        self, files: Files, objects: list[OwnObject], earlier: "OwnCode | None" = None
    ) -> None:
        self.files = files
        self.objects = objects
        self.files_run: dict[str, CodeFile] = {}  # by the scenario's path
        self.origins: dict[OwnObject, CodeFile] = {}  # of all that were found in files
        self._known: dict[Path, dict[str, bytes]] = {}
        for folder, _ in earlier.files_run.values() if earlier else ():
            self._known.setdefault(folder.path, {}).update(folder.files)

    def find(self, kind: type[Own], path: str | None, name: str | None) -> Own:
        if path is None:
            return self._passed(kind, name)
        found = self.defined(kind, path)
        if name is None:  # an actor that another builds on is not the one that is meant
            actors = [one.actor for one in found.values() if isinstance(one, ActorRule)]
            bases = {base.__name__ for actor in actors for base in actor.__mro__[1:]}
            found = {key: found[key] for key in found if key not in bases} or found
        if name is None and len(found) > 1:
            raise InputError(f"{path} defines {some(list(found))}; choose with `name`", "path")
        if name is not None and name not in found:
            raise InputError(f"{path} has no {quoted(name)}; {suggestion(name, found)}", "name")
        chosen = found[name or next(iter(found))]
        self.origins[chosen] = self.files_run[path]
        return chosen

    def defined(self, kind: type[Own], path: str) -> dict[str, Own]:
        if path not in self.files_run:
            self.files_run[path] = self._run(path)
        if not (found := self.files_run[path].defined(kind)):
            wanted = "Rule or Actor" if kind is Rule else kind.__name__
            raise InputError(f"{path} defines no gossipsim.{wanted}", "path")
        return found

    def follow_script(self) -> None:
        """The user's script may have set globals in its modules since the scenario was loaded."""
        for values in self._followed():
            values.take()

    def set_by_script(self) -> dict[str, dict[str, Any]]:
        """Those globals, by module."""
        return {values.name: values.taken for values in self._followed() if values.taken}

    def _followed(self) -> list[ScriptValues]:
        folders = dict.fromkeys(folder for folder, _ in self.files_run.values())
        return [values for folder in folders for values in folder.followed]

    def _passed(self, kind: type[Own], name: str | None) -> Own:
        for one in self.objects:
            if isinstance(one, kind) and one.name == name:
                return one
        passed = f"; {quoted(name)} was passed from Python, so name its file" if name else ""
        raise InputError(f"this key is required{passed}", "path")

    def _run(self, path: str) -> CodeFile:
        source = self.files.open(path)
        file = Path(source.name)
        folder = self._folder_for(file)
        try:
            folder.run(file.name, source.content)
        except SyntaxError as error:
            place = error.filename or source.name
            raise InputError(
                f"SyntaxError: {error.msg}", file=place, line=error.lineno or 0
            ) from None
        except InputError:
            raise
        except (Exception, SystemExit) as error:
            place, _, cause = describe_failure(error).partition(": ")
            raise InputError(cause, file=place) from None
        return CodeFile(folder, file.name)

    def _folder_for(self, file: Path) -> CodeFolder:
        """Neighbours share their modules, unless a results folder could not hold both names."""
        for folder, _ in self.files_run.values():
            rivals = {name for name in folder.files if name.casefold() == file.name.casefold()}
            if folder.path.resolve() == file.parent.resolve() and rivals <= {file.name}:
                return folder
        return CodeFolder(file.parent, self._known.get(file.parent, {}))
