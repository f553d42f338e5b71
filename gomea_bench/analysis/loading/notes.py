"""What the reader of a study must know of its runs."""

import numpy as np
import pandas as pd
import pyarrow as pa

from gomea_bench.analysis.loading.labels import limits_text
from gomea_bench.analysis.measures import outcomes
from gomea_bench.analysis.measures.names import listed
from gomea_bench.errors import UNDECLARED_NOISE
from gomea_bench.methods import METHODS, is_gray_box, those_that
from gomea_bench.results.folders import Location
from gomea_bench.results.reading import read_runs
from gomea_bench.results.schema import IMPORTED, LIMITS

_WARNINGS_SHOWN = 10
_RECORDS_SHOWN = 10
_SAME_VALUE = 1e-9  # relative


def notes_on(runs: pd.DataFrame) -> list[str]:
    """Warnings that the runs stored, and whatever makes them less comparable than they look."""
    notes = _stored_warnings(runs)
    graybox = runs.algorithm[is_gray_box(runs)].unique()
    if len(graybox):
        notes.append(
            f"These are given the subfunctions: {', '.join(graybox)}. Their evaluations are not ranked or tested "
            "against those of black-box algorithms. Compare wall times, or read their medians as a control."
        )
    if broken := (runs.broken_hard_clauses > 0).sum():
        notes.append(f"{broken} runs end with a hard clause broken.")
    if len(cpus := runs.cpu.dropna().unique()) > 1:
        notes.append(f"Wall times come from different CPUs, and cannot be compared: {'; '.join(sorted(cpus))}.")
    notes += _mixed_libraries(runs)
    if len(limits := runs.loc[runs.method != IMPORTED, LIMITS].drop_duplicates()) > 1:
        notes.append(f"Algorithms ran under different limits: {'; '.join(limits_text(limits))}.")
    notes += outcomes.notes(runs)
    if len(beaten := runs[runs.beat_best_known]):
        where = beaten.problem + " " + beaten["size"].astype(str) + " instance " + beaten.instance
        notes.append(f"{len(beaten)} runs beat a best-known target: {'; '.join(where.unique()[:_RECORDS_SHOWN])}.")
    if len(unproven := runs.problem[runs.target_status == "best-known"].unique()):
        notes.append(f"Some targets of {', '.join(unproven)} are best-known values, not proven optima.")
    for name, fallen in runs[runs.method.isin(those_that("fallback"))].dropna(subset="fallback").groupby("method"):
        preset = next(iter(METHODS[name].presets))
        problems = ", ".join(fallen.problem.unique())
        notes.append(f"{preset} fell back to {METHODS[name].fallback} in {len(fallen)} runs, on {problems}.")
    return notes


def _stored_warnings(runs: pd.DataFrame) -> list[str]:
    texts = runs.reindex(columns=["doubts", "warnings"]).melt().value.dropna().astype(str).drop_duplicates()
    notes = [f"{line}." for line in texts.str.split("\n").explode().unique()]
    if len(notes) > _WARNINGS_SHOWN:
        notes[_WARNINGS_SHOWN:] = [f"There are {len(notes) - _WARNINGS_SHOWN} more warnings; --dry-run shows them."]
    return notes


def _mixed_libraries(runs: pd.DataFrame) -> list[str]:
    """A note for each library of which one algorithm's runs, or the runs on one problem, used several versions."""
    used = runs[["problem", "algorithm", "libraries"]].dropna().drop_duplicates()
    entries = [
        (problem, algorithm, *entry.strip().partition(" ")[::2])
        for problem, algorithm, libraries in used.itertuples(index=False)
        for entry in libraries.split(",")
    ]
    notes = []
    for library, uses in pd.DataFrame(entries, columns=["problem", "algorithm", "library", "version"]).groupby(
        "library"
    ):
        for key, preposition in (("algorithm", "of"), ("problem", "on")):
            mixed = uses[uses.groupby(key).version.transform("nunique") > 1]
            if len(mixed):
                notes.append(
                    f"Runs {preposition} {listed(mixed[key])} used different versions of {library}: "
                    f"{listed(sorted(mixed.version))}. If that changes results, sweep into a new folder."
                )
                break
    return notes


def undeclared_noise(runs: pd.DataFrame, folders: list[Location]) -> list[str]:
    """A note for each problem on which runs end in one solution with two values.

    Built-in objectives, which are evaluated incrementally, cannot be noisy.
    """
    runs = runs[(runs.evaluation == "full") & ~outcomes.is_noisy(runs) & np.isfinite(runs.fitness.astype(float))]
    runs = runs[runs.groupby("checksum").fitness.transform("nunique") > 1]
    if runs.empty or not folders:
        return []
    ids = pa.array(runs.run_id, pa.string())
    solutions = pa.concat_tables(read_runs(folder, ["run_id", "solution"], ids) for folder in folders).to_pandas()
    values = runs.merge(solutions.dropna()).groupby(["problem", "checksum", "solution"]).fitness.agg(["min", "max"])
    problems = values.index[~np.isclose(values["min"], values["max"], rtol=_SAME_VALUE, atol=0)].unique("problem")
    return [f"{name}: {UNDECLARED_NOISE}." for name in problems]
