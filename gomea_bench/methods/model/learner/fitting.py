"""From a mispredicted point to the terms that explain it."""

import numpy as np

from gomea_bench.engine.evaluation import Evaluator
from gomea_bench.engine.jit import Array, inline, kernel
from gomea_bench.engine.rng import variable_key
from gomea_bench.methods.model.learner.model import (
    FITTED,
    HIGH_ORDER,
    INCONSISTENT,
    MAX_ORDER,
    TRIED,
    UNSEEN,
    Model,
    add_term,
    has_room,
    slot_of,
)
from gomea_bench.methods.model.learner.probing import move_to, residual_at, tolerance

# Guesses of one kind go on while one in _GUESSES_A_HIT is right; a bisection costs about that many.
_GUESSES_A_HIT, _GUESSES_A_DISCOVERY = 16, 2
# Under noise, a misprediction may have no term behind it. Each widens the tolerance, so many times.
_SURPRISES, _WIDENING = 40, 1.03


@inline
def _unexplained(m: Model) -> None:
    state = m.state
    state.surprises, state.noise = state.surprises + 1, state.noise * _WIDENING
    if not state.noise or state.surprises > _SURPRISES:
        state.status = state.status or INCONSISTENT


@inline
def _too_large(m: Model, k: int, residual: float) -> None:
    if m.state.noise and abs(residual) < 3 * tolerance(m.state):
        _unexplained(m)
    else:
        m.state.status, m.state.n_core = m.state.status or HIGH_ORDER, k


@kernel
def fit(ev: Evaluator, m: Model, core: Array, known: float) -> None:
    """Fit every subset of `core`, smallest first. `known` is its own residual, just measured, or NaN."""
    subset, n_terms = m.core[2 * MAX_ORDER :], m.state.n_terms
    for chosen in range(1, 1 << len(core)):
        key, k = np.uint64(0), 0
        for i in range(len(core)):
            if chosen >> i & 1:
                key ^= variable_key(core[i])
                subset[k], k = core[i], k + 1
        slot = slot_of(m, key)
        if m.seen[slot] == FITTED or m.state.status:
            continue
        m.state.n_seen += m.seen[slot] == UNSEEN
        m.seen[slot] = FITTED
        if k == len(core) and not np.isnan(known):
            coefficient = known
            for term in range(n_terms, m.state.n_terms):
                coefficient -= m.coefficients[term]
            move_to(m, core, core[:0])
        else:
            coefficient = residual_at(ev, m, subset[:k], core[:0])
        if abs(coefficient) > tolerance(m.state):
            add_term(m, subset[:k], coefficient)


@kernel
def _guess_around(ev: Evaluator, m: Model, term: Array) -> None:
    """Try the term with each neighbour of its variables: larger terms of one subfunction look like that."""
    state, order, key, count = m.state, len(term) + 1, np.uint64(0), 0
    state.stamp += 1
    for i in range(len(term)):
        m.core[i], key = term[i], key ^ variable_key(term[i])
        m.marks[term[i], 0], m.marks[term[i], 1] = state.stamp, -order
        if m.frozen[term[i]]:
            return
    for v in term:
        link = m.first_link[v]
        while link >= 0:
            u, link = m.links[link, 0], m.links[link, 1]
            if m.marks[u, 0] != state.stamp:
                m.marks[u, 0], m.marks[u, 1] = state.stamp, 0
                m.candidates[count], count = u, count + 1
            m.marks[u, 1] += 1
    for u in m.candidates[:count]:
        clique = np.int64(m.marks[u, 1] == len(term))
        if m.credit[order, clique] <= 0 or state.status or m.frozen[u] or not has_room(m):
            continue
        slot, clashes = slot_of(m, key ^ variable_key(u)), False
        for i in range(len(term) if len(m.features) else 0):
            clashes |= m.features[term[i], 0] == m.features[u, 0]
        if m.seen[slot] != UNSEEN or clashes:
            continue
        m.seen[slot], m.core[order - 1] = TRIED, u
        m.credit[order, clique] -= 1
        state.n_seen += 1
        residual = residual_at(ev, m, m.core[:order], term[:0])
        if residual:
            m.credit[order, clique] += _GUESSES_A_HIT
            _settle(ev, m, order, residual)


@kernel
def _settle(ev: Evaluator, m: Model, k: int, residual: float) -> None:
    """Fit the mispredicted m.core[:k], first dropping variables it can do without if it is too large."""
    core, i, n_terms = m.core, 0, m.state.n_terms
    while k > m.state.max_order and i < k:
        smaller = residual_at(ev, m, core[:i], core[i + 1 : k])
        if smaller:
            core[i], k, i, residual = core[k - 1], k - 1, 0, smaller
        else:
            i += 1
    if k > m.state.max_order:
        _too_large(m, k, residual)
        return
    fit(ev, m, core[:k], residual)
    if m.state.n_terms == n_terms:  # mispredicted, yet fitted before
        _unexplained(m)


@kernel
def explain(ev: Evaluator, m: Model, count: int, residual: float) -> None:
    """Bisect the mispredicted m.pool[:count] down to a small set that still is, and learn from that."""
    state, k = m.state, 0
    while count and not state.status:
        if k == 2 * MAX_ORDER:
            _too_large(m, k, residual)
            return
        # With the core, pool[:low] is predicted and pool[:count] is not.
        low = 0
        while count - low > 1:
            middle = (low + count) // 2
            found = residual_at(ev, m, m.core[:k], m.pool[:middle])
            if found:
                count, residual = middle, found
            else:
                low = middle
        count -= 1
        m.core[k], k = m.pool[count], k + 1
        if count and k > 1:  # single variables were measured first
            found = residual_at(ev, m, m.core[:k], m.pool[:0])
            if found:
                count, residual = 0, found
    if not state.status:
        discover(ev, m, k, residual)


@kernel
def discover(ev: Evaluator, m: Model, k: int, residual: float) -> None:
    """Learn from the mispredicted m.core[:k], which a bisection has found."""
    _settle(ev, m, k, residual)
    for clique in range(2):
        m.credit[min(k, MAX_ORDER), clique] += _GUESSES_A_DISCOVERY


@kernel
def grow(ev: Evaluator, m: Model, until: int) -> bool:
    """Guess around each new term. Returns whether all have had their turn."""
    state = m.state
    while state.n_grown < state.n_terms and not state.status and has_room(m) and ev.evaluations < until:
        term = m.variables[m.starts[state.n_grown] : m.starts[state.n_grown + 1]]
        if m.credit[len(term) + 1, 0] > 0 or m.credit[len(term) + 1, 1] > 0:
            _guess_around(ev, m, term)
        state.n_grown += has_room(m) and not state.status
    return state.n_grown == state.n_terms
