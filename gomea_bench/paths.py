"""Where the package finds its data and keeps its caches."""

import os
import tempfile
from functools import cache
from hashlib import sha256
from pathlib import Path

import platformdirs

PACKAGE = Path(__file__).parent
CACHE_VARIABLE = "GOMEA_BENCH_CACHE"


def shipped(folder: str) -> Path:
    """A data folder: inside the package in a wheel, beside it in a checkout."""
    inside = PACKAGE / folder
    return inside if inside.is_dir() else PACKAGE.parent / folder


@cache
def cache_folder() -> Path:
    """A writable folder, also when neither the package nor the home folder is."""
    folder = Path(os.environ.get(CACHE_VARIABLE) or platformdirs.user_cache_dir("gomea_bench"))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        # A fresh name: numba loads code from here, so it must not be a place that others can prepare.
        return Path(tempfile.mkdtemp(prefix="gomea_bench-"))
    return folder.resolve()


@cache
def source_hash(*subpackages: str) -> str:
    digest = sha256()
    for subpackage in subpackages:
        for path in sorted((PACKAGE / subpackage).glob("*.py")):
            digest.update(path.read_text(encoding="utf-8").encode())
    return digest.hexdigest()[:16]
