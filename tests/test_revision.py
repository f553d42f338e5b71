"""Stored runs are reused by engine revision, so a change to any seeded run must raise `engine.REVISION`.

The counts below are a record of this revision, not a claim that they are right; test_fidelity.py is that.
"""

import gomea_bench as gb
from gomea_bench.algorithms.settings import PRESETS
from gomea_bench.engine import REVISION

PROBLEMS = [("trap5-overlap", 40), ("nk-s1", 40), ("spin-glass", 100), ("hiff", 64)]
COUNTS = {
    1: {
        "gomea": 86266,
        "gomea-best": 82138,
        "cgomea-best": 75831,
        "gomea-ims": 77803,
        "gomea-p3": 35394,
        "cgomea-p3": 58111,
        "gomea-p3mi": 47572,
        "p3": 68521,
        "dsmga2": 61070,
        "dsmga2-ims": 53253,
        "cgomea-model": 10450,
    }
}


def test_seeded_runs_are_those_of_this_revision():
    def count(preset):
        options = {
            "population": 100 if PRESETS[preset].scheme == "single" else None,
            "max_evaluations": 10**6,
        }
        return sum(gb.optimize(gb.problem(*each), preset, seed=7, **options).evaluations for each in PROBLEMS)

    assert {preset: count(preset) for preset in COUNTS[REVISION]} == COUNTS[REVISION]
