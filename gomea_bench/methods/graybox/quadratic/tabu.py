"""Tabu search by single flips. It crosses the ridges of a penalty, which stop annealing at any useful temperature."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gomea_bench.engine.jit import Array, kernel
from gomea_bench.engine.rng import below, random_bits
from gomea_bench.methods.graybox.portfolio import Portfolio, Turn
from gomea_bench.methods.graybox.quadratic.form import Form, flip, flip_gain, flip_work, move_to

_PATIENCE = 20  # a round ends after this many steps for each variable without a gain
_RESTART_HALVINGS = 5  # a round starts from the best solution with 1, 1/2, ... or 1/16 of its variables drawn anew
_ROUNDING = 1e-12  # relative; a value must rise by more to be a new best

# A round's tenure is log-uniform, from the least up to a tenth of the variables, or up to the usual if that is more.
_LEAST_TENURE = 3
_USUAL_TENURE = 20
_VARIABLES_A_TENURE = 10
_MOST_TABU = 1 / 4  # but at most this share of the variables

_CURRENT, _ROUND_BEST = range(2)


class _State(NamedTuple):
    x: Array
    fields: Array
    tabu_until: Array  # [variable]: a step
    round_best: Array
    values: Array  # [_CURRENT or _ROUND_BEST]


@kernel
def _walk(rng: Array, form: Form, state: _State, tenure: int, first_step: int, steps: int) -> None:
    x, fields, tabu_until, round_best, values = state
    for step in range(first_step, first_step + steps):
        aspiration = values[_ROUND_BEST] - values[_CURRENT]  # a larger gain is allowed even if it is tabu
        chosen = below(rng, len(x))
        highest = -np.inf
        for v in range(len(x)):
            gain = flip_gain(x, fields, v)
            if gain >= highest and (tabu_until[v] <= step or gain > aspiration):  # noqa: SIM102
                if gain > highest or tabu_until[v] < tabu_until[chosen]:  # a tie goes to the longest unchanged
                    chosen = v
                    highest = gain
        values[_CURRENT] += flip_gain(x, fields, chosen)
        flip(form, x, fields, chosen)
        tabu_until[chosen] = step + 2 + tenure + below(rng, 1 + tenure)
        if values[_CURRENT] > values[_ROUND_BEST]:
            values[_ROUND_BEST] = values[_CURRENT] + _ROUNDING * abs(values[_CURRENT])
            for v in range(len(x)):
                round_best[v] = x[v]


def tabu_search(form: Form, portfolio: Portfolio) -> Iterator[Turn]:
    """Rounds that each draw their own tenure, and start from a perturbation of the best solution."""
    size = len(form.linear)
    rng = np.random.default_rng(int(portfolio.rng[0]))
    state = _State(
        x=np.zeros(size, np.uint8),
        fields=form.linear.copy(),
        tabu_until=np.zeros(size, np.int64),
        round_best=np.zeros(size, np.uint8),
        values=np.zeros(2),
    )
    values = state.values
    step_work = size + flip_work(form)
    tenure_range = max(_USUAL_TENURE, size / _VARIABLES_A_TENURE) / _LEAST_TENURE
    best_value = -np.inf
    step = 0
    while True:
        start = state.round_best
        random_bits(portfolio.rng, start)
        if portfolio.best is not None:
            start[:] = np.where(rng.random(size) < 0.5 ** rng.integers(_RESTART_HALVINGS), start, portfolio.best)
        values[:] = values[_CURRENT] + move_to(form, state.x, state.fields, start)
        tenure = int(min(_MOST_TABU * size, _LEAST_TENURE * tenure_range ** rng.random()))
        last_gain = step
        while step - last_gain <= _PATIENCE * size:
            before = values[_ROUND_BEST]
            steps = 1 + int(min(portfolio.turn_work / step_work, _PATIENCE * size))
            _walk(portfolio.rng, form, state, tenure, step, steps)
            step += steps
            if values[_ROUND_BEST] > before:
                last_gain = step
            found = state.round_best if values[_ROUND_BEST] > best_value else None
            best_value = max(best_value, values[_ROUND_BEST])
            yield Turn(work=steps * step_work, sweeps=steps / size, found=found)
