"""Ask and tell."""

import gc
import threading

import numpy as np
import pytest

import gomea_bench as gb
from gomea_bench.methods import PRESETS
from tests.running.test_costly import NK, same
from tests.running.test_optimize import every_preset, optimize


@every_preset
def test_told_in_order_it_is_the_same_run(preset):
    options = {"size": 40, "seed": 3, "max_evaluations": 400, "minimize": True}
    o = gb.Optimizer(preset, population=60 if PRESETS[preset].scheme == "single" else None, **options)
    while not o.done:
        o.tell(x := o.ask(), NK(x))
    assert same(o.result, optimize(lambda x: NK(x), preset, **options))


@pytest.mark.parametrize("preset", ["auto", "cgomea-p3", "ea"])
def test_several_open_questions_in_any_order(preset):
    problem, rng, told = gb.problem("trap3", 12), np.random.default_rng(0), 0
    with gb.Optimizer(preset, size=12, target=12, dtype="bool") as o:
        questions = [o.ask() for _ in range(5)]
        while not o.done:
            assert len({x.tobytes() for x in questions}) == 5 and questions[0].dtype == bool
            o.tell(x := questions.pop(rng.integers(5)), problem(x))
            questions, told = questions + ([] if o.done else [o.ask()]), told + 1
        assert (o.result.status, o.result.evaluations) == ("solved", told)


def test_misuse():
    o = gb.Optimizer(size=20, max_evaluations=2)
    with pytest.raises(gb.InputError, match="no result yet"):
        _ = o.result
    x, y = o.ask(), o.ask()
    for mistake, message in [
        (o.ask, "are open"),
        (lambda: o.tell(1 - x, 1), "not asked for"),
        (lambda: o.tell(x[1:], 1), "20 bits"),
        (lambda: o.tell(x, np.nan), "NaN"),
        (lambda: o.tell(x, "good"), "one number"),
        (lambda: o.tell(y, 2) or o.tell(y, 2), "told already"),
        (lambda: o.tell(x, 1) or o.ask(), "has ended"),
    ]:
        with pytest.raises(ValueError, match=message):
            mistake()
    assert (o.result.fitness, o.result.evaluations) == (2, 2)


def test_it_resumes_from_a_checkpoint(tmp_path):
    for _ in range(3):
        with gb.Optimizer("auto", size=40, checkpoint=tmp_path / "log", constraint=lambda x: x[0]) as o:
            for _ in range(70):
                o.tell(x := o.ask(), NK(x))
            result = o.result
    whole = gb.optimize(lambda x: NK(x), "auto", size=40, constraint=lambda x: x[0], max_evaluations=210)
    assert result.evaluations == 210 and np.array_equal(result.trace, whole.trace)


def test_an_abandoned_one_leaves_no_thread():
    gc.collect()
    before = threading.active_count()
    for _ in range(5):
        gb.Optimizer(size=9).ask()
    assert threading.active_count() <= before
