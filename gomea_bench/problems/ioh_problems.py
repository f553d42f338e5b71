"""IOHprofiler's problems, through the `ioh` package: PBO, the W-model, and the submodular graph problems."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any

from gomea_bench.engine.run import Binding
from gomea_bench.ioh_suites import GRAPHS, LABS, Recipe, package, pbo_target
from gomea_bench.problems.problem import OWN_CONSTRAINT, Problem
from gomea_bench.problems.user.calling import bind_python


@dataclass(frozen=True, eq=False)
class IohObjective(Recipe):
    def bind(self) -> Binding:
        return bind_python(self.make(), self.size)


def _transformed(name: str, objective: IohObjective, raw: float, status: str, rounding: float = 0.0) -> Problem:
    """`ioh` scales and shifts the values of instances from 2 on, but not always the optimum that it states."""
    scale, shift = objective.value_map() if objective.instance > 1 and math.isfinite(raw) else (1.0, 0.0)
    if not math.isfinite(optimum := scale * raw + shift):
        return Problem(name, objective, instance=str(objective.instance))
    rounding = scale * rounding + 1e-8 * (objective.instance > 1)
    beyond = rounding if status == "given" else None
    return Problem(name, objective, optimum, status, str(objective.instance), rounding, refuted_beyond=beyond)


def pbo(name: str, number: int, size: int, instance: int) -> Problem:
    return _transformed(name, IohObjective(size, "PBO", max(1, instance), (number,)), *pbo_target(number, size))


def true_optimum(problem: Any) -> tuple[float, float]:
    """Of an `ioh` object, and its rounding. A twin is probed, since calls would show in the object's own log."""
    meta, kind = problem.meta_data, type(problem)
    if meta.instance > 1 and kind.__module__.startswith("ioh.") and meta.optimization_type.name == "MAX":
        if isinstance(problem, package().problem.PBO) and meta.problem_id != LABS:
            ours = pbo(meta.name, meta.problem_id, meta.n_variables, meta.instance)
            return math.inf if ours.optimum is None else ours.optimum, ours.rounding
        if kind.__name__.startswith("WModel"):  # it does not tell its layers, but they do not change the map of values
            twin = IohObjective(meta.n_variables, kind.__name__, meta.instance, (0.0, 0, 0, 0))
            if twin.make().optimum.y == meta.n_variables and meta.n_variables > 1:  # stated without that map
                scale, shift = twin.value_map()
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
