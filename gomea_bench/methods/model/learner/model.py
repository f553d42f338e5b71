"""The learned polynomial and the learner's state. Its arrays grow with the terms, so its memory is linear in them."""

from typing import Any, NamedTuple

import numpy as np

from gomea_bench.alphabet import Alphabet
from gomea_bench.engine.jit import Array, inline, kernel

# The status: still learning, or why not.
LEARNING, STOPPED, HIGH_ORDER, INCONSISTENT, TOO_COSTLY = range(5)
# What is known of a set of variables.
UNSEEN, TRIED, FITTED = range(3)
# The columns of `features`, of `feature_ranges`, and of the linked lists.
VARIABLE, BITS = range(2)
FIRST, COUNT = range(2)
ITEM, NEXT = range(2)

MAX_ORDER = 10  # variables in one term
MAX_CORE = 2 * MAX_ORDER  # a core may have variables that its term turns out not to need
SMALLEST_PROBE = 2.0  # flips in a random point
_FREE_GUESSES = 64  # of each kind, before any has been right
_FIRST_ROOM = 4096  # terms
_ROOM_FOR_A_FIT = 2 + 2**MAX_ORDER  # the fit of one core adds fewer terms than this
_MOST_LOAD = 0.7  # of the hash table

_INTEGERS = (
    "status",
    "max_order",
    "budget",  # evaluations left before the status is TOO_COSTLY
    "n_terms",
    "n_uses",  # of variables in terms
    "n_neighbours",
    "n_guessed",  # terms around which larger ones have been guessed
    "n_seen",
    "n_free",
    "n_core",  # under HIGH_ORDER, the size of the core that was too large
    "n_waiting",
    "width",  # bits in a variable
    "n_point",
    "n_pending",
    "n_active",  # terms that are non-zero at the current point
    "stamp",  # says which `marks` are current
    "fractional",  # whether any value was not a whole number
    "streak",  # random points in a row that were predicted
    "n_unexplained",  # mispredictions that led to no term
)
_REALS = (
    "base_fitness",
    "fitness",  # of `x`
    "predicted",  # at the current point
    "magnitude",  # the largest absolute value so far
    "probe_size",  # flips in the next random point
    "noise",  # the standard deviation of a value
    "base_repeats",  # evaluations of which `base_fitness` is the mean
)
_STATE = np.dtype([(name, np.int64) for name in _INTEGERS] + [(name, np.float64) for name in _REALS], align=True)


class Model(NamedTuple):
    """A polynomial, with its value at a current point, and what the learner has tried."""

    state: Any  # a record of the numbers above
    link: Array  # the transform that is applied to all values; see `probing.apply_link`
    base: Array
    features: Array  # [feature, VARIABLE or the BITS of it that differ from the base]; empty on bits
    feature_ranges: Array  # [variable that has features, FIRST or COUNT]; empty on bits

    x: Array  # the solution last evaluated
    point_bits: Array  # the current point as a solution
    flipped: Array  # the current point as a set
    point: Array  # the current point as a stack
    pending: Array  # the bits in which `x` and `point_bits` may differ

    starts: Array  # term t has variables[starts[t] : starts[t + 1]]
    variables: Array
    coefficients: Array
    missing: Array  # [term]: how many of its variables the current point lacks
    first_use: Array  # [variable]: the head of its linked list in `uses`, or -1
    uses: Array  # the terms that a variable is in
    first_neighbour: Array  # likewise for `neighbours`
    neighbours: Array  # the variables with which it shares a term

    seen_keys: Array  # a hash table of sets of variables
    seen: Array  # UNSEEN, TRIED or FITTED
    guesses_left: Array  # [order, whether the guess is a clique of neighbours]
    pool: Array  # its first n_free are the variables that may flip
    frozen: Array  # [variable]: whether it stays as in the base
    core: Array  # the core in hand, and after MAX_CORE places room for a subset of it
    waiting: Array  # cores that are yet to be fitted, a row each, padded with -1
    marks: Array  # scratch space for guessing
    candidates: Array  # likewise


def new_model(base: Array, link: Array, alphabet: Alphabet | None = None) -> Model:
    """A model without terms. The caller sets its base value, `max_order` and `budget`."""
    features = feature_ranges = np.empty((0, 2), np.int64)
    if alphabet is not None:
        features, feature_ranges = _features(alphabet, base)
    size = len(features if alphabet else base)
    state: Any = np.zeros(1, _STATE)[0]
    state["n_free"] = size
    state["probe_size"] = SMALLEST_PROBE
    state["width"] = alphabet.width if alphabet else 1
    return Model(
        state=state,
        link=link,
        base=base,
        features=features,
        feature_ranges=feature_ranges,
        x=base.copy(),
        point_bits=base.copy(),
        flipped=np.zeros(size, np.uint8),
        point=np.zeros(size, np.uint32),
        pending=np.empty(2 * len(base), np.uint32),
        starts=np.zeros(_FIRST_ROOM, np.int64),
        variables=np.empty(4 * _FIRST_ROOM, np.uint32),
        coefficients=np.empty(_FIRST_ROOM),
        missing=np.empty(_FIRST_ROOM, np.int32),
        first_use=np.full(size, -1, np.int32),
        uses=np.empty((4 * _FIRST_ROOM, 2), np.int32),
        first_neighbour=np.full(size, -1, np.int32),
        neighbours=np.empty((_FIRST_ROOM, 2), np.int32),
        seen_keys=np.empty(2 * _FIRST_ROOM, np.uint64),
        seen=np.zeros(2 * _FIRST_ROOM, np.uint8),
        guesses_left=np.full((MAX_ORDER + 2, 2), _FREE_GUESSES),
        pool=np.arange(size, dtype=np.uint32),
        frozen=np.zeros(size, np.uint8),
        core=np.empty(MAX_CORE + MAX_ORDER + 1, np.uint32),
        waiting=np.empty((0, MAX_CORE), np.int64),
        marks=np.zeros((size, 2), np.int64),
        candidates=np.zeros(size, np.uint32),
    )


def _features(alphabet: Alphabet, base: Array) -> tuple[Array, Array]:
    """A feature for each value of each variable but the base's, and each variable's range of features."""
    counts = alphabet.choices - 1
    firsts = np.cumsum(counts) - counts
    variables = np.repeat(np.arange(len(counts)), counts)
    base_values = alphabet.decode(base)[variables]
    values = (base_values + 1 + np.arange(len(variables)) - firsts[variables]) % alphabet.choices[variables]
    return np.column_stack([variables, values ^ base_values]), np.column_stack([firsts, counts])[counts > 0]


def set_base_value(model: Model, value: float) -> None:
    """Start from one evaluation of the base, for a model without a link whose values need not be whole numbers."""
    state = model.state
    state["fitness"] = state["base_fitness"] = state["predicted"] = value
    state["magnitude"] = abs(value)
    state["fractional"] = 1
    state["base_repeats"] = 1


@inline
def has_room(model: Model) -> bool:
    """Whether one more core can be fitted. Kernels return when it cannot, and their caller calls `with_room`."""
    state = model.state
    return (
        state.n_terms + _ROOM_FOR_A_FIT < len(model.starts)
        and state.n_uses + MAX_ORDER * _ROOM_FOR_A_FIT < len(model.variables)
        and state.n_neighbours + _ROOM_FOR_A_FIT < len(model.neighbours)
        and state.n_seen + _ROOM_FOR_A_FIT < _MOST_LOAD * len(model.seen)
    )


def with_room(model: Model) -> Model:
    """The same model, with those arrays doubled that are nearly full."""
    state = model.state
    doubled: dict[str, Array] = {}
    for needed, names in (
        (state["n_terms"] + _ROOM_FOR_A_FIT, ("starts", "coefficients", "missing")),
        (state["n_uses"] + MAX_ORDER * _ROOM_FOR_A_FIT, ("variables", "uses")),
        (state["n_neighbours"] + _ROOM_FOR_A_FIT, ("neighbours",)),
    ):
        if needed >= len(getattr(model, names[0])):
            doubled |= {name: np.concatenate([getattr(model, name)] * 2) for name in names}
    larger = model._replace(**doubled)
    if state["n_seen"] + _ROOM_FOR_A_FIT >= _MOST_LOAD * len(model.seen):
        slots = 2 * len(model.seen)
        larger = larger._replace(seen=np.zeros(slots, np.uint8), seen_keys=np.empty(slots, np.uint64))
        rehash(model, larger)
    return larger


@inline
def slot_of(model: Model, key: np.uint64) -> int:
    """The place in `seen` of the set with this key."""
    slot = np.int64(key & np.uint64(len(model.seen) - 1))
    while model.seen[slot] and model.seen_keys[slot] != key:
        slot = (slot + 1) & (len(model.seen) - 1)
    model.seen_keys[slot] = key
    return slot  # type: ignore[return-value]


@kernel
def rehash(model: Model, larger: Model) -> None:
    for slot in range(len(model.seen)):
        if model.seen[slot]:
            larger.seen[slot_of(larger, model.seen_keys[slot])] = model.seen[slot]


@inline
def _add_neighbour(model: Model, v: int, neighbour: int) -> None:
    entry = model.first_neighbour[v]
    while entry >= 0 and model.neighbours[entry, ITEM] != neighbour:
        entry = model.neighbours[entry, NEXT]
    if entry < 0:
        new_entry = model.state.n_neighbours
        model.neighbours[new_entry, ITEM] = neighbour
        model.neighbours[new_entry, NEXT] = model.first_neighbour[v]
        model.first_neighbour[v] = new_entry
        model.state.n_neighbours += 1


@kernel
def add_term(model: Model, variables: Array, coefficient: float) -> None:
    """Add a term, whose variables must be the current point."""
    state = model.state
    term = state.n_terms
    for v in variables:
        model.variables[state.n_uses] = v
        model.uses[state.n_uses, ITEM] = term
        model.uses[state.n_uses, NEXT] = model.first_use[v]
        model.first_use[v] = state.n_uses
        state.n_uses += 1
        for u in variables:
            if u != v:
                _add_neighbour(model, v, u)
    model.starts[term + 1] = state.n_uses
    model.coefficients[term] = coefficient
    model.missing[term] = 0
    state.n_terms += 1
    state.n_active += 1
    state.predicted += coefficient
