"""Search a landscape for its front, by short tabu walks from the points found so far. That costs no evaluation.

Each step offers all its neighbours to the archive, and so also finds the points that are best in no weighted sum.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gomea_bench.engine.fronts.archive import COUNT, NEW, TRIES, Archive, bit_of, look_up, offer
from gomea_bench.engine.fronts.evaluation import any_member
from gomea_bench.engine.jit import Array, inline, kernel
from gomea_bench.engine.rng import below, normal, uniform
from gomea_bench.methods.auto.fronts.landscape import Landscape, Position, after_switch, switch, violation_at

_TOURNAMENT = 4  # a walk starts from the least used of this many members
_SHORTEST_WALK = 8  # steps
_WALK_DOUBLINGS = 6  # a walk's length is the shortest, doubled fewer than this many times
_START_COST = 8  # starting a walk counts as this many steps

_LEAST_TENURE = 2  # steps for which a variable is tabu, plus a random number
_VARIABLES_A_TENURE = 5  # that number's range grows by 1 for each so many variables,
_MOST_TENURE_RANGE = 16  # up to this

_LEAST_PULL = 0.5  # the weight of the worst objective is between this and twice this,
_NO_PULL_ODDS = 4  # and 0 in one of so many walks
_LEAST_PENALTY = 0.3  # on a typical violation; it is random, up to _PENALTY_RANGE times this
_PENALTY_RANGE = 8
_PENALTY_CYCLE = 7  # while a walk is infeasible, the penalty cycles through this many multiples

_FEATURES_A_TERM_MOVE = 8  # a walk first tries one whole term for each so many features
_LEAST_TERM_SIZE = 3  # single steps cross smaller terms anyway
_WORK_AT_ONCE = 2**22  # comparisons of two values, about 10 ms, after which the kernel lets the run check its limits

_STATE = np.dtype(
    [
        ("steps_left", np.int64),  # after the walk in progress
        ("step", np.int64),
        ("length", np.int64),
        ("tenure_range", np.int64),
        ("pull", np.float64),
        ("penalty", np.float64),
    ]
)


class Walk(NamedTuple):
    """The walk in progress. It is kept between calls, since with many objectives one walk can take seconds."""

    state: Any  # a record of the numbers above
    tabu_until: Array  # [variable]: a step
    weights: Array  # [objective]
    centre: Array  # [objective]: the walk stays near these values
    neighbour: Array  # [objective]: room for the values of one


def new_walk(variables: int, objectives: int) -> Walk:
    return Walk(
        state=np.zeros(1, _STATE)[0],
        tabu_until=np.zeros(variables, np.int64),
        weights=np.zeros(objectives),
        centre=np.zeros(objectives),
        neighbour=np.zeros(objectives),
    )


def search_front(
    rng: Array,
    landscape: Landscape,
    at: Position,
    walk: Walk,
    archive: Archive,
    steps: int,
    check: Callable[[], object],
) -> None:
    """Make whole walks until they add up to so many steps. `check` is called often, and may raise to end the search."""
    walk.state["steps_left"] = steps
    is_done = False
    while not is_done:
        is_done = continue_walks(rng, landscape, at, walk, archive, _WORK_AT_ONCE)
        check()


@inline
def _score(landscape: Landscape, walk: Walk, y: Array, violation: float, penalty: float) -> float:
    """A weighted sum. The objective that is furthest behind the centre counts extra, which keeps a walk near it."""
    total = 0.0
    worst = np.inf
    for k in range(len(y)):
        lead = y[k] - walk.centre[k]
        total += walk.weights[k] * lead
        worst = min(worst, lead * (1 / landscape.units[k]))
    return total + walk.state.pull * worst - penalty * violation


@kernel
def _try_whole_terms(rng: Array, landscape: Landscape, at: Position, walk: Walk, archive: Archive) -> None:
    """Switch all features of a term at once, which crosses the valley of a deceptive subfunction."""
    starts = landscape.starts
    old_feature = walk.tabu_until  # which is free until the walk begins
    for _ in range(len(at.has) // _FEATURES_A_TERM_MOVE + 1):
        term = below(rng, len(landscape.coefficients))
        other = below(rng, len(landscape.coefficients))
        if starts[other + 1] - starts[other] > starts[term + 1] - starts[term]:
            term = other
        if starts[term + 1] - starts[term] < _LEAST_TERM_SIZE:
            continue
        before = _score(landscape, walk, at.y, violation_at(at), walk.state.penalty)
        for i in range(starts[term], starts[term + 1]):
            v = landscape.variable_of[landscape.features[i]]
            old_feature[v] = at.feature_of[v]
            switch(landscape, at, np.int64(landscape.features[i]))
        if not violation_at(at):
            offer(archive, at.has, at.y, 0)
        if _score(landscape, walk, at.y, violation_at(at), walk.state.penalty) < before:
            for i in range(starts[term], starts[term + 1]):
                old = old_feature[landscape.variable_of[landscape.features[i]]]
                switch(landscape, at, old if old >= 0 else np.int64(landscape.features[i]))


@kernel
def _start_walk(rng: Array, landscape: Landscape, at: Position, walk: Walk, archive: Archive) -> None:
    """Move to a member of the archive, and draw the walk's direction, penalty and length."""
    member = any_member(rng, archive)
    for _ in range(_TOURNAMENT - 1):
        rival = any_member(rng, archive)
        if archive.notes[rival, TRIES] < archive.notes[member, TRIES]:
            member = rival
    archive.notes[member, TRIES] += 1
    if archive.state[COUNT]:
        for f in range(len(at.has)):
            if at.has[f] != bit_of(archive, member, f):
                switch(landscape, at, f)

    objectives = len(at.y)
    total = 0.0
    for k in range(objectives):
        walk.weights[k] = -np.log(uniform(rng))  # uniform on the simplex, once they are normalised
        walk.centre[k] = at.y[k] + normal(rng) * landscape.units[k] / 2
        total += walk.weights[k]
    for k in range(objectives):
        walk.weights[k] /= total * landscape.units[k]
    state = walk.state
    has_pull = below(rng, _NO_PULL_ODDS) > 0
    state.pull = _LEAST_PULL * has_pull * 2 ** uniform(rng)
    state.penalty = _LEAST_PENALTY * _PENALTY_RANGE ** uniform(rng) / landscape.units[objectives]
    if len(landscape.coefficients):
        _try_whole_terms(rng, landscape, at, walk, archive)

    variables = len(walk.tabu_until)
    for v in range(variables):
        walk.tabu_until[v] = 0
    state.step = 0
    state.length = _SHORTEST_WALK << below(rng, _WALK_DOUBLINGS)
    state.tenure_range = 2 + below(rng, 2 + min(_MOST_TENURE_RANGE, variables // _VARIABLES_A_TENURE))
    state.steps_left -= state.length + _START_COST


@inline
def _offer_neighbour(landscape: Landscape, at: Position, archive: Archive, f: int, y: Array) -> None:
    current = at.feature_of[landscape.variable_of[f]]
    if current >= 0:
        at.has[current] = 0
    at.has[f] = current != f
    offer(archive, at.has, y, 0)
    at.has[f] = 0
    if current >= 0:
        at.has[current] = 1


@kernel
def _step(rng: Array, landscape: Landscape, at: Position, walk: Walk, archive: Archive) -> None:
    """Offer all neighbours to the archive, and move to the best that is not tabu."""
    step = walk.state.step
    penalty = walk.state.penalty
    if violation_at(at) > 0:
        penalty *= 1 + 2 * step % _PENALTY_CYCLE
    size = len(at.has)
    first = best = below(rng, size)  # the scan starts anywhere, so that ties fall at random
    highest = -np.inf
    y = walk.neighbour
    for i in range(first, first + size):
        f = i - size if i >= size else i
        violation = after_switch(landscape, at, f, y)
        score = _score(landscape, walk, y, violation, penalty)
        if score > highest and walk.tabu_until[landscape.variable_of[f]] <= step:
            best = f
            highest = score
        if not violation and look_up(archive, y)[0] == NEW:
            _offer_neighbour(landscape, at, archive, f, y)
    switch(landscape, at, best)
    walk.tabu_until[landscape.variable_of[best]] = step + _LEAST_TENURE + below(rng, walk.state.tenure_range)
    walk.state.step += 1


@kernel
def continue_walks(rng: Array, landscape: Landscape, at: Position, walk: Walk, archive: Archive, work: int) -> bool:
    """Walk on for about so much work. Returns whether all walks are finished."""
    state = walk.state
    objectives = len(at.y)
    while work > 0:
        if state.step == state.length:
            if state.steps_left <= 0:
                return True
            _start_walk(rng, landscape, at, walk, archive)
        _step(rng, landscape, at, walk, archive)
        members_compared = 1 + (archive.state[COUNT] if objectives > 2 else 0)  # two objectives need only a bisection
        work -= len(at.has) * objectives * members_compared
    return False
