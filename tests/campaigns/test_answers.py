"""Corrections, replicates, late answers and interrupts, from Python."""

import sys
import warnings

import numpy as np
import pytest

import gomea_bench as gb
from gomea_bench.evaluation.speculation import repair
from tests.helpers import run


@pytest.mark.parametrize("preset", ["auto", "ea", "bayes"])
def test_a_typo_that_is_corrected_before_the_next_question_leaves_no_trace_in_the_search(preset, tmp_path):
    with gb.Optimizer(preset, size=20, checkpoint=tmp_path / "log") as o, gb.Optimizer(preset, size=20) as twin:
        batch = o.ask(8)
        twin.ask(8)
        for place, x in enumerate(batch):
            o.tell(x, 950 if place == 1 else int(x.sum()))
            twin.tell(x, int(x.sum()))
        with pytest.warns(UserWarning, match=f"{batch[1].sum()} replaces 950"):
            o.tell(batch[1], int(batch[1].sum()))
        assert np.array_equal(o.result.trace, twin.result.trace) and np.array_equal(o.ask(8), twin.ask(8))
    assert gb.load_checkpoint(tmp_path / "log").corrected_from.dropna().tolist() == ["950"]


def test_correcting_a_value_that_reached_the_target_lets_the_run_go_on():
    with gb.Optimizer("ea", size=20, target=100) as o:
        o.tell(x := o.ask(), 950)
        assert o.done
        o.correct(x, 950, 9.5)
        assert not o.done and o.result.fitness == 9.5 and len(o.ask(3)) == 3
        with pytest.raises(gb.InputError, match=r"never told the value 950; its values are: 9\.5"):
            o.correct(x, 950, 1)


def test_a_corrected_log_resumes_under_optimize_and_serves_as_history(tmp_path):
    options = {"size": 20, "checkpoint": tmp_path / "log"}
    with gb.Optimizer("ea", **options) as o:
        o.tell(first := o.ask(), 950)
        for _ in range(9):
            o.tell(x := o.ask(), int(x.sum()))
        o.correct(first, 950, int(first.sum()))
        best = o.result.fitness
    assert gb.optimize(lambda x: -1, "ea", size=20, history=tmp_path / "log", max_evaluations=1).fitness == best
    with pytest.warns(UserWarning, match="other code"):
        result = gb.optimize(lambda x: -1, "ea", max_evaluations=12, **options)
    assert (result.fitness, result.evaluations, len(gb.load_checkpoint(tmp_path / "log"))) == (best, 12, 12)


def test_under_noise_a_second_value_is_a_replicate(tmp_path):
    with gb.Optimizer("ea", size=20, noisy=True, checkpoint=tmp_path / "log") as o:
        x = o.ask()
        for value in (1, 1, 2):
            o.tell(x, value)
        o.correct(x, 1, 3)
    assert gb.load_checkpoint(tmp_path / "log").value.tolist() == [1, 3, 2]


def test_final_measurements_are_open_questions_and_a_lost_one_is_asked_again():
    with gb.Optimizer("ea", size=6, noisy=3, max_evaluations=1) as o:
        o.tell(x := o.ask(), 9)
        assert len(o.ask(2)) == 2 and len(o.ask(5)) == 1 and len(o.pending) == 3
        o.tell(x, 1)
        o.tell(x, 1)
        o.tell(o.ask(), 4)
        assert o.done and o.result.fitness == 2 and not o.pending


@pytest.mark.parametrize("objectives", [1, 2])
def test_slow_answers_do_not_raise_the_limit_and_count_when_they_come(objectives):
    def value(x):
        return (int(x.sum()), int(x[0]))[:objectives]

    with gb.Optimizer("auto", size=30, objectives=objectives, max_evaluations=40) as o:
        slow = o.ask(3)
        asked = 3
        while not o.done:
            o.tell(x := o.ask(), value(x))
            asked += 1
        assert (asked, o.result.evaluations, o.result.status) == (40, 37, "evaluation_limit")
        for x in slow:
            o.tell(x, value(x))
        assert o.result.evaluations == 40


def test_the_last_batch_is_waited_for_whole_before_the_final_solution_is_chosen():
    with gb.Optimizer("ea", size=30, noisy=2, max_evaluations=40) as o:
        *others, last = o.ask(40)
        for x in others:
            o.tell(x, 0)
        with pytest.raises(gb.InputError, match="are open"):
            o.ask()
        o.tell(last, 1)
        assert np.array_equal(o.ask(), last)


@pytest.mark.parametrize("noisy", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_with_a_trace_of_noise_the_result_of_batches_is_the_best_that_was_measured(noisy, seed):
    rng = np.random.default_rng(seed)
    weights = rng.normal(size=30)
    best = -np.inf
    with gb.Optimizer("auto", size=30, dtype="int64", noisy=noisy, seed=seed) as o:
        for _ in range(4):
            for x in o.ask(48):
                o.tell(x, weights @ x + rng.normal(0, 0.01))
                best = max(best, weights @ x)
            assert weights @ o.result.solution > best - 0.1 and o.result.fitness == pytest.approx(best, abs=0.1)


@pytest.mark.parametrize(("preset", "objectives"), [("bayes", 1), ("auto", 1), ("gsemo", 2)])
def test_when_nothing_is_feasible_ask_says_so_and_the_result_has_the_least_violation(preset, objectives, monkeypatch):
    monkeypatch.setattr(repair, "MOST_TRIES", 2000)
    options = {"size": 4, "dtype": "int64", "constraint": lambda x: 6 - x.sum(), "skip_infeasible": True}
    with warnings.catch_warnings(action="ignore"), gb.Optimizer(preset, objectives=objectives, **options) as o:
        with pytest.raises(gb.InputError, match="no feasible solution was found; the least violation is 2"):
            o.ask()
        assert o.done and (o.result.status, o.result.violation) == ("infeasible", 2)
        assert o.result.solution.tolist() == [1, 1, 1, 1] and "1 1 1 1" in str(o.result).replace("1111", "1 1 1 1")


def test_a_callback_may_read_its_optimizer():
    seen = []
    with gb.Optimizer("ea", size=8, callback=lambda _: seen.append(o.result.evaluations)) as o:
        o.tell(o.ask(), 1)
    assert seen == [1]


INTERRUPTED_CAMPAIGNS = """
import faulthandler, random, signal, sys, gomea_bench as gb
signal.signal(signal.SIGALRM, signal.default_int_handler)  # Ctrl-C, from a timer
rng = random.Random(0)
gb.Optimizer("auto", size=200).ask(3)  # loads the kernels

def work(o, told):
    signal.setitimer(signal.ITIMER_REAL, rng.uniform(0.0001, 0.02))
    while True:
        for x in o.pending or o.ask(rng.randint(1, 4)):
            o.tell(x, int(x.sum()))
            told.append(x)

for trial in range(50):
    faulthandler.dump_traceback_later(60, exit=True)
    log, told = f"{sys.argv[1]}/{trial}.log", []
    try:
        with gb.Optimizer(rng.choice(["ea", "auto"]), size=200, checkpoint=log) as o:
            for _ in range(3):  # it goes on after three interrupts, and the fourth leaves the block
                try:
                    work(o, told)
                except KeyboardInterrupt:
                    pass
            work(o, told)
    except KeyboardInterrupt:
        pass
    table = gb.load_checkpoint(log)
    assert 0 <= len(table) - len(told) <= 4 and (table.empty or len(table) == o.result.evaluations)
    assert "counted" not in table and (table.value == table.solution.str.count("1")).all()
print("survived")
"""


@pytest.mark.slow
def test_200_interrupts_at_random_moments_leave_no_hang_and_lose_no_value(tmp_path):
    assert "survived" in run([sys.executable, "-c", INTERRUPTED_CAMPAIGNS], tmp_path)
