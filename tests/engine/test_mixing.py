"""Hill climbing, GOM, CGOM and forced improvement, replayed from the solutions that the objective saw."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gomea_bench as gb
from gomea_bench.engine.population import Population
from gomea_bench.engine.run import Run
from gomea_bench.methods.choosing import configure
from gomea_bench.methods.gomea.operators import Batch, Operators
from gomea_bench.problems.user.objective import UserObjective
from tests.engine.test_tree import members

NK = gb.problem("nk-s1", 12)


def start(seed, n, function=NK, **overrides):
    seen = []
    run = Run(UserObjective(12, lambda x: seen.append(x) or function(x)).bind(), seed)
    settings = configure("gomea", {"population": 2, "forced_improvement": False, "order": "ascending"} | overrides)
    batch = Batch(run, settings, n)
    return Operators(run, settings), batch, Population(batch.solutions.copy(), batch.fitness.copy()), seen


def only(batch, i):
    batch.solutions, batch.fitness, batch.stalls = batch.solutions[[i]], batch.fitness[[i]], batch.stalls[[i]]
    return batch


@given(st.integers(0, 10**6), st.sampled_from([2, 9, 70, 200]), st.sampled_from([None, 0.5, 0.8]))
def test_gom_and_cgom_make_exactly_the_moves_allowed(seed, n, threshold):
    operators, batch, parents, seen = start(seed, n, donor_search=True, threshold=threshold)
    tree, x = operators.learn(parents, conditional=True), batch.solutions[0].copy()
    seen.clear()
    operators.mix(only(batch, 0), tree, parents, np.array([0]))
    visited = set()
    for node in tree.fos:
        subset, given_ = sorted(members(tree, node)), []
        if threshold:
            leaves = np.unpackbits(tree.dependencies[node].view(np.uint8), bitorder="little").nonzero()[0]
            given_ = [v for v in visited if tree.leaf_of[v] in leaves]
        donors = [d for d in parents.rows[1:] if (d[given_] == x[given_]).all() and (d[subset] != x[subset]).any()]
        visited |= set(subset)
        if donors:
            trial = seen.pop(0)
            assert set(np.flatnonzero(trial != x)) <= set(subset)
            assert any((trial[subset] == donor[subset]).all() for donor in donors)
            x = trial if NK(trial) >= NK(x) else x
    assert not seen and (batch.solutions[0] == x).all()


@given(st.integers(0, 10**6), st.integers(2, 80), st.booleans(), st.booleans(), st.sampled_from([None, 0.8]))
def test_mixing_never_worsens_a_solution(seed, n, search, forced, threshold):
    options = {
        "donor_search": search,
        "forced_improvement": forced,
        "threshold": threshold,
        "order": "random",
    }
    operators, batch, parents, _ = start(seed, n, **options)
    operators.mix(batch, operators.learn(parents, True), parents, np.arange(n))
    assert (batch.fitness >= parents.fitness).all()
    assert batch.fitness.tolist() == [NK(x) for x in batch.solutions]


def test_the_elitist_keeps_only_strict_gains_and_others_keep_ties():
    operators, batch, parents, _ = start(1, 20, lambda x: 0.0, donor_search=True)
    operators.mix(batch, operators.learn(parents, False), parents, np.arange(20))
    assert (batch.solutions != parents.rows).any(axis=1).tolist() == [False] + [True] * 19


def test_a_stalled_solution_that_cannot_be_improved_becomes_the_elitist():
    operators, batch, parents, _ = start(1, 10, lambda x: 0.0, donor_search=True, forced_improvement=True)
    batch.stalls[1:3] = 2, 3  # the patience is 1 + log10(10)
    operators.mix(batch, operators.learn(parents, False), parents, np.arange(10))
    assert (batch.solutions[1:3] == parents.rows[0]).all(axis=1).tolist() == [False, True]


@pytest.mark.parametrize("n", [40, 400])  # the exact draw alone, and blind draws first
def test_donors_are_uniform_among_those_that_differ(n):
    operators, batch, parents, seen = start(2, n, lambda x: -float(x.any()), donor_search=True)
    tree = operators.learn(parents, False)
    node = next(node for node in tree.fos if tree.size[node] == 2)
    tree, subset, batch = (
        tree._replace(fos=np.array([node], np.uint32)),
        sorted(members(tree, node)),
        only(batch, 0),
    )
    batch.solutions[:], batch.fitness[:] = 0, 0
    seen.clear()
    for _ in range(3000):
        operators.mix(batch, tree, parents, np.array([-1]))
    supply = Counter(tuple(row) for row in parents.rows[:, subset] if row.any())
    for pattern, count in Counter(tuple(x[subset]) for x in seen).items():
        assert count / 3000 == pytest.approx(supply[pattern] / supply.total(), abs=0.03)


@pytest.mark.parametrize("seed", range(5))
def test_hill_climbers(seed):
    assert len(start(seed, 1, hill_climber="none")[3]) == 1
    assert len(start(seed, 1, hill_climber="single")[3]) == 13
    for climber in ("exhaustive", "local-optimum"):
        _, batch, _, seen = start(seed, 1, hill_climber=climber)
        (x,) = batch.solutions
        assert max(NK(x ^ flip) for flip in np.eye(12, dtype=np.uint8)) <= NK(x) == max(map(NK, seen))
        after_last_gain = len(seen) - 1 - np.argmax([NK(each) for each in seen])
        assert len(seen) % 12 == 1 if climber == "exhaustive" else after_last_gain == 11
