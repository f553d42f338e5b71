"""The cost of a MAXSAT solution is exact, or its file is refused with the reason."""

import itertools
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pysat.formula import WCNF

import gomea_bench as gb
from gomea_bench.problems.readers.maxsat import HARD, maxsat_problem
from tests.helpers import sweep_here, write_job

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def chain(hard_clauses, weights):
    """One of each pair of neighbours among four variables must be true, and each true variable has a cost."""
    hard = [f"h {1 + i % 3} {2 + i % 3} 0\n" for i in range(hard_clauses)]
    return "".join(hard + [f"{weight} -{i} 0\n" for i, weight in enumerate(weights, 1)])


@pytest.mark.parametrize("name", ["a.wcnf", "a.txt"])
@pytest.mark.parametrize(
    ("text", "cost"), [("5 0\nh 1 2 0\n3 -1 0\n", 5), ("5 0\nh 1 0\n3 -1 0\n", 8), ("0 1 0\n2 -1 2 0\nh 1 0\n", 0)]
)
def test_a_file_may_start_with_an_empty_clause_or_a_weight_of_zero(tmp_path, name, text, cost):
    problem = gb.load_problem(write_job(tmp_path, text, name))
    assert (problem.format, gb.optimize(problem, "ea", max_evaluations=99).cost) == ("wcnf", cost)


@pytest.mark.parametrize("base", [10**12, 10**17, 2**62])
def test_weights_too_large_for_an_exact_cost_are_refused_with_the_reason(tmp_path, base):
    path = write_job(tmp_path, chain(3000, [base + i for i in (1, 3, 7, 15)]), "a.wcnf")
    allowed = (2**53 - 3000) // 3001
    for source in (path, WCNF(from_file=str(path))):
        with pytest.raises(gb.InputError, match=rf"3,000 hard clauses must outweigh.*at most {allowed:,}"):
            gb.load_problem(source)


def test_a_soft_weight_just_below_a_huge_top_is_not_taken_for_hard(tmp_path):
    top = 2**63 - 1
    text = f"p wcnf 1 2 {top}\n{top} 1 0\nWEIGHT -1 0\n"
    assert gb.load_problem(write_job(tmp_path, text.replace("WEIGHT", "3"), "a.wcnf"))([1]) == 4
    with pytest.raises(gb.InputError, match="soft weights add up to"):
        gb.load_problem(write_job(tmp_path, text.replace("WEIGHT", str(top - 1)), "a.wcnf"))


def test_the_largest_costs_are_exact_in_a_result_and_in_a_sweep(tmp_path):
    weights = [750_000_000_000 + i for i in (1, 3, 7, 15)]
    path = write_job(tmp_path, chain(3000, weights), "a.wcnf")
    result = gb.optimize(gb.load_problem(path), "ea", max_evaluations=500)
    assert (result.cost, result.broken_hard_clauses) == (weights[0] + weights[2], 0)
    job = "repeats=1\nmax_evaluations=500\nproblems=[{name='w',files='a.wcnf'}]\nalgorithms=[{preset='ea'}]"
    sweep_here(write_job(tmp_path, job), tmp_path / "out")
    assert gb.load_results(tmp_path / "out").cost.tolist() == [weights[0] + weights[2]]


def test_weights_that_must_be_rounded_say_so_even_with_a_format(tmp_path):
    with pytest.warns(UserWarning, match="a cost may be off by"):
        gb.load_problem(write_job(tmp_path, chain(3000, [1000 / 3, 1 / 7]), "a.wcnf"), "wcnf")


@settings(max_examples=150, derandomize=True)
@given(
    units=st.lists(st.integers(0, 53).flatmap(lambda bits: st.integers(0, 2**bits)), min_size=3, max_size=3),
    decimals=st.sampled_from([0, 0, 1, 3, 6]),
    hard_clauses=st.sampled_from([0, 1, 2, 40]),
)
def test_a_cost_is_exact_unless_there_is_a_refusal_or_a_warning(units, decimals, hard_clauses):
    soft = [Decimal(unit).scaleb(-decimals) for unit in units]
    weights = [float(weight) if decimals else int(weight) for weight in soft] + [HARD] * hard_clauses
    try:
        problem = maxsat_problem("a", 4, [[1], [2], [3]] + [[4]] * hard_clauses, weights, weighted=True)
    except gb.InputError:
        assert (sum(units) + 10**decimals) * (hard_clauses + 1) > 2**48
        return
    assert decimals or not problem.warnings
    for x in itertools.product((0, 1), repeat=4):
        cost, broken = problem.clause_weights.lost(problem(x))
        assert broken == (0 if x[3] else hard_clauses)
        assert problem.warnings or cost == float(sum(weight for weight, bit in zip(soft, x, strict=False) if not bit))
