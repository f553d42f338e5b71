"""Judging solutions whose measurements are noisy."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gomea_bench.engine.jit import Array
from gomea_bench.engine.memory import Memory
from gomea_bench.measuring.record import Evaluation

_ROUNDING = 1e-9  # a smaller relative difference is no noise
_EXTRA_DEVIATIONS = 2.0  # beyond what the luckiest of all solutions gains on average


class Mean(NamedTuple):
    """Of the fresh measurements of a final solution."""

    value: float
    standard_error: float
    violation: float
    warning: str | None


def mean_of(draws: Sequence[Evaluation], worst: float) -> Mean:
    """An infinite value stands for a failed measurement, which says nothing of the mean unless most have failed."""
    values = np.array([each.values[0] for each in draws], float)
    good = values[np.isfinite(values)]
    violation = float(np.mean([each.violation for each in draws]))
    failed = f"{len(values) - len(good)} of the {len(values)} fresh measurements of the final solution gave no number"
    if 2 * len(good) < len(values):
        warning = None if violation else f"{failed}, so it counts as the worst"
        return Mean(value=worst, standard_error=math.nan, violation=violation, warning=warning)
    return Mean(
        value=float(good[0] if (good == good[0]).all() else good.mean()),
        standard_error=float(good.std(ddof=1)) / math.sqrt(len(good)) if len(good) > 1 else math.nan,
        violation=violation,
        warning=f"{failed}, and are left out of its mean" if len(good) < len(values) else None,
    )


def has_differing_values(memory: Memory) -> bool:
    """Whether some solution has got two values that differ by more than rounding."""
    is_finite = np.isfinite(memory.fitness)
    fitness = memory.fitness[is_finite]
    firsts, group = _grouped(memory.rows[is_finite])
    return not np.allclose(fitness, fitness[firsts][group], rtol=_ROUNDING, atol=0)


def _grouped(rows: Array) -> tuple[Array, Array]:
    """The first row of each different solution, and for each row the number of its solution."""
    packed = np.packbits(rows, axis=1)
    _, firsts, group = np.unique(packed.view(f"V{packed.shape[1]}").ravel(), return_index=True, return_inverse=True)
    return firsts, group


def clearly_better(memory: Memory, mean: float) -> tuple[Array, float] | None:
    """A measured solution and its mean fitness, if that is above `mean` by more than luck can explain.

    An algorithm under noise names its best solution only after it has measured that again, so with batches its choice
    may lag far behind what is known. The size of the noise is taken from the solutions that were measured repeatedly.
    """
    if not memory.count:
        return None
    firsts, group = _grouped(memory.rows)
    is_usable = np.isfinite(memory.fitness) & (memory.violations == 0)
    fitness = memory.fitness[is_usable]
    counts = np.bincount(group[is_usable], minlength=len(firsts))
    means = np.bincount(group[is_usable], fitness, len(firsts)) / counts.clip(1)
    residuals = fitness - means[group[is_usable]]
    deviation = math.sqrt((residuals**2).sum() / max(1, (counts - 1).clip(0).sum()))
    luckiest_draw = deviation * (math.sqrt(2 * math.log(len(firsts))) + _EXTRA_DEVIATIONS)
    largest_spike = 2 * np.abs(residuals).max(initial=0)  # rare spikes hardly raise the deviation
    bounds = means - max(luckiest_draw, largest_spike) / np.sqrt(counts.clip(1))
    bounds[counts < np.bincount(group)] = -math.inf  # some draw of it failed or was infeasible
    best = int(bounds.argmax())
    return (memory.rows[firsts[best]].copy(), float(means[best])) if bounds[best] > mean else None
