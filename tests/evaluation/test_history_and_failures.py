"""History, failures, named variables and cheap constraints, for every preset."""

import json
import os
import shutil
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import psutil
import pytest
from scipy.optimize import linear_sum_assignment

import gomea_bench as gb
from gomea_bench.analysis import load_study
from gomea_bench.analysis.page import write_report
from tests.analysis.pages import without_scripts
from tests.api.test_optimize import every_preset, optimize
from tests.checkpoints.test_formats import OLD, changes
from tests.evaluation.test_costly import logged
from tests.helpers import alive, sweep_here, wait_for, write_job

SPACE = {"cc": ["gcc", "=1+1", "<b>"], "Level": ["01", "1", 1], "lto": [False, True], "x": [None, 0.5]}
BEST = {"cc": "=1+1", "Level": "01", "lto": True, "x": None}


def matches(labels):
    return sum(type(labels[name]) is type(label) and labels[name] == label for name, label in BEST.items())


@every_preset
def test_history_is_never_bought_again_and_can_be_the_result(preset, tmp_path):
    earlier, calls = [], []
    best = gb.optimize(logged(earlier), "ea", size=40, seed=5, max_evaluations=600, checkpoint=tmp_path / "log")
    result = optimize(logged(calls), preset, size=40, history=tmp_path / "log", max_evaluations=40)
    assert not set(calls) & set(earlier) and result.fitness >= best.fitness and result.trace[0, 0] == 0
    assert result.evaluations == len(calls) and (len(calls) == 40 or result.status == "exhausted")


def test_history_in_every_form():
    rows, values = np.eye(3, dtype=int), [1.0, None, 3.0]
    table = pd.DataFrame(rows).assign(value=values)
    by_text = pd.DataFrame({"solution": ["100", "010", "001"], "value": values})
    for history in ((rows, values), (table[[0, 1, 2]], table.value), table, by_text):
        result = gb.optimize(lambda x: 1 / 0, size=3, history=history, target=3)
        assert (result.solved, result.evaluations, result.solution.tolist()) == (True, 0, [0, 0, 1])


@pytest.mark.parametrize(
    ("history", "message"),
    [
        ([BEST | {"value": 1}, BEST | {"lto": 1, "value": 1}], "row 2: 'lto' has no label 1"),
        ([BEST | {"value": "good"}], "row 1: a value must be"),
        ([BEST | {"ccc": 1, "value": 1}], "Did you mean 'cc'"),
        (([[0, 0, 0, 0]], [1]), "row 1: a solution must be a dict"),
        (([BEST], [1, 2]), "1 solutions, but 2 values"),
    ],
)
def test_bad_history_names_its_row_and_makes_no_log(history, message, tmp_path):
    with pytest.raises(gb.InputError, match=message):
        gb.optimize(matches, variables=SPACE, history=history, max_evaluations=5, checkpoint=tmp_path / "log")
    assert not (tmp_path / "log").exists()


def test_a_log_of_an_older_revision_resumes_with_its_values_counted(tmp_path):
    log, calls = shutil.copy(OLD / "auto.csv", tmp_path), []
    before = gb.load_checkpoint(log)
    for limit in (130, 150, 150):
        with pytest.warns(UserWarning, match="other code"):
            result = gb.optimize(logged(calls, changes), "auto", size=12, max_evaluations=limit, checkpoint=log)
    assert (result.evaluations, len(calls), len(gb.load_checkpoint(log))) == (150, 30, 150)
    assert not {"".join(map(str, x)) for x in calls} & set(before.solution) and result.fitness >= before.value.max()


def flaky(x):
    if x[0] and x[1]:
        raise KeyError("a corner")
    return np.nan if x[2] and x[3] else x.sum()


@every_preset
def test_failures_count_and_are_logged_with_their_reason(preset, tmp_path):
    options = {"size": 8, "on_failure": "skip", "max_evaluations": 100, "checkpoint": tmp_path / "log", "seed": 1}
    result, again = (optimize(flaky, preset, **options) for _ in range(2))
    table = gb.load_checkpoint(tmp_path / "log")
    assert len(table) == result.evaluations and result.fitness == table.value.max() == again.fitness
    assert result.failures == table.error.notna().sum() == again.failures > 0
    assert (table.error[table.solution.str.startswith("11")] == "KeyError: 'a corner'").all()


def test_twenty_failures_at_the_start_show_the_first_error():
    calls = []
    with pytest.raises(KeyError, match="first 20 calls") as caught:
        gb.optimize(lambda x: {}[calls.append(x) or len(calls)], size=9, on_failure="skip", max_evaluations=99)
    assert (caught.value.args, len(calls)) == ((1,), 20)


@pytest.mark.slow
def test_a_hung_call_is_ended_with_its_children_and_a_dead_worker_replaced(tmp_path):
    def f(x):
        if x.tolist() == [1, 1, 1]:
            subprocess.run(f"(sleep 999 & echo $! > {tmp_path}/pid)", shell=True)  # no longer its child
            time.sleep(999)
        return os._exit(1) if not x.any() else x.sum() * int(os.environ["OMP_NUM_THREADS"])

    options = {"size": 3, "cache": True, "timeout": 1, "max_evaluations": 99}
    result = gb.optimize(f, "random", on_failure="skip", workers=os.cpu_count(), checkpoint=tmp_path / "log", **options)
    errors = gb.load_checkpoint(tmp_path / "log").set_index("solution").error
    assert (result.fitness, result.failures) == (2, 2) and "timeout" in errors["111"] and "died" in errors["000"]
    pid = int((tmp_path / "pid").read_text())
    wait_for(lambda: not alive([each for each in psutil.process_iter() if each.pid == pid]), 10)
    with pytest.raises(TimeoutError):
        gb.optimize(f, x0=[1, 1, 1], **options)
    with ThreadPoolExecutor() as pool, pytest.raises(gb.InputError, match="cannot be ended"):
        gb.optimize(f, executor=pool, **options)


def test_a_workers_exception_arrives_as_itself():
    class Crash(Exception):
        def __init__(self, code, where):
            super().__init__(f"{code} in {where}")
            self.code = code

    def f(x):
        raise Crash(7, "the solver")

    with pytest.raises(Crash, match="7 in the solver") as caught:
        gb.optimize(f, size=3, workers=2, max_evaluations=9)
    assert caught.value.code == 7 and ", in f\n" in str(caught.value.__cause__)


@pytest.mark.parametrize("preset", ["auto", "cgomea-p3", "ea", "bayes"])
def test_labels_stay_themselves(preset, tmp_path):
    options = {"variables": SPACE, "target": 4, "constraint": lambda labels: float(labels["cc"] == "gcc")}
    result = gb.optimize(matches, preset, x0=BEST | {"x": 0.5}, checkpoint=tmp_path / "log", **options)
    table = gb.load_checkpoint(tmp_path / "log")
    assert matches(result.solution) == 4 == matches(table.iloc[-1].to_dict() | {"lto": bool(table.lto.iloc[-1])})
    for history in (table, tmp_path / "log"):
        assert gb.optimize(matches, preset, history=history, **options).solution == BEST
    assert gb.optimize(matches, preset, x0=table[list(SPACE)], **options).evaluations == len(table)


@pytest.mark.slow
def test_the_options_in_a_job_and_labels_in_its_report(tmp_path):
    code = "def f(v):\n    return (v['CC'] == '<b>') + (v['lto'] is True) + 1 / (v['n'] != '1')\n"
    write_job(tmp_path, code + "def g(v):\n    return float(v['CC'] == 'gcc')", "own.py")
    write_job(tmp_path, "CC,lto,n,value\n'=1+1,FALSE,02,1\n", "old.csv")
    job = """
    repeats = 2
    max_evaluations = 30
    algorithms = [{preset = "ea"}]
    [[problems]]
    objective = "own.py:f"
    variables = {CC = ["gcc", "=1+1", "<b>"], lto = [false, true], n = ["1", "02"]}
    history = "old.csv"
    on_failure = "skip"
    constraint = "own.py:g"
    skip_infeasible = true
    """
    sweep_here(write_job(tmp_path, job), tmp_path)
    runs = gb.load_results(tmp_path)
    assert [json.loads(each) for each in runs.labels] == [{"CC": "<b>", "lto": True, "n": "02"}] * 2
    assert runs.evaluations.tolist() == [7, 7] and runs.failures.tolist() == [4, 4]
    page = without_scripts(write_report(load_study(tmp_path), tmp_path / "report").read_text("utf-8"))
    assert "&lt;b&gt;" in page and "<b>" not in page


@pytest.mark.slow
@every_preset
def test_a_search_moves_within_a_thin_feasible_set(preset):
    worth, calls = np.random.default_rng(0).random(60), []
    options = {"size": 60, "dtype": "int64", "constraint": lambda x: abs(x.sum() - 6), "skip_infeasible": True}
    result = optimize(lambda x: calls.append(x.sum()) or worth @ x, preset, max_evaluations=200, **options)
    assert calls == [6] * result.evaluations and result.fitness > 0.93 * np.sort(worth)[-6:].sum()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_ten_of_100(seed):
    worth = np.random.default_rng(seed).random(100)
    options = {"size": 100, "dtype": "int64", "constraint": lambda x: abs(x.sum() - 10), "skip_infeasible": True}
    assert gb.optimize(worth.dot, "auto", target=np.sort(worth)[-10:].sum(), max_evaluations=1000, **options).solved


def test_repair_keeps_rows_and_columns_of_an_assignment():
    worth = np.random.default_rng(0).random(25)

    def violation(x):
        return sum(abs(x.reshape(5, 5).sum(axis) - 1).sum() for axis in (0, 1))

    best = worth.reshape(5, 5)[linear_sum_assignment(worth.reshape(5, 5), maximize=True)].sum()
    assert gb.optimize(
        worth.dot,
        "ea",
        size=25,
        dtype="int64",
        constraint=violation,
        skip_infeasible=True,
        target=best,
        max_evaluations=80,
    ).solved


@pytest.mark.parametrize("preset", ["auto", "bayes"])
def test_without_a_feasible_solution_it_says_so_and_gives_the_least_violation(preset):
    options = {"size": 9, "dtype": "int64", "constraint": lambda x: 11 - x.sum(), "skip_infeasible": True}
    with pytest.warns(UserWarning, match="least violation is 2"):
        result = gb.optimize(lambda x: 1 / 0, preset, max_evaluations=9, **options)
    assert (result.status, result.violation, result.evaluations, result.feasible) == ("infeasible", 2, 0, False)
