"""`gb.combine`, and giving any problem several objectives with their directions."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from gomea_bench.errors import InputError, whole_number
from gomea_bench.marks import MAX_OBJECTIVES
from gomea_bench.problems.fronts.instances import joined
from gomea_bench.problems.fronts.objectives import Combined
from gomea_bench.problems.given import as_problem
from gomea_bench.problems.problem import Problem
from gomea_bench.problems.user.objective import UserObjective, is_ioh
from gomea_bench.variables import value_names


def combine(problems: Iterable[Any]) -> Problem:
    """One problem with several objectives, from problems of one size. Each keeps its direction.

    Among them may be anything that `optimize` takes. A plain function takes the size and values of the others.
    """
    if isinstance(problems, str | Problem) or not isinstance(problems, Iterable):
        raise InputError(f"combine takes a list of problems, not {problems!r:.60}")
    given = list(problems)
    is_plain = [callable(each) and not (isinstance(each, Problem) or is_ioh(each)) for each in given]
    sized = {i: as_problem(each, None) for i, each in enumerate(given) if not is_plain[i]}
    if not sized:
        raise InputError("combine needs at least one problem; functions alone can be one that returns all values")
    first = next(iter(sized.values()))
    labels = next((part.labels for part in sized.values() if part.labels), None)
    space = {"variables": labels.labels} if labels else {"choices": first.alphabet and first.choices}
    parts = [sized.get(i) or as_problem(each, first.size, **space) for i, each in enumerate(given)]
    if not 2 <= (count := sum(part.objectives for part in parts)) <= MAX_OBJECTIVES or len(parts) < 2:
        raise InputError(
            f"combine takes two or more problems, of up to {MAX_OBJECTIVES} objectives in all, not {count}"
        )
    names = next((part.variables for part in parts if part.variables), None)
    for part in parts:
        if part.size != first.size:
            raise InputError(f"{first.name} has {first.size} variables and {part.name} has {part.size}; give one size")
        if not np.array_equal(part.choices, first.choices):
            raise InputError(f"the variables of {first.name} and {part.name} differ in their numbers of values")
        if part.constraint is not None:
            raise InputError(f"{part.name} has a constraint; combine problems without, and give it as constraint=")
        if (labels and part.labels and part.labels.stored() != labels.stored()) or part.variables not in (None, names):
            raise InputError(f"{part.name} has other variables than the rest, or another order of them or their labels")
    return replace(
        joined(" + ".join(part.name for part in parts), parts),
        instance=" + ".join(dict.fromkeys(part.instance for part in parts if part.instance)),
        labels=labels,
        variables=names,
        warnings=tuple(text for part in parts for text in part.warnings),
    )


def with_objectives(problem: Problem, objectives: Any, minimize: Any) -> Problem:
    """A list of directions also tells a function's number of objectives."""
    listed = isinstance(minimize, list | tuple | np.ndarray)
    count = problem.objectives if problem.minimized or not listed else len(minimize)
    count = whole_number("objectives", count if objectives is None else objectives, 1, MAX_OBJECTIVES)
    if listed and (len(minimize) != count or not all(isinstance(each, bool | np.bool_) for each in minimize)):
        raise InputError(f"minimize must be true or false, or one of those for each of the {count} objectives")
    if count != problem.objectives:
        own = problem.objective
        if problem.minimized or not isinstance(own, UserObjective) or own.lowest is not None or is_ioh(own.function):
            raise InputError(
                f"{problem.name} has {problem.objectives} objective{'s' * bool(problem.minimized)}, not {count}; "
                "leave objectives out, or join problems with combine"
            )
        for name in set(value_names(count)).intersection(problem.labels.labels if problem.labels else ()):
            raise InputError(f"a variable cannot be called {name!r}, as an objective's column is; rename it")
        problem = replace(problem, objective=replace(own, count=count), minimized=(False,) * count)
    return problem if minimize is None else _directed(problem, np.broadcast_to(minimize, count).astype(bool).tolist())


def _directed(problem: Problem, minimized: list[bool]) -> Problem:
    if not problem.minimized:
        return problem.directed(minimized[0])
    if tuple(minimized) == problem.minimized:
        return problem
    if isinstance(problem.objective, Combined):
        ends = np.cumsum([part.objectives for part in problem.objective.parts])
        parts = zip(problem.objective.parts, ends, strict=True)
        objective = Combined(tuple(_directed(part, minimized[end - part.objectives : end]) for part, end in parts))
        problem = replace(problem, objective=objective)
    return replace(problem, minimized=tuple(minimized), front=None, optimum_status=None)
