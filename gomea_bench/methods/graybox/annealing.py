"""Sweeps of simulated annealing on a sum. The gain of each flip is kept up to date, so a refusal costs one comparison.

`thresholds` holds logarithms of uniform draws, and each sweep reads a random stretch of it. A flip is accepted if its
gain is at least the temperature times its threshold. Both sweeping kernels multiply the temperature by `cooling` after
each sweep, and return the number of losses that they accepted.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from gomea_bench.engine.jit import Array, allocating, kernel
from gomea_bench.engine.rng import below, uniform
from gomea_bench.engine.sums.subfunctions import Subfunctions, entry
from gomea_bench.methods.graybox.quadratic.form import pair_tables
from gomea_bench.problems.objectives import by_variable, owners

Sweep = Callable[[Array, Array, int, float, float], int]  # (thresholds, x, sweeps, temperature, cooling)
_WIDEST_WITHOUT_CLIMBING = 4  # single flips cross subfunctions of up to this many variables


class IsingModel(NamedTuple):
    """Σ fields[v]·sᵥ + Σ weight·sᵤ·sᵥ, on the spins s = 2x − 1. Each pair is listed from both ends."""

    starts: Array  # variable v has the neighbours others[starts[v] : starts[v + 1]]
    others: Array
    weights: Array
    fields: Array


class Uses(NamedTuple):
    """For each variable, the subfunctions that it is in, and its strides in their tables."""

    starts: Array
    subfunctions: Array
    strides: Array


def kernels_for(total: Subfunctions, size: int, rng: Array) -> tuple[Sweep, Callable[[Array], None] | None]:
    """How to sweep this sum, and a hill climber to follow the sweeps, if it needs one."""
    width = np.diff(total.starts).max()
    if width <= 2:
        return partial(sweep_pairs, rng, _ising_model(total, size)), None
    starts, order = by_variable(size, total.variables)
    uses = Uses(starts=starts.astype(np.uint64), subfunctions=owners(total.starts)[order], strides=total.strides[order])
    climb = partial(flip_subfunctions, total, uses) if width > _WIDEST_WITHOUT_CLIMBING else None
    return partial(sweep_tables, rng, total, uses), climb


def _ising_model(total: Subfunctions, size: int) -> IsingModel:
    first, second, is_pair, f00, f10, f01, f11 = pair_tables(total)
    fields = np.bincount(first, f11 + f10 - f01 - f00, size) + np.bincount(second, f11 - f10 + f01 - f00, size)
    ends = np.column_stack([first, second])[is_pair].ravel()
    starts, order = by_variable(size, ends)
    return IsingModel(
        starts=starts.astype(np.uint64),
        others=ends[order ^ 1],
        weights=(f11 - f10 - f01 + f00)[is_pair][order >> 1] / 4,
        fields=fields / 4,
    )


@kernel
def fill_thresholds(rng: Array, thresholds: Array) -> None:
    for i in range(len(thresholds)):
        thresholds[i] = np.log(uniform(rng))


@allocating
def sweep_pairs(
    rng: Array, model: IsingModel, thresholds: Array, x: Array, sweeps: int, temperature: float, cooling: float
) -> int:
    size = len(x)
    spins = np.empty(size)
    local_fields = model.fields.copy()
    for v in range(size):
        spins[v] = 2.0 * x[v] - 1
    for v in range(size):
        for j in range(model.starts[v], model.starts[v + 1]):
            local_fields[v] += model.weights[j] * spins[model.others[j]]

    losses = 0
    for _ in range(sweeps):
        draws = thresholds[below(rng, len(thresholds) - size) :]
        scale = -temperature / 2
        for v in range(size):
            half_loss = spins[v] * local_fields[v]
            if half_loss <= scale * draws[v]:
                losses += half_loss > 0
                spins[v] = -spins[v]
                change = 2 * spins[v]
                for j in range(model.starts[v], model.starts[v + 1]):
                    local_fields[model.others[j]] += change * model.weights[j]
        temperature *= cooling
    for v in range(size):
        x[v] = spins[v] > 0
    return losses


@allocating
def sweep_tables(
    rng: Array,
    total: Subfunctions,
    uses: Uses,
    thresholds: Array,
    x: Array,
    sweeps: int,
    temperature: float,
    cooling: float,
) -> int:
    size = len(x)
    values = total.values
    entries = np.empty(len(total.offsets), np.int64)  # each subfunction's current place in `values`
    gains = np.zeros(size)
    for f in range(len(entries)):
        entries[f] = at = entry(total, f, x)
        for i in range(total.starts[f], total.starts[f + 1]):
            v = total.variables[i]
            gains[v] += values[at + total.strides[i] * (1 - 2 * np.int64(x[v]))] - values[at]

    losses = 0
    for _ in range(sweeps):
        draws = thresholds[below(rng, len(thresholds) - size) :]
        for flipped in range(size):
            gain = gains[flipped]
            if gain < temperature * draws[flipped]:
                continue
            for j in range(uses.starts[flipped], uses.starts[flipped + 1]):
                f = uses.subfunctions[j]
                old = np.uint64(entries[f])
                new = np.uint64(entries[f] + uses.strides[j] * (1 - 2 * np.int64(x[flipped])))
                entries[f] = new
                change = values[new] - values[old]
                for i in range(total.starts[f], total.starts[f + 1]):
                    u = total.variables[i]
                    step = np.uint64(total.strides[i] * (1 - 2 * np.int64(x[u])) * (u != flipped))
                    gains[u] += values[new + step] - values[old + step] - change
            losses += gain < 0
            gains[flipped] = -gain
            x[flipped] ^= 1
        temperature *= cooling
    return losses


@allocating
def flip_subfunctions(total: Subfunctions, uses: Uses, x: Array) -> None:
    """Flip all variables of each subfunction in turn, where that gains. Single flips cannot cross a wide one."""
    entries = np.empty(len(total.offsets), np.int64)
    for f in range(len(entries)):
        entries[f] = entry(total, f, x)
    for f in range(len(entries)):
        for _ in range(2):  # the second time undoes it
            gain = 0.0
            for v in total.variables[total.starts[f] : total.starts[f + 1]]:
                for j in range(uses.starts[v], uses.starts[v + 1]):
                    old = entries[uses.subfunctions[j]]
                    new = old + uses.strides[j] * (1 - 2 * np.int64(x[v]))
                    entries[uses.subfunctions[j]] = new
                    gain += total.values[new] - total.values[old]
                x[v] ^= 1
            if gain > 0:
                break
