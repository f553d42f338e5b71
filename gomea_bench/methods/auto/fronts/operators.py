"""The five operators of variation. Each chooses a parent in the archive, and new values for some of its variables.

- CLIMB makes the change that is estimated to be best in one direction, until there is none.
- NEIGHBOUR changes one variable, mostly of the member that has been tried least.
- SWAP makes two to four changes that look good, mostly raising and lowering values in turn.
- JUMP changes a heavy-tailed number of random variables.
- CROSS is uniform crossover with a member that is near on the front.
"""

import numpy as np

from gomea_bench.engine.evaluation import Evaluator
from gomea_bench.engine.fronts.archive import COUNT, TRIES, Archive, bit_of
from gomea_bench.engine.fronts.evaluation import any_member
from gomea_bench.engine.jit import Array, inline, kernel
from gomea_bench.engine.rng import below, draw, uniform
from gomea_bench.engine.symbols import choices_of, symbol
from gomea_bench.methods.auto.fronts.effects import CLIMB, CROSS, NEIGHBOUR, SWAP, Variation, key_change, unit, was_seen

_RARE_ODDS = 4  # what is done "now and then" below is done once in this many times
_UNTRIED_GAIN = 1e9  # a value that was never tried comes before all others

_CLIMB_CANDIDATES = 256  # the changes that one step of a climb compares
_LEAST_WEIGHT = 1e-6  # of an objective in a climb, so that it still breaks ties
_NEIGHBOUR_ATTEMPTS = 4  # for each variable, at finding a neighbour that is new
_SWAP_SAMPLE = 16  # members that show where on the front a parent lies
_SWAP_JITTER = 0.3  # the random part of a swap's direction
_SWAP_DOUBLINGS = 5  # a swap compares 3, 5, 9, 17 or 33 changes
_JUMP_POWER = -0.6  # a jump changes 2 u to this power variables, for a uniform u
_MATE_RANGES = 4  # a mate is at most 2, 8, 32 or 128 places away


@inline
def _now_and_then(rng: Array) -> bool:
    return below(rng, _RARE_ODDS) == 0


@inline
def _other_value(ev: Evaluator, rng: Array, x: Array, v: int) -> int:
    return (symbol(ev, x, v) + 1 + below(rng, choices_of(ev, v) - 1)) % choices_of(ev, v)


@kernel
def choose_parent(rng: Array, archive: Archive, state: Variation, operator: int) -> int:
    """Returns a member of the archive, and sets `state.direction` for it."""
    members = archive.state[COUNT]
    objectives = len(state.direction)
    parent = any_member(rng, archive)
    if operator == CLIMB or (operator == NEIGHBOUR and not _now_and_then(rng)):
        highest = -np.inf
        for i in range(members):
            score = 0.0
            if operator == CLIMB:
                for k in range(objectives):
                    score += state.climb_weights[k] * archive.values[i, k] / unit(state, k)
            else:
                score = -np.float64(archive.notes[i, TRIES])
            if score > highest:
                parent = i
                highest = score

    for k in range(objectives):
        # A swap pushes a parent further in the objectives in which it is already good.
        low = high = archive.values[parent, k]
        if operator == SWAP:
            for _ in range(min(members, _SWAP_SAMPLE)):
                value = archive.values[any_member(rng, archive), k]
                low = min(low, value)
                high = max(high, value)
        position = (archive.values[parent, k] - low) / (high - low) if high > low else 0.5
        weight = state.climb_weights[k] if operator == CLIMB else position + _SWAP_JITTER * uniform(rng)
        state.direction[k] = weight / unit(state, k)
    return parent


@kernel
def _best_change(
    ev: Evaluator, rng: Array, state: Variation, place: int, candidates: int, key: np.uint64, sign: int
) -> float:
    """Bring the most promising of some random single changes to this place of the pool. Returns its estimated gain.

    With a sign of 1 or −1, only changes that raise or lower a value count, so that two of them make a swap.
    """
    pool = state.pool[place:]
    candidates = min(candidates, len(pool))
    draw(rng, pool, candidates)
    state.values[place] = symbol(ev, state.x, pool[0])
    best = 0
    highest = -np.inf
    for i in range(candidates):
        v = np.int64(pool[i])
        old = symbol(ev, state.x, v)
        new = _other_value(ev, rng, state.x, v)
        if (new - old) * sign < 0 or was_seen(state, key ^ key_change(ev, state.x, v, new)):
            continue
        gain = uncertainty = 0.0
        for k in range(len(state.direction)):
            gain += state.direction[k] * (state.effects[v, new, k] - state.effects[v, old, k])
            uncertainty += state.direction[k] * state.mean_error[k]
        gain = gain + uncertainty * (2 * uniform(rng) - 1) if state.times_tried[v, new] else _UNTRIED_GAIN
        if gain > highest:
            best = i
            highest = gain
            state.values[place] = new
    pool[0], pool[best] = pool[best], pool[0]
    return highest


@inline
def _climb(ev: Evaluator, rng: Array, archive: Archive, state: Variation, key: np.uint64) -> int:
    gain = _best_change(ev, rng, state, 0, _CLIMB_CANDIDATES, key, 0)
    if gain > 0 or (gain > -np.inf and not archive.state[COUNT]):
        return 1
    for k in range(len(state.climb_weights)):  # this climb is over, and the next gets another direction
        weight = np.log(uniform(rng)) ** 2
        state.climb_weights[k] = (0.0 if _now_and_then(rng) else weight) + _LEAST_WEIGHT
    return 0


@inline
def _neighbour(ev: Evaluator, rng: Array, state: Variation, key: np.uint64) -> int:
    for _ in range(_NEIGHBOUR_ATTEMPTS * len(state.pool)):
        draw(rng, state.pool, 1)
        state.values[0] = _other_value(ev, rng, state.x, state.pool[0])
        if not was_seen(state, key ^ key_change(ev, state.x, state.pool[0], state.values[0])):
            return 1
    return 0


@inline
def _swap(ev: Evaluator, rng: Array, state: Variation) -> int:
    sign = 2 * below(rng, 2) - 1
    if _now_and_then(rng):
        sign = np.int64(0)
    candidates = 1 + (2 << below(rng, _SWAP_DOUBLINGS))
    count = min(len(state.pool), 2 + _now_and_then(rng) + _now_and_then(rng))
    for place in range(count):
        _best_change(ev, rng, state, place, candidates, np.uint64(0), sign)
        sign = -sign
    return count


@inline
def _cross(ev: Evaluator, rng: Array, archive: Archive, state: Variation, parent: int) -> int:
    members = archive.state[COUNT]
    distance = 1 + below(rng, min(members - 1, 2 << 2 * below(rng, _MATE_RANGES)))
    mate = (parent + distance * (2 * below(rng, 2) - 1)) % members
    pool = state.pool
    count = 0
    for i in range(len(pool)):
        v = pool[i]
        value = 0
        for j in range(ev.width):
            value |= np.int64(bit_of(archive, mate, v * ev.width + j)) << j  # type: ignore[assignment]
        if value != symbol(ev, state.x, v) and below(rng, 2):
            pool[count], pool[i] = v, pool[count]
            state.values[count] = value
            count += 1
    return count


@inline
def _jump(ev: Evaluator, rng: Array, state: Variation) -> int:
    count = min(len(state.pool), int(2 * uniform(rng) ** _JUMP_POWER))
    draw(rng, state.pool, count)
    for i in range(count):
        state.values[i] = _other_value(ev, rng, state.x, state.pool[i])
    return count


@kernel
def propose(
    ev: Evaluator, rng: Array, archive: Archive, state: Variation, operator: int, parent: int, key: np.uint64
) -> int:
    """Choose changes of `state.x`, which is the parent and has this key. Returns how many variables change."""
    if operator == CLIMB:
        return _climb(ev, rng, archive, state, key)
    if operator == NEIGHBOUR:
        return _neighbour(ev, rng, state, key)
    if operator == SWAP and len(state.pool) > 1:
        return _swap(ev, rng, state)
    if operator == CROSS and archive.state[COUNT] > 1:
        return _cross(ev, rng, archive, state, parent)
    return _jump(ev, rng, state)
