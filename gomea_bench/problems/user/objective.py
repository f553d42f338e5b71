"""Users' objectives as problems: Python functions, numba functions and `ioh` problems."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numba.extending import is_jitted

from gomea_bench.engine.jit import Array
from gomea_bench.engine.run import Binding
from gomea_bench.errors import InputError, unknown, whole_number
from gomea_bench.problems.problem import MAX_SIZE, OWN_CONSTRAINT, Problem
from gomea_bench.problems.user.calling import bind_numba, bind_python
from gomea_bench.problems.user.checking import checked
from gomea_bench.problems.user.code import UserCode

DTYPES = ("int64", "bool", "float64", "int32", "float32", "int16", "int8", "uint8")


@dataclass(frozen=True, eq=False)
class UserObjective:
    size: int
    function: Callable[[Array], Any] | UserCode
    dtype: str | None = None  # None is uint8, watched for values that wrap around

    @property
    def checksum(self) -> str:
        code = self.function.checksum if isinstance(self.function, UserCode) else "function"
        return f"{code}-{self.size}" + f"-{self.dtype}" * bool(self.dtype)

    def bind(self) -> Binding:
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


def as_problem(given: Any, size: int | None, dtype: Any = None, name: str = "function") -> Problem:
    """Whatever a user hands over, or names in a file. Problems and `ioh` problems bring what they know."""
    thing = given.load() if isinstance(given, UserCode) else given
    if is_ioh(thing) or isinstance(thing, Problem):
        problem = thing if isinstance(thing, Problem) else from_ioh(thing, given)
        if size not in (None, problem.size):
            raise InputError(f"{problem.name} has {problem.size} variables, not {size}; leave size out")
        if isinstance(problem.objective, UserObjective) and isinstance(thing, Problem) and given is not thing:
            problem = replace(problem, objective=UserObjective(problem.size, given), scramble=None)
        if dtype is not None and isinstance(problem.objective, UserObjective):
            return replace(problem, objective=replace(problem.objective, dtype=check_dtype(dtype)))
        return problem
    if not callable(thing):
        raise InputError(f"cannot optimise {thing!r:.60}: pass a function, gb.problem() or gb.load_problem()")
    if size is None:
        raise InputError("a function needs a size, the number of bits it takes; add --size, size= or sizes")
    objective = UserObjective(whole_number("size", size, 1, MAX_SIZE), given, check_dtype(dtype))
    return Problem(name, objective, warnings=given.warnings if isinstance(given, UserCode) else ())


def check_dtype(dtype: Any) -> str | None:
    try:
        name = None if dtype is None else np.dtype(dtype.strip().lower() if isinstance(dtype, str) else dtype).name
    except (TypeError, ValueError, SyntaxError):
        name = str(dtype)
    if name is not None and name not in DTYPES:
        raise InputError(unknown("dtype", name, DTYPES))
    return name


def has_constraint(problem: Any) -> bool:
    """Of an `ioh` problem. Its bounds count as one too, but are not enforced."""
    return any(problem.constraints[i].enforced.name != "NOT" for i in range(problem.constraints.n()))


def from_ioh(problem: Any, source: Any) -> Problem:
    meta = problem.meta_data
    if min(problem.bounds.lb) != 0 or max(problem.bounds.ub) != 1 or problem.bounds.lb.dtype.kind != "i":
        raise InputError(f"the ioh problem {meta.name} is not on bit strings; use a PBO or graph problem")
    known = abs(problem.optimum.y) < math.inf
    return Problem(
        meta.name,
        UserObjective(meta.n_variables, source),
        problem.optimum.y if known else None,
        "given" if known else None,
        str(meta.instance),
        minimize=meta.optimization_type.name == "MIN",
        refuted_beyond=0.0 if known else None,
        constraint=OWN_CONSTRAINT if has_constraint(problem) else None,
    )
