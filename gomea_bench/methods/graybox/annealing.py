"""Sweeps of simulated annealing with kept gains, so that a refused flip costs one comparison.

`noise` holds logarithms of uniform draws; each sweep reads a random stretch of it. Both kernels cool by `cooling` a
sweep, and return the number of losses that they accepted.
"""

from typing import NamedTuple

import numpy as np

from gomea_bench.engine.jit import Array, allocating, kernel
from gomea_bench.engine.rng import below, uniform
from gomea_bench.engine.sums.subfunctions import Subfunctions, entry


class Couplings(NamedTuple):
    """Σ fields[v]·sᵥ + Σ weight·sᵤ·sᵥ, where s = 2x − 1; each pair is listed from both ends."""

    starts: Array
    others: Array
    weights: Array
    fields: Array


class Uses(NamedTuple):
    """For each variable, the subfunctions that hold it, and its strides in them."""

    starts: Array
    owners: Array
    strides: Array


@kernel
def fill_noise(rng: Array, noise: Array) -> None:
    for i in range(len(noise)):
        noise[i] = np.log(uniform(rng))


@allocating
def sweep_pairs(rng: Array, c: Couplings, noise: Array, x: Array, sweeps: int, heat: float, cooling: float) -> int:
    n, losses = len(x), 0
    spins, pulls = np.empty(n), c.fields.copy()
    for v in range(n):
        spins[v] = 2.0 * x[v] - 1
    for v in range(n):
        for j in range(c.starts[v], c.starts[v + 1]):
            pulls[v] += c.weights[j] * spins[c.others[j]]
    for _ in range(sweeps):
        draws, scale = noise[below(rng, len(noise) - n) :], -heat / 2
        for v in range(n):
            stake = spins[v] * pulls[v]
            if stake <= scale * draws[v]:
                losses, spins[v] = losses + (stake > 0), -spins[v]
                change = 2 * spins[v]
                for j in range(c.starts[v], c.starts[v + 1]):
                    pulls[c.others[j]] += change * c.weights[j]
        heat *= cooling
    for v in range(n):
        x[v] = spins[v] > 0
    return losses


@allocating
def sweep_tables(
    rng: Array, s: Subfunctions, uses: Uses, noise: Array, x: Array, sweeps: int, heat: float, cooling: float
) -> int:
    n, losses, values = len(x), 0, s.values
    entries, gains = np.empty(len(s.offsets), np.int64), np.zeros(n)
    for f in range(len(entries)):
        entries[f] = at = entry(s, f, x)
        for i in range(s.starts[f], s.starts[f + 1]):
            gains[s.variables[i]] += values[at + s.strides[i] * (1 - 2 * np.int64(x[s.variables[i]]))] - values[at]
    for _ in range(sweeps):
        draws = noise[below(rng, len(noise) - n) :]
        for v in range(n):
            gain = gains[v]
            if gain < heat * draws[v]:
                continue
            for j in range(uses.starts[v], uses.starts[v + 1]):
                f = uses.owners[j]
                old = np.uint64(entries[f])
                new = np.uint64(entries[f] + uses.strides[j] * (1 - 2 * np.int64(x[v])))
                entries[f], change = new, values[new] - values[old]
                for i in range(s.starts[f], s.starts[f + 1]):
                    u = s.variables[i]
                    step = np.uint64(s.strides[i] * (1 - 2 * np.int64(x[u])) * (u != v))
                    gains[u] += values[new + step] - values[old + step] - change
            losses, gains[v], x[v] = losses + (gain < 0), -gain, x[v] ^ 1
        heat *= cooling
    return losses


@allocating
def flip_scopes(s: Subfunctions, uses: Uses, x: Array) -> None:
    """Flip all variables of each subfunction in turn, where that gains. Single flips cannot cross a wide one."""
    entries = np.empty(len(s.offsets), np.int64)
    for f in range(len(entries)):
        entries[f] = entry(s, f, x)
    for f in range(len(entries)):
        for _ in range(2):  # the second time undoes it
            gain = 0.0
            for v in s.variables[s.starts[f] : s.starts[f + 1]]:
                for j in range(uses.starts[v], uses.starts[v + 1]):
                    old = entries[uses.owners[j]]
                    entries[uses.owners[j]] = new = old + uses.strides[j] * (1 - 2 * np.int64(x[v]))
                    gain += s.values[new] - s.values[old]
                x[v] ^= 1
            if gain > 0:
                break
