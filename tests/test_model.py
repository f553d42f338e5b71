"""cgomea-model, and the solvers it uses."""

from itertools import product

import numpy as np
import pytest
from gomea_bench.algorithms.model_search import candidates
from hypothesis import given
from hypothesis import strategies as st

import gomea_bench as gb
from gomea_bench.algorithms.settings import PRESETS
from gomea_bench.engine.rng import new_rng
from gomea_bench.engine.run import Run
from gomea_bench.problems.catalogue.polynomial import Polynomial, TabuSearch
from gomea_bench.problems.objectives import ragged

TRAP = gb.problem("trap5", 100, scramble=True)


def solve(problem, **options):
    return gb.optimize(problem, "cgomea-model", **options)


@pytest.mark.parametrize(
    ("name", "size"),
    [("trap5", 200), ("trap5-overlap", 200), ("bimodal-trap", 120), ("nk-s1", 160), ("spin-glass", 400)],
)
def test_sums_are_solved_in_far_fewer_evaluations(name, size):
    problem = gb.problem(name, size, scramble=True)
    ours, plain = ([gb.optimize(problem, a, seed=s) for s in range(5)] for a in ("cgomea-model", "cgomea-p3"))
    assert all(result.solved and result.fallback is None for result in ours)
    assert 2 * np.median([r.evaluations for r in ours]) < np.median([r.evaluations for r in plain])


def test_the_learned_interactions_are_the_true_ones():
    blocks = [tuple(range(i, i + 5)) for i in range(0, 100, 5)]
    assert solve(gb.problem("trap5", 100), target=101, max_evaluations=10**4).interactions == blocks
    graph = gb.problem("maxcut-dense", 50)
    edges = graph.objective.ends[graph.objective.weights > 0]
    assert solve(graph).interactions == sorted(map(tuple, edges.tolist()))
    assert gb.optimize(graph).interactions is None


def test_the_learner_sees_only_values():
    problem = gb.problem("maxsat", 50)
    assert np.array_equal(solve(problem).trace, solve(lambda x: problem(x), size=50, target=218).trace)


def noisy(x, rng=np.random.default_rng(0)):  # noqa: B008
    return TRAP(x) + rng.random() / 10


@pytest.mark.parametrize(
    ("function", "target", "reason"),
    [
        (lambda x: TRAP(x) ** 3, 10**6, "triples"),
        (lambda x: np.sqrt(TRAP(x)), 10, ""),
        (lambda x: np.float32(TRAP(x) / 7), float(np.float32(100 / 7)), ""),
        (noisy, 100, "noise"),
        (gb.problem("leading-ones", 100, scramble=True), 100, "max_order"),
    ],
)
def test_what_is_no_sum_falls_back_and_is_solved(function, target, reason):
    result = solve(function, size=100, target=target, max_evaluations=10**5)
    assert result.solved and result.fallback and reason in result.fallback


def test_max_order_decides_what_is_learned():
    problem = gb.problem("trap8", 40)
    assert "max_order" in solve(problem).fallback
    assert solve(problem, max_order=8).fallback is None


def test_limits_hold_while_only_the_model_is_searched():
    problem = gb.problem("spin-glass", 400)
    timed = solve(problem, target=1e9, max_seconds=0.5)
    assert (timed.status, timed.fallback) == ("time_limit", None)
    counted = solve(problem, target=1e9, max_evaluations=30_000)
    assert (counted.evaluations, counted.fitness) == (30_000, problem.optimum)


@given(st.integers(0, 10**6), st.integers(1, 13), st.integers(1, 40))
def test_elimination_and_tabu_find_what_enumeration_finds(seed, size, count):
    rng = np.random.default_rng(seed)
    scopes = [rng.choice(size, rng.integers(1, min(size, 4) + 1), replace=False) for _ in range(count)]
    polynomial = Polynomial(size, *ragged(scopes), rng.integers(-9, 10, count).astype(float))

    def values(xs):
        return np.array([xs[:, scope].all(axis=1) for scope in scopes]).T @ polynomial.coefficients

    (exact,) = candidates(polynomial, Run(TRAP.bind()), PRESETS["cgomea-model"])
    tabu = TabuSearch(polynomial, new_rng(seed))
    tabu.advance(3000)
    assert set(values(np.array([exact, tabu.best]))) == {values(np.array([*product((0, 1), repeat=size)])).max()}
