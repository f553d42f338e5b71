"""The figures for print: on a user's axes, under a user's settings, and in each format."""

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import gomea_bench as gb
from gomea_bench.analysis import figures, front_sections, load_study, ranking, suite_figures, tables
from gomea_bench.analysis.page import write_report
from gomea_bench.analysis.report.figure_files import read_style
from tests.analysis.test_analysis import JOB, made_up
from tests.helpers import sweep_here, write_job

NAMES = ["a", "b", r"$\oops$"]  # matplotlib fails on the last, if it takes it for mathematics
RUNS = made_up({(problem, 9, name): [10 + i, 20 + i] for problem in (NAMES[2], "q") for i, name in enumerate(NAMES)})
RUNS = RUNS.assign(checksum="x", trace_evaluations=[np.array([1, 9])] * 12, trace_fitness=[np.array([0.0, 1.0])] * 12)
ONE = RUNS[RUNS.problem != "q"]
STYLES = figures.default_styles(RUNS)
VALUES = ["share", "median", "low", "high", "median_igd_plus", "igd_plus_low", "igd_plus_high", "value1", "value2"]
CURVES = ONE[[*tables.CELL, "evaluations"]].assign(measure="diversity", sign1=1, **dict.fromkeys(VALUES, 0.5))
GRID = pd.concat(
    ONE.assign(algorithm=f"{scheme} {order}", scheme=scheme, order=order)
    for scheme in ("p3", "ims")
    for order in ("random", "ascending")
)
UNSET = ["hill_climber", "donor_search", "similarity", "filtered", "forced_improvement", "tournament", "threshold"]
GRID = GRID.assign(method="gomea", linkage="tree", mixing="gom", **dict.fromkeys(UNSET)).reset_index(drop=True)


@pytest.mark.parametrize(
    ("draw", "arguments"),
    [
        (figures.scaling, lambda: [ONE]),
        (figures.ecdf, lambda: [ONE]),
        (figures.convergence, lambda: [ONE]),
        (figures.design_choices, lambda: [GRID]),
        (figures.diagnostics, lambda: [CURVES, "diversity"]),
        (suite_figures.overview, lambda: [ranking.standings(RUNS)]),
        (suite_figures.critical_difference, lambda: [ranking.friedman(ranking.standings(RUNS))]),
        (suite_figures.pooled_ecdf, lambda: [CURVES, STYLES]),
        (suite_figures.curves, lambda: [CURVES, "evaluations", "share", STYLES]),
        (front_sections.draw_over_time, lambda: [CURVES, "igd_plus", STYLES]),
        (front_sections.draw_attainment, lambda: [CURVES, STYLES]),
    ],
)
def test_each_function_draws_on_the_given_axes_and_nowhere_else(draw, arguments):
    figure = Figure(figsize=(5, 3))
    untouched, ax = figure.subplots(1, 2)
    assert draw(*arguments(), ax=ax) is figure
    figure.draw_without_rendering()
    assert ax.has_data() and not untouched.has_data() and len(figure.axes) == 2
    assert not figure.legends and not figure.texts and tuple(figure.get_size_inches()) == (5, 3)


def test_axes_for_several_problems_are_refused():
    with pytest.raises(gb.InputError, match="one problem"):
        figures.scaling(RUNS, ax=Figure().add_subplot())


def test_a_users_settings_hold():
    settings = {"lines.linewidth": 4, "lines.markersize": 11, "axes.prop_cycle": "cycler(color=['#123456', 'red'])"}
    with matplotlib.rc_context(settings):
        lines = figures.ecdf(ONE).axes[0].lines
    assert {(line.get_linewidth(), line.get_markersize()) for line in lines} == {(4, 11)}
    assert {line.get_color() for line in lines} == {"#123456", "#ff0000"}


@pytest.mark.slow
def test_a_style_reaches_every_figure_and_is_then_undone(tmp_path):
    sweep_here(write_job(tmp_path, JOB), tmp_path, repeats=2)
    style = write_job(tmp_path, "axes.facecolor: abcdef\ntext.usetex: True", "paper.mplstyle")
    before = matplotlib.rcParams["axes.facecolor"]
    folder = write_report(load_study(tmp_path), tmp_path / "report", style=style).parent
    stems = [path.stem for path in folder.glob("*.png")]
    assert len(stems) >= 6 and matplotlib.rcParams["axes.facecolor"] == before
    for stem in stems:
        assert "#abcdef" in (folder / f"{stem}.svg").read_text("utf-8") and (folder / f"{stem}.pdf").exists()


@pytest.mark.parametrize(
    ("text", "message"), [(None, "no style file"), ("font.size: huge!", "font.size"), ("", "no m")]
)
def test_a_bad_style_is_refused_before_anything_is_written(text, message, tmp_path):
    if text is not None:
        write_job(tmp_path, text, "bad.mplstyle")
    with pytest.raises(gb.InputError, match=message):
        write_report(None, tmp_path / "report", style=tmp_path / "bad.mplstyle")
    assert not (tmp_path / "report").exists()


def test_a_style_of_matplotlibs_is_found_by_name():
    assert read_style("grayscale")["image.cmap"] == "gray"
