"""What a race over the paper's 288 parameterless variants costs, and how good its winner is.

The whole grid is run once at small sizes, and kept as a pool. Each race is the real one, but draws its runs from the
pool, with replacement. The pool is thus the truth, and its best variant is known.
"""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.targets import Check, main_of
from gomea_bench.analysis.statistics.race import mean_ranks_of_finalists
from gomea_bench.experiment.identity import digest, seed_from
from gomea_bench.experiment.job import ProblemTable, find_job, read_job
from gomea_bench.experiment.plan import Cuts, Plan, PlannedRun, Series, make_plan
from gomea_bench.experiment.racing.known_runs import RaceRuns
from gomea_bench.experiment.racing.race import Race
from gomea_bench.experiment.worker import run_order
from gomea_bench.results.schema import Row

# The race's constants were chosen on the first problems, and are reported on the second.
TUNING = {"nk-s1": [10, 20, 30], "maxcut-dense": [12, 25, 50]}
HELD_OUT = {"trap5": [10, 20, 40], "hiff": [16, 32, 64], "maxcut-sparse": [16, 25, 49], "spin-glass": [36, 100]}
REPEATS, FEW_REPEATS = 50, 10  # of the job; the first is the paper's
POOL_AT_LARGEST, POOL_AT_SMALLER = 20, 5  # runs a cell
MOST_COST, MOST_OVER_BEST, LEAST_SHARE = 0.1, 1.12, 0.9

POOL_FOLDER = Path(tempfile.gettempdir()) / "race_pool"

Pools = dict[tuple[str, int], pd.DataFrame]  # by problem and size


def plan_of(problems: dict[str, list[int]], **keys: object) -> Plan:
    tables = [ProblemTable(name=name, sizes=sizes) for name, sizes in problems.items()]
    job = read_job(find_job("parameterless-search")).model_copy(update={"problems": tables, **keys})
    return make_plan(Path("job"), Cuts(), job)


def pool_of(problem: str, size: int, repeats: int) -> pd.DataFrame:
    """The evaluations to the optimum, with a row for each repeat and a column for each variant."""
    plan = plan_of({problem: [size]}, repeats=repeats)
    name = digest([cell.columns()["engine"] for cell in plan.cells()], [variant.key for variant in plan.variants])
    path = POOL_FOLDER / f"{problem}-{size}-{repeats}-{name}.csv"
    if not path.exists():
        columns = {}
        for cell in plan.cells():
            series = Series(cell, cell.variant.settings)
            columns[cell.variant.key] = [evaluations_of(series.run(repeat)) for repeat in range(repeats)]
        POOL_FOLDER.mkdir(exist_ok=True)
        pd.DataFrame(columns).to_csv(path, index=False)
    return pd.read_csv(path)


def evaluations_of(run: PlannedRun) -> int:
    row = run_order(run.spec())
    if not row["solved"]:
        raise RuntimeError(f"a run of the pool is not solved: {row}")
    return int(row["evaluations"])


def pools_of(problems: dict[str, list[int]]) -> Pools:
    return {
        (problem, size): pool_of(problem, size, POOL_AT_LARGEST if size == sizes[-1] else POOL_AT_SMALLER)
        for problem, sizes in problems.items()
        for size in sizes
    }


def race_once(plan: Plan, pools: Pools) -> tuple[str, int]:
    """The winner's key, and the evaluations of the whole race."""
    spent = 0

    def drawn(run: PlannedRun) -> Row:
        nonlocal spent
        cell = run.series.cell
        pool = pools[cell.point.label, cell.point.size][cell.variant.key]
        # As in a real race, all variants meet the same instance in a repeat, and the final's runs are fresh.
        index = seed_from(cell.job.seed, cell.point.label, run.repeat, cell.race_round is None) % len(pool)
        needed, limit = int(pool.iloc[index]), cell.limits.max_evaluations
        spent += int(min(needed, limit))
        status = "solved" if needed <= limit else "evaluation_limit"
        return run.columns() | {"status": status, "evaluations": min(needed, limit), "seconds": 0.0, "fitness": 0.0}

    race = Race(plan, RaceRuns())
    for stage in race.stages():
        for work in stage:
            for run in work.current.take(REPEATS) if work.current else ():
                race.runs.add(drawn(run))
    final = [Series(cell, cell.variant.settings) for cell in race.final().cells()]
    runs = pd.DataFrame(drawn(series.run(repeat)) for series in final for repeat in series.cell.repeats)
    winner = mean_ranks_of_finalists(runs.assign(solved=True, missing=0)).index[0]
    return next(variant.key for variant in plan.variants if variant.label == winner), spent


def winner_of_the_grid(pools: list[pd.DataFrame], repeats: int, seed: int) -> str:
    """For scale: the winner by the same rule, if every variant gets all repeats."""
    rng = np.random.default_rng(seed)
    ranks = pd.DataFrame([pool.sample(repeats, replace=True, random_state=rng).median().rank() for pool in pools])
    return str(ranks.mean().idxmin())


def checks(title: str, problems: dict[str, list[int]], seeds: range, repeats: int, is_checked: bool) -> Iterator[Check]:
    pools = pools_of(problems)
    largest = [pools[problem, sizes[-1]] for problem, sizes in problems.items()]
    full_grid = repeats * sum(pool.mean().sum() for pool in largest)
    geometric_means = np.exp(sum(np.log(pool.median()) for pool in largest) / len(largest))
    over_best = geometric_means / geometric_means.min()
    outcomes = [race_once(plan_of(problems, race=True, seed=seed, repeats=repeats), pools) for seed in seeds]
    winners = over_best[[winner for winner, _ in outcomes]]
    cost = max(spent for _, spent in outcomes) / full_grid
    share = (winners <= MOST_OVER_BEST).mean()
    yield Check(f"{title}: the costliest race over the grid, in evaluations", cost, MOST_COST if is_checked else np.inf)
    yield Check(
        f"{title}: share of winners within 12% of the best", share, least=LEAST_SHARE if is_checked else -np.inf
    )
    yield Check(f"{title}: the worst winner over the best", winners.max())
    of_the_grid = over_best[[winner_of_the_grid(largest, repeats, seed) for seed in seeds]]
    yield Check(f"{title}: share of the whole grid's winners within 12%", (of_the_grid <= MOST_OVER_BEST).mean())
    yield Check(f"{title}: share of all variants within 12% of the best", (over_best <= MOST_OVER_BEST).mean())


def held_out(seeds: range) -> Iterator[Check]:
    return checks("held out", HELD_OUT, seeds, REPEATS, is_checked=True)


def one_size(seeds: range) -> Iterator[Check]:
    """Without smaller sizes, every round pays the full price of a run."""
    largest_only = {problem: sizes[-1:] for problem, sizes in HELD_OUT.items()}
    return checks("held out, one size", largest_only, seeds, REPEATS, is_checked=False)


def few_repeats(seeds: range) -> Iterator[Check]:
    return checks(f"held out, {FEW_REPEATS} repeats", HELD_OUT, seeds, FEW_REPEATS, is_checked=False)


def tuning(seeds: range) -> Iterator[Check]:
    return checks("tuning problems", TUNING, seeds, REPEATS, is_checked=False)


if __name__ == "__main__":
    sys.exit(main_of(__doc__, [held_out, one_size, few_repeats, tuning], runs=10))
