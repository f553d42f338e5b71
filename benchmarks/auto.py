"""`auto` and `cgomea-model` against their targets, on scrambled problems. Run i has instance, scramble and seed i."""

import argparse
import sys
from collections.abc import Callable, Iterator
from functools import cache, partial
from statistics import geometric_mean, median
from typing import Any

import numpy as np

import gomea_bench as gb
from benchmarks.pbo import published
from benchmarks.targets import Check, main_of
from gomea_bench.analysis.statistics import mann_whitney
from gomea_bench.methods.auto import search

BOTH = ("cgomea-model", "auto")
# Median evaluations of cgomea-model at revision 1, which learned exact sums only, on instances 0 to 19.
SUMS = {
    ("trap5", 1280): 32_668,
    ("trap5-overlap", 1280): 43_206,
    ("bimodal-trap", 1278): 27_288,
    ("nk-s1", 1280): 46_320,
    ("maxcut-sparse", 1600): 43_582,
    ("maxcut-dense", 200): 14_142,
    ("spin-glass", 784): 20_836,
    ("maxsat", 200): 28_060,
}
_ORDERED = (2, 6, 11, 12, 13, 15, 16)  # where ghc gains from the order of the variables


def _cost(result: gb.Result) -> float:
    return result.evaluations if result.solved else np.inf


def _median(name: str, size: int, preset: str, seeds: range) -> float:
    return median(
        _cost(gb.optimize(gb.problem(name, size, i % 50, True), preset, seed=i, max_evaluations=2e6)) for i in seeds
    )


def pbo(seeds: range) -> Iterator[Check]:
    theirs, ratios, with_order, seconds, spent = published(), [], [], 0.0, 0
    for number, rows in theirs.groupby("function"):
        times = rows.groupby("algorithm").evaluations.sum() / rows.groupby("algorithm").solved.sum()
        best = times.drop(["ghc"] * (number in _ORDERED)).min()
        problem = gb.problem(f"pbo-{number}", 100)
        target = rows.target.iloc[0] if number in (14, 22) else None
        runs = [gb.optimize(problem.scrambled(i), "auto", seed=i, target=target, max_evaluations=1e6) for i in seeds]
        ours = sum(run.evaluations for run in runs) / max(1e-9, sum(run.solved for run in runs))
        ratios.append(ours / best)
        with_order.append(ours / times.min())
        seconds, spent = seconds + sum(run.seconds for run in runs), spent + sum(run.evaluations for run in runs)
        yield Check(f"pbo-{number}: {ours:,.0f} over the best of twelve, {best:,.0f}", ratios[-1], 4)
    yield Check("geometric mean, without ghc where it gains from the order", geometric_mean(ratios), 0.3)
    yield Check("geometric mean, against all twelve everywhere", geometric_mean(with_order))
    yield Check("microseconds an evaluation, the objective's included", 1e6 * seconds / spent, 10)


def sums(seeds: range) -> Iterator[Check]:
    for (name, size), before in SUMS.items():
        for preset, most in zip(BOTH, (1.15, 1.5), strict=True):
            cost = _median(name, size, preset, seeds)
            yield Check(f"{preset} on {name} {size}: {cost:,.0f} over {before:,}", cost / before, most)


def structures(seeds: range) -> Iterator[Check]:
    for preset, most in zip(BOTH, (58_000, 90_000), strict=True):
        yield Check(f"{preset} on hiff 2048", _median("hiff", 2048, preset, seeds), most)
    yield Check("auto on bimodal-trap10 1200", _median("bimodal-trap10", 1200, "auto", seeds), 450_000)


def _until_optimum(problem: gb.Problem, change: Callable[[float], Any], preset: str, seed: int) -> float:
    """Evaluations until the true optimum is evaluated, whatever value is shown for it."""

    def shown(x: np.ndarray) -> float:
        if (value := problem(x)) >= (problem.optimum or 0) - 1e-9:
            raise StopIteration
        return change(value)

    try:
        gb.optimize(shown, preset, size=problem.size, seed=seed, max_evaluations=100_000)
    except StopIteration as end:
        return end.result.evaluations + 1  # type: ignore[attr-defined]
    return np.inf


def transforms(seeds: range) -> Iterator[Check]:
    rng = np.random.default_rng(seeds[0])
    changes: dict[str, Callable[[float], Any]] = {
        "float32": np.float32,
        "5 decimals": partial(round, ndigits=5),
        "log": np.log,
        "square root": np.sqrt,
        "cube": lambda value: value**3,
        "sigmoid": lambda value: 1 / (1 + np.exp((75 - value) / 10)),
        "noise": lambda value: value + rng.normal(0, 0.01),
    }
    for name, size in (("nk-s1", 160), ("trap5", 200)):
        for preset in BOTH:
            plain = _median(name, size, preset, seeds)
            for label, change in changes.items():
                cost = median(_until_optimum(gb.problem(name, size, i % 50, True), change, preset, i) for i in seeds)
                yield Check(
                    f"{preset} on {name} {size}, {label}: {cost:,.0f} over {plain:,.0f}",
                    cost / plain,
                    2 + (label == "noise"),
                )


@cache
def selection(name: str) -> tuple[int, Callable[[np.ndarray], float]]:
    """The accuracy of the nearest centroid on held-out rows, less a thousandth a feature."""
    from sklearn import datasets

    rows, labels = getattr(datasets, f"load_{name}")(return_X_y=True)
    rows = (rows - rows.mean(axis=0)) / (rows.std(axis=0) + 1e-9)
    centroids = np.array([rows[::2][labels[::2] == label].mean(axis=0) for label in np.unique(labels)])
    distances = (rows[1::2, None] - centroids) ** 2
    return rows.shape[1], lambda x: ((distances @ x).argmin(axis=1) == labels[1::2]).mean() - x.sum() / 1000


def _knapsack(seed: int) -> tuple[int, Callable[[np.ndarray], float]]:
    values, weights = np.random.default_rng(seed).integers(1, 101, (2, 100))
    return 100, lambda x: values @ x - 10 * max(0, weights @ x - weights.sum() // 3)


def everyday(seeds: range) -> Iterator[Check]:
    for name in ("digits", "breast_cancer", "knapsack"):
        size, function = _knapsack(seeds[0]) if name == "knapsack" else selection(name)
        for budget in (300, 3000):
            run = partial(gb.optimize, function, size=size, dtype="float64", max_evaluations=budget)
            found = {preset: [run(preset, seed=i).fitness for i in seeds] for preset in ("auto", "ea", "cgomea-p3")}
            for rival in ("ea", "cgomea-p3"):
                medians = f"{median(found['auto']):.4g} against {median(found[rival]):.4g} of {rival}"
                yield Check(
                    f"{name} at {budget}: {medians}; 1 − p of worse",
                    1 - float(mann_whitney(found["auto"], found[rival])[0]),
                    0.95,
                )


def _leave_out(options: argparse.Namespace) -> None:
    search.search = partial(search.search, without=options.without)


if __name__ == "__main__":
    flags = argparse.ArgumentParser()
    flags.add_argument("--without", action="append", default=[], help="a part of auto, such as 'mutation'")
    sys.exit(main_of(__doc__, [pbo, sums, structures, transforms, everyday], 21, flags, _leave_out))
