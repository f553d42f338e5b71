"""`graybox` on clauses, penalties and dense matrices, against enumeration and counts of our own."""

import itertools

import numpy as np
import pytest
from pysat.examples.rc2 import RC2
from pysat.formula import CNF, WCNF

import gomea_bench as gb
from gomea_bench.methods.graybox.clauses import solving


def random_formula(seed, size=60):
    rng, formula = np.random.default_rng(seed), WCNF()

    def clause(width):
        return ((rng.choice(size, width, replace=False) + 1) * rng.choice([-1, 1], width)).tolist()

    formula.extend(clause(3) for _ in range(3 * size))
    for width in (1, 2, 40):
        formula.extend([clause(width) for _ in range(size // 2)], rng.choice([1, 7, 10**9], size // 2).tolist())
    return formula


def cost_of(formula, solution):
    true = {v if value else -v for v, value in solution.items()}
    assert not any(map(true.isdisjoint, formula.hard))
    return sum(weight for clause, weight in zip(formula.soft, formula.wght, strict=True) if true.isdisjoint(clause))


@pytest.mark.parametrize("with_sat", [True, False])
@pytest.mark.parametrize("seed", range(4))
def test_weighted_clauses_reach_the_exact_optimum(seed, with_sat, monkeypatch):
    formula = random_formula(seed)
    with RC2(formula.copy()) as exact:
        exact.compute()
    monkeypatch.setattr(solving, "is_installed", lambda: with_sat)
    result = gb.optimize(formula, "graybox", seed=seed, max_evaluations=10_000)
    assert result.cost == cost_of(formula, result.solution) == exact.cost and not result.broken_hard_clauses
    assert ("took part" if with_sat else "pip install") in result.explanation
    assert with_sat or not result.proven


def test_a_planted_formula_is_satisfied():
    rng, size = np.random.default_rng(0), 2000
    planted, clauses = rng.choice([-1, 1], size), []
    while len(clauses) < 4 * size:
        variables, signs = rng.choice(size, 3, replace=False), rng.choice([-1, 1], 3)
        clauses += [((variables + 1) * signs).tolist()] * int((planted[variables] == signs).any())
    result = gb.optimize(CNF(from_clauses=clauses), "graybox", max_evaluations=20_000)
    assert result.solved and all(any(result.solution[abs(v)] == (v > 0) for v in clause) for clause in clauses)


def assignment(n, seed=0):
    flows, distances = np.random.default_rng(seed).integers(10, size=(2, n, n)) * (1 - np.eye(n))
    twice = 1 - 2 * np.eye(n)
    return flows, distances, np.kron(flows, distances) + 2000 * (np.kron(np.eye(n), twice) + np.kron(twice, np.eye(n)))


@pytest.mark.parametrize("scramble", [False, True])
def test_an_assignment_in_penalties_is_solved_by_swaps(scramble):
    flows, distances, matrix = assignment(8)
    best = min((flows * distances[np.ix_(p, p)]).sum() for p in itertools.permutations(range(8)))
    result = gb.optimize(gb.load_problem(matrix, scramble=scramble), "graybox", max_evaluations=50_000)
    assert result.fitness == best - 16 * 2000 and (scramble or "in 16 groups" in result.explanation)


def test_a_fixed_count_is_kept():
    risks = np.random.default_rng(1).integers(-9, 10, (70, 70))
    result = gb.optimize(risks + 5000 * (1 - 6 * np.eye(70)), "graybox", max_evaluations=20_000)
    best = min(risks[np.ix_(c, c)].sum() for c in itertools.combinations(range(70), 3))
    assert result.fitness == best - 9 * 5000


@pytest.mark.parametrize("problem", [assignment(9)[2], random_formula(9, 300), gb.problem("nk-random", 200)])
def test_threads_repeat_their_run(problem):
    a, b = (gb.optimize(problem, "graybox", workers=3, max_evaluations=3000) for _ in range(2))
    assert np.array_equal(a.trace, b.trace) and np.array_equal(a.codes, b.codes)
    assert (problem if isinstance(problem, gb.Problem) else gb.load_problem(problem))(a.solution) == a.fitness
