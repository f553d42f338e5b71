"""Each kernel of GOMEA against its twin in plain Python, `gomea_bench.parts`.

The two draw different random numbers. So each test leaves chance no part, or hands the twin the kernel's draws.
"""

from collections import Counter
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gomea_bench import parts
from gomea_bench.engine import matrix_linkage, mixing
from gomea_bench.engine.population import Population
from gomea_bench.engine.rng import new_rng
from gomea_bench.engine.tree import TreeOptions
from tests.engine.test_mixing import NK, only, start
from tests.engine.test_tree import learn, linked_rows, members, naive_similarity, subsets

SEEDS = st.integers(0, 10**6)
UNFILTERED = TreeOptions(normalised=True, filtered=False, ascending=False)


def plateaus(x):
    """A function with many ties, which is where the rules of acceptance differ."""
    return float(round(NK(x)))


class Recorder:
    """An objective for a twin, which starts with a run's elitist."""

    def __init__(self, run, function):
        self.elitist, self.best, self.choices = run.elitist.copy(), run.best, run.choices
        self.function, self.seen = function, []

    def __call__(self, x):
        self.seen.append(x.copy())
        return self.function(x)


def as_lists(tree):
    """The subsets of a kernel's tree, and the variables on which each depends."""
    depends = np.unpackbits(tree.dependencies.view(np.uint8), axis=1, bitorder="little")
    return [sorted(members(tree, node)) for node in tree.fos], [
        np.flatnonzero(np.isin(tree.leaf_of, depends[node].nonzero())).tolist() if len(depends) else []
        for node in tree.fos
    ]


@pytest.mark.parametrize("normalised", [False, True])
def test_similarity(normalised):
    rows = linked_rows(0, 70, 20)
    rows[:, 3], rows[:, 8] = 0, 1
    twin = parts.normalised_mutual_information if normalised else parts.mutual_information
    population, options = Population(rows, np.zeros(70)), UNFILTERED._replace(normalised=normalised)
    kernel = matrix_linkage.similarity_matrix(population.columns, population.counts, 70, options)
    np.testing.assert_allclose(kernel, twin(rows, None, None, None), atol=1e-6)
    np.testing.assert_allclose(kernel, naive_similarity(rows, normalised), atol=1e-6)


@pytest.mark.parametrize("filtered", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_the_tree_where_no_similarities_tie(seed, filtered):
    rows = linked_rows(seed, 500, 40)
    rows[:, 7] = 1 - rows[:, 2]
    similarity = parts.normalised_mutual_information(rows, None, None, None)
    twin = Counter(map(frozenset, parts.build_tree(similarity, np.random.default_rng(0), filtered)))
    assert twin.total() == (76 if filtered else 78)
    assert Counter(subsets(learn(rows, filtered=filtered))) == twin
    from_matrix = matrix_linkage.tree_from_matrix(new_rng(0), similarity, UNFILTERED._replace(filtered=filtered))
    assert Counter(subsets(from_matrix)) == twin


@pytest.mark.parametrize("similarity", [-1.0, 0.0, 0.3])
def test_ties_in_a_given_matrix_fall_at_random_and_to_the_smaller_cluster(similarity):
    def kernel(seed):
        return subsets(matrix_linkage.tree_from_matrix(new_rng(seed), np.full((8, 8), similarity), UNFILTERED))

    def twin(seed):
        return list(map(frozenset, parts.build_tree(np.full((8, 8), similarity), np.random.default_rng(seed))))

    for build in (kernel, twin):
        trees = [build(seed) for seed in range(700)]
        assert all(Counter(map(len, fos)) == {1: 8, 2: 4, 4: 2} for fos in trees)
        pairs = Counter(subset for fos in trees for subset in fos if len(subset) == 2)
        assert len(pairs) == 28 and min(pairs.values()) > 65  # 100 are expected


@given(SEEDS, st.integers(1, 70), st.sampled_from([0.5, 0.8, 1.0]))
def test_the_dependencies_of_a_tree_from_any_matrix(seed, size, threshold):
    draws = np.random.default_rng(seed).integers(-2, 4, (size, size))
    similarity = (draws + draws.T).astype(float)
    tree = matrix_linkage.tree_from_matrix(new_rng(seed), similarity.copy(), UNFILTERED)
    tree = tree._replace(dependencies=matrix_linkage.find_dependencies(tree, similarity, threshold))
    fos, dependencies = as_lists(tree)
    assert len(set(map(tuple, fos))) == 2 * size - 2
    assert dependencies == [parts.find_dependencies(similarity, subset, threshold) for subset in fos]


@given(SEEDS, st.sampled_from([None, 0.5, 0.8]), st.booleans(), st.sampled_from([NK, plateaus]), st.booleans())
def test_gom_and_cgom_with_one_donor(seed, threshold, donor_search, function, is_elitist):
    operators, batch, parents, seen = start(seed, 9, function, donor_search=donor_search, threshold=threshold)
    tree = operators.learn(parents, conditional=True)
    i = int(parents.fitness.argmax()) if is_elitist else 0
    donors = Population(parents.rows[[i - 1]], parents.fitness[[i - 1]])
    objective, (fos, dependencies) = Recorder(operators.run, function), as_lists(tree)
    arguments = parents.rows[i].copy(), parents.fitness[i], fos, donors.rows, objective, np.random.default_rng(0)
    x, fx = parts.cgom(*arguments, dependencies, donor_search) if threshold else parts.gom(*arguments, donor_search)
    seen.clear()
    operators.mix(only(batch, i), tree, donors, np.array([-1]))
    assert np.array_equal(seen, objective.seen)
    assert np.array_equal(batch.solutions[0], x) and batch.fitness[0] == fx


@given(SEEDS, st.sampled_from([None, 0.5, 0.8]), st.sampled_from([NK, plateaus, lambda x: 0.0]))
def test_forced_improvement(seed, threshold, function):
    operators, _, parents, seen = start(seed, 9, function, threshold=threshold)
    run, tree = operators.run, operators.learn(parents, conditional=True)
    objective, (fos, dependencies) = Recorder(run, function), as_lists(tree)
    expected = parts.forced_improvement(parents.rows[1].copy(), parents.fitness[1], fos, objective, dependencies)
    seen.clear()
    x = parents.rows[1].copy()
    fx = run.call(mixing.force_improvement, run.rng, tree, operators.mix_options, x, parents.fitness[1])
    assert np.array_equal(seen, objective.seen)
    assert np.array_equal(x, expected[0]) and fx == expected[1]


@given(SEEDS, st.sampled_from(["single", "exhaustive"]), st.sampled_from([NK, plateaus]))
def test_the_hill_climbers_in_the_kernels_order(seed, name, function):
    operators, batch, _, (first, *trials) = start(seed, 1, function, hill_climber=name)
    flipped, current = [], first
    for trial in trials:
        flipped.append(int(np.flatnonzero(trial != current).item()))
        current = max(current, trial, key=function)
    orders = iter(np.reshape(flipped, (-1, 12)))
    twin = parts.single_hill_climber if name == "single" else parts.exhaustive_hill_climber
    objective = Recorder(operators.run, function)
    x, fx = twin(first.copy(), function(first), objective, SimpleNamespace(permutation=lambda _: next(orders)))
    assert np.array_equal(trials, objective.seen)
    assert np.array_equal(batch.solutions[0], x) and batch.fitness[0] == fx
