"""The applied suite against its definitions in NumPy, and tables of measurements."""

import numpy as np
import pytest

import gomea_bench as gb
from gomea_bench.problems.applied.kernels import UNIT
from gomea_bench.problems.readers import lookup


def facility(x, _, costs, distances):
    return -(costs @ x + (distances[x == 1].min(axis=0).sum() if x.any() else 2 * UNIT * 2 * len(x))) / UNIT


def set_cover(x, _, __, prices, columns):
    return -(prices @ x + 101 * (~x[columns].any(axis=1)).sum())


def bisection(x, _, ends):
    return -((x[ends[:, 0]] != x[ends[:, 1]]).sum() + 0.25 * (x.sum() - len(x) / 2) ** 2)


def multi_knapsack(x, _, profits, weights, capacities):
    return (profits @ x - 2 * (weights @ x - capacities).clip(0).sum()) / UNIT


def portfolio(x, count, _, net, loadings):
    return net @ x / UNIT - 0.5 * ((loadings @ x / UNIT) ** 2).sum() - 5 * abs(x.sum() - count)


def trap_under_budget(x, weights):
    return weights @ np.array([3, 2, 1, 0, 4])[x.reshape(-1, 4).sum(axis=1)] / UNIT - max(0, x.sum() - len(x) / 2)


def array_thinning(x, *_):
    waves = np.cos(np.pi * np.outer(np.linspace(0.02, 1, 400), np.arange(100) + 0.5))
    return -20 * np.log10(np.abs(waves @ x).max() / x.sum()) if x.any() else 0


@pytest.mark.parametrize(
    "definition", [facility, set_cover, bisection, multi_knapsack, portfolio, trap_under_budget, array_thinning]
)
def test_values_follow_the_definitions(definition):
    problem, rng = gb.problem(definition.__name__.replace("_", "-"), 100, 3), np.random.default_rng(0)
    for density in np.linspace(0, 1, 21):
        x = (rng.random(100) < density).astype(int)
        assert problem(x) == pytest.approx(definition(x, *problem.objective.data), rel=1e-5, abs=1e-3)
    assert problem.optimum is None


def table(tmp_path, text, **options):
    (tmp_path / "t.csv").write_text(text)
    return gb.load_problem(tmp_path / "t.csv", "lookup", **options)


def test_repeated_rows_get_their_mean_and_missing_ones_the_worst(tmp_path):
    with pytest.warns(UserWarning) as warned:
        problem = table(tmp_path, "score,site,n\n1,A,1\n3,A,1\n5,C,1\n-1,C,2\n,A,2\n", column="score")
    assert ["mean" in str(each.message) for each in warned] == [True, False]
    assert [problem({"site": site, "n": n}) for site in "AC" for n in (1, 2)] == [2, -1, 5, -1]
    assert gb.optimize(problem, "bayes").solution == {"site": "C", "n": 1}
    assert gb.optimize(problem, "auto", minimize=True).solution == {"site": "C", "n": 2}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,y\nx,1\nz,high\n", "row 3"),
        ("a,b,y\nx,,1\n", "row 2"),
        ("0,1.5\n1,2\n", "first row"),
        ("a,y\n", "no row"),
        ("a,y\nx,1\nTotal,1\n", "row 3"),
        ("a,y\n\ufffd,1\n", "UTF-8"),
    ],
)
def test_bad_tables_are_refused(text, message, tmp_path):
    with pytest.raises(gb.InputError, match=message):
        table(tmp_path, text)


def test_a_table_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(lookup, "MAX_ROWS", 1)
    with pytest.raises(gb.InputError, match="past the limit"):
        table(tmp_path, "a,y\n0,1\n1,2\n")
