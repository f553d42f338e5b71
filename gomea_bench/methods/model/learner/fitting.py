"""From a mispredicted point to the terms that explain it, and from known terms to guesses at larger ones."""

import numpy as np

from gomea_bench.engine.evaluation import Evaluator
from gomea_bench.engine.jit import Array, inline, kernel
from gomea_bench.engine.rng import variable_key
from gomea_bench.methods.model.learner.model import (
    FITTED,
    HIGH_ORDER,
    INCONSISTENT,
    ITEM,
    MAX_CORE,
    MAX_ORDER,
    NEXT,
    TRIED,
    UNSEEN,
    VARIABLE,
    Model,
    add_term,
    has_room,
    slot_of,
)
from gomea_bench.methods.model.learner.probing import move_to, residual_at, tolerance

_GUESSES_A_HIT = 16  # a right guess earns this many more of its kind; a bisection would have cost about as many
_GUESSES_A_BISECTION = 2  # a term that only a bisection found earns this many for its order

# Under noise, a misprediction may have no term behind it.
_MOST_UNEXPLAINED = 40  # after this many such, the objective is taken to be no sum
_NOISE_GROWTH = 1.03  # each raises the estimate of the noise by this factor
_CLEAR_RESIDUAL = 3  # a core that is too large ends learning only if its residual is this many tolerances

_STAMP, _ADJACENT = range(2)  # the columns of `marks`: when it was marked, and how many of the term it neighbours


@inline
def _note_unexplained(model: Model) -> None:
    state = model.state
    state.n_unexplained += 1
    state.noise *= _NOISE_GROWTH
    if not state.noise or state.n_unexplained > _MOST_UNEXPLAINED:
        state.status = state.status or INCONSISTENT


@inline
def _note_too_large(model: Model, size: int, residual: float) -> None:
    state = model.state
    if state.noise and abs(residual) < _CLEAR_RESIDUAL * tolerance(state):
        _note_unexplained(model)
    else:
        state.status = state.status or HIGH_ORDER
        state.n_core = size


@kernel
def fit_subsets(ev: Evaluator, model: Model, core: Array, residual: float) -> None:
    """Fit every subset of `core`, each after its own subsets. `residual` is the core's, just measured, or NaN."""
    subset = model.core[MAX_CORE:]
    terms_before = model.state.n_terms
    for members in range(1, 1 << len(core)):
        key = np.uint64(0)
        size = 0
        for i in range(len(core)):
            if members >> i & 1:
                key ^= variable_key(core[i])
                subset[size] = core[i]
                size += 1
        slot = slot_of(model, key)
        if model.seen[slot] == FITTED or model.state.status:
            continue
        model.state.n_seen += model.seen[slot] == UNSEEN
        model.seen[slot] = FITTED
        if size == len(core) and not np.isnan(residual):  # this saves an evaluation
            coefficient = residual
            for term in range(terms_before, model.state.n_terms):
                coefficient -= model.coefficients[term]
            move_to(model, core, core[:0])
        else:
            coefficient = residual_at(ev, model, subset[:size], core[:0])
        if abs(coefficient) > tolerance(model.state):
            add_term(model, subset[:size], coefficient)


@kernel
def _fit_core(ev: Evaluator, model: Model, size: int, residual: float) -> None:
    """Fit the mispredicted model.core[:size]. If it is too large, first drop variables that it can do without."""
    core = model.core
    terms_before = model.state.n_terms
    i = 0
    while size > model.state.max_order and i < size:
        residual_without = residual_at(ev, model, core[:i], core[i + 1 : size])
        if residual_without:
            size -= 1
            core[i] = core[size]
            residual = residual_without
            i = 0
        else:
            i += 1
    if size > model.state.max_order:
        _note_too_large(model, size, residual)
        return
    fit_subsets(ev, model, core[:size], residual)
    if model.state.n_terms == terms_before:  # it was mispredicted although it had been fitted
        _note_unexplained(model)


@kernel
def learn_core(ev: Evaluator, model: Model, size: int, residual: float) -> None:
    """Learn from the mispredicted model.core[:size], which a bisection has found."""
    _fit_core(ev, model, size, residual)
    for is_clique in range(2):
        model.guesses_left[min(size, MAX_ORDER), is_clique] += _GUESSES_A_BISECTION


@kernel
def bisect_and_learn(ev: Evaluator, model: Model, count: int, residual: float) -> None:
    """Bisect the mispredicted point model.pool[:count] down to a core, and learn from that."""
    state = model.state
    size = 0
    while count and not state.status:
        if size == MAX_CORE:
            _note_too_large(model, size, residual)
            return
        # Together with the core so far, pool[:low] is predicted and pool[:count] is not.
        low = 0
        while count - low > 1:
            middle = (low + count) // 2
            found = residual_at(ev, model, model.core[:size], model.pool[:middle])
            if found:
                count = middle
                residual = found
            else:
                low = middle
        count -= 1
        model.core[size] = model.pool[count]
        size += 1
        if count and size > 1:  # the core may be complete; a single variable is not, since those were fitted first
            found = residual_at(ev, model, model.core[:size], model.pool[:0])
            if found:
                count = 0
                residual = found
    if not state.status:
        learn_core(ev, model, size, residual)


@inline
def _collect_neighbours(model: Model, term: Array) -> int:
    """Put the neighbours of the term's variables in `candidates`, and return their number."""
    state = model.state
    state.stamp += 1
    for v in term:
        model.marks[v, _STAMP] = state.stamp  # so that it is no candidate itself
    count = 0
    for v in term:
        entry = model.first_neighbour[v]
        while entry >= 0:
            u = model.neighbours[entry, ITEM]
            entry = model.neighbours[entry, NEXT]
            if model.marks[u, _STAMP] != state.stamp:
                model.marks[u, _STAMP] = state.stamp
                model.marks[u, _ADJACENT] = 0
                model.candidates[count] = u
                count += 1
            model.marks[u, _ADJACENT] += 1
    return count


@inline
def _shares_a_variable(model: Model, term: Array, feature: int) -> bool:
    shares = False
    if len(model.features):
        for other in term:
            shares |= model.features[other, VARIABLE] == model.features[feature, VARIABLE]
    return shares


@kernel
def _guess_around(ev: Evaluator, model: Model, term: Array) -> None:
    """Try the term with each neighbour of its variables, since the larger terms of a subfunction look like that."""
    state = model.state
    order = len(term) + 1
    key = np.uint64(0)
    for i in range(len(term)):
        model.core[i] = term[i]
        key ^= variable_key(term[i])
        if model.frozen[term[i]]:
            return
    for u in model.candidates[: _collect_neighbours(model, term)]:
        is_clique = np.int64(model.marks[u, _ADJACENT] == len(term))
        if model.guesses_left[order, is_clique] <= 0 or state.status or model.frozen[u] or not has_room(model):
            continue
        slot = slot_of(model, key ^ variable_key(u))
        if model.seen[slot] != UNSEEN or _shares_a_variable(model, term, u):
            continue
        model.seen[slot] = TRIED
        state.n_seen += 1
        model.guesses_left[order, is_clique] -= 1
        model.core[order - 1] = u
        residual = residual_at(ev, model, model.core[:order], term[:0])
        if residual:
            model.guesses_left[order, is_clique] += _GUESSES_A_HIT
            _fit_core(ev, model, order, residual)


@kernel
def guess_terms(ev: Evaluator, model: Model, until: int) -> bool:
    """Guess around each new term. Returns whether all have had their turn."""
    state = model.state
    while state.n_guessed < state.n_terms and not state.status and has_room(model) and ev.evaluations < until:
        term = model.variables[model.starts[state.n_guessed] : model.starts[state.n_guessed + 1]]
        if model.guesses_left[len(term) + 1, 0] > 0 or model.guesses_left[len(term) + 1, 1] > 0:
            _guess_around(ev, model, term)
        if has_room(model) and not state.status:
            state.n_guessed += 1
    return state.n_guessed == state.n_terms
