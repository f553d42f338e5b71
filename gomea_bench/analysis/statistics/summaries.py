"""Tables that describe cells, each a function from runs to a DataFrame.

An unsolved run counts as infinitely many evaluations, so a median is infinite when half the runs or more are
unsolved. A problem without a target is judged by final fitness instead. A bisected cell's median is the median of its
bisections' medians.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from gomea_bench.analysis.measures import outcomes
from gomea_bench.analysis.measures.cells import CELL, PROBLEM_AND_SIZE, at_largest_size, is_real
from gomea_bench.analysis.statistics import intervals
from gomea_bench.analysis.statistics.published import PUBLISHED
from gomea_bench.analysis.statistics.samples import expected_evaluations, independent_values, with_costs

_SUMMARY_START = ["population", "runs", "solved", "median_evaluations", "median_seconds", "median_fitness"]


def summary(runs: pd.DataFrame) -> pd.DataFrame:
    """A row for each problem, size and algorithm.

    Args:
        runs: From `load_study`.

    Returns:
        Counts of runs by how they ended, medians, and the `rank` by median. `median_ci_low` and `median_ci_high` are
        a 95% interval of the median evaluations, and `fitness_ci_low` and `fitness_ci_high` of the median fitness
        where there is no target. They are unbounded under 5 runs or bisections, and NaN for one bisection.
        `bisections` is 0 for a cell that is not bisected, and `no_population` counts those in which no size worked.
    """
    costed = with_costs(runs)
    values = independent_values(costed)
    table = _counts(runs, costed)
    cells = values.groupby(CELL)
    table["median_evaluations"] = cells.cost.median()
    table["median_seconds"] = cells.time.median()
    table["median_fitness"] = cells.fitness.median()
    table["bisections"] = cells.bisected.sum()
    _add_intervals(table, costed, values)

    table["success_rate"] = table.solved / table.runs
    pooled = expected_evaluations(table.spent, table.solved)
    table["expected_evaluations"] = pooled.mask(table.bisections > 0, cells.expected_evaluations.median())
    if (table.bisections > 1).any():
        chosen = values[values.bisected & np.isfinite(values.cost)]
        middle_size = chosen.groupby(CELL).population.quantile(0.5, interpolation="lower")
        table["population"] = middle_size.reindex(table.index).fillna(table.population)
    table["published_median"] = [
        PUBLISHED.get((problem.split(" [")[0], size, name), np.nan)
        for (problem, size, _), name in table.published_as.items()
    ]
    table["measure"] = np.where(table.aimless, "fitness", "evaluations")
    table["rank"] = cells.score.median().groupby(PROBLEM_AND_SIZE).rank()
    rest = table.columns.drop([*_SUMMARY_START, "spent", "aimless", "published_as"])
    return table[[*_SUMMARY_START, *rest]].reset_index()


def _counts(runs: pd.DataFrame, costed: pd.DataFrame) -> pd.DataFrame:
    """The columns of `summary` that describe all of a cell's runs, whichever bisection they belong to."""
    endings = outcomes.endings(runs)
    has_no_answer = endings["failed"] | endings["infeasible"]
    # `cost` is MAXSAT's here; in `costed` it is the evaluations.
    stored = runs.reindex(columns=["cost", "violation", "standard_error", "failures", "igd_plus", "front_size"])
    stored = stored.astype(float)
    # A failed run does not show what kind of problem it was on, so the other runs tell.
    problem_has = stored.notna().groupby([runs.problem, runs["size"]]).transform("any")
    rows = costed.assign(
        maxsat_cost=stored.cost.mask(has_no_answer & problem_has.cost, np.inf),
        feasible=(~has_no_answer).astype(float).where(problem_has.cost | problem_has.violation),
        real=is_real(runs),
        no_population=~is_real(runs),
        missing=runs.get("missing", 0),
        **stored[["standard_error", "failures", "igd_plus", "front_size"]],
        **endings,
    )
    medians_of = ["standard_error", "failures"]
    if outcomes.has_front(runs).any():
        medians_of += ["igd_plus", "front_size"]
    return rows.groupby(CELL).agg(
        population=("population", "first"),
        runs=("real", "sum"),
        solved=("solved", "sum"),
        median_cost=("maxsat_cost", "median"),
        feasible_share=("feasible", "mean"),
        spent=("evaluations", "sum"),
        evaluation=("evaluation", "first"),
        aimless=("aimless", "first"),
        published_as=("published_as", "first"),
        missing=("missing", "first"),
        **{name: (name, "sum") for name in (*endings, "no_population")},
        **{f"median_{name}": (name, "median") for name in medians_of},
    )


def _add_intervals(table: pd.DataFrame, costed: pd.DataFrame, values: pd.DataFrame) -> None:
    def of_each_cell(rows: pd.DataFrame, column: str, interval: Callable) -> np.ndarray:
        numbers = rows[column].to_numpy(float)
        members = rows.groupby(CELL).indices
        return np.array([interval(numbers[members[cell]]) for cell in table.index]).reshape(-1, 2)

    # Bars show a spread, and claim no confidence. With one bisection they are the paper's: that of its runs.
    has_one_bisection = (table.bisections == 1).to_numpy()[:, None]
    for measure, column in (("evaluations", "cost"), ("seconds", "time")):
        bars = of_each_cell(values, column, intervals.order_bars)
        if has_one_bisection.any():
            bars = np.where(has_one_bisection, of_each_cell(costed, column, intervals.order_bars), bars)
        table[[f"{measure}_low", f"{measure}_high"]] = bars
    table[["median_ci_low", "median_ci_high"]] = np.maximum(0, of_each_cell(values, "cost", intervals.median_interval))
    table[["fitness_ci_low", "fitness_ci_high"]] = of_each_cell(values, "fitness", intervals.median_interval)
    table.loc[~table.aimless, ["fitness_ci_low", "fitness_ci_high"]] = np.nan
    table.loc[table.bisections == 1, ["median_ci_low", "median_ci_high", "fitness_ci_low", "fitness_ci_high"]] = np.nan


def is_always_solved(cells: pd.DataFrame) -> pd.Series:
    """Of rows of `summary` or `medians`: whether every run was solved, and every bisection found a size."""
    return (cells.solved == cells.runs) & (cells.no_population == 0)


def medians(runs: pd.DataFrame) -> pd.DataFrame:
    """The paper's main table, in long form: each problem at its largest size."""
    table = summary(at_largest_size(runs))
    columns = [*CELL, "measure", "median_evaluations", "median_fitness", "solved", "runs", "rank", "missing"]
    columns += ["failed", "infeasible", "timed_out", "bisections", "no_population"]
    return table[[*columns, *table.filter(["median_front_size"])]]


def average_ranks(runs: pd.DataFrame) -> pd.DataFrame:
    """As in the paper: ranks by median at the largest sizes, averaged.

    A variant that fails or lacks a problem gets no rank. The page shows `ranking.mean_ranks` instead.
    """
    table = medians(runs)
    passed = ((table.measure == "fitness") | is_always_solved(table)) & (table.missing == 0)
    problems_passed = passed.groupby(table.algorithm).sum().reindex(sorted(runs.algorithm.unique()), fill_value=0)
    is_ranked = table["rank"].notna().groupby(table.algorithm).transform("all")
    kept = table[(table.algorithm.map(problems_passed) == table.problem.nunique()) & is_ranked]
    ranks = kept.groupby("problem")["rank"].rank().groupby(kept.algorithm).mean()
    result = pd.DataFrame({"average_rank": ranks.reindex(problems_passed.index), "problems_passed": problems_passed})
    # Those without a rank are listed too, in a useful order.
    result["tiebreak"] = table.groupby("algorithm")["rank"].mean()
    result = result.sort_values(["average_rank", "problems_passed", "tiebreak"], ascending=[True, False, True])
    return result.drop(columns="tiebreak").rename_axis("algorithm").reset_index()


def scaling_exponents(runs: pd.DataFrame) -> pd.DataFrame:
    """The exponent b in evaluations ≈ a·ℓᵇ, over the sizes at which every run was solved.

    Returns:
        A row for each problem and algorithm with two such sizes. The 95% interval, `ci_low` to `ci_high`, is NaN if
        any of the sizes has a single run or a single bisection.
    """
    costed = with_costs(runs)
    values = independent_values(costed.assign(cost=costed.cost.mask(outcomes.is_unfinished(costed), np.inf)))
    costs = values.cost.to_numpy()
    sizes = values["size"].to_numpy()
    rows = []
    for (problem, algorithm), members in values.groupby(["problem", "algorithm"]).indices.items():
        samples = {size: costs[members[sizes[members] == size]] for size in np.unique(sizes[members])}
        solved = {size: sample for size, sample in samples.items() if np.isfinite(sample).all()}
        if len(solved) >= 2:
            fit = intervals.scaling_exponent(list(solved), list(solved.values()))
            rows.append((problem, algorithm, *fit, min(solved), max(solved), len(samples) - len(solved)))
    columns = ["problem", "algorithm", "exponent", "ci_low", "ci_high", "from_size", "to_size", "sizes_left_out"]
    return pd.DataFrame(rows, columns=columns).sort_values(["problem", "algorithm"], ignore_index=True)


def against_paper(runs: pd.DataFrame) -> pd.DataFrame:
    """Our medians beside the published ones, where the problem's name, the size and the settings match."""
    table = summary(runs).dropna(subset="published_median")
    columns = [*CELL, "solved", "runs", "median_evaluations", "median_ci_low", "median_ci_high", "published_median"]
    ratio = (table.median_evaluations / table.published_median).where(np.isfinite(table.published_median))
    return table[columns].assign(ratio=ratio.replace(np.inf, np.nan)).reset_index(drop=True)


def populations(bisections: pd.DataFrame) -> pd.DataFrame:
    """What each bisection chose.

    Args:
        bisections: `Study.bisections`.

    Returns:
        A row for each bisection. Where no size works, `population` is empty.
    """
    key = [*CELL, "job_seed", "bisection", "bisection_id"]
    confirmation = ["confirmation_median", "confirmation_solved", "confirmation_runs"]
    tried = bisections.groupby(key).population.agg(sizes_tried="count", largest_tried="max").reset_index()
    chosen = bisections.loc[bisections.chosen, [*key, "population", "median_evaluations", *confirmation]]
    table = tried.merge(chosen, how="left")
    table["outcome"] = [
        "chosen" if pd.notna(population) else f"no size up to {largest:,} works"
        for population, largest in zip(table.population, table.largest_tried, strict=True)
    ]
    which = [name for name in ("job_seed", "bisection") if table[name].nunique() > 1]
    confirmed = confirmation if table.confirmation_runs.notna().any() else []
    return table[[*CELL, *which, "outcome", "population", "median_evaluations", *confirmed, "sizes_tried"]]


def problems(runs: pd.DataFrame) -> pd.DataFrame:
    """How each problem was read and judged."""

    def distinct(values: pd.Series) -> str:
        return ", ".join(map(str, sorted(values.dropna().unique()))) or "–"

    direction = runs.minimize.map({True: "minimise", False: "maximise"})
    runs = runs.assign(direction=direction.mask(outcomes.has_front(runs), runs.get("directions")))
    columns = {"sizes": "size", "format": "file_format", "direction": "direction", "target": "target_status"}
    return runs.groupby("problem", as_index=False).agg(**{name: (key, distinct) for name, key in columns.items()})


def best_solutions(runs: pd.DataFrame) -> pd.DataFrame:
    """Of each cell whose variables have names: the labels of its best run, as JSON."""
    runs = outcomes.judged(runs.dropna(subset="labels"))
    best_first = runs.assign(loss=outcomes.loss(runs)).query("loss < inf").sort_values("loss", kind="stable")
    return best_first.drop_duplicates(CELL).sort_values(CELL)[[*CELL, "fitness", "labels"]]
