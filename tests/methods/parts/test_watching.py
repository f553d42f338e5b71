"""`observe`, `diagnostics`, `objective.log` and `result.linkage`."""

import pickle
from itertools import combinations

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import gomea_bench as gb
from gomea_bench import parts
from gomea_bench.methods.watching import quality
from gomea_bench.methods.watching.diagnostics import PHASES, ROWS_A_DECADE, UNTHINNED_LOG_ROWS

TRAP = gb.problem("trap5", 40, scramble=True)
NK = gb.problem("nk-s1", 30, scramble=True)
SYMBOLS = gb.problem("categorical-nk", 12, choices=3, scramble=True)
LONG = {"target": 1e9, "max_evaluations": 20_000}
ALGORITHMS = {
    "single": {"algorithm": "cgomea-best", "population": 100},
    "ims": {"algorithm": "gomea-ims"},
    "p3": {"algorithm": "cgomea-p3"},
    "p3-relearn": {"algorithm": "cgomea-p3", "relearn": 0.2},
    "p3mi": {"algorithm": "gomea-p3mi"},
    "original-p3": {"algorithm": "p3"},
    "random-tree": {"algorithm": "cgomea-p3", "linkage": "random-tree"},
}


@pytest.mark.parametrize("problem", [NK, SYMBOLS], ids=["bits", "symbols"])
@pytest.mark.parametrize("name", ALGORITHMS)
def test_watching_changes_nothing_and_every_way_of_it_shows_the_same(name, problem):
    options, models = ALGORITHMS[name] | LONG, []
    plain = gb.optimize(problem, **options)
    recorded = gb.optimize(problem, diagnostics=True, **options)
    observed = gb.optimize(problem, diagnostics=True, observe=models.append, **options)
    assert plain.diagnostics is None
    pd.testing.assert_frame_equal(recorded.diagnostics, observed.diagnostics)
    last = max(reversed(models), key=lambda model: (len(model.solutions), -model.level))
    for result in (plain, recorded, observed):
        assert result.evaluations == plain.evaluations and np.array_equal(result.trace, plain.trace)
        assert (result.linkage.level, result.linkage.evaluations) == (last.level, last.evaluations)
        assert result.linkage.subsets == last.subsets
        for array in ("solutions", "fitness", "similarity"):
            assert np.array_equal(getattr(result.linkage, array), getattr(last, array))


@pytest.mark.parametrize("problem", [NK, SYMBOLS], ids=["bits", "symbols"])
def test_an_observer_gets_each_model_as_it_was_learned(problem):
    models = []
    gb.optimize(problem, observe=models.append, target=1e9, max_evaluations=2000)
    assert {0, 1} <= {model.level for model in models}
    assert [model.evaluations for model in models] == sorted(model.evaluations for model in models)
    for model in models[::5]:
        assert model.fitness.tolist() == [problem(x) for x in model.solutions]
        expected = parts.normalised_mutual_information(model.solutions, None, None, None)
        np.testing.assert_allclose(model.similarity, expected, atol=1e-6)
        assert not (model.solutions.flags.writeable or model.fitness.flags.writeable)


def pair_auc(similarity, structure):
    interacting = {pair for variables in structure for pair in combinations(sorted(variables), 2)}
    ours = np.array([similarity[pair] for pair in interacting])[:, None]
    others = np.array([similarity[pair] for pair in combinations(range(len(similarity)), 2) if pair not in interacting])
    return (ours > others).mean() + (ours == others).mean() / 2


@pytest.mark.parametrize("problem", [TRAP, NK, SYMBOLS], ids=["trap", "nk", "symbols"])
def test_the_columns_match_their_definitions(problem):
    models = {}
    observe = lambda model: models.setdefault((model.evaluations, model.level), model)  # noqa: E731
    table = gb.optimize(problem, observe=observe, diagnostics=True, **LONG).diagnostics
    assert len(table) > 20
    for row in table[:-1].itertuples():
        model = models[row.evaluations, row.level]
        differing = (model.solutions[:, None] != model.solutions[None]).mean()
        assert row.population == len(model.solutions)
        assert row.diversity == pytest.approx(differing / (1 - 1 / problem.choices[0]))
        assert row.blocks_found == np.mean([sorted(block) in model.subsets for block in problem.structure])
        assert row.pair_auc == pytest.approx(pair_auc(model.similarity, problem.structure))
    assert table.pair_auc.iloc[-1] > 0.7


def test_on_a_large_problem_pair_auc_is_estimated_from_a_sample(monkeypatch):
    exact = gb.optimize(NK, diagnostics=True, **LONG).diagnostics.pair_auc.iloc[-1]
    monkeypatch.setattr(quality, "MAX_PAIRED_VARIABLES", 24)
    estimate = gb.optimize(NK, diagnostics=True, **LONG).diagnostics.pair_auc.iloc[-1]
    assert estimate != exact and estimate == pytest.approx(exact, abs=0.1)


@pytest.mark.parametrize("cache", [False, True])
@pytest.mark.parametrize("name", ALGORITHMS)
def test_the_phases_add_up_to_the_evaluations(name, cache):
    result = gb.optimize(NK, diagnostics=True, cache=cache, target=1e9, max_evaluations=6000, **ALGORITHMS[name])
    table = result.diagnostics
    assert table.evaluations.iloc[-1] == result.evaluations
    assert (table[list(PHASES)].sum(axis=1) == table.evaluations).all()
    assert (table[list(PHASES)].diff()[1:] >= 0).all(axis=None)
    assert not table.learning.any() and table.mixing.iloc[-1] > 0
    assert not table.forced_improvement.any() or name in ("single", "ims")


def test_each_phase_gets_its_own_evaluations():
    def linkage(solutions, fitness, objective, rng):
        objective(solutions[0])
        return [[0], [1], [2]]

    def mixing(x, fx, subsets, donors, objective, rng):
        return x, max(objective(x), objective(x))

    options = {"population": 10, "max_generations": 1, "diagnostics": True, "target": 99}
    result = gb.optimize(NK, "gomea-best", linkage=linkage, mixing=mixing, **options)
    assert result.diagnostics[list(PHASES)].iloc[-1].tolist() == [310, 1, 20, result.evaluations - 331]
    assert result.evaluations > 331

    forced, unforced = (gb.optimize(NK, "gomea", forced_improvement=f, **options) for f in (True, False))
    assert not unforced.diagnostics.forced_improvement.any()
    assert gb.optimize(NK, "gomea-best", **options | {"max_generations": 9}).diagnostics.forced_improvement.any()
    assert forced.diagnostics.climbing.iloc[-1] == 10


def test_the_table_of_a_long_run_is_small():
    table = gb.optimize(NK, diagnostics=True, target=1e9, max_evaluations=300_000).diagnostics
    assert 2 * ROWS_A_DECADE < len(table) < 5 * ROWS_A_DECADE


def test_without_a_structure_the_quality_is_left_out():
    table = gb.optimize(lambda x: TRAP(x), size=40, diagnostics=True, max_evaluations=500).diagnostics
    assert "diversity" in table and not {"blocks_found", "pair_auc"} & set(table)


def cooling(objective, size, rng):
    for step in range(1, 5001):
        objective(rng.integers(2, size=size))
        objective.log(temperature=1 / step)
        objective.log(population=step)


def test_an_algorithm_logs_its_own_columns():
    table = gb.optimize(TRAP, cooling, diagnostics=True).diagnostics
    assert (table.temperature == 1 / table.evaluations).all() and (table.population == table.evaluations).all()
    assert UNTHINNED_LOG_ROWS < len(table) < UNTHINNED_LOG_ROWS + 2 * ROWS_A_DECADE
    assert table.evaluations.iloc[-1] == gb.optimize(TRAP, cooling).evaluations == 5000


def test_a_part_logs_into_the_rows_of_the_models():
    def linkage(solutions, fitness, objective, rng):
        objective.log(seen=len(solutions))
        return [[0]]

    table = gb.optimize(TRAP, linkage=linkage, diagnostics=True, max_evaluations=2000).diagnostics[:-1]
    assert len(table) > 5 and (table.seen == table.population).all()


@pytest.mark.parametrize(("values", "message"), [({"level": 1}, "a column level"), ({"a": "b"}, "takes numbers")])
def test_a_logged_value_must_be_a_number_with_a_new_name(values, message):
    with pytest.raises(gb.InputError, match=message):
        gb.optimize(TRAP, linkage=lambda s, f, objective, rng: objective.log(**values), diagnostics=True)


@pytest.mark.parametrize(
    ("algorithm", "options"),
    [("ea", {"observe": print}), ("ea", {"diagnostics": True}), (cooling, {"observe": print}), ("p3", {"observe": 3})],
)
def test_watching_is_refused_where_it_would_show_nothing(algorithm, options):
    with pytest.raises(gb.InputError, match=next(iter(options))):
        gb.optimize(TRAP, algorithm, **options)


def test_an_algorithm_keeps_its_settings_that_are_named_like_new_keywords():
    got = []

    def algorithm(objective, size, rng, linkage, mixing, relearn, observe, diagnostics):
        got.extend([linkage, mixing, relearn, observe, diagnostics])
        objective(np.zeros(size))

    gb.optimize(TRAP, algorithm, linkage="true", mixing="mine.py:f", relearn=-1, observe=3, diagnostics="all")
    assert got == ["true", "mine.py:f", -1, 3, "all"]


def test_a_result_with_its_model_can_be_pickled():
    result = gb.optimize(TRAP, constraint=lambda x: 0, max_evaluations=500)
    copy = pickle.loads(pickle.dumps(result))
    assert copy.linkage.subsets == result.linkage.subsets and copy.linkage.structure == TRAP.structure
    assert gb.optimize(TRAP, max_evaluations=5).linkage is None


@pytest.mark.parametrize("settings", [{}, {"linkage": "univariate"}, {"similarity": "true"}])
@pytest.mark.parametrize("problem", [TRAP, SYMBOLS], ids=["bits", "symbols"])
def test_the_plot_shows_the_matrix_in_the_order_of_its_labels(problem, settings):
    matplotlib.use("agg")
    model = gb.optimize(problem, target=1e9, max_evaluations=3000, **settings).linkage
    axes = model.plot()
    order = [int(label.get_text()) for label in axes.get_xticklabels()]
    assert sorted(order) == list(range(problem.size))
    assert np.array_equal(axes.images[0].get_array().data, model.similarity[np.ix_(order, order)])
    for subset in model.subsets:
        assert np.ptp([order.index(v) for v in subset]) == len(subset) - 1
    assert axes.get_legend() is not None
    pyplot.close(axes.figure)
