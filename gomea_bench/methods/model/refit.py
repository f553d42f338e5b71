"""Under noise, the learner finds most of the structure, but its coefficients are rough. Fit them again, all at once."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from gomea_bench.engine.jit import Array
from gomea_bench.engine.run import Run
from gomea_bench.methods.model.regression import MAX_ENTRIES, Samples, Term

_SAMPLES_A_TERM = 1.4  # at least, at the start of a round
_LEAST_SAMPLES_A_TERM = 1.15  # more terms are fitted within a round only while there are this many
_SAMPLE_GROWTH = 1.25  # from one round to the next
_CLIQUES_A_TERM = 4  # cliques of a size are left out if there are more than this many for each learned term

_SEARCHES_A_ROUND = 3  # for pairs that the learner has missed
_PAIRS_A_VARIABLE = 20  # that one search tests
_MOST_COMMON_NEIGHBOURS = 3  # with whose subsets a pair is tested
_SIGNIFICANT = 4.0  # standard deviations

Neighbours = list[set[int]]


def refits(run: Run, learned: list[Term]) -> Iterator[dict[Term, float] | None]:
    """Yields ever better polynomials in the bits, and None while it samples. Ends before the samples fill memory."""
    samples = Samples(run)
    neighbours: Neighbours = [set() for _ in range(run.size)]
    _connect(neighbours, learned)
    order = max(map(len, learned), default=1)
    wanted = 0
    while True:
        terms = _candidate_terms(neighbours, order, learned)
        wanted = int(max(_SAMPLES_A_TERM * len(terms), _SAMPLE_GROWTH * wanted))
        if wanted * len(terms) > MAX_ENTRIES:
            return
        while len(samples) < wanted:
            samples.draw(min(run.size, wanted - len(samples)))
            yield None
        if not np.isfinite(samples.values).all():
            return

        weights, residuals = samples.fit(terms)
        for _ in range(_SEARCHES_A_ROUND):
            missed = _missed_pairs(samples, neighbours, residuals)
            if not missed:
                break
            _connect(neighbours, missed)
            more_terms = _candidate_terms(neighbours, order, learned)
            if len(more_terms) * _LEAST_SAMPLES_A_TERM > len(samples):
                break
            terms = more_terms
            weights, residuals = samples.fit(terms)
        yield _spins_to_bits(terms, weights)


def _connect(neighbours: Neighbours, terms: list[Term]) -> None:
    for term in terms:
        for v in term:
            neighbours[v].update(u for u in term if u != v)


def _candidate_terms(neighbours: Neighbours, order: int, learned: list[Term]) -> list[Term]:
    """All subsets of the learned terms, and all cliques of their graph, since a small term hides in the noise."""
    cliques: list[Term] = [(v,) for v in range(len(neighbours))]
    terms = {subset for term in learned for k in range(len(term)) for subset in combinations(term, k + 1)}
    terms.update(cliques)
    most = _CLIQUES_A_TERM * len(terms)
    for _ in range(order - 1):
        cliques = [
            (*clique, u)
            for clique in cliques
            for u in set.intersection(*(neighbours[v] for v in clique))
            if u > clique[-1]
        ]
        if len(cliques) > most:
            break
        terms.update(cliques)
    return sorted(terms)


def _missed_pairs(samples: Samples, neighbours: Neighbours, residuals: Array) -> list[Term]:
    """The pairs with a common neighbour whose terms, with those neighbours, correlate with the residuals."""
    pairs = sorted({(u, v) for near in neighbours for u, v in combinations(sorted(near), 2) if v not in neighbours[u]})
    groups = []
    for u, v in pairs[: _PAIRS_A_VARIABLE * len(neighbours)]:
        common = sorted(neighbours[u] & neighbours[v])[:_MOST_COMMON_NEIGHBOURS]
        groups.append([(u, v, *rest) for k in range(len(common) + 1) for rest in combinations(common, k)])
    if not groups:
        return []
    counts = np.array([len(group) for group in groups])
    correlations = samples.correlations([term for group in groups for term in group], residuals)
    chi_squared = np.add.reduceat(correlations**2, np.cumsum(counts) - counts)
    # Wilson and Hilferty's approximation turns χ² into a normal deviate.
    deviates = ((chi_squared / counts) ** (1 / 3) - 1 + 2 / (9 * counts)) * np.sqrt(4.5 * counts)
    return [pairs[i] for i in np.flatnonzero(deviates > _SIGNIFICANT)]


def _spins_to_bits(terms: list[Term], weights: Array) -> dict[Term, float]:
    """Multiply out products of the spins 2x − 1, and drop the constant."""
    polynomial: dict[Term, float] = {}
    for term, weight in zip(terms, weights.tolist(), strict=True):
        for k in range(1, len(term) + 1):
            for subset in combinations(term, k):
                polynomial[subset] = polynomial.get(subset, 0.0) + weight * 2**k * (-1) ** (len(term) - k)
    return polynomial
