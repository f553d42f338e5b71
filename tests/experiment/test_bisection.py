import signal
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

import gomea_bench as gb
from gomea_bench.analysis import load_study, tables
from gomea_bench.analysis.page import write_report
from gomea_bench.experiment.bisection import sizes_to_try
from tests.helpers import SWEEP, run, stored_count, sweep_here, write_job

JOB = """
repeats = 12
max_evaluations = 1e6
problems = [{ name = "trap5", sizes = [20, 60] }, { name = "nk-s1", sizes = [40] }]
algorithms = [{ preset = ["gomea-best", "dsmga2", "gomea"], population = "bisection" }]
"""
# It kills itself, since a quick machine can finish the job before a kill from outside arrives.
KILLED_SWEEP = """
import itertools, runpy, signal
from gomea_bench.results.store import Store

add, count = Store.add, itertools.count(1)

def add_until_killed(store, row):
    add(store, row)
    if next(count) == 200:
        store.flush()
        signal.raise_signal(signal.SIGKILL)

Store.add = add_until_killed
runpy.run_module("gomea_bench.sweep", run_name="__main__")
"""


@given(st.integers(1, 150_000), st.sampled_from([1, 2]))
def test_the_search_closes_in_on_the_smallest_size_that_works(needed, step):
    search, tried = sizes_to_try(10**5, step), []
    with pytest.raises(StopIteration):
        while True:
            tried.append(search.send(tried[-1] >= needed if tried else None))
    assert len(set(tried)) == len(tried) and all(size % step == 0 for size in tried)
    if needed > 10**5:
        assert tried[-1] == 10**5
    else:
        assert min(size for size in tried if size >= needed) <= max(needed + step, needed / 0.95)


def test_the_chosen_size_has_the_lowest_median_and_alone_is_analysed(tmp_path):
    sweep_here(write_job(tmp_path, JOB), tmp_path, confirm=True, problems=["trap5"])
    stored, tried, study = gb.load_results(tmp_path), gb.load_bisections(tmp_path), load_study(tmp_path)
    searched = stored[stored.phase == "bisection"].groupby(["size", "algorithm", "population"])
    assert searched.solved.agg(lambda solved: (~solved).sum()).max() == 1  # abandoned at the first miss
    medians = searched.evaluations.median()[searched.solved.sum() == 12]
    chosen = tried[tried.chosen].set_index(["size", "algorithm", "population"]).sort_index()
    assert list(chosen.index) == list(medians.groupby(["size", "algorithm"]).idxmin())
    assert tables.summary(study.runs).median_evaluations.tolist() == chosen.median_evaluations.tolist()
    assert tables.populations(study.bisections).confirmation_runs.tolist() == [12] * 6
    assert stored.seed.is_unique


@pytest.mark.slow
def test_no_size_works_is_a_result(tmp_path):
    job = write_job(tmp_path, "max_population = 10\n" + JOB)
    sweep_here(job, tmp_path)
    output = run(SWEEP, job, "--out", tmp_path)
    assert "Nothing to run" in output and "no population works" in output
    assert "no size up to 10 works" in (tmp_path / "report/index.html").read_text()


def test_an_unfinished_bisection_is_left_out_of_the_report_with_a_note(tmp_path):
    sweep_here(write_job(tmp_path, JOB), tmp_path, max_size=20)
    (tmp_path / "bisections.parquet").unlink()
    assert "3 bisections are not finished" in write_report(load_study(tmp_path), tmp_path / "report").read_text()


def test_a_users_algorithm_is_bisected(tmp_path):
    code = "def go(f, size, rng, population, Bias):\n    f([population >= 37 and Bias] * size)\n"
    write_job(tmp_path, code, "own.py")
    own = 'algorithms = [{ function = "own.py:go", population = "bisection", Bias = true }]'
    sweep_here(write_job(tmp_path, 'problems = [{ name = "onemax", sizes = 5 }]\n' + own), tmp_path)
    assert gb.load_bisections(tmp_path).query("chosen").population.tolist() == [37]


@pytest.mark.slow
def test_killed_and_resumed_with_other_workers_it_picks_the_same(tmp_path):
    job, calm, rough = write_job(tmp_path, JOB), tmp_path / "calm", tmp_path / "rough"
    sweep_here(job, calm)
    run([sys.executable, "-c", KILLED_SWEEP], job, "--out", rough, "--workers", 1, expect=-signal.SIGKILL)
    assert stored_count(rough) == 200
    assert len(gb.load_bisections(rough)) < len(gb.load_bisections(calm))
    run(SWEEP, job, "--out", rough, "--workers", 3, "--no-report")
    a, b = (gb.load_bisections(folder).drop(columns="finished").astype(str) for folder in (calm, rough))
    assert sorted(a.to_numpy().tolist()) == sorted(b.to_numpy().tolist())
