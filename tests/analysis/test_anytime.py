"""Anytime measures and ranks, against `iohinspector`, `scikit-posthocs` and plain loops."""

import iohinspector
import numpy as np
import pytest
import scikit_posthocs

import gomea_bench as gb
from gomea_bench.analysis import anytime, load_archive, load_study, ranking
from gomea_bench.analysis.ioh_export import export_ioh
from tests.helpers import CLI, run, sweep_here, write_job

JOB = """
repeats = 5
max_evaluations = 4000
problems = [
  {name="onemax", sizes=900}, {name="leading-ones", sizes=80}, {name="trap5", sizes=20}, {name="hiff", sizes=32},
  {name="nk-s1", sizes=40, minimize=true},
]
algorithms = [{preset=["rls", "ea", "umda", "random", "p3"]}]
"""


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("anytime")
    sweep_here(write_job(folder, JOB), folder)
    return load_study(folder)


@pytest.fixture(scope="module")
def onemax(study):
    """Our runs, the same as `iohinspector` loads them, and the fitness at each level."""
    export_ioh(study, study.folders[0] / "ioh")
    manager = iohinspector.DataManager()
    manager.add_folder(str(study.folders[0] / "ioh"))
    runs = study.with_traces(study.runs.query("problem == 'onemax'"))
    low = min(trace[0] for trace in runs.trace_fitness)
    return runs, manager.select(dimensions=[900]).load(True, True), low + anytime.LEVELS * (900 - low)


def test_long_traces_are_stored_whole(onemax):
    row = onemax[0].query("algorithm == 'rls'").iloc[0]
    trace = gb.optimize(gb.problem("onemax", 900), "rls", seed=int(row.seed), max_evaluations=4000).trace
    assert len(trace) > 400 and np.array_equal(trace.T, [row.trace_evaluations, row.trace_fitness])


def test_aocc_and_fixed_budgets_are_iohinspectors(onemax):
    runs, data, levels = onemax
    scaled = iohinspector.metrics.transform_fval(data, levels[0], 900, scale_log=False, maximization=True)
    theirs = iohinspector.metrics.get_aocc(scaled, eval_max=4000, free_vars=["algorithm_name"])
    # It gives each step the value at its end, and we the value that was known during it.
    assert dict(anytime.aocc(runs)[["algorithm", "aocc"]].to_numpy()) == pytest.approx(
        dict(theirs[["algorithm_name", "AOCC"]].to_numpy()), abs=2e-3
    )
    theirs = iohinspector.metrics.aggregate_convergence(data, free_vars=["algorithm_name"], maximization=True)
    ours = anytime.fixed_budgets(runs, sorted(set(theirs.evaluations))).merge(
        theirs, left_on=["algorithm", "evaluations"], right_on=["algorithm_name", "evaluations"]
    )
    assert len(ours) > 100 and np.allclose(ours.mean_fitness, ours["mean"])


def test_running_times_and_the_ecdf_are_iohinspectors(onemax):
    runs, data, levels = onemax
    aligned = iohinspector.align_data(
        data, levels - 1e-9, ["data_id", "algorithm_name"], "raw_y", "evaluations", maximization=True
    ).to_pandas()
    for name, rows in aligned.groupby("algorithm_name"):
        own = f"algorithm == '{name}'"
        times = rows.pivot(index="data_id", columns="raw_y", values="evaluations").fillna(np.inf).to_numpy()
        with np.errstate(divide="ignore"):
            expected = np.minimum(times, 4000).sum(axis=0) / np.isfinite(times).sum(axis=0)
        assert list(anytime.running_times(runs).query(own).expected_evaluations) == pytest.approx(expected)
        ours = anytime.ecdf(runs).query(own)
        assert list(ours.share) == pytest.approx([(times <= count).mean() for count in ours.evaluations])


def test_minimised_instances_are_each_scaled_by_themselves(study):
    runs = study.with_traces(study.runs.query("problem == 'nk-s1'"))
    areas = []
    for _, own in runs.groupby("instance"):
        worst, best = max(trace[0] for trace in own.trace_fitness), own.fitness.min()
        row = own.query("algorithm == 'ea'").iloc[0]
        so_far = [row.trace_fitness[row.trace_evaluations <= count][-1] for count in range(1, 4001)]
        areas.append((worst - np.mean(so_far)) / (worst - best))
    assert anytime.aocc(runs).set_index("algorithm").aocc["ea"] == pytest.approx(np.mean(areas))


def test_the_critical_difference_is_that_of_nemenyis_test(study):
    standing = ranking.standings(study.runs)
    test, ranks = ranking.friedman(standing), standing.pivot(index="problem", columns="algorithm", values="rank")
    p, means = scikit_posthocs.posthoc_nemenyi_friedman(ranks), ranks.mean().to_numpy()
    apart = abs(means[:, None] - means) > test.critical_difference
    assert apart.any() and np.array_equal(apart, p < 0.05) and test.mean_ranks.index[-1] == "random"
    assert test.critical_difference == pytest.approx(2.728, abs=1e-3)  # Demšar's q for 5, times √(30 / 30)


@pytest.mark.slow
def test_the_report_opens_with_the_overview_and_prints_a_row_a_problem(study):
    assert len(run(CLI, "report", study.folders[0]).splitlines()) < 12
    page = (study.folders[0] / "report/index.html").read_text("utf-8")
    assert page.index('<section id="overview"') == page.index("<section") and 'href="critical-difference.pdf"' in page


def test_level_ratios_by_hand():
    runs = load_archive("applied").query("problem == 'facility' and algorithm in ('ea', 'umda') and repeat == 0").copy()
    is_ea = (runs.algorithm == "ea").tolist()
    runs["trace_evaluations"] = [np.array([1, 20] if each else [1, 80, 500]) for each in is_ea]
    runs["trace_fitness"] = [np.array([0, 5.0] if each else [0, 4, 6.0]) for each in is_ea]
    ratios = anytime.level_ratios(runs, [100, 1000]).set_index(["algorithm", "budget"]).ratio
    assert ratios.to_dict() == {("ea", 100): 20 / 80, ("ea", 1000): 300, ("umda", 100): 25, ("umda", 1000): 25}
