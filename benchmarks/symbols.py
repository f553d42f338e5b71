"""Variables with 5 values: symbols against a code of 3 bits, and against other libraries at equal budgets."""

import sys
from collections.abc import Iterator
from statistics import median
from typing import Any

import gomea_bench as gb
from benchmarks.targets import Check, main_of
from jobs import rivals as adapters

SIZE, LIMIT, BUDGET = 100, 10_000_000, 500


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


if __name__ == "__main__":
    sys.exit(main_of(__doc__, [codes, rivals], 5))
