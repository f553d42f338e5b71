"""Where the package finds its data and keeps its caches."""

import atexit
import glob
import os
import re
import shutil
import tempfile
from collections.abc import Sequence
from functools import cache
from hashlib import sha256
from pathlib import Path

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
    """A writable folder, also when neither the package nor the home folder is."""
    folder = wanted_cache_folder()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        # A fresh name: numba loads code from here, so it must not be a place that others can prepare.
        atexit.register(shutil.rmtree, folder := Path(tempfile.mkdtemp(prefix="gomea_bench-")), ignore_errors=True)
    return folder.resolve()


@cache
def source_hash(*subpackages: str) -> str:
    digest = sha256()
    for subpackage in subpackages:
        for path in sorted((PACKAGE / subpackage).rglob("*.py")):
            digest.update(path.read_text(encoding="utf-8").encode())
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
