"""Evaluate a solution for all objectives, and offer it to the archive.

Algorithms get its values as `y`, all maximised. A solution that is not feasible has its grade in every place, so that
dominance also says that the smaller violation wins.
"""

from typing import NamedTuple

import numpy as np

from gomea_bench.engine.evaluation import SOLVED, Evaluator, evaluate, try_flips
from gomea_bench.engine.fronts.archive import (
    COUNT,
    DOMINATED,
    MARK,
    MISSING,
    NEW,
    UNBOUNDED,
    Archive,
    bit_of,
    covers,
    offer,
)
from gomea_bench.engine.intrinsics import pointer
from gomea_bench.engine.jit import Array, inline, kernel
from gomea_bench.engine.rng import below
from gomea_bench.engine.symbols import random_solution


class Front(NamedTuple):
    archive: Archive
    signs: Array  # −1 for an objective that is minimised
    marks: Array  # the counts at which the front is put on record, and last the place of the next one
    targets: Array  # the points of a known front that have not been reached; only the stop test reads them


@inline
def raw_value(ev: Evaluator, front: Front, k: int) -> float:
    """Of the last evaluation, feasible or not."""
    return pointer(ev.values, np.float64)[k] * front.signs[k]


@kernel
def _tick_off(ev: Evaluator, front: Front, y: Array) -> None:
    state, targets = front.archive.state, front.targets
    for i in range(state[MISSING] - 1, -1, -1):
        if covers(y, targets[i]):
            state[MISSING] -= 1
            for k in range(len(y)):
                targets[i, k] = targets[state[MISSING], k]
            if not state[MISSING]:
                ev.status = SOLVED


@kernel
def judge(ev: Evaluator, front: Front, x: Array, grade: float, y: Array) -> int:
    """Call after x has got this grade. Returns what it is to the archive."""
    state, marks = front.archive.state, front.marks
    for k in range(len(y)):
        y[k] = raw_value(ev, front, k) if grade == 0 else grade if grade < 0 else -np.inf
        state[UNBOUNDED] |= grade == -np.inf and raw_value(ev, front, k) == np.inf
    if grade != 0:
        return DOMINATED
    while marks[marks[-1]] < ev.evaluations:
        state[MARK], marks[-1] = marks[marks[-1]], marks[-1] + 1
    outcome = offer(front.archive, x, y, ev.evaluations)
    if outcome == NEW:
        _tick_off(ev, front, y)
    return outcome


@kernel
def evaluate_rows(ev: Evaluator, front: Front, rows: Array, ys: Array, raw: Array) -> None:
    for i in range(len(rows)):
        if not ev.status:
            judge(ev, front, rows[i], evaluate(ev, rows[i]), ys[i])
            for k in range(ys.shape[1]):
                raw[i, k] = raw_value(ev, front, k)


@inline
def try_change(ev: Evaluator, front: Front, x: Array, changed: Array, k: int, y: Array) -> int:
    """Flip changed[:k] in the selected x, and evaluate it. `flip` undoes that."""
    try_flips(ev, x, 0.0, changed, k, -np.inf)
    return judge(ev, front, x, ev.trial, y)


@kernel
def fetch(ev: Evaluator, archive: Archive, member: int, x: Array, y: Array) -> None:
    """Copy a member. While there is none, the solution of least violation stands in."""
    if archive.state[COUNT]:
        for v in range(len(x)):
            x[v] = bit_of(archive, member, v)
    else:
        for v in range(len(x)):
            x[v] = pointer(ev.elitist, np.uint8)[v]
    for k in range(len(y)):
        y[k] = archive.values[member, k] if archive.state[COUNT] else ev.best


@inline
def any_member(rng: Array, archive: Archive) -> np.int64:
    return below(rng, archive.state[COUNT])


@kernel
def draw_uniformly(ev: Evaluator, rng: Array, rows: Array) -> None:
    for i in range(len(rows)):
        random_solution(ev, rng, rows[i])
