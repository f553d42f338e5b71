"""Where the package finds its data and keeps its caches."""

import atexit
import glob
import os
import re
import shutil
import sys
import tempfile
import warnings
from collections.abc import Sequence
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import IO

import platformdirs

from gomea_bench.errors import InputError

PACKAGE = Path(__file__).parent
CACHE_VARIABLE = "GOMEA_BENCH_CACHE"
# Ray's processes start with a private home folder, and tasks get back the one named here.
HOME_VARIABLE = "GOMEA_BENCH_REAL_HOME"
HOME_NAMES = ("HOME", "USERPROFILE")  # Windows looks at the second


def shipped(folder: str) -> Path:
    """A data folder: inside the package in a wheel, beside it in a checkout."""
    inside = PACKAGE / folder
    return inside if inside.is_dir() else PACKAGE.parent / folder


def wanted_cache_folder() -> Path:
    return Path(os.environ.get(CACHE_VARIABLE) or platformdirs.user_cache_dir("gomea_bench"))


@cache
def cache_folder() -> Path:
    """A folder in which files can be written and locked, also when the home folder allows neither."""
    folder = wanted_cache_folder()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder) as probe:
            _check_locks(probe, folder)
    except OSError:
        # A fresh name: numba loads code from here, so it must not be a place that others can prepare.
        atexit.register(shutil.rmtree, folder := Path(tempfile.mkdtemp(prefix="gomea_bench-")), ignore_errors=True)
    return folder.resolve()


def _check_locks(probe: IO[bytes], folder: Path) -> None:
    """Processes share the cache under file locks, which some network file systems lack."""
    if sys.platform == "win32":
        return
    import fcntl

    try:
        fcntl.flock(probe, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        warnings.warn(
            f"files in {folder} cannot be locked, so compiled kernels are not kept there. "
            f"Set {CACHE_VARIABLE} to a folder on a local disk",
            RuntimeWarning,
            stacklevel=2,
        )
        raise


@cache
def package_hash() -> str:
    """Identifies this version of the package by all of its code. A wheel and its checkout have the same hash."""
    digest = sha256()
    for name in sorted(path.relative_to(PACKAGE).as_posix() for path in PACKAGE.rglob("*.py")):
        if not name.startswith("jobs/"):  # only a wheel has them in here, and they travel as users' code
            digest.update(name.encode() + (PACKAGE / name).read_text(encoding="utf-8").encode())
    return digest.hexdigest()[:16]


def find_files(patterns: Sequence[str], folder: Path, ignored: tuple[str, ...] = ()) -> list[Path]:
    """Each pattern's files in natural order, less those with an `ignored` ending."""
    paths: list[Path] = []
    for pattern in patterns:
        if (exact := folder / Path(pattern).expanduser()).is_file():
            paths.append(exact)
            continue
        names = glob.glob(str(Path(pattern).expanduser()), root_dir=folder, recursive=True)
        found = [folder / n for n in names if (folder / n).is_file() and not n.endswith(ignored)]
        if not found:
            raise InputError(f"no file matches {exact}; paths are relative to the job file")
        paths += sorted(found, key=_natural)
    return paths


def _natural(path: Path) -> tuple[list[int | str], str]:
    parts = re.split(r"(\d+)", str(path))
    return [int(part) if i % 2 else part.lower() for i, part in enumerate(parts)], str(path)
