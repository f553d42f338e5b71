"""The calibration must be able to fail."""

import numpy as np

from benchmarks import calibration
from gomea_bench.analysis import load_study, tables
from tests.helpers import sweep_here, write_job

JOB = """
repeats = 10
bisections = 6
problems = [{ name = "trap5", sizes = [15] }]
algorithms = [{ preset = "gomea-best", population = "bisection" }]
"""


def test_it_rejects_the_test_that_takes_the_chosen_population_as_given(tmp_path, monkeypatch):
    sweep_here(write_job(tmp_path, JOB), tmp_path)
    pool = load_study(tmp_path).runs
    kind = calibration.Kind("bisected", job={}, counts=(6,))  # the range of 5 covers too near the target for 20 trials
    monkeypatch.setattr(calibration, "TRIALS", 20)
    (row,) = calibration.measure(kind, pool, np.random.default_rng(0))
    assert calibration.misses(row) == []
    assert calibration.misses(row | {"median": 0.89}) == ["median"]
    monkeypatch.setattr(tables, "pairwise_tests", tables.conditional_tests)
    (row,) = calibration.measure(kind, pool, np.random.default_rng(0))
    assert calibration.misses(row) == ["false at 0.01", "false at 0.05"]
