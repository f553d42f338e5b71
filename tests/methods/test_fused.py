"""The pyramid in one kernel, against the one in Python."""

import numpy as np
import pytest

import gomea_bench as gb
from gomea_bench import parts
from gomea_bench.engine import numba_internals
from gomea_bench.methods.choosing import configure
from gomea_bench.methods.gomea import search, warm_up
from gomea_bench.methods.gomea.fused import FusedPyramid, pyramid_for
from gomea_bench.methods.gomea.operators import Operators
from gomea_bench.methods.gomea.pyramid import GomeaPyramid
from gomea_bench.methods.trial import trial_run

PROBLEMS = [
    ("bimodal-trap", 60),
    ("onemax", 2),
    pytest.param("hiff", 128, marks=pytest.mark.slow),
    pytest.param("categorical-nk", 30, marks=pytest.mark.slow),
]
SETTINGS = [
    {},
    {"threshold": None},
    {"order": "ascending", "hill_climber": "none"},
    {"relearn": 0.05},
    {"relearn": 2, "order": "ascending", "similarity": "mi"},
]


@pytest.mark.parametrize("settings", SETTINGS)
@pytest.mark.parametrize(("name", "size"), PROBLEMS)
def test_they_make_the_same_run(name, size, settings, monkeypatch):
    problem, options = gb.problem(name, size), {"target": 1e9, "max_evaluations": 400_000 if size > 2 else 999}
    fused = gb.optimize(problem, **options, **settings)
    monkeypatch.setattr(search, "pyramid_for", GomeaPyramid)
    plain = gb.optimize(problem, **options, **settings)
    assert np.array_equal(fused.trace, plain.trace) and np.array_equal(fused.solution, plain.solution)
    # The trace ends at the optimum, so the last model shows that they are still in step at the limit.
    assert (fused.linkage.evaluations, fused.linkage.subsets) == (plain.linkage.evaluations, plain.linkage.subsets)


def kind_of_pyramid(**settings):
    return type(pyramid_for(Operators(trial_run(), configure("cgomea-p3", settings))))


def test_only_the_stock_parts_take_the_fast_path():
    assert kind_of_pyramid() is kind_of_pyramid(relearn=0.1) is FusedPyramid
    changes = {
        "linkage": "univariate",
        "similarity": parts.mutual_information,
        "mixing": parts.cgom,
        "hill_climber": parts.single_hill_climber,
        "tournament": True,
        "forced_improvement": True,
    }
    assert {kind_of_pyramid(**{key: value}) for key, value in changes.items()} == {GomeaPyramid}


def test_the_fast_path_is_neither_taken_nor_compiled_if_numba_has_changed(monkeypatch):
    monkeypatch.setattr(numba_internals, "as_expected", lambda: False)
    monkeypatch.setattr(warm_up, "fused_kernel", None)
    warm_up.pyramid()
    warm_up.pyramid_steps()
    assert kind_of_pyramid() is GomeaPyramid
