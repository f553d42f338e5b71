"""Learn the violation as the sum of the excesses over a few linear constraints, such as budgets and capacities.

A constraint is a column of `planes`: a slope for each feature, and last a constant. Its *load* is violated above 0.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gomea_bench.engine.jit import Array

MOST_FEATURES = 1000  # on more, no fit is tried
_MOST_CONSTRAINTS = 3
_MOST_UNKNOWNS = 650  # a further constraint is fitted only within this many slopes in all,
_VIOLATIONS_AN_UNKNOWN = 1.2  # and with this many infeasible samples for each
_COMPLEXITY_PENALTY = 1.3  # and it must reduce the error by this factor

_STEPS = 20  # of Gauss-Newton
_FIRST_DAMPING = 0.1
_DAMPING_AN_ERROR = 10  # the damping falls to this many times the error
_EXACT = 1e-6  # a root mean square error, relative to the largest violation
_CONVERGED = _EXACT / 100


class _Fit(NamedTuple):
    error: float
    planes: Array


def violations(planes: Array, features: Array) -> Array:
    """The predicted violation of each row of features."""
    return (features @ planes[:-1] + planes[-1]).clip(0).sum(axis=1)


def fit(
    rng: np.random.Generator, planes: Array, features: Array, violation: Array, check: Callable[[], object]
) -> tuple[Array, bool]:
    """Better planes than these, and whether they are exact. `check` is called often, and may raise to end the fit."""
    scale = violation.max()
    mean = features.mean(axis=0)
    design = np.column_stack([features - mean, np.ones(len(features))])
    wanted = violation / scale
    most_unknowns = min(_MOST_UNKNOWNS, (violation > 0).sum() / _VIOLATIONS_AN_UNKNOWN)

    fits = []
    if planes.size:
        centred = np.vstack([planes[:-1], planes[-1] + mean @ planes[:-1]])
        fits.append(_refine(centred / scale, design, wanted, check))
    # The fit has local optima, so it also starts afresh, with one plane and then with more.
    start = np.zeros((design.shape[1], 1))
    while not fits or fits[-1].error >= _EXACT:
        fits.append(_refine(start, design, wanted, check))
        found = fits[-1].planes
        if found.shape[1] == _MOST_CONSTRAINTS or found.size + len(found) > most_unknowns:
            break
        start = _split_one(rng, found)

    best = min(fits, key=lambda each: max(_EXACT, each.error) * _COMPLEXITY_PENALTY ** each.planes.shape[1])
    slopes = best.planes[:-1]
    return scale * np.vstack([slopes, best.planes[-1] - mean @ slopes]), best.error < _EXACT


def _split_one(rng: np.random.Generator, planes: Array) -> Array:
    """Replace a random plane, which may stand for two constraints, by two that add up to it."""
    chosen = rng.integers(planes.shape[1])
    half = planes[:, [chosen]] / 2
    tilt = rng.normal(0, half[:-1].std(), half.shape)
    return np.hstack([np.delete(planes, chosen, axis=1), half + tilt, half - tilt])


def _refine(planes: Array, design: Array, wanted: Array, check: Callable[[], object]) -> _Fit:
    """Damped Gauss-Newton steps, each a least-squares fit of the constraints that are now violated."""
    best = _Fit(error=np.inf, planes=planes)
    damping = _FIRST_DAMPING
    last_error = np.inf
    for _ in range(_STEPS):
        check()
        loads = design @ planes
        error = float(np.sqrt(((wanted - loads.clip(0).sum(axis=1)) ** 2).mean()))
        if error < best.error:
            best = _Fit(error=error, planes=planes)
        if error < _CONVERGED or error == last_error:
            break
        last_error = error

        # An infeasible sample that violates no plane is put down to the nearest.
        is_nearest = loads == loads.max(axis=1, keepdims=True)
        is_violated = (loads > 0) | (is_nearest & (wanted > 0)[:, None])
        used = is_violated.any(axis=1)
        jacobian = (design[used, :, None] * is_violated[used, None, :]).reshape(used.sum(), planes.size)
        residuals = (wanted - (loads * is_violated).sum(axis=1))[used]
        normal_matrix = jacobian.T @ jacobian + (damping + 1e-9) * np.eye(planes.size)
        planes = planes + np.linalg.solve(normal_matrix, jacobian.T @ residuals).reshape(planes.shape)
        damping = min(damping, _DAMPING_AN_ERROR * error)
    return best
