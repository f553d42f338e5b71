"""Objectives that cost seconds: 8 workers against one on a 20 ms objective, resuming, and a constraint."""

import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np

import gomea_bench as gb
from benchmarks.targets import Check, main_of

PAUSE = 0.02


def _slow(problem: gb.Problem, x: np.ndarray) -> float:
    time.sleep(PAUSE)
    return problem(x)


def workers(seeds: range) -> Iterator[Check]:
    """One worker is charged only its pauses, which flatters it. The eight are threads, which start at once."""
    for name, size in (("nk-s1", 40), ("trap5", 60)):
        for preset in ("cgomea-p3", "auto"):
            alone, seconds, rates = [], [], []
            for i in seeds:
                problem = gb.problem(name, size, i % 50, scramble=True)
                alone.append(PAUSE * gb.optimize(problem, preset, seed=i).evaluations)
                with ThreadPoolExecutor(8) as pool:
                    run = gb.optimize(
                        partial(_slow, problem), preset, size=size, target=problem.optimum, seed=i, executor=pool
                    )
                seconds.append(run.seconds)
                rates.append(PAUSE * run.evaluations / run.seconds)
            yield Check(f"{preset} on {name} {size}: times the evaluations a second", median(rates), least=5)
            yield Check(f"{preset} on {name} {size}: times sooner", median(alone) / median(seconds), least=3)


def resuming(seeds: range) -> Iterator[Check]:
    with tempfile.TemporaryDirectory() as folder:
        run = partial(
            gb.optimize, gb.problem("nk-s1", 160), target=1e9, checkpoint=Path(folder) / "log", max_evaluations=1e5
        )
        run()
        started = time.perf_counter()
        run()
        yield Check("seconds to replay 100,000 evaluations", time.perf_counter() - started, 5)


def campaigns(seeds: range) -> Iterator[Check]:
    problem = gb.problem("nk-s1", 100)
    for preset, plate in (("auto", 1), ("auto", 100), ("cgomea-p3", 1), ("bayes", 2500)):
        with tempfile.TemporaryDirectory() as folder:
            campaign = partial(gb.Optimizer, preset, size=100, checkpoint=Path(folder) / "log", seed=seeds[0])
            with campaign() as o:
                for _ in range(10_000 // plate):
                    for x in o.ask(plate):
                        o.tell(x, problem(x))
            started = time.perf_counter()
            with campaign() as o:
                assert o.result.evaluations == 10_000
                yield Check(
                    f"seconds to open 10,000 values of {preset}, asked in {plate}s", time.perf_counter() - started, 2
                )


def knapsacks(seeds: range) -> Iterator[Check]:
    gaps = []
    for i in seeds:
        values, weights = np.random.default_rng(i).integers(1, 101, (2, 100))
        best = np.zeros((capacity := weights.sum() // 3) + 1)
        for value, weight in zip(values, weights, strict=True):
            best[weight:] = np.maximum(best[weight:], best[:-weight] + value)
        excess = partial(lambda w, most, x: max(0, w @ x - most), weights, capacity)
        run = gb.optimize(
            values.dot, "auto", size=100, dtype="int64", constraint=excess, seed=i, max_evaluations=20_000
        )
        gaps.append(100 * (1 - run.fitness / best[-1]) if run.feasible else 100)
    yield Check("auto on 100-item knapsacks: median gap in %", median(gaps), 2)


if __name__ == "__main__":
    sys.exit(main_of(__doc__, [workers, resuming, campaigns, knapsacks]))
