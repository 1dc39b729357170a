"""A folder of the user's Python, read once and run from memory.

Its modules live in a package of their own, and their `import` statements look there first. So two
folders may each have a `helper.py`, and a folder that is loaded again shows its edits. What the
user's script has set in its own import of such a module is carried over.
"""

import ast
import builtins
import fnmatch
import importlib
import os
import sys
import warnings
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.util import module_from_spec, resolve_name, source_from_cache
from itertools import count
from pathlib import Path, PurePosixPath
from types import ModuleType
from typing import Any

from gossipsim.base.errors import InputError
from gossipsim.base.installed import is_installed, own_module
from gossipsim.readers.source import Source, read_source
from gossipsim.usercode.script_values import ScriptValues

_loads = count()


class CodeFolder(Loader):
    """`known` holds files as they were read before. With `sealed`, no others are looked for.

    `copy` is where the sources are on a machine that lacks `path`; numba's cache needs real files.
    """

    def __init__(
        self, path: Path, known: Mapping[str, bytes], sealed: bool = False, copy: Path | None = None
    ) -> None:
        self.path, self._real_path, self._copy = path, path.resolve(), copy
        self.files: dict[str, bytes] = {}  # all that the code needs, by path within the folder
        self.data: set[str] = set()  # those that it opens for itself
        self.files_run: dict[str, ModuleType] = {}  # those that a scenario names
        self.followed: list[ScriptValues] = []
        self.set_by_script: dict[str, dict[str, Any]] = {}  # in a worker, which has no script
        self._known, self._sealed, self._loading = dict(known), sealed, False
        self._named: set[str] = set()
        self._homes: dict[str, Path | None] = {}  # the folder that holds each top-level module
        # numba's cache keeps the names of modules, so a folder has the same one in every run.
        self.package = f"gossipsim_own_{zlib.crc32(bytes(self._real_path)):x}_{next(_loads)}"
        self._builtins = vars(builtins) | {"__import__": self._import}
        self._importlib = ModuleType("importlib")
        vars(self._importlib).update(
            import_module=self._import_module, __getattr__=lambda name: getattr(importlib, name)
        )
        root = ModuleSpec(self.package, self, is_package=True)
        sys.modules[self.package] = module_from_spec(root)
        if _FINDER not in sys.meta_path:
            sys.meta_path.insert(0, _FINDER)

    def run(self, file: str, content: bytes) -> ModuleType:
        """Run a file of this folder as a script is run, and keep all that it may come to need."""
        if file not in self.files_run:
            self.files[file] = self._known[file] = content
            self._named.add(file)
            stem = file.removesuffix(".py")
            with self._reading_the_disk():
                if stem.isidentifier() and self._file_of(stem) == file:
                    module = importlib.import_module(f"{self.package}.{stem}")
                else:
                    spec = self._spec(f"{self.package}.file-{len(self.files_run)}", file)
                    module = sys.modules[spec.name] = module_from_spec(spec)
                    self.exec_module(module)
            self.files_run[file] = module
        return self.files_run[file]

    def modules(self) -> dict[str, ModuleType]:
        """Those that have been run, by their names within the folder."""
        prefix = f"{self.package}."
        return {
            name.removeprefix(prefix): module
            for name, module in sys.modules.copy().items()
            if name.startswith(prefix)
        }

    @contextmanager
    def _reading_the_disk(self) -> Iterator[None]:
        import_path, self._loading = sys.path[:], not self._sealed
        sys.path.insert(0, str(self._real_path))  # for what is not plain Python
        importlib.invalidate_caches()
        try:
            with watching_reads() as opened:
                yield
            self._read_later_imports()
            if self._loading:
                self._keep_data(opened)
        finally:
            sys.path[:], self._loading = import_path, False

    def _read_later_imports(self) -> None:
        scanned: set[str] = set()
        while waiting := self._named.union(fnmatch.filter(self.files, "*.py")) - scanned:
            scanned |= waiting
            for file in waiting:
                package = ".".join([self.package, *PurePosixPath(file).parent.parts])
                for wanted in imports_in(self.files[file], package):
                    for name in self._matching(wanted.removeprefix(f"{self.package}.")):
                        parts = name.split(".")
                        for length in range(1, len(parts) + 1):
                            self._file_of(".".join(parts[:length]))

    def _matching(self, name: str) -> list[str]:
        if not name.endswith("*"):
            return [name]
        pattern = name.replace(".", "/") + ".py"
        found = [path.relative_to(self._real_path) for path in self._real_path.glob(pattern)]
        return [".".join(path.with_suffix("").parts) for path in found]

    def _keep_data(self, opened: set[str]) -> None:
        for name in opened:
            with suppress(ValueError):  # Python opens the cached form of a file in its place
                name = source_from_cache(name)
            path = Path(name).parent.resolve() / Path(name).name
            # A folder may hold installed packages, or like the examples, lie within one.
            of_a_package = is_installed(path) and not is_installed(self._real_path)
            if of_a_package or not path.is_relative_to(self._real_path):
                continue
            file = path.relative_to(self._real_path)
            if not any(part.startswith((".", "__pycache__")) for part in file.parts):
                with suppress(InputError):  # it is missing, or too big to keep
                    self.files.setdefault(file.as_posix(), read_source(path).content)
                    self.data.add(file.as_posix())

    def _file_of(self, name: str) -> str | None:
        """A module's file; or for a package with no `__init__.py`, its folder and a slash."""
        stem, home = name.replace(".", "/"), self._home(name.partition(".")[0])
        choices = (f"{stem}/__init__.py", f"{stem}.py")
        for file in choices:
            if file in self._known:
                self.files[file] = self._known[file]
                return file
        for file in choices:
            if home and os.path.isfile(home / file):  # noqa: PTH113 (Path raises on a long name)
                with watching_reads():  # apart from the files that the code opens for itself
                    self.files[file] = self._known[file] = read_source(home / file).content
                return file
        holds_modules = any(
            one.startswith(f"{stem}/") and one.endswith(".py") for one in self._known
        )
        return f"{stem}/" if holds_modules or (home and (home / stem).is_dir()) else None

    def _home(self, top: str) -> Path | None:
        if self._loading and self._homes.get(top) is None and top.isidentifier():
            place = own_module(top, [str(self._real_path)])
            bare_folder = place and place.is_dir() and not (place / "__init__.py").is_file()
            if place is None or bare_folder:  # which, as in Python, gives way to any module
                place = own_module(top)
            self._homes[top] = place and place.parent
        return self._homes.get(top) if self._loading else None

    def _is_own(self, name: str, importer: str) -> bool:
        top = name.partition(".")[0]
        if importer == f"{self.package}.{top}" and f"{top}.py" in self.files:
            return False  # a rule in random.py means Python's `random`
        return top != "gossipsim" and self._file_of(top) is not None

    def _import(
        self,
        name: str,
        globals: Mapping[str, Any] | None = None,
        locals: Mapping[str, Any] | None = None,
        fromlist: Sequence[str] | None = (),
        level: int = 0,
    ) -> ModuleType:
        if level or not self._is_own(name, (globals or {}).get("__name__", "")):
            module = builtins.__import__(name, globals, locals, fromlist, level)
            return self._importlib if module is importlib else module
        try:
            module = builtins.__import__(f"{self.package}.{name}", fromlist=fromlist)
        except ModuleNotFoundError as error:
            error.args = (str(error).replace(f"{self.package}.", ""),)
            error.msg = error.args[0]
            raise
        return module if fromlist else sys.modules[f"{self.package}.{name.partition('.')[0]}"]

    def _import_module(self, name: str, package: str | None = None) -> ModuleType:
        name = resolve_name(name, package)
        return importlib.import_module(f"{self.package}.{name}" if self._is_own(name, "") else name)

    def find(self, full_name: str) -> ModuleSpec | None:
        file = self._file_of(full_name.removeprefix(f"{self.package}."))
        return None if file is None else self._spec(full_name, file)

    def _spec(self, full_name: str, file: str) -> ModuleSpec:
        home = self._homes.get(file.partition("/")[0].removesuffix(".py"))
        origin = (self.path if home is None or home == self._real_path else home) / file
        is_package = file.endswith(("/", "/__init__.py"))
        spec = ModuleSpec(
            full_name, self, origin=str(origin), loader_state=file, is_package=is_package
        )
        spec.has_location = True
        return spec

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__ is not None
        file, origin = module.__spec__.loader_state, str(module.__spec__.origin)
        vars(module)["__builtins__"] = self._builtins
        if file in self.files:
            # A scenario's own file is decoded like its other inputs, and a module as Python does.
            content = self.files[file]
            text = Source(origin, content).text() if file in self._named else content
            on_disk = self._copy / file if self._copy else origin
            exec(compile(text, on_disk, "exec", dont_inherit=True), vars(module))
            name = module.__name__.removeprefix(f"{self.package}.")
            vars(module).update(self.set_by_script.get(name, {}))
            if not self._sealed and file not in self._named:
                self.followed.append(values := ScriptValues(name, module))
                values.take()


class _Finder(MetaPathFinder):
    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        root = sys.modules.get(name.partition(".")[0])
        folder = getattr(getattr(root, "__spec__", None), "loader", None)
        return folder.find(name) if isinstance(folder, CodeFolder) else None


_FINDER = _Finder()


_IMPORTERS = ("import_module", "__import__")

_opened: ContextVar[set[str] | None] = ContextVar("opened", default=None)


def imports_in(source: bytes, package: str) -> Iterator[str]:
    """The full names that the source may import, inside functions too.

    A name that the code puts together as it runs ends in `*`.
    """
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(source)
    except (SyntaxError, ValueError):
        return  # importing the module says so, if that ever happens
    for node in ast.walk(tree):
        with suppress(ImportError):  # a relative import that leaves its package
            yield from (resolve_name(name, package) for name in _names(node))


def _names(node: ast.AST) -> list[str]:
    match node:
        case ast.Import(names):
            return [alias.name for alias in names]
        case ast.ImportFrom(module, names, level):
            parent = "." * level + (f"{module}." if module else "")
            return [parent + (alias.name if alias.name != "*" else "__all__") for alias in names]
        case ast.Call(ast.Name(called) | ast.Attribute(_, called), [first, *_]):
            if called in _IMPORTERS:
                return [_wanted(first)]
    return []


def _wanted(argument: ast.expr) -> str:
    match argument:
        case ast.Constant(str(name)):
            return name
        case ast.JoinedStr([ast.Constant(str(start)), *_]) | ast.BinOp(ast.Constant(str(start))):
            return f"{start}*"
    return "*"


@contextmanager
def watching_reads() -> Iterator[set[str]]:
    """Collects the files that the block opens for reading."""
    _watch()
    opened: set[str] = set()
    token = _opened.set(opened)
    try:
        yield opened
    finally:
        _opened.reset(token)


@cache
def _watch() -> None:
    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open" and (opened := _opened.get()) is not None:
            path, _, flags = arguments
            if not isinstance(path, int) and not flags & (os.O_WRONLY | os.O_RDWR):
                opened.add(str(Path(os.fsdecode(path)).absolute()))

    sys.addaudithook(hook)
