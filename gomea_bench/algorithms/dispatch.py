"""From settings to the scheme that carries them out."""

from collections.abc import Callable
from functools import partial

import numpy as np

from gomea_bench.algorithms.auto.policy import optimise_auto
from gomea_bench.algorithms.baselines import BASELINES
from gomea_bench.algorithms.findings import Findings
from gomea_bench.algorithms.generational import Dsmga2, Generational, Gomea, Ims, single
from gomea_bench.algorithms.model.stages import with_model
from gomea_bench.algorithms.operators import Batch, Operators
from gomea_bench.algorithms.pyramid import MAX_TREE_SIZE, GomeaPyramid, OriginalP3
from gomea_bench.algorithms.settings import Settings
from gomea_bench.algorithms.user_algorithm import run_user_algorithm
from gomea_bench.engine.run import Run


def search(run: Run, settings: Settings, findings: Findings) -> str:
    """Returns why a black-box algorithm ended by itself; at a target or limit, `Finished` is raised."""
    if settings.method == "user":
        return run_user_algorithm(run, settings)
    if settings.method == "auto":
        optimise_auto(run, findings)
    if settings.method == "model":
        _with_model_first(run, settings, findings)
    if settings.method in BASELINES:
        BASELINES[settings.method](run)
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


def _with_model_first(run: Run, settings: Settings, findings: Findings) -> None:
    if run.starts_left:  # the learner has no use for them, but they may be a climb away from the target
        Batch(run, settings, run.starts_left)
    for _ in with_model(run, settings.max_order or 1, findings):
        pass
    run.start_from(run.elitist[None].copy(), np.array([run.best]))
    if run.size > MAX_TREE_SIZE:
        BASELINES["fga"](run)


def memory_needed(size: int, settings: Settings) -> int:
    """Bytes for the O(ℓ²) model at its worst, or for one that grows with the terms, and for a fixed population."""
    each = {"user": 100, "model": 8000, "auto": 8000, "graybox": 2000} | dict.fromkeys(BASELINES, 100)
    return size * (each.get(settings.method, 8 * size) + 4 * (settings.population or 0))
