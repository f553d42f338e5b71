"""Read a result folder, also while a sweep writes to it."""

import contextlib
import os
import time
import zipfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from gomea_bench.errors import InputError, SweepError, unknown
from gomea_bench.results import schema
from gomea_bench.results.downloads import download_part, forget
from gomea_bench.results.files import for_each, list_files
from gomea_bench.results.folders import Folder as Folder
from gomea_bench.results.folders import Location, is_one_folder, locate
from gomea_bench.results.ioh_logs.files import Files, holds_logs
from gomea_bench.results.urls import UrlPath

if TYPE_CHECKING:
    import pandas as pd

_T = TypeVar("_T")
_ATTEMPTS = 20
_PAUSES = (0.1, 0.5, 2.0)  # seconds before each new try at a file


class DamagedFile(InputError):
    """A Parquet file that cannot be read whole."""


class UnreadableFile(SweepError):
    """The file system failed, which says nothing about the file."""


def format_of(file: pq.ParquetFile) -> int:
    """The result format of a file, or 0 if it states none."""
    if stated := (file.schema_arrow.metadata or {}).get(schema.FORMAT_KEY):
        return int(stated)
    # pandas drops the metadata when it saves a table again, but each row has its format too.
    if "format" not in file.schema_arrow.names:
        return 0
    if not file.metadata.num_rows:
        return schema.FORMAT_VERSION
    return pc.max(file.read(["format"])["format"].cast(pa.int64())).as_py() or 0


@contextlib.contextmanager
def open_parquet(path: Location, expected: pa.Schema) -> Iterator[pq.ParquetFile]:
    """Checks the format. Damage found while reading in the block raises `DamagedFile` too."""
    source: Any = path
    if isinstance(path, UrlPath):
        source = pa.BufferReader(download_part(path) if path.name.startswith("part-") else path.read_bytes())
    try:
        with pq.ParquetFile(source, page_checksum_verification=True) as file:
            version = format_of(file)
            if version > schema.FORMAT_VERSION:
                raise InputError(
                    f"{path} has result format {version}, and this gomea-bench reads up to format "
                    f"{schema.FORMAT_VERSION}; upgrade gomea-bench"
                )
            if not version:
                raise ValueError("it is not a table of gomea-bench")
            if lacking := set(expected.names) - schema.OPTIONAL - set(file.schema_arrow.names):
                raise ValueError(f"it lacks the columns {', '.join(sorted(lacking))}")
            yield file
    except (FileNotFoundError, InputError, MemoryError):
        raise
    except PermissionError:
        raise InputError(f"{path} cannot be read: permission denied") from None
    except (pa.ArrowException, OSError, ValueError) as error:
        if number := getattr(error, "errno", None):  # Arrow's complaints about content have none
            raise UnreadableFile(
                f"{path} cannot be read just now: {os.strerror(number)}. It is left as it is; "
                "check the disk or the network file system, and run the same command again"
            ) from None
        if isinstance(path, UrlPath):
            forget(path)
        raise DamagedFile(
            f"{path} is damaged ({str(error).strip()[:200]}); run the sweep again to set it aside and redo its runs"
        ) from None


def patiently(read: Callable[..., _T], *arguments: object) -> _T:
    """A network file system can fail for a moment, or give a short read that looks like damage."""
    for attempt, pause in enumerate(_PAUSES):
        try:
            return read(*arguments)
        except (UnreadableFile, DamagedFile) as error:
            if attempt and isinstance(error, DamagedFile):
                raise
        time.sleep(pause)
    return read(*arguments)


def batches_of(path: Location, layout: pa.Schema, columns: Sequence[str] | None = None) -> Iterator[pa.RecordBatch]:
    """A file's rows in today's layout, whatever its format."""
    wanted = pa.schema([layout.field(name) for name in columns or layout.names])
    with open_parquet(path, layout) as file:
        present = set(wanted.names) & set(file.schema_arrow.names)
        for batch in file.iter_batches(2000, columns=list(present)):
            arrays = [batch[f.name] if f.name in present else pa.nulls(len(batch), f.type) for f in wanted]
            yield pa.record_batch(arrays, wanted.names).cast(wanted)


def read_table(
    path: Location, layout: pa.Schema, columns: Sequence[str] | None = None, run_ids: pa.Array | None = None
) -> pa.Table:
    def read() -> pa.Table:
        batches = batches_of(path, layout, columns)
        kept = batches if run_ids is None else (each.filter(pc.is_in(each["run_id"], run_ids)) for each in batches)
        return pa.Table.from_batches(kept, pa.schema([layout.field(name) for name in columns or layout.names]))

    return patiently(read)


def without_rows(layout: pa.Schema) -> pa.Table:
    """Like `layout.empty_table()`, which would import pandas, and so slow down `status`."""
    return pa.Table.from_batches([], layout)


def run_file_sizes(folder: Location) -> dict[Location, int]:
    """The files of runs that pandas would read too, with their sizes in bytes."""
    runs = folder / schema.RUNS_FOLDER
    return {runs / name: facts.size for name, facts in list_files(runs).items() if not name.startswith((".", "_"))}


def run_files(folder: Location) -> list[Location]:
    return list(run_file_sizes(folder))


def record_files(folder: Location) -> dict[int, Location]:
    """The sweeps' records by number, oldest first."""
    sweeps = folder / schema.SWEEPS_FOLDER
    paths = [sweeps / name for name in list_files(sweeps) if name.endswith(".parquet")]
    return dict(sorted((int(path.stem), path) for path in paths if path.stem.isdecimal()))


def check_is_result_folder(folder: Location) -> None:
    """Raise InputError unless a sweep has at least begun in the folder."""
    if isinstance(folder, UrlPath):
        if not any(list_files(folder / name) for name in (schema.LEASES_FOLDER, schema.RUNS_FOLDER)):
            folder.check_bucket()
            raise InputError(f"{folder} holds no results: it has no folder 'runs'. Give the --out URL of a sweep")
    elif not (folder / schema.RUNS_FOLDER).is_dir():
        raise InputError(
            f"{folder} holds no results: it has no folder 'runs'. Give the --out folder of a sweep, "
            "or a folder or zip of IOHprofiler's logs"
        )


def read_runs(folder: Location, columns: Sequence[str] | None = None, run_ids: pa.Array | None = None) -> pa.Table:
    """The rows of all files, or of some runs. A run can be there twice while files are being rewritten."""
    check_is_result_folder(folder)
    empty = without_rows(schema.RUNS.remove_metadata()).select(list(columns or schema.RUNS.names))
    for _ in range(_ATTEMPTS):
        with contextlib.suppress(FileNotFoundError):  # compacted since it was listed
            tables = for_each(folder, lambda path: read_table(path, schema.RUNS, columns, run_ids), run_files(folder))
            return pa.concat_tables([empty, *tables])
    raise InputError(f"the files in {folder} keep changing; try again")


def read_bisections(folder: Location) -> pa.Table:
    try:
        table = read_table(folder / schema.BISECTIONS_FILE, schema.BISECTIONS)
    except FileNotFoundError:
        return without_rows(schema.BISECTIONS)
    # Before format 4, a cell had only its first bisection.
    return table.set_column(table.schema.get_field_index("bisection"), "bisection", table["bisection"].fill_null(0))


def once_each(runs: "pd.DataFrame") -> "pd.DataFrame":
    """Of the rows of one run, one that did not fail, with diagnostics if possible, or else the last to fail."""
    if "has_diagnostics" in runs and runs.has_diagnostics.any():
        runs = runs.sort_values("has_diagnostics", na_position="last", kind="stable")
    failed = runs.status == "failed"
    order = [*runs.index[~failed], *runs.finished[failed].sort_values(ascending=False).index]
    return runs.loc[order].drop_duplicates("run_id") if failed.any() else runs.drop_duplicates("run_id")


def in_order(runs: "pd.DataFrame") -> "pd.DataFrame":
    return runs.sort_values(_ORDER, ignore_index=True)


_ORDER = ["problem", "size", "algorithm", "population", "repeat", "run_id"]


def logs_among(locations: Sequence[Location]) -> list[Path]:
    """Those that are IOHprofiler's logs. They are read only from this machine."""
    return [each for each in locations if isinstance(each, Path) and holds_logs(each)]


def _paths(folders: Any) -> list[Location]:
    paths = [locate(each) for each in ([folders] if is_one_folder(folders) else folders)]
    if not paths:
        raise InputError("the list of result folders is empty; give at least one")
    return paths


def _logged(paths: list[Path], names: list[str] | None) -> pa.Table:
    from gomea_bench.results.ioh_logs.runs import at_targets, read_logs  # pandas is slow to import

    table = pa.Table.from_pandas(at_targets(read_logs(paths)), schema.RUNS, preserve_index=False)
    return table.replace_schema_metadata().select(names or schema.RUNS.names)


def load_results(folder: Folder | Sequence[Folder], columns: Sequence[str] | None = None) -> "pd.DataFrame":
    """Every run of a folder, or of a list of them, once. `analysis.load_study` picks those to analyse.

    A folder or a zip of IOHprofiler's logs counts as a folder.
    """
    for name in set(columns or ()) - set(schema.RUNS.names):
        raise InputError(unknown("column", name, schema.RUNS.names))
    names = list(dict.fromkeys([*columns, *_ORDER, "status", "finished", "has_diagnostics"])) if columns else None
    paths = _paths(folder)
    logs = logs_among(paths)
    tables = [read_runs(path, names) for path in paths if path not in logs] + ([_logged(logs, names)] if logs else [])
    runs = in_order(once_each(pa.concat_tables(tables).to_pandas()))
    return runs[list(columns)] if columns else runs


def load_bisections(folder: Folder | Sequence[Folder]) -> "pd.DataFrame":
    """The finished bisections of a folder, or of a list of them: a row for each population size tried.

    Raises:
        InputError: If a path is neither a result folder nor IOHprofiler's logs, which have no bisections.
    """
    tables = []
    for path in _paths(folder):
        if isinstance(path, Path) and path.is_file() and not zipfile.is_zipfile(path):
            raise InputError(f"{path} is a file; give the result folder, which is the --out folder of a sweep")
        if isinstance(path, Path) and holds_logs(path):
            with contextlib.ExitStack() as stack:
                Files(path, stack)  # refuses a zip that holds no logs
        else:
            check_is_result_folder(path)
            tables.append(read_bisections(path))
    table = pa.concat_tables([schema.BISECTIONS.empty_table(), *tables]).to_pandas()
    return table.drop_duplicates(["bisection_id", "population"], ignore_index=True)
