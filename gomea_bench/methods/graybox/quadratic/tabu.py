"""Tabu search by single flips. It crosses the ridges of a penalty, which stop annealing at any useful heat."""

from collections.abc import Iterator

import numpy as np

from gomea_bench.engine.jit import Array, kernel
from gomea_bench.engine.rng import below, random_bits
from gomea_bench.methods.graybox.quadratic.form import Form, flip, flip_work, move_to
from gomea_bench.methods.graybox.team import Team, Turn

_PATIENCE = 20  # steps a variable without a gain


@kernel
def walk(
    rng: Array,
    q: Form,
    x: Array,
    fields: Array,
    free_from: Array,
    top: Array,
    values: Array,
    tenure: int,
    first: int,
    steps: int,
) -> None:
    """`top` is the round's best solution, and `values` has the value of x and of that."""
    for step in range(first, first + steps):
        chosen, most, record = below(rng, len(x)), -np.inf, values[1] - values[0]
        for v in range(len(x)):
            gain = fields[v] * (1 - 2.0 * x[v])
            if (
                gain >= most
                and (free_from[v] <= step or gain > record)
                and (gain > most or free_from[v] < free_from[chosen])
            ):
                chosen, most = v, gain
        values[0] += fields[chosen] * (1 - 2.0 * x[chosen])
        flip(q, x, fields, chosen)
        free_from[chosen] = step + 2 + tenure + below(rng, 1 + tenure)
        if values[0] > values[1]:
            values[1] = values[0] + 1e-12 * abs(values[0])
            for v in range(len(x)):
                top[v] = x[v]


def tabu(q: Form, team: Team) -> Iterator[Turn]:
    """Each round draws its tenure, and starts from the best solution, shaken."""
    size, rng, best = len(q.linear), np.random.default_rng(int(team.rng[0])), -np.inf
    x, top, fields, values = np.zeros(size, np.uint8), np.zeros(size, np.uint8), q.linear.copy(), np.zeros(2)
    free_from, step, each = np.zeros(size, np.int64), 0, size + flip_work(q)
    while True:
        random_bits(team.rng, top)
        if team.best is not None:
            top[:] = np.where(rng.random(size) < 0.5 ** rng.integers(5), top, team.best)
        values[:] = values[0] + move_to(q, x, fields, top)
        tenure, gained_at = int(min(size / 4, 3 * (max(20, size / 10) / 3) ** rng.random())), step
        while step - gained_at <= _PATIENCE * size:
            before, steps = values[1], 1 + int(min(team.work / each, _PATIENCE * size))
            walk(team.rng, q, x, fields, free_from, top, values, tenure, step, steps)
            step += steps
            gained_at = step if values[1] > before else gained_at
            found, best = top if values[1] > best else None, max(best, values[1])
            yield Turn(steps * each, steps / size, found)
