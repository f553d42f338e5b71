"""The report's tables, each a function from runs to a DataFrame.

An unsolved run counts as infinitely many evaluations, so a median is infinite when half the runs or more
are unsolved. A problem without a target is judged by final fitness instead. `outcomes` has the rule for bad ends.
"""

import numpy as np
import pandas as pd

from gomea_bench.analysis import outcomes, statistics
from gomea_bench.analysis.outcomes import instance_of as instance_of
from gomea_bench.analysis.published import PUBLISHED
from gomea_bench.analysis.study import CELL
from gomea_bench.errors import InputError
from gomea_bench.methods import METHODS, those_that
from gomea_bench.results.schema import IMPORTED

DESIGN_CHOICES = tuple(choice for method in METHODS.values() for choice in method.design_choices)
ALL_PAIRS_UP_TO = 30
_ONE_A_CELL = ("variant", "population", "max_evaluations", "max_seconds", "engine", "evaluation")


def with_costs(runs: pd.DataFrame) -> pd.DataFrame:
    """Adds `cost` and `time` to the target, and `score`, by which runs are ranked, lowest first."""
    keys = [key for key in _ONE_A_CELL if key in runs]
    if runs.drop_duplicates(CELL + keys).duplicated(CELL).any():
        raise InputError("these runs mix settings or limits under one label; get them from load_study(DIR).runs")
    runs = outcomes.judged(runs)
    cost = runs.evaluations.astype(float).where(runs.solved, np.inf)
    aimless = runs.target.isna().groupby([runs.problem, runs["size"]]).transform("any")
    loss = runs.fitness.where(runs.minimize, -runs.fitness).fillna(np.inf)
    time = runs.seconds.where(runs.solved | is_untimed(runs), np.inf)
    score = cost.mask(aimless, loss).mask(is_apart(runs) & ~aimless).mask(outcomes.is_unfinished(runs))
    return runs.assign(cost=cost, time=time, score=score, aimless=aimless)


def is_apart(runs: pd.DataFrame) -> pd.Series:
    """Gray-box runs beside black-box ones: their evaluations mean something else, and get no rank or test."""
    told = runs.method.isin(those_that("sees_subfunctions")) if "method" in runs else pd.Series(False, runs.index)
    return told & ~told.all()


def is_archived(runs: pd.DataFrame) -> pd.Series:
    return runs.archive.notna() if "archive" in runs else pd.Series(False, runs.index)


def is_untimed(runs: pd.DataFrame) -> pd.Series:
    return is_archived(runs) | (runs.get("method") == IMPORTED)


def at_largest_size(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["size"] == table.groupby("problem")["size"].transform("max")]


def summary(runs: pd.DataFrame) -> pd.DataFrame:
    """A row for each problem, size and algorithm."""
    marks = outcomes.counts(runs)
    lost, own = (
        marks["failed"] | marks["infeasible"],
        runs.reindex(columns=["cost", "violation", "standard_error", "failures"]),
    )
    # A failed run does not show what kind of problem it was on, so the others tell.
    has = own.notna().groupby([runs.problem, runs["size"]]).transform("any")
    runs = with_costs(runs).assign(
        maxsat=own.cost.astype(float).mask(lost & has.cost, np.inf),
        feasible=(~lost).astype(float).where(has.cost | has.violation),
        standard_error=own.standard_error.astype(float),
        failures=own.failures.astype(float),
        **runs.reindex(columns=["igd_plus", "front_size"]),
        **marks,
    )
    cells = runs.assign(real=runs.status != "no_population", missing=runs.get("missing", 0)).groupby(CELL)
    table = cells.agg(
        population=("population", "first"),
        runs=("real", "sum"),
        solved=("solved", "sum"),
        median_evaluations=("cost", "median"),
        median_seconds=("time", "median"),
        median_fitness=("fitness", "median"),
        median_cost=("maxsat", "median"),
        feasible_share=("feasible", "mean"),
        spent=("evaluations", "sum"),
        evaluation=("evaluation", "first"),
        aimless=("aimless", "first"),
        minimize=("minimize", "first"),
        published_as=("published_as", "first"),
        missing=("missing", "first"),
        **{name: (name, "sum") for name in marks},
        median_standard_error=("standard_error", "median"),
        median_failures=("failures", "median"),
        **{f"median_{name}": (name, "median") for name in ("igd_plus", "front_size") if outcomes.has_front(runs).any()},
    )
    cost, time = runs.cost.to_numpy(), runs.time.to_numpy()
    members = [cells.indices[cell] for cell in table.index]
    for names, values, interval in (
        (["evaluations_low", "evaluations_high"], cost, statistics.order_bars),
        (["median_ci_low", "median_ci_high"], cost, statistics.median_interval),
        (["seconds_low", "seconds_high"], time, statistics.order_bars),
    ):
        table[names] = np.array([interval(values[rows]) for rows in members]).reshape(-1, 2)
    table["success_rate"] = table.solved / table.runs
    table["expected_evaluations"] = (table.spent / table.solved).where(table.solved > 0, np.inf)
    table["published_median"] = [
        PUBLISHED.get((problem.split(" [")[0], size, name), np.nan)
        for (problem, size, _), name in table.published_as.items()
    ]
    table["measure"] = np.where(table.aimless, "fitness", "evaluations")
    table["rank"] = cells.score.median().groupby(["problem", "size"]).rank()
    return table.drop(columns=["spent", "aimless", "minimize", "published_as"]).reset_index()


def problems(runs: pd.DataFrame) -> pd.DataFrame:
    """How each problem was read and judged."""

    def listed(values: pd.Series) -> str:
        return ", ".join(map(str, sorted(values.dropna().unique()))) or "–"

    single = runs.minimize.map({True: "minimise", False: "maximise"})
    known = runs.assign(direction=single.mask(outcomes.has_front(runs), runs.get("directions")))
    columns = {"sizes": "size", "format": "file_format", "direction": "direction", "target": "target_status"}
    return known.groupby("problem", as_index=False).agg(**{name: (key, listed) for name, key in columns.items()})


def best_solutions(runs: pd.DataFrame) -> pd.DataFrame:
    """Of each cell whose variables have names: the labels of its best run, as JSON."""
    runs = outcomes.judged(runs.dropna(subset="labels"))
    runs = (
        runs.assign(loss=runs.fitness.where(runs.minimize, -runs.fitness))
        .query("loss < inf")
        .sort_values("loss", kind="stable")
    )
    return runs.drop_duplicates(CELL).sort_values(CELL)[[*CELL, "fitness", "labels"]]


def medians(runs: pd.DataFrame) -> pd.DataFrame:
    """The paper's main table, in long form: each problem at its largest size."""
    columns = [*CELL, "measure", "median_evaluations", "median_fitness", "solved", "runs", "rank", "missing"]
    table = summary(at_largest_size(runs))
    return table[[*columns, "failed", "infeasible", "timed_out", *table.filter(["median_front_size"])]]


def average_ranks(runs: pd.DataFrame) -> pd.DataFrame:
    """As in the paper: ranks by median at the largest sizes, averaged.

    A variant that fails or lacks a problem gets no rank. The page shows `ranking.mean_ranks` instead.
    """
    table = medians(runs)
    passed = (table.measure == "fitness") | ((table.solved == table.runs) & (table.runs > 0))
    passed &= table.missing == 0
    counts = passed.groupby(table.algorithm).sum().reindex(sorted(runs.algorithm.unique()), fill_value=0)
    ranked = table["rank"].notna().groupby(table.algorithm).transform("all")
    kept = table[(table.algorithm.map(counts) == table.problem.nunique()) & ranked]
    ranks = kept.groupby("problem")["rank"].rank().groupby(kept.algorithm).mean()
    result = pd.DataFrame({"average_rank": ranks.reindex(counts.index), "problems_passed": counts})
    # Those dropped are listed too, in a useful order.
    result["tiebreak"] = table.groupby("algorithm")["rank"].mean()
    result = result.sort_values(["average_rank", "problems_passed", "tiebreak"], ascending=[True, False, True])
    return result.drop(columns="tiebreak").rename_axis("algorithm").reset_index()


def pairwise_tests(runs: pd.DataFrame, all_pairs_up_to: int = ALL_PAIRS_UP_TO) -> pd.DataFrame:
    """One-sided Mann-Whitney tests that `algorithm` beats `other`, at each problem's largest size.

    Holm's correction is over a problem's tests. With more algorithms, only the best meets the rest; having
    been picked from the data, it is still corrected for all pairs.
    """
    columns = ["problem", "size", "algorithm", "other", "p", "p_holm", "effect_size", "significant"]
    tables = []
    for (problem, size), group in with_costs(at_largest_size(runs)).groupby(["problem", "size"]):
        group = group[(group.status != "no_population") & group.score.notna()]
        samples = {name: scores.to_numpy() for name, scores in group.groupby("algorithm").score}
        few = len(samples) <= all_pairs_up_to
        rows: list[tuple] = []
        for name in samples if few else [min(samples, key=lambda name: np.median(samples[name]))]:
            for count in sorted({len(sample) for sample in samples.values()}):
                if others := [other for other in samples if other != name and len(samples[other]) == count]:
                    p, effect = statistics.mann_whitney(samples[name], [samples[other] for other in others])
                    rows += zip([name] * len(others), others, p, effect, strict=True)
        if rows:
            table = pd.DataFrame(rows, columns=["algorithm", "other", "p", "effect_size"])
            untested = np.ones(len(samples) * (len(samples) - 1) - len(rows))
            corrected = statistics.holm(np.concatenate([table.p, untested]))[: len(rows)]
            significant = corrected < statistics.ALPHA
            tables.append(table.assign(problem=problem, size=size, p_holm=corrected, significant=significant))
    return pd.concat(tables, ignore_index=True)[columns] if tables else pd.DataFrame(columns=columns)


def scaling_exponents(runs: pd.DataFrame) -> pd.DataFrame:
    """b in evaluations ≈ a·ℓᵇ, over the sizes at which every run was solved."""
    runs, rows = with_costs(runs), []
    runs = runs.assign(cost=runs.cost.mask(outcomes.is_unfinished(runs), np.inf))
    cost, sizes = runs.cost.to_numpy(), runs["size"].to_numpy()
    for (problem, algorithm), members in runs.groupby(["problem", "algorithm"]).indices.items():
        samples = {size: cost[members[sizes[members] == size]] for size in np.unique(sizes[members])}
        solved = {size: sample for size, sample in samples.items() if np.isfinite(sample).all()}
        if len(solved) >= 2:
            fit = statistics.scaling_exponent(list(solved), list(solved.values()))
            rows.append((problem, algorithm, *fit, min(solved), max(solved), len(samples) - len(solved)))
    columns = [
        "problem",
        "algorithm",
        "exponent",
        "ci_low",
        "ci_high",
        "from_size",
        "to_size",
        "sizes_left_out",
    ]
    return pd.DataFrame(rows, columns=columns).sort_values(["problem", "algorithm"], ignore_index=True)


def against_paper(runs: pd.DataFrame) -> pd.DataFrame:
    table = summary(runs).dropna(subset="published_median")
    columns = [
        *CELL,
        "solved",
        "runs",
        "median_evaluations",
        "median_ci_low",
        "median_ci_high",
        "published_median",
    ]
    ratio = (table.median_evaluations / table.published_median).where(np.isfinite(table.published_median))
    return table[columns].assign(ratio=ratio.replace(np.inf, np.nan)).reset_index(drop=True)


def thresholds(runs: pd.DataFrame) -> pd.DataFrame:
    """The λ table: variants that differ in nothing but their threshold, ranked among themselves."""
    settings = runs.dropna(subset="threshold").drop_duplicates("algorithm")
    varied = settings.groupby(["method", *DESIGN_CHOICES]).threshold.transform("nunique") > 1
    table = medians(runs[runs.algorithm.isin(settings.algorithm[varied])])
    return table.merge(settings[["algorithm", "threshold"]]).sort_values(["problem", "threshold"])


def design_effects(runs: pd.DataFrame) -> pd.DataFrame:
    """Each GOMEA variant's median at the largest size, under each design choice that a grid crosses."""
    runs = at_largest_size(runs[runs.method.isin(those_that("design_choices"))])
    settings = runs.drop_duplicates("algorithm")
    choices = [choice for choice in DESIGN_CHOICES if settings[choice].nunique() > 1]
    if {"similarity", "filtered"} <= set(choices) and settings.groupby("similarity").filtered.nunique().max() == 1:
        choices.remove("filtered")  # tied, as in the paper
    # Presets differ in many choices at once; only in a balanced grid is a box the effect of one.
    choices = [choice for choice in choices if _is_crossed(settings, choice, choices)]
    long = settings.melt("algorithm", choices, "choice", "option").astype({"option": str})
    table = medians(runs)
    table = table[table.measure == "evaluations"].merge(long[long.choice.isin(choices)])
    return table[[*CELL, "choice", "option", "median_evaluations", "solved", "runs"]]


def _is_crossed(settings: pd.DataFrame, choice: str, choices: list[str]) -> bool:
    rest = settings[[other for other in choices if other != choice] + ["threshold"]].astype(str).fillna("")
    options = settings[choice].groupby([rest[key] for key in rest]).nunique()
    return len(options) > 1 and (options == settings[choice].nunique()).mean() > 0.5


def populations(bisections: pd.DataFrame) -> pd.DataFrame:
    """A row for each bisection. Where no size works, `population` is empty."""
    confirmation = ["confirmation_median", "confirmation_solved", "confirmation_runs"]
    tried = bisections.groupby(CELL).population.agg(sizes_tried="count", largest_tried="max").reset_index()
    chosen = bisections.loc[bisections.chosen, [*CELL, "population", "median_evaluations", *confirmation]]
    table = tried.merge(chosen, how="left")
    table["outcome"] = [
        "chosen" if n == n else f"no size up to {largest:,} works"
        for n, largest in zip(table.population, table.largest_tried, strict=True)
    ]
    shown = confirmation if table.confirmation_runs.notna().any() else []
    return table[[*CELL, "outcome", "population", "median_evaluations", *shown, "sizes_tried"]]
