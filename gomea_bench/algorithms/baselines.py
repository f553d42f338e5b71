"""The baselines of IOHprofiler's PBO study, uniform sampling, and simulated annealing."""

from collections.abc import Callable
from typing import Any

import numpy as np

from gomea_bench.engine.baselines import annealing, mutation, sampling
from gomea_bench.engine.climbing import create_uniformly
from gomea_bench.engine.jit import Array, Kernel
from gomea_bench.engine.run import Run

Baseline = Callable[[Run], None]


def _start(run: Run, count: int) -> tuple[Array, Array]:
    rows, fitness = np.empty((count, run.size), np.uint8), np.empty(count)
    create_uniformly(run.ev, run.rng, rows, fitness)
    run.check()
    return rows, fitness


def _from_one(kernel: Kernel, *arguments: Any) -> Baseline:
    return lambda run: kernel(run.ev, run.rng, *(each[0] for each in _start(run, 1)), *arguments)


def _from_many(kernel: Kernel, count: int) -> Baseline:
    return lambda run: kernel(run.ev, run.rng, *_start(run, count))


BASELINES: dict[str, Baseline] = {
    "ghc": _from_one(mutation.one_plus_lambda, mutation.IN_TURN, 1),
    "rls": _from_one(mutation.one_plus_lambda, mutation.ONE_BIT, 1),
    "ea": _from_one(mutation.one_plus_lambda, mutation.STANDARD, 1),
    "ea-10": _from_one(mutation.one_plus_lambda, mutation.STANDARD, 10),
    "fga": _from_one(mutation.one_plus_lambda, mutation.POWER_LAW, 1),
    "ea-two-rate": _from_one(mutation.one_plus_lambda, mutation.TWO_RATE, 10),
    "ea-normalised": _from_one(mutation.one_plus_lambda, mutation.NORMALISED, 10),
    "ea-variance": _from_one(mutation.one_plus_lambda, mutation.VARIANCE, 10),
    "ea-lognormal": _from_one(mutation.one_plus_lambda, mutation.LOG_NORMAL, 10),
    "ga-lambda": _from_one(mutation.lambda_lambda),
    "vga": _from_many(sampling.vanilla_ga, 30),
    "umda": _from_many(sampling.umda, 50),
    "random": lambda run: sampling.sample_uniformly(run.ev, run.rng, run.size),
    "annealing": _from_one(annealing.anneal),
}
