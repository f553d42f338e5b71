"""A user's linkage, similarity, mixing operator and hill climber, in every scheme and with every option of a run."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import gomea_bench as gb
from gomea_bench import parts
from gomea_bench.methods.choosing import configure

TRAP = gb.problem("trap5", 20)
NK = gb.problem("nk-s1", 12)
SCHEMES = {
    "single": {"algorithm": "cgomea-best", "population": 30},
    "ims": {"algorithm": "gomea-ims", "threshold": 0.8},
    "p3": {"algorithm": "cgomea-p3"},
    "p3mi": {"algorithm": "gomea-p3mi", "threshold": 0.8},
    "original-p3": {"algorithm": "p3"},
}
PLAIN = {
    "linkage": parts.linkage_tree,
    "similarity": parts.normalised_mutual_information,
    "mixing": parts.cgom,
    "hill_climber": parts.single_hill_climber,
}


def blocks(solutions, fitness, objective, rng):
    return [list(range(first, first + 5)) for first in range(0, solutions.shape[1], 5)]


def counted(problem):
    """A function with the problem's values, and the list of the solutions that it was called on."""
    seen = []
    return (lambda x: seen.append(x.copy()) or problem(x)), seen


@pytest.mark.parametrize("problem", [NK, gb.problem("categorical-nk", 8, choices=3)], ids=["bits", "symbols"])
@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("setting", PLAIN)
def test_each_part_runs_in_each_scheme_and_every_evaluation_is_counted(setting, scheme, problem):
    made, calls = [], []

    class Part:
        def __init__(self):
            made.append(self)

        def __call__(self, *arguments, dependencies=None):
            calls.append(arguments)
            return PLAIN[setting](*arguments, *([dependencies] if setting == "mixing" else []))

    function, seen = counted(problem)
    result = gb.optimize(function, choices=problem.choices, max_evaluations=900, **SCHEMES[scheme], **{setting: Part})
    assert len(made) == 1 and calls
    assert result.evaluations == len(seen)
    assert result.fitness == problem(result.solution) == max(map(problem, seen))
    if setting != "hill_climber":
        shared = calls[-1][3 if setting == "mixing" else 0]
        assert shared.dtype == np.uint8 and shared.shape[1] == problem.size and not shared.flags.writeable


@pytest.mark.parametrize("setting", PLAIN)
def test_a_seed_decides_a_run_with_a_part(setting):
    first, again, other = (gb.optimize(TRAP, seed=seed, **{setting: PLAIN[setting]}) for seed in (1, 1, 2))
    assert np.array_equal(first.trace, again.trace) and not np.array_equal(first.trace, other.trace)


def test_mixing_uses_just_the_subsets_of_a_linkage_function():
    function, seen = counted(TRAP)
    gb.optimize(function, "gomea", size=20, population=2, max_generations=1, linkage=blocks, max_evaluations=99)
    assert len(seen) > 2
    for trial in seen[2:]:
        assert all(
            any((trial[block] == parent[block]).all() for parent in seen[:2]) for block in blocks(trial[None], 0, 0, 0)
        )


@pytest.mark.parametrize("form", [np.array, lambda s: map(set, s), lambda s: [*map(np.uint8, s), []], tuple])
def test_subsets_may_be_any_collections_of_whole_numbers(form):
    result = gb.optimize(TRAP, linkage=lambda *arguments: form(blocks(*arguments)))
    assert np.array_equal(result.trace, gb.optimize(TRAP, linkage=blocks).trace)


def test_evaluations_inside_a_learning_part_end_the_run_at_its_limit():
    def probing(solutions, fitness, objective, rng):
        while True:
            objective(solutions[0])

    for setting in ("linkage", "similarity"):
        result = gb.optimize(TRAP, max_evaluations=100, **{setting: probing})
        assert (result.status, result.evaluations) == ("evaluation_limit", 100)


def test_a_learning_part_sees_the_fitness_of_its_solutions_maximised():
    def linkage(solutions, fitness, objective, rng):
        assert fitness.tolist() == [-NK(x) for x in solutions]
        return [[0]]

    assert gb.optimize(NK, minimize=True, linkage=linkage, max_evaluations=300).evaluations == 300


def test_a_solution_is_not_among_its_own_donors():
    parents, offered = [], []

    def mixing(x, fx, subsets, donors, objective, rng):
        parents.append(x.copy())
        offered.append(donors.copy())
        return x, fx

    gb.optimize(TRAP, "gomea", population=6, max_generations=1, forced_improvement=False, mixing=mixing)
    assert len(offered) == 6
    for i, donors in enumerate(offered):
        assert np.array_equal(donors, np.delete(parents, i, axis=0))


@pytest.mark.parametrize("order", ["random", "ascending"])
def test_the_scheme_orders_the_subsets_for_a_mixing_operator(order):
    orders = set()

    def mixing(x, fx, subsets, donors, objective, rng):
        orders.add(tuple(map(len, subsets)))
        return x, fx

    linkage = lambda *_: [[0, 1, 2], [3], [4, 5]]  # noqa: E731
    gb.optimize(TRAP, "gomea", population=60, max_generations=1, order=order, linkage=linkage, mixing=mixing)
    assert len(orders) == 6 if order == "random" else orders == {(1, 2, 3)}


def test_forced_improvement_follows_a_mixing_operator_that_changes_nothing():
    options = {"population": 10, "mixing": lambda x, fx, *_: (x, fx), "target": 99}
    assert gb.optimize(TRAP, "gomea", **options).status == "converged"
    idle = gb.optimize(TRAP, "gomea", forced_improvement=False, **options)
    assert (idle.status, idle.evaluations) == ("generation_limit", 10)


@pytest.mark.slow
@pytest.mark.parametrize("setting", PLAIN)
def test_a_part_works_with_a_cache_a_constraint_and_workers(setting):
    part = {setting: PLAIN[setting], "size": 20, "target": 20}
    plain = gb.optimize(lambda x: TRAP(x), **part)
    function, seen = counted(TRAP)
    cached = gb.optimize(function, cache=True, **part)
    assert cached.solved and cached.evaluations == len({x.tobytes() for x in seen}) == len(seen) < plain.evaluations
    with ThreadPoolExecutor(3) as pool:
        assert gb.optimize(lambda x: TRAP(x), executor=pool, **part).solved
    limited = gb.optimize(TRAP, constraint=lambda x: int(x[0]), **part | {"target": 19})
    assert limited.feasible and limited.fitness == 19


@pytest.mark.parametrize("setting", PLAIN)
def test_a_run_with_a_part_resumes_from_its_checkpoint(setting, tmp_path):
    function, seen = counted(TRAP)
    options = {"size": 20, "target": 99, setting: PLAIN[setting]}
    whole = gb.optimize(function, max_evaluations=300, **options)
    gb.optimize(function, max_evaluations=200, checkpoint=tmp_path / "log", **options)
    seen.clear()
    resumed = gb.optimize(function, max_evaluations=300, checkpoint=tmp_path / "log", **options)
    assert len(seen) == 100 and np.array_equal(resumed.trace, whole.trace)
    with pytest.raises(gb.InputError, match="log of another run"):
        gb.optimize(function, size=20, target=99, max_evaluations=300, checkpoint=tmp_path / "log")


@pytest.mark.parametrize("setting", PLAIN)
def test_a_part_works_under_ask_and_tell(setting):
    optimizer = gb.Optimizer("cgomea-p3", size=12, **{setting: PLAIN[setting]})
    values = []
    for _ in range(30):
        for x in optimizer.ask(4):
            values.append(NK(x))
            optimizer.tell(x, values[-1])
    assert (optimizer.result.evaluations, optimizer.result.fitness) == (120, max(values))


def with_nan(solutions, *_):
    matrix = np.zeros((20, 20))
    matrix[3, 7] = np.nan
    return matrix


def forgets_to_undo(x, fx, *arguments):
    x[:5] = [1, 1, 1, 1, 0] if x[:5].sum() != 4 else 0
    arguments[-2](x)
    return x, fx


@pytest.mark.parametrize(
    ("setting", "function", "message"),
    [
        ("linkage", lambda *_: [[0], [1, 20]], r"subset \(number 1\) that has the variable 20, but .* from 0 to 19"),
        ("linkage", lambda *_: [[-1]], "the variable -1"),
        ("linkage", lambda *_: [[4, 2, 4]], "the variable 4, twice"),
        ("linkage", lambda *_: np.ones((2, 20), bool), "list of whole numbers|twice"),
        ("linkage", lambda *_: [[0], [1.5]], r"whole numbers.*\[\[1.5\]\]"),
        ("linkage", lambda *_: [0, 1], "list of subsets"),
        ("linkage", lambda *_: np.zeros((2, 2, 2), int), "list of subsets"),
        ("linkage", lambda *_: None, "list of subsets.*None"),
        ("linkage", lambda solutions: [], r"cannot be called as <lambda>\(solutions, fitness, objective, rng\)"),
        ("similarity", lambda *_: np.zeros((20, 19)), r"20 × 20 array, not one of shape \(20, 19\)"),
        ("similarity", lambda *_: "high", "array of numbers"),
        ("similarity", with_nan, "with_nan returned NaN for the variables 3 and 7"),
        ("similarity", lambda s, f, objective, rng: objective(s[0] + 2), "must pass a flat sequence of 20 bits"),
        *(
            (setting, function, message)
            for setting in ("mixing", "hill_climber")
            for function, message in [
                (lambda *_: None, r"the pair \(x, fx\)"),
                (lambda x, fx, *_: (x[1:], fx), "as x a flat sequence of 20 bits"),
                (lambda x, fx, *_: (x + 2, fx), "as x a flat sequence of 20 bits"),
                (lambda x, fx, *_: (x, np.nan), "a number as fx"),
                (lambda x, fx, *_: (x, fx + 1), "with a solution whose fitness is"),
                (lambda x, fx, *_: (np.ones(20), 3.0), "fx = 3 with a solution whose fitness is 20"),
                (forgets_to_undo, "undo each change"),
            ]
        ),
    ],
)
def test_a_fault_of_a_part_is_an_error_that_names_it(setting, function, message):
    with pytest.raises(gb.InputError, match=message) as caught:
        gb.optimize(TRAP, "gomea-p3", target=99, max_evaluations=2000, **{setting: function})
    assert f"the {setting} function {function.__name__}" in str(caught.value)


def test_checking_a_fitness_costs_an_evaluation_only_if_the_part_made_none_of_that_solution():
    def evaluates(x, fx, objective, rng):
        return 1 - x, objective(1 - x)

    def knows(x, fx, objective, rng):
        return 1 - x, TRAP(1 - x)

    def keeps(x, fx, objective, rng):
        return x, fx

    options = {"population": 5, "max_generations": 1, "forced_improvement": False, "linkage": lambda *_: []}
    counts = [gb.optimize(TRAP, "gomea", hill_climber=f, **options).evaluations for f in (keeps, evaluates, knows)]
    assert counts == [5, 10, 10]


def test_under_noise_a_part_may_return_a_mean():
    def averaging(x, fx, objective, rng):
        return x, (fx + objective(x)) / 2

    noise = np.random.default_rng(0)
    noisy = lambda x: x.sum() + noise.normal()  # noqa: E731
    assert gb.optimize(noisy, size=9, noisy=True, hill_climber=averaging, max_evaluations=50).evaluations == 50


def test_an_exception_in_a_part_says_where_it_came_from_and_keeps_the_best():
    with pytest.raises(ValueError, match="read-only") as caught:
        gb.optimize(TRAP, linkage=lambda solutions, *_: solutions.fill(0))
    assert "the linkage function <lambda>" in caught.value.__notes__[0] and caught.value.result.evaluations == 21


@pytest.mark.parametrize(
    ("preset", "settings", "message"),
    [
        ("gomea-p3", {"mixing": parts.gom, "threshold": 0.8}, "threshold would have no effect: .* gom replaces CGOM"),
        ("gomea-p3", {"mixing": parts.gom, "donor_search": False}, "donor_search would have no effect"),
        ("gomea-p3", {"linkage": blocks, "filtered": True}, "filtered would have no effect"),
        ("gomea-p3", {"linkage": "univariate", "similarity": "mi"}, "similarity would have no effect"),
        ("gomea-ims", {"relearn": 0.1}, "takes no relearn"),
        ("gomea-p3", {"relearn": -1}, "relearn must be a share"),
        ("gomea-p3", {"linkage": "univarate"}, "Did you mean 'univariate'.*or give a function"),
        ("gomea-p3", {"linkage": dict}, "needs a __call__"),
        ("dsmga2-ims", {"hill_climber": parts.single_hill_climber}, "takes no function as its hill_climber"),
        ("cgomea-model", {"linkage": blocks}, "unknown cgomea-model setting 'linkage'"),
    ],
)
def test_a_combination_that_cannot_work_is_refused(preset, settings, message):
    with pytest.raises(gb.InputError, match=message):
        configure(preset, settings)


def test_a_presets_threshold_is_not_dropped_silently():
    with pytest.warns(UserWarning, match="cgomea-p3 runs without its threshold"):
        assert configure("cgomea-p3", {"mixing": parts.gom}).threshold is None
    assert configure("cgomea-p3", {"mixing": parts.cgom}).threshold == 0.8


def test_naming_a_default_changes_no_identity():
    assert configure("cgomea-p3", {"linkage": "tree", "mixing": "gom", "relearn": 0}) == configure("cgomea-p3", {})
