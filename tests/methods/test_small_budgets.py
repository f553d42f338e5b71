"""`bayes`, and the parts of `auto` that serve penalties and constraints."""

import itertools

import numpy as np
import pytest

import gomea_bench as gb
from benchmarks.applied import knapsack_cost
from gomea_bench.methods.bayes import search
from gomea_bench.methods.bayes.process import distances

GOAL = np.array([2, 0, 3, 1, 1, 0, 2, 3])


def matches(x):
    return int((x == GOAL).sum())


def test_distances_are_hamming_distances():
    for choices in (2, 7):
        a, b = np.random.default_rng(0).integers(choices, size=(2, 9, 30))
        assert np.array_equal(distances(a, b), (a[:, None] != b).sum(axis=2))


@pytest.mark.parametrize("shown", [float, lambda value: -(10.0 ** (8 - value))], ids=["plain", "heavy tail"])
def test_bayes_finds_one_in_65536_within_80_new_solutions(shown):
    for seed in range(3):
        seen = []
        options = {"choices": [4] * 8, "seed": seed, "target": shown(8), "max_evaluations": 80}
        result = gb.optimize(lambda x, seen=seen: seen.append(tuple(x)) or shown(matches(x)), "bayes", **options)
        assert result.solved and len(set(seen)) == len(seen) == result.evaluations


def test_bayes_goes_on_past_failures_and_keeps_a_constraint():
    options = {"on_failure": "skip", "constraint": lambda x: int(x[2] == 3), "max_evaluations": 100}
    result = gb.optimize(lambda x: matches(x) / int(x[0] != 0), "bayes", choices=[4] * 8, **options)
    assert (result.fitness, result.violation) == (7, 0) and result.failures


def test_bayes_uses_history_and_its_batches_differ():
    rows = np.random.default_rng(0).integers(4, size=(80, 8))
    with gb.Optimizer("bayes", choices=[4] * 8, history=(rows, list(map(matches, rows)))) as optimizer:
        batch = optimizer.ask(24) + optimizer.ask(24)
    assert len({*map(tuple, batch), *map(tuple, rows)}) == 48 + 80 and max(map(matches, batch)) == 8


def test_under_noise_bayes_measures_solutions_again_and_prefers_the_good_ones():
    rng = np.random.default_rng(0)
    ones = []

    def objective(x):
        ones.append(x.sum())
        return rng.normal(x.sum(), 0.5)

    result = gb.optimize(objective, "bayes", size=4, dtype="int64", noisy=True, max_evaluations=100)
    assert (result.status, result.evaluations) == ("evaluation_limit", 100)
    assert result.solution.all()
    assert np.mean(ones[50:100]) > 3  # uniform solutions have 2, with a standard error of 0.14


@pytest.mark.parametrize("size", [2, 4], ids=["too few solutions for a model", "with a model"])
def test_under_noise_a_batch_of_bayes_has_no_solution_twice(size):
    rng = np.random.default_rng(0)
    with gb.Optimizer("bayes", size=size, dtype="int64", noisy=True, max_evaluations=100) as optimizer:
        for _ in range(10):
            batch = optimizer.ask(2) + optimizer.ask(1)
            assert len({x.tobytes() for x in batch}) == 3
            for x in batch:
                optimizer.tell(x, rng.normal(x.sum()))


def test_without_noise_bayes_ends_when_it_has_measured_everything():
    result = gb.optimize(lambda x: x @ [1, 2, 4, 8], "bayes", size=4, dtype="int64", max_evaluations=100)
    assert (result.status, result.evaluations, result.fitness) == ("exhausted", 16, 15)


def test_bayes_resumes_as_if_undisturbed(tmp_path):
    options = {"problem": gb.problem("nk-random", 20), "algorithm": "bayes"}
    gb.optimize(**options, max_evaluations=25, checkpoint=tmp_path / "log")
    resumed = gb.optimize(**options, max_evaluations=50, checkpoint=tmp_path / "log")
    assert np.array_equal(resumed.trace, gb.optimize(**options, max_evaluations=50).trace)


@pytest.mark.parametrize("seed", range(100, 103))
def test_a_linear_knapsack_is_solved_exactly(seed):
    assert knapsack_cost(seed) <= 1500


def test_pairs_under_an_equality_are_solved_exactly():
    rng = np.random.default_rng(0)
    gains, (u, v), pairs = rng.normal(size=40), rng.integers(40, size=(2, 30)), rng.normal(size=30)

    def value(x):
        return x @ gains + (x[..., u] * x[..., v]) @ pairs

    best = value(np.eye(40)[list(itertools.combinations(range(40), 4))].sum(axis=1)).max()
    options = {"size": 40, "dtype": "int64", "constraint": lambda x: abs(x.sum() - 4), "max_evaluations": 1500}
    result = gb.optimize(value, "auto", **options)
    assert result.fitness == pytest.approx(best) and "small sums" in result.explanation


@pytest.mark.parametrize("name", ["bisection", "multi-knapsack", "portfolio"])
def test_auto_beats_an_ea_on_penalties(name):
    problem = gb.problem(name, 100, 100)
    auto, ea = (
        np.median([gb.optimize(problem, preset, seed=i, max_evaluations=10_000).fitness for i in range(7)])
        for preset in ("auto", "ea")
    )
    assert auto > ea


def test_a_plate_is_full_when_bayes_runs_out_of_candidates(monkeypatch):
    monkeypatch.setattr(search._Proposer, "_batch", lambda self, surrogate, rng, count, open_, allowed: [allowed(x)])
    rows, x = np.random.default_rng(0).integers(2, size=(20, 30)), np.zeros(30, np.uint8)
    with gb.Optimizer("bayes", size=30, history=(rows, rows.sum(axis=1))) as optimizer:
        assert len({each.tobytes() for each in optimizer.ask(50)}) == 50
