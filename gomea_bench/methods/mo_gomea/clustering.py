"""Overlapping clusters of equal size, in the space of the objectives (balanced k-leader-means)."""

from typing import NamedTuple

import numpy as np

from gomea_bench.engine.jit import Array
from gomea_bench.engine.run import INFEASIBLE

_CONVERGED = 1e-10  # k-means ends when its means together move less than this,
_MOST_PASSES = 1000  # or after this many passes
_OVERLAP = 2  # the clusters together have this many places for each solution


class Clusters(NamedTuple):
    members: Array  # [cluster, place]
    objective: Array  # [cluster]: the objective in which it is the extreme one, or −1 for a middle cluster
    of_solution: Array  # [solution]: the cluster in which it is mixed


def _squared_distances(points: Array, means: Array) -> Array:
    """[mean, point]"""
    return sum((points[:, k] - means[:, k, None]) ** 2 for k in range(points.shape[1]))  # type: ignore[return-value]


def _leaders(rng: np.random.Generator, points: Array, count: int) -> Array:
    """Points that are far apart: the best in a random objective, and then always the farthest from those so far."""
    leaders = [points[:, rng.integers(points.shape[1])].argmax()]
    to_nearest = np.full(len(points), np.inf)
    while len(leaders) < count:
        to_nearest = np.minimum(to_nearest, _squared_distances(points, points[leaders[-1:]])[0])
        leaders.append(to_nearest.argmax())
    return points[leaders]


def _k_means(points: Array, means: Array) -> tuple[Array, Array]:
    """The final means, and the one that each point belongs to."""
    for _ in range(_MOST_PASSES):
        cells = _squared_distances(points, means).argmin(axis=0)
        counts = np.bincount(cells, minlength=len(means))
        if not counts.all():
            break
        before = means
        means = np.array([np.bincount(cells, column) / counts for column in points.T]).T
        if np.sqrt(((means - before) ** 2).sum(axis=1)).sum() <= _CONVERGED:
            break
    return means, cells


def cluster(rng: np.random.Generator, ys: Array, count: int) -> Clusters:
    """Divide solutions with the values ys into so many clusters."""
    n, objectives = ys.shape
    is_feasible = ys[:, 0] >= INFEASIBLE
    if not is_feasible.all():  # the values that stand for infeasibility would dwarf all other distances
        ys = np.where(is_feasible[:, None], ys, ys[is_feasible].min(axis=0) if is_feasible.any() else 0)
    size = max(1, _OVERLAP * n // count)
    members = np.tile(np.arange(n - size, n), (count, 1))  # a cluster that k-means leaves empty has the last solutions
    objective = np.full(count, -1)
    ranges = np.ptp(ys, axis=0)
    if ranges.all():
        points = ys / ranges
        means, cells = _k_means(points, _leaders(rng, points, count))
        distances = _squared_distances(points, means)
        distances[cells, np.arange(n)] = 0  # a cluster first takes the points of its own cell
        has_points = np.bincount(cells, minlength=count) > 0
        # The reversal makes ties go to the later solutions.
        members[has_points] = n - 1 - np.argsort(distances[has_points, ::-1], kind="stable")[:, :size]
        means = points[members].mean(axis=1)
        for k in rng.permutation(objectives):
            objective[np.where(objective < 0, means[:, k], -np.inf).argmax()] = k
        nearest = _squared_distances(points, means).argmin(axis=0)
    else:
        objective[:objectives] = np.arange(objectives)
        nearest = np.zeros(n, int)

    # A solution is mixed in a random one of its clusters, or in the nearest if it is in none.
    priorities = np.zeros((count, n))
    np.put_along_axis(priorities, members, 1 + rng.random(members.shape), axis=1)
    of_solution = np.where(priorities.any(axis=0), priorities.argmax(axis=0), nearest)
    return Clusters(members=members, objective=objective, of_solution=of_solution)
