"""Jobs with `bisections`, from the sweep to the report."""

import shutil

import pytest

import gomea_bench as gb
from gomea_bench.analysis import load_study, tables
from gomea_bench.commands.report import report
from gomea_bench.experiment.plan import Cuts, make_plan
from tests.helpers import ROOT, sweep_here, write_job

JOB = """
repeats = 4
problems = [{ name = "trap5", sizes = [15] }]
algorithms = [{ preset = "gomea-best", population = "bisection" }, { preset = "p3" }]
"""
COPIES = """
repeats = 50
max_evaluations = 100000
problems = [{ name = "trap5", sizes = [40] }]
algorithms = [{ preset = "gomea-best", population = "bisection", max_generations = [197, 198, 199, 200] }]
"""


def bisected_cell(*folders):
    return tables.summary(load_study(*folders).runs).set_index("algorithm").loc["gomea-best"]


def test_more_bisections_add_independent_runs_and_keep_the_first(tmp_path):
    job = write_job(tmp_path, JOB)
    sweep_here(job, tmp_path)
    first = gb.load_results(tmp_path)
    added = sweep_here(job, tmp_path, bisections=3)
    stored = gb.load_results(tmp_path)
    assert added == len(stored) - len(first) == (stored.bisection > 0).sum() and stored.seed.is_unique
    chosen = gb.load_bisections(tmp_path).query("chosen").sort_values("bisection")
    cell = bisected_cell(tmp_path)
    assert (cell.bisections, cell.runs, cell.median_evaluations) == (3, 12, chosen.median_evaluations.median())
    assert tables.populations(load_study(tmp_path).bisections).population.tolist() == chosen.population.tolist()
    assert sweep_here(job, tmp_path, bisections=2) == 0 and bisected_cell(tmp_path).bisections == 2


def test_a_released_folder_has_the_first_bisection(tmp_path):
    folder = shutil.copytree(ROOT / "tests/fixtures/format-2", tmp_path / "old")
    before = gb.load_bisections(folder)
    sweep_here(folder / "job.toml", folder, bisections=2)
    after = gb.load_bisections(folder)
    assert set(after.query("bisection == 0").bisection_id) == set(before.bisection_id)
    searched = gb.load_results(folder).query("phase == 'bisection'")
    assert set(searched.bisection.dropna()) == {1}  # no run of the first was made again


def test_a_cell_with_an_unfinished_bisection_is_not_ranked_or_tested(tmp_path):
    job = write_job(tmp_path, JOB)
    sweep_here(job, tmp_path, bisections=2)
    sweep_here(job, tmp_path, bisections=3, stop_after=1)
    assert bisected_cell(tmp_path).missing == 4
    assert tables.pairwise_tests(load_study(tmp_path).runs).empty


def test_other_job_seeds_pool_as_bisections_but_other_repeats_do_not(tmp_path):
    for name, seed, repeats in (("a", 0, 4), ("b", 1, 4), ("c", 2, 3)):
        sweep_here(write_job(tmp_path, f"seed = {seed}" + JOB), tmp_path / name, repeats=repeats)
    assert bisected_cell(tmp_path / "a", tmp_path / "b").bisections == 2
    labels = set(load_study(tmp_path / "a", tmp_path / "c").runs.algorithm)
    assert labels == {"gomea-best [3 repeats]", "gomea-best [4 repeats]", "p3"}


def test_bisections_are_recovered_without_the_sweeps_record(tmp_path):
    sweep_here(write_job(tmp_path, "bisections = 3" + JOB), tmp_path)
    before = bisected_cell(tmp_path)
    shutil.rmtree(tmp_path / "sweeps")
    after = bisected_cell(tmp_path)
    assert (after.bisections, after.median_evaluations) == (3, before.median_evaluations)


def test_wrong_or_idle_counts_are_named(tmp_path):
    job = write_job(tmp_path, JOB)
    with pytest.raises(gb.InputError, match="--bisections must be"):
        make_plan(job, Cuts(bisections=0))
    with pytest.raises(gb.InputError, match="fewer repeats or bisections"):
        make_plan(job, Cuts(bisections=10**9))
    assert "does nothing" in make_plan(job, Cuts(bisections=2, algorithms=["p3"])).warnings()[0]


@pytest.mark.slow
def test_copies_of_one_algorithm_differ_only_in_the_conditional_test(tmp_path, capsys):
    sweep_here(write_job(tmp_path, COPIES), tmp_path)
    runs = load_study(tmp_path).runs
    assert tables.conditional_tests(runs).p_holm.min() < 1e-20
    assert not tables.pairwise_tests(runs).significant.any()
    report([tmp_path])
    page = (tmp_path / "report/index.html").read_text("utf-8")
    assert "wins clearly" not in page and "conditional on the chosen populations" in page
    assert "Set bisections = 10" in page and "--bisections" in capsys.readouterr().out


@pytest.mark.slow
def test_the_exponents_intervals_of_independent_sweeps_overlap(tmp_path):
    fits = []
    for seed in range(5):
        job = write_job(tmp_path, f"seed = {seed}" + JOB.replace("[15]", "[20, 40, 80]"))
        sweep_here(job, tmp_path / str(seed), bisections=5, algorithms=["gomea-best"])
        fits += tables.scaling_exponents(load_study(tmp_path / str(seed)).runs).itertuples()
    assert max(fit.ci_low for fit in fits) < min(fit.ci_high for fit in fits)
