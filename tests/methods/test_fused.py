"""The pyramid in one kernel, against the one in Python."""

import numpy as np
import pytest

import gomea_bench as gb
from gomea_bench.engine.run import Run


@pytest.mark.parametrize("settings", [{}, {"threshold": None}, {"order": "ascending", "hill_climber": "none"}])
@pytest.mark.parametrize(("name", "size"), [("bimodal-trap", 60), ("hiff", 128), ("categorical-nk", 30), ("onemax", 2)])
def test_they_make_the_same_run(name, size, settings, monkeypatch):
    problem, options = gb.problem(name, size), {"target": 1e9, "max_evaluations": 400_000 if size > 2 else 999}
    fused = gb.optimize(problem, **options, **settings)
    monkeypatch.setattr(Run, "is_read_ahead", True)
    plain = gb.optimize(problem, **options, **settings)
    assert np.array_equal(fused.trace, plain.trace) and np.array_equal(fused.solution, plain.solution)
