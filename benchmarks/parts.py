"""What it costs to replace a part of GOMEA, or to watch a run: on nk-s1 200, with full evaluation.

Times are process CPU time for a whole call of `optimize`. The runs that are compared take turns, seed by seed.
"""

import sys
import time
from collections.abc import Iterator
from statistics import median
from typing import Any

import numpy as np
from numba import njit

import gomea_bench as gb
from benchmarks.targets import Check, main_of, on_one_core
from gomea_bench.engine.population import Population
from gomea_bench.engine.run import Run
from gomea_bench.methods.choosing import configure
from gomea_bench.methods.gomea.operators import Operators

SIZE = 200
EVALUATIONS = 1_000_000
PRESET = "gomea-p3"


@njit
def compiled_gom(x: Any, fx: float, subsets: Any, donors: Any, objective: Any, rng: Any) -> tuple[Any, float]:
    """GOM with donor search, as a user would write it. The search starts at a random donor."""
    trial = x.copy()
    for subset in subsets:
        first = rng.integers(0, len(donors))
        is_changed = False
        for i in range(len(donors)):
            donor = (first + i) % len(donors)
            for v in subset:
                is_changed |= trial[v] != donors[donor, v]
                trial[v] = donors[donor, v]
            if is_changed:
                break
        if is_changed:
            trial_fitness = objective(trial)
            if trial_fitness >= fx:
                fx = trial_fitness
                for v in subset:
                    x[v] = trial[v]
            else:
                for v in subset:
                    trial[v] = x[v]
    return x, fx


def seconds_of(seed: int, preset: str = PRESET, evaluations: int = EVALUATIONS, **options: Any) -> float:
    problem = gb.problem("nk-s1", SIZE, instance=seed)
    started = time.process_time()
    gb.optimize(problem, preset, seed=seed, evaluation="full", target=1e9, max_evaluations=evaluations, **options)
    return time.process_time() - started


def median_ratio(seeds: range, changed: dict[str, Any], **common: Any) -> float:
    """Of the time with some options changed, to the time without."""
    short_run: dict[str, Any] = common | changed | {"evaluations": 2000}
    seconds_of(0, **short_run)  # compiles, and imports
    return median(seconds_of(seed, **common, **changed) / seconds_of(seed, **common) for seed in seeds)


def mixing(seeds: range) -> Iterator[Check]:
    ratio = median_ratio(seeds, {"mixing": compiled_gom})
    yield Check(f"@njit GOM: time an evaluation, over that of {PRESET}", ratio, most=3)


def linkage(seeds: range) -> Iterator[Check]:
    """The functions here return a finished list, so they have no time of their own.

    The first is compared with a built-in that gives the same subsets, and so the same run. For the second, which
    returns a whole tree, the step that learns a model is timed alone.
    """

    def added(seed: int) -> float:
        subsets = [list(variables) for variables in gb.problem("nk-s1", SIZE, instance=seed).structure or ()]
        calls: list[None] = []

        def known(*_: Any) -> list[list[int]]:
            calls.append(None)
            return subsets

        return (seconds_of(seed, linkage=known) - seconds_of(seed, linkage="true")) / len(calls)

    added(0)
    yield Check('Python linkage: µs a model, over linkage="true"', 1e6 * median(map(added, seeds)), most=100)

    problem = gb.problem("nk-s1", SIZE)
    model = gb.optimize(problem, PRESET, max_evaluations=100_000).linkage
    assert model is not None
    subsets = model.subsets
    operators = Operators(Run(problem.bind()), configure(PRESET, {"linkage": lambda *_: subsets}))
    population = Population(np.array(model.solutions), np.array(model.fitness))

    def learning(_: int, models: int = 1000) -> float:
        started = time.process_time()
        for _ in range(models):
            operators.learn(population, conditional=False)
        return (time.process_time() - started) / models

    text = f"Python linkage: µs for the whole step, with a tree of {len(subsets)} subsets"
    yield Check(text, 1e6 * median(map(learning, seeds)), most=100)


def diagnostics(seeds: range) -> Iterator[Check]:
    """When they are off, the presets run the same kernels as without this feature; `speed.py` times those."""
    on = {"diagnostics": True}
    for preset in ("cgomea-p3", "gomea-p3mi", "gomea-ims"):
        ratio = median_ratio(seeds, on, preset=preset)
        yield Check(f"diagnostics: time of {preset}, on over off", ratio, most=1.15)
    ratio = median_ratio(seeds, on, preset="cgomea-p3", evaluations=EVALUATIONS // 10)
    yield Check("diagnostics: the same for cgomea-p3, in a run a tenth as long", ratio)


def relearn(seeds: range) -> Iterator[Check]:
    ratio = median_ratio(seeds, {"relearn": 0.05}, preset="cgomea-p3")
    yield Check("relearn=0.05: time an evaluation, over that of cgomea-p3", ratio)


if __name__ == "__main__":
    on_one_core()
    sys.exit(main_of(__doc__, [mixing, linkage, diagnostics, relearn], runs=7))
