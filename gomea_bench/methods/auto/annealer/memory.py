"""What the annealer remembers of the moves that it has evaluated, and the losses that it predicts from that."""

from typing import NamedTuple

import numpy as np

from gomea_bench.engine.jit import Array, inline, kernel
from gomea_bench.engine.rng import below, uniform, variable_key

# Two caches: the fitness of solutions, and the interactions of pairs. A newer entry displaces an older one.
SOLUTIONS, PAIRS = range(2)
_CACHE_SLOTS = 2**16

_LOSSES_KEPT = 6  # for each option
_PARTNERS_KEPT = 6  # for each option
_INTERACTIONS_KEPT = 128  # of swaps, and of other pairs
_COUNT, _MEAN, _FIRST_INTERACTION = range(3)  # the columns of `pair_interactions`
_CHANGES_KEPT = 256

_MOST_TRACKED = 600  # bits; beyond this, a table of the influence of each on each would cost too much
_FIRST_INFLUENCE = 0.1  # the chance that a change of one variable alters another's loss, before anything is known
_LEAST_INFLUENCE = 1e-3
_MOST_INFLUENCE = 0.9
_INFLUENCE_DECAY = 0.52  # the factor on that chance each time the loss turns out unaltered
_LEAST_STALENESS = 1e-3  # bounds the factor by which an altered loss raises it
_SAME_LOSS = 1e-9  # the relative difference up to which two losses are the same

_RETRY_CHANCE = 0.1  # that a pair is predicted from other pairs although its own interaction is known
_EXPLORE_CHANCE = 0.01  # that a pair gets an infinite interaction, and so is evaluated, while few are known
_FIRST_FALSE_REJECT_RATE = 0.05
_FIRST_POLARITY = 0.1
_MOST_POLARITY = 3.0
_POLARITY_GAIN = 3  # a variable's vote has full weight from a polarity of 1 / this


class MoveMemory(NamedTuple):
    """The annealer's current solution, and all that it remembers."""

    x: Array
    first_option: Array  # [variable]: option first_option[v] + a gives variable v the value a
    variable_of: Array  # [option]
    losses: Array  # [option, age]: its recent losses, the newest first; NaN if not known
    least_loss: Array  # [variable]: the smallest recent loss of a move that changed it
    partners: Array  # [option, place]: the options with which it has had the highest interactions, or -1
    pair_interactions: Array  # [whether the pair is a swap, column]: a count, a running mean, and a ring of recent ones
    polarity: Array  # [variable]: its sign says whether 1 or 0 means "chosen", since a swap trades one for another
    cache_keys: Array  # [SOLUTIONS or PAIRS, slot]
    cache_values: Array
    influence: Array  # [v, u]: the chance that a change of v alters u's loss; empty unless there are few bits
    validity: Array  # [variable]: the chance that its newest loss still holds; likewise
    change_log: Array  # the number of changes so far, and then a ring of the variables last changed
    measured_at: Array  # [variable]: that number, when its loss was last measured
    false_reject_rate: Array  # one number: how often a move that was predicted to fail was accepted after all


def new_memory(x: Array, choices: Array) -> MoveMemory:
    """An empty memory at the solution x, which it keeps and changes. `choices` has each variable's number of values."""
    variables = len(choices)
    options = int(choices.sum())
    tracked = variables if variables <= _MOST_TRACKED and len(x) == variables else 0
    return MoveMemory(
        x=x,
        first_option=np.append(0, np.cumsum(choices)),
        variable_of=np.repeat(np.arange(variables), choices),
        losses=np.full((options, _LOSSES_KEPT), np.nan),
        least_loss=np.full(variables, np.nan),
        partners=np.full((options, _PARTNERS_KEPT), -1),
        pair_interactions=np.zeros((2, _FIRST_INTERACTION + _INTERACTIONS_KEPT)),
        polarity=np.full(variables, _FIRST_POLARITY),
        cache_keys=np.zeros((2, _CACHE_SLOTS), np.uint64),
        cache_values=np.zeros((2, _CACHE_SLOTS)),
        influence=np.full((tracked, tracked), _FIRST_INFLUENCE, np.float32),
        validity=np.zeros(tracked, np.float32),
        change_log=np.zeros(1 + _CHANGES_KEPT, np.int64),
        measured_at=np.full(variables, -_CHANGES_KEPT),
        false_reject_rate=np.full(1, _FIRST_FALSE_REJECT_RATE),
    )


@inline
def recall(memory: MoveMemory, cache: int, key: np.uint64) -> float:
    """The cached value, or NaN."""
    slot = np.int64(key & np.uint64(_CACHE_SLOTS - 1))
    return memory.cache_values[cache, slot] if memory.cache_keys[cache, slot] == key else np.nan


@inline
def remember(memory: MoveMemory, cache: int, key: np.uint64, value: float) -> None:
    slot = np.int64(key & np.uint64(_CACHE_SLOTS - 1))
    memory.cache_keys[cache, slot] = key
    memory.cache_values[cache, slot] = value


@inline
def _pair_key(a: int, b: int) -> np.uint64:
    return variable_key(a) + variable_key(b)


@inline
def predict_loss(memory: MoveMemory, rng: Array, v: int, option: int) -> float:
    """The option's newest loss if that probably still holds, and otherwise any recent one. NaN if it has none."""
    if len(memory.validity) and uniform(rng) < memory.validity[v]:
        return memory.losses[option, 0]
    u = uniform(rng)
    loss = memory.losses[option, np.int64(_LOSSES_KEPT * u * u)]  # the square favours the newer ones
    return memory.losses[option, 0] if np.isnan(loss) else loss


@inline
def predict_interaction(memory: MoveMemory, rng: Array, a: int, b: int, is_swap: int) -> float:
    """The interaction that the options a and b had, or that of a random recent pair of the same kind."""
    interaction = recall(memory, PAIRS, _pair_key(a, b))
    if np.isnan(interaction) or uniform(rng) < _RETRY_CHANCE:
        place = below(rng, _INTERACTIONS_KEPT)
        if place < memory.pair_interactions[is_swap, _COUNT]:
            return memory.pair_interactions[is_swap, _FIRST_INTERACTION + place]
        return np.inf if uniform(rng) < _EXPLORE_CHANCE else 0.0
    return interaction


@inline
def random_partner(memory: MoveMemory, rng: Array, option: int) -> int:
    return memory.partners[option, below(rng, _PARTNERS_KEPT)]


@kernel
def note_loss(memory: MoveMemory, v: int, option: int, loss: float) -> None:
    """Store a measured loss. If it has altered, one of the variables changed since then must influence v."""
    old_loss = memory.losses[option, 0]
    is_same = abs(loss - old_loss) <= _SAME_LOSS * abs(loss)
    if len(memory.validity):
        then = memory.measured_at[v]
        now = memory.change_log[0]
        if now - then < _CHANGES_KEPT and not np.isnan(old_loss):
            staleness = max(_LEAST_STALENESS, 1 - memory.validity[v])
            for i in range(then, now):
                u = memory.change_log[1 + i % _CHANGES_KEPT]
                chance = memory.influence[u, v] * (_INFLUENCE_DECAY if is_same else 1 / staleness)
                memory.influence[u, v] = memory.influence[v, u] = min(_MOST_INFLUENCE, max(_LEAST_INFLUENCE, chance))
        memory.validity[v] = 1
        memory.measured_at[v] = now
    if not is_same or not len(memory.validity):
        for age in range(_LOSSES_KEPT - 1, 0, -1):
            memory.losses[option, age] = memory.losses[option, age - 1]
    memory.losses[option, 0] = loss


@kernel
def note_change(memory: MoveMemory, v: int) -> None:
    """Variable v has changed, which may have altered the losses of others."""
    memory.change_log[1 + memory.change_log[0] % _CHANGES_KEPT] = v
    memory.change_log[0] += 1
    for u in range(len(memory.validity)):
        memory.validity[u] *= 1 - memory.influence[v, u]
    if len(memory.validity):
        memory.validity[v] = 0
        memory.measured_at[v] = -_CHANGES_KEPT


@kernel
def _note_partner(memory: MoveMemory, option: int, candidate: int, interaction: float) -> None:
    """The candidate replaces the option's weakest partner, if its interaction is higher."""
    weakest_place = -1
    weakest = interaction
    for place in range(_PARTNERS_KEPT):
        partner = memory.partners[option, place]
        if partner == candidate:
            return
        strength = recall(memory, PAIRS, _pair_key(option, partner)) if partner >= 0 else 0.0
        if not strength >= weakest:
            weakest_place = place
            weakest = strength
    if weakest_place >= 0:
        memory.partners[option, weakest_place] = candidate


@kernel
def note_pair(memory: MoveMemory, a: int, b: int, interaction: float) -> None:
    """Store the interaction of the options a and b."""
    remember(memory, PAIRS, _pair_key(a, b), interaction)
    _note_partner(memory, a, b, interaction)
    _note_partner(memory, b, a, interaction)


@kernel
def note_interaction(memory: MoveMemory, u: int, v: int, is_swap: int, interaction: float) -> None:
    """Add to the statistics of swaps or of other pairs, and learn the polarities of the variables u and v."""
    table = memory.pair_interactions
    count = table[is_swap, _COUNT]
    table[is_swap, _COUNT] = count + 1
    table[is_swap, _FIRST_INTERACTION + np.int64(count) % _INTERACTIONS_KEPT] = interaction
    table[is_swap, _MEAN] += (interaction - table[is_swap, _MEAN]) / min(count + 1, _INTERACTIONS_KEPT / 2)
    if len(memory.x) != len(memory.polarity):  # only bits have a polarity
        return
    # A pair that interacts more than most is taken to be a swap. Then unequal bits mean equal polarities.
    acts_as_swap = 2 * interaction > table[0, _MEAN] + table[1, _MEAN]
    agreement = 1.0 if acts_as_swap == (memory.x[u] != memory.x[v]) else -1.0
    for own, others_polarity in ((u, memory.polarity[v]), (v, memory.polarity[u])):
        vote = agreement * min(1.0, max(-1.0, _POLARITY_GAIN * float(others_polarity)))
        memory.polarity[own] = min(_MOST_POLARITY, max(-_MOST_POLARITY, memory.polarity[own] + vote))
