"""The learner's state. It grows with the terms, so its memory is linear in them."""

from typing import Any, NamedTuple

import numpy as np

from gomea_bench.alphabet import Alphabet
from gomea_bench.engine.jit import Array, inline, kernel

LEARNING, STOPPED, HIGH_ORDER, INCONSISTENT, TOO_COSTLY = range(5)
MAX_ORDER = 10
UNSEEN, TRIED, FITTED = range(3)
_FREE_GUESSES, _FIRST_ROOM = 64, 4096
_ONE_FIT = 2 + 2**MAX_ORDER

_COUNTS = (
    "status",
    "max_order",
    "budget",
    "n_terms",
    "n_uses",
    "n_links",
    "n_grown",
    "n_seen",
    "n_free",
    "n_core",
    "n_waiting",
    "width",
)
_CURRENT = ("n_point", "n_pending", "n_active", "stamp", "fractional", "streak", "surprises")
_REALS = ("base_fitness", "fitness", "predicted", "magnitude", "reach", "noise", "base_repeats")
_STATE = np.dtype([(n, np.int64) for n in _COUNTS + _CURRENT] + [(n, np.float64) for n in _REALS], align=True)


class Model(NamedTuple):
    state: Any
    link: Array  # a row a layer: its range, two poles, their logarithms' weights, and Chebyshev coefficients
    base: Array
    features: Array  # on symbols, a row each: its variable, and the bits of it that differ from the base
    varying: Array  # on symbols, a row a variable that has features: the first, and their number
    x: Array  # the point last evaluated for real
    wanted: Array  # the current point, likewise in bits
    flipped: Array  # and as a set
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
    pool: Array  # its first n_free are the variables that may flip
    frozen: Array  # the others, which stay as in the base
    core: Array
    waiting: Array  # mispredicted sets that are yet to be fitted, a row each, filled up with -1
    marks: Array
    candidates: Array


def new_model(base: Array, link: Array, alphabet: Alphabet | None = None) -> Model:
    features = varying = np.empty((0, 2), np.int64)
    if alphabet is not None:
        counts, symbols = alphabet.choices - 1, alphabet.decode(base)
        owners, firsts = np.repeat(np.arange(len(counts)), counts), np.cumsum(counts) - counts
        values = (symbols[owners] + 1 + np.arange(len(owners)) - firsts[owners]) % alphabet.choices[owners]
        features, varying = (
            np.column_stack([owners, values ^ symbols[owners]]),
            np.column_stack([firsts, counts])[counts > 0],
        )
    size, room = len(features if alphabet else base), _FIRST_ROOM
    state: Any = np.zeros(1, _STATE)[0]
    state["n_free"], state["reach"], state["width"] = size, 2.0, alphabet.width if alphabet else 1
    return Model(
        state=state,
        link=link,
        base=base,
        features=features,
        varying=varying,
        x=base.copy(),
        wanted=base.copy(),
        flipped=np.zeros(size, np.uint8),
        point=np.zeros(size, np.uint32),
        pending=np.empty(2 * len(base), np.uint32),
        starts=np.zeros(room, np.int64),
        variables=np.empty(4 * room, np.uint32),
        coefficients=np.empty(room),
        missing=np.empty(room, np.int32),
        first_use=np.full(size, -1, np.int32),
        uses=np.empty((4 * room, 2), np.int32),
        first_link=np.full(size, -1, np.int32),
        links=np.empty((room, 2), np.int32),
        seen_keys=np.empty(2 * room, np.uint64),
        seen=np.zeros(2 * room, np.uint8),
        credit=np.full((MAX_ORDER + 2, 2), _FREE_GUESSES),
        pool=np.arange(size, dtype=np.uint32),
        frozen=np.zeros(size, np.uint8),
        core=np.empty(3 * MAX_ORDER + 1, np.uint32),
        waiting=np.empty((0, 2 * MAX_ORDER), np.int64),
        marks=np.zeros((size, 2), np.int64),
        candidates=np.zeros(size, np.uint32),
    )


@inline
def has_room(m: Model) -> bool:
    """For the fit of one more set. Kernels return when there is none."""
    state = m.state
    fits = state.n_terms + _ONE_FIT < len(m.starts) and state.n_uses + MAX_ORDER * _ONE_FIT < len(m.variables)
    return fits and state.n_links + _ONE_FIT < len(m.links) and state.n_seen + _ONE_FIT < 0.7 * len(m.seen)


def with_room(m: Model) -> Model:
    state, changes = m.state, {}
    for count, names in (
        (state["n_terms"] + _ONE_FIT, ("starts", "coefficients", "missing")),
        (state["n_uses"] + MAX_ORDER * _ONE_FIT, ("variables", "uses")),
        (state["n_links"] + _ONE_FIT, ("links",)),
    ):
        for name in names if count >= len(getattr(m, names[0])) else ():
            changes[name] = np.concatenate([getattr(m, name)] * 2)
    if state["n_seen"] + _ONE_FIT < 0.7 * len(m.seen):
        return m._replace(**changes)
    larger = m._replace(
        **changes, seen=np.zeros(2 * len(m.seen), np.uint8), seen_keys=np.empty(2 * len(m.seen), np.uint64)
    )
    rehash(m, larger)
    return larger


@inline
def slot_of(m: Model, key: np.uint64) -> int:
    slot = np.int64(key & np.uint64(len(m.seen) - 1))
    while m.seen[slot] and m.seen_keys[slot] != key:
        slot = (slot + 1) & (len(m.seen) - 1)
    m.seen_keys[slot] = key
    return slot  # type: ignore[return-value]


@kernel
def rehash(m: Model, larger: Model) -> None:
    for slot in range(len(m.seen)):
        if m.seen[slot]:
            larger.seen[slot_of(larger, m.seen_keys[slot])] = m.seen[slot]


@kernel
def add_term(m: Model, term: Array, coefficient: float) -> None:
    """The term must be the current point."""
    state, t = m.state, m.state.n_terms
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
    state.n_active += 1
    state.predicted += coefficient
