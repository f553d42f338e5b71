"""Keep each user's modules apart: two folders may each hold a `helper.py`, imported at any time.

A folder's modules are in `sys.modules` only while its code runs, and the program's own are put back afterwards.
"""

import os
import sys
from collections.abc import Callable, Mapping, Sequence
from functools import wraps
from importlib.machinery import BuiltinImporter, FrozenImporter, ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import spec_from_file_location
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any


def is_local(top: str, folder: Path) -> bool:
    """Whether `import top` would come from this folder, were it first on the path."""
    if top == "gomea_bench" or BuiltinImporter.find_spec(top) or FrozenImporter.find_spec(top):
        return False
    if (folder / f"{top}.py").is_file() or (folder / top / "__init__.py").is_file():
        return True
    # A folder without __init__.py yields to a proper module anywhere on the path.
    return (folder / top).is_dir() and getattr(PathFinder.find_spec(top), "origin", None) is None


class _Loader(SourceFileLoader):
    """Runs the source that was hashed: neither a later edit, nor a stale .pyc."""

    source: bytes

    def get_code(self, fullname: str) -> CodeType:
        return compile(self.source, self.path, "exec", dont_inherit=True)


class Modules:
    """The modules of one user's file. While they are in place, this is also the finder of new ones.

    Args:
        folder: The folder of the file.
        sources: The text of each module, by its path.
        local_names: The top-level modules that lie in `folder`.
        locations: For each top-level module that lies elsewhere, its file or its folders.
        working_folder: Where the code runs, if that matters to it.
    """

    active: "Modules | None" = None

    def __init__(
        self,
        *,
        folder: Path,
        sources: Mapping[Path, bytes],
        local_names: set[str],
        locations: Mapping[str, list[Path]],
        working_folder: Path | None,
    ) -> None:
        self.added_paths: list[str] = []  # what the file added to `sys.path` when it was imported
        self._folder = folder
        self._path = str(folder)
        self._sources = sources
        self._locations = locations
        self._tops = local_names | set(locations)
        self._working_folder = working_folder
        self._names: set[str] = set()
        self._own: dict[str, ModuleType] = {}
        self._hidden: dict[str, ModuleType] = {}
        self._working_folder_before = ""

    def run_main_file(self, code: CodeType, module: ModuleType) -> None:
        """Import the user's file. What it adds to `sys.path` then holds for its own code only."""
        before = set(sys.path)
        try:
            self.wrap(exec)(code, vars(module))
        finally:
            added = [path for path in sys.path if path not in before]
            sys.path[:] = [path for path in sys.path if path in before]
            self.added_paths = [str((self._working_folder or Path.cwd()) / path) for path in added]

    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        top = name.partition(".")[0]
        if top not in self._tops and not (path is None and is_local(top, self._folder)):
            return None
        spec = self._find_top_level(top) if path is None else PathFinder.find_spec(name, list(path))
        if spec is None:
            return None
        self._tops.add(top)
        self._names.add(name)
        if spec.origin and spec.origin.endswith(".py") and Path(spec.origin) in self._sources:
            spec.loader = loader = _Loader(name, spec.origin)
            loader.source = self._sources[Path(spec.origin)]
        return spec

    def _find_top_level(self, top: str) -> ModuleSpec | None:
        if top in self._locations:
            return _spec_at(top, self._locations[top])
        spec = PathFinder.find_spec(top, [self._path])
        if spec is not None and spec.origin is None:  # a package without __init__.py would follow sys.path
            spec.submodule_search_locations = [str(self._folder / top)]
        return spec

    def wrap(self, function: Callable[..., Any]) -> Callable[..., Any]:
        """The function, with these modules in place during each call."""

        @wraps(function)
        def call(*arguments: Any, **settings: Any) -> Any:
            before = switch(self)
            try:
                return function(*arguments, **settings)
            finally:
                switch(before)

        return call

    def _enter(self) -> None:
        if self._tops and not sys.modules.keys().isdisjoint(self._tops):
            names = [name for name in list(sys.modules) if name.partition(".")[0] in self._tops]
            self._hidden = {name: sys.modules.pop(name) for name in names}
        sys.modules.update(self._own)
        sys.meta_path.insert(0, self)
        sys.path[:0] = self._path, *self.added_paths  # for the processes that the code starts
        if self._working_folder:
            self._working_folder_before = os.getcwd()
            os.chdir(self._working_folder)

    def _leave(self) -> None:
        if self._names or self._hidden:
            self._own = {name: sys.modules.pop(name) for name in self._names if name in sys.modules}
            sys.modules.update(self._hidden)
            self._hidden = {}
        sys.meta_path.remove(self)
        for path in (self._path, *self.added_paths):
            if path in sys.path:
                sys.path.remove(path)
        if self._working_folder:
            os.chdir(self._working_folder_before)


def _spec_at(name: str, locations: list[Path]) -> ModuleSpec | None:
    """Of a module in a file, a package in a folder, or a package without __init__.py in several folders."""
    first = locations[0]
    if first.is_file():
        return spec_from_file_location(name, first)
    if (first / "__init__.py").is_file():
        return spec_from_file_location(name, first / "__init__.py")
    spec = ModuleSpec(name, None, is_package=True)
    spec.submodule_search_locations = [str(each) for each in locations]
    return spec


def switch(modules: Modules | None) -> Modules | None:
    """Put a folder's modules in place. Returns those that were."""
    before = Modules.active
    if modules is not before:
        if before is not None:
            before._leave()
        if modules is not None:
            modules._enter()
        Modules.active = modules
    return before
