"""probSAT (Balint and Schöning, 2012), for clauses of one weight: flip a variable of a broken clause, the likelier
the fewer clauses that breaks.
"""

from collections.abc import Iterator

import numpy as np

from gomea_bench.engine.jit import Array, allocating
from gomea_bench.engine.rng import below, random_bits, uniform
from gomea_bench.methods.graybox.clauses.formula import Formula
from gomea_bench.methods.graybox.team import Team, Turn

_MOST_BREAKS = 64
_BROKEN, _BEST, _FLIPS = range(3)


@allocating
def walk(
    rng: Array, f: Formula, x: Array, best: Array, true: Array, lists: Array, odds: Array, counts: Array, work: int
) -> None:
    """`lists` has the broken clauses and their places."""
    broken, place, sums = lists[0], lists[1], np.empty(len(x))
    uses, use_starts, n_broken = f.uses, f.use_starts, counts[_BROKEN]
    while work > 0 and n_broken:
        c = broken[np.uint64(below(rng, n_broken))]
        first, width, total = np.uint64(f.starts[c]), np.uint64(f.starts[c + 1] - f.starts[c]), 0.0
        for i in range(width):
            lost, breaks = f.literals[first + i] ^ np.uint32(1), np.uint64(0)
            for j in range(np.uint64(use_starts[lost]), np.uint64(use_starts[lost + np.uint64(1)])):
                breaks += np.uint64(true[uses[j]] == 1)
            total += odds[min(breaks, np.uint64(_MOST_BREAKS))]
            sums[i] = total
        chosen, total = first, total * uniform(rng)
        for i in range(width - np.uint64(1)):
            chosen += np.uint64(sums[i] < total)
        made = np.uint64(f.literals[chosen])
        x[made >> np.uint64(1)] ^= 1
        for j in range(np.uint64(use_starts[made]), np.uint64(use_starts[made + np.uint64(1)])):
            c = uses[j]
            if true[c] == 0:
                n_broken -= 1
                last = broken[np.uint64(n_broken)]
                broken[place[c]], place[last] = last, place[c]
            true[c] += 1
        lost = made ^ np.uint64(1)
        for j in range(np.uint64(use_starts[lost]), np.uint64(use_starts[lost + np.uint64(1)])):
            c = uses[j]
            true[c] -= 1
            if true[c] == 0:
                broken[np.uint64(n_broken)], place[c], n_broken = c, n_broken, n_broken + 1
        work -= np.int64(width + np.uint64(2)) * (4 + use_starts[lost + np.uint64(1)] - use_starts[lost])
        counts[_FLIPS] += 1
        if n_broken < counts[_BEST] - (n_broken >> 8):  # far from the end, not every step is worth a copy
            counts[_BEST] = n_broken
            for v in range(len(x)):
                best[v] = x[v]
    counts[_BROKEN] = n_broken


def focused(f: Formula, size: int, team: Team) -> Iterator[Turn]:
    random_bits(team.rng, x := np.empty(size, np.uint8))
    true = np.add.reduceat(x[f.literals >> 1] != f.literals & 1, f.starts[:-1], dtype=np.uint32)
    lists, broken, best = np.zeros((2, len(true)), np.uint32), np.flatnonzero(true == 0), x.copy()
    lists[0, : len(broken)], lists[1, broken] = broken, np.arange(len(broken))
    counts, breaks, width = (
        np.array([len(broken), len(broken), 0]),
        np.arange(_MOST_BREAKS + 1.0),
        len(f.literals) / len(true),
    )
    odds = (0.9 + breaks) ** -2.06 if width <= 3 else np.interp(width, [4, 5, 6, 7], [2.85, 3.7, 5.1, 5.4]) ** -breaks
    yield Turn(len(f.literals), 1, best)
    while True:
        _, before, flips = counts.tolist()
        walk(team.rng, f, x, best, true, lists, odds, counts, team.work // 3)
        yield Turn(
            team.work, (counts[_FLIPS] - flips) / size, best if counts[_BEST] < before else None, not counts[_BEST]
        )
