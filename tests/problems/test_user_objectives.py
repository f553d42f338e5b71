"""Everyday objectives: types, errors, and `ioh` problems."""

import json
import subprocess

import ioh
import numba
import numpy as np
import pytest

import gomea_bench as gb
from gomea_bench.analysis import load_study
from tests.cases import one_element, uint8_wrap
from tests.helpers import CLI, ROOT, environment, run, sweep_here, write_job

CASES = ROOT / "tests/cases"


def solve(name, *flags, expect=0):
    return json.loads(run(CLI, "solve", CASES / name, "--json", *flags, expect=expect, stderr=subprocess.DEVNULL))


@pytest.mark.parametrize(
    ("name", "size", "dtype", "right"),
    [
        ("pick_three", 10, "int64", 3),
        ("values", 3, "int64", 450),
        ("ones", 300, np.int64, 300),
        ("fewest", 10, "int64", 0),
        ("columns", 3, "bool", 36),
    ],
)
def test_what_wraps_around_is_an_error_and_right_with_a_dtype(name, size, dtype, right):
    function = getattr(uint8_wrap, name)
    assert gb.optimize(function, size=size, dtype=dtype, max_evaluations=2000).fitness == right
    if name != "columns":  # indexing by 0 and 1 leaves no sign
        with pytest.raises(gb.ObjectiveError, match="dtype"):
            gb.optimize(function, size=size, max_evaluations=2000)


def test_only_integer_overflow_is_blamed_on_the_dtype():
    with pytest.raises(OverflowError, match="dtype"):
        gb.optimize(lambda x: (x * -1).sum(), size=3, target=0)
    with pytest.warns(RuntimeWarning, match="overflow encountered in exp"):
        assert gb.optimize(lambda x: 1 / (1 + np.exp(900.0 * x.sum())), size=5, target=0.5).solved
    with np.errstate(over="ignore"):
        assert gb.optimize(lambda x: x[0] - x[1], size=2, dtype="uint8", target=255).solved


def test_a_users_algorithm_keeps_a_setting_named_like_a_keyword():
    seen = []
    gb.optimize(
        lambda x: seen.append(x.dtype) or 0,
        lambda f, n, _, dtype: seen.append(dtype) or f([0] * n),
        size=2,
        target=0,
        dtype="own",
    )
    assert seen == ["own", np.uint8]


@pytest.mark.parametrize("function", [one_element.deap, one_element.array, lambda x: [[x.sum()]]])
def test_one_element_will_do(function):
    assert gb.optimize(function, size=6, target=6).solved


@pytest.mark.parametrize("function", [lambda x: (x.sum(),), lambda x: np.array([x.sum()])])
def test_one_element_will_do_from_numba(function):
    assert gb.optimize(numba.njit(function), size=6, target=6).solved


def test_numpy_booleans_and_no_seed():
    problem = gb.problem("trap5", 30)
    drawn = [gb.optimize(problem, seed=None, filtered=np.True_, minimize=np.False_) for _ in range(2)]
    assert drawn[0].seed != drawn[1].seed
    assert np.array_equal(gb.optimize(problem, seed=drawn[0].seed).trace, drawn[0].trace)


@pytest.mark.parametrize(("end", "kind"), [(lambda: 1 / 0, ZeroDivisionError), (lambda: np.nan, gb.ObjectiveError)])
def test_an_error_carries_the_best_so_far(end, kind):
    values = []
    with pytest.raises(kind) as caught:
        gb.optimize(lambda x: end() if len(values) == 49 else values.append(x.sum()) or x.sum(), size=99, target=99)
    result = caught.value.result
    assert (result.evaluations, result.status) == (49, "failed") and result.fitness == max(
        values
    ) == result.solution.sum()


@pytest.mark.slow
def test_solve_prints_the_best_before_an_error():
    assert solve("lost_best.py:f", "--size", 99, "--target", 99, expect=1)["evaluations"] == 49
    output = run(CLI, "solve", CASES / "lost_best.py:f", "--size", 99, "--target", 99, expect=1)
    assert "the simulator died" in output and "lost_best.py, line" in output and "Traceback" not in output


def test_prints_do_not_spoil_the_json():
    assert solve("prints.py:f", "--size", 4, "--target", 4)["solved"]


def test_an_ioh_problem_is_the_same_however_it_is_named(tmp_path):
    facts = solve("ioh_in_file.py:fewest", "--max-evaluations", 200)
    assert (facts["fitness"], facts["direction"], facts["size"]) == (0, "minimise", 5)
    entries = ",".join(f"{{objective='{CASES}/ioh_in_file.py:{name}'}}" for name in ("fewest", "onemax"))
    sweep_here(
        write_job(tmp_path, f"repeats=1\nmax_evaluations=200\nproblems=[{entries}]\nalgorithms=[{{preset='p3'}}]"),
        tmp_path,
    )
    assert gb.load_results(tmp_path, ["fitness", "minimize", "solved"]).to_numpy().tolist() == [
        [0, True, False],
        [5, False, True],
    ]


@pytest.mark.parametrize(("limit", "status"), [(20_000, "evaluation_limit"), (None, "disproved")])
def test_a_value_past_a_stated_optimum_disproves_it(limit, status):
    real = ioh.get_problem(22, 2, 100, ioh.ProblemClass.PBO)
    problem = ioh.wrap_problem(
        real,
        "misstated",
        ioh.ProblemClass.INTEGER,
        100,
        optimization_type=ioh.OptimizationType.MAX,
        lb=0,
        ub=1,
        calculate_objective=lambda *_: ([0] * 100, real.optimum.y),
    )
    with pytest.warns(UserWarning, match="disproves"):
        result = gb.optimize(problem, max_evaluations=limit)
    assert (result.status, result.target) == (status, None) and result.fitness > (-400 if limit else -726)
    assert gb.optimize(problem, target=problem.optimum.y).solved  # the user's own target is no claim


def test_the_report_drops_a_disproved_target(tmp_path):
    write_job(tmp_path, "4\n-0.50\n1 2 1\n2 3 1\n3 4 1\n", "spins")
    sweep_here(
        write_job(
            tmp_path, "repeats=3\nmax_evaluations=99\nproblems=[{name='s',files='spins'}]\nalgorithms=[{preset='p3'}]"
        ),
        tmp_path,
    )
    study = load_study(tmp_path)
    assert study.runs.target.isna().all() and not study.runs.solved.any() and "is wrong" in " ".join(study.notes)


def test_a_label_outside_the_terminals_code_page(tmp_path):
    settings = environment(PYTHONIOENCODING="cp1252")
    assert "small" in run(CLI, "sweep", CASES / "ascii_locale.toml", "--dry-run", env=settings, cwd=tmp_path)


def test_an_ioh_object_has_its_true_optimum_and_is_not_called_for_it():
    problem = ioh.get_problem(22, 3, 16, ioh.ProblemClass.PBO)
    result = gb.optimize(problem)
    assert result.solved and result.target == pytest.approx(831.911, abs=1e-3) == result.fitness
    assert problem.state.evaluations == result.evaluations
    layered = gb.optimize(ioh.problem.WModelOneMax(3, 16, 0.5, 2, 1, 2), max_evaluations=1)
    assert layered.target == pytest.approx(gb.problem("w-onemax-d0.5-e2-n1-r2", 16, 3).optimum)


@pytest.mark.parametrize("dtype", ["bool", "int64", "float32"])
def test_the_solution_has_the_dtype_asked_for(dtype):
    worth = np.array([-1.0, -1, 5, 7])
    result = gb.optimize(lambda x: worth @ x, "auto", size=4, dtype=dtype, max_evaluations=50)
    assert result.solution.dtype == dtype and "0011" in str(result)
    assert dtype != "bool" or worth[result.solution].sum() == result.fitness == 12
    assert gb.optimize(gb.problem("onemax", 4), dtype=dtype).solution.dtype == dtype


@pytest.mark.parametrize("big", [1e9, 1e15, 1e18, 1e200])
@pytest.mark.parametrize("preset", ["graybox", "ea"])
def test_huge_penalties_swallow_no_small_term(big, preset, tmp_path):
    tables = gb.sum_of(3, [([0, 1], [0, 0, 0, -big]), ([0], [0, 0.3]), ([1], [0, 0.7]), ([2], [0, 0.1])])
    problems = [tables]
    if big != 1e18:  # which a file is refused for
        text = f"# vartype=BINARY\n0 1 {big}\n0 0 -0.3\n1 1 -0.7\n2 2 -0.1\n"
        problems.append(gb.load_problem(write_job(tmp_path, text, "q.coo")))
    for problem in problems:
        result = gb.optimize(problem, preset, max_evaluations=500)
        assert result.solution.tolist() == [0, 1, 1] and abs(result.fitness) == pytest.approx(0.8, abs=1e-12)


def test_annealing_sees_small_terms_beside_huge_penalties():
    rng, pairs = np.random.default_rng(0), [(i, j) for i in range(40) for j in range(i)]
    small = [(pair, [0, 0, 0, rng.normal()]) for pair in pairs]
    found = [
        gb.optimize(gb.sum_of(40, small + [(p, [0, 0, 0, -big]) for p in pairs[::40]]), "graybox", max_evaluations=2e5)
        for big in (1e3, 1e18)
    ]
    assert found[0].fitness == pytest.approx(found[1].fitness)


def test_solve_says_what_it_maximised_and_that_a_proof_is_no_failure():
    output = run(CLI, "solve", CASES / "path.col", "--algorithm", "graybox", "--max-seconds", 1)
    assert "objective: the weight of a cut" in output and "proven optimal" in output and "False\nfitness" not in output
