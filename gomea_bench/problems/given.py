"""Turn whatever a user hands over into a `Problem`: a function, a matrix, a graph, or an `ioh` problem."""

from dataclasses import replace
from typing import Any

import numpy as np

from gomea_bench.alphabet import Alphabet
from gomea_bench.errors import InputError, unknown, whole_number
from gomea_bench.problems.problem import MAX_SIZE, Problem
from gomea_bench.problems.readers.memory import from_memory
from gomea_bench.problems.user.code import UserCode
from gomea_bench.problems.user.objective import UserObjective, from_ioh, is_ioh
from gomea_bench.variables import Variables

DTYPES = ("int64", "bool", "float64", "int32", "float32", "int16", "int8", "uint8")


def as_problem(
    given: Any, size: int | None, dtype: Any = None, name: str = "function", choices: Any = None, variables: Any = None
) -> Problem:
    """Whatever a user hands over, or names in a file. Problems and `ioh` problems bring what they know."""
    if variables is not None:
        labels = Variables.of(variables)
        if size not in (None, len(labels.labels)) or dtype is not None or choices is not None:
            raise InputError("variables say all about a solution; leave out size, choices and dtype")
        if isinstance(given, Problem) or is_ioh(given.load() if isinstance(given, UserCode) else given):
            raise InputError("variables go with a function of your own; this problem has its variables already")
        problem = _as_problem(given, None, None, name, labels.choices)
        return replace(problem, objective=replace(problem.objective, labels=labels), labels=labels)  # type: ignore[type-var]
    dtype = check_dtype(dtype)
    problem = _as_problem(given, size, dtype, name, choices)
    if problem.alphabet and dtype in ("bool", "int8"):
        raise InputError(f"a dtype of {dtype} cannot hold these choices; leave it out")
    return replace(problem, dtype=dtype) if dtype else problem


def _as_problem(given: Any, size: int | None, dtype: str | None, name: str, choices: Any) -> Problem:
    thing = given.load() if isinstance(given, UserCode) else given
    thing = (None if callable(thing) else from_memory(thing)) or thing
    if is_ioh(thing) or isinstance(thing, Problem):
        problem = thing if isinstance(thing, Problem) else from_ioh(thing, given)
        if size not in (None, problem.size):
            raise InputError(f"{problem.name} has {problem.size} variables, not {size}; leave size out")
        if choices is not None and not np.array_equal(Alphabet.of(choices, problem.size).choices, problem.choices):
            raise InputError(f"{problem.name} has its own number of values; leave choices out")
        if isinstance(thing, Problem) and given is not thing and _calls_a_function(problem):
            problem = _behind_code(problem, given)
        if dtype is not None and isinstance(problem.objective, UserObjective):
            return replace(problem, objective=replace(problem.objective, dtype=dtype))
        return problem
    if not callable(thing):
        raise InputError(f"cannot optimise {thing!r:.60}: pass a function, a matrix, gb.problem() or gb.load_problem()")
    alphabet = None
    if choices is not None:
        declared = Alphabet.of(choices, size if size is None else whole_number("size", size, 1, MAX_SIZE))
        size = len(declared.choices)
        dtype = dtype or "int64"
        alphabet = declared if declared.width > 1 else None
    if size is None:
        raise InputError("a function needs a size, the number of bits it takes; add --size, size= or sizes")
    objective = UserObjective(whole_number("size", size, 1, MAX_SIZE), given, dtype, alphabet)
    return Problem(name, objective, warnings=given.warnings if isinstance(given, UserCode) else ())


def _calls_a_function(problem: Problem) -> bool:
    parts = getattr(problem.objective, "parts", ())
    return isinstance(problem.objective, UserObjective) or any(map(_calls_a_function, parts))


def _behind_code(problem: Problem, code: UserCode) -> Problem:
    """A function in a file is known by that file, and travels with it."""
    if getattr(problem.objective, "has_limits", False):
        raise InputError(f"{problem.name} has both limits of its own and a function; give the limits as a constraint")
    objective = UserObjective(problem.size, code, "int64", problem.alphabet, count=problem.objectives)
    return replace(problem, objective=objective, scramble=None)


def check_dtype(dtype: Any) -> str | None:
    try:
        name = None if dtype is None else np.dtype(dtype.strip().lower() if isinstance(dtype, str) else dtype).name
    except (TypeError, ValueError, SyntaxError):
        name = str(dtype)
    if name is not None and name not in DTYPES:
        raise InputError(unknown("dtype", name, DTYPES))
    return name
