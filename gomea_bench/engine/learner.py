"""Learn an objective as a polynomial in "bit i differs from a base point", from its values alone.

A *point* is a set of flipped variables, and its *residual* is the real fitness less the model's. The
coefficient of a set is its residual once all its subsets are in the model (inclusion-exclusion).
"""

from typing import Any, NamedTuple

import numpy as np

from gomea_bench.engine.evaluation import Evaluator, evaluate, try_flips
from gomea_bench.engine.jit import Array, inline, kernel
from gomea_bench.engine.rng import below, draw, permute, random_bits, variable_key

LEARNING, STOPPED, HIGH_ORDER, DENSE, INCONSISTENT, TOO_COSTLY = range(6)
MAX_ORDER = 10
_UNSEEN, _TRIED, _FITTED = range(3)
# A residual below this share of the largest fitness is rounding error.
_TOLERANCE = 1e-10
# Guesses of one kind go on while one in _GUESSES_A_HIT is right; a bisection costs about that many.
_GUESSES_A_HIT, _FREE_GUESSES, _GUESSES_A_DISCOVERY = 16, 64, 2
_TRIPLES_SCREENED = 16

_STATE = np.dtype(
    [(name, np.int64) for name in ("status", "max_order", "budget", "n_terms", "n_uses", "n_links", "n_grown")]
    + [(name, np.int64) for name in ("n_point", "n_pending", "stamp", "fractional")]
    + [(name, np.float64) for name in ("base_fitness", "fitness", "predicted", "magnitude", "reach")],
    align=True,
)


class Model(NamedTuple):
    state: Any
    base: Array
    x: Array  # the point last evaluated for real
    flipped: Array  # the current point
    point: Array  # and as a stack
    pending: Array  # variables on which the two may differ
    starts: Array
    variables: Array
    coefficients: Array
    missing: Array  # how many of a term's variables the current point lacks
    first_use: Array
    uses: Array  # linked lists of (term, next), a list a variable
    first_link: Array
    links: Array  # linked lists of (neighbour, next)
    seen_keys: Array
    seen: Array
    credit: Array  # [order, is a clique]: guesses left
    pool: Array
    core: Array
    marks: Array
    candidates: Array


def new_model(size: int, max_order: int) -> Model:
    """All the memory the learner will use; the budget of evaluations bounds it."""
    state: Any = np.zeros(1, _STATE)[0]
    state["max_order"], state["budget"] = max_order, (3 << max(7, max_order)) * (size + 10)
    n_terms, room = state["budget"] // 3, 1 << int(1.3 * state["budget"]).bit_length()
    base, x, flipped = np.zeros((3, size), np.uint8)
    point, pool, candidates = np.zeros((3, size), np.uint32)
    return Model(
        state,
        base,
        x,
        flipped,
        point,
        np.empty(2 * size, np.uint32),
        np.zeros(n_terms + 1, np.int64),
        np.empty(n_terms * max_order, np.uint32),
        np.empty(n_terms),
        np.empty(n_terms, np.int32),
        np.full(size, -1, np.int32),
        np.empty((n_terms * max_order, 2), np.int32),
        np.full(size, -1, np.int32),
        np.empty((n_terms * max_order, 2), np.int32),
        np.empty(room, np.uint64),
        np.zeros(room, np.uint8),
        np.full((MAX_ORDER + 2, 2), _FREE_GUESSES),
        pool,
        np.empty(3 * MAX_ORDER + 1, np.uint32),
        np.zeros((size, 2), np.int64),
        candidates,
    )


@inline
def _toggle(m: Model, v: int) -> None:
    state, change = m.state, 0.0
    m.flipped[v] ^= 1
    step, use = 1 - 2 * np.int32(m.flipped[v]), m.first_use[v]
    while use >= 0:
        term = np.uint32(m.uses[np.uint32(use), 0])
        change += m.coefficients[term] * (m.missing[term] == m.flipped[v])
        m.missing[term] += step
        use = m.uses[np.uint32(use), 1]
    state.predicted -= step * change
    if state.n_pending < len(m.pending):
        m.pending[state.n_pending] = v
    state.n_pending += 1


@kernel
def _move_to(m: Model, core: Array, rest: Array) -> None:
    """Make the current point `core` and `rest`, changing only what follows their common start."""
    state, total, same = m.state, len(core) + len(rest), 0
    while same < min(state.n_point, len(core)) and m.point[same] == core[same]:
        same += 1
    while len(core) <= same < min(state.n_point, total) and m.point[same] == rest[same - len(core)]:
        same += 1
    for i in range(same, state.n_point):
        _toggle(m, m.point[i])
    if same == 0:
        state.predicted = state.base_fitness  # sheds the rounding errors so far
    for i in range(same, total):
        m.point[i] = core[i] if i < len(core) else rest[i - len(core)]
        _toggle(m, m.point[i])
    state.n_point = total


@inline
def _is_zero(state: Any, value: float) -> bool:
    return abs(value) <= min(_TOLERANCE * state.magnitude, np.inf if state.fractional else 0.25)


@kernel
def _residual(ev: Evaluator, m: Model, core: Array, rest: Array) -> float:
    """Evaluate a point for real. Gives 0 for rounding error, and once learning has ended."""
    state, k = m.state, 0
    if state.status:
        return 0.0
    _move_to(m, core, rest)
    overflowed = state.n_pending > len(m.pending)
    for i in range(len(m.x) if overflowed else state.n_pending):
        v = i if overflowed else m.pending[i]
        if m.x[v] != m.base[v] ^ m.flipped[v]:
            m.x[v] ^= 1  # so that it is listed once
            m.pending[k], k = v, k + 1
    for i in range(k):
        m.x[m.pending[i]] ^= 1
    state.n_pending = 0
    if k:
        _, state.fitness = try_flips(ev, m.x, state.fitness, m.pending, k, -np.inf)
    state.budget -= 1
    _note_fitness(ev, state)
    residual = state.fitness - state.predicted
    return 0.0 if state.status or _is_zero(state, residual) else residual


@inline
def _note_fitness(ev: Evaluator, state: Any) -> None:
    state.magnitude = max(state.magnitude, abs(state.fitness))
    state.fractional |= state.fitness != np.floor(state.fitness)
    if ev.status:
        state.status = STOPPED
    elif not np.isfinite(state.fitness):
        state.status = INCONSISTENT
    elif state.budget <= 0:
        state.status = TOO_COSTLY


@inline
def _slot(m: Model, key: np.uint64) -> int:
    slot = np.int64(key & np.uint64(len(m.seen) - 1))
    while m.seen[slot] and m.seen_keys[slot] != key:
        slot = (slot + 1) & (len(m.seen) - 1)
    m.seen_keys[slot] = key
    return slot  # type: ignore[return-value]


@kernel
def _add_term(m: Model, term: Array, coefficient: float) -> None:
    """The term must be the current point."""
    state, t = m.state, m.state.n_terms
    if t == len(m.coefficients) or state.n_links + len(term) ** 2 > len(m.links):
        state.status = TOO_COSTLY
        return
    for v in term:
        m.variables[state.n_uses] = v
        m.uses[state.n_uses, 0], m.uses[state.n_uses, 1], m.first_use[v] = t, m.first_use[v], state.n_uses
        state.n_uses += 1
        for u in term:
            link = m.first_link[v]
            while u != v and link >= 0 and m.links[link, 0] != u:
                link = m.links[link, 1]
            if u != v and link < 0:
                m.links[state.n_links, 0], m.links[state.n_links, 1] = u, m.first_link[v]
                m.first_link[v] = state.n_links
                state.n_links += 1
    m.starts[t + 1], m.coefficients[t], m.missing[t] = state.n_uses, coefficient, 0
    state.n_terms += 1
    state.predicted += coefficient


@kernel
def _fit(ev: Evaluator, m: Model, core: Array, known: float) -> None:
    """Fit every subset of `core`, smallest first. `known` is its own residual, just measured, or NaN."""
    subset, n_terms = m.core[2 * MAX_ORDER :], m.state.n_terms
    for chosen in range(1, 1 << len(core)):
        key, k = np.uint64(0), 0
        for i in range(len(core)):
            if chosen >> i & 1:
                key ^= variable_key(core[i])
                subset[k], k = core[i], k + 1
        slot = _slot(m, key)
        if m.seen[slot] == _FITTED or m.state.status:
            continue
        m.seen[slot] = _FITTED
        if k == len(core) and not np.isnan(known):
            coefficient = known
            for term in range(n_terms, m.state.n_terms):
                coefficient -= m.coefficients[term]
            _move_to(m, core, core[:0])
        else:
            coefficient = _residual(ev, m, subset[:k], core[:0])
        if not _is_zero(m.state, coefficient):
            _add_term(m, subset[:k], coefficient)


@kernel
def _guess_around(ev: Evaluator, m: Model, term: Array) -> None:
    """Try the term with each neighbour of its variables: larger terms of one subfunction look like that."""
    state, order, key, count = m.state, len(term) + 1, np.uint64(0), 0
    state.stamp += 1
    for i in range(len(term)):
        m.core[i], key = term[i], key ^ variable_key(term[i])
        m.marks[term[i], 0], m.marks[term[i], 1] = state.stamp, -order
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
        if m.credit[order, clique] <= 0 or state.status:
            continue
        slot = _slot(m, key ^ variable_key(u))
        if m.seen[slot] != _UNSEEN:
            continue
        m.seen[slot], m.core[order - 1] = _TRIED, u
        m.credit[order, clique] -= 1
        residual = _residual(ev, m, m.core[:order], term[:0])
        if residual:
            m.credit[order, clique] += _GUESSES_A_HIT
            _settle(ev, m, order, residual)


@kernel
def _settle(ev: Evaluator, m: Model, k: int, residual: float) -> None:
    """Fit the mispredicted m.core[:k], first dropping variables it can do without if it is too large."""
    core, i, n_terms = m.core, 0, m.state.n_terms
    while k > m.state.max_order and i < k:
        smaller = _residual(ev, m, core[:i], core[i + 1 : k])
        if smaller:
            core[i], k, i, residual = core[k - 1], k - 1, 0, smaller
        else:
            i += 1
    if k > m.state.max_order:
        m.state.status = m.state.status or HIGH_ORDER
        return
    _fit(ev, m, core[:k], residual)
    if m.state.n_terms == n_terms:  # mispredicted, yet fitted before
        m.state.status = m.state.status or INCONSISTENT


@kernel
def _explain(ev: Evaluator, m: Model, count: int, residual: float) -> None:
    """Bisect the mispredicted m.pool[:count] down to a small set that still is, and learn from that."""
    state, k = m.state, 0
    while count and not state.status:
        if k == 2 * MAX_ORDER:
            state.status = HIGH_ORDER
            return
        # With the core, pool[:low] is predicted and pool[:count] is not.
        low = 0
        while count - low > 1:
            middle = (low + count) // 2
            found = _residual(ev, m, m.core[:k], m.pool[:middle])
            if found:
                count, residual = middle, found
            else:
                low = middle
        count -= 1
        m.core[k], k = m.pool[count], k + 1
        if count and k > 1:  # single variables were measured first
            found = _residual(ev, m, m.core[:k], m.pool[:0])
            if found:
                count, residual = 0, found
    if state.status:
        return
    _settle(ev, m, k, residual)
    for clique in range(2):
        m.credit[min(k, MAX_ORDER), clique] += _GUESSES_A_DISCOVERY
    while state.n_grown < state.n_terms and not state.status:
        term = m.variables[m.starts[state.n_grown] : m.starts[state.n_grown + 1]]
        state.n_grown += 1
        if m.credit[len(term) + 1, 0] > 0 or m.credit[len(term) + 1, 1] > 0:
            _guess_around(ev, m, term)


@kernel
def begin(ev: Evaluator, rng: Array, m: Model) -> None:
    """Draw the base point, look for noise, measure single variables, and look for dense interactions."""
    state, size = m.state, len(m.base)
    random_bits(rng, m.base)
    for v in range(size):
        m.x[v] = m.base[v]
    for repeat in range(2):
        state.fitness = evaluate(ev, m.x)
        _note_fitness(ev, state)
        if repeat and not _is_zero(state, state.fitness - state.base_fitness):
            state.status = state.status or INCONSISTENT
        if state.status:
            return
        state.base_fitness = state.predicted = state.fitness
    permute(rng, m.pool)
    for i in range(size):
        _fit(ev, m, m.pool[i : i + 1], np.nan)
    state.n_grown, state.reach = state.n_terms, 2.0
    if size < 4 * MAX_ORDER:  # where one subfunction can be most of the problem
        return
    dense = 0
    for _ in range(_TRIPLES_SCREENED):
        draw(rng, m.pool, 3)
        n_terms = state.n_terms
        _fit(ev, m, m.pool[: min(3, state.max_order)], np.nan)
        dense += state.n_terms > n_terms and m.starts[state.n_terms] - m.starts[state.n_terms - 1] == 3
    if dense > _TRIPLES_SCREENED // 3:
        state.status = state.status or DENSE


@kernel
def learn(ev: Evaluator, rng: Array, m: Model, streak: int) -> None:
    """Learn from random points until `streak` uniform ones in a row are predicted.

    While much is missing, small points are mispredicted too, and are cheaper to bisect; `reach` follows that.
    """
    state, size, predicted = m.state, len(m.base), 0
    while predicted < streak and not state.status:
        count, uniform = np.int64(state.reach), state.reach >= size / 2
        if uniform:
            count = np.int64(0)
            for _ in range(size):
                count += below(rng, 2)
        draw(rng, m.pool, count)
        residual = _residual(ev, m, m.pool[:0], m.pool[:count])
        if residual:
            predicted, state.reach = 0, max(2.0, min(state.reach, size / 2) * 0.95)
            _explain(ev, m, count, residual)
        else:
            predicted, state.reach = predicted + uniform, min(size, state.reach * 1.1)


@kernel
def verify(ev: Evaluator, rng: Array, m: Model, flips: Array) -> bool:
    """Evaluate the point with these flips for real. Returns whether it was predicted; if not, learns why."""
    count, rest = 0, len(flips)
    for v in range(len(flips)):
        if flips[v]:
            m.pool[count], count = v, count + 1
        else:
            rest -= 1
            m.pool[rest] = v
    draw(rng, m.pool[:count], count)
    residual = _residual(ev, m, m.pool[:0], m.pool[:count])
    if residual:
        _explain(ev, m, count, residual)
    return not residual
