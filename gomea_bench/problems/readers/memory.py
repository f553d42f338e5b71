"""Problems that other packages hold in memory. They are known by their class, so that none has to be installed."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gomea_bench.engine.jit import Array
from gomea_bench.errors import InputError, whole_number
from gomea_bench.problems.objectives import Graph, Quadratic, Shifted
from gomea_bench.problems.problem import MAX_SIZE, Problem
from gomea_bench.problems.readers.clauses import maxsat_problem
from gomea_bench.problems.readers.lines import check_exact
from gomea_bench.variables import Variables


def from_memory(thing: Any) -> Problem | None:
    packages = {kind.__module__.split(".")[0] for kind in type(thing).__mro__}
    if isinstance(thing, np.ndarray) or ("scipy" in packages and hasattr(thing, "tocoo")):
        return _matrix(thing)
    for package, mark, read in (("networkx", "edges", _graph), ("dimod", "offset", _model), ("pysat", "nv", _formula)):
        if package in packages and hasattr(thing, mark):
            return read(thing)
    return None


def _size(count: int) -> int:
    return whole_number("the number of variables", count, 1, MAX_SIZE)


def _weights(values: Any, what: str) -> Array:
    given = np.asarray(values)
    try:
        weights = given.astype(float) if given.dtype.kind in "biufO" else np.array([np.nan])
    except (TypeError, ValueError, OverflowError):
        weights = np.array([np.nan])
    if not (np.abs(weights) <= 1e290).all():
        raise InputError(f"{what} must all be finite real numbers; replace or remove the others")
    check_exact(np.abs(weights).sum())
    return weights


def _labels(names: Sequence[Any], values: list[Any]) -> Variables:
    return Variables(dict.fromkeys(names, values))


def _matrix(matrix: Any) -> Problem:
    """x'Qx, minimised, with each entry counted once."""
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"the matrix of a QUBO must be square, not of shape {matrix.shape}")
    if isinstance(matrix, np.ndarray):
        full = _weights(matrix, "the entries of a matrix")
        ends = np.argwhere(upper := np.triu(full) + np.tril(full, -1).T)
        weights = upper[upper != 0]
    else:
        entries = matrix.tocoo()
        ends, weights = np.column_stack([entries.row, entries.col]), _weights(entries.data, "the entries of a matrix")
    return Problem("matrix", Quadratic(_size(matrix.shape[0]), ends.astype(np.int64), weights), minimize=True)


def _graph(graph: Any) -> Problem:
    if graph.is_directed():
        raise InputError("a cut needs an undirected graph; decide how opposite edges add up, and pass that")
    places, edges = {node: i for i, node in enumerate(graph)}, list(graph.edges(data="weight", default=1))
    ends = np.array([(places[u], places[v]) for u, v, _ in edges], np.int64).reshape(-1, 2)
    cut = Graph(_size(len(places)), ends, _weights([weight for *_, weight in edges], "the weights of the edges"))
    return Problem("graph", cut, labels=_labels(list(places), [0, 1]))


def _model(model: Any) -> Problem:
    if not hasattr(model, "to_numpy_vectors"):
        raise InputError(f"of dimod's models only a BinaryQuadraticModel is taken, not a {type(model).__name__}")
    names, spins = list(model.variables), model.vartype.name == "SPIN"
    linear, (rows, columns, quadratic), offset = model.to_numpy_vectors(names)
    own, weights = np.arange(_size(len(names))), _weights([*linear, *quadratic, offset], "the biases of a model")
    ends = np.column_stack([np.append(own, rows), np.append(own, columns)]).astype(np.int64)
    energy = Shifted(len(names), ends, weights[:-1], spins, float(weights[-1]))
    return Problem("model", energy, minimize=True, labels=_labels(names, [-1, 1] if spins else [0, 1]))


def _formula(formula: Any) -> Problem:
    if getattr(formula, "atmosts", None) or getattr(formula, "atms", None):
        raise InputError("a formula's cardinality constraints are not taken; encode them as clauses with pysat.card")
    weighted = hasattr(formula, "soft")
    clauses = [list(map(int, each)) for each in ([*formula.hard, *formula.soft] if weighted else formula.clauses)]
    soft = _weights(formula.wght, "the weights of the clauses").tolist() if weighted else [1.0] * len(clauses)
    if min(soft, default=0) < 0 or any(0 in each for each in clauses):
        raise InputError("a formula can have no negative weight and no literal 0; remove them")
    size = _size(max(formula.nv, *(abs(literal) for each in clauses for literal in each), 0))
    problem = maxsat_problem("formula", size, clauses, [np.inf] * (len(clauses) - len(soft)) + soft, weighted)
    return replace(problem, labels=_labels(range(1, size + 1), [False, True]))
