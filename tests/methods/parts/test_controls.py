"""The built-in controls `univariate`, `random-tree` and `true`, and CGOM with other subsets or similarities."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest

import gomea_bench as gb
from gomea_bench import parts
from gomea_bench.methods import is_gray_box
from gomea_bench.methods.choosing import configure

TRAP = gb.problem("trap5", 40, scramble=True)
SYMBOLS = gb.problem("categorical-trap", 12, choices=3, scramble=True)


def models_of(problem, algorithm="cgomea-p3", **options):
    models = []
    gb.optimize(problem, algorithm, observe=models.append, **{"target": 1e9, "max_evaluations": 3000} | options)
    return models


@pytest.mark.parametrize("problem", [TRAP, SYMBOLS], ids=["bits", "symbols"])
def test_the_controls_have_the_subsets_that_their_names_say(problem):
    blocks = sorted(map(sorted, problem.structure))
    assert models_of(problem, linkage="univariate")[-1].subsets == [[v] for v in range(problem.size)]
    assert sorted(models_of(problem, linkage="true")[-1].subsets) == blocks
    smallest = sorted(models_of(problem, similarity="true")[-1].subsets, key=len)[: len(blocks)]
    assert sorted(smallest) == blocks


def test_a_random_tree_is_new_each_time_and_favours_no_pair():
    models = models_of(gb.problem("onemax", 6), "gomea-p3", linkage="random-tree", max_evaluations=15_000)
    assert all(len(model.subsets) == 10 for model in models)
    pairs = Counter(tuple(subset) for model in models for subset in model.subsets if len(subset) == 2)
    assert len(pairs) == 15 and min(pairs.values()) > 0.7 * pairs.total() / 15


def test_knowing_the_structure_helps_and_ignoring_it_fails():
    def cost(**settings):
        return sum(gb.optimize(TRAP, "gomea-p3", seed=seed, **settings).evaluations for seed in range(40))

    assert max(cost(linkage="true"), cost(similarity="true")) < cost()
    assert not gb.optimize(TRAP, "gomea-p3", linkage="univariate", max_evaluations=50_000).solved


def test_the_true_similarity_is_the_share_of_common_subfunctions():
    problem = gb.sum_of(4, [([0, 1], [0, 1, 1, 3]), ([1, 2], [0, 2, 1, 0]), ([3], [0, 1])])
    expected = [[1, 0.5, 0, 0], [0.5, 1, 0.5, 0], [0, 0.5, 1, 0], [0, 0, 0, 1]]
    assert models_of(problem, similarity="true", max_evaluations=20)[0].similarity.tolist() == expected


@pytest.mark.parametrize("setting", ["linkage", "similarity"])
def test_a_run_that_is_told_the_structure_says_so_and_needs_one(setting):
    assert "gray-box" in gb.optimize(TRAP, **{setting: "true"}).explanation
    runs = pd.DataFrame([configure("p3", changes).columns() for changes in ({setting: True}, {})])
    assert is_gray_box(runs).tolist() == [True, False]
    with pytest.raises(gb.InputError, match=f'{setting} = "true" needs the subfunctions'):
        gb.optimize(lambda x: 0, size=5, max_evaluations=9, **{setting: "true"})


def squared_covariance(solutions, *_):
    return 30 * np.cov(solutions.T, bias=True) ** 2 - 0.01


def windows(solutions, *_):
    return [[v, v + 1, v + 2] for v in range(solutions.shape[1] - 2)]


@pytest.mark.parametrize(
    "problem", [gb.problem("nk-s1", 30), gb.problem("categorical-nk", 12)], ids=["bits", "symbols"]
)
@pytest.mark.parametrize(
    "settings",
    [{}, {"linkage": windows}, {"similarity": squared_covariance}, {"linkage": windows, "similarity": "true"}],
    ids=["stock", "subsets", "similarity", "both"],
)
def test_cgom_takes_its_dependencies_from_the_similarity(problem, settings):
    models, counts = [], []

    def mixing(x, fx, subsets, donors, objective, rng, dependencies):
        model = models[-1]
        assert sorted(map(sorted, subsets)) == sorted(model.subsets)
        for subset, found in zip(subsets, dependencies, strict=True):
            assert found == (parts.find_dependencies(model.similarity, subset, 0.77) if model.level else [])
            counts.append(len(found))
        return parts.cgom(x, fx, subsets, donors, objective, rng, dependencies)

    options = {"threshold": 0.77, "target": 1e9, "max_evaluations": 1500}
    gb.optimize(problem, mixing=mixing, observe=models.append, **options, **settings)
    assert any(counts)


def test_a_similarity_on_another_scale_is_not_filtered():
    def count(scale):
        return len(models_of(TRAP, similarity=lambda *_: np.full((40, 40), scale), max_evaluations=50)[0].subsets)

    assert [count(scale) for scale in (0.5, 1, 7)] == [78, 0, 78]


@pytest.mark.parametrize("preset", ["cgomea-p3", "gomea-p3mi", "p3"])
def test_with_relearn_a_level_keeps_its_model_until_it_has_grown(preset):
    models = models_of(TRAP, preset, relearn=0.25, max_evaluations=20_000)
    for level in {model.level for model in models}:
        sizes = np.array([model.population for model in models if model.level == level])
        if preset == "gomea-p3mi":
            assert (sizes[1:] >= 1.25 * sizes[:-1]).all()
        else:
            assert (sizes[1:] == np.ceil(1.25 * sizes[:-1])).all()
    assert 10 < len(models) < len(models_of(TRAP, preset, max_evaluations=20_000)) or preset == "gomea-p3mi"
