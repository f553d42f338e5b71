"""Variables with more than two values."""

import itertools
import json
import subprocess
from concurrent.futures import ThreadPoolExecutor

import ioh
import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import entropy

import gomea_bench as gb
from gomea_bench.alphabet import Alphabet
from gomea_bench.analysis import load_study
from gomea_bench.analysis.ioh_export import export_ioh
from gomea_bench.engine import similarity
from gomea_bench.engine.population import Population
from gomea_bench.engine.rng import new_rng
from gomea_bench.engine.tree import TreeLearner, TreeOptions
from gomea_bench.methods import PRESETS
from tests.api.test_optimize import optimize
from tests.evaluation.test_costly import same
from tests.helpers import CLI, ROOT, run, sweep_here, write_job

ABLE = [
    "random",
    "rls",
    "ea",
    "fga",
    "umda",
    "annealing",
    *(name for name, each in PRESETS.items() if each.method in ("gomea", "p3", "model", "auto")),
]
NAMES = ["categorical-trap", "categorical-nk", "colouring"]


@pytest.mark.parametrize("preset", ABLE)
@settings(max_examples=8)
@given(choices=st.lists(st.sampled_from([1, 2, 3, 5, 8, 256]), min_size=1, max_size=12), seed=st.integers(0, 99))
def test_no_objective_sees_an_invalid_value_and_no_spare_code_is_used(preset, choices, seed):
    seen, decode = [], Alphabet.decode

    def strict(self, bits):
        symbols = decode(self, bits)
        assert np.array_equal(self.encode(symbols), bits)
        return symbols

    with pytest.MonkeyPatch.context() as patch:
        if PRESETS[preset].method not in ("model", "auto"):  # their solver of sums may use spare codes
            patch.setattr(Alphabet, "decode", strict)
        result = optimize(
            lambda x: seen.append(x) or np.sin(x[1:] * x[:-1]).sum(),
            preset,
            choices=choices,
            seed=seed,
            max_evaluations=500,
        )
    assert (
        all(x.dtype == np.int64 and ((x >= 0) & (x < choices)).all() for x in seen) and len(seen) == result.evaluations
    )
    assert np.sin(result.solution[1:] * result.solution[:-1]).sum() == result.fitness


@given(st.integers(0, 10**6), st.integers(2, 80), st.booleans())
def test_similarity_and_leaves_match_a_naive_twin(seed, n, normalised):
    alphabet, rng = Alphabet.of([3, 5, 2, 7, 5], None), np.random.default_rng(seed)
    rows = rng.integers(alphabet.choices, size=(n, 5))
    rows[:2], rows[:, 4] = [[0] * 5, [1] * 5], 0
    rows[:, 4] = (rows[:, 1] + 2) % 5
    population, out = Population(alphabet.encode(rows), np.zeros(n)), np.zeros(64, np.float32)
    leaves = similarity.prepare(
        population.columns, population.counts, n, np.ones(15, np.uint32), np.arange(0, 15, 3, dtype=np.uint32), 3
    )

    def h(*variables):
        return entropy(np.unique(rows[:, variables], axis=0, return_counts=True)[1], base=2)

    for i in range(5):
        similarity.similarity_row(leaves, i, normalised, out)
        assert out[:5] == pytest.approx(
            [(h(i) + h(j) - h(i, j)) / (h(i, j) if normalised else 3) for j in range(5)], abs=1e-5
        )
    tree = TreeLearner(15, TreeOptions(True, True, False, False, 3)).learn(new_rng(seed), population)
    for node in tree.fos:
        counts = np.bincount(tree.variables[tree.start[node] :][: tree.size[node]] // 3, minlength=5)
        assert set(counts) <= {0, 3} and counts[1] == counts[4]


def test_the_climber_tries_every_other_value_and_mutation_changes_one_variable():
    seen, goal = [], np.array([4, 0, 2, 0])
    gb.optimize(lambda x: seen.append(x) or (x == goal).sum(), choices=[5, 1, 3, 4], target=9, max_evaluations=10)
    assert [len({x[v] for x in seen}) for v in range(4)] == [5, 1, 3, 4] and max((x == goal).sum() for x in seen) == 4
    seen.clear()
    gb.optimize(lambda x: seen.append(x) or 0, "rls", choices=5, size=4, max_evaluations=2000)
    steps = np.diff(seen, axis=0) % 5
    assert ((steps > 0).sum(axis=1) == 1).all() and np.bincount(steps.sum(axis=1))[1:] == pytest.approx(
        [500] * 4, rel=0.15
    )


@pytest.mark.parametrize("preset", ["cgomea-p3", "auto", "umda", "dsmga2-ims"])
def test_two_choices_are_the_binary_run(preset):
    problem = gb.problem("nk-s1", 40)
    a, b = (
        gb.optimize(lambda x: problem(x), preset, size=40, max_evaluations=2000, **more)
        for more in ({}, {"choices": 2})
    )
    assert same(a, b)


@pytest.mark.parametrize("name", NAMES)
def test_built_in_optima_and_scrambles(name):
    plain, scrambled = (gb.problem(name, 8, 2, scramble, choices=3) for scramble in (False, True))
    points = list(itertools.product(range(3), repeat=8))
    assert max(map(plain, points)) == pytest.approx(plain.optimum)
    assert all(scrambled(x) == plain(scrambled.unscramble(x)) for x in points[::50])
    assert len(set(scrambled.unscramble([0] * 8))) > 1
    full, incremental = (gb.optimize(scrambled, evaluation=mode) for mode in ("full", "incremental"))
    assert same(full, incremental) and scrambled(full.solution) == full.fitness


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("preset", ["graybox", "auto", "cgomea-model", "cgomea-p3", "p3"])
def test_they_are_solved(name, preset):
    result = gb.optimize(gb.problem(name, 24, scramble=True, choices=4), preset, max_evaluations=300_000)
    assert result.solved and max(map(max, result.interactions or [[0]])) < 24


def test_the_learner_finds_the_subfunctions():
    result = gb.optimize(gb.problem("categorical-nk", 20), "cgomea-model")
    assert result.fallback is None and result.interactions == [(i, i + 1, i + 2) for i in range(18)]


def test_users_sums_numba_ioh_and_algorithms():
    problem = gb.sum_of(3, [([0, 2], np.arange(15)), ([1], lambda x: -abs(x[0] - 1))], choices=[3, 3, 5])
    assert list(gb.optimize(problem, "graybox", max_seconds=5).solution) == [2, 1, 4] and problem([1, 0, 2]) == 6
    assert gb.optimize(numba.njit(lambda x: x.sum()), choices=[3, 3, 5], target=8).solved
    shifted = ioh.wrap_problem(lambda x: float(sum(x)), "shifted", ioh.ProblemClass.INTEGER, 4, lb=-2, ub=2)
    assert gb.optimize(shifted, max_evaluations=99, cache=True).fitness == -8
    assert gb.optimize(problem, lambda f, size, rng: f(f.choices - 1), max_evaluations=9).fitness == 13


def test_with_cache_checkpoint_workers_constraints_and_ask_and_tell(tmp_path):
    problem = gb.problem("categorical-nk", 12, choices=12)
    options = {"choices": 12, "size": 12, "cache": True, "x0": [11] * 12, "constraint": lambda x: x[0] != 11}
    with ThreadPoolExecutor(3) as pool:
        runs = [
            gb.optimize(
                lambda x: problem(x), "auto", executor=pool, max_evaluations=limit, checkpoint=tmp_path / log, **options
            )
            for limit, log in ((200, "a"), (900, "a"), (900, "b"))
        ]
    table = gb.load_checkpoint(tmp_path / "a")
    assert same(*runs[1:]) and runs[1].solution[0] == 11 and list(table.value) == [problem(x) for x in table.solution]
    with gb.Optimizer("auto", max_evaluations=900, **options) as o:
        while not o.done:
            o.tell(x := o.ask(), problem(x))
        assert same(o.result, gb.optimize(lambda x: problem(x), "auto", max_evaluations=900, **options))


@pytest.mark.slow
def test_solve_jobs_and_the_export(tmp_path):
    flags = ["--choices", 3, "--max-evaluations", 99, "--json"]
    facts = json.loads(run(CLI, "solve", ROOT / "tests/cases/path.col", *flags, stderr=subprocess.DEVNULL))
    assert (facts["fitness"], facts["solved"], len(facts["solution"].split())) == (2, True, 3)
    job = "repeats=2\nproblems=[{name='categorical-nk',sizes=4,choices=12}]\nalgorithms=[{preset='p3'}]"
    sweep_here(write_job(tmp_path, job), tmp_path)
    row = gb.load_results(tmp_path).iloc[1]
    assert gb.problem("categorical-nk", 4, 1, choices=12)(row.solution) == row.fitness
    export_ioh(load_study(tmp_path), tmp_path / "ioh")
    exported = json.loads(next((tmp_path / "ioh").glob("*/*.json")).read_text())["scenarios"][0]["runs"][1]["best"]["x"]
    assert exported == [int(word) for word in row.solution.split()]
    assert "bits only" in run(CLI, "sweep", write_job(tmp_path, job.replace("p3", "vga")), cwd=tmp_path, expect=2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"choices": 5}, "size"),
        ({"choices": [3, 257]}, "1 to 256"),
        ({"choices": [3, 3], "size": 3}, "one for each"),
        ({"choices": [3, 3], "x0": [0, 3]}, "x0"),
    ],
)
def test_bad_choices(options, message):
    with pytest.raises(gb.InputError, match=message):
        gb.optimize(sum, target=1, **options)
