"""The runs that ship with the package. An archive is a result folder of one file, with nothing of its machine."""

from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING

import pyarrow as pa
import pyarrow.parquet as pq

from gomea_bench.errors import InputError, unknown
from gomea_bench.paths import shipped
from gomea_bench.results import schema
from gomea_bench.results.folders import Folder, local_folder
from gomea_bench.results.ioh_logs.files import holds_logs
from gomea_bench.results.reading import in_order, load_results

if TYPE_CHECKING:
    import pandas as pd

_LEFT_OUT = ("host", "cpu", "seconds", "interactions", "front_solutions", "output")
_NO_TIME = datetime(2000, 1, 1, tzinfo=UTC)  # so that the same runs give the same file


def shipped_archives() -> dict[str, Path]:
    return {path.parent.name: path.parent for path in sorted(shipped("archives").glob(f"*/{schema.RUNS_FOLDER}"))}


def find_archive(name: Folder) -> Path:
    """A shipped one by its name, or IOHprofiler's logs by their path."""
    archives = shipped_archives()
    path = local_folder(name)
    if found := archives.get(str(name).strip().lower()):
        return found
    if str(name).strip() and path.exists():
        if not holds_logs(path):
            raise InputError(f"{name} holds no IOHprofiler logs; give a result folder beside yours, without --with")
        return path.resolve()
    raise InputError(unknown("archive", str(name), archives) + ". A folder or zip of IOHprofiler's logs works too")


def load_archive(name: str) -> "pd.DataFrame":
    """The runs of a shipped archive, with the columns of `load_results`."""
    return load_results(find_archive(name))


def write_archive(runs: "pd.DataFrame", folder: Path) -> Path:
    if len(unfit := runs[runs.status.isin(["failed", "time_limit"])]):
        first = unfit.iloc[0]
        raise InputError(
            f"{len(unfit)} runs failed or met a time limit, such as one of {first.algorithm} on {first.problem}; "
            "an archive holds only runs that can be repeated exactly"
        )
    runs = in_order(runs).assign(**dict.fromkeys(_LEFT_OUT), finished=_NO_TIME)
    table = pa.Table.from_pandas(runs, schema.RUNS, preserve_index=False).replace_schema_metadata(schema.RUNS.metadata)
    path = folder / schema.RUNS_FOLDER / "runs.parquet"
    path.parent.mkdir(parents=True, exist_ok=True)
    pq.write_table(
        table,
        path,
        compression="zstd",
        compression_level=19,
        use_dictionary=False,
        column_encoding={"trace_evaluations.list.element": "DELTA_BINARY_PACKED"},
        data_page_size=2**25,
        write_page_checksum=True,
    )
    return path
