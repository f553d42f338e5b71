"""The one place that calls the objective, counts evaluations and keeps the elitist.

Kernels get the evaluator as a record `ev`, so that passing it costs one pointer. It keeps the objective's
own view of the *selected* solution, which a scramble permutes and masks; algorithms never read that view.
"""

import ctypes

import numba
import numpy as np
from numba.extending import typeof_impl

from gomea_bench.engine.intrinsics import call, pointer
from gomea_bench.engine.jit import Array, inline, kernel

RUNNING, SOLVED, EVALUATION_LIMIT, TIME_LIMIT, INTERRUPTED, NOT_A_NUMBER, STOPPED, EXHAUSTED, NO_FEASIBLE = range(9)
# The trace is emptied at each poll, so it needs room for this many improvements.
MAX_POLL_INTERVAL = 4096

_COUNTS = (
    "status",
    "evaluations",
    "max_evaluations",
    "next_poll",
    "max_flips",
    "traced",
    "n_starts",
    "changes",
    "width",
)
_ADDRESSES = (
    "full",
    "flip",
    "poll",
    "instance",
    "shown",
    "mapped",
    "places",
    "mask",
    "elitist",
    "trace",
    "starts",
    "start_values",
    "choices",
    "values",
)
_REALS = ("scale", "target", "ceiling", "best", "trial", "parent", "expected")
_FIELDS = [(name, ctypes.c_int64) for name in _COUNTS + _ADDRESSES] + [(name, ctypes.c_double) for name in _REALS]


class Evaluator(ctypes.Structure):
    """A NumPy record would do, but takes 2 µs to pass to a kernel."""

    __slots__ = ()
    _fields_ = _FIELDS
    _numba_type_ = numba.from_dtype(np.dtype(_FIELDS, align=True))

    @property
    def data(self) -> "Evaluator":
        """Where numba looks for a record's memory."""
        return self


typeof_impl.register(Evaluator)(lambda ev, _: ev._numba_type_)


@inline
def poll(ev: Evaluator) -> None:
    """Let Python look at the clock and handle signals."""
    call(ev.poll, ())


@kernel
def select(ev: Evaluator, x: Array) -> None:
    """Make x the solution that `try_flips` works on."""
    view = pointer(ev.shown, np.uint8)
    if ev.mask:
        places, mask = pointer(ev.places, np.uint32), pointer(ev.mask, np.uint8)
        for i in range(len(x)):
            view[places[i]] = x[i] ^ mask[i]
    else:
        for i in range(len(x)):
            view[i] = x[i]


@kernel
def update_elitist(ev: Evaluator, x: Array, fitness: float) -> None:
    elitist, trace = pointer(ev.elitist, np.uint8), pointer(ev.trace, np.float64)
    for i in range(len(x)):
        elitist[i] = x[i]
    ev.best = fitness
    trace[2 * ev.traced], trace[2 * ev.traced + 1] = ev.evaluations, fitness
    ev.traced += 1
    if fitness > ev.ceiling:  # the optimum is disproved
        ev.target = np.nan
    if fitness >= ev.target:
        ev.status = SOLVED


@inline
def _count(ev: Evaluator, x: Array, fitness: float) -> None:
    if np.isnan(fitness):
        ev.status = ev.status or NOT_A_NUMBER
        return
    ev.evaluations += 1
    if fitness > ev.best or (ev.evaluations == 1 and ev.best == -np.inf):
        update_elitist(ev, x, fitness)
    if ev.evaluations >= ev.next_poll:
        poll(ev)


@kernel
def evaluate(ev: Evaluator, x: Array) -> float:
    """Select x and evaluate it in full."""
    select(ev, x)
    fitness = call(ev.full, (ev.instance, ev.shown)) / ev.scale
    _count(ev, x, fitness)
    return fitness


@kernel
def evaluate_all(ev: Evaluator, rows: Array, fitness: Array) -> None:
    for i in range(len(rows)):
        if not ev.status:
            fitness[i] = evaluate(ev, rows[i])


@inline
def try_flips(ev: Evaluator, x: Array, fitness: float, changed: Array, k: int, least: float) -> tuple[bool, float]:
    """Evaluate the selected x with changed[:k] flipped, and keep that if its fitness is at least `least`.

    Returns whether it was kept, and x's fitness afterwards.
    """
    view, mapped = pointer(ev.shown, np.uint8), pointer(ev.mapped, np.uint32)
    places = pointer(ev.places, np.uint32)
    for i in range(k):
        mapped[i] = places[changed[i]]
    if 0 < k <= ev.max_flips:
        value = call(ev.flip, (ev.instance, ev.shown, ev.mapped, np.int64(k), np.rint(fitness * ev.scale)))
    else:
        for i in range(k):
            view[mapped[i]] ^= 1
        ev.changes, ev.parent = k, fitness  # for guessing ahead, when there are several workers
        value = call(ev.full, (ev.instance, ev.shown))
    ev.trial = trial = value / ev.scale
    # A new elitist is always kept, so x is the evaluated solution whenever `_count` reads it.
    keep = trial >= least or trial > ev.best
    if keep:
        for i in range(k):
            x[changed[i]] ^= 1
    _count(ev, x, trial)
    if keep:
        return True, trial
    if ev.status != NOT_A_NUMBER:  # the error message shows the solution
        for i in range(k):
            view[mapped[i]] ^= 1
    return False, fitness


@inline
def flip(ev: Evaluator, x: Array, changed: Array, k: int) -> None:
    """Flip changed[:k] in the selected x, to get to a solution whose fitness is known."""
    view, places = pointer(ev.shown, np.uint8), pointer(ev.places, np.uint32)
    for i in range(k):
        x[changed[i]] ^= 1
        view[places[changed[i]]] ^= 1


@inline
def peek(ev: Evaluator, x: Array, fitness: float, changed: Array, k: int) -> float:
    """The fitness of the selected x with changed[:k] flipped. x stays as it is."""
    if try_flips(ev, x, fitness, changed, k, np.nan)[0]:
        flip(ev, x, changed, k)
    return ev.trial


@inline
def above(fitness: float) -> float:
    """The least fitness that is a strict gain."""
    return np.nextafter(fitness, np.inf) if fitness < np.inf else np.nan
