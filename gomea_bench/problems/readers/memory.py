"""Problems that other packages hold in memory. They are known by their class, so that none has to be installed."""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from gomea_bench.engine.jit import Array
from gomea_bench.errors import InputError, whole_number
from gomea_bench.problems.objectives import Graph, Quadratic, Shifted
from gomea_bench.problems.problem import MAX_SIZE, Problem
from gomea_bench.problems.readers.lines import MAX_MAGNITUDE, check_exact
from gomea_bench.problems.readers.maxsat import HARD, maxsat_problem
from gomea_bench.variables import Variables


def from_memory(thing: Any) -> Problem | None:
    """The problem that a matrix, a networkx graph, a dimod model or a PySAT formula states; None for anything else."""
    packages = {kind.__module__.split(".")[0] for kind in type(thing).__mro__}
    if isinstance(thing, np.ndarray) or ("scipy" in packages and hasattr(thing, "tocoo")):
        return _from_matrix(thing)
    if "networkx" in packages and hasattr(thing, "edges"):
        return _from_graph(thing)
    if "dimod" in packages and hasattr(thing, "offset"):
        return _from_model(thing)
    if "pysat" in packages and hasattr(thing, "nv"):
        return _from_formula(thing)
    return None


def _checked_size(count: int) -> int:
    return whole_number("the number of variables", count, 1, MAX_SIZE)


def _finite_floats(values: Any, what: str) -> Array:
    refusal = InputError(f"{what} must all be finite real numbers; replace or remove the others")
    given = np.asarray(values)
    if given.dtype.kind not in "biufO":  # text and complex numbers would be converted silently
        raise refusal
    try:
        floats = given.astype(float)
    except (TypeError, ValueError, OverflowError):
        raise refusal from None
    if not (np.abs(floats) <= MAX_MAGNITUDE).all():
        raise refusal
    return floats


def _checked_weights(values: Any, what: str) -> Array:
    weights = _finite_floats(values, what)
    check_exact(np.abs(weights).sum())
    return weights


def _variables(names: Sequence[Any], labels: list[Any]) -> Variables:
    return Variables(dict.fromkeys(names, labels))


def _from_matrix(matrix: Any) -> Problem:
    """x'Qx, minimised, with each entry counted once."""
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"the matrix of a QUBO must be square, not of shape {matrix.shape}")
    if isinstance(matrix, np.ndarray):
        full = _checked_weights(matrix, "the entries of a matrix")
        upper = np.triu(full) + np.tril(full, -1).T
        ends = np.argwhere(upper)
        weights = upper[upper != 0]
    else:
        entries = matrix.tocoo()
        ends = np.column_stack([entries.row, entries.col])
        weights = _checked_weights(entries.data, "the entries of a matrix")
    objective = Quadratic(size=_checked_size(matrix.shape[0]), ends=ends.astype(np.int64), weights=weights)
    return Problem(name="matrix", objective=objective, minimize=True)


def _from_graph(graph: Any) -> Problem:
    if graph.is_directed():
        raise InputError("a cut needs an undirected graph; decide how opposite edges add up, and pass that")
    index_of = {node: index for index, node in enumerate(graph)}
    edges = list(graph.edges(data="weight", default=1))
    cut = Graph(
        size=_checked_size(len(index_of)),
        ends=np.array([(index_of[u], index_of[v]) for u, v, _ in edges], np.int64).reshape(-1, 2),
        weights=_checked_weights([weight for _, _, weight in edges], "the weights of the edges"),
    )
    return Problem(name="graph", objective=cut, labels=_variables(list(index_of), [0, 1]))


def _from_model(model: Any) -> Problem:
    if not hasattr(model, "to_numpy_vectors"):
        raise InputError(f"of dimod's models only a BinaryQuadraticModel is taken, not a {type(model).__name__}")
    names = list(model.variables)
    spins = model.vartype.name == "SPIN"
    linear, (rows, columns, quadratic), offset = model.to_numpy_vectors(names)
    diagonal = np.arange(_checked_size(len(names)))
    biases = _checked_weights([*linear, *quadratic, offset], "the biases of a model")
    energy = Shifted(
        size=len(names),
        ends=np.column_stack([np.append(diagonal, rows), np.append(diagonal, columns)]).astype(np.int64),
        weights=biases[:-1],
        spins=spins,
        offset=float(biases[-1]),
    )
    labels = _variables(names, [-1, 1] if spins else [0, 1])
    return Problem(name="model", objective=energy, minimize=True, labels=labels)


def _from_formula(formula: Any) -> Problem:
    if getattr(formula, "atmosts", None) or getattr(formula, "atms", None):
        raise InputError("a formula's cardinality constraints are not taken; encode them as clauses with pysat.card")
    weighted = hasattr(formula, "soft")
    if weighted:
        given = [*formula.hard, *formula.soft]
        _finite_floats(formula.wght, "the weights of the clauses")
        soft = [int(weight) if isinstance(weight, Integral) else float(weight) for weight in formula.wght]
        weights = [HARD] * len(formula.hard) + soft
    else:
        given = formula.clauses
        weights = [1.0] * len(given)
    clauses = [list(map(int, clause)) for clause in given]
    if min(weights, default=0) < 0 or any(0 in clause for clause in clauses):
        raise InputError("a formula can have no negative weight and no literal 0; remove them")
    highest = max((abs(literal) for clause in clauses for literal in clause), default=0)
    size = _checked_size(max(formula.nv, highest))
    problem = maxsat_problem("formula", size, clauses, weights, weighted)
    return replace(problem, labels=_variables(range(1, size + 1), [False, True]))
