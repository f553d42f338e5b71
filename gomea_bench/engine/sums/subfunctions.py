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
def components(s: Subfunctions, kinds: Array) -> Array:
    """A label for each variable. Those of one kind, a byte, share one if a chain of subfunctions joins them."""
    parent, met_in, met = np.empty(len(kinds), np.uint32), np.full(256, -1), np.empty(256, np.uint32)
    for v in range(len(kinds)):
        parent[v] = v
    for f in range(len(s.offsets)):
        for v in s.variables[s.starts[f] : s.starts[f + 1]]:
            if met_in[kinds[v]] != f:
                met_in[kinds[v]], met[kinds[v]] = f, root(parent, v)
            parent[root(parent, v)] = met[kinds[v]]
    for v in range(len(kinds)):
        parent[v] = root(parent, v)
    return parent


@allocating
def contract(s: Subfunctions, x: Array, block: Array, count: int) -> Subfunctions:
    """The sum as a function of which blocks of variables flip, from x. What cannot change is left out."""
    starts, offsets = np.zeros(len(s.starts), np.int64), np.empty(len(s.offsets), np.int64)
    variables, strides = np.empty(len(s.variables), np.uint32), np.empty(len(s.variables), np.int32)
    met_in, place, n = np.full(count, -1), np.empty(count, np.int64), 0
    for f in range(len(s.offsets)):
        end, offsets[n] = starts[n], entry(s, f, x)
        for i in range(s.starts[f], s.starts[f + 1]):
            b = block[s.variables[i]]
            if met_in[b] != f:
                met_in[b], place[b], variables[end], strides[end], end = f, end, b, 0, end + 1
            strides[place[b]] += s.strides[i] * (1 - 2 * np.int64(x[s.variables[i]]))
        if end > starts[n] + 1 or (end > starts[n] and s.values[offsets[n] + strides[end - 1]] != s.values[offsets[n]]):
            starts[n + 1], n = end, n + 1
    return Subfunctions(starts[: n + 1], variables[: starts[n]], strides[: starts[n]], offsets[:n], s.values)


@allocating
def mix_components(s: Subfunctions, x: Array, donor: Array) -> float:
    """Optimal mixing on the true linkage: x takes each connected part of the difference that is no loss.

    Returns the gain.
    """
    differs = np.empty(len(x), np.uint8)
    for v in range(len(x)):
        differs[v] = x[v] ^ donor[v]
    part, gains, total = components(s, differs), np.zeros(len(x)), 0.0
    for f in range(len(s.offsets)):
        for v in s.variables[s.starts[f] : s.starts[f + 1]]:
            if differs[v]:
                gains[part[v]] += s.values[entry(s, f, donor)] - s.values[entry(s, f, x)]
                break
    for v in range(len(x)):
        total += max(0.0, gains[v])
        if gains[part[v]] >= 0:
            x[v] = donor[v]
    return total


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
