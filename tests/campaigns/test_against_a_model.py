"""`Optimizer` against a model that only lists the open questions and the values told."""

import errno
import io
import os
import sys
import tempfile
import warnings
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule, run_state_machine_as_test

import gomea_bench as gb
from gomea_bench.checkpoints import file, parsing, records
from tests.evaluation.test_fronts import as_set, naive_front

SIZE = 12
WEIGHTS = np.random.default_rng(0).integers(-20, 20, (2, SIZE))
TYPO = 1000
places = st.integers(0, 99)


class SmallDisk(io.FileIO):
    room = None  # in bytes

    def write(self, data):
        if SmallDisk.room is None:
            return super().write(data)
        if not SmallDisk.room:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        written = super().write(data[: SmallDisk.room])
        SmallDisk.room -= written
        return written


@contextmanager
def ctrl_c_at(line):
    """Raise KeyboardInterrupt before the n-th line of the package that this thread runs."""
    left = [line]

    def trace(frame, event, _):
        if event == "line" and frame.f_globals["__name__"].startswith("gomea_bench"):
            left[0] -= 1
            if left[0] == 0:
                raise KeyboardInterrupt
        return trace

    before = sys.gettrace()
    sys.settrace(trace)
    try:
        yield
    finally:
        sys.settrace(before)


@dataclass
class Value:
    solution: str
    values: tuple | None
    counted: bool


def text_of(x):
    return "".join(map(str, x))


class Laboratory(RuleBasedStateMachine):
    def __init__(self, algorithm, objectives):
        super().__init__()
        self.algorithm = algorithm
        self.objectives = objectives
        # With one objective, auto takes two values of a solution for noise, and then reports a mean.
        self.may_disagree = (algorithm, objectives) != ("auto", 1)
        self.open = []
        self.told = []
        self.resources = ExitStack()
        self.resources.enter_context(mock.patch.object(file, "FileIO", SmallDisk))
        self.resources.enter_context(warnings.catch_warnings())
        warnings.simplefilter("ignore")
        self.log = Path(self.resources.enter_context(tempfile.TemporaryDirectory()), "log")

    def teardown(self):
        self.resources.close()

    @initialize(limit=st.sampled_from([None, 15, 40]), seed=st.integers(0, 9))
    def start(self, limit, seed):
        self.limit = limit
        self.options = {"size": SIZE, "objectives": self.objectives, "max_evaluations": limit, "seed": seed}
        self.reopen()

    def true_values(self, solution):
        return tuple((WEIGHTS[: self.objectives] @ list(map(int, solution))).astype(float).tolist())

    @property
    def counted(self):
        return sum(each.counted for each in self.told)

    @property
    def room_for_questions(self):
        return 0 if self.optimizer.done else (self.limit or 10**6) - self.counted - len(self.open)

    @rule()
    def reopen(self):
        self.optimizer = self.resources.enter_context(gb.Optimizer(self.algorithm, checkpoint=self.log, **self.options))

    @rule(count=st.integers(1, 8))
    def ask(self, count):
        if not (room := self.room_for_questions):
            with pytest.raises(gb.InputError, match=r"has ended|are open"):
                self.optimizer.ask(count)
            return
        asked = list(map(text_of, self.optimizer.ask(count)))
        assert len(set(asked) - set(self.open)) == len(asked) == min(count, room)
        self.open += asked

    @rule(chosen=st.lists(places, min_size=1, max_size=8), fails=st.booleans())
    def answer_in_any_order(self, chosen, fails):
        """Those that are never chosen are the late ones."""
        for turn, place in enumerate(chosen[: len(self.open)]):
            solution = self.open[-1 - place % len(self.open)]
            self.answer(solution, None if fails and turn == 0 else self.true_values(solution))

    def answer(self, solution, values):
        self.optimizer.tell(solution, values)
        self.open.remove(solution)
        self.told.append(Value(solution, values, counted=True))

    @rule(mends_at_once=st.booleans())
    def make_a_typo(self, mends_at_once):
        if self.open:
            solution = self.open[0]
            self.answer(solution, tuple(each + TYPO for each in self.true_values(solution)))
            if mends_at_once or not self.may_disagree:
                self.mend(self.told[-1])

    @rule(place=places)
    def correct_a_typo_or_a_failure(self, place):
        wrong = [each for each in self.told if each.values != self.true_values(each.solution)]
        if wrong:
            self.mend(wrong[place % len(wrong)])

    def mend(self, wrong):
        solution, old, right = wrong.solution, wrong.values, self.true_values(wrong.solution)
        its_values = [each for each in self.told if each.solution == solution]
        if solution in self.open or any(each.values != old for each in its_values):
            self.optimizer.correct(solution, old, right)
        else:
            with pytest.warns(UserWarning, match="as a correction"):
                self.optimizer.tell(solution, right)
        for each in its_values:
            if each.values == old:
                each.values = right

    @rule(place=places, differs=st.booleans())
    def replicate(self, place, differs):
        if self.told and (solution := self.told[place % len(self.told)].solution) not in self.open:
            shift = 0.5 if differs and self.may_disagree else 0.0
            values = tuple(each + shift for each in self.true_values(solution))
            self.optimizer.tell(solution, values, replicate=True)
            self.told.append(Value(solution, values, counted=False))

    @rule(line=st.integers(1, 45), count=st.integers(1, 3))
    def interrupt_ask(self, line, count):
        if room := self.room_for_questions:
            with suppress(KeyboardInterrupt), ctrl_c_at(line):
                self.optimizer.ask(count)
            pending = list(map(text_of, self.optimizer.pending))
            assert pending[: len(self.open)] == self.open and len(pending) - len(self.open) in (0, min(count, room))
            self.open = pending

    @rule(line=st.integers(1, 45))
    def interrupt_tell(self, line):
        if self.open:
            solution, values = self.open[0], self.true_values(self.open[0])
            with suppress(KeyboardInterrupt), ctrl_c_at(line):
                self.optimizer.tell(solution, values)
            if solution not in map(text_of, self.optimizer.pending):
                self.told.append(Value(self.open.pop(0), values, counted=True))

    @rule(room=st.integers(0, 40))
    def meet_a_full_disk(self, room):
        before = self.log.read_bytes()
        with mock.patch.object(SmallDisk, "room", room):
            if self.open:
                with pytest.raises(OSError, match="left as it was"):
                    self.optimizer.tell(self.open[0], self.true_values(self.open[0]))
            if self.room_for_questions:
                with pytest.raises(OSError, match="left as it was"):
                    self.optimizer.ask(3)
        assert self.log.read_bytes() == before

    @rule(lines_lost=st.integers(0, 3))
    def save_an_older_log_over_it_and_answer(self, lines_lost):
        if self.open:
            lines = self.log.read_text().splitlines(keepends=True)
            (draft := self.log.with_name("draft")).write_text("".join(lines[: max(2, len(lines) - lines_lost)]))
            draft.replace(self.log)
            self.answer(self.open[0], self.true_values(self.open[0]))

    @invariant()
    def no_value_is_lost_or_counted_twice(self):
        assert list(map(text_of, self.optimizer.pending)) == self.open
        logged = [
            Value(
                each.solution, None if each.evaluation.failure else each.evaluation.values, each.kind.name == "ANSWER"
            )
            for each in records.corrected(parsing.read_log(self.log).records)
            if each.kind in records.MEASURED
        ]
        assert logged == self.told
        assert self.counted + len(self.open) <= (self.limit or 10**6)

    @invariant()
    def the_result_is_the_best_that_was_measured(self):
        measured = [(each.solution, each.values) for each in self.told if each.values]
        if not measured:
            return
        result = self.optimizer.result
        assert result.evaluations == self.counted
        assert result.failures == sum(each.counted and not each.values for each in self.told)
        if self.objectives == 1:
            assert (result.fitness,) == max(values for _, values in measured)
            assert (text_of(result.solution), (result.fitness,)) in measured
        else:
            assert as_set(result.front) == naive_front([values for _, values in measured], [False, False])
            assert set(zip(map(text_of, result.solutions), map(tuple, result.front), strict=True)) <= set(measured)


@pytest.mark.parametrize(
    ("algorithm", "objectives"), [("auto", 1), ("cgomea-p3", 1), ("ea", 1), ("bayes", 1), ("auto", 2), ("gsemo", 2)]
)
@pytest.mark.parametrize("examples", [5, pytest.param(40, marks=pytest.mark.slow)])
def test_a_campaign_does_what_the_model_does(algorithm, objectives, examples):
    chosen = settings(max_examples=examples, stateful_step_count=40)
    run_state_machine_as_test(lambda: Laboratory(algorithm, objectives), settings=chosen)
