"""Search a learned polynomial with the solver of sums. That costs no evaluation."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from gomea_bench.alphabet import Alphabet
from gomea_bench.engine.jit import Array
from gomea_bench.engine.run import Run
from gomea_bench.engine.sums.subfunctions import Subfunctions, of_polynomial
from gomea_bench.methods.graybox.rounds import improve
from gomea_bench.methods.model.learner.model import Model
from gomea_bench.problems.objectives import owners
from gomea_bench.problems.problem import Problem
from gomea_bench.problems.sums import subfunctions_of
from gomea_bench.problems.symbol_tables import MAX_BITS, SymbolTables

Polynomial = tuple[Array, Array, Array]  # the terms' starts, their variables, and their coefficients


def polynomial_of(m: Model) -> Polynomial:
    """Without the terms of frozen variables, which never flip."""
    n = m.state["n_terms"]
    starts, variables = m.starts[: n + 1], m.variables[: m.state["n_uses"]]
    return starts, variables, m.coefficients[:n] * (np.bincount(owners(starts), m.frozen[variables], n) == 0)


def maxima(run: Run, model: Model, polynomial: Polynomial, patience: int) -> Iterator[Array | None]:
    """Ever better sets of flips, and None now and then, until the polynomial is solved or its search stalls."""
    run.needs("model.solving")
    order = np.argsort(-np.diff(polynomial[0]), kind="stable")
    order, alphabet = order[polynomial[2][order] != 0], run.alphabet
    s = _of_features(alphabet, model, polynomial, order) if alphabet else of_polynomial(run.size, *polynomial, order)
    x, spent, gained_at = np.zeros(run.size, np.uint8), 0, 0
    for sweeps, gained in improve(s, x, run.rng, run.check, alphabet is not None, run.needs):
        run.check()
        spent += sweeps
        gained_at = spent if gained else gained_at
        if gained and alphabet:
            yield (
                (alphabet.decode(x) ^ alphabet.decode(model.base))[model.features[:, 0]] == model.features[:, 1]
            ).view(np.uint8)
        else:
            yield x if gained else None
        if spent > 2 * gained_at + patience * min(3, run.size / 100):
            return


def _of_features(alphabet: Alphabet, model: Model, polynomial: Polynomial, order: Array) -> Subfunctions:
    """Gather the terms, from the largest down, into tables on whole variables."""
    owner, spans = model.features[:, 0], list(pairwise(polynomial[0].tolist()))
    values, holders = model.features[:, 1] ^ alphabet.decode(model.base)[owner], dict[int, list[tuple[int, ...]]]()
    tables: dict[tuple[int, ...], Array] = {(0,): np.zeros(alphabet.choices[0])}
    for term in order.tolist():
        features = polynomial[1][slice(*spans[term])]
        wanted = dict(zip(owner[features].tolist(), values[features].tolist(), strict=True))
        if len(wanted) * alphabet.width > MAX_BITS:
            continue
        scope = next((each for each in holders.get(min(wanted), ()) if wanted.keys() <= set(each)), None)
        if scope is None:
            tables.setdefault(scope := tuple(sorted(wanted)), np.zeros(alphabet.choices[list(scope)]))
            for v in scope:
                holders.setdefault(v, []).append(scope)
        tables[scope][tuple(wanted.get(v, slice(None)) for v in scope)] += polynomial[2][term]
    return subfunctions_of(Problem("model", SymbolTables(len(alphabet.choices), alphabet, list(tables.items()))))
