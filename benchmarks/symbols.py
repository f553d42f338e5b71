"""Variables with 5 values: symbols against a code of 3 bits, and against other libraries at equal budgets."""

import argparse
import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import Any

import gomea_bench as gb
from benchmarks.targets import Check, main_of
from jobs import rivals as adapters

SIZE, LIMIT, BUDGET = 100, 10_000_000, 500


PATHS = argparse.Namespace()
_CWI = """
import json, sys, gomea, numpy as np
size, budget, seed, tables = json.load(sys.stdin)
tables, values = [(scope, np.array(table)) for scope, table in tables], []
class Sum(gomea.fitness.BBOFitnessFunctionDiscrete):
    def objective_function(self, _, x):
        values.append(sum(table[tuple(int(x[v]) for v in scope)] for scope, table in tables))
        return values[-1]
options = {"linkage_model": gomea.linkage.LinkageTree(), "max_number_of_evaluations": budget, "random_seed": seed + 1}
gomea.DiscreteGOMEA(fitness=Sum(size, alphabet_size=5), **options).run()
print(max(values[:budget]))
"""


def _cwi(problem: gb.Problem, seed: int) -> float:
    """CWI's `gomea` with its linkage tree, in a Python of its own. The problem must not be scrambled."""
    tables = [(scope, table.tolist()) for scope, table in vars(problem.objective)["tables"]]
    with tempfile.TemporaryDirectory() as folder:
        given = json.dumps([SIZE, BUDGET, seed, tables])
        done = subprocess.run(
            [PATHS.gomea_python, "-c", _CWI], input=given, capture_output=True, text=True, check=True, cwd=folder
        )
    return 100 * float(done.stdout.split()[-1]) / (problem.optimum or 1)


def codes(seeds: range) -> Iterator[Check]:
    """An unsolved run counts as its limit, which flatters the code."""
    for name in ("categorical-trap", "categorical-nk"):
        problems = {i: gb.problem(name, SIZE, i, scramble=True) for i in seeds}
        coded, ours, auto = (
            median(
                gb.optimize(p.in_bits() if in_bits else p, preset, seed=i, max_evaluations=LIMIT).evaluations
                for i, p in problems.items()
            )
            for preset, in_bits in (("cgomea-p3", True), ("cgomea-p3", False), ("auto", False))
        )
        yield Check(f"{name}: cgomea-p3's {ours:,.0f} over {coded:,.0f} through the code", ours / coded, 0.5)
        yield Check(f"{name}: auto's {auto:,.0f} over cgomea-p3's", auto / ours, 0.334)


def rivals(seeds: range) -> Iterator[Check]:
    algorithms: dict[str, Any] = {
        "auto": "auto",
        "cgomea-p3": "cgomea-p3",
        "nevergrad": adapters.with_nevergrad,
        "optuna": adapters.with_optuna,
    }
    for name in ("categorical-trap", "categorical-nk", "colouring"):
        for label, algorithm in algorithms.items():
            runs = [
                gb.optimize(gb.problem(name, SIZE, i, True), algorithm, seed=i, max_evaluations=BUDGET) for i in seeds
            ]
            yield Check(
                f"{label} on {name}: % of the optimum after {BUDGET}",
                median(100 * r.fitness / (r.target or 1) for r in runs),
            )
        if PATHS.gomea_python:
            yield Check(
                f"gomea on {name}: % of the optimum after {BUDGET}",
                median(_cwi(gb.problem(name, SIZE, i), i) for i in seeds),
            )


if __name__ == "__main__":
    flags = argparse.ArgumentParser()
    flags.add_argument("--gomea-python", type=Path, help="a Python that has gomea 1.1.0")
    sys.exit(main_of(__doc__, [codes, rivals], 3, flags, lambda options: vars(PATHS).update(vars(options))))
