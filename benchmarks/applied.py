"""`auto` on objectives from practice, by the measure of `level_ratios`. It was tuned on instances 100 to 102.

The kinds under `unseen` took no part in its design. Run i has seed i, and a scramble of its own.
"""

import argparse
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from statistics import fmean, geometric_mean, median

import numba
import numpy as np

import gomea_bench as gb
from benchmarks.targets import Check, main_of
from gomea_bench.methods.auto import search

SIZES = dict.fromkeys(("facility", "bisection", "multi-knapsack", "portfolio", "array-thinning"), 100)
SIZES |= {"set-cover": 200, "trap-under-budget": 80, "nk-random": 80}
RIVALS, BUDGETS, LIMIT = ("ea", "fga", "annealing", "umda", "cgomea-p3"), (300, 3000, 30_000), 150_000
OPTIONS = argparse.Namespace(instance=0)


def _traces(run: Callable[..., gb.Result], preset: str, seeds: range, **limits: float | None) -> list[np.ndarray]:
    return [np.array(run(preset, seed=i, **limits).trace) for i in seeds]


def _time_to(level: float, traces: list[np.ndarray]) -> float:
    return median(trace[trace[:, 1] >= level - 1e-9, 0].min(initial=LIMIT) for trace in traces)


def _ratios(run: Callable[..., gb.Result], seeds: range) -> list[float]:
    """A rival that is quickest needs at most the budget, so the rivals run no longer."""
    rivals = [_traces(run, name, seeds, max_evaluations=BUDGETS[-1]) for name in RIVALS]
    levels = [max(median(t[t[:, 0] <= budget][-1, 1] for t in each) for each in rivals) for budget in BUDGETS]
    ours = _traces(run, "auto", seeds, max_evaluations=LIMIT, target=levels[-1] - 1e-9)
    return [_time_to(level, ours) / min(_time_to(level, each) for each in rivals) for level in levels]


def _checks(runs: dict[str, Callable[..., gb.Result]], seeds: range) -> Iterator[Check]:
    every = []
    for name, run in runs.items():
        every += (ratios := _ratios(run, seeds))
        yield Check(f"{name}: {', '.join(f'{ratio:.2f}' for ratio in ratios)}; the highest", max(ratios), 4)
    by_budget = ", ".join(f"{geometric_mean(every[i::3]):.2f}" for i in range(3))
    yield Check(f"geometric mean: {by_budget}; of all", geometric_mean(every), 0.8)


def _scrambled(problem: gb.Problem, preset: str, seed: int, **limits: float) -> gb.Result:
    return gb.optimize(problem.scrambled(seed), preset, seed=seed, **limits)  # type: ignore[arg-type]


def applied(seeds: range) -> Iterator[Check]:
    problems = {name: gb.problem(name, size, OPTIONS.instance) for name, size in SIZES.items()}
    yield from _checks({name: partial(_scrambled, problem) for name, problem in problems.items()}, seeds)


def _unseen_kinds(rng: np.random.Generator) -> dict[str, Callable[[np.ndarray], float]]:
    """Each on 100 bits."""
    sites, targets, demand = rng.random((100, 1, 2)), rng.random((300, 2)), rng.uniform(1, 3, 300)
    sees = (np.linalg.norm(sites - targets, axis=2) < 0.15).astype(float)
    columns = rng.normal(size=(120, 100)) + rng.normal(size=(120, 6)) @ rng.normal(size=(6, 100)) / 2
    response = columns[:, rng.choice(100, 15, replace=False)].sum(axis=1) + 2 * rng.normal(size=120)
    profits, needs = rng.normal(0, 10, 100), np.sort([rng.choice(100, 2, replace=False) for _ in range(200)])

    def sensors(x: np.ndarray) -> float:
        """The demand that 15 sensors cover, each with a chance of 0.7."""
        return (demand * (1 - 0.3 ** (x @ sees))).sum() - 40 * max(0, x.sum() - 15)

    def decoding(x: np.ndarray) -> float:
        """Which of some correlated columns add up to a response."""
        return -np.log(((columns @ x - response) ** 2).sum())

    def projects(x: np.ndarray) -> float:
        """Projects that need others, with a fine for each need not met."""
        return profits @ x - 25 * (x[needs[:, 1]] > x[needs[:, 0]]).sum()

    return {each.__name__: numba.njit(each) for each in (sensors, decoding, projects)}


def unseen(seeds: range) -> Iterator[Check]:
    kinds = _unseen_kinds(np.random.default_rng(OPTIONS.instance))
    yield from _checks({name: partial(gb.optimize, f, size=100, dtype="float64") for name, f in kinds.items()}, seeds)


def own_work(seeds: range) -> Iterator[Check]:
    for name in SIZES:
        costs = []
        for preset in ("auto", "rls"):
            run = partial(gb.optimize, gb.problem(name, 100, OPTIONS.instance), preset, max_evaluations=30_000)
            run(seed=0)
            started, spent = time.perf_counter(), sum(run(seed=i).evaluations for i in seeds)
            costs.append(1e6 * (time.perf_counter() - started) / spent)
        yield Check(f"{name} 100: microseconds an evaluation, less those of rls", costs[0] - costs[1], 20)


def knapsack_cost(seed: int) -> float:
    values, weights = np.random.default_rng(seed).integers(1, 101, (2, 100))
    best = np.zeros((capacity := weights.sum() // 3) + 1)
    for value, weight in zip(values, weights, strict=True):
        best[weight:] = np.maximum(best[weight:], best[:-weight] + value)
    limits = {"target": best[-1], "max_evaluations": 20_000, "constraint": lambda x: max(0, weights @ x - capacity)}
    result = gb.optimize(lambda x: values @ x, "auto", size=100, seed=seed, **limits)
    return result.evaluations if result.solved else np.inf


def knapsack(seeds: range) -> Iterator[Check]:
    costs = list(map(knapsack_cost, seeds))
    yield Check(
        f"a linear knapsack of 100: evaluations to the optimum, mean {fmean(costs):.0f}; most", max(costs), 1500
    )


def _prepare(options: argparse.Namespace) -> None:
    search.search, OPTIONS.instance = partial(search.search, without=options.without), options.instance


if __name__ == "__main__":
    flags = argparse.ArgumentParser()
    flags.add_argument("--without", action="append", default=[], help="a part of auto, such as 'annealing'")
    flags.add_argument("--instance", type=int, default=0)
    sys.exit(main_of(__doc__, [applied, unseen, own_work, knapsack], 11, flags, _prepare))
