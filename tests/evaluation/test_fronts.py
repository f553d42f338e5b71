"""Runs with several objectives, against enumeration, with every option."""

import json
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gomea_bench as gb
from gomea_bench.analysis.indicators import front_at
from gomea_bench.engine.fronts.archive import BOUND
from gomea_bench.evaluation.speculation import repair
from tests.helpers import CLI, SEVERAL, run

every_method = pytest.mark.parametrize("method", SEVERAL)


def naive_front(points, minimize):
    points = set(map(tuple, np.asarray(points, float).tolist()))
    signs = np.where(minimize, -1, 1)
    return {p for p in points if not any(q != p and (signs * q >= signs * p).all() for q in points)}


def as_set(front):
    found = set(map(tuple, front.tolist()))
    assert len(found) == len(front)
    return found


def two(x):
    return int(x[:6].sum()) - int(x[6]), int(x.sum()) + 2 * int(x[0])


def recording(function):
    seen = []
    return seen, lambda x: seen.append(function(x)) or seen[-1]


@every_method
@settings(max_examples=12)
@given(st.lists(st.booleans(), min_size=2, max_size=3), st.integers(1, 6), st.integers(0, 999))
def test_a_front_equals_enumeration(method, minimize, size, seed):
    table = np.random.default_rng(seed).integers(-9, 9, (*[2] * size, len(minimize))) / 4
    expected = naive_front(table.reshape(-1, len(minimize)), minimize)
    options = {"size": size, "minimize": minimize, "seed": seed, "max_evaluations": 200_000}
    result = gb.optimize(lambda x: table[tuple(x)], method, target=list(expected), **options)
    assert result.solved and as_set(result.front) == expected
    assert np.array_equal([table[tuple(x)] for x in result.solutions], result.front)


@every_method
@pytest.mark.parametrize("m", [2, 5, 8])
def test_the_front_and_its_progress_are_the_best_of_all_that_was_evaluated(method, m):
    weights, minimize = np.random.default_rng(m).integers(-5, 6, (m, 12)), [i % 2 == 0 for i in range(m)]
    seen, objective = recording(lambda x: weights @ x)
    result = gb.optimize(objective, method, size=12, objectives=m, minimize=minimize, max_evaluations=130)
    assert len(seen) == result.evaluations == 130 and np.isnan(result.fitness)
    assert as_set(result.front) == naive_front(seen, minimize)
    for mark in (1, 5, 30, 100, 130):
        assert as_set(front_at(result.progress, mark)) == naive_front(seen[:mark], minimize)


@every_method
def test_labels_constraints_and_failures(method, monkeypatch):
    monkeypatch.setattr(repair, "MOST_TRIES", 10_000)  # enough for 24 solutions
    variables = {"a": ["x", "y", "z"], "b": [0, 1, 2, 3], "c": [False, True]}

    def objective(v):
        if v["a"] == "z" and v["b"] == 1:
            raise RuntimeError("crashed")
        return "xyz".index(v["a"]) * 4 + v["b"], "xyz".index(v["a"]) * 3 + v["b"] - v["c"]

    every = [dict(zip(variables, each, strict=True)) for each in product(*variables.values())]
    expected = naive_front([objective(v) for v in every if v["b"] < 3 and (v["a"], v["b"]) != ("z", 1)], [False, True])
    options = {"variables": variables, "minimize": [False, True], "on_failure": "skip", "max_evaluations": 3000}
    for skip in (False, True):
        result = gb.optimize(
            objective, method, constraint=lambda v: max(0, v["b"] - 2), skip_infeasible=skip, **options
        )
        assert as_set(result.front) == expected and result.failures and result.feasible
        assert np.array_equal(list(map(objective, result.solutions)), result.front)
    assert list(result.table()) == ["value1", "value2", "a", "b", "c"]


@every_method
def test_a_checkpoint_resumes_and_serves_as_history(method, tmp_path):
    options = {"size": 20, "minimize": [False, True]}
    whole = gb.optimize(two, method, max_evaluations=260, **options)
    seen, objective = recording(two)
    for limit in (120, 260):
        part = gb.optimize(objective, method, max_evaluations=limit, checkpoint=tmp_path / "log", **options)
    assert len(seen) == 260 and as_set(part.front) == naive_front(seen, [False, True])
    assert method == "auto" or np.array_equal(part.front, whole.front)
    assert np.array_equal(gb.load_checkpoint(tmp_path / "log")[["value1", "value2"]], seen)
    for history in (tmp_path / "log", part.table(), (part.solutions, part.front)):
        more, objective = recording(two)
        later = gb.optimize(objective, method, max_evaluations=5, history=history, seed=1, **options)
        assert len(more) == 5 and as_set(later.front) == naive_front(seen + more, [False, True])


@every_method
def test_ask_and_tell_outlive_a_process(method, tmp_path):
    options, told = {"size": 20, "minimize": [False, True], "checkpoint": tmp_path / "log"}, []
    for _ in range(3):
        with gb.Optimizer(method, **options) as optimizer:
            plate = optimizer.ask(24)
        assert len({bytes(x) for x in plate}) == 24
        with gb.Optimizer(method, **options) as optimizer:
            optimizer.tell(plate.pop(), None)
            for x in plate[::-1]:
                optimizer.tell(x, two(x))
            told += map(two, plate)
            assert as_set(optimizer.result.front) == naive_front(told, [False, True])


@pytest.mark.slow
def test_workers_and_an_algorithm_of_ones_own():
    result = gb.optimize(two, "nsga2", size=12, objectives=2, workers=2, max_evaluations=150)
    assert np.array_equal(list(map(two, result.solutions)), result.front) and result.evaluations == 150

    def everything(objective, size, rng):
        for x in product((0, 1), repeat=size):
            assert len(objective(x)) == objective.objectives == 2

    result = gb.optimize(two, everything, size=7, minimize=[False, True], max_evaluations=500)
    assert as_set(result.front) == naive_front([two(np.array(x)) for x in product((0, 1), repeat=7)], [False, True])


def test_a_front_past_its_bound_is_thinned_and_says_so():
    weights = 2.0 ** np.arange(30)
    with pytest.warns(UserWarning, match="thinned"):
        result = gb.optimize(
            lambda x: [weights @ x] * 2, "gsemo", size=30, minimize=[False, True], max_evaluations=9000
        )
    assert result.thinned and BOUND / 2 < len(result.front) <= BOUND and "thinned" in str(result)


@pytest.mark.parametrize("values", [1.0, (1, 2, 3), [1], "ab", (1, None), (1, np.nan)], ids=repr)
def test_a_wrong_number_of_values_is_an_error(values):
    with pytest.raises(gb.ObjectiveError):
        gb.optimize(lambda x: values, "gsemo", size=5, objectives=2, max_evaluations=9)


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("bayes", {}, "bayes takes one objective"),
        ("cgomea-p3", {}, "use auto, "),
        ("auto", {"noisy": True}, "lucky draws"),
        ("auto", {"objectives": 9}, "objectives"),
        ("auto", {"minimize": [True] * 3}, "each of the 2"),
        ("auto", {"target": 3}, "list of points"),
        ("nsga2", {"objectives": None}, "takes several objectives"),
    ],
)
def test_what_cannot_work_is_refused(method, options, message):
    with pytest.raises(gb.InputError, match=message):
        gb.optimize(two, method, **{"size": 9, "objectives": 2, "max_evaluations": 9} | options)


@pytest.mark.slow
def test_the_commands_take_directions(tmp_path):
    (tmp_path / "f.py").write_text("def f(x):\n    return x.sum(), x[:3].sum()\n")
    flags = ["--size", 5, "--directions", "max,min"]
    printed = run(CLI, "solve", "f.py:f", *flags, "--preset", "gsemo", "--max-evaluations", 900, "--json", cwd=tmp_path)
    facts = json.loads(printed.splitlines()[-1])
    assert facts["front"] == [[5, 3], [4, 2], [3, 1], [2, 0]] and facts["solutions"][::3] == ["11111", "00011"]
    assert "front: 7 points\n  6 0  111111\n" in run(CLI, "solve", "lotz", "--size", 6, "--preset", "gsemo")

    run(CLI, "ask", "log", *flags, "--preset", "gsemo", "-n", 3, "--out", "plate.csv", cwd=tmp_path)
    pd.read_csv(tmp_path / "plate.csv").assign(value1=[1, 2, 3], value2=[5, 1, 2]).to_csv(
        tmp_path / "plate.csv", index=False
    )
    assert "2 points: 2 to 3 (maximised); 1 to 2 (minimised)" in run(CLI, "tell", "log", "plate.csv", cwd=tmp_path)


def test_a_front_is_drawn():
    for name, lines in (("lotz", 1), ("rho-mnk-m4", None)):
        result = gb.optimize(gb.problem(name, 8), "gsemo", max_evaluations=200)
        assert len(result.plot().lines) == (lines or len(result.front))
