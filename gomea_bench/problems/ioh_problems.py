"""IOHprofiler's problems, through the `ioh` package: PBO, the W-model, and the submodular graph problems."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any

from gomea_bench.engine.run import Binding
from gomea_bench.ioh_suites import GRAPHS, LABS, Recipe, Target, package, pbo_target
from gomea_bench.problems.problem import OWN_CONSTRAINT, Problem
from gomea_bench.problems.user.calling import bind_python

# Of a W-model: the share of variables that count, epistasis, neutrality and ruggedness. 0 turns a layer off.
Layers = tuple[float, int, int, int]

_NO_LAYERS: Layers = (0.0, 0, 0, 0)
_VALUE_MAP_ROUNDING = 1e-8  # the scale and the shift of an instance are measured, and so not exact


@dataclass(frozen=True, eq=False)
class IohObjective(Recipe):
    """An objective that makes a fresh `ioh` problem for each run."""

    def bind(self) -> Binding:
        return bind_python(self.make(), self.size)


def _with_target(name: str, objective: IohObjective, raw: Target) -> Problem:
    """`ioh` scales and shifts the values of instances from 2 on, but not always the optimum that it states."""
    optimum = raw.value
    rounding = raw.rounding
    if objective.instance > 1 and math.isfinite(raw.value):
        scale, shift = objective.value_map()
        optimum = scale * raw.value + shift
        rounding = scale * raw.rounding + _VALUE_MAP_ROUNDING
    if not math.isfinite(optimum):
        return Problem(name=name, objective=objective, instance=str(objective.instance))
    return Problem(
        name=name,
        objective=objective,
        optimum=optimum,
        optimum_status=raw.status,
        instance=str(objective.instance),
        rounding=rounding,
        refuted_beyond=rounding if raw.status == "given" else None,
    )


def pbo(name: str, number: int, size: int, instance: int) -> Problem:
    """A function of the PBO suite. `ioh` counts instances from 1, so 0 is taken as 1."""
    objective = IohObjective(size=size, kind="PBO", instance=max(1, instance), parameters=(number,))
    return _with_target(name, objective, pbo_target(number, size))


def true_optimum(problem: Any) -> tuple[float, float]:
    """The optimum of a user's `ioh` problem on the scale of its values, and how far that may be rounded.

    The scale is measured on a copy, since calls would show in the user's own log.
    """
    meta = problem.meta_data
    class_name = type(problem).__name__
    is_built_in = type(problem).__module__.startswith("ioh.")
    if not (meta.instance > 1 and is_built_in and meta.optimization_type.name == "MAX"):
        return problem.optimum.y, 0.0
    if isinstance(problem, package().problem.PBO) and meta.problem_id != LABS:
        ours = pbo(meta.name, meta.problem_id, meta.n_variables, meta.instance)
        return math.inf if ours.optimum is None else ours.optimum, ours.rounding
    if class_name.startswith("WModel"):
        # The problem does not reveal its layers, but they do not change the scale or the shift.
        plain = IohObjective(size=meta.n_variables, kind=class_name, instance=meta.instance, parameters=_NO_LAYERS)
        states_raw_optimum = plain.make().optimum.y == meta.n_variables
        if states_raw_optimum and meta.n_variables > 1:
            scale, shift = plain.value_map()
            return scale * problem.optimum.y + shift, _VALUE_MAP_ROUNDING
    return problem.optimum.y, 0.0


def w_model(name: str, kind: str, layers: Layers, size: int, instance: int) -> Problem:
    """A W-model problem. `kind` names its class in `ioh`."""
    objective = IohObjective(size=size, kind=kind, instance=max(1, instance), parameters=layers)
    return _with_target(name, objective, Target(value=w_model_length(layers, size), status="given"))


def w_model_length(layers: Layers, size: int) -> int:
    """The number of bits that are left after the layers, which is also the optimum."""
    share, _, neutrality, _ = layers
    return int(size * (share or 1)) // (neutrality or 1)


@cache
def graph_size(number: int) -> int:
    # `ioh` ignores the size that a graph problem is asked for.
    return int(Recipe(size=1, kind="GRAPH", instance=1, parameters=(number,)).make().meta_data.n_variables)


def graph(name: str, number: int, size: int, _instance: int) -> Problem:
    """A graph problem. Each has one instance, and all but max-cut have a constraint."""
    objective = IohObjective(size=size, kind="GRAPH", instance=1, parameters=(number,))
    return Problem(name=name, objective=objective, constraint=None if number in GRAPHS["max-cut"] else OWN_CONSTRAINT)
