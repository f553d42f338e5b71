"""Where the objective and the constraint's violation are both sums of small terms: learn both, and solve them exactly.

A violation is cut off at 0, so it is learned around a base solution that is far from feasible. Where it is 0,
all that is known is that the sum is not positive.
"""

from collections.abc import Callable, Generator, Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from gomea_bench.engine.jit import Array
from gomea_bench.engine.memory import Memory
from gomea_bench.engine.run import Run
from gomea_bench.methods.findings import Findings
from gomea_bench.methods.model.learner.learning import learn
from gomea_bench.methods.model.learner.model import Model, new_model, set_base_value, with_room
from gomea_bench.methods.model.link import NO_LINK
from gomea_bench.methods.model.maxima import polynomial_of
from gomea_bench.problems.user.calling import bind_python

_SHARE = 12.0  # of the evaluations, while it learns
_WAITING_SHARE = 0.05  # while no solution has violated the constraint

_MOST_BITS = 2000  # larger problems are not tried
_MAX_ORDER = 4  # variables in one term
_MOST_INTERACTIONS = 3000  # terms of more than one variable
_EVALUATIONS_A_BIT = 30  # the budget for learning one sum
_BUDGET_PADDING = 10  # bits that are added for that budget, so that small problems get enough
_STREAK = 24  # a sum is learned once this many random solutions in a row were predicted

_MOST_NODES = 5000  # of branch and bound; a limit on its time would make seeded runs differ
_LARGEST_COEFFICIENT = 1000  # both sums are scaled to this, which suits the solver's tolerances

Term = tuple[int, ...]


class _Unlearnable(Exception):
    """The objective or the violation is no sum of small terms."""


class _Measured(NamedTuple):
    value: float
    violation: float


class _Measurements:
    """Evaluates each solution once, for the learners of both sums."""

    def __init__(self, run: Run, memory: Memory) -> None:
        self.is_equality = False  # whether the violation has turned out to be the absolute value of a sum
        self._run = run
        self._memory = memory
        self._known: dict[bytes, _Measured] = {}

    def at(self, x: Array) -> _Measured:
        key = x.tobytes()
        if key not in self._known:
            memory = self._memory
            self._run.value(x.copy())
            place = memory.place_of(x)
            if place is None or not np.isfinite(memory.values[place]):
                raise _Unlearnable
            self._known[key] = _Measured(value=memory.values[place], violation=memory.violations[place])
        return self._known[key]

    def value(self, x: Array, predicted: float) -> float:
        return self.at(x).value

    def signed_violation(self, x: Array, predicted: float) -> float:
        """The sum behind the violation. A negative prediction stands wherever the measurement agrees with it."""
        violation = self.at(x).violation
        if not violation:
            return min(0.0, np.nan_to_num(predicted))
        if predicted < 0 and np.isclose(violation, -predicted, rtol=1e-9, atol=0):
            self.is_equality = True
            return predicted
        return violation


def learned_constraints(run: Run, findings: Findings) -> Iterator[float]:
    """The part of `auto` for a `constraint`. It ends after it has evaluated the exact solution of its models."""
    memory = run.memory
    if not run.has_constraint or run.is_repaired or run.alphabet or memory is None or run.size > _MOST_BITS:
        return
    while not memory.violations.any():
        yield _WAITING_SHARE
    run.needs("model.learner", "auto.constraints")
    measurements = _Measurements(run, memory)
    base = memory.rows[memory.violations.argmax()].copy()
    try:
        _raise_violation(measurements, base)
        yield _SHARE
        violation = yield from _learn_sum(run, measurements.signed_violation, base)
        objective = yield from _learn_sum(run, measurements.value, base)
        flips = _solve(violation, objective, measurements.is_equality)
        if flips is not None:
            findings.notes["constraint"] = "The evaluations fit small sums for both the objective and the constraint."
            measurements.at(base ^ flips)
    except _Unlearnable:
        return


def _raise_violation(measurements: _Measurements, x: Array) -> None:
    """One sweep of hill climbing away from the feasible region."""
    for v in range(len(x)):
        before = measurements.at(x).violation
        x[v] ^= 1
        if measurements.at(x).violation <= before:
            x[v] ^= 1


def _learn_sum(run: Run, function: Callable[[Array, float], float], base: Array) -> Generator[float, None, Model]:
    """Learn `function`, which gets a solution and the model's prediction for it. Yields a share after each turn."""
    inner: Run = Run(bind_python(lambda x: function(x, inner.ev.expected), run.size))
    model = new_model(base.copy(), NO_LINK)
    set_base_value(model, function(base, np.nan))
    state = model.state
    state["max_order"] = _MAX_ORDER
    state["budget"] = _EVALUATIONS_A_BIT * (run.size + _BUDGET_PADDING)
    state["probe_size"] = run.size
    is_learned = False
    while not is_learned:
        model = with_room(model)
        is_learned = inner.call(learn, run.rng, model, _STREAK, inner.evaluations + run.size)
        if state["status"] or state["n_terms"] > _MOST_INTERACTIONS + run.size:
            raise _Unlearnable
        yield _SHARE
    return model


def _solve(violation: Model, objective: Model, is_equality: bool) -> Array | None:
    """The best flips of the base, from a mixed-integer program with a column for each bit and each product of bits."""
    from scipy import optimize

    size = len(objective.base)
    columns: dict[Term, int] = {(v,): v for v in range(size)}
    sums = [_in_columns(model, columns) for model in (violation, objective)]
    loads, gains = (np.bincount(places, coefficients, len(columns)) for places, coefficients in sums)
    scale = np.abs(loads).max() / _LARGEST_COEFFICIENT or 1
    capacity = -violation.state["base_fitness"] / scale
    result = optimize.milp(
        -gains / (np.abs(gains).max() / _LARGEST_COEFFICIENT or 1),
        integrality=np.arange(len(columns)) < size,
        bounds=optimize.Bounds(0, 1),
        constraints=[
            _linearise_products(columns),
            optimize.LinearConstraint(loads / scale, capacity if is_equality else -np.inf, capacity),
        ],
        options={"node_limit": _MOST_NODES, "mip_rel_gap": 0},
    )
    return None if result.x is None else np.rint(result.x[:size]).astype(np.uint8)


def _in_columns(model: Model, columns: dict[Term, int]) -> tuple[Array, Array]:
    """The column and the coefficient of each term of a model. New terms are added to `columns`."""
    starts, variables, coefficients = polynomial_of(model)
    terms = [tuple(sorted(variables[start:end].tolist())) for start, end in pairwise(starts)]
    return np.array([columns.setdefault(term, len(columns)) for term in terms], int), coefficients


def _linearise_products(columns: dict[Term, int]) -> Any:
    """Linear constraints that make each product at most each of its factors, and 1 if all of them are."""
    from scipy import optimize, sparse

    products = {term: column for term, column in columns.items() if len(term) > 1}
    upper_bounds = [0]  # an empty first row, so that the matrix always has one
    matrix = sparse.lil_array((1 + sum(len(term) + 1 for term in products), len(columns)))
    for term, column in products.items():
        for v in term:
            matrix[len(upper_bounds), [column, v]] = [1, -1]
            upper_bounds.append(0)
        matrix[len(upper_bounds), [column, *term]] = [-1] + [1] * len(term)
        upper_bounds.append(len(term) - 1)
    return optimize.LinearConstraint(matrix.tocsr(), ub=upper_bounds)
