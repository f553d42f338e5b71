"""`problem.structure`, checked against what the objective's values show."""

from itertools import combinations

import numpy as np
import pytest

import gomea_bench as gb

SUM = gb.sum_of(6, [([4, 0], [0, 1, 5, 2]), ([2], [1, 0]), ([1, 5, 0], np.arange(8) ** 2)])
SIZES = {
    "trap5": 10,
    "trap5-overlap": 12,
    "bimodal-trap": 12,
    "step-trap": 14,
    "nk-s1": 12,
    "nk-random": 14,
    "hiff": 8,
    "hierarchical-trap": 9,
    "maxcut-sparse": 16,
    "maxcut-dense": 12,
    "spin-glass": 36,
    "maxsat": 20,
    "set-cover": 24,
    "onemax": 5,
    "leading-ones": 5,
    "lotz": 5,
    "trap5-inverse": 10,
}


def interacting_pairs(problem, expected):
    """The pairs for which changing one variable was seen to alter the effect of changing the other."""
    rng, found = np.random.default_rng(0), set()
    for pair in combinations(range(problem.size), 2):
        for _ in range(150 if pair in expected else 6):  # a trap shows a pair's interaction in few contexts
            x = np.tile(rng.integers(problem.choices), (4, 1))
            for v, rows in zip(pair, ([1, 3], [2, 3]), strict=True):
                x[rows, v] = (x[rows, v] + 1) % problem.choices[v]
            if np.abs(problem(x[0]) - problem(x[1]) - problem(x[2]) + problem(x[3])).max() > 1e-7:
                found.add(pair)
                break
    return found


@pytest.mark.parametrize("name", [*SIZES, "categorical-trap", "categorical-nk", "colouring", "sum"])
def test_variables_interact_only_within_a_subfunction_also_when_scrambled(name):
    plain = SUM if name == "sum" else gb.problem(name, SIZES.get(name, 12))
    problem = plain.scrambled(3)
    stated = {pair for variables in problem.structure for pair in combinations(sorted(variables), 2)}
    seen = interacting_pairs(problem, stated)
    assert seen <= stated and bool(seen) == (name != "onemax")
    if name in ("trap5", "nk-s1", "maxcut-sparse", "spin-glass", "categorical-nk", "sum"):
        assert seen == stated
    assert list(map(len, problem.structure)) == list(map(len, plain.structure))
    assert all(type(v) is int for variables in problem.structure for v in variables)


@pytest.mark.parametrize(
    ("problem", "expected"),
    [
        (SUM, [(4, 0), (2,), (1, 5, 0)]),
        (gb.problem("trap3-overlap", 6), [(0, 1, 2), (2, 3, 4), (4, 5, 0)]),
        (gb.problem("hiff", 4), [(0, 1), (2, 3), (0, 1, 2, 3)]),
        (gb.problem("trap-under-budget", 8), [(0, 1, 2, 3), (4, 5, 6, 7), tuple(range(8))]),
        (gb.problem("array-thinning", 8), None),
    ],
)
def test_the_structure_lists_each_subfunction(problem, expected):
    assert problem.structure == expected


def test_the_structure_of_a_file_comes_from_its_clauses_or_terms(tmp_path):
    (tmp_path / "a.cnf").write_text("p cnf 4 2\n1 -3 0\n-2 3 4 0\n")
    assert gb.load_problem(tmp_path / "a.cnf").structure == [(0, 2), (1, 2, 3)]
    (tmp_path / "a.qubo").write_text("p qubo 0 3 1 1\n1 1 2.5\n0 2 -1\n")
    assert sorted(gb.load_problem(tmp_path / "a.qubo").structure) == [(0, 2), (1,)]
