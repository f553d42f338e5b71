import itertools
import os
import signal
import sys
import threading
import time
import traceback

import ioh
import numba
import numpy as np
import pytest

import gomea_bench as gb
from gomea_bench.methods import PRESETS
from gomea_bench.methods.gomea.generational import Ims
from tests.helpers import SINGLE, run

NINE = [
    ("trap5", 40),
    ("trap5-overlap", 40),
    ("bimodal-trap", 18),
    ("nk-s1", 40),
    ("hiff", 64),
    ("maxcut-sparse", 49),
    ("maxcut-dense", 25),
    ("spin-glass", 36),
    ("maxsat", 50),
]
# graybox and bayes have tests of their own: one is no black box, and the other thinks too long for these budgets.
every_preset = pytest.mark.parametrize("preset", [name for name in SINGLE if name not in ("graybox", "bayes")])


def optimize(problem, preset, **options):
    return gb.optimize(problem, preset, population=60 if PRESETS[preset].scheme == "single" else None, **options)


@every_preset
@pytest.mark.parametrize("limit", [1, 2, 31, 777, 5000])
def test_evaluations_are_calls_and_the_limit_is_exact(preset, limit):
    problem, values = gb.problem("nk-s1", 80), []
    result = optimize(lambda x: values.append(problem(x)) or values[-1], preset, size=80, max_evaluations=limit)
    assert (result.evaluations, len(values), result.status) == (limit, limit, "evaluation_limit")
    assert result.fitness == max(values) == problem(result.solution)
    gains = np.flatnonzero(np.diff(np.maximum.accumulate(values), prepend=-1))
    assert result.trace.tolist() == [[i + 1, values[i]] for i in gains]


@every_preset
def test_a_run_ends_at_the_evaluation_that_reaches_the_target(preset):
    values = []
    result = optimize(lambda x: values.append(x.sum()) or values[-1], preset, size=30, target=27)
    assert result.solved and result.evaluations == len(values) and max(values[:-1]) < 27 <= values[-1]


@every_preset
@pytest.mark.parametrize(("name", "size"), NINE)
def test_the_seed_alone_decides_the_run(preset, name, size):
    problem, options = gb.problem(name, size, scramble=True), {"max_evaluations": 20_000}
    full, incremental = (optimize(problem, preset, evaluation=mode, **options) for mode in ("full", "incremental"))
    assert (full.evaluation, incremental.evaluation) == ("full", "incremental")
    assert full.evaluations == incremental.evaluations and np.array_equal(full.trace, incremental.trace)
    assert (full.solution == incremental.solution).all() and problem(full.solution) == full.fitness
    assert not np.array_equal(optimize(problem, preset, seed=1, **options).trace, full.trace)


@pytest.mark.parametrize("scheme", ["single", "ims", "p3", "p3mi"])
def test_every_combination_of_settings_works(scheme):
    grid = dict.fromkeys(("donor_search", "filtered", "forced_improvement", "tournament"), (True, False))
    grid |= {"hill_climber": ("none", "single", "exhaustive"), "similarity": ("mi", "nmi")}
    grid |= {"order": ("random", "ascending"), "threshold": (None, 0.7)}
    problem, population = gb.problem("trap3", 15), 101 if scheme == "single" else None
    for values in itertools.product(*grid.values()):
        settings = dict(zip(grid, values, strict=True), scheme=scheme, population=population)
        assert gb.optimize(problem, "gomea", max_evaluations=10**5, **settings).solved, settings


@every_preset
@pytest.mark.parametrize("size", [1, 2, 3])
def test_tiny_problems_with_a_target_out_of_reach_end(preset, size):
    result = optimize(gb.problem("onemax", size), preset, target=9, max_evaluations=3000)
    assert result.fitness == size and not result.solved


def test_a_single_population_ends_by_itself():
    problem = gb.problem("trap5", 100)
    assert gb.optimize(problem, "gomea-best", population=4).status == "converged"
    assert gb.optimize(problem, "gomea", population=50, max_generations=1).status == "generation_limit"


def test_ims_gives_each_population_four_generations_for_one_of_the_next():
    class Idle:
        def __init__(self, n):
            self.members, self.fitness, self.generations = self, np.zeros(n), 0
            made.append(self)

        def ended(self):
            return None

        def advance(self):
            self.generations += 1

    made = []
    scheme = Ims(Idle)
    for _ in range(3):
        scheme.iterate()
    assert [(len(each.fitness), each.generations) for each in made] == [(2, 63), (4, 15), (8, 3)]


@every_preset
def test_the_time_limit_ends_a_run(preset):
    result = optimize(gb.problem("nk-s1", 1280), preset, target=1e9, max_seconds=0.01)
    assert result.status == "time_limit" and result.seconds >= 0.01


def test_the_time_limit_is_kept_within_one_hill_climb():
    result = gb.optimize(lambda x: time.sleep(0.03) or 0, size=1000, max_seconds=0.1)
    assert result.status == "time_limit" and result.evaluations <= 4


@pytest.mark.parametrize("problem", [gb.problem("nk-s1", 640), lambda x: 0.0])
def test_ctrl_c_raises_with_the_best_so_far(problem):
    def press(*_):
        threading.Timer(0.05, os.kill, (os.getpid(), signal.SIGINT)).start() if next(first) == 0 else None

    first = itertools.count()
    with pytest.raises(KeyboardInterrupt) as caught:
        gb.optimize(problem, size=640, target=1e9, max_seconds=60, on_improvement=press)
    assert caught.value.result.fitness == problem(caught.value.result.solution)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_a_fractional_target_is_not_missed_and_a_large_one_not_granted():
    assert sum([0.1] * 10) < 1
    tenths = gb.optimize(lambda x: sum(0.1 * bit for bit in x), size=10, target=1.0, max_evaluations=999)
    assert tenths.solved and tenths.solution.all()
    assert not gb.optimize(lambda x: 1e14 + x.sum(), size=5, target=1e14 + 6, max_evaluations=999).solved


def vandal(x):
    ones = x.sum()
    x[:] = 1
    return ones


def broken(x):
    if x.sum() > 14:
        raise KeyError("my own message")
    return x.sum()


both_kinds = pytest.mark.parametrize("kind", [lambda function: function, numba.njit], ids=["python", "numba"])


@both_kinds
def test_an_objective_that_changes_its_argument_does_no_harm(kind):
    result = gb.optimize(kind(vandal), size=30, minimize=True, target=0)
    expected = gb.optimize(gb.problem("onemax", 30), minimize=True, target=0)
    assert result.fitness == 0 == result.solution.sum() and np.array_equal(result.trace, expected.trace)


@both_kinds
def test_an_objectives_exception_surfaces(kind):
    with pytest.raises(KeyError, match="my own message") as caught:
        gb.optimize(kind(broken), size=20, target=20)
    assert kind is numba.njit or traceback.extract_tb(caught.tb)[-1].name == "broken"


@both_kinds
@pytest.mark.parametrize("preset", ["cgomea-p3", "cgomea-model", "dsmga2-ims"])
def test_nan_is_an_error_that_shows_the_solution(kind, preset):
    with pytest.raises(gb.ObjectiveError, match=r"NaN .* solution 11111\."):
        gb.optimize(kind(lambda x: np.nan if x.all() else x.sum()), preset, size=5, target=9)


@pytest.mark.parametrize("value", [None, "3", [1, 2], np.ones(2)])
def test_an_objective_must_return_a_number(value):
    with pytest.raises(gb.ObjectiveError, match="one number"):
        gb.optimize(lambda x: value, size=5, target=9)


@every_preset
def test_infinite_penalties_work(preset):
    assert optimize(lambda x: -np.inf if x[0] else x.sum(), preset, size=12, target=11).solved


def test_ioh_problems():
    problem = ioh.get_problem("LeadingOnes", 3, 16, ioh.ProblemClass.PBO)
    result = gb.optimize(problem)
    assert result.solved and problem.state.optimum_found and result.evaluations == problem.state.evaluations
    with pytest.raises(gb.InputError, match="not on bit strings"):
        gb.optimize(ioh.get_problem("Sphere", 1, 5))


def test_a_users_algorithm_is_counted_and_stopped_even_if_it_catches_errors():
    def guess(objective, size, rng, bias):
        while True:
            try:
                objective(rng.random(size) < bias)
            except Exception:
                continue

    problem = gb.problem("onemax", 40)
    assert gb.optimize(problem, guess, bias=0.5, max_evaluations=123).evaluations == 123
    assert gb.optimize(problem, guess, bias=0.99).solved


def test_beating_a_best_known_target_is_flagged():
    modest = gb.Problem("modest", gb.problem("trap5", 20).objective, 0.5, "best-known")
    assert gb.optimize(modest).beat_best_known and gb.optimize(modest, target=20).beat_best_known
    assert not gb.optimize(gb.problem("trap5", 20), target=1).beat_best_known


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"algorithm": "cgomea-p4"}, "Did you mean 'cgomea-p3'"),
        ({"algorithm": "gomea-best"}, "needs a population"),
        ({"algorithm": "dsmga2", "population": 7}, "6 or 8"),
        ({"population": 10}, "takes no population"),
        ({"treshold": 0.5}, "Did you mean 'threshold'"),
        ({"threshold": 2}, "at most 1"),
        ({"filtered": "no"}, "true or false"),
        ({"max_evaluations": 0}, "at least 1"),
        ({"max_seconds": -1}, "above 0"),
        ({"target": None}, "never end"),
        ({"size": None}, "needs a size"),
        ({"size": 10**9}, "1,000,000"),
        ({"size": 10**5, "algorithm": "gomea", "population": 10**7}, "GB"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(gb.InputError, match=message):
        gb.optimize(sum, **{"size": 10, "target": 10} | options)


@pytest.mark.slow
@pytest.mark.parametrize("preset", ["cgomea-p3", "dsmga2-ims", "cgomea-model", "auto", "graybox", "umda"])
def test_nothing_is_compiled_or_loaded_while_the_clock_runs(preset):
    script = f"""
import gomea_bench as gb
from numba.core import event
from gomea_bench.methods.choosing import configure
from gomea_bench.execution.execution import execute

for name, size in [("bimodal-trap", 96), ("maxsat", 100), ("spin-glass", 400), ("nk-s1", 40), ("hiff", 64)]:
    recorder, problem = event.RecordingListener(), gb.problem(name, size)
    listen = lambda run: event.register("numba:compiler_lock", recorder)
    execute(problem, configure({preset!r}, {{}}), 0, 10**6, None, "incremental", on_start=listen, in_sweep=True)
    event.unregister("numba:compiler_lock", recorder)
    assert not recorder.buffer, name
"""
    run([sys.executable, "-c", script])
