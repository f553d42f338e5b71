"""Each objective against its definition, in full and incrementally."""

import re

import numpy as np
import pytest

import gomea_bench as gb
from gomea_bench.engine import objectives as kernels
from gomea_bench.engine.evaluation import evaluate, try_flips
from gomea_bench.engine.run import Run
from gomea_bench.problems.objectives import Clauses, Graph, Tables, ragged


def trap(x, k, step):
    ones = [sum(x[(i + j) % len(x)] for j in range(k)) for i in range(0, len(x), step)]
    return sum(k if u == k else k - 1 - u for u in ones)


def hiff(x):
    halves = hiff(x[: len(x) // 2]) + hiff(x[len(x) // 2 :]) if len(x) > 1 else 0
    return halves + len(x) * (len(set(x)) == 1)


def hierarchical_trap(symbols, weight=3):
    triples = [symbols[i : i + 3] for i in range(0, len(symbols), 3)]
    low = 0.9 if len(triples) == 1 else 1
    own = sum(1 if sum(t) == 3 else low * (1 - sum(t) / 2) for t in triples if None not in t)
    above = [t[0] if len(set(t)) == 1 else None for t in triples]
    return weight * own + (hierarchical_trap(above, 3 * weight) if len(triples) > 1 else 0)


def by_data(objective, x):
    if isinstance(objective, Tables):
        return sum(table[int("".join(str(x[v]) for v in scope), 2)] for scope, table in objective.subfunctions())
    if isinstance(objective, Graph):
        signs = [(2 * x[i] - 1) * (2 * x[j] - 1) for i, j in objective.ends]
        return objective.weights @ [sign if objective.spins else sign < 0 for sign in signs]
    holds = [any(x[abs(each) - 1] == (each > 0) for each in clause) for clause in objective.dimacs()]
    return objective.constant + objective.weights @ holds


def odd_ones():
    rng = np.random.default_rng(0)
    scopes = [rng.choice(20, k, replace=False) for k in rng.integers(1, 7, 30)]
    clauses = [((scope + 1) * rng.choice([-1, 1], len(scope))).tolist() for scope in scopes]
    short = [clause[:3] for clause in clauses] + [[], [2, -2], [3, 3]]
    return {
        "tables": Tables(20, *ragged(scopes), rng.normal(size=sum(2 ** len(scope) for scope in scopes))),
        "long clauses": Clauses.from_dimacs(20, [*clauses, []], rng.random(31)),
        "short clauses": Clauses.from_dimacs(20, short, rng.integers(9, size=33)),
        "clauses of one weight": Clauses.from_dimacs(21, [*clauses * 10, [], [-21]], [2.5] * 302),
        "small sparse cut": Graph(150, rng.integers(150, size=(300, 2)), rng.integers(-99, 99, 300) * 1.0),
        "large sparse cut": Graph(1100, rng.integers(1100, size=(300, 2)), rng.normal(size=300)),
        "ring": Graph(20, np.array([(i % 20, (i + 1) % 20) for i in range(25)]), rng.normal(size=25).round(2)),
        "cut with loops": Graph(20, rng.integers(20, size=(90, 2)), rng.normal(size=90) * 1e-9),
        "spins with loops": Graph(20, rng.integers(20, size=(90, 2)), rng.normal(size=90).round(2), True),
        "cut of several lines": Graph(150, rng.integers(150, size=(1200, 2)), rng.integers(-99, 99, 1200) * 1.0),
        "clauses of several lines": Clauses.from_dimacs(21, clauses * 40, [1] * 1200),
    } | {
        f"windows of {width}": Tables(
            20, *ragged([range(i, i + width) for i in range(21 - width)]), rng.normal(size=(21 - width) << width)
        )
        for width in (1, 2, 4, 6, 7, 8)
    }


FORMULAS = [
    ("trap5", 65, lambda x: trap(x, 5, 5)),
    ("trap5-overlap", 8, lambda x: trap(x, 5, 4)),
    ("trap5-overlap", 60, lambda x: trap(x, 5, 4)),
    ("trap2-overlap", 7, lambda x: trap(x, 2, 1)),
    ("trap8", 24, lambda x: trap(x, 8, 8)),
    ("trap11-overlap", 30, lambda x: trap(x, 11, 10)),
    ("bimodal-trap", 36, lambda x: sum((6, 0, 2, 5, 2, 0, 6)[sum(x[i : i + 6])] for i in range(0, 36, 6))),
    ("hierarchical-trap", 27, hierarchical_trap),
    ("onemax", 9, sum),
    ("onemax", 130, sum),
    ("leading-ones", 9, lambda x: [*x, 0].index(0)),
    *[("hiff", size, hiff) for size in (2, 16, 64, 512)],
]
GENERATED = [("nk-s1", 40), ("maxcut-sparse", 25), ("maxcut-dense", 25), ("spin-glass", 36), ("maxsat", 20)]
CASES = [(gb.problem(name, size), definition) for name, size, definition in FORMULAS]
CASES += [(gb.problem(name, size), None) for name, size in GENERATED]
CASES += [(gb.Problem(name, objective), None) for name, objective in odd_ones().items()]
HUGE = gb.sum_of(2, [([0], [0, -1e18]), ([1], [0, 0.1])])  # in floats, and so never incremental


def test_the_cases_reach_every_kernel():
    layouts = [problem.objective.layout() for problem, _ in [*CASES, (HUGE, None)]]
    reached = {kernel.__name__ for layout in layouts for kernel in (layout.full, layout.flip) if kernel}
    assert reached == {name for name in vars(kernels) if re.fullmatch("(?!compiled).*_(full|flip)", name)}


@pytest.mark.parametrize("scramble", [False, True])
@pytest.mark.parametrize(("problem", "definition"), CASES, ids=[f"{p.name}-{p.size}" for p, _ in CASES])
def test_full_and_incremental_values_match_the_definition(problem, definition, scramble):
    rng, plain = np.random.default_rng(0), problem
    problem = problem.scrambled() if scramble else problem
    binding = problem.bind()
    binding.max_flips = problem.size
    run = Run(binding)
    for _ in range(40):
        # Runs of equal bits, as random strings hardly ever hold HIFF's large blocks.
        x = np.repeat(rng.integers(2, size=problem.size), 2 ** rng.integers(10))[: problem.size].astype(np.uint8)
        fitness = evaluate(run.ev, x)
        changed = rng.choice(problem.size, min(problem.size, rng.integers(1, 6)), replace=False).astype(np.uint32)
        for _ in range(2):  # there and back
            _, fitness = try_flips(run.ev, x, fitness, changed, len(changed), -np.inf)
            bits = problem.unscramble(x).tolist()
            expected = definition(bits) if definition else by_data(plain.objective, bits)
            assert fitness == problem(x) == pytest.approx(expected, rel=1e-11, abs=1e-20)


@pytest.mark.parametrize(("name", "size", "_"), FORMULAS)
def test_all_ones_is_the_stated_optimum(name, size, _):
    problem = gb.problem(name, size)
    assert problem([1] * size) == problem.optimum


def test_a_scramble_moves_and_masks_the_variables():
    problem = gb.problem("trap5", 100, scramble=True)
    mask = problem.unscramble([0] * 100)
    places = [np.argmax(problem.unscramble(x) ^ mask) for x in np.eye(100)]
    assert sorted(places) == list(range(100)) != places and 30 < mask.sum() < 70
    assert problem([1] * 100) < 100 == problem(gb.optimize(problem).solution)
    assert (gb.problem("trap5", 100, instance=1, scramble=True).unscramble([0] * 100) != mask).any()


@pytest.mark.parametrize("bits", [[0] * 9, [2] * 10, [[0] * 10], "abc", [0.5] * 10])
def test_a_problem_refuses_what_is_no_solution(bits):
    with pytest.raises(gb.InputError, match="10 bits"):
        gb.problem("trap5", 10)(bits)
