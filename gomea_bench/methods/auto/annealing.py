"""Annealing that evaluates a move only if what it remembers says that the move could be accepted.

The loss that would be accepted is drawn first. A move's loss is then guessed, by drawing from what `walk.py` keeps.
Hopeless moves so cost time, but no evaluations. Pairs that ease each other are the swaps that a count or a capacity
calls for, and the exchanges of variables that stand in for each other.
"""

from typing import Any

import numpy as np

from gomea_bench.engine.evaluation import Evaluator, flip, select, try_flips
from gomea_bench.engine.jit import Array, allocating, inline
from gomea_bench.engine.rng import below, hash_word, random_word, uniform, variable_key
from gomea_bench.engine.symbols import bits_to_flip, symbol
from gomea_bench.methods.auto.walk import (
    SOLUTIONS,
    Walk,
    a_partner,
    guess_easing,
    guess_loss,
    note_change,
    note_easing,
    note_loss,
    note_pair,
    recall,
    remember,
)

CLIFF = 1e25  # a loss this large is a step out of the feasible
_SINGLES, _WITH_PARTNER = 0.38, 0.33  # shares of the moves, and of the pairs
_TRIES = 230  # after so many hopeless moves in a row, one is evaluated anyway
# A hopeless move is evaluated with a chance that grows with how often such moves were accepted of late.
_LEAST_DOUBT, _DOUBT, _LATELY = 0.005, 2, 0.015


@inline
def _other_option(rng: Array, w: Walk, held: Array, v: int) -> int:
    first, count = w.firsts[v], w.firsts[v + 1] - w.firsts[v]
    option = first + (below(rng, count - 1) if count > 2 else 0)
    return option + (option >= held[v]) if count > 1 else -1


@inline
def _is_swap(ev: Evaluator, w: Walk, held: Array, u: int, a: int, v: int, b: int) -> np.int64:
    if ev.width == 1:
        return np.int64((w.x[u] != w.x[v]) == (w.side[u] * w.side[v] > 0))
    return np.int64(a - w.firsts[u] == held[v] - w.firsts[v] or b - w.firsts[v] == held[u] - w.firsts[u])


@allocating
def anneal(
    ev: Evaluator,
    rng: Array,
    w: Walk,
    owner: Array,
    fitness: float,
    heat: float,
    until: int,
    top: Array,
    top_fitness: float,
) -> tuple[float, float]:
    """`owner` has each option's variable, and `top` the round's best. Returns the walk's fitness, and that one's."""
    x, n = w.x, len(w.least)
    held, changed, here = np.empty(n, np.int64), np.empty(2 * ev.width + 1, np.uint32), np.uint64(0)
    for v in range(n):
        held[v] = w.firsts[v] + symbol(ev, x, v)
        here ^= variable_key(held[v])
    select(ev, x)
    remember(w, SOLUTIONS, here, fitness)
    tries, seed = 0, random_word(rng)
    while not ev.status and ev.evaluations < until and tries < 8 * _TRIES:
        # Each try has its own random numbers, so that a value guessed by reading ahead seldom changes later moves.
        tries, rng[0] = tries + 1, hash_word(seed + np.uint64(ev.evaluations << 20) + np.uint64(tries))
        allowed, u = -heat * np.log(uniform(rng)) if heat else 0.0, below(rng, n)
        b: Any = np.int64(-1)
        a, v, swap = _other_option(rng, w, held, u), u, np.int64(0)
        if a < 0:
            continue
        key, guess = here ^ variable_key(held[u]) ^ variable_key(a), guess_loss(w, rng, u, a)
        if not np.isnan(guess) and uniform(rng) > _SINGLES:
            b = a_partner(w, rng, a) if uniform(rng) < _WITH_PARTNER else _other_option(rng, w, held, below(rng, n))
            if b < 0 or owner[b] == u or held[owner[b]] == b:
                continue
            v = owner[b]
            swap, key = _is_swap(ev, w, held, u, a, v, b), key ^ variable_key(held[v]) ^ variable_key(b)
            guess += guess_loss(w, rng, v, b) - guess_easing(w, rng, a, b, swap)
            if np.isnan(guess) or (guess > allowed and tries < _TRIES):
                continue
        trial, before = recall(w, SOLUTIONS, key), fitness
        is_known = not np.isnan(trial) and tries < 4 * _TRIES
        if is_known and not trial >= fitness - allowed:
            continue
        doubt = _LEAST_DOUBT + _DOUBT * w.doubts[0] * (1 - w.fresh[u] if len(w.fresh) else 0.3)
        if not is_known and guess > allowed and tries < _TRIES and uniform(rng) > doubt:
            continue
        k = bits_to_flip(ev, x, u, a - w.firsts[u], changed, 0)
        k = bits_to_flip(ev, x, v, b - w.firsts[v], changed, k) if b >= 0 else k
        if is_known:
            flip(ev, x, changed, k)
            kept, fitness = True, trial
        else:
            # Who reads ahead should expect a refusal, or a batch would be a random walk away from here.
            ev.expected = fitness - (guess if guess > allowed else 2 * allowed + 1e-9 * (1 + abs(fitness)))
            kept, fitness = try_flips(ev, x, fitness, changed, k, fitness - allowed)
            tries, loss = 0, max(-CLIFF, min(CLIFF, before - ev.trial)) if before != ev.trial else 0.0
            ev.expected = np.nan
            remember(w, SOLUTIONS, key, ev.trial)
            if b < 0 and guess > allowed:
                w.doubts[0] += (kept - w.doubts[0]) * _LATELY
            if b < 0:
                note_loss(w, u, a, loss)
                w.least[u] = abs(loss) if not abs(loss) > 1.3 * w.least[u] else 1.3 * w.least[u]
            else:
                easing = w.losses[a, 0] + w.losses[b, 0] - loss
                note_pair(w, a, b, easing)
                note_easing(w, u, v, swap, easing)
                if kept:
                    note_pair(w, held[u], held[v], easing)
                for each in (u, v):
                    w.least[each] = min(w.least[each], abs(loss)) if loss else w.least[each]
        if not kept:
            continue
        note_change(w, u)
        if b >= 0:
            note_change(w, v)
            held[v] = b
        else:
            gain = max(-CLIFF, min(CLIFF, fitness - before)) if before != fitness else 0.0
            for option in range(w.firsts[u], w.firsts[u + 1] if ev.width > 1 else 0):
                for age in range(w.losses.shape[1]):
                    w.losses[option, age] += gain
            note_loss(w, u, held[u], gain)
        held[u], here = a, key
        if fitness > top_fitness:
            top_fitness = fitness
            for i in range(len(x)):
                top[i] = x[i]
    return fitness, top_fitness
