"""Measures for runs that mostly do not reach an optimum. Each takes runs with traces, from `Study.with_traces`.

*Quality* scales fitness on each instance from 0, the worst first value of any run, to 1, the target or else the best
value of any run. So it compares instances of different scales, but depends on which runs there are.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gomea_bench.analysis.measures import outcomes
from gomea_bench.analysis.measures.cells import CELL
from gomea_bench.analysis.statistics.rank_tests import Floats

LEVELS = np.linspace(0, 1, 51)
_ROUNDING = 1e-9
_PARTS_OF_THE_LIMIT = (500, 50, 5)
_LEAST_BUDGET = 10


class _Curve(NamedTuple):
    """One run's improvements."""

    evaluations: Floats  # at each improvement
    fitness: Floats
    quality: Floats
    spent: float  # all its evaluations
    worst: float  # its fitness while it has no feasible solution

    def fitness_at(self, budgets: ArrayLike) -> Floats:
        return np.append(self.worst, self.fitness)[self.evaluations.searchsorted(budgets, "right")]

    def quality_at(self, budgets: ArrayLike) -> Floats:
        return np.append(0, self.quality)[self.evaluations.searchsorted(budgets, "right")]


class Measures(NamedTuple):
    """The tables of the functions of these names, with their default arguments."""

    ecdf: pd.DataFrame
    aocc: pd.DataFrame
    fixed_budgets: pd.DataFrame
    running_times: pd.DataFrame


_Cells = Iterable[tuple[tuple, list[_Curve], float]]


def _curves(runs: pd.DataFrame, bounds: tuple[float, float] | None) -> Iterator[_Curve]:
    """The curve of each run. One without a trace reaches nothing."""
    traces = [np.asarray(each, float) if np.ndim(each) else np.empty(0) for each in runs.trace_fitness]
    signs = np.where(runs.minimize, -1.0, 1.0)  # times its sign, a higher fitness is better
    if bounds is None:
        finite = [sign * trace[np.isfinite(trace)] for sign, trace in zip(signs, traces, strict=True)]
        ends = [each[[0, -1]] if len(each) else (np.nan, np.nan) for each in finite]
        instances = pd.DataFrame(ends, runs.index, ["start", "end"]).groupby(
            [runs.problem, runs["size"], outcomes.instance_of(runs)], dropna=False
        )
        lows = instances.start.transform("min")
        highs = (signs * runs.target).fillna(instances.end.transform("max"))
    else:
        lows = signs * bounds[0]
        highs = signs * bounds[1]
    totals = np.nan_to_num(runs.evaluations.to_numpy(float))
    columns = traces, runs.trace_evaluations, runs.solved, totals, signs, lows, highs
    for trace, evaluations, solved, total, sign, low, high in zip(*columns, strict=True):
        if high > low:
            quality = np.minimum(np.maximum((sign * trace - low) / (high - low), 0), 1)  # np.clip is slow to call
        else:
            quality = (sign * trace >= high).astype(float)
        if solved and len(trace) and bounds is None:  # a solved run may be short of the target by its rounding
            quality[-1] = 1
        counts = np.maximum(np.asarray(evaluations, float), 1) if len(trace) else trace
        yield _Curve(evaluations=counts, fitness=trace, quality=quality, spent=total, worst=-sign * np.inf)


def _cells(runs: pd.DataFrame, bounds: tuple[float, float] | None = None) -> _Cells:
    """Each cell, its curves, and its problem's budget: the highest limit, or else the most that a run spent."""
    runs = outcomes.judged(runs[outcomes.has_curve(runs)])
    curves = list(_curves(runs, bounds)) if len(runs) else []
    spans = runs.max_evaluations.replace(np.inf, np.nan).fillna(runs.evaluations).fillna(1)
    budgets = spans.groupby([runs.problem, runs["size"]]).transform("max").to_numpy()
    for cell, rows in runs.groupby(CELL).indices.items():
        yield cell, [curves[i] for i in rows], budgets[rows[0]]


def _hitting_times(curves: list[_Curve], levels: ArrayLike) -> Floats:
    """The evaluations to each level of quality, with a row a run; infinite where the level is not reached."""
    least = np.asarray(levels) - _ROUNDING
    return np.array([np.append(c.evaluations, np.inf)[c.quality.searchsorted(least)] for c in curves])


def _table(rows: list[tuple], *columns: str) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=[*CELL, *columns])


def measures(runs: pd.DataFrame) -> Measures:
    """Four tables at once, which is quicker: most of the work of each is to scale the traces."""
    cells = list(_cells(runs))
    return Measures(
        ecdf=_ecdf(cells, None, LEVELS),
        aocc=_aocc(cells),
        fixed_budgets=_fixed_budgets(cells, None),
        running_times=_running_times(cells, LEVELS),
    )


def ecdf(runs: pd.DataFrame, budgets: ArrayLike | None = None, levels: ArrayLike = LEVELS) -> pd.DataFrame:
    """The share of all pairs of a run and a level of quality in which the level is reached within each budget."""
    return _ecdf(_cells(runs), budgets, levels)


def _ecdf(cells: _Cells, budgets: ArrayLike | None, levels: ArrayLike) -> pd.DataFrame:
    rows = []
    for cell, curves, budget in cells:
        times = np.sort(_hitting_times(curves, levels), axis=None)
        counts = np.unique(np.geomspace(1, budget, 100).round()) if budgets is None else np.asarray(budgets)
        rows += [(*cell, *pair) for pair in zip(counts, times.searchsorted(counts, "right") / len(times), strict=True)]
    return _table(rows, "evaluations", "share")


def aocc(runs: pd.DataFrame, bounds: tuple[float, float] | None = None) -> pd.DataFrame:
    """The area over the convergence curve: the mean quality over the budget, on a linear and on a log axis.

    `bounds` are the fitness values of quality 0 and 1, to use instead of each instance's own.
    """
    return _aocc(_cells(runs, bounds))


def _aocc(cells: _Cells) -> pd.DataFrame:
    rows = []
    for cell, curves, budget in cells:
        edges = [np.append(curve.evaluations, budget + 1) for curve in curves]
        linear = np.mean([curve.quality @ np.diff(e) for curve, e in zip(curves, edges, strict=True)]) / budget
        log = np.mean([curve.quality @ np.diff(np.log(e)) for curve, e in zip(curves, edges, strict=True)])
        rows.append((*cell, budget, linear, log / np.log(budget + 1)))
    return _table(rows, "budget", "aocc", "log_aocc")


def fixed_budgets(runs: pd.DataFrame, budgets: Sequence[float] | None = None) -> pd.DataFrame:
    """The best fitness within each budget; by default the powers of ten. A run that has ended keeps its last value."""
    return _fixed_budgets(_cells(runs), budgets)


def _fixed_budgets(cells: _Cells, budgets: Sequence[float] | None) -> pd.DataFrame:
    rows = []
    for cell, curves, budget in cells:
        counts = budgets or [*10 ** np.arange(2, np.log10(budget) - _ROUNDING), budget]
        fitness = np.array([curve.fitness_at(counts) for curve in curves])
        quality = np.mean([curve.quality_at(counts) for curve in curves], axis=0)
        rows += [(*cell, *each) for each in zip(counts, fitness.mean(0), np.median(fitness, 0), quality, strict=True)]
    return _table(rows, "evaluations", "mean_fitness", "median_fitness", "mean_quality")


def running_times(runs: pd.DataFrame, levels: ArrayLike = LEVELS) -> pd.DataFrame:
    """The expected running time to each level: all evaluations spent on it, over the runs that reached it."""
    return _running_times(_cells(runs), levels)


def _running_times(cells: _Cells, levels: ArrayLike) -> pd.DataFrame:
    rows = []
    for cell, curves, _ in cells:
        times = _hitting_times(curves, levels)
        reached = np.isfinite(times).sum(axis=0)
        spent = np.minimum(times.T, [curve.spent for curve in curves]).sum(axis=1)
        expected = np.where(reached, spent / np.maximum(1, reached), np.inf)
        rows += [(*cell, *each) for each in zip(np.asarray(levels), reached, expected, strict=True)]
    return _table(rows, "quality", "reached", "expected_evaluations")


def level_ratios(runs: pd.DataFrame, budgets: Sequence[float] | None = None) -> pd.DataFrame:
    """For problems without a target: how many evaluations an algorithm needs, over those of its quickest rival.

    At each budget and on each instance, the *level* is the highest of the other algorithms' median fitnesses. A run
    that never reaches it counts as its limit. By default the budgets are 1/500, 1/50 and 1/5 of that.
    """
    runs = outcomes.judged(runs[outcomes.has_curve(runs) & ~outcomes.is_unfinished(runs)])
    rows = []
    for (problem, size), on_problem in runs.groupby(["problem", "size"]):
        if on_problem.algorithm.nunique() < 2:
            continue
        limit = on_problem.max_evaluations.replace(np.inf, np.nan).fillna(on_problem.evaluations).max()
        curves = list(_curves(on_problem, None))
        default_budgets = [limit // part for part in _PARTS_OF_THE_LIMIT if limit // part >= _LEAST_BUDGET]
        for budget in budgets or default_budgets:
            for name, ratio, evaluations, rival in _ratios_at(budget, on_problem, curves, limit):
                rows.append((problem, size, name, budget, ratio, evaluations, rival))
    return _table(rows, "budget", "ratio", "median_evaluations", "quickest_rival")


def _ratios_at(
    budget: float, runs: pd.DataFrame, curves: list[_Curve], limit: float
) -> Iterator[tuple[str, float, float, str]]:
    """For each algorithm on one problem: its name, its ratio, its median evaluations, and its quickest rival."""
    sign = -1 if runs.minimize.iloc[0] else 1
    algorithm, names = pd.factorize(runs.algorithm)
    instance, _ = pd.factorize(outcomes.instance_of(runs))
    reached = pd.Series([sign * curve.fitness_at(budget) for curve in curves])
    medians = reached.groupby([instance, algorithm]).median().unstack(fill_value=-np.inf).to_numpy()
    times_by_levels: dict[bytes, pd.Series] = {}  # most algorithms have the same levels to reach
    for place, name in enumerate(names):
        levels = np.delete(medians, place, axis=1).max(axis=1)
        key = levels.tobytes()
        if key not in times_by_levels:
            times_by_levels[key] = _times_to(curves, sign, levels[instance], limit).groupby(algorithm).median()
        times = times_by_levels[key]
        rival = times.drop(place).idxmin()
        yield name, times[place] / times[rival], times[place], names[rival]


def _times_to(curves: list[_Curve], sign: int, levels: Floats, limit: float) -> pd.Series:
    """The evaluations that each run needs for its own level, or the limit."""
    least = levels - _ROUNDING * np.abs(levels)
    places = ((sign * curve.fitness).searchsorted(level) for curve, level in zip(curves, least, strict=True))
    return pd.Series([np.append(curve.evaluations, limit)[i] for curve, i in zip(curves, places, strict=True)])
