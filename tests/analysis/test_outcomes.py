"""Runs that failed, ended infeasible, timed out or are missing, and tests under ties."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from gomea_bench.analysis import anytime, figures, load_study, ranking, statistics, tables
from gomea_bench.analysis.ioh_export import export_ioh
from gomea_bench.analysis.page import write_report
from tests.helpers import ROOT, sweep_here, write_job

CASES = ROOT / "tests/cases"


def test_a_failed_runs_evaluations_count(tmp_path):
    sweep_here(CASES / "crash.toml", tmp_path)
    study = load_study(tmp_path)
    table = tables.summary(study.runs).set_index("algorithm")
    assert set(study.runs.query("status == 'failed'").evaluations) == {900}
    assert table.failed["raises"] == 20 - table.solved["raises"] and not table.failed["returns"]
    spent = study.runs.groupby("algorithm").evaluations.sum()
    assert (table.expected_evaluations == spent / table.solved).all() and 0.8 < spent["raises"] / spent[
        "returns"
    ] < 1.25
    assert f"{table.failed['raises']} failed)" in write_report(study, tmp_path / "report").read_text("utf-8")


def test_a_failed_run_without_a_count_is_charged_its_limit(tmp_path):
    sweep_here(CASES / "crash.toml", tmp_path, lambda row: row | {"evaluations": None} if row.get("error") else row)
    assert set(load_study(tmp_path).runs.query("status == 'failed'").evaluations) == {5000}


def test_infeasible_runs_count_as_worst_everywhere(tmp_path):
    sweep_here(CASES / "infeasible.toml", tmp_path)
    study = load_study(tmp_path)
    runs = study.with_traces(study.runs.query("algorithm == 'random'"))
    assert 10 < (lost := (runs.violation > 0).sum()) < 20 == len(runs) and tables.summary(runs).infeasible[0] == lost
    assert (anytime.fixed_budgets(runs)[["mean_fitness", "median_fitness"]] == -np.inf).all(axis=None)
    assert np.isnan(figures.convergence(runs).axes[0].lines[0].get_ydata()).all()
    export_ioh(study, tmp_path / "ioh")
    (scenario,) = json.loads(next(tmp_path.glob("ioh/*random/*.json")).read_text())["scenarios"]
    values = sorted(run["best"]["y"] for run in scenario["runs"])
    assert {run["evals"] for run in scenario["runs"]} == {1000} and values[lost - 1] < values[lost]


def test_an_unfinished_cell_is_neither_ranked_nor_tested(tmp_path):
    job = 'repeats = 6\nproblems = [{name="trap5", sizes=20}]\nalgorithms = [{preset=["p3", "gomea-p3", "cgomea-p3"]}]'
    sweep_here(write_job(tmp_path, job), tmp_path, stop_after=14)
    runs = load_study(tmp_path).runs
    for table in (ranking.standings(runs), tables.pairwise_tests(runs), tables.summary(runs).dropna(subset="rank")):
        assert set(table.algorithm) == {"p3", "gomea-p3"}


ENDS = ("solved", "evaluation_limit", "time_limit", "infeasible", "failed")
RUN = st.tuples(st.sampled_from(ENDS), st.integers(2, 100), st.integers(1, 9))


def row_of(end, evaluations, fitness, sign, aimed):
    end = "evaluation_limit" if end == "solved" and not aimed else end
    fitness, lost = 10 if end == "solved" else fitness, end in ("failed", "infeasible")
    return {
        "status": "evaluation_limit" if end == "infeasible" else end,
        "solved": end == "solved",
        "evaluations": evaluations,
        "seconds": float(evaluations),
        "fitness": np.nan if end == "failed" else sign * (99 if lost else fitness),
        "violation": np.nan if end == "failed" else float(lost),
        "trace_evaluations": None if lost else np.array([1, evaluations]),
        "trace_fitness": None if lost else sign * np.array([0.0, fitness]),
    }


def figures_of(own, other, sign, aimed):
    """Every figure of the algorithm `own`, such that higher is better. A reference run fixes the scale of quality."""
    rows = [
        row_of(*run, sign, aimed) | {"algorithm": name}
        for name, runs in (("own", own), ("other", other))
        for run in runs
    ]
    rows.append(row_of("evaluation_limit", 100, 10, sign, aimed) | {"algorithm": "reference"})
    constants = {"problem": "p", "size": 1, "checksum": "c", "population": np.nan, "evaluation": "full"}
    runs = pd.DataFrame(rows).assign(
        target=10.0 * sign if aimed else np.nan, minimize=sign < 0, max_evaluations=100, published_as=None, **constants
    )
    costs = ["median_evaluations", "median_seconds", "expected_evaluations", "median_ci_low", "median_ci_high", "rank"]
    found = []
    for table, columns in (
        (
            tables.summary(runs),
            dict.fromkeys(costs, -1) | {"success_rate": 1, "feasible_share": 1, "median_fitness": sign},
        ),
        (ranking.standings(runs), {"rank": -1, "ratio": -1}),
        (tables.pairwise_tests(runs), {"effect_size": 1}),
        (anytime.ecdf(runs), {"share": 1}),
        (anytime.aocc(runs), {"aocc": 1, "log_aocc": 1}),
        (anytime.fixed_budgets(runs, [1, 10, 100]), {"mean_fitness": sign, "median_fitness": sign, "mean_quality": 1}),
        (anytime.running_times(runs), {"expected_evaluations": -1, "reached": 1}),
    ):
        found += [table.query("algorithm == 'own'")[name].to_numpy(float) * way for name, way in columns.items()]
    return np.concatenate(found)


@pytest.mark.slow
@given(
    st.lists(RUN, min_size=1, max_size=4),
    st.lists(RUN, min_size=1, max_size=4),
    RUN,
    st.sampled_from([1, -1]),
    st.booleans(),
)
def test_making_a_run_worse_improves_no_figure(own, other, change, sign, aimed):
    (end, evaluations, fitness), (new_end, more, lower) = own[0], change
    worse = max(end, new_end, key=ENDS.index), max(evaluations, more), min(fitness, lower)
    before, after = figures_of(own, other, sign, aimed), figures_of([worse, *own[1:]], other, sign, aimed)
    assert not np.isnan(after).any() and (after <= before + 1e-9).all()


@pytest.mark.parametrize(("solved", "runs"), [(6, 11), (7, 50), (9, 400)])
def test_solved_against_unsolved_gets_the_exact_p(solved, runs):
    p = statistics.mann_whitney([*range(solved), *[np.inf] * (runs - solved)], [[np.inf] * runs])[0][0]
    assert p == pytest.approx(math.comb(runs, solved) / math.comb(2 * runs, solved))
    assert runs != 11 or round(p, 4) == 0.0062


@given(*[st.lists(st.integers(0, 3), min_size=2, max_size=6)] * 2)
def test_under_ties_p_is_that_of_all_permutations(a, b):
    everything = stats.PermutationMethod(n_resamples=np.inf)
    expected = stats.mannwhitneyu(a, b, alternative="less", method=everything).pvalue
    assert statistics.mann_whitney(a, b)[0] == pytest.approx(expected)


@pytest.mark.parametrize(("ones", "others"), [(300, 340), (150, 200), (80, 130), (300, 301)])
def test_on_very_many_tied_runs_p_is_conservative(ones, others):
    a, b = (np.arange(1000) < count for count in (ones, others))
    exact = stats.hypergeom.cdf(ones, 2000, ones + others, 1000)
    assert exact <= statistics.mann_whitney(a, b)[0] < 3 * exact
