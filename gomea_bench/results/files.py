"""The small interface behind which a local folder and a bucket look alike.

A `Location` has `/`, `name`, `read_bytes`, `read_text`, `is_file` and `unlink`. This module adds listing and writing.
"""

import contextlib
import errno
import os
import stat
import uuid
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TypeVar

from gomea_bench.errors import InputError, SweepError
from gomea_bench.results.folders import Location
from gomea_bench.results.urls import FileFacts, UrlPath

DRAFT_PREFIX = ".draft-"  # readers skip names that start with a dot
_NO_SPACE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_REQUESTS_AT_ONCE = 8
_LISTINGS = 10  # of a folder that keeps changing

_Item = TypeVar("_Item")
_Answer = TypeVar("_Answer")


def list_files(folder: Location) -> dict[str, FileFacts]:
    """The files in a folder, by name and in order. A folder that does not exist has none."""
    if isinstance(folder, UrlPath):
        return dict(sorted(folder.list_files().items()))
    for _ in range(_LISTINGS):
        files, has_changed = _list_local_files(folder)
        if not has_changed:  # a file that has gone may have been merged into one that the listing lacks
            break
    return files


def _list_local_files(folder: Path) -> tuple[dict[str, FileFacts], bool]:
    """The files, and whether any went away while they were being listed."""
    try:
        names = sorted(os.listdir(folder))
    except (FileNotFoundError, NotADirectoryError):
        return {}, False
    files = {}
    has_changed = False
    for name in names:
        try:
            facts = (folder / name).stat()
        except FileNotFoundError:
            has_changed = True
            continue
        if stat.S_ISREG(facts.st_mode):
            files[name] = FileFacts(size=facts.st_size, modified=facts.st_mtime)
    return files, has_changed


def write_file(path: Location, data: bytes) -> None:
    """Write a file so that no reader and no crash can leave a part of it. Its folder is made, but no higher one."""
    if isinstance(path, UrlPath):
        path.write_bytes(data)
        return
    draft = path.with_name(f"{DRAFT_PREFIX}{uuid.uuid4().hex[:16]}")
    try:
        path.parent.mkdir(exist_ok=True)
        with draft.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except BaseException:
        with contextlib.suppress(OSError):
            os.unlink(draft)
        raise
    _sync(path.parent)


def for_each(folder: Location, request: Callable[[_Item], _Answer], items: Iterable[_Item]) -> list[_Answer]:
    """Make a request for each item. In a bucket, several are made at once, since each is mostly waiting."""
    if isinstance(folder, Path):
        return list(map(request, items))
    with ThreadPoolExecutor(_REQUESTS_AT_ONCE) as threads:
        return list(threads.map(request, items))


@contextlib.contextmanager
def explaining_write_errors(folder: Location) -> Iterator[None]:
    """Turn an error of the operating system into one that names the result folder and the fix."""
    try:
        yield
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else str(error)
        if isinstance(error, PermissionError | NotADirectoryError | FileExistsError) or error.errno == errno.EROFS:
            raise InputError(f"cannot write to {folder}: {reason}; choose another --out") from None
        if isinstance(error, FileNotFoundError):
            raise SweepError(
                f"{folder} was moved or deleted during the sweep. If it was moved, its stored runs are intact: "
                "run the same command again with its new place as --out"
            ) from None
        remedy = "free some disk space" if error.errno in _NO_SPACE else "check the disk or the network file system,"
        raise SweepError(
            f"cannot write to {folder}: {reason}. The stored runs are intact; {remedy} and run the same command again"
        ) from None


def _sync(folder: Path) -> None:
    """Make a rename last through a power cut, before the files it replaces are deleted."""
    with contextlib.suppress(OSError):  # not every system can open a folder
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
