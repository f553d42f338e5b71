"""Several objectives: `mo-gomea` against its C program, `nsga2` against pymoo's, and `auto` against all three.

`auto` was tuned on instances and seeds from 100 on. Run i has seed i, and a scramble of its own.
"""

import argparse
import subprocess
import sys
import tempfile
import time
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import geometric_mean, median
from typing import Any

import numpy as np
import pandas as pd

import gomea_bench as gb
from benchmarks.auto import selection
from benchmarks.targets import Check, main_of
from gomea_bench.analysis import indicators
from gomea_bench.analysis.statistics import ALPHA, holm, mann_whitney
from gomea_bench.methods.auto.fronts import search

MEDIANS = {("zeromax-onemax", 200): 2000, ("trap5-inverse", 200): 7000, ("mo-maxcut", 50): 6000, ("lotz", 100): 23_000}
RIVALS, BUDGETS = ("mo-gomea", "gsemo", "nsga2"), (1000, 30_000)
OPTIONS = argparse.Namespace(maxcut=None, mo_gomea=None)


def _cost(result: gb.Result) -> float:
    return result.evaluations if result.solved else np.inf


def read_reference() -> pd.DataFrame:
    runs = pd.read_csv(Path(__file__).parent / "reference" / "mo_gomea.csv")
    return runs.assign(evaluations=runs.evaluations.where(runs.solved == 1, np.inf))


def compare(reference: pd.DataFrame, times: int = 2) -> pd.DataFrame:
    rows = []
    for (name, size, mutation), theirs in reference.groupby(["problem", "size", "mutation"]):
        file = name == "mo-maxcut" and OPTIONS.maxcut / f"maxcut_instance_{size}_0.txt"
        problem = gb.load_problem(file, "mo-maxcut") if file else gb.problem(name, size)
        seeds = [zlib.crc32(f"{name} {size} {mutation} {i}".encode()) for i in range(times * len(theirs))]
        ours = [_cost(gb.optimize(problem, "mo-gomea", seed=i, mutation=mutation, max_evaluations=2e6)) for i in seeds]
        ratio = median(ours) / theirs.evaluations.median() if theirs.solved.mean() > 0.5 else np.nan
        rows.append(
            (f"{name} {size}, {mutation}", ratio, float(mann_whitney(ours, theirs.evaluations, "two-sided")[0]))
        )
    cells = pd.DataFrame(rows, columns=["cell", "ratio", "p"])
    return cells.assign(p_holm=holm(cells.p))


def fidelity(_: range) -> Iterator[Check]:
    reference = read_reference()
    cells = compare(reference if OPTIONS.maxcut else reference[reference.problem != "mo-maxcut"])
    for cell in cells.itertuples():
        yield Check(f"{cell.cell}: our median over theirs {cell.ratio:.2f}; p after Holm", cell.p_holm, least=ALPHA)
    yield Check("geometric mean, from 0.85", geometric_mean(cells.ratio.dropna()), 1.15, 0.85)


def whole_fronts(seeds: range) -> Iterator[Check]:
    for (name, size), most in MEDIANS.items():
        problems = [gb.problem(name, size, i).scrambled(i) for i in seeds]
        costs = [
            _cost(gb.optimize(p, "auto", seed=i, max_evaluations=10 * most))
            for i, p in zip(seeds, problems, strict=True)
        ]
        yield Check(
            f"{name} {size}: {np.isfinite(costs).sum()} solved, worst {max(costs):,}; median", median(costs), most
        )


def _features(name: str, seed: int) -> dict[str, Any]:
    size, score = selection(name)
    return {"problem": lambda x: (score(x) + x.sum() / 1000, x.sum()), "size": size, "minimize": [False, True]}


def _built_in(name: str, size: int, seed: int) -> dict[str, Any]:
    return {"problem": gb.problem(name, size).scrambled(seed)}


def _shares(fronts: dict[str, list[np.ndarray]], minimized: list[bool]) -> dict[str, list[float]]:
    scale = indicators.scale_of([front for each in fronts.values() for front in each], minimized)
    return {name: list(map(scale.hypervolume, each)) for name, each in fronts.items()}


def hypervolumes(seeds: range) -> Iterator[Check]:
    """At each budget on a scale of its own, as a report of runs with that limit would have."""
    sizes = {"mo-knapsack": 100, "mo-knapsack-m3": 100, "rho-mnk": 100, "rho-mnk-m3-k4-r-0.2": 50}
    kinds: dict[str, Callable[[int], Any]] = {f"{name} {n}": partial(_built_in, name, n) for name, n in sizes.items()}
    kinds |= {f"features of {name}": partial(_features, name) for name in ("digits", "breast_cancer")}
    methods: dict[str, dict[str, Any]] = {name: {"algorithm": name} for name in ("auto", *RIVALS)}
    methods["weak"] = {"algorithm": "mo-gomea", "mutation": "weak"}
    for kind, make in kinds.items():
        runs = {
            name: [gb.optimize(**make(i), **method, seed=i, max_evaluations=BUDGETS[-1]) for i in seeds]
            for name, method in methods.items()
        }
        for budget in BUDGETS:
            fronts = {name: [indicators.front_at(r.progress, budget) for r in each] for name, each in runs.items()}  # type: ignore[arg-type]
            shares = _shares(fronts, list(runs["auto"][0].minimized))
            medians = {name: median(each) for name, each in shares.items()}
            text = f"{kind} at {budget:,}: " + ", ".join(f"{name} {share:.4f}" for name, share in medians.items())
            yield Check(f"{text}; auto over the best", medians.pop("auto") / max(medians.values()), least=1)


def pymoo_front(problem: gb.Problem, seed: int, budget: int) -> tuple[np.ndarray, float]:
    """The best of all that it evaluates, as ours is, and its seconds an evaluation without the objective's."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem
    from pymoo.operators.crossover.ux import UniformCrossover
    from pymoo.operators.mutation.bitflip import BitflipMutation
    from pymoo.operators.sampling.rnd import BinaryRandomSampling
    from pymoo.optimize import minimize

    seen, outside = [], [0.0]

    class Theirs(Problem):
        def _evaluate(self, rows: np.ndarray, out: dict[str, Any]) -> None:
            started = time.perf_counter()
            seen.append(np.array([problem(x) for x in rows]))
            out["F"] = -seen[-1]
            outside[0] += time.perf_counter() - started

    method = NSGA2(100, sampling=BinaryRandomSampling(), crossover=UniformCrossover(), mutation=BitflipMutation())
    started = time.perf_counter()
    minimize(Theirs(problem.size, problem.objectives, xl=0, xu=1, vtype=bool), method, ("n_eval", budget), seed=seed)
    return np.vstack(seen)[:budget], (time.perf_counter() - started - outside[0]) / sum(map(len, seen))


def against_pymoo(seeds: range) -> Iterator[Check]:
    for name, size in (("zeromax-onemax", 200), ("lotz", 50), ("mo-maxcut", 50), ("rho-mnk-m3", 200)):
        problem = gb.problem(name, size).scrambled()
        pairs = [
            (gb.optimize(problem, "nsga2", seed=i, max_evaluations=10_000), pymoo_front(problem, i, 10_000))
            for i in seeds
        ]
        fronts: Any = {"ours": [ours.front for ours, _ in pairs], "theirs": [theirs[0] for _, theirs in pairs]}
        shares = _shares(fronts, [False] * problem.objectives)
        text = f"{name} {size}: hypervolume {median(shares['ours']):.4f}, pymoo's {median(shares['theirs']):.4f}; p"
        yield Check(text, float(mann_whitney(shares["ours"], shares["theirs"], "two-sided")[0]), least=ALPHA)
        ours, theirs = median(r.seconds / r.evaluations for r, _ in pairs), median(each[1] for _, each in pairs)
        yield Check(
            f"{name} {size}: {1e6 * ours:.1f} µs an evaluation; pymoo's time over ours", theirs / ours, least=20
        )


def _their_seconds(number: int) -> float:
    """With its logging of each change to the archive, which cannot be turned off."""
    with tempfile.TemporaryDirectory() as scratch:
        started = time.perf_counter()
        command = [str(each) for each in (OPTIONS.mo_gomea, number, 2, 200, 1000, 10**6, 10**7)]
        subprocess.run(command, cwd=scratch, check=True, capture_output=True)
        seconds = time.perf_counter() - started
        return seconds / int(Path(scratch, "statistics.dat").read_text().splitlines()[-1].split(",")[2])


def against_c(seeds: range) -> Iterator[Check]:
    for number, name in enumerate(("zeromax-onemax", "trap5-inverse") if OPTIONS.mo_gomea else ()):
        run = partial(gb.optimize, gb.problem(name, 200), "mo-gomea")
        pairs = [((r := run(seed=i)).seconds / r.evaluations, _their_seconds(number)) for i in seeds]
        ours, theirs = np.median(pairs, axis=0)
        yield Check(f"{name} 200: {1e6 * ours:.2f} µs an evaluation; their time over ours", theirs / ours, least=10)


def _prepare(options: argparse.Namespace) -> None:
    search.search = partial(search.search, without=options.without)
    OPTIONS.maxcut, OPTIONS.mo_gomea = options.maxcut, options.mo_gomea and options.mo_gomea.resolve()


if __name__ == "__main__":
    flags, where = argparse.ArgumentParser(), "in source-multiobjective of 8uurg/Multistructured-Problems-LK-GOMEA"
    flags.add_argument("--without", action="append", default=[], help="a part of auto: models, variation or mixing")
    flags.add_argument("--maxcut", type=Path, help=f"the folder maxcut {where}")
    flags.add_argument("--mo-gomea", type=Path, help=f"the program {where}")
    sys.exit(main_of(__doc__, [fidelity, whole_fronts, hypervolumes, against_pymoo, against_c], 11, flags, _prepare))
