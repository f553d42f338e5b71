"""Users' objectives as problems: Python functions, numba functions and `ioh` problems."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from hashlib import sha256
from typing import Any

import numpy as np
from numba.extending import is_jitted

from gomea_bench.alphabet import MAX_CHOICES, Alphabet
from gomea_bench.engine.jit import Array
from gomea_bench.engine.run import Binding
from gomea_bench.errors import InputError, unknown, whole_number
from gomea_bench.problems.ioh_problems import true_optimum
from gomea_bench.problems.problem import MAX_SIZE, OWN_CONSTRAINT, Problem
from gomea_bench.problems.readers.memory import from_memory
from gomea_bench.problems.user.calling import bind_function, bind_numba, bind_python
from gomea_bench.problems.user.checking import checked
from gomea_bench.problems.user.code import UserCode
from gomea_bench.variables import Variables

DTYPES = ("int64", "bool", "float64", "int32", "float32", "int16", "int8", "uint8")


@dataclass(frozen=True, eq=False)
class UserObjective:
    """A user's function, with the form in which it takes solutions."""

    size: int
    function: Callable[[Array], Any] | UserCode
    dtype: str | None = None  # None is uint8, watched for values that wrap around
    alphabet: Alphabet | None = None
    lowest: Array | None = None  # the first value of each variable of an `ioh` integer problem
    labels: Variables | None = None  # if the function takes a dict of them
    count: int = 1  # of the values that it returns

    @property
    def checksum(self) -> str:
        parts = [self.function.checksum if isinstance(self.function, UserCode) else "function", str(self.size)]
        if self.dtype:
            parts.append(self.dtype)
        if self.alphabet:
            parts.append(sha256(self.alphabet.choices.tobytes()).hexdigest()[:8])
        if self.labels:
            parts.append(sha256(repr(self.labels.stored()).encode()).hexdigest()[:12])
        return "-".join(parts)

    def on_symbols(self) -> Callable[[Array], Any]:
        """The checked function, on the number of each variable's value."""
        code = self.function
        lowest = 0 if self.lowest is None else self.lowest
        function = checked(
            code.at_home(code.load()) if isinstance(code, UserCode) else code, self.dtype, self.labels, self.count
        )
        return lambda x: function(x + lowest)

    def bind(self) -> Binding:
        if self.labels or self.count > 1:
            return bind_function(self.on_symbols(), self.size, self.count)
        code = self.function
        function = code.load() if isinstance(code, UserCode) else code
        if is_jitted(function):
            return bind_numba(function, self.size, self.dtype)
        dtype = "int32" if is_ioh(function) else self.dtype
        return bind_python(
            checked(code.at_home(function) if isinstance(code, UserCode) else function, dtype), self.size
        )


def is_ioh(function: object) -> bool:
    return any(kind.__module__.split(".")[0] == "ioh" for kind in type(function).__mro__)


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


def has_constraint(problem: Any) -> bool:
    """Whether an `ioh` problem has a constraint. Its bounds count as one too, but are not enforced."""
    return any(problem.constraints[i].enforced.name != "NOT" for i in range(problem.constraints.n()))


def from_ioh(problem: Any, source: Any) -> Problem:
    meta = problem.meta_data
    lowest, highest = np.array(problem.bounds.lb), np.array(problem.bounds.ub)
    if lowest.dtype.kind != "i" or (highest.astype(float) - lowest).max() >= MAX_CHOICES:
        raise InputError(
            f"the ioh problem {meta.name} is not on bit strings, or on integers with up to {MAX_CHOICES} values"
        )
    objective = UserObjective(meta.n_variables, source)
    if lowest.any() or (highest != 1).any():
        objective = UserObjective(meta.n_variables, source, "int64", Alphabet.of(highest - lowest + 1, None), lowest)
    optimum, rounding = true_optimum(problem)
    known = abs(optimum) < math.inf
    return Problem(
        name=meta.name,
        objective=objective,
        optimum=optimum if known else None,
        optimum_status="given" if known else None,
        instance=str(meta.instance),
        rounding=rounding,
        minimize=meta.optimization_type.name == "MIN",
        refuted_beyond=rounding if known else None,
        constraint=OWN_CONSTRAINT if has_constraint(problem) else None,
    )
