"""The original programs' time per evaluation over ours: whole runs, alternating, on one core."""

import argparse
import os
import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from statistics import geometric_mean
from typing import Any, NamedTuple

import numpy as np

import gomea_bench as gb
from benchmarks import originals


class Comparison(NamedTuple):
    algorithms: tuple[str, ...]
    program: str  # the flag with its path
    run_theirs: Callable[..., tuple[int, float]]
    cells: dict[str, tuple[int, int]]  # size and population, such that the original needs 1 to 60 s
    mean_target: float
    least_target: float


def _cells(sizes: tuple[int, ...], populations: tuple[int, ...] = (0,) * 9) -> dict[str, tuple[int, int]]:
    names = ("trap5", "trap5-overlap", "bimodal-trap", "nk-s1", "hiff", "maxcut-sparse", "maxcut-dense")
    return dict(zip((*names, "spin-glass", "maxsat"), zip(sizes, populations, strict=True), strict=True))


_PYRAMID = _cells((640, 320, 96, 160, 512, 400, 200, 400, 100))
_SINGLE = _cells((1280, 640, 90, 160, 2048, 1600, 200, 784, 100), (300, 400, 12000, 1000, 100, 60, 400, 200, 2000))
_IMS = _cells((640, 320, 48, 160, 1024, 784, 200, 400, 100))
_DSMGA2 = {
    "trap5": (640, 200),
    "trap5-overlap": (640, 400),
    "bimodal-trap": (240, 700),
    "spin-glass": (400, 500),
    "maxsat": (100, 2000),
}
COMPARISONS = (
    Comparison(("gomea-p3",), "gomea", originals.binary_gomea, _PYRAMID, 100, 25),
    Comparison(("cgomea-p3",), "gomea", originals.binary_gomea, _PYRAMID, 110, 32),
    Comparison(("gomea-best", "cgomea-best"), "gomea", originals.binary_gomea, _SINGLE, 5, 2),
    Comparison(("gomea-ims",), "gomea", originals.binary_gomea, _IMS, 5, 2),
    Comparison(("p3",), "p3", originals.fast_efficient_p3, {"trap5": (640, 0), "hiff": (1024, 0)}, 10, 10),
    Comparison(("dsmga2",), "dsmga2", originals.dsmga2, _DSMGA2, 20, 20),
)


def measure(comparison: Comparison, program: Path, algorithm: str, name: str, runs: int) -> tuple[float, float]:
    size, population = comparison.cells[name]
    file = originals.dsmga2_instance(program, name, size) if algorithm == "dsmga2" else None
    totals = np.zeros((3, 2))  # evaluations and seconds: theirs, ours in full, ours incrementally
    for run in range(runs):
        problem = replace(gb.load_problem(file), name=name) if file else gb.problem(name, size, run)
        totals[0] += comparison.run_theirs(program, algorithm, problem, population, run + 1)
        for row, mode in enumerate(("full", "incremental"), 1):
            options: dict[str, Any] = {
                "seed": run,
                "population": population or None,
                "max_seconds": 60,
                "evaluation": mode,
            }
            result = gb.optimize(problem, algorithm, **options)
            totals[row] += result.evaluations, result.seconds
    theirs, full, incremental = totals[:, 1] / totals[:, 0]
    print(
        f"{algorithm:12} {name:14} {size:5} {totals[0, 1] / runs:8.1f} {theirs * 1e6:9.2f} {full * 1e6:8.3f} "
        f"{theirs / full:7.1f} {theirs / incremental:12.1f}",
        flush=True,
    )
    return theirs / full, theirs / incremental


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--gomea", type=Path, help="BinaryGOMEA's program, GOMEA")
    parser.add_argument("--p3", type=Path, help="FastEfficientP3's program, Release/P3, in its checkout")
    parser.add_argument("--dsmga2", type=Path, help="DSMGA-II-TwoEdge's program, DSMGA2, in its checkout")
    parser.add_argument("--algorithm", action="append", help="only this one; may be repeated")
    parser.add_argument("--runs", type=int, default=2)
    options = parser.parse_args()
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})  # the originals inherit it
    print("algorithm    problem         size  their s  their µs   our µs    full  incremental")
    verdicts = []
    for comparison in COMPARISONS:
        for algorithm in comparison.algorithms if (program := getattr(options, comparison.program)) else ():
            if algorithm not in (options.algorithm or [algorithm]):
                continue
            ratios = [measure(comparison, program.resolve(), algorithm, n, options.runs) for n in comparison.cells]
            full, incremental = zip(*ratios, strict=True)
            verdicts.append(geometric_mean(full) >= comparison.mean_target and min(full) >= comparison.least_target)
            print(
                f"{algorithm}: geometric mean {geometric_mean(full):.1f} (target {comparison.mean_target}), "
                f"least {min(full):.1f} (target {comparison.least_target}): {'met' if verdicts[-1] else 'MISSED'}; "
                f"incremental {geometric_mean(incremental):.1f}\n"
            )
    if not verdicts:
        parser.error("nothing to compare; give the path of an original program")
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
