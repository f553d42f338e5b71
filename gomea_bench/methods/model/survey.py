"""A first look at an objective: is it a sum, and how exact are its values?

In a sum of small subfunctions, most random pairs and nearly all triples of flips are independent. What is left of
their interaction is noise, rounding, or the curvature of a transform.
"""

from typing import NamedTuple

import numpy as np

from gomea_bench.engine.jit import Array
from gomea_bench.engine.rng import draw
from gomea_bench.engine.run import Run
from gomea_bench.engine.symbols import bits_to_mutate, random_solution
from gomea_bench.methods.model.learner.probing import TOLERANCE
from gomea_bench.methods.model.link import NO_LINK, fit_link, looks_transformed

NO_SUM = "values that no sum explains"

_TRIPLES = 16  # random triples of flips that are measured
_SURVEYED_FROM = 10  # variables; on fewer, learning is cheaper than the survey
_SMALL = 20  # below this size, one subfunction can be most of the problem
_DENSE_TRIPLES = 1 / 3  # it is no sum if more than this share of the triples interact
_DENSE_TRIPLES_IF_SMALL = 0.7
_DENSE_PAIRS = 0.8  # learning is expensive if more than this share of the pairs interact,
_DENSE_ABOVE = 40  # and there are more variables than this

_REPEATS = 24  # further evaluations of a noisy base
_TRIPLE_DEVIATIONS = 12  # under noise, a triple interacts from this many standard deviations
_LEAST_SIGNAL = 10  # and learning needs flips whose mean effect is this many
_NOISE_MARGIN = 1.1  # since the deviation is only an estimate

_FAINT = 0.02  # an interaction below this share of the effect of one flip may be rounding
_SEVERAL_FAINT = 4  # fewer than this many are taken as real
_ROUNDING_QUANTILE = 0.7  # the rounding is half this quantile of the faint interactions
_VISIBLE_ROUNDING = 20  # and shows in triples by at least itself divided by this
_MANY_TERMS = 30  # of more than two variables, before learned terms are suspected to be rounding
_FEW_QUANTA = 5  # they are if the median faint term is less than this many times the smallest
_ROOM_FOR_A_SYMBOL = 9  # its bits, and one to spare


class Survey(NamedTuple):
    """What the learner starts from."""

    base: Array
    values: list[float]  # of the base
    link: Array = NO_LINK
    noise: float = 0.0  # a standard deviation, or the size of rounding errors
    note: str | None = None  # for the run's explanation
    obstacle: str | None = None  # why the objective cannot be learned
    is_dense: bool = False  # whether most pairs interact, so that learning would take ℓ²/2 evaluations

    @property
    def is_noisy(self) -> bool:
        return len(set(self.values)) > 1


def survey(run: Run) -> Survey:
    """Spend about a hundred evaluations around a random base, and more if there seems to be a transform."""
    base = np.empty(run.size, np.uint8)
    random_solution(run.ev, run.rng, base)
    values = run.values(np.tile(base, (2, 1))).tolist()
    if not np.isfinite(values).all():
        return Survey(base=base, values=values, obstacle=NO_SUM)
    if abs(values[0] - values[1]) > TOLERANCE * abs(values[0]):
        return _survey_noisy(run, base, values)
    if run.variables < _SURVEYED_FROM:
        return Survey(base=base, values=values)
    return _survey_repeatable(run, base, values)


def _survey_noisy(run: Run, base: Array, values: list[float]) -> Survey:
    values += [run.value(base) for _ in range(_REPEATS)]
    if not np.isfinite(values).all():
        return Survey(base=base, values=values, obstacle=NO_SUM)
    noise = float(np.std(values, ddof=1))
    singles, _, triples = _measure_triples(run, base, float(np.mean(values)))
    has_signal = np.abs(singles).mean() > _LEAST_SIGNAL * noise
    if _too_many(np.abs(triples) > _TRIPLE_DEVIATIONS * noise, run.variables) or not has_signal:
        return Survey(base=base, values=values, noise=noise, obstacle="noise that hides any sum")
    return Survey(base=base, values=values, noise=_NOISE_MARGIN * noise)


def _survey_repeatable(run: Run, base: Array, values: list[float]) -> Survey:
    singles, pairs, triples = _measure_triples(run, base, values[0])
    if not np.isfinite(triples).all():
        return Survey(base=base, values=values, obstacle=NO_SUM)
    zero = TOLERANCE * (abs(values[0]) + np.abs(singles).max())
    faint_below = _FAINT * np.abs(singles).mean()
    faint = np.abs([each for each in (*pairs.ravel(), *triples) if zero < abs(each) < faint_below])

    if not _too_many(np.abs(triples) > zero, run.variables) and len(faint) < _SEVERAL_FAINT:
        is_dense = (np.abs(pairs) > zero).mean() > _DENSE_PAIRS and run.variables > _DENSE_ABOVE
        return Survey(base=base, values=values, is_dense=is_dense)
    if not run.alphabet and looks_transformed(singles, pairs) and (found := fit_link(run)):
        note = "The objective is a monotone transform of a sum."
        return Survey(base=found.base, values=[found.value], link=found.link, noise=found.error, note=note)
    if _too_many(np.abs(triples) >= faint_below, run.variables) or not len(faint):
        return Survey(base=base, values=values, obstacle="most triples of variables interact")
    noise = float(np.quantile(faint, _ROUNDING_QUANTILE)) / 2
    if (np.abs(triples) > noise / _VISIBLE_ROUNDING).sum() <= 1:  # weak interactions of pairs, and no rounding
        return Survey(base=base, values=values)
    return Survey(base=base, values=values[:1], noise=noise, note=rounding_note(noise))


def rounding_note(error: float) -> str:
    return f"The objective's values are rounded, or deviate from a sum, by about {error:.1g}."


def hidden_rounding(coefficients: Array, orders: Array) -> float:
    """The size of rounding errors that the survey did not meet, if most learned terms look like those; otherwise 0."""
    if not (orders == 1).any() or (orders > 2).sum() < _MANY_TERMS:
        return 0.0
    sizes = np.abs(coefficients[orders > 1])
    faint = sizes[sizes < _FAINT * np.abs(coefficients[orders == 1]).mean()]
    is_rounding = len(faint) > len(sizes) / 2 and np.median(faint) < _FEW_QUANTA * faint.min()
    return float(faint.min()) if is_rounding else 0.0


def _too_many(triple_interacts: Array, variables: int) -> bool:
    return bool(triple_interacts.mean() > (_DENSE_TRIPLES if variables >= _SMALL else _DENSE_TRIPLES_IF_SMALL))


def _measure_triples(run: Run, base: Array, value: float) -> tuple[Array, Array, Array]:
    """For some random triples of flips: the coefficients of each flip, of the pair without each, and of all three."""
    pool = np.arange(run.variables, dtype=np.uint32)
    bits = np.empty(_ROOM_FOR_A_SYMBOL, np.uint32)
    corners = np.arange(8)  # of a cube; bit i of a corner says whether it has flip i
    solutions = np.tile(base, (_TRIPLES, 7, 1))  # corner 0 is the base
    flips = min(3, run.variables)
    for rows in solutions:
        draw(run.rng, pool, flips)
        for i in range(flips):
            count = bits_to_mutate(run.ev, run.rng, base, pool[i:], 1, bits)
            rows[np.ix_(corners[1:] >> i & 1 == 1, bits[:count])] ^= 1
    values = run.values(solutions.reshape(-1, run.size)).reshape(-1, 7)
    cube = np.column_stack([np.full(_TRIPLES, value), values])
    with np.errstate(invalid="ignore"):
        for flip in (0b001, 0b010, 0b100):  # the Möbius transform, from values to coefficients
            with_flip = np.flatnonzero(corners & flip)
            cube[:, with_flip] -= cube[:, with_flip - flip]
    return cube[:, [0b001, 0b010, 0b100]], cube[:, [0b110, 0b101, 0b011]], cube[:, 0b111]
