"""A whole scenario: its document, its files, and the cases of its sweep."""

import copy
import os
import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from gossipsim.base.errors import InputError, InputWarning, Key, some, under
from gossipsim.base.words import in_words
from gossipsim.readers.source import Files, Source
from gossipsim.scenario import sweep
from gossipsim.scenario.case import Case, CaseBuilder
from gossipsim.scenario.checks import checked, repeated_graphs
from gossipsim.scenario.document import Document
from gossipsim.scenario.estimate import Estimate
from gossipsim.scenario.files import locate, paths_in, read_scenario, relocate
from gossipsim.scenario.from_python import Converter
from gossipsim.scenario.settings import validate
from gossipsim.usercode.loading import OwnCode, OwnObject


class Plan:
    """A scenario that has been checked, with all its files read."""

    def __init__(
        self,
        given: Document,
        files: Files,
        objects: list[OwnObject],
        overrides: Mapping[str, Any],
        overridden_by: str = "--set",
        earlier: OwnCode | None = None,
    ) -> None:
        self.document = replace(given, tree=copy.deepcopy(given.tree))
        self.files, self.objects = files, objects
        self.code = OwnCode(files, objects, earlier)
        self._overridden: list[Key] = []
        self._overridden_by = overridden_by
        origins: dict[Key, Key] = {}
        self.cases: list[Case] = []
        self.estimate = Estimate()
        try:
            self._override(overrides)
            chosen = []
            for choice in sweep.expand(self.document.tree):
                origins = choice.origins
                self.estimate.add_keys(settings := validate(choice.tree))
                chosen.append((choice, settings))
            builder = CaseBuilder(files, self.code)
            for choice, settings in chosen:
                origins = choice.origins
                case = builder.build(settings, choice.values, choice.named)
                self.cases.append(checked(case, self.estimate))
                if doubt := self.estimate.take_doubt():
                    warnings.warn(str(self._placed(doubt, origins)), InputWarning, stacklevel=1)
        except InputError as error:
            raise self._placed(error, origins) from None

    @classmethod
    def load(
        cls,
        path: str | os.PathLike[str],
        overrides: Mapping[str, Any] | None = None,
        overridden_by: str = "--set",
    ) -> "Plan":
        """From a file, a results folder, or the name of a shipped example."""
        file = locate(path)
        given = read_scenario(file)
        return cls(given, Files(file.parent), [], overrides or {}, overridden_by)

    @classmethod
    def build(cls, keys: Mapping[str, Any]) -> "Plan":
        files, objects = Files(Path()), list[OwnObject]()
        return cls(Document(Converter(files, objects).plain(keys, "")), files, objects, {})

    def changed(self, overrides: Mapping[str, Any]) -> "Plan":
        files = Files(self.files.folder)
        files.sources.update(self.files.sources)
        return Plan(self.document, files, list(self.objects), overrides, "set", self.code)

    def _override(self, overrides: Mapping[str, Any]) -> None:
        if not isinstance(self.document.tree, dict):
            raise InputError(
                "must hold keys such as topology and data; `gossipsim init` writes one"
            )
        converter = Converter(self.files, self.objects)
        for dotted, value in overrides.items():
            try:
                with under(dotted):
                    plain = converter.plain(value, dotted)
                self._overridden += sweep.override(self.document.tree, dotted, plain)
            except InputError as error:
                if error.key[:1] != ("sweep",):
                    error.file, error.key = self._overridden_by, (dotted,)
                raise

    def _placed(self, error: InputError, origins: dict[Key, Key]) -> InputError:
        """Give an error about a key the file and line on which the user wrote that key."""
        if error.file:
            return error
        key, lines = error.key, self.document.lines

        def touches(other: Key) -> bool:
            return key[: len(other)] == other or (key not in lines and other[: len(key)] == key)

        key = next((origin for place, origin in origins.items() if key and touches(place)), key)
        if key and any(map(touches, self._overridden)):
            error.file = self._overridden_by
        else:
            error.file = self.document.name
            error.line = next(
                (lines[key[:n]] for n in range(len(key), -1, -1) if key[:n] in lines), 0
            )
        return error

    @property
    def name(self) -> str:
        return self.cases[0].settings.name

    @property
    def description(self) -> str:
        return self.cases[0].settings.description

    @property
    def trials(self) -> int:
        return self.cases[0].settings.trials

    def _sources(self) -> list[Source]:
        named = set(paths_in(self.document.tree))  # a change may have replaced some files
        return [source for path, source in self.files.sources.items() if path in named]

    def doubts(self) -> list[str]:
        """Those of the notes which say that an input may not have been read as it was meant."""
        return [note for source in self._sources() for note in source.warnings]

    def notes(self) -> list[str]:
        notes = [
            *self.document.notes,
            *(note for source in self._sources() for note in source.notes),
            *(note for case in self.cases for note in case.notes),
            *repeated_graphs(self.cases),
            *(
                f"The run has the script's own {some(list(values))} in the module {module}. "
                "The results folder keeps only the file, so alone it would give other numbers."
                for module, values in self.code.set_by_script().items()
            ),
        ]
        return list(dict.fromkeys(notes))

    def untuned(self) -> list[str]:
        """What a command that runs no tuning trials should say of the values that it uses."""
        notes = (
            f"Only `run` tunes {one.label}; `live`, `trace` and `replay` use its first values, "
            f"{in_words(one.tuned)}."
            for case in self.cases
            for one in case.algorithms
            if one.candidates
        )
        return list(dict.fromkeys(notes))

    def stored(self) -> tuple[dict[str, Any], dict[str, bytes]]:
        """The scenario as a results folder keeps it: defaults filled in, files under `inputs/`."""
        tree = sweep.with_defaults(self.document.tree, [case.filled for case in self.cases])
        return relocate(tree, self.files, self.code)
