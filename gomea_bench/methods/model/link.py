"""Find a monotone link function h that makes h(f) a sum, for an objective f that is a transform of one.

A *square* is four values: of a solution, of it after each of two flips, and of it after both. In a sum of small
subfunctions most squares are additive, so h is fitted to make them so. `probing.apply_link` describes its form.
"""

from itertools import combinations, product
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from gomea_bench.engine.jit import Array
from gomea_bench.engine.rng import draw, random_bits
from gomea_bench.engine.run import Run
from gomea_bench.methods.model.learner.probing import HIGH, LOW, LOW_POLE, POLYNOMIAL

NO_LINK = np.empty((0, POLYNOMIAL + 1))

_LEAST_EFFECTIVE = 1 / 4  # the share of pairs in which both flips must have an effect, to see a transform
_MOST_SCATTER = 0.25  # of their curvatures around a line, relative to the curvature itself

_SOLUTIONS = 80  # uniform ones, which show the range of the values
_CENTRES = 28  # of those get squares, more of them near the ends of the range
_FLIPS = 5  # around each centre; every two of them make a square
_SQUARES_A_DEGREE = 4  # a fit needs this many for each degree of the polynomial
_SIGNS = np.array([1, -1, -1, 1])  # with these, an additive square sums to 0

_DEGREES = (3, 4, 6, 8, 10, 12)
_FIRST_POLE_POWERS = (-4, -2, 0)  # of ten: the distances of the poles at which their search starts
_POLE_FACTORS = 10**0.6 ** np.arange(14)  # the ever smaller steps of that search
_TRIMMING_PASSES = 3
_TYPICAL_QUANTILE = 0.7  # of the squares' errors; the rest may be real interactions
_OUTLIER_FACTOR = 6  # a square with more than this many typical errors is left out of the next pass
_GRID = np.linspace(-1, 1, 300)  # on which a link must rise

# Errors, relative to the effect of one flip.
_PRECISE = 1e-7  # no higher degree is tried
_MOST_ERROR = 2e-3  # the link is of no use
_LEAST_ERROR = 1e-5  # that the learner is told to allow for
_ERROR_MARGIN = 3  # it is told this many times the typical error


class Link(NamedTuple):
    link: Array
    error: float
    base: Array  # a solution in the middle of its range
    value: float  # of the base, before the link


class _Fit(NamedTuple):
    error: float  # of a typical square, relative to the effect of its flips
    poles: Array  # how far outside -1 and 1 the logarithms have theirs
    coefficients: Array  # of the two logarithms, and then of the Chebyshev polynomials

    def values_at(self, t: Array) -> Array:
        return _basis(t, self.poles, degree=len(self.coefficients) - 3) @ self.coefficients


def looks_transformed(singles: Array, pairs: Array) -> bool:
    """Whether pairs interact as under a smooth transform: in proportion to the product of their own effects.

    Each row is of a triple of flips, and pairs[:, i] is the interaction of the two other than i.
    """
    a = singles[:, [1, 0, 0]].ravel()
    b = singles[:, [2, 2, 1]].ravel()
    effective = (a != 0) & (b != 0)
    if effective.sum() < _LEAST_EFFECTIVE * len(a):
        return False
    curvatures = pairs.ravel()[effective] / (a * b)[effective]
    sums = (a + b)[effective]
    # The curvature may itself change with the value, so take out a line (Theil and Sen's median of slopes).
    i, j = np.nonzero(np.abs(sums[:, None] - sums) > 1e-6 * np.abs(sums).max())
    slope = np.median((curvatures[i] - curvatures[j]) / (sums[i] - sums[j])) if len(i) else 0
    rest = curvatures - sums * slope
    return bool(np.median(np.abs(rest - np.median(rest))) < _MOST_SCATTER * np.median(np.abs(curvatures)))


def fit_link(run: Run) -> Link | None:
    """Measure some squares and fit a link to them. None if no link makes them additive."""
    solutions = np.empty((_SOLUTIONS, run.size), np.uint8)
    random_bits(run.rng, solutions.ravel())
    fitness = run.values(solutions)
    ranked = np.argsort(fitness, kind="stable")
    places = np.round((1 - np.cos(np.linspace(0, np.pi, _CENTRES))) / 2 * (_SOLUTIONS - 1))  # Chebyshev nodes
    centres = ranked[places.astype(int)]
    squares = _measure_squares(run, solutions[centres], fitness[centres])
    informative = (squares[:, 1] != squares[:, 0]) & (squares[:, 2] != squares[:, 0])
    if informative.sum() < _SQUARES_A_DEGREE * max(_DEGREES) or not np.isfinite(squares).all():
        return None

    # The first layer's logarithms straighten steep ends, such as a sigmoid's, and the second's polynomial the rest.
    link = np.zeros((2, POLYNOMIAL + 1 + max(_DEGREES)))
    for layer, fit_layer in zip(link, (_fit_logarithms, _fit_polynomial), strict=True):
        layer[LOW] = low = squares.min()
        layer[HIGH] = high = squares.max()
        t = (2 * squares - low - high) / (high - low)
        with np.errstate(all="ignore"):
            fit = fit_layer(t[informative])
        if not fit.error < np.inf:
            return None
        parameters = [*fit.poles, *fit.coefficients]
        layer[LOW_POLE : LOW_POLE + len(parameters)] = parameters
        squares = fit.values_at(t)
    if not fit.error < _MOST_ERROR:
        return None
    median = ranked[_SOLUTIONS // 2]
    flip_effect = np.abs(squares[:, 1] - squares[:, 0]).mean()
    error = flip_effect * max(_LEAST_ERROR, _ERROR_MARGIN * fit.error)
    return Link(link=link, error=error, base=solutions[median].copy(), value=fitness[median])


def _measure_squares(run: Run, centres: Array, fitness: Array) -> Array:
    """A row for each square: the centre, after the first flip, after the second, and after both."""
    pool = np.arange(run.size, dtype=np.uint32)
    pairs = list(combinations(range(_FLIPS), 2))
    subsets = [*combinations(range(_FLIPS), 1), *pairs]
    squares = []
    for centre, value in zip(centres, fitness, strict=True):
        draw(run.rng, pool, _FLIPS)
        rows = np.tile(centre, (len(subsets), 1))
        for row, subset in zip(rows, subsets, strict=True):
            row[pool[list(subset)]] ^= 1
        after = dict(zip(subsets, run.values(rows), strict=True))
        squares += [(value, after[u,], after[v,], after[u, v]) for u, v in pairs]
    return np.array(squares)


def _basis(t: Array, poles: Array, degree: int) -> Array:
    logarithms = np.stack([np.log(1 + poles[0] + t), np.log(1 + poles[1] - t)], axis=-1)
    return np.concatenate([logarithms, chebyshev.chebvander(t, degree)], axis=-1)


def _trimmed_fit(t: Array, rough: Array, poles: Array, degree: int, with_logarithms: bool) -> _Fit:
    """Least squares on the squares `t` that are additive under a first link, which gives them the values `rough`."""
    basis = _basis(t, poles, degree)
    used = np.array([with_logarithms, with_logarithms, False] + [True] * degree)  # a constant would cancel
    design = (_SIGNS @ basis)[:, used]
    steps = (basis[:, 1] - basis[:, 0])[:, used] * np.sign(t[:, 1:2] - t[:, :1])
    coefficients = np.zeros(len(used))
    values = rough
    for passes_left in range(_TRIMMING_PASSES, -1, -1):
        scales = np.abs(values[:, 1:3] - values[:, :1]).sum(axis=1)
        errors = np.abs(values @ _SIGNS) / scales
        if not np.isfinite(errors).all():
            return _Fit(error=np.inf, poles=poles, coefficients=coefficients)
        typical_error = float(np.quantile(errors, _TYPICAL_QUANTILE))
        if passes_left:
            weights = (errors <= _OUTLIER_FACTOR * typical_error) / scales
            # The last equation holds the mean step at 1, or h = 0 would fit perfectly.
            system = np.vstack([design * weights[:, None], (steps / scales[:, None]).mean(axis=0)])
            coefficients[used] = np.linalg.lstsq(system, np.append(np.zeros(len(t)), 1))[0]
            values = basis @ coefficients
    rises = (np.diff(_basis(_GRID, poles, degree) @ coefficients) > 0).all()
    return _Fit(error=typical_error if rises else np.inf, poles=poles, coefficients=coefficients)


def _fit_logarithms(t: Array) -> _Fit:
    """A pattern search for the poles, with the ranks as a first link."""
    ranks = np.searchsorted(np.unique(t), t).astype(float)

    def fit_with(poles: Array) -> _Fit:
        return _trimmed_fit(t, ranks, poles, degree=1, with_logarithms=True)

    best = min((fit_with(10.0 ** np.array(powers)) for powers in product(_FIRST_POLE_POWERS, repeat=2)), key=_error)
    for factor in _POLE_FACTORS:
        for change in ([factor, 1], [1 / factor, 1], [1, factor], [1, 1 / factor]):
            best = min(best, fit_with(best.poles * change), key=_error)
    return best


def _fit_polynomial(t: Array) -> _Fit:
    """Raise the degree, each time with the best fit so far as the first link."""
    best = _trimmed_fit(t, t, np.ones(2), degree=1, with_logarithms=False)
    for degree in _DEGREES:
        if best.error > _PRECISE and degree < len(np.unique(t)) / 2:
            best = min(best, _trimmed_fit(t, best.values_at(t), best.poles, degree, with_logarithms=False), key=_error)
    return best


def _error(fit: _Fit) -> float:
    return fit.error
