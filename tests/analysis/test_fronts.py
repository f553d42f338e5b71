"""Fronts from a job to the report."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

import gomea_bench as gb
from gomea_bench.analysis import front_sections, indicators, load_study, ranking, tables
from gomea_bench.analysis.page import write_report
from tests.helpers import sweep_here, write_job

CODE = """
def costs(v):
    return v["n"], (v["n"] - 3) ** 2 + (v["kind"] == "b")

def ones(x):
    return x.sum()

def broken(objective, size, rng):
    objective(rng.integers(objective.choices))
    raise RuntimeError("broken")
"""
JOB = """
repeats = 3
max_evaluations = 250
problems = [
  { name = "lotz", sizes = [6] },
  { name = "mo-knapsack", sizes = [14], instances = [0] },
  { name = "rho-mnk-m5", sizes = [20], instances = [0], scramble = true },
  { combine = ["nk-s1", { objective = "f.py:ones", minimize = true }], sizes = [10] },
  { objective = "f.py:costs", variables = { n = [0, 1, 2, 3, 4], kind = ["a", "b"] }, minimize = [true, true] },
]
algorithms = [{ preset = ["gsemo", "nsga2"] }, { function = "f.py:broken" }]
"""


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fronts")
    (folder / "f.py").write_text(CODE)
    sweep_here(write_job(folder, JOB), folder / "out")
    return load_study(folder / "out")


def area(points, corner):
    """By strips, of maximised points."""
    xs = sorted({corner[0], *(x for x, _ in points)})
    return sum((b - a) * (max(y for x, y in points if x >= b) - corner[1]) for a, b in pairwise(xs))


def test_the_indicators_on_a_case_worked_by_hand():
    known, found = np.array([[10.0, 4], [0, 0]]), np.array([[5.0, 4]])
    scale = indicators.scale_of([found], [False, True], known, "proven")
    assert scale.reference_point == pytest.approx([-1, 4.4])
    assert scale.hypervolume(found) == pytest.approx(0.6 * 0.1 / 0.21) and scale.hypervolume(known) == 1
    assert scale.igd_plus(found) == pytest.approx((0.5 + 1) / 2) and scale.igd_plus(known) == 0
    assert (scale.hypervolume(np.empty((0, 0))), scale.igd_plus(np.empty((0, 0)))) == (0, np.inf)


def test_the_estimate_for_many_objectives_is_near_the_exact_value(monkeypatch):
    points = np.random.default_rng(0).dirichlet([1] * 6, 60)
    estimate = indicators.scale_of([points], [True] * 6).hypervolume(points[:20])
    monkeypatch.setattr(indicators, "EXACT_UP_TO", 6)
    assert estimate == pytest.approx(indicators.scale_of([points], [True] * 6).hypervolume(points[:20]), rel=0.005)


def test_stored_fronts_are_those_of_their_solutions(study):
    runs = gb.load_results(study.folders).query("status != 'failed'")
    for each in runs[runs.problem == "nk-s1 + ones"].itertuples():
        problem = gb.problem("nk-s1", 10, each.repeat)
        assert [[problem(x), x.count("1")] for x in each.front_solutions] == np.stack(each.front).tolist()
        assert each.directions == "maximise, minimise"
    named = runs[runs.problem == "costs"].iloc[0]
    assert np.stack(named.front).tolist() == [[0, 9], [1, 4], [2, 1], [3, 0]]
    assert named.front_solutions[0] == '{"n": 0, "kind": "a"}'


def test_all_algorithms_are_scored_on_one_stated_scale(study):
    runs = study.with_columns(study.runs.query("problem == 'mo-knapsack' and status != 'failed'"), ["front"])
    known = gb.problem("mo-knapsack", 14).front
    every = np.vstack([known, *map(np.stack, runs.front)])
    corner = every.min(axis=0) - 0.1 * np.ptp(every, axis=0)
    assert runs.fitness.tolist() == pytest.approx([area(front, corner) / area(known, corner) for front in runs.front])
    assert ((runs.fitness == 1) == runs.solved).all() and runs.fitness.min() < 1
    stated = front_sections.scales(study).set_index("problem").reference_point["mo-knapsack"]
    assert list(map(float, stated.strip("()").split(", "))) == pytest.approx(corner)


def test_curves_end_at_the_final_scores_and_failed_runs_are_last(study):
    curves = study.over_time(study.runs)
    ends = curves.groupby("run_id").last().loc[study.runs.run_id]
    assert np.array_equal(ends.hypervolume, study.runs.fitness) and np.array_equal(ends.igd_plus, study.runs.igd_plus)
    assert curves[curves.problem == "lotz"].groupby("run_id").hypervolume.is_monotonic_increasing.all()
    assert (ranking.standings(study.runs).query("algorithm == 'broken'")["rank"] == 3).all()
    measures = tables.summary(study.runs).groupby("problem").measure.first()
    assert list(measures.index[measures == "evaluations"]) == ["lotz", "mo-knapsack"]


def test_attainment_is_what_half_the_runs_reach(study):
    runs = study.runs.query("problem == 'mo-knapsack' and algorithm == 'nsga2'")
    fronts = list(map(np.stack, study.with_columns(runs, ["front"]).front))
    corners = front_sections.attainment(study, runs).dropna()[["value1", "value2"]].to_numpy()
    for point in np.stack(np.meshgrid(*np.vstack(fronts).T), axis=-1).reshape(-1, 2):
        assert (corners >= point).all(axis=1).any() == (sum((f >= point).all(axis=1).any() for f in fronts) >= 2)


@pytest.mark.slow
def test_the_report_has_the_fronts(study, tmp_path):
    page = write_report(study, tmp_path).read_text()
    for name in ("fronts", "scales", "hypervolume", "attainment", "hypervolume-tests", "tests", "overview"):
        assert f'<section id="{name}">' in page
    assert 'href="igd-plus.pdf"' in page and '"median_igd_plus"' in page
    assert pd.read_csv(tmp_path / "problems.csv").set_index("problem").direction["costs"] == "minimise, minimise"


@pytest.mark.parametrize("budget", [300, 400])
def test_archived_fronts_are_cut_off_exactly_or_not_at_all(budget, tmp_path):
    job = (
        "repeats = 11\nproblems = [{ name = 'lotz', sizes = [25] }]\nalgorithms = [{ name = 'own', preset = 'gsemo' }]"
    )
    sweep_here(write_job(tmp_path, job), tmp_path / "out", max_evaluations=budget)
    study = load_study(tmp_path / "out", archives="fronts")
    scores = study.runs.groupby("algorithm").fitness.agg(list)
    if budget == 300:
        assert scores["own"] == scores["gsemo"] and len(set(scores["own"])) > 1
    else:
        assert list(scores.index) == ["own"] and "power of ten" in study.notes[-1]


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("combine = ['trap5', { nam = 'hiff' }], sizes = 8", "part 2 of combine: unknown key 'nam'"),
        ("combine = ['trap5', { name = 'onemax', noisy = true }], sizes = 10", "move it beside combine"),
        ("combine = ['trap5', 'onemax'], sizes = 10", "no known front"),
        ("name = 'trap5', sizes = 10", "takes several objectives"),
    ],
)
def test_a_bad_job_is_refused(entry, message, tmp_path):
    with pytest.raises(gb.InputError, match=message):
        sweep_here(write_job(tmp_path, f"problems = [{{ {entry} }}]\nalgorithms = [{{ preset = 'gsemo' }}]"), tmp_path)
