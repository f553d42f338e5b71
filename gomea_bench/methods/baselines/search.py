"""How each baseline starts, and which kernel then runs until the run ends."""

from collections.abc import Callable
from typing import Any

import numpy as np

from gomea_bench.engine.climbing import create_uniformly
from gomea_bench.engine.jit import Array, Kernel
from gomea_bench.engine.run import Run
from gomea_bench.methods.baselines import annealing, mutation, sampling
from gomea_bench.methods.findings import Findings
from gomea_bench.methods.settings import Settings

Baseline = Callable[[Run], None]
_UMDA_POPULATION = 50
_GA_POPULATION = 30
_SAMPLES_AT_ONCE = 100  # of uniform sampling on symbols


def _new_solutions(run: Run, count: int) -> tuple[Array, Array]:
    """With their fitness. They are uniform, once the run's starting solutions are used up."""
    rows = np.empty((count, run.size), np.uint8)
    fitness = np.empty(count)
    run.call(create_uniformly, run.rng, rows, fitness)
    return rows, fitness


def _from_one_solution(kernel: Kernel, *arguments: Any) -> Baseline:
    def baseline(run: Run) -> None:
        rows, fitness = _new_solutions(run, 1)
        run.call(kernel, run.rng, rows[0], fitness[0], *arguments)

    return baseline


def _one_plus(offspring: int, rule: int) -> Baseline:
    return _from_one_solution(mutation.one_plus_lambda, rule, offspring)


def _vanilla_ga(run: Run) -> None:
    run.call(sampling.vanilla_ga, run.rng, *_new_solutions(run, _GA_POPULATION))


def _random(run: Run) -> None:
    if run.alphabet is None:
        return run.call(sampling.sample_uniformly, run.rng, run.size)
    while True:
        _new_solutions(run, _SAMPLES_AT_ONCE)


def _umda(run: Run) -> None:
    """On symbols, a value is copied from a random member of the better half, or with a small chance drawn anew."""
    rows, fitness = _new_solutions(run, _UMDA_POPULATION)
    alphabet = run.alphabet
    if alphabet is None:
        return run.call(sampling.umda, run.rng, rows, fitness)
    rng = np.random.default_rng(int(run.rng[0]))
    shape = (_UMDA_POPULATION, run.variables)
    # With this chance, a variable gets another value once in n times, as under the margins on bits.
    redraw_chance = np.minimum(1, alphabet.choices / np.maximum(1, alphabet.choices - 1) / run.variables)
    while True:
        best_first = np.lexsort((rng.random(_UMDA_POPULATION), -fitness))
        selected = alphabet.decode(rows[best_first[: _UMDA_POPULATION // 2]])
        copied = np.take_along_axis(selected, rng.integers(len(selected), size=shape), axis=0)
        is_redrawn = rng.random(shape) < redraw_chance
        rows = alphabet.encode(np.where(is_redrawn, rng.integers(alphabet.choices, size=shape), copied))
        fitness = run.values(rows)


BASELINES: dict[str, Baseline] = {
    "ghc": _one_plus(offspring=1, rule=mutation.IN_TURN),
    "rls": _one_plus(offspring=1, rule=mutation.ONE_BIT),
    "ea": _one_plus(offspring=1, rule=mutation.STANDARD),
    "ea-10": _one_plus(offspring=10, rule=mutation.STANDARD),
    "fga": _one_plus(offspring=1, rule=mutation.POWER_LAW),
    "ea-two-rate": _one_plus(offspring=10, rule=mutation.TWO_RATE),
    "ea-normalised": _one_plus(offspring=10, rule=mutation.NORMALISED),
    "ea-variance": _one_plus(offspring=10, rule=mutation.VARIANCE),
    "ea-lognormal": _one_plus(offspring=10, rule=mutation.LOG_NORMAL),
    "ga-lambda": _from_one_solution(mutation.lambda_lambda),
    "vga": _vanilla_ga,
    "umda": _umda,
    "random": _random,
    "annealing": _from_one_solution(annealing.anneal),
}


def search(run: Run, settings: Settings, _: Findings) -> str:
    while True:
        BASELINES[settings.method](run)
