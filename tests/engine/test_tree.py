"""Similarity, the linkage tree and CGOM's dependencies, against naive twins."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import squareform

from gomea_bench.engine import similarity
from gomea_bench.engine.population import Population, tournament
from gomea_bench.engine.rng import new_rng
from gomea_bench.engine.tree import TreeLearner, TreeOptions
from gomea_bench.methods.dsmga2 import kernels as dsmga


def entropy(*columns):
    shares = np.array(list(Counter(zip(*columns, strict=True)).values())) / len(columns[0])
    return -(shares * np.log2(shares)).sum()


def naive_similarity(rows, normalised):
    def pair(x, y):
        information = entropy(x) + entropy(y) - entropy(x, y)
        return (information / entropy(x, y) if entropy(x, y) else 0) if normalised else information

    return np.array([[pair(x, y) for y in rows.T.tolist()] for x in rows.T.tolist()])


def linked_rows(seed, n, size):
    rng = np.random.default_rng(seed)
    rows = (rng.random((n, size)) < rng.uniform(0.2, 0.8, size)).astype(np.uint8)
    for v in range(1, size):
        rows[:, v] = np.where(rng.random(n) < rng.uniform(0, 0.8), rows[:, rng.integers(v)], rows[:, v])
    return rows


def learn(rows, seed=0, threshold=0.0, normalised=True, filtered=False, ascending=False, p3=False):
    learner = TreeLearner(rows.shape[1], TreeOptions(normalised, filtered, ascending, p3))
    return learner.learn(new_rng(seed), Population(rows, np.zeros(len(rows))), threshold)


def members(tree, node):
    return frozenset(tree.variables[tree.start[node] : tree.start[node] + tree.size[node]].tolist())


def subsets(tree):
    return [members(tree, node) for node in tree.fos]


@pytest.mark.parametrize("normalised", [False, True])
@pytest.mark.parametrize(("n", "counts", "step"), [(20, 0, 1), (65, 0, 1), (600, 0, 2), (600, 1, 1), (600, 1, 2)])
def test_similarity_matches_the_definition(n, counts, step, normalised):
    rows, population = linked_rows(n, n, 30), Population.empty(30)
    for row in rows:
        population.append(row, 0.0)
        if counts:
            population.keep_counts()
    assert len(population.counts) == 30 * counts
    variables = np.arange(0, 30, step, dtype=np.uint32)
    leaves = similarity.prepare(population.columns, population.counts, n, rows.sum(0, np.uint32), variables)
    ours = np.empty((len(variables),) * 2, np.float32)
    for i, out in enumerate(ours):
        similarity.similarity_row(leaves, i, normalised, out)
    np.testing.assert_allclose(ours, naive_similarity(rows[:, ::step], normalised), atol=1e-6)
    assert (ours == ours.T).all()


@pytest.mark.parametrize(("size", "normalised"), [(2, True), (30, False), (64, True), (150, True)])
def test_tree_is_scipys_average_linkage(size, normalised):
    rows = linked_rows(size, 500, size)
    clusters = [frozenset([v]) for v in range(size)]
    for a, b, *_ in linkage(squareform(1 - naive_similarity(rows, normalised), checks=False), "average"):
        clusters.append(clusters[int(a)] | clusters[int(b)])
    assert Counter(subsets(learn(rows, normalised=normalised))) == Counter(clusters[:-1])


@given(st.integers(0, 10**6), st.integers(1, 9), st.integers(1, 140), st.booleans())
def test_any_tree_is_a_hierarchy_without_its_root(seed, n, size, normalised):
    fos = subsets(learn(linked_rows(seed, n, size), seed, normalised=normalised, ascending=True))
    assert len(set(fos)) == len(fos) == 2 * size - 2
    assert all(a <= b or not a & b for i, a in enumerate(fos) for b in fos[i:])
    assert list(map(len, fos)) == sorted(map(len, fos))


@pytest.mark.parametrize("normalised", [True, False])
@pytest.mark.parametrize("n", [6, 100, 1000])
def test_filtering_drops_identical_and_complementary_columns(n, normalised):
    rows = linked_rows(1, n, 6)
    rows[:, 0] = np.arange(n) % 2
    rows[:, 1], rows[:, 2], rows[:, 3:] = rows[:, 0], 1 - rows[:, 0], np.eye(n, 3)
    fos = subsets(learn(rows, normalised=normalised, filtered=True))
    assert [subset for subset in fos if subset <= {0, 1, 2}] == [{0, 1, 2}]
    assert {3} in fos


def test_constant_variables_are_similar_only_in_the_original_p3():
    rows = np.array([[0, 1, 1, 0, 1], [0, 1, 1, 1, 1], [0, 1, 1, 1, 0]], np.uint8)
    assert {0} in subsets(learn(rows, filtered=True))
    assert [s for s in subsets(learn(rows, filtered=True, p3=True)) if s <= {0, 1, 2}] == [{0, 1, 2}]


@pytest.mark.parametrize("rows", [np.eye(8, dtype=np.uint8), np.zeros((3, 8), np.uint8)])
def test_ties_fall_at_random_and_to_the_smaller_cluster(rows):
    trees = [subsets(learn(rows, seed)) for seed in range(1400)]
    assert all(Counter(map(len, fos)) == {1: 8, 2: 4, 4: 2} for fos in trees)
    pairs = Counter(subset for fos in trees for subset in fos if len(subset) == 2)
    assert len(pairs) == 28 and min(pairs.values()) > 150  # 200 are expected


@pytest.mark.parametrize("threshold", [0.5, 0.8, 1.0])
def test_dependencies_match_the_definition(threshold):
    rows = linked_rows(3, 200, 70)
    rows[:, 5], rows[:, 9] = rows[:, 4], 0
    tree, matrix = learn(rows, threshold=threshold, filtered=True), naive_similarity(rows, True)
    for node in tree.fos:
        inside = list(members(tree, node))
        scores = matrix[inside].mean(axis=0)
        scores[inside] = -1
        leaves = np.flatnonzero(np.unpackbits(tree.dependencies[node].view(np.uint8), bitorder="little"))
        expected = np.flatnonzero(scores >= threshold * scores.max() - 1e-9) if scores.max() > 1e-9 else []
        assert set(np.flatnonzero(np.isin(tree.leaf_of, leaves))) == set(expected)


def test_every_solution_is_in_two_tournaments():
    wins = np.bincount(tournament(new_rng(0), np.arange(50.0)), minlength=50)
    assert (wins.sum(), wins[-1], wins[0], wins.max()) == (50, 2, 0, 2)


def test_the_two_edges_split_mutual_information():
    rows, edges = linked_rows(0, 100, 16), np.empty((2, 16, 16), np.int32)
    dsmga.learn_edges(Population(rows, np.zeros(100)).columns, 100, edges)
    expected = np.zeros((2, 16, 16))
    for a, b in np.ndindex(2, 2):
        joint = (rows == a).T.astype(float) @ (rows == b) / 100
        independent = np.outer((rows == a).mean(0), (rows == b).mean(0))
        expected[a ^ b] += joint * np.log2(np.where(joint > 0, joint / independent, 1))
    np.testing.assert_allclose(edges / (2**29 // 16), expected, atol=1e-6)
