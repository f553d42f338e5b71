"""The annealer's inner loop.

The largest loss that would be accepted is drawn first, and a move's loss is then predicted. A move that is predicted to
fail costs time, but mostly no evaluation. Pairs with a high interaction are the swaps that a count or a capacity calls
for, and the exchanges of variables that can stand in for each other.

Throughout, a move gives variable u the option a. A pair also gives variable v the option b; otherwise b is -1.
"""

from typing import Any

import numpy as np

from gomea_bench.engine.evaluation import Evaluator, flip, select, try_flips
from gomea_bench.engine.jit import Array, allocating, inline
from gomea_bench.engine.rng import below, hash_word, random_word, uniform, variable_key
from gomea_bench.engine.symbols import bits_to_flip, symbol
from gomea_bench.methods.auto.annealer.memory import (
    SOLUTIONS,
    MoveMemory,
    note_change,
    note_interaction,
    note_loss,
    note_pair,
    predict_interaction,
    predict_loss,
    random_partner,
    recall,
    remember,
)

MAX_LOSS = 1e25  # losses are cut off here; only a step out of the feasible region loses as much

_SINGLE_SHARE = 0.38  # of the moves; the others are pairs
_PARTNER_SHARE = 0.33  # of the pairs take a known partner as their second option, and the others a random one

# Counts of proposals in a row that led to no evaluation.
_SCREENED_TRIES = 230  # after this many, a move is evaluated even if it is predicted to fail
_CACHED_TRIES = 4 * _SCREENED_TRIES  # after this many, even if its value is in the cache
_MOST_TRIES = 8 * _SCREENED_TRIES  # after this many, the kernel returns

# A move that is predicted to fail is still evaluated with a chance that grows with the false reject rate.
_LEAST_CHECK_CHANCE = 0.005
_CHECK_FACTOR = 2
_RATE_SMOOTHING = 0.015  # the weight of the newest outcome in that rate
_ASSUMED_STALENESS = 0.3  # the chance that a remembered loss is out of date, where that is not tracked

_LEAST_LOSS_GROWTH = 1.3  # one measurement raises a variable's least loss by at most this factor
_ROUNDING = 1e-9  # relative; a loss that is just large enough to be refused at a temperature of 0


@inline
def _other_option(rng: Array, memory: MoveMemory, current: Array, v: int) -> int:
    """A random option of v other than its current one, or -1 if it has only one."""
    first = memory.first_option[v]
    count = memory.first_option[v + 1] - first
    option = first + (below(rng, count - 1) if count > 2 else 0)
    return option + (option >= current[v]) if count > 1 else -1


@inline
def _is_swap(ev: Evaluator, memory: MoveMemory, current: Array, u: int, a: int, v: int, b: int) -> np.int64:
    """On bits, whether one is chosen and one dropped. On symbols, whether one takes the other's value."""
    if ev.width == 1:
        return np.int64((memory.x[u] != memory.x[v]) == (memory.polarity[u] * memory.polarity[v] > 0))
    first_u = memory.first_option[u]
    first_v = memory.first_option[v]
    return np.int64(a - first_u == current[v] - first_v or b - first_v == current[u] - first_u)


@inline
def _difference(a: float, b: float) -> float:
    """a − b, cut off at ±MAX_LOSS, and 0 for equal infinities."""
    return max(-MAX_LOSS, min(MAX_LOSS, a - b)) if a != b else 0.0


@inline
def _check_chance(memory: MoveMemory, u: int) -> float:
    staleness = 1 - memory.validity[u] if len(memory.validity) else _ASSUMED_STALENESS
    return _LEAST_CHECK_CHANCE + _CHECK_FACTOR * memory.false_reject_rate[0] * staleness


@inline
def _learn_from_single(memory: MoveMemory, u: int, a: int, loss: float) -> None:
    note_loss(memory, u, a, loss)
    bound = _LEAST_LOSS_GROWTH * memory.least_loss[u]  # NaN at first
    memory.least_loss[u] = bound if abs(loss) > bound else abs(loss)


@inline
def _learn_from_pair(
    memory: MoveMemory, current: Array, u: int, a: int, v: int, b: int, is_swap: int, loss: float, accepted: bool
) -> None:
    interaction = memory.losses[a, 0] + memory.losses[b, 0] - loss
    note_pair(memory, a, b, interaction)
    note_interaction(memory, u, v, is_swap, interaction)
    if accepted:  # the move back has the same interaction
        note_pair(memory, current[u], current[v], interaction)
    if loss:
        memory.least_loss[u] = min(memory.least_loss[u], abs(loss))
        memory.least_loss[v] = min(memory.least_loss[v], abs(loss))


@inline
def _rebase_losses(ev: Evaluator, memory: MoveMemory, u: int, old_option: int, gain: float) -> None:
    """After u alone has changed, each of its other options loses that gain too, and going back loses just that."""
    if ev.width > 1:
        for option in range(memory.first_option[u], memory.first_option[u + 1]):
            for age in range(memory.losses.shape[1]):
                memory.losses[option, age] += gain
    note_loss(memory, u, old_option, gain)


@allocating
def anneal(
    ev: Evaluator,
    rng: Array,
    memory: MoveMemory,
    fitness: float,
    temperature: float,
    until: int,
    best: Array,
    best_fitness: float,
) -> tuple[float, float]:
    """Anneal `memory.x` at one temperature until the run has had `until` evaluations.

    Returns:
        The fitness of `memory.x`, and that of `best`, which gets the best solution that was accepted.
    """
    x = memory.x
    variables = len(memory.least_loss)
    current = np.empty(variables, np.int64)  # each variable's option
    changed = np.empty(2 * ev.width + 1, np.uint32)
    current_key = np.uint64(0)
    for v in range(variables):
        current[v] = memory.first_option[v] + symbol(ev, x, v)
        current_key ^= variable_key(current[v])
    select(ev, x)
    remember(memory, SOLUTIONS, current_key, fitness)

    tries = 0
    seed = random_word(rng)
    while not ev.status and ev.evaluations < until and tries < _MOST_TRIES:
        # Each try has its own random numbers, so that a value guessed by reading ahead seldom changes later moves.
        rng[0] = hash_word(seed + np.uint64(ev.evaluations << 20) + np.uint64(tries))
        tries += 1
        allowed_loss = -temperature * np.log(uniform(rng)) if temperature else 0.0

        # Propose a move, and predict its loss.
        u = v = below(rng, variables)
        a = _other_option(rng, memory, current, u)
        if a < 0:
            continue
        b: Any = np.int64(-1)
        is_swap = np.int64(0)
        key = current_key ^ variable_key(current[u]) ^ variable_key(a)
        predicted_loss = predict_loss(memory, rng, u, a)
        if not np.isnan(predicted_loss) and uniform(rng) > _SINGLE_SHARE:
            if uniform(rng) < _PARTNER_SHARE:
                b = random_partner(memory, rng, a)
            else:
                b = _other_option(rng, memory, current, below(rng, variables))
            if b < 0 or memory.variable_of[b] == u or current[memory.variable_of[b]] == b:
                continue
            v = memory.variable_of[b]
            is_swap = _is_swap(ev, memory, current, u, a, v, b)
            key ^= variable_key(current[v]) ^ variable_key(b)
            predicted_loss += predict_loss(memory, rng, v, b) - predict_interaction(memory, rng, a, b, is_swap)
            if np.isnan(predicted_loss) or (predicted_loss > allowed_loss and tries < _SCREENED_TRIES):
                continue

        # Drop it if it is known or predicted to fail.
        cached_fitness = recall(memory, SOLUTIONS, key)
        is_cached = not np.isnan(cached_fitness) and tries < _CACHED_TRIES
        should_fail = predicted_loss > allowed_loss
        if is_cached and not cached_fitness >= fitness - allowed_loss:
            continue
        if not is_cached and should_fail and tries < _SCREENED_TRIES and uniform(rng) > _check_chance(memory, u):
            continue

        # Make it, with an evaluation unless its value is known.
        fitness_before = fitness
        flips = bits_to_flip(ev, x, u, a - memory.first_option[u], changed, 0)
        if b >= 0:
            flips = bits_to_flip(ev, x, v, b - memory.first_option[v], changed, flips)
        if is_cached:
            flip(ev, x, changed, flips)
            fitness = cached_fitness
        else:
            # Reading ahead should expect a refusal, or a batch would be a random walk away from here.
            refused_loss = predicted_loss if should_fail else 2 * allowed_loss + _ROUNDING * (1 + abs(fitness))
            ev.expected = fitness - refused_loss
            accepted, fitness = try_flips(ev, x, fitness, changed, flips, fitness - allowed_loss)
            ev.expected = np.nan
            tries = 0
            loss = _difference(fitness_before, ev.trial)
            remember(memory, SOLUTIONS, key, ev.trial)
            if b >= 0:
                _learn_from_pair(memory, current, u, a, v, b, is_swap, loss, accepted)
            else:
                if should_fail:
                    memory.false_reject_rate[0] += (accepted - memory.false_reject_rate[0]) * _RATE_SMOOTHING
                _learn_from_single(memory, u, a, loss)
            if not accepted:
                continue

        note_change(memory, u)
        if b >= 0:
            note_change(memory, v)
            current[v] = b
        else:
            _rebase_losses(ev, memory, u, current[u], _difference(fitness, fitness_before))
        current[u] = a
        current_key = key
        if fitness > best_fitness:
            best_fitness = fitness
            for i in range(len(x)):
                best[i] = x[i]
    return fitness, best_fitness
