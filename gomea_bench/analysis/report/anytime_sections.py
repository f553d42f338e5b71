"""The sections that follow runs from their start: best fitness, targets reached, fixed targets and fixed budgets."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from gomea_bench.analysis.loading.study import Study
from gomea_bench.analysis.measures import outcomes
from gomea_bench.analysis.measures.cells import CELL, PROBLEM_AND_SIZE, at_largest_size, is_apart, is_real
from gomea_bench.analysis.measures.names import in_natural_order
from gomea_bench.analysis.plots import problems, suites
from gomea_bench.analysis.plots.style import Styles
from gomea_bench.analysis.report import formats
from gomea_bench.analysis.report.sections import Report, Section
from gomea_bench.analysis.report.web.views import Board, Lines, Slider
from gomea_bench.analysis.statistics import anytime, curves, ranking

_RUNS_AT_ONCE = 5000  # traces are bulky
_ALL_SIZES_UP_TO = 20_000  # runs; with more, the traces of the smaller sizes would take too long to read
_RUNS = ("runs", "runs")
_RANK = ("rank", "rank")


def add_anytime(report: Report, study: Study, standing: pd.DataFrame, styles: Styles) -> None:
    """The measures that need no optimum. The page has them at every size, and the files at the largest."""
    runs = study.runs.assign(apart=is_apart(study.runs))[is_real(study.runs)]
    runs = runs.assign(largest=runs["size"] == runs.groupby(["problem", "apart"])["size"].transform("max"))
    runs = runs[outcomes.has_curve(runs)]
    if runs.empty:
        return
    left_out = ""
    if len(runs) > _ALL_SIZES_UP_TO and not runs.largest.all():
        runs = runs[runs.largest]
        left_out = "With this many runs, only each problem's largest size is here."

    parts = defaultdict(list)
    for traced in _traced_in_parts(study, runs):
        parts["fitness"].append(curves.fitness_curves(traced))
        comparable = traced[~traced.apart]
        if len(comparable):
            for name, table in anytime.measures(comparable)._asdict().items():
                parts[name].append(table)
            parts["ratios"].append(anytime.level_ratios(comparable[comparable.largest & comparable.target.isna()]))
    tables = {name: pd.concat(each, ignore_index=True) for name, each in parts.items()}
    cells = runs.assign(unranked=runs.apart | outcomes.is_unfinished(runs)).groupby(CELL, as_index=False)
    cells = cells.agg(runs=("minimize", "size"), minimize=("minimize", "first"), unranked=("unranked", "any"))

    _add_convergence(report, study, tables["fitness"].merge(cells), styles, left_out)
    if "ecdf" not in tables:
        return
    is_thinned = (runs.format == 1).any()
    _add_levels(report, tables["ecdf"].merge(cells[[*CELL, "runs"]]), styles, left_out, is_thinned)
    _add_targets(report, tables["running_times"].merge(cells), styles, left_out)
    _add_budgets(report, at_largest_size(tables["fixed_budgets"]), most=tables["fitness"].evaluations.max())
    _add_aocc(report, standing, tables["aocc"])
    _add_ratios(report, tables["ratios"])


def _traced_in_parts(study: Study, runs: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """The runs with their traces, a few whole problems at a time."""
    counts = runs.groupby("problem").size()
    for _, together in counts.groupby(counts.cumsum() // _RUNS_AT_ONCE):
        yield study.with_traces(runs[runs.problem.isin(together.index)])


def _add_convergence(report: Report, study: Study, table: pd.DataFrame, styles: Styles, left_out: str) -> None:
    loss = table["median"].where(table.minimize, -table["median"]).fillna(np.inf).mask(table.unranked)
    table = ranking.with_rank_shares(table, loss, [*PROBLEM_AND_SIZE, "evaluations"])
    table = table.drop(columns=["minimize", "unranked"])
    report.data.add("fitness", table, left_out)

    largest = at_largest_size(study.runs[study.runs.algorithm.isin(styles)])
    traced = study.with_traces(largest[outcomes.has_curve(largest)])
    draw = partial(problems.convergence, styles=styles)
    downloads = [
        *report.write_figures("convergence", draw, traced.dropna(subset="target")),
        *report.write_figures("fitness", draw, traced[traced.target.isna()], "Figure of the problems without a target"),
        report.write_csv("convergence", table.drop(columns="rank_share")),
    ]
    view = Lines(
        table="fitness",
        value="median",
        value_title="best fitness",
        interval=("quartiles", "low", "high"),
        details=[_RUNS],
        cost_axis="x",
    )
    text = "Medians over the runs, with quartiles. A run that has ended keeps its last value."
    report.plot("convergence", "Best fitness", text, [view], downloads)


def _add_levels(report: Report, ecdf: pd.DataFrame, styles: Styles, left_out: str, is_thinned: bool) -> None:
    text = (
        f"The share of {len(anytime.LEVELS)} evenly spaced quality targets that runs have reached. Quality goes from "
        "0, the worst first value on an instance, to 1, its target or else the best value found."
    )
    if is_thinned:
        text += " Traces of more than 200 improvements are thinned in format 1."
    # Where a curve is flat, its ends are enough.
    shares = ecdf.groupby(CELL).share
    report.data.add("levels", ecdf[(shares.shift(1) != ecdf.share) | (shares.shift(-1) != ecdf.share)], left_out)
    view = Lines(
        label="on each problem",
        table="levels",
        value="share",
        value_title="share of targets reached",
        details=[_RUNS],
        cost_axis="x",
    )
    views = [view]
    largest = at_largest_size(ecdf)
    draw = partial(suites.curves, x="evaluations", y="share", styles=styles)
    downloads = report.write_figures("levels", draw, largest)
    if largest.problem.nunique() > 1:
        pooled = partial(suites.pooled_ecdf, largest, styles)
        downloads.append(report.write_figure("levels-pooled", pooled, "Pooled figure"))
        means = curves.pooled_shares(largest)
        count = means.problems.max()
        pooled_over = f"These are the {count} problems that the most algorithms share."
        report.data.add("pooled", means, pooled_over if count < largest.problem.nunique() else "")
        label = "pooled over the problems, at their largest sizes"
        views.insert(0, replace(view, label=label, table="pooled", details=[("problems", "problems")]))
    report.plot("levels", "Targets reached", text, views, downloads)


def _add_targets(report: Report, times: pd.DataFrame, styles: Styles, left_out: str) -> None:
    times = times.assign(quality=times.quality.round(2))
    loss = times.expected_evaluations.mask(times.unranked)
    times = ranking.with_rank_shares(times, loss, [*PROBLEM_AND_SIZE, "quality"]).drop(columns=["minimize", "unranked"])
    report.data.add("targets", times, left_out)
    details = [("runs that reached it", "reached"), _RUNS]
    steps = anytime.LEVELS.round(2).tolist()
    board = Board(
        label="at one target",
        table="targets",
        value="expected_evaluations",
        value_title="expected evaluations",
        details=[*details, _RANK],
        slider=Slider(key="target", label="Target quality", column="quality", steps=steps, start=steps[-1]),
    )
    lines = Lines(
        label="against the target",
        table="targets",
        x="quality",
        x_title="target quality",
        value="expected_evaluations",
        value_title="expected evaluations",
        details=details,
        cost_axis="y",
    )
    draw = partial(suites.curves, x="quality", y="expected_evaluations", styles=styles)
    downloads = [
        *report.write_figures("running-times", draw, at_largest_size(times)),
        report.write_csv("running-times", times.drop(columns="rank_share")),
    ]
    text = (
        "The expected running time: all evaluations spent on a quality target, over the runs that reached it. "
        "Unfinished cells have no rank, and so no colour."
    )
    report.plot("targets", "Fixed target", text, [board, lines], downloads)


def _add_budgets(report: Report, budgets: pd.DataFrame, most: float) -> None:
    steps = curves.round_budgets(most).tolist()
    start = steps[len(steps) * 2 // 3]  # by the end, most runs have often been solved
    board = Board(
        table="fitness",
        value="median",
        value_title="median best fitness",
        interval=("quartiles", "low", "high"),
        details=[_RUNS, _RANK],
        slider=Slider(key="budget", label="Evaluations", column="evaluations", steps=steps, start=start),
    )
    text = (
        "The median best fitness within a budget. Gray-box and unfinished cells have no rank, and so no colour. The "
        "table has the powers of ten, at the largest size."
    )
    report.table("budgets", "Fixed budget", text, budgets, views=[board])


def _add_aocc(report: Report, standing: pd.DataFrame, aocc: pd.DataFrame) -> None:
    table = in_natural_order(standing.merge(aocc.drop(columns="budget"), on=CELL).sort_values("rank", kind="stable"))
    if table.empty:
        return
    section = Section(
        name="by-problem",
        title="Area over the convergence curve",
        text="AOCC is the mean quality over the budget, on a linear or a log axis, at the largest size.",
        grid=formats.plain_grid(table[[*CELL, "aocc", "log_aocc"]]),  # the other columns are in the overview
        downloads=[report.write_table("by-problem", table)],
    )
    report.sections.append(section)


def _add_ratios(report: Report, ratios: pd.DataFrame) -> None:
    if ratios.empty:
        return
    text = (
        "For problems without a target. At each budget, the level is the highest of the other algorithms' median "
        "fitnesses. The ratio is an algorithm's median evaluations to reach it, over those of the quickest other. "
        "A run that never reaches it counts as its limit, which caps the ratio. The CSV has each problem."
    )
    logs = np.log(ratios.ratio.astype(float))
    means = np.exp(logs.groupby([ratios.algorithm, ratios.budget]).mean().unstack())
    means = means.rename(columns=lambda budget: f"at {budget:,.0f}").assign(
        geometric_mean=np.exp(logs.groupby(ratios.algorithm).mean()),
        worst=ratios.ratio.astype(float).groupby(ratios.algorithm).max(),
    )
    grid = formats.plain_grid(means.sort_values("geometric_mean").reset_index())
    report.table("ratios", "Evaluations to the rivals' level", text, ratios, grid)
