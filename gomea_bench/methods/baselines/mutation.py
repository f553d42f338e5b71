"""The (1+λ) algorithms: one loop, with a rule for the number of flips. An offspring that ties replaces its parent."""

import numpy as np

from gomea_bench.engine.evaluation import Evaluator, flip, peek, try_flips
from gomea_bench.engine.jit import Array, allocating, inline
from gomea_bench.engine.rng import below, draw, normal, positive_binomial, uniform
from gomea_bench.engine.symbols import bits_to_mutate

IN_TURN, ONE_BIT, STANDARD, POWER_LAW, TWO_RATE, NORMALISED, VARIANCE, LOG_NORMAL = range(8)
_BETA, _SHRINK, _FIRST_RATE, _LEARNING_RATE, _F = 1.5, 0.98, 0.2, 0.22, 1.5


@inline
def _flips(rng: Array, rule: int, n: int, r: float, shrink: float, low: bool, powers: Array) -> tuple[int, float]:
    """The number of flips, and the r that it argues for. r is a rate in LOG_NORMAL, and else a number of flips."""
    if rule == ONE_BIT:
        return 1, r
    if rule == POWER_LAW:
        k, u = 0, uniform(rng) * powers[-1]
        while powers[k] < u:
            k += 1
        return k + 1, r
    if rule == NORMALISED or rule == VARIANCE:  # noqa: SIM109
        k, spread = 0, np.sqrt(shrink * r * max(1 / n, 1 - r / n))  # or r = n would stay for ever
        while k < 1:
            k = min(n, int(np.rint(r + spread * normal(rng))))
        return k, float(k)
    if rule == LOG_NORMAL:
        r = min(0.5, max(1 / n, 1 / (1 + (1 - r) / r * np.exp(_LEARNING_RATE * normal(rng)))))
    elif rule == TWO_RATE:
        r = r / 2 if low else 2 * r
    return positive_binomial(rng, n, r if rule == LOG_NORMAL else r / n), r


@allocating
def one_plus_lambda(ev: Evaluator, rng: Array, x: Array, fitness: float, rule: int, offspring: int) -> None:
    """x must be selected."""
    n, turn, shrink = len(x) // ev.width, 0, 1.0
    pool, winner = np.arange(n).astype(np.uint32), np.empty(len(x) + 1, np.uint32)
    powers = np.cumsum(np.arange(1, max(1, n // 2) + 1) ** -_BETA)
    r = _FIRST_RATE if rule == LOG_NORMAL else 1.0 if rule == STANDARD else 2.0
    while rule == IN_TURN and not ev.status:
        _, fitness = try_flips(ev, x, fitness, pool[turn:], 1, fitness)
        turn = turn + 1 if turn + 1 < n else 0
    while not ev.status:
        best, best_k, best_r, ties = -np.inf, 0, r, 0
        for i in range(offspring):
            k, own_r = _flips(rng, rule, n, r, shrink, 2 * i < offspring, powers)
            draw(rng, pool, k)
            if offspring == 1:
                _, fitness = try_flips(ev, x, fitness, winner, bits_to_mutate(ev, rng, x, pool, k, winner), fitness)
                break
            trial = peek(ev, x, fitness, pool, k)
            if ev.status:
                return
            ties = 1 if trial > best else ties + (trial == best)
            # The first of the best wins, except that two-rate draws among them.
            if trial >= best and (ties == 1 or (rule == TWO_RATE and below(rng, ties) == 0)):
                best, best_k, best_r = trial, k, own_r
                for j in range(k):
                    winner[j] = pool[j]
        if best_k and best >= fitness:
            flip(ev, x, winner, best_k)
            fitness = best
        if rule == TWO_RATE:
            r = max(r / 2, 2.0) if uniform(rng) < (0.75 if best_r < r else 0.25) else min(2 * r, n / 4)
        elif rule != LOG_NORMAL or best >= fitness:  # a rate lives on only in its offspring
            shrink, r = shrink * _SHRINK if rule == VARIANCE and best_r == r else 1.0, best_r


@allocating
def lambda_lambda(ev: Evaluator, rng: Array, x: Array, fitness: float) -> None:
    """The self-adjusting (1+(λ,λ)) GA. x must be selected."""
    n, size = len(x), 1.0
    pool, mutant, winner = np.arange(n).astype(np.uint32), np.empty(n, np.uint32), np.empty(n, np.uint32)
    while True:
        count = int(np.rint(size))
        k, mutant_fitness = positive_binomial(rng, n, size / n), -np.inf
        for _ in range(count):
            draw(rng, pool, min(k, n - k))  # those to flip, or those to spare
            flips = pool[:k] if 2 * k <= n else pool[n - k :]
            trial = peek(ev, x, fitness, flips, k)
            if ev.status:
                return
            if trial >= mutant_fitness:
                mutant_fitness = trial
                for j in range(k):
                    mutant[j] = winner[j] = flips[j]
        best, best_k = mutant_fitness, k
        for _ in range(count):
            taken = positive_binomial(rng, k, 1 / size) if uniform(rng) > (1 - 1 / size) ** k else 0
            draw(rng, mutant[:k], taken)
            if 0 < taken < k:  # a copy of either parent needs no evaluation
                trial = peek(ev, x, fitness, mutant, taken)
                if ev.status:
                    return
                if trial >= best:
                    best, best_k = trial, taken
                    for j in range(taken):
                        winner[j] = mutant[j]
        size = max(size / _F, 1.0) if best > fitness else min(size * _F**0.25, n)
        if best >= fitness:
            flip(ev, x, winner, best_k)
            fitness = best
