"""Collect the user's own code that a file imports, directly or not.

Own code lies beside the file, on the import path, or in a project installed with `pip install -e`. A package is taken
whole, since it may import any of its modules by a computed name.
"""

import ast
import os
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field
from importlib.machinery import EXTENSION_SUFFIXES, ModuleSpec, PathFinder
from pathlib import Path

from gomea_bench.errors import InputError
from gomea_bench.problems.user.libraries import is_installed
from gomea_bench.problems.user.modules import Modules, is_local
from gomea_bench.problems.user.syntax import imported_names

MAX_BYTES = 100 << 20  # of what is sent to the workers, for a package and for the data files
_CODE_ENDINGS = (".py", *EXTENSION_SUFFIXES)
# A process must hold only one copy of these, so they count as libraries even where they are being developed.
_SHARED_LIBRARIES = {"ioh", "llvmlite", "numba", "numpy", "pandas", "pyarrow", "ray", "scipy"}


@dataclass
class OwnCode:
    """Files are named by their path from the main file's folder."""

    beside: dict[str, bytes] = field(default_factory=dict)  # the main file, and what it imports from its folder
    elsewhere: dict[str, bytes] = field(default_factory=dict)  # all other files
    locations: dict[str, list[str]] = field(default_factory=dict)  # of each such module, its file or folders
    libraries: set[str] = field(default_factory=set)  # the other modules that are imported
    too_large: set[str] = field(default_factory=set)  # own packages that are treated as libraries


def relative(path: Path, folder: Path) -> str:
    """The path as seen from `folder`, with forward slashes."""
    return Path(os.path.relpath(path, folder)).as_posix()


def collect(main_file: Path, added_paths: Sequence[str] = ()) -> OwnCode:
    """Read a file and all own code that it imports. `added_paths` are those that it adds to `sys.path`."""
    code = OwnCode()
    folder = main_file.parent
    outside_names = _collect_beside(main_file, folder, code.beside)
    waiting = sorted(outside_names)
    seen = set(waiting) | {Path(name).parts[0].removesuffix(".py") for name in code.beside}
    while waiting:
        more = _collect_elsewhere(waiting.pop(), folder, added_paths, code) - seen
        seen |= more
        waiting += sorted(more)
    return code


def _collect_beside(path: Path, folder: Path, sources: dict[str, bytes]) -> set[str]:
    """Returns the imported names that are not found in `folder`."""
    name = path.relative_to(folder).as_posix()
    if name in sources:
        return set()
    sources[name] = _read(path)
    try:
        tree = ast.parse(sources[name])
    except SyntaxError as error:
        raise InputError(f"{path}, line {error.lineno}: {error.msg}") from None
    except ValueError as error:
        raise InputError(f"{path} cannot be read as Python: {error}") from None
    outside = set()
    for top in sorted(filter(str.isidentifier, imported_names(tree))):
        if not is_local(top, folder):
            outside.add(top)
            continue
        is_one_file = (folder / f"{top}.py").is_file() and not (folder / top / "__init__.py").is_file()
        for file in [folder / f"{top}.py"] if is_one_file else sorted((folder / top).rglob("*.py")):
            outside |= _collect_beside(file, folder, sources)
    return outside


def _collect_elsewhere(top: str, folder: Path, added_paths: Sequence[str], code: OwnCode) -> set[str]:
    """Add one module or package to `code`, as own code or as a library. Returns the names that it imports."""
    if top in sys.stdlib_module_names or top in ("gomea_bench", "__main__"):
        return set()
    locations = _locate(top, [str(folder), *added_paths])
    if top in _SHARED_LIBRARIES or all(map(is_installed, locations)):
        code.libraries.add(top)
        return set()
    files = [file for location in locations if not is_installed(location) for file in _code_files(location)]
    if sum(file.stat().st_size for file in files) > MAX_BYTES:
        code.libraries.add(top)
        code.too_large.add(top)
        return set()
    code.locations[top] = [relative(location, folder) for location in locations]
    imported = set()
    for file in files:
        source = code.elsewhere[relative(file, folder)] = _read(file)
        try:
            imported |= imported_names(ast.parse(source))
        except (SyntaxError, ValueError):
            continue  # if this file is imported at all, Python will report it
    return set(filter(str.isidentifier, imported))


def _locate(top: str, first_paths: Sequence[str]) -> list[Path]:
    """Where `import top` would come from: a file, a package's folders, or nowhere. Imports nothing."""
    spec = _find_spec(top, first_paths)
    if spec is None:
        return []
    places = spec.submodule_search_locations or [spec.origin or ""]
    return list(dict.fromkeys(Path(place).resolve() for place in places if os.path.exists(place)))


def _find_spec(top: str, first_paths: Sequence[str]) -> ModuleSpec | None:
    """Asks the finders directly, since `sys.modules` may hold another module of this name."""
    for finder in sys.meta_path:
        if finder is PathFinder:
            spec = PathFinder.find_spec(top, [*first_paths, *sys.path])
        elif isinstance(finder, Modules) or not hasattr(finder, "find_spec"):
            continue
        else:
            spec = finder.find_spec(top, None)  # editable installs may bring a finder of their own
        if spec is not None:
            return spec
    return None


def _code_files(location: Path) -> list[Path]:
    if not location.is_dir():
        return [location]
    files = []
    for parent, folders, names in os.walk(location, followlinks=True):
        folders[:] = [name for name in folders if name.isidentifier()]  # nothing in the others can be imported
        files += [Path(parent, name) for name in names if name.endswith(_CODE_ENDINGS) and not name.startswith(".")]
    return sorted(files)


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read as Python: {error}") from None
