"""The files of a folder or a zip of logs. A zip is read where it is, and never unpacked."""

import contextlib
import io
import os
import re
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import IO

from gomea_bench.errors import InputError
from gomea_bench.results import schema

MAX_UNPACKED = 2**30  # bytes, for a zip and the zips inside it
REPORT_MANIFEST = ".files"

_DESCRIPTION = re.compile(r"(^|/)IOHprofiler[^/]*\.(json|info)$")
_READ_ENDINGS = (".dat", ".json", ".info", ".zip")
_OTHER_ARCHIVES = (".tar", ".tar.gz", ".tgz", ".tar.bz2", ".tar.xz", ".7z", ".rar")
_MAX_ZIP_DEPTH = 3
_MAX_LINE = 2**24
_READ_ERRORS = (OSError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, NotImplementedError)

_Opener = Callable[[], IO[bytes]]


def _walk(folder: Path) -> Iterator[str]:
    for parent, children, names in os.walk(folder):
        if REPORT_MANIFEST in names and parent != str(folder):  # a report's export repeats the runs around it
            children.clear()
            continue
        yield from (Path(parent, name).relative_to(folder).as_posix() for name in names)


def _open_file(path: Path) -> IO[bytes]:
    return path.open("rb")


def _is_zip(name: str) -> bool:
    return name.lower().endswith(".zip") and not Path(name).name.startswith("._")  # macOS adds such files


def _lists_logs(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return any(_DESCRIPTION.search(name.replace("\\", "/")) for name in archive.namelist())
    except _READ_ERRORS:
        return False


def holds_logs(path: Path) -> bool:
    """Whether a path is to be read as logs. Any single file is, so that `Files` can say what is wrong with it."""
    if path.is_file():
        return True
    if any(path.glob(f"{schema.RUNS_FOLDER}/*.parquet")):
        return False
    return any(_DESCRIPTION.search(name) or (_is_zip(name) and _lists_logs(path / name)) for name in _walk(path))


class Files:
    """The files under a path. A zip among them counts as a subfolder.

    Only these files can be read, whatever path a log names.

    Args:
        path: A folder or a zip.
        stack: Closes the zips.

    Attributes:
        descriptions: The names of the `.json` and `.info` files, which describe the runs.
    """

    def __init__(self, path: Path, stack: contextlib.ExitStack) -> None:
        self._path = path
        self._stack = stack
        self._openers: dict[str, _Opener] = {}
        self._unpacked_bytes = 0  # of the outermost zip that is being added
        if path.is_dir():
            for name in _walk(path):
                self._add(name, partial(_open_file, path / name), depth=0)
        else:
            try:
                self._add_members(stack.enter_context(zipfile.ZipFile(path)), prefix="", depth=1)
            except _READ_ERRORS:
                raise InputError(
                    f"{path} is not a whole zip file; give a result folder, or a folder or zip of IOHprofiler's logs"
                ) from None
        self.descriptions = sorted(filter(_DESCRIPTION.search, self._openers))
        if not self.descriptions:
            raise InputError(f"{path} holds no IOHprofiler_*.json or .info file; give the folder that the logger wrote")

    def __contains__(self, name: str) -> bool:
        return name in self._openers

    def shown(self, name: str) -> str:
        """A file's name for messages."""
        return f"{self._path}/{name}"

    def lines(self, name: str) -> Iterator[str]:
        try:
            with io.TextIOWrapper(self._openers[name](), "utf-8-sig", "replace") as text:
                while line := text.readline(_MAX_LINE):
                    if len(line) == _MAX_LINE:
                        raise InputError(
                            f"{self.shown(name)} has a line of over {_MAX_LINE:,} characters; it is no log"
                        )
                    yield line
        except _READ_ERRORS as error:
            raise InputError(f"{self.shown(name)} cannot be read ({error}); copy it again") from None

    def _add(self, name: str, opener: _Opener, depth: int) -> None:
        """Add a file that lies inside `depth` zips."""
        if _is_zip(name) and depth < _MAX_ZIP_DEPTH:
            self._add_zip(name, opener, depth)
        elif _is_zip(name) or name.lower().endswith(_OTHER_ARCHIVES):
            warnings.warn(f"{self.shown(name)} is left out; if it holds logs, unpack it", stacklevel=2)
        else:
            self._openers[name] = opener

    def _add_zip(self, name: str, opener: _Opener, depth: int) -> None:
        try:
            if depth == 0:
                self._unpacked_bytes = 0
                archive = zipfile.ZipFile(self._path / name)
            else:
                with opener() as member:  # in memory, because seeking in a compressed member is very slow
                    archive = zipfile.ZipFile(io.BytesIO(member.read()))
        except _READ_ERRORS:
            warnings.warn(f"{self.shown(name)} is not a whole zip file, and is left out; copy it again", stacklevel=2)
            return
        self._add_members(self._stack.enter_context(archive), prefix=f"{name}/", depth=depth + 1)

    def _add_members(self, archive: zipfile.ZipFile, prefix: str, depth: int) -> None:
        members = {
            prefix + member.filename.replace("\\", "/"): member for member in archive.infolist() if not member.is_dir()
        }
        if not any(_DESCRIPTION.search(name) or _is_zip(name) for name in members):
            return
        # `zipfile` gives no more of a member than its stated size.
        self._unpacked_bytes += sum(
            member.file_size for name, member in members.items() if name.lower().endswith(_READ_ENDINGS)
        )
        if self._unpacked_bytes > MAX_UNPACKED:
            raise InputError(
                f"{self._path / prefix} unpacks to {self._unpacked_bytes / 2**30:.1f} GiB, and a zip is read up to "
                f"{MAX_UNPACKED / 2**30:g} GiB; if you trust it, unpack it and give the folder"
            )
        for name, member in members.items():
            self._add(name, partial(archive.open, member), depth)
