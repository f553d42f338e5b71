"""Where the objective and its violation are both small sums: learn each, solve the pair exactly, and check the answer.

A violation is cut off at 0, so it is learned from a base deep among the infeasible solutions. Where it is 0, all that
is known is that the sum is not positive.
"""

from collections.abc import Callable, Generator, Iterator
from itertools import pairwise

import numpy as np

from gomea_bench.engine.jit import Array
from gomea_bench.engine.memory import Memory
from gomea_bench.engine.run import Run
from gomea_bench.methods.findings import Findings
from gomea_bench.methods.model.learner import model as states
from gomea_bench.methods.model.learner.learning import learn
from gomea_bench.methods.model.learner.model import Model
from gomea_bench.methods.model.link import NO_LINK
from gomea_bench.methods.model.maxima import polynomial_of
from gomea_bench.problems.user.calling import bind_python

_SHARE, _WAITING = 12.0, 0.05
_ORDER, _STREAK, _COST, _MOST_TERMS, _MOST_SIZE, _NODES = 4, 24, 30, 3000, 2000, 5000


class _Unlearnable(Exception):
    pass


class _Measurements:
    """Both learners share each evaluation."""

    def __init__(self, run: Run, memory: Memory) -> None:
        self._run, self._memory, self._known = run, memory, dict[bytes, tuple[float, float]]()
        self.is_equality = False

    def at(self, x: Array) -> tuple[float, float]:
        if (key := x.tobytes()) not in self._known:
            self._run.value(x := x.copy())
            if (place := self._memory.place_of(x)) is None or not np.isfinite(self._memory.values[place]):
                raise _Unlearnable
            self._known[key] = self._memory.values[place], self._memory.violations[place]
        return self._known[key]

    def value(self, x: Array, _: float) -> float:
        return self.at(x)[0]

    def violation(self, x: Array, expected: float) -> float:
        violation = self.at(x)[1]
        if violation and expected < 0 and np.isclose(violation, -expected, rtol=1e-9, atol=0):  # an absolute value
            self.is_equality = True
            return expected
        return violation or min(0.0, np.nan_to_num(expected))


def learned_constraints(run: Run, findings: Findings) -> Iterator[float]:
    if not run.has_constraint or run.is_repaired or run.alphabet or run.memory is None or run.size > _MOST_SIZE:
        return
    while not run.memory.violations.any():
        yield _WAITING
    run.needs("model.learner", "auto.constraints")
    seen, base = _Measurements(run, run.memory), run.memory.rows[run.memory.violations.argmax()].copy()
    try:
        for v in range(run.size):
            before, base[v] = seen.at(base)[1], base[v] ^ 1
            base[v] ^= seen.at(base)[1] <= before
        yield _SHARE
        violation = yield from _learned(run, seen.violation, base)
        objective = yield from _learned(run, seen.value, base)
        if (flips := solve(violation, objective, seen.is_equality)) is not None:
            findings.notes["constraint"] = "The objective and its violation are both small sums, as far as was seen."
            seen.at(base ^ flips)
    except _Unlearnable:
        return


def _learned(run: Run, function: Callable[[Array, float], float], base: Array) -> Generator[float, None, Model]:
    inner: Run = Run(bind_python(lambda x: function(x, inner.ev.expected), run.size))
    model = states.new_model(base.copy(), NO_LINK)
    state, value, done = model.state, function(base, np.nan), False
    state["fitness"] = state["base_fitness"] = state["predicted"] = value
    state["magnitude"], state["fractional"], state["base_repeats"] = abs(value), 1, 1
    state["max_order"], state["budget"], state["reach"] = _ORDER, _COST * (run.size + 10), run.size
    while not done:
        done = inner.call(learn, run.rng, model := states.with_room(model), _STREAK, inner.evaluations + run.size)
        if state["status"] or state["n_terms"] > _MOST_TERMS + run.size:
            raise _Unlearnable
        yield _SHARE
    return model


def solve(violation: Model, objective: Model, is_equality: bool) -> Array | None:
    """The best flips, as a mixed-integer program with a column for each product. Bounded in nodes, not by the clock."""
    from scipy import optimize, sparse

    size = len(objective.base)
    columns: dict[tuple[int, ...], int] = {(v,): v for v in range(size)}
    sums = []
    for model in (violation, objective):
        starts, variables, coefficients = polynomial_of(model)
        terms = [tuple(sorted(variables[a:b].tolist())) for a, b in pairwise(starts)]
        sums.append(([columns.setdefault(term, len(columns)) for term in terms], coefficients))
    weights, worth = (np.bincount(np.array(places, int), coefficients, len(columns)) for places, coefficients in sums)
    links, bounds = sparse.lil_array((sum(len(term) + 1 for term in columns if len(term) > 1) + 1, len(columns))), [0]
    for term, column in list(columns.items())[size:]:  # a product is at most each factor, and 1 if all are
        for v in term:
            links[len(bounds), [column, v]] = 1, -1
            bounds.append(0)
        links[len(bounds), [column, *term]] = -1, *[1] * len(term)
        bounds.append(len(term) - 1)
    scale = np.abs(weights).max() / 1000 or 1
    room = -violation.state["base_fitness"] / scale
    found = optimize.milp(
        -worth / (np.abs(worth).max() / 1000 or 1),
        integrality=np.arange(len(columns)) < size,
        bounds=optimize.Bounds(0, 1),
        constraints=[
            optimize.LinearConstraint(links.tocsr(), ub=bounds),
            optimize.LinearConstraint(weights / scale, room if is_equality else -np.inf, room),
        ],
        options={"node_limit": _NODES, "mip_rel_gap": 0},
    )
    return None if found.x is None else np.rint(found.x[:size]).astype(np.uint8)
