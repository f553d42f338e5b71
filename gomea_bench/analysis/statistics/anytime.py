"""Measures for runs that mostly do not reach an optimum. Each takes runs with traces, from `Study.with_traces`.

*Quality* scales fitness on each instance from 0, the worst first value of any run, to 1, the target or else the best
value of any run. So it compares instances of different scales, but depends on which runs there are.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gomea_bench.analysis.measures import outcomes
from gomea_bench.analysis.measures.cells import CELL
from gomea_bench.analysis.statistics.rank_tests import Floats

LEVELS = np.linspace(0, 1, 51)
_ROUNDING = 1e-9
_CURVE_POINTS = 150
_HUGE = 1e300


class _Curve(NamedTuple):
    evaluations: Floats  # of each improvement
    fitness: Floats
    quality: Floats
    spent: float
    worst: float  # its fitness while it has no feasible solution


def _qualities(runs: pd.DataFrame, bounds: tuple[float, float] | None) -> Iterator[_Curve]:
    """A run without a trace reaches nothing."""
    traces = [np.asarray(each, float) if np.ndim(each) else np.empty(0) for each in runs.trace_fitness]
    sign = np.where(runs.minimize, -1.0, 1.0)
    finite = [s * trace[np.isfinite(trace)] for s, trace in zip(sign, traces, strict=True)]
    ends = pd.DataFrame([each[[0, -1]] if len(each) else (np.nan, np.nan) for each in finite], runs.index)
    instances = ends.groupby([runs.problem, runs["size"], outcomes.instance_of(runs)], dropna=False)
    lows, highs = instances[0].transform("min"), (sign * runs.target).fillna(instances[1].transform("max"))
    if bounds is not None:
        lows, highs = sign * bounds[0], sign * bounds[1]
    spent = np.nan_to_num(runs.evaluations.to_numpy(float))
    columns = traces, runs.trace_evaluations, runs.solved, spent, sign, lows, highs
    for trace, evaluations, solved, total, s, low, high in zip(*columns, strict=True):
        if high > low:
            quality = np.minimum(np.maximum((s * trace - low) / (high - low), 0), 1)  # np.clip is slow to call
        else:
            quality = 1.0 * (s * trace >= high)
        if solved and len(trace) and bounds is None:  # which it may be within the target's rounding
            quality[-1] = 1
        counts = np.maximum(np.asarray(evaluations, float), 1) if len(trace) else trace
        yield _Curve(counts, trace, quality, total, -s * np.inf)


def _cells(
    runs: pd.DataFrame, bounds: tuple[float, float] | None = None
) -> Iterator[tuple[tuple, list[_Curve], float]]:
    """Each cell's curves, and its problem's budget: the highest limit, or else the most that a run spent."""
    runs = outcomes.judged(runs[outcomes.has_curve(runs)])
    curves = list(_qualities(runs, bounds)) if len(runs) else []
    spans = runs.max_evaluations.replace(np.inf, np.nan).fillna(runs.evaluations).fillna(1)
    budgets = spans.groupby([runs.problem, runs["size"]]).transform("max").to_numpy()
    for cell, rows in runs.groupby(CELL).indices.items():
        yield cell, [curves[i] for i in rows], budgets[rows[0]]


def _hitting_times(curves: list[_Curve], levels: ArrayLike) -> Floats:
    """[run, level]; infinite where the level is not reached."""
    least = np.asarray(levels) - _ROUNDING
    return np.array([np.append(c.evaluations, np.inf)[c.quality.searchsorted(least)] for c in curves])


def _table(rows: list[tuple], *columns: str) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=[*CELL, *columns])


def ecdf(runs: pd.DataFrame, budgets: ArrayLike | None = None, levels: ArrayLike = LEVELS) -> pd.DataFrame:
    """The share of all pairs of a run and a level of quality in which the level is reached within each budget."""
    rows = []
    for cell, curves, budget in _cells(runs):
        times = np.sort(_hitting_times(curves, levels), axis=None)
        counts = np.unique(np.geomspace(1, budget, 100).round()) if budgets is None else np.asarray(budgets)
        rows += [(*cell, *pair) for pair in zip(counts, times.searchsorted(counts, "right") / len(times), strict=True)]
    return _table(rows, "evaluations", "share")


def aocc(runs: pd.DataFrame, bounds: tuple[float, float] | None = None) -> pd.DataFrame:
    """The area over the convergence curve: the mean quality over the budget, on a linear and on a log axis.

    `bounds` are the fitness values of quality 0 and 1, to use instead of each instance's own.
    """
    rows = []
    for cell, curves, budget in _cells(runs, bounds):
        edges = [np.append(curve.evaluations, budget + 1) for curve in curves]
        linear = np.mean([curve.quality @ np.diff(e) for curve, e in zip(curves, edges, strict=True)]) / budget
        log = np.mean([curve.quality @ np.diff(np.log(e)) for curve, e in zip(curves, edges, strict=True)])
        rows.append((*cell, budget, linear, log / np.log(budget + 1)))
    return _table(rows, "budget", "aocc", "log_aocc")


def fixed_budgets(runs: pd.DataFrame, budgets: Sequence[float] | None = None) -> pd.DataFrame:
    """The best fitness within each budget; by default the powers of ten. A run that has ended keeps its last value."""
    rows = []
    for cell, curves, budget in _cells(runs):
        counts = budgets or [*10 ** np.arange(2, np.log10(budget) - _ROUNDING), budget]
        places = [curve.evaluations.searchsorted(counts, "right") for curve in curves]
        fitness = np.array([np.append(c.worst, c.fitness)[i] for c, i in zip(curves, places, strict=True)])
        quality = np.mean([np.append(0, c.quality)[i] for c, i in zip(curves, places, strict=True)], axis=0)
        rows += [(*cell, *each) for each in zip(counts, fitness.mean(0), np.median(fitness, 0), quality, strict=True)]
    return _table(rows, "evaluations", "mean_fitness", "median_fitness", "mean_quality")


def fitness_quartiles(cell: pd.DataFrame) -> pd.DataFrame:
    """The quartiles `low`, `median` and `high` of one cell's best fitness, at counts of `evaluations` on a log scale.

    A quartile is NaN while a run without a solution has any part in it.
    """
    counts = np.geomspace(1, max(1, cell.evaluations.max()), _CURVE_POINTS).round()
    best = np.tile(outcomes.worst(cell).to_numpy()[:, None], len(counts))
    for row, evaluations, fitness in zip(best, cell.trace_evaluations, cell.trace_fitness, strict=True):
        if np.ndim(fitness):
            row[:] = np.append(row[0], fitness)[np.searchsorted(evaluations, counts, "right")]
    # NumPy cannot interpolate with infinity, so a huge number stands in for it.
    quartiles = np.quantile(np.clip(best, -_HUGE, _HUGE), [0.25, 0.5, 0.75], axis=0)
    low, median, high = np.where(np.abs(quartiles) < _HUGE / 100, quartiles, np.nan)
    return pd.DataFrame({"evaluations": counts, "low": low, "median": median, "high": high})


def running_times(runs: pd.DataFrame, levels: ArrayLike = LEVELS) -> pd.DataFrame:
    """The expected running time to each level: all evaluations spent on it, over the runs that reached it."""
    rows = []
    for cell, curves, _ in _cells(runs):
        times = _hitting_times(curves, levels)
        reached, spent = np.isfinite(times).sum(axis=0), np.minimum(times.T, [c.spent for c in curves]).sum(axis=1)
        expected = np.where(reached, spent / np.maximum(1, reached), np.inf)
        rows += [(*cell, *each) for each in zip(np.asarray(levels), reached, expected, strict=True)]
    return _table(rows, "quality", "reached", "expected_evaluations")


def level_ratios(runs: pd.DataFrame, budgets: Sequence[float] | None = None) -> pd.DataFrame:
    """For problems without a target: how many evaluations an algorithm needs, over those of its quickest rival.

    At each budget and on each instance, the *level* is the highest of the other algorithms' median fitnesses. A run
    that never reaches it counts as its limit. By default the budgets are 1/500, 1/50 and 1/5 of that.
    """
    runs, rows = outcomes.judged(runs[outcomes.has_curve(runs) & ~outcomes.is_unfinished(runs)]), []
    for (problem, size), own in runs.groupby(["problem", "size"]):
        limit = own.max_evaluations.replace(np.inf, np.nan).fillna(own.evaluations).max()
        curves, sign = list(_qualities(own, None)), -1 if own.minimize.iloc[0] else 1
        (algorithm, names), instance = pd.factorize(own.algorithm), pd.factorize(outcomes.instance_of(own))[0]
        for budget in budgets or [each for each in (limit // 500, limit // 50, limit // 5) if each >= 10]:
            found = [sign * np.append(c.worst, c.fitness)[c.evaluations.searchsorted(budget, "right")] for c in curves]
            medians = pd.Series(found).groupby([instance, algorithm]).median().unstack(fill_value=-np.inf).to_numpy()
            by_levels: dict[bytes, pd.Series] = {}  # most algorithms have the same rivals to beat
            for place, name in enumerate(names if len(names) > 1 else ()):
                levels = np.delete(medians, place, axis=1).max(axis=1)
                if levels.tobytes() not in by_levels:
                    by_levels[levels.tobytes()] = (
                        _times_to(curves, sign, levels[instance], limit).groupby(algorithm).median()
                    )
                times = by_levels[levels.tobytes()]
                rival = times.drop(place).idxmin()
                rows.append((problem, size, name, budget, times[place] / times[rival], times[place], names[rival]))
    return _table(rows, "budget", "ratio", "median_evaluations", "quickest_rival")


def _times_to(curves: list[_Curve], sign: int, levels: Floats, limit: float) -> pd.Series:
    least = levels - _ROUNDING * np.abs(levels)
    places = ((sign * curve.fitness).searchsorted(level) for curve, level in zip(curves, least, strict=True))
    return pd.Series([np.append(curve.evaluations, limit)[i] for curve, i in zip(curves, places, strict=True)])
