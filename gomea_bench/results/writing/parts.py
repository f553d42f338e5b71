"""The files of runs, called parts. A part has a unique name, and is never changed.

To merge parts or to drop rows, a new part is written that names those which it replaces. They are deleted only after
that, so a crash at any point loses nothing, and `tidy` finishes the job.
"""

import json
import uuid
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime

import pyarrow as pa
import pyarrow.compute as pc

from gomea_bench.results import schema
from gomea_bench.results.files import for_each, list_files, write_file
from gomea_bench.results.folders import Location
from gomea_bench.results.reading import DamagedFile, open_parquet, patiently, read_table, run_file_sizes
from gomea_bench.results.schema import Row
from gomea_bench.results.writing.encoding import GROUP_ROWS, as_parquet
from gomea_bench.results.writing.holding import Hold

_SMALL_BYTES = 1 << 20
_ROW_KEY = ["run_id", "finished"]  # a run that is made again has the same id

RowFilter = Callable[[pa.Table], pa.Array]  # says of each row whether it is meant


def new_part_name() -> str:
    return f"part-{uuid.uuid4().hex[:16]}.parquet"


class Parts:
    """The only writer of the folder's files while `hold` lasts. Any method may be called again after it has failed.

    Attributes:
        may_hold_late_part: Whether the lease was lost during a write, so that the new holder may have missed a part.
    """

    def __init__(self, folder: Location, hold: Hold, tell: Callable[[str], None]) -> None:
        self._folder = folder
        self._runs = folder / schema.RUNS_FOLDER
        self._hold = hold
        self._tell = tell
        self._sizes: dict[Location, int] = {}  # of the parts that were checked or written here
        self._is_half_tidied = False
        self.may_hold_late_part = False

    @property
    def paths(self) -> list[Location]:
        return sorted(self._sizes, key=str)

    def write(self, path: Location, data: bytes) -> None:
        """Write any file of the folder. The process may be paused at any point, so the lease is checked after, too."""
        self._hold.check()
        self.may_hold_late_part = True
        write_file(path, data)
        self._hold.check()
        self.may_hold_late_part = False

    def add(self, name: str, data: bytes) -> None:
        self.write(self._runs / name, data)
        self._sizes[self._runs / name] = len(data)

    def compact(self, least: int) -> None:
        """Merge the small parts, if there are at least so many."""
        small = [path for path, size in self._sizes.items() if size < _SMALL_BYTES]
        if len(small) >= least:
            tables = for_each(self._folder, lambda path: read_table(path, schema.RUNS), small)
            self._replace(small, (batch for table in tables for batch in table.to_batches()))

    def needs_tidying(self) -> bool:
        """Whether `tidy` was cut short, or there are unknown parts: after a failed write, or from a paused sweep."""
        return self._is_half_tidied or run_file_sizes(self._folder).keys() != self._sizes.keys()

    def tidy(self) -> None:
        """Check the unknown parts, finish what a crash left undone, update old formats, and leave each run once."""
        self._is_half_tidied = True
        listed = run_file_sizes(self._folder)
        unknown = [path for path in listed if path not in self._sizes]
        metadata = for_each(
            self._folder, lambda path: self.checked(path, schema.RUNS, "its runs will be redone"), unknown
        )
        sound = {path: each for path, each in zip(unknown, metadata, strict=True) if each is not None}
        replaced = {name for each in sound.values() for name in json.loads(each.get(schema.REPLACES_KEY, "[]"))}
        self._hold.check()
        self._delete([path for path in listed if path.name in replaced])
        self._sizes = {path: size for path, size in self._sizes.items() if path in listed}
        for path, each in sound.items():
            if path.name in replaced:
                continue
            if int(each.get(schema.FORMAT_KEY, 0)) < schema.FORMAT_VERSION:
                # Or pandas would take an old file's columns for those of all files.
                self._replace([path], read_table(path, schema.RUNS).to_batches())
            else:
                self._sizes[path] = listed[path]
        self._drop_redone()
        self._drop_repeated()
        self._is_half_tidied = False

    def checked(self, path: Location, layout: pa.Schema, outlook: str) -> dict[bytes, bytes] | None:
        """A file's metadata. A damaged file gives None, and is set aside with a message that ends in `outlook`."""
        try:
            return patiently(_read_whole, path, layout)
        except DamagedFile:
            aside = self._folder / schema.DAMAGED_FOLDER / path.name
            if aside.is_file():
                aside = aside.parent / f"{uuid.uuid4().hex[:8]}-{path.name}"
            self.write(aside, path.read_bytes())
            path.unlink(missing_ok=True)
            self._tell(f"{path} is damaged; it is now {aside}, and {outlook}")
            return None

    def set_aside(self, is_meant: RowFilter) -> int:
        """Move some runs to the folder of redone runs, where no reader counts them. Returns their number."""
        count = 0

        def meant() -> Iterator[pa.RecordBatch]:
            nonlocal count
            for path in self.paths:
                table = read_table(path, schema.RUNS)
                table = table.filter(is_meant(table))
                count += len(table)
                yield from table.to_batches()

        data = as_parquet(meant(), schema.RUNS)
        if count:  # one write decides for all of them, so a crash cannot leave old and new runs mixed
            self.write(self._folder / schema.REDONE_FOLDER / new_part_name(), data)
            self._drop_redone()
        return count

    def _drop_redone(self) -> None:
        folder = self._folder / schema.REDONE_FOLDER
        names = [name for name in list_files(folder) if name.endswith(".parquet") and not name.startswith((".", "_"))]
        outlook = "it held only runs that no longer count"
        sound = [folder / name for name in names if self.checked(folder / name, schema.RUNS, outlook) is not None]
        if not sound:
            return
        redone = pa.concat_arrays([_row_keys(read_table(path, schema.RUNS, _ROW_KEY)) for path in sound])
        for path in self.paths:
            is_redone = pc.is_in(_row_keys(read_table(path, schema.RUNS, _ROW_KEY)), redone)
            if pc.any(is_redone).as_py():
                self._replace([path], read_table(path, schema.RUNS).filter(pc.invert(is_redone)).to_batches())

    def _drop_repeated(self) -> None:
        """A run is there twice if it was retried, or if a sweep that had lost its lease stored it late."""
        ids = {path: read_table(path, schema.RUNS, ["run_id"])["run_id"] for path in self.paths}
        counts = pc.value_counts(
            pa.chunked_array([chunk for each in ids.values() for chunk in each.chunks], pa.string())
        )
        repeated = counts.field("values").filter(pc.greater(counts.field("counts"), 1))
        if not len(repeated):
            return
        copies: dict[str, list[tuple[Row, Location, int]]] = defaultdict(list)
        for path, own_ids in ids.items():
            places = pc.indices_nonzero(pc.is_in(own_ids, repeated).combine_chunks())
            if len(places):
                table = read_table(path, schema.RUNS, [*_ROW_KEY, "status", "has_diagnostics"])
                for row, place in zip(table.take(places).to_pylist(), places.to_pylist(), strict=True):
                    copies[row["run_id"]].append((row, path, place))
        stale: dict[Location, set[int]] = defaultdict(set)
        for each in copies.values():
            for _, path, place in sorted(each, key=lambda copy: _preference(copy[0]))[:-1]:
                stale[path].add(place)
        for path, dropped in stale.items():
            table = read_table(path, schema.RUNS)
            self._replace([path], table.filter([place not in dropped for place in range(len(table))]).to_batches())

    def _replace(self, old: list[Location], batches: Iterable[pa.RecordBatch]) -> None:
        names = {schema.REPLACES_KEY: json.dumps([path.name for path in old])}
        self.add(new_part_name(), as_parquet(batches, schema.RUNS.with_metadata(schema.RUNS.metadata | names)))
        self._delete(old)

    def _delete(self, paths: list[Location]) -> None:
        for path in paths:
            self._sizes.pop(path, None)
        for_each(self._folder, lambda path: path.unlink(missing_ok=True), paths)


def _preference(row: Row) -> tuple[bool, bool, datetime]:
    """Of the rows of one run, the greatest is kept."""
    return row["status"] != "failed", bool(row["has_diagnostics"]), row["finished"]


def _row_keys(table: pa.Table) -> pa.Array:
    times = table["finished"].cast(pa.int64()).cast(pa.string())
    return pc.binary_join_element_wise(table["run_id"], times, " ").combine_chunks()


def _read_whole(path: Location, layout: pa.Schema) -> dict[bytes, bytes]:
    """Only reading a file whole checks its checksums. Returns its metadata."""
    with open_parquet(path, layout) as file:
        for _ in file.iter_batches(GROUP_ROWS):
            pass
        return file.schema_arrow.metadata or {}
