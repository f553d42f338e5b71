"""The connected components of a polynomial, and the maxima of the small ones."""

import numpy as np

from gomea_bench.engine.jit import Array, allocating, inline

_SMALL = 10


@inline
def _root(parent: Array, v: int) -> int:
    while parent[v] != v:
        parent[v] = parent[parent[v]]
        v = parent[v]
    return v


@allocating
def solve_small(starts: Array, variables: Array, coefficients: Array, x: Array) -> Array:
    """Set each small component to its maximum, in x. Returns each variable's component, or -1 if solved."""
    size = len(x)
    component = np.empty(size, np.int64)
    for v in range(size):
        component[v] = v
    for term in range(len(coefficients)):
        for v in variables[starts[term] + 1 : starts[term + 1]]:
            component[_root(component, np.int64(v))] = _root(component, np.int64(variables[starts[term]]))
    counts, place, offsets = np.zeros(size, np.int64), np.empty(size, np.int64), np.zeros(size + 1, np.int64)
    for v in range(size):
        component[v] = root = _root(component, v)
        place[v] = counts[root]
        counts[root] += 1
    for root in range(size):
        offsets[root + 1] = offsets[root] + (1 << counts[root] if counts[root] <= _SMALL else 0)

    values, best = np.zeros(offsets[size]), np.zeros(size, np.int64)
    for term in range(len(coefficients)):
        root, entry = component[variables[starts[term]]], 0
        if counts[root] <= _SMALL:
            for v in variables[starts[term] : starts[term + 1]]:
                entry |= 1 << place[v]
            values[offsets[root] + entry] += coefficients[term]
    for root in range(size):
        table = values[offsets[root] : offsets[root + 1]]
        for i in range(min(counts[root], _SMALL)):  # an entry's value is the sum over its subsets
            for entry in range(len(table)):
                if entry >> i & 1:
                    table[entry] += table[entry ^ (1 << i)]
        for entry in range(len(table)):
            if table[entry] > table[best[root]]:
                best[root] = entry
    for v in range(size):
        if counts[component[v]] <= _SMALL:
            x[v], component[v] = best[component[v]] >> place[v] & 1, -1
    return component
