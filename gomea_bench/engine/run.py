"""One run's state on the Python side: limits, clock, elitist and trace."""

import ctypes
import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from gomea_bench.alphabet import Alphabet
from gomea_bench.engine import evaluation
from gomea_bench.engine.evaluation import MAX_POLL_INTERVAL, Evaluator
from gomea_bench.engine.jit import Array, Kernel
from gomea_bench.engine.memory import Memory
from gomea_bench.engine.objectives import PADDING
from gomea_bench.engine.rng import new_rng
from gomea_bench.errors import not_a_number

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


# From a count, the open questions, and a way to make a solution new and allowed, or None: up to so many solutions.
Propose = Callable[[int, list[Array], Callable[[Array], Array | None]], list[Array]]
# The fitness of an infeasible solution lies below this, and falls with its violation.
INFEASIBLE = -1e30


def grade_of(violation: float) -> float:
    """The fitness of an infeasible solution."""
    return INFEASIBLE * (1 + 1e-15 + violation)


class Finished(BaseException):
    """Unwinds an algorithm at the target or a limit. No `Exception`, so users' code does not swallow it."""


@dataclass
class Binding:
    """An objective made callable from kernels."""

    size: int
    full: int
    flip: int = 0
    data: int = 0
    max_flips: int = 0  # beyond this many changed bits, full evaluation is quicker
    scale: float = 1.0
    places: Array | None = None  # the objective sees bit i, XOR mask[i], at places[i]
    mask: Array | None = None
    owned: Any = None  # keeps alive what the addresses point to
    reraise: Callable[[Array], object] | None = None  # raises what made the objective give NaN
    alphabet: Alphabet | None = None  # if the bits encode variables with more than two values
    values: Array | None = None  # where `full` puts those of several objectives
    signs: Array | None = None  # by which those are maximised


def address_of(callback: Any) -> int:
    return ctypes.cast(callback, ctypes.c_void_p).value or 0


class Run:
    """All that an algorithm gets: a size in bits, random numbers, and an evaluator that maximises."""

    is_read_ahead = False  # whether its kernels are also run on copies of their arguments
    memory: Memory | None = None
    is_repaired = False  # whether a value may be that of a feasible solution near the one asked for
    is_told = False  # whether values arrive that it has not asked for
    has_constraint = False
    threads = 1  # for a method that has its own
    gaps = 0  # how many values were failures, or stand-ins for those that never came

    def __init__(
        self,
        binding: Binding,
        seed: int = 0,
        target: float | None = None,
        max_evaluations: int | None = None,
        max_seconds: float | None = None,
        on_poll: Callable[[], object] | None = None,
    ) -> None:
        self.size = size = binding.size
        self.alphabet = alphabet = binding.alphabet if binding.alphabet and binding.alphabet.width > 1 else None
        self.variables = len(alphabet.choices) if alphabet else size
        self.rng = new_rng(seed)
        self.prepare: Callable[[tuple[str, ...]], object] = id  # compiles units
        self.is_noisy = False  # if the user says so
        self.estimated: Array | None = None
        self._estimates: list[tuple[int, float]] = []
        self.elitist = np.zeros(size, np.uint8)
        self.ev = Evaluator()
        self._binding, self._on_poll = binding, on_poll
        self._error: BaseException | None = None
        self._interval = 1
        self._traces = [np.empty((0, 2))]
        self._callback = ctypes.CFUNCTYPE(ctypes.c_double)(self._poll)
        self._starts = np.empty((0, size), np.uint8), np.empty(0)
        self.buffers: dict[str, Array] = {
            "shown": np.zeros(size + PADDING, np.uint8),
            "mapped": np.empty(size, np.uint32),
            "places": np.arange(size, dtype=np.uint32) if binding.places is None else binding.places,
            "elitist": self.elitist,
            "trace": np.empty((MAX_POLL_INTERVAL + 1, 2)),
        }
        for name, buffer in self.buffers.items():
            setattr(self.ev, name, buffer.ctypes.data)
        for name in ("full", "flip", "max_flips", "scale"):
            setattr(self.ev, name, getattr(binding, name))
        self.ev.instance = binding.data
        self.ev.mask = 0 if binding.mask is None else binding.mask.ctypes.data
        self.ev.width, self.ev.choices = (alphabet.width, alphabet.choices.ctypes.data) if alphabet else (1, 0)
        self.ev.poll = address_of(self._callback)
        self.ev.target = self._target = math.nan if target is None else target
        self.ev.best, self.ev.ceiling = -math.inf, math.inf
        self.ev.max_evaluations = int(min(max_evaluations or math.inf, 2**62))
        self.ev.next_poll = 1
        self._started = self._polled = time.perf_counter()
        self._deadline = self._started + (max_seconds or math.inf)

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

    def backdate(self, seconds: float) -> None:
        """Count time that has gone before it was made; or, if negative, stop the clock for that long."""
        self._started, self._deadline = self._started - seconds, self._deadline - seconds

    def needs(self, *units: str) -> None:
        """Call before the first use of kernels that a run may well do without. The clock stands still meanwhile."""
        started = time.perf_counter()
        self.prepare(units)
        self.backdate(started - time.perf_counter())

    def trace(self) -> Array:
        """A row (evaluations, fitness) for each new elitist."""
        self._drain()
        return np.concatenate(self._traces)

    def value(self, x: Array) -> float:
        return self.call(evaluation.evaluate, x)

    def values(self, rows: Array) -> Array:
        self.call(evaluation.evaluate_all, rows, fitness := np.empty(len(rows)))
        return fitness

    def call(self, kernel: Kernel, *arguments: Any) -> Any:
        """Run a kernel that evaluates. It must change nothing but the evaluator and its arguments."""
        outcome = kernel(self.ev, *arguments)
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
        count, self.ev.n_starts = self.starts_left, 0
        return self._starts[0][:count], self._starts[1][:count]

    def offer(self, x: Array, fitness: float) -> None:
        """A solution whose fitness is known without an evaluation."""
        if fitness > self.best:
            self._drain()
            evaluation.update_elitist(self.ev, x, fitness)

    def serve(self, propose: Propose) -> NoReturn:
        """For a method that makes whole batches from `memory`. Its record says so, and it then runs on a gate."""
        raise NotImplementedError

    def codes_of(self, bits: Array) -> Array:
        return self.alphabet.decode(bits) if self.alphabet else bits.astype(np.int64)

    def bits_of(self, codes: Array) -> Array:
        return self.alphabet.encode(codes) if self.alphabet else codes.astype(np.uint8)

    @property
    def choices(self) -> Array:
        return self.alphabet.choices if self.alphabet else np.full(self.size, 2)

    def charge(self, evaluations: int) -> None:
        """Count work that was done on the subfunctions, without calling the objective."""
        self.ev.evaluations = min(self.ev.max_evaluations, self.ev.evaluations + evaluations)
        if self.ev.evaluations >= self.ev.next_poll:
            self._poll()
        self.check()

    def estimate(self, x: Array, mean: float, error: float) -> None:
        """Under noise, an algorithm names its best solution itself. From then on, only that can reach the target."""
        self.ev.target, self.ev.ceiling, self.estimated = math.nan, math.inf, x.copy()
        while self._estimates and self._estimates[-1][1] >= mean:  # it was too hopeful
            self._estimates.pop()
        self._estimates.append((self.evaluations, mean))
        if mean + error >= self._target:
            self.stop(evaluation.SOLVED)

    def outcome(self) -> tuple[Array, float, Array]:
        """The best solution, its fitness, and a row (evaluations, fitness) for each improvement."""
        if self.estimated is None:
            return self.elitist, self.best, self.trace()
        return self.estimated, self._estimates[-1][1], np.array(self._estimates)

    def stop(self, status: int) -> None:
        self.ev.status = self.ev.status or status

    def check(self) -> None:
        """Call after each kernel: raises `Finished`, or the objective's error, when the run is over."""
        if time.perf_counter() - self._polled > _POLL_SECONDS:
            self._poll()
        if not self.ev.status:
            return
        if self._error is not None:
            raise self._error
        if self.ev.status == evaluation.NOT_A_NUMBER:
            solution = self.buffers["shown"][: self.size].copy()
            if self._binding.reraise is not None:
                self._binding.reraise(solution)
            raise not_a_number(self.evaluations + 1, self.alphabet.decode(solution) if self.alphabet else solution)
        raise Finished

    def _drain(self) -> None:
        if self.ev.traced:
            self._traces.append(self.buffers["trace"][: self.ev.traced].copy())
            self.ev.traced = 0

    def _poll(self) -> float:
        """Kernels call this every so many evaluations, as many as take about `_POLL_SECONDS`."""
        try:
            now, ev = time.perf_counter(), self.ev
            self._drain()
            if ev.evaluations >= ev.max_evaluations:
                self.stop(evaluation.EVALUATION_LIMIT)
            if now >= self._deadline and ev.evaluations:
                self.stop(evaluation.TIME_LIMIT)
            if now - self._polled > _POLL_SECONDS:
                self._interval = max(1, self._interval // 2)
            elif ev.evaluations >= ev.next_poll:
                self._interval = min(MAX_POLL_INTERVAL, self._interval * 2)
            ev.next_poll = min(ev.max_evaluations, ev.evaluations + self._interval)
            self._polled = now
            if self._on_poll is not None:
                self._on_poll()
        except BaseException as error:  # cannot cross the kernel; `check` raises it
            self._error = error
            self.stop(evaluation.INTERRUPTED)
        return 0.0
