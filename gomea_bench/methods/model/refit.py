"""Under noise, the learner finds most of the structure, but its coefficients are rough. Fit them again, all at once."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from gomea_bench.engine.jit import Array
from gomea_bench.engine.run import Run
from gomea_bench.methods.model.regression import MAX_ENTRIES, Samples, Term

_FIRST_SAMPLES, _GROWTH = 1.4, 1.25  # a term, and a round
_SIGNIFICANT, _CLIQUES_A_TERM, _REPAIRS = 4.0, 4, 3
Neighbours = list[set[int]]


def refits(run: Run, learned: list[Term]) -> Iterator[dict[Term, float] | None]:
    """Ever better polynomials in the bits themselves, and None while it samples. Ends when the samples fill memory."""
    neighbours, samples = [set[int]() for _ in range(run.size)], Samples(run)
    _join(neighbours, learned)
    order, wanted = max(map(len, learned), default=1), 0
    while True:
        terms = _terms(neighbours, order, learned)
        wanted = int(max(_FIRST_SAMPLES * len(terms), _GROWTH * wanted))
        if wanted * len(terms) > MAX_ENTRIES:
            return
        while len(samples) < wanted:
            samples.draw(min(run.size, wanted - len(samples)))
            yield None
        if not np.isfinite(samples.values).all():
            return
        weights, residuals = samples.fit(terms)
        for _ in range(_REPAIRS):
            if not (missed := _missed(samples, neighbours, residuals)):
                break
            _join(neighbours, missed)
            if len(more := _terms(neighbours, order, learned)) * 1.15 > len(samples):
                break
            terms, (weights, residuals) = more, samples.fit(more)
        yield _in_bits(terms, weights)


def _join(neighbours: Neighbours, terms: list[Term]) -> None:
    for term in terms:
        for v in term:
            neighbours[v].update(u for u in term if u != v)


def _terms(neighbours: Neighbours, order: int, learned: list[Term]) -> list[Term]:
    """All parts of those learned, and all cliques of their graph, since a small term hides in the noise."""
    level: list[Term] = [(v,) for v in range(len(neighbours))]
    terms = {part for term in learned for k in range(len(term)) for part in combinations(term, k + 1)} | set(level)
    most = _CLIQUES_A_TERM * len(terms)
    for _ in range(order - 1):
        level = [(*term, u) for term in level for u in set.intersection(*(neighbours[v] for v in term)) if u > term[-1]]
        if len(level) > most:
            break
        terms.update(level)
    return sorted(terms)


def _missed(samples: Samples, neighbours: Neighbours, residuals: Array) -> list[Term]:
    """The pairs with a common neighbour whose terms, with those neighbours, correlate with the residuals."""
    pairs = sorted({(u, v) for near in neighbours for u, v in combinations(sorted(near), 2) if v not in neighbours[u]})
    groups = []
    for u, v in pairs[: 20 * len(neighbours)]:
        common = sorted(neighbours[u] & neighbours[v])[:3]
        groups.append([(u, v, *rest) for k in range(len(common) + 1) for rest in combinations(common, k)])
    if not groups:
        return []
    counts = np.array([len(group) for group in groups])
    squares = np.add.reduceat(
        samples.correlations([t for group in groups for t in group], residuals) ** 2, np.cumsum(counts) - counts
    )
    scores = ((squares / counts) ** (1 / 3) - 1 + 2 / (9 * counts)) * np.sqrt(4.5 * counts)  # χ² as a normal deviate
    return [pairs[i] for i in np.flatnonzero(scores > _SIGNIFICANT)]


def _in_bits(terms: list[Term], weights: Array) -> dict[Term, float]:
    polynomial: dict[Term, float] = {}
    for term, weight in zip(terms, weights.tolist(), strict=True):
        for k in range(1, len(term) + 1):  # each factor is 2x − 1
            for part in combinations(term, k):
                polynomial[part] = polynomial.get(part, 0.0) + weight * 2**k * (-1) ** (len(term) - k)
    return polynomial
