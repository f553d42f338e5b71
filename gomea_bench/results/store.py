"""The only writer of a result folder. Every change is one atomic rename, so a crash loses no stored run."""

import contextlib
import errno
import json
import os
import socket
import time
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import UTC, datetime
from hashlib import sha256
from itertools import chain
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from filelock import FileLock, Timeout

from gomea_bench.errors import InputError, SweepError
from gomea_bench.results import schema
from gomea_bench.results.reading import (
    DamagedFile,
    open_parquet,
    patiently,
    read_bisections,
    read_table,
    record_files,
    run_files,
)
from gomea_bench.results.schema import Row

_FLUSH_SECONDS, _FLUSH_ROWS = 2.0, 1000
_SMALL_BYTES, _COMPACT_AT, _COMPACT_AT_END = 1 << 20, 32, 4
_GROUP_ROWS = 2000
_CONTENT_KEY = b"gomea_bench.content"
_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)
_NO_SPACE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@contextlib.contextmanager
def open_store(folder: Path, tell: Callable[[str], None]) -> Iterator["Store"]:
    """Hold the folder's lock, which the system frees when its holder dies; save what is buffered on leaving."""
    lock_file = folder / ".lock"
    lock = FileLock(lock_file)
    holder = folder / ".holder"
    try:
        (folder / schema.RUNS_FOLDER).mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=0)
    except Timeout:
        who = holder.read_text() if holder.exists() else "just starting"
        raise InputError(f"{folder} is in use by another sweep ({who}); wait for it, or use another --out") from None
    except (OSError, NotImplementedError) as error:
        if isinstance(error, OSError) and error.errno not in _NO_LOCKS:
            raise _cannot_write(folder, error) from None
        raise InputError(
            f"cannot lock {lock_file}, as its file system has no locks. They keep two sweeps apart, so choose an "
            "--out on another disk, or have this one mounted with flock"
        ) from None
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
    if isinstance(error, FileNotFoundError):
        return SweepError(
            f"{folder} was moved or deleted during the sweep. If it was moved, its stored runs are intact: "
            "run the same command again with its new place as --out"
        )
    remedy = "free some disk space" if error.errno in _NO_SPACE else "check the disk or the network file system,"
    return SweepError(
        f"cannot write to {folder}: {reason}. The stored runs are intact; {remedy} and run the same command again"
    )


class Store:
    def __init__(self, folder: Path, tell: Callable[[str], None]) -> None:
        self.folder, self._runs, self._tell = folder, folder / schema.RUNS_FOLDER, tell
        self._rows: list[Row] = []
        self._bisections: dict[str, list[Row]] = {}
        self._bisections_changed = False
        self._flushed = time.monotonic()

    def recover(self, columns: Sequence[str]) -> Iterator[pa.Table]:
        """Check every file, finish what a crash left undone, bring old formats up to date, and read the runs."""
        for draft in [*self.folder.glob(".draft-*"), *self.folder.glob("*/.draft-*")]:
            draft.unlink()
        replaced: set[str] = set()
        outdated: set[Path] = set()
        for path in run_files(self.folder):
            with self._setting_aside(path, "its runs will be redone"):
                metadata = patiently(_check, path, schema.RUNS)
                replaced.update(json.loads(metadata.get(schema.REPLACES_KEY, "[]")))
                outdated |= {path} if int(metadata.get(schema.FORMAT_KEY, 0)) < schema.FORMAT_VERSION else set()
        for path in record_files(self.folder).values():
            with self._setting_aside(path, "its runs stay"):
                patiently(_check, path, schema.RECORD)
        with self._setting_aside(self.folder / schema.BISECTIONS_FILE, "it will be remade from the runs"):
            for row in read_bisections(self.folder).to_pylist():
                self._bisections.setdefault(row["bisection_id"], []).append(row)
        for path in run_files(self.folder):
            if path.name in replaced:
                path.unlink()
        for path in outdated & set(run_files(self.folder)):  # or pandas would take an old file's columns for all
            self._write(path, _batches([path]))
        self.drop_superseded()
        return (read_table(path, schema.RUNS, columns) for path in run_files(self.folder))

    def drop_superseded(self) -> None:
        """Drop the earlier row of a run that was made again, because it had failed or had no diagnostics."""
        columns = ["run_id", "status", "finished", "has_diagnostics"]
        may_be_repeated = (pc.field("status") == "failed") | pc.field("has_diagnostics").is_valid()
        tables = (read_table(path, schema.RUNS, columns).filter(may_be_repeated) for path in run_files(self.folder))
        ids = pa.array([run_id for table in tables for run_id in table["run_id"].to_pylist()], pa.string())
        if not len(ids):
            return
        rows = {path: read_table(path, schema.RUNS, columns, ids).to_pylist() for path in run_files(self.folder)}
        best = {row["run_id"]: row for row in sorted(chain(*rows.values()), key=_preference)}
        for path, own in rows.items():
            if stale := {(row["run_id"], row["finished"]) for row in own if row != best[row["run_id"]]}:
                self._write(path, (_without(batch, stale) for batch in _batches([path])))

    def record(self, cells: Iterable[Row]) -> int:
        """Store what a sweep means, and return its number. A sweep that only resumes the last adds nothing."""
        records, content = record_files(self.folder), sha256()
        last, started = max(records, default=0), {"started": datetime.now(UTC)}

        def batches() -> Iterator[pa.RecordBatch]:
            rows: list[Row] = []
            for cell in cells:
                content.update(json.dumps(cell, sort_keys=True).encode())
                rows.append(cell | started)
                if len(rows) * cell["repeats"] >= _GROUP_ROWS:
                    yield pa.RecordBatch.from_pylist(rows, schema.RECORD)
                    rows = []
            yield pa.RecordBatch.from_pylist(rows, schema.RECORD)

        def is_new(writer: pq.ParquetWriter) -> bool:
            writer.add_key_value_metadata({_CONTENT_KEY: content.hexdigest()})
            return (
                not last or pq.read_metadata(records[last]).metadata.get(_CONTENT_KEY) != content.hexdigest().encode()
            )

        path = self.folder / schema.SWEEPS_FOLDER / f"{last + 1}.parquet"
        return last + self._write(path, batches(), schema.RECORD, is_new)

    def write_text(self, name: str, text: str) -> None:
        """Replace a small file of the folder."""
        draft = self.folder / f".draft-{name}"
        try:
            with draft.open("w", encoding="utf-8") as file:
                file.write(text)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(self.folder / name)
        except OSError as error:
            raise _cannot_write(self.folder, error) from None

    def add(self, row: Row) -> None:
        self._rows.append(row)

    def add_bisection(self, rows: list[Row]) -> None:
        def findings(rows: list[Row]) -> list[Row]:
            return [row | {"finished": None, "format": None} for row in rows]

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

    def _write(
        self,
        path: Path,
        batches: Iterable[pa.RecordBatch],
        layout: pa.Schema = schema.RUNS,
        keep: Callable[[pq.ParquetWriter], bool] = lambda _: True,
    ) -> bool:
        """`keep` is asked once all is written, and its answer returned."""
        draft = path.with_name(f".draft-{path.name}")  # readers skip names that start with a dot
        try:
            path.parent.mkdir(exist_ok=True)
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
                    if not keep(writer):
                        return False
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
            _sync(path.parent)
            return True
        except OSError as error:
            raise _cannot_write(self.folder, error) from None
        finally:
            draft.unlink(missing_ok=True)

    @contextlib.contextmanager
    def _setting_aside(self, path: Path, outlook: str) -> Iterator[None]:
        try:
            yield
        except DamagedFile:
            aside = self.folder / "damaged" / path.name
            aside.parent.mkdir(exist_ok=True)
            aside = aside.with_name(f"{uuid.uuid4().hex[:8]}-{path.name}") if aside.exists() else aside
            path.rename(aside)
            self._tell(f"{path} is damaged; it is now {aside}, and {outlook}")


def _preference(row: Row) -> tuple[bool, bool, datetime]:
    """Of the rows of one run, the greatest is kept."""
    return row["status"] != "failed", bool(row["has_diagnostics"]), row["finished"]


def _without(batch: pa.RecordBatch, stale: set[tuple[str, datetime]]) -> pa.RecordBatch:
    rows = zip(batch["run_id"].to_pylist(), batch["finished"].to_pylist(), strict=True)
    return batch.filter(pa.array([row not in stale for row in rows]))


def _check(path: Path, layout: pa.Schema) -> dict[bytes, bytes]:
    """Read a file whole, since only that checks its checksums. Returns its metadata."""
    with open_parquet(path, layout) as file:
        for _ in file.iter_batches(_GROUP_ROWS):
            pass
        return file.schema_arrow.metadata or {}


def _batches(paths: Iterable[Path]) -> Iterator[pa.RecordBatch]:
    for path in paths:
        yield from read_table(path, schema.RUNS).to_batches()


def _sync(folder: Path) -> None:
    """Make a rename last through a power cut, before the files it replaces are deleted."""
    with contextlib.suppress(OSError):  # not every system can open a folder
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
