"""Keep downloaded files of runs in memory, since a sweep or a report reads each of them several times."""

import threading

from gomea_bench.results.urls import UrlPath

_BYTES_KEPT = 256 << 20
_kept: dict[UrlPath, bytes] = {}  # the most recently used comes last
_lock = threading.Lock()


def download_part(path: UrlPath) -> bytes:
    """The content of a file whose name is never used for any other content."""
    with _lock:
        data = _kept.pop(path, None)
    if data is None:
        data = path.read_bytes()
    with _lock:
        _kept[path] = data
        total = sum(map(len, _kept.values()))
        while total > _BYTES_KEPT:
            total -= len(_kept.pop(next(iter(_kept))))
    return data


def forget(path: UrlPath) -> None:
    """Download this file anew the next time."""
    with _lock:
        _kept.pop(path, None)
