"""The log of a run's evaluations. Runs are deterministic, so replaying it is all that resuming takes."""

import contextlib
import os
import sys
import time
import weakref
from collections import defaultdict, deque
from pathlib import Path
from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

from gomea_bench.alphabet import as_text
from gomea_bench.errors import InputError
from gomea_bench.running.costly.measuring import Measured
from gomea_bench.running.logs.format import Contents, Kind, Record, heading, parse

if TYPE_CHECKING:
    import pandas as pd

_SYNC_SECONDS = 0.01  # a quicker objective's records reach the operating system at once, and the disk in groups
_OPEN = weakref.WeakValueDictionary[Path, "Checkpoint"]()


def read_log(path: Path) -> Contents:
    try:
        return parse(path, path.read_bytes())
    except OSError as error:
        raise InputError(f"the checkpoint {path} cannot be read: {error.strerror}") from None


def logged_seed(path: Path) -> int | None:
    return (read_log(path).identity or {}).get("seed") if path.is_file() else None


def load_checkpoint(path: str | os.PathLike[str]) -> "pd.DataFrame":
    """A row for each evaluation: its `solution` as text, its `value` and its `violation`."""
    import pandas as pd

    records = [each for each in read_log(Path(path).expanduser()).records if each.kind == Kind.ANSWER]
    rows = [(each.solution, *each.measured[:2]) for each in records]
    return pd.DataFrame(rows, columns=["solution", "value", "violation"])


class Checkpoint:
    """Rows are only ever appended. All that is cut off is the start of a row that a crash has torn."""

    def __init__(self, path: Path, identity: dict[str, Any]) -> None:
        """A new file gets this identity. That of an old one is in `contents`, for the caller to compare."""
        if earlier := _OPEN.get(path.resolve()):  # as when a notebook's cell is run again
            earlier.close()
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            self._file = path.open("a+b", buffering=0)
        except OSError as error:
            raise InputError(f"the checkpoint {path} cannot be written: {error.strerror}") from None
        self.path, self._synced, self._is_trimmed = path, 0.0, False
        with contextlib.ExitStack() as on_error:
            on_error.callback(self._file.close)
            self._lock()
            self._file.seek(0)
            self.contents = parse(path, self._file.read())
            if self.contents.identity is None:
                self._write(heading(identity))
            on_error.pop_all()
        _OPEN[path.resolve()] = self
        self.replay(self.contents.records)

    def _lock(self) -> None:
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except (BlockingIOError, PermissionError):
                raise InputError(f"another run is using {self.path}; wait for it, or choose another file") from None

    def replay(self, records: list[Record]) -> None:
        """Make these the ones that `take` gives."""
        self._values = defaultdict[tuple[Kind, str], deque[Measured]](deque)
        self.unused = sum(each.kind == Kind.ANSWER for each in records)
        for kind, solution, measured in records:
            self._values[kind, solution].append(measured)

    def take(self, x: NDArray[Any], kind: Kind = Kind.ANSWER) -> Measured | None:
        if (kind == Kind.ANSWER and not self.unused) or not self._values.get(key := (kind, as_text(x))):
            return None
        self.unused -= kind == Kind.ANSWER
        return self._values[key].popleft()

    def take_all(self) -> list[tuple[str, Measured]]:
        keys, self.unused = [key for key in self._values if key[0] == Kind.ANSWER], 0
        return [(key[1], each) for key in keys for each in self._values.pop(key)]

    def append(self, x: NDArray[Any], measured: Measured, kind: Kind = Kind.ANSWER) -> None:
        self._write(self.contents.row(Record(kind, as_text(x), measured)))

    def _write(self, data: bytes) -> None:
        if self._file.closed:
            raise InputError(f"{self.path} has been closed, or opened again since; use the newer run")
        if not self._is_trimmed:
            self._file.truncate(self.contents.whole)
            self._is_trimmed = True
        while data:
            data = data[self._file.write(data) :]
        if time.monotonic() - self._synced > _SYNC_SECONDS:
            os.fsync(self._file.fileno())
            self._synced = time.monotonic()

    def close(self) -> None:
        if not self._file.closed:
            with self._file:
                os.fsync(self._file.fileno())
