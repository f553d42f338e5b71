"""Search where most flips change nothing: flip many neutral bits at once, and bisect for the bits that matter.

`flipped_fitness[v]` is the fitness that flipping bit v led to. It is NaN while v is taken as neutral; the other bits
are called *critical*.
"""

import numpy as np

from gomea_bench.engine.evaluation import Evaluator, select, try_flips
from gomea_bench.engine.jit import Array, allocating, kernel
from gomea_bench.engine.rng import below, draw, permute, uniform
from gomea_bench.engine.symbols import bits_to_flip, choices_of, symbol

_LEAST_FLIPS = 12  # the sweep tries at least this many flips before it concludes that there are plateaus
_NEUTRAL_SHARE = 0.8  # which it does if more than this share was neutral
_IDLE_STEPS = 2  # after this many steps without news, critical bits are flipped too
_CRITICAL_ODDS = 3  # then in all but one of this many steps
_POWER_LAW = -0.7  # they come from the u to this power weakest critical bits, for a uniform u
_ROOM_FOR_A_SYMBOL = 9  # its bits, and one to spare


@allocating
def sweep(ev: Evaluator, rng: Array, x: Array, fitness: float, losses: Array) -> tuple[float, bool]:
    """Try each other value of each variable, keeping ties, and note the changes of fitness in `losses`.

    Returns:
        The fitness of x, and whether the sweep ended early because nearly all flips were neutral.
    """
    order = np.empty(len(losses), np.uint32)
    changed = np.empty(_ROOM_FOR_A_SYMBOL, np.uint32)
    neutral = 0
    permute(rng, order)
    select(ev, x)
    for tried in range(len(order)):
        if ev.width == 1 and tried >= _LEAST_FLIPS and neutral > _NEUTRAL_SHARE * tried:
            return fitness, True
        v = np.int64(order[tried])
        first_value = symbol(ev, x, v)
        choices = choices_of(ev, v)
        for step in range(1, choices):
            if not ev.status:
                before = fitness
                flips = bits_to_flip(ev, x, v, (first_value + step) % choices, changed, 0)
                fitness = try_flips(ev, x, fitness, changed, flips, fitness)[1]
                neutral += ev.trial == before
                losses[v] = abs(ev.trial - before)
    return fitness, False


@kernel
def _find_critical(
    ev: Evaluator, x: Array, fitness: float, changed: Array, count: int, flipped_fitness: Array
) -> float:
    """Flipping changed[:count] has just lost. Bisect down to one bit that loses, and keep each half that does not."""
    first = 0
    lower_fitness = ev.trial
    while count > 1 and not ev.status:
        half = count // 2
        accepted, fitness = try_flips(ev, x, fitness, changed[first:], half, fitness)
        if accepted:
            first += half
            count -= half
        else:
            count = half
            lower_fitness = ev.trial
    flipped_fitness[changed[first]] = lower_fitness
    return fitness


@kernel
def _sort_weakest_first(rng: Array, flipped_fitness: Array, critical: Array, count: int, wanted: int) -> None:
    """Bring the `wanted` bits to the front whose flip loses least. They are the likeliest to block an improvement."""
    draw(rng, critical[:count], count)
    for i in range(wanted):
        for j in range(i + 1, count):
            if flipped_fitness[critical[j]] > flipped_fitness[critical[i]]:
                critical[i], critical[j] = critical[j], critical[i]


@allocating
def cross_plateau(ev: Evaluator, rng: Array, x: Array, fitness: float, flipped_fitness: Array, until: int) -> float:
    """Improve x until the run has had `until` evaluations. Returns its fitness."""
    changed = np.empty(len(x), np.uint32)
    critical = np.empty(len(x), np.uint32)
    idle_steps = 0
    select(ev, x)
    while not ev.status and ev.evaluations < until:
        # Flip a random half of the neutral bits.
        n_changed = n_critical = 0
        for v in range(len(x)):
            if not np.isnan(flipped_fitness[v]):
                critical[n_critical] = v
                n_critical += 1
            elif below(rng, 2):
                changed[n_changed] = v
                n_changed += 1
        draw(rng, changed[:n_changed], n_changed)
        n_neutral = n_changed

        # Where neutral flips alone lead nowhere, some of the weakest critical bits flip with them.
        if n_critical and (not n_neutral or (idle_steps >= _IDLE_STEPS and below(rng, _CRITICAL_ODDS))):
            n_weakest = int(min(n_critical, uniform(rng) ** _POWER_LAW))
            _sort_weakest_first(rng, flipped_fitness, critical, n_critical, n_weakest)
            for i in range(n_weakest):
                if i == n_weakest - 1 or below(rng, 2):
                    changed[n_changed] = critical[i]
                    n_changed += 1
        if not n_changed:
            continue

        before = fitness
        accepted, fitness = try_flips(ev, x, fitness, changed, n_changed, fitness)
        idle_steps += 1
        if accepted and fitness == before:
            for v in changed[n_neutral:n_changed]:  # it no longer matters, or never did
                flipped_fitness[v] = np.nan
        elif not accepted and n_changed == n_neutral:
            fitness = _find_critical(ev, x, fitness, changed, n_changed, flipped_fitness)
            idle_steps = 0
        if fitness > before:
            idle_steps = 0
    return fitness
