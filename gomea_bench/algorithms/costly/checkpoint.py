"""The log of a run's evaluations. Runs are deterministic, so replaying it is all that resuming takes.

It is a CSV file under one comment line, which says in JSON what run it belongs to. Each row ends in a checksum.
"""

import contextlib
import json
import os
import sys
import time
import warnings
import zlib
from collections import defaultdict, deque
from pathlib import Path
from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

from gomea_bench.algorithms.costly.measuring import Measured
from gomea_bench.alphabet import as_text
from gomea_bench.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_MARK, _COLUMNS = b"# gomea-bench checkpoint 1 ", b"solution,value,violation,check\n"
_SYNC_SECONDS = 0.01  # a quicker objective's records reach the operating system at once, and the disk in groups
Record = tuple[bytes, Measured]


def _text(x: NDArray[Any]) -> bytes:
    return as_text(x).encode()


def _parse(path: Path, data: bytes) -> tuple[dict[str, Any] | None, list[Record], int]:
    """The run's identity, its records, and the length of what is whole. Only the last record may be torn."""
    *lines, rest = data.split(b"\n")
    if len(lines) < 2 and (data[: len(_MARK)] == _MARK[: len(data)]):
        return None, [], 0
    try:
        identity = dict(json.loads(lines[0].removeprefix(_MARK))) if data.startswith(_MARK) else {}
    except (ValueError, TypeError):
        identity = {}
    if not identity:
        raise InputError(f"{path} is not a checkpoint of gomea-bench, and is left as it is; choose another file")
    records: list[Record] = []
    for number, line in enumerate(lines[2:], 3):
        body, _, check = line.rstrip().rpartition(b",")
        if check != b"%08x" % zlib.crc32(body):
            if number < len(lines):
                raise InputError(f"{path}, line {number} is damaged; delete the lines from there on to resume")
            return identity, records, len(data) - len(rest) - len(line) - 1
        bits, value, violation = body.split(b",")
        records.append((bits, (float(value), float(violation))))
    return identity, records, len(data) - len(rest)


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"the checkpoint {path} cannot be read: {error.strerror}") from None


def logged_seed(path: Path) -> int | None:
    return (_parse(path, _read(path))[0] or {}).get("seed") if path.is_file() else None


def load_checkpoint(path: str | os.PathLike[str]) -> "pd.DataFrame":
    """A row for each evaluation: its `solution` as text, its `value` and its `violation`."""
    import pandas as pd

    records = _parse(file := Path(path).expanduser(), _read(file))[1]
    return pd.DataFrame(
        [(bits.decode(), *values) for bits, values in records], columns=["solution", "value", "violation"]
    )


class Checkpoint:
    def __init__(self, path: Path, identity: dict[str, Any]) -> None:
        """The identity's `code` may differ with a warning, as after mending a crash; all else must be the same."""
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            self._file = path.open("a+b", buffering=0)
        except OSError as error:
            raise InputError(f"the checkpoint {path} cannot be written: {error.strerror}") from None
        self.path, self._synced, self._values = path, 0.0, defaultdict[bytes, deque[Measured]](deque)
        with contextlib.ExitStack() as on_error:
            on_error.callback(self._file.close)
            self._lock()
            self._file.seek(0)  # opening it again would release the lock
            theirs, records, self._whole = _parse(path, self._file.read())
            if theirs is None:
                self._write(_MARK + json.dumps(identity).encode() + b"\n" + _COLUMNS)
            else:
                self._compare(theirs, json.loads(json.dumps(identity)))
            on_error.pop_all()
        self.unused = len(records)
        for bits, measured in records:
            self._values[bits].append(measured)

    def _lock(self) -> None:
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.lockf(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except (BlockingIOError, PermissionError):
                raise InputError(f"another run is using {self.path}; wait for it, or choose another file") from None

    def _compare(self, theirs: dict[str, Any], ours: dict[str, Any]) -> None:
        for key in ours:
            if theirs.get(key) != ours[key] and key != "code":
                raise InputError(
                    f"{self.path} is the log of another run: its {key} is {theirs.get(key)!r}, not {ours[key]!r}. "
                    "It is left as it is; make the same call, or choose another file"
                )
        if theirs.get("code") != ours["code"]:
            warnings.warn(
                f"{self.path} was written with other code as its objective. Its values are used; if this "
                "code gives other values, choose another file",
                stacklevel=2,
            )

    def take(self, x: NDArray[Any]) -> Measured | None:
        if not self.unused or not self._values.get(key := _text(x)):
            return None
        self.unused -= 1
        return self._values[key].popleft()

    def take_all(self) -> list[tuple[str, Measured]]:
        values, self._values, self.unused = self._values, defaultdict(deque), 0
        return [(bits.decode(), each) for bits in values for each in values[bits]]

    def append(self, x: NDArray[Any], measured: Measured) -> None:
        body = b"%s,%r,%r" % (_text(x), float(measured[0]), float(measured[1]))
        self._write(b"%s,%08x\n" % (body, zlib.crc32(body)))

    def _write(self, data: bytes) -> None:
        if self._whole >= 0:
            self._file.truncate(self._whole)
            self._whole = -1
        while data:
            data = data[self._file.write(data) :]
        if time.monotonic() - self._synced > _SYNC_SECONDS:
            os.fsync(self._file.fileno())
            self._synced = time.monotonic()

    def close(self) -> None:
        if not self._file.closed:
            with self._file:
                os.fsync(self._file.fileno())
