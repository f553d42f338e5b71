"""The files of a folder or a zip of logs. A zip is read where it is, and never unpacked."""

import contextlib
import io
import os
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path

from gomea_bench.errors import InputError
from gomea_bench.results import schema

MAX_UNPACKED = 2**30
REPORT_MANIFEST = ".files"
_DESCRIPTION = re.compile(r"(^|/)IOHprofiler[^/]*\.(json|info)$")
_MAX_LINE = 2**24


def _walk(folder: Path) -> Iterator[str]:
    for parent, children, names in os.walk(folder):
        if REPORT_MANIFEST in names and parent != str(folder):  # a report's export repeats the runs around it
            children.clear()
            continue
        yield from (Path(parent, name).relative_to(folder).as_posix() for name in names)


def holds_logs(path: Path) -> bool:
    """Any file counts, so that `Files` can say what is wrong with it."""
    if path.is_file():
        return True
    return not any(path.glob(f"{schema.RUNS_FOLDER}/*.parquet")) and any(map(_DESCRIPTION.search, _walk(path)))


class Files:
    """Only the files that it lists can be read, whatever path a log names."""

    def __init__(self, path: Path, stack: contextlib.ExitStack) -> None:
        self._path, self._zip = path, None
        if path.is_dir():
            self.names = {name: name for name in _walk(path)}
        else:
            self._zip = stack.enter_context(_open_zip(path))
            self.names = {name.replace("\\", "/"): name for name in self._zip.namelist()}
        self.descriptions = sorted(filter(_DESCRIPTION.search, self.names))
        if not self.descriptions:
            raise InputError(f"{path} holds no IOHprofiler_*.json or .info file; give the folder that the logger wrote")

    def shown(self, name: str) -> str:
        return f"{self._path}/{name}"

    def lines(self, name: str) -> Iterator[str]:
        try:
            raw = self._zip.open(self.names[name]) if self._zip else (self._path / name).open("rb")
            with io.TextIOWrapper(raw, "utf-8-sig", "replace") as text:
                for line in iter(lambda: text.readline(_MAX_LINE), ""):
                    if len(line) == _MAX_LINE:
                        raise InputError(
                            f"{self.shown(name)} has a line of over {_MAX_LINE:,} characters; it is no log"
                        )
                    yield line
        except (OSError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, NotImplementedError) as error:
            raise InputError(f"{self.shown(name)} cannot be read ({error}); copy it again") from None


def _open_zip(path: Path) -> zipfile.ZipFile:
    try:
        file = zipfile.ZipFile(path)
    except (OSError, zipfile.BadZipFile):
        raise InputError(
            f"{path} is not a whole zip file; give a result folder, or a folder or zip of IOHprofiler's logs"
        ) from None
    # `zipfile` gives no more of a member than its stated size.
    size = sum(each.file_size for each in file.infolist() if each.filename.endswith((".dat", ".json", ".info")))
    if size > MAX_UNPACKED:
        file.close()
        raise InputError(
            f"{path} unpacks to {size / 2**30:.1f} GiB, and a zip is read up to {MAX_UNPACKED / 2**30:g} GiB; "
            "if you trust it, unpack it and give the folder"
        )
    return file
