"""The search of learned models in `auto` can be interrupted, however large their front is."""

import numpy as np
import pytest

import gomea_bench as gb
from gomea_bench.engine.fronts.archive import BOUND, COUNT, NEWS
from gomea_bench.methods.auto.fronts import model_search
from tests.methods.clock import HOUR, ControlledClock


def optimize_linear(objectives, size, **options):
    weights = np.random.default_rng(0).normal(size=(objectives, size))
    return gb.optimize(lambda x: weights @ x, "auto", size=size, objectives=objectives, dtype="int64", **options)


def test_the_time_limit_ends_a_search_of_the_models_within_a_few_steps(monkeypatch):
    size = 100
    clock = ControlledClock(monkeypatch)
    kernel = model_search.continue_walks
    late_additions = []

    def kernel_during_which_time_runs_out(rng, landscape, position, walk, archive, work):
        is_late = late_additions or archive.state[COUNT] > BOUND // 2
        before = archive.state[NEWS]
        is_done = kernel(rng, landscape, position, walk, archive, work)
        if is_late:
            clock.advance(2 * HOUR)
            late_additions.append(archive.state[NEWS] - before)
        return is_done

    monkeypatch.setattr(model_search, "continue_walks", kernel_during_which_time_runs_out)
    result = optimize_linear(8, size, max_seconds=HOUR, max_evaluations=5000)
    assert result.status == "time_limit"
    assert len(late_additions) == 1
    assert late_additions[0] <= 5 * size  # a step adds at most `size`, and a walk has 8 to 256 steps


@pytest.mark.parametrize("work", [1, 2**60], ids=["after each step", "never"])
def test_where_the_search_pauses_does_not_change_the_run(work, monkeypatch):
    usual = optimize_linear(3, 12, max_evaluations=600)
    assert "sums of 12 terms" in usual.explanation
    monkeypatch.setattr(model_search, "_WORK_AT_ONCE", work)
    assert np.array_equal(optimize_linear(3, 12, max_evaluations=600).progress, usual.progress)
