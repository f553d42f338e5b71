"""The sections that compare algorithms across problems: the overview, and the mean ranks."""

from functools import partial

import pandas as pd

from gomea_bench.analysis.measures.cells import CELL, PROBLEM_AND_SIZE
from gomea_bench.analysis.plots import suites
from gomea_bench.analysis.report.sections import Download, Report
from gomea_bench.analysis.report.web.views import Board, Dots
from gomea_bench.analysis.statistics import ranking


def add_overview(report: Report, runs: pd.DataFrame, standing: pd.DataFrame, cells: pd.DataFrame) -> None:
    """The grid of who wins where, from `ranking.standings` and the `cells` of `summaries.summary`."""
    if standing.algorithm.nunique() < 2:
        return
    table = pd.concat([standing, ranking.standings_at_smaller_sizes(runs)], ignore_index=True)
    table = ranking.with_rank_shares(table, table["rank"], PROBLEM_AND_SIZE)
    report.data.add("standings", table.merge(cells[[*CELL, "median_evaluations", "median_ci_low", "median_ci_high"]]))
    board = Board(
        table="standings",
        value="ratio",
        value_title="ratio to the winner",
        details=[
            ("rank", "rank"),
            ("expected evaluations", "expected_evaluations"),
            ("median evaluations", "median_evaluations"),
            ("its 95% interval", "median_ci_low", "median_ci_high"),
            ("median fitness", "median_fitness"),
            ("solved", "solved"),
            ("runs", "runs"),
        ],
    )
    text = (
        "2.5× is expected evaluations over the winner's. #7 is the rank by final fitness, where no run was solved or "
        "there is no target. Colours go from blue for the best to orange for the worst. Choose a cell to see its runs."
    )
    label = "Figure"
    if standing.algorithm.nunique() > suites.MAX_COLUMNS:
        label = f"Figure of the best {suites.MAX_COLUMNS}"
    figure = report.write_figure("overview", partial(suites.overview, standing), label)
    report.plot("overview", "Who wins where", text, [board], [figure])


def add_mean_ranks(report: Report, standing: pd.DataFrame, downloads: list[Download]) -> None:
    """The mean ranks with their test, and links to some further files."""
    if standing.algorithm.nunique() < 2:
        return
    text = (
        f"The mean of the ranks at the largest sizes, over the {len(ranking.shared_ranks(standing))} of "
        f"{standing.problem.nunique()} problems that all algorithms finished. Ties share a rank, and a first place."
    )
    means = ranking.mean_ranks(standing)
    plotted = means
    test = None if ranking.rests_on_one_bisection(standing) else ranking.friedman(standing, alpha=report.alpha)
    if test:
        text += (
            f" Friedman's test gives χ² = {test.statistic:.1f}, p = {test.p:.2g}. Where two bars overlap, Nemenyi's "
            f"test cannot tell the algorithms apart at α = {report.alpha or ranking.ALPHA:g}."
        )
        half = test.critical_difference / 2
        plotted = means.assign(low=means.mean_rank - half, high=means.mean_rank + half)
        label = "Figure, with a black bar beside those that cannot be told apart"
        figure = report.write_figure("critical-difference", partial(suites.critical_difference, test), label)
        downloads = [figure, *downloads]
    report.data.add("mean-ranks", plotted)
    dots = Dots(
        table="mean-ranks",
        name="algorithm",
        value="mean_rank",
        value_title="mean rank",
        interval=("± half the critical difference", "low", "high") if test else None,
        details=[("problems on which it is first", "first_on"), ("problems run", "ran_on")],
    )
    views = [dots] if means.mean_rank.notna().any() else []
    report.table("mean-ranks", "Mean ranks", text, means, views=views, downloads=downloads)
