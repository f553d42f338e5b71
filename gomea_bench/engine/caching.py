"""Where compiled kernels are kept. Imports no numba.

numba's cache misses an edit to a callee in another file, so a module's folder is keyed on all that it imports.
"""

import contextlib
import re
import shutil
import zlib
from functools import cache
from hashlib import sha256
from pathlib import Path

from gomea_bench.paths import PACKAGE, cache_folder, wanted_cache_folder

_IMPORT = re.compile(r"(?m)^from (gomea_bench\.(?:engine|methods|problems)[\w.]*) import (\([^)]*\)|.*)")
# numba keeps each installation's kernels apart, so their marks must be apart too.
_ROOT = f"kernels-{zlib.crc32(bytes(PACKAGE)):x}"


@cache
def _source(module: str) -> str:
    file = PACKAGE.parent.joinpath(*module.split(".")).with_suffix(".py")
    return file.read_text(encoding="utf-8") if file.is_file() else ""


@cache
def _imports(module: str) -> list[str]:
    found = _IMPORT.findall(_source(module))
    names = [
        each for home, names in found for each in (home, *(f"{home}.{n}" for n in re.findall(r"\b[a-z]\w*", names)))
    ]
    return [name for name in names if _source(name)]


@cache
def folder_of(module: str) -> Path:
    # A unit reaches its method's kernels by a name too.
    reached = [module, *[module.replace(".warm_up", ".search")] * module.endswith(".warm_up")]
    for each in reached:
        reached += [name for name in dict.fromkeys(_imports(each)) if name not in reached]
    digest = sha256("".join(map(_source, sorted(reached))).encode()).hexdigest()[:16]
    folder = cache_folder() / _ROOT / f"{module.removeprefix('gomea_bench.')}-{digest}"
    # numba ignores a cache that it cannot write to, so a read-only one is copied.
    if not folder.exists() and (shared := wanted_cache_folder() / _ROOT / folder.name).is_dir():
        with contextlib.suppress(OSError):
            for file in filter(Path.is_file, shared.rglob("*")):
                (copy := folder / file.relative_to(shared)).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(file, copy)
    folder.mkdir(parents=True, exist_ok=True)
    return folder
