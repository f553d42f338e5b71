"""The only writer of a result folder. Every change is one atomic rename, so a crash loses no stored run."""

import contextlib
import errno
import json
import os
import socket
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from filelock import FileLock, Timeout

from gomea_bench.errors import InputError, SweepError
from gomea_bench.experiment.stored import COLUMNS, Stored
from gomea_bench.results import schema
from gomea_bench.results.reading import DamagedFile, open_parquet, read_bisections, run_files
from gomea_bench.results.schema import Row

_FLUSH_SECONDS, _FLUSH_ROWS = 2.0, 1000
_SMALL_BYTES, _COMPACT_AT, _COMPACT_AT_END = 1 << 20, 32, 4
_GROUP_ROWS = 2000


@contextlib.contextmanager
def open_store(folder: Path, tell: Callable[[str], None]) -> Iterator["Store"]:
    """Hold the folder's lock, which the system frees when its holder dies; save what is buffered on leaving."""
    lock, holder = FileLock(folder / ".lock"), folder / ".holder"
    try:
        (folder / schema.RUNS_FOLDER).mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=0)
    except Timeout:
        who = holder.read_text() if holder.exists() else "just starting"
        raise InputError(f"{folder} is in use by another sweep ({who}); wait for it, or use another --out") from None
    except OSError as error:
        raise _cannot_write(folder, error) from None
    try:
        with contextlib.suppress(OSError):  # a full disk gets its message at the first result
            holder.write_text(f"process {os.getpid()} on {socket.gethostname()}, since {time.ctime()}")
        store = Store(folder, tell)
        try:
            yield store
        finally:
            store.flush()
    finally:
        lock.release()


def _cannot_write(folder: Path, error: OSError) -> Exception:
    reason = os.strerror(error.errno) if error.errno else str(error)
    if isinstance(error, PermissionError | NotADirectoryError | FileExistsError) or error.errno == errno.EROFS:
        return InputError(f"cannot write to {folder}: {reason}; choose another --out")
    return SweepError(
        f"cannot write to {folder}: {reason}. The stored runs are intact; "
        "free some disk space and run the same command again"
    )


class Store:
    def __init__(self, folder: Path, tell: Callable[[str], None]) -> None:
        self.folder, self._runs, self._tell = folder, folder / schema.RUNS_FOLDER, tell
        self._rows: list[Row] = []
        self._bisections: dict[str, list[Row]] = {}
        self._bisections_changed = False
        self._flushed = time.monotonic()

    def recover(self, retry_failed: bool) -> Stored:
        """Check every file, finish what a crash left undone, and index the runs."""
        for draft in [*self._runs.glob(".draft-*"), *self.folder.glob(".draft-*")]:
            draft.unlink()
        replaced: set[str] = set()
        for path in run_files(self.folder):
            with self._setting_aside(path), open_parquet(path, schema.RUNS) as file:
                for _ in file.iter_batches(_GROUP_ROWS):  # only reading checks the checksums
                    pass
                replaced.update(json.loads(file.schema_arrow.metadata.get(schema.REPLACES_KEY, "[]")))
        for path in run_files(self.folder):
            if path.name in replaced:
                path.unlink()
            elif retry_failed and "failed" in pq.read_table(path, columns=["status"])["status"].to_pylist():
                self._write(path, (batch.filter(pc.field("status") != "failed") for batch in _batches([path])))
        with self._setting_aside(self.folder / schema.BISECTIONS_FILE):
            for row in read_bisections(self.folder).to_pylist():
                self._bisections.setdefault(row["bisection_id"], []).append(row)
        return Stored(_batches(run_files(self.folder), COLUMNS))

    def add(self, row: Row) -> None:
        self._rows.append(row)

    def add_bisection(self, rows: list[Row]) -> None:
        def findings(rows: list[Row]) -> list[Row]:
            return [row | {"finished": None} for row in rows]

        if findings(self._bisections.get(rows[0]["bisection_id"], [])) != findings(rows):
            self._bisections[rows[0]["bisection_id"]], self._bisections_changed = rows, True

    def tend(self) -> None:
        """Call often: saves every few seconds, and keeps the number of files low."""
        if len(self._rows) >= _FLUSH_ROWS or time.monotonic() - self._flushed > _FLUSH_SECONDS:
            self.flush()
            self.compact(_COMPACT_AT)

    def flush(self) -> None:
        self._flushed = time.monotonic()
        if self._rows:
            self._write(self._new_path(), [pa.RecordBatch.from_pylist(self._rows, schema.RUNS)])
            self._rows = []
        if self._bisections_changed:  # after the runs that it refers to
            rows = [row for rows in self._bisections.values() for row in rows]
            table = pa.RecordBatch.from_pylist(rows, schema.BISECTIONS)
            self._write(self.folder / schema.BISECTIONS_FILE, [table], schema.BISECTIONS)
            self._bisections_changed = False

    def compact(self, least: int = _COMPACT_AT_END) -> None:
        """Merge small files. The new one names them, so `recover` can finish deleting them after a crash."""
        small = [path for path in run_files(self.folder) if path.stat().st_size < _SMALL_BYTES]
        if len(small) >= least:
            replaces = {schema.REPLACES_KEY: json.dumps([path.name for path in small])}
            self._write(self._new_path(), _batches(small), schema.RUNS.with_metadata(schema.RUNS.metadata | replaces))
            for path in small:
                path.unlink()

    def _new_path(self) -> Path:
        return self._runs / f"part-{uuid.uuid4().hex[:16]}.parquet"

    def _write(self, path: Path, batches: Iterable[pa.RecordBatch], layout: pa.Schema = schema.RUNS) -> None:
        draft = path.with_name(f".draft-{path.name}")  # readers skip names that start with a dot
        try:
            with draft.open("wb") as file:
                with pq.ParquetWriter(file, layout, compression="zstd", write_page_checksum=True) as writer:
                    group: list[pa.RecordBatch] = []
                    for batch in batches:
                        group.append(batch)
                        if sum(map(len, group)) >= _GROUP_ROWS:
                            writer.write_table(pa.Table.from_batches(group))
                            group = []
                    if group:
                        writer.write_table(pa.Table.from_batches(group))
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
            _sync(path.parent)
        except OSError as error:
            raise _cannot_write(self.folder, error) from None
        finally:
            draft.unlink(missing_ok=True)

    @contextlib.contextmanager
    def _setting_aside(self, path: Path) -> Iterator[None]:
        try:
            yield
        except DamagedFile:
            aside = self.folder / "damaged" / path.name
            aside.parent.mkdir(exist_ok=True)
            aside = aside.with_name(f"{uuid.uuid4().hex[:8]}-{path.name}") if aside.exists() else aside
            path.rename(aside)
            self._tell(f"{path} is damaged; it is now {aside}, and its runs will be redone")


def _batches(paths: Iterable[Path], columns: Iterable[str] = schema.RUNS.names) -> Iterator[pa.RecordBatch]:
    layout = pa.schema([schema.RUNS.field(name) for name in columns])
    for path in paths:
        with open_parquet(path, schema.RUNS) as file:
            for batch in file.iter_batches(_GROUP_ROWS, columns=layout.names):
                yield batch.cast(layout)


def _sync(folder: Path) -> None:
    """Make a rename last through a power cut, before the files it replaces are deleted."""
    with contextlib.suppress(OSError):  # not every system can open a folder
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
