"""Problems with several objectives, and their files, against plain definitions."""

from itertools import product, takewhile

import numpy as np
import pytest

import gomea_bench as gb
from gomea_bench.problems.fronts import known, solvers
from tests.evaluation.test_fronts import as_set, naive_front

EVERY = np.array(list(product((0, 1), repeat=10)))


def trap(x):
    return sum(5 if ones == 5 else 4 - ones for ones in x.reshape(-1, 5).sum(axis=1))


@pytest.mark.parametrize(
    ("name", "definition"),
    [
        ("zeromax-onemax", lambda x: (10 - x.sum(), x.sum())),
        ("trap5-inverse", lambda x: (trap(x), trap(1 - x))),
        ("lotz", lambda x: [len(list(takewhile(bool, each))) for each in (x, 1 - x[::-1])]),
    ],
)
def test_a_formula_is_its_definition(name, definition):
    plain, scrambled = gb.problem(name, 10), gb.problem(name, 10, 3, scramble=True)
    for x in EVERY[::7]:
        assert list(plain(x)) == list(definition(x))
        assert list(scrambled(x)) == list(definition(scrambled.unscramble(x).astype(int)))


@pytest.mark.parametrize("name", ["zeromax-onemax", "trap5-inverse", "lotz", "mo-maxcut", "mo-knapsack-m3", "rho-mnk"])
def test_a_known_front_equals_enumeration(name):
    problem = gb.problem(name, 10)
    points = [problem(x) for x in EVERY if not problem.violation(x)]
    assert as_set(problem.front) == naive_front(points, problem.minimized) and problem.optimum_status == "proven"


def test_integer_programs_give_the_enumerated_front():
    problem = gb.problem("mo-knapsack", 16, 1)
    points = list(map(problem, solvers._by_programs(problem.objective)))
    assert naive_front(points, [False, False]) == as_set(problem.front)


@pytest.mark.parametrize("name", ["mo-maxcut", "mo-knapsack", "rho-mnk"])
def test_the_shipped_fronts_load_with_an_honest_label(name):
    assert known.entries(name)
    for (size, instance), entry in known.entries(name).items():
        problem = gb.problem(name, size, instance)
        assert len(problem.front) == len(entry.solutions.split())
        assert (problem.optimum_status == "proven") == (size <= 25 or name == "mo-knapsack")


@pytest.mark.parametrize("rho", [-0.7, 0, 0.7])
def test_landscapes_have_their_correlation(rho):
    problem = gb.problem(f"rho-mnk-k4-r{rho}", 300)
    values = np.array(list(map(problem, np.random.default_rng(0).integers(2, size=(1500, 300)))))
    assert np.corrcoef(values.T)[0, 1] == pytest.approx(rho, abs=0.07)


def test_combined_problems_keep_their_values_and_directions():
    parts = [gb.problem("trap5", 10, scramble=True), gb.problem("nk-s1", 10).directed(True), gb.problem("lotz", 10)]
    joined = gb.combine([*parts, lambda x: int(x[0])])
    assert joined.minimized == (False, True, False, False, False)
    for x in EVERY[::31]:
        assert list(joined(x)) == [parts[0](x), parts[1](x), *parts[2](x), x[0]]
    with pytest.raises(gb.InputError, match="give one size"):
        gb.combine([parts[0], gb.problem("trap5", 15)])


ZITZLER = "knapsack problem specification (2 knapsacks, 2 items)\n" + "".join(
    f"=\nknapsack {k}:\n capacity: +{c}\n"
    f" item 1:\n  weight: +3\n  profit: +{a}\n item 2:\n  weight: +4\n  profit: +{b}\n"
    for k, c, a, b in ((1, 6.5, 10, 20), (2, 9, 7, 5))
)
BARE = "2 2\n" + "".join(f"+{c}\n1\n+3\n+{a}\n2\n+4\n+{b}\n" for c, a, b in ((6.5, 10, 20), (9, 7, 5)))
MOBKP = "2 2\n6\n3 10 7\n4 20 5\n2\n10 7\n20 5\n"


@pytest.mark.parametrize("text", [ZITZLER, BARE, MOBKP])
def test_knapsack_files(text, tmp_path):
    (tmp_path / "k.txt").write_text(text)
    (tmp_path / "k.pareto").write_text("10 7\n20 5\n")
    problem = gb.load_problem(tmp_path / "k.txt")
    assert [list(problem(x)) for x in ("10", "01")] == [[10, 7], [20, 5]]
    assert problem.violation("11") > 0 == problem.violation("01")
    result = gb.optimize(problem, "gsemo")
    assert result.solved and result.front.tolist() == [[20, 5], [10, 7]]
    (tmp_path / "k.txt").write_text(text.replace("20", "twenty", 1))
    with pytest.raises(gb.InputError, match=r"k\.txt, line \d+"):
        gb.load_problem(tmp_path / "k.txt")


def test_maxcut_files(tmp_path):
    for k, weights in enumerate(((1, 2, 4), (5, 3, 1))):
        (tmp_path / f"g_instance_3_{k}.txt").write_text("3 3\n1 2 {}\n1 3 {}\n2 3 {}\n".format(*weights))
    (tmp_path / "g_pareto_front_3.txt").write_text("3\n3 8\n5 6\n6 4\n")
    problem = gb.load_problem(tmp_path / "g_instance_3_0.txt", "mo-maxcut")
    assert list(problem("100")) == [3, 8] and as_set(problem.front) == {(3, 8), (5, 6), (6, 4)}
    (tmp_path / "g_pareto_front_3.txt").write_text("3\n3 8\n5 6\n")
    with pytest.raises(gb.InputError, match="g_pareto_front_3"):
        gb.load_problem(tmp_path / "g_instance_3_0.txt", "mo-maxcut")


def test_a_landscape_file_has_its_first_link_lowest(tmp_path):
    tables = "".join(f"{i} {10 * i}\n" for i in range(8))
    (tmp_path / "r.dat").write_text(f"c made up\np rMNK 0 2 2 1\np links\n0 0\n1 1\n1 1\n0 0\np tables\n{tables}")
    assert list(gb.load_problem(tmp_path / "r.dat")("10")) == [(1 + 6) / 2, (10 + 60) / 2]


def test_problems_on_symbols_combine():
    parts = [gb.problem("categorical-trap", 8), gb.problem("categorical-trap", 8).scrambled(1)]
    both, x = gb.combine(parts), np.arange(8) % 3
    assert list(both(x)) == [part(x) for part in parts]
    scrambled = both.scrambled(2)
    assert list(scrambled(x)) == list(both(scrambled.unscramble(x)))
