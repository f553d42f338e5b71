"""Rounds of annealing on a form: by single flips, or by moves that keep the count of each group.

A move that counts a variable gives up one in each of its groups. If those are a row and a column of an assignment, the
variable where their other groups cross is counted too.
"""

from collections.abc import Callable, Generator, Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np

from gomea_bench.engine.jit import Array, allocating, inline, kernel
from gomea_bench.engine.rng import below, random_bits
from gomea_bench.methods.graybox.annealing import fill_noise
from gomea_bench.methods.graybox.quadratic.form import Form, coupling, flip, flip_work, move_to
from gomea_bench.methods.graybox.quadratic.groups import Groups
from gomea_bench.methods.graybox.team import Team, Turn

# A round cools between the temperatures at which these shares of the moves are accepted losses.
_SHARES = {False: (0.12, 0.004), True: (0.04, 0.0004)}
_FIRST_SWEEPS, _GROWTH, _MOVE_WORK = 30, 1.25, 25


@kernel
def sweep_flips(rng: Array, q: Form, noise: Array, x: Array, fields: Array, heat: float) -> tuple[float, int, int]:
    """Returns the gain, the losses accepted and the flips made."""
    first, total, losses, flips = below(rng, len(noise) - len(x)), 0.0, 0, 0
    for v in range(len(x)):
        gain = fields[v] * (1 - 2.0 * x[v])
        if gain > heat * noise[first + v]:
            flip(q, x, fields, v)
            total, losses, flips = total + gain, losses + (gain < 0), flips + 1
    return total, losses, flips


@inline
def _counted(rng: Array, groups: Groups, x: Array, group: int, last: Array) -> Any:
    """One of a group, or -1. `last` remembers it where it is the only one."""
    if last[group] >= 0 and x[last[group]] != groups.idle[last[group]]:
        return last[group]
    found, count = np.int64(-1), 0
    for v in groups.members[groups.starts[group] : groups.starts[group + 1]]:
        if x[v] != groups.idle[v]:
            count += 1
            found = np.int64(v) if count == 1 or not below(rng, count) else found
    last[group] = found if count == 1 else -1
    return found


@allocating
def sweep_swaps(
    rng: Array, q: Form, groups: Groups, noise: Array, x: Array, fields: Array, heat: float
) -> tuple[float, int, int]:
    first, total, losses, flips = below(rng, len(noise) - len(x)), 0.0, 0, 0
    move, last, of = np.empty(4, np.int64), np.full(len(groups.starts), -1), groups.of
    for v in range(len(x)):
        move[0], k = v, 1
        if x[v] == groups.idle[v] and fields[v] * (1 - 2.0 * x[v]) <= 0:
            for side in range(2):
                move[k] = _counted(rng, groups, x, of[v, side], last) if of[v, side] >= 0 else -1
                k += move[k] >= 0 and move[k] != move[k - 1]
        if k == 3:
            a, b = of[move[1], 0] + of[move[1], 1] - of[v, 0], of[move[2], 0] + of[move[2], 1] - of[v, 1]
            for u in groups.members[groups.starts[max(a, 0)] : groups.starts[a + 1]]:
                if b >= 0 and of[u, 0] + of[u, 1] == a + b and x[u] == groups.idle[u] and u != v:
                    move[3], k = u, 4
                    break
        gain = 0.0
        for i in range(k):
            pull = fields[move[i]]
            for j in range(i):
                pull += coupling(q, move[j], move[i]) * (1 - 2.0 * x[move[j]])
            gain += pull * (1 - 2.0 * x[move[i]])
        if gain > heat * noise[first + v]:
            for i in range(k):
                flip(q, x, fields, move[i])
            total, losses, flips = total + gain, losses + (gain < 0), flips + k
    return total, losses, flips


def annealing(q: Form, groups: Groups | None, team: Team) -> Iterator[Turn]:
    size, rng, noise = len(q.linear), team.rng, np.empty(2 * len(q.linear) + 2**14, np.float32)
    x, fields, start = np.zeros(size, np.uint8), q.linear.copy(), np.zeros(size, np.uint8)
    sweep: Callable[..., tuple[float, int, int]] = (
        partial(sweep_swaps, rng, q, groups) if groups else partial(sweep_flips, rng, q)
    )
    value = work = swept = 0.0
    best, each, per_flip = -np.inf, 2000 + size * (_MOVE_WORK if groups else 1.5), flip_work(q)

    def sweeps(heats: Iterable[float]) -> Generator[Turn, None, int]:
        """Returns the losses accepted."""
        nonlocal value, work, swept, best
        losses, found = 0, None
        for heat in heats:
            gain, lost, flips = sweep(noise, x, fields, heat)
            value, losses, work, swept = value + gain, losses + lost, work + each + flips * per_flip, swept + 1
            if value > best:
                best, found = value + 1e-12 * abs(value), x.copy()
            if work > team.work:
                yield Turn(work, swept, found)
                work, swept, found = 0, 0, None
        if found is not None:
            yield Turn(0, 0, found)
        return losses

    fill_noise(rng, noise)
    random_bits(rng, start)
    value = move_to(q, x, fields, groups.idle if groups else start)
    yield from sweeps([0.0] * 4)
    # Warm up from far too cold, since a heat that breaks the groups would take long to mend.
    heat, heats, count = 1e-7 * (np.abs(fields).max() or 1), list[float](), 4 + 10_000 // size
    for share in _SHARES[bool(groups)][::-1]:
        while (lost := (yield from sweeps([heat] * count))) < share * count * size and heat < 1e3 * np.abs(
            fields
        ).max():
            heat *= 1.2 if lost else 2
        heats.append(heat)
    length = float(_FIRST_SWEEPS)
    while True:
        fill_noise(rng, noise)
        yield from sweeps([*np.geomspace(heats[1], heats[0] / 1.5, int(length)), 0.0, 0.0])
        length *= _GROWTH if length * each < 2e8 else 1.02
