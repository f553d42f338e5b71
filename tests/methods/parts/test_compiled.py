"""Parts and whole algorithms that are `@njit` functions."""

import signal
import sys
import threading
import time

import numpy as np
import pytest
from numba import njit
from numba.core import event

import gomea_bench as gb
from gomea_bench.methods import METHODS
from gomea_bench.methods.choosing import user_settings
from tests.helpers import run

pytestmark = pytest.mark.slow  # users' functions are compiled anew in each process

TRAP = gb.problem("trap5", 20)
SYMBOLS = gb.problem("categorical-nk", 8, choices=3)


@njit
def sample(objective, size, rng, offset=0):
    choices = objective.choices
    x = np.zeros(size, np.int64)
    while True:
        for v in range(size):
            x[v] = int(rng.random() * choices[v]) + offset
        objective(x)


@njit
def neighbours(solutions, fitness, objective, rng):
    return [[v, v + 1] for v in range(solutions.shape[1] - 1)]


@njit
def agreement(solutions, fitness, objective, rng):
    size = solutions.shape[1]
    matrix = np.zeros((size, size))
    for x in solutions:
        for u in range(size):
            for v in range(size):
                matrix[u, v] += x[u] == x[v]
    return matrix


@njit
def mix(x, fx, subsets, donors, objective, rng, dependencies):
    for i in range(len(subsets)):
        donor = objective.elitist if len(dependencies[i]) % 2 else donors[int(rng.random() * len(donors))]
        trial = x.copy()
        for v in subsets[i]:
            trial[v] = donor[v]
        value = objective(trial)
        if value >= fx or value == objective.best:
            x, fx = trial, value
    return x, fx


@njit
def climb(x, fx, objective, rng):
    trial = x.copy()
    trial[int(rng.random() * len(x))] = 0
    value = objective(trial)
    return (trial, value) if value > fx else (x, fx)


PARTS = {"linkage": neighbours, "similarity": agreement, "mixing": mix, "hill_climber": climb}


@pytest.mark.parametrize("setting", PARTS)
def test_a_compiled_part_is_compiled_beforehand_and_makes_the_run_of_its_python_source(setting):
    function = PARTS[setting]
    for problem in (TRAP, SYMBOLS):
        options = {"target": 99, "max_evaluations": 3000}
        plain = gb.optimize(problem, **options, **{setting: function.py_func})
        gb.optimize(problem, max_evaluations=1, **{setting: function})  # ends before any part is called
        with event.install_recorder("numba:compile") as recorder:
            compiled = gb.optimize(problem, **options, **{setting: function})
        assert not recorder.buffer
        assert compiled.evaluations == 3000 and np.array_equal(compiled.trace, plain.trace)


@pytest.mark.parametrize("problem", [gb.problem("onemax", 8), SYMBOLS], ids=["bits", "symbols"])
def test_a_compiled_algorithm_stops_at_the_target_as_its_python_source_does(problem):
    METHODS["user"].compile_user_code(user_settings(sample, {}))
    signatures = list(sample.signatures)
    compiled, plain = gb.optimize(problem, sample), gb.optimize(problem, sample.py_func)
    assert compiled.solved and compiled.evaluations == plain.evaluations == compiled.trace[-1, 0]
    assert signatures and sample.signatures == signatures


def test_a_compiled_algorithm_stops_at_the_limits():
    problem = gb.problem("trap5", 200)
    assert gb.optimize(problem, sample, max_evaluations=1234).evaluations == 1234
    assert gb.optimize(problem, sample, max_seconds=0.02).status == "time_limit"
    assert gb.optimize(gb.problem("onemax", 4), sample, cache=True, target=9).evaluations == 16


def test_ctrl_c_ends_a_compiled_algorithm():
    timer = threading.Timer(0.05, signal.raise_signal, [signal.SIGINT])
    with pytest.raises(KeyboardInterrupt) as caught:
        gb.optimize(gb.problem("trap5", 200), sample, max_seconds=60, on_improvement=lambda *_: start_once(timer))
    assert caught.value.result.status == "interrupted" and caught.value.result.evaluations > 0


def start_once(timer):
    if timer.ident is None:
        timer.start()


def test_the_objectives_own_error_passes_through_compiled_code():
    with pytest.raises(ZeroDivisionError):
        gb.optimize(lambda x: 1 / int(x[0]), sample, size=5, max_evaluations=99)
    with pytest.raises(gb.ObjectiveError, match="NaN"):
        gb.optimize(lambda x: np.nan, sample, size=5, max_evaluations=99)


@pytest.mark.parametrize("offset", [1, -1, 256])
def test_compiled_code_cannot_evaluate_what_is_no_solution(offset):
    with pytest.raises(gb.InputError, match="the algorithm must pass a flat sequence of 20 bits"):
        gb.optimize(TRAP, sample, offset=offset)
    with pytest.raises(gb.InputError, match="the algorithm must pass 8 whole numbers"):
        gb.optimize(SYMBOLS, sample, offset=offset)


def test_code_that_numba_cannot_compile_is_an_error_that_names_it():
    @njit
    def sleepy(x, fx, objective, rng):
        time.sleep(0)
        return x, fx

    with pytest.raises(gb.InputError, match="numba cannot compile the hill_climber function sleepy"):
        gb.optimize(TRAP, hill_climber=sleepy)


def test_a_compiled_algorithm_is_refused_on_several_objectives():
    with pytest.raises(gb.InputError, match="takes one objective"):
        gb.optimize(gb.problem("lotz", 9), sample)
    with pytest.raises(gb.InputError, match="numba cannot compile the algorithm"):
        gb.optimize(gb.problem("lotz", 9), lambda objective, size, rng: sample(objective, size, rng))


def test_no_kernel_is_compiled_or_loaded_once_a_search_has_begun():
    script = """
import gomea_bench as gb
from numba.core import event
from gomea_bench import parts
from gomea_bench.methods.gomea import search

def listening(*arguments, search=search.search):
    with event.install_recorder("numba:compiler_lock") as recorder:
        try:
            return search(*arguments)
        finally:
            assert not recorder.buffer, options

search.search = listening
for options in [
    {"relearn": 0.1},
    {"hill_climber": parts.single_hill_climber},
    {"mixing": parts.cgom, "forced_improvement": True},
    {"similarity": "true"},
    {"linkage": "random-tree"},
    {"linkage": parts.linkage_tree},
    {"diagnostics": True},
]:
    for name in ("nk-s1", "categorical-nk"):
        gb.optimize(gb.problem(name, 12), target=1e9, max_evaluations=1500, **options)
"""
    run([sys.executable, "-c", script])
