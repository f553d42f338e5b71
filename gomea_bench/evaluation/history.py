"""The real evaluations of a run: counted, cached, and kept until the algorithm asks for them.

Algorithms compare solutions by one number, the *fitness*, which is maximised. This is where an `Evaluation` becomes
one: −∞ for a failure, and below `INFEASIBLE` for an infeasible solution. Results are made from the evaluations.
"""

import math
from collections import OrderedDict
from collections.abc import Callable
from hashlib import blake2b

import numpy as np

from gomea_bench.engine.evaluation import EXHAUSTED, NO_FEASIBLE
from gomea_bench.engine.fronts.run import FrontRun
from gomea_bench.engine.jit import Array
from gomea_bench.engine.memory import Memory
from gomea_bench.engine.run import INFEASIBLE, Binding, grade_of
from gomea_bench.errors import ObjectiveError, not_a_number
from gomea_bench.evaluation.limits import limited_run, sign_of
from gomea_bench.evaluation.spec import RunSpec
from gomea_bench.measuring.record import BooleanViolation, Evaluation

MAX_KEPT = 1_000_000  # about 300 MB; then the values used longest ago are forgotten
_MAX_IDLE = 100_000  # answers in a row that cost no evaluation, after which a run is exhausted
_MAX_KEY_BYTES = 32
_VARIABLES_COUNTED = 63  # so many have more solutions than any cache holds
_BOOLEAN_CONSTRAINT = (
    "the constraint returns a boolean, and true means violated. Return how far a solution is from feasible, such as "
    "x.sum() - 8 for at most 8 ones, which also guides the search"
)


def key_of(x: Array) -> bytes:
    """A solution as the key of a dict."""
    packed = np.packbits(x).tobytes()
    return packed if len(packed) <= _MAX_KEY_BYTES else blake2b(packed, digest_size=16).digest()


class EvaluationHistory:
    """All that a run with one objective has measured or been told.

    Attributes:
        run: Counts each real evaluation once, and has the limits, the best solution and the trace.
        memory: The evaluations in their order, for algorithms that learn from them.
        best: The evaluation of the best solution, or None.
        failures: How many of the counted evaluations failed.
        seen: The keys of the solutions that have been evaluated.
    """

    def __init__(self, spec: RunSpec, on_poll: Callable[[], object] | None, warn: Callable[[str], None]) -> None:
        self.problem = problem = spec.problem
        self.has_constraint = problem.constraint is not None or problem.has_limits
        self.best: Evaluation | None = None
        self.failures = 0
        self.seen = set[bytes]()
        self._warn = warn
        self._sign = sign_of(problem)
        self._is_noisy = bool(problem.noisy)
        self._has_cache = bool(spec.settings.cache) or (problem.skip_infeasible and not problem.noisy)
        self._kept = OrderedDict[bytes, Evaluation]()  # until they are taken; with a cache, until they are the oldest
        self._known = dict[bytes, Evaluation]()  # for good
        self._idle = 0
        choices = problem.space.choices
        self._solution_count = math.prod(choices[choices > 1][:_VARIABLES_COUNTED].tolist())
        binding = Binding(problem.space.bit_count, full=0, alphabet=problem.alphabet)  # no kernel evaluates on this run
        if problem.minimized:
            binding.values = np.zeros(problem.objectives)
            binding.signs = problem.signs
        self.memory = Memory(binding.size, len(problem.minimized))
        self.run = limited_run(spec, binding, on_poll)

    @property
    def left(self) -> int:
        """The evaluations that the limit still allows."""
        return self.run.ev.max_evaluations - self.run.ev.evaluations

    def check(self, x: Array, evaluation: Evaluation) -> None:
        """Raise `ObjectiveError` if the values cannot be used."""
        if evaluation.violation or evaluation.failure:
            return
        if evaluation.has_nan:
            raise not_a_number(self.run.evaluations + 1, self.problem.space.from_bits(x))
        if self.has_constraint and self._is_too_low(evaluation.values):
            raise ObjectiveError(f"with a constraint, values must lie within ±{-INFEASIBLE:g}; scale them down")

    def _is_too_low(self, values: tuple[float, ...]) -> bool:
        return -math.inf < self._sign * values[0] <= INFEASIBLE

    def fitness_of(self, evaluation: Evaluation) -> float:
        values, violation, failure = evaluation
        if failure:
            return -math.inf
        if self.has_constraint:
            return grade_of(violation) if violation else max(INFEASIBLE, self._sign * values[0])
        return self._sign * values[0]

    def record(self, x: Array, evaluation: Evaluation, counted: bool = True, known: bool = False) -> None:
        """Add an evaluation. At the run's end, this sets the status and does not raise.

        Args:
            x: The solution's bits.
            evaluation: What was measured.
            counted: Whether it counts towards the limit.
            known: Whether it is never to be measured again. Under noise, it may be in any case.
        """
        fitness = self._note_best(evaluation)
        key = key_of(x)
        if counted and evaluation.failure:
            self.failures += 1
        self._enter(x, fitness, evaluation, counted)
        if not known or self._is_noisy:
            self._kept[key] = evaluation
        elif key not in self._known or fitness > self.fitness_of(self._known[key]):
            self._known[key] = evaluation
        self._idle = 0
        if len(self._kept) > MAX_KEPT:
            self._kept.popitem(last=False)
        if len(self.seen) < MAX_KEPT:
            self.seen.add(key)
        if len(self.seen) == self._solution_count:
            remembered = len(self._known) + (len(self._kept) if self._has_cache else 0)
            if remembered >= self._solution_count:
                self.run.stop(EXHAUSTED)

    def _note_best(self, evaluation: Evaluation) -> float:
        """Keep the evaluation if it is the best so far. Returns its fitness."""
        if isinstance(evaluation.violation, BooleanViolation):
            self._warn(_BOOLEAN_CONSTRAINT)
        fitness = self.fitness_of(evaluation)
        if self.best is None or fitness > self.run.ev.best:
            self.best = evaluation._replace(values=(-self._sign * math.inf,)) if evaluation.failure else evaluation
        return fitness

    def _enter(self, x: Array, fitness: float, evaluation: Evaluation, counted: bool) -> None:
        self.memory.add(x, fitness, self._sign * evaluation.values[0], evaluation.violation)
        if counted:
            self.run.count_evaluation(x, fitness)
        else:
            self.run.offer(x, fitness)

    def skip(self, x: Array, violation: float) -> Evaluation:
        """Note an infeasible solution for which the objective is not called."""
        evaluation = Evaluation(violation=violation)
        self.run.offer(x, self._note_best(evaluation))
        return evaluation

    def peek(self, key: bytes) -> Evaluation | None:
        """The evaluation that `take` would give."""
        return self._known.get(key) or self._kept.get(key)

    def take(self, key: bytes) -> Evaluation | None:
        """An evaluation for the algorithm. Without a cache, each is given out once."""
        if not self._has_cache and key not in self._known:
            return self._kept.pop(key, None)
        if key in self._kept:
            self._kept.move_to_end(key)
        evaluation = self.peek(key)
        if evaluation is not None:
            self._idle += 1
            if self._idle > _MAX_IDLE:
                self.run.stop(EXHAUSTED)
                self.run.check()
        return evaluation

    def best_rows(self, count: int) -> Array:
        """The best solutions, the best first, without failures."""
        places = self.memory.best(count)
        return self.memory.rows[places[self.memory.fitness[places] > -math.inf]]

    def stop_for_want_of_solutions(self) -> None:
        """End the run, since nothing is left to ask for."""
        run = self.run
        found_only_infeasible = -math.inf < run.best < INFEASIBLE and not run.evaluations
        run.stop(NO_FEASIBLE if found_only_infeasible else EXHAUSTED)


class FrontHistory(EvaluationHistory):
    """The same for several objectives. The fitness of each feasible solution is 0, and the run keeps the front."""

    run: FrontRun

    def _is_too_low(self, values: tuple[float, ...]) -> bool:
        return bool((np.isfinite(values) & (self.run.front.signs * values <= INFEASIBLE)).any())

    def fitness_of(self, evaluation: Evaluation) -> float:
        if evaluation.failure:
            return -math.inf
        if evaluation.violation:
            return grade_of(evaluation.violation)
        return 0.0 if all(map(math.isfinite, evaluation.values)) else -math.inf

    def _enter(self, x: Array, fitness: float, evaluation: Evaluation, counted: bool) -> None:
        self.memory.add(x, fitness, math.nan, evaluation.violation, *self.run.front.signs * evaluation.values)
        if counted:
            self.run.count_values(x, fitness, evaluation.values)
        else:
            self.run.offer_values(x, fitness, evaluation.values)

    def best_rows(self, count: int) -> Array:
        """The whole front, in an order that changes."""
        rows = self.run.members()[0]
        return np.random.default_rng(self.memory.total).permutation(rows) if len(rows) else super().best_rows(count)
