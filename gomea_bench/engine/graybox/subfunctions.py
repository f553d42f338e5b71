"""A sum of subfunctions in one form: each is a table, at an index that is linear in its variables.

Strides of 1, 2, 4, … make a full table. Strides of ±1 count ones or true literals, so that a wide clause stays small.
"""

from typing import NamedTuple

import numpy as np

from gomea_bench.engine.jit import Array, allocating, inline


class Subfunctions(NamedTuple):
    """Subfunction f is values[offsets[f] + Σ strides[i]·x[variables[i]]], for i from starts[f] to starts[f + 1]."""

    starts: Array
    variables: Array
    strides: Array
    offsets: Array
    values: Array


@inline
def entry(s: Subfunctions, f: int, x: Array) -> np.int64:
    index = s.offsets[f]
    for i in range(s.starts[f], s.starts[f + 1]):
        index += s.strides[i] * np.int64(x[s.variables[i]])
    return index


@inline
def root(parent: Array, v: int) -> np.uint32:
    v = np.uint32(v)  # type: ignore[assignment]
    while parent[v] != v:
        parent[v] = parent[parent[v]]
        v = parent[v]
    return v  # type: ignore[return-value]


@allocating
def components(s: Subfunctions, among: Array) -> Array:
    """A label for each variable. Those that are `among` share one if a chain of subfunctions joins them."""
    parent = np.empty(len(among), np.uint32)
    for v in range(len(among)):
        parent[v] = v
    for f in range(len(s.offsets)):
        first = -1
        for v in s.variables[s.starts[f] : s.starts[f + 1]]:
            if among[v]:
                first = np.int64(root(parent, v)) if first < 0 else first  # type: ignore[assignment]
                parent[root(parent, v)] = first
    for v in range(len(among)):
        parent[v] = root(parent, v)
    return parent


@allocating
def mix_components(s: Subfunctions, x: Array, donor: Array) -> tuple[float, int]:
    """Optimal mixing on the true linkage: x takes each connected part of the difference that is no loss.

    Returns the gain, and the size of the largest part.
    """
    differs = x ^ donor
    part, gains, sizes = components(s, differs), np.zeros(len(x)), np.zeros(len(x), np.int32)
    for f in range(len(s.offsets)):
        for v in s.variables[s.starts[f] : s.starts[f + 1]]:
            if differs[v]:
                gains[part[v]] += s.values[entry(s, f, donor)] - s.values[entry(s, f, x)]
                break
    total, largest = 0.0, 0
    for v in range(len(x)):
        total += max(0.0, gains[v])
        sizes[part[v]] += differs[v]
        largest = max(largest, sizes[part[v]])
        if gains[part[v]] >= 0:
            x[v] = donor[v]
    return total, largest


@allocating
def of_polynomial(size: int, starts: Array, variables: Array, coefficients: Array, order: Array) -> Subfunctions:
    """Gather terms into the tables of the largest ones that hold them. `order` lists terms from the largest down."""
    scopes, strides = np.empty(len(variables), np.uint32), np.empty(len(variables), np.int32)
    owner, after = np.empty(len(variables), np.int64), np.empty(len(variables), np.int64)
    first, wanted = np.full(size, -1), np.full(size, -1)
    ends, offsets = np.zeros(len(order) + 1, np.int64), np.zeros(len(order) + 1, np.int64)
    places, n = np.empty(len(coefficients), np.int64), 0
    for term in order:
        scope, found = variables[starts[term] : starts[term + 1]], 0
        for v in scope:
            wanted[v] = term
        use = first[scope[0]]
        while use >= 0 and found < len(scope):
            found, places[term] = 0, offsets[owner[use]]
            for i in range(ends[owner[use]], ends[owner[use] + 1]):
                if wanted[scopes[i]] == term:
                    found, places[term] = found + 1, places[term] + strides[i]
            use = after[use]
        if found < len(scope):
            for i in range(len(scope)):
                use = ends[n] + i
                scopes[use], strides[use], owner[use], after[use] = scope[i], 1 << i, n, first[scope[i]]
                first[scope[i]] = use
            ends[n + 1], offsets[n + 1] = ends[n] + len(scope), offsets[n] + (1 << len(scope))
            places[term], n = offsets[n + 1] - 1, n + 1
    values = np.zeros(offsets[n])
    for term in order:
        values[places[term]] += coefficients[term]
    for f in range(n):  # an entry's value is the sum over its subsets
        for stride in strides[ends[f] : ends[f + 1]]:
            for index in range(offsets[f + 1] - offsets[f]):
                if index & stride:
                    values[offsets[f] + index] += values[offsets[f] + index - stride]
    return Subfunctions(ends[: n + 1], scopes[: ends[n]], strides[: ends[n]], offsets[:n], values)
