"""From settings to the scheme that carries them out."""

import contextlib
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

import numpy as np

from gomea_bench.algorithms.baselines import BASELINES
from gomea_bench.algorithms.generational import Dsmga2, Generational, Gomea, Ims, single
from gomea_bench.algorithms.model import Learned, optimise_with_model, warm_up_model
from gomea_bench.algorithms.operators import Operators
from gomea_bench.algorithms.pyramid import GomeaPyramid, OriginalP3
from gomea_bench.algorithms.settings import PRESETS, Settings
from gomea_bench.algorithms.user_algorithm import run_user_algorithm
from gomea_bench.engine.evaluation import evaluate
from gomea_bench.engine.jit import compile_lock
from gomea_bench.engine.population import Population
from gomea_bench.engine.run import Finished, Run
from gomea_bench.problems.objectives import Blocks


def search(run: Run, settings: Settings, learned: Learned) -> str:
    """Returns why the algorithm ended by itself; at a target or limit, `Finished` is raised."""
    if settings.method == "user":
        return run_user_algorithm(run, settings)
    if settings.method in BASELINES:
        BASELINES[settings.method](run)
        run.check()
    if settings.method == "model":
        optimise_with_model(run, settings, learned)
    scheme: Ims | GomeaPyramid | OriginalP3
    if settings.scheme in ("p3", "p3mi"):
        scheme = (OriginalP3 if settings.method == "p3" else GomeaPyramid)(Operators(run, settings))
    else:
        new_population: Callable[[int], Generational]
        if settings.method == "dsmga2":
            new_population = partial(Dsmga2, run, settings, np.empty((2, run.size, run.size), np.int32))
        else:
            new_population = partial(Gomea, Operators(run, settings))
        if settings.population is not None:
            return single(new_population(settings.population))
        scheme = Ims(new_population)
    while True:
        scheme.iterate()


def memory_needed(size: int, settings: Settings) -> int:
    """Bytes for the O(ℓ²) model at its worst, and for a fixed population."""
    model = 100 * size if settings.method in ("user", *BASELINES) else 8 * size**2
    return model + 4 * size * (settings.population or 0)


@cache
def warm_up(method: str) -> None:
    """Compile or load every kernel that a method calls, so that no run's clock sees that."""
    with compile_lock():
        run = Run(Blocks(30, 5, (4, 3, 2, 1, 0, 5)).bind(), max_evaluations=5000)
        evaluate(run.ev, np.zeros(run.size, np.uint8))
        if method == "user":
            return
        if method == "model":
            warm_up_model()
        if method in BASELINES:
            settings = PRESETS[method]
        elif method == "dsmga2":
            settings = PRESETS["dsmga2-ims"]
        else:
            settings = replace(PRESETS["gomea-p3"], tournament=True)
            Population(np.zeros((1, 2), np.uint8), np.zeros(1)).keep_counts(least=1)
        with contextlib.suppress(Finished):
            search(run, settings, Learned())
