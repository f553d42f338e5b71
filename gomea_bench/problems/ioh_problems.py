"""IOHprofiler's problems, through the `ioh` package: PBO, the W-model, and the submodular graph problems."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from gomea_bench.engine.run import Binding
from gomea_bench.errors import InputError
from gomea_bench.problems.problem import OWN_CONSTRAINT, Problem
from gomea_bench.problems.user.calling import bind_python

GRAPHS = {
    "max-cut": range(2000, 2005),
    "max-coverage": range(2100, 2140),
    "max-influence": range(2200, 2224),
    "pack-while-travel": range(2300, 2309),
}
# LABS has no known optimum. At 100 variables, this is the target in the published runs of Doerr et al.
_LABS, _LABS_TARGET, _LABS_ROUNDING = 18, 4.215852, 5e-7
_PROBES = 200


def _ioh() -> Any:
    try:
        import ioh
    except ImportError:
        raise InputError(
            'this problem needs the package ioh; run pip install ioh, or pip install ".[ioh]" in a clone'
        ) from None
    return ioh


@dataclass(frozen=True, eq=False)
class IohObjective:
    """A recipe, since `ioh` problems cannot be pickled, and keep state from call to call."""

    size: int
    kind: str  # PBO, GRAPH, or a W-model class
    instance: int
    parameters: tuple[Any, ...]

    @property
    def checksum(self) -> str:
        return "-".join(map(str, ["ioh", self.kind, *self.parameters, self.instance, self.size]))

    def make(self) -> Any:
        ioh = _ioh()
        if self.kind.startswith("WModel"):
            return getattr(ioh.problem, self.kind)(self.instance, self.size, *self.parameters)
        return ioh.get_problem(*self.parameters, self.instance, self.size, getattr(ioh.ProblemClass, self.kind))

    def bind(self) -> Binding:
        return bind_python(self.make(), self.size)


def _transformed(name: str, objective: IohObjective, raw: float, status: str, rounding: float = 0.0) -> Problem:
    """`ioh` scales and shifts the values of instances from 2 on, but not always the optimum that it states."""
    scale, shift = _value_map(objective) if objective.instance > 1 and math.isfinite(raw) else (1.0, 0.0)
    if not math.isfinite(optimum := scale * raw + shift):
        return Problem(name, objective, instance=str(objective.instance))
    rounding = scale * rounding + 1e-8 * (objective.instance > 1)
    beyond = rounding if status == "given" else None
    return Problem(name, objective, optimum, status, str(objective.instance), rounding, refuted_beyond=beyond)


def _value_map(objective: IohObjective) -> tuple[float, float]:
    problem, values = objective.make(), {}
    for x in np.random.default_rng(0).integers(2, size=(_PROBES, objective.size), dtype=np.uint8):
        value = problem(x)
        values[problem.state.current_internal.y] = value
    low, high = min(values), max(values)
    scale = (values[high] - values[low]) / (high - low) if high > low else math.nan
    return scale, values[low] - scale * low


def pbo(name: str, number: int, size: int, instance: int) -> Problem:
    objective = IohObjective(size, "PBO", max(1, instance), (number,))
    if (number, size) == (_LABS, 100):
        return _transformed(name, objective, _LABS_TARGET, "published", _LABS_ROUNDING)
    return _transformed(name, objective, IohObjective(size, "PBO", 1, (number,)).make().optimum.y, "given")


def true_optimum(problem: Any) -> tuple[float, float]:
    """Of an `ioh` object, and its rounding. A twin is probed, since calls would show in the object's own log."""
    meta, kind = problem.meta_data, type(problem)
    if meta.instance > 1 and kind.__module__.startswith("ioh.") and meta.optimization_type.name == "MAX":
        if isinstance(problem, _ioh().problem.PBO) and meta.problem_id != _LABS:
            ours = pbo(meta.name, meta.problem_id, meta.n_variables, meta.instance)
            return math.inf if ours.optimum is None else ours.optimum, ours.rounding
        if kind.__name__.startswith("WModel"):  # it does not tell its layers, but they do not change the map of values
            twin = IohObjective(meta.n_variables, kind.__name__, meta.instance, (0.0, 0, 0, 0))
            if twin.make().optimum.y == meta.n_variables and meta.n_variables > 1:  # stated without that map
                scale, shift = _value_map(twin)
                return scale * problem.optimum.y + shift, 1e-8
    return problem.optimum.y, 0.0


def w_model(name: str, kind: str, layers: tuple[float, int, int, int], size: int, instance: int) -> Problem:
    """The layers are the share of variables that count, epistasis, neutrality and ruggedness; 0 is off."""
    return _transformed(name, IohObjective(size, kind, max(1, instance), layers), w_model_length(layers, size), "given")


def w_model_length(layers: tuple[float, int, int, int], size: int) -> int:
    return int(size * (layers[0] or 1)) // (layers[2] or 1)


@cache
def graph_size(number: int) -> int:
    return int(IohObjective(1, "GRAPH", 1, (number,)).make().meta_data.n_variables)


def graph(name: str, number: int, size: int, _: int) -> Problem:
    constraint = None if number in GRAPHS["max-cut"] else OWN_CONSTRAINT
    return Problem(name, IohObjective(size, "GRAPH", 1, (number,)), constraint=constraint)
