"""The applied problems at any size. Counts grow in proportion to it; docs/problems.md has the definitions."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from hashlib import sha256

import numpy as np

from gomea_bench.engine.jit import Array
from gomea_bench.problems.applied import kernels
from gomea_bench.problems.applied.kernels import UNIT
from gomea_bench.problems.objectives import Builtin, Layout, Tables, ragged
from gomea_bench.problems.stream import Stream

MAX_DENSE = 2000  # variables of a problem whose data grow with their square
_ROWS = _FACTORS = 5


@dataclass(frozen=True, eq=False)
class Applied(Builtin):
    name: str
    data: tuple[int | Array, ...]
    scale: float = UNIT
    room: int = 0  # for the kernel's sums

    @cached_property
    def checksum(self) -> str:
        parts = (np.asarray(each, "<i8").tobytes() for each in (self.size, *self.data))
        return sha256(b"|".join([self.name.encode(), *parts])).hexdigest()[:16]

    def layout(self) -> Layout:
        full = getattr(kernels, f"{self.name.replace('-', '_')}_full")
        return Layout(full, None, (*self.data, np.empty(self.room, np.int32)), 0, self.scale)


def _uniform(stream: Stream, low: float, high: float, *shape: int) -> Array:
    return round(low * UNIT) + stream.integers(round((high - low) * UNIT), int(np.prod(shape))).reshape(shape)


def _distances(a: Array, b: Array) -> Array:
    return np.rint(np.sqrt(((a[:, None] - b) ** 2).sum(axis=2))).astype(np.int32)


def subsets(stream: Stream, count: int, width: int, size: int) -> Array:
    """Rows of different numbers below `size`."""
    rows = np.empty((count, width), np.int64)
    for k in range(width):
        rows[:, k] = stream.integers(size - k, count)
        for taken in np.sort(rows[:, :k]).T:
            rows[:, k] += rows[:, k] >= taken
    return rows


def _facility(size: int, stream: Stream) -> Builtin:
    distances = _distances(_uniform(stream, 0, 1, size, 2), _uniform(stream, 0, 1, 2 * size, 2))
    return Applied(size, "facility", (2 * size, _uniform(stream, 0.5, 1.5, size), distances), room=2 * size)


def _set_cover(size: int, stream: Stream) -> Builtin:
    rows, width = max(1, 3 * size // 4), min(8, size)
    columns = subsets(stream, rows, width, size).astype(np.uint32)
    return Applied(size, "set-cover", (rows, width, 1 + stream.integers(100, size), columns), 1)


def _bisection(size: int, stream: Stream) -> Builtin:
    from scipy.spatial import KDTree  # slow to import

    ends = KDTree(_uniform(stream, 0, 1, size, 2)).query_pairs(1.6 * UNIT / size**0.5, output_type="ndarray")
    return Applied(size, "bisection", (len(ends), np.unique(ends, axis=0).astype(np.uint32)), 16)


def _multi_knapsack(size: int, stream: Stream) -> Builtin:
    weights = UNIT * (1 + stream.integers(1000, _ROWS * size).reshape(_ROWS, size))
    profits = weights.sum(axis=0) // _ROWS + _uniform(stream, 0, 500, size)
    return Applied(size, "multi-knapsack", (_ROWS, profits, weights, weights.sum(axis=1) // 4))


def _portfolio(size: int, stream: Stream) -> Builtin:
    from scipy.special import ndtri

    net = _uniform(stream, 0, 4, size) - _uniform(stream, 0.5, 1.5, size) // 2
    loadings = np.rint(UNIT * ndtri((_uniform(stream, 0, 1, _FACTORS, size) + 0.5) / UNIT)).astype(np.int64)
    return Applied(size, "portfolio", (round(size / 5), _FACTORS, net, loadings))


def _trap_under_budget(size: int, stream: Stream) -> Builtin:
    return Applied(size, "trap-under-budget", (_uniform(stream, 1, 2, size // 4),))


def _nk_random(size: int, stream: Stream) -> Builtin:
    own, others = np.arange(size)[:, None], subsets(stream, size, 4, size - 1)
    scopes = np.hstack([own, others + (others >= own)])
    return Tables(size, *ragged(scopes.tolist()), _uniform(stream, 0, 1, 32 * size) / UNIT)


def _array_thinning(size: int, _: Stream) -> Builtin:
    """Its main lobe narrows as the array grows, and the directions start just outside it."""
    waves = np.cos(np.pi * np.outer(np.arange(size) + 0.5, np.linspace(min(0.5, 2 / size), 1, 4 * size)))
    return Applied(size, "array-thinning", (4 * size, np.rint(UNIT * waves).astype(np.int32)), room=4 * size)


# A summary, the sizes that it takes, and how it is made.
KINDS: dict[str, tuple[str, range, Callable[[int, Stream], Builtin]]] = {
    "facility": ("facility location without capacities", range(2, MAX_DENSE + 1), _facility),
    "set-cover": ("weighted set cover, with a penalty", range(2, 10**6 + 1), _set_cover),
    "bisection": ("graph bisection, with a penalty", range(2, 10**6 + 1), _bisection),
    "multi-knapsack": ("a knapsack of five capacities, with a penalty", range(2, 10**6 + 1), _multi_knapsack),
    "portfolio": ("a portfolio of a fixed count, with a penalty", range(2, 10**6 + 1), _portfolio),
    "trap-under-budget": (
        "weighted traps of 4, with a penalty on many ones",
        range(4, 10**6 + 1, 4),
        _trap_under_budget,
    ),
    "nk-random": ("NK landscape with 4 random neighbours", range(5, 10**6 + 1), _nk_random),
    "array-thinning": ("the lowest side lobes of an antenna array", range(2, MAX_DENSE + 1), _array_thinning),
}


def make(name: str, size: int, instance: int) -> Builtin:
    return KINDS[name][2](size, Stream(name, size, instance))
