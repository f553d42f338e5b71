"""The diagnostics of runs. Each run's table is stored in its own row, as a list of names and a list of columns."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from gomea_bench.errors import InputError
from gomea_bench.results.folders import Folder
from gomea_bench.results.reading import load_results
from gomea_bench.results.schema import Row

if TYPE_CHECKING:
    import pandas as pd

STORED_COLUMNS = ["diagnostic_names", "diagnostics"]
RUN_COLUMNS = ["run_id", "problem", "size", "algorithm", "repeat"]


def as_stored(table: "pd.DataFrame | None") -> Row:
    """The columns that hold one run's `Result.diagnostics`."""
    if table is None:
        return {}
    return {
        "has_diagnostics": True,
        "diagnostic_names": list(table.columns),
        "diagnostics": list(table.to_numpy(float).T.copy()),
    }


def unpacked(runs: "pd.DataFrame", run_columns: Sequence[str] = tuple(RUN_COLUMNS)) -> "pd.DataFrame":
    """The diagnostics of these runs as one table, with their `run_columns` on every row."""
    import pandas as pd

    runs = runs[runs.diagnostics.notna()]
    lengths = np.array([len(columns[0]) for columns in runs.diagnostics], int)
    ends = np.cumsum(lengths)
    values: dict[str, np.ndarray] = {"evaluations": np.zeros(lengths.sum())}
    for names, columns, end, length in zip(runs.diagnostic_names, runs.diagnostics, ends, lengths, strict=True):
        for name, column in zip(names, columns, strict=True):
            own_name = f"logged_{name}" if name in run_columns else name  # `objective.log` takes any name
            if own_name not in values:
                values[own_name] = np.full(lengths.sum(), np.nan)
            values[own_name][end - length : end] = column
    of_runs = runs[list(run_columns)].iloc[np.repeat(np.arange(len(runs)), lengths)].reset_index(drop=True)
    return pd.concat([of_runs, pd.DataFrame(values).astype({"evaluations": "int64"})], axis=1)


def load_diagnostics(folder: Folder | Sequence[Folder]) -> "pd.DataFrame":
    """The diagnostics that jobs with `diagnostics = true` have stored.

    Args:
        folder: A result folder, or a list of them.

    Returns:
        The rows of each run's `Result.diagnostics`, with its `run_id`, `problem`, `size`, `algorithm` and `repeat`.
        A column that a run does not have is NaN in its rows.

    Raises:
        InputError: If no run there has diagnostics.
    """
    table = unpacked(load_results(folder, [*RUN_COLUMNS, *STORED_COLUMNS]))
    if table.empty:
        raise InputError(f"{folder} holds no diagnostics; add diagnostics = true to the job, and sweep it again")
    return table
