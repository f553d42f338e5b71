"""Read a result folder, also while a sweep writes to it."""

import contextlib
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from gomea_bench.errors import InputError, unknown
from gomea_bench.results import schema

if TYPE_CHECKING:
    import pandas as pd

_ATTEMPTS = 20


class DamagedFile(InputError):
    """A Parquet file that cannot be read whole."""


@contextlib.contextmanager
def open_parquet(path: Path, expected: pa.Schema) -> Iterator[pq.ParquetFile]:
    """Checks the format. Damage found while reading in the block raises `DamagedFile` too."""
    try:
        with pq.ParquetFile(path, page_checksum_verification=True) as file:
            version = int((file.schema_arrow.metadata or {}).get(schema.FORMAT_KEY, 0))
            if version > schema.FORMAT_VERSION:
                raise InputError(
                    f"{path} has result format {version}, and this gomea-bench reads up to format "
                    f"{schema.FORMAT_VERSION}; upgrade gomea-bench"
                )
            if not version or not set(expected.names) <= set(file.schema_arrow.names):
                raise ValueError("it is not a table of gomea-bench")
            yield file
    except (FileNotFoundError, InputError, MemoryError):
        raise
    except PermissionError:
        raise InputError(f"{path} cannot be read: permission denied") from None
    except (pa.ArrowException, OSError, ValueError) as error:
        raise DamagedFile(
            f"{path} is damaged ({str(error).strip()[:200]}); run the sweep again to set it aside and redo its runs"
        ) from None


def run_files(folder: Path) -> list[Path]:
    return sorted((folder / schema.RUNS_FOLDER).glob("[!._]*"))


def read_runs(folder: Path, columns: Sequence[str] | None = None, run_ids: pa.Array | None = None) -> pa.Table:
    """The rows of all files, or of some runs. A row can be there twice while files are being compacted."""
    if not (folder / schema.RUNS_FOLDER).is_dir():
        raise InputError(f"{folder} holds no results: it has no folder 'runs'. Give the --out folder of a sweep")
    names = list(columns or schema.RUNS.names)
    wanted = pa.schema([schema.RUNS.field(name) for name in names])
    for _ in range(_ATTEMPTS):
        files, tables = run_files(folder), [wanted.empty_table()]
        with contextlib.suppress(FileNotFoundError):  # compacted since it was listed
            for path in files:
                with open_parquet(path, schema.RUNS) as file:
                    for batch in file.iter_batches(4096, columns=names):
                        if run_ids is not None:
                            batch = batch.filter(pc.is_in(batch["run_id"], run_ids))
                        tables.append(pa.table(batch).select(names).cast(wanted))
            return pa.concat_tables(tables)
    raise InputError(f"the files in {folder} keep changing; try again")


def read_bisections(folder: Path) -> pa.Table:
    try:
        with open_parquet(folder / schema.BISECTIONS_FILE, schema.BISECTIONS) as file:
            return file.read()
    except FileNotFoundError:
        return schema.BISECTIONS.empty_table()


def load_results(folder: str | os.PathLike[str], columns: Sequence[str] | None = None) -> "pd.DataFrame":
    """Every stored run of a sweep's folder, one a row. `analysis.load_study` picks those to analyse."""
    order = ["problem", "size", "algorithm", "population", "repeat", "run_id"]
    for name in set(columns or ()) - set(schema.RUNS.names):
        raise InputError(unknown("column", name, schema.RUNS.names))
    names = list(dict.fromkeys([*columns, *order])) if columns else None
    runs = read_runs(Path(folder).expanduser(), names).to_pandas().drop_duplicates("run_id")
    runs = runs.sort_values(order, ignore_index=True)
    return runs[list(columns)] if columns else runs


def load_bisections(folder: str | os.PathLike[str]) -> "pd.DataFrame":
    """The finished bisections of a folder, a row for each population size tried."""
    return read_bisections(Path(folder).expanduser()).to_pandas()
