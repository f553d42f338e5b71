"""Hypervolume and IGD+, which let a front stand wherever a fitness does.

All runs on an instance share one `Scale`. It maps each objective to 0 at its best and 1 at its worst value, over the
known front and the final fronts of all runs, so that no final front lies beyond the reference point.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import moocore
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gomea_bench.analysis.measures import outcomes
from gomea_bench.analysis.measures.cells import is_real
from gomea_bench.marks import MARKS

REFERENCE = 1.1  # the reference point, in every scaled objective
EXACT_UP_TO = 4  # objectives; with more, an exact hypervolume can take hours
SAMPLES = 20_000  # directions of the estimate
_RUNS_AT_ONCE = 2000

Floats = NDArray[np.float64]
Read = Callable[[pd.DataFrame, list[str]], pd.DataFrame]  # runs, with some of their bulky columns


class Scale(NamedTuple):
    """How one instance's objectives are normalised, and the front that its indicators compare with."""

    best: Floats
    span: Floats  # from the best to the worst; negative for an objective that is maximised
    front: Floats  # the known one, or else the best of all runs together; in the user's units
    status: str
    volume: float

    @property
    def reference_point(self) -> Floats:
        return self.best + REFERENCE * self.span

    def scaled(self, points: Floats) -> Floats:
        return (points.reshape(-1, len(self.best)) - self.best) / self.span

    def hypervolume(self, points: Floats) -> float:
        """As a share of that of `front`. It is rounded, so that the order of a sum breaks no tie."""
        return round(_volume(self.scaled(points)) / self.volume, 12)

    def igd_plus(self, points: Floats) -> float:
        return float(moocore.igd_plus(self.scaled(points), self.scaled(self.front))) if points.size else np.inf


Scales = dict[tuple[str, int, str], Scale]  # by problem, size and instance


def _volume(points: Floats) -> float:
    points = points[(points < REFERENCE).all(axis=1)]
    if not len(points):
        return 0.0
    if points.shape[1] <= EXACT_UP_TO:
        return float(moocore.hypervolume(points, REFERENCE))
    return float(moocore.hv_approx(points, REFERENCE, nsamples=SAMPLES, method="DZ2019-HW"))


def as_points(stored: Any) -> Floats:
    """A stored list of points as an array with a row a point."""
    return np.stack(stored) if np.ndim(stored) and len(stored) else np.empty((0, 0))


def front_at(progress: Floats, evaluations: float) -> Floats:
    """A run's front after some evaluations. It is exact at 1, 2, 3 and 5 times a power of ten, and from the end on.

    Args:
        progress: A row for each point: the evaluations at which it entered and left the front, then its values.
        evaluations: The count at which to take the front.
    """
    return progress[(progress[:, 0] <= evaluations) & (evaluations < progress[:, 1]), 2:] if len(progress) else progress


def scale_of(fronts: list[Floats], minimized: list[bool], known: Floats | None = None, status: str = "") -> Scale:
    """The scale of an instance, from its runs' final fronts. They must not all be empty, unless one is `known`."""
    signs = np.where(minimized, 1.0, -1.0)
    every = np.vstack([each for each in (*fronts, known) if each is not None and each.size])
    best = (every * signs).min(axis=0)
    worst = (every * signs).max(axis=0)
    if known is None:
        known = every[moocore.is_nondominated(every * signs)]
        status = "best of these runs"
    span = np.where(worst > best, worst - best, 1.0)
    scale = Scale(best=best * signs, span=span * signs, front=known, status=status, volume=1.0)
    return scale._replace(volume=_volume(scale.scaled(known)))


def by_instance(runs: pd.DataFrame, read: Read, *columns: str) -> Iterator[tuple[Any, pd.DataFrame]]:
    """The runs on each instance, with `progress` as an array. Fronts are bulky, so few are in memory at a time."""
    runs = runs[outcomes.has_front(runs)]
    runs = runs.assign(_instance=outcomes.instance_of(runs), _place=runs.index)
    groups = runs.groupby(["problem", "size", "_instance"]).ngroup()
    for _, some in runs.groupby(groups.map(groups.value_counts().sort_index().cumsum() // _RUNS_AT_ONCE)):
        some = read(some, ["progress", *columns]).set_index("_place")
        lost = outcomes.is_failed(some) | outcomes.is_infeasible(some)
        some["progress"] = pd.Series(list(map(as_points, some.progress.mask(lost, None))), some.index, object)
        yield from some.groupby(["problem", "size", "_instance"])


def scored(runs: pd.DataFrame, read: Read) -> tuple[pd.DataFrame, Scales]:
    """Runs with several objectives get a hypervolume as their fitness, and 1 as their target if the front is known."""
    scales: Scales = {}
    parts = []
    for key, own in by_instance(runs, read, "target_front"):
        fronts = list(map(front_at, own.progress, own.evaluations))
        with_known_front = own.dropna(subset="target_front")
        known = as_points(with_known_front.target_front.iloc[0]) if len(with_known_front) else None
        status = with_known_front.target_status.iloc[0] if len(with_known_front) else ""
        part = pd.DataFrame({"fitness": 0.0, "igd_plus": np.inf, "front_size": list(map(len, fronts))}, own.index)
        if known is not None or part.front_size.any():
            minimized = [each == "minimise" for each in own.directions.iloc[0].split(", ")]
            scales[key] = scale = scale_of(fronts, minimized, known, status)
            part["fitness"] = list(map(scale.hypervolume, fronts))
            part["igd_plus"] = list(map(scale.igd_plus, fronts))
        parts.append(part.assign(target=np.where(own.target_front.notna(), 1.0, np.nan)))
    if not parts:
        return runs, scales
    found = pd.concat(parts)
    runs = runs.assign(**{name: found[name].combine_first(runs.get(name, found[name]).astype(float)) for name in found})
    # The placeholder for a bisection that found no population has no front to tell what its problem is.
    of_problem = runs.groupby(["problem", "size"])[["directions", "target"]].transform("first")
    placeholders = ~is_real(runs) & of_problem.directions.notna()
    runs.loc[placeholders, ["directions", "target"]] = of_problem[placeholders]
    return outcomes.judged(runs), scales


def over_time(runs: pd.DataFrame, read: Read, scales: Scales) -> pd.DataFrame:
    """Both indicators of each run, at each mark up to its problem's longest run, and at the end of that.

    A run that has ended keeps its last front. One without an answer has the worst values there are.
    """
    ends = runs.groupby(["problem", "size"]).evaluations.max()
    rows = []
    for key, own in by_instance(runs, read):
        counts = [*(mark for mark in MARKS if mark < ends[key[:2]]), int(ends[key[:2]])]
        for run in own.itertuples():
            values = (run.fitness, np.inf)
            done = False
            for count in counts:
                if key in scales and np.isfinite(run.fitness) and not done:
                    front = front_at(run.progress, min(count, run.evaluations))
                    values = scales[key].hypervolume(front), scales[key].igd_plus(front)
                    done = count >= run.evaluations
                rows.append((*key[:2], run.algorithm, run.run_id, count, *values))
    return pd.DataFrame(
        rows, columns=["problem", "size", "algorithm", "run_id", "evaluations", "hypervolume", "igd_plus"]
    )
