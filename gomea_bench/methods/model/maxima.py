"""Search a learned polynomial with the solver of `graybox`. That costs no evaluation."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gomea_bench.alphabet import Alphabet
from gomea_bench.engine.jit import Array
from gomea_bench.engine.run import Run
from gomea_bench.engine.sums.subfunctions import Subfunctions, of_polynomial
from gomea_bench.methods.graybox.rounds import improve
from gomea_bench.methods.model.learner.model import BITS, VARIABLE, Model
from gomea_bench.problems.objectives import owners
from gomea_bench.problems.problem import Problem
from gomea_bench.problems.sums import subfunctions_of
from gomea_bench.problems.symbol_tables import MAX_BITS, SymbolTables

_PATIENCE_SIZE = 100  # the patience applies as given at this many bits, and grows in proportion to them
_MOST_PATIENCE_FACTOR = 3


class Polynomial(NamedTuple):
    """Term t is coefficients[t] times the product of variables[starts[t] : starts[t + 1]]."""

    starts: Array
    variables: Array
    coefficients: Array


def polynomial_of(model: Model) -> Polynomial:
    """The model's terms. Those of frozen variables, which never flip, get a coefficient of 0."""
    count = model.state["n_terms"]
    starts = model.starts[: count + 1]
    variables = model.variables[: model.state["n_uses"]]
    is_free = np.bincount(owners(starts), model.frozen[variables], count) == 0
    return Polynomial(starts=starts, variables=variables, coefficients=model.coefficients[:count] * is_free)


def maxima(run: Run, model: Model, polynomial: Polynomial, patience: int) -> Iterator[Array | None]:
    """Yields ever better sets of flips, and None now and then.

    It ends when the polynomial is solved, or after about `patience` sweeps more than twice those to its last gain.
    """
    run.needs("model.solving")
    alphabet = run.alphabet
    largest_first = np.argsort(-np.diff(polynomial.starts), kind="stable")
    terms = largest_first[polynomial.coefficients[largest_first] != 0]
    if alphabet:
        subfunctions = _symbol_tables(alphabet, model, polynomial, terms)
    else:
        subfunctions = of_polynomial(run.size, *polynomial, terms)

    x = np.zeros(run.size, np.uint8)
    spent = 0
    spent_at_last_gain = 0
    for sweeps, gained in improve(subfunctions, x, run.rng, run.check, alphabet is not None, run.needs):
        run.check()
        spent += sweeps
        if gained:
            spent_at_last_gain = spent
            yield features_of(model, alphabet, x) if alphabet else x
        else:
            yield None
        if spent > 2 * spent_at_last_gain + patience * min(_MOST_PATIENCE_FACTOR, run.size / _PATIENCE_SIZE):
            return


def features_of(model: Model, alphabet: Alphabet | None, solutions: Array) -> Array:
    """Which of the model's variables are set in a solution, or in each of several."""
    if not alphabet:
        return solutions ^ model.base
    differences = alphabet.decode(solutions) ^ alphabet.decode(model.base)
    has_feature = differences[..., model.features[:, VARIABLE]] == model.features[:, BITS]
    return np.ascontiguousarray(has_feature).view(np.uint8)


def _symbol_tables(alphabet: Alphabet, model: Model, polynomial: Polynomial, terms: Array) -> Subfunctions:
    """Gather the terms, which come largest first, into tables on whole variables."""
    variable_of = model.features[:, VARIABLE]
    value_of = model.features[:, BITS] ^ alphabet.decode(model.base)[variable_of]
    spans = list(pairwise(polynomial.starts.tolist()))
    tables: dict[tuple[int, ...], Array] = {(0,): np.zeros(alphabet.choices[0])}  # so that there is at least one
    scopes_with: dict[int, list[tuple[int, ...]]] = {}
    for term in terms.tolist():
        features = polynomial.variables[slice(*spans[term])]
        values = dict(zip(variable_of[features].tolist(), value_of[features].tolist(), strict=True))
        if len(values) * alphabet.width > MAX_BITS:
            continue
        scope = next((each for each in scopes_with.get(min(values), ()) if values.keys() <= set(each)), None)
        if scope is None:
            scope = tuple(sorted(values))
            tables.setdefault(scope, np.zeros(alphabet.choices[list(scope)]))
            for v in scope:
                scopes_with.setdefault(v, []).append(scope)
        tables[scope][tuple(values.get(v, slice(None)) for v in scope)] += polynomial.coefficients[term]
    return subfunctions_of(Problem("model", SymbolTables(len(alphabet.choices), alphabet, list(tables.items()))))
