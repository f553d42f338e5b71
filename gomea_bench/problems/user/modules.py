"""Keep each user's modules apart: two folders may each hold a `helper.py`, imported at any time.

A folder's modules are in `sys.modules` only while its code runs, and the program's own are put back afterwards.
"""

import os
import sys
from collections.abc import Callable, Mapping, Sequence
from functools import wraps
from importlib.machinery import BuiltinImporter, FrozenImporter, ModuleSpec, PathFinder, SourceFileLoader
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
    """The modules of one folder; while they are in place, also the finder of new ones."""

    active: "Modules | None" = None

    def __init__(self, folder: Path, sources: Mapping[Path, bytes], tops: set[str], cwd: Path | None) -> None:
        self._folder, self._path, self._sources, self._tops, self._cwd = folder, str(folder), sources, tops, cwd
        self._names: set[str] = set()
        self._own: dict[str, ModuleType] = {}
        self._hidden: dict[str, ModuleType] = {}
        self._cwd_before = ""

    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        top = name.partition(".")[0]
        if top not in self._tops and not (path is None and is_local(top, self._folder)):
            return None
        spec = PathFinder.find_spec(name, [self._path] if path is None else list(path))
        if spec is not None:
            self._tops.add(top)
            self._names.add(name)
            if spec.origin is None and path is None:  # or it would follow sys.path
                spec.submodule_search_locations = [str(self._folder / top)]
            elif spec.origin and Path(spec.origin) in self._sources:
                spec.loader = loader = _Loader(name, spec.origin)
                loader.source = self._sources[Path(spec.origin)]
        return spec

    def wrap(self, function: Callable[..., Any]) -> Callable[..., Any]:
        @wraps(function)
        def call(*arguments: Any, **settings: Any) -> Any:
            before = switch(self)
            try:
                return function(*arguments, **settings)
            finally:
                switch(before)

        return call

    def _enter(self) -> None:
        if self._tops and not self._tops.isdisjoint(sys.modules):
            names = [name for name in list(sys.modules) if name.partition(".")[0] in self._tops]
            self._hidden = {name: sys.modules.pop(name) for name in names}
        sys.modules.update(self._own)
        sys.meta_path.insert(0, self)
        sys.path.insert(0, self._path)  # for the processes that the code starts
        if self._cwd:
            self._cwd_before = os.getcwd()
            os.chdir(self._cwd)

    def _leave(self) -> None:
        if self._names or self._hidden:
            self._own = {name: sys.modules.pop(name) for name in self._names if name in sys.modules}
            sys.modules.update(self._hidden)
            self._hidden = {}
        sys.meta_path.remove(self)
        if self._path in sys.path:
            sys.path.remove(self._path)
        if self._cwd:
            os.chdir(self._cwd_before)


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
