"""The only writer of a result folder. Every change is one whole file, so a crash loses no stored run.

docs/storage.md explains the design, and `writing/` has its pieces.
"""

import contextlib
import json
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import UTC, datetime
from hashlib import sha256
from pathlib import Path
from typing import TypeVar

import pyarrow as pa

from gomea_bench.errors import InputError, SweepError
from gomea_bench.results import schema
from gomea_bench.results.files import DRAFT_PREFIX, explaining_write_errors, for_each, list_files, write_file
from gomea_bench.results.folders import Folder, Location, locate
from gomea_bench.results.reading import open_parquet, read_bisections, read_table, record_files
from gomea_bench.results.schema import Row
from gomea_bench.results.urls import UrlPath
from gomea_bench.results.writing.encoding import GROUP_ROWS, as_parquet
from gomea_bench.results.writing.holding import Hold, LeaseLost
from gomea_bench.results.writing.parts import Parts, RowFilter, new_part_name
from gomea_bench.results.writing.spool import Spool

_FLUSH_SECONDS = 2.0
_FLUSH_ROWS = 1000
_COMPACT_AT = 32  # small parts
_COMPACT_AT_END = 4
_PATIENCE_WHEN_STOPPED = 5.0  # seconds for the last upload, after Ctrl-C or an error
_CONTENT_KEY = b"gomea_bench.content"

_T = TypeVar("_T")


@contextlib.contextmanager
def open_store(folder: Folder, tell: Callable[[str], None]) -> Iterator["Store"]:
    """Hold a result folder for one sweep. What is buffered is saved on leaving.

    Args:
        folder: A path or a URL. The folder is made, but not a bucket.
        tell: Shows a message.

    Raises:
        InputError: If the folder cannot be written, or another sweep is using it.
        SweepError: If its store cannot be reached, or another sweep has taken the folder over.
    """
    store = Store(locate(folder), tell)
    try:
        try:
            yield store
        except LeaseLost:
            raise
        except BaseException:
            store.save_in_a_hurry()
            raise
        else:
            store.finish()
        finally:
            store.close()
    except LeaseLost:
        if store.may_hold_late_part:
            _tidy_if_free(store.folder, tell)
        raise


def _tidy_if_free(folder: Location, tell: Callable[[str], None]) -> None:
    """A part that was written too late may repeat runs. If the other sweep is still there, it drops them as it ends."""
    with contextlib.suppress(InputError, SweepError), contextlib.closing(Store(folder, tell)) as store:
        store.drop_superseded()


class Store:
    """A result folder that this sweep holds. Get one from `open_store`."""

    def __init__(self, folder: Location, tell: Callable[[str], None]) -> None:
        self.folder = folder
        self._tell = tell
        self._rows: list[Row] = []
        self._bisections: dict[str, list[Row]] = {}
        self._bisections_changed = False
        self._flushed = time.monotonic()
        with explaining_write_errors(folder):
            if isinstance(folder, UrlPath):
                folder.check_bucket()
            else:
                (folder / schema.RUNS_FOLDER).mkdir(parents=True, exist_ok=True)
            self._hold = Hold(folder, tell)
        self._parts = Parts(folder, self._hold, tell)
        self._spool: Spool | None = None
        if isinstance(folder, UrlPath):
            try:
                self._spool = Spool(folder, self._hold, self._parts, lambda: self._parts.compact(_COMPACT_AT), tell)
            except BaseException:
                self._hold.release()
                raise

    @property
    def may_hold_late_part(self) -> bool:
        return self._parts.may_hold_late_part

    def recover(self, columns: Sequence[str]) -> Iterator[pa.Table]:
        """Check every file, finish what a crash left undone, bring old formats up to date, and read the runs."""

        def check_and_read() -> list[pa.Table]:
            self._delete_drafts()
            self._parts.tidy()
            for path in record_files(self.folder).values():
                self._parts.checked(path, schema.RECORD, "its runs stay")
            if (path := self.folder / schema.BISECTIONS_FILE).is_file():
                self._parts.checked(path, schema.BISECTIONS, "it will be remade from the runs")
            self._bisections = {}
            for row in read_bisections(self.folder).to_pylist():
                self._bisections.setdefault(row["bisection_id"], []).append(row)
            return [read_table(path, schema.RUNS, columns) for path in self._parts.paths]

        self.flush()
        return iter(self._do(check_and_read))

    def drop_superseded(self) -> None:
        """Drop the earlier row of a run that was made again, because it had failed or had no diagnostics."""
        self._do(self._parts.tidy)

    def set_aside(self, is_meant: RowFilter, is_of_those_runs: Callable[[Row], bool]) -> int:
        """Keep some runs where no reader counts them, so that they are made again. Call `recover` first.

        Args:
            is_meant: Says which rows of a table of runs are to go.
            is_of_those_runs: Says of a row of a finished bisection whether that bisection is to be forgotten.

        Returns:
            The number of runs.
        """
        # The bisections go first. They follow from the runs, so a crash here loses nothing.
        kept = {key: rows for key, rows in self._bisections.items() if not any(map(is_of_those_runs, rows))}
        self._bisections_changed |= len(kept) < len(self._bisections)
        self._bisections = kept
        self.flush()
        return self._do(lambda: self._parts.set_aside(is_meant))

    def record(self, cells: Iterable[Row]) -> int:
        """Store what a sweep means, and return its number. A sweep that only resumes the last adds nothing."""
        content = sha256()
        started = {"started": datetime.now(UTC)}

        def batches() -> Iterator[pa.RecordBatch]:
            rows: list[Row] = []
            for cell in cells:
                content.update(json.dumps(cell, sort_keys=True).encode())
                rows.append(cell | started)
                if len(rows) * cell["repeats"] >= GROUP_ROWS:
                    yield pa.RecordBatch.from_pylist(rows, schema.RECORD)
                    rows = []
            yield pa.RecordBatch.from_pylist(rows, schema.RECORD)

        def write_if_new() -> int:
            records = record_files(self.folder)
            last = max(records, default=0)
            if last:
                with open_parquet(records[last], schema.RECORD) as file:
                    if file.metadata.metadata.get(_CONTENT_KEY) == content.hexdigest().encode():
                        return last
            self._parts.write(self.folder / schema.SWEEPS_FOLDER / f"{last + 1}.parquet", data)
            return last + 1

        data = as_parquet(batches(), schema.RECORD, lambda: {_CONTENT_KEY: content.hexdigest()})
        return self._do(write_if_new)

    def write_text(self, name: str, text: str) -> None:
        """Replace a small file of the folder."""
        self._do(lambda: self._parts.write(self.folder / name, text.encode()))

    def add_files(self, subfolder: str, files: dict[str, Callable[[], bytes]]) -> None:
        """Write those of some files that are not there yet. Their names must follow from their content."""
        folder = self.folder / subfolder

        def write_missing() -> None:
            self._hold.check()
            missing = files.keys() - list_files(folder).keys()
            for_each(folder, lambda name: write_file(folder / name, files[name]()), missing)

        if files:
            self._do(write_missing)

    def add(self, row: Row) -> None:
        self._rows.append(row)

    def add_bisection(self, rows: list[Row]) -> None:
        def findings(rows: list[Row]) -> list[Row]:
            return [row | {"finished": None, "format": None} for row in rows]

        key = rows[0]["bisection_id"]
        if findings(self._bisections.get(key, [])) != findings(rows):
            self._bisections[key] = rows
            self._bisections_changed = True

    def tend(self) -> None:
        """Call often: saves every few seconds, and keeps the number of files low. Never waits for a bucket."""
        self._hold.raise_if_lost()
        if self._spool:
            self._spool.raise_if_failed()
        if len(self._rows) >= _FLUSH_ROWS or time.monotonic() - self._flushed > _FLUSH_SECONDS:
            self.flush()
            if not self._spool:
                self.compact(_COMPACT_AT)

    def flush(self, wait: bool = False) -> None:
        """Save what is buffered. For a bucket that means into the spool, unless `wait` is given."""
        self._flushed = time.monotonic()
        if self._rows:
            part = as_parquet([pa.RecordBatch.from_pylist(self._rows, schema.RUNS)], schema.RUNS)
            if self._spool:
                self._spool.add_part(new_part_name(), part)
            else:
                self._do(lambda: self._parts.add(new_part_name(), part))
            self._rows = []
        if self._bisections_changed:  # after the runs that it refers to
            rows = [row for rows in self._bisections.values() for row in rows]
            table = as_parquet([pa.RecordBatch.from_pylist(rows, schema.BISECTIONS)], schema.BISECTIONS)
            if self._spool:
                self._spool.set_bisections(table)
            else:
                self._do(lambda: self._parts.write(self.folder / schema.BISECTIONS_FILE, table))
            self._bisections_changed = False
        if wait:
            self._do(lambda: None)

    def compact(self, least: int = _COMPACT_AT_END) -> None:
        """Merge the small files of runs, if there are at least so many."""
        self._do(lambda: self._parts.compact(least))

    def finish(self) -> None:
        """Save everything, and leave each run in the folder once."""
        self.flush()
        self._do(lambda: self._parts.tidy() if self._parts.needs_tidying() else None)

    def save_in_a_hurry(self) -> None:
        """Save what is buffered, but do not wait long for a bucket: the spool keeps the rest."""
        self.flush()
        if self._spool:
            try:
                self._spool.when_reachable(lambda: None, _PATIENCE_WHEN_STOPPED)
            except LeaseLost:
                raise
            except SweepError as error:
                self._tell(f"Warning: {error}")

    def close(self) -> None:
        """Give the folder up."""
        if self._spool:
            self._spool.close()
        self._hold.release()

    def _do(self, action: Callable[[], _T]) -> _T:
        """Carry out something that reads or writes the folder. A bucket first gets all that waits in the spool."""
        with explaining_write_errors(self.folder):
            if self._spool:
                return self._spool.when_reachable(action)
            try:
                return action()
            except FileNotFoundError:
                self._hold.check()  # a sweep that took over may have deleted the file
                raise

    def _delete_drafts(self) -> None:
        if isinstance(self.folder, Path):
            for draft in [*self.folder.glob(f"{DRAFT_PREFIX}*"), *self.folder.glob(f"*/{DRAFT_PREFIX}*")]:
                if draft.parent.name != schema.LEASES_FOLDER:  # the lease is being renewed meanwhile
                    draft.unlink(missing_ok=True)
