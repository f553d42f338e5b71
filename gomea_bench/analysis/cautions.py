"""What the reader of a study must know of its runs."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from gomea_bench.analysis import outcomes
from gomea_bench.analysis.labels import limits_text
from gomea_bench.errors import UNDECLARED_NOISE
from gomea_bench.methods import METHODS, those_that
from gomea_bench.results.reading import read_runs
from gomea_bench.results.schema import IMPORTED, LIMITS

_WARNINGS_SHOWN = 10


def warnings(runs: pd.DataFrame) -> list[str]:
    said = (
        runs.reindex(columns=["doubts", "warnings"])
        .melt()
        .value.dropna()
        .astype(str)
        .drop_duplicates()
        .str.split("\n")
        .explode()
    )
    notes = [f"{text}." for text in said.unique()]
    if len(notes) > _WARNINGS_SHOWN:
        notes[_WARNINGS_SHOWN:] = [f"There are {len(notes) - _WARNINGS_SHOWN} more warnings; --dry-run shows them."]
    if len(told := runs.algorithm[runs.method.isin(those_that("sees_subfunctions"))].unique()):
        notes.append(
            f"{', '.join(told)} is given the subfunctions, so its evaluations are not ranked or tested against those "
            "of black-box algorithms. Compare wall times."
        )
    if broken := (runs.broken_hard_clauses > 0).sum():
        notes.append(f"{broken} runs end with a hard clause broken.")
    if len(cpus := runs.cpu.dropna().unique()) > 1:
        notes.append(f"Wall times come from different CPUs, and cannot be compared: {'; '.join(sorted(cpus))}.")
    if len(limits := runs.loc[runs.method != IMPORTED, LIMITS].drop_duplicates()) > 1:
        notes.append(f"Algorithms ran under different limits: {'; '.join(limits_text(limits))}.")
    notes += outcomes.notes(runs)
    if len(beaten := runs[runs.beat_best_known]):
        where = beaten.problem + " " + beaten["size"].astype(str) + " instance " + beaten.instance
        notes.append(f"{len(beaten)} runs beat a best-known target: {'; '.join(where.unique()[:10])}.")
    if len(guessed := runs.problem[runs.target_status == "best-known"].unique()):
        notes.append(f"Some targets of {', '.join(guessed)} are best-known values, not proven optima.")
    for name, fallen in runs[runs.method.isin(those_that("fallback"))].dropna(subset="fallback").groupby("method"):
        who, what = next(iter(METHODS[name].presets)), METHODS[name].fallback
        notes.append(f"{who} fell back to {what} in {len(fallen)} runs, on {', '.join(fallen.problem.unique())}.")
    return notes


def undeclared_noise(runs: pd.DataFrame, folders: list[Path]) -> list[str]:
    """Runs that end in one solution with two values. Built-in objectives, which are incremental, cannot."""
    runs = runs[(runs.evaluation == "full") & ~outcomes.is_noisy(runs) & np.isfinite(runs.fitness.astype(float))]
    runs = runs[runs.groupby("checksum").fitness.transform("nunique") > 1]
    if runs.empty or not folders:
        return []
    ids = pa.array(runs.run_id, pa.string())
    solutions = pa.concat_tables(read_runs(folder, ["run_id", "solution"], ids) for folder in folders).to_pandas()
    values = runs.merge(solutions.dropna()).groupby(["problem", "checksum", "solution"]).fitness.agg(["min", "max"])
    problems = values.index[~np.isclose(values["min"], values["max"], 1e-9, 0)].unique("problem")
    return [f"{name}: {UNDECLARED_NOISE}." for name in problems]
