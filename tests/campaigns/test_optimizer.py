"""Ask and tell."""

import gc
import os
import random
import signal
import subprocess
import sys
import threading
from collections import Counter

import numpy as np
import pytest

import gomea_bench as gb
from gomea_bench.methods import PRESETS
from tests.api.test_optimize import every_preset, optimize
from tests.evaluation.test_costly import NK, same
from tests.helpers import start


@every_preset
def test_told_in_order_it_is_the_same_run(preset):
    options = {"size": 40, "seed": 3, "max_evaluations": 400, "minimize": True}
    o = gb.Optimizer(preset, population=60 if PRESETS[preset].scheme == "single" else None, **options)
    while not o.done:
        o.tell(x := o.ask(), NK(x))
    assert same(o.result, optimize(lambda x: NK(x), preset, **options))


@pytest.mark.slow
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


def test_a_lost_trial_does_not_stall_the_search():
    trap = gb.problem("trap5", 30)
    for lost in (0, 10, 200, 400):
        with gb.Optimizer("auto", size=30, target=30) as o:
            for i in range(3000):
                if not o.done and (x := o.ask()) is not None and i != lost:
                    o.tell(x, trap(x))
            assert o.result.solved and len(o.pending) == 1


def test_values_are_told_the_next_day(tmp_path):
    batch = []
    for _ in range(7):
        with gb.Optimizer("auto", size=20, checkpoint=tmp_path / "log") as o:
            assert np.array_equal(o.pending, batch)
            for x in batch:
                o.tell(x, int(x.sum()))
            batch = [o.ask() for _ in range(3)]
    assert len(gb.load_checkpoint(tmp_path / "log")) == 18


@every_preset
def test_plates_are_full_different_and_end_at_any_limit(preset):
    population, plates = 60 if PRESETS[preset].scheme == "single" else None, []
    with gb.Optimizer(preset, size=40, population=population, max_evaluations=250) as o:
        while not o.done:
            plates.append(plate := o.ask(96))
            for x in reversed(plate):
                o.tell(x, NK(x))
    assert [len({x.tobytes() for x in plate}) for plate in plates] == [96, 96, 58] and o.result.evaluations == 250


def test_what_nobody_asked_for_is_history(tmp_path):
    with gb.Optimizer("ea", size=4, checkpoint=tmp_path / "log") as o:
        o.tell([1, 1, 1, 1], 4)
        o.tell(o.ask(), None)
        assert (o.result.fitness, o.result.evaluations, o.result.failures) == (4, 1, 1)
    table = gb.load_checkpoint(tmp_path / "log")
    assert table.counted.tolist() == [False, True] and table.error.notna().tolist() == [False, True]


def test_under_noise_it_ends_by_asking_for_its_solution_again():
    rng, asked = np.random.default_rng(0), []
    with gb.Optimizer("ea", size=6, noisy=10, max_evaluations=50) as o:
        while not o.done:
            asked += [(x, x.sum() + rng.normal()) for x in o.ask(1)]
            o.tell(*asked[-1])
    assert len(asked) == 60 and o.result.fitness == pytest.approx(np.mean([value for _, value in asked[50:]]))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_random_asks_tells_failures_and_restarts_lose_no_value(seed, tmp_path):
    rng, told, open_, log = random.Random(seed), [], [], tmp_path / "log"
    preset = ["auto", "cgomea-p3", "ea", "cgomea-model", "umda", "bayes"][seed % 6]
    options = {"constraint": lambda x: int(x.sum()) - 25, "skip_infeasible": seed > 8} if seed > 5 else {}
    o, twin = (gb.Optimizer(preset, size=40, checkpoint=each, **options) for each in (log, None))
    for _ in range(120):
        step = rng.choices(["ask", "tell", "fail", "lose", "give", "restart"], [4, 10, 1, 1, 1, 1])[0]
        if step == "ask":
            open_ += (asked := o.ask(count := rng.randint(1, 5)))
            assert np.array_equal(asked, twin.ask(count))  # which is never restarted
        elif step == "restart":
            o.close()
            o = gb.Optimizer(preset, size=40, checkpoint=log, **options)
            assert np.array_equal(o.pending, twin.pending)
        elif step == "give" or open_:
            x = np.array(rng.choices([0, 1], k=40)) if step == "give" else open_.pop(rng.randrange(len(open_)))
            if step != "lose":
                told.append(("".join(map(str, x)), None if step == "fail" else NK(x)))
                o.tell(x, told[-1][1])
                twin.tell(x, told[-1][1])
    table = gb.load_checkpoint(log)
    assert list(zip(table.solution, table.value.replace(np.nan, None), strict=True)) == told


@pytest.mark.slow
def test_twenty_sigkills_lose_no_told_value_and_a_second_process_is_refused(tmp_path):
    script = """
import os, sys, gomea_bench as gb
gb.Optimizer("ea", size=60).close()
while sys.stdin.readline():
    if not os.fork():  # which spares twenty starts of Python
        o = gb.Optimizer("ea", size=60, checkpoint=sys.argv[1])
        print("pid", os.getpid(), flush=True)
        while True:
            for x in o.pending or o.ask(3):
                o.tell(x, int(x.sum()))
                print("".join(map(str, x)), flush=True)
    os.wait()
    print("killed", flush=True)
"""
    rng, told, log = random.Random(0), Counter(), tmp_path / "log"
    with start([sys.executable, "-c", script], log, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        for _ in range(20):
            print(file=process.stdin, flush=True)
            pid = int(process.stdout.readline().split()[1])
            told.update(process.stdout.readline().strip() for _ in range(rng.randint(1, 30)))
            try:
                with pytest.raises(gb.InputError, match="another run is using"):
                    gb.Optimizer("ea", size=60, checkpoint=log)
            finally:
                os.kill(pid, signal.SIGKILL)
            told.update(line.strip() for line in iter(process.stdout.readline, "killed\n"))
            assert told <= Counter(gb.load_checkpoint(log).solution)
