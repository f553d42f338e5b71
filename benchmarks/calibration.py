"""Check the report's tests and intervals, by comparing copies of one algorithm many times.

For each kind of cell, one real sweep makes a pool of runs or of bisections. A trial draws every copy's cells from that
pool, with replacement. So the copies are identical, any significant difference is false, and the true median and
exponent are the pool's own. Exits with 1 if a target is missed.
"""

import argparse
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import gomea_bench as gb
from gomea_bench.analysis import load_study, ranking, tables
from gomea_bench.analysis.report import verdict

TRIALS = 500
COPIES = 3
ALPHAS = (0.01, 0.05)
LEAST_COVERAGE = 0.9
# A correct test has exactly the rate α at worst, so a count is a miss only if chance gives it this rarely.
CHANCE_OF_A_FALSE_MISS = 0.001
PROBLEMS_IN_A_SUITE = 6

NOISY_OBJECTIVE = """
import numpy as np

def noisy_ones(x):
    return x.sum() + np.random.default_rng().normal(0, 2)
"""
_COLUMNS = ["size", "instance", "checksum", "phase", "bisection", "population", "status", "solved", "evaluations"]
_COLUMNS += ["seconds", "fitness", "target", "minimize", "evaluation", "published_as", "noisy"]


@dataclass(frozen=True)
class Kind:
    """A kind of cell: the job that makes its pool, and the numbers of runs or bisections to try in a cell."""

    name: str
    job: dict[str, Any]
    counts: tuple[int, ...]
    by_fitness: bool = False
    against_runs: bool = False  # whether the first copy is replaced by single runs with the same median


def kinds(folder: Path) -> list[Kind]:
    def job(problem: dict[str, Any], algorithm: dict[str, Any], **keys: Any) -> dict[str, Any]:
        return {"problems": [problem], "algorithms": [algorithm], "repeats": 400, **keys}

    objective = folder / "noisy.py"
    objective.write_text(NOISY_OBJECTIVE, encoding="utf-8")
    pyramid = {"preset": "gomea-p3"}
    bisected = {"preset": "gomea-best", "population": "bisection"}
    traps = {"name": "trap5", "sizes": [20, 40]}
    graphs = {"name": "maxcut-dense", "sizes": [25, 50], "instances": list(range(5))}
    landscape = {"name": "nk-random", "sizes": [40], "instances": [0]}
    noisy = {"objective": f"{objective}:noisy_ones", "sizes": [20], "noisy": 5}
    fronts = {"name": "trap5-inverse", "sizes": [20]}
    bisected_traps = job(traps, bisected, repeats=10, bisections=60)
    return [
        Kind("plain", job(traps, pyramid), counts=(3, 5, 20, 50)),
        Kind("some unsolved", job(traps | {"sizes": [40]}, pyramid, max_evaluations=3000), counts=(20,)),
        Kind("shared instances", job(graphs, pyramid), counts=(5, 20)),
        Kind("bisected", bisected_traps, counts=(1, 2, 3, 5, 10)),
        Kind("bisected, shared instances", job(graphs, bisected, repeats=5, bisections=60), counts=(2, 10)),
        Kind("bisected against plain", bisected_traps, counts=(5, 10), against_runs=True),
        Kind("no target", job(landscape, pyramid, max_evaluations=300), counts=(5, 20), by_fitness=True),
        Kind("noisy", job(noisy, pyramid, max_evaluations=60), counts=(5, 20), by_fitness=True),
        Kind("several objectives", job(fronts, {"preset": "gsemo"}, max_evaluations=300), (5, 20), by_fitness=True),
    ]


def pool_of(kind: Kind, folder: Path, workers: int | None) -> pd.DataFrame:
    """The kind's real runs, as the report loads them. Stored ones are reused."""
    gb.run_job(kind.job, folder, workers=workers)
    runs = load_study(folder).runs.reset_index(drop=True)
    # This is how the report tests hypervolumes where a front is known.
    return runs.assign(target=np.nan) if kind.by_fitness else runs


def drawn(pool: pd.DataFrame, count: int, copies: list[str], rng: np.random.Generator) -> pd.DataFrame:
    """Runs of all trials, each trial as a problem of its own, with `count` runs or bisections in a cell.

    As in a sweep, run i of every copy is on instance i, cycling.
    """
    is_bisected = pool.bisection.notna().all()
    cells = pd.MultiIndex.from_product(
        [range(TRIALS), copies, range(count)], names=["problem", "algorithm", "place"]
    ).to_frame(index=False)
    parts = []
    for _, of_size in pool[_COLUMNS].groupby("size"):
        if is_bisected:
            picks = cells.assign(bisection=rng.choice(of_size.bisection.unique(), len(cells)))
            parts.append(picks.merge(of_size, on="bisection").assign(bisection=lambda rows: rows.place))
            continue
        instances = [runs for _, runs in of_size.groupby("instance")]
        for number, runs in enumerate(instances):
            places = cells[cells.place % len(instances) == number].reset_index(drop=True)
            parts.append(places.join(runs.iloc[rng.integers(len(runs), size=len(places))].reset_index(drop=True)))
    runs = pd.concat(parts, ignore_index=True)
    return runs.assign(problem="trial " + runs.problem.astype(str))


def single_runs_like(pool: pd.DataFrame) -> pd.DataFrame:
    """The runs at each size's most chosen population, scaled to the median of the bisections.

    Their spread is far below that between bisections, which is the worst case for a rank test.
    """
    true_medians = tables.summary(pool).set_index("size").median_evaluations
    runs = pool[pool.population == pool.groupby("size").population.transform(lambda sizes: sizes.mode()[0])]
    scale = runs["size"].map(true_medians) / runs.groupby("size").evaluations.transform("median")
    return runs.assign(evaluations=runs.evaluations * scale, phase="run", bisection=np.nan)


def coverage(low: pd.Series, high: pd.Series, truth: Any) -> float:
    """The share of the bounded intervals that hold the true value; NaN if the report gives none."""
    is_given = (low > 0) | np.isfinite(high)
    slack = 1e-9 * np.abs(truth)
    return float(((low <= truth + slack) & (truth - slack <= high))[is_given].mean())


def trials_with_a_finding(tests: pd.DataFrame, alpha: float) -> int:
    return int(tests.problem[tests.p_holm < alpha].nunique())


def measure(kind: Kind, pool: pd.DataFrame, rng: np.random.Generator) -> Iterator[dict[str, Any]]:
    """A row of figures for each of the kind's counts."""
    copies = [f"copy {number}" for number in range(COPIES)]
    median, ends = ("median_fitness", "fitness_ci") if kind.by_fitness else ("median_evaluations", "median_ci")
    true_medians = tables.summary(pool).set_index("size")[median]
    true_exponents = tables.scaling_exponents(pool).exponent
    for count in kind.counts:
        if kind.against_runs:
            parts = drawn(single_runs_like(pool), 50, copies[:1], rng), drawn(pool, count, copies[1:2], rng)
            runs = pd.concat(parts, ignore_index=True)
        else:
            runs = drawn(pool, count, copies, rng)
        tests = tables.pairwise_tests(runs)
        row: dict[str, Any] = {"kind": kind.name, "count": count}
        row |= {f"false at {alpha}": trials_with_a_finding(tests, alpha) / TRIALS for alpha in ALPHAS}
        cells = tables.summary(runs)
        row["median"] = coverage(cells[f"{ends}_low"], cells[f"{ends}_high"], cells["size"].map(true_medians))
        if len(true_exponents):
            fits = tables.scaling_exponents(runs)
            row["exponent"] = coverage(fits.ci_low, fits.ci_high, true_exponents[0])
        if count == 1:
            row["paper's test"] = trials_with_a_finding(tables.conditional_tests(runs), ALPHAS[0]) / TRIALS
        yield row


def overall_leads(pool: pd.DataFrame, rng: np.random.Generator) -> dict[str, Any]:
    """How often the opening sentence calls a lead over a suite of problems significant."""
    copies = [f"copy {number}" for number in range(COPIES)]
    count = 5
    problems = []
    for number in range(PROBLEMS_IN_A_SUITE):
        standing = ranking.standings(drawn(pool, count, copies, rng))
        problems.append(standing.assign(trial=standing.problem, problem=f"problem {number}"))
    suites = [suite for _, suite in pd.concat(problems).groupby("trial")]
    row: dict[str, Any] = {"kind": f"lead over {PROBLEMS_IN_A_SUITE} problems", "count": count}
    for alpha in ALPHAS:
        row[f"false at {alpha}"] = np.mean(["significant" in "".join(verdict.overall(each, alpha)) for each in suites])
    return row


def misses(row: dict[str, Any]) -> list[str]:
    """The names of a row's figures that miss their targets."""
    missed = [name for name in ("median", "exponent") if row.get(name, 1) < LEAST_COVERAGE]
    for alpha in ALPHAS:
        most = stats.binom.isf(CHANCE_OF_A_FALSE_MISS, TRIALS, alpha)
        if row[f"false at {alpha}"] * TRIALS > most:
            missed.append(f"false at {alpha}")
    return missed


def calibrate(folder: Path, names: list[str] | None, workers: int | None) -> bool:
    """Print the figures. Returns whether all meet their targets."""
    rows: list[dict[str, Any]] = []
    for number, kind in enumerate(kinds(folder)):
        if names and kind.name not in names:
            continue
        print(f"{kind.name}...", flush=True)
        rng = np.random.default_rng(number)
        pool = pool_of(kind, folder / ("bisected" if kind.against_runs else kind.name), workers)
        rows += measure(kind, pool, rng)
        if kind.name == "plain":
            rows.append(overall_leads(pool, rng))
    table = pd.DataFrame(rows).assign(missed=[", ".join(misses(row)) for row in rows])
    print(f"Of {TRIALS} trials: the share with a false finding, and the coverage of the 95% intervals.")
    print(table.to_string(index=False, na_rep="–", float_format="{:.3f}".format))
    return not table.missed.any()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, help="keeps the pools, so that a second calibration makes no runs")
    parser.add_argument("--kind", action="append", help="only this kind of cell; may be repeated")
    parser.add_argument("--workers", type=int, help="runs at a time")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        folder = (options.out or Path(temporary)).resolve()
        folder.mkdir(parents=True, exist_ok=True)
        known = [kind.name for kind in kinds(folder)]
        if unknown := set(options.kind or ()) - set(known):
            parser.error(f"unknown kind {unknown.pop()!r}; choose from: {'; '.join(known)}")
        return 0 if calibrate(folder, options.kind, options.workers) else 1


if __name__ == "__main__":
    sys.exit(main())
