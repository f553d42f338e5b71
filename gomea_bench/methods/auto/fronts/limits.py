"""Learn the violation as the sum of the excesses over a few linear limits, such as budgets and capacities."""

import numpy as np

from gomea_bench.engine.jit import Array

MOST_FEATURES, _MOST_UNKNOWNS, _MOST_LIMITS, _STEPS, _EXACT = 1000, 650, 3, 20, 1e-6


def violations(planes: Array, features: Array) -> Array:
    """A plane is a column: a slope for each feature, and last a constant."""
    return (features @ planes[:-1] + planes[-1]).clip(0).sum(axis=1)


def _refined(planes: Array, design: Array, wanted: Array) -> tuple[float, Array]:
    """Gauss-Newton steps, each a least-squares fit on the limits that are now exceeded. Also gives the error left."""
    best, damping, last = (np.inf, planes), 0.1, np.inf
    for _ in range(_STEPS):
        loads = design @ planes
        errors = wanted - loads.clip(0).sum(axis=1)
        if (error := float(np.sqrt((errors**2).mean()))) < best[0]:
            best = error, planes
        if error < _EXACT / 100 or error == last:
            break
        last = error
        exceeded = (loads > 0) | ((loads == loads.max(axis=1, keepdims=True)) & (wanted > 0)[:, None])
        used = exceeded.any(axis=1)
        slopes = (design[used, :, None] * exceeded[used, None, :]).reshape(used.sum(), planes.size)
        errors = (wanted - (loads * exceeded).sum(axis=1))[used]
        step = np.linalg.solve(slopes.T @ slopes + (damping + 1e-9) * np.eye(planes.size), slopes.T @ errors)
        planes, damping = planes + step.reshape(planes.shape), min(damping, 10 * error)
    return best


def fit(rng: np.random.Generator, planes: Array, features: Array, violation: Array) -> tuple[Array, bool]:
    """Better planes than these, and whether they are exact. The fit has local optima, so it also starts afresh."""
    scale, mean, known = violation.max(), features.mean(axis=0), (violation > 0).sum()
    design, wanted = np.column_stack([features - mean, np.ones(len(features))]), violation / scale
    fits = (
        [_refined(np.vstack([planes[:-1], planes[-1] + mean @ planes[:-1]]) / scale, design, wanted)]
        if planes.size
        else []
    )
    start = np.zeros((design.shape[1], 1))
    while not fits or fits[-1][0] >= _EXACT:
        fits.append(_refined(start, design, wanted))
        found = fits[-1][1]
        if found.shape[1] == _MOST_LIMITS or found.size + len(found) > min(_MOST_UNKNOWNS, known / 1.2):
            break
        half = found[:, [split := rng.integers(found.shape[1])]] / 2  # a plane that stands for two is split
        turn = rng.normal(0, half[:-1].std(), half.shape)
        start = np.hstack([np.delete(found, split, axis=1), half + turn, half - turn])
    error, found = min(fits, key=lambda each: max(_EXACT, each[0]) * 1.3 ** each[1].shape[1])
    return scale * np.vstack([found[:-1], found[-1] - mean @ found[:-1]]), error < _EXACT
