"""The solver of sums against enumeration, and the preset `graybox`."""

from itertools import islice, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gomea_bench as gb
from gomea_bench.analysis import load_study, ranking, tables
from gomea_bench.analysis.page import write_report
from gomea_bench.engine.rng import new_rng
from gomea_bench.engine.sums.subfunctions import contract, mix_components, of_polynomial
from gomea_bench.methods.graybox.rounds import improve
from gomea_bench.problems.catalogue.polynomial import Polynomial, TabuSearch
from gomea_bench.problems.objectives import owners, ragged
from gomea_bench.problems.sums import subfunctions_of
from tests.api.test_optimize import NINE
from tests.helpers import CLI, ROOT, run, sweep_here, write_job


def value(s, x):
    return s.values[
        s.offsets + np.bincount(owners(s.starts), s.strides * x[s.variables], len(s.offsets)).astype(int)
    ].sum()


@given(st.integers(0, 10**6), st.integers(1, 15), st.integers(1, 150), st.sampled_from([2, 4]))
def test_elimination_annealing_and_tabu_find_what_enumeration_finds(seed, size, count, order):
    rng = np.random.default_rng(seed)
    scopes = sorted(
        (rng.choice(size, rng.integers(1, min(size, order) + 1), replace=False) for _ in range(count)), key=len
    )
    polynomial = Polynomial(size, *ragged(scopes), rng.integers(-9, 10, count).astype(float))

    def values(xs):
        return np.array([xs[:, scope].all(axis=1) for scope in scopes]).T @ polynomial.coefficients

    s = of_polynomial(
        size, polynomial.starts, polynomial.variables, polynomial.coefficients, np.arange(count)[::-1].copy()
    )
    list(islice(improve(s, x := np.zeros(size, np.uint8), new_rng(seed), lambda: None), 300))
    tabu = TabuSearch(polynomial, new_rng(seed))
    tabu.advance(3000)
    assert set(values(np.array([x, tabu.best]))) == {values(np.array([*product((0, 1), repeat=size)])).max()}


@pytest.mark.parametrize(("name", "size"), [*NINE, ("qubo", 0)])
def test_subfunctions_mixing_and_blocks_agree_with_the_objective(name, size):
    problem = (
        gb.problem(name, size, 1, True) if size else gb.load_problem(ROOT / "tests/cases/qubo_diagonal.sparse", "qubo")
    )
    s, rng = subfunctions_of(problem), np.random.default_rng(0)
    points = rng.integers(2, size=(30, problem.size), dtype=np.uint8)
    assert np.corrcoef([problem(x) for x in points], [value(s, x) for x in points])[0, 1] == pytest.approx(1)
    for x, donor in zip(points[:10], points[10:], strict=False):
        before, blocks, flips = value(s, x), rng.integers(5, size=len(x)), rng.integers(2, size=5)
        coarse = contract(s, x, blocks, 5)
        assert value(coarse, flips) - value(coarse, 0 * flips) == pytest.approx(value(s, x ^ flips[blocks]) - before)
        assert (
            mix_components(s, x, donor) == pytest.approx(value(s, x) - before) and value(s, x) >= value(s, donor) - 1e-9
        )


@pytest.mark.parametrize(("name", "size"), [*NINE, ("spin-glass", 400), ("trap20", 40), ("nk-s1", 1280), ("hiff", 256)])
def test_it_solves_the_built_in_sums(name, size):
    assert gb.optimize(gb.problem(name, size, scramble=True), "graybox", max_evaluations=10**5).solved


def test_a_users_sum():
    parts = [([0, 1], [0, 5, 1, 2]), ((1, 2), np.array([[0, 3], [-4, 0]])), ([3], lambda x: 2 * x[0] - 1)]
    problem = gb.sum_of(5, parts)
    assert [problem(x) for x in ("01100", "10110")] == [4, 5]
    for minimize, best in ((False, 6), (True, -3)):
        result = gb.optimize(problem, "graybox", minimize=minimize, max_seconds=5, cache=minimize)
        assert (result.fitness, result.status) == (best, "converged")
    for wrong, message in [
        (([5], [0, 1]), "from 0 to 4"),
        (([0, 0], [0] * 4), "different"),
        (([0], [1]), "2 finite"),
        (3, "pair"),
    ]:
        with pytest.raises(gb.InputError, match=f"subfunction 3.*{message}"):
            gb.sum_of(5, [*parts, wrong])


def test_limits_and_what_is_no_sum():
    result = gb.optimize(gb.problem("spin-glass", 400), "graybox", target=1e9, max_evaluations=777)
    assert (result.evaluations, result.status) == (777, "evaluation_limit")
    with pytest.raises(gb.InputError, match=r"gb\.sum_of"):
        gb.optimize(sum, "graybox", size=5, target=5)


@pytest.mark.slow
def test_it_is_labelled_and_not_ranked_by_evaluations(tmp_path):
    job = "repeats=9\nproblems=[{name='trap5',sizes=20}]\n"
    job += "algorithms=[{preset=['p3','auto']},{name='fast',preset='graybox'}]"
    sweep_here(write_job(tmp_path, job), tmp_path)
    study, label = load_study(tmp_path), "fast [graybox]"
    assert tables.summary(study.runs).set_index("algorithm")["rank"].isna().to_dict() == {
        "auto": False,
        "p3": False,
        label: True,
    }
    assert label not in {*tables.pairwise_tests(study.runs).algorithm, *ranking.standings(study.runs).algorithm}
    assert "given the subfunctions" in write_report(study, tmp_path / "r").read_text("utf-8")
    assert label in run(CLI, "report", tmp_path)
