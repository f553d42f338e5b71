"""Exact maxima of narrow components, by variable elimination, in time and memory linear in their size.

Eliminating a variable replaces the subfunctions that hold it by one table on its neighbours. A first pass follows
only the scopes, so that no table is made for a component that turns out too wide.
"""

from typing import NamedTuple

import numpy as np

from gomea_bench.engine.jit import Array, allocating, inline
from gomea_bench.engine.sums.subfunctions import Subfunctions, entry

MAX_WIDTH = 12
MAX_SYMBOL_WIDTH = 17  # a few symbols already take many bits


class Plan(NamedTuple):
    """The scopes of the given subfunctions, and after them one for each step."""

    starts: Array
    variables: Array
    strides: Array
    order: Array
    first_taken: Array  # a linked list, for each step, of the subfunctions that it replaces
    next_taken: Array


@inline
def _list(plan: Plan, f: int, first: Array, after: Array, owner: Array) -> None:
    for use in range(plan.starts[f], plan.starts[f + 1]):
        v = plan.variables[use]
        owner[use], after[use], first[v] = f, first[v], use


@allocating
def make_plan(s: Subfunctions, size: int, max_width: int) -> Plan:
    """Eliminate all that can go with at most max_width neighbours, the narrowest first."""
    n, room = len(s.offsets), len(s.variables) + (size + 1) * (max_width + 1)
    starts, variables, strides = np.empty(n + size + 1, np.int64), np.empty(room, np.uint32), np.empty(room, np.int32)
    plan = Plan(starts, variables, strides, np.empty(size, np.uint32), np.full(size, -1), np.full(n + size, -2))
    first, after, owner = np.full(size, -1), np.empty(room, np.int32), np.empty(room, np.int32)
    for i in range(len(s.variables)):
        variables[i], strides[i] = s.variables[i], s.strides[i]
    for f in range(n + 1):
        starts[f] = s.starts[f]
    for f in range(n):
        _list(plan, f, first, after, owner)
    seen, stack, waiting = np.full(size, -1), np.empty(size, np.uint32), np.zeros(size, np.uint8)
    steps = visits = 0
    for width in range(max_width + 1):
        depth = 0
        for v in range(size):
            if waiting[v] < 2:  # 2 is eliminated
                stack[depth], waiting[v], depth = v, 1, depth + 1
        while depth:
            v, depth, visits, start = np.int64(stack[depth - 1]), depth - 1, visits + 1, starts[n + steps]  # type: ignore[assignment]
            seen[v], waiting[v], count, use = visits, 0, 0, first[v]
            while use >= 0 and count <= width:
                if plan.next_taken[owner[use]] == -2:
                    for u in variables[starts[owner[use]] : starts[owner[use] + 1]]:
                        if seen[u] != visits and count <= width:
                            seen[u], variables[start + count], strides[start + count] = visits, u, 1 << count
                            count += 1
                use = after[use]
            if count > width:
                continue
            use = first[v]
            while use >= 0:
                if plan.next_taken[owner[use]] == -2:
                    plan.next_taken[owner[use]], plan.first_taken[steps] = plan.first_taken[steps], owner[use]
                use = after[use]
            plan.order[steps], waiting[v], starts[n + steps + 1] = v, 2, start + count
            _list(plan, n + steps, first, after, owner)
            steps += 1
            for u in variables[start : start + count]:
                if not waiting[u]:
                    stack[depth], waiting[u], depth = u, 1, depth + 1
    return Plan(starts[: n + steps + 1], variables, strides, plan.order[:steps], plan.first_taken, plan.next_taken)


@allocating
def fill_tables(plan: Plan, s: Subfunctions, wanted: Array, first: int, last: int) -> None:
    """Carry out some steps. s has the plan's scopes, and room for a table for each step of a wanted variable."""
    n, place = len(s.offsets) - len(plan.order), np.empty(len(wanted), np.uint8)
    totals, indices = np.empty(2 << MAX_SYMBOL_WIDTH), np.empty(2 << MAX_SYMBOL_WIDTH, np.int64)
    strides = np.empty(MAX_SYMBOL_WIDTH + 1, np.int64)
    for step in range(first, last):
        if not wanted[plan.order[step]]:
            continue
        scope = s.variables[s.starts[n + step] : s.starts[n + step + 1]]
        place[plan.order[step]], half, f = len(scope), 1 << len(scope), plan.first_taken[step]
        for i in range(len(scope)):
            place[scope[i]] = i
        for index in range(2 * half):
            totals[index] = 0
        while f >= 0:
            for i in range(len(scope) + 1):
                strides[i] = 0
            for use in range(s.starts[f], s.starts[f + 1]):
                strides[place[s.variables[use]]] += s.strides[use]
            indices[0] = s.offsets[f]
            for i in range(len(scope) + 1):
                for index in range(1 << i):
                    indices[index + (1 << i)] = indices[index] + strides[i]
            for index in range(2 * half):
                totals[index] += s.values[indices[index]]
            f = plan.next_taken[f]
        for index in range(half):
            s.values[s.offsets[n + step] + index] = max(totals[index], totals[index + half])


@allocating
def choose(plan: Plan, s: Subfunctions, wanted: Array, x: Array) -> None:
    for step in range(len(plan.order) - 1, -1, -1):
        v, gain = plan.order[step], 0.0
        if wanted[v]:
            for value in range(2):
                x[v], f = value, plan.first_taken[step]
                while f >= 0:
                    gain, f = gain + (2 * value - 1) * s.values[entry(s, f, x)], plan.next_taken[f]
            x[v] = gain > 0
