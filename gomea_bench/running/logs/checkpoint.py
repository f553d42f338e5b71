"""The log of a run's evaluations. Runs are deterministic, so replaying it is all that resuming takes."""

import contextlib
import os
import sys
import time
import weakref
from collections import defaultdict, deque
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from gomea_bench.alphabet import as_text
from gomea_bench.errors import InputError
from gomea_bench.running.costly.measuring import Measured
from gomea_bench.running.logs.format import Contents, Kind, Record, heading, parse
from gomea_bench.text import encoding_of
from gomea_bench.variables import Variables, value_names

if TYPE_CHECKING:
    import pandas as pd

_SYNC_SECONDS = 0.01  # a quicker objective's records reach the operating system at once, and the disk in groups
_OPEN = weakref.WeakValueDictionary[Path, "Checkpoint"]()


def read_log(path: Path) -> Contents:
    try:
        return parse(path, path.read_bytes())
    except OSError as error:
        raise InputError(f"the checkpoint {path} cannot be read: {error.strerror}") from None


def is_log(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            start = file.read(4096)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None
    return "gomea-bench checkpoint" in start.decode(encoding_of(start), "replace")


def logged_seed(path: Path) -> int | None:
    return (read_log(path).identity or {}).get("seed") if path.is_file() else None


def variables_in(contents: Contents) -> Variables | None:
    pairs = (contents.identity or {}).get("variables")
    return Variables(dict(pairs)) if pairs else None


def codes_in(text: str, size: int) -> NDArray[np.int64]:
    return np.array(text.split() if " " in text or size == 1 else list(text), np.int64)


def load_checkpoint(path: str | os.PathLike[str]) -> "pd.DataFrame":
    """A row for each answer: its `solution` as text, its `value` and its `violation`.

    Named variables have a column each. If there are failures, `error` has their reasons. If some solutions were told
    without having been asked for, `counted` is false for those. Several objectives are `value1`, `value2` and so on.
    """
    import pandas as pd

    contents = read_log(Path(path).expanduser())
    records = [each for each in contents.records if each.kind in (Kind.ANSWER, Kind.GIVEN)]
    rows = [(each.solution, *each.measured, each.kind == Kind.ANSWER) for each in records]
    table = pd.DataFrame(rows, columns=["solution", "value", "violation", "error", "counted"])
    table = table.drop(columns=["error"] * int(table.error.isna().all()) + ["counted"] * int(table.counted.all()))
    if count := (contents.identity or {}).get("objectives"):
        values = np.array([np.broadcast_to(each, count) for each in table.pop("value")]).reshape(-1, count)
        for place, name in enumerate(value_names(count)):
            table.insert(1 + place, name, values[:, place])
    if variables := variables_in(contents):
        labelled = [variables.labelled(codes_in(each.solution, len(variables.labels))) for each in records]
        table = table.rename(columns={name: f"{name}_" for name in variables.labels})
        for name, column in variables.columns(labelled).items():
            table[name] = column
    return table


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
        _OPEN[path.resolve()], self._variables = self, variables_in(Contents(identity=identity))
        self.replay([])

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
        self.extend([Record(kind, as_text(x), measured)])

    def extend(self, records: list[Record]) -> None:
        self._write(b"".join(self.contents.row(each, self._shown(each)) for each in records))

    def _shown(self, record: Record) -> str | None:
        if self._variables is None or record.kind != Kind.ANSWER:
            return None
        return self._variables.as_json(codes_in(record.solution, len(self._variables.labels)))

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
