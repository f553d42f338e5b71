"""Stored runs are reused by revision, so a change to a method's seeded runs must raise `engine.revision` of it.

The counts below are a record of each revision, not a claim that they are right; test_fidelity.py is that.
"""

import pytest

import gomea_bench as gb
from gomea_bench.algorithms.settings import PRESETS
from gomea_bench.engine import revision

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
}


@pytest.mark.parametrize("preset", dict(list(COUNTS)))
def test_seeded_runs_are_those_of_this_revision(preset):
    options = {"population": 100 if PRESETS[preset].scheme == "single" else None, "max_evaluations": 10**6}
    count = sum(gb.optimize(gb.problem(*each), preset, seed=7, **options).evaluations for each in PROBLEMS)
    assert count == COUNTS[preset, revision(PRESETS[preset].method)]
