"""Named problems beyond the paper, and the baselines."""

import itertools
import pickle
import sys

import numpy as np
import pandas as pd
import pytest

import gomea_bench as gb
from benchmarks import pbo
from gomea_bench.experiment.job import find_job
from gomea_bench.experiment.plan import Cuts, make_plan
from gomea_bench.problems.families import SUITES
from jobs import rivals
from tests.helpers import sweep_here, write_job
from tests.problems.test_objectives import hierarchical_trap


@pytest.mark.parametrize("name", [n for n in SUITES["pbo"] + SUITES["w-model"] if n not in ("pbo-18", "pbo-25")])
def test_targets_are_the_maximum_on_transformed_instances(name):
    size = 16 if name in ("pbo-20", "pbo-21", "pbo-23") else 12 if name.startswith("w") else 10
    points = list(itertools.product((0, 1), repeat=size))
    for instance in (1, 2, 51)[: 2 if size == 16 else 3]:
        problem = pickle.loads(pickle.dumps(gb.problem(name, size, instance)))
        assert max(problem.objective.make()(points)) == pytest.approx(problem.optimum, abs=1e-8)


def test_where_ioh_states_no_optimum_or_a_wrong_one():
    assert gb.problem("pbo-22", 100, 2).optimum == pytest.approx(-223.25, abs=0.01)
    assert (gb.problem("pbo-18", 100).optimum, gb.problem("pbo-18", 50).optimum) == (4.215852, None)
    assert gb.problem("pbo-25", 20, 3).optimum is None
    assert gb.optimize(gb.problem("pbo-2", 30, instance=51, scramble=True), "ea").solved


def test_a_graph_problem_knows_its_size():
    problem = gb.problem("max-coverage-2100")
    assert (problem.size, problem([1] * 450), problem([1] * 3 + [0] * 447)) == (450, -440, 160)


def test_without_ioh_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "ioh", None)
    with pytest.raises(gb.InputError, match=r"pip install .*\[ioh\]"):
        gb.problem("pbo-1", 10)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("bimodal-trap10", [5, 0, 1, 2, 3, 4, 3, 2, 1, 0, 5]),
        ("step-trap", [3, 3, 2, 2, 1, 1, 0, 4]),
        ("step-trap5-3", [2, 1, 1, 1, 0, 2]),
    ],
)
def test_blocks(name, values):
    k = len(values) - 1
    assert [gb.problem(name, k)([1] * ones + [0] * (k - ones)) for ones in range(k + 1)] == values


def test_the_hierarchical_trap():
    problem, rng = gb.problem("hierarchical-trap", 81), np.random.default_rng(0)
    for width in (1, 3, 9, 27) * 10:
        x = rng.integers(2, size=81 // width).repeat(width).tolist()
        assert problem(x) == pytest.approx(hierarchical_trap(x))
    assert problem([1] * 81) == problem.optimum == 324
    full, incremental = (
        gb.optimize(problem, evaluation=mode, max_evaluations=20_000) for mode in ("full", "incremental")
    )
    assert np.array_equal(full.trace, incremental.trace)


def test_a_suite_and_its_instances(tmp_path):
    problems = "{name='pbo', sizes=[25], instances=[2, 51], exclude='pbo-3'}, {name='nk-s1', sizes=40, instances=7}"
    job = write_job(tmp_path, f"repeats=3\nmax_evaluations=9\nproblems=[{problems}]\nalgorithms=[{{preset='ea'}}]")
    sweep_here(job, tmp_path)
    instances = gb.load_results(tmp_path).groupby("problem").instance.agg(" ".join)
    assert len(instances) == 25 and "pbo-3" not in instances and set(instances) == {"2 51 2", "7 7 7"}
    assert len(make_plan(job, Cuts(problems=["pbo-1?"])).points) == 10
    with pytest.raises(gb.InputError, match="trap5 has no instances"):
        make_plan(write_job(tmp_path, job.read_text().replace("nk-s1", "trap5")), Cuts())


def test_the_baselines_agree_with_the_published_runs_on_easy_functions():
    theirs = pbo.published().query("function in (1, 6, 13) and algorithm != 'vga'")
    results = [gb.optimize(gb.problem(row.problem, 100), row.algorithm, seed=row.Index) for row in theirs.itertuples()]
    cells = pbo.compare(pd.DataFrame(theirs).assign(evaluations=[result.evaluations for result in results]))
    assert len(cells) == 33 and cells.p_holm.min() > 0.01 and 0.8 < np.exp(np.log(cells.ratio).mean()) < 1.25


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_annealing_needs_no_scale(scale):
    problem = gb.problem("spin-glass", 36)
    assert gb.optimize(
        lambda x: scale * problem(x), "annealing", size=36, target=scale * problem.optimum, max_evaluations=30_000
    ).solved


def test_the_rivals_run_and_are_counted(tmp_path):
    sweep_here(find_job("rivals"), tmp_path, repeats=1, max_evaluations=120, problems=["leading-ones"])
    runs = gb.load_results(tmp_path).set_index("algorithm").loc[["nevergrad", "pymoo", "optuna"]]
    assert (runs.status == "evaluation_limit").all() and (runs.evaluations == 120).all() and (runs.fitness > 3).all()


def test_nevergrad_starts_at_random_and_is_not_handicapped():
    runs = [
        gb.optimize(gb.problem("onemax", 50), rivals.with_nevergrad, seed=i, max_evaluations=3000) for i in range(5)
    ]
    assert all(run.solved and run.trace[0, 1] > 10 for run in runs)
    assert np.median([run.evaluations for run in runs]) < 450


@pytest.mark.parametrize("adapter", [rivals.with_nevergrad, rivals.with_pymoo, rivals.with_optuna])
def test_the_rivals_reach_every_value_of_a_variable(adapter):
    assert gb.optimize(np.sum, adapter, choices=[5, 4, 3, 5], target=13, max_evaluations=300).solved


def test_nevergrads_optimisers_that_plan_for_a_budget_run():
    result = gb.optimize(gb.problem("onemax", 50), rivals.with_nevergrad, optimizer="NGOpt", max_evaluations=20)
    assert (result.status, result.evaluations) == ("evaluation_limit", 20)
