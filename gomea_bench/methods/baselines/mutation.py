"""The (1+λ) algorithms and the (1+(λ,λ)) GA. An offspring that ties with its parent replaces it.

The (1+λ) algorithms share one loop, and differ in their rule for the number of flips. As in the literature, n is the
number of variables, and r the mutation strength: the expected number of flips, but under LOG_NORMAL their rate.
"""

import numpy as np

from gomea_bench.engine.evaluation import Evaluator, flip, peek, try_flips
from gomea_bench.engine.jit import Array, allocating, inline
from gomea_bench.engine.rng import below, draw, normal, positive_binomial, uniform
from gomea_bench.engine.symbols import bits_to_mutate

IN_TURN, ONE_BIT, STANDARD, POWER_LAW, TWO_RATE, NORMALISED, VARIANCE, LOG_NORMAL = range(8)

_POWER_LAW_EXPONENT = 1.5  # β of the fast GA
_FIRST_STRENGTH = 2.0  # of the rules that adapt it
_LEAST_TWO_RATE_STRENGTH = 2.0
_FOLLOW_THE_WINNER = 0.75  # the chance that two-rate moves r towards that of the best offspring
_VARIANCE_DECAY = 0.98  # the factor on the variance for each generation in a row that leaves r as it was
_FIRST_RATE = 0.2  # of log-normal self-adaptation
_LEARNING_RATE = 0.22  # likewise
_UPDATE_FACTOR = 1.5  # F of the one-fifth rule, by which the (1+(λ,λ)) GA adapts λ


@inline
def _draw_flips(
    rng: Array, rule: int, n: int, r: float, variance_factor: float, in_first_half: bool, power_law: Array
) -> tuple[int, float]:
    """The number of flips of one offspring, and the r that it stands for. `power_law` has cumulative weights."""
    if rule == ONE_BIT:
        return 1, r
    if rule == POWER_LAW:
        threshold = uniform(rng) * power_law[-1]
        flips = 0
        while power_law[flips] < threshold:
            flips += 1
        return flips + 1, r
    if rule == NORMALISED or rule == VARIANCE:  # noqa: SIM109
        deviation = np.sqrt(variance_factor * r * max(1 / n, 1 - r / n))  # never 0, or r = n would stay for ever
        flips = 0
        while flips < 1:
            flips = min(n, int(np.rint(r + deviation * normal(rng))))
        return flips, float(flips)
    if rule == LOG_NORMAL:
        r = min(0.5, max(1 / n, 1 / (1 + (1 - r) / r * np.exp(_LEARNING_RATE * normal(rng)))))
    elif rule == TWO_RATE:
        r = r / 2 if in_first_half else 2 * r
    return positive_binomial(rng, n, r if rule == LOG_NORMAL else r / n), r


@allocating
def one_plus_lambda(ev: Evaluator, rng: Array, x: Array, fitness: float, rule: int, offspring: int) -> None:
    """Runs until the evaluator stops it. x must be selected."""
    n = len(x) // ev.width
    pool = np.arange(n).astype(np.uint32)
    if rule == IN_TURN:
        v = 0
        while not ev.status:
            _, fitness = try_flips(ev, x, fitness, pool[v:], 1, fitness)
            v = v + 1 if v + 1 < n else 0
        return

    winning_bits = np.empty(len(x) + 1, np.uint32)
    power_law = np.cumsum(np.arange(1, max(1, n // 2) + 1) ** -_POWER_LAW_EXPONENT)
    r = _FIRST_RATE if rule == LOG_NORMAL else 1.0 if rule == STANDARD else _FIRST_STRENGTH
    variance_factor = 1.0
    while not ev.status:
        best_fitness = -np.inf
        best_flips = 0
        best_r = r
        ties = 0
        for i in range(offspring):
            flips, own_r = _draw_flips(rng, rule, n, r, variance_factor, 2 * i < offspring, power_law)
            draw(rng, pool, flips)
            if offspring == 1:
                bits = bits_to_mutate(ev, rng, x, pool, flips, winning_bits)
                _, fitness = try_flips(ev, x, fitness, winning_bits, bits, fitness)
                break
            trial = peek(ev, x, fitness, pool, flips)
            if ev.status:
                return
            ties = 1 if trial > best_fitness else ties + (trial == best_fitness)
            # The first of the best wins, except that two-rate draws among them.
            if trial >= best_fitness and (ties == 1 or (rule == TWO_RATE and below(rng, ties) == 0)):
                best_fitness = trial
                best_flips = flips
                best_r = own_r
                for j in range(flips):
                    winning_bits[j] = pool[j]
        if best_flips and best_fitness >= fitness:
            flip(ev, x, winning_bits, best_flips)
            fitness = best_fitness

        if rule == TWO_RATE:
            chance_to_halve = _FOLLOW_THE_WINNER if best_r < r else 1 - _FOLLOW_THE_WINNER
            r = max(r / 2, _LEAST_TWO_RATE_STRENGTH) if uniform(rng) < chance_to_halve else min(2 * r, n / 4)
        elif rule != LOG_NORMAL or best_fitness >= fitness:  # a self-adapted rate survives only with its offspring
            variance_factor = variance_factor * _VARIANCE_DECAY if rule == VARIANCE and best_r == r else 1.0
            r = best_r


@allocating
def lambda_lambda(ev: Evaluator, rng: Array, x: Array, fitness: float) -> None:
    """The self-adjusting (1+(λ,λ)) GA. Runs until the evaluator stops it. x must be selected."""
    n = len(x)
    pool = np.arange(n).astype(np.uint32)
    mutant_bits = np.empty(n, np.uint32)  # in which the best mutant differs from x
    winning_bits = np.empty(n, np.uint32)
    lambda_ = 1.0
    while True:
        offspring = int(np.rint(lambda_))

        # The mutation phase: all mutants have the same number of flips.
        flips = positive_binomial(rng, n, lambda_ / n)
        best_fitness = -np.inf
        for _ in range(offspring):
            draw(rng, pool, min(flips, n - flips))  # the bits to flip, or the bits to spare if those are fewer
            bits = pool[:flips] if 2 * flips <= n else pool[n - flips :]
            trial = peek(ev, x, fitness, bits, flips)
            if ev.status:
                return
            if trial >= best_fitness:
                best_fitness = trial
                for j in range(flips):
                    mutant_bits[j] = winning_bits[j] = bits[j]

        # The crossover phase: each child takes each flip of the best mutant with the chance 1/λ.
        best_flips = flips
        for _ in range(offspring):
            taken = positive_binomial(rng, flips, 1 / lambda_) if uniform(rng) > (1 - 1 / lambda_) ** flips else 0
            draw(rng, mutant_bits[:flips], taken)
            if 0 < taken < flips:  # a copy of either parent needs no evaluation
                trial = peek(ev, x, fitness, mutant_bits, taken)
                if ev.status:
                    return
                if trial >= best_fitness:
                    best_fitness = trial
                    best_flips = taken
                    for j in range(taken):
                        winning_bits[j] = mutant_bits[j]

        has_improved = best_fitness > fitness
        lambda_ = max(lambda_ / _UPDATE_FACTOR, 1.0) if has_improved else min(lambda_ * _UPDATE_FACTOR**0.25, n)
        if best_fitness >= fitness:
            flip(ev, x, winning_bits, best_flips)
            fitness = best_fitness
