"""Stored runs are reused by revision, so a change to a method's seeded runs must raise `engine.revision` of it.

The counts below are a record of each revision, not a claim that they are right; test_fidelity.py is that.
"""

import zlib

import numpy as np
import pytest

import gomea_bench as gb
from gomea_bench.engine.population import Population
from gomea_bench.engine.rng import new_rng
from gomea_bench.engine.tree import TreeLearner, TreeOptions
from gomea_bench.methods import PRESETS, revision
from tests.helpers import SEVERAL, SINGLE

PROBLEMS = [("trap5-overlap", 40), ("nk-s1", 40), ("spin-glass", 100), ("hiff", 64)]
COUNTS = {
    ("gomea", 1): 86266,
    ("gomea-best", 1): 82138,
    ("cgomea-best", 1): 75831,
    ("gomea-ims", 1): 77803,
    ("gomea-p3", 1): 35394,
    ("cgomea-p3", 1): 58111,
    ("gomea-p3mi", 1): 47572,
    ("p3", 1): 68521,
    ("dsmga2", 1): 61070,
    ("dsmga2-ims", 1): 53253,
    ("cgomea-model", 1): 10450,
    ("cgomea-model", 2): 6690,
    ("cgomea-model", 3): 6690,
    ("auto", 1): 9975,
    ("auto", 2): 9975,
    ("auto", 3): 15321,
    ("bayes", 1): 133,
    ("bayes", 2): 133,
    ("graybox", 1): 1976,
    ("graybox", 2): 1377,
    ("ghc", 1): 571,
    ("rls", 1): 4973,
    ("ea", 1): 870713,
    ("ea-10", 1): 71894,
    ("fga", 1): 1915298,
    ("ea-two-rate", 1): 1577246,
    ("ea-normalised", 1): 11840,
    ("ea-variance", 1): 8870,
    ("ea-lognormal", 1): 1500076,
    ("ga-lambda", 1): 745438,
    ("vga", 1): 1411310,
    ("umda", 1): 750372,
    ("random", 1): 1921772,
    ("annealing", 1): 702138,
}
FRONT_COUNTS = {("auto", 3): 290862, ("mo-gomea", 1): 645702, ("gsemo", 1): 697769, ("nsga2", 1): 793808}


@pytest.mark.parametrize("preset", SINGLE)
def test_seeded_runs_are_those_of_this_revision(preset):
    options = {"population": 100 if PRESETS[preset].scheme == "single" else None, "max_evaluations": 10**6}
    options |= {"max_evaluations": 40} if preset == "bayes" else {}
    results = [gb.optimize(gb.problem(*each), preset, seed=7, **options) for each in PROBLEMS]
    # A baseline's count is mostly its limit, so its last improvement stands in.
    count = sum(result.evaluations if PRESETS[preset].scheme else result.trace[-1, 0] for result in results)
    assert count == COUNTS[preset, revision(PRESETS[preset].method)]


@pytest.mark.parametrize("preset", SEVERAL)
def test_seeded_fronts_are_those_of_this_revision(preset):
    problems = [gb.problem(*each) for each in (("trap5-inverse", 40), ("lotz", 30), ("mo-knapsack", 50))]
    results = [gb.optimize(problem, preset, seed=7, max_evaluations=20_000) for problem in problems]
    assert sum(int(r.progress[:, 0].sum()) for r in results) == FRONT_COUNTS[preset, revision(PRESETS[preset].method)]


def test_a_tree_too_large_for_the_cache_is_that_of_the_first_revision():
    rows = np.random.default_rng(0).integers(2, size=(40, 6000), dtype=np.uint8)
    tree = TreeLearner(6000, TreeOptions(True, True, False)).learn(new_rng(0), Population(rows, np.zeros(40)), 0.8)
    assert zlib.crc32(b"".join(array.tobytes() for array in tree)) == 4175218260
