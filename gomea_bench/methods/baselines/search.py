"""Each baseline's start, and its kernel, which runs until it is stopped."""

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
_UMDA_SIZE = 50


def _start(run: Run, count: int) -> tuple[Array, Array]:
    rows, fitness = np.empty((count, run.size), np.uint8), np.empty(count)
    run.call(create_uniformly, run.rng, rows, fitness)
    return rows, fitness


def _from_one(kernel: Kernel, *arguments: Any) -> Baseline:
    def baseline(run: Run) -> None:
        (x,), (fitness,) = _start(run, 1)
        run.call(kernel, run.rng, x, fitness, *arguments)

    return baseline


def _plus(rule: int, offspring: int) -> Baseline:
    return _from_one(mutation.one_plus_lambda, rule, offspring)


def _from_many(kernel: Kernel, count: int) -> Baseline:
    return lambda run: run.call(kernel, run.rng, *_start(run, count))


def _random(run: Run) -> None:
    while run.alphabet:
        _start(run, 100)
    run.call(sampling.sample_uniformly, run.rng, run.size)


def _umda(run: Run) -> None:
    """On symbols, a value is copied from a random one of the better half, or with the margin's chance drawn anew."""
    rows, fitness = _start(run, _UMDA_SIZE)
    if (alphabet := run.alphabet) is None:
        return run.call(sampling.umda, run.rng, rows, fitness)
    rng, shape = np.random.default_rng(int(run.rng[0])), (_UMDA_SIZE, run.variables)
    margin = np.minimum(1, alphabet.choices / np.maximum(1, alphabet.choices - 1) / run.variables)
    while True:
        better = alphabet.decode(rows[np.lexsort((rng.random(_UMDA_SIZE), -fitness))[: _UMDA_SIZE // 2]])
        copied = np.take_along_axis(better, rng.integers(len(better), size=shape), axis=0)
        rows = alphabet.encode(np.where(rng.random(shape) < margin, rng.integers(alphabet.choices, size=shape), copied))
        fitness = run.values(rows)


BASELINES: dict[str, Baseline] = {
    "ghc": _plus(mutation.IN_TURN, 1),
    "rls": _plus(mutation.ONE_BIT, 1),
    "ea": _plus(mutation.STANDARD, 1),
    "ea-10": _plus(mutation.STANDARD, 10),
    "fga": _plus(mutation.POWER_LAW, 1),
    "ea-two-rate": _plus(mutation.TWO_RATE, 10),
    "ea-normalised": _plus(mutation.NORMALISED, 10),
    "ea-variance": _plus(mutation.VARIANCE, 10),
    "ea-lognormal": _plus(mutation.LOG_NORMAL, 10),
    "ga-lambda": _from_one(mutation.lambda_lambda),
    "vga": _from_many(sampling.vanilla_ga, 30),
    "umda": _umda,
    "random": _random,
    "annealing": _from_one(annealing.anneal),
}


def search(run: Run, settings: Settings, _: Findings) -> str:
    while True:
        BASELINES[settings.method](run)
