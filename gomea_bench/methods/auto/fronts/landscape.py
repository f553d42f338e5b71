"""The learned models of all objectives and of the constraint, and a solution that moves on them without evaluations."""

from typing import NamedTuple

import numpy as np

from gomea_bench.engine.fronts.archive import Archive, offer
from gomea_bench.engine.jit import Array, inline, kernel


class Landscape(NamedTuple):
    """A polynomial for each objective, all on the same terms of the learner's features, and linear constraints."""

    starts: Array  # term t has features[starts[t] : starts[t + 1]]
    features: Array
    coefficients: Array  # [term, objective]
    use_starts: Array  # feature f is in the terms uses[use_starts[f] : use_starts[f + 1]]
    uses: Array
    variable_of: Array  # [feature]; a solution has at most one feature of each variable
    slopes: Array  # [feature, constraint]
    units: Array  # the typical effect of a feature on each objective, and last on the violation


class Position(NamedTuple):
    """A solution on a landscape, with what is needed to judge its neighbours quickly."""

    has: Array  # [feature]: whether it has it; this is how a model's archive holds solutions
    feature_of: Array  # [variable]: its feature, or −1
    missing: Array  # [term]: how many of its features the solution lacks
    effects: Array  # [feature, objective]: the value with it, minus the value without it
    y: Array  # [objective]
    loads: Array  # [constraint]: above 0, it is violated


def base_position(landscape: Landscape, y: Array, loads: Array, variables: int) -> Position:
    """The solution without features, which has these values and loads."""
    orders = np.diff(landscape.starts)
    features = len(landscape.variable_of)
    effects = np.zeros((features, len(y)))
    effects[landscape.features[landscape.starts[:-1][orders == 1]]] = landscape.coefficients[orders == 1]
    return Position(
        has=np.zeros(features, np.uint8),
        feature_of=np.full(variables, -1),
        missing=orders.astype(np.int32),
        effects=effects,
        y=y,
        loads=loads,
    )


@kernel
def _toggle(landscape: Landscape, at: Position, f: int) -> None:
    at.has[f] ^= 1
    is_added = np.int32(at.has[f])
    sign = 2 * is_added - 1
    at.feature_of[landscape.variable_of[f]] = f if is_added else -1
    for k in range(len(at.y)):
        at.y[k] += sign * at.effects[f, k]
    for j in range(len(at.loads)):
        at.loads[j] += sign * landscape.slopes[f, j]
    for use in range(landscape.use_starts[f], landscape.use_starts[f + 1]):
        term = landscape.uses[np.uint64(use)]
        others_missing = at.missing[term] - is_added
        at.missing[term] -= sign
        if others_missing > 1:
            continue
        # The term counts in the effect of another feature if the solution has all its remaining ones.
        for i in range(landscape.starts[term], landscape.starts[term + 1]):
            other = landscape.features[np.uint64(i)]
            if other != f and others_missing + at.has[other] == 1:
                for k in range(len(at.y)):
                    at.effects[other, k] += sign * landscape.coefficients[term, k]


@kernel
def switch(landscape: Landscape, at: Position, f: int) -> None:
    """Drop the feature f, or add it in place of any other feature of its variable."""
    current = at.feature_of[landscape.variable_of[f]]
    if current >= 0:
        _toggle(landscape, at, current)
    if current != f:
        _toggle(landscape, at, f)


@inline
def after_switch(landscape: Landscape, at: Position, f: int, y: Array) -> float:
    """Put the values after `switch` in y, and return the violation. No term has two features of one variable."""
    current = at.feature_of[landscape.variable_of[f]]
    old = np.uint64(max(0, current))
    adds = np.float64(current != f)  # factors instead of branches, since this is the hottest loop
    drops = np.float64(current >= 0)
    for k in range(len(at.y)):
        y[k] = at.y[k] + adds * at.effects[f, k] - drops * at.effects[old, k]
    violation = 0.0
    for j in range(len(at.loads)):
        violation += max(0.0, at.loads[j] + adds * landscape.slopes[f, j] - drops * landscape.slopes[old, j])
    return violation


@inline
def violation_at(at: Position) -> float:
    total = 0.0
    for load in at.loads:
        total += max(0.0, load)
    return total


@kernel
def predict(landscape: Landscape, at: Position, archive: Archive, rows: Array, ys: Array) -> None:
    """Put the values of some rows of features in ys. Those that look feasible are offered to the archive."""
    for i in range(len(rows)):
        for f in range(rows.shape[1]):
            if at.has[f] != rows[i, f]:
                switch(landscape, at, f)
        for k in range(len(at.y)):
            ys[i, k] = at.y[k]
        if not violation_at(at):
            offer(archive, at.has, at.y, 0)
