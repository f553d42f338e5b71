"""Exact maximisation of a sum of small tables, by variable elimination (dynamic programming)."""

import heapq
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from gomea_bench.engine.jit import Array

Subfunction = tuple[Sequence[int], Array]  # variables, and a flat table whose highest bit is the first


def neighbours_of(scopes: Iterable[Sequence[int]]) -> dict[int, set[int]]:
    neighbours: dict[int, set[int]] = {}
    for scope in scopes:
        for v in scope:
            neighbours.setdefault(v, set()).update(scope)
    for v, others in neighbours.items():
        others.discard(v)
    return neighbours


def narrow_order(
    neighbours: dict[int, set[int]], max_width: int, cost: Callable[[int], float] | None = None
) -> list[int] | None:
    """A greedy order in which no variable leaves with more than max_width neighbours, or None.

    Cheapest first, by default in neighbours. Uses up `neighbours`.
    """
    cost = cost or (lambda v: len(neighbours[v]))
    costs = {v: cost(v) for v in neighbours}
    queue, order = [(price, v) for v, price in costs.items()], []
    heapq.heapify(queue)
    while queue:
        price, v = heapq.heappop(queue)
        if v not in neighbours or price != costs[v]:
            continue
        others = neighbours.pop(v)
        if len(others) > max_width:
            return None
        order.append(v)
        for u in others:
            neighbours[u] |= others
            neighbours[u] -= {u, v}
        for u in others:
            costs[u] = cost(u)
            heapq.heappush(queue, (costs[u], u))
    return order


def eliminate(
    subfunctions: Iterable[Subfunction],
    order: Sequence[int],
    x: Array,
) -> None:
    """Set the variables in `order` to a maximum, in x."""
    turn = {v: i for i, v in enumerate(order)}
    # Each table waits for its first variable's turn, with its axes in turn order.
    waiting: list[list[tuple[list[int], Array]]] = [[] for _ in order]
    for scope, table in subfunctions:
        turns = [turn[v] for v in scope]
        axes = sorted(range(len(turns)), key=turns.__getitem__)
        waiting[turns[axes[0]]].append((sorted(turns), table.reshape((2,) * len(turns)).transpose(axes)))
    choices = []
    for tables in waiting:
        turns = sorted({t for scope, _ in tables for t in scope})
        tables.sort(key=lambda each: len(each[0]))
        shaped = [table.reshape([1 + (t in scope) for t in turns]) for scope, table in tables]
        total = sum(shaped[1:], shaped[0])
        tables.clear()
        choices.append((turns[1:], np.packbits(total[1] > total[0], axis=None, bitorder="little")))
        if len(turns) > 1:
            waiting[turns[1]].append((turns[1:], np.maximum(total[0], total[1])))
    for v, (turns, choice) in zip(reversed(order), reversed(choices), strict=True):
        entry = 0
        for t in turns:
            entry = 2 * entry + int(x[order[t]])
        x[v] = choice[entry >> 3] >> (entry & 7) & 1
