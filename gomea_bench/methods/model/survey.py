"""A first look at an objective: is it a sum, and how exact are its values?

In a sum of small subfunctions, most random pairs and nearly all triples of flips are independent. What is left of
their interaction is noise, rounding, or the bend of a transform.
"""

from typing import NamedTuple

import numpy as np

from gomea_bench.engine.jit import Array
from gomea_bench.engine.rng import draw
from gomea_bench.engine.run import Run
from gomea_bench.engine.symbols import bits_to_mutate, random_solution
from gomea_bench.methods.model.learner.probing import TOLERANCE
from gomea_bench.methods.model.link import NO_LINK, fit_link, is_bend

_TRIPLES, _REPEATS, _MANY_TERMS = 16, 24, 30
_SMALL = 20  # below this size, one subfunction can be most of the problem
_FAINT = 0.02  # of the effect of one flip


class Survey(NamedTuple):
    base: Array
    values: list[float]  # of the base
    link: Array = NO_LINK
    noise: float = 0.0
    note: str | None = None
    obstacle: str | None = None  # why the objective cannot be learned
    is_dense: bool = False  # most pairs interact, so learning would take ℓ²/2 evaluations


def survey(run: Run) -> Survey:
    random_solution(run.ev, run.rng, base := np.empty(run.size, np.uint8))
    values = run.values(np.tile(base, (2, 1))).tolist()
    if not np.isfinite(values).all():
        return Survey(base, values, obstacle="values that no sum explains")
    if abs(values[0] - values[1]) > TOLERANCE * abs(values[0]):
        values += [run.value(base) for _ in range(_REPEATS)]
        if not np.isfinite(values).all():
            return Survey(base, values, obstacle="values that no sum explains")
        noise = float(np.std(values, ddof=1))
        singles, _, triples = _interactions(run, base, np.mean(values))
        if _are_dense(np.abs(triples) > 12 * noise, run.variables) or not np.abs(singles).mean() > 10 * noise:
            return Survey(base, values, noise=noise, obstacle="noise that hides any sum")
        return Survey(base, values, noise=1.1 * noise)
    if run.variables < _SMALL // 2:
        return Survey(base, values)
    singles, pairs, triples = _interactions(run, base, values[0])
    if not np.isfinite(triples).all():
        return Survey(base, values, obstacle="values that no sum explains")
    typical, zero = np.abs(singles).mean(), TOLERANCE * (abs(values[0]) + np.abs(singles).max())
    faint = np.abs([each for each in (*pairs.ravel(), *triples) if zero < abs(each) < _FAINT * typical])
    if not _are_dense(np.abs(triples) > zero, run.variables) and len(faint) < _TRIPLES // 4:
        return Survey(base, values, is_dense=(np.abs(pairs) > zero).mean() > 0.8 and run.variables > 2 * _SMALL)
    if not run.alphabet and is_bend(singles, pairs) and (found := fit_link(run)):
        return Survey(
            found.base, [found.value], found.link, found.error, "Its values are a monotone transform of a sum."
        )
    if _are_dense(np.abs(triples) >= _FAINT * typical, run.variables) or not len(faint):
        return Survey(base, values, obstacle="most triples of variables interact")
    noise = float(np.quantile(faint, 0.7)) / 2
    if not (noise / 20 < np.abs(triples)).sum() > 1:  # weak interactions of pairs, and no rounding
        return Survey(base, values)
    return Survey(base, values[:1], noise=noise, note=f"Its values are rounded, or rough, by about {noise:.1g}.")


def hidden_rounding(coefficients: Array, orders: Array) -> float:
    """The noise, if most learned terms are a few quanta of rounding that the survey did not meet; else 0."""
    if not (orders == 1).any() or (orders > 2).sum() < _MANY_TERMS:
        return 0.0
    sizes = np.abs(coefficients[orders > 1])
    faint = sizes[sizes < _FAINT * np.abs(coefficients[orders == 1]).mean()]
    return float(faint.min()) if len(faint) > len(sizes) / 2 and np.median(faint) < 5 * faint.min() else 0.0


def _are_dense(interacts: Array, size: int) -> bool:
    return bool(interacts.mean() > (1 / 3 if size >= _SMALL else 0.7))


def _interactions(run: Run, base: Array, value: float) -> tuple[Array, Array, Array]:
    """For some random triples, the coefficients of their variables, of the pairs without each of those, and of all."""
    pool, rows = np.arange(run.variables, dtype=np.uint32), np.tile(base, (_TRIPLES, 7, 1))
    for corners in rows:
        draw(run.rng, pool, count := min(3, run.variables))
        for i in range(count):
            k = bits_to_mutate(run.ev, run.rng, base, pool[i:], 1, bits := np.empty(9, np.uint32))
            corners[np.ix_(np.arange(1, 8) >> i & 1 == 1, bits[:k])] ^= 1
    cube = np.column_stack([np.full(_TRIPLES, value), run.values(rows.reshape(-1, run.size)).reshape(-1, 7)])
    with np.errstate(invalid="ignore"):
        for bit in (1, 2, 4):
            inside = np.flatnonzero(np.arange(8) & bit)
            cube[:, inside] -= cube[:, inside - bit]
    return cube[:, [1, 2, 4]], cube[:, [6, 5, 3]], cube[:, 7]
