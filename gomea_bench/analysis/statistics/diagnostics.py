"""What algorithms learn and spend as they run: the diagnostics of a cell's runs, as quartiles at common budgets."""

import numpy as np
import pandas as pd

from gomea_bench.analysis.loading.study import Study
from gomea_bench.analysis.measures.cells import CELL, at_largest_size
from gomea_bench.methods.watching.diagnostics import PHASES, QUALITY_COLUMNS
from gomea_bench.results.diagnostics import STORED_COLUMNS, unpacked

OF_A_MODEL = (*QUALITY_COLUMNS, "diversity")
_NOT_MEASURES = (*CELL, "run_id", "evaluations", "level", "population")
_BUDGETS_A_DECADE = 10
_COLUMNS = [*CELL, "measure", "evaluations", "runs", "median", "low", "high"]


def diagnostics(study: Study) -> pd.DataFrame:
    """The median and quartiles of each diagnostic over a cell's runs, at each problem's largest size.

    A run's value at a budget is the last that it recorded by then, so a run that has ended keeps its final value.
    A pyramid or a multistart scheme has several models at a time. Its value is the mean over the latest model of each
    level, weighted by their populations. A phase, such as `mixing`, is given as its share of the evaluations so far.

    Returns:
        A row for each cell, `measure` and budget at which at least half of the runs have a value.
    """
    runs = study.runs
    runs = at_largest_size(runs[runs.has_diagnostics.eq(True)]) if "has_diagnostics" in runs else runs[:0]
    if runs.empty:
        return pd.DataFrame(columns=_COLUMNS)
    rows = unpacked(study.with_columns(runs[[*CELL, "run_id", "finished"]], STORED_COLUMNS), [*CELL, "run_id"])
    rows[list(PHASES)] = rows[list(PHASES)].div(rows.evaluations, axis=0)
    measures = [name for name in rows if name not in _NOT_MEASURES]
    curves = [curve for _, cell in rows.groupby(CELL) for curve in _curves(cell, measures)]
    return pd.concat(curves, ignore_index=True)[_COLUMNS] if curves else pd.DataFrame(columns=_COLUMNS)


def _curves(cell: pd.DataFrame, measures: list[str]) -> list[pd.DataFrame]:
    last_step = np.ceil(_BUDGETS_A_DECADE * np.log10(max(1, cell.evaluations.max())))
    budgets = np.unique(np.ceil(10 ** (np.arange(last_step + 1) / _BUDGETS_A_DECADE))).astype(int)
    runs = [
        {name: run[name].to_numpy(float) for name in ("evaluations", "level", "population", *measures)}
        for _, run in cell.groupby("run_id")
    ]
    curves = []
    for measure in measures:
        value_at = _mean_over_levels if measure in OF_A_MODEL else _last_value
        values = np.array([value_at(run, measure, budgets) for run in runs])
        counts = np.isfinite(values).sum(axis=0)
        shown = 2 * counts >= len(runs)
        if shown.any():
            low, median, high = np.nanquantile(values[:, shown], [0.25, 0.5, 0.75], axis=0)
            curve = {"evaluations": budgets[shown], "runs": counts[shown], "median": median, "low": low, "high": high}
            curves.append(pd.DataFrame(curve).assign(measure=measure, **cell[CELL].iloc[0]))
    return curves


def _last_value(run: dict[str, np.ndarray], column: str, budgets: np.ndarray) -> np.ndarray:
    """At each budget, the last value that was recorded by then; NaN before the first."""
    recorded = np.isfinite(run[column])
    rows_so_far = np.searchsorted(run["evaluations"][recorded], budgets, side="right")
    return np.concatenate([[np.nan], run[column][recorded]])[rows_so_far]


def _mean_over_levels(run: dict[str, np.ndarray], column: str, budgets: np.ndarray) -> np.ndarray:
    has_level = np.isfinite(run["level"])
    if not has_level.any():  # a user's algorithm may log a value under this name
        return _last_value(run, column, budgets)
    total = np.zeros(len(budgets))
    weight = np.zeros(len(budgets))
    for level in np.unique(run["level"][has_level]):
        own = {name: run[name][run["level"] == level] for name in ("evaluations", "population", column)}
        values = _last_value(own, column, budgets)
        population = _last_value(own, "population", budgets)
        known = np.isfinite(values)
        total[known] += (values * population)[known]
        weight[known] += population[known]
    return np.divide(total, weight, out=np.full(len(budgets), np.nan), where=weight > 0)
