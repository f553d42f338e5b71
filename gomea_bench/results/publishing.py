"""Put a report into a folder that may be in a bucket."""

import contextlib
import tempfile
from collections.abc import Iterator
from pathlib import Path

from gomea_bench.results.files import for_each
from gomea_bench.results.folders import Folder, locate
from gomea_bench.results.urls import UrlPath

_UPLOADED = ".uploaded"  # lists the files of the last upload. Anything else in the folder is the user's.


@contextlib.contextmanager
def published_to(folder: Folder) -> Iterator[Path]:
    """Gives a local folder to write into: `folder` itself, or for a URL a temporary one that is then uploaded."""
    destination = locate(folder)
    if isinstance(destination, Path):
        yield destination
        return
    destination.check_bucket()
    with tempfile.TemporaryDirectory(prefix="gomea-bench-report-") as temporary:
        yield Path(temporary)
        _upload(Path(temporary), destination)


def _upload(source: Path, destination: UrlPath) -> None:
    names = sorted(path.relative_to(source).as_posix() for path in source.rglob("*") if path.is_file())
    present = destination.list_files(recursive=True)
    earlier = (destination / _UPLOADED).read_text().splitlines() if _UPLOADED in present else []
    stale = (set(earlier) & present.keys()) - set(names)
    for_each(destination, lambda name: (destination / name).write_bytes((source / name).read_bytes()), names)
    for_each(destination, lambda name: (destination / name).unlink(missing_ok=True), stale)
    (destination / _UPLOADED).write_bytes("\n".join(names).encode())
