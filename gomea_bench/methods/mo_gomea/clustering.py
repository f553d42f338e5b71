"""Overlapping clusters of equal size, in the space of the objectives."""

from typing import NamedTuple

import numpy as np

from gomea_bench.engine.jit import Array
from gomea_bench.engine.run import INFEASIBLE

_SETTLED, _MOST_PASSES = 1e-10, 1000


class Clusters(NamedTuple):
    members: Array  # [cluster, ·]
    objective: Array  # of an extreme cluster; else −1
    of_solution: Array  # the one that each solution mixes in


def _squared(points: Array, means: Array) -> Array:
    """[mean, point]"""
    return sum((points[:, k] - means[:, k, None]) ** 2 for k in range(points.shape[1]))  # type: ignore[return-value]


def _k_means(rng: np.random.Generator, points: Array, k: int) -> tuple[Array, Array]:
    """The means and each point's cell, from leaders that are far apart."""
    leaders, nearest = [points[:, rng.integers(points.shape[1])].argmax()], np.full(len(points), np.inf)
    while len(leaders) < k:
        nearest = np.minimum(nearest, _squared(points, points[leaders[-1:]])[0])
        leaders.append(nearest.argmax())
    means = points[leaders]
    for _ in range(_MOST_PASSES):
        cells = _squared(points, means).argmin(axis=0)
        if not (counts := np.bincount(cells, minlength=k)).all():
            break
        before, means = means, np.array([np.bincount(cells, column) / counts for column in points.T]).T
        if np.sqrt(((means - before) ** 2).sum(axis=1)).sum() <= _SETTLED:
            break
    return means, cells


def cluster(rng: np.random.Generator, ys: Array, k: int) -> Clusters:
    (n, m), feasible = ys.shape, ys[:, 0] >= INFEASIBLE
    if not feasible.all():  # their grades would dwarf all other distances
        ys = np.where(feasible[:, None], ys, ys[feasible].min(axis=0) if feasible.any() else 0)
    last, objective, ranges = np.arange(n - max(1, 2 * n // k), n), np.full(k, -1), np.ptp(ys, axis=0)
    members = np.tile(last, (k, 1))
    if ranges.all():
        means, cells = _k_means(rng, points := ys / ranges, k)
        distances = _squared(points, means)
        distances[cells, np.arange(n)] = 0
        filled = np.bincount(cells, minlength=k) > 0
        members[filled] = n - 1 - np.argsort(distances[filled, ::-1], kind="stable")[:, : len(last)]
        means = points[members].mean(axis=1)
        for j in rng.permutation(m):
            objective[np.where(objective < 0, means[:, j], -np.inf).argmax()] = j
        nearest = _squared(points, means).argmin(axis=0)
    else:
        objective[:m], nearest = np.arange(m), np.zeros(n, int)
    lots = np.zeros((k, n))
    np.put_along_axis(lots, members, 1 + rng.random(members.shape), axis=1)
    return Clusters(members, objective, np.where(lots.any(axis=0), lots.argmax(axis=0), nearest))
