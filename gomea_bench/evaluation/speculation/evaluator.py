"""Give an algorithm its values from the history, and find out what it will ask for next.

To find work for several workers, the kernel in progress is run again on a copy of its arguments. It gets the values
it has had, then guesses for those that are not known, and the solutions it asks for are noted. A wrong guess wastes
evaluations but never changes the algorithm's course.
"""

import copy
import ctypes
import math
from array import array
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, NoReturn

import numpy as np

from gomea_bench.engine.evaluation import STOPPED, Evaluator
from gomea_bench.engine.jit import Array, Kernel
from gomea_bench.engine.objectives import compiled_full
from gomea_bench.engine.run import INFEASIBLE, Binding, Propose, Run, address_of
from gomea_bench.engine.tape import tape_full
from gomea_bench.evaluation.history import EvaluationHistory, key_of
from gomea_bench.evaluation.speculation.extras import near_the_best
from gomea_bench.evaluation.speculation.guessing import MoveGains, clear_hints
from gomea_bench.evaluation.speculation.guide import Guide
from gomea_bench.evaluation.speculation.repair import Repair
from gomea_bench.measuring.record import Evaluation
from gomea_bench.problems.user.calling import bind_python

_MOST_IDLE_REPAIRS = 50  # in a row that find nothing new, before a solution from elsewhere is tried
_IDLE_REPAIRS_AFTER_A_MISS = -5000  # if there was none, the count starts this far back
_LOOKS_FOR_A_SOLUTION = 50  # reading ahead ends after so many steps for each solution wanted, new or not
_FEWEST_PARENTS = 3
_EXTRAS_FOR_A_PARENT = 4
_EXTRAS_STREAM = 2  # sets these random numbers apart from the others of the run's seed
_COPIED_FIELDS = ("evaluations", "best", "n_starts", "starts", "start_values")
_NO_EVALUATION = Evaluation()


class _KernelStart(NamedTuple):
    """All that is needed to run the kernel in progress again."""

    kernel: Kernel
    arguments: tuple[Any, ...]
    ev: Evaluator
    shown: Array
    elitist: Array


class SpeculativeEvaluator:
    """The source of the values of the run that the algorithm is given.

    Attributes:
        run: What the algorithm runs on. It counts the values that the algorithm has used, and has no limits.
        counted: The history's run, which counts the real evaluations.
        overdue: The keys of the solutions whose values are no longer waited for. The algorithm gets a guess instead.
        counted_before: The evaluations that were made before this algorithm started.
        repair: Makes solutions feasible, under `skip_infeasible`.
    """

    def __init__(
        self,
        history: EvaluationHistory,
        *,
        seed: int,
        supply: Callable[[Array | None], object],
        reads_ahead: bool,
        violation: Callable[[Array], float] | None = None,
    ) -> None:
        """`supply(x)` must get x into the history or into `overdue`, or raise; `supply(None)` any new value."""
        self.counted = history.run
        self.overdue = set[bytes]()
        self.counted_before = 0
        self._history = history
        self._seed = seed
        self._supply = supply
        self._guide = Guide(history.run, history.memory)
        self.repair = None
        if violation and history.problem.skip_infeasible:
            self.repair = Repair(history, violation, self._guide, seed)
        self._idle_repairs = 0
        self._propose: Propose | None = None
        self._latest = _NO_EVALUATION  # behind the fitness that the algorithm got last
        self._kernel_start: _KernelStart | None = None
        self._tape = array("d")  # the fitnesses that the kernel in progress has had
        self._gains = MoveGains()
        self.run = run = self._new_run(self._bind(self._answer), seed, history.run.check)
        run.source = self
        run.memory = history.memory
        run.has_constraint = history.has_constraint
        run.is_noisy = history.run.is_noisy
        run.is_repaired = self.repair is not None
        run.is_read_ahead = reads_ahead and not self.repair
        clear_hints(run)
        self._play_tape = compiled_full(tape_full) if run.is_read_ahead else None

    def _bind(self, answer: Callable[[Array], float]) -> Binding:
        return replace(bind_python(answer, self.counted.size), alphabet=self.counted.alphabet)

    def _new_run(self, binding: Binding, seed: int, on_poll: Callable[[], object] | None) -> Run:
        return Run(binding, seed, on_poll=on_poll)

    # What `Run` passes on to its source

    def call(self, kernel: Kernel, arguments: tuple[Any, ...]) -> Any:
        run = self.run
        if run.is_read_ahead:
            self._kernel_start = _KernelStart(
                kernel=kernel,
                arguments=copy.deepcopy(arguments),
                ev=Evaluator.from_buffer_copy(run.ev),
                shown=run.buffers["shown"].copy(),
                elitist=run.elitist.copy(),
            )
            self._tape = array("d")
        try:
            return kernel(run.ev, *arguments)
        finally:
            self._kernel_start = None

    def estimate(self, x: Array, mean: float, error: float) -> None:
        self.counted.estimate(self.repair.meant_by(x) if self.repair else x, mean, error)

    def serve(self, propose: Propose) -> NoReturn:
        self._propose = propose
        while True:
            self._supply(None)

    def weighted(self, value: Callable[[Array], float], weigh: Callable[[Array], float]) -> Run:
        raise TypeError("only a run with several objectives can weigh them")

    # Answering the algorithm

    def _answer(self, x: Array) -> float:
        """The objective, as the algorithm's kernels see it."""
        fitness = self._fetch_repaired(self.repair, x) if self.repair else self._fetch(x)
        if self._kernel_start is not None:
            self._tape.append(fitness)
            self._gains.note(self.run, x, fitness)
            clear_hints(self.run)
        return fitness

    def _fetch(self, x: Array) -> float:
        history, run = self._history, self.run
        key = key_of(x)
        evaluation = history.take(key)
        if evaluation is None and key not in self.overdue:
            self._supply(x.copy())
            evaluation = history.take(key)
        self._latest = evaluation or _NO_EVALUATION
        if evaluation is None:  # it is overdue, and no guess may pass for a new best
            fitness = min(self._guess(run, x), math.nextafter(run.best, -math.inf))
            run.gaps += 1
        else:
            fitness = history.fitness_of(evaluation)
        if run.is_told:  # count told values towards the algorithm's budgets, though it uses only some
            run.ev.evaluations = max(run.ev.evaluations, self.counted.evaluations - self.counted_before - 1)
        if fitness == -math.inf and history.failures:
            run.gaps += 1
        return fitness

    def _fetch_repaired(self, repair: Repair, x: Array) -> float:
        history, run = self._history, self.run
        repaired, violation = repair.of_trial(x, run.buffers["mapped"][: run.ev.changes])
        is_new = not violation and key_of(repaired) not in history.seen
        self._idle_repairs = 0 if is_new else self._idle_repairs + 1
        is_stuck = self._idle_repairs > _MOST_IDLE_REPAIRS and run.ev.changes and not run.is_noisy
        if is_stuck and self.counted.best >= INFEASIBLE:
            elsewhere = self.extras(1, [])
            self._idle_repairs = 0 if elsewhere else _IDLE_REPAIRS_AFTER_A_MISS
            if elsewhere:
                repaired, violation = elsewhere[0], 0.0
        if violation:
            self._latest = history.skip(repaired, violation)
            fitness = history.fitness_of(self._latest)
        else:
            fitness = self._fetch(repaired)
        repair.note(x, repaired, fitness)
        run.ev.changes = 0
        return fitness

    # Finding further solutions to measure

    def ahead(self, count: int, besides: Collection[bytes] = ()) -> list[Array]:
        """Up to `count` solutions that the algorithm is likely to ask for next, and whose values are not known."""
        start, run = self._kernel_start, self.run
        if start is None:
            return []
        found = dict[bytes, Array]()
        looks = 0

        def guess() -> float:
            nonlocal looks
            looks += 1
            if looks == 1:  # the tape did not clear the hints
                replica.ev.changes = run.ev.changes
                replica.ev.expected = run.ev.expected
                replica.buffers["mapped"][: run.ev.changes] = run.buffers["mapped"][: run.ev.changes]
            x = replica.buffers["shown"][: run.size]
            key = key_of(x)
            if evaluation := self._history.peek(key):
                fitness = self._fitness_of(evaluation)
            else:
                fitness = self._guess(replica, x)
                if key not in besides and len(found) < count:
                    found[key] = x.copy()
            if len(found) == count or looks > _LOOKS_FOR_A_SOLUTION * (count + len(besides)):
                replica.stop(STOPPED)
            clear_hints(replica)
            return fitness

        replica = self._new_run(self._bind_tape(guess), 0, None)
        replica.buffers["shown"][:] = start.shown
        replica.elitist[:] = start.elitist
        for name in _COPIED_FIELDS:
            setattr(replica.ev, name, getattr(start.ev, name))
        start.kernel(replica.ev, *copy.deepcopy(start.arguments))
        return list(found.values())

    def _bind_tape(self, guess: Callable[[], float]) -> Binding:
        """An objective that gives the values that the kernel in progress has had, and then guesses."""
        assert self._play_tape is not None
        callback = ctypes.CFUNCTYPE(ctypes.c_double)(guess)
        data = np.array([0, len(self._tape), self._tape.buffer_info()[0], address_of(callback)])
        return Binding(
            size=self.run.size,
            full=self._play_tape.address,
            data=data.ctypes.data,
            owned=(callback, data),
            alphabet=self.run.alphabet,
        )

    def _fitness_of(self, evaluation: Evaluation) -> float:
        return self._history.fitness_of(evaluation)

    def _guess(self, run: Run, x: Array) -> float:
        return self._gains.guess(run, x)

    def extras(self, count: int, open_questions: list[Array]) -> list[Array]:
        """Up to `count` different solutions besides the open ones: the method's proposals, then some near the best.

        They are new, except that under noise a solution is worth measuring again.
        """
        history, run = self._history, self.run
        taken = set(map(key_of, open_questions))
        rng = np.random.default_rng([self._seed, _EXTRAS_STREAM, history.memory.total, len(open_questions)])

        def allowed(x: Array, may_repeat: bool) -> Array | None:
            if self.repair:
                x, violation, _ = self.repair.made_feasible(run.codes_of(x), np.empty(0, int), rng)
                if violation:
                    history.skip(x, violation)
                    return None
            key = key_of(x)
            if key in taken or (key in history.seen and not may_repeat):
                return None
            taken.add(key)
            return x

        found = self._propose(count, open_questions, partial(allowed, may_repeat=run.is_noisy)) if self._propose else []
        taken.update(map(key_of, found))
        for may_repeat in (False, True) if run.is_noisy else (False,):
            if missing := count - len(found):
                parents = history.best_rows(max(_FEWEST_PARENTS, missing // _EXTRAS_FOR_A_PARENT))
                found += near_the_best(run, parents, self._guide, rng, missing, partial(allowed, may_repeat=may_repeat))
        return found
