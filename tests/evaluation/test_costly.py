"""x0, cache, checkpoint, workers and constraints, for every preset."""

import json
import os
import random
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import ioh
import numpy as np
import pandas as pd
import pytest

import gomea_bench as gb
from gomea_bench.analysis import load_study, tables
from gomea_bench.analysis.page import write_report
from gomea_bench.evaluation import history
from tests.api.test_optimize import every_preset, optimize
from tests.helpers import CLI, run, start, sweep_here, wait_for, write_job

NK = gb.problem("nk-s1", 40, scramble=True)


def logged(calls, function=NK):
    return lambda x: calls.append(x.tobytes()) or function(x)


def same(a, b):
    return (a.evaluations, a.status) == (b.evaluations, b.status) and np.array_equal(a.trace, b.trace)


@every_preset
def test_x0_is_evaluated_first_and_used(preset):
    starts, calls, trap = np.ones((2, 200), int), [], gb.problem("trap5", 200)
    starts[0], starts[1, 7] = 0, 0
    result = optimize(logged(calls, trap), preset, size=200, x0=starts, target=200, max_evaluations=20_000)
    assert calls[:2] == [bytes(row.tolist()) for row in starts]
    near = sum(np.frombuffer(x, np.uint8).sum() > 170 for x in calls[2:])
    assert result.solved or near or preset in ("random", "umda")  # those two draw from no single solution


@every_preset
def test_a_cache_repeats_nothing_and_changes_no_course(preset):
    plain, cached = [], []
    optimize(logged(plain), preset, size=40, max_evaluations=1500)
    distinct = list(dict.fromkeys(plain))
    result = optimize(logged(cached), preset, size=40, max_evaluations=len(distinct), cache=True)
    assert cached == distinct and result.evaluations == len(cached)


@pytest.mark.parametrize(("preset", "size"), [("cgomea-p3", 8), ("auto", 8), ("rls", 30)])
def test_a_run_that_finds_nothing_new_ends(preset, size):
    result = gb.optimize(gb.problem("onemax", size), preset, target=99, cache=True)
    assert result.status == "exhausted" and result.evaluations <= 2**size and result.fitness == size


def test_the_cache_is_bounded(monkeypatch):
    monkeypatch.setattr(history, "MAX_KEPT", 20)
    assert gb.optimize(gb.problem("onemax", 6), "random", target=9, cache=True, max_evaluations=500).evaluations == 500


@every_preset
def test_workers_keep_the_course_count_every_call_and_ignore_the_order_of_finishing(preset):
    def jittery(x):
        time.sleep(random.random() / 5000)
        return NK(x)

    plain, batched = [], [[], []]
    optimize(logged(plain), preset, size=40, max_evaluations=60)
    with ThreadPoolExecutor(4) as pool:
        a, b = (
            optimize(logged(calls, jittery), preset, size=40, max_evaluations=301, executor=pool) for calls in batched
        )
    assert same(a, b) and len(batched[0]) == a.evaluations == 301 and set(plain) <= set(batched[0])


@pytest.mark.slow
def test_a_worker_that_has_loaded_much_data_is_not_replaced(tmp_path):
    def objective(x):
        if not hasattr(sys, "data_set"):
            sys.data_set = np.ones(42_000_000)  # 340 MB
        time.sleep(0.4)  # loky looks at a worker's memory once a second
        return os.getpid()

    gb.optimize(objective, "random", size=30, max_evaluations=6, timeout=60, checkpoint=tmp_path / "log")
    assert gb.load_checkpoint(tmp_path / "log").value.nunique() == 1


def test_processes_take_lambdas_and_a_dead_one_leaves_the_best():
    options = {"size": 30, "dtype": "int64", "workers": 2, "target": 30}
    with ThreadPoolExecutor(2) as pool:
        assert same(*(gb.optimize(lambda x: x.sum(), executor=each, **options) for each in (None, pool)))
    with pytest.raises(gb.ObjectiveError, match="worker died") as caught:
        gb.optimize(lambda x: os._exit(1) if x.sum() > 25 else x.sum(), **options)
    assert caught.value.result.fitness == 25


@pytest.mark.slow
@every_preset
@pytest.mark.parametrize("workers", [1, 3])
@pytest.mark.filterwarnings("ignore:.*other code")  # the list of crashes is data to it
def test_all_options_together_resume_after_errors_and_torn_records(preset, workers, tmp_path):
    calls, path = [], tmp_path / "log"

    def fragile(x):
        if crashes and len(calls) >= crashes[0]:
            raise RuntimeError(crashes.pop(0))
        return logged(calls)(x)

    with ThreadPoolExecutor(1) as pool:
        options = {"size": 40, "workers": workers, "executor": pool, "x0": [0] * 40, "cache": True, "minimize": True}
        options["constraint"] = lambda x: max(0, int(x.sum()) - 22)
        crashes, whole = [7, 50], optimize(lambda x: NK(x), preset, max_evaluations=200, **options)
        for _ in range(2):
            with pytest.raises(RuntimeError):
                optimize(fragile, preset, checkpoint=path, max_evaluations=200, **options)
            path.write_bytes(path.read_bytes() + b"0101")
        optimize(fragile, preset, checkpoint=path, max_evaluations=100, **options)
        assert same(optimize(fragile, preset, checkpoint=path, max_evaluations=200, **options), whole)
    table = gb.load_checkpoint(path)
    assert len(calls) == len(set(calls)) == len(table) == whole.evaluations
    assert list(table.value) == [NK(x) for x in table.solution] and len(pd.read_csv(path, comment="#")) == len(table)


@pytest.mark.slow
def test_random_sigkills_give_the_undisturbed_trace(tmp_path):
    script = """
import sys, time, gomea_bench as gb
problem = gb.problem("nk-s1", 80)
slow = lambda x: time.sleep(float(sys.argv[1])) or problem(x)
print(gb.optimize(slow, size=80, max_evaluations=3000, checkpoint=sys.argv[2]).trace.tolist())
"""
    command, path, rng = [sys.executable, "-c", script], tmp_path / "log", random.Random(0)
    for _ in range(20):
        enough, process = (
            (path.stat().st_size if path.exists() else 0) + rng.randint(1, 5000),
            start(command, 0.002, path),
        )
        wait_for(lambda enough=enough: path.exists() and path.stat().st_size > enough)
        process.send_signal(signal.SIGKILL)
        assert process.communicate() and process.returncode == -signal.SIGKILL
    assert run(command, 0, path) == run(command, 0, tmp_path / "other")
    assert path.read_bytes() == (tmp_path / "other").read_bytes()


@pytest.mark.parametrize("change", [{"seed": 1}, {"problem": NK.scrambled(9)}, {"algorithm": "p3"}, {"minimize": True}])
def test_the_log_of_another_run_is_refused_and_left(change, tmp_path):
    call = {"problem": NK, "max_evaluations": 50, "checkpoint": tmp_path / "log"}
    gb.optimize(**call)
    before = (tmp_path / "log").read_bytes()
    with pytest.raises(gb.InputError, match="another run"):
        gb.optimize(**call | change)
    assert (tmp_path / "log").read_bytes() == before


def test_other_files_damage_and_other_code(tmp_path):
    call = {"size": 9, "max_evaluations": 20, "checkpoint": (path := write_job(tmp_path, "my thesis", "log"))}
    with pytest.raises(gb.InputError, match="not a checkpoint"):
        gb.optimize(lambda x: 1, **call)
    path.unlink()
    drawn = gb.optimize(lambda x: 1, seed=None, **call)
    with pytest.warns(UserWarning, match="other code"):
        assert gb.optimize(lambda x: 2, seed=None, **call).seed == drawn.seed
    path.write_text(path.read_text().replace(",1.0,", ",7.0,", 1))
    with pytest.raises(gb.InputError, match="line 3 is damaged"):
        gb.optimize(lambda x: 1, seed=None, **call)


@every_preset
def test_a_feasible_solution_beats_any_infeasible_one(preset):
    options = {"size": 10, "dtype": "int64", "target": 5, "max_evaluations": 3000}
    result = optimize(np.sum, preset, constraint=lambda x: max(0, x.sum() - 4) * 1e-9, **options)
    assert (result.fitness, result.violation, result.solved, result.trace[:, 1].max()) == (4, 0, False, 4)
    result = optimize(np.sum, preset, constraint=lambda x: 9 - x[:6].sum(), **options)
    assert (result.violation, result.solved, result.fitness) == (3, False, result.solution.sum())
    assert "infeasible" in str(result) and not len(result.trace)


@pytest.mark.parametrize(
    "make",
    [lambda: gb.problem("max-coverage-2100"), lambda: ioh.get_problem(2100, problem_class=ioh.ProblemClass.GRAPH)],
)
def test_iohs_constraints(make):
    early, late = (gb.optimize(make(), "rls", max_evaluations=limit) for limit in (5, 5000))
    assert early.violation == early.solution.sum() - 10 and late.violation == 0 and late.fitness > 300


def test_a_callback_ends_the_run_and_a_result_shows_itself(capsys):
    result = gb.optimize(lambda x: NK(x), size=40, callback=lambda so_far: so_far.fitness > 22, progress=True)
    assert result.status == "stopped" and result.fitness > 22 and "best" in capsys.readouterr().err
    assert result.summary().startswith("Stopped after") and result.plot().lines[0].get_ydata()[-1] == result.fitness


@pytest.mark.slow
def test_in_solve_and_in_a_job(tmp_path):
    write_job(tmp_path, "def few(x):\n    return max(0, int(x.sum()) - 3)\n\ndef never(x):\n    return 1\n", "g.py")
    flags = (
        "onemax --size 8 --constraint g.py:few --x0 11100000 --cache --checkpoint log --workers 2 --max-evaluations 30"
    )
    facts = json.loads(run(CLI, "solve", *flags.split(), "--json", cwd=tmp_path, stderr=subprocess.DEVNULL))
    assert (facts["solution"], facts["violation"], len(gb.load_checkpoint(tmp_path / "log"))) == ("11100000", 0, 30)
    job = """
    repeats = 2
    max_evaluations = 100
    problems = [
      {name="onemax", sizes=8, constraint="g.py:few", x0="11111111"}, {name="trap5", sizes=10, constraint="g.py:never"},
    ]
    algorithms = [{name="ours", preset="p3", cache=[false, true]}]
    """
    sweep_here(write_job(tmp_path, job), tmp_path)
    table = tables.summary(load_study(tmp_path).runs)
    assert list(table.algorithm) == ["ours cache=false", "ours cache=true"] * 2
    assert list(table.feasible_share) == [1, 1, 0, 0] and list(table.median_fitness) == [3, 3, -np.inf, -np.inf]
    assert "feasible share" in write_report(load_study(tmp_path), tmp_path / "report").read_text("utf-8")


def test_an_overflow_in_the_constraint_is_blamed_on_it():
    with pytest.raises(gb.ObjectiveError, match="the constraint's arithmetic wrapped"):
        gb.optimize(np.count_nonzero, size=10, constraint=lambda x: x.sum() - 11, max_evaluations=9)
