"""The numbers that the page carries, checked without a browser."""

import shlex

import numpy as np
import pandas as pd
import pytest

from gomea_bench.analysis import anytime, figures, load_study, tables
from gomea_bench.analysis.page import write_report
from gomea_bench.analysis.report.run_lists import run_list
from gomea_bench.analysis.report.sections import Report
from gomea_bench.analysis.report.web import data
from gomea_bench.analysis.report.web.rendering import render_page
from gomea_bench.analysis.statistics import curves, ranking
from tests.analysis.pages import embedded_table, unpacked, without_scripts
from tests.analysis.test_analysis import JOB, made_up
from tests.experiment.test_race import GRID, race_here
from tests.helpers import sweep_here, write_job


def test_a_table_that_is_too_long_loses_its_smaller_sizes_and_then_its_last_algorithms(monkeypatch):
    runs = made_up({("p", size, name): [1, -2] for size in (5, 9) for name in "abc"})[[*tables.CELL, "solved"]]
    page_data = data.PageData(["c", "a", "b"])
    for limit, algorithms, sizes, says in (
        (12, "abc", {5, 9}, ""),
        (6, "abc", {9}, "largest"),
        (5, "ac", {9}, "2 of 3"),
    ):
        monkeypatch.setattr(data, "MOST_ROWS", limit)
        page_data.add("runs", runs)
        table = page_data.tables["runs"]
        assert set(unpacked(table).algorithm) == set(algorithms) and set(unpacked(table)["size"]) == sizes
        assert says in table["left_out"] and bool(says) == bool(table["left_out"])


def test_a_long_table_keeps_the_rows_of_the_first_algorithms_and_says_so(tmp_path):
    report = Report(tmp_path)
    report.data.algorithms = ["best", "worst"]
    report.table("long", "Long", "", pd.DataFrame({"algorithm": ["worst"] * 1000 + ["best"] * 600}))
    page = render_page(report, made_up({("p", 9, "best"): [1]}), title="", opening=[], facts={}, notes=[])
    assert (page.count("<td>best"), page.count("<td>worst")) == (600, 400) and "the page has 1,000" in page


def test_each_size_is_ranked_by_itself():
    runs = made_up({("p", 5, "a"): [1], ("p", 5, "b"): [3], ("p", 7, "a"): [8], ("p", 7, "b"): [2], ("p", 9, "a"): [1]})
    table = ranking.standings_at_smaller_sizes(runs.assign(checksum="x")).set_index(tables.CELL)
    assert table.ratio.to_dict() == {("p", 5, "a"): 1, ("p", 5, "b"): 3, ("p", 7, "a"): 4, ("p", 7, "b"): 1}


def test_ties_count_together_in_the_share_of_solved_runs():
    runs = curves.with_solved_shares(tables.with_costs(made_up({("p", 9, "a"): [7, -9, 3, 7]})))
    assert runs.share_by_cost.tolist() == pytest.approx([0.75, np.nan, 0.25, 0.75], nan_ok=True)


def test_pooled_curves_are_all_over_the_same_problems():
    cells = [("p", "a", 0.2), ("p", "b", 0.4), ("q", "a", 0.4), ("q", "b", 0.6), ("r", "a", 1.0), ("r", "c", 1.0)]
    pooled = curves.pooled_shares(pd.DataFrame(cells, columns=["problem", "algorithm", "share"]).assign(evaluations=1))
    assert pooled.set_index("algorithm").share.to_dict() == pytest.approx({"a": 0.3, "b": 0.5})


@pytest.mark.slow
def test_a_replay_command_names_the_folder_of_its_run_and_archived_runs_have_none(tmp_path):
    text = 'repeats = 2\nproblems = [{ name = "trap5", sizes = [40] }]\nalgorithms = [{ preset = "PRESET" }]'
    folders = {"p3": tmp_path / "it's $here", "gomea-p3": tmp_path / "other"}
    for preset, folder in folders.items():
        sweep_here(write_job(tmp_path, text.replace("PRESET", preset)), folder)
    study = load_study(*folders.values(), archives="parameterless")
    runs = run_list(study)
    is_archived = tables.is_archived(study.runs)
    assert is_archived.any() and runs.replay[is_archived].isna().all() and runs.run_id[is_archived].isna().all()
    for run, stored in zip(runs[~is_archived].itertuples(), study.runs[~is_archived].itertuples(), strict=True):
        command = shlex.split(f"{run.replay} {run.run_id}")
        assert command == ["gomea-bench", "replay", str(folders[run.algorithm]), stored.run_id]


def test_a_plain_figure_and_a_plain_table_reach_the_page(tmp_path):
    runs = made_up({("p", 9, "a"): [1, 2]})
    report = Report(tmp_path)
    report.figure("own-figure", "A figure", "", figures.ecdf, runs)
    report.table("own-table", "A table", "", pd.DataFrame({"algorithm": ["not in the study"]}))
    page = without_scripts(render_page(report, runs, title="", opening=[], facts={}, notes=[]))
    assert 'src="data:image/png' in page and 'href="own-figure.svg"' in page and "<tr><td>not in the study" in page


@pytest.mark.slow
def test_a_race_comes_first_and_shows_what_each_setting_does(tmp_path):
    race_here(write_job(tmp_path, GRID), tmp_path / "out")
    page = write_report(load_study(tmp_path / "out"), tmp_path / "report").read_text("utf-8")
    assert page.index("finalists in a race") < page.index("Runs analysed")
    assert page.index("<section") == page.index('<section id="race">')
    medians = embedded_table(page, "race-settings").set_index("setting")["median"]
    assert (medians["linkage = default or unused"], medians["linkage = univariate"]) == (1.5, 3.5)
    assert "hill_climber = single" in medians and not medians.index.str.startswith("scheme").any()


def test_the_curves_of_best_fitness_agree_with_the_fixed_budgets(tmp_path):
    sweep_here(write_job(tmp_path, JOB), tmp_path)
    study = load_study(tmp_path)
    traced = study.with_traces(study.runs)
    both = curves.fitness_curves(traced).merge(anytime.fixed_budgets(traced, [1, 12, 50, 100]))
    assert len(both) == 16 and both["median"].tolist() == pytest.approx(both.median_fitness.tolist())
