"""`bayes` at 200 evaluations, beside `ea` and Optuna's TPE. It was tuned on seeds and instances from 100."""

import argparse
import runpy
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean
from typing import Any

from scipy.stats import rankdata

import gomea_bench as gb
from benchmarks.applied import SIZES
from benchmarks.auto import selection
from benchmarks.targets import Check, main_of
from gomea_bench.paths import shipped

PATHS = argparse.Namespace()
BUDGET = 200


def _table(name: str) -> gb.Problem:
    with warnings.catch_warnings(action="ignore"):  # of the rows that it lacks
        return gb.load_problem(PATHS.tables / f"{name}.csv", "lookup")


def gb1(seeds: range) -> Iterator[Check]:
    problem, seeds, batched = _table("Wu2016_GB1"), range(seeds[0], seeds[0] + 50), []
    assert problem.labels and problem.optimum
    found = [gb.optimize(problem, "bayes", seed=i, max_evaluations=BUDGET).fitness for i in seeds]
    yield Check(f"GB1 at {BUDGET}: share of the best, mean of 50 runs", fmean(found) / problem.optimum, least=0.92)
    for seed in seeds:
        with gb.Optimizer("bayes", variables=problem.labels.labels, seed=seed) as optimizer:
            for _ in range(5):
                for x in optimizer.ask(96):
                    optimizer.tell(x, problem(x))
            batched.append(optimizer.result.fitness)
    yield Check("GB1 in five batches of 96", fmean(batched) / problem.optimum, least=0.92)


def rivals(seeds: range) -> Iterator[Check]:
    problems: dict[str, tuple[Any, dict[str, Any]]] = {"eqFP611": (_table("Poelwijk2019"), {})}
    for name in ("digits", "breast_cancer"):
        size, function = selection(name)
        problems[name] = function, {"size": size, "dtype": "float64"}
    problems |= {name: (gb.problem(name, size, 0), {}) for name, size in SIZES.items()}
    tpe, ranks = runpy.run_path(str(shipped("jobs") / "rivals.py"))["with_optuna"], []
    for name, (problem, options) in problems.items():
        runs = [
            [gb.optimize(problem, algorithm, seed=i, max_evaluations=BUDGET, **options) for i in seeds]
            for algorithm in ("bayes", "ea", tpe)
        ]
        means = [fmean(run.fitness for run in each) for each in runs]
        ranks.append(rankdata([-mean for mean in means]))
        step = 1000 * sum(run.seconds for run in runs[0]) / sum(run.evaluations for run in runs[0])
        yield Check(f"{name}: bayes {means[0]:.4g}, ea {means[1]:.4g}, TPE {means[2]:.4g}; ms a step", step, 50)
    ours, *theirs = map(fmean, zip(*ranks, strict=True))
    yield Check(f"mean rank; ea {theirs[0]:.2f}, TPE {theirs[1]:.2f}", ours, min(theirs))


if __name__ == "__main__":
    flags = argparse.ArgumentParser()
    flags.add_argument("tables", type=Path, help="the folder of GraphFLA's Wu2016_GB1.csv and Poelwijk2019.csv")
    sys.exit(main_of(__doc__, [gb1, rivals], 11, flags, lambda options: vars(PATHS).update(vars(options))))
