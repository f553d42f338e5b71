"""The state that an algorithm runs on, on the Python side: limits, clock, elitist and trace."""

import ctypes
import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NoReturn, Protocol

import numpy as np

from gomea_bench.alphabet import Alphabet
from gomea_bench.engine import evaluation
from gomea_bench.engine.evaluation import MAX_POLL_INTERVAL, Evaluator
from gomea_bench.engine.jit import Array, Kernel
from gomea_bench.engine.memory import Memory
from gomea_bench.engine.objectives import PADDING
from gomea_bench.engine.rng import new_rng
from gomea_bench.errors import not_a_number

NO_LIMIT = 2**62  # as `max_evaluations`
INFEASIBLE = -1e30  # the fitness of an infeasible solution lies below this, and falls with its violation
_POLL_SECONDS = 0.02
_STATUS_NAMES = {
    evaluation.SOLVED: "solved",
    evaluation.EVALUATION_LIMIT: "evaluation_limit",
    evaluation.TIME_LIMIT: "time_limit",
    evaluation.INTERRUPTED: "interrupted",
    evaluation.STOPPED: "stopped",
    evaluation.EXHAUSTED: "exhausted",
    evaluation.NO_FEASIBLE: "infeasible",
}

# `propose(count, open_questions, allowed)` gives up to `count` solutions to measure. It passes each candidate through
# `allowed`, which returns the solution to use (repaired, if need be), or None if that must not be asked for.
Propose = Callable[[int, list[Array], Callable[[Array], Array | None]], list[Array]]


def grade_of(violation: float) -> float:
    """The fitness of an infeasible solution."""
    return INFEASIBLE * (1 + 1e-15 + violation)


class Finished(BaseException):
    """Unwinds an algorithm at the target or a limit. It is no `Exception`, so users' code does not swallow it."""


@dataclass
class Binding:
    """An objective made callable from kernels."""

    size: int  # in bits
    full: int  # the address of the function that evaluates a whole solution
    flip: int = 0  # the address of the function that evaluates a change, if there is one
    data: int = 0  # the address of what those functions read
    max_flips: int = 0  # beyond this many changed bits, full evaluation is quicker
    scale: float = 1.0  # the fitness is the function's value divided by this
    places: Array | None = None  # the objective sees bit i, XOR mask[i], at places[i]
    mask: Array | None = None
    owned: Any = None  # keeps alive what the addresses point to
    reraise: Callable[[Array], object] | None = None  # raises what made the objective give NaN
    alphabet: Alphabet | None = None  # if the bits encode variables with more than two values
    values: Array | None = None  # where `full` puts the values of several objectives
    signs: Array | None = None  # by which those are maximised


def address_of(callback: Any) -> int:
    return ctypes.cast(callback, ctypes.c_void_p).value or 0


class ValueSource(Protocol):
    """What stands between a run and an objective that is cached, logged, constrained or measured elsewhere."""

    counted: "Run"  # sees each real evaluation once, and so has the limits and the result

    def call(self, kernel: Kernel, arguments: tuple[Any, ...]) -> Any: ...

    def estimate(self, x: Array, mean: float, error: float) -> None: ...

    def serve(self, propose: Propose) -> NoReturn: ...

    def weighted(self, value: Callable[[Array], float], weigh: Callable[[Array], float]) -> "Run": ...


class Run:
    """All that an algorithm gets: a size in bits, random numbers, and an evaluator that maximises."""

    source: ValueSource | None = None  # None where kernels call the objective directly
    memory: Memory | None = None  # all that was measured or told; only with a source
    is_read_ahead = False  # whether its kernels are also run on copies of their arguments
    is_repaired = False  # whether a value may be that of a feasible solution near the one asked for
    is_told = False  # whether values arrive that it has not asked for
    is_noisy = False  # whether the user has declared noise
    has_constraint = False
    threads = 1  # for a method that has its own
    gaps = 0  # how many values were failures, or guesses for answers that are overdue

    def __init__(
        self,
        binding: Binding,
        seed: int = 0,
        target: float | None = None,
        max_evaluations: int | None = None,
        max_seconds: float | None = None,
        on_poll: Callable[[], object] | None = None,
    ) -> None:
        self.size = binding.size
        self.alphabet = binding.alphabet if binding.alphabet and binding.alphabet.width > 1 else None
        self.variables = len(self.alphabet.choices) if self.alphabet else self.size
        self.rng = new_rng(seed)
        self.prepare: Callable[[tuple[str, ...]], object] = id  # compiles units of kernels
        self.estimated: Array | None = None  # the algorithm's own choice of the best solution, under noise
        self.elitist = np.zeros(self.size, np.uint8)
        self.buffers: dict[str, Array] = {
            "shown": np.zeros(self.size + PADDING, np.uint8),
            "mapped": np.empty(self.size, np.uint32),
            "places": np.arange(self.size, dtype=np.uint32) if binding.places is None else binding.places,
            "elitist": self.elitist,
            "trace": np.empty((MAX_POLL_INTERVAL + 1, 2)),
        }
        self._binding = binding
        self._target = math.nan if target is None else target
        self._on_poll = on_poll
        self._poll_callback = ctypes.CFUNCTYPE(ctypes.c_double)(self._poll)
        self._poll_interval = 1
        self._error: BaseException | None = None
        self._estimates: list[tuple[int, float]] = []
        self._traces = [np.empty((0, 2))]
        self._starts = np.empty((0, self.size), np.uint8), np.empty(0)
        self.ev = self._new_evaluator(int(min(max_evaluations or NO_LIMIT, NO_LIMIT)))
        self._started = self._polled = time.perf_counter()
        self._deadline = self._started + (max_seconds or math.inf)

    def _new_evaluator(self, max_evaluations: int) -> Evaluator:
        binding = self._binding
        return Evaluator(
            full=binding.full,
            flip=binding.flip,
            instance=binding.data,
            max_flips=binding.max_flips,
            scale=binding.scale,
            mask=0 if binding.mask is None else binding.mask.ctypes.data,
            width=self.alphabet.width if self.alphabet else 1,
            choices=self.alphabet.choices.ctypes.data if self.alphabet else 0,
            poll=address_of(self._poll_callback),
            next_poll=1,
            max_evaluations=max_evaluations,
            target=self._target,
            ceiling=math.inf,
            best=-math.inf,
            **{name: buffer.ctypes.data for name, buffer in self.buffers.items()},
        )

    @property
    def evaluations(self) -> int:
        return self.ev.evaluations

    @property
    def best(self) -> float:
        return self.ev.best

    @property
    def gains(self) -> float:
        """A number that rises with each improvement."""
        return self.ev.best

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    @property
    def status(self) -> str | None:
        return _STATUS_NAMES.get(self.ev.status)

    @property
    def choices(self) -> Array:
        """The number of values of each variable."""
        return self.alphabet.choices if self.alphabet else np.full(self.size, 2)

    def codes_of(self, bits: Array) -> Array:
        return self.alphabet.decode(bits) if self.alphabet else bits.astype(np.int64)

    def bits_of(self, codes: Array) -> Array:
        return self.alphabet.encode(codes) if self.alphabet else codes.astype(np.uint8)

    def backdate(self, seconds: float) -> None:
        """Count time that passed before the run was made; or, if negative, stop the clock for that long."""
        self._started -= seconds
        self._deadline -= seconds

    def needs(self, *units: str) -> None:
        """Call before the first use of kernels that a run may well do without. The clock stands still meanwhile."""
        run = self.source.counted if self.source else self
        started = time.perf_counter()
        run.prepare(units)
        run.backdate(started - time.perf_counter())

    def trace(self) -> Array:
        """A row (evaluations, fitness) for each new elitist."""
        self._drain()
        return np.concatenate(self._traces)

    def value(self, x: Array) -> float:
        return self.call(evaluation.evaluate, x)

    def values(self, rows: Array) -> Array:
        fitness = np.empty(len(rows))
        self.call(evaluation.evaluate_all, rows, fitness)
        return fitness

    def call(self, kernel: Kernel, *arguments: Any) -> Any:
        """Run a kernel that evaluates. It must change nothing but the evaluator and its arguments."""
        outcome = kernel(self.ev, *arguments) if self.source is None else self.source.call(kernel, arguments)
        self.check()
        return outcome

    @property
    def starts_left(self) -> int:
        return self.ev.n_starts

    def start_from(self, rows: Array, fitness: Array) -> None:
        """These take the place of the next uniform solutions, the best first."""
        order = np.argsort(fitness, kind="stable")
        self._starts = np.ascontiguousarray(rows[order]), fitness[order]
        self.ev.starts, self.ev.start_values = (each.ctypes.data for each in self._starts)
        self.ev.n_starts = len(rows)

    def take_starts(self) -> tuple[Array, Array]:
        count = self.starts_left
        self.ev.n_starts = 0
        return self._starts[0][:count], self._starts[1][:count]

    def offer(self, x: Array, fitness: float) -> None:
        """Take a solution whose fitness is known without an evaluation."""
        if fitness > self.best:
            self._drain()
            evaluation.update_elitist(self.ev, x, fitness)

    def count_evaluation(self, x: Array, fitness: float) -> None:
        """Count an evaluation that was made outside the kernels. It counts after the run's end too."""
        ev = self.ev
        ev.evaluations += 1
        if fitness > ev.best or (ev.evaluations == 1 and ev.best == -math.inf):
            evaluation.update_elitist(ev, x, fitness)
        if ev.evaluations >= ev.next_poll:
            self._poll()

    def charge(self, evaluations: int) -> None:
        """Count work that was done on the subfunctions, without calling the objective."""
        run = self.source.counted if self.source else self
        run.ev.evaluations = min(run.ev.max_evaluations, run.ev.evaluations + evaluations)
        if run.ev.evaluations >= run.ev.next_poll:
            run._poll()
        run.check()

    def serve(self, propose: Propose) -> NoReturn:
        """Propose whole batches from `memory` until the run ends. The method's record must say `in_batches`."""
        assert self.source is not None
        self.source.serve(propose)

    def estimate(self, x: Array, mean: float, error: float) -> None:
        """Under noise, an algorithm names its best solution itself. From then on, only that can reach the target."""
        self.estimated = x.copy()
        self.ev.target = math.nan
        self.ev.ceiling = math.inf
        while self._estimates and self._estimates[-1][1] >= mean:  # those were too hopeful
            self._estimates.pop()
        self._estimates.append((self.evaluations, mean))
        if mean + error >= self._target:
            self.stop(evaluation.SOLVED)
        if self.source:
            self.source.estimate(x, mean, error)

    def outcome(self) -> tuple[Array, float, Array]:
        """The best solution, its fitness, and a row (evaluations, fitness) for each improvement."""
        if self.estimated is None:
            return self.elitist, self.best, self.trace()
        return self.estimated, self._estimates[-1][1], np.array(self._estimates)

    def stop(self, status: int) -> None:
        """End the run, unless it has ended for another reason."""
        self.ev.status = self.ev.status or status

    def check(self) -> None:
        """Call after each kernel: raises `Finished`, or the objective's error, when the run is over."""
        if time.perf_counter() - self._polled > _POLL_SECONDS:
            self._poll()
        if self.ev.status:
            self._raise_the_end()
        if self.source is not None:
            self.source.counted.check()

    def _raise_the_end(self) -> NoReturn:
        if self._error is not None:
            raise self._error
        if self.ev.status == evaluation.NOT_A_NUMBER:
            solution = self.buffers["shown"][: self.size].copy()
            if self._binding.reraise is not None:
                self._binding.reraise(solution)
            raise not_a_number(self.evaluations + 1, self.alphabet.decode(solution) if self.alphabet else solution)
        raise Finished

    def _drain(self) -> None:
        """Empty the buffer in which kernels note improvements."""
        if self.ev.traced:
            self._traces.append(self.buffers["trace"][: self.ev.traced].copy())
            self.ev.traced = 0

    def _poll(self) -> float:
        """Kernels call this every so many evaluations, as many as take about `_POLL_SECONDS`."""
        try:
            now = time.perf_counter()
            ev = self.ev
            self._drain()
            if ev.evaluations >= ev.max_evaluations:
                self.stop(evaluation.EVALUATION_LIMIT)
            if now >= self._deadline and ev.evaluations:
                self.stop(evaluation.TIME_LIMIT)
            if now - self._polled > _POLL_SECONDS:
                self._poll_interval = max(1, self._poll_interval // 2)
            elif ev.evaluations >= ev.next_poll:
                self._poll_interval = min(MAX_POLL_INTERVAL, self._poll_interval * 2)
            ev.next_poll = min(ev.max_evaluations, ev.evaluations + self._poll_interval)
            self._polled = now
            if self._on_poll is not None:
                self._on_poll()
        except BaseException as error:  # it cannot cross the kernel, so `check` raises it
            self._error = error
            self.stop(evaluation.INTERRUPTED)
        return 0.0
